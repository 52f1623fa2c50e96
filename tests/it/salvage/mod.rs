//! The salvagers, against each kind of damage and against none.

pub mod damage;
mod directories;
mod healthy;
mod import;
mod in_service;
mod interrupted;
mod rebuild;
mod second_copies;
mod unreadable;
mod volumes;
