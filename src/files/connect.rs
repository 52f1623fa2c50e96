//! The connection between a branch and its segment file, checked at each open.

use std::sync::Arc;
use std::time::Instant;

use crate::disk::vtoc::Vtoc;
use crate::hierarchy::loss::{absent_error, flag, is_absent};
use crate::hierarchy::paths::path_of;
use crate::hierarchy::quota;
use crate::model::Uid;
use crate::model::error::{Result, fail};
use crate::model::node::{Address, Node};
use crate::model::size::Records;
use crate::registry::log::Severity;
use crate::site::Site;
use crate::site::online::{Backing, Online};
use crate::site::state::{Activity, State};
use crate::store::db::limit_cache;
use crate::store::tables::Task;

/// Notes that a segment's bytes are changing, so that a crash from now on is looked into.
/// Returns the stamp that must be durable before an old file is written.
pub fn touch(state: &mut State, uid: Uid, address: Address, task: Task) -> u64 {
    if let Some(activity) =
        state.active.get_mut(&address.pv).and_then(|active| active.get_mut(&uid))
    {
        (activity.touched, activity.synced, activity.index) =
            (Instant::now(), false, address.index);
        return activity.noted;
    }
    state.set_chore(address.pv, task, uid, true);
    let noted = if task == Task::Created { 0 } else { state.counters.stamp };
    let activity =
        Activity { index: address.index, task, noted, touched: Instant::now(), synced: false };
    state.active.entry(address.pv).or_default().insert(uid, activity);
    noted
}

/// Ends what [`touch`] began.
pub fn settle(state: &mut State, pv: u64, uid: Uid) {
    if let Some(activity) = state.active.get_mut(&pv).and_then(|active| active.remove(&uid)) {
        state.set_chore(pv, activity.task, uid, false);
    }
}

/// Records a new length and version, and charges the difference whatever the limit.
pub fn set_length(
    state: &mut State,
    uid: Uid,
    length: u64,
    also: impl FnOnce(&mut Node),
) -> Result<Arc<Node>> {
    let (old, version) = (state.node(uid)?, state.tick());
    quota::charge(state, old.parent, old.records(), Records::for_length(length))?;
    state.update(uid, |node| {
        also(node);
        let segment = node.segment_mut()?;
        (segment.length, segment.version) = (length, version);
        Ok(())
    })
}

/// Takes a PV out of service if its label can no longer be read. Tells whether it is still there.
pub fn confirm_present(site: &Site, pv: &Online) -> bool {
    let Some(error) = pv.drive.label().err().filter(|error| !error.is_shortage()) else {
        return true;
    };
    let mut state = site.state();
    if state.find_online(pv.key).is_some_and(|held| std::ptr::eq(&*held, pv)) {
        let name = state.pv(pv.key).map_or(String::new(), |pv| pv.name.to_string());
        state.report(Severity::Error, format!("PV {name} has gone offline: {error}"));
    }
    state.take_offline(pv);
    false
}

/// Whose a VTOC index is, where the VTOC can say so without waiting.
#[inline(never)] // The benchmark finds the online checks by name.
fn holder(pv: &Online, index: u64) -> Option<Uid> {
    let mut checker = pv.checker.try_lock()?;
    let _keeper = pv.keeper.try_lock()?;
    if checker.is_none() {
        *checker = Vtoc::open(&pv.drive).ok().filter(|vtoc| limit_cache(&vtoc.db, 32).is_ok());
    }
    Some(checker.as_ref()?.entry(index).ok()??.uid)
}

/// Opens a segment's file. A lost file is flagged, and a wrong length corrected.
pub fn connect(site: &Site, uid: Uid, writable: bool) -> Result<Backing> {
    loop {
        let (pv, segment) = {
            let state = site.state();
            let node = state.node(uid)?;
            if is_absent(&state, &node) {
                return Err(absent_error(&node));
            }
            (state.online(node.as_segment()?.address.pv)?, node.as_segment()?.clone())
        };
        let index = segment.address.index;
        let opened = pv.drive.open_segment(index, writable);
        // A segment that never moved has its uid for an index, which proves whose the file is.
        let is_own = index == uid || holder(&pv, index).is_none_or(|holder| holder == uid);
        let length = match opened {
            Ok(Some((file, length))) if is_own && length == segment.length => {
                return Ok(Backing { file, pv, index });
            }
            Ok(Some((file, _))) if is_own && site.state().is_active(pv.key, uid) => {
                return Ok(Backing { file, pv, index });
            }
            _ if !confirm_present(site, &pv) => continue,
            Err(error) if error.is_shortage() => return Err(error),
            Err(error) => fail!(Offline, "its segment file cannot be opened: {error}"),
            Ok(found) => found.filter(|_| is_own).map(|(_, length)| length),
        };
        let mut state = site.state();
        if state.node(uid)?.segment() != Some(&segment) {
            continue;
        }
        let path = path_of(&state, uid);
        match length {
            Some(length) => {
                let text = format!(
                    "{path}: its length was {}, and is corrected to {length}",
                    segment.length
                );
                state.report(Severity::Error, text);
                correct_length(&mut state, uid, length)?;
            }
            None => {
                state.report(
                    Severity::Error,
                    format!("{path}: connection failure; queued for retrieval"),
                );
                flag(&mut state, uid, |flags| flags.disconnected = true)?;
            }
        }
    }
}

/// Takes a settled segment's length from its file. The version stays, so that its checksum and
/// its dumps still tell what it should hold.
pub fn correct_length(state: &mut State, uid: Uid, length: u64) -> Result<()> {
    let version = state.node(uid)?.as_segment()?.version;
    set_length(state, uid, length, |_| {})?;
    state.update(uid, |node| node.segment_mut().map(|segment| segment.version = version)).map(drop)
}
