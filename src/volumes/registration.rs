//! Registering, changing and deregistering volumes.

use std::fmt::Display;

use uuid::Uuid;

use super::access::{self, acs_path};
use crate::hierarchy::access::Actor;
use crate::hierarchy::rename::{self, Manner};
use crate::hierarchy::{directory, paths};
use crate::model::error::{About, Result, fail};
use crate::model::path::StorePath;
use crate::model::text::count;
use crate::model::user::{Caller, Member};
use crate::model::{Key, ROOT_LV, ROOT_PV};
use crate::registry::accounts::{Account, Charge, Checked, Ledger, Mdir, PathList};
use crate::registry::volumes::{Away, Inhibit, Lv, Mount, Place, Pv, Scrub, Scrubbed, Witnesses};
use crate::site::gates::{MdcPriv, Pass};
use crate::site::state::State;
use crate::store::rows::Record;
use crate::store::tables::Task;
use crate::volumes::mounting::end_attachments;

pub fn check_unique_lv(state: &State, lv: &Lv) -> Result<()> {
    for other in state.all::<Lv>()?.iter().filter(|other| other.key != lv.key) {
        if other.name == lv.name {
            fail!(Exists, "a logical volume is already named {}", lv.name; "choose another name");
        }
        if other.lvid == lv.lvid {
            fail!(Exists, "LV {} already has the id {}", other.name, lv.lvid);
        }
    }
    Ok(())
}

pub fn check_unique_pv(state: &State, pv: &Pv) -> Result<()> {
    for other in state.all::<Pv>()?.iter().filter(|other| other.key != pv.key) {
        if other.name == pv.name {
            fail!(Exists, "a physical volume is already named {}, in LV {}", pv.name,
                state.lv(other.lv)?.name; "choose another name");
        }
        if other.pvid == pv.pvid {
            fail!(Exists, "PV {} already has the id {}", other.name, pv.pvid);
        }
    }
    Ok(())
}

fn check_id(id: Uuid) -> Result<()> {
    if id.is_nil() {
        fail!(Usage, "a volume's id cannot be all zeros");
    }
    Ok(())
}

pub fn add_lv(_: &Pass<MdcPriv>, state: &mut State, lv: &Lv) -> Result<()> {
    check_id(lv.lvid).and_then(|()| check_unique_lv(state, lv))?;
    lv.acs_path.split()?;
    state.put(lv);
    Ok(())
}

pub fn add_pv(_: &Pass<MdcPriv>, state: &mut State, pv: &Pv) -> Result<()> {
    check_id(pv.pvid).and_then(|()| check_unique_pv(state, pv))?;
    state.put(pv);
    Ok(())
}

/// `field old -> new`, for each field that differs.
pub fn differences(fields: &[(&str, &dyn Display, &dyn Display)]) -> String {
    let shown = fields.iter().map(|(field, old, new)| (field, old.to_string(), new.to_string()));
    let changed = shown
        .filter(|(_, old, new)| old != new)
        .map(|(f, old, new)| format!("{f} {old:?} -> {new:?}"));
    Some(changed.collect::<Vec<_>>().join(", "))
        .filter(|text| !text.is_empty())
        .unwrap_or("no change".into())
}

/// Asks for a new generation of a PV's label, which its keeper writes.
fn relabel(pv: &mut Pv) {
    pv.pack.iter_mut().for_each(|pack| pack.generation += 1);
}

fn is_under_lv(path: &StorePath) -> bool {
    path.starts_with(&StorePath::from_names(["lv"]))
}

/// Gives a renamed LV the default ACS path of its new name, and moves its ACS there.
fn rename_acs(state: &mut State, system: Actor, lv: &mut Lv) -> Result<()> {
    let old_path = std::mem::replace(&mut lv.acs_path, Lv::default_acs_path(&lv.name));
    acs_path::check_default(state, lv)?;
    if paths::find(state, system, &old_path)?.is_some() {
        let (dir, name) = paths::resolve_parent(state, system, &lv.acs_path)?;
        let from = (dir.uid, old_path.split()?.1);
        rename::rename(state, system, from, (dir.uid, name), Manner::NoReplace)?;
    }
    Ok(())
}

/// `owner` is the site's, and `member` is `new.owner` if the command names one. Returns what was
/// done, and the warnings.
pub fn change_lv(
    pass: &Pass<MdcPriv>,
    state: &mut State,
    owner: &Caller,
    old: &Lv,
    mut new: Lv,
    member: Option<&Member>,
) -> Result<(String, Vec<String>)> {
    let pvs = state.pvs_of(old.key)?;
    if old.key == ROOT_LV && (new.name != old.name || !new.public) {
        fail!(Refused, "the root volume keeps its name, and stays public");
    }
    if (new.lvid, new.range) != (old.lvid, old.range) {
        if let Some(pv) = pvs.iter().find(|pv| pv.pack.is_some()) {
            fail!(
                Refused,
                "the id and class range of LV {} are fixed: PV {} is initialised",
                old.name,
                pv.name
            );
        }
        for mdir in state.of_lv::<Mdir>(old.key)? {
            if state.find_node(mdir.uid)?.is_some_and(|node| !new.range.contains(node.class)) {
                fail!(Refused, "{} would lie outside that range", paths::path_of(state, mdir.uid));
            }
        }
    }
    let mut warnings = Vec::new();
    let keeps_acs = new.acs_path == old.acs_path;
    if !keeps_acs {
        warnings = acs_path::check_given(state, &new)?;
        warnings.extend(acs_path::left_behind(state, old));
    }
    let is_own_acs = is_under_lv(&old.acs_path) && acs_path::sharer(state, old)?.is_none();
    let own_acs = access::acs(state, old).ok().flatten().filter(|_| is_own_acs);
    if new.name != old.name {
        check_unique_lv(state, &new)?;
        for mut pv in pvs {
            relabel(&mut pv);
            state.put(&pv);
        }
        // An ACS at the default path follows the name, unless another LV would lose it so.
        if keeps_acs && is_own_acs && old.acs_path == Lv::default_acs_path(&old.name) {
            rename_acs(state, Actor::system(owner), &mut new)?;
        }
    }
    if let Some(member) = member {
        if let Some(acs) = own_acs.filter(|_| new.owner != old.owner) {
            state.update(acs.uid, |node| {
                node.owner = member.uid.unwrap_or(owner.uid);
                Ok(())
            })?;
        }
        warnings.extend(acs_path::shuts_out(state, &new, member));
    }
    if old.public && !new.public {
        warnings.extend(acs_path::admits_anyone(state, &new));
    }
    add_lv(pass, state, &new)?;
    if new.copies != old.copies {
        state.request_mending(old.key, 0);
    }

    if new.public != old.public {
        end_attachments(state, old.key)?;
    }
    let names = state.auth_names()?;
    let changes = differences(&[
        ("name", &old.name, &new.name),
        ("lvid", &old.lvid, &new.lvid),
        ("owner", &old.owner, &new.owner),
        ("public", &old.public, &new.public),
        ("copies", &old.copies.count(), &new.copies.count()),
        ("access class", &names.show_range(old.range), &names.show_range(new.range)),
        ("ACS path", &old.acs_path, &new.acs_path),
    ]);
    Ok((format!("LV {}: {changes}", old.name), warnings))
}

pub fn change_pv(pass: &Pass<MdcPriv>, state: &mut State, old: &Pv, mut new: Pv) -> Result<String> {
    if new.pvid != old.pvid && old.pack.is_some() {
        fail!(Refused, "the id of PV {} is fixed: it is initialised", old.name);
    }
    if new.name != old.name {
        if old.key == ROOT_PV {
            fail!(Refused, "the root physical volume keeps its name");
        }
        relabel(&mut new);
    }
    add_pv(pass, state, &new)?;
    let changes = differences(&[
        ("name", &old.name, &new.name),
        ("pvid", &old.pvid, &new.pvid),
        ("model", &old.model, &new.model),
        ("serial", &old.serial, &new.serial),
        ("location", &old.location, &new.location),
        ("date registered", &old.registered, &new.registered),
    ]);
    Ok(format!("PV {}: {changes}", old.name))
}

fn delete_keyed<T: Record>(state: &mut State, key: Key) -> Result<()> {
    state.get::<T>(key).map(|record| record.iter().for_each(|record| state.delete(&**record)))
}

fn delete_of_lv<T: Record>(state: &mut State, lv: Key) -> Result<()> {
    state.of_lv::<T>(lv).map(|records| records.iter().for_each(|record| state.delete(record)))
}

fn drop_pv(state: &mut State, pv: &Pv) -> Result<()> {
    let segments = state.usage(pv.key).segments;
    if segments > 0 {
        fail!(Refused, "PV {} holds {}", pv.name, count(segments, "segment");
            "empty it first with `ringvol sweep_pv {} -move`; if its disk is dead, `ringvol balance_lv {}` makes its copies again",
            pv.name, state.lv(pv.lv)?.name);
    }
    if !state.chores(pv.key, Task::Adopt)?.is_empty() {
        fail!(Busy, "files are being adopted into PV {}", pv.name;
            "let `ringvol adopt` finish; if the PV is away, supply it with `ringvol add_vol`, or replace it with `ringvol init_vol`");
    }
    if pv.pack.as_ref().is_some_and(|pack| pack.epoch != state.counters().epoch) {
        fail!(Refused, "PV {} has not been seen since the hierarchy was rebuilt, and may hold files", pv.name;
            "supply it with `ringvol add_vol`, or replace it with `ringvol init_vol`");
    }
    state.delete(pv);
    super::keeper::drop_chores(state, pv.key)?;
    delete_keyed::<Place>(state, pv.key)?;
    delete_keyed::<Away>(state, pv.key)?;
    delete_keyed::<Scrub>(state, pv.key)?;
    delete_keyed::<Scrubbed>(state, pv.key)?;
    delete_keyed::<Inhibit>(state, pv.key)
}

pub fn delete_pv(_: &Pass<MdcPriv>, state: &mut State, pv: &Pv) -> Result<String> {
    let lv = state.lv(pv.lv)?;
    if pv.key == ROOT_PV {
        fail!(Refused, "the root physical volume cannot be deregistered");
    }
    if state.pvs_of(pv.lv)?.len() == 1 {
        fail!(Refused, "{} is the last PV of LV {}", pv.name, lv.name; "use `ringvol dvr -lv {}`", lv.name);
    }
    drop_pv(state, pv)?;
    super::witnesses::appoint(state, pv.lv)?;
    Ok(format!("deregistered PV {} ({}) from LV {}", pv.name, pv.pvid, lv.name))
}

pub fn delete_lv(_: &Pass<MdcPriv>, state: &mut State, owner: &Caller, lv: &Lv) -> Result<String> {
    let name = &lv.name;
    if lv.key == ROOT_LV {
        fail!(Refused, "the root volume cannot be deregistered");
    }
    if state.is_mounted(lv.key)? {
        fail!(Refused, "LV {name} is mounted"; "demount it first with `ringvol del_lv {name}`");
    }
    if let Some(mdir) = state.of_lv::<Mdir>(lv.key)?.first() {
        fail!(Refused, "LV {name} has master directories, such as {}", paths::path_of(state, mdir.uid);
            "delete them first; `ringvol list_mdir {name} -all` lists them");
    }
    state.pvs_of(lv.key)?.iter().try_for_each(|pv| drop_pv(state, pv))?;
    let system = Actor::system(owner);
    let is_shared = acs_path::sharer(state, lv)?.is_some();
    let acs =
        access::acs(state, lv).ok().flatten().filter(|_| is_under_lv(&lv.acs_path) && !is_shared);
    let found = paths::find(state, system, &StorePath::from_names(["lost+found", name.as_str()]))?;
    let spare = found.filter(|dir| dir.lv == lv.key).map(|dir| paths::path_of(state, dir.uid));
    for path in acs.map(|_| lv.acs_path.clone()).into_iter().chain(spare) {
        let (dir, name) = paths::resolve_parent(state, system, &path)?;
        directory::remove(state, system, dir.uid, name).about(&path)?;
    }
    delete_of_lv::<Account>(state, lv.key)?;
    delete_of_lv::<Charge>(state, lv.key)?;
    delete_of_lv::<PathList>(state, lv.key)?;
    delete_of_lv::<Ledger>(state, lv.key)?;
    delete_keyed::<Mount>(state, lv.key)?;
    delete_keyed::<Witnesses>(state, lv.key)?;
    state
        .chores(lv.key, Task::Mend)?
        .into_iter()
        .for_each(|uid| state.set_chore(lv.key, Task::Mend, uid, false));
    delete_keyed::<Checked>(state, lv.key)?;
    state.delete(lv);
    Ok(format!("deregistered LV {name} ({}), which {} owned", lv.lvid, lv.owner))
}
