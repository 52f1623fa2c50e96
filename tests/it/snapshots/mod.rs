//! Snapshots: what they show, what they cost, whom they admit and what they survive.

mod access;
mod charges;
mod databases;
mod model;
mod policies;
mod reading;
mod recovery;
mod restoring;
mod samba;

use crate::harness::{Shell, Site, number, wait_until};

/// The records that only a master directory's snapshots hold.
fn held(site: &Site, path: &str) -> u64 {
    number(&site.json(&format!("get_quota {path}"))[0]["snapshots"])
}

#[track_caller]
fn await_held(site: &Site, path: &str, records: u64) {
    wait_until(&format!("the snapshots of {path} hold {records}"), || held(site, path) == records);
}

/// Oldest first.
fn names(site: &Site, path: &str) -> Vec<String> {
    let rows = site.json(&format!("list_snapshots {path}"));
    rows.iter().map(|row| crate::harness::text(&row["name"]).into()).collect()
}
