//! Stamped rows in SQLite: the one mechanism under the registry, the hierarchy and their copies.
//!
//! Every node and record carries a stamp from one counter, and a deletion leaves a stamped marker.
//! A copy is brought up by taking the rows above its last stamp; witnesses are merged by taking
//! the higher stamp of each row.
#![forbid(unsafe_code)]

mod cache;
pub mod changes;
pub mod db;
pub mod feed;
pub mod footprints;
pub mod journal;
pub mod live;
pub mod merge;
pub mod mirror;
pub mod pasts;
pub mod redo;
pub mod reserve;
pub mod rows;
pub mod snapshots;
pub mod tables;
