//! Which of a segment's copies count.
//!
//! Every current copy has all that was acknowledged. So one that misses a change stops being current,
//! and the next `fsync` waits until that is committed.

use std::collections::BTreeSet;

use super::State;
use crate::model::copies::Copies;
use crate::model::error::Result;
use crate::model::node::{Address, Node, Segment};
use crate::model::{Key, Uid};
use crate::site::open_files::Provisional;
use crate::store::tables::{Chore, Task};

/// What becomes of a copy that is no longer current.
#[derive(Clone, Copy, PartialEq)]
pub enum Fate {
    /// Its file stays, to catch up later.
    Stale,
    Removed,
    /// It has no file of its own to remove.
    Missing,
}

impl State {
    /// Whether an address is on a drive that has since been replaced or given up.
    pub fn is_void(&self, address: Address) -> bool {
        !self
            .pv(address.pv)
            .is_ok_and(|pv| pv.pack.as_ref().is_some_and(|pack| address.index >= pack.floor))
    }

    pub fn is_in_reach(&self, address: Address) -> bool {
        !self.is_void(address) && self.find_online(address.pv).is_some()
    }

    /// A current copy, and if there is one, a copy in reach.
    pub fn best_copy(&self, segment: &Segment) -> Address {
        let in_reach = segment.current().find(|&it| self.is_in_reach(it));
        in_reach
            .or_else(|| segment.current().find(|&it| !self.is_void(it)))
            .unwrap_or(segment.address)
    }

    pub fn wanted_copies(&self, node: &Node) -> Copies {
        self.copies_under(node.past.as_ref().map_or(node.parent, |past| past.master))
    }

    /// How many copies a directory's master directory asks for. One with no holder goes by its volume.
    pub fn copies_under(&self, dir: Uid) -> Copies {
        let wanted = || {
            let top = self.node(self.payers(dir).ok()??.1).ok()?;
            match top.master()? {
                master if master.holder.is_some() => Some(master.copies),
                _ => Some(self.lv(top.lv).ok()?.copies),
            }
        };
        wanted().unwrap_or_default()
    }

    /// Asks for a segment to be given the copies that it should have; with 0, for all on the LV.
    pub fn request_mending(&mut self, lv: Key, uid: Uid) {
        self.set_chore(lv, Task::Mend, uid, true);
        self.mending_due.insert(lv);
        self.mending_requests += u64::from(uid == 0);
    }

    /// A count by which a survey can tell whether another was asked for meanwhile.
    pub fn mending_requests(&self) -> u64 {
        self.mending_requests
    }

    /// Has the requests that wait on an LV looked at again.
    pub fn retry_mending(&mut self, lv: Key) {
        self.mending_due.insert(lv);
    }

    pub fn take_mending_due(&mut self) -> BTreeSet<Key> {
        std::mem::take(&mut self.mending_due)
    }

    /// Stops counting on a copy, if another current one is in reach. Tells whether it did.
    pub fn demote(&mut self, uid: Uid, address: Address, fate: Fate) -> Result<bool> {
        let node = self.node(uid)?;
        let segment = node.as_segment()?;
        let has_other = segment.current().any(|it| it != address && self.is_in_reach(it));
        if !has_other || segment.on(address.pv) != Some(address) {
            return Ok(false);
        }
        let is_void = self.is_void(address);
        let node = self.update(uid, |node| {
            let segment = node.segment_mut()?;
            segment.forget(address);
            segment.stale.extend((fate == Fate::Stale && !is_void).then_some(address));
            Ok(())
        })?;
        if fate == Fate::Removed && !is_void {
            self.set_chore(address.pv, Task::Remove, address.index, true);
        }
        self.files.disconnect(uid, address.pv);
        for task in [Task::Created, Task::Changing] {
            self.set_chore(address.pv, task, uid, false);
        }
        if fate != Fate::Removed {
            self.set_chore(node.lv, Task::Mend, uid, true);
            self.mending_due.extend(self.find_online(address.pv).map(|pv| pv.lv));
        }
        self.hand_over_rename(uid, address.pv, node.as_segment()?)?;
        self.make_vital(uid, node.as_segment()?);
        Ok(true)
    }

    /// Has even an `fdatasync` of a segment wait for all that is pending now to be committed.
    pub fn make_vital(&mut self, uid: Uid, segment: &Segment) {
        let now = self.counters().stamp;
        for address in segment.current() {
            self.files.activity_mut(uid, address).into_iter().for_each(|it| it.vital = now);
        }
    }

    /// A provisional rename that waited on one copy waits on another, unless that is durable.
    fn hand_over_rename(&mut self, uid: Uid, from: Key, segment: &Segment) -> Result<()> {
        let Some(rename) = self.files.provisional(uid).filter(|it| it.pv == from) else {
            return Ok(());
        };
        let chore = |pv| Chore { pv, task: Task::Renamed, id: uid };
        let heir = segment.current().find(|&it| self.files.activity(uid, it).is_some());
        let note = self.chore_note(chore(from))?;
        self.note_chore(chore(from), None);
        heir.inspect(|heir| self.note_chore(chore(heir.pv), note));
        self.files.set_provisional(uid, heir.map(|heir| Provisional { pv: heir.pv, ..rename }));
        Ok(())
    }
}
