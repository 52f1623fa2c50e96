//! Host files: opening without following links, replacing atomically, reading around holes.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{Read, Write};
use std::os::fd::AsFd;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use rustix::fs::{AtFlags, Mode, OFlags, SeekFrom};
use rustix::io::Errno;
use xxhash_rust::xxh3::Xxh3;

use crate::model::error::{About, Result, fail};
use crate::model::size::RECORD;

pub const CHUNK: usize = 1 << 20;
const BLOCK: usize = RECORD as usize;

/// Opens one name in a directory. It follows no link, and waits on no FIFO.
pub fn open_at(dir: impl AsFd, name: impl rustix::path::Arg, flags: OFlags) -> Result<File, Errno> {
    let flags = flags | OFlags::NOFOLLOW | OFlags::NONBLOCK | OFlags::NOCTTY | OFlags::CLOEXEC;
    rustix::fs::openat(dir, name, flags, Mode::RUSR | Mode::WUSR).map(File::from)
}

/// How many files this process may have open.
pub fn descriptor_limit() -> u64 {
    rustix::process::getrlimit(rustix::process::Resource::Nofile).current.unwrap_or(u64::MAX)
}

/// The names in a directory, less `.` and `..`.
pub fn names_in(dir: impl AsFd) -> Result<Vec<Vec<u8>>> {
    let mut names = Vec::new();
    for entry in rustix::fs::Dir::read_from(dir)? {
        names.push(entry?.file_name().to_bytes().to_vec());
    }
    names.retain(|name| name != b"." && name != b"..");
    Ok(names)
}

/// Reads a whole file, and refuses one above `limit` bytes.
pub fn read_bounded(file: impl Read, limit: u64) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    file.take(limit + 1).read_to_end(&mut bytes)?;
    if bytes.len() as u64 > limit {
        fail!(Usage, "the file is above the limit of {} KiB", limit / 1024);
    }
    Ok(bytes)
}

/// Leaves the old content or the new, even across a power cut.
pub fn replace(dir: &File, name: &str, bytes: &[u8]) -> Result<()> {
    let draft = format!("{name}.new");
    let _ = rustix::fs::unlinkat(dir, &draft, AtFlags::empty());
    let mut file = open_at(dir, &draft, OFlags::WRONLY | OFlags::CREATE | OFlags::EXCL)?;
    if let Err(error) = file.write_all(bytes).and_then(|()| file.sync_all()) {
        let _ = rustix::fs::unlinkat(dir, &draft, AtFlags::empty());
        return Err(error.into());
    }
    rustix::fs::renameat(dir, &draft, dir, name)?;
    Ok(dir.sync_all()?)
}

pub fn sync_parent(path: &Path) -> Result<()> {
    let parent = path.parent().unwrap_or(path);
    File::open(parent).and_then(|dir| dir.sync_all()).about(parent.display())
}

/// `path` with `suffix` added to its last name.
pub fn with_suffix(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(suffix);
    name.into()
}

/// Reads until `buffer` is full or the file ends.
pub fn read_fully(file: &File, buffer: &mut [u8], offset: u64) -> Result<usize> {
    let mut done = 0;
    while done < buffer.len() {
        match file.read_at(&mut buffer[done..], offset + done as u64)? {
            0 => break,
            read => done += read,
        }
    }
    Ok(done)
}

/// The stretches of the first `length` bytes that are not holes, on record boundaries.
pub fn extents(file: &File, length: u64) -> Vec<(u64, u64)> {
    let mut found: Vec<(u64, u64)> = Vec::new();
    let mut at = 0;
    if length <= RECORD {
        return if length == 0 { found } else { vec![(0, length)] };
    }
    while at < length {
        let (start, end) = match rustix::fs::seek(file, SeekFrom::Data(at)) {
            Ok(start) => (start, rustix::fs::seek(file, SeekFrom::Hole(start)).unwrap_or(length)),
            Err(Errno::NXIO) => break,
            Err(_) => (at, length),
        };
        let start = (start / RECORD * RECORD).max(at);
        at = end.max(start + 1).next_multiple_of(RECORD).min(length);
        if start < at {
            found.push((start, at));
        }
    }
    found
}

/// Hands each chunk of the extents to `sink`, with its offset. A short file reads as zeros.
pub fn read_extents(
    file: &File,
    extents: &[(u64, u64)],
    mut sink: impl FnMut(u64, &[u8]) -> Result<()>,
) -> Result<()> {
    let longest = extents.iter().map(|(start, end)| end - start).max().unwrap_or(0);
    let mut buffer = vec![0; longest.min(CHUNK as u64) as usize];
    for &(start, end) in extents {
        for offset in (start..end).step_by(CHUNK) {
            let chunk = &mut buffer[..(end - offset).min(CHUNK as u64) as usize];
            let read = read_fully(file, chunk, offset)?;
            chunk[read..].fill(0);
            sink(offset, chunk)?;
        }
    }
    Ok(())
}

/// The checksum of a whole file, in dumps and in format 1's VTOCs. It is the same whether zeros are stored or are holes.
#[derive(Default)]
pub struct Digest(Xxh3);

impl Digest {
    /// `offset` is on a record boundary.
    pub fn update(&mut self, offset: u64, chunk: &[u8]) {
        for (number, block) in (offset / RECORD..).zip(chunk.chunks(BLOCK)) {
            if block != &[0; BLOCK][..block.len()] {
                self.0.update(&xxhash_rust::xxh3::xxh3_64_with_seed(block, number).to_le_bytes());
            }
        }
    }

    pub fn finish(mut self, length: u64) -> i64 {
        self.0.update(&length.to_le_bytes());
        self.0.digest().cast_signed()
    }
}

/// A file with no name, in memory, that lasts as long as any process has it open.
pub fn in_memory(name: &str) -> Result<File> {
    Ok(rustix::fs::memfd_create(name, rustix::fs::MemfdFlags::CLOEXEC)?.into())
}

pub type Xattrs = BTreeMap<Vec<u8>, Vec<u8>>;

/// The extended attributes that the store keeps, through a file's `listxattr` and `getxattr`.
fn xattrs(
    list: impl Fn(&mut [u8]) -> Result<usize, Errno>,
    get: impl Fn(&[u8], &mut [u8]) -> Result<usize, Errno>,
) -> Result<Xattrs> {
    let fetch = |read: &dyn Fn(&mut [u8]) -> Result<usize, Errno>| {
        let into = |size: usize| {
            let mut buffer = vec![0; size];
            read(&mut buffer).map(|length| buffer[..length].to_vec())
        };
        // Linux allows no list and no value to be longer than the second.
        match into(512)
            .or_else(|errno| if errno == Errno::RANGE { into(64 << 10) } else { Err(errno) })
        {
            Err(Errno::NOTSUP | Errno::NODATA) => Ok(None),
            other => other.map(Some),
        }
    };
    let (names, mut found) = (fetch(&list)?.unwrap_or_default(), Xattrs::new());
    for name in names.split(|&byte| byte == 0).filter(|name| !name.is_empty()) {
        if !name.starts_with(b"system.") || name.starts_with(b"system.posix_acl_") {
            found.extend(fetch(&|buffer| get(name, buffer))?.map(|value| (name.to_vec(), value)));
        }
    }
    Ok(found)
}

/// A last link in the path is not followed.
pub fn xattrs_at(path: &Path) -> Result<Xattrs> {
    xattrs(
        |buffer| rustix::fs::llistxattr(path, buffer),
        |name, buffer| rustix::fs::lgetxattr(path, name, buffer),
    )
}

pub fn xattrs_of(file: &File) -> Result<Xattrs> {
    xattrs(
        |buffer| rustix::fs::flistxattr(file, buffer),
        |name, buffer| rustix::fs::fgetxattr(file, name, buffer),
    )
}
