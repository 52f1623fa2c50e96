//! Writing a witness's nodes into the hierarchy, with their branches and their PVs' usage.
//! The directories' counts and quotas need making again afterwards.

use foldhash::HashMap;
use rusqlite::{Connection, Statement};

use super::rows::{NodeRow, Stamped};
use super::tables::{Branch, Chore, Task, Usage};
use crate::model::Key;
use crate::model::error::Result;
use crate::model::node::Node;

pub struct Merger<'a> {
    db: &'a Connection,
    add_node: Statement<'a>,
    put_branch: Statement<'a>,
    usage: HashMap<Key, Usage>,
}

impl<'a> Merger<'a> {
    /// The caller holds a transaction until after [`Self::finish`].
    pub fn new(db: &'a Connection) -> Result<Self> {
        Ok(Self {
            db,
            add_node: db.prepare("INSERT OR IGNORE INTO node VALUES (?, ?, ?, ?, ?, ?, ?)")?,
            put_branch: db.prepare(Branch::PUT)?,
            usage: Usage::load(db)?,
        })
    }

    /// Writes a row, unless the hierarchy has one as new. Tells whether it did.
    pub fn merge(&mut self, row: &NodeRow, node: Option<&Node>) -> Result<bool> {
        let NodeRow { uid, lv, pv, shared, stamp, body, checksum } = row;
        let is_new = self.add_node.execute((uid, lv, pv, shared, stamp, body, checksum))? > 0;
        if !is_new && !self.supersede(row)? {
            return Ok(false);
        }
        let Some(node) = node else { return Ok(true) };
        for link in &node.links {
            self.put_branch.execute(Branch::columns(link, node.uid, Some(node.kind())))?;
        }
        if let Some(segment) = node.segment() {
            self.usage.entry(segment.address.pv).or_default().add(node.records());
        }
        if node.is_unlinked() {
            Chore { pv: 0, task: Task::Unlinked, id: node.uid }.write(self.db, Some(&[]))?;
        }
        Ok(true)
    }

    /// Puts `row` in the place of an older or damaged one.
    fn supersede(&mut self, row: &NodeRow) -> Result<bool> {
        let held = NodeRow::get(self.db, row.uid)?.filter(NodeRow::is_intact);
        if held.as_ref().is_some_and(|held| held.stamp >= row.stamp || held.lv != row.lv) {
            return Ok(false);
        }
        if let Some(old) = held.and_then(|held| held.sound()) {
            old.links
                .iter()
                .try_for_each(|link| Branch::delete(self.db, link.parent, link.slot))?;
            if let Some(segment) = old.segment() {
                self.usage.entry(segment.address.pv).or_default().remove(old.records());
            }
        }
        row.write(self.db).map(|()| true)
    }

    pub fn finish(self) -> Result<()> {
        self.usage.iter().try_for_each(|(&pv, usage)| usage.write(self.db, pv))
    }
}
