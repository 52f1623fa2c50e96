//! The salvagers, against each kind of damage and against none.

#[allow(dead_code)]
#[path = "../it/harness.rs"]
mod harness;
// The product's own types, to forge damage whose checksums are valid.
#[allow(dead_code)]
#[path = "../../src/model/mod.rs"]
mod model;
#[allow(dead_code)]
#[path = "../../src/store/rows.rs"]
mod rows;

#[allow(dead_code)]
#[macro_use]
#[path = "../mount/store.rs"]
mod store;

mod damage;
mod directories;
mod healthy;
mod import;
mod in_service;
mod interrupted;
mod rebuild;
mod second_copies;
mod unreadable;
mod volumes;

/// `rows` needs this, and the product has it in a module that is not included here.
impl From<rusqlite::Error> for model::error::Error {
    fn from(error: rusqlite::Error) -> Self {
        std::io::Error::other(error).into()
    }
}
