//! From paths to nodes and back. Commands follow no symbolic link in the store.

use std::sync::Arc;

use super::access::{Actor, check_live};
use crate::model::acl::Mode;
use crate::model::error::{About, Cause, Result, fail};
use crate::model::node::{Kind, Node};
use crate::model::past::SNAPSHOTS;
use crate::model::path::StorePath;
use crate::model::{ROOT_UID, Uid};
use crate::site::state::State;

pub fn lookup(state: &State, actor: Actor, dir: &Node, name: &[u8]) -> Result<Option<Arc<Node>>> {
    if dir.kind() == Kind::Symlink {
        fail!(NotDirectory, "a symbolic link is in the path"; "give the path that it leads to");
    }
    dir.as_directory()?;
    actor.check(state, dir, Mode::E)?;
    match state.child(dir.uid, name)? {
        None if name == SNAPSHOTS => state.listing_of(dir),
        found => Ok(found),
    }
}

/// The live node at a path.
pub fn resolve(state: &State, actor: Actor, path: &StorePath) -> Result<Arc<Node>> {
    let node = resolve_to_read(state, actor, path)?;
    check_live(&node).about(path).map(|()| node)
}

/// The same, where the path may lead into a snapshot.
pub fn resolve_to_read(state: &State, actor: Actor, path: &StorePath) -> Result<Arc<Node>> {
    let walk = || {
        path.names().try_fold(state.node(ROOT_UID)?, |dir, name| match lookup(state, actor, &dir, name)? {
            Some(node) => Ok(node),
            None => fail!(NotFound, "no such file or directory"; "`ringvol list` shows what is there"),
        })
    };
    walk().about(path)
}

/// Like [`resolve`], with `None` where the path leads nowhere.
pub fn find(state: &State, actor: Actor, path: &StorePath) -> Result<Option<Arc<Node>>> {
    match resolve(state, actor, path) {
        Err(error) if matches!(error.cause, Cause::NotFound | Cause::NotDirectory) => Ok(None),
        other => other.map(Some),
    }
}

pub fn resolve_parent<'p>(
    state: &State,
    actor: Actor,
    path: &'p StorePath,
) -> Result<(Arc<Node>, &'p [u8])> {
    let (parent, name) = path.split()?;
    let dir = resolve(state, actor, &parent)?;
    dir.as_directory().about(parent)?;
    Ok((dir, name))
}

pub fn is_within(state: &State, uid: Uid, top: Uid) -> Result<bool> {
    Ok(state.nearest(uid, |node| node.uid == top)?.is_some())
}

/// Keeps a walk inside its tree, though it lets go of the state between its slices.
#[derive(Default)]
pub struct Tether {
    moves_seen: u64,
}

impl Tether {
    /// Cuts a chain of directories, outermost first, where one has left the one before it.
    pub fn pull<T>(
        &mut self,
        state: &State,
        chain: &mut Vec<T>,
        uid: impl Fn(&T) -> Uid,
    ) -> Result<()> {
        if std::mem::replace(&mut self.moves_seen, state.directory_moves) != self.moves_seen {
            for at in 1..chain.len() {
                if state
                    .find_node(uid(&chain[at]))?
                    .is_none_or(|it| it.parent != uid(&chain[at - 1]))
                {
                    chain.truncate(at);
                    break;
                }
            }
        }
        Ok(())
    }
}

/// A node's first path. Where the chain is broken it begins with `?` and a uid.
pub fn path_with(uid: Uid, mut fetch: impl FnMut(Uid) -> Option<Arc<Node>>) -> StorePath {
    let (mut names, mut at) = (Vec::new(), uid);
    let mut seen = foldhash::HashSet::default();
    while at != ROOT_UID {
        let node = fetch(at).filter(|_| seen.insert(at));
        if let Some(past) = node.as_ref().and_then(|node| node.past.as_ref()) {
            // Its directories may have had other names in each of its snapshots.
            let name = past.was.links.first().map_or(format!("?{at}").into(), |it| it.name.clone());
            names.extend([name, b"**".into(), SNAPSHOTS.into()]);
            at = past.master;
            continue;
        }
        match node.and_then(|node| node.links.first().cloned()) {
            Some(link) => {
                at = link.parent;
                names.push(link.name);
            }
            None => {
                names.push(format!("?{at}").into_bytes());
                break;
            }
        }
    }
    StorePath::from_names(names.iter().rev())
}

pub fn path_of(state: &State, uid: Uid) -> StorePath {
    path_with(uid, |uid| state.node(uid).ok())
}
