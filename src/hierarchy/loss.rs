//! Segments whose bytes are lost or damaged: telling them, flagging them and queueing them.

use super::paths::path_of;
use crate::model::Uid;
use crate::model::error::{Error, Result, error};
use crate::model::node::{Flags, Node};
use crate::model::time::Time;
use crate::registry::log::Severity;
use crate::registry::recovery::Retrieval;
use crate::site::state::State;

/// Whether a segment's bytes are on no PV: it awaits a reload or a retrieval.
pub fn is_absent(state: &State, node: &Node) -> bool {
    node.segment().is_some_and(|segment| {
        node.flags.disconnected
            || segment.has_file() && segment.current().all(|it| state.is_void(it))
    })
}

/// Whether a segment's bytes are absent or damaged, so that only a dump can give them.
pub fn is_lost(state: &State, node: &Node) -> bool {
    node.flags.damaged || is_absent(state, node)
}

/// Flags a segment whose bytes are lost or wrong, and queues it for retrieval.
pub fn flag(state: &mut State, uid: Uid, mark: impl FnOnce(&mut Flags)) -> Result<()> {
    let node = state.update(uid, |node| {
        mark(&mut node.flags);
        Ok(())
    })?;
    // No dump has what only snapshots hold.
    if node.past.is_none() {
        state.put(&Retrieval { path: path_of(state, uid), entered: Time::now(), uid });
    }
    Ok(())
}

/// Flags a segment as damaged and logs why, unless it is flagged already or is gone.
pub fn condemn(state: &mut State, uid: Uid, why: &str) -> Result<()> {
    let Some(node) = state.find_node(uid)?.filter(|node| !node.flags.damaged) else {
        return Ok(());
    };
    let (path, pv) = (path_of(state, uid), state.pv_name(state.best_copy(node.as_segment()?).pv));
    state.report(
        Severity::Error,
        format!("{path}, on PV {pv}: {why}; flagged, and queued for retrieval"),
    );
    flag(state, uid, |flags| flags.damaged = true)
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
