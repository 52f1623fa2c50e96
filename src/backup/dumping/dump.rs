//! `dump`: choosing by stamp what a unit must hold, and publishing it when it is whole.

use std::collections::BTreeSet;
use std::fs::File;
use std::os::unix::fs::FileExt;

use rusqlite::Connection;
use uuid::Uuid;

use super::base::Base;
use super::dumper::Dumper;
use crate::backup::folder::library::{self, COMPRESSED, Library, PLAIN, SIDECAR, Wanted};
use crate::backup::format::archive;
use crate::backup::format::catalog::{self, Owed};
use crate::backup::format::pax;
use crate::backup::format::unit::{Cursor, FORMAT, Heading, Reference, Summary, Unit};
use crate::backup::system;
use crate::files::sync;
use crate::model::error::{Cause, Result, fail};
use crate::model::size::human_bytes;
use crate::model::text::count;
use crate::model::time::Time;
use crate::model::{Key, Stamp};
use crate::os::files;
use crate::registry::accounts::Checked;
use crate::registry::people::Session;
use crate::registry::recovery::{DumpKind, KnownUnits, LastDump};
use crate::site::call::Call;
use crate::site::config::Config;
use crate::site::conversation::{Ask, Folder};
use crate::site::gates::{Backup, Pass};
use crate::store::db;
use crate::store::journal::Room;
use crate::store::rows::{NodeRow, Record, RecordRow, Stamped};
use crate::store::snapshots::{Snapshot, Viewpoint};
use crate::store::tables::Counters;

/// Enough for 32 folders that are used in turn.
const KNOWN_UNITS: usize = 64;

/// Writes one unit.
pub fn dump(_: &Pass<Backup>, call: &Call, kind: DumpKind, compressed: bool) -> Result<()> {
    let site = call.site;
    let library = Library::own(call)?;
    let Some(_alone) = site.dumping.try_lock() else {
        fail!(Busy, "another dump is running"; "let it finish");
    };
    sync::collect_mapped(site, 0);
    let (rows, instant) = site.freeze()?;
    let result = write_unit(call, &library, (&rows, instant), kind, compressed);
    site.thaw(instant);
    result.map_err(|error| match error.cause {
        Cause::NoSpace => {
            error.hint("the earlier units are whole; make room with `ringvol prune_dumps`")
        }
        _ => error,
    })
}

fn write_unit(
    call: &Call,
    library: &Library,
    (snapshot, instant): (&Connection, Viewpoint),
    mut kind: DumpKind,
    compressed: bool,
) -> Result<()> {
    let site = call.site;
    let config = Config::read(&site.dir)?;
    let counters: Counters = db::read_meta(snapshot)?;
    let mut known: KnownUnits = site.state().get_or_default("")?;
    let base = match (kind, Base::of(library, &counters, &known)) {
        (DumpKind::Incremental, Err(reason)) => {
            call.warn(format!("this dump is a complete one, because {reason}"));
            kind = DumpKind::Complete;
            Base::default()
        }
        (DumpKind::Complete, _) => Base::default(),
        (_, base) => base.unwrap_or_default(),
    };
    // Where deletion markers have been dropped, only a list of all that is left can tell of them.
    let whole = kind != DumpKind::Incremental || base.cursor.stamp < counters.horizon;
    let unit = Reference { number: library.last_number + 1, id: Uuid::new_v4(), whole };
    let reload_list = base.reload_list.iter().copied().chain([unit]).collect();
    let mut heading =
        Heading { format: FORMAT, site: counters.site, unit, kind, time: Time::now(), reload_list };

    let stem = format!("{:06}-{kind}", unit.number);
    let name = format!("{stem}{}", if compressed { COMPRESSED } else { PLAIN });
    let file = library::file(call, Folder::Create(name.clone()))?;
    let sidecar = library::file(call, Folder::Create(format!("{stem}{SIDECAR}")))?;
    let tar = pax::Writer::new(archive::Writer::new(&file, compressed)?, &json(&heading))?;
    let only =
        (kind == DumpKind::Checkpoint).then(|| system::segments(site, &config)).transpose()?;
    let mut dumper =
        Dumper::new(call, (snapshot, instant), &base, only, tar, catalog::Writer::new(&sidecar))?;
    let lvs =
        copy_registry(snapshot, &mut dumper.catalog, if whole { 0 } else { base.cursor.stamp })?;
    if whole {
        dumper.everything()?
    } else {
        changes(&mut dumper, snapshot, &base, lvs)?
    }
    dumper.finish()?;
    let Dumper { tar, mut catalog, mut tally, .. } = dumper;

    let (archive_length, archive_checksum) = tar.finish()?;
    let mut cursor = Cursor { lineage: counters.lineage, ..base.cursor.clone() };
    if kind == DumpKind::Checkpoint {
        tally.owed = base.owed.iter().copied().collect();
    } else {
        cursor.stamp = counters.stamp;
        cursor.held = tally.unmounted.keys().map(|&lv| (lv, base.dumped_to(lv))).collect();
    }
    tally.owed.iter().try_for_each(|&uid| catalog.add(&Owed(uid)))?;
    heading.reload_list.splice(0..0, stand_ins(library, &mut tally.lacking, &base.reload_list)?);
    let time = heading.time;
    let summary = Summary {
        heading,
        cursor,
        stamp: counters.stamp,
        next_id: counters.next_id,
        config: config.text,
        compressed,
        archive_length,
        archive_checksum,
        entries: tally.entries,
        segments: tally.segments,
        skipped: tally.lacking.len() as u64,
    };
    let length = catalog.finish(json(&summary).as_bytes())?;
    publish(call, &file, archive_length, &sidecar, length)?;

    tally.report(call)?;
    remember(&mut known, library, unit);
    call.change_with(Room::Reserve, |state| {
        state.put(&known);
        state.put(&LastDump { kind, time, skipped: summary.skipped });
        let (entries, segments) = (count(tally.entries, "entry"), count(tally.segments, "segment"));
        Ok(format!("wrote {name}: {entries}, {segments}, {}", human_bytes(archive_length + length)))
    })?;
    if tally.damaged > 0 {
        fail!(DamageFound, "the dump met {}", count(tally.damaged, "damaged entry");
            "run `ringvol salvage`, then `ringvol retrieve DIR -queued`");
    }
    Ok(())
}

/// Keeps a folder's new unit and the one before it, for when the new one is thrown away.
fn remember(known: &mut KnownUnits, library: &Library, unit: Reference) {
    let id = |unit: &Unit| unit.heading().unit.id;
    let before = library.units.first().map(id).filter(|id| known.ids.contains(id));
    known.ids.retain(|&known| library.units.iter().all(|unit| id(unit) != known));
    known.ids.splice(0..0, [unit.id].into_iter().chain(before));
    known.ids.truncate(KNOWN_UNITS);
}

fn json(value: &impl serde::Serialize) -> String {
    serde_json::to_string(value).expect("a summary holds only plain data")
}

/// Copies the records stamped after `after`. Returns the keys of the volumes, deleted ones too.
fn copy_registry(
    snapshot: &Connection,
    catalog: &mut catalog::Writer,
    after: Stamp,
) -> Result<Vec<Key>> {
    RecordRow::each(snapshot, "WHERE stamp > ?", [after], |row| {
        // The first two last only until the next boot.
        let is_passing =
            [Session::KIND, Checked::KIND, Snapshot::KIND].contains(&row.kind.as_str());
        if is_passing { Ok(()) } else { catalog.add(&row) }
    })?;
    let lvs = RecordRow::select(snapshot, "WHERE kind = ?", [crate::registry::volumes::Lv::KIND])?;
    Ok(lvs.iter().map(|row| row.lv).collect())
}

/// Dumps the rows that have changed, and the segments that are owed.
fn changes(dumper: &mut Dumper, snapshot: &Connection, base: &Base, lvs: Vec<Key>) -> Result<()> {
    for lv in lvs {
        let after = if dumper.is_mounted(lv) { base.dumped_to(lv) } else { base.cursor.stamp };
        if base.cursor.held.contains_key(&lv) && !dumper.is_mounted(lv) {
            dumper.tally.unmounted.entry(lv).or_default();
        }
        NodeRow::each(snapshot, "WHERE lv = ? AND stamp > ?", [lv, after], |row| {
            if base.owed.contains(&row.uid) { Ok(()) } else { dumper.row(row) }
        })?;
    }
    for &uid in &base.owed {
        NodeRow::get(snapshot, uid)?.map_or(Ok(()), |row| dumper.row(row))?;
    }
    Ok(())
}

/// The units outside `listed` that have a segment that this one lacks: the version that its branch
/// names, and the last that was dumped. They join its reload list, so that they are not pruned.
fn stand_ins(
    library: &Library,
    lacking: &mut [Wanted],
    listed: &[Reference],
) -> Result<Vec<Reference>> {
    lacking.sort_unstable();
    let mut units = BTreeSet::new();
    for search in [Library::safe_holdings, Library::any_version] {
        units.extend(search(library, lacking)?.iter().map(|held| held.unit));
    }
    let mut units: Vec<_> = units.into_iter().map(|at| library.units[at].heading().unit).collect();
    units.retain(|unit| !listed.contains(unit));
    units.sort_by_key(|unit| unit.number);
    Ok(units)
}

/// Puts the catalog after the archive, makes both files durable, and gives them their names.
fn publish(call: &Call, file: &File, end: u64, sidecar: &File, length: u64) -> Result<()> {
    files::read_extents(sidecar, &[(0, length)], |at, chunk| {
        Ok(file.write_all_at(chunk, end + at)?)
    })?;
    file.sync_all()?;
    sidecar.sync_all()?;
    call.ask(Ask::Folder(Folder::Publish), None).map(drop)
}
