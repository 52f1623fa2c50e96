//! The one path that every request takes: identify, validate, check the gate, act, log.
#![forbid(unsafe_code)]

pub mod background;
pub mod commands;
pub mod dispatch;
pub mod handover;
pub mod steps;
pub mod supervisor;
pub mod table;
mod watch;
pub mod wire;
