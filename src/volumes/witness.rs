//! Hearing a VTOC as a witness, after the hierarchy has lost history.
//!
//! Each row stands where its stamp is the highest, so the order of the drives does not matter.
//! A VTOC may speak only of its own volume and of the directories above it.

use std::collections::BTreeSet;
use std::slice::from_ref;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use rusqlite::{Connection, Rows};
use uuid::Uuid;

use super::label::pack;
use crate::disk::drive::Drive;
use crate::disk::vtoc::{Vtoc, VtocCopy, VtocMeta};
use crate::model::error::{Cause, Error, Result, fail};
use crate::model::node::{Body, Node, Segment};
use crate::model::{Key, ROOT_LV};
use crate::registry::accounts::{Account, Charge, Ledger, Mdir, PathList, Policy};
use crate::registry::log::Severity;
use crate::registry::volumes::{Lv, Pv};
use crate::site::call::Call;
use crate::site::gates::MdcPriv;
use crate::site::state::State;
use crate::store::merge::Merger;
use crate::store::rows::{NodeRow, Record, RecordRow, Stamped};
use crate::store::snapshots::Snapshot;
use crate::store::tables::{CRASH_GAP, Chore, Counters, Task};

/// Merges a PV's VTOC if it may know more than the hierarchy does.
pub fn hear(call: &Call, pv: &Pv, drive: &Arc<Drive>, thorough: bool) -> Result<()> {
    let (site, pack) = (call.site, pack(pv)?);
    let counters = site.state().counters().clone();

    let gaps = site.state().chores(pv.key, Task::Gap)?;
    if pack.epoch == counters.epoch && !thorough && gaps.is_empty() {
        return Ok(());
    }
    let meta = match Vtoc::open(drive) {
        Ok(vtoc) => Some(vtoc.meta.clone())
            .filter(|meta| (meta.site, meta.pvid, meta.lv) == (counters.site, pv.pvid, pv.lv)),
        Err(error) if error.cause == Cause::Corrupt => None,
        Err(error) => return Err(error),
    };
    let is_ahead = meta.as_ref().is_some_and(|meta| is_ahead(meta, &counters, &gaps));
    if !is_ahead && meta.as_ref().is_none_or(|meta| gaps.last() < Some(&meta.next_id)) {
        // Nothing shows that the files in a gap were never committed, so the salvager judges them.
        gaps.iter().for_each(|&first| site.state().set_chore(pv.key, Task::Gap, first, false));
    }
    if pack.epoch == counters.epoch {
        if !is_ahead {
            return Ok(());
        }
        let hint = "the drive is newer than the site, so an administrator must mount it";
        call.admit::<MdcPriv>().map_err(|error| error.hint(hint))?;
        site.change(|state| {
            state.report(Severity::Error, format!("PV {} is newer than the hierarchy", pv.name));
            state.counters_mut().begin_epoch();
            Ok(())
        })?;
    }
    if meta.is_some() {
        merge(call, &VtocCopy::take(drive, &site.scratch())?)?;
    }
    note_heard(call, pv.key)
}

/// Whether a VTOC has seen commits that the hierarchy lacks. A copy of a running site looks like a
/// crash, so its counters have jumped, and then the sign is a number that they jumped over.
fn is_ahead(meta: &VtocMeta, counters: &Counters, gaps: &BTreeSet<u64>) -> bool {
    let is_skipped = |from: u64, number| (from + 1..from + CRASH_GAP).contains(&number);
    meta.cursor > counters.stamp
        || gaps.iter().any(|&first| is_skipped(first, meta.next_id))
        || !gaps.is_empty()
            && counters.crashed_at > 0
            && is_skipped(counters.crashed_at, meta.cursor)
}

/// Notes that a PV has nothing more to tell this hierarchy.
pub fn note_heard(call: &Call, pv: Key) -> Result<()> {
    call.site.change(|state| {
        let mut pv = Pv::clone(&*state.pv(pv)?);
        pv.pack
            .iter_mut()
            .for_each(|pack| (pack.foreign, pack.epoch) = (None, state.counters().epoch));
        state.put(&pv);
        // What it has told of may be of format 1.
        state.set_chore(pv.key, Task::Upgrade, 0, true);
        state.request_mending(pv.lv, 0);
        Ok(())
    })
}

/// Whether a record is of a kind that belongs to one LV, and says so itself.
fn is_volume_record(row: &RecordRow, lv: Key) -> bool {
    fn is<T: Record>(row: &RecordRow) -> bool {
        let agrees = |record: T| record.key() == row.key && record.lv() == row.lv;
        row.kind == T::KIND && row.decode::<T>().is_ok_and(|record| record.is_none_or(agrees))
    }
    let kinds = [
        is::<Lv>,
        is::<Pv>,
        is::<Account>,
        is::<Ledger>,
        is::<Mdir>,
        is::<Charge>,
        is::<PathList>,
        is::<Snapshot>,
        is::<Policy>,
    ];
    row.lv == lv && kinds.iter().any(|is| is(row))
}

/// Takes the newer rows of a VTOC of this site.
pub fn merge(call: &Call, vtoc: &VtocCopy) -> Result<()> {
    merge_together(call, vtoc.meta.lv, from_ref(vtoc))
}

/// The same for several VTOCs of volume `lv`, which is quicker than one after the other.
pub fn merge_together(call: &Call, lv: Key, vtocs: &[VtocCopy]) -> Result<()> {
    let is_administrator = call.admit::<MdcPriv>().is_ok();
    let rights = |lv: &Lv| (lv.owner.clone(), lv.acs_path.clone(), lv.range, lv.public);
    let merged = call.site.bulk(|db, state| {
        let before = state.get::<Lv>(lv)?;
        let mut merged = 0;
        for vtoc in vtocs {
            RecordRow::each(&vtoc.db, "", [], |row| {
                let is_own = is_volume_record(&row, lv)
                    && RecordRow::get(db, &row.kind, &row.key)?.is_none_or(|held| held.lv == lv);
                if is_own || lv == ROOT_LV && is_administrator {
                    merged += u64::from(row.merge_into(db)?);
                    state.counters_mut().pass(if row.is_intact() { row.stamp } else { 0 }, 0);
                }
                Ok(())
            })
            .or_else(tolerate)?;
        }
        let after = RecordRow::get(db, Lv::KIND, &lv.to_string())?
            .map(|row| row.decode::<Lv>())
            .transpose()?
            .flatten();
        if !is_administrator && before.as_deref().map(rights) != after.as_ref().map(rights) {
            fail!(Denied, "this drive would change its volume's owner, ACS or access class";
                "an administrator, with mdc_priv_, must take it in");
        }
        merged += merge_nodes(db, state, vtocs, lv, 0)?;
        for meta in vtocs.iter().map(|vtoc| &vtoc.meta) {
            // The drive has seen further than the hierarchy, so what looked uncommitted may not be.
            for first in state.chores(meta.pv, Task::Gap)? {
                Chore { pv: meta.pv, task: Task::Gap, id: first }.write(db, None)?;
            }
            state.counters_mut().pass(meta.cursor + CRASH_GAP, meta.next_id + CRASH_GAP);
        }
        Ok(merged)
    })?;
    let state = call.site.state();
    for sibling in state.online_of(lv).chain(state.online_of(ROOT_LV)).filter(|_| merged > 0) {
        sibling.replay.store(true, Relaxed);
        sibling.wake();
    }
    Ok(())
}

/// A witness that breaks off still counts for what was read.
pub fn tolerate(error: Error) -> Result<()> {
    if error.cause != Cause::Corrupt {
        return Err(error);
    }
    tracing::error!("a database could be read only in part: {error}");
    Ok(())
}

/// Visits the nodes of all these VTOCs in order of uid, so that the hierarchy's tables grow at
/// their ends. The PVs of a volume take turns at new segments.
fn interleave(
    vtocs: &[VtocCopy],
    mut visit: impl FnMut(&VtocCopy, NodeRow) -> Result<()>,
) -> Result<()> {
    fn heard<T>(result: rusqlite::Result<T>) -> Result<Option<T>> {
        result.map(Some).or_else(|error| tolerate(error.into()).map(|()| None))
    }
    let next = |rows: &mut Rows| Ok::<_, Error>(heard(rows.next())?.flatten().map(NodeRow::read));
    let mut queries = Vec::new();
    for vtoc in vtocs {
        queries.extend(heard(NodeRow::query_all(&vtoc.db))?.map(|query| (vtoc, query)));
    }
    let mut heads = Vec::new();
    for (vtoc, query) in &mut queries {
        let mut rows = query.raw_query();
        heads.extend(next(&mut rows)?.map(|row| (row, *vtoc, rows)));
    }
    while let Some(at) = (0..heads.len()).min_by_key(|&at| heads[at].0.uid) {
        let vtoc = heads[at].1;
        let row = match next(&mut heads[at].2)? {
            Some(following) => std::mem::replace(&mut heads[at].0, following),
            None => heads.remove(at).0,
        };
        visit(vtoc, row)?;
    }
    Ok(())
}

/// Merges these VTOCs' nodes into volume `lv`. With an `offset` they are another site's.
pub fn merge_nodes(
    db: &Connection,
    state: &mut State,
    vtocs: &[VtocCopy],
    lv: Key,
    offset: u64,
) -> Result<u64> {
    let (mut merged, mut stamp, mut next_id) = (0, 0, 0);
    let is_rebuilding = state.counters().lost;
    let (mut own_pvs, mut merger) = (foldhash::HashSet::default(), Merger::new(db)?);
    interleave(vtocs, |vtoc, mut row| {
        let Ok(mut node) = row.decode() else { return Ok(()) };
        if row.lv + offset != lv {
            let is_above =
                offset == 0 && row.shared && node.as_ref().is_none_or(Node::is_directory);
            if !is_above || !is_rebuilding && NodeRow::get(db, row.uid)?.is_some() {
                return Ok(());
            }
        } else if offset > 0 {
            node.iter_mut().for_each(|node| shift(node, offset));
            row = match &node {
                _ if row.uid >= vtoc.meta.next_id => return Ok(()),
                Some(node) if node.is_well_formed() => NodeRow::new(node, row.stamp),
                Some(_) => return Ok(()),
                None => NodeRow::vacated(row.uid + offset, lv, row.shared, row.stamp),
            };
        }
        for address in node.iter().filter_map(Node::segment).flat_map(Segment::holdings) {
            // Bytes on another volume's PV are not this VTOC's to claim.
            if !own_pvs.contains(&address.pv) {
                if state.get::<Pv>(address.pv)?.is_some_and(|pv| pv.lv != lv) {
                    return Ok(());
                }
                own_pvs.insert(address.pv);
            }
            next_id = next_id.max(address.index + 1);
        }
        (stamp, next_id) = (stamp.max(row.stamp), next_id.max(row.uid + 1));
        merged += u64::from(merger.merge(&row, node.as_ref())?);
        Ok(())
    })?;
    merger.finish()?;
    state.counters_mut().pass(stamp, next_id);
    if merged > 0 {
        state.request_purge();
        let counters = state.counters_mut();
        // A segment's file may be newer than the VTOC that told of it.
        (counters.recount_due, counters.salvage_due, counters.lineage) =
            (true, true, Uuid::new_v4());
    }
    Ok(merged)
}

fn shift(node: &mut Node, offset: u64) {
    let mut ids = vec![&mut node.uid, &mut node.lv, &mut node.parent, &mut node.history.lent_to];
    if let Some(past) = node.past.as_deref_mut() {
        shift(Arc::make_mut(&mut past.was), offset);
        ids.extend([&mut past.master, &mut past.base]);
    }
    ids.into_iter().filter(|id| **id != 0).for_each(|id| *id += offset);
    node.links.iter_mut().for_each(|link| link.parent += offset);
    if let Body::Segment(segment) = &mut node.body {
        let others = segment.mirrors.iter_mut().chain(&mut segment.stale);
        others.chain([&mut segment.address]).for_each(|address| address.pv += offset);
    }
}
