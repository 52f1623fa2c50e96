//! Handing a segment's files from one node to another, with all that is in flight on them.

use super::State;
use crate::model::Uid;
use crate::model::error::Result;
use crate::model::node::Segment;
use crate::store::tables::Task;

impl State {
    /// Moves the chores, the activity and the open files of a segment that `from` has had.
    pub fn hand_over_work(&mut self, from: Uid, to: Uid, segment: &Segment) -> Result<()> {
        let lv = self.node(to)?.lv;
        if self.has_chore(lv, Task::Mend, from)? {
            self.request_mending(lv, to);
        }
        if let Some(rename) = self.files.provisional(from) {
            self.files.set_provisional(from, None);
            self.set_chore(rename.pv, Task::Renamed, from, false);
        }
        for address in segment.holdings() {
            for task in [Task::Created, Task::Changing] {
                let is_owed = self.has_chore(address.pv, task, from)?;
                if is_owed || self.has_chore(address.pv, task, to)? {
                    self.set_chore(address.pv, task, from, false);
                    self.set_chore(address.pv, task, to, is_owed);
                }
            }
        }
        self.files.hand_over(from, to, segment, self.store.counters.stamp);
        Ok(())
    }

    /// Notes that a past no longer needs blocks of its base. They may be overwritten only once
    /// that is committed.
    pub fn note_kept(&mut self) {
        self.last_kept = self.counters().stamp;
    }

    pub fn has_uncommitted_keeping(&self) -> bool {
        self.last_kept > self.committed_stamp()
    }

    pub fn request_purge(&mut self) {
        self.is_purge_due = true;
    }

    pub fn take_purge_due(&mut self) -> bool {
        std::mem::take(&mut self.is_purge_due)
    }
}
