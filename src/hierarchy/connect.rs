//! The connection between a branch and its segment file, checked at each open.

use std::sync::Arc;
use std::time::Instant;

use super::paths::path_of;
use super::quota;
use crate::disk::vtoc::Vtoc;
use crate::model::Uid;
use crate::model::error::{Error, Result, error, fail};
use crate::model::node::{Address, Flags, Node};
use crate::model::size::Records;
use crate::model::time::Time;
use crate::registry::log::Severity;
use crate::registry::recovery::Retrieval;
use crate::site::Site;
use crate::site::online::{Backing, Online};
use crate::site::state::{Activity, State};
use crate::store::db::limit_cache;
use crate::store::tables::Task;

/// Whether a segment's bytes are on no PV: it awaits a reload or a retrieval.
pub fn is_absent(state: &State, node: &Node) -> bool {
    let is_void = |address: Address| {
        !state
            .pv(address.pv)
            .is_ok_and(|pv| pv.pack.as_ref().is_some_and(|pack| address.index >= pack.floor))
    };
    node.segment().is_some_and(|segment| node.flags.disconnected || is_void(segment.address))
}

/// Whether a segment's bytes are absent or damaged, so that only a dump can give them.
pub fn is_lost(state: &State, node: &Node) -> bool {
    node.flags.damaged || is_absent(state, node)
}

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

/// Flags a segment whose bytes are lost or wrong, and queues it for retrieval.
pub fn flag(state: &mut State, uid: Uid, mark: impl FnOnce(&mut Flags)) -> Result<()> {
    state.update(uid, |node| {
        mark(&mut node.flags);
        Ok(())
    })?;
    let request = Retrieval { path: path_of(state, uid), entered: Time::now(), uid };
    state.put(&request);
    Ok(())
}

/// Takes a segment out of the retrieval queue.
pub fn withdraw_request(state: &mut State, uid: Uid) -> Result<()> {
    if let Some(request) = state.get::<Retrieval>(uid)? {
        state.delete(&*request);
    }
    Ok(())
}

/// Undoes [`flag`].
pub fn unflag(state: &mut State, uid: Uid) -> Result<()> {
    withdraw_request(state, uid)?;
    let cleared = state.update(uid, |node| {
        (node.flags.damaged, node.flags.disconnected) = (false, false);
        Ok(())
    });
    cleared.map(drop)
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

/// The next step for a segment that is flagged.
pub const RETRIEVE: &str =
    "an operator brings it back with `ringvol retrieve DIR -queued`; or delete it";

pub fn absent_error(node: &Node) -> Error {
    match node.flags.disconnected {
        true => error!(Offline, "connection failure: its segment file is gone"; "{RETRIEVE}"),
        false => error!(Offline, "it is not loaded yet: its drive was lost";
    "an operator loads it with `ringvol reload DIR`"),
    }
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
