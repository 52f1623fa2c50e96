//! Handles on segments. Opening and closing one touches no drive.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, LazyLock};
use std::time::Instant;

use parking_lot::Mutex;

use super::connect::{Extent, connect};
use super::keep::Lodging;
use super::past::PastFile;
use crate::hierarchy::access::Actor;
use crate::hierarchy::directory::{self, New};
use crate::hierarchy::loss::is_absent;
use crate::hierarchy::placement::{self, Wish};
use crate::hierarchy::reclaim;
use crate::model::Uid;
use crate::model::acl::Mode;
use crate::model::error::{Result, fail};
use crate::model::node::{Address, Body, Node, Segment};
use crate::model::past::is_shown;
use crate::model::size::Records;
use crate::os::files;
use crate::site::Site;
use crate::site::online::Online;
use crate::site::open_files::{Backing, OpenSegment};
use crate::site::state::State;
use crate::store::tables::Task;

/// Dropping it closes it, which takes the state lock.
pub struct Handle {
    pub(super) site: Arc<Site>,
    pub uid: Uid,
    /// `None` if it is the supervisor's own.
    pub(super) user: Option<u32>,
    /// What it reads, if it is on a file in a snapshot.
    pub(super) past: Option<PastFile>,
    pub(super) segment: Arc<OpenSegment>,
    /// It has heard of the write-backs that failed before this.
    pub(super) informed: Mutex<Instant>,
    pub(super) lodging: Lodging,
}

/// An open segment takes up to two of the supervisor's descriptors for each copy.
fn check_descriptors(site: &Site, state: &State, user: u32) -> Result<()> {
    static SHARE: LazyLock<u64> = LazyLock::new(|| files::descriptor_limit() / 8);
    let held = state.handles_of(user);
    if user != site.owner.uid && held as u64 >= *SHARE {
        fail!(Os(libc::EMFILE), "you have {held} files open in the store"; "close some");
    }
    Ok(())
}

impl Handle {
    fn new(site: &Arc<Site>, state: &mut State, node: &Node, user: Option<u32>) -> Result<Self> {
        let shown = if is_shown(node.uid) { state.unshow(node.uid)? } else { None };
        let past = shown
            .map(|(snapshot, it)| PastFile::new(site, it.was().uid, Some(snapshot.viewpoint())));
        let segment = state.files_mut().open(node.uid, node.as_segment()?, user);
        Ok(Self {
            past,
            site: site.clone(),
            uid: node.uid,
            user,
            segment,
            informed: Instant::now().into(),
            lodging: Lodging::default(),
        })
    }

    /// Makes an empty segment, meant for a PV that has room for `expected` records.
    pub fn create(
        site: &Arc<Site>,
        actor: Actor,
        new: New,
        expected: Records,
    ) -> Result<(Self, Arc<Node>)> {
        let mut state = site.state();
        check_descriptors(site, &state, actor.uid)?;
        let mut node =
            directory::prepare(&mut state, actor, new, Body::Segment(Segment::default()))?;
        let address = Address {
            pv: placement::place_for(
                &mut state,
                &node,
                Wish { need: expected, ..Wish::default() },
            )?
            .key,
            index: node.uid,
        };
        node.body = Body::Segment(Segment { address, version: state.tick(), ..Segment::default() });
        let node = directory::insert(&mut state, new, node)?;
        Ok((Self::new(site, &mut state, &node, Some(actor.uid))?, node))
    }

    /// Opens a segment for a user. [`Self::reach`] tells whether its bytes can be had.
    pub fn open(site: &Arc<Site>, actor: Actor, uid: Uid, wanted: Mode) -> Result<Self> {
        let mut state = site.state();
        let node = state.node(uid)?;
        actor.check(&state, &node, wanted)?;
        check_descriptors(site, &state, actor.uid)?;
        Self::new(site, &mut state, &node, Some(actor.uid))
    }

    /// Opens a segment for the supervisor's own work.
    pub fn pin(site: &Arc<Site>, uid: Uid) -> Result<Self> {
        Self::unchecked(site, uid, None)
    }

    /// For a user whose access was checked by an earlier supervisor.
    pub fn unchecked(site: &Arc<Site>, uid: Uid, user: Option<u32>) -> Result<Self> {
        let mut state = site.state();
        let node = state.node(uid)?;
        Self::new(site, &mut state, &node, user)
    }

    pub fn node(&self) -> Result<Arc<Node>> {
        self.site.state().node(self.uid)
    }

    /// Whether [`Self::reach`] would succeed with no call to a drive.
    pub fn is_reached(&self) -> bool {
        let state = self.site.state();
        let Ok(node) = state.node(self.uid) else { return false };
        match node.segment() {
            _ if self.past.is_some() => false,
            Some(segment) if segment.has_file() => {
                // After a crash, a drive may know a length that the hierarchy does not.
                let is_length_sure =
                    !state.counters().salvage_due || self.segment.backing().is_some();
                is_length_sure
                    && !is_absent(&state, &node)
                    && segment.current().any(|it| state.is_in_reach(it))
            }
            _ => state.is_mounted(node.lv).unwrap_or(false),
        }
    }

    /// Fails unless the segment's bytes are within reach. A reload that is running loads them first.
    pub fn reach(&self) -> Result<()> {
        if let Some(past) = &self.past {
            return past.prove();
        }
        let state = self.site.state();
        let node = state.node(self.uid)?;
        if !node.as_segment()?.has_file() && !state.is_mounted(node.lv)? {
            return Err(state.not_mounted(node.lv));
        }
        let is_missing = is_absent(&state, &node);
        drop(state);
        if is_missing && node.length() == 0 {
            return self.renew_if_empty();
        }
        if is_missing && node.past.is_none() {
            let reload = self.site.on_demand.read().clone();
            reload.map_or(Ok(()), |reload| reload.load(&self.site, self.uid))?;
        }
        self.backing().map(drop)
    }

    /// A file of the segment's, if it has one. The caller must not have the segment's turn.
    pub fn backing(&self) -> Result<Option<Backing>> {
        let shared = self.segment.share()?;
        if let Some(backing) = self.segment.backing() {
            return Ok(Some(backing));
        }
        drop(shared);
        let _turn = self.segment.take_turn()?;
        connect(&self.site, &self.segment, Extent::One).map(|_| self.segment.backing())
    }

    /// Runs `work` while nothing else changes the segment.
    pub fn between_edits<T>(&self, work: impl FnOnce(&mut State, &Node) -> Result<T>) -> Result<T> {
        let _turn = self.segment.take_turn()?;
        let mut state = self.site.state();
        let node = state.node(self.uid)?;
        work(&mut state, &node)
    }

    /// The segment's node once its file has borne it out, between two edits.
    pub fn glance(&self) -> Result<Arc<Node>> {
        self.backing()?;
        let _shared = self.segment.share()?;
        self.node()
    }

    /// Notes that the kernel may let it be written through a mapping.
    pub fn allow_mapping(&self) {
        self.segment.may_be_mapped.store(true, Relaxed);
    }

    /// The PVs of the files that have been opened.
    pub fn connected_pvs(&self) -> impl Iterator<Item = Arc<Online>> + use<> {
        self.segment.backings().into_iter().map(|backing| backing.pv)
    }
}

impl Drop for Handle {
    fn drop(&mut self) {
        let mut state = self.site.state();
        let had_failed = state.files().has_failure(self.uid);
        // A program may have it open through the supervisor before this one.
        if !state.files_mut().close(self.uid, self.user) || self.site.resuming.load(Relaxed) {
            return;
        }
        if had_failed && !state.files().has_failure(self.uid) {
            state.set_chore(0, Task::Failed, self.uid, false);
        }
        let nameless = state.node(self.uid).ok().filter(|node| node.is_unlinked());
        if let Some(Err(error)) = nameless.map(|node| reclaim::drop_node(&mut state, &node)) {
            tracing::error!("closing segment {}: {error}", self.uid);
        }
    }
}
