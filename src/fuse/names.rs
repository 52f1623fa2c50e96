//! Requests on directories: looking up, listing, making, removing and renaming.

use std::sync::Arc;
use std::time::Duration;

use fuser::{Errno, FileAttr, INodeNo};

use super::guard::Who;
use super::{CACHED, Volumes, attributes};
use crate::files::handle::Handle;
use crate::hierarchy::access::{Actor, is_restricted};
use crate::hierarchy::directory::{self, New};
use crate::hierarchy::paths;
use crate::hierarchy::rename::{self, Manner, Name};
use crate::mdc::directories;
use crate::model::acl::Mode;
use crate::model::error::{Result, fail};
use crate::model::node::{Body, Node};
use crate::model::path::check_name;
use crate::model::size::Records;
use crate::model::{ROOT_UID, Uid};
use crate::site::state::State;

/// A node, and for how long the kernel may keep its name.
pub struct Entry {
    pub attributes: FileAttr,
    pub kept: Duration,
}

pub fn entry(state: &State, parent: Uid, node: &Node) -> Result<Entry> {
    let kept = if is_restricted(state, &*state.node(parent)?) { Duration::ZERO } else { CACHED };
    Ok(Entry { attributes: attributes(node), kept })
}

/// `.` and `..` take the first two offsets; the rest are slots moved up by this much.
const DOTS: u64 = 2;

impl Volumes {
    pub(super) fn look_up(&self, who: Who, parent: Uid, name: &[u8]) -> Result<Entry, Errno> {
        self.with_state(who, parent, |state, actor| {
            check_name(name)?;
            let dir = state.node(parent)?;
            match paths::lookup(state, actor, &dir, name)? {
                Some(node) => entry(state, parent, &node),
                // Inode 0 lets the kernel remember that the name is absent.
                None => entry(state, parent, &dir).map(|found| Entry {
                    attributes: FileAttr { ino: INodeNo(0), ..found.attributes },
                    ..found
                }),
            }
        })
    }

    /// Offers the entries after `offset` to `add`, until it says that it is full.
    pub(super) fn list(
        &self,
        who: Who,
        uid: Uid,
        offset: u64,
        add: &mut dyn FnMut(u64, &[u8], &Entry) -> bool,
    ) -> Result<(), Errno> {
        let page = self.with_state(who, uid, |state, actor| {
            let dir = state.node(uid)?;
            actor.check(state, &dir, Mode::R)?;
            let above = if uid == ROOT_UID { dir.clone() } else { state.node(dir.parent)? };
            let dots = [(1, b".".to_vec(), dir.clone()), (2, b"..".to_vec(), above)]
                .into_iter()
                .filter(|dot| dot.0 > offset);
            let inside = directory::list(state, uid, offset.saturating_sub(DOTS), 192)?;
            let page: Vec<(u64, Vec<u8>, Arc<Node>)> = dots
                .chain(inside.into_iter().map(|(link, node)| (link.slot + DOTS, link.name, node)))
                .collect();
            Ok((page, entry(state, uid, &dir)?.kept))
        });
        let (page, kept) = page?;
        page.iter().any(|(next, name, node)| {
            add(*next, name, &Entry { attributes: attributes(node), kept })
        });
        Ok(())
    }

    pub(super) fn make(&self, who: Who, new: New, body: &Body) -> Result<Entry, Errno> {
        self.with_state(who, new.parent, |state, actor| {
            let node = directory::make(state, actor, new, body.clone())?;
            entry(state, new.parent, &node)
        })
    }

    pub(super) fn make_file(&self, who: Who, new: New) -> Result<(Handle, Entry), Errno> {
        self.attend(who, new.parent, |actor| {
            let (handle, node) = Handle::create(&self.site, actor, new, Records::ZERO)?;
            let entry = entry(&self.site.state(), new.parent, &node)?;
            self.site.pace().map(|()| (handle, entry))
        })
    }

    fn note_departure(&self, state: &State, node: &Node) {
        if state.find_node(node.uid).is_ok_and(|left| left.is_none()) {
            self.departed.lock().insert(node.uid, FileAttr { nlink: 0, ..attributes(node) });
        }
    }

    pub(super) fn remove(
        &self,
        who: Who,
        parent: Uid,
        name: &[u8],
        is_directory: bool,
    ) -> Result<(), Errno> {
        self.with_state(who, parent, |state, actor: Actor| {
            match (directory::child(state, parent, name)?.is_directory(), is_directory) {
                (true, false) => fail!(IsDirectory, "it is a directory"),
                (false, true) => fail!(NotDirectory, "not a directory"),
                _ => directories::remove(state, actor, parent, name)
                    .map(|node| self.note_departure(state, &node)),
            }
        })
    }

    pub(super) fn move_name(
        &self,
        who: Who,
        from: Name,
        to: Name,
        manner: Manner,
    ) -> Result<(), Errno> {
        self.with_state(who, from.0, |state, actor| {
            let target = state.child(to.0, to.1)?;
            rename::rename(state, actor, from, to, manner)?;
            target.iter().for_each(|node| self.note_departure(state, node));
            Ok(())
        })
    }
}
