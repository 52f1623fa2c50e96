//! Keeping a PV in step with the hierarchy: its segments sealed, its VTOC and label up to date,
//! and its doomed files removed.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use rusqlite::Connection;

use super::access;
use super::label::{expected_label, pack};
use crate::disk::drive::Drive;
use crate::disk::vtoc::{Digested, Duty, Vtoc, VtocMeta};
use crate::files::connect::confirm_present;
use crate::files::{reap, sync};
use crate::model::error::{Cause, Result, fail};
use crate::registry::log::Severity;
use crate::registry::volumes::{Pv, Witnesses};
use crate::site::Site;
use crate::site::online::Online;
use crate::site::state::State;
use crate::store::db::limit_cache;
use crate::store::tables::{Counters, Task, drop_markers};

/// Does a PV's outstanding work. `finishing` brings every segment to rest now.
/// A failure is logged once, and the work is tried again at the next change.
pub fn tend(site: &Site, pv: &Online, finishing: bool) -> Result<()> {
    let mut complaint = pv.keeper.lock();
    if pv.retired.load(Relaxed) {
        return Ok(());
    }
    pv.due.store(false, Relaxed);
    // In this order, so that the VTOC never speaks of bytes that are not durable, nor of a file that
    // is gone. No step waits on the success of another: on a full drive, removing must still happen.
    let snapshot = site.snapshot();
    let settled = sync::settle(site, pv, finishing);
    let copied = snapshot.and_then(|snapshot| tend_copy(site, pv, &snapshot));
    let reaped = reap_all(site, pv);
    let result = settled.and(copied).and(reaped).and(pv.refresh());
    let error = result.as_ref().err();
    if let Some(error) = error.filter(|error| Some(&error.message) != complaint.as_ref())
        && confirm_present(site, pv)
    {
        let cure = match error.cause {
            Cause::NoSpace => "its disk is full, so delete something there or add a PV",
            Cause::Corrupt => "run `ringvol salvage_vol` on it",
            _ => "see `ringvol list_disks`",
        };
        let mut state = site.state();
        let text =
            format!("PV {} cannot be kept up to date: {error}; {cure}", state.pv_name(pv.key));
        state.report(Severity::Error, text);
    }
    *complaint = error.map(|error| error.message.clone());
    result
}

fn reap_all(site: &Site, pv: &Online) -> Result<()> {
    while reap::reap(site, pv)? {}
    Ok(())
}

fn tend_copy(site: &Site, pv: &Online, snapshot: &Connection) -> Result<()> {
    let state = site.state();
    let Some(record) = state.get::<Pv>(pv.key)?.filter(|_| !state.counters().lost) else {
        return Ok(());
    };
    let (label, duty) = (expected_label(&state, &record)?, duty(&state, &record)?);
    drop(state);
    let found = pv.drive.label()?;
    if (found.site, found.pvid) != (label.site, label.pvid) {
        fail!(Offline, "{} now has another volume's label", pv.drive.path.display());
    }
    if found.generation < label.generation
        || found.generation == label.generation && found.format < label.format
    {
        pv.drive.write_label(&label)?;
    }
    let mut vtoc = Vtoc::open(&pv.drive)?;
    limit_cache(snapshot, 512)?;
    if (vtoc.meta.site, vtoc.meta.pvid, vtoc.meta.floor) != (label.site, label.pvid, pv.floor) {
        fail!(Corrupt, "{}: the VTOC is another volume's", pv.drive.path.display());
    }
    if vtoc.meta.cursor > site.state().counters().stamp {
        fail!(
            Refused,
            "{}: the VTOC is newer than the hierarchy; boot again",
            pv.drive.path.display()
        );
    }
    vtoc.meta.cursor =
        if pv.replay.load(Relaxed) { 0 } else { vtoc.meta.cursor.max(pv.compared.load(Relaxed)) };
    vtoc.bring_up(snapshot, duty, Vec::new())?;
    pv.compared.store(vtoc.meta.cursor, Relaxed);
    pv.replay.store(false, Relaxed);
    Ok(())
}

/// Writes a PV's VTOC anew from the hierarchy, and keeps what digests the old one still yields.
pub fn renew_vtoc(site: &Site, pv: &Pv, drive: &Arc<Drive>) -> Result<()> {
    site.commit()?;
    let mut digests = Vec::new();
    if let Some(old) = Vtoc::open(drive).ok().filter(|old| old.meta.pvid == pv.pvid) {
        let _ = old.each_entry(|entry| {
            digests.extend(entry.digest.map(|digest| Digested {
                index: entry.index,
                version: entry.version,
                digest,
            }));
            Ok(())
        });
    }
    let meta = empty_vtoc(site.state().counters(), pv)?;
    Vtoc::create(drive, meta)?;
    bring_up(site, pv, drive, digests)
}

/// Brings up the VTOC of a PV that is not being tended.
pub fn bring_up(site: &Site, pv: &Pv, drive: &Arc<Drive>, digests: Vec<Digested>) -> Result<()> {
    let duty = duty(&site.state(), pv)?;
    Vtoc::open(drive)?.bring_up(&site.snapshot()?, duty, digests)
}

pub fn duty(state: &State, pv: &Pv) -> Result<Duty> {
    let is_partial = !state.get_or_default::<Witnesses>(pv.lv)?.includes(pv.key);
    Ok(Duty { acs: access::acs_copy(state, &*state.lv(pv.lv)?), is_partial })
}

pub fn empty_vtoc(counters: &Counters, pv: &Pv) -> Result<VtocMeta> {
    let (site, epoch, floor) = (counters.site, counters.epoch, pack(pv)?.floor);
    let (pvid, lv, pv) = (pv.pvid, pv.lv, pv.key);
    Ok(VtocMeta {
        site,
        pvid,
        lv,
        pv,
        floor,
        epoch,
        cursor: 0,
        next_id: 0,
        horizon: 0,
        acs: None,
        is_partial: true,
    })
}

/// Commits, and brings a PV wholly up to date.
pub fn finish(site: &Site, pv: &Online) -> Result<()> {
    site.commit()?;
    tend(site, pv, true)?;
    site.commit()?;
    // That commit may have ended a rename's hold on a file.
    reap_all(site, pv)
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
        let counters = state.counters_mut();
        (counters.horizon, counters.deletions) = (counters.horizon.max(horizon), 0);
        drop_markers(db, horizon)
    })?;
    online.iter().for_each(|pv| pv.wake());
    Ok(dropped)
}

/// Forgets the chores of a pack that is being replaced or given up.
pub fn drop_chores(state: &mut State, pv: u64) -> Result<()> {
    for task in [
        Task::Created,
        Task::Changing,
        Task::Remove,
        Task::Scratch,
        Task::Gap,
        Task::Renamed,
        Task::Upgrade,
        Task::Adopt,
        Task::Unloaded,
        Task::Unsalvaged,
    ] {
        state.chores(pv, task)?.into_iter().for_each(|id| state.set_chore(pv, task, id, false));
    }
    Ok(())
}
