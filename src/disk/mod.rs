//! Drives: the calls that reach one, the workers that make them, its label and its VTOC.
//!
//! A [`interface::Disk`] can be had only inside [`drive::Drive::call`], which runs on the drive's
//! own workers. So whoever waits for a drive can be told that it has hung, and go on.
#![forbid(unsafe_code)]

pub mod bay;
pub mod conveyor;
mod crew;
pub mod device;
pub mod drive;
#[cfg(test)]
pub mod faulty;
pub mod health;
mod host;
pub mod interface;
pub mod label;
pub mod pulse;
pub mod vtoc;
