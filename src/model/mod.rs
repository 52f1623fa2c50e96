//! Validated values: names, ids, sizes, classes, ACLs and directory objects. No I/O.
#![forbid(unsafe_code)]

pub mod acl;
pub mod blocks;
pub mod class;
pub mod copies;
mod encoding;
pub mod error;
pub mod meter;
pub mod names;
pub mod node;
pub mod past;
pub mod path;
pub mod posix_acl;
pub mod size;
pub mod text;
pub mod time;
pub mod user;

/// The unique id of a file or directory. It is also its inode number.
pub type Uid = u64;
/// A volume's number within its site. Unlike its name and UUID, it never changes.
pub type Key = u64;
/// A value of the site's change counter. Of two copies of a row, the higher stamp is newer.
pub type Stamp = u64;

pub const ROOT_UID: Uid = 1;
pub const ROOT_LV: Key = 1;
pub const ROOT_PV: Key = 2;
/// Ids and stamps stay below this, so that they are exact in SQLite and in JSON.
pub const MAX_ID: u64 = 1 << 52;
