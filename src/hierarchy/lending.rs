//! Passing whole files between live nodes and their pasts, so that deleting, replacing and
//! restoring copy nothing.

use std::sync::Arc;

use super::{loss, quota, reclaim};
use crate::model::Uid;
use crate::model::blocks::Blocks;
use crate::model::error::{Result, error};
use crate::model::node::{Node, Segment};
use crate::model::past::Past;
use crate::site::state::State;

pub fn past_of(carrier: &Node) -> Result<&Past> {
    carrier.past.as_deref().ok_or_else(|| error!(Damaged(carrier.uid), "a past is not one"))
}

pub fn edit_past(state: &mut State, carrier: Uid, change: impl FnOnce(&mut Past)) -> Result<()> {
    let edited = state.update(carrier, |node| {
        if let Some(past) = &mut node.past {
            change(past);
        }
        Ok(())
    });
    edited.map(drop)
}

/// Has one node lean on another. Either may be 0.
pub fn lean(state: &mut State, leaner: Uid, base: Uid) -> Result<()> {
    if leaner != 0 {
        edit_past(state, leaner, |past| past.base = base)?;
    }
    if state.find_node(base)?.is_some() {
        state.update(base, |node| {
            node.history.lent_to = leaner;
            Ok(())
        })?;
    }
    Ok(())
}

/// Gives a node another segment, and has it hold `held` if it is a past.
fn equip(state: &mut State, uid: Uid, segment: Segment, held: Blocks, like: &Node) -> Result<()> {
    let (old, stamp) = (state.node(uid)?, state.tick());
    let new = state.update(uid, |node| {
        let own = node.segment_mut()?;
        *own = Segment { acs: own.acs.take(), ..segment };
        let has_file = own.has_file();
        node.flags.damaged = has_file && like.flags.damaged;
        node.flags.disconnected = has_file && like.flags.disconnected;
        if let Some(past) = &mut node.past {
            (past.held, past.handed) = (held.below(past.blocks()), stamp);
        }
        Ok(())
    })?;
    if new.past.is_some() {
        Ok(())
    } else {
        quota::charge(state, new.parent, old.records(), new.records())
    }
}

/// Moves `from`'s files to `to`, which has none, and leaves `from` empty.
pub fn hand_over(state: &mut State, from: Uid, to: Uid, held: Blocks) -> Result<()> {
    let giver = state.node(from)?;
    let segment = giver.as_segment()?;
    let empty = Segment::empty_on(state.best_copy(segment).pv, state.fresh_id());
    equip(state, from, Segment { version: segment.version, ..empty }, Blocks::default(), &giver)?;
    equip(state, to, segment.clone(), held, &giver)?;
    if giver.flags.damaged || giver.flags.disconnected {
        loss::withdraw_request(state, from)?;
    }
    state.hand_over_work(from, to, segment)
}

/// For a file that is about to give up all its bytes. If a past needs any of them, it is left empty.
pub fn release(state: &mut State, uid: Uid) -> Result<Arc<Node>> {
    let node = state.preserve(uid)?;
    let Some(leaner) = state.leaner(&node)?.filter(|_| node.past.is_none()) else {
        return Ok(node);
    };
    let (past, all) = (past_of(&leaner)?, Blocks::from(0..node.records().0));
    lean(state, 0, uid)?;
    if all.below(past.blocks()).without(&past.held).is_empty() {
        lean(state, leaner.uid, 0)?;
    } else if past.held.is_empty()
        && !leaner.as_segment()?.has_file()
        && past.blocks() == node.records().0
    {
        lean(state, leaner.uid, 0)?;
        hand_over(state, uid, leaner.uid, all)?;
    } else {
        // No snapshot sees this one, so it is soon folded into the other.
        let until = state.tick();
        let mut was = Node::new(uid, node.lv, node.body.clone());
        was.history.since = until;
        let remnant =
            Past { was: was.into(), until, base: 0, held: Blocks::default(), ..past.clone() };
        let remnant = remnant.into_carrier(state.fresh_id(), leaner.parent);
        let remnant = state.put_node(None, remnant).uid;
        lean(state, leaner.uid, remnant)?;
        hand_over(state, uid, remnant, all)?;
        state.request_purge();
    }
    state.node(uid)
}

/// Gives an empty file the whole file of a past, which leans on it from now on.
pub fn take_back(state: &mut State, carrier: Uid, uid: Uid) -> Result<()> {
    hand_over(state, carrier, uid, Blocks::default())?;
    lean(state, carrier, uid)?;
    state.note_kept();
    Ok(())
}

/// The past that has the files which a node had before it was deleted.
pub fn heir_of(state: &State, gone: &Node) -> Result<Option<Uid>> {
    let Some(had) = gone.segment() else { return Ok(None) };
    let pasts = state.versions_beyond(gone.uid, gone.history.since)?.into_iter().map(|it| it.0);
    for first in pasts.chain(state.find_node(gone.history.lent_to)?) {
        let has_them = |it: &Arc<Node>| {
            let shares = |has: &Segment| has.holdings().any(|it| had.on(it.pv) == Some(it));
            it.segment().is_some_and(|has| has.has_file() && shares(has))
        };
        if let Some(heir) = state.line(&first)?.into_iter().find(has_them) {
            return Ok(Some(heir.uid));
        }
    }
    Ok(None)
}

/// Ends a past. Whatever leaned on it leans on its base.
pub fn forget(state: &mut State, carrier: &Arc<Node>) -> Result<()> {
    let leaner = state.leaner(carrier)?.map_or(0, |it| it.uid);
    reclaim::doom_files(state, carrier, |_, _| true);
    state.remove_node(carrier);
    lean(state, leaner, past_of(carrier)?.base)
}
