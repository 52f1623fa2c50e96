//! A PV in service.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64, AtomicUsize};
use std::time::Instant;

use parking_lot::Mutex;

use super::space::Space;
use crate::disk::drive::Drive;
use crate::disk::health::Trouble;
use crate::model::Key;
use crate::model::error::{Result, fail};
use crate::model::size::Records;
use crate::registry::volumes::{Pack, Pv};
use crate::segments::Segments;
use crate::store::tables::Usage;

pub struct Online {
    pub key: Key,
    pub lv: Key,
    pub floor: u64,
    pub cap: Option<Records>,
    pub drive: Arc<Drive>,
    pub segments: Arc<Segments>,
    /// Shared by the PVs on one host file system.
    pub space: Arc<Space>,
    /// Held while the VTOC is written. It keeps the last complaint, so as to log it once.
    pub keeper: Mutex<Option<String>>,
    /// What the log was last told of the drive's health.
    pub logged_trouble: Mutex<Option<Trouble>>,
    pub due: AtomicBool,
    /// It may hold segments that have no block checksums yet.
    pub upgrade_due: AtomicBool,
    /// The bytes of the writes that wait for it.
    pub backlog: AtomicUsize,
    /// How many of the mount's requests in a row it has been quick with.
    pub streak: AtomicU32,
    /// When the last of those began.
    pub last_quick: Mutex<Instant>,
    /// The tick at which the background last took it up.
    pub turn: AtomicU64,
    /// Rows have come in under old stamps, so the VTOC must be brought up from the beginning.
    pub replay: AtomicBool,
    /// Its VTOC has been compared with the hierarchy up to this stamp, though it may not say so.
    pub compared: AtomicU64,
    pub retired: AtomicBool,
    /// The records of files that are being filled, which its usage does not count yet.
    pub promised: AtomicU64,
}

impl Online {
    pub fn new(
        pv: &Pv,
        pack: &Pack,
        drive: Arc<Drive>,
        space: Arc<Space>,
        stopping: Arc<AtomicBool>,
    ) -> Self {
        Self {
            key: pv.key,
            lv: pv.lv,
            floor: pack.floor,
            cap: pack.cap,
            segments: Segments::new(drive.clone(), stopping),
            drive,
            space,
            keeper: Mutex::default(),
            logged_trouble: Mutex::default(),
            due: false.into(),
            upgrade_due: false.into(),
            backlog: 0.into(),
            streak: 0.into(),
            last_quick: Instant::now().into(),
            turn: 0.into(),
            replay: false.into(),
            compared: 0.into(),
            retired: false.into(),
            promised: 0.into(),
        }
    }

    /// Asks for the PV to be tended.
    pub fn wake(&self) {
        self.due.store(true, Relaxed);
    }

    pub fn refresh(&self) -> Result<()> {
        self.drive.capacity().map(|capacity| self.space.note(&capacity))
    }

    /// Fails once the PV has left service.
    pub fn check_in_service(&self) -> Result<()> {
        if self.retired.load(Relaxed) {
            fail!(Offline, "{} has left service", self.drive.path.display(); "see `ringvol list_disks`");
        }
        Ok(())
    }

    /// 0 for one that is well. The higher it is, the more another copy is preferred.
    pub fn unfitness(&self) -> u8 {
        2 * u8::from(self.drive.is_stalled()) + u8::from(self.drive.trouble().is_some())
    }

    pub fn size(&self) -> Records {
        self.space.total().min(self.cap.unwrap_or(Records::MAX))
    }

    /// The room that it has for more.
    pub fn left(&self, usage: Usage) -> Records {
        if self.drive.trouble() == Some(Trouble::ReadOnly) || !self.space.has_inodes() {
            return Records::ZERO;
        }
        let taken = usage.records + Records(self.promised.load(Relaxed));
        self.cap.map_or(Records::MAX, |cap| cap - taken).min(self.space.free())
    }

    /// Counts `records` as written, if the host has room with so much of the headroom. Only a refusal asks the disk.
    pub fn take_room(&self, records: Records, headroom: Records) -> bool {
        let has_room = || self.space.free_with(headroom) >= records;
        let granted = has_room() || self.refresh().is_ok() && has_room();
        if granted {
            self.space.take(records);
        }
        granted
    }
}
