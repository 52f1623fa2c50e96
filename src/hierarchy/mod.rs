//! Names, access and directory quota. Commands and the mount both come through here.
//!
//! An operation checks everything before it changes anything, because the mount has no undo.
#![forbid(unsafe_code)]

pub mod access;
pub mod acls;
pub mod allowance;
pub mod attributes;
pub mod directory;
pub mod lending;
pub mod loss;
pub mod paths;
pub mod placement;
pub mod quota;
pub mod reclaim;
pub mod rename;
pub mod survey;
