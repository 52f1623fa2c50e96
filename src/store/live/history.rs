//! Keeping the past of a node that a snapshot sees, and charging it to its master directory.

use std::sync::Arc;

use super::Store;
use crate::model::blocks::Blocks;
use crate::model::error::Result;
use crate::model::meter::Meter;
use crate::model::node::{Link, Node};
use crate::model::past::{Held, History, Past, SNAPSHOTS};
use crate::model::{Stamp, Uid};
use crate::store::snapshots::{FOOTPRINT, Snapshot, Viewpoint};

impl Store {
    /// A master directory's snapshots, oldest first.
    pub fn snapshots(&self, master: Uid) -> Result<Arc<[Snapshot]>> {
        if let Some(known) = self.caches.snapshots(master) {
            return Ok(known);
        }
        let mut all: Vec<Snapshot> = self.named(&master.to_string())?;
        all.sort_by_key(|snapshot| snapshot.stamp);
        let all: Arc<[Snapshot]> = all.into();
        self.caches.keep_snapshots(master, all.clone());
        Ok(all)
    }

    /// Adds a snapshot, or marks it deleted.
    pub fn put_snapshot(&mut self, snapshot: &Snapshot) -> Result<()> {
        let mut all = self.snapshots(snapshot.master)?.to_vec();
        let before = all.len();
        all.retain(|other| other.stamp != snapshot.stamp);
        if !snapshot.is_deleted {
            all.insert(all.partition_point(|other| other.stamp < snapshot.stamp), snapshot.clone());
        }
        self.put(snapshot);
        let growth = all.len() as i64 - before as i64;
        self.add_footprint(snapshot.master, growth * FOOTPRINT.cast_signed());
        self.caches.keep_snapshots(snapshot.master, all.into());
        let name = Link { parent: snapshot.master, slot: 0, name: SNAPSHOTS.into() };
        self.feed.publish(|touched| touched.names.push(name.clone()));
        Ok(())
    }

    /// Keeps this instant in view, for as long as the site is open or until [`Self::end_view`].
    pub fn begin_view(&mut self, master: Uid) -> Viewpoint {
        let viewpoint = Viewpoint { master, stamp: self.tick() };
        self.viewpoints.push(viewpoint);
        viewpoint
    }

    pub fn end_view(&mut self, viewpoint: Viewpoint) {
        self.viewpoints.retain(|&other| other != viewpoint);
    }

    /// The stamp of the latest view of a master directory, or with 0 of the site, before a stamp.
    pub fn view_before(&self, master: Uid, end: Stamp) -> Result<Stamp> {
        let passing = self.viewpoints.iter().filter(|it| it.master == master && it.stamp < end);
        let recorded = self.snapshots(master)?;
        let recorded = &recorded[..recorded.partition_point(|snapshot| snapshot.stamp < end)];
        Ok(passing.map(|it| it.stamp).chain(recorded.last().map(|it| it.stamp)).max().unwrap_or(0))
    }

    /// Whether a snapshot of a master directory, or with 0 a dump, sees a past.
    pub fn is_seen_from(&self, master: Uid, past: &Past) -> Result<bool> {
        Ok(past.is_seen_at(self.view_before(master, past.until)?))
    }

    /// The master directory that a node is in, or is. With none it is 0.
    pub fn master_of(&self, node: &Node) -> Uid {
        match (&node.past, node.master()) {
            (Some(past), _) => past.master,
            (_, Some(_)) => node.uid,
            _ => self.payers(node.parent).ok().flatten().map_or(0, |(_, master)| master),
        }
    }

    /// While its records cannot be read, any snapshot may be there.
    fn latest_snapshot(&self, master: Uid) -> Stamp {
        self.view_before(master, Stamp::MAX).unwrap_or(self.committed.stamp)
    }

    /// A dump has the rows from elsewhere, and needs only the files.
    pub(super) fn latest_view(&self, node: &Node) -> Stamp {
        let dumps = self.viewpoints.iter().filter(|it| it.master == 0 && node.segment().is_some());
        dumps.map(|it| it.stamp).fold(self.latest_snapshot(self.master_of(node)), Stamp::max)
    }

    /// Whether a snapshot or a dump sees a node as it is now.
    pub(super) fn is_in_view(&self, node: &Node) -> bool {
        node.past.is_none() && !node.is_unlinked() && node.history.since < self.latest_view(node)
    }

    /// Keeps the past of a file whose bytes are about to change, if that is still to do.
    pub fn preserve(&mut self, uid: Uid) -> Result<Arc<Node>> {
        let node = self.node(uid)?;
        Ok(if self.is_in_view(&node) {
            self.put_with_past(&node, Node::clone(&node))
        } else {
            node
        })
    }

    pub(super) fn put_with_past(&mut self, old: &Node, mut node: Node) -> Arc<Node> {
        let (uid, until, master) = (self.fresh_id(), self.tick(), self.master_of(old));
        let payer = if old.history.since < self.latest_snapshot(master) { master } else { 0 };
        let base = if old.segment().is_some_and(|it| it.length > 0) { old.uid } else { 0 };
        let past = Past {
            was: old.clone().into(),
            master,
            until,
            base,
            held: Blocks::default(),
            handed: 0,
        };
        let mut carrier = past.into_carrier(uid, payer);
        node.history = History { since: until, ..old.history };
        if base != 0 {
            node.history.lent_to = uid;
            if let Ok(Some(older)) = self.leaner(old) {
                carrier.history.lent_to = older.uid;
                let mut moved = Node::clone(&older);
                moved.past.iter_mut().for_each(|past| past.base = uid);
                self.put_node(Some(&older), moved);
            }
        }
        // In this order, since charging the carrier changes the master directory, which `node` may be.
        let node = self.put_node(Some(old), node);
        self.put_node(None, carrier);
        node
    }

    /// The carrier of the past that leans on a node.
    pub fn leaner(&self, node: &Node) -> Result<Option<Arc<Node>>> {
        if node.history.lent_to == 0 {
            return Ok(None);
        }
        let leans = |it: &Arc<Node>| it.past.as_ref().is_some_and(|past| past.base == node.uid);
        Ok(self.find_node(node.history.lent_to)?.filter(leans))
    }

    /// It follows the change itself. `None` is a node that is not there.
    pub(super) fn move_held(&mut self, old: Option<&Node>, new: Option<&Node>) {
        let term = |node: Option<&Node>| {
            node.filter(|it| it.past.is_some()).map(|it| (it.parent, Held::of(it)))
        };
        match (term(old), term(new)) {
            (Some((from, had)), Some((to, has))) if from == to => self.charge_held(to, had, has),
            (old, new) => {
                old.inspect(|&(from, had)| self.charge_held(from, had, Held::default()));
                new.inspect(|&(to, has)| self.charge_held(to, Held::default(), has));
            }
        }
    }

    /// A master directory that cannot be read is put right by the salvage that mends it.
    fn charge_held(&mut self, payer: Uid, old: Held, new: Held) {
        let Some(dir) = self.node(payer).ok().filter(|_| old != new) else { return };
        let mut charged = Node::clone(&dir);
        let Ok(directory) = charged.directory_mut() else { return };
        let adjust = |meter: &mut Meter| meter.set(meter.level() + new.records - old.records);
        if let (Some(quota), Some(master)) = (&mut directory.quota, &mut directory.master) {
            adjust(&mut quota.used);
            adjust(&mut master.used);
            master.held = master.held.with(old, new);
            self.put_node(Some(&dir), charged);
        }
    }
}
