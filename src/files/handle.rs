//! Handles on segments: opening, reading and closing. Only reading touches a drive.

use std::sync::{Arc, LazyLock};
use std::time::Instant;

use parking_lot::Mutex;

use super::connect::{self, confirm_present};
use crate::hierarchy::access::Actor;
use crate::hierarchy::directory::{self, New};
use crate::hierarchy::loss::{self, is_absent};
use crate::hierarchy::{placement, reclaim};
use crate::model::Uid;
use crate::model::acl::Mode;
use crate::model::error::{Cause, Error, Result, fail};
use crate::model::node::{Address, Body, Node, Segment};
use crate::model::size::Records;
use crate::os::files;
use crate::site::Site;
use crate::site::online::Online;
use crate::site::open_files::{Backing, OpenSegment};
use crate::site::state::State;

/// Dropping it closes it, which takes the state lock.
pub struct Handle {
    pub(super) site: Arc<Site>,
    pub uid: Uid,
    /// `None` if it is the supervisor's own.
    user: Option<u32>,
    pub(super) segment: Arc<OpenSegment>,
    /// It has heard of the write-backs that failed before this.
    pub(super) informed: Mutex<Instant>,
}

/// An open segment takes up to two of the supervisor's descriptors, and a user gets a quarter.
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
        let segment = state.files_mut().open(node.uid, node.as_segment()?.address, user);
        Ok(Self {
            site: site.clone(),
            uid: node.uid,
            user,
            segment,
            informed: Instant::now().into(),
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
        let address =
            Address { pv: placement::place(&state, node.lv, expected, &[])?.key, index: node.uid };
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
        let mut state = site.state();
        let node = state.node(uid)?;
        Self::new(site, &mut state, &node, None)
    }

    /// The PV of its file, if that has been opened.
    pub fn connected_pv(&self) -> Option<Arc<Online>> {
        self.segment.backing().map(|backing| backing.pv)
    }

    pub fn node(&self) -> Result<Arc<Node>> {
        self.site.state().node(self.uid)
    }

    /// Whether [`Self::reach`] would succeed with no call to a drive.
    pub fn is_reached(&self) -> bool {
        let state = self.site.state();
        let Ok(node) = state.node(self.uid) else { return false };
        match node.segment() {
            Some(segment) if segment.has_file() => {
                // After a crash, a drive may know a length that the hierarchy does not.
                let is_length_sure =
                    !state.counters().salvage_due || self.segment.backing().is_some();
                is_length_sure
                    && !is_absent(&state, &node)
                    && state.find_online(segment.address.pv).is_some()
            }
            _ => state.is_mounted(node.lv).unwrap_or(false),
        }
    }

    /// Fails unless the segment's bytes are within reach. A reload that is running loads them first.
    pub fn reach(&self) -> Result<()> {
        let state = self.site.state();
        let node = state.node(self.uid)?;
        if !node.as_segment()?.has_file() && !state.is_mounted(node.lv)? {
            return Err(state.not_mounted(node.lv));
        }
        let is_missing = is_absent(&state, &node);
        drop(state);
        if is_missing && node.length() == 0 {
            return self.discard_bytes();
        }
        if is_missing {
            let reload = self.site.on_demand.read().clone();
            reload.map_or(Ok(()), |reload| reload.load(&self.site, self.uid))?;
        }
        self.backing().map(drop)
    }

    /// The segment's file, if it has one. The caller must not have the segment's turn.
    pub fn backing(&self) -> Result<Option<Backing>> {
        let shared = self.segment.share()?;
        if let Some(backing) = self.segment.backing() {
            return Ok(Some(backing));
        }
        drop(shared);
        let _turn = self.segment.take_turn()?;
        connect::connect(&self.site, &self.segment, None)
    }

    /// The segment's node and its file, between two edits.
    pub fn glance(&self) -> Result<(Arc<Node>, Option<Backing>)> {
        self.backing()?;
        let _shared = self.segment.share()?;
        Ok((self.node()?, self.segment.backing()))
    }

    /// Runs `read` on the segment's file while nothing changes it. Without a file it gives `empty`.
    fn inspect<T>(&self, empty: T, read: impl FnOnce(&Backing) -> Result<T>) -> Result<T> {
        self.backing()?;
        let _shared = self.segment.share()?;
        let Some(backing) = self.segment.backing() else { return Ok(empty) };
        read(&backing).map_err(|error| self.blame(&backing, error))
    }

    pub fn read(&self, offset: u64, length: u64) -> Result<Vec<u8>> {
        self.inspect(Vec::new(), |backing| backing.file.read(offset, length))
    }

    /// As `lseek` with `SEEK_DATA`, or else with `SEEK_HOLE`.
    pub fn seek(&self, offset: u64, to_data: bool) -> Result<Option<u64>> {
        self.inspect(None, |backing| backing.file.seek(offset, to_data))
    }

    /// Flags the segment if it is at fault for a failed read, or finds that its PV has gone.
    pub fn blame(&self, backing: &Backing, error: Error) -> Error {
        let is_damage = error.cause == Cause::BadBlock
            || error.is_io_failure() && confirm_present(&self.site, &backing.pv);
        if !is_damage {
            return error;
        }
        let mut state = self.site.state();
        let address = state.node(self.uid).ok().and_then(|node| Some(node.segment()?.address));
        if address == Some(backing.address())
            && let Err(failure) = loss::condemn(&mut state, self.uid, &error.message)
        {
            return failure;
        }
        error.hint(loss::RETRIEVE)
    }
}

impl Drop for Handle {
    fn drop(&mut self) {
        let mut state = self.site.state();
        if !state.files_mut().close(self.uid, self.user) {
            return;
        }
        let nameless = state.node(self.uid).ok().filter(|node| node.is_unlinked());
        if let Some(Err(error)) = nameless.map(|node| reclaim::drop_node(&mut state, &node)) {
            tracing::error!("closing segment {}: {error}", self.uid);
        }
    }
}
