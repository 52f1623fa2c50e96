//! The end of a node. Its file is removed only after the commit that dropped it is durable.

use std::sync::Arc;

use super::{lending, quota};

use crate::model::error::Result;
use crate::model::node::{Address, Node, Segment};
use crate::model::size::Records;
use crate::site::state::State;
use crate::store::tables::Task;

/// Has those of a segment's files removed that `is_safe` allows, once the change that gives them up is durable.
pub fn doom_files(state: &mut State, node: &Node, is_safe: impl Fn(&State, Address) -> bool) {
    // A disconnected branch may point at another file's bytes.
    let segment = node.segment().filter(|it| it.has_file() && !node.flags.disconnected);
    for address in segment.into_iter().flat_map(Segment::holdings) {
        if !state.is_void(address) && is_safe(state, address) {
            state.set_chore(address.pv, Task::Remove, address.index, true);
        }
    }
}

/// Ends a node that has no name, or if it is open, arranges for that at its last close.
pub fn drop_node(state: &mut State, node: &Arc<Node>) -> Result<()> {
    let is_open = state.files().is_open(node.uid);
    if is_open != state.has_chore(0, Task::Unlinked, node.uid)? {
        state.set_chore(0, Task::Unlinked, node.uid, is_open);
    }
    if is_open {
        return Ok(());
    }
    let node = &lending::release(state, node.uid)?;
    quota::charge(state, node.parent, node.records(), Records::ZERO)?;
    doom_files(state, node, |_, _| true);
    state.remove_node(node);
    Ok(())
}
