//! Recording what a segment holds, and that it is changing.

use std::sync::Arc;

use crate::hierarchy::quota;
use crate::model::error::Result;
use crate::model::node::{Checks, Node};
use crate::model::size::Records;
use crate::model::{Key, Uid};
use crate::segments::Contents;
use crate::site::open_files::{Activity, Backing};
use crate::site::state::State;
use crate::store::tables::Task;

/// Records what a segment's file holds, and charges the difference whatever the limit.
pub fn set_contents(
    state: &mut State,
    uid: Uid,
    contents: Contents,
    also: impl FnOnce(&mut Node),
) -> Result<Arc<Node>> {
    let old = state.node(uid)?;
    let had = Contents::of(old.as_segment()?);
    if had.length != contents.length
        || had.checks != contents.checks && had.checks != Checks::Pending
    {
        state.preserve(uid)?;
    }
    // A past is charged for the blocks that it holds.
    if old.past.is_none() {
        quota::charge(state, old.parent, old.records(), Records::for_length(contents.length))?;
    }
    state.update(uid, |node| {
        also(node);
        let segment = node.segment_mut()?;
        (segment.length, segment.checks, segment.holes) =
            (contents.length, contents.checks, contents.holes);
        Ok(())
    })
}

/// Charges a segment for the length that it is about to have.
pub fn set_length(
    state: &mut State,
    uid: Uid,
    length: u64,
    also: impl FnOnce(&mut Node),
) -> Result<Arc<Node>> {
    let old = Contents::of(state.node(uid)?.as_segment()?);
    let checks =
        if old.checks == Checks::NoFile && length > 0 { Checks::Pending } else { old.checks };
    set_contents(state, uid, Contents { length, checks, ..old }, also)
}

/// Gives a segment a new version, by which dumps know that its bytes have changed.
pub fn new_version(state: &mut State) -> impl FnOnce(&mut Node) + use<> {
    let version = state.tick();
    move |node| node.segment_mut().into_iter().for_each(|segment| segment.version = version)
}

/// A segment's activity. If it has none, one begins, with the chore that covers a crash.
pub fn begin<'s>(
    state: &'s mut State,
    uid: Uid,
    backing: &Backing,
    task: Task,
) -> &'s mut Activity {
    let address = backing.address();
    if state.files().activity(uid, address).is_none() {
        end(state, address.pv, uid);
        state.set_chore(address.pv, task, uid, true);
        let activity = Activity::new(backing.clone(), task, state.counters().stamp);
        state.files_mut().begin_activity(uid, activity);
    }
    backing.pv.wake();
    state.files_mut().activity_mut(uid, address).expect("it has just been begun")
}

/// Ends the activity that a segment has on a PV.
pub fn end(state: &mut State, pv: Key, uid: Uid) {
    if let Some(activity) = state.files_mut().end_activity(pv, uid) {
        state.set_chore(pv, activity.task, uid, false);
        confirm_rename(state, pv, uid);
    }
}

/// Makes a segment's provisional rename final.
pub fn confirm_rename(state: &mut State, pv: Key, uid: Uid) {
    if state.files().provisional(uid).is_some_and(|rename| rename.pv == pv) {
        state.files_mut().set_provisional(uid, None);
        state.set_chore(pv, Task::Renamed, uid, false);
        // Until this is committed, a crash may still undo the rename.
        if let Some(segment) = state.node(uid).ok().as_ref().and_then(|node| node.segment()) {
            state.make_vital(uid, segment);
        }
    }
}
