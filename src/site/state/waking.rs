//! Which PVs a commit wakes. One that it does not concern stays idle.

use std::collections::BTreeSet;

use super::State;
use crate::model::{Key, ROOT_LV};
use crate::registry::volumes::{Lv, Pv, Witnesses};
use crate::store::changes::Urgency;
use crate::store::live::Batch;
use crate::store::rows::Record;
use crate::store::tables::Task;

impl State {
    pub(super) fn wake_concerned(&self, batch: &Batch) {
        if self.store.concerns_all() {
            return self.online.values().for_each(|pv| pv.wake());
        }
        let (mut lvs, mut pvs) = (BTreeSet::<(Key, Urgency)>::new(), BTreeSet::new());
        for (_, change) in batch.changes.nodes.values() {
            let node = &change.node;
            pvs.extend(node.holders());
            lvs.insert((node.lv, change.urgency));
            if node.lv == ROOT_LV || node.is_shared() {
                lvs.insert((ROOT_LV, Urgency::All));
            }
        }
        for (_, row) in batch.changes.records.values() {
            let urgency = if [Lv::KIND, Pv::KIND].contains(&&*row.kind) {
                Urgency::All
            } else {
                Urgency::Witnesses
            };
            lvs.extend([(row.lv, urgency), (ROOT_LV, Urgency::All)]);
        }
        for (chore, (_, note)) in &batch.changes.chores {
            match (chore.task, note) {
                (Task::Remove, Some(_)) => drop(pvs.insert(chore.pv)),
                // The files that it held back may be on any PV of the volume.
                (Task::Renamed, None) => {
                    let siblings =
                        self.pv(chore.pv).into_iter().flat_map(|pv| self.online_of(pv.lv));
                    let has_doomed = |pv: &Key| {
                        self.durable_chores(*pv, Task::Remove, 1).is_ok_and(|it| !it.is_empty())
                    };
                    pvs.extend(siblings.map(|pv| pv.key).filter(has_doomed));
                }
                _ => {}
            }
        }
        for pv in pvs {
            match self.find_online(pv) {
                Some(pv) => pv.wake(),
                // Then others must remember what was deleted from it.
                None => lvs.extend(self.pv(pv).map(|pv| (pv.lv, Urgency::Witnesses))),
            }
        }
        for (lv, urgency) in lvs.into_iter().filter(|&(_, urgency)| urgency > Urgency::Holders) {
            let witnesses: Witnesses = self.get_or_default(lv).unwrap_or_default();
            let concerned = self
                .online_of(lv)
                .filter(|pv| urgency == Urgency::All || witnesses.includes(pv.key));
            concerned.for_each(|pv| pv.wake());
        }
    }
}
