//! Volumes: registration, access, mounting and attachment, and keeping each PV's copy in step.
#![forbid(unsafe_code)]

pub mod access;
pub mod adoption;
pub mod attach;
pub mod balance;
pub mod boot;
pub mod drives;
pub mod import;
pub mod init;
pub mod keeper;
pub mod label;
pub mod mending;
pub mod mounting;
pub mod registration;
pub mod reregister;
pub mod service;
pub mod sweep;
pub mod witness;
pub mod witnesses;
