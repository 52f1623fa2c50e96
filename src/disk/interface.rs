//! All that can be asked of a drive. Paths are relative to its top, and no link is followed.

use std::path::PathBuf;

use rustix::fs::FallocateFlags;

use crate::model::error::Result;
use crate::model::size::Records;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Access {
    Read,
    Write,
    /// It fails with `EEXIST` if the name is taken.
    CreateNew,
    WriteOrCreate,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Size {
    pub length: u64,
    /// The bytes that the host has allocated to it.
    pub allocated: u64,
}

#[derive(Clone, Copy)]
pub struct Capacity {
    /// What the host takes its space from: a file system, or a pool of them.
    pub pool: u64,
    /// The disk that it would be lost with. Partitions share one.
    pub disk: u64,
    pub total: Records,
    pub free: Records,
    pub has_inodes: bool,
    pub read_only: bool,
}

pub trait Disk: Send + Sync {
    /// `None` if no plain file is there, or for one to be made, no directory.
    fn open(&self, path: &str, access: Access) -> Result<Option<(Box<dyn DiskFile>, Size)>>;
    /// The names in a directory. One that is not there has none.
    fn list(&self, directory: &str) -> Result<Vec<Vec<u8>>>;
    /// The length of each of these names that is a plain file.
    fn lengths(&self, directory: &str, names: &[String]) -> Result<Vec<Option<u64>>>;
    /// It succeeds if the name is taken.
    fn make_directory(&self, path: &str) -> Result<()>;
    /// It succeeds if no file is there.
    fn remove(&self, path: &str) -> Result<()>;
    /// Removes a name at the top, with all that is under it.
    fn remove_tree(&self, name: &str) -> Result<()>;
    /// Between two names at the top.
    fn rename(&self, from: &str, to: &str) -> Result<()>;
    fn sync_directory(&self, path: &str) -> Result<()>;
    /// Makes the whole drive durable. Tells whether the host can do that in one call.
    fn sync_everything(&self) -> Result<bool>;
    fn capacity(&self) -> Result<Capacity>;
    /// The present path of a name at the top, for SQLite, which takes no handle.
    fn host_path(&self, name: &str) -> Result<PathBuf>;
    /// Keeps other sites off the drive for as long as it is open.
    fn lock(&self) -> Result<()>;
    /// Makes the drive the site owner's alone, as it must be before it holds anyone's files.
    fn close_to_others(&self) -> Result<()>;
}

/// Dropping one closes it, which is a call to the drive like any other.
pub trait DiskFile: Send + Sync {
    /// Reads until `buffer` is full or the file ends.
    fn read_at(&self, buffer: &mut [u8], offset: u64) -> Result<usize>;
    fn write_at(&self, bytes: &[u8], offset: u64) -> Result<()>;
    fn set_length(&self, length: u64) -> Result<()>;
    fn allocate(&self, mode: FallocateFlags, offset: u64, length: u64) -> Result<()>;
    fn size(&self) -> Result<Size>;
    /// Where the first stretch that is not a hole begins, from `offset` on.
    fn next_data(&self, offset: u64) -> Result<Option<u64>>;
    /// Where the first hole begins, from `offset` on. The end of the file counts as one.
    fn next_hole(&self, offset: u64) -> Result<u64>;
    /// Makes the bytes and the length durable.
    fn sync(&self) -> Result<()>;
    /// A hint that a range will be synced.
    fn start_writeback(&self, offset: u64, length: u64);
    /// A hint that the next read should come from the disk, and not from the host's cache.
    fn forget_cache(&self);
}
