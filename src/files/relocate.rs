//! Giving a segment a new file: to move it to another PV, or to load it from a dump.
//!
//! The new file is scratch until it is whole and durable. Then one change points the branch at it
//! and dooms the old file, so that a crash at any moment leaves exactly one copy.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

use super::connect::{self};
use crate::hierarchy::loss;
use crate::hierarchy::loss::is_absent;
use crate::hierarchy::placement;
use crate::model::error::{Result, fail};
use crate::model::node::Address;
use crate::model::size::Records;
use crate::model::time::Time;
use crate::model::{Key, Uid};
use crate::os::files;
use crate::site::Site;
use crate::site::online::{Backing, Online, OpenSegment};
use crate::site::state::State;
use crate::store::tables::Task;

/// A file being filled. Dropping it dooms it, which takes the state lock.
pub struct Scratch<'a> {
    site: &'a Site,
    pub address: Address,
    backing: Option<Backing>,
    /// What its PV's cap must leave for it.
    promised: Records,
    began: Instant,
}

impl<'a> Scratch<'a> {
    pub fn new(site: &'a Site, lv: Key, need: Records, avoid: &[Key]) -> Result<Self> {
        let mut avoid = avoid.to_vec();
        loop {
            let pv = placement::place(&site.state(), lv, need, &avoid)?;
            avoid.push(pv.key);
            if let Some(scratch) = Self::on(site, pv, need, need) {
                return Ok(scratch);
            }
        }
    }

    /// For a lost segment, on the PV whose usage counts it already, if that one can take it.
    pub fn at_home(site: &'a Site, home: Key, need: Records) -> Option<Self> {
        let state = site.state();
        let lv = state.pv(home).ok()?.lv;
        let pv = placement::candidates(&state, lv).find(|pv| pv.key == home)?.clone();
        let fits =
            pv.space.free() >= need && pv.cap.is_none_or(|cap| state.usage(home).records <= cap);
        drop(state);
        fits.then(|| Self::on(site, pv, need, Records::ZERO))?
    }

    fn on(site: &'a Site, pv: Arc<Online>, need: Records, promised: Records) -> Option<Self> {
        let mut state = site.state();
        let address @ Address { index, .. } = Address { pv: pv.key, index: state.fresh_id() };
        state.set_chore(pv.key, Task::Scratch, index, true);
        drop(state);
        let Ok(file) = pv.drive.create_segment(index) else {
            site.state().set_chore(pv.key, Task::Scratch, index, false);
            return None;
        };
        pv.take_room(need);
        pv.promised.fetch_add(promised.0, Relaxed);
        Some(Self {
            site,
            address,
            backing: Some(Backing { file, pv, index }),
            promised,
            began: Instant::now(),
        })
    }

    fn take_backing(&mut self) -> Option<Backing> {
        self.backing
            .take()
            .inspect(|backing| _ = backing.pv.promised.fetch_sub(self.promised.0, Relaxed))
    }

    pub fn backing(&self) -> &Backing {
        self.backing.as_ref().expect("only install takes the file, and it consumes the scratch")
    }

    /// Makes a batch of them durable.
    pub fn sync_all<'s>(batch: impl Iterator<Item = &'s Scratch<'s>> + Clone) -> Result<()> {
        let pvs: std::collections::BTreeMap<Key, _> =
            batch.clone().map(|s| (s.address.pv, &s.backing().pv)).collect();
        pvs.into_iter().try_for_each(|(key, pv)| {
            let here = batch.clone().filter(|scratch| scratch.address.pv == key);
            let began =
                here.clone().fold(Instant::now(), |first, scratch| first.min(scratch.began));
            pv.drive
                .sync_written(&here.map(|scratch| scratch.address.index).collect::<Vec<_>>(), began)
        })
    }

    /// Makes it the file of segment `uid`, which must exist. `heals` says that its bytes are good.
    pub fn install(mut self, state: &mut State, uid: Uid, heals: bool) -> Result<Backing> {
        let backing = self.take_backing().expect("a scratch file is installed once");
        if backing.pv.retired.load(Relaxed) {
            // Its scratch files are removed when it returns, which it may have done already.
            fail!(Offline, "{} left service while it was being written", backing.pv.drive.path.display();
                "run the command again when its volume is mounted");
        }
        let node = state.node(uid)?;
        let old = node.as_segment()?.address;
        state.update(uid, |node| {
            (node.flags.disconnected, node.flags.damaged) = (false, node.flags.damaged && !heals);
            node.segment_mut().map(|segment| segment.address = self.address)
        })?;
        state.set_chore(self.address.pv, Task::Scratch, self.address.index, false);
        // A disconnected branch may point at another file's bytes, and a drive that has not been
        // heard since the hierarchy lost history may have newer ones.
        let is_unheard = state.find_online(old.pv).is_none()
            && state.pv(old.pv).is_ok_and(|pv| {
                pv.pack.as_ref().is_some_and(|pack| pack.epoch != state.counters.epoch)
            });
        if !is_absent(state, &node) && !is_unheard {
            state.set_chore(old.pv, Task::Remove, old.index, true);
        }
        connect::settle(state, old.pv, uid);
        Ok(backing)
    }
}

impl Drop for Scratch<'_> {
    fn drop(&mut self) {
        if self.take_backing().is_some() {
            let (mut state, Address { pv, index }) = (self.site.state(), self.address);
            state.set_chore(pv, Task::Scratch, index, false);
            state.set_chore(pv, Task::Remove, index, true);
        }
    }
}

/// Moves an open segment off the PVs in `avoid`, to one with room for `need` records. Its I/O
/// waits meanwhile. Tells whether it moved.
pub fn move_open(
    site: &Site,
    uid: Uid,
    segment: &OpenSegment,
    need: Records,
    avoid: &[Key],
) -> Result<bool> {
    let mut backing = segment.backing.write();
    let Some(old) = backing.as_ref().filter(|old| avoid.contains(&old.pv.key)) else {
        return Ok(false);
    };
    if segment.pinned.load(Relaxed) {
        fail!(Busy, "the kernel is reading it directly");
    }
    let node = site.state().node(uid)?;
    let scratch = Scratch::new(site, node.lv, need.max(node.records()), avoid)?;
    files::copy_sparse(&old.file, &scratch.backing().file, node.length())?;
    Scratch::sync_all([&scratch].into_iter())?;
    let (mut state, address) = (site.state(), scratch.address);
    // It may have been closed meanwhile, and opened again with another backing.
    if !state.open.get(&uid).is_some_and(|opened| std::ptr::eq(&*opened.segment, segment)) {
        drop(state);
        return Ok(false);
    }
    *backing = Some(scratch.install(&mut state, uid, false)?);
    if state.open.get(&uid).is_some_and(|opened| opened.writers > 0) {
        connect::touch(&mut state, uid, address, Task::Changing);
    }
    drop(state);
    site.commit().map(|()| true)
}

/// Gives a lost or damaged segment a new, empty file.
pub fn renew(site: &Site, uid: Uid) -> Result<()> {
    let lv = site.state().node(uid)?.lv;
    let scratch = Scratch::new(site, lv, Records::ZERO, &[])?;
    Scratch::sync_all([&scratch].into_iter())?;
    let mut state = site.state();
    let Some(node) = state.find_node(uid)?.filter(|node| loss::is_lost(&state, node)) else {
        drop(state);
        return Ok(());
    };
    if node.flags.damaged && state.open.contains_key(&uid) {
        drop(state);
        fail!(Busy, "it is damaged, and still open");
    }
    scratch.install(&mut state, uid, true)?;
    if node.length() > 0 {
        connect::set_length(&mut state, uid, 0, |node| node.mtime = Time::now())?;
    }
    Ok(())
}
