//! Mounting and demounting logical volumes, and the operator's changes to the disk table.

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use super::{drives, service};
use crate::disk::drive::Drive;
use crate::files::connect::confirm_present;
use crate::model::copies::Copies;
use crate::model::error::{Error, Result, error, fail};
use crate::model::node::{Address, Segment};
use crate::model::{Key, ROOT_LV};
use crate::registry::accounts::Mdir;
use crate::registry::people::Session;
use crate::registry::volumes::{Lv, Mount, Place, Pv};
use crate::site::Site;
use crate::site::call::Call;
use crate::site::gates::{Initializer, Pass};
use crate::site::state::State;
use crate::store::journal::Room;
use crate::store::rows::{NodeRow, Stamped};

/// How long a drive may still keep a call waiting, once the operator has asked for it to go.
pub const PARTING_DEADLINE: Duration = Duration::from_secs(2);

pub type Found = Vec<(Pv, Arc<Drive>)>;
/// The PVs that did not check out, each with the reason.
pub type Missing = Vec<(Pv, Error)>;

/// Checks each PV of an LV that is not in service. The caller holds the mounting lock.
pub fn find_drives(site: &Site, lv: Key) -> Result<(Found, Missing)> {
    let (mut found, mut missing) = (Vec::new(), Vec::new());
    let pvs = site.state().pvs_of(lv)?;
    for pv in pvs {
        let online = site.state().find_online(pv.key);
        if online.is_some_and(|online| confirm_present(site, &online)) {
            continue;
        }
        match drives::locate(site, &pv) {
            Ok(drive) => found.push((pv, drive)),
            Err(error) => missing.push((pv, error)),
        }
    }
    Ok((found, missing))
}

/// Notes that the drives of these PVs are only assumed.
pub fn note_missing(state: &mut State, missing: &Missing) -> Result<()> {
    for (pv, cause) in missing {
        state.note_outage(pv.key, cause);
        if let Some(place) = state.get::<Place>(pv.key)?.filter(|place| place.known) {
            state.put(&Place { known: false, ..Place::clone(&place) });
        }
    }
    Ok(())
}

pub fn describe(missing: &Missing) -> String {
    missing
        .iter()
        .map(|(pv, error)| format!("{} ({error})", pv.name))
        .collect::<Vec<_>>()
        .join(", ")
}

/// Whether nothing is missing, or the LV has files with copies and every file has a current one elsewhere.
pub fn can_go_without(site: &Site, lv: Key, missing: &Missing) -> Result<bool> {
    if missing.is_empty() {
        return Ok(true);
    }
    let state = site.state();
    let has_copies = state.lv(lv)?.copies > Copies::ONE
        || state.of_lv::<Mdir>(lv)?.iter().any(|it| it.copies > Copies::ONE);
    if !has_copies || missing.len() == state.pvs_of(lv)?.len() {
        return Ok(false);
    }
    drop(state);
    site.commit()?;
    let is_missing = |it: Address| missing.iter().any(|(pv, _)| pv.key == it.pv);
    let mut loses_none = true;
    NodeRow::each(&site.snapshot()?, "WHERE lv = ? AND pv != 0", [lv], |row| {
        let is_lost = |it: &Segment| {
            it.has_file()
                && it.current().any(is_missing)
                && it.current().all(|it| is_missing(it) || site.state().is_void(it))
        };
        loses_none &= !row.sound().is_some_and(|node| node.segment().is_some_and(is_lost));
        Ok(())
    })?;
    Ok(loses_none)
}

/// Mounts an LV if it can go without the PVs that do not check out, or if `degraded`; otherwise leaves the mount pending.
pub fn mount(call: &Call, lv: &Lv, degraded: bool) -> Result<Missing> {
    let site = call.site;
    let _mounting = site.mounting.of(lv.key);
    let before: Mount = site.state().get_or_default(lv.key)?;
    let (found, missing) = find_drives(site, lv.key)?;
    let mounted = degraded || before.mounted || can_go_without(site, lv.key, &missing)?;
    let attempt = || {
        if mounted && let Some((_, error)) = service::put_all_in_service(call, found, true).pop() {
            return Err(error);
        }
        // Mounting may be the way to delete something from a full disk.
        site.change_with(Room::Reserve, |state| {
            note_missing(state, &missing)?;
            let degraded = !missing.is_empty() && (degraded || before.degraded);
            let waiters = state
                .get_or_default::<Mount>(lv.key)?
                .waiters
                .into_iter()
                .filter(|_| !mounted)
                .collect();
            let after = Mount { lv: lv.key, mounted, degraded, waiters };
            if after != before {
                let what = if mounted { "mounted" } else { "waiting to mount" };
                let lacking = if missing.is_empty() { "" } else { "; it lacks " };
                call.log(state, format!("{what} LV {}{lacking}{}", lv.name, describe(&missing)));
                state.put(&after);
            }
            Ok(())
        })
    };
    if let Err(error) = attempt() {
        let mut state = site.state();
        let joined: Vec<_> = state.online_of(lv.key).filter(|_| !before.mounted).cloned().collect();
        joined.iter().for_each(|pv| state.take_offline(pv));
        return Err(error);
    }
    Ok(missing)
}

pub fn add_lv(_: &Pass<Initializer>, call: &Call, lv: &Lv, degraded: bool) -> Result<()> {
    let missing = mount(call, lv, degraded)?;
    let (name, list) = (&lv.name, describe(&missing));
    match missing.first() {
        None => call.note(format!("LV {name} is mounted")),
        Some(_) if degraded || can_go_without(call.site, lv.key, &missing)? => {
            call.warn(format!("LV {name} is mounted without {list}"))
        }
        Some((pv, _)) => {
            let status = if call.site.state().is_mounted(lv.key)? {
                "is mounted, and lacks"
            } else {
                "waits for"
            };
            let cure = if pv.pack.is_some() { "add_vol" } else { "init_vol" };
            fail!(Offline, "LV {name} {status} {list}";
                "supply each with `ringvol {cure} {} DRIVE`, or go without by `ringvol add_lv {name} -degraded`", pv.name);
        }
    }
    Ok(())
}

/// Refuses a drive for a PV that is in service on another.
pub fn check_not_elsewhere(site: &Site, pv: &Pv, drive: &Drive) -> Result<()> {
    let online = site.state().find_online(pv.key);
    match online
        .filter(|online| online.drive.identity != drive.identity && confirm_present(site, online))
    {
        Some(online) => fail!(Busy, "PV {} is in use on {}, and {} holds a copy of it",
            pv.name, online.drive.path.display(), drive.path.display();
            "to change over, demount its volume with `ringvol del_lv` first"),
        None => Ok(()),
    }
}

/// Checks a drive for a PV, given or as the disk table has it, and completes a pending mount.
pub fn add_vol(_: &Pass<Initializer>, call: &Call, pv: &Pv, path: Option<&Path>) -> Result<()> {
    let site = call.site;
    let mounting = site.mounting.of(pv.lv);
    let drive = path.map_or_else(|| drives::locate(site, pv), |path| drives::open(site, path))?;
    drives::verify(site, pv, &drive)?;
    check_not_elsewhere(site, pv, &drive)?;
    drive.forgive();
    call.change_with(Room::Reserve, |state| {
        drives::note_known(state, pv, &drive)?;
        Ok(format!("{} holds PV {}", drive.path.display(), pv.name))
    })?;
    drop((drive, mounting));
    let lv = site.state().lv(pv.lv)?;
    let wanted = site.state().get::<Mount>(pv.lv)?;
    if let Some(wanted) = wanted {
        match mount(call, &lv, false)? {
            missing if missing.is_empty() || wanted.mounted => {
                call.note(format!("LV {} is mounted", lv.name))
            }
            missing => call.note(format!("LV {} still waits for {}", lv.name, describe(&missing))),
        }
    }
    Ok(())
}

pub fn del_vol(_: &Pass<Initializer>, call: &Call, path: &Path) -> Result<()> {
    call.change_with(Room::Reserve, |state| {
        let Some(place) = state.named::<Place>(&path.display().to_string())?.pop() else {
            fail!(NotFound, "{} is not in the disk table", path.display(); "see `ringvol list_disks`");
        };
        let pv = state.pv(place.pv)?;
        if state.find_online(pv.key).is_some() || call.site.roots().iter().any(|root| root.pv == pv.key) {
            fail!(Busy, "{} is in use", path.display();
                "demount its volume first with `ringvol del_lv {}`", state.lv(pv.lv)?.name);
        }
        state.delete(&place);
        Ok(format!("forgot {}, which held PV {}", path.display(), pv.name))
    })
}

/// Waits a moment for `is_busy` to clear: the kernel reports a close after `close` has returned.
pub fn stays_busy(site: &Site, is_busy: impl Fn(&State) -> bool) -> bool {
    (0..200).all(|_| {
        let busy = is_busy(&site.state());
        std::thread::sleep(Duration::from_millis(if busy { 10 } else { 0 }));
        busy
    })
}

fn has_open_files(lv: &Lv) -> Error {
    error!(Busy, "LV {} has open files", lv.name; "have them closed, or add -force to make them fail")
}

/// Demounts an LV, or cancels its pending mount. With `force`, open files do not stop it.
/// The caller holds the mounting lock.
pub fn demount(call: &Call, lv: &Lv, force: bool) -> Result<String> {
    let site = call.site;
    let text = site.change_with(Room::Reserve, |state| {
        if !force && state.has_open_files(lv.key) {
            return Err(has_open_files(lv));
        }
        let Some(mount) = state.get::<Mount>(lv.key)? else {
            return Ok(format!("LV {} is not mounted", lv.name));
        };
        state.delete(&*mount);
        end_attachments(state, lv.key)?;
        let text = format!(
            "{} LV {}",
            if mount.mounted { "demounted" } else { "cancelled the mount of" },
            lv.name
        );
        call.log(state, text.clone());
        Ok(text)
    })?;
    let pvs = site.state().online_of(lv.key).cloned().collect();
    service::release(site, pvs);
    Ok(text)
}

pub fn del_lv(_: &Pass<Initializer>, call: &Call, lv: &Lv, force: bool) -> Result<()> {
    if lv.key == ROOT_LV {
        fail!(Refused, "the root volume cannot be demounted");
    }
    if !force && stays_busy(call.site, |state| state.has_open_files(lv.key)) {
        return Err(has_open_files(lv));
    }
    if force {
        call.site.state().online_of(lv.key).for_each(|pv| pv.drive.hurry(PARTING_DEADLINE));
    }
    let _mounting = call.site.mounting.of(lv.key);
    demount(call, lv, force).map(|text| call.note(text))
}

/// Ends everyone's attachment, and has the kernel forget the volume's subtrees.
pub fn end_attachments(state: &mut State, lv: Key) -> Result<()> {
    for mut session in state.all::<Session>()? {
        if session.attached.remove(&lv) {
            state.put(&session);
        }
    }
    for mdir in state.of_lv::<Mdir>(lv)? {
        if let Ok(node) = state.node(mdir.uid) {
            state.announce_subtree(&node);
        }
    }
    Ok(())
}
