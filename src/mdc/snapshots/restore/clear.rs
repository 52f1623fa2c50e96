//! The first pass of a restore: deleting what differs from the snapshot.

use super::{Restore, SLICE, Visit, has_bytes_of, is_exempt, stands_for};
use crate::hierarchy::paths::Tether;
use crate::hierarchy::{directory, quota};
use crate::model::Uid;
use crate::model::error::{Cause, Result};
use crate::model::node::Node;
use crate::site::state::State;

impl Restore<'_> {
    /// Deletes all under a directory that is not as the snapshot has it.
    pub(super) fn clear(&mut self, top: Visit) -> Result<()> {
        let (mut visits, mut tether) = (vec![top], Tether::default());
        while !visits.is_empty() {
            self.stage(|this, state| {
                tether.pull(state, &mut visits, |visit| visit.dir)?;
                let mut visit = visits.remove(visits.len() - 1);
                let page = state.entries(visit.dir, visit.after, SLICE)?;
                if page.is_empty() {
                    return this.leave_cleared(state, &visit);
                }
                let mut inside = None;
                for (link, live) in page {
                    visit.after = link.slot;
                    inside = this.clear_entry(
                        state,
                        visit.dir,
                        visit.then.as_deref(),
                        &link.name,
                        &live,
                    )?;
                    if inside.is_some() {
                        break;
                    }
                }
                visits.extend([visit].into_iter().chain(inside));
                Ok(())
            })?;
        }
        Ok(())
    }

    /// Gives the visit that a directory needs.
    pub(super) fn clear_entry(
        &mut self,
        state: &mut State,
        dir: Uid,
        then: Option<&Node>,
        name: &[u8],
        live: &Node,
    ) -> Result<Option<Visit>> {
        self.done += 1;
        let version =
            then.map(|then| state.child_at(then.uid, name, self.at)).transpose()?.flatten();
        if is_exempt(live) {
            return Ok(None);
        }
        if live.is_directory() {
            let then = version.map(|it| it.was().clone()).filter(|then| stands_for(live, then));
            return Ok(Some(Visit { dir: live.uid, then, after: 0 }));
        }
        if version.is_some_and(|version| version.0.uid == live.uid) {
            return Ok(None);
        }
        match state.version_at(live.uid, self.undo)? {
            Some(saved) if has_bytes_of(live, saved.was()) => {
                directory::remove(state, self.system(), dir, name)?;
            }
            Some(_) => _ = self.sparing.insert(dir),
            // It is as if it had been made after the restore.
            None => {}
        }
        Ok(None)
    }

    fn leave_cleared(&mut self, state: &mut State, visit: &Visit) -> Result<()> {
        let Some(dir) = state.find_node(visit.dir)?.filter(|dir| !is_exempt(dir)) else {
            return Ok(());
        };
        let is_sparing = self.sparing.contains(&dir.uid);
        self.sparing.extend(is_sparing.then_some(dir.parent));
        let Some(then) = &visit.then else {
            let Some(link) = dir.links.first() else { return Ok(()) };
            return match directory::remove(state, self.system(), link.parent, &link.name) {
                // It has a master directory in it, or something that was made just now.
                Err(error) if error.cause == Cause::NotEmpty => Ok(()),
                other => other.map(drop),
            };
        };
        self.cleared.extend((dir.uid == then.uid && !is_sparing).then_some(dir.uid));
        match (dir.quota(), then.quota()) {
            (Some(now), Some(had)) if now.taken > had.taken => {
                quota::reinstate(state, &dir, had.taken, None).map(drop)
            }
            (Some(_), None) if dir.class == state.node(dir.parent)?.class => {
                quota::dissolve(state, &dir)
            }
            _ => Ok(()),
        }
    }
}
