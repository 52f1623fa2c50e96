//! The record of a snapshot. The store itself must know them, to keep what they see.

use serde::{Deserialize, Serialize};

use super::rows::Record;
use crate::model::names::SnapshotName;
use crate::model::time::Time;
use crate::model::{Key, Stamp, Uid};

/// The number of `.snapshots` itself. Those below it, from 1, are for snapshots.
pub const LISTING: u64 = 4095;
/// What a snapshot takes of its directory's allowance for names.
pub const FOOTPRINT: u64 = 512;
/// The second name of each record whose snapshot is deleted.
pub const DELETED: &str = "deleted";

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Snapshot {
    pub master: Uid,
    pub lv: Key,
    pub stamp: Stamp,
    /// It sets its inode numbers apart from those of its directory's other snapshots.
    pub number: u64,
    pub name: SnapshotName,
    pub time: Time,
    /// Only the volume's administrators may delete it.
    pub is_held: bool,
    /// A policy took it, and will expire it.
    pub is_automatic: bool,
    /// The record stays until what it alone held is freed.
    pub is_deleted: bool,
}

/// Numbers are used again, so that a directory's deletion markers are bounded.
pub fn snapshot_key(master: Uid, number: u64) -> String {
    format!("{master}:{number}")
}

impl Record for Snapshot {
    const KIND: &str = "snapshot";

    fn key(&self) -> String {
        snapshot_key(self.master, self.number)
    }

    fn lv(&self) -> Key {
        self.lv
    }

    fn name(&self) -> String {
        if self.is_deleted { DELETED.into() } else { self.master.to_string() }
    }
}

/// An instant that is kept in view: of one master directory, or with 0 of the whole site.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Viewpoint {
    pub master: Uid,
    pub stamp: Stamp,
}

impl Snapshot {
    pub fn viewpoint(&self) -> Viewpoint {
        Viewpoint { master: self.master, stamp: self.stamp }
    }
}
