//! Tests of the FUSE mount and of real disks, grouped by subject.

mod access;
mod bytes;
mod copies;
pub mod disks;
mod dying_disks;
mod file_cases;
pub mod model;
mod posix;
mod room;
mod stalls;
mod tools;
mod unsynced;
