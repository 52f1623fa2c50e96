//! Keeping the footprints in step with the nodes.
//!
//! They are sums of what the nodes say. So one that cannot be read counts as 0 until a salvage.

use super::Store;
use crate::model::Uid;
use crate::model::node::Node;
use crate::store::footprints::{Footprint, holder_id, share};
use crate::store::redo::RowKey;

impl Store {
    pub fn footprint(&self, id: u64) -> Footprint {
        let pending = self.changes.footprints.get(&id).map(|entry| entry.1);
        pending.unwrap_or_else(|| Footprint::get(&self.db, id).unwrap_or_default())
    }

    /// Changes one term of a sum.
    pub fn correct_footprint(&mut self, id: u64, old: Footprint, new: Footprint) {
        if id != 0 && old != new {
            let entry = (self.tick(), self.footprint(id).with(old, new));
            self.changes.footprints.insert(id, entry);
            self.touch(RowKey::Footprint(id));
        }
    }

    /// Adds to what is under a quota, or takes from it, and has its holder's sum follow.
    pub fn add_footprint(&mut self, cell: Uid, bytes: i64) {
        let old = self.footprint(cell);
        let node = |uid| self.find_node(uid).ok().flatten();
        let limit = node(cell).and_then(|node| Some(node.quota()?.limit)).unwrap_or_default();
        let master = self.payers(cell).ok().flatten().and_then(|(_, master)| node(master));
        let bytes = old.bytes.saturating_add_signed(bytes);
        let (excess, holder) =
            (bytes.saturating_sub(share(limit)), master.map_or(old.holder, |it| holder_id(&it)));
        let new = Footprint { bytes, excess, holder };
        if new != old {
            let entry = (self.tick(), new);
            self.changes.footprints.insert(cell, entry);
            self.touch(RowKey::Footprint(cell));
            self.correct_footprint(old.holder, old, Footprint::default());
            self.correct_footprint(new.holder, Footprint::default(), new);
        }
    }

    /// The directory whose quota a node is under. One that has a quota is under its own.
    pub fn cell_of(&self, node: &Node) -> Option<Uid> {
        match node.quota() {
            Some(_) => Some(node.uid),
            None => Some(self.payers(node.parent).ok()??.0),
        }
    }

    /// It follows the change itself. `None` is a node that is not there.
    pub(super) fn move_footprint(&mut self, old: Option<&Node>, new: Option<&Node>) {
        let terms = |node: &Node| {
            let holder = node.master().map(|_| holder_id(node));
            (node.footprint(), node.parent, node.quota().map(|quota| quota.limit), holder)
        };
        if old.map(terms) == new.map(terms) {
            return;
        }
        let [from, to] =
            [old, new].map(|node| Some((self.cell_of(node?)?, node?.footprint().cast_signed())));
        match (from, to) {
            (Some((from, had)), Some((to, has))) if from == to => self.add_footprint(to, has - had),
            _ => {
                from.inspect(|&(cell, had)| self.add_footprint(cell, -had));
                to.inspect(|&(cell, has)| self.add_footprint(cell, has));
            }
        }
        // What was under a quota that has ended goes to the one above.
        if let Some(old) =
            old.filter(|old| old.quota().is_some() && new.is_none_or(|new| new.quota().is_none()))
        {
            let rest = self.footprint(old.uid).bytes.cast_signed();
            self.add_footprint(old.uid, -rest);
            to.inspect(|&(cell, _)| self.add_footprint(cell, rest));
        }
    }
}
