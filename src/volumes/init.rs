//! `init_vol`: writing a label and an empty VTOC on a drive.

use std::path::Path;

use super::{drives, keeper};
use crate::disk::device::{self, Signature};
use crate::disk::drive::Drive;
use crate::disk::label::Label;
use crate::files::connect::confirm_present;
use crate::model::ROOT_PV;
use crate::model::error::{About, Cause, Result, fail};
use crate::model::names::PvName;
use crate::model::size::Records;
use crate::model::text::count;
use crate::registry::volumes::{Pack, Pv};
use crate::site::call::Call;
use crate::site::gates::{Initializer, Pass};

/// What is on a drive that would be lost.
#[derive(Default)]
pub struct Survey {
    pub label: Option<Label>,
    /// Set where `-force` is needed.
    pub precious: Option<String>,
}

/// Looks at a drive that is to be initialised, and refuses one that is in use or holds other files.
pub fn survey(path: &Path, disks: &Path) -> Result<Survey> {
    let precious = |what: &str| Ok(Survey { label: None, precious: Some(what.into()) });
    let Ok(found) = path.metadata() else { return Ok(Survey::default()) };
    if device::is_device(&found) {
        device::check_idle(path).about(path.display())?;
        match device::signature(path).about(path.display())? {
            Signature::Blank if found.is_file() && has_data(path)? => {
                return precious("data of an unknown kind");
            }
            Signature::Blank => return Ok(Survey::default()),
            Signature::Other(kind) => return precious(&kind),
            Signature::Ours => {}
        }
    }
    let drive = match Drive::open(path, disks) {
        Err(_) if device::is_device(&found) => return precious("a damaged volume"),
        other => other?,
    };
    let (own, others) = drive.contents()?;
    if let Some(name) = others.first() {
        fail!(Refused, "{} holds other files, such as {name}", path.display(); "give an empty directory");
    }
    if own.iter().any(|name| name == "lock") {
        drive.lock()?;
    }
    match drive.find_label() {
        Ok(Some(label)) => Ok(Survey { label: Some(label), precious: None }),
        Err(error) if error.cause == Cause::Refused => Err(error),
        _ if own.iter().all(|name| name == "lock") => Ok(Survey::default()),
        _ => precious("a volume whose labels cannot be read"),
    }
}

/// Whether an image file begins with anything but zeros. It may then be somebody's document.
fn has_data(path: &Path) -> Result<bool> {
    let mut start = vec![0; 64 * 1024];
    crate::os::files::read_fully(&std::fs::File::open(path)?, &mut start, 0)?;
    Ok(start.iter().any(|&byte| byte != 0))
}

/// Empties a drive for a new PV, making the directory or the file system.
pub fn blank(path: &Path, disks: &Path, pvid: uuid::Uuid) -> Result<Drive> {
    match path.metadata() {
        Ok(found) if device::is_device(&found) => {
            device::format(path, pvid).about(path.display())?
        }
        Ok(_) => {}
        Err(_) if path.starts_with("/dev") && !path.starts_with("/dev/shm") => {
            fail!(NotFound, "{}: no such device", path.display())
        }
        Err(_) => Drive::make_directory(path)?,
    }
    let drive = Drive::open(path, disks)?;
    drive.lock()?;
    drive.erase().map(|()| drive)
}

/// Refuses what must not be done, and tells what needs the caller's consent.
fn check(call: &Call, pv: &Pv, path: &Path, force: bool) -> Result<Option<String>> {
    let (site, place) = (call.site, path.display());
    let online = site.state().find_online(pv.key);
    if pv.key == ROOT_PV || online.is_some_and(|online| confirm_present(site, &online)) {
        fail!(Busy, "PV {} is in use", pv.name; "demount its volume first with `ringvol del_lv`");
    }
    let existing =
        path.ancestors().skip(1).find_map(|above| above.canonicalize().ok()).unwrap_or_default();
    if let Some(outer) = existing
        .ancestors()
        .find(|dir| dir.join("vtoc.db").exists() && dir.join("segments").is_dir())
    {
        fail!(Refused, "{place} is inside the drive {}", outer.display(); "choose a place outside it");
    }
    let Survey { label, mut precious } = survey(path, &site.disks())?;
    let state = site.state();
    let holder = state
        .all::<Pv>()?
        .into_iter()
        .find(|pv| label.as_ref().is_some_and(|label| label.pvid == pv.pvid));
    let may_hold = |pv: &Pv| {
        state.usage(pv.key).segments > 0
            || pv.pack.as_ref().is_some_and(|p| p.epoch != state.counters.epoch)
    };
    if let Some(holder) = holder.filter(may_hold) {
        precious = Some(format!(
            "PV {}, which has {}",
            holder.name,
            count(state.usage(holder.key).segments, "segment")
        ));
    }
    let is_needed = may_hold(pv);
    drop(state);
    let mut loss = match (&precious, &label) {
        (Some(what), _) if !force => {
            fail!(Refused, "{place} holds {what}"; "add -force to erase it")
        }
        (Some(what), _) => Some(format!("erase {place}, which holds {what}")),
        (_, Some(old)) => Some(format!(
            "erase {place}, which is PV {} of LV {} at site {}",
            old.pv, old.lv, old.site
        )),
        _ => None,
    };
    if let Some(present) =
        drives::locate(site, pv).ok().filter(|drive| is_needed && drive.path != path)
    {
        let (name, present) = (&pv.name, present.path.display());
        if !force {
            fail!(Refused, "PV {name} is on {present}, and holds segments"; "add -force to give them up");
        }
        loss = Some(format!(
            "{}give up the segments of PV {name} on {present}",
            loss.map_or(String::new(), |l| l + ", and ")
        ));
    }
    Ok(loss)
}

pub fn init_vol(
    _: &Pass<Initializer>,
    call: &Call,
    name: &PvName,
    path: &Path,
    cap: Option<Records>,
    force: bool,
) -> Result<()> {
    let site = call.site;
    if cap.map(Records::bounded).transpose()? == Some(Records::ZERO) {
        fail!(Usage, "-size must be at least 1");
    }
    let inspect = || -> Result<(Pv, Option<String>)> {
        let pv = site.state().pv_named(name)?;
        check(call, &pv, path, force).map(|loss| (pv, loss))
    };
    let (_, loss) = inspect()?;
    match &loss {
        Some(loss) => call.confirm(loss.clone())?,
        None => call.announce(format!("initialise {} as PV {name}", path.display()))?,
    }
    let _mounting = site.mounting.lock();
    let (mut pv, still) = inspect()?;
    if still != loss {
        fail!(Busy, "{} changed while the question was asked", path.display(); "run the command again");
    }
    // The floor is committed first, so that no crash can give the same one to two packs.
    let (floor, epoch) = site.change(|state| Ok((state.fresh_id(), state.counters.epoch)))?;
    let drive = blank(path, &site.disks(), pv.pvid)?;
    let generation = pv.pack.as_ref().map_or(1, |pack| pack.generation + 1);
    pv.pack = Some(Pack {
        floor,
        generation,
        cap,
        capacity: drive.capacity()?.total,
        epoch,
        foreign: None,
    });
    keeper::renew_vtoc(site, &pv, &drive)?;
    let label = drives::expected_label(&site.state(), &pv)?;
    drive.write_label(&label)?;
    call.change(|state| {
        pv = Pv { pack: pv.pack.clone(), ..Pv::clone(&*state.pv(pv.key)?) };
        state.put(&pv);
        keeper::drop_chores(state, pv.key)?;
        drives::note_known(state, &pv, &drive)?;
        Ok(format!("initialised {} as PV {name} of LV {}", path.display(), label.lv))
    })?;
    keeper::bring_up(site, &pv, &drive, &[])?;
    let lost = site.state().usage(pv.key).segments;
    if lost > 0 {
        call.warn(format!(
            "PV {name} lacks its {}; `ringvol sweep_pv {name} -list` names them, and `ringvol reload DIR -pv {name}` loads them",
            count(lost, "segment")
        ));
    }
    let is_mounted = site.state().is_mounted(pv.lv)?;
    if is_mounted { drives::put_in_service(call, &pv, drive.into(), true) } else { Ok(()) }
}
