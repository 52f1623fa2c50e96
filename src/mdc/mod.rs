//! Master directory control: quota accounts, the directories that draw on them, and billing.
#![forbid(unsafe_code)]

pub mod accounts;
pub mod billing;
pub mod check;
pub mod clock;
pub mod directories;
pub mod restrictions;
pub mod snapshots;
pub mod trees;
