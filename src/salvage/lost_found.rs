//! `/lost+found/LV`: where what has no place is set aside. Only the site's owner can enter it.

use std::sync::Arc;

use crate::hierarchy::access::Actor;
use crate::hierarchy::directory::{self, New, vacant_name};
use crate::hierarchy::paths::path_of;
use crate::model::class::{AccessClass, AuthNames};
use crate::model::error::Result;
use crate::model::node::{Body, Master, Node, Quota};
use crate::model::path::StorePath;
use crate::model::size::Records;
use crate::model::user::Caller;
use crate::model::{Key, ROOT_LV, ROOT_UID, Uid};
use crate::site::state::State;

/// Finds or makes a private directory. One that a user could have planted is not used.
fn enter(
    state: &mut State,
    owner: &Caller,
    parent: Uid,
    name: &[u8],
    lv: Key,
    class: AccessClass,
) -> Result<Arc<Node>> {
    let is_ours = |node: &Arc<Node>| {
        node.is_directory()
            && (node.owner, node.mode & 0o077, node.lv, node.class) == (owner.uid, 0, lv, class)
    };
    if let Some(found) = state.child(parent, name).ok().flatten().filter(is_ours) {
        return Ok(found);
    }
    let name = vacant_name(state, parent, name, "salvaged")?;
    let mut node = Node::new(state.fresh_id(), lv, Body::Directory(Box::default()));
    (node.parent, node.mode, node.class) = (parent, 0o700, class);
    (node.owner, node.group) = (owner.uid, Actor::system(owner).gid);
    if lv != state.node(parent)?.lv {
        let directory = node.directory_mut()?;
        (directory.quota, directory.master) =
            (Some(Quota::new(Records::MAX)), Some(Master::default()));
    }
    directory::insert(state, New::named(parent, &name, 0), node)
}

/// Gives a node one name in its volume's `lost+found`, in place of the links that `is_lost` picks.
/// It keeps its owner, modes and class.
pub fn set_aside(
    state: &mut State,
    owner: &Caller,
    uid: Uid,
    name: &[u8],
    is_lost: impl Fn(Uid) -> bool,
) -> Result<StorePath> {
    let node = state.node(uid)?;
    let lv = state.lv(node.lv).or_else(|_| state.lv(ROOT_LV))?;
    let top = enter(state, owner, ROOT_UID, b"lost+found", ROOT_LV, AccessClass::LOW)?;
    let mut dir = enter(state, owner, top.uid, lv.name.as_str().as_bytes(), lv.key, lv.range.low)?;
    if node.class != dir.class && lv.range.contains(node.class) {
        dir = enter(
            state,
            owner,
            dir.uid,
            AuthNames::default().show(node.class).as_bytes(),
            lv.key,
            node.class,
        )?;
    }
    let name = vacant_name(state, dir.uid, name, "salvaged")?;
    let link = directory::enter(state, dir.uid, &name, node.is_directory())?;
    // The recount that follows moves its charge.
    state.update(uid, |node| {
        node.links.retain(|link| !is_lost(link.parent));
        node.links.push(link);
        node.parent = node.links[0].parent;
        Ok(())
    })?;
    Ok(path_of(state, dir.uid).join(&name))
}
