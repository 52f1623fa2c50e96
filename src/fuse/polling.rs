//! Cutting the cost of a round trip, most of which is waking a thread that sleeps.
//!
//! After each request, the thread that read it looks out for the next one for a moment.

use std::ops::Deref;
use std::os::fd::OwnedFd;
use std::sync::{Arc, OnceLock};

use rustix::event::{PollFd, PollFlags, Timespec};

use super::Volumes;
use crate::os::workers::linger;

/// The FUSE device, once the mount is made.
pub type Device = Arc<OnceLock<OwnedFd>>;

/// Held while a request is taken up.
pub(super) struct Serving<'a> {
    pub volumes: &'a Arc<Volumes>,
    pub device: &'a Device,
}

impl Deref for Serving<'_> {
    type Target = Arc<Volumes>;

    fn deref(&self) -> &Arc<Volumes> {
        self.volumes
    }
}

impl Drop for Serving<'_> {
    fn drop(&mut self) {
        if let Some(device) = self.device.get() {
            let at_once = Timespec::default();
            linger(|| {
                rustix::event::poll(&mut [PollFd::new(device, PollFlags::IN)], Some(&at_once))
                    != Ok(0)
            });
        }
    }
}
