//! Integration tests: the real binary, on real files, grouped by subject.

mod bad_input;
mod command_line;
mod copy;
mod garbage;
mod gates;
mod harness;
mod model;
mod quota;
mod registration;
mod volume_access;
mod volume_cases;
