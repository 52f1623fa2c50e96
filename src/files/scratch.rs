//! Giving a segment a new file: to move it to another PV, or to load it from a dump.
//!
//! The new file is scratch until it is whole and durable. Then one change points the branch at it
//! and dooms the old file, so that a crash at any moment leaves one or the other.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use super::activity::set_contents;
use crate::hierarchy::{placement, reclaim};
use crate::model::copies::Copies;
use crate::model::error::Result;
use crate::model::node::{Address, Checks, Node};
use crate::model::size::Records;
use crate::model::{Key, Uid};
use crate::segments::{Applied, Contents, Depth, Edit};
use crate::site::Site;
use crate::site::online::Online;
use crate::site::open_files::Backing;
use crate::site::state::State;
use crate::store::tables::Task;

/// A file being filled. Dropping it dooms it, which takes the state lock.
pub struct Scratch<'a> {
    site: &'a Site,
    pub backing: Backing,
    pub contents: Contents,
    /// What its PV's cap must leave for it.
    promised: Records,
    is_installed: bool,
}

/// Has the files that a segment is leaving removed, where that is safe.
pub fn give_up_files(state: &mut State, node: &Node) {
    // A drive that has not been heard since the hierarchy lost history may have newer bytes.
    reclaim::doom_files(state, node, |state, Address { pv, .. }| {
        let pack = state.pv(pv).ok().and_then(|pv| pv.pack.clone());
        state.find_online(pv).is_some()
            || pack.is_none_or(|pack| pack.epoch == state.counters().epoch)
    });
}

impl<'a> Scratch<'a> {
    /// For a segment that is not known yet.
    pub fn new(site: &'a Site, lv: Key, need: Records, avoid: &[Key]) -> Result<Self> {
        let pv = placement::place(&site.state(), lv, need, avoid)?;
        Ok(Self::on(site, 0, pv, need))
    }

    pub fn on(site: &'a Site, uid: Uid, pv: Arc<Online>, need: Records) -> Self {
        Self::begin(site, uid, pv, need, need)
    }

    /// For a lost segment, on the PV whose usage counts it already, if that one can take it.
    pub fn at_home(site: &'a Site, home: Key, need: Records) -> Option<Self> {
        let state = site.state();
        let pv = placement::confirm(&state, home)?;
        let fits =
            pv.space.free() >= need && pv.cap.is_none_or(|cap| state.usage(home).records <= cap);
        drop(state);
        fits.then(|| Self::begin(site, 0, pv, need, Records::ZERO))
    }

    fn begin(site: &'a Site, uid: Uid, pv: Arc<Online>, need: Records, promised: Records) -> Self {
        let mut state = site.state();
        let index = state.fresh_id();
        state.set_chore(pv.key, Task::Scratch, index, true);
        drop(state);
        pv.take_room(need, Records::ZERO);
        pv.promised.fetch_add(promised.0, Relaxed);
        let backing = Backing { file: pv.segments.create(index, uid), pv };
        Self { site, backing, contents: Contents::default(), promised, is_installed: false }
    }

    pub fn change(&mut self, edit: Edit) -> Result<()> {
        self.accept(self.backing.file.apply(edit, 0))
    }

    /// Takes note of an edit, and gives its outcome.
    pub fn accept(&mut self, applied: Result<Applied>) -> Result<()> {
        let (contents, outcome) = applied?;
        self.contents = contents;
        outcome
    }

    /// Makes a batch of them durable.
    pub fn sync_all<'s>(batch: impl Iterator<Item = &'s Scratch<'s>>) -> Result<()> {
        let mut by_pv = BTreeMap::new();
        for Backing { file, pv } in batch.map(|scratch| &scratch.backing) {
            by_pv.entry(pv.key).or_insert((pv, Vec::new())).1.push((file.clone(), Depth::Rest));
        }
        by_pv
            .into_values()
            .try_for_each(|(pv, files)| pv.segments.seal(files)?.into_iter().collect())
    }

    /// Makes it the one copy of segment `uid`, whose version stays, and whose bytes are then good.
    pub fn install(&mut self, state: &mut State, uid: Uid) -> Result<()> {
        let (old, address) = (state.node(uid)?, self.claim(state)?);
        give_up_files(state, &old);
        for lost in old.as_segment()?.holdings().filter(|&it| state.is_void(it)).collect::<Vec<_>>()
        {
            state.set_chore(lost.pv, Task::Unloaded, uid, false);
        }
        let node = set_contents(state, uid, self.contents, |node| {
            (node.flags.disconnected, node.flags.damaged) = (false, false);
            node.segment_mut().into_iter().for_each(|segment| segment.place_at(address));
        })?;
        if state.wanted_copies(&node) > Copies::ONE {
            state.request_mending(node.lv, uid);
        }
        Ok(())
    }

    /// Makes it a further copy of segment `uid`.
    pub fn join(&mut self, state: &mut State, uid: Uid) -> Result<()> {
        let address = self.claim(state)?;
        state.update(uid, |node| node.segment_mut().map(|it| it.mirrors.push(address))).map(drop)
    }

    fn claim(&mut self, state: &mut State) -> Result<Address> {
        // Its scratch files are removed when a PV returns, which it may have done already.
        state.check_usable(&self.backing.pv)?;
        let address = self.backing.address();
        state.set_chore(address.pv, Task::Scratch, address.index, false);
        self.is_installed = true;
        Ok(address)
    }
}

impl Drop for Scratch<'_> {
    fn drop(&mut self) {
        self.backing.pv.promised.fetch_sub(self.promised.0, Relaxed);
        if !self.is_installed {
            let (mut state, Address { pv, index }) = (self.site.state(), self.backing.address());
            state.set_chore(pv, Task::Scratch, index, false);
            // If it was never made, a file that is there is not its own. A call that has hung may yet make it.
            let Online { retired, drive, .. } = &*self.backing.pv;
            if self.contents.checks != Checks::NoFile
                || retired.load(Relaxed)
                || drive.dismissal().is_some()
            {
                state.set_chore(pv, Task::Remove, index, true);
            }
        }
    }
}
