//! An open segment file. Its methods are calls to its drive, and it may be shared between threads.

use std::sync::Arc;

use parking_lot::{Mutex, RwLock};

use super::Segments;
use super::book::{Birth, Book};
use super::handles::{Handles, Io};
use super::slot::Slot;
use crate::disk::interface::{Disk, Size};
use crate::model::Uid;
use crate::model::error::{Error, Result};
use crate::model::node::Checks;
use crate::model::size::Records;

#[derive(Clone)]
pub struct SegmentFile(pub(super) Arc<Shared>);

pub(super) struct Shared {
    pub home: Arc<Segments>,
    pub index: u64,
    handles: Handles,
    /// It is waited for only inside a call, so its holder is always one of the drive's workers.
    pub book: RwLock<Book>,
    /// Held while the file is synced, until the outcome is noted.
    pub syncing: Mutex<()>,
    /// A failed write-back. Every seal fails with it until it is taken.
    pub failure: Mutex<Option<Error>>,
}

/// What a segment's node must say of its file.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Contents {
    pub length: u64,
    pub checks: Checks,
    pub holes: u64,
}

impl Book {
    pub(super) fn contents(&self) -> Contents {
        let checks =
            if self.birth == Birth::Unmade { Checks::NoFile } else { Checks::Total(self.total) };
        Contents { length: self.length, checks, holes: self.holes }
    }

    pub(super) fn measure(&mut self, size: Size) {
        // Some hosts count blocks late, and programs take a file with none for all zeros.
        let stored = Records::for_length(size.allocated).0.max(u64::from(self.total != 0));
        self.holes = self.blocks().saturating_sub(stored);
    }
}

impl Segments {
    /// A new, empty segment. Its host file is made by the first edit.
    pub fn create(self: &Arc<Self>, index: u64, uid: Uid) -> SegmentFile {
        let mut book = Book::new(Slot::new(uid));
        (book.birth, book.is_trimmed, book.durable_length) = (Birth::Unmade, true, None);
        let (handles, syncing, failure) = Default::default();
        let (home, book) = (self.clone(), RwLock::new(book));
        SegmentFile(Arc::new(Shared { home, index, handles, book, syncing, failure }))
    }
}

impl Shared {
    pub fn io<'a>(&'a self, disk: &'a dyn Disk) -> Io<'a> {
        Io { disk, home: &self.home, index: self.index, handles: &self.handles }
    }

    fn close(&self) {
        let open = self.handles.take();
        if !open.is_empty() {
            self.home.drive.dispose(open);
        }
    }
}

impl Drop for Shared {
    fn drop(&mut self) {
        self.close();
    }
}

impl SegmentFile {
    pub fn index(&self) -> u64 {
        self.0.index
    }

    pub(super) fn call<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Shared, Io) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let shared = self.0.clone();
        self.0.home.drive.call(move |disk| work(&shared, shared.io(disk)))
    }

    /// Gives its descriptors back until it is next used. It never waits.
    pub fn rest(&self) {
        self.0.close();
    }

    /// Whether the drive has all of it, so that dropping it loses nothing. It never waits.
    pub fn is_at_rest(&self) -> bool {
        self.0.book.try_read().is_some_and(|book| book.is_at_rest())
    }

    /// A write-back that has failed since [`Self::forget_failure`].
    pub fn failure(&self) -> Option<Error> {
        self.0.failure.lock().clone()
    }

    /// For whoever has seen to it that the writers will hear of the failure.
    pub fn forget_failure(&self) {
        *self.0.failure.lock() = None;
    }
}
