//! A writable view of a device that leaves the device as it is: writes go to a temporary file.
//!
//! ext4 can replay its journal only by writing. The view is one file served by FUSE, since a kernel
//! that runs ringvol has that, and may not have the device mapper.

use std::collections::BTreeSet;
use std::fs::File;
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::time::{Duration, SystemTime};

use fuser::{
    BackgroundSession, Config, Errno, FileAttr, FileHandle, FileType, Filesystem, INodeNo,
    LockOwner, OpenFlags, ReplyAttr, ReplyData, ReplyEmpty, ReplyWrite, Request, Session,
    WriteFlags,
};
use parking_lot::Mutex;

use crate::model::error::{About, Result};

/// A loop device writes whole sectors.
const SECTOR: usize = 512;

struct Overlay {
    device: File,
    length: u64,
    changes: File,
    /// Where the sectors begin that are in `changes`.
    changed: Mutex<BTreeSet<u64>>,
}

/// Shows `device` as the file `view` until the session is dropped.
pub fn show(device: &Path, view: &Path) -> Result<BackgroundSession> {
    let device = File::open(device)?;
    let length = rustix::fs::seek(&device, rustix::fs::SeekFrom::End(0))?;
    let overlay =
        Overlay { device, length, changes: tempfile::tempfile()?, changed: Mutex::default() };
    File::create(view)?;
    Session::new(overlay, view, &Config::default())
        .and_then(Session::spawn)
        .about("its journal cannot be replayed without FUSE")
}

impl Overlay {
    fn fetch(&self, offset: u64, length: u32) -> std::io::Result<Vec<u8>> {
        let mut bytes = vec![0; self.length.saturating_sub(offset).min(length.into()) as usize];
        self.device.read_exact_at(&mut bytes, offset)?;
        for &at in self.changed.lock().range(offset..offset + bytes.len() as u64) {
            self.changes.read_exact_at(&mut bytes[(at - offset) as usize..][..SECTOR], at)?;
        }
        Ok(bytes)
    }
}

impl Filesystem for Overlay {
    fn getattr(&self, _: &Request, ino: INodeNo, _: Option<FileHandle>, reply: ReplyAttr) {
        let time = SystemTime::UNIX_EPOCH;
        let attributes = FileAttr {
            ino,
            size: self.length,
            blocks: 0,
            atime: time,
            mtime: time,
            ctime: time,
            crtime: time,
            kind: FileType::RegularFile,
            perm: 0o600,
            nlink: 1,
            uid: 0,
            gid: 0,
            rdev: 0,
            blksize: 4096,
            flags: 0,
        };
        reply.attr(&Duration::from_secs(3600), &attributes);
    }

    fn read(
        &self,
        _: &Request,
        _: INodeNo,
        _: FileHandle,
        offset: u64,
        size: u32,
        _: OpenFlags,
        _: Option<LockOwner>,
        reply: ReplyData,
    ) {
        match self.fetch(offset, size) {
            Ok(bytes) => reply.data(&bytes),
            Err(_) => reply.error(Errno::EIO),
        }
    }

    fn write(
        &self,
        _: &Request,
        _: INodeNo,
        _: FileHandle,
        offset: u64,
        bytes: &[u8],
        _: WriteFlags,
        _: OpenFlags,
        _: Option<LockOwner>,
        reply: ReplyWrite,
    ) {
        let is_aligned = offset.is_multiple_of(SECTOR as u64) && bytes.len().is_multiple_of(SECTOR);
        if !is_aligned || self.changes.write_all_at(bytes, offset).is_err() {
            return reply.error(Errno::EIO);
        }
        self.changed.lock().extend((offset..offset + bytes.len() as u64).step_by(SECTOR));
        reply.written(bytes.len() as u32);
    }

    fn fsync(&self, _: &Request, _: INodeNo, _: FileHandle, _: bool, reply: ReplyEmpty) {
        reply.ok();
    }

    fn flush(&self, _: &Request, _: INodeNo, _: FileHandle, _: LockOwner, reply: ReplyEmpty) {
        reply.ok();
    }
}
