//! Removing the files of segments that are gone, once the commit that dropped them is durable.

use std::sync::Arc;

use super::renames;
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

/// Frees at once what was deleted on an LV, because a write has found no room.
pub fn reap_now(site: &Site, lv: Key) -> Result<bool> {
    site.commit()?;
    let pvs: Vec<Arc<Online>> = site.state().online_of(lv).cloned().collect();
    let mut freed = false;
    for pv in pvs.iter().filter(|pv| !pv.drive.is_stalled()) {
        if reap(site, pv).unwrap_or(false) {
            freed = true;
            let _ = pv.refresh();
        }
    }
    Ok(freed)
}

/// The same, and asks each PV how much room it has now.
pub fn take_stock(site: &Site, lv: Key) -> Result<()> {
    reap_now(site, lv)?;
    let pvs: Vec<Arc<Online>> = site.state().online_of(lv).cloned().collect();
    pvs.iter().filter(|pv| !pv.drive.is_stalled()).for_each(|pv| drop(pv.refresh()));
    Ok(())
}
