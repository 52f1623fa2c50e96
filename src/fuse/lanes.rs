//! Keeping a slow drive from stalling the mount.
//!
//! A request that touches a drive runs on the thread that read it, unless that is the last thread
//! not so occupied. Then it gets a thread of its own, and the reader goes back to reading.

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use super::Volumes;

pub const THREADS: usize = 2;

#[derive(Default)]
pub struct Lanes(AtomicUsize);

pub struct Lane<'a>(&'a Lanes);

impl Lanes {
    pub fn is_occupied(&self) -> bool {
        self.0.load(Relaxed) > 0
    }

    pub fn enter(&self) -> Option<Lane<'_>> {
        self.0
            .fetch_update(Relaxed, Relaxed, |busy| (busy + 1 < THREADS).then_some(busy + 1))
            .ok()
            .map(|_| Lane(self))
    }
}

impl Drop for Lane<'_> {
    fn drop(&mut self) {
        self.0.0.fetch_sub(1, Relaxed);
    }
}

impl Volumes {
    pub(super) fn on_drive(self: &Arc<Self>, job: impl FnOnce(&Self) + Send + 'static) {
        match self.lanes.enter() {
            Some(_lane) => job(self),
            None => self.aside(job),
        }
    }

    /// If no thread can be had the job is dropped, and with it its reply, which answers EIO.
    pub(super) fn aside(self: &Arc<Self>, job: impl FnOnce(&Self) + Send + 'static) {
        let volumes = self.clone();
        let _ = std::thread::Builder::new().spawn(move || job(&volumes));
    }
}
