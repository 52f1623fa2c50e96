//! Dumps, and the ways back from them: reconstruction, reloading and retrieval.
//!
//! A unit is a tar archive followed by a catalog. The archive holds the bytes, under names that
//! any tar can extract. The catalog holds the stamped rows, and says where each file's bytes are.
//! ringvol reads only by the catalog, so no name in an archive ever becomes a path.
#![forbid(unsafe_code)]

mod archive;
mod catalog;
pub mod dump;
mod dumper;
#[cfg(any(test, fuzzing))]
pub mod fuzz;
mod history;
mod library;
mod load;
mod merge;
mod pax;
pub mod queue;
pub mod reconstruct;
pub mod reload;
mod remake;
pub mod retrieve;
mod system;
mod tally;
mod unit;
pub mod upkeep;
