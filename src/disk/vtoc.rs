//! The volume table of contents: a PV's own copy of all that concerns it.
//!
//! It holds the nodes of the segments on the PV; every other kind of node in its LV, and the
//! directories above those; the LV's records and ACS; and the volume map. The root volume's PVs
//! also hold every record, and every master directory.

use rusqlite::{Connection, OptionalExtension};
use serde::{Deserialize, Serialize};
use uuid::Uuid;

use super::drive::{Drive, VTOC};
use crate::model::acl::Acl;
use crate::model::error::{About, Result, fail};
use crate::model::node::Node;
use crate::model::size::Records;
use crate::model::{Key, MAX_ID, ROOT_LV, Stamp, Uid};
use crate::store::db::{self, Schema};
use crate::store::rows::{NodeRow, Stamped, copy_records, number};
use crate::store::tables::{Chore, Counters, Task, drop_markers};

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
}

/// A row of the volume map.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct MapEntry {
    pub index: u64,
    pub uid: Uid,
    pub records: Records,
    pub version: Stamp,
    pub digest: Option<i64>,
}

/// The digest of one version of a segment's bytes.
#[derive(Clone, Copy)]
pub struct Digested {
    pub index: u64,
    pub version: Stamp,
    pub digest: i64,
}

pub struct Vtoc {
    pub db: Connection,
    pub meta: VtocMeta,
}

impl Vtoc {
    pub fn open(drive: &Drive) -> Result<Self> {
        Self::open_file(&drive.file(VTOC)?)
    }

    pub fn open_file(path: &std::path::Path) -> Result<Self> {
        let db = db::open(path, Schema::Vtoc)?;
        let meta: VtocMeta = db::read_meta(&db).about(path.display())?;
        if [meta.cursor, meta.next_id, meta.lv, meta.pv].iter().any(|&id| id >= MAX_ID / 2) {
            fail!(Corrupt, "{}: its counters are out of range", path.display());
        }
        Ok(Self { db, meta })
    }

    /// Makes an empty VTOC. One that is there is set aside.
    pub fn create(drive: &Drive, meta: &VtocMeta) -> Result<()> {
        db::create(&drive.file(VTOC)?, Schema::Vtoc, |db| db::write_meta(db, meta))
    }

    /// Takes from a snapshot of the hierarchy what has changed since this copy's last stamp.
    pub fn bring_up(
        &mut self,
        from: &Connection,
        acs: Option<(u32, Acl)>,
        digests: &[Digested],
    ) -> Result<()> {
        let counters: Counters = db::read_meta(from)?;
        let VtocMeta { lv, pv, cursor, .. } = self.meta;
        let Counters { stamp, next_id, horizon, epoch, .. } = counters;
        let meta = VtocMeta { cursor: stamp, next_id, horizon, epoch, acs, ..self.meta };
        db::transaction(&self.db, || {
            let written = self.db.total_changes();
            copy_records(from, &self.db, Some(lv).filter(|&lv| lv != ROOT_LV), cursor)?;
            // Another PV's segment matters only if it was once here, and so is no newer than this.
            let newest: i64 =
                self.db.query_row("SELECT ifnull(max(uid), 0) FROM node", [], |row| row.get(0))?;
            let own = "WHERE lv = ? AND stamp > ? AND (pv IN (0, ?) OR shared OR uid <= ?)";
            NodeRow::each(from, own, (lv, cursor, pv, newest), |row| self.take(from, &row))?;
            let shared = "INDEXED BY node_shared WHERE shared AND stamp > ? AND lv != ?";
            if lv == ROOT_LV || cursor > 0 {
                NodeRow::each(from, shared, [cursor, lv], |row| self.take(from, &row))?;
            }
            if cursor < horizon {
                self.drop_unknown(from)?;
            }
            if self.meta.horizon < horizon {
                drop_markers(&self.db, horizon)?;
            }
            digests.iter().try_for_each(|digest| self.set_digest(digest))?;
            let unchanged =
                VtocMeta { cursor, next_id: self.meta.next_id, ..meta.clone() } == self.meta;
            if unchanged && self.db.total_changes() == written {
                return Ok(());
            }
            db::write_meta(&self.db, &meta)
        })?;
        self.meta = meta;
        Ok(())
    }

    /// Stores a row of the hierarchy if it concerns this PV. A row that once did stays up to date,
    /// so that an old copy never contradicts a move.
    pub fn take(&self, from: &Connection, row: &NodeRow) -> Result<()> {
        let is_own = row.lv == self.meta.lv && (row.pv == 0 || row.pv == self.meta.pv);
        let is_wanted = is_own || row.shared && self.meta.lv == ROOT_LV;
        if !is_wanted && NodeRow::get(&self.db, row.uid)?.is_none() {
            return Ok(());
        }
        // A damaged row must not replace the copy that could mend it.
        let Ok(node) = row.decode() else { return Ok(()) };
        row.write(&self.db)?;
        match node.as_ref().and_then(|node| self.claim(node)) {
            Some(entry) => self.map(&entry)?,
            None if row.pv != 0 && self.holds_spare(from, row.uid)? => {}
            None => self.unmap(row.uid)?,
        }
        let mut above = node.filter(|_| row.shared).map(|node| node.parent);
        while let Some(row) = above.map(|uid| NodeRow::get(from, uid)).transpose()?.flatten() {
            if !row.is_intact() || NodeRow::get(&self.db, row.uid)?.as_ref() == Some(&row) {
                break;
            }
            row.write(&self.db)?;
            above = row.sound().map(|node| node.parent);
        }
        Ok(())
    }

    /// Whether a segment that the hierarchy has on another PV still has a file here, which nothing
    /// is going to remove. Its map entry is kept, since nothing else tells whose that file is.
    pub fn holds_spare(&self, hierarchy: &Connection, uid: Uid) -> Result<bool> {
        let Some(MapEntry { index, .. }) = self.entry_of(uid)? else { return Ok(false) };
        let node = NodeRow::get(hierarchy, uid)?.and_then(|row| row.sound());
        let is_elsewhere = |node: Node| {
            node.lv == self.meta.lv && node.segment().is_some_and(|s| s.address.pv != self.meta.pv)
        };
        let doom = Chore { pv: self.meta.pv, task: Task::Remove, id: index };
        let top = self.db.path().and_then(|path| std::path::Path::new(path).parent());
        Ok(node.is_some_and(is_elsewhere)
            && !doom.is_owed(hierarchy)?
            && top.is_some_and(|top| super::segments::exists(top, index)))
    }

    /// The map entry that a node claims on this PV.
    pub fn claim(&self, node: &Node) -> Option<MapEntry> {
        let segment = node.segment()?;
        let (index, version) = (segment.address.index, segment.version);
        let entry =
            MapEntry { index, uid: node.uid, records: node.records(), version, digest: None };
        (segment.address.pv == self.meta.pv && index >= self.meta.floor).then_some(entry)
    }

    /// Enters a segment in the map, unless its index is another's. Its digest lasts while its
    /// version does.
    pub fn map(&self, entry: &MapEntry) -> Result<()> {
        let MapEntry { index, uid, records, version, .. } = *entry;
        self.db
            .prepare_cached("DELETE FROM volume_map WHERE uid = ? AND idx != ?")?
            .execute([uid, index])?;
        let sql = "INSERT INTO volume_map VALUES (?1, ?2, ?3, ?4, NULL) ON CONFLICT (idx) DO UPDATE
            SET records = ?3, version = ?4, digest = iif(version = ?4, digest, NULL) WHERE uid = ?2";
        self.db.prepare_cached(sql)?.execute([index, uid, records.0, version])?;
        Ok(())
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

    /// Drops what was deleted while this PV was away, where the marker has since been dropped.
    fn drop_unknown(&self, from: &Connection) -> Result<()> {
        NodeRow::each(&self.db, "", [], |row| match NodeRow::get(from, row.uid)? {
            Some(_) => Ok(()),
            None => self.forget(row.uid),
        })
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
    pub fn entries(&self, first: u64, limit: u32, undigested_only: bool) -> Result<Vec<MapEntry>> {
        let mut query = self.db.prepare_cached(match undigested_only {
            true => {
                "SELECT * FROM volume_map WHERE digest IS NULL AND idx >= ? ORDER BY idx LIMIT ?"
            }
            false => "SELECT * FROM volume_map WHERE idx >= ? ORDER BY idx LIMIT ?",
        })?;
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
