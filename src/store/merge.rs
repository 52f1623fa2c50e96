//! Writing a witness's nodes into the hierarchy, with their branches and their PVs' usage.
//! The directories' counts and quotas need making again afterwards.

use foldhash::HashMap;
use rusqlite::{Connection, Statement};

use super::pasts;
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
        node.holders().for_each(|pv| self.usage.entry(pv).or_default().add(node.records()));
        pasts::enter(self.db, node)?;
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
            pasts::strike(self.db, &old)?;
            old.holders().for_each(|pv| self.usage.entry(pv).or_default().remove(old.records()));
        }
        row.write(self.db).map(|()| true)
    }

    pub fn finish(self) -> Result<()> {
        self.usage.iter().try_for_each(|(&pv, usage)| usage.write(self.db, pv))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::node::{Address, Body, Checks, Link, Segment};
    use crate::store::db::{self, Schema};

    /// What a witness may say of a file at some stamp: that it has a name and a length, or is gone.
    fn version(uid: u64, stamp: u64) -> NodeRow {
        if stamp.is_multiple_of(5) {
            return NodeRow::vacated(uid, 1, false, stamp);
        }
        let address = Address { pv: stamp % 2 + 1, index: uid };
        let segment = Segment {
            address,
            length: stamp * 4096,
            checks: Checks::Total(1),
            ..Segment::default()
        };
        let links = vec![Link { parent: 1, slot: stamp, name: stamp.to_string().into_bytes() }];
        NodeRow::new(&Node { parent: 1, links, ..Node::new(uid, 1, Body::Segment(segment)) }, stamp)
    }

    fn merged(rows: &[NodeRow]) -> (Vec<NodeRow>, Vec<Branch>, [Usage; 2]) {
        let folder = tempfile::tempdir().unwrap();
        let (path, mut found) = (folder.path().join("db"), None);
        let fill = |db: &Connection| {
            let mut merger = Merger::new(db)?;
            rows.iter().try_for_each(|row| merger.merge(row, row.sound().as_ref()).map(drop))?;
            merger.finish()?;
            let (mut branches, usage) = (Vec::new(), Usage::load(db)?);
            Branch::each(db, "", [], |branch| {
                branches.push(branch);
                Ok(())
            })?;
            let usage = [1, 2].map(|pv| usage.get(&pv).copied().unwrap_or_default());
            found = Some((NodeRow::select(db, "", [])?, branches, usage));
            Ok(())
        };
        db::create(&path, Schema::Hierarchy, fill).unwrap();
        found.unwrap()
    }

    #[test]
    fn the_highest_stamp_wins_whatever_the_order_and_however_often_it_is_heard() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut rows: Vec<NodeRow> =
            (1..60).map(|stamp| version(random.u64(20..30), stamp)).collect();
        let newest: HashMap<u64, NodeRow> = rows.iter().map(|row| (row.uid, row.clone())).collect();
        let expected = merged(&newest.into_values().collect::<Vec<_>>());
        for _ in 0..10 {
            rows.push(rows[random.usize(..rows.len())].clone());
            random.shuffle(&mut rows);
            assert_eq!(merged(&rows), expected);
        }
    }
}
