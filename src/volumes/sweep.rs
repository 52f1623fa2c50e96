//! Listing the segments on a PV, and moving them to the others of its LV while users work.

use std::sync::Arc;

use super::keeper;
use crate::files::handle::Handle;
use crate::files::relocate::{self, Copied};
use crate::files::scratch::Scratch;
use crate::hierarchy::loss::{RETRIEVE, is_absent};
use crate::hierarchy::{paths, placement};
use crate::model::error::{Cause, Error, Result, fail};
use crate::model::node::Node;
use crate::model::text::count;
use crate::model::{Key, Uid};
use crate::registry::volumes::{Inhibit, Pv};
use crate::site::Site;
use crate::site::call::Call;
use crate::site::gates::{Hphcs, Pass};
use crate::site::online::Online;
use crate::store::rows::{NodeRow, Stamped};

/// Copies are synced and installed this many at a time.
const BATCH: usize = 128;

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
    let mut sweep = Sweep { call, source, total, moved: 0, damaged: Vec::new(), stuck: Vec::new() };
    // An empty file that gets its first bytes during the first round may still take them there.
    for _ in 0..2 {
        sweep.stuck.clear();
        for batch in segments_on(site, pv)?.chunks(BATCH) {
            sweep.move_batch(batch)?;
            site.commit()?;
            let _ = keeper::tend(site, &sweep.source, false);
        }
    }
    let online: Vec<_> = site.state().online_of(pv.lv).cloned().collect();
    online.iter().for_each(|pv| drop(keeper::finish(site, pv)));
    call.change(|_| Ok(format!("moved {} off PV {}", count(sweep.moved, "segment"), pv.name)))?;
    sweep.verdict(pv)
}

fn is_on(node: &Node, pv: Key) -> bool {
    node.segment().is_some_and(|segment| segment.address.pv == pv)
}

struct Sweep<'a> {
    call: &'a Call<'a>,
    source: Arc<Online>,
    total: u64,
    moved: u64,
    /// Moved with bad blocks.
    damaged: Vec<Uid>,
    stuck: Vec<(Uid, Error)>,
}

impl<'a> Sweep<'a> {
    /// Segments are copied while their users go on. One that changes meanwhile is copied again, and
    /// then its users wait.
    fn move_batch(&mut self, uids: &[Uid]) -> Result<()> {
        let mut copies = Vec::new();
        for &uid in uids {
            let done = self.moved + copies.len() as u64;
            let copied = self.copy(uid, done);
            copies.extend(self.tolerate(uid, copied)?.flatten());
        }
        Scratch::sync_all(copies.iter().filter_map(|(_, copied)| Some(&copied.as_ref()?.scratch)))?;
        for (handle, copied) in copies {
            let moved = self.conclude(&handle, copied);
            if self.tolerate(handle.uid, moved)?.is_some() {
                self.moved += 1;
                self.damaged.extend(handle.node()?.flags.damaged.then_some(handle.uid));
            }
        }
        Ok(())
    }

    /// Gives nothing for a segment that has left, and no copy of one that has no file.
    fn copy(&self, uid: Uid, done: u64) -> Result<Option<(Handle, Option<Copied<'a>>)>> {
        let (site, avoid) = (self.call.site, [self.source.key]);
        let progress = || self.call.progress("segments", done, self.total);
        progress()?;
        let handle = Handle::pin(site, uid)?;
        let node = handle.node()?;
        if !is_on(&node, self.source.key) {
            return Ok(None);
        }
        if node.length() == 0 && is_absent(&site.state(), &node) {
            handle.discard_bytes()?;
        }
        let copy = |from| relocate::copy(site, &handle, &from, node.records(), &avoid, progress);
        let copied = handle
            .backing()?
            .filter(|from| from.pv.key == self.source.key)
            .map(copy)
            .transpose()?;
        Ok(Some((handle, copied)))
    }

    fn conclude(&self, handle: &Handle, copied: Option<Copied>) -> Result<()> {
        match copied.map(|mut copied| copied.install(handle)).transpose()? {
            Some(true) => Ok(()),
            _ => relocate::move_now(handle, handle.node()?.records(), &[self.source.key]),
        }
    }

    /// Notes a failure that is one segment's alone, and passes on any other.
    fn tolerate<T>(&mut self, uid: Uid, result: Result<T>) -> Result<Option<T>> {
        self.source.check_in_service()?;
        match result {
            Ok(value) => return Ok(Some(value)),
            Err(error) if matches!(error.cause, Cause::NoSpace | Cause::Cancelled) => {
                return Err(error);
            }
            Err(error) if error.cause == Cause::NotFound => {}
            Err(error) => self.stuck.push((uid, error)),
        }
        Ok(None)
    }

    fn verdict(&self, pv: &Pv) -> Result<()> {
        let state = self.call.site.state();
        if let Some((uid, error)) = self.stuck.first() {
            fail!(Busy, "{} could not be moved, such as {}: {error}", count(self.stuck.len() as u64, "segment"), paths::path_of(&state, *uid);
"`ringvol sweep_pv {} -list` names them; retrieve or delete them, and run the sweep again", pv.name);
        }
        if let Some(&uid) = self.damaged.first() {
            fail!(DamageFound, "the PV is empty, but {} had bad blocks and still have, such as {}", count(self.damaged.len() as u64, "segment"), paths::path_of(&state, uid); "{RETRIEVE}");
        }
        Ok(())
    }
}
