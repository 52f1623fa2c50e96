//! The end of a node. Its file is removed only after the commit that dropped it is durable.

use std::sync::Arc;

use super::quota;

use crate::hierarchy::loss::is_absent;
use crate::model::error::Result;
use crate::model::node::Node;
use crate::model::size::Records;
use crate::site::state::State;
use crate::store::tables::Task;

/// Has a segment's file removed, once the change that gives it up is durable.
pub fn doom_file(state: &mut State, node: &Node) {
    // A disconnected branch may point at another file's bytes.
    if let Some(segment) = node.segment().filter(|it| it.has_file() && !is_absent(state, node)) {
        state.set_chore(segment.address.pv, Task::Remove, segment.address.index, true);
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
    quota::charge(state, node.parent, node.records(), Records::ZERO)?;
    doom_file(state, node);
    state.remove_node(node);
    Ok(())
}
