//! Phase 1: a fresh site becomes the dumped one, with its registry, skeleton and system segments.
//!
//! One transaction replaces the hierarchy. The root drive's label and VTOC and `registry.db`
//! follow, and until they have, the site refuses other work. Run again, it starts over.

use std::collections::BTreeMap;

use rusqlite::Connection;

use super::reload::Job;
use crate::backup::folder::history;
use crate::backup::folder::library::Library;
use crate::backup::format::unit::Unit;
use crate::backup::system;
use crate::model::error::{Result, error, fail};
use crate::model::text::count;
use crate::model::{Key, ROOT_LV, ROOT_PV, ROOT_UID};
use crate::os::files;
use crate::registry::recovery::Moment;
use crate::registry::volumes::{Lv, Mount, Pack, Place, Pv};
use crate::site::Site;
use crate::site::call::Call;
use crate::site::config::Config;
use crate::site::gates::{Backup, Pass};
use crate::site::state::State;
use crate::store::feed::Touched;
use crate::store::merge::Merger;
use crate::store::rows::{Record, RecordRow, Stamped};
use crate::store::tables;
use crate::volumes::label::{expected_label, pack};
use crate::volumes::{keeper, service};

const DUMPED_CONFIG: &str = "config.dumped.toml";

pub fn reconstruct(_: &Pass<Backup>, call: &Call, moment: Moment) -> Result<()> {
    let site = call.site;
    if !call.is_owner() {
        fail!(
            Denied,
            "only the site's owner may reconstruct it: the dump names drives by path, and replaces the gates' ACLs"
        );
    }
    let library = Library::read(call)?;
    let library = library.main_site().and_then(|id| library.of_site(call, id))?;
    let last = library.at(moment)?;
    let mounting = site.mounting.all();
    let counters = site.state().counters().clone();
    if counters.reconstructing.is_some() || counters.origin != Some(last.heading().unit.id) {
        if counters.reconstructing.is_none() {
            check_fresh(&site.state())?;
        }
        take_over(call, &library, last)?;
    }
    drop(mounting);
    crate::salvage::if_due(call, false)?;
    let config = Config::parse(last.summary.config.as_bytes(), &site.dir)?;
    let job = Job::default();
    let outcome = job.load(call, &library, job.among(site, &system::segments(site, &config)?))?;
    call.change(|_| {
        let (time, loaded) = (last.heading().time, count(outcome.loaded, "system segment"));
        Ok(format!("reconstructed the site as of {last} ({time}), and loaded {loaded}"))
    })?;
    next_steps(call)?;
    // A system segment on a volume that has no drive yet is the first that `reload` takes.
    super::reload::Outcome { unmounted: BTreeMap::new(), ..outcome }.verdict(call)
}

fn check_fresh(state: &State) -> Result<()> {
    let entries = |uid| state.branches(uid, 0, 2);
    let is_bare = match &entries(ROOT_UID)?[..] {
        [only] => only.link.name == b"lv" && entries(only.uid)?.is_empty(),
        _ => false,
    };
    if !is_bare || state.all::<Pv>()?.len() != 1 || state.usage(ROOT_PV).segments > 0 {
        fail!(Refused, "this site is in use, and reconstruction replaces all of a site";
            "make a new one with `ringvol boot -cold`; to bring files back into this one use `ringvol reload` or `ringvol retrieve`");
    }
    Ok(())
}

fn take_over(call: &Call, library: &Library, last: &Unit) -> Result<()> {
    let site = call.site;
    let (online, labelled) = (site.state().all_online(), site.root().drive.label()?.site);
    service::release(site, online);
    let replaced = site.bulk(|db, state| {
        let (rpv, place) = (state.pv(ROOT_PV)?, state.get::<Place>(ROOT_PV)?);
        tables::clear(db)?;
        let mut gaps = write_skeleton(call, db, library, last)?;
        for unit in library.skeleton(last).0 {
            let merge = |row: RecordRow| match row.stamp <= unit.summary.stamp {
                true => row.merge_into(db).map(drop),
                false => Ok(()),
            };
            gaps.extend((!unit.each(merge)?).then(|| format!("the registry in {unit} is damaged")));
        }
        // Later units count too, so that going back in time never gives out an id again.
        let counters = state.counters_mut();
        library
            .units
            .iter()
            .for_each(|unit| counters.pass(unit.summary.stamp, unit.summary.next_id));
        counters.begin_epoch();
        (counters.site, counters.reconstructing) = (last.heading().site, Some(labelled));
        (counters.origin, counters.recount_due) = (Some(last.heading().unit.id), true);
        fit_to_this_machine(db, state, &rpv, place.as_deref()).map(|()| gaps)
    });
    if replaced.is_ok() {
        relabel(site, last)?;
    }
    if site.state().counters().reconstructing.is_none() {
        let rpv = site.state().pv(ROOT_PV)?;
        service::put_in_service(call, &rpv, site.root().drive.clone(), false)?;
    }
    site.invalidate(&Touched { everything: true, ..Touched::default() });
    for gap in replaced? {
        call.warn(format!("{gap}: what it alone knew is as the earlier units had it, and entries whose directory is lost go to lost+found"));
    }
    Ok(())
}

fn write_skeleton(
    call: &Call,
    db: &Connection,
    library: &Library,
    last: &Unit,
) -> Result<Vec<String>> {
    let (mut merger, mut done, mut has_root) = (Merger::new(db)?, 0, false);
    let gaps = history::each_node(library, last, |row, node| {
        merger.merge(&row, Some(&node))?;
        (done, has_root) = (done + 1, has_root || node.uid == ROOT_UID);
        call.progress("entries", done, 0)
    })?;
    if !has_root {
        fail!(Corrupt, "the units do not have the root directory: {}", gaps.join("; ");
            "put the units back, or go by an earlier one with -unit");
    }
    merger.finish().map(|()| gaps)
}

/// The RPV is the new one, and holds nothing. The other drives are only assumed, and no volume
/// takes them until an operator mounts it: they may belong to a site that still runs.
fn fit_to_this_machine(
    db: &Connection,
    state: &mut State,
    rpv: &Pv,
    place: Option<&Place>,
) -> Result<()> {
    let no_root = || error!(Corrupt, "the units do not have the root volume's registration");
    let dumped = |kind, key: Key| RecordRow::get(db, kind, &key.to_string())?.ok_or_else(no_root);
    dumped(Lv::KIND, ROOT_LV)?.decode::<Lv>()?.ok_or_else(no_root)?;
    let old = dumped(Pv::KIND, ROOT_PV)?.decode::<Pv>()?.ok_or_else(no_root)?;
    let pack = pack(rpv)?;
    let (floor, epoch) = (state.fresh_id(), state.counters().epoch);
    let pack = Some(Pack { floor, epoch, generation: pack.generation + 1, ..pack.clone() });
    let stamp = state.tick();
    RecordRow::new(&Pv { pack, pvid: rpv.pvid, name: rpv.name.clone(), ..old }, stamp).write(db)?;
    for row in RecordRow::select(db, "WHERE kind = ?", [Mount::KIND])? {
        row.vacated(stamp).write(db)?;
    }
    for row in RecordRow::select(db, "WHERE kind = ?", [Place::KIND])? {
        let Ok(Some(place)) = row.decode::<Place>() else { continue };
        match dumped(Pv::KIND, place.pv).is_ok_and(|pv| pv.lv != ROOT_LV) {
            true => RecordRow::new(&Place { known: false, ..place }, stamp).write(db)?,
            // The root volume is always mounted, and would take its drive at once.
            false => row.vacated(stamp).write(db)?,
        }
    }
    RecordRow::new(&Mount { lv: ROOT_LV, mounted: true, ..Mount::default() }, stamp).write(db)?;
    place.map_or(Ok(()), |place| RecordRow::new(place, stamp).write(db))
}

fn relabel(site: &Site, last: &Unit) -> Result<()> {
    let rpv = site.state().pv(ROOT_PV)?;
    keeper::renew_vtoc(site, &rpv, &site.root().drive)?;
    let label = expected_label(&site.state(), &rpv)?;
    site.root().drive.write_label(&label)?;
    site.restore_registry()?;
    files::replace(
        &std::fs::File::open(&site.dir)?,
        DUMPED_CONFIG,
        last.summary.config.as_bytes(),
    )?;
    site.change(|state| {
        state.counters_mut().reconstructing = None;
        Ok(())
    })
}

fn next_steps(call: &Call) -> Result<()> {
    let state = call.site.state();
    let mut pvs = state.all::<Pv>()?;
    pvs.retain(|pv| pv.pack.as_ref().is_some_and(|pack| pack.epoch != state.counters().epoch));
    drop(state);
    let names: Vec<&str> = pvs.iter().map(|pv| pv.name.as_str()).collect();
    if !names.is_empty() {
        call.note(format!(
            "these PVs are still assumed to be on their old drives, which `add_lv` would take: {}",
            names.join(", ")
        ));
        call.note("next: `ringvol reregister PV DRIVE` for each that survived, `ringvol init_vol PV DRIVE` for each that did not, and `ringvol add_lv -all`".into());
    }
    call.note(format!(
        "then `ringvol reload DIR`; the old settings are in {}",
        call.site.dir.join(DUMPED_CONFIG).display()
    ));
    Ok(())
}
