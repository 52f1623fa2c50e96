//! Taking in a volume from another site.
//!
//! Its uids and keys are moved up by an offset into a range of their own. Each step can be run
//! again, and a PV stays marked foreign until its last step, so a crash loses nothing.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::access::{self, Draft};
use super::label::{expected_label, pack};
use super::registration::{check_unique_lv, check_unique_pv};
use super::{keeper, witness};
use crate::disk::drive::Drive;
use crate::disk::drive::FAN_BITS;
use crate::disk::label::Label;
use crate::disk::vtoc::VtocCopy;
use crate::hierarchy::access::Actor;
use crate::hierarchy::directory::{self, New, vacant_name};
use crate::hierarchy::paths;
use crate::model::acl::Acl;
use crate::model::class::AuthNames;
use crate::model::error::Cause;
use crate::model::error::{About, Result, error, fail};
use crate::model::node::{Body, Node};
use crate::model::path::StorePath;
use crate::model::{Key, MAX_ID, ROOT_LV, ROOT_UID, Uid};
use crate::registry::accounts::{Account, Charge, Ledger, Mdir, PathList, Policy};
use crate::registry::volumes::{Foreign, Lv, Pv};
use crate::registry::volumes::{Pack, Sketch};
use crate::segments::Segments;
use crate::site::call::Call;
use crate::site::gates::{MdcPriv, Pass};
use crate::site::state::State;
use crate::store::rows::{NodeRow, Record, RecordRow, Stamped};
use crate::store::snapshots::Snapshot;
use crate::store::tables::EPOCH_GAP;
use uuid::Uuid;

fn records<T: Record>(vtoc: &VtocCopy) -> Result<Vec<T>> {
    let rows = RecordRow::select(&vtoc.db, "WHERE kind = ? AND lv = ?", (T::KIND, vtoc.meta.lv))?;
    let records = rows.iter().filter_map(|row| row.decode::<T>().ok().flatten());
    Ok(records.filter(|record| record.lv() == vtoc.meta.lv).collect())
}

/// The ids that are kept free on each side of an LV's key, while only a label tells of it.
const SKETCH_ROOM: u64 = 1 << 40;
const RENAME: &str = "rename this site's volume with `ringvol cvr -name`, then import again";

/// Fails as corrupt if the drive has no sound VTOC of its own.
pub fn open_vtoc(call: &Call, drive: &Drive, label: &Label) -> Result<VtocCopy> {
    let vtoc = VtocCopy::take(drive, &call.site.scratch())?;
    if (vtoc.meta.site, vtoc.meta.pvid) != (label.site, label.pvid) {
        fail!(Corrupt, "{}: the VTOC and the label are of different volumes", drive.path.display());
    }
    Ok(vtoc)
}

fn lv_with_id(state: &State, lvid: Uuid) -> Result<Option<Lv>> {
    Ok(state.lvs()?.into_iter().find(|lv| lv.lvid == lvid))
}

/// Keeps `span` ids for another site's, and gives the first.
fn reserve_ids(state: &mut State, span: u64) -> Result<u64> {
    let first = state.counters().next_id;
    if first + span >= MAX_ID / 2 {
        fail!(Refused, "its ids are too large for this site"; "read it with `ringvol rescue`");
    }
    state.counters_mut().pass(0, first + span);
    Ok(first)
}

/// Registers a PV of which only the label tells, and its LV unless that is known. Since the label
/// does not say who may use the LV, it is private and the caller's.
pub fn register_label(
    _: &Pass<MdcPriv>,
    call: &Call,
    drive: &Arc<Drive>,
    label: &Label,
) -> Result<()> {
    let last_fan = Segments::read_only(drive.clone()).fans()?.last().copied().unwrap_or(0);
    let capacity = drive.capacity()?.total;
    call.change(|state| {
        // No new file may get the index of one that is there.
        let highest = label.first_index.max((last_fan + 1) << FAN_BITS);
        reserve_ids(state, highest.saturating_sub(state.counters().next_id))?;
        let lv = match lv_with_id(state, label.lvid)? {
            Some(lv) => lv,
            None => {
                let lv = Lv {
                    key: reserve_ids(state, 2 * SKETCH_ROOM)? + SKETCH_ROOM,
                    name: label.lv.clone(),
                    lvid: label.lvid,
                    owner: call.caller.id(),
                    public: false,
                    range: AuthNames::default().range(&label.access_class)?,
                    acs_path: Lv::default_acs_path(&label.lv),
                    copies: Default::default(),
                };
                check_unique_lv(state, &lv).map_err(|error| error.hint(RENAME))?;
                state.put(&lv);
                state.put(&Sketch { lv: lv.key });
                lv
            }
        };
        let pack = Pack {
            floor: label.first_index,
            generation: label.generation.min(MAX_ID / 2) + 1,
            cap: label.size,
            capacity,
            epoch: state.counters().epoch,
            foreign: Some(Foreign { site: label.site, offset: 0 }),
        };
        let pv = Pv {
            pack: Some(pack),
            ..Pv::new(state.fresh_id(), lv.key, label.pv.clone(), label.pvid)
        };
        check_unique_pv(state, &pv).map_err(|error| error.hint(RENAME))?;
        state.put(&pv);
        Ok(format!("registered PV {} of LV {} from its label", pv.name, lv.name))
    })
}

/// Registers an LV, with its PVs and accounts, from the newest of its VTOCs. Gives nothing if an
/// earlier VTOC has done that.
pub fn register(_: &Pass<MdcPriv>, state: &mut State, vtoc: &VtocCopy) -> Result<Option<Lv>> {
    let old = records::<Lv>(vtoc)?.pop().ok_or_else(
        || error!(Corrupt, "its VTOC has no registration"; "move vtoc.db away, and import again"),
    )?;
    let (known, span) = (state.all::<Pv>()?, vtoc.meta.next_id + EPOCH_GAP);
    let is_known = |pvid| known.iter().any(|pv| pv.pvid == pvid);
    let offset = match lv_with_id(state, old.lvid)? {
        None => reserve_ids(state, span)?,
        Some(lv) if is_known(vtoc.meta.pvid) || state.get::<Sketch>(lv.key)?.is_none() => {
            return Ok(None);
        }
        Some(lv) if span <= SKETCH_ROOM => lv.key - old.key.min(span - 1),
        Some(lv) => {
            fail!(Refused, "its ids do not fit LV {} as that was imported", lv.name; "read it with `ringvol rescue`")
        }
    };
    state.counters_mut().pass(vtoc.meta.cursor + EPOCH_GAP, 0);
    let shift = |id: u64| id.min(span - 1) + offset;
    let lv = Lv { key: shift(old.key), ..old };
    check_unique_lv(state, &lv).map_err(|error| error.hint(RENAME))?;
    state.put(&lv);
    let was_sketch = state.get::<Sketch>(lv.key)?.is_some();
    for mut pv in records::<Pv>(vtoc)?.into_iter().filter(|pv| !(was_sketch && is_known(pv.pvid))) {
        (pv.key, pv.lv) = (shift(pv.key), lv.key);
        if let Some(pack) = &mut pv.pack {
            pack.foreign = Some(Foreign { site: vtoc.meta.site, offset });
            pack.generation = pack.generation.min(MAX_ID / 2) + 1;
        }
        check_unique_pv(state, &pv).map_err(|error| error.hint(RENAME))?;
        state.put(&pv);
    }
    let key = lv.key;
    records::<Account>(vtoc)?.into_iter().for_each(|old| state.put(&Account { lv: key, ..old }));
    records::<Ledger>(vtoc)?.into_iter().for_each(|old| state.put(&Ledger { lv: key, ..old }));
    records::<Mdir>(vtoc)?
        .into_iter()
        .for_each(|old| state.put(&Mdir { lv: key, uid: shift(old.uid), ..old }));
    records::<Charge>(vtoc)?
        .into_iter()
        .for_each(|old| state.put(&Charge { lv: key, id: shift(old.id), ..old }));
    for old in records::<Snapshot>(vtoc)? {
        state.put_snapshot(&Snapshot { lv: key, master: shift(old.master), ..old })?;
    }
    records::<Policy>(vtoc)?
        .into_iter()
        .for_each(|old| state.put(&Policy { lv: key, master: shift(old.master), ..old }));
    for old in records::<PathList>(vtoc)? {
        state.put(&PathList {
            lv: key,
            directories: old.directories.iter().copied().map(shift).collect(),
            ..old
        });
    }
    Ok(Some(lv))
}

/// Takes in the subtrees on foreign PVs that are registered, and makes the PVs this site's.
pub fn take_in(call: &Call, pvs: &[(Pv, &Arc<Drive>)]) -> Result<()> {
    call.admit::<MdcPriv>()?;
    let site = call.site;
    let mut vtocs: Vec<(Key, u64, VtocCopy)> = Vec::new();
    for (pv, drive) in pvs {
        let Some(foreign) = pack(pv)?.foreign else { continue };
        let vtoc = match VtocCopy::take(drive, &site.scratch()) {
            Err(error) if error.cause == Cause::Corrupt => {
                call.warn(format!("the files on PV {0} have lost their names: {error}; once its LV is mounted, `ringvol salvage_vol {0}` puts them in lost+found", pv.name));
                if site.state().get::<Sketch>(pv.lv)?.is_some() {
                    restore_acs(call, pv.lv, None)?;
                }
                continue;
            }
            other => other?,
        };
        // Otherwise only the relabelling is left.
        if (vtoc.meta.site, vtoc.meta.pvid) == (foreign.site, pv.pvid) && foreign.offset > 0 {
            call.progress("drives", vtocs.len() as u64, pvs.len() as u64)?;
            let lone = std::slice::from_ref(&vtoc);
            site.bulk(|db, state| witness::merge_nodes(db, state, lone, pv.lv, foreign.offset))?;
            vtocs.push((pv.lv, foreign.offset, vtoc));
        }
    }
    vtocs.sort_by_key(|(_, _, vtoc)| std::cmp::Reverse(vtoc.meta.cursor));
    graft_all(call, &vtocs)?;
    let newest: BTreeMap<Key, &VtocCopy> =
        vtocs.iter().rev().map(|(lv, _, vtoc)| (*lv, vtoc)).collect();
    for (lv, vtoc) in newest {
        let is_first = site
            .state()
            .pvs_of(lv)?
            .iter()
            .filter_map(|pv| pv.pack.as_ref())
            .all(|p| p.foreign.is_some());
        let sketch = site.state().get::<Sketch>(lv)?;
        if is_first || sketch.is_some() {
            restore_acs(call, lv, vtoc.meta.acs.as_ref())?;
        }
        sketch.inspect(|sketch| site.state().delete(&**sketch));
    }
    drop(vtocs);
    for (pv, drive) in pvs {
        keeper::renew_vtoc(site, pv, drive)?;
        let label = expected_label(&site.state(), pv)?;
        drive.write_label(&label)?;
        witness::note_heard(call, pv.key)?;
    }
    pvs.iter().try_for_each(|(pv, drive)| keeper::bring_up(site, pv, drive, Vec::new()))
}

/// Hangs each master directory at its old path, outermost first.
fn graft_all(call: &Call, vtocs: &[(Key, u64, VtocCopy)]) -> Result<()> {
    let mut tops: BTreeMap<Uid, (StorePath, &VtocCopy, u64)> = BTreeMap::new();
    for (_, offset, vtoc) in vtocs {
        let fetch = |uid| Some(Arc::new(NodeRow::get(&vtoc.db, uid).ok()??.sound()?));
        NodeRow::each(&vtoc.db, "WHERE shared AND lv = ?", [vtoc.meta.lv], |row| {
            if row.sound().is_some_and(|node| node.master().is_some()) {
                tops.entry(row.uid + offset)
                    .or_insert_with(|| (paths::path_with(row.uid, fetch), vtoc, *offset));
            }
            Ok(())
        })?;
    }
    let mut tops: Vec<_> = tops.into_iter().collect();
    tops.sort_by_key(|(_, (path, ..))| path.names().count());
    let notes = call.site.change(|state| {
        let mut notes = Vec::new();
        for (uid, (path, vtoc, offset)) in &tops {
            let Some(node) = state.find_node(*uid)? else { continue };
            if state.find_node(node.parent)?.is_none() {
                let grafted = graft(call, state, &node, path, vtoc, *offset).about(path)?;
                if grafted != *path {
                    notes.push(format!("{path} is taken, so the imported directory is {grafted}"));
                }
            }
        }
        notes.iter().for_each(|note| call.log(state, note.clone()));
        Ok(notes)
    })?;
    notes.into_iter().for_each(|note| call.warn(note));
    Ok(())
}

/// Directories on the way are used where they exist, and otherwise made as they were.
fn graft(
    call: &Call,
    state: &mut State,
    top: &Node,
    path: &StorePath,
    vtoc: &VtocCopy,
    offset: u64,
) -> Result<StorePath> {
    let old = |uid| NodeRow::get(&vtoc.db, uid).ok().flatten().and_then(|row| row.sound());
    let (parent, name) = path.split()?;
    let above =
        std::iter::successors(old(top.parent.saturating_sub(offset)), |node| old(node.parent));
    let above: Vec<Node> =
        above.take(parent.names().count()).filter(|node| !node.links.is_empty()).collect();
    let mut dir = state.node(ROOT_UID)?;
    let mut here = vec![(ROOT_UID + offset, ROOT_UID)];
    for model in above.iter().rev() {
        let name = &model.links[0].name;
        let imported = state.find_node(model.uid + offset)?;
        dir = match imported.or(state.child(dir.uid, name)?).filter(|node| node.is_directory()) {
            Some(existing) => existing,
            None => {
                let name = vacant_name(state, dir.uid, name, "imported")?;
                let (new, system) =
                    (New::named(dir.uid, &name, 0), Actor::system(&call.site.owner));
                let mut made =
                    directory::prepare(state, system, new, Body::Directory(Box::default()))?;
                (made.mode, made.owner, made.group) = (model.mode, model.owner, model.group);
                (made.xattrs, made.mtime) = (model.xattrs.clone(), model.mtime);
                directory::insert(state, new, made)?
            }
        };
        here.push((model.uid + offset, dir.uid));
    }
    let name = vacant_name(state, dir.uid, name, "imported")?;
    let link = directory::enter(state, dir.uid, &name, true)?;
    directory::relink(state, top.uid, |links| *links = vec![link])?;
    directory::share_path(state, dir.uid)?;
    for mut list in state.of_lv::<PathList>(top.lv)? {
        for uid in &mut list.directories {
            *uid = here.iter().find(|(old, _)| old == uid).map_or(*uid, |(_, new)| *new);
        }
        state.put(&list);
    }
    Ok(paths::path_of(state, top.uid))
}

/// Gives the LV the access list that it had. A file of this site's never stands in for it.
fn restore_acs(call: &Call, key: Key, acs: Option<&(u32, Acl)>) -> Result<()> {
    let site = call.site;
    let mut lv = Lv::clone(&*site.state().lv(key)?);
    if access::acs_copy(&site.state(), &lv).as_ref() == acs {
        return Ok(());
    }
    let (state, system) = (site.state(), Actor::system(&site.owner));
    let is_free = access::acs(&state, &lv).is_ok_and(|node| node.is_none())
        && paths::resolve_parent(&state, system, &lv.acs_path)
            .is_ok_and(|(dir, _)| dir.lv == ROOT_LV);
    if !is_free {
        let default = Lv::default_acs_path(&lv.name);
        let (dir, name) = paths::resolve_parent(&state, system, &default)?;
        lv.acs_path = default.split()?.0.join(&vacant_name(&state, dir.uid, name, "imported")?);
    }
    drop(state);
    let draft = acs.map(|acs| Draft::new(call, &lv).map(|draft| (draft, acs))).transpose()?;
    call.change(|state| {
        state.put(&lv);
        if let Some((draft, (owner, acl))) = &draft {
            draft.publish(call, state, &lv, *owner, acl.clone())?;
        }
        Ok(format!("the ACS path of LV {} is {}", lv.name, lv.acs_path))
    })
}
