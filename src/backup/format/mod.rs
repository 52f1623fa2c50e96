//! How a unit is laid out: its archive, its catalog and what it says of itself.

pub mod archive;
pub mod catalog;
#[cfg(any(test, fuzzing))]
pub mod fuzz;
pub mod pax;
pub mod unit;
