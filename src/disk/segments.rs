//! Segment files: `segments/FAN/INDEX`, both in hexadecimal, 4096 indexes to a directory.

use std::collections::BTreeSet;
use std::fs::File;
use std::time::Instant;

use parking_lot::{Mutex, RwLock};
use rustix::fs::{AtFlags, FileType, Mode, OFlags, ResolveFlags};
use rustix::io::Errno;

use super::drive::Drive;
use crate::model::MAX_ID;
use crate::model::error::{About, Error, Result};
use crate::os::files;

pub const FAN_BITS: u32 = 12;
/// Above this many files, one `syncfs` costs less than an `fsync` of each.
const SYNCED_SINGLY: usize = 8;

/// Linux reports a failed write-back to one sync, and the next succeeds although the bytes are not
/// on the disk. So a drive remembers the failure for those whose bytes it may have been.
#[derive(Default)]
pub(super) struct Syncs {
    /// Shared by the syncs under way, until each has noted its outcome.
    running: RwLock<()>,
    last_failure: Mutex<Option<(Instant, Error)>>,
}

pub fn segment_path(index: u64) -> String {
    format!("segments/{:x}/{index:x}", index >> FAN_BITS)
}

fn fan_path(fan: u64) -> String {
    format!("segments/{fan:x}")
}

fn parse(name: &[u8]) -> Option<u64> {
    let is_canonical = name.iter().all(|c| matches!(c, b'0'..=b'9' | b'a'..=b'f'))
        && !matches!(name, [b'0', _, ..]);
    let number = u64::from_str_radix(std::str::from_utf8(name).ok()?, 16).ok()?;
    (is_canonical && number < MAX_ID).then_some(number)
}

/// The names in a directory that are numbers, in order. A directory that is not there has none.
fn numbers_in(dir: Result<File, Errno>) -> Result<Vec<u64>> {
    let dir = match dir {
        Err(Errno::NOENT | Errno::LOOP | Errno::NOTDIR) => return Ok(Vec::new()),
        other => other?,
    };
    let mut numbers: Vec<u64> =
        files::names_in(dir)?.iter().filter_map(|name| parse(name)).collect();
    numbers.sort_unstable();
    Ok(numbers)
}

/// Whether the drive at `top` has a file for this index.
pub(super) fn exists(top: &std::path::Path, index: u64) -> bool {
    let resolve = ResolveFlags::BENEATH | ResolveFlags::NO_SYMLINKS;
    let (path, flags) = (segment_path(index), OFlags::PATH | OFlags::CLOEXEC);
    File::open(top)
        .is_ok_and(|top| rustix::fs::openat2(top, path, flags, Mode::empty(), resolve).is_ok())
}

#[inline(never)] // The benchmark finds the online checks by name.
fn plain_length(file: &File) -> Result<Option<u64>, Errno> {
    let found = rustix::fs::fstat(file)?;
    Ok(FileType::from_raw_mode(found.st_mode).is_file().then_some(found.st_size as u64))
}

impl Drive {
    /// Opens a path inside the drive, following no link on the way.
    fn beneath(&self, path: &str, flags: OFlags) -> Result<File, Errno> {
        let mode =
            if flags.contains(OFlags::CREATE) { Mode::RUSR | Mode::WUSR } else { Mode::empty() };
        let flags = flags | OFlags::NONBLOCK | OFlags::NOCTTY | OFlags::CLOEXEC;
        let resolve = ResolveFlags::BENEATH | ResolveFlags::NO_SYMLINKS;
        rustix::fs::openat2(&self.dir, path, flags, mode, resolve).map(File::from)
    }

    fn fan(&self, fan: u64) -> Result<File, Errno> {
        self.beneath(&fan_path(fan), OFlags::DIRECTORY)
    }

    /// A segment's file and its length, or `None` if no plain file is there.
    /// With `writable` it is still opened for reading when the drive is read-only.
    pub fn open_segment(&self, index: u64, writable: bool) -> Result<Option<(File, u64)>> {
        let path = segment_path(index);
        let opened = match self.beneath(&path, if writable { OFlags::RDWR } else { OFlags::RDONLY })
        {
            Err(Errno::ROFS | Errno::PERM | Errno::ACCESS) => self.beneath(&path, OFlags::RDONLY),
            other => other,
        };
        let file = match opened {
            Err(Errno::NOENT | Errno::LOOP | Errno::NOTDIR | Errno::ISDIR | Errno::NXIO) => {
                return Ok(None);
            }
            other => other?,
        };
        Ok(plain_length(&file)?.map(|length| (file, length)))
    }

    pub fn create_segment(&self, index: u64) -> Result<File> {
        let create =
            || self.beneath(&segment_path(index), OFlags::RDWR | OFlags::CREATE | OFlags::EXCL);
        match create() {
            Err(Errno::NOENT) => {}
            other => return Ok(other?),
        }
        // A drive that has lost its label gets nothing new.
        self.label()?;
        let make = |parent: &File, name: &str| match rustix::fs::mkdirat(parent, name, Mode::RWXU) {
            Err(Errno::EXIST) => Ok(()),
            other => other,
        };
        make(&self.dir, "segments")?;
        make(&self.beneath("segments", OFlags::DIRECTORY)?, &format!("{:x}", index >> FAN_BITS))?;
        Ok(create()?)
    }

    pub fn remove_segment(&self, index: u64) -> Result<()> {
        let unlink = |fan| rustix::fs::unlinkat(fan, format!("{index:x}"), AtFlags::empty());
        match self.fan(index >> FAN_BITS).and_then(unlink) {
            Ok(()) | Err(Errno::NOENT | Errno::LOOP | Errno::NOTDIR | Errno::ISDIR) => Ok(()),
            Err(errno) => Err(errno).about(self.path.display()),
        }
    }

    /// Makes the creation or removal of these segments' files durable.
    pub fn sync_names(&self, indexes: &[u64]) -> Result<()> {
        let fans: BTreeSet<u64> = indexes.iter().map(|index| index >> FAN_BITS).collect();
        let dirs = fans.into_iter().map(|fan| self.fan(fan));
        for dir in dirs.chain([self.beneath("segments", OFlags::DIRECTORY)]) {
            match dir {
                Err(Errno::NOENT | Errno::LOOP | Errno::NOTDIR) => {}
                dir => dir?.sync_all()?,
            }
        }
        Ok(())
    }

    /// Makes these segments durable, bytes and names.
    pub fn sync_segments(&self, indexes: &[u64]) -> Result<()> {
        // syncfs does not reach the servers behind a FUSE file system.
        let is_fuse =
            || rustix::fs::fstatfs(&self.dir).is_ok_and(|fs| fs.f_type == libc::FUSE_SUPER_MAGIC);
        let attempt = || -> Result<()> {
            if indexes.len() > SYNCED_SINGLY && !is_fuse() {
                return Ok(nix::unistd::syncfs(&self.dir).map_err(std::io::Error::from)?);
            }
            for &index in indexes {
                if let Some((file, _)) = self.open_segment(index, false)? {
                    file.sync_data()?;
                }
            }
            self.sync_names(indexes)
        };
        if indexes.is_empty() {
            return Ok(());
        }
        let _running = self.syncs.running.read();
        attempt().about(self.path.display()).inspect_err(|error| {
            *self.syncs.last_failure.lock() = Some((Instant::now(), error.clone()));
        })
    }

    /// The same for segments written since `began`. It also fails if another sync has since then.
    pub fn sync_written(&self, indexes: &[u64], began: Instant) -> Result<()> {
        self.sync_segments(indexes)?;
        drop(self.syncs.running.write());
        match &*self.syncs.last_failure.lock() {
            Some((when, error)) if *when >= began => Err(error.clone()),
            _ => Ok(()),
        }
    }

    /// The fan-out directories that exist, in order.
    pub fn fans(&self) -> Result<Vec<u64>> {
        numbers_in(self.beneath("segments", OFlags::DIRECTORY)).about(self.path.display())
    }

    /// The indexes that have a name in one fan-out directory, in order.
    pub fn indexes_in(&self, fan: u64) -> Result<Vec<u64>> {
        let mut indexes = numbers_in(self.fan(fan)).about(self.path.display())?;
        indexes.retain(|index| index >> FAN_BITS == fan);
        Ok(indexes)
    }

    /// The index and length of each plain file in one fan-out directory, in order.
    pub fn segments_in(&self, fan: u64) -> Result<Vec<(u64, u64)>> {
        let (indexes, Ok(dir)) = (self.indexes_in(fan)?, self.fan(fan)) else {
            return Ok(Vec::new());
        };
        let mut found = Vec::with_capacity(indexes.len());
        for index in indexes {
            match rustix::fs::statat(&dir, format!("{index:x}"), AtFlags::SYMLINK_NOFOLLOW) {
                Ok(file) if FileType::from_raw_mode(file.st_mode).is_file() => {
                    found.push((index, file.st_size as u64));
                }
                _ => {}
            }
        }
        Ok(found)
    }
}
