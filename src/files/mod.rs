//! Open files: where the hierarchy's rules meet the bytes on the drives.
#![forbid(unsafe_code)]

pub mod connect;
pub mod copy_in;
pub mod copy_out;
pub mod handle;
pub mod relocate;
