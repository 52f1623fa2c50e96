//! The end of a node. Its file is removed only after the commit that dropped it is durable.

use std::sync::Arc;

use super::access::Actor;
use super::{directory, quota};

use crate::hierarchy::loss::is_absent;
use crate::model::Uid;
use crate::model::error::Result;
use crate::model::node::Node;
use crate::model::size::Records;
use crate::site::Site;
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
