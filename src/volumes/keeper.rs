//! Keeping a PV in step with the hierarchy: its data synced, its VTOC and label up to date, its
//! doomed files removed, its settled files checksummed.

use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use super::access;
use super::drives::{expected_label, pack};
use crate::disk::drive::Drive;
use crate::disk::vtoc::{Digested, MapEntry, Vtoc, VtocMeta};
use crate::files::connect::{confirm_present, settle};
use crate::hierarchy::reclaim;
use crate::model::error::{Cause, Result, fail};

use crate::os::files::Digest;
use crate::registry::log::Severity;

use crate::registry::volumes::Pv;
use crate::site::Site;
use crate::site::online::Online;
use crate::site::state::State;
use crate::store::db::limit_cache;
use crate::store::tables::{Counters, Task, drop_markers};

/// A closed file settles after this long, so that a file that is often reopened stays active.
const QUIET: Duration = Duration::from_secs(2);

/// Does a PV's outstanding work. `finishing` settles every closed file now.
/// A failure is logged once, and the work is tried again at the next change.
pub fn tend(site: &Site, pv: &Online, finishing: bool) -> Result<()> {
    let mut complaint = pv.keeper.lock();
    if pv.retired.load(Relaxed) {
        return Ok(());
    }
    pv.due.store(false, Relaxed);
    // Neither waits on the other's success: on a full drive, removing comes first.
    let files = tend_files(site, pv, finishing);
    let result = files.and(tend_copy(site, pv)).and(pv.refresh());
    let message = result.as_ref().err().map(|error| error.message.clone());
    if let Some(message) = message.as_ref().filter(|&new| Some(new) != complaint.as_ref())
        && confirm_present(site, pv)
    {
        site.state().report(Severity::Error, format!("{message}; run salvage_vol on its PV"));
    }
    *complaint = message;
    result
}

fn tend_files(site: &Site, pv: &Online, finishing: bool) -> Result<()> {
    while !site.dumping.is_locked() && reclaim::reap(site, pv)? {}
    let mut state = site.state();
    let active = state.active.get_mut(&pv.key).into_iter().flat_map(|active| active.values_mut());
    let unsynced: Vec<u64> = active
        .filter_map(|a| (!std::mem::replace(&mut a.synced, true)).then_some(a.index))
        .collect();
    drop(state);
    let synced = pv.drive.sync_segments(&unsynced);
    let mut state = site.state();
    let State { active, open, .. } = &mut *state;
    let Some(active) = active.get_mut(&pv.key) else { return synced };
    let mut settled = Vec::new();
    for (uid, activity) in active {
        activity.synced &= synced.is_ok();
        if open.get(uid).is_some_and(|opened| opened.writers > 0) {
            continue;
        }
        if activity.synced && (finishing || activity.touched.elapsed() >= QUIET) {
            settled.push(*uid);
        } else if synced.is_ok() {
            pv.wake();
        }
    }
    pv.digests_due.fetch_or(!settled.is_empty(), Relaxed);
    settled.into_iter().for_each(|uid| settle(&mut state, pv.key, uid));
    synced
}

fn tend_copy(site: &Site, pv: &Online) -> Result<()> {
    let state = site.state();
    let Some(record) = state.get::<Pv>(pv.key)?.filter(|_| !state.counters.lost) else {
        return Ok(());
    };
    let (label, acs) =
        (expected_label(&state, &record)?, access::acs_copy(&state, &*state.lv(pv.lv)?));
    drop(state);
    let found = pv.drive.label()?;
    if (found.site, found.pvid) != (label.site, label.pvid) {
        fail!(Offline, "{} now has another volume's label", pv.drive.path.display());
    }
    if found.generation < label.generation {
        pv.drive.write_label(&label)?;
    }
    let (mut vtoc, snapshot) = (Vtoc::open(&pv.drive)?, site.snapshot()?);
    limit_cache(&vtoc.db, 2048).and(limit_cache(&snapshot, 512))?;
    if (vtoc.meta.site, vtoc.meta.pvid, vtoc.meta.floor) != (label.site, label.pvid, pv.floor) {
        fail!(Corrupt, "{}: the VTOC is another volume's", pv.drive.path.display());
    }
    if vtoc.meta.cursor > site.state().counters.stamp {
        fail!(
            Refused,
            "{}: the VTOC is newer than the hierarchy; boot again",
            pv.drive.path.display()
        );
    }
    if pv.replay.load(Relaxed) {
        vtoc.meta.cursor = 0;
    }
    let digests = std::mem::take(&mut *pv.digests.lock());
    vtoc.bring_up(&snapshot, acs, &digests)?;
    pv.replay.store(false, Relaxed);
    Ok(())
}

/// Writes a PV's VTOC anew from the hierarchy, and keeps what digests the old one still yields.
pub fn renew_vtoc(site: &Site, pv: &Pv, drive: &Drive) -> Result<()> {
    site.commit()?;
    let mut digests = Vec::new();
    if let Some(old) = Vtoc::open(drive).ok().filter(|old| old.meta.pvid == pv.pvid) {
        let mut first = 0;
        while let Ok(page @ [.., last]) = old.entries(first, 4096, false).as_deref() {
            let digested = |e: &MapEntry| {
                Some(Digested { index: e.index, version: e.version, digest: e.digest? })
            };
            digests.extend(page.iter().filter_map(digested));
            first = last.index.max(first) + 1;
        }
    }
    let meta = empty_vtoc(&site.state().counters, pv)?;
    Vtoc::create(drive, &meta)?;
    bring_up(site, pv, drive, &digests)
}

/// Brings up the VTOC of a PV that is not being tended.
pub fn bring_up(site: &Site, pv: &Pv, drive: &Drive, digests: &[Digested]) -> Result<()> {
    let lv = site.state().lv(pv.lv)?;
    let acs = access::acs_copy(&site.state(), &lv);
    Vtoc::open(drive)?.bring_up(&site.snapshot()?, acs, digests)
}

pub fn empty_vtoc(counters: &Counters, pv: &Pv) -> Result<VtocMeta> {
    let (site, epoch, floor) = (counters.site, counters.epoch, pack(pv)?.floor);
    let (pvid, lv, pv) = (pv.pvid, pv.lv, pv.key);
    Ok(VtocMeta { site, pvid, lv, pv, floor, epoch, cursor: 0, next_id: 0, horizon: 0, acs: None })
}

/// Whether a segment is at rest, at the version that the map has.
pub fn is_settled(state: &State, pv: &Online, entry: &MapEntry) -> bool {
    let segment = state.node(entry.uid).ok().and_then(|node| node.segment().cloned());
    segment.is_some_and(|s| {
        (s.address.pv, s.address.index, s.version) == (pv.key, entry.index, entry.version)
    }) && !state.is_active(pv.key, entry.uid)
}

/// Takes the checksums of the settled files that have none.
#[inline(never)] // The benchmark finds the online checks by name.
pub fn take_digests(site: &Site, pv: &Online) -> Result<()> {
    pv.digests_due.store(false, Relaxed);
    let go_on = || match pv.retired.load(Relaxed) {
        true => fail!(Cancelled, "the PV has left service"),
        false => site.check_running(),
    };
    let mut first = 0;
    loop {
        let page = {
            let _keeper = pv.keeper.lock();
            Vtoc::open(&pv.drive)?.entries(first, 8192, true)?
        };
        let Some(last) = page.last() else { return Ok(()) };
        first = last.index.max(first) + 1;
        for entry in page.iter().filter(|entry| is_settled(&site.state(), pv, entry)) {
            go_on()?;
            let Ok(Some((file, _))) = pv.drive.open_segment(entry.index, false) else { continue };
            match Digest::of(&file, go_on) {
                Ok(digest) if is_settled(&site.state(), pv, entry) => {
                    pv.digests.lock().push(Digested {
                        index: entry.index,
                        version: entry.version,
                        digest,
                    });
                    pv.wake();
                }
                Err(error) if error.cause == Cause::Cancelled => return Err(error),
                _ => {}
            }
        }
    }
}

/// Commits, and brings a PV wholly up to date.
pub fn finish(site: &Site, pv: &Online) -> Result<()> {
    site.commit()?;
    tend(site, pv, true)?;
    site.commit()
}

/// Drops the deletion markers that the PVs in service have already taken.
pub fn compact(site: &Site) -> Result<usize> {
    site.commit()?;
    let state = site.state();
    let (horizon, online) = (state.committed_stamp(), state.all_online());
    drop(state);
    // A PV that fails here, like one that is away, is reconciled in full when it can be.
    online.iter().for_each(|pv| drop(tend(site, pv, false)));
    let dropped = site.bulk(|db, state| {
        (state.counters.horizon, state.counters.deletions) =
            (state.counters.horizon.max(horizon), 0);
        drop_markers(db, horizon)
    })?;
    online.iter().for_each(|pv| pv.wake());
    Ok(dropped)
}

/// Forgets the chores of a pack that is being replaced or given up.
pub fn drop_chores(state: &mut State, pv: u64) -> Result<()> {
    for task in [Task::Created, Task::Changing, Task::Remove, Task::Scratch, Task::Gap] {
        state.chores(pv, task)?.into_iter().for_each(|id| state.set_chore(pv, task, id, false));
    }
    Ok(())
}
