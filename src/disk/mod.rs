//! Drives: labels, VTOCs and segment files.
#![forbid(unsafe_code)]

pub mod device;
pub mod drive;
pub mod label;
pub mod segments;
pub mod vtoc;
