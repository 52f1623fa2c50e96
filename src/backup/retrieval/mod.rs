//! Bringing back single files and subtrees by name.

mod merge;
pub mod queue;
mod remake;
pub mod retrieve;
