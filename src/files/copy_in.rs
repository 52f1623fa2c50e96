//! `copy_in`. The tree is built with no name and gets one in a single change, when it is whole
//! and durable, so that a failure or a crash leaves nothing.

use std::collections::BTreeMap;
use std::fs::File;
use std::sync::Arc;

use super::handle::Handle;
use crate::disk::vtoc::Digested;
use crate::hierarchy::access::Actor;
use crate::hierarchy::directory::{self, New};
use crate::hierarchy::{paths, quota, reclaim};
use crate::model::error::{About, Result, fail};
use crate::model::node::{Body, Kind};
use crate::model::path::{MAX_DEPTH, StorePath};
use crate::model::posix_acl::{ACCESS, DEFAULT};
use crate::model::size::{Records, human_bytes};
use crate::model::text::count;
use crate::model::{Key, Uid};
use crate::os::files::{self, Digest};
use crate::site::call::Call;
use crate::site::conversation::{Answer, Ask, Step, TreeEntry, unexpected_answer};
use crate::site::online::Online;

struct Copy<'a> {
    call: &'a Call<'a>,
    /// The tree is the caller's own making, so the modes in it do not bind them.
    actor: Actor<'a>,
    top: Option<Uid>,
    /// A lone file stays open, since closing a file that has no name ends it.
    top_handle: Option<Handle>,
    shared: foldhash::HashMap<(u64, u64), Uid>,
    /// Written and not yet synced.
    written: BTreeMap<Key, (Arc<Online>, Vec<Digested>)>,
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
        let _ = reclaim::discard(call.site, top).and_then(|()| call.site.commit());
    }
    result
}

impl Copy<'_> {
    fn receive(&mut self, parent: Uid, top: &StorePath) -> Result<()> {
        let mut dirs: Vec<(Uid, StorePath)> = Vec::new();
        while self.top.is_none() || !dirs.is_empty() {
            let (Answer::Entry(entry), file) = self.call.ask(Ask::NextEntry, None)? else {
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
            let uid = self.store(new, &entry, file).about(&path)?;
            if entry.step == Step::Enter {
                dirs.push((uid, path));
            }
            self.entries += 1;
            if self.written.values().any(|(_, files)| files.len() >= 50_000) {
                self.sync()?;
            }
            self.call.progress("bytes", self.bytes, 0).and_then(|()| self.call.site.pace())?;
        }
        Ok(())
    }

    fn store(&mut self, new: New, entry: &TreeEntry, file: Option<File>) -> Result<Uid> {
        let site = self.call.site;
        if let Some(&uid) = entry.shared.and_then(|id| self.shared.get(&id)) {
            return directory::link(&mut site.state(), self.actor, uid, new.parent, new.name)
                .map(|_| uid);
        }
        let body = match (&entry.step, Kind::from_mode(entry.mode), file) {
            (&Step::File { length }, _, Some(file)) => {
                return self.store_file(new, entry, &file, length);
            }
            (Step::Enter, ..) => Body::Directory(Box::default()),
            (Step::Symlink(target), ..) => Body::Symlink(target.clone()),
            (_, Some(Kind::Block | Kind::Character), _) if self.actor.uid != 0 => {
                fail!(Denied, "only root may make a device file")
            }
            (&Step::Special { device }, Some(kind), _) => Body::Special { kind, device },
            _ => return Err(unexpected_answer()),
        };
        let uid = directory::make(&mut site.state(), self.actor, new, body)?.uid;
        self.top.get_or_insert(uid);
        self.describe(uid, entry).map(|()| uid)
    }

    fn store_file(&mut self, new: New, entry: &TreeEntry, file: &File, length: u64) -> Result<Uid> {
        let (site, records) = (self.call.site, Records::for_length(length));
        if !file.metadata()?.is_file() {
            return Err(unexpected_answer());
        }
        quota::check_room(&site.state(), new.parent, records)?;
        let extents = files::extents(file, length);
        let stored = Records::for_length(extents.iter().map(|(start, end)| end - start).sum());
        let (handle, node) = Handle::create(site, self.actor, new, stored).or_else(|error| {
            let lv = site.state().node(new.parent)?.lv;
            reclaim::reap_now(site, lv).or(Err(error))?;
            Handle::create(site, self.actor, new, stored)
        })?;
        self.top.get_or_insert(node.uid);
        let mut digest = Digest::default();
        files::read_extents(file, &extents, |offset, chunk| {
            digest.update(offset, chunk);
            self.bytes += chunk.len() as u64;
            handle
                .write(chunk, offset, false)
                .and_then(|()| self.call.progress("bytes", self.bytes, 0))
        })?;
        if extents.last().map_or(0, |extent| extent.1) < length {
            handle.truncate(length, false)?;
        }
        if file.metadata()?.len() < length {
            fail!(Busy, "the host file shrank while it was copied"; "copy it again when it is at rest");
        }
        let (pv, index) = handle.with_backing(|backing| Ok((backing.pv.clone(), backing.index)))?;
        self.top_handle = Some(handle).filter(|_| new.staged);
        self.describe(node.uid, entry)?;
        let version = site.state().node(node.uid)?.as_segment()?.version;
        let digested = Digested { index, version, digest: digest.finish(length) };
        self.written.entry(pv.key).or_insert((pv, Vec::new())).1.push(digested);
        Ok(node.uid)
    }

    /// Gives a node the host's modes, times and attributes. Only root keeps owners.
    fn describe(&mut self, uid: Uid, entry: &TreeEntry) -> Result<()> {
        let (is_root, caller) = (self.actor.uid == 0, Actor::calling(self.call));
        let node = self.call.site.state().update(uid, |node| {
            if is_root {
                (node.owner, node.group) = (entry.owner, entry.group);
            }
            for (name, value) in &entry.xattrs {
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

    fn sync(&mut self) -> Result<()> {
        self.call.site.commit()?;
        for (pv, files) in std::mem::take(&mut self.written).into_values() {
            pv.drive.sync_written(
                &files.iter().map(|file| file.index).collect::<Vec<_>>(),
                self.began,
            )?;
            pv.digests.lock().extend(files);
        }
        Ok(())
    }
}
