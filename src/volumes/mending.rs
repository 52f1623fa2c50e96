//! Giving files the copies that they should have: after a disk has left or returned, or a change of mind.
//!
//! What is owed is kept as chores, so the work goes on after a crash where it stopped.

use std::collections::BTreeSet;
use std::sync::Arc;

use foldhash::HashMap;

use crate::files::handle::Handle;
use crate::files::relocate::{self, Copied, Purpose};
use crate::files::scratch::Scratch;
use crate::hierarchy::loss::is_absent;
use crate::hierarchy::placement;
use crate::model::error::{Cause, Error, Result};
use crate::model::node::{Address, Node};
use crate::model::size::Records;
use crate::model::{Key, Uid};
use crate::registry::volumes::Away;
use crate::site::Site;
use crate::site::pace::Pace;
use crate::site::state::{Fate, State};
use crate::store::rows::{NodeRow, Stamped};
use crate::store::tables::Task;

/// New copies are synced and installed this many at a time, or when they come to this much.
const BATCH_FILES: usize = 1024;
const BATCH_RECORDS: Records = Records(1 << 16);

/// What a segment's copies call for.
#[derive(Default)]
struct Needs {
    /// How many current copies there are to count on.
    sound: usize,
    /// A stale copy that is worth bringing up to date.
    revival: Option<Address>,
    lacks_one: bool,
    /// It waits for a disk that may yet return.
    is_waiting: bool,
    surplus: Vec<Address>,
}

impl Needs {
    fn of(state: &State, node: &Node, disks: usize) -> Self {
        let wanted = state.wanted_copies(node).count();
        let Some(segment) =
            node.segment().filter(|_| !node.is_unlinked() && !is_absent(state, node))
        else {
            return Self::default();
        };
        let is_given_up = |it: Address| {
            state.is_void(it)
                || matches!(state.get::<Away>(it.pv), Ok(Some(away)) if away.is_given_up)
        };
        if !segment.has_file() {
            return Self {
                lacks_one: wanted > 1 && is_given_up(segment.address),
                ..Self::default()
            };
        }
        let mut ranked: Vec<Address> = segment.holdings().collect();
        ranked.sort_by_key(|&it| {
            (!segment.is_current(it), state.find_online(it.pv).map_or(u8::MAX, |pv| pv.unfitness()))
        });
        let (mut needs, mut kept, mut taken) = (Self::default(), 0, Vec::new());
        for address in ranked {
            let (online, is_current) = (state.find_online(address.pv), segment.is_current(address));
            let is_doubled =
                disks >= wanted && online.as_ref().is_some_and(|pv| taken.contains(&pv.space.disk));
            let is_unfit =
                !is_current && online.as_ref().is_some_and(|pv| pv.drive.trouble().is_some());
            if kept == wanted || is_given_up(address) || is_doubled || is_unfit {
                needs.surplus.push(address);
                continue;
            }
            kept += 1;
            taken.extend(online.as_ref().map(|pv| pv.space.disk));
            match (is_current, online.is_some()) {
                (true, _) => needs.sound += 1,
                (false, true) => needs.revival = Some(address),
                (false, false) => needs.is_waiting = true,
            }
        }
        needs.lacks_one = kept < wanted;
        if needs.sound < wanted {
            // Until then, even a poor copy is better than none.
            needs.surplus.retain(|&it| state.is_void(it));
        }
        needs
    }

    fn is_met(&self) -> bool {
        self.revival.is_none() && !self.lacks_one && !self.is_waiting && self.surplus.is_empty()
    }
}

/// Whether a file has fewer current copies than it should. `disks` is how many take new files.
pub fn is_short(state: &State, node: &Node, disks: usize) -> bool {
    let needs = Needs::of(state, node, disks);
    node.length() > 0 && (needs.revival.is_some() || needs.lacks_one || needs.is_waiting)
}

#[derive(Default)]
pub struct Outcome {
    pub copied: u64,
    /// The files that still do not have their copies, each with the reason if there is one.
    pub short: Vec<(Uid, Option<Error>)>,
}

/// Turns a request for all of an LV into one for each file that needs anything.
fn survey(site: &Site, lv: Key) -> Result<()> {
    if !site.state().has_chore(lv, Task::Mend, 0)? {
        return Ok(());
    }
    site.commit()?;
    let disks = placement::disks(&site.state(), lv);
    let asked = site.state().mending_requests();
    NodeRow::each(&site.snapshot()?, "WHERE lv = ? AND pv != 0", [lv], |row| {
        let Some(node) = row.sound() else { return Ok(()) };
        let mut state = site.state();
        if !Needs::of(&state, &node, disks).is_met() {
            state.set_chore(lv, Task::Mend, node.uid, true);
        }
        drop(state);
        site.check_running().and_then(|()| site.pace())
    })?;
    let mut state = site.state();
    if state.mending_requests() == asked {
        state.set_chore(lv, Task::Mend, 0, false);
    }
    Ok(())
}

/// Does all that can be done for an LV now. Files with the fewest copies go first.
pub fn mend(site: &Arc<Site>, lv: Key, pace: &mut Pace) -> Result<Outcome> {
    let _alone = site.mending.of(lv);
    if !site.state().is_mounted(lv)? {
        return Ok(Outcome::default());
    }
    survey(site, lv)?;
    let mut uids = site.state().chores(lv, Task::Mend)?;
    uids.remove(&0);
    mend_these(site, lv, uids, pace)
}

pub fn mend_these(
    site: &Arc<Site>,
    lv: Key,
    mut uids: BTreeSet<Uid>,
    pace: &mut Pace,
) -> Result<Outcome> {
    let disks = placement::disks(&site.state(), lv);
    let (mut batch, mut failures) = (Batch::new(site), HashMap::default());
    // A round gives each file one more copy, and the last finds what is left.
    for round in 0..5 {
        let mut queue = Vec::new();
        uids.retain(|&uid| {
            let mut state = site.state();
            let needs = state.node(uid).map(|node| (Needs::of(&state, &node, disks), node.parent));
            let Some((needs, dir)) = needs.ok().filter(|(needs, _)| !needs.is_met()) else {
                state.set_chore(lv, Task::Mend, uid, false);
                return false;
            };
            queue.extend((!failures.contains_key(&uid) && round < 4).then_some((
                needs.sound,
                dir,
                uid,
            )));
            true
        });
        queue.sort_unstable();
        for (done, &(.., uid)) in queue.iter().enumerate() {
            pace.reach("files", done as u64, queue.len() as u64)?;
            let stepped = step(&mut batch, uid, disks, pace);
            batch.tolerate(uid, stepped)?;
        }
        batch.install()?;
        failures.extend(batch.failures.drain(..));
    }
    site.commit()?;
    let short = uids.into_iter().map(|uid| (uid, failures.remove(&uid))).collect();
    Ok(Outcome { copied: batch.installed, short })
}

fn step(batch: &mut Batch, uid: Uid, disks: usize, pace: &mut Pace) -> Result<()> {
    let site = batch.site;
    let handle = Handle::pin(site, uid)?;
    let needs = handle.between_edits(|state, node| {
        let needs = Needs::of(state, node, disks);
        needs.surplus.iter().try_for_each(|&it| state.demote(uid, it, Fate::Removed).map(drop))?;
        Ok(needs)
    })?;
    if let Some(stale) = needs.revival {
        relocate::revive(&handle, stale, |bytes| pace.spend(bytes))?;
        batch.installed += 1;
    } else if needs.lacks_one && !relocate::move_empty(&handle, &[])? {
        batch.add(handle, Purpose::default(), pace)?;
    }
    Ok(())
}

/// New copies that wait to be synced and installed together.
pub struct Batch<'a> {
    site: &'a Arc<Site>,
    waiting: Vec<(Handle, Copied<'a>)>,
    records: Records,
    pub installed: u64,
    pub failures: Vec<(Uid, Error)>,
}

impl<'a> Batch<'a> {
    pub fn new(site: &'a Arc<Site>) -> Self {
        Self {
            site,
            waiting: Vec::new(),
            records: Records::ZERO,
            installed: 0,
            failures: Vec::new(),
        }
    }

    /// Makes a copy, and tells on which PV.
    pub fn add(
        &mut self,
        handle: Handle,
        purpose: Purpose,
        pace: &mut Pace,
    ) -> Result<Option<Key>> {
        self.records += handle.node()?.records();
        let copied = relocate::copy(self.site, &handle, purpose, |bytes| pace.spend(bytes))?;
        let to = copied.as_ref().map(|copied| copied.scratch.backing.pv.key);
        self.waiting.extend(copied.map(|copied| (handle, copied)));
        if self.waiting.len() >= BATCH_FILES || self.records >= BATCH_RECORDS {
            self.install()?;
        }
        Ok(to)
    }

    pub fn install(&mut self) -> Result<()> {
        self.records = Records::ZERO;
        let waiting = std::mem::take(&mut self.waiting);
        let synced = Scratch::sync_all(waiting.iter().map(|(_, copied)| &copied.scratch));
        for (handle, mut copied) in waiting {
            let installed = synced.clone().and_then(|()| copied.install(&handle));
            self.installed += u64::from(installed.as_ref().is_ok_and(|&it| it));
            self.tolerate(handle.uid, installed.map(drop))?;
        }
        self.site.commit()
    }

    /// Notes a failure that is one segment's alone, and passes on any other.
    pub fn tolerate(&mut self, uid: Uid, result: Result<()>) -> Result<()> {
        match result {
            Err(error) if error.cause == Cause::Cancelled => return Err(error),
            Err(error) if error.cause != Cause::NotFound => self.failures.push((uid, error)),
            _ => {}
        }
        Ok(())
    }
}
