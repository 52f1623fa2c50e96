//! Chores: work on a drive that a crash must not forget.

use std::collections::BTreeSet;

use super::Store;
use crate::model::Key;
use crate::model::error::Result;
use crate::store::redo::RowKey;
use crate::store::tables::{Chore, Task};

impl Store {
    pub fn set_chore(&mut self, pv: Key, task: Task, id: u64, owed: bool) {
        self.note_chore(Chore { pv, task, id }, owed.then(Vec::new));
    }

    /// Enters a chore with its note, or with none strikes it off.
    pub fn note_chore(&mut self, chore: Chore, note: Option<Vec<u8>>) {
        let stamp = self.tick();
        self.changes.chores.insert(chore, (stamp, note));
        self.touch(RowKey::Chore(chore));
    }

    /// A chore's note, if the chore is owed.
    pub fn chore_note(&self, chore: Chore) -> Result<Option<Vec<u8>>> {
        match self.changes.chores.get(&chore) {
            Some((_, note)) => Ok(note.clone()),
            None if chore.id >= self.committed.next_id => Ok(None),
            None => chore.note(&self.db),
        }
    }

    pub fn has_pending_chore(&self, pv: Key, task: Task) -> bool {
        let all = Chore { pv, task, id: 0 }..=Chore { pv, task, id: u64::MAX };
        self.changes.chores.range(all).any(|(_, (_, note))| note.is_some())
    }

    pub fn has_chore(&self, pv: Key, task: Task, id: u64) -> Result<bool> {
        Ok(self.chore_note(Chore { pv, task, id })?.is_some())
    }

    pub fn chores(&self, pv: Key, task: Task) -> Result<BTreeSet<u64>> {
        let mut ids = BTreeSet::from_iter(Chore::ids(&self.db, pv, task, u32::MAX)?);
        let pending = Chore { pv, task, id: 0 }..=Chore { pv, task, id: u64::MAX };
        for (chore, (_, note)) in self.changes.chores.range(pending) {
            match note {
                Some(_) => ids.insert(chore.id),
                None => ids.remove(&chore.id),
            };
        }
        Ok(ids)
    }

    /// Up to `limit` chores whose commit is durable, and that are still owed.
    pub fn durable_chores(&self, pv: Key, task: Task, limit: u32) -> Result<Vec<u64>> {
        let mut ids = Chore::ids(&self.db, pv, task, limit)?;
        ids.retain(|&id| !self.changes.chores.contains_key(&Chore { pv, task, id }));
        Ok(ids)
    }

    /// The notes that a crash would find, even those that have been struck off since.
    pub fn durable_notes(&self, pv: Key, task: Task) -> Result<Vec<Vec<u8>>> {
        let ids = Chore::ids(&self.db, pv, task, u32::MAX)?.into_iter();
        ids.filter_map(|id| Chore { pv, task, id }.note(&self.db).transpose()).collect()
    }
}
