//! Cutting the cost of a round trip, most of which is waking a sleeping thread.
//!
//! While requests keep coming, one thread takes them all, and polls for the next for a moment
//! before it sleeps. The other stands by, and steps in only when the first is held up.

use std::os::fd::OwnedFd;
use std::sync::OnceLock;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::time::{Duration, Instant};

use rustix::event::{PollFd, PollFlags, Timespec};

use super::Volumes;
use super::lanes::Lanes;

const POLLING: Duration = Duration::from_micros(100);
const STANDING_BY: Duration = Duration::from_millis(2);

#[derive(Default)]
pub struct Relay {
    /// The FUSE device. It stays unset on one core, where polling would only delay the client.
    pub device: OnceLock<OwnedFd>,
    served: AtomicU64,

    standing_by: AtomicBool,
}

/// Held while a request is served, and dropped after its reply.
pub struct Turn<'a>(&'a Relay, &'a Lanes);

impl Volumes {
    pub(super) fn turn(&self) -> Turn<'_> {
        Turn(&self.relay, &self.lanes)
    }
}

impl Drop for Turn<'_> {
    fn drop(&mut self) {
        let (relay, Some(device)) = (self.0, self.0.device.get()) else { return };
        let mut seen = relay.served.fetch_add(1, Relaxed) + 1;
        // With the other thread held up on a drive, this one must go on reading.
        if !self.1.is_occupied() && !relay.standing_by.swap(true, Relaxed) {
            // No request finished in a whole interval: the other thread is stuck, or all is quiet.
            loop {
                std::thread::sleep(STANDING_BY);
                let now = relay.served.load(Relaxed);
                if std::mem::replace(&mut seen, now) == now {
                    return relay.standing_by.store(false, Relaxed);
                }
            }
        }
        let (began, at_once) = (Instant::now(), Timespec::default());
        let is_quiet = || {
            rustix::event::poll(&mut [PollFd::new(device, PollFlags::IN)], Some(&at_once)) == Ok(0)
        };
        while is_quiet() && began.elapsed() < POLLING {}
    }
}
