//! Freeing the pasts that nobody sees any more.
//!
//! One that another leans on is first *folded* into that: the other takes its file, or is given the
//! blocks that it lacks, whichever copies less.

use std::sync::Arc;

use super::handle::Handle;
use super::keep::note_held;
use super::pour::pour;
use super::sync;
use crate::hierarchy::lending::{self, past_of};
use crate::hierarchy::{loss, reclaim};
use crate::model::error::{Cause, Result};
use crate::model::node::Node;
use crate::model::{MAX_ID, Uid};
use crate::segments::Edit;
use crate::site::Site;
use crate::site::state::State;
use crate::store::pasts;
use crate::store::rows::Record;
use crate::store::snapshots::{DELETED, Snapshot};

/// Frees what deleted snapshots alone held, and what was kept for a dump.
pub fn purge(site: &Arc<Site>) -> Result<()> {
    let deleted: Vec<Snapshot> = site.state().named(DELETED)?;
    site.commit()?;
    let (rows, mut carriers) = (site.snapshot()?, Vec::new());
    for &Snapshot { master, stamp, .. } in &deleted {
        let state = site.state();
        let later = state.snapshots(master)?.iter().map(|it| it.stamp).find(|&it| it > stamp);
        let earlier = state.view_before(master, stamp)?;
        drop(state);
        carriers.extend(pasts::between(&rows, master, earlier, stamp..later.unwrap_or(MAX_ID))?);
    }
    carriers.extend(pasts::loose(&rows)?);
    drop(rows);
    free(site, carriers)?;
    let mut state = site.state();
    for snapshot in deleted {
        // Another purge may have ended it, and its number have been used again.
        if state.get::<Snapshot>(snapshot.key())?.is_some_and(|now| *now == snapshot) {
            state.delete(&snapshot);
        }
    }
    Ok(())
}

/// Frees those of these committed pasts that nobody sees. One that fails holds up no other.
pub fn free(site: &Arc<Site>, carriers: Vec<Uid>) -> Result<()> {
    let (mut leaned_on, mut outcome) = (Vec::new(), Ok(()));
    for uid in carriers {
        site.check_running().and_then(|()| site.pace())?;
        match drop_unneeded(site, uid) {
            Ok(is_done) => leaned_on.extend((!is_done).then_some(uid)),
            Err(error) => outcome = Err(error),
        }
    }
    if !leaned_on.is_empty() {
        // Undoing a rename needs the file that it displaced as that was.
        sync::confirm_renames(site, None).and_then(|()| site.commit())?;
    }
    for uid in leaned_on {
        site.check_running().and_then(|()| site.pace())?;
        outcome = match fold(site, uid) {
            Err(error) if error.cause != Cause::NotFound => Err(error),
            _ => outcome,
        };
    }
    outcome
}

/// A carrier, if nobody sees its past. One that only a dump sees is charged to nobody from now on.
fn unseen(state: &mut State, uid: Uid) -> Result<Option<Arc<Node>>> {
    let Some(node) = state.find_node(uid)? else { return Ok(None) };
    let Some(past) = &node.past else { return Ok(None) };
    if state.is_seen_from(past.master, past)? {
        return Ok(None);
    }
    if node.segment().is_none() || !state.is_seen_from(0, past)? {
        return Ok(Some(node));
    }
    if node.parent != 0 {
        state.put_node(Some(&node), Node { parent: 0, ..Node::clone(&node) });
    }
    Ok(None)
}

/// Ends a past that has nothing which another needs. Tells whether there is no more to do about it.
fn drop_unneeded(site: &Arc<Site>, uid: Uid) -> Result<bool> {
    let attempt = |state: &mut State| {
        let Some(node) = unseen(state, uid)? else { return Ok(true) };
        if let Some(leaner) = state.leaner(&node)?
            && !past_of(&node)?.needed_by(past_of(&leaner)?).is_empty()
        {
            return Ok(false);
        }
        lending::forget(state, &node).map(|()| true)
    };
    let mut state = site.state();
    if !state.files().is_open(uid) {
        return attempt(&mut state);
    }
    drop(state);
    match Handle::pin(site, uid).and_then(|it| it.between_edits(|state, _| attempt(state))) {
        Err(error) if error.cause == Cause::NotFound => Ok(true),
        other => other,
    }
}

fn fold(site: &Arc<Site>, uid: Uid) -> Result<()> {
    let master = past_of(&*site.state().node(uid)?)?.master;
    let _alone = site.folding.of(master);
    // The live file's writer may add to it meanwhile.
    while !drop_unneeded(site, uid)? {
        let going = Handle::pin(site, uid)?;
        let node = going.node()?;
        let Some(leaner) = site.state().leaner(&node)? else { continue };
        let staying = Handle::pin(site, leaner.uid)?;
        let (past, older) = (past_of(&node)?, past_of(&leaner)?);
        let needed = past.needed_by(older);
        let is_bare = older.held.is_empty() && !leaner.as_segment()?.has_file();
        let folded = if is_bare || past.base == 0 && older.held.records() < needed.records() {
            pour(&staying, &going, &older.held, older.was.length())
                .and_then(|()| take_file(&going, &staying))
        } else {
            pour(&going, &staying, &needed, older.was.length())
                .and_then(|()| staying.sync_bytes(true))
                .and_then(|_| note_held(&mut site.state(), leaner.uid, &needed))
        };
        let mut state = site.state();
        match folded {
            Err(error)
                if error.cause == Cause::BadBlock
                    || [&node, &leaner].iter().any(|it| loss::is_absent(&state, it)) =>
            {
                loss::condemn(&mut state, leaner.uid, &error.message)?;
                note_held(&mut state, leaner.uid, &needed)?;
            }
            other => other?,
        }
    }
    Ok(())
}

/// Gives `staying` the file of `going`, which has all that both hold.
fn take_file(going: &Handle, staying: &Handle) -> Result<()> {
    let was = past_of(&*staying.node()?)?.was.clone();
    let node = going.node()?;
    if node.length() > was.records().bytes() && !loss::is_absent(&going.site.state(), &node) {
        going.edit(&Edit::SetLength(was.records().bytes()), false)?;
    }
    going.sync_bytes(true)?;
    let _turns = (going.segment.take_turn()?, staying.segment.take_turn()?);
    let mut state = going.site.state();
    let (node, leaner) = (state.node(going.uid)?, state.node(staying.uid)?);
    let held = past_of(&node)?.held.union(&past_of(&leaner)?.held);
    reclaim::doom_files(&mut state, &leaner, |_, _| true);
    lending::hand_over(&mut state, going.uid, staying.uid, held)?;
    state.note_kept();
    Ok(())
}
