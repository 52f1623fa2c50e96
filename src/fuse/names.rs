//! Requests on directories: looking up, listing, making, removing and renaming.

use std::sync::Arc;
use std::time::Duration;

use fuser::{FileAttr, FileHandle, FopenFlags, Generation, INodeNo};

use super::replies::Opening;
use super::{CACHED, Volumes, attributes};
use crate::files::handle::Handle;
use crate::files::renames;
use crate::hierarchy::access::{Actor, check_live, is_restricted};
use crate::hierarchy::directory::{self, New};
use crate::hierarchy::paths;
use crate::hierarchy::rename::{Manner, Name};
use crate::mdc::directories;
use crate::model::acl::Mode;
use crate::model::error::{Result, fail};
use crate::model::node::{Body, Node};
use crate::model::past::is_shown;
use crate::model::path::check_name;
use crate::model::size::Records;
use crate::model::{ROOT_UID, Uid};
use crate::site::state::State;

/// `.` and `..` take the first two offsets; the rest are slots moved up by this much.
const DOTS: u64 = 2;
const LISTED_AT_ONCE: usize = 192;

/// A node's attributes, and for how long the kernel may keep them and its name.
pub struct Entry {
    pub attributes: FileAttr,
    pub trusted: Duration,
    pub kept: Duration,
    pub generation: Generation,
}

/// An entry of a listing, with the offset of the next.
pub type Listed = (u64, Vec<u8>, Entry);

/// What is to be made.
pub struct Making {
    pub parent: Uid,
    pub name: Vec<u8>,
    pub mode: u32,
    pub umask: u32,
    pub staged: bool,
    pub is_resent: bool,
}

impl Making {
    /// What an earlier supervisor has made for this request. The kernel found the name free before it.
    fn made(&self, state: &State, actor: Actor) -> Result<Option<Arc<Node>>> {
        let found = if self.is_resent { state.child(self.parent, &self.name)? } else { None };
        Ok(found.filter(|node| node.owner == actor.uid))
    }

    fn as_new(&self) -> New<'_> {
        New {
            umask: self.umask,
            staged: self.staged,
            ..New::named(self.parent, &self.name, self.mode)
        }
    }
}

impl Entry {
    /// For a node in a directory that is restricted, or is not.
    pub fn new(node: &Node, is_hidden: bool) -> Self {
        let kept = if is_hidden || is_shown(node.uid) { Duration::ZERO } else { CACHED };
        let trusted = if node.is_directory() || is_shown(node.uid) { kept } else { CACHED };
        Self {
            attributes: attributes(node),
            trusted,
            kept,
            generation: Generation(generation(node)),
        }
    }
}

/// Uids are never used again, but the numbers of snapshots are. Their stamps tell them apart.
fn generation(node: &Node) -> u64 {
    if is_shown(node.uid) { node.history.since } else { 0 }
}

impl Volumes {
    fn entry(&self, state: &State, parent: Uid, node: &Node) -> Result<Entry> {
        if node.is_directory() {
            self.known_directories.lock().insert(node.uid);
        }
        Ok(Entry::new(node, is_restricted(state, &*state.node(parent)?)))
    }

    pub(super) fn look_up(
        &self,
        admitted: Result<Actor>,
        parent: Uid,
        name: &[u8],
    ) -> Result<Entry> {
        let state = self.site.state();
        let dir = state.node(parent)?;
        if matches!(name, b"." | b"..") {
            return self.look_up_by_handle(&state, admitted?, &dir, name == b"..");
        }
        check_name(name)?;
        let refusal = match admitted.and_then(|actor| paths::lookup(&state, actor, &dir, name)) {
            Ok(Some(node)) => return self.entry(&state, parent, &node),
            // Inode 0 lets the kernel remember that the name is absent.
            Ok(None) => {
                let absent = Entry::new(&dir, is_restricted(&state, &dir));
                return Ok(Entry {
                    attributes: FileAttr { ino: INodeNo(0), ..absent.attributes },
                    ..absent
                });
            }
            Err(refusal) => refusal,
        };
        // A failed look-up makes the kernel drop the name for everyone, and whoever stands in that
        // directory would lose their place. So the refusal is left to the next request, which any
        // use of the directory must make.
        let is_in_use = |node: &Arc<Node>| self.known_directories.lock().contains(&node.uid);
        match state.child(parent, name).ok().flatten().filter(is_in_use) {
            Some(node) => Ok(Entry::new(&node, true)),
            None => Err(refusal),
        }
    }

    /// The kernel asks for `.` and `..` to find the node of a file handle, and its path.
    fn look_up_by_handle(
        &self,
        state: &State,
        actor: Actor,
        node: &Arc<Node>,
        wants_parent: bool,
    ) -> Result<Entry> {
        actor.check_mandatory(state, node, false)?;
        let found = if wants_parent && node.uid != ROOT_UID {
            state.node(node.parent)?
        } else {
            node.clone()
        };
        Ok(Entry::new(&found, true))
    }

    /// The kernel's copy of a listing serves every open descriptor, so a restricted one has none.
    pub(super) fn open_directory(&self, actor: Actor, uid: Uid) -> Result<Opening> {
        let state = self.site.state();
        let dir = state.node(uid)?;
        actor.check(&state, &dir, Mode::R)?;
        let cached = FopenFlags::FOPEN_CACHE_DIR | FopenFlags::FOPEN_KEEP_CACHE;
        let flags = if is_restricted(&state, &dir) { FopenFlags::empty() } else { cached };
        Ok(Opening { number: FileHandle(generation(&dir)), flags })
    }

    /// A page of the entries after `offset`.
    pub(super) fn list(
        &self,
        actor: Actor,
        uid: Uid,
        opened: FileHandle,
        offset: u64,
    ) -> Result<Vec<Listed>> {
        let state = self.site.state();
        let dir = state.node(uid)?;
        if opened.0 != generation(&dir) {
            fail!(Os(libc::ESTALE), "its snapshot has been deleted");
        }
        actor.check(&state, &dir, Mode::R)?;
        let is_hidden = is_restricted(&state, &dir);
        let above = if uid == ROOT_UID { dir.clone() } else { state.node(dir.parent)? };
        let dots = [(1, b".".to_vec(), dir), (2, b"..".to_vec(), above)];
        let inside = state.entries(uid, offset.saturating_sub(DOTS), LISTED_AT_ONCE)?;
        drop(state);
        let inside = inside.into_iter().map(|(link, node)| (link.slot + DOTS, link.name, node));
        let page = dots.into_iter().filter(|dot| dot.0 > offset).chain(inside);
        Ok(page.map(|(next, name, node)| (next, name, Entry::new(&node, is_hidden))).collect())
    }

    pub(super) fn make(&self, actor: Actor, making: &Making, body: Body) -> Result<Entry> {
        let mut state = self.site.state();
        let node = match making.made(&state, actor)? {
            Some(node) => node,
            None => directory::make(&mut state, actor, making.as_new(), body)?,
        };
        self.entry(&state, making.parent, &node)
    }

    pub(super) fn make_file(&self, actor: Actor, making: &Making) -> Result<(Entry, Handle)> {
        let made = making.made(&self.site.state(), actor)?;
        let (handle, node) = match made {
            Some(node) => (Handle::open(&self.site, actor, node.uid, Mode::RW)?, node),
            None => Handle::create(&self.site, actor, making.as_new(), Records::ZERO)?,
        };
        let entry = self.entry(&self.site.state(), making.parent, &node);
        Ok((entry?, handle))
    }

    pub(super) fn link(
        &self,
        actor: Actor,
        uid: Uid,
        (parent, name): Name,
        is_resent: bool,
    ) -> Result<Entry> {
        let mut state = self.site.state();
        let node = match state.child(parent, name)?.filter(|node| is_resent && node.uid == uid) {
            Some(node) => node,
            None => directory::link(&mut state, actor, uid, parent, name)?,
        };
        self.entry(&state, parent, &node)
    }

    fn note_departure(&self, state: &State, node: &Node) {
        if state.find_node(node.uid).is_ok_and(|left| left.is_none()) {
            self.departed.lock().insert(node.uid, FileAttr { nlink: 0, ..attributes(node) });
        }
    }

    pub(super) fn remove(
        &self,
        actor: Actor,
        (parent, name): Name,
        is_directory: bool,
    ) -> Result<()> {
        let mut state = self.site.state();
        let dir = state.node(parent)?;
        paths::lookup(&state, actor, &dir, name)?.map_or(Ok(()), |node| check_live(&node))?;
        match (directory::child(&state, parent, name)?.is_directory(), is_directory) {
            (true, false) => fail!(IsDirectory, "it is a directory"),
            (false, true) => fail!(NotDirectory, "not a directory"),
            _ => {}
        }
        let node = directories::remove(&mut state, actor, parent, name)?;
        self.note_departure(&state, &node);
        Ok(())
    }

    pub(super) fn move_name(
        &self,
        actor: Actor,
        from: Name,
        to: Name,
        manner: Manner,
    ) -> Result<()> {
        let mut state = self.site.state();
        let target = state.child(to.0, to.1)?;
        renames::rename(&mut state, actor, from, to, manner)?;
        target.iter().for_each(|node| self.note_departure(&state, node));
        Ok(())
    }
}
