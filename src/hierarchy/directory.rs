//! Making and removing names.

use std::sync::Arc;

use super::access::Actor;
use super::{allowance, quota, reclaim};
use crate::model::Uid;
use crate::model::acl::Mode;
use crate::model::class::AccessClass;
use crate::model::error::{Result, error, fail};
use crate::model::node::{Body, Kind, Link, MAX_LINKS, Node, footprint_of};
use crate::model::path::{MAX_NAME, check_name};
use crate::model::posix_acl::{self, PosixAcl};
use crate::model::size::Records;
use crate::model::text;
use crate::model::time::Time;
use crate::site::Site;
use crate::site::state::State;
use crate::store::tables::Task;

/// What is asked for when something is made.
#[derive(Clone, Copy)]
pub struct New<'a> {
    pub parent: Uid,
    pub name: &'a [u8],
    pub mode: u32,
    pub umask: u32,
    /// It is charged to its parent, and gets its name only from [`link`]. A crash discards it.
    pub staged: bool,
}

impl<'a> New<'a> {
    pub fn named(parent: Uid, name: &'a [u8], mode: u32) -> Self {
        Self { parent, name, mode, umask: 0, staged: false }
    }
}

/// Whether `dir` can take one more entry.
pub fn check_entry_room(state: &State, dir: &Node) -> Result<()> {
    let directory = dir.as_directory()?;
    if let Some(limit) = directory.entry_limit.filter(|&limit| directory.entries >= limit) {
        fail!(Quota, "quota exceeded: the directory is limited to {}", text::count(limit, "entry"));
    }
    state.check_root_room()
}

fn check_vacant(state: &State, actor: Actor, dir: &Node, name: &[u8]) -> Result<()> {
    check_name(name)?;
    dir.as_directory()?;
    actor.check(state, dir, Mode::EW)?;
    if state.child(dir.uid, name)?.is_some() {
        fail!(Exists, "the name is taken"; "choose another, or delete what is there");
    }
    check_entry_room(state, dir)
}

/// Checks that something can be made, and gives it what it inherits. Nothing is stored yet.
pub fn prepare(state: &mut State, actor: Actor, new: New, body: Body) -> Result<Node> {
    let dir = state.node(new.parent)?;
    check_vacant(state, actor, &dir, new.name)?;
    let mut node = Node::new(state.fresh_id(), dir.lv, body);
    (node.parent, node.class) = (dir.uid, dir.class);
    (node.owner, node.group, node.mode) = (actor.uid, actor.gid, new.mode & 0o7777);
    if dir.mode & libc::S_ISGID != 0 {
        node.group = dir.group;
        node.mode |= if node.is_directory() { libc::S_ISGID } else { 0 };
    }
    match dir.xattrs.get(posix_acl::DEFAULT) {
        _ if node.kind() == Kind::Symlink => node.mode = 0o777,
        Some(default) => {
            let mut acl = PosixAcl::parse(default)?;
            node.mode &= acl.mode() | !0o777;
            acl.set_mode(node.mode);
            if acl.is_extended() {
                node.xattrs.insert(posix_acl::ACCESS.into(), acl.to_bytes());
            }
            if node.is_directory() {
                node.xattrs.insert(posix_acl::DEFAULT.into(), default.clone());
            }
        }
        None => node.mode &= !new.umask,
    }
    if !node.is_well_formed() {
        fail!(Usage, "that cannot be stored");
    }
    // A master directory counts under its own quota.
    if node.master().is_none() {
        allowance::check(state, actor, dir.uid, node.footprint() + footprint_of(new.name.len()))?;
    }
    Ok(node)
}

/// Stores a prepared node.
pub fn insert(state: &mut State, new: New, mut node: Node) -> Result<Arc<Node>> {
    if new.staged {
        state.set_chore(0, Task::Unlinked, node.uid, true);
    } else {
        node.links.push(enter(state, new.parent, new.name, node.is_directory())?);
    }
    if node.is_shared() {
        share_path(state, new.parent)?;
    }
    Ok(state.replace(None, node))
}

/// Makes anything but a segment.
pub fn make(state: &mut State, actor: Actor, new: New, body: Body) -> Result<Arc<Node>> {
    let node = prepare(state, actor, new, body)?;
    insert(state, new, node)
}

/// Raises a prepared directory above its parent's class.
pub fn upgrade(
    state: &State,
    node: &mut Node,
    class: AccessClass,
    maximum: AccessClass,
) -> Result<()> {
    let names = state.auth_names()?;
    if !class.dominates(node.class) {
        fail!(
            Refused,
            "the class {} is not above its parent's, {}",
            names.show(class),
            names.show(node.class)
        );
    }
    if class != node.class && !maximum.dominates(class) {
        fail!(Denied, "the class {} is above your maximum, {}", names.show(class), names.show(maximum);
            "an administrator raises it with `ringvol set_person -max_authorization`");
    }
    node.class = class;
    Ok(())
}

/// Marks the directories above a master directory, so that its volume follows their renames.
pub fn share_path(state: &mut State, mut dir: Uid) -> Result<()> {
    while state.find_node(dir)?.is_some_and(|node| node.directory().is_some_and(|dir| !dir.shared))
    {
        dir = state.update(dir, |node| node.directory_mut().map(|dir| dir.shared = true))?.parent;
    }
    Ok(())
}

/// Counts an entry into (`+1`) or out of (`-1`) a directory, and marks the directory changed.
pub fn count(state: &mut State, dir: Uid, step: i64, is_directory: bool) -> Result<()> {
    count_at(state, dir, step, is_directory, Some(Time::now()))
}

/// The same, and leaves its times alone.
pub fn count_quietly(state: &mut State, dir: Uid, step: i64, is_directory: bool) -> Result<()> {
    count_at(state, dir, step, is_directory, None)
}

fn count_at(
    state: &mut State,
    dir: Uid,
    step: i64,
    is_directory: bool,
    time: Option<Time>,
) -> Result<()> {
    let counted = state.update(dir, |node| {
        (node.mtime, node.ctime) = (time.unwrap_or(node.mtime), time.unwrap_or(node.ctime));
        let directory = node.directory_mut()?;
        directory.entries = directory.entries.saturating_add_signed(step);
        directory.subdirectories =
            directory.subdirectories.saturating_add_signed(step * i64::from(is_directory));
        Ok(())
    });
    counted.map(drop)
}

/// Counts an entry into a directory and gives it its place there.
pub fn enter(state: &mut State, parent: Uid, name: &[u8], is_directory: bool) -> Result<Link> {
    count(state, parent, 1, is_directory)?;
    Ok(Link { parent, slot: state.tick(), name: name.into() })
}

/// Changes a node's names. Its charge follows its first name.
pub fn relink(
    state: &mut State,
    uid: Uid,
    change: impl FnOnce(&mut Vec<Link>),
) -> Result<Arc<Node>> {
    let from = state.node(uid)?.parent;
    let node = state.update(uid, |node| {
        change(&mut node.links);
        node.parent = node.links.first().map_or(node.parent, |link| link.parent);
        node.ctime = Time::now();
        Ok(())
    })?;
    if node.parent != from {
        quota::charge(state, from, node.records(), Records::ZERO)?;
        quota::charge(state, node.parent, Records::ZERO, node.records())?;
        if node.segment().is_some_and(|it| {
            it.has_file() && it.holdings().count() != state.wanted_copies(&node).count()
        }) {
            state.request_mending(node.lv, uid);
        }
    }
    Ok(node)
}

/// Gives a file another name, or a staged node its first.
pub fn link(
    state: &mut State,
    actor: Actor,
    uid: Uid,
    parent: Uid,
    name: &[u8],
) -> Result<Arc<Node>> {
    let (node, dir) = (state.node(uid)?, state.node(parent)?);
    check_vacant(state, actor, &dir, name)?;
    actor.check_mandatory(state, &node, true)?;
    if node.is_directory() && !node.is_unlinked() {
        fail!(Refused, "a directory has one name");
    }
    if node.lv != dir.lv
        || quota::cell(state, node.parent)?.0.uid != quota::cell(state, parent)?.0.uid
    {
        fail!(CrossVolume, "a file's names must be under one quota");
    }
    if node.links.len() >= MAX_LINKS {
        fail!(Os(libc::EMLINK), "a file has at most {MAX_LINKS} names");
    }
    allowance::check(state, actor, parent, footprint_of(name.len()))?;
    let link = enter(state, parent, name, node.is_directory())?;
    if node.is_unlinked() {
        state.set_chore(0, Task::Unlinked, uid, false);
    }
    relink(state, uid, |links| links.push(link))
}

/// `name`, or if that is taken the first free one of `name.SUFFIX`, `name.SUFFIX.2` and so on.
pub fn vacant_name(state: &State, dir: Uid, name: &[u8], suffix: &str) -> Result<Vec<u8>> {
    let mut candidate = name.to_vec();
    for n in 1.. {
        if state.uids_named(dir, &candidate)?.is_empty() {
            break;
        }
        let tail = if n == 1 { format!(".{suffix}") } else { format!(".{suffix}.{n}") };
        candidate = [&name[..name.len().min(MAX_NAME - tail.len())], tail.as_bytes()].concat();
    }
    Ok(candidate)
}

pub fn child(state: &State, parent: Uid, name: &[u8]) -> Result<Arc<Node>> {
    state.child(parent, name)?.ok_or_else(|| error!(NotFound, "no such file or directory"))
}

/// The files that are charged to `dir` and have no name in it. Fails if it is not empty.
pub fn check_empty(state: &State, dir: &Node) -> Result<Vec<Uid>> {
    let mut nameless = Vec::new();
    let mut is_empty = state.branches(dir.uid, 0, 1)?.is_empty();
    for uid in state.chores(0, Task::Unlinked)? {
        if let Some(node) = state.find_node(uid)?.filter(|node| node.parent == dir.uid) {
            // A directory with no name is a copy on its way in.
            is_empty &= !node.is_directory();
            nameless.push(uid);
        }
    }
    if !is_empty {
        fail!(NotEmpty, "the directory is not empty");
    }
    Ok(nameless)
}

/// Removes a name. A directory must be empty. Returns the node as it was.
pub fn remove(state: &mut State, actor: Actor, parent: Uid, name: &[u8]) -> Result<Arc<Node>> {
    let dir = state.node(parent)?;
    actor.check(state, &dir, Mode::E)?;
    let node = child(state, parent, name)?;
    actor.check_removal(state, &dir, &node)?;
    if node.is_directory() {
        let nameless = check_empty(state, &node)?;
        quota::dissolve(state, &node)?;
        // Open files that were deleted here stay charged above, unless their volume ends here.
        let heir = if node.master().is_some() { 0 } else { parent };
        for uid in nameless {
            state.update(uid, |file| {
                file.parent = heir;
                Ok(())
            })?;
        }
    }
    count(state, parent, -1, node.is_directory())?;
    let left =
        relink(state, node.uid, |links| links.retain(|l| l.parent != parent || l.name != name))?;
    if left.is_unlinked() {
        reclaim::drop_node(state, &left)?;
    }
    Ok(node)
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
            remove(&mut state, system, dir, &branch.link.name)?;
        }
        if page.is_empty() {
            path.pop();
        }
        drop(state);
        site.pace()?;
    }
    let mut state = site.state();
    match state.find_node(top)?.filter(|node| node.is_unlinked()) {
        Some(node) => reclaim::drop_node(&mut state, &node),
        None => {
            state.set_chore(0, Task::Unlinked, top, false);
            Ok(())
        }
    }
}
