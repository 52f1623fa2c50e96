//! A VTOC's rows. Whoever holds a table waits for the disk that it is on.

use std::path::Path;

use rusqlite::{Connection, OptionalExtension};
use serde::{Deserialize, Serialize};
use uuid::Uuid;

use crate::disk::drive::VTOC;
use crate::disk::interface::Disk;
use crate::disk::pulse;
use crate::model::acl::Acl;
use crate::model::error::{About, Result, fail};
use crate::model::node::Node;
use crate::model::size::Records;
use crate::model::{Key, MAX_ID, Stamp, Uid};
use crate::store::db::{self, Schema};
use crate::store::rows::number;

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct VtocMeta {
    pub site: Uuid,
    pub pvid: Uuid,
    pub lv: Key,
    pub pv: Key,
    pub floor: u64,
    pub epoch: Uuid,
    /// It has every row that concerns it up to this stamp.
    pub cursor: Stamp,
    pub next_id: u64,
    pub horizon: Stamp,
    /// The Linux owner and the ACL of the LV's access control segment, if there is one.
    pub acs: Option<(u32, Acl)>,
    /// Of its LV's nodes that are not segments, it has only the directories above its own.
    #[serde(default)]
    pub is_partial: bool,
}

/// A row of the volume map.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct MapEntry {
    pub index: u64,
    pub uid: Uid,
    pub records: Records,
    pub version: Stamp,
    /// Of the whole file, if format 1 took one.
    pub digest: Option<i64>,
}

/// The digest that format 1 took of one version of a segment's bytes.
#[derive(Clone, Copy)]
pub struct Digested {
    pub index: u64,
    pub version: Stamp,
    pub digest: i64,
}

pub struct Table {
    pub db: Connection,
    pub meta: VtocMeta,
}

/// SQLite's steps between two signs of life.
const STEPS_PER_BEAT: i32 = 2000;

/// Waiting for another connection's transaction is no fault of the drive's.
fn wait_for_writer(tries: i32) -> bool {
    pulse::beat();
    std::thread::sleep(std::time::Duration::from_millis(5));
    tries < 12_000
}

impl Table {
    pub fn on(disk: &dyn Disk) -> Result<Self> {
        Self::at(&disk.host_path(VTOC)?)
    }

    pub fn at(path: &Path) -> Result<Self> {
        let db = db::open_with(path, Schema::Vtoc, |db| {
            db.busy_handler(Some(wait_for_writer))?;
            Ok(db.progress_handler(
                STEPS_PER_BEAT,
                Some(|| {
                    pulse::beat_for_sync();
                    false
                }),
            )?)
        })?;
        let meta: VtocMeta = db::read_meta(&db).about(path.display())?;
        if [meta.cursor, meta.next_id, meta.lv, meta.pv].iter().any(|&id| id >= MAX_ID / 2) {
            fail!(Corrupt, "{}: its counters are out of range", path.display());
        }
        Ok(Self { db, meta })
    }

    /// The map entry that a node claims on this PV.
    pub fn claim(&self, node: &Node) -> Option<MapEntry> {
        let segment = node.segment().filter(|segment| segment.has_file())?;
        let (index, version) = (segment.on(self.meta.pv)?.index, segment.version);
        let entry =
            MapEntry { index, uid: node.uid, records: node.records(), version, digest: None };
        (index >= self.meta.floor).then_some(entry)
    }

    /// Enters a segment in the map, unless its index is another's, and tells whether it has. Its
    /// digest lasts while its version does.
    pub fn map(&self, entry: &MapEntry) -> Result<bool> {
        let MapEntry { index, uid, records, version, .. } = *entry;
        self.db
            .prepare_cached("DELETE FROM volume_map WHERE uid = ? AND idx != ?")?
            .execute([uid, index])?;
        let sql = "INSERT INTO volume_map VALUES (?1, ?2, ?3, ?4, NULL) ON CONFLICT (idx) DO UPDATE
            SET records = ?3, version = ?4, digest = iif(version = ?4, digest, NULL) WHERE uid = ?2";
        Ok(self.db.prepare_cached(sql)?.execute([index, uid, records.0, version])? > 0)
    }

    /// Enters a segment in the map, whoever had its index.
    pub fn reassign(&self, entry: &MapEntry) -> Result<()> {
        let sql = "UPDATE OR REPLACE volume_map SET uid = ? WHERE idx = ?";
        self.db.prepare_cached(sql)?.execute([entry.uid, entry.index])?;
        self.map(entry).map(drop)
    }

    pub fn unmap(&self, uid: Uid) -> Result<()> {
        self.db.prepare_cached("DELETE FROM volume_map WHERE uid = ?")?.execute([uid])?;
        Ok(())
    }

    pub fn free(&self, index: u64) -> Result<()> {
        self.db.prepare_cached("DELETE FROM volume_map WHERE idx = ?")?.execute([index])?;
        Ok(())
    }

    pub fn forget(&self, uid: Uid) -> Result<()> {
        self.db.prepare_cached("DELETE FROM node WHERE uid = ?")?.execute([uid])?;
        self.unmap(uid)
    }

    pub fn set_digest(&self, digested: &Digested) -> Result<()> {
        let sql =
            "UPDATE volume_map SET digest = ? WHERE idx = ? AND version = ? AND digest IS NULL";
        self.db.prepare_cached(sql)?.execute((
            digested.digest,
            digested.index,
            digested.version,
        ))?;
        Ok(())
    }

    pub fn entry(&self, index: u64) -> Result<Option<MapEntry>> {
        let mut query = self.db.prepare_cached("SELECT * FROM volume_map WHERE idx = ?")?;
        Ok(query.query_row([index], read_entry).optional()?)
    }

    pub fn entry_of(&self, uid: Uid) -> Result<Option<MapEntry>> {
        let mut query = self.db.prepare_cached("SELECT * FROM volume_map WHERE uid = ?")?;
        Ok(query.query_row([uid], read_entry).optional()?)
    }

    /// Up to `limit` entries of the map from index `first` on, in order.
    pub fn entries(&self, first: u64, limit: u32) -> Result<Vec<MapEntry>> {
        let mut query = self
            .db
            .prepare_cached("SELECT * FROM volume_map WHERE idx >= ? ORDER BY idx LIMIT ?")?;
        Ok(query.query_map((first, limit), read_entry)?.collect::<Result<_, _>>()?)
    }
}

fn read_entry(row: &rusqlite::Row) -> rusqlite::Result<MapEntry> {
    Ok(MapEntry {
        index: number(row, 0),
        uid: number(row, 1),
        records: Records(number(row, 2)),
        version: number(row, 3),
        digest: row.get(4).unwrap_or(None),
    })
}
