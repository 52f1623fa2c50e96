//! Dumps, and the ways back from them: reconstruction, reloading and retrieval.
//!
//! A unit is a tar archive followed by a catalog. The archive holds the bytes, under names that
//! any tar can extract. The catalog holds the stamped rows, and says where each file's bytes are.
//! ringvol reads only by the catalog, so no name in an archive ever becomes a path.
#![forbid(unsafe_code)]

mod dumping;
mod folder;
mod format;
mod reloading;
mod reports;
mod retrieval;
mod system;

pub use self::dumping::dump;
pub use self::folder::upkeep;
#[cfg(any(test, fuzzing))]
pub use self::format::fuzz;
pub use self::reloading::{reconstruct, reload};
pub use self::retrieval::{queue, retrieve};
