//! Nodes. Storing one keeps its branches, its PV's usage and its footprint in step with it.

use std::sync::Arc;

use foldhash::HashSet;

use super::{Store, damaged_directory};
use crate::model::error::{Result, error};
use crate::model::node::{Link, Node};
use crate::model::past::is_shown;
use crate::model::{ROOT_UID, Uid};
use crate::store::changes::{NodeChange, Urgency};
use crate::store::redo::RowKey;
use crate::store::rows::NodeRow;
use crate::store::tables::Branch;

/// A longer chain of parents is taken for a cycle.
const MAX_CHAIN: usize = 100_000;

impl Store {
    pub fn find_node(&self, uid: Uid) -> Result<Option<Arc<Node>>> {
        if is_shown(uid) {
            return self.find_shown(uid);
        }
        if let Some((_, change)) = self.changes.nodes.get(&uid) {
            return Ok((!change.deleted).then(|| change.node.clone()));
        }
        if let Some(node) = self.caches.node(uid) {
            return Ok(Some(node));
        }
        let Some(row) = NodeRow::get(&self.db, uid)? else { return Ok(None) };
        Ok(row.decode()?.map(Arc::new).inspect(|node| self.caches.keep_node(node)))
    }

    pub fn node(&self, uid: Uid) -> Result<Arc<Node>> {
        self.find_node(uid)?.ok_or_else(|| error!(NotFound, "no such file or directory"))
    }

    /// The committed row, sound or not.
    pub fn stored_node(&self, uid: Uid) -> Result<Option<NodeRow>> {
        NodeRow::get(&self.db, uid)
    }

    /// Changes a copy of a node, and stores it if `change` succeeds.
    pub fn update(
        &mut self,
        uid: Uid,
        change: impl FnOnce(&mut Node) -> Result<()>,
    ) -> Result<Arc<Node>> {
        let old = self.node(uid)?;
        let mut node = Node::clone(&old);
        change(&mut node)?;
        Ok(self.replace(Some(&old), node))
    }

    /// Stores `node`, and keeps the past of `old` if a snapshot sees that. `old` is the node that
    /// branches and usage reflect now, if any.
    pub fn replace(&mut self, old: Option<&Node>, mut node: Node) -> Arc<Node> {
        if node.past.is_some() || old.is_some_and(|old| old.looks_like(&node)) {
            return self.put_node(old, node);
        }
        if let Some(old) = old.filter(|old| self.is_in_view(old)) {
            return self.put_with_past(old, node);
        }
        let has_arrived = old.is_none_or(|old| old.links != node.links);
        if has_arrived && node.history.since < self.latest_view(&node) {
            node.history.since = self.tick();
        }
        self.put_node(old, node)
    }

    /// Stores `node` as it is, with no regard to snapshots.
    pub fn put_node(&mut self, old: Option<&Node>, node: Node) -> Arc<Node> {
        let node = Arc::new(node);
        self.caches.keep_node(&node);
        self.record_change(
            old,
            NodeChange { node: node.clone(), deleted: false, urgency: urgency(old, Some(&node)) },
        );
        node
    }

    pub fn remove_node(&mut self, node: &Arc<Node>) {
        self.caches.forget_node(node.uid);
        self.counters.deletions += 1;
        self.record_change(
            Some(node),
            NodeChange { node: node.clone(), deleted: true, urgency: urgency(Some(node), None) },
        );
    }

    /// The nearest node at or above `uid` that `wanted` accepts.
    pub fn nearest(
        &self,
        uid: Uid,
        mut wanted: impl FnMut(&Node) -> bool,
    ) -> Result<Option<Arc<Node>>> {
        let mut at = uid;
        for _ in 0..MAX_CHAIN {
            match self.find_node(at)? {
                Some(node) if wanted(&node) => return Ok(Some(node)),
                Some(node) if node.uid != ROOT_UID => at = node.parent,
                _ => return Ok(None),
            }
        }
        Err(damaged_directory(uid))
    }

    /// The nearest directory at or above `dir` that has a quota, and the nearest master directory.
    pub fn payers(&self, dir: Uid) -> Result<Option<(Uid, Uid)>> {
        if let Some(payers) = self.caches.payers(dir) {
            return Ok(Some(payers));
        }
        let (mut cell, mut known) = (None, None);
        let top = self.nearest(dir, |node| {
            cell = cell.or(node.quota().map(|_| node.uid));
            known = self.caches.payers(node.uid);
            known.is_some() || node.master().is_some()
        })?;
        let payers = match (known, top) {
            (Some((above, master)), _) => Some((cell.unwrap_or(above), master)),
            (None, Some(master)) => Some((cell.unwrap_or(master.uid), master.uid)),
            (None, None) => cell.map(|cell| (cell, cell)),
        };
        if let Some(payers) = payers.filter(|_| self.node(dir).is_ok_and(|it| it.is_directory())) {
            self.caches.keep_payers(dir, payers);
        }
        Ok(payers)
    }

    fn record_change(&mut self, old: Option<&Node>, change: NodeChange) {
        let stamp = self.tick();
        let node = change.node.clone();
        let new = Some(&*node).filter(|_| !change.deleted);
        let [before, after] = [old, new].map(|node| node.map_or(&[][..], |node| &node.links));
        if before != after {
            self.move_branches(&node, before, after);
        }
        self.move_usage(old, new);
        if old.zip(new).is_some_and(|(old, new)| self.changes_payers(old, new)) {
            self.caches.forget_payers();
        }
        let access = |node: &Node| (node.mode, node.owner, node.group);
        let moved_or_restricted =
            old.is_some_and(|old| before != after || access(old) != access(&node));
        if node.acs().is_some()
            || moved_or_restricted && node.directory().is_some_and(|dir| dir.shared)
        {
            self.concerns_all = stamp;
        }
        let bytes = |node: &Node| node.segment().map(|segment| (segment.version, segment.checks));
        self.feed.publish(|touched| {
            touched.nodes.insert(node.uid);
            // The kernel keeps a directory's listing as it does a file's bytes.
            if node.is_directory()
                || old.is_some_and(|old| bytes(old) != bytes(&node) || old.flags != node.flags)
            {
                touched.contents.insert(node.uid);
            }
        });
        self.changes.put_node(stamp, change);
        self.touch(RowKey::Node(node.uid));
        self.move_footprint(old, new);
        self.move_held(old, new);
    }

    /// Whether what is under a directory may now be charged elsewhere.
    fn changes_payers(&self, old: &Node, new: &Node) -> bool {
        let roles = |node: &Node| (node.quota().is_some(), node.master().is_some());
        let above = |node: &Node| self.payers(node.parent).ok().flatten();
        let has_moved = old.parent != new.parent && new.master().is_none();
        new.is_directory()
            && (roles(old) != roles(new)
                || has_moved && (above(old).is_none() || above(old) != above(new)))
    }

    fn move_branches(&mut self, node: &Node, before: &[Link], after: &[Link]) {
        let [had, has] = [before, after].map(|links| links.iter().collect::<HashSet<&Link>>());
        for link in before.iter().filter(|link| !has.contains(link)) {
            self.remove_branch(link, node.uid);
        }
        for link in after.iter().filter(|link| !had.contains(link)) {
            self.put_branch(Branch::new(node, link));
        }
    }

    fn move_usage(&mut self, old: Option<&Node>, new: Option<&Node>) {
        let shares = |node: Option<&'_ Node>| -> Vec<_> {
            node.iter().flat_map(|node| node.holders().map(|pv| (pv, node.records()))).collect()
        };
        let (held, holds) = (shares(old), shares(new));
        if held == holds {
            return;
        }
        for (pv, records) in held {
            let mut usage = self.usage(pv);
            usage.remove(records);
            self.set_usage(pv, usage);
        }
        for (pv, records) in holds {
            let mut usage = self.usage(pv);
            usage.add(records);
            self.set_usage(pv, usage);
        }
    }
}

/// Which VTOCs should hear of a change at once.
fn urgency(old: Option<&Node>, new: Option<&Node>) -> Urgency {
    let standing = |node: &'_ Node| {
        let dir = node.directory()?;
        let quota = dir.quota.map(|it| (it.limit, it.taken, it.moved_down));
        let master = dir.master.as_ref().map(|it| (it.holder.clone(), it.copies));
        Some((
            node.mode,
            node.owner,
            node.group,
            node.class,
            node.flags,
            dir.entry_limit,
            dir.shared,
            quota,
            master,
        ))
    };
    match (old.filter(|old| old.is_directory()), new) {
        (Some(old), Some(new)) if old.links == new.links => {
            if standing(old) == standing(new) && old.xattrs == new.xattrs {
                Urgency::Holders
            } else {
                Urgency::Witnesses
            }
        }
        (Some(_), _) => Urgency::All,
        (None, _) if new.or(old).is_some_and(|node| node.segment().is_some()) => Urgency::Holders,
        (None, _) => Urgency::Witnesses,
    }
}
