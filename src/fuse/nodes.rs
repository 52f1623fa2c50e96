//! Requests on one node: its attributes, its extended attributes, and `df`.

use std::sync::Arc;

use fuser::{Errno, FileHandle, Generation, TimeOrNow};

use super::dispatch::{Length, Reply};
use super::guard::Asking;
use super::names::Entry;
use super::replies::or_stale;
use super::{CACHED, Volumes};
use crate::files::handle::Handle;
use crate::hierarchy::access::{Actor, is_restricted};
use crate::hierarchy::{allowance, placement, quota};
use crate::model::acl::Mode;
use crate::model::error::{Result, error, fail};
use crate::model::node::{BARE_FOOTPRINT, Node, footprint_of};
use crate::model::posix_acl::{ACCESS, DEFAULT};
use crate::model::size::Records;
use crate::model::time::Time;
use crate::model::{ROOT_LV, ROOT_UID, Uid};
use crate::segments::Edit;
use crate::site::state::State;

/// `df -i` counts the allowance in files with names of 16 bytes.
const USUAL_ENTRY: u64 = BARE_FOOTPRINT + footprint_of(16);

pub struct Figures {
    pub total: Records,
    pub left: Records,
    /// How much of what is left the drives have room for.
    pub room: Records,
    /// In all, and left.
    pub entries: [u64; 2],
}

#[derive(Clone, Copy)]
pub struct Settable {
    pub mode: Option<u32>,
    pub owner: Option<u32>,
    pub group: Option<u32>,
    pub length: Option<u64>,
    pub atime: Option<TimeOrNow>,
    pub mtime: Option<TimeOrNow>,
    pub handle: Option<FileHandle>,
    pub drop_set_ids: bool,
}

impl Settable {
    fn apply(&self, node: &mut Node) {
        let time = |given: Option<TimeOrNow>, old: Time| match given {
            Some(TimeOrNow::SpecificTime(time)) => time.into(),
            Some(TimeOrNow::Now) => node.ctime,
            None => old,
        };
        (node.atime, node.mtime) = (time(self.atime, node.atime), time(self.mtime, node.mtime));
        if self.owner.is_some() || self.group.is_some() || self.drop_set_ids {
            node.drop_privileges(true);
        }
        node.owner = self.owner.unwrap_or(node.owner);
        node.group = self.group.unwrap_or(node.group);
        self.mode.iter().for_each(|&mode| node.set_mode(mode));
    }
}

/// The directory above a directory, if that is restricted.
fn hider(state: &State, node: &Node) -> Option<Arc<Node>> {
    let parent = node.is_directory().then(|| state.node(node.parent).ok())??;
    is_restricted(state, &parent).then_some(parent)
}

impl Volumes {
    /// Whoever holds a file's inode passed the checks on the way to it. The way to a directory may
    /// have been left open for someone else's sake, so it is checked here.
    pub(super) fn stat(&self, admitted: Result<Actor>, uid: Uid) -> Result<Entry> {
        let state = self.site.state();
        let Some(node) = state.find_node(uid)? else {
            let attributes = self.departed.lock().get(&uid).copied();
            let entry = attributes.map(|attributes| Entry {
                attributes,
                trusted: CACHED,
                kept: CACHED,
                generation: Generation(0),
            });
            return entry.ok_or_else(|| error!(Os(libc::ESTALE), "it is gone"));
        };
        let hider = hider(&state, &node);
        if node.is_directory() && uid != ROOT_UID {
            let actor = admitted?;
            hider.iter().try_for_each(|parent| actor.check_mandatory(&state, parent, false))?;
        }
        Ok(Entry::new(&node, hider.is_some()))
    }

    pub(super) fn inspect(&self, actor: Actor, uid: Uid) -> Result<Arc<Node>> {
        let state = self.site.state();
        let node = state.node(uid)?;
        actor.check(&state, &node, Mode::R).map(|()| node)
    }

    fn alter(
        &self,
        actor: Actor,
        uid: Uid,
        change: impl FnOnce(&mut Node) -> Result<()>,
    ) -> Result<Entry> {
        let mut state = self.site.state();
        actor.check(&state, &*state.node(uid)?, Mode::W)?;
        let node = allowance::update(&mut state, actor, uid, |node| {
            node.ctime = Time::now();
            change(node)
        })?;
        Ok(Entry::new(&node, hider(&state, &node).is_some()))
    }

    pub(super) fn set_attributes(
        self: &Arc<Self>,
        asking: Asking,
        set: Settable,
        reply: impl Reply<Entry>,
    ) {
        let reply = or_stale(reply);
        let finish = move |volumes: &Arc<Self>, truncated: Result<()>| match truncated {
            Ok(()) => {
                let apply = move |node: &mut Node| {
                    set.apply(node);
                    Ok(())
                };
                volumes.change(
                    asking,
                    move |volumes, actor| volumes.alter(actor, asking.uid, apply),
                    reply,
                );
            }
            Err(error) => volumes.respond(asking, Err(error), reply),
        };
        let Some(length) = set.length else { return finish(self, Ok(())) };
        let open = move |volumes: &Self, admitted: Result<Actor>| match (admitted?, set.handle) {
            (_, Some(number)) => volumes.files.get(number),
            (actor, None) => Handle::open(&volumes.site, actor, asking.uid, Mode::W).map(Arc::new),
        };
        let truncate = move |handle: &Handle| {
            if length > 0 && set.handle.is_none() {
                handle.reach()?;
            }
            handle.edit(&Edit::SetLength(length), set.drop_set_ids)
        };
        self.attend(asking.who, open, move |volumes, opened| match opened {
            Ok(handle) => volumes.on_drive(
                asking.who,
                (volumes.route(&handle), handle),
                Length::Brief,
                truncate,
                finish,
            ),
            Err(error) => finish(volumes, Err(error)),
        });
    }

    pub(super) fn xattr(self: &Arc<Self>, asking: Asking, name: &[u8], reply: impl Reply<Vec<u8>>) {
        // The kernel reads these to check access itself, for whoever comes first.
        if name == ACCESS || name == DEFAULT || name == b"security.capability" {
            let found = self.site.state().find_node(asking.uid);
            return match found {
                Ok(node) => reply(
                    node.and_then(|node| node.xattrs.get(name).cloned()).ok_or(Errno::ENODATA),
                ),
                Err(error) => self.respond(asking, Err(error), reply),
            };
        }
        let name = name.to_vec();
        let get = move |volumes: &Self, actor: Actor| {
            let value = volumes.inspect(actor, asking.uid)?.xattrs.get(&name).cloned();
            value.ok_or_else(|| error!(Os(libc::ENODATA), "no such attribute"))
        };
        self.read(asking, get, or_stale(reply));
    }

    pub(super) fn xattr_names(&self, actor: Actor, uid: Uid) -> Result<Vec<u8>> {
        let node = self.inspect(actor, uid)?;
        let visible =
            node.xattrs.keys().filter(|name| actor.uid == 0 || !name.starts_with(b"trusted."));
        Ok(visible.flat_map(|name| name.iter().copied().chain([0])).collect())
    }

    /// Sets, or with no value removes, an extended attribute.
    pub(super) fn set_xattr(
        self: &Arc<Self>,
        asking: Asking,
        name: Vec<u8>,
        value: Option<Vec<u8>>,
        flags: i32,
        reply: impl Reply<()>,
    ) {
        let Asking { who, uid, .. } = asking;
        let sets_acl = name == ACCESS && value.is_some() && who.uid != 0;
        let set = move |volumes: &Arc<Self>, groups: Vec<u32>| {
            let alter = move |volumes: &Self, actor: Actor| {
                let altered = volumes.alter(actor, uid, |node| {
                    if sets_acl && node.group != who.gid && !groups.contains(&node.group) {
                        node.mode &= !libc::S_ISGID;
                    }
                    // The supervisor that crashed may have done it, and the kernel does not check these first.
                    if asking.is_resent
                        && volumes.follows_crash
                        && node.xattrs.get(&name) == value.as_ref()
                    {
                        return Ok(());
                    }
                    edit_xattr(node, &name, value.as_deref(), flags)
                });
                altered.map(drop)
            };
            volumes.change(asking, alter, or_stale(reply));
        };
        match sets_acl {
            true => self.errand(who, move |volumes| set(volumes, who.groups().unwrap_or_default())),
            false => set(self, Vec::new()),
        }
    }

    /// What `df` shows: the quota that covers a node, or at the top, the public volumes together.
    pub(super) fn space(&self, actor: Actor, uid: Uid) -> Result<Figures> {
        let state = self.site.state();
        let node = state.node(uid)?;
        actor.check_mandatory(&state, &node, false)?;
        let (cell, held) = quota::cell(&state, uid)?;
        let names = allowance::of(&state, cell.uid)?;
        let entries =
            [names.used.saturating_add(names.left), names.left].map(|bytes| bytes / USUAL_ENTRY);
        if uid != ROOT_UID {
            let room =
                placement::room_for_copies(&state, node.lv, state.copies_under(cell.uid).count());
            return Ok(Figures {
                total: held.limit,
                left: held.left(),
                room: held.left().min(room),
                entries,
            });
        }
        let mut pvs = state.all_online();
        pvs.retain(|pv| state.lv(pv.lv).is_ok_and(|lv| lv.public));
        // Where there are others, the root volume's room is not for users' files.
        if pvs.iter().any(|pv| pv.lv != ROOT_LV) {
            pvs.retain(|pv| pv.lv != ROOT_LV);
        }
        let (total, left) = placement::pooled(&state, pvs.iter());
        Ok(Figures { total, left, room: left, entries })
    }
}

fn edit_xattr(node: &mut Node, name: &[u8], value: Option<&[u8]>, flags: i32) -> Result<()> {
    match (node.xattrs.contains_key(name), value) {
        (true, Some(_)) if flags & libc::XATTR_CREATE != 0 => fail!(Exists, "the attribute exists"),
        (false, None) if name == ACCESS || name == DEFAULT => {}
        (false, _) if value.is_none() || flags & libc::XATTR_REPLACE != 0 => {
            fail!(Os(libc::ENODATA), "no such attribute")
        }
        (_, Some(value)) => node.set_xattr(name, value)?,
        (_, None) => drop(node.xattrs.remove(name)),
    }
    Ok(())
}
