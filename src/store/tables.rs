//! The tables that only `hierarchy.db` has: branches, PV usage, chores and the site's counters.

use rusqlite::{Connection, OptionalExtension, Params};
use serde::{Deserialize, Serialize};
use uuid::Uuid;

use super::rows::{NodeRow, Stamped, bytes, number};
use crate::model::error::Result;
use crate::model::node::{Kind, Link, Node};
use crate::model::size::Records;
use crate::model::{Key, Stamp, Uid};

/// How far the counters jump after a crash: past anything used and not committed.
pub const CRASH_GAP: u64 = 1 << 24;
/// How far they jump when history was lost: past anything that an absent drive may have seen.
pub const EPOCH_GAP: u64 = 1 << 32;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Counters {
    pub site: Uuid,
    /// Changes when the hierarchy is rebuilt. A VTOC of another epoch may know more than it does.
    pub epoch: Uuid,
    /// Changes when rows arrive under old stamps, which an incremental dump would miss.
    pub lineage: Uuid,
    pub stamp: Stamp,
    /// The next uid, VTOC index or volume key.
    pub next_id: u64,
    /// Deletion markers up to this stamp may have been dropped.
    pub horizon: Stamp,
    /// Deletion markers made since then.
    pub deletions: u64,
    /// Set while the site is open for changes; found set, it tells of an unclean stop.
    pub running: bool,
    /// The hierarchy was lost and awaits `salvage`.
    pub lost: bool,

    /// A witness has been merged, so counts and quotas must be made again.
    pub recount_due: bool,
    /// There was an unclean stop, and no salvage has finished since.
    pub salvage_due: bool,
    /// Set while a dumped site is taking this one over: the site that the root label may still name.
    pub reconstructing: Option<Uuid>,
    /// The unit that the site was reconstructed from.
    pub origin: Option<Uuid>,
    /// The stamp from which the counter jumped after the last unclean stop.
    pub crashed_at: Stamp,
}

impl Counters {
    pub fn new(site: Uuid) -> Self {
        Self {
            site,
            epoch: Uuid::new_v4(),
            lineage: Uuid::new_v4(),
            next_id: 16,
            ..Self::default()
        }
    }

    /// Moves past what another witness has used.
    pub fn pass(&mut self, stamp: Stamp, next_id: u64) {
        self.stamp = self.stamp.max(stamp);
        self.next_id = self.next_id.max(next_id);
    }

    /// Starts a history that drives may be ahead of.
    pub fn begin_epoch(&mut self) {
        (self.epoch, self.lineage) = (Uuid::new_v4(), Uuid::new_v4());
        // Two histories that start from one dump must not give one uid and version to different bytes.
        let gap = |random: u64| EPOCH_GAP + random % EPOCH_GAP;
        let (one, other) = Uuid::new_v4().as_u64_pair();
        self.pass(self.stamp + gap(one >> 32), self.next_id + gap(other));
    }
}

/// One name in a directory.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Branch {
    pub link: Link,
    pub uid: Uid,
    pub kind: Option<Kind>,
}

impl Branch {
    pub(super) const PUT: &str = "REPLACE INTO branch VALUES (?, ?, ?, ?, ?)";

    pub fn new(node: &Node, link: &Link) -> Self {
        Self { link: link.clone(), uid: node.uid, kind: Some(node.kind()) }
    }

    /// Whether `node` bears this branch out.
    pub fn agrees_with(&self, node: &Node) -> bool {
        self.kind == Some(node.kind()) && node.links.contains(&self.link)
    }

    /// Visits the branches that a fixed SQL `clause` selects.
    pub fn each(
        db: &Connection,
        clause: &'static str,
        params: impl Params,
        mut visit: impl FnMut(Self) -> Result<()>,
    ) -> Result<()> {
        let mut query = db.prepare_cached(&format!("SELECT * FROM branch {clause}"))?;
        let mut rows = query.query(params)?;
        while let Some(row) = rows.next()? {
            let name = bytes(row, 2).unwrap_or_default();
            let link = Link { parent: number(row, 0), slot: number(row, 1), name };
            visit(Self {
                link,
                uid: number(row, 3),
                kind: Kind::from_mode(number(row, 4) as u32),
            })?;
        }
        Ok(())
    }

    pub fn write(&self, db: &Connection) -> Result<()> {
        db.prepare_cached(Self::PUT)?.execute(Self::columns(&self.link, self.uid, self.kind))?;
        Ok(())
    }

    /// The parameters of [`Self::PUT`].
    pub(super) fn columns(link: &Link, uid: Uid, kind: Option<Kind>) -> impl Params {
        (link.parent, link.slot, &link.name, uid, kind.map_or(0, Kind::format))
    }

    pub fn parents_of_duplicates(db: &Connection) -> Result<Vec<Uid>> {
        let mut query =
            db.prepare("SELECT parent FROM branch GROUP BY parent, name HAVING count(*) > 1")?;
        Ok(query.query_map([], |row| Ok(number(row, 0)))?.collect::<Result<_, _>>()?)
    }

    pub fn delete(db: &Connection, parent: Uid, slot: u64) -> Result<()> {
        db.prepare_cached("DELETE FROM branch WHERE parent = ? AND slot = ?")?
            .execute([parent, slot])?;
        Ok(())
    }
}

/// Empties the hierarchy and the registry.
pub fn clear(db: &Connection) -> Result<()> {
    let tables = ["node", "branch", "record", "usage", "chore", "footprint", "past", "past_branch"];
    Ok(db.execute_batch(&tables.map(|table| format!("DELETE FROM {table};")).concat())?)
}

/// Drops the deletion markers that no copy needs, and gives their pages back.
pub fn drop_markers(db: &Connection, horizon: Stamp) -> Result<usize> {
    let dropped = db.execute("DELETE FROM node WHERE body IS NULL AND stamp <= ?", [horizon])?;
    db.pragma_query(None, "incremental_vacuum", |_| Ok(()))?;
    Ok(dropped)
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Usage {
    pub records: Records,
    pub segments: u64,
}

impl Usage {
    pub fn add(&mut self, records: Records) {
        self.records += records;
        self.segments += 1;
    }

    pub fn remove(&mut self, records: Records) {
        (self.records, self.segments) = (self.records - records, self.segments.saturating_sub(1));
    }

    /// Makes the table say what the nodes do.
    pub fn recount(db: &Connection) -> Result<()> {
        let mut usage = foldhash::HashMap::<Key, Self>::default();
        NodeRow::each(db, "WHERE pv != 0", [], |row| {
            for node in row.sound().into_iter() {
                node.holders().for_each(|pv| usage.entry(pv).or_default().add(node.records()));
            }
            Ok(())
        })?;
        db.execute("DELETE FROM usage", [])?;
        usage.iter().try_for_each(|(&pv, usage)| usage.write(db, pv))
    }

    pub fn load(db: &Connection) -> Result<foldhash::HashMap<Key, Self>> {
        let mut query = db.prepare_cached("SELECT * FROM usage")?;
        let rows = query.query_map([], |row| {
            Ok((
                number(row, 0),
                Self { records: Records(number(row, 1)), segments: number(row, 2) },
            ))
        })?;
        Ok(rows.collect::<Result<_, _>>()?)
    }

    pub fn write(&self, db: &Connection, pv: Key) -> Result<()> {
        db.prepare_cached("REPLACE INTO usage VALUES (?, ?, ?)")?.execute([
            pv,
            self.records.0,
            self.segments,
        ])?;
        Ok(())
    }
}

/// What a chore's id is, and what is owed on it. The numbers are stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Task {
    /// A uid whose new segment file may not have reached the disk.
    Created = 1,
    /// A uid whose segment file may differ from its recorded length and version.
    Changing = 2,
    /// An index whose file is to be removed.
    Remove = 3,
    /// An index whose file is being filled, and is garbage after a crash.
    Scratch = 4,
    /// The first of the indexes that a crash left uncommitted.
    Gap = 5,
    /// A uid that has no name, and goes when it is closed. Kept under PV 0.
    Unlinked = 6,
    /// A uid that was renamed before its bytes were durable. Its note tells how to undo that.
    Renamed = 7,
    /// The PV may hold segments that have no block checksums yet. The id is 0.
    Upgrade = 8,
    /// A uid that may lack copies or have too many; with 0, any may. Kept under the LV's key.
    Mend = 9,
    /// A uid whose write-back has failed, until its writers have heard. Kept under PV 0.
    Failed = 10,
    /// The first index of some files that are being moved in from the host. Its note lists them.
    Adopt = 11,
    /// A uid whose bytes were on this PV's earlier drive, and may await a reload.
    Unloaded = 12,
    /// The salvage after a crash has not come to this PV yet. The id is 0.
    Unsalvaged = 13,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Chore {
    pub pv: Key,
    pub task: Task,
    pub id: u64,
}

impl Chore {
    pub fn ids(db: &Connection, pv: Key, task: Task, limit: u32) -> Result<Vec<u64>> {
        let mut query =
            db.prepare_cached("SELECT id FROM chore WHERE pv = ? AND task = ? LIMIT ?")?;
        let rows = query.query_map((pv, task as u8, limit), |row| Ok(number(row, 0)))?;
        Ok(rows.collect::<Result<_, _>>()?)
    }

    pub fn is_owed(&self, db: &Connection) -> Result<bool> {
        Ok(self.note(db)?.is_some())
    }

    pub fn note(&self, db: &Connection) -> Result<Option<Vec<u8>>> {
        let mut query =
            db.prepare_cached("SELECT note FROM chore WHERE pv = ? AND task = ? AND id = ?")?;
        let found = query.query_row((self.pv, self.task as u8, self.id), |row| Ok(bytes(row, 0)));
        Ok(found.optional()?.map(Option::unwrap_or_default))
    }

    /// Enters the chore with a note, which may be empty, or with none strikes it off.
    pub fn write(&self, db: &Connection, note: Option<&[u8]>) -> Result<()> {
        let Self { pv, task, id } = *self;
        match note {
            Some(note) => db
                .prepare_cached("REPLACE INTO chore VALUES (?, ?, ?, ?)")?
                .execute((pv, task as u8, id, note))?,
            None => db
                .prepare_cached("DELETE FROM chore WHERE pv = ? AND task = ? AND id = ?")?
                .execute((pv, task as u8, id))?,
        };
        Ok(())
    }
}
