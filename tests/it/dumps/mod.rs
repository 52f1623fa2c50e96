//! Tests of dumps, reconstruction, reloading and retrieval, grouped by subject.

mod chains;
pub mod disaster;
mod histories;
mod reloading;
mod retrieval;
mod units;
