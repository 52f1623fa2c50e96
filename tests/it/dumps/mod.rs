//! Tests of dumps, reconstruction, reloading and retrieval, grouped by subject.

mod chains;
mod disaster;
mod reloading;
mod retrieval;
mod units;
