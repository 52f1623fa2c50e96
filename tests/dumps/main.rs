//! Tests of dumps, reconstruction, reloading and retrieval, grouped by subject.

#[path = "../it/harness.rs"]
#[allow(dead_code, reason = "the other test binaries use the rest")]
mod harness;
#[macro_use]
#[path = "../mount/store.rs"]
#[allow(dead_code, reason = "the other test binaries use the rest")]
mod store;
#[path = "../mount/operations.rs"]
mod operations;

mod chains;
mod disaster;
mod reloading;
mod retrieval;
mod units;
