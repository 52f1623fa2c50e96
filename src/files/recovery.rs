//! What is done to a PV's segments as it enters service, in proportion to what was active there.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use foldhash::HashMap;

use super::connect::{self, Extent, Survival};
use super::handle::Handle;
use super::renames::{self, Note};
use super::{intake, relocate, sync};
use crate::disk::drive::FAN_BITS;
use crate::disk::vtoc::Vtoc;
use crate::hierarchy::access::Actor;
use crate::hierarchy::loss::is_absent;
use crate::hierarchy::paths::path_of;
use crate::model::error::{Cause, Result};
use crate::model::node::Checks;
use crate::model::{Key, Uid};
use crate::registry::log::Severity;
use crate::site::Site;
use crate::site::call::Call;
use crate::site::online::Online;
use crate::site::state::State;
use crate::store::tables::{CRASH_GAP, Task};

/// How many segments are given their first checksums between two seals.
const UPGRADED_AT_ONCE: usize = 2048;

/// Dooms the files that no commit came to name. The PV must not be in service yet.
pub fn doom_garbage(site: &Site, pv: &Online) -> Result<()> {
    let scratch = site.state().chores(pv.key, Task::Scratch)?;
    let gaps = site.state().chores(pv.key, Task::Gap)?;
    let mut garbage = scratch.clone();
    for &first in &gaps {
        let gap = first..first + CRASH_GAP;
        for &fan in pv.segments.fans()?.range(gap.start >> FAN_BITS..=gap.end >> FAN_BITS) {
            let indexes = pv.segments.list_fan(fan)?.into_iter().map(|file| file.index);
            garbage.extend(indexes.filter(|index| gap.contains(index)));
        }
    }
    let mut state = site.state();
    scratch.into_iter().for_each(|index| state.set_chore(pv.key, Task::Scratch, index, false));
    gaps.into_iter().for_each(|first| state.set_chore(pv.key, Task::Gap, first, false));
    garbage.into_iter().for_each(|index| state.set_chore(pv.key, Task::Remove, index, true));
    Ok(())
}

/// Finds what became of the segments that were changing when these PVs of an LV last left service.
/// They come together, so that no copy is taken to be behind only because it is not in service yet.
pub fn recover(site: &Arc<Site>, lv: Key, pvs: &[Arc<Online>]) -> Result<()> {
    pvs.iter().try_for_each(|pv| intake::recover(site, pv))?;
    let mut state = site.state();
    for pv in pvs {
        if state.has_chore(pv.key, Task::Unsalvaged, 0)? {
            state.counters_mut().salvage_due = true;
        }
    }
    drop(state);
    let survivals = connect_active(site, pvs)?;
    let mut renamed = Vec::new();
    let siblings = site.state().pvs_of(lv)?;
    for pv in siblings
        .iter()
        .map(|pv| pv.key)
        .filter(|&pv| !survivals.is_empty() || pvs.iter().any(|it| it.key == pv))
    {
        let uids = site.state().chores(pv, Task::Renamed)?;
        let is_settled =
            |uid: &Uid| survivals.contains_key(uid) || pvs.iter().any(|it| it.key == pv);
        renamed.extend(uids.into_iter().filter(is_settled).map(|uid| (pv, uid)));
    }
    for &(pv, uid) in &renamed {
        site.stage(|state| {
            let Some(note) = Note::read(state, pv, uid)? else { return Ok(()) };
            let has_survived = |it: &Survival| {
                site.resuming.load(Relaxed) || it.is_whole || it.sealed_version >= note.edited
            };
            if survivals.get(&uid).is_some_and(|it| !it.as_ref().is_some_and(has_survived)) {
                undo_rename(site, state, uid, &note);
            }
            Ok(())
        })?;
    }
    if renamed.is_empty() {
        return Ok(());
    }
    connect_active(site, pvs)?;
    // What has survived may be in the host's cache alone, and the notes are needed until it is not.
    if pvs.iter().all(|pv| sync::settle(site, pv, true).is_ok()) {
        let mut state = site.state();
        renamed.into_iter().for_each(|(pv, uid)| state.set_chore(pv, Task::Renamed, uid, false));
    }
    Ok(())
}

/// Undoes the provisional renames of a PV whose drive is being given up.
pub fn undo_all_renames(site: &Site, state: &mut State, pv: Key) -> Result<()> {
    for uid in state.chores(pv, Task::Renamed)? {
        if let Some(note) = Note::read(state, pv, uid)?
            .filter(|_| state.node(uid).is_ok_and(|it| is_absent(state, &it)))
        {
            undo_rename(site, state, uid, &note);
        }
    }
    Ok(())
}

/// Undoes a provisional rename. If the directories no longer allow that, it says so in the log.
fn undo_rename(site: &Site, state: &mut State, uid: Uid, note: &Note) {
    if let Err(error) = renames::undo(state, Actor::system(&site.owner), uid, note) {
        let path = path_of(state, uid);
        state.report(
            Severity::Error,
            format!(
                "{path} did not survive a crash whole, and its rename cannot be undone: {error}"
            ),
        );
    }
}

/// For each segment that has a chore, what has survived of it, if anything. Its copies are made to agree.
fn connect_active(site: &Arc<Site>, pvs: &[Arc<Online>]) -> Result<HashMap<Uid, Option<Survival>>> {
    let mut survivals = HashMap::default();
    for (pv, task) in pvs.iter().flat_map(|pv| [(pv, Task::Created), (pv, Task::Changing)]) {
        let uids = site.state().chores(pv.key, task)?;
        for uid in uids {
            let mut state = site.state();
            let node = state.node(uid).ok().filter(|node| !is_absent(&state, node));
            if !node.is_some_and(|node| {
                node.segment().is_some_and(|s| s.has_file() && s.current_on(pv.key).is_some())
            }) {
                state.set_chore(pv.key, task, uid, false);
                continue;
            }
            drop(state);
            let handle = Handle::pin(site, uid)?;
            let turn = handle.segment.take_turn()?;
            let is_first = handle.segment.backing().is_none();
            // One that cannot be opened keeps its chore, and fails whoever next opens it.
            let survival = connect::open(site, &handle.segment, Extent::All).ok().flatten();
            if is_first {
                survivals.entry(uid).or_insert(survival);
            }
            drop(turn);
            for &stale in &handle.node()?.as_segment()?.stale {
                // If this fails it stays stale, and is mended in the background.
                let _ = relocate::revive(&handle, stale, |_| site.check_running());
            }
        }
    }
    Ok(survivals)
}

/// Gives block checksums to the segments on a PV that format 1 wrote, or that were adopted.
pub fn upgrade(site: &Arc<Site>, pv: &Online) -> Result<()> {
    let (call, total) = (Call::own(site, "checksums"), site.state().usage(pv.key).segments);
    pv.upgrade_due.store(false, Relaxed);
    let (mut done, mut is_complete) = (0, true);
    Vtoc::open(&pv.drive)?.each_entry(|entry| {
        site.check_running().and_then(|()| pv.check_in_service())?;
        let node = site
            .state()
            .node(entry.uid)
            .ok()
            .filter(|node| !node.flags.damaged && !node.flags.disconnected);
        if !node.is_some_and(|node| {
            node.segment()
                .is_some_and(|s| s.checks == Checks::Pending && s.address.index == entry.index)
        }) {
            return Ok(());
        }
        let connected = Handle::pin(site, entry.uid).and_then(|handle| {
            let _turn = handle.segment.take_turn()?;
            connect::connect(site, &handle.segment, Extent::Mapped(entry))
        });
        is_complete &= !connected.is_err_and(|error| error.cause != Cause::NotFound);
        done += 1;
        call.progress("files", done as u64, total)?;
        if done % UPGRADED_AT_ONCE == 0 { sync::settle(site, pv, false) } else { Ok(()) }
    })?;
    if is_complete && !pv.upgrade_due.load(Relaxed) {
        site.state().set_chore(pv.key, Task::Upgrade, 0, false);
    }
    Ok(())
}
