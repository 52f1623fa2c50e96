//! Listing the segments on a PV, and moving them to the others of its LV while users work.

use std::sync::Arc;

use super::keeper;
use super::mending::Batch;
use crate::files::handle::Handle;
use crate::files::relocate::{self, Purpose};
use crate::hierarchy::loss::{RETRIEVE, is_absent};
use crate::hierarchy::{paths, placement};
use crate::model::error::{Cause, Error, Result, fail};
use crate::model::text::count;
use crate::model::{Key, Uid};
use crate::registry::volumes::{Inhibit, Pv};
use crate::site::Site;
use crate::site::call::Call;
use crate::site::gates::{Hphcs, Pass};
use crate::site::online::Online;
use crate::site::pace::Pace;
use crate::site::state::{Fate, State};
use crate::store::rows::{NodeRow, Stamped};

/// The uids of the segments that the hierarchy places on a PV.
pub fn segments_on(site: &Site, pv: &Pv) -> Result<Vec<Uid>> {
    site.commit()?;
    let mut uids = Vec::new();
    NodeRow::each(&site.snapshot()?, "WHERE lv = ? AND pv != 0", [pv.lv], |row| {
        uids.extend(row.is_on(pv.key).then_some(row.uid));
        Ok(())
    })?;
    uids.sort_unstable();
    Ok(uids)
}

pub fn inhibit(_: &Pass<Hphcs>, call: &Call, pv: &Pv, on: bool) -> Result<()> {
    call.change(|state| {
        let record = Inhibit { pv: pv.key };
        if on {
            state.put(&record)
        } else {
            state.delete(&record)
        }
        Ok(format!("PV {} takes {}new segments", pv.name, if on { "no " } else { "" }))
    })
}

fn check_room(site: &Site, pv: &Pv, source: &Online) -> Result<()> {
    let online: Vec<_> = site.state().online_of(pv.lv).cloned().collect();
    online.iter().for_each(|pv| drop(pv.refresh()));
    let state = site.state();
    let others = || placement::candidates(&state, pv.lv).filter(|other| other.key != pv.key);
    let (_, mut room) = placement::pooled(&state, others());
    let need = state.usage(pv.key).records;
    // On the same host file system, each move gives back the space that it takes.
    for other in others().filter(|other| other.space.pool == source.space.pool) {
        room = room.max(other.cap.map_or(need, |cap| cap - state.usage(other.key).records));
    }
    if others().next().is_none() || room < need {
        fail!(NoSpace, "PV {} holds {need}, and the other PVs of its LV have room for {room}", pv.name;
            "add a PV with `ringvol avr` and `ringvol init_vol`, or delete something");
    }
    Ok(())
}

/// Empties a PV, which stays inhibited. Run again, it goes on where it stopped.
pub fn sweep(pass: &Pass<Hphcs>, call: &Call, pv: &Pv) -> Result<()> {
    let site = call.site;
    let source = site.state().online(pv.key)?;
    let total = site.state().usage(pv.key).segments;
    if total > 0 {
        check_room(site, pv, &source)?;
    }
    inhibit(pass, call, pv, true)?;
    let (_alone, mut batch, mut pace) =
        (site.mending.of(pv.lv), Batch::new(site), Pace::new(call, None)?);
    let (mut emptied, mut damaged) = (0, Vec::new());
    // An empty file that gets its first bytes during the first round may still take them there.
    for _ in 0..2 {
        batch.failures.clear();
        let uids = segments_on(site, pv)?;
        for (done, &uid) in uids.iter().enumerate() {
            pace.reach("segments", done as u64, total)?;
            source.check_in_service()?;
            match move_off(site, &mut batch, uid, pv.key, &mut pace) {
                Err(error) if error.cause == Cause::NoSpace => {
                    return batch.install().and(Err(error));
                }
                moved => {
                    emptied += u64::from(matches!(moved, Ok(true)));
                    batch.tolerate(uid, moved.map(drop))?;
                }
            }
        }
        batch.install()?;
        damaged.extend(
            uids.into_iter()
                .filter(|&uid| site.state().node(uid).is_ok_and(|node| node.flags.damaged)),
        );
    }
    let online: Vec<_> = site.state().online_of(pv.lv).cloned().collect();
    online.iter().for_each(|pv| drop(keeper::finish(site, pv)));
    call.change(|_| {
        Ok(format!("moved {} off PV {}", count(batch.installed + emptied, "segment"), pv.name))
    })?;
    verdict(&site.state(), pv, &batch.failures, &damaged)
}

/// Tells whether the segment has left at once, with nothing to copy.
fn move_off(
    site: &Arc<Site>,
    batch: &mut Batch,
    uid: Uid,
    pv: Key,
    pace: &mut Pace,
) -> Result<bool> {
    let handle = Handle::pin(site, uid)?;
    let node = handle.node()?;
    let Some(address) = node.as_segment()?.on(pv) else { return Ok(false) };
    if node.length() == 0 && is_absent(&site.state(), &node) {
        handle.renew_if_empty()?;
    }
    let is_useless = !node.as_segment()?.is_current(address) || site.state().is_void(address);
    if is_useless && handle.between_edits(|state, _| state.demote(uid, address, Fate::Removed))? {
        site.state().request_mending(node.lv, uid);
        return Ok(true);
    }
    if relocate::move_empty(&handle, &[pv])? {
        return Ok(true);
    }
    batch.add(handle, Purpose { leaving: Some(pv), ..Purpose::default() }, pace).map(|_| false)
}

fn verdict(state: &State, pv: &Pv, stuck: &[(Uid, Error)], damaged: &[Uid]) -> Result<()> {
    if let Some((uid, error)) = stuck.first() {
        fail!(Busy, "{} could not be moved, such as {}: {error}", count(stuck.len() as u64, "segment"), paths::path_of(state, *uid);
            "`ringvol sweep_pv {} -list` names them; retrieve or delete them, and run the sweep again", pv.name);
    }
    if let Some(&uid) = damaged.first() {
        fail!(DamageFound, "the PV is empty, but {} had bad blocks and still have, such as {}",
            count(damaged.len() as u64, "segment"), paths::path_of(state, uid); "{RETRIEVE}");
    }
    Ok(())
}
