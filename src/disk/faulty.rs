//! A drive for tests, which can fail, hang, lie, or lose what was not synced.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use parking_lot::{Condvar, Mutex};
use rustix::fs::FallocateFlags;

use super::drive::SEGMENTS;
use super::interface::{Access, Capacity, Disk, DiskFile, Size};
use super::pulse;
use crate::model::error::{Result, fail};
use crate::model::size::Records;

const SECTOR: usize = 512;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    Open,
    List,
    Lengths,
    MakeDirectory,
    Remove,
    RemoveTree,
    Rename,
    SyncDirectory,
    SyncEverything,
    Capacity,
    HostPath,
    Lock,
    CloseToOthers,
    Read,
    Write,
    SetLength,
    Allocate,
    Size,
    NextData,
    NextHole,
    Sync,
    StartWriteback,
    ForgetCache,
    Close,
}

impl Kind {
    pub const COUNT: usize = Self::Close as usize + 1;
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fault {
    /// The call gives EIO.
    Fail,
    /// The call waits until the drive is healed.
    Hang,
    /// A read gives a wrong byte, or a write stores one, with no error. While power cuts are expected,
    /// the drive shows no room as long as a segment's bytes are not synced.
    Lie,
}

/// The controls, which all drives that it wraps share.
#[derive(Default)]
pub struct Faults {
    record: Mutex<Record>,
    healed: Condvar,
}

#[derive(Default)]
struct Record {
    armed: Option<(Kind, Fault)>,
    was_met: bool,
    made: BTreeSet<Kind>,
    bytes_moved: usize,
    /// While writes can be lost: what each file held when it was last synced.
    durable: Option<BTreeMap<PathBuf, Vec<u8>>>,
    /// The files whose directories have not been synced since they were made.
    unnamed: BTreeSet<PathBuf>,
}

impl Faults {
    pub fn wrap(self: &Arc<Self>, top: &Path, disk: Arc<dyn Disk>) -> Arc<dyn Disk> {
        Arc::new(FaultyDisk { top: top.into(), disk, faults: self.clone() })
    }

    /// Gives every call of this kind the fault, until [`Self::heal`].
    pub fn arm(&self, kind: Kind, fault: Fault) {
        let mut record = self.record.lock();
        (record.armed, record.was_met) = (Some((kind, fault)), false);
    }

    pub fn heal(&self) {
        self.record.lock().armed = None;
        self.healed.notify_all();
    }

    pub fn was_met(&self) -> bool {
        self.record.lock().was_met
    }

    /// The kinds of call that were made since this was last asked.
    pub fn take_kinds(&self) -> BTreeSet<Kind> {
        std::mem::take(&mut self.record.lock().made)
    }

    /// The bytes that were read or written since this was last asked.
    pub fn take_bytes_moved(&self) -> usize {
        std::mem::take(&mut self.record.lock().bytes_moved)
    }

    /// Begins to keep what [`Self::cut_power`] needs.
    pub fn expect_power_cuts(&self) {
        self.record.lock().durable.get_or_insert_default();
    }

    /// Of what was not synced, each name, each length and each sector is kept or lost by chance.
    pub fn cut_power(&self, random: &mut fastrand::Rng) {
        let mut record = self.record.lock();
        for (path, old) in record.durable.replace(BTreeMap::new()).expect("cuts are expected") {
            let mut bytes = std::fs::read(&path).unwrap();
            let length = if random.bool() { old.len() } else { bytes.len() };
            let kept = bytes.len();
            bytes.resize(length, 0);
            for (at, sector) in (0..).step_by(SECTOR).zip(bytes.chunks_mut(SECTOR)) {
                let is_lost = random.bool() || at + sector.len() > kept;
                for (at, byte) in (at..).zip(sector).filter(|_| is_lost) {
                    *byte = old.get(at).copied().unwrap_or(0);
                }
            }
            std::fs::write(path, bytes).unwrap();
        }
        for path in std::mem::take(&mut record.unnamed).into_iter().filter(|_| random.bool()) {
            std::fs::remove_file(path).unwrap();
        }
    }

    /// Every call begins here. Tells whether it should lie.
    fn enter(&self, kind: Kind) -> Result<bool> {
        assert!(pulse::is_in_call(), "{kind:?} is made outside a call to its drive");
        let mut record = self.record.lock();
        record.made.insert(kind);
        let Some(armed @ (_, fault)) = record.armed.filter(|armed| armed.0 == kind) else {
            return Ok(false);
        };
        record.was_met = true;
        match fault {
            Fault::Fail => fail!(Os(libc::EIO), "Input/output error"),
            Fault::Hang => self.healed.wait_while(&mut record, |it| it.armed == Some(armed)),
            Fault::Lie => return Ok(true),
        }
        Ok(false)
    }

    /// Notes that what has been written to these files can no longer be lost.
    fn keep(&self, is_synced: impl Fn(&Path) -> bool) {
        self.record.lock().durable.iter_mut().for_each(|it| it.retain(|path, _| !is_synced(path)));
    }
}

struct FaultyDisk {
    top: PathBuf,
    disk: Arc<dyn Disk>,
    faults: Arc<Faults>,
}

impl FaultyDisk {
    fn make(&self, kind: Kind) -> Result<&dyn Disk> {
        self.faults.enter(kind).map(|_| &*self.disk)
    }
}

impl Disk for FaultyDisk {
    fn open(&self, name: &str, access: Access) -> Result<Option<(Box<dyn DiskFile>, Size)>> {
        let path = self.top.join(name);
        let is_new = !path.exists();
        let Some((file, size)) = self.make(Kind::Open)?.open(name, access)? else {
            return Ok(None);
        };
        let mut record = self.faults.record.lock();
        if is_new && record.durable.is_some() {
            record.unnamed.insert(path.clone());
        }
        Ok(Some((Box::new(FaultyFile { path, file, faults: self.faults.clone() }), size)))
    }

    fn list(&self, directory: &str) -> Result<Vec<Vec<u8>>> {
        self.make(Kind::List)?.list(directory)
    }

    fn lengths(&self, directory: &str, names: &[String]) -> Result<Vec<Option<u64>>> {
        self.make(Kind::Lengths)?.lengths(directory, names)
    }

    fn make_directory(&self, path: &str) -> Result<()> {
        self.make(Kind::MakeDirectory)?.make_directory(path)
    }

    fn remove(&self, name: &str) -> Result<()> {
        self.make(Kind::Remove)?.remove(name)?;
        let removed = self.top.join(name);
        self.faults.keep(|path| path == removed);
        self.faults.record.lock().unnamed.remove(&removed);
        Ok(())
    }

    fn remove_tree(&self, name: &str) -> Result<()> {
        self.make(Kind::RemoveTree)?.remove_tree(name)
    }

    fn rename(&self, from: &str, to: &str) -> Result<()> {
        self.make(Kind::Rename)?.rename(from, to)
    }

    fn sync_directory(&self, name: &str) -> Result<()> {
        self.make(Kind::SyncDirectory)?.sync_directory(name)?;
        let directory = self.top.join(name);
        self.faults.record.lock().unnamed.retain(|path| path.parent() != Some(&directory));
        Ok(())
    }

    // The real call would wait for all that other tests have written.
    fn sync_everything(&self) -> Result<bool> {
        self.make(Kind::SyncEverything)?;
        self.faults.keep(|_| true);
        self.faults.record.lock().unnamed.clear();
        Ok(true)
    }

    fn capacity(&self) -> Result<Capacity> {
        let (lies, capacity) = (self.faults.enter(Kind::Capacity)?, self.disk.capacity()?);
        let (record, segments) = (self.faults.record.lock(), self.top.join(SEGMENTS));
        let mut unsynced = record.durable.iter().flat_map(BTreeMap::keys);
        let is_short = lies && unsynced.any(|path| path.starts_with(&segments));
        Ok(if is_short { Capacity { free: Records::ZERO, ..capacity } } else { capacity })
    }

    fn host_path(&self, name: &str) -> Result<PathBuf> {
        self.make(Kind::HostPath)?.host_path(name)
    }

    fn lock(&self) -> Result<()> {
        self.make(Kind::Lock)?.lock()
    }

    fn close_to_others(&self) -> Result<()> {
        self.make(Kind::CloseToOthers)?.close_to_others()
    }
}

struct FaultyFile {
    path: PathBuf,
    file: Box<dyn DiskFile>,
    faults: Arc<Faults>,
}

impl FaultyFile {
    fn make(&self, kind: Kind) -> Result<&dyn DiskFile> {
        self.faults.enter(kind).map(|_| &*self.file)
    }

    fn before_change(&self) {
        if let Some(durable) = &mut self.faults.record.lock().durable {
            durable.entry(self.path.clone()).or_insert_with(|| std::fs::read(&self.path).unwrap());
        }
    }
}

impl DiskFile for FaultyFile {
    fn read_at(&self, buffer: &mut [u8], offset: u64) -> Result<usize> {
        let lies = self.faults.enter(Kind::Read)?;
        let length = self.file.read_at(buffer, offset)?;
        self.faults.record.lock().bytes_moved += length;
        if lies && length > 0 {
            buffer[length / 2] ^= 1;
        }
        Ok(length)
    }

    fn write_at(&self, bytes: &[u8], offset: u64) -> Result<()> {
        let mut bytes = bytes.to_vec();
        if self.faults.enter(Kind::Write)? {
            bytes.iter_mut().take(1).for_each(|byte| *byte ^= 1);
        }
        self.before_change();
        self.faults.record.lock().bytes_moved += bytes.len();
        self.file.write_at(&bytes, offset)
    }

    fn set_length(&self, length: u64) -> Result<()> {
        self.before_change();
        self.make(Kind::SetLength)?.set_length(length)
    }

    fn allocate(&self, mode: FallocateFlags, offset: u64, length: u64) -> Result<()> {
        self.before_change();
        self.make(Kind::Allocate)?.allocate(mode, offset, length)
    }

    fn size(&self) -> Result<Size> {
        self.make(Kind::Size)?.size()
    }

    fn next_data(&self, offset: u64) -> Result<Option<u64>> {
        self.make(Kind::NextData)?.next_data(offset)
    }

    fn next_hole(&self, offset: u64) -> Result<u64> {
        self.make(Kind::NextHole)?.next_hole(offset)
    }

    // Only a cut that is made here loses anything, so the host need not be asked.
    fn sync(&self) -> Result<()> {
        self.make(Kind::Sync)?;
        self.faults.keep(|path| path == self.path);
        Ok(())
    }

    fn start_writeback(&self, _: u64, _: u64) {
        let _ = self.make(Kind::StartWriteback);
    }

    fn forget_cache(&self) {
        let _ = self.make(Kind::ForgetCache);
    }
}

impl Drop for FaultyFile {
    fn drop(&mut self) {
        let _ = self.make(Kind::Close);
    }
}
