//! Requests on one node: its attributes, extended attributes, opening it, and `df`.

use std::sync::Arc;

use fuser::{Errno, FileAttr, FileHandle, FopenFlags, TimeOrNow};

use super::guard::Who;
use super::{Volumes, attributes};
use crate::files::handle::Handle;
use crate::hierarchy::access::is_restricted;
use crate::hierarchy::{placement, quota};
use crate::model::Uid;
use crate::model::acl::Mode;
use crate::model::error::{Result, error, fail};
use crate::model::node::Node;
use crate::model::posix_acl::{ACCESS, DEFAULT};
use crate::model::size::Records;
use crate::model::time::Time;

/// The kernel adds this to the flags when `execve` opens a file.
const FMODE_EXEC: i32 = 0x20;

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

/// A node that went between the kernel's lookup and its use. This makes the kernel look again.
fn stale(errno: Errno) -> Errno {
    if errno == Errno::ENOENT { Errno::ESTALE } else { errno }
}

impl Volumes {
    /// Whoever holds an inode passed the checks on the way to it.
    fn find(&self, who: Who, uid: Uid) -> Result<Option<Arc<Node>>, Errno> {
        // In a statement of its own, since `refuse` takes the state too.
        let found = self.site.state().find_node(uid);
        found.map_err(|error| self.refuse(who, uid, &error))
    }

    pub(super) fn stat(&self, who: Who, uid: Uid) -> Result<FileAttr, Errno> {
        let found = self.find(who, uid)?;
        found
            .map(|node| attributes(&node))
            .or_else(|| self.departed.lock().get(&uid).copied())
            .ok_or(Errno::ESTALE)
    }

    pub(super) fn inspect<T>(
        &self,
        who: Who,
        uid: Uid,
        read: impl Fn(&Node) -> Result<T>,
    ) -> Result<T, Errno> {
        let result = self.with_state(who, uid, |state, actor| {
            let node = state.node(uid)?;
            actor.check(state, &node, Mode::R).and_then(|()| read(&node))
        });
        result.map_err(stale)
    }

    /// The kernel's copy of a listing serves every open descriptor, so a restricted one has none.
    pub(super) fn open_directory(&self, who: Who, uid: Uid) -> Result<FopenFlags, Errno> {
        let result = self.with_state(who, uid, |state, actor| {
            let dir = state.node(uid)?;
            actor.check(state, &dir, Mode::R)?;
            let cached = FopenFlags::FOPEN_CACHE_DIR | FopenFlags::FOPEN_KEEP_CACHE;
            Ok(if is_restricted(state, &dir) { FopenFlags::empty() } else { cached })
        });
        result.map_err(stale)
    }

    fn alter(
        &self,
        who: Who,
        uid: Uid,
        change: impl Fn(&mut Node) -> Result<()>,
    ) -> Result<FileAttr, Errno> {
        let result = self.with_state(who, uid, |state, actor| {
            actor.check(state, &*state.node(uid)?, Mode::W)?;
            let changed = state.update(uid, |node| {
                node.ctime = Time::now();
                change(node)
            });
            changed.map(|node| attributes(&node))
        });
        result.map_err(stale)
    }

    pub(super) fn set_attributes(
        &self,
        who: Who,
        uid: Uid,
        set: &Settable,
    ) -> Result<FileAttr, Errno> {
        if let Some(length) = set.length {
            let truncated = self.attend(who, uid, |actor| match set.handle {
                Some(number) => self.files.get(number)?.truncate(length, set.drop_set_ids),
                None => Handle::open(&self.site, actor, uid, Mode::W, length == 0)?
                    .truncate(length, set.drop_set_ids),
            });
            truncated.map_err(stale)?;
        }
        let time = |given: Option<TimeOrNow>, old: Time, now: Time| match given {
            Some(TimeOrNow::SpecificTime(time)) => time.into(),
            Some(TimeOrNow::Now) => now,
            None => old,
        };
        self.alter(who, uid, |node| {
            if set.owner.is_some() || set.group.is_some() || set.drop_set_ids {
                node.drop_privileges(true);
            }
            (node.owner, node.group) =
                (set.owner.unwrap_or(node.owner), set.group.unwrap_or(node.group));
            set.mode.iter().for_each(|&mode| node.set_mode(mode));
            (node.atime, node.mtime) =
                (time(set.atime, node.atime, node.ctime), time(set.mtime, node.mtime, node.ctime));
            Ok(())
        })
    }

    pub(super) fn open_file(
        &self,
        who: Who,
        uid: Uid,
        flags: i32,
        drop_set_ids: bool,
    ) -> Result<(Handle, bool), Errno> {
        let empties = flags & libc::O_TRUNC != 0;
        // The kernel refuses this too, but only after the open has emptied the file.
        if empties && flags & libc::O_ACCMODE == libc::O_RDONLY && self.files.is_running(uid) {
            return Err(Errno::ETXTBSY);
        }
        let writer = empties || flags & libc::O_ACCMODE != libc::O_RDONLY;
        let opened = self.attend(who, uid, |actor| {
            let mut handle = Handle::open(
                &self.site,
                actor,
                uid,
                if writer { Mode::RW } else { Mode::R },
                empties,
            )?;
            handle.executing = flags & FMODE_EXEC != 0;
            if empties {
                handle.truncate(0, drop_set_ids)?;
            }
            Ok((handle, writer))
        });
        opened.map_err(stale)
    }

    pub(super) fn xattr(&self, who: Who, uid: Uid, name: &[u8]) -> Result<Vec<u8>, Errno> {
        // The kernel reads these to check access itself, for whoever comes first.
        if name == ACCESS || name == DEFAULT || name == b"security.capability" {
            let node = self.find(who, uid)?;
            return node.and_then(|node| node.xattrs.get(name).cloned()).ok_or(Errno::ENODATA);
        }
        self.inspect(who, uid, |node| {
            node.xattrs
                .get(name)
                .cloned()
                .ok_or_else(|| error!(Os(libc::ENODATA), "no such attribute"))
        })
    }

    pub(super) fn xattr_names(&self, who: Who, uid: Uid) -> Result<Vec<u8>, Errno> {
        self.inspect(who, uid, |node| {
            let visible =
                node.xattrs.keys().filter(|name| who.uid == 0 || !name.starts_with(b"trusted."));
            Ok(visible.flat_map(|name| name.iter().copied().chain([0])).collect())
        })
    }

    /// Sets, or with no value removes, an extended attribute.
    pub(super) fn set_xattr(
        &self,
        who: Who,
        uid: Uid,
        name: &[u8],
        value: Option<&[u8]>,
        flags: i32,
    ) -> Result<(), Errno> {
        let keeps_set_group = name != ACCESS || who.is_in_group(self.stat(who, uid)?.gid);
        let altered = self.alter(who, uid, |node| {
            match (node.xattrs.contains_key(name), value) {
                (true, Some(_)) if flags & libc::XATTR_CREATE != 0 => {
                    fail!(Exists, "the attribute exists")
                }
                (false, None) if name == ACCESS || name == DEFAULT => {}
                (false, _) if value.is_none() || flags & libc::XATTR_REPLACE != 0 => {
                    fail!(Os(libc::ENODATA), "no such attribute")
                }
                (_, Some(value)) => node.set_xattr(name, value)?,
                (_, None) => drop(node.xattrs.remove(name)),
            }
            node.mode &= if keeps_set_group || value.is_none() { !0 } else { !libc::S_ISGID };
            Ok(())
        });
        altered.map(drop)
    }

    /// The quota that covers a node: its size, what is left of it, and how much of that has room.
    pub(super) fn space(&self, who: Who, uid: Uid) -> Result<[Records; 3], Errno> {
        self.with_state(who, uid, |state, actor| {
            let node = state.node(uid)?;
            actor.check_mandatory(state, &node, false)?;
            let (_, held) = quota::cell(state, uid)?;
            let (_, room) = placement::pooled(state, state.online_of(node.lv));
            Ok([held.limit, held.left(), held.left().min(room)])
        })
    }
}
