//! Multics volume management for a Linux file server. The command line is the public interface.
//!
//! Imports point down this list only: `cli` and `fuse`; `gate`; `backup` and `health`; `salvage`; `mdc` and
//! `volumes`; `files`; `hierarchy`; `site`; `segments`; `disk`; `registry`; `store`; `os`; `model`.
//! Only `cli` prints.
#![deny(unsafe_code)]

mod backup;
mod cli;
mod disk;

mod files;
mod fuse;
#[cfg(any(test, fuzzing))]
pub mod fuzz;
mod gate;
mod health;
mod hierarchy;
mod mdc;
mod model;
mod os;
mod registry;
#[cfg(test)]
mod rigged;
mod salvage;
mod segments;
mod site;
mod store;
mod volumes;

/// Runs the command in this process's arguments.
pub fn run() -> std::process::ExitCode {
    cli::main().into()
}
