//! Removing the files of segments that are gone, once the commit that dropped them is durable.

use std::sync::Arc;

use super::{renames, sync};
use crate::model::Key;
use crate::model::error::Result;
use crate::site::Site;
use crate::site::online::Online;
use crate::store::tables::Task;

const REAPED_AT_ONCE: usize = 20_000;

/// Removes doomed files of one PV. Tells whether there were any.
pub fn reap(site: &Site, pv: &Online) -> Result<bool> {
    let state = site.state();
    let mut doomed = state.durable_chores(pv.key, Task::Remove, REAPED_AT_ONCE as u32)?;
    if doomed.is_empty() {
        return Ok(false);
    }
    // A rename's note is committed with the doom of what it displaced, so it is looked for second.
    let held = renames::displaced_files(&state, pv)?;
    drop(state);
    doomed.retain(|index| !held.contains(index));
    pv.segments.remove(doomed.clone())?;
    let mut state = site.state();
    doomed.iter().for_each(|&index| state.set_chore(pv.key, Task::Remove, index, false));
    if doomed.len() == REAPED_AT_ONCE {
        pv.wake();
    }
    Ok(!doomed.is_empty())
}

/// Frees at once what was deleted on an LV, because a write has found no room, and finds how much
/// there is. Where a PV has refused the write, only that one is asked.
pub fn take_stock(site: &Site, lv: Key, refuser: Option<Key>) -> Result<()> {
    site.commit()?;
    let pvs: Vec<Arc<Online>> = site.state().online_of(lv).cloned().collect();
    // A PV that fails here is reported by its keeper.
    for pv in pvs.iter().filter(|pv| !pv.drive.is_stalled()) {
        let (has_freed, is_asked) =
            (reap(site, pv).unwrap_or(false), refuser.is_none_or(|it| it == pv.key));
        if is_asked {
            // ext4 counts blocks twice while it writes them back.
            let _ = sync::sync_pv(site, pv.key);
        }
        if is_asked || has_freed {
            let _ = pv.refresh();
        }
    }
    Ok(())
}
