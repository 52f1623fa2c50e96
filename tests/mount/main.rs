//! Tests of the FUSE mount and of real disks, grouped by subject.

#[path = "../it/harness.rs"]
#[allow(dead_code, reason = "the other test binary uses the rest")]
mod harness;
#[macro_use]
mod store;

mod access;
mod disks;
mod file_cases;
mod model;
mod operations;
mod posix;
mod tools;
