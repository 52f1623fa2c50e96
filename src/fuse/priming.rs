//! Giving the kernel a small file's bytes as it is opened, which saves the round trip of the first read.
//!
//! The kernel copies them over whatever it has cached, and waits for a page that is locked. So they are
//! given only under the state lock, to a file that has no other handle and is still as it was read.
//! No page is then locked or dirty, and any change comes later, with its own invalidation.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::time::Duration;

use super::Volumes;
use super::dispatch::Length;
use super::guard::Who;
use crate::files::handle::Handle;
use crate::files::read::small_read;
use crate::model::node::Node;
use crate::model::past::is_shown;

/// What the kernel would read ahead anyway.
const LARGEST: u64 = 128 << 10;
const REMEMBERED: usize = 1 << 16;
const AWAKE: Duration = Duration::from_secs(1);

/// The versions that the kernel probably has, by uid. A wrong guess costs only time.
pub struct Primed(Vec<AtomicU32>);

impl Primed {
    pub fn new() -> Self {
        Self(std::iter::repeat_with(AtomicU32::default).take(REMEMBERED).collect())
    }

    /// Tells whether this version is news.
    fn note(&self, node: &Node) -> bool {
        let version = node.segment().map_or(0, |segment| segment.version as u32);
        self.0[node.uid as usize % REMEMBERED].swap(version, Relaxed) != version
    }
}

impl Volumes {
    /// Primes a file that has been opened for reading, if that is likely to pay, and goes on.
    pub(super) fn prime(
        self: &Arc<Self>,
        who: Who,
        handle: Arc<Handle>,
        then: impl FnOnce() + Send + 'static,
    ) {
        let is_wanted = |node: &Arc<Node>| {
            (1..=LARGEST).contains(&node.length()) && !is_shown(node.uid) && self.primed.note(node)
        };
        let Some(node) = handle.node().ok().filter(is_wanted) else { return then() };
        let route = self.route(&handle);
        // The kernel may have the bytes already, so an open waits for no drive that may be slow or asleep.
        let is_awake = route.pv.as_ref().is_some_and(|pv| pv.last_quick.lock().elapsed() < AWAKE);
        let Some(read) = small_read(&self.site, &node).filter(|_| is_awake && route.is_quick())
        else {
            return then();
        };
        let read = move |_: &Handle| read.run();
        self.on_drive(who, (route, handle), Length::Brief, read, move |volumes, read| {
            if let Ok(Some(bytes)) = read {
                volumes.give(&node, &bytes);
            }
            then();
        });
    }

    fn give(&self, read: &Node, bytes: &[u8]) {
        let state = self.site.state();
        let is_alone = state.files().handles_on(read.uid) == 1 && !self.files.is_stray(read.uid);
        if is_alone && state.node(read.uid).is_ok_and(|now| now.segment() == read.segment()) {
            self.site.fill_cache(read.uid, bytes);
        }
    }
}
