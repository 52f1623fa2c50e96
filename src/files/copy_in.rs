//! `copy_in`. The tree is built with no name and gets one in a single change, when it is whole
//! and durable, so that a failure or a crash leaves nothing.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::handle::Handle;
use super::{reap, sync};
use crate::model::error::Cause;
use crate::segments::Edit;
use crate::site::conversation::Piece;
use crate::store::tables::Task;

use crate::hierarchy::access::Actor;
use crate::hierarchy::directory::{self, New};
use crate::hierarchy::{allowance, paths, quota};
use crate::model::error::{About, Result, fail};
use crate::model::node::{Body, Kind};
use crate::model::path::{MAX_DEPTH, StorePath};
use crate::model::posix_acl::{ACCESS, DEFAULT};
use crate::model::size::{Records, human_bytes};
use crate::model::text::count;
use crate::model::{Key, Uid};
use crate::site::call::Call;
use crate::site::conversation::{Answer, Ask, Step, TreeEntry, unexpected_answer};
use crate::site::online::Online;

const SYNCED_AT_ONCE: u64 = 20_000;

struct Copy<'a> {
    call: &'a Call<'a>,
    /// The tree is the caller's own making, so the modes in it do not bind them.
    actor: Actor<'a>,
    top: Option<Uid>,
    /// A lone file stays open, since closing a file that has no name ends it.
    top_handle: Option<Handle>,
    shared: foldhash::HashMap<(u64, u64), Uid>,
    /// The PVs that have been written to.
    written: BTreeMap<Key, Arc<Online>>,
    began: std::time::Instant,
    entries: u64,
    bytes: u64,
}

pub fn copy_in(call: &Call, path: &StorePath) -> Result<()> {
    let caller = Actor::calling(call);
    let parent = call.site.rehearse(|state| {
        let (dir, name) = paths::resolve_parent(state, caller, path)?;
        directory::prepare(
            state,
            caller,
            New::named(dir.uid, name, 0),
            Body::Directory(Box::default()),
        )
        .about(path)?;
        Ok(dir.uid)
    })?;
    let mut copy = Copy {
        call,
        actor: Actor::past_modes(caller.uid, caller.gid),
        top: None,
        top_handle: None,
        shared: Default::default(),
        written: BTreeMap::new(),
        began: std::time::Instant::now(),
        entries: 0,
        bytes: 0,
    };
    let result = copy.receive(parent, path).and_then(|()| copy.sync()).and_then(|()| {
        call.change(|state| {
            let top = copy.top.ok_or_else(unexpected_answer)?;
            directory::link(state, caller, top, parent, path.split()?.1).about(path)?;
            Ok(format!(
                "copied {} ({}) to {path}",
                count(copy.entries, "entry"),
                human_bytes(copy.bytes)
            ))
        })
    });
    copy.top_handle = None;
    if let (Err(_), Some(top)) = (&result, copy.top) {
        // If this fails too, the next boot discards the tree.
        let _ = directory::discard(call.site, top).and_then(|()| call.site.commit());
    }
    result
}

impl Copy<'_> {
    fn receive(&mut self, parent: Uid, top: &StorePath) -> Result<()> {
        let mut dirs: Vec<(Uid, StorePath)> = Vec::new();
        while self.top.is_none() || !dirs.is_empty() {
            let (Answer::Entry(entry, piece), _) = self.call.ask(Ask::NextEntry, None)? else {
                return Err(unexpected_answer());
            };
            if entry.step == Step::Leave {
                let (uid, path) = dirs.pop().ok_or_else(unexpected_answer)?;
                self.describe(uid, &entry).about(path)?;
                continue;
            }
            let (new, path) = match dirs.last() {
                Some((dir, path)) => {
                    (New::named(*dir, &entry.name, entry.mode), path.join(&entry.name))
                }
                None => (
                    New { staged: true, ..New::named(parent, top.split()?.1, entry.mode) },
                    top.clone(),
                ),
            };
            if path.names().count() > MAX_DEPTH {
                fail!(TooLong, "{path}: a path has at most {MAX_DEPTH} components");
            }
            let uid = self.store(new, &entry, piece).about(&path)?;
            if entry.step == Step::Enter {
                dirs.push((uid, path));
            }
            self.entries += 1;
            if self.entries.is_multiple_of(SYNCED_AT_ONCE) {
                self.sync()?;
            }
            self.call.progress("bytes", self.bytes, 0).and_then(|()| self.call.site.pace())?;
        }
        Ok(())
    }

    fn store(&mut self, new: New, entry: &TreeEntry, piece: Piece) -> Result<Uid> {
        let site = self.call.site;
        if let Some(&uid) = entry.shared.and_then(|id| self.shared.get(&id)) {
            return directory::link(&mut site.state(), self.actor, uid, new.parent, new.name)
                .map(|_| uid);
        }
        let body = match (&entry.step, Kind::from_mode(entry.mode)) {
            (&Step::File { length, stored }, _) => {
                return self.store_file(new, entry, piece, length, stored);
            }
            (Step::Enter, _) => Body::Directory(Box::default()),
            (Step::Symlink(target), _) => Body::Symlink(target.clone()),
            (_, Some(Kind::Block | Kind::Character)) if self.actor.uid != 0 => {
                fail!(Denied, "only root may make a device file")
            }
            (&Step::Special { device }, Some(kind)) => Body::Special { kind, device },
            _ => return Err(unexpected_answer()),
        };
        let uid = directory::make(&mut site.state(), self.actor, new, body)?.uid;
        self.top.get_or_insert(uid);
        self.describe(uid, entry).map(|()| uid)
    }

    fn store_file(
        &mut self,
        new: New,
        entry: &TreeEntry,
        first: Piece,
        length: u64,
        stored: u64,
    ) -> Result<Uid> {
        let (site, stored) = (self.call.site, Records::for_length(stored));
        quota::check_room(&site.state(), new.parent, Records::for_length(length))?;
        let (handle, node) = Handle::create(site, self.actor, new, stored).or_else(|error| {
            let lv = site.state().node(new.parent)?.lv;
            if error.cause != Cause::NoSpace {
                return Err(error);
            }
            reap::take_stock(site, lv, None).or(Err(error))?;
            Handle::create(site, self.actor, new, stored)
        })?;
        self.top.get_or_insert(node.uid);
        let (mut next, mut reached) = (Some(first), 0);
        while let Some(Piece { offset, bytes, is_followed }) = next.take() {
            if !bytes.is_empty() {
                reached = offset.saturating_add(bytes.len() as u64);
                self.bytes += bytes.len() as u64;
                handle.edit(&Edit::Write { offset, bytes: bytes.into() }, false)?;
            }
            if is_followed {
                self.call.progress("bytes", self.bytes, 0)?;
                let (Answer::Piece(piece), _) = self.call.ask(Ask::NextPiece, None)? else {
                    return Err(unexpected_answer());
                };
                next = Some(piece);
            }
        }
        if reached != length {
            handle.edit(&Edit::SetLength(length), false)?;
        }
        self.written.extend(handle.connected_pvs().map(|pv| (pv.key, pv)));
        self.top_handle = self.top_handle.take().or(Some(handle).filter(|_| new.staged));
        self.describe(node.uid, entry).map(|()| node.uid)
    }

    /// Gives a node the host's modes, times and attributes. Only root keeps owners.
    fn describe(&mut self, uid: Uid, entry: &TreeEntry) -> Result<()> {
        let (is_root, caller) = (self.actor.uid == 0, Actor::calling(self.call));
        let node = allowance::update(&mut self.call.site.state(), self.actor, uid, |node| {
            if is_root {
                (node.owner, node.group) = (entry.owner, entry.group);
            }
            // A default ACL comes as its directory is left, or what is copied into that would inherit it.
            for (name, value) in
                entry.xattrs.iter().filter(|it| it.0 != DEFAULT || entry.step != Step::Enter)
            {
                if is_root || name.starts_with(b"user.") || name == ACCESS || name == DEFAULT {
                    node.set_xattr(name, value)?;
                }
            }
            // A set-id bit does not pass to another owner or group.
            let keeps_user = node.owner == entry.owner;
            let keeps_group =
                node.is_directory() || node.group == entry.group && caller.is_in_group(node.group);
            let lost = if keeps_user { 0 } else { libc::S_ISUID }
                | if keeps_group { 0 } else { libc::S_ISGID };
            node.set_mode(entry.mode & !lost);
            (node.atime, node.mtime) = (entry.atime, entry.mtime);
            if node.is_well_formed() { Ok(()) } else { Err(unexpected_answer()) }
        })?;
        if let Some(id) = entry.shared.filter(|_| !node.is_directory()) {
            self.shared.insert(id, uid);
        }
        Ok(())
    }

    /// Makes the bytes durable, and fails if any sync of them has, whoever made it.
    fn sync(&mut self) -> Result<()> {
        let site = self.call.site;
        for pv in self.written.values() {
            // Another's file may be what fails. Whether one of these did is found below.
            let settled = sync::settle(site, pv, false);
            let state = site.state();
            let is_ours = |uid| {
                self.top.is_some_and(|top| paths::is_within(&state, uid, top).unwrap_or(true))
            };
            if let Err(error) = pv.check_in_service() {
                // A file that another copy can stand in for has lost its chore here.
                let unsettled =
                    [state.chores(pv.key, Task::Created)?, state.chores(pv.key, Task::Changing)?];
                if unsettled.into_iter().flatten().any(is_ours) {
                    return Err(error);
                }
            }
            if let Some((_, error)) =
                state.files().failures_since(self.began).find(|(uid, _)| is_ours(*uid))
            {
                return Err(error.clone());
            }
            if settled.is_err()
                && state.files().active_on(pv.key).any(|(uid, it)| !it.is_synced() && is_ours(uid))
            {
                return settled;
            }
        }
        Ok(())
    }
}
