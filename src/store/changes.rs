//! Changes that are in memory and not yet in `hierarchy.db`.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use foldhash::HashMap;
use rusqlite::Connection;

use super::footprints::Footprint;
use super::pasts;
use super::rows::{NodeRow, RecordRow, Stamped};
use super::tables::{Branch, Chore, Usage};
use crate::model::error::Result;
use crate::model::node::Node;
use crate::model::{Key, Stamp, Uid};

#[derive(Clone)]
pub struct NodeChange {
    pub node: Arc<Node>,
    pub deleted: bool,
    pub urgency: Urgency,
}

/// Which of an LV's PVs are woken for a change. The others take it when they next have work.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Urgency {
    /// Those that have its bytes. For a directory's counts and times that is none.
    Holders,
    /// Also the two that hold every directory.
    Witnesses,
    All,
}

/// `None` removes the branch.
type BranchChange = (Stamp, Option<Arc<Branch>>);

/// Each entry has the stamp of its last change, which tells whether a commit covered it.
#[derive(Clone, Default)]
pub struct Changes {
    pub nodes: BTreeMap<Uid, (Stamp, NodeChange)>,
    /// By parent and slot.
    pub branches: BTreeMap<(Uid, u64), BranchChange>,
    /// The parent, the slot and the carrier for each place of the pasts among `nodes`.
    pub pasts: BTreeSet<(Uid, u64, Uid)>,
    pub records: BTreeMap<(String, String), (Stamp, RecordRow)>,
    /// Each with its note while it is owed.
    pub chores: BTreeMap<Chore, (Stamp, Option<Vec<u8>>)>,
    pub usage: HashMap<Key, (Stamp, Usage)>,
    pub footprints: HashMap<u64, (Stamp, Footprint)>,
    /// What the nodes and records take.
    pub bytes: u64,
}

fn size_of_row(row: &RecordRow) -> u64 {
    row.body.as_ref().map_or(0, String::len) as u64
}

impl Changes {
    pub fn len(&self) -> usize {
        let rows = self.nodes.len() + self.branches.len() + self.records.len();
        rows + self.chores.len() + self.usage.len() + self.footprints.len()
    }

    pub fn put_node(&mut self, stamp: Stamp, mut change: NodeChange) {
        let earlier = self.nodes.get(&change.node.uid).map(|(_, it)| it.urgency);
        change.urgency = change.urgency.max(earlier.unwrap_or(Urgency::Holders));
        self.bytes += change.node.footprint();
        let places = change.node.past.iter().flat_map(|past| pasts::places(past));
        self.pasts.extend(places.map(|(parent, slot, _)| (parent, slot, change.node.uid)));
        let replaced = self.nodes.insert(change.node.uid, (stamp, change));
        self.bytes -= replaced.map_or(0, |(_, change)| change.node.footprint());
    }

    pub fn put_record(&mut self, stamp: Stamp, row: RecordRow) {
        self.bytes += size_of_row(&row);
        let replaced = self.records.insert((row.kind.clone(), row.key.clone()), (stamp, row));
        self.bytes -= replaced.map_or(0, |(_, row)| size_of_row(&row));
    }

    pub fn write(&self, db: &Connection) -> Result<()> {
        for (stamp, NodeChange { node, deleted, .. }) in self.nodes.values() {
            match deleted {
                true => NodeRow::vacated(node.uid, node.lv, node.is_shared(), *stamp).write(db)?,
                false => NodeRow::new(node, *stamp).write(db)?,
            }
            if *deleted { pasts::strike(db, node)? } else { pasts::enter(db, node)? }
        }
        for (&(parent, slot), (_, branch)) in &self.branches {
            match branch {
                Some(branch) => branch.write(db)?,
                None => Branch::delete(db, parent, slot)?,
            }
        }
        self.records.values().try_for_each(|(_, row)| row.write(db))?;
        self.chores.iter().try_for_each(|(chore, (_, note))| chore.write(db, note.as_deref()))?;
        self.footprints.iter().try_for_each(|(&id, (_, footprint))| footprint.write(db, id))?;
        self.usage.iter().try_for_each(|(&pv, (_, usage))| usage.write(db, pv))
    }

    /// Forgets what a commit up to `stamp` has made durable.
    pub fn retain_after(&mut self, stamp: Stamp) {
        self.nodes.retain(|_, entry| entry.0 > stamp);
        self.pasts.retain(|(.., carrier)| self.nodes.contains_key(carrier));
        self.branches.retain(|_, entry| entry.0 > stamp);
        self.records.retain(|_, entry| entry.0 > stamp);
        self.chores.retain(|_, entry| entry.0 > stamp);
        self.usage.retain(|_, entry| entry.0 > stamp);
        self.footprints.retain(|_, entry| entry.0 > stamp);
        let nodes = self.nodes.values().map(|(_, change)| change.node.footprint());
        self.bytes = nodes.chain(self.records.values().map(|(_, row)| size_of_row(row))).sum();
    }
}
