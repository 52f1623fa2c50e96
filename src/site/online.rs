//! A PV in service, and a segment that is open on one.

use std::fs::File;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};

use parking_lot::{Mutex, RwLock};

use crate::disk::drive::{Capacity, Drive};
use crate::disk::vtoc::{Digested, Vtoc};
use crate::model::Key;
use crate::model::error::Result;
use crate::model::size::Records;
use crate::registry::volumes::{Pack, Pv};
use crate::store::tables::Usage;

/// Left free on every drive, for its VTOC.
const HEADROOM: Records = Records(256);

/// A host file system's size as last seen, so that reports and placement need not wake a disk.
#[derive(Default)]
pub struct Space {
    pub device: u64,
    total: AtomicU64,
    free: AtomicU64,
}

impl Space {
    pub fn new(capacity: &Capacity) -> Self {
        Self {
            device: capacity.device,
            total: capacity.total.0.into(),
            free: capacity.free.0.into(),
        }
    }

    pub fn total(&self) -> Records {
        Records(self.total.load(Relaxed))
    }

    pub fn free(&self) -> Records {
        Records(self.free.load(Relaxed)) - HEADROOM
    }
}

pub struct Online {
    pub key: Key,
    pub lv: Key,
    pub floor: u64,
    pub cap: Option<Records>,
    pub drive: Arc<Drive>,
    /// Shared by the PVs on one host file system.
    pub space: Arc<Space>,
    /// Cleared when the drive refuses a new file; set again when it is next found writable.
    pub writable: AtomicBool,
    /// Held while the VTOC is written. It keeps the last complaint, so as to log it once.
    pub keeper: Mutex<Option<String>>,
    /// A connection to the VTOC for the check at `open`.
    pub checker: Mutex<Option<Vtoc>>,
    /// Digests that copies and dumps took in passing, on their way to the VTOC.
    pub digests: Mutex<Vec<Digested>>,
    pub due: AtomicBool,
    pub digests_due: AtomicBool,
    /// The tick at which the background last took it up.
    pub turn: AtomicU64,
    /// Rows have come in under old stamps, so the VTOC must be brought up from the beginning.
    pub replay: AtomicBool,
    pub retired: AtomicBool,
    /// The records of files that are being filled, which its usage does not count yet.
    pub promised: AtomicU64,
}

impl Online {
    pub fn new(pv: &Pv, pack: &Pack, drive: Arc<Drive>, space: Arc<Space>) -> Self {
        Self {
            key: pv.key,
            lv: pv.lv,
            floor: pack.floor,
            cap: pack.cap,
            drive,
            space,
            writable: true.into(),
            keeper: Mutex::default(),
            checker: Mutex::default(),
            digests: Mutex::default(),
            due: false.into(),
            digests_due: false.into(),
            turn: 0.into(),
            replay: false.into(),
            retired: false.into(),
            promised: 0.into(),
        }
    }

    /// Asks for the PV to be tended.
    pub fn wake(&self) {
        self.due.store(true, Relaxed);
    }

    pub fn refresh(&self) -> Result<()> {
        let capacity = self.drive.capacity()?;
        self.space.total.store(capacity.total.0, Relaxed);
        self.space.free.store(capacity.free.0, Relaxed);
        self.writable.store(!capacity.read_only, Relaxed);
        Ok(())
    }

    pub fn left(&self, usage: Usage) -> Records {
        let taken = usage.records + Records(self.promised.load(Relaxed));
        self.cap.map_or(Records::MAX, |cap| cap - taken).min(self.space.free())
    }

    /// Counts `records` as written, if the host has room. Only a refusal asks the disk.
    pub fn take_room(&self, records: Records) -> bool {
        let has_room = || self.space.free() >= records;
        let granted = has_room() || self.refresh().is_ok() && has_room();
        if granted {
            let _ =
                self.space.free.fetch_update(Relaxed, Relaxed, |free| free.checked_sub(records.0));
        }
        granted
    }
}

/// Shared by all handles on one segment.
#[derive(Default)]
pub struct OpenSegment {
    /// Read-locked for I/O; write-locked to connect it or to move it.
    pub backing: RwLock<Option<Backing>>,
    /// The kernel reads the host file directly, so the segment cannot move.
    pub pinned: AtomicBool,
}

pub struct Backing {
    pub file: File,
    pub pv: Arc<Online>,
    pub index: u64,
}
