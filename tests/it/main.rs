//! Integration tests: the real binary, on real files, grouped by subject.

mod harness;
mod operations;
mod shims;
#[macro_use]
mod store;

// The product's own types, to forge damage whose checksums are valid.
#[allow(dead_code, reason = "the tests use a part of it")]
#[path = "../../src/model/mod.rs"]
mod model;
#[allow(dead_code, reason = "the tests use a part of it")]
#[path = "../../src/store/rows.rs"]
mod rows;

mod bad_input;
mod clocks;
mod command_line;
mod compatibility;
mod confinement;
mod control;
mod copy;
mod crowd;
mod dumps;
mod durability;
mod garbage;
mod gates;
mod health;
mod identity;
mod monitoring;
mod mount;
mod moving;
mod quota;
mod random_commands;
mod registration;
mod reports;
mod restart;
mod salvage;
mod snapshots;
mod soak;
mod terminal;
mod typed_input;
mod volume_access;
mod volume_cases;

/// `rows` needs this, and the product has it in a module that is not included here.
impl From<rusqlite::Error> for model::error::Error {
    fn from(error: rusqlite::Error) -> Self {
        std::io::Error::other(error).into()
    }
}
