//! The end of a node. Its file is removed only after the commit that dropped it is durable.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use super::access::Actor;
use super::{directory, quota};
use crate::files::connect::settle;
use crate::hierarchy::loss::is_absent;
use crate::model::error::Result;
use crate::model::node::Node;
use crate::model::size::Records;
use crate::model::{Key, Uid};
use crate::site::Site;
use crate::site::online::Online;
use crate::site::state::State;
use crate::store::tables::Task;

const REAPED_AT_ONCE: u32 = 20_000;

/// Ends a node that has no name, or if it is open, arranges for that at its last close.
pub fn drop_node(state: &mut State, node: &Arc<Node>) -> Result<()> {
    let is_open = state.open.contains_key(&node.uid);
    if is_open != state.has_chore(0, Task::Unlinked, node.uid)? {
        state.set_chore(0, Task::Unlinked, node.uid, is_open);
    }
    if is_open {
        return Ok(());
    }
    quota::charge(state, node.parent, node.records(), Records::ZERO)?;
    if let Some(segment) = node.segment() {
        if !is_absent(state, node) {
            state.set_chore(segment.address.pv, Task::Remove, segment.address.index, true);
        }
        settle(state, segment.address.pv, node.uid);
    }
    state.remove_node(node);
    Ok(())
}

/// Discards a nameless node and all that is under it, a slice at a time.
pub fn discard(site: &Site, top: Uid) -> Result<()> {
    let system = Actor::system(&site.owner);
    let mut path = vec![top];
    while let Some(&dir) = path.last() {
        let mut state = site.state();
        let page = state.branches(dir, 0, 256)?;
        for branch in &page {
            if !state.branches(branch.uid, 0, 1)?.is_empty() {
                path.push(branch.uid);
                break;
            }
            directory::remove(&mut state, system, dir, &branch.link.name)?;
        }
        if page.is_empty() {
            path.pop();
        }
        drop(state);
        site.pace()?;
    }
    let mut state = site.state();
    match state.find_node(top)?.filter(|node| node.is_unlinked()) {
        Some(node) => drop_node(&mut state, &node),
        None => {
            state.set_chore(0, Task::Unlinked, top, false);
            Ok(())
        }
    }
}

/// Removes the doomed files of one PV. Tells whether there were any.
pub fn reap(site: &Site, pv: &Online) -> Result<bool> {
    let doomed = site.state().durable_chores(pv.key, Task::Remove, REAPED_AT_ONCE)?;
    if doomed.is_empty() {
        return Ok(false);
    }
    doomed.iter().try_for_each(|&index| pv.drive.remove_segment(index))?;
    pv.drive.sync_names(&doomed)?;
    let mut state = site.state();
    doomed.iter().for_each(|&index| state.set_chore(pv.key, Task::Remove, index, false));
    Ok(true)
}

/// Frees at once what was deleted on an LV, because a write has found no room.
pub fn reap_now(site: &Site, lv: Key) -> Result<bool> {
    site.commit()?;
    let pvs: Vec<Arc<Online>> = site.state().online_of(lv).cloned().collect();
    let mut freed = false;
    for pv in pvs.iter().filter(|pv| !pv.retired.load(Relaxed)) {
        freed |= reap(site, pv).unwrap_or(false);
        let _ = pv.refresh();
    }
    Ok(freed)
}
