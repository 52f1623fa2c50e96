//! Branches: the names in directories, each checked against its node as it is used.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::Store;
use crate::model::Uid;
use crate::model::error::{Error, Result, error};
use crate::model::node::{Link, Node};
use crate::model::past::is_shown;
use crate::store::redo::RowKey;
use crate::store::rows::number;
use crate::store::tables::Branch;

impl Store {
    pub fn put_branch(&mut self, branch: Branch) {
        let link = branch.link.clone();
        self.set_name(&link, Some(branch.uid));
        let entry = (self.counters.stamp, Some(Arc::new(branch)));
        self.changes.branches.insert((link.parent, link.slot), entry);
        self.touch(RowKey::Branch(link.parent, link.slot));
    }

    pub fn remove_branch(&mut self, link: &Link, uid: Uid) {
        // In an exchange, or with a duplicate, the name is another node's and stays.
        let holder = self.uids_named(link.parent, &link.name).unwrap_or_default();
        self.set_name(link, holder.into_iter().find(|&other| other != uid));
        self.changes.branches.insert((link.parent, link.slot), (self.counters.stamp, None));
        self.touch(RowKey::Branch(link.parent, link.slot));
    }

    fn set_name(&mut self, link: &Link, uid: Option<Uid>) {
        let stamp = self.tick();
        self.names.entry(link.parent).or_default().insert(link.name.clone(), (stamp, uid));
        self.feed.publish(|touched| touched.names.push(link.clone()));
    }

    /// Whom the branches of one name point at, unchecked. More than one is damage.
    pub fn uids_named(&self, parent: Uid, name: &[u8]) -> Result<Vec<Uid>> {
        if let Some((_, uid)) = self.names.get(&parent).and_then(|names| names.get(name)) {
            return Ok(uid.iter().copied().collect());
        }
        if parent >= self.committed.next_id {
            return Ok(Vec::new());
        }
        let mut query =
            self.db.prepare_cached("SELECT uid FROM branch WHERE parent = ? AND name = ?")?;
        let uids = query.query_map((parent, name), |row| Ok(number(row, 0)))?;
        Ok(uids.collect::<Result<_, _>>()?)
    }

    /// Looks a name up, and checks the branch against its node.
    pub fn child(&self, parent: Uid, name: &[u8]) -> Result<Option<Arc<Node>>> {
        if is_shown(parent) {
            return self.shown_child(parent, name);
        }
        let node = match self.uids_named(parent, name)?[..] {
            [] => return Ok(None),
            [uid] => self.find_node(uid)?.filter(|node| bears_name(node, parent, name)),
            _ => None,
        };
        node.map(Some).ok_or_else(|| damaged_directory(parent))
    }

    /// The node that a listed branch names, checked against it.
    pub fn follow(&self, branch: &Branch) -> Result<Arc<Node>> {
        let node = self.find_node(branch.uid)?.filter(|node| branch.agrees_with(node));
        node.ok_or_else(|| damaged_directory(branch.link.parent))
    }

    /// About `limit` entries above slot `after`, each checked against its branch.
    pub fn entries(&self, dir: Uid, after: u64, limit: usize) -> Result<Vec<(Link, Arc<Node>)>> {
        if is_shown(dir) {
            return self.shown_entries(dir, after, limit);
        }
        let page = self.branches(dir, after, limit)?.into_iter();
        page.map(|branch| self.follow(&branch).map(|node| (branch.link, node))).collect()
    }

    /// Up to `limit` branches of a directory, in slot order, above slot `after`.
    pub fn branches(&self, parent: Uid, mut after: u64, limit: usize) -> Result<Vec<Branch>> {
        let mut found = Vec::new();
        while found.len() < limit && after < i64::MAX as u64 {
            let mut page = BTreeMap::new();
            let clause = "WHERE parent = ? AND slot > ? ORDER BY slot LIMIT ?";
            Branch::each(&self.db, clause, (parent, after, limit), |branch| {
                page.insert(branch.link.slot, branch);
                Ok(())
            })?;
            let last = page.keys().next_back().filter(|_| page.len() == limit);
            let mut end = last.copied().unwrap_or(u64::MAX).max(after + 1);
            let mut added = 0;
            for (&(_, slot), (_, branch)) in
                self.changes.branches.range((parent, after + 1)..=(parent, end))
            {
                match branch {
                    Some(branch) => drop(page.insert(slot, Branch::clone(branch))),
                    None => drop(page.remove(&slot)),
                }
                added += usize::from(branch.is_some());
                if added == limit {
                    end = slot;
                    break;
                }
            }
            found.extend(page.into_values().take_while(|branch| branch.link.slot <= end));
            after = end;
        }
        found.truncate(limit);
        Ok(found)
    }
}

fn bears_name(node: &Node, parent: Uid, name: &[u8]) -> bool {
    node.links.iter().any(|link| link.parent == parent && link.name == name)
}

pub fn damaged_directory(uid: Uid) -> Error {
    error!(Damaged(uid), "directory {uid} has a damaged branch"; "run `ringvol salvage`")
}
