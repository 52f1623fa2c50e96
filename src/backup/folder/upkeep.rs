//! Listing, verifying and pruning the units in a folder.

use std::collections::BTreeMap;
use std::fs::File;

use foldhash::HashSet;
use uuid::Uuid;
use xxhash_rust::xxh3::Xxh3;

use super::history;
use super::library::Library;
use crate::backup::format::catalog::Data;
use crate::backup::format::unit::Unit;
use crate::backup::reports::{UnitFacts, UnitRow};
use crate::hierarchy::paths::path_with;
use crate::model::Uid;
use crate::model::error::{Cause, Result, fail};
use crate::model::node::Node;
use crate::model::size::{Records, human_bytes};
use crate::model::text::count;
use crate::os::files;
use crate::registry::recovery::DumpKind;
use crate::site::call::Call;
use crate::site::conversation::{Ask, Folder};
use crate::site::gates::{Backup, Pass};
use crate::store::tables::Counters;

fn size(unit: &Unit) -> u64 {
    unit.archive.as_ref().and_then(|(_, file)| file.metadata().ok()).map_or(0, |file| file.len())
}

pub fn list(_: &Pass<Backup>, call: &Call, verify: bool) -> Result<()> {
    let library = Library::read(call)?;
    let site = library.main_site().unwrap_or(call.site.state().counters().site);
    let last = library.units.iter().find(|unit| unit.heading().site == site);
    let reload_list = last.map_or(&[][..], |last| &last.heading().reload_list);
    let mut bad = 0;
    for unit in library.units.iter().rev() {
        let (heading, mut damaged) = (unit.heading(), Vec::new());
        let mut flaw = unit.flaw();
        if verify {
            flaw = flaw.or(check(call, unit)?);
            damaged = flaw.map_or(Ok(Vec::new()), |_| bad_files(call, &library, unit))?;
            damaged
                .iter()
                .for_each(|path| call.warn(format!("{unit} has lost its copy of {path}")));
        }
        bad += u64::from(flaw.is_some());
        let state = match flaw {
            Some(flaw) => flaw,
            None if heading.site != site => "another site's",
            None if verify => "verified",
            None => "ok",
        };
        let facts = UnitFacts {
            kind: heading.kind,
            time: heading.time.to_string(),
            size: Records::for_length(size(unit)),
            entries: unit.summary.entries,
            segments: unit.summary.segments,
            skipped: unit.summary.skipped,
            site: heading.site,
            reload_list: heading.reload_list.iter().map(|unit| unit.number).collect(),
            damaged,
        };
        let row = UnitRow {
            unit: Some(unit.number()),
            found: Some(facts),
            needed: reload_list.contains(&heading.unit),
            state: state.into(),
            file: unit.archive.as_ref().map(|(name, _)| name.clone()),
        };
        call.row(&UnitRow::TABLE, row)?;
    }
    let mut amiss = Vec::new();
    for missing in reload_list.iter().filter(|needed| library.find(needed).is_none()) {
        let (unit, state) = (Some(missing.number), "missing".into());
        amiss.push(UnitRow { unit, needed: true, state, ..UnitRow::default() });
    }
    for (name, why) in &library.strays {
        amiss.push(UnitRow {
            state: why.to_string(),
            file: Some(name.clone()),
            ..UnitRow::default()
        });
    }
    bad += amiss.len() as u64;
    call.rows(&UnitRow::TABLE, &amiss)?;
    if verify && bad > 0 {
        fail!(DamageFound, "{} missing or damaged", count(bad, "unit"); "take a new dump with -complete");
    }
    Ok(())
}

/// Reads a unit through, and tells what is wrong with it.
fn check(call: &Call, unit: &Unit) -> Result<Option<&'static str>> {
    let length = unit.summary.archive_length;
    let sum = |file: &File| {
        let mut sum = Xxh3::new();
        files::read_extents(file, &[(0, length)], |offset, chunk| {
            sum.update(chunk);
            call.progress("bytes", offset, length)
        })
        .map(|()| sum.digest())
    };
    let Some((_, file)) = unit.archive.as_ref().filter(|_| unit.flaw().is_none()) else {
        return Ok(None);
    };
    Ok(match sum(file) {
        Err(error) if error.cause == Cause::Cancelled => return Err(error),
        Err(_) => Some("its archive cannot be read"),
        Ok(sum) if sum != unit.summary.archive_checksum => Some("its archive fails its checksum"),
        // A unit may be kept without the copy beside it, but not without its own.
        Ok(_)
            if unit.catalogs.iter().any(|copy| copy.verify().is_err())
                || unit.catalogs.iter().all(|copy| copy.start != length) =>
        {
            Some("a copy of its catalog is damaged")
        }
        Ok(_) => None,
    })
}

/// The paths of the files that cannot be read out of a unit.
fn bad_files(call: &Call, library: &Library, unit: &Unit) -> Result<Vec<String>> {
    let (mut reader, mut bad) = (unit.reader(), std::collections::BTreeSet::<Uid>::new());
    unit.each(|data: Data| {
        let go_on =
            |_, _: &[u8]| call.progress("bytes", data.at.offset, unit.summary.archive_length);
        let read = reader.as_mut().map_err(|error| error.clone()).and_then(|reader| {
            reader.open(&data).and_then(|extents| reader.read(&data, &extents, go_on))
        });
        match read {
            Err(error) if error.cause == Cause::Cancelled => Err(error),
            read => {
                bad.extend(read.err().map(|_| data.uid));
                Ok(())
            }
        }
    })?;
    let mut nodes: BTreeMap<Uid, std::sync::Arc<Node>> = BTreeMap::new();
    history::each_node(library, unit, |_, node| {
        if node.is_directory() || bad.contains(&node.uid) {
            nodes.insert(node.uid, node.into());
        }
        Ok(())
    })?;
    Ok(bad.iter().map(|&uid| path_with(uid, |uid| nodes.get(&uid).cloned()).to_string()).collect())
}

/// Removes the units that the last `keep` complete dumps, and those after them, do not need.
pub fn prune(_: &Pass<Backup>, call: &Call, keep: usize) -> Result<()> {
    let library = Library::own(call)?;
    let counts = |unit: &&Unit| unit.heading().kind == DumpKind::Complete && unit.flaw().is_none();
    let oldest = library.units.iter().filter(counts).nth(keep - 1).map_or(0, Unit::number);
    let kept = library.units.iter().filter(|unit| unit.number() >= oldest);
    // Until a reconstructed site has been dumped here, no later unit tells what it has yet to load.
    let Counters { origin, lineage, .. } = *call.site.state().counters();
    let origin = library.units.iter().find(|unit| Some(unit.heading().unit.id) == origin);
    let origin = origin.filter(|_| library.units[0].summary.cursor.lineage != lineage);
    let needed: HashSet<Uuid> = kept
        .chain(origin)
        .flat_map(|unit| &unit.heading().reload_list)
        .map(|unit| unit.id)
        .collect();
    let doomed: Vec<&Unit> =
        library.units.iter().filter(|unit| !needed.contains(&unit.heading().unit.id)).collect();
    if doomed.is_empty() {
        call.note("every unit is needed".into());
        return Ok(());
    }
    let numbers: Vec<String> = doomed.iter().rev().map(|unit| unit.number().to_string()).collect();
    let (units, bytes) =
        (count(doomed.len() as u64, "unit"), doomed.iter().copied().map(size).sum());
    let what = format!("{units} ({}): {}", human_bytes(bytes), numbers.join(", "));
    call.confirm(format!("remove {what}"))?;
    // The newest go first, so that an interruption leaves no unit without those that it needs.
    for unit in doomed {
        for name in unit.sidecar.iter().chain(unit.archive.as_ref().map(|(name, _)| name)) {
            call.ask(Ask::Folder(Folder::Remove(name.clone())), None)?;
        }
    }
    call.change_with(crate::store::journal::Room::Reserve, |_| Ok(format!("removed {what}")))
}
