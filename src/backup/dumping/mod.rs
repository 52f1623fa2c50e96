//! Writing a unit.

mod base;
pub mod dump;
mod dumper;
mod source;
mod tally;
