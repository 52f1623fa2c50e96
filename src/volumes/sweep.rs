//! Listing the segments on a PV, and moving them to the others of its LV while users work.

use std::sync::atomic::Ordering::Relaxed;

use super::keeper;
use crate::disk::vtoc::{Digested, Vtoc};
use crate::files::connect::{self};
use crate::files::relocate::{self, Scratch};
use crate::hierarchy::loss::is_absent;
use crate::hierarchy::{paths, placement};
use crate::model::error::{Cause, Result, fail};
use crate::model::node::{Node, Segment};
use crate::model::size::Records;
use crate::model::text::count;
use crate::model::{Key, Uid};
use crate::os::files;
use crate::registry::volumes::{Inhibit, Pv};
use crate::site::Site;
use crate::site::call::Call;
use crate::site::gates::{Hphcs, Pass};
use crate::site::online::Online;
use crate::store::rows::{NodeRow, Stamped};

/// Copies are synced and installed this many at a time.
const BATCH: usize = 128;
const ROUNDS: usize = 20;

/// The uids of the segments that the hierarchy places on a PV.
pub fn segments_on(site: &Site, pv: &Pv) -> Result<Vec<Uid>> {
    site.commit()?;
    let mut uids = Vec::new();
    NodeRow::each(&site.snapshot()?, "WHERE lv = ? AND pv = ?", [pv.lv, pv.key], |row| {
        uids.push(row.uid);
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
    for other in others().filter(|other| other.space.device == source.space.device) {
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
    let (total, mut moved) = (site.state().usage(pv.key).segments, 0);
    if total > 0 {
        check_room(site, pv, &source)?;
    }
    inhibit(pass, call, pv, true)?;
    let mut left = Vec::new();
    for round in 0..ROUNDS {
        left = segments_on(site, pv)?;
        if left.is_empty() {
            break;
        }
        std::thread::sleep(std::time::Duration::from_millis(if round == 0 { 0 } else { 100 }));
        for batch in left.chunks(BATCH) {
            moved += move_batch(call, &source, batch, |done| {
                call.progress("segments", moved + done, total)
            })?;
            keeper::tend(site, &source, false).or_else(|_| site.commit())?;
        }
    }
    let online: Vec<_> = site.state().online_of(pv.lv).cloned().collect();
    online.iter().for_each(|pv| drop(keeper::finish(site, pv)));
    call.change(|_| Ok(format!("moved {} off PV {}", count(moved, "segment"), pv.name)))?;
    let state = site.state();
    left.retain(|&uid| state.node(uid).is_ok_and(|node| is_on(&node, pv.key)));
    if let Some(&uid) = left.first() {
        fail!(Busy, "{} could not be moved, such as {}: held open for direct reading, or lost",
            count(left.len() as u64, "segment"), paths::path_of(&state, uid);
            "`ringvol sweep_pv {} -list` names them; run the sweep again when they are closed", pv.name);
    }
    Ok(())
}

fn is_on(node: &Node, pv: Key) -> bool {
    node.segment().is_some_and(|segment| segment.address.pv == pv)
}

/// A closed segment is copied with no lock held, and the copy stands only if it did not change.
fn move_batch(
    call: &Call,
    source: &Online,
    uids: &[Uid],
    progress: impl Fn(u64) -> Result<()>,
) -> Result<u64> {
    let (site, avoid) = (&**call.site, [source.key]);
    let mut copies: Vec<(Uid, Segment, Scratch)> = Vec::new();
    let mut moved = 0;
    for &uid in uids {
        progress(moved + copies.len() as u64)?;
        let state = site.state();
        let Some(node) = state
            .find_node(uid)?
            .filter(|node| is_on(node, source.key) && !is_absent(&state, node))
        else {
            continue;
        };
        let open = state.open.get(&uid).map(|opened| opened.segment.clone());
        drop(state);
        let result = match open {
            Some(open) => relocate::move_open(site, uid, &open, Records::ZERO, &avoid)
                .map(|done| moved += u64::from(done)),
            None => connect::connect(site, uid, false).and_then(|from| {
                let scratch = Scratch::new(site, node.lv, node.records(), &avoid)?;
                files::copy_sparse(&from.file, &scratch.backing().file, node.length())?;
                copies.push((uid, node.as_segment()?.clone(), scratch));
                Ok(())
            }),
        };
        match result {
            Err(error) if error.cause == Cause::NoSpace || source.retired.load(Relaxed) => {
                return Err(error);
            }
            _ => {}
        }
    }
    Scratch::sync_all(copies.iter().map(|(_, _, scratch)| scratch))?;
    let vtoc = Vtoc::open(&source.drive).ok();
    let mut digests = Vec::new();
    for (uid, segment, scratch) in copies {
        // The checksum goes along, so that a move does not make bad bytes look good.
        let entry = vtoc.as_ref().and_then(|vtoc| vtoc.entry(segment.address.index).ok().flatten());
        let digest =
            entry.filter(|entry| entry.version == segment.version).and_then(|entry| entry.digest);
        let mut state = site.state();
        if state.node(uid).is_ok_and(|node| node.segment() == Some(&segment))
            && !state.open.contains_key(&uid)
        {
            let backing = scratch.install(&mut state, uid, false)?;
            digests.extend(digest.map(|digest| {
                (backing.pv, Digested { index: backing.index, version: segment.version, digest })
            }));
            moved += 1;
        }
    }
    site.commit()?;
    digests.into_iter().for_each(|(pv, digested)| pv.digests.lock().push(digested));
    Ok(moved)
}
