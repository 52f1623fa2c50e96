//! Making a new live node like one in a snapshot.
//!
//! A file takes the whole file that its line ends in, if only pasts have that, and is then given
//! the blocks that differ. It gets its name when it is right and durable.

use std::sync::Arc;

use super::activity::new_version;
use super::handle::Handle;
use super::past::PastFile;
use super::pour::pour;
use crate::hierarchy::access::Actor;
use crate::hierarchy::directory::{self, New};
use crate::hierarchy::placement::{self, Wish};
use crate::hierarchy::{lending, loss, quota};
use crate::model::Uid;
use crate::model::blocks::Blocks;
use crate::model::error::{Result, error, fail};
use crate::model::node::{Body, Checks, Directory, Node, Segment};
use crate::model::time::Time;
use crate::segments::{Contents, Edit};
use crate::site::Site;
use crate::site::state::State;
use crate::store::snapshots::Viewpoint;

/// A node of a snapshot, and the name that it is to have.
pub struct Revival {
    pub uid: Uid,
    pub at: Viewpoint,
    pub dir: Uid,
    pub name: Vec<u8>,
}

/// Makes a node with the attributes of `then`, and nothing in it.
fn make(state: &mut State, new: New, then: &Node) -> Result<Arc<Node>> {
    state.check_root_room()?;
    let dir = state.node(new.parent)?;
    let mut node = Node::new(state.fresh_id(), dir.lv, then.body.clone());
    (node.parent, node.class) = (dir.uid, then.class.join(dir.class));
    (node.mode, node.owner, node.group) = (then.mode, then.owner, then.group);
    (node.atime, node.mtime, node.xattrs) = (then.atime, then.mtime, then.xattrs.clone());
    node.flags.out_of_service = then.flags.out_of_service;
    match &then.body {
        Body::Directory(old) => {
            node.body = Body::Directory(
                Directory { entry_limit: old.entry_limit, ..Directory::default() }.into(),
            );
        }
        Body::Segment(old) => {
            let placed = placement::place_for(state, &node, Wish::default()).map(|pv| pv.key);
            let pv =
                placed.or_else(|error| state.pv(old.address.pv).map(|pv| pv.key).or(Err(error)))?;
            node.body =
                Body::Segment(Segment { version: state.tick(), ..Segment::empty_on(pv, node.uid) });
        }
        _ => {}
    }
    directory::insert(state, new, node)
}

/// The same under a name that is free.
pub fn plain(state: &mut State, dir: Uid, name: &[u8], then: &Node) -> Result<Arc<Node>> {
    make(state, New::named(dir, name, 0), then)
}

/// The carrier at the end of a line, if its file is there to be taken.
fn spare(state: &State, line: &[Arc<Node>]) -> Option<Arc<Node>> {
    let is_whole = |it: &&Arc<Node>| it.past.as_ref().is_some_and(|past| past.base == 0);
    line.last()
        .filter(is_whole)
        .filter(|it| it.length() > 0 && !loss::is_absent(state, it))
        .cloned()
}

fn take_file(state: &mut State, carrier: Uid, uid: Uid) -> Result<()> {
    lending::take_back(state, carrier, uid)?;
    let version = new_version(state);
    let renewed = state.update(uid, |node| {
        version(node);
        Ok(())
    });
    renewed.map(drop)
}

impl Revival {
    /// Its line, and the node as it was.
    fn find(&self, state: &State) -> Result<(Vec<Arc<Node>>, Arc<Node>)> {
        let version = state.version_at(self.uid, self.at)?;
        let version = version.ok_or_else(|| error!(NotFound, "it is no longer in the snapshot"))?;
        Ok((state.line(&version.0)?, version.was().clone()))
    }

    /// Makes it, if that needs no drive.
    pub fn at_once(&self, state: &mut State) -> Result<Option<Uid>> {
        let (line, then) = self.find(state)?;
        let Some(wanted) = then.segment().filter(|it| it.length > 0).map(Contents::of) else {
            return plain(state, self.dir, &self.name, &then).map(|node| Some(node.uid));
        };
        let is_ready = |it: &Arc<Node>| {
            it.segment().is_some_and(|has| Contents::of(has).matches(wanted))
                && line[..line.len() - 1].iter().all(|older| older.records().0 == 0)
                && !state.files().is_open(it.uid)
        };
        let Some(carrier) = spare(state, &line).filter(is_ready) else { return Ok(None) };
        let uid = plain(state, self.dir, &self.name, &then)?.uid;
        take_file(state, carrier.uid, uid).map(|()| Some(uid))
    }

    pub fn on_drives(&self, site: &Arc<Site>) -> Result<Uid> {
        let past = PastFile::new(site, self.uid, Some(self.at));
        past.prove()?;
        let then = past.node()?;
        let staged = New { staged: true, ..New::named(self.dir, &self.name, 0) };
        let uid = make(&mut site.state(), staged, &then)?.uid;
        // If this is dropped before it has a name, a file that it took goes back.
        let file = Handle::pin(site, uid)?;
        let differing = match self.take_spare(site, uid)? {
            Some(blocks) => blocks,
            None => {
                let state = site.state();
                quota::check_room_to_keep(&state, &*state.node(self.at.master)?, then.records())?;
                (0..then.records().0).into()
            }
        };
        if file.node()?.length() != then.length() {
            file.edit(&Edit::SetLength(then.length()), false)?;
        }
        pour(&past, &file, &differing, then.length())?;
        file.sync_bytes(true)?;
        site.stage(|state| {
            let (has, wanted) =
                (Contents::of(state.node(uid)?.as_segment()?), Contents::of(then.as_segment()?));
            if !has.matches(wanted) && wanted.checks != Checks::Pending {
                fail!(BadBlock, "some of the bytes that it had then are lost");
            }
            state.update(uid, |node| {
                (node.mtime, node.ctime, node.xattrs) =
                    (then.mtime, Time::now(), then.xattrs.clone());
                Ok(())
            })?;
            directory::link(state, Actor::system(&site.owner), uid, self.dir, &self.name)
                .map(|_| uid)
        })
    }

    /// Gives `uid` the file that the line ends in, if it can. Tells which blocks are then wrong.
    fn take_spare(&self, site: &Arc<Site>, uid: Uid) -> Result<Option<Blocks>> {
        let _alone = site.folding.of(self.at.master);
        let state = site.state();
        let Some(carrier) = spare(&state, &self.find(&state)?.0) else { return Ok(None) };
        drop(state);
        Handle::pin(site, carrier.uid)?.between_edits(|state, _| {
            let (mut line, then) = self.find(state)?;
            if spare(state, &line).is_none_or(|it| it.uid != carrier.uid) {
                return Ok(None);
            }
            line.pop();
            take_file(state, carrier.uid, uid)?;
            let pasts = line.iter().filter_map(|it| it.past.as_ref());
            Ok(Some(
                pasts
                    .fold(Blocks::default(), |all, it| all.union(&it.held))
                    .below(then.records().0),
            ))
        })
    }
}
