//! The present state of the hierarchy and the registry: pending changes over committed rows.
//!
//! A change touches memory only, so it cannot fail half way.

mod branches;
mod chores;
mod footprints;
mod history;
mod nodes;
mod records;
mod views;

use foldhash::HashMap;
use rusqlite::Connection;

pub use self::branches::damaged_directory;
pub use self::views::Version;
use super::cache::Caches;
use super::changes::Changes;
use super::db;
use super::feed::Feed;
use super::redo::{Redo, RowKey};
use super::snapshots::Viewpoint;
use super::tables::{Counters, Usage};
use crate::model::error::Result;
use crate::model::{Key, Stamp, Uid};

type Names = HashMap<Uid, HashMap<Vec<u8>, (Stamp, Option<Uid>)>>;

/// The changes and counters at one moment: what a commit writes.
pub struct Batch {
    pub changes: Changes,
    pub counters: Counters,
}

/// A moment that the store can be taken back to, as long as nothing is committed meanwhile.
pub struct Mark(Batch, Names);

pub struct Store {
    db: Connection,
    changes: Changes,
    /// `changes.branches` again, by name.
    names: Names,
    usage: HashMap<Key, Usage>,
    pub counters: Counters,
    committed: Counters,
    caches: Caches,
    pub feed: Feed,
    /// The stamp of the last change that concerns every volume's VTOC.
    concerns_all: Stamp,
    /// What is kept in view with no record: for a dump, and for snapshots that are being taken.
    viewpoints: Vec<Viewpoint>,
    pub redo: Option<Redo>,
}

impl Store {
    pub fn new(db: Connection) -> Result<Self> {
        let counters: Counters = db::read_meta(&db)?;
        Ok(Self {
            usage: Usage::load(&db)?,
            db,
            changes: Changes::default(),
            names: Names::default(),
            committed: counters.clone(),
            counters,
            caches: Caches::default(),
            feed: Feed::default(),
            concerns_all: 0,
            viewpoints: Vec::new(),
            redo: None,
        })
    }

    pub fn tick(&mut self) -> Stamp {
        self.counters.stamp += 1;
        self.counters.stamp
    }

    pub fn fresh_id(&mut self) -> u64 {
        self.counters.next_id += 1;
        self.counters.next_id - 1
    }

    /// Notes that a row is being changed.
    fn touch(&mut self, key: RowKey) {
        let stamp = self.counters.stamp;
        self.redo.iter_mut().for_each(|redo| redo.note(key.clone(), stamp));
    }

    /// Has all that is pending outlive this process, though not a power cut.
    pub fn entrust(&mut self) -> Result<()> {
        self.redo.as_mut().map_or(Ok(()), |redo| redo.log(&self.changes, &self.counters))
    }

    pub fn pending(&self) -> usize {
        self.changes.len() + usize::from(self.counters != self.committed)
    }

    /// About how many bytes of memory the pending changes take.
    pub fn pending_bytes(&self) -> u64 {
        self.changes.bytes
    }

    /// The counters as of the last commit.
    pub fn committed(&self) -> &Counters {
        &self.committed
    }

    /// Whether a pending change concerns every volume's VTOC.
    pub fn concerns_all(&self) -> bool {
        self.concerns_all > self.committed.stamp
    }

    pub fn batch(&self) -> Batch {
        Batch { changes: self.changes.clone(), counters: self.counters.clone() }
    }

    /// Notes that `batch` is durable.
    pub fn acknowledge(&mut self, batch: &Batch) {
        let stamp = batch.counters.stamp;
        self.changes.retain_after(stamp);
        self.redo.iter_mut().for_each(|redo| redo.retain_after(stamp));
        self.names.retain(|_, names| {
            names.retain(|_, entry| entry.0 > stamp);
            !names.is_empty()
        });
        self.committed = batch.counters.clone();
    }

    pub fn mark(&self) -> Mark {
        Mark(self.batch(), self.names.clone())
    }

    pub fn has_changed_since(&self, mark: &Mark) -> bool {
        self.counters != mark.0.counters
    }

    /// Takes back all that has changed since `mark`.
    pub fn roll_back(&mut self, mark: Mark) -> Result<()> {
        if !self.has_changed_since(&mark) {
            return Ok(());
        }
        let Mark(Batch { changes, counters }, names) = mark;
        (self.changes, self.names) = (changes, names);
        // Ids and stamps are not handed out twice, even those of work that was undone.
        let Counters { stamp, next_id, .. } = self.counters;
        self.counters = Counters { stamp, next_id, ..counters };
        self.forget_caches()
    }

    /// Goes on with a database that has the same rows, and gives the old connection back.
    pub fn reconnect(&mut self, db: Connection) -> Connection {
        std::mem::replace(&mut self.db, db)
    }

    /// Needed after the database was written directly.
    pub fn forget_caches(&mut self) -> Result<()> {
        self.caches = Caches::default();
        self.usage = Usage::load(&self.db)?;
        self.usage.extend(self.changes.usage.iter().map(|(&pv, entry)| (pv, entry.1)));
        Ok(())
    }

    pub fn usage(&self, pv: Key) -> Usage {
        self.usage.get(&pv).copied().unwrap_or_default()
    }

    pub fn set_usage(&mut self, pv: Key, usage: Usage) {
        let stamp = self.tick();
        self.usage.insert(pv, usage);
        self.changes.usage.insert(pv, (stamp, usage));
        self.touch(RowKey::Usage(pv));
    }
}
