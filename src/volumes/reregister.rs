//! `reregister`: the registry comes back from the root volume, and the drives from their labels.

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;
use std::sync::Arc;

use uuid::Uuid;

use super::{drives, import, mounting, witness};
use crate::disk::drive::Drive;
use crate::disk::label::Label;
use crate::disk::vtoc::VtocCopy;
use crate::model::ROOT_LV;
use crate::model::error::{Cause, Result, fail};
use crate::model::names::PvName;
use crate::registry::volumes::{Place, Pv};
use crate::site::call::Call;
use crate::site::config::Config;
use crate::site::gates::{Initializer, MdcPriv, Pass};
use crate::store::rows::Record;

pub struct Request {
    /// The one PV to expect; with none, every drive that the site knows of is tried too.
    pub pv: Option<PvName>,
    pub drives: Vec<PathBuf>,
    pub import: bool,
}

struct Offer {
    drive: Arc<Drive>,
    label: Label,
    /// Named in the command, so a failure of it fails the command.
    given: bool,
}

/// Reads the labels. Where two drives hold one PV, neither is picked.
fn collect(call: &Call, request: &Request) -> Result<BTreeMap<Uuid, Offer>> {
    let site = call.site;
    let mut paths: Vec<(PathBuf, bool)> =
        request.drives.iter().map(|path| (path.clone(), true)).collect();
    let mut expected = BTreeSet::new();
    if request.pv.is_none() {
        expected.extend(site.state().all::<Place>()?.into_iter().map(|place| place.path));
        let named = Config::read(&site.dir)?.drives.into_values();
        paths.extend(expected.iter().cloned().chain(named).map(|path| (path, false)));
    }
    let mut offers: BTreeMap<Uuid, Offer> = BTreeMap::new();
    for (path, given) in paths {
        let (drive, label) =
            match drives::open(site, &path).and_then(|drive| Ok((drive.clone(), drive.label()?))) {
                Ok(found) => found,
                Err(error) if given => return Err(error),
                Err(error) => {
                    if expected.remove(&path) {
                        call.warn(format!("skipped {error}"));
                    }
                    continue;
                }
            };
        match offers.get(&label.pvid) {
            Some(first) if first.drive.identity != drive.identity => {
                fail!(Refused, "{} and {} both hold PV {}", first.drive.path.display(), path.display(), label.pv;
                    "say which is real with `ringvol reregister {} DRIVE`, and take the other away", label.pv);
            }
            Some(_) => {}
            None => drop(offers.insert(label.pvid, Offer { drive, label, given })),
        }
    }
    Ok(offers)
}

/// Checks an offer, changing nothing. Gives the VTOC of a PV that is to be registered from it,
/// if it has one.
fn judge(
    call: &Call,
    request: &Request,
    offer: &Offer,
    known: Option<&Pv>,
) -> Result<Option<VtocCopy>> {
    let (label, path, counters) =
        (&offer.label, offer.drive.path.display(), call.site.state().counters().clone());
    if let Some(name) = request
        .pv
        .as_ref()
        .filter(|&name| *name != label.pv && known.is_none_or(|pv| pv.name != *name))
    {
        fail!(Refused, "{path} holds PV {}, not {name}", label.pv);
    }
    let is_foreign = label.site != counters.site;
    if is_foreign && !request.import {
        fail!(Refused, "{path} holds PV {} of another site ({})", label.pv, label.site;
            "an administrator takes it in with `ringvol reregister -import`");
    }
    if let Some(pv) = known.filter(|pv| pv.pack.is_some()) {
        return drives::verify(call.site, pv, &offer.drive).map(|()| None);
    }
    if is_foreign && label.lv.as_str() == "root" {
        fail!(Refused, "{path} is of another site's root volume, which cannot be imported");
    }
    let vtoc = match import::open_vtoc(call, &offer.drive, label) {
        Err(error) if error.cause == Cause::Corrupt && is_foreign => {
            return offer.drive.lock().map(|()| None);
        }
        Err(error) if error.cause == Cause::Corrupt => {
            return Err(error.hint("give another drive of its LV first; if there is none, read it with `ringvol rescue`"));
        }
        other => other?,
    };
    let row = call.site.state().record_row(Pv::KIND, &vtoc.meta.pv.to_string())?;
    // Only a site that has lost history can have a PV of its own that it does not know.
    if !is_foreign
        && (vtoc.meta.epoch == counters.epoch || row.is_some_and(|row| row.body.is_none()))
    {
        fail!(NotFound, "{path}: PV {} was deregistered, and stays so", label.pv;
            "to use the drive again, register a PV and run `ringvol init_vol`");
    }
    offer.drive.lock().map(|()| Some(vtoc))
}

pub fn reregister(_: &Pass<Initializer>, call: &Call, request: &Request) -> Result<()> {
    let site = call.site;
    let importer = request.import.then(|| call.admit::<MdcPriv>()).transpose()?;
    let _mounting = site.mounting.all();
    let mut offers = collect(call, request)?;
    let registered = || -> Result<BTreeMap<Uuid, Pv>> {
        Ok(site.state().all::<Pv>()?.into_iter().map(|pv| (pv.pvid, pv)).collect())
    };
    let (known, own_site) = (registered()?, site.state().counters().site);
    let was_lost = site.check_registry().is_err();
    // With the registry goes the disk table, but a volume that is being worked on stays mounted.
    let is_idle = |lv| lv != ROOT_LV && was_lost && !site.state().has_open_files(lv);
    let (mut arrivals, mut bare) = (Vec::new(), Vec::new());
    for (pvid, offer) in &offers {
        match judge(call, request, offer, known.get(pvid)) {
            Err(error)
                if offer.given && (request.pv.is_some() || error.cause != Cause::NotFound) =>
            {
                return Err(error);
            }
            Err(error) => call.warn(format!("skipped {error}")),
            Ok(Some(vtoc)) => arrivals.push(vtoc),
            Ok(None) => bare.push(offer),
        }
        if let Some(pv) = known.get(pvid).filter(|pv| !is_idle(pv.lv)) {
            mounting::check_not_elsewhere(site, pv, &offer.drive)?;
        }
    }
    if site.state().counters().lost {
        // What the drives tell must outlast this command, as a stand-in does not.
        site.replace_hierarchy()?;
    }
    if was_lost {
        site.restore_registry()?;
        call.change(|_| Ok("restored the registry from the root volume".into()))?;
        let lvs = site.state().lvs()?;
        lvs.iter()
            .filter(|lv| is_idle(lv.key))
            .try_for_each(|lv| mounting::demount(call, lv, true).map(drop))?;
    }
    arrivals.sort_by_key(|vtoc| std::cmp::Reverse(vtoc.meta.cursor));
    let (own, foreign): (Vec<_>, Vec<_>) =
        arrivals.into_iter().partition(|vtoc| vtoc.meta.site == own_site);
    own.into_iter().try_for_each(|vtoc| witness::merge(call, &vtoc))?;
    if let Some(pass) = &importer {
        site.change(|state| {
            for vtoc in foreign {
                if let Some(lv) = import::register(pass, state, &vtoc)? {
                    call.log(
                        state,
                        format!("imported LV {} from site {}", lv.name, vtoc.meta.site),
                    );
                }
            }
            Ok(())
        })?;
        let known = registered()?;
        for offer in bare.into_iter().filter(|offer| !known.contains_key(&offer.label.pvid)) {
            import::register_label(pass, call, &offer.drive, &offer.label)?;
        }
    }
    let known = registered()?;
    offers.retain(|pvid, offer| {
        known.get(pvid).is_some_and(|pv| drives::verify(site, pv, &offer.drive).is_ok())
    });
    let accepted: Vec<(Pv, &Arc<Drive>)> =
        offers.iter().map(|(pvid, offer)| (known[pvid].clone(), &offer.drive)).collect();
    let (foreign, own): (Vec<_>, Vec<_>) = accepted
        .iter()
        .cloned()
        .partition(|(pv, _)| pv.pack.as_ref().is_some_and(|pack| pack.foreign.is_some()));
    if !foreign.is_empty() {
        import::take_in(call, &foreign)?;
    }
    if !site.state().counters().lost {
        own.iter().try_for_each(|(pv, drive)| witness::hear(call, pv, drive, true))?;
    }
    call.change(|state| {
        accepted.iter().try_for_each(|(pv, drive)| drives::note_known(state, pv, drive))?;
        let mut names: Vec<&str> = accepted.iter().map(|(pv, _)| pv.name.as_str()).collect();
        names.sort_unstable();
        Ok(format!(
            "the drives of {} are known; `ringvol add_lv -all` mounts their volumes",
            names.join(", ")
        ))
    })
}
