//! The only way to a file's bytes: reading, changing, syncing, checking and copying them.
//!
//! A segment is one plain file, `segments/FAN/INDEX`. Beside it, under `checksums/`, are a
//! [slot](slot::Slot) and a checksum for each block. What holds on the drive, at every moment:
//!
//! - Below the slot's `sealed` length, and outside its `intents`, bytes and checksums agree. So a
//!   block there that fails is damage, and is never given out.
//! - Only the other blocks can be in flight at a crash, and only they are then taken as they are.
//!
//! So appending needs no sync, and overwriting needs one first, to add to the intents.
#![forbid(unsafe_code)]

mod book;
mod catch_up;
mod edit;
mod file;
mod handles;
pub mod intake;
mod listing;
mod ranges;
mod read;
mod recover;
mod seal;
mod slot;
mod sums;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Instant;

use parking_lot::Mutex;

pub use self::edit::{Applied, Edit};
pub use self::file::{Contents, SegmentFile};
pub use self::listing::Listed;
pub use self::read::{Extents, chunks};
pub use self::recover::{Expected, Finding, Flight, Found, Map};
pub use self::seal::Depth;
#[cfg(any(test, fuzzing))]
pub use self::slot::fuzz;
pub use self::sums::sum as block_sum;
use crate::disk::drive::{Drive, SEGMENTS, fanned};
use crate::model::error::Error;

/// The segment files of one drive.
pub struct Segments {
    drive: Arc<Drive>,
    /// Nothing at all may be written.
    is_read_only: bool,
    /// Set to cut a long check short.
    stopping: Arc<AtomicBool>,
    /// The fan-out directories whose own names are known to be durable, each with a time before which
    /// the names in it are too.
    durable_fans: Mutex<BTreeMap<u64, Instant>>,
    /// Held while the whole drive is synced, until the outcome is noted.
    sweeping: Mutex<()>,
    /// Linux reports a failed write-back to one sync, and the next succeeds although the bytes are
    /// not on the disk. So the failure is remembered for those whose bytes it may have been.
    failed_sweep: Mutex<Option<(Instant, Error)>>,
}

/// Where a segment's file is, from the top of its drive.
pub fn segment_path(index: u64) -> String {
    fanned(SEGMENTS, index)
}

impl Segments {
    pub fn new(drive: Arc<Drive>, stopping: Arc<AtomicBool>) -> Arc<Self> {
        Self::with(drive, false, stopping)
    }

    pub fn read_only(drive: Arc<Drive>) -> Arc<Self> {
        Self::with(drive, true, Arc::default())
    }

    fn with(drive: Arc<Drive>, is_read_only: bool, stopping: Arc<AtomicBool>) -> Arc<Self> {
        let (durable_fans, sweeping, failed_sweep) = Default::default();
        Arc::new(Self { drive, is_read_only, stopping, durable_fans, sweeping, failed_sweep })
    }
}
