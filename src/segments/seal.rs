//! Sealing: making segments durable, and then saying so in their slots.
//!
//! Edits go on meanwhile. A seal speaks of the file as it was at the *cut*, and from the cut on,
//! an edit below the length that the file had then needs an intent.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::Instant;

use super::book::{Birth, Trust};
use super::file::Shared;
use super::slot::{INLINE, open_or_make, slots_path};
use super::sums::BLOCK;
use super::{SegmentFile, Segments};
use crate::disk::drive::{CHECKSUMS, FAN_BITS, SEGMENTS};
use crate::disk::interface::{Disk, DiskFile};
use crate::model::Stamp;
use crate::model::error::{About, Result};

/// Above this many files, one sync of the whole drive costs less than one of each.
const SYNCED_SINGLY: usize = 8;

#[derive(Clone, Copy, PartialEq)]
pub enum Depth {
    /// The bytes become durable. Intents stay, so that the next overwrite needs no sync.
    Bytes,
    /// The intents go too.
    Rest,
}

struct Cut<'a> {
    /// Its place among the files that were given.
    at: usize,
    file: &'a Shared,
    edits: u64,
    began: Instant,
    /// When its name was made, if that is not known to be durable.
    made: Option<Instant>,
    /// What the slot is to say. With none, an intent covers all that has changed.
    update: Option<Update>,
}

/// The directories that one seal has synced.
struct Synced {
    since: Instant,
    directories: BTreeSet<String>,
}

#[derive(Clone, Copy)]
struct Update {
    version: Stamp,
    length: u64,
    tail: u64,
    total: u64,
}

impl Shared {
    fn cut(&self, disk: &dyn Disk, at: usize, depth: Depth) -> Result<Option<Cut<'_>>> {
        let (io, mut book) = (self.io(disk), self.book.write());
        if depth == Depth::Rest && !book.intents.is_empty() {
            let intents = std::mem::take(&mut book.intents);
            book.retiring = Some((book.slot_to_write(&intents).intents, book.edits));
            book.notes = 0;
        }
        let is_slot_behind = book.durable_length.is_none() && book.birth != Birth::Unmade;
        let is_done = book.edits == book.synced_edits && book.retiring.is_none() && !is_slot_behind;
        if is_done || !matches!(book.trust, Trust::Blocks) {
            return Ok(None);
        }
        let mut update = None;
        if book.durable_length != Some(book.length)
            || book.retiring.is_some()
            || book.intents.is_empty()
        {
            book.flush(io)?;
            let (length, last) = (book.length, book.length / BLOCK);
            let tail = book.sums(io, last..last + 1)?[0];
            update = Some(Update { version: book.version, length, tail, total: book.total });
            book.frontier = length;
        }
        let made = if let Birth::Made(time) = book.birth { Some(time) } else { None };
        Ok(Some(Cut { at, file: self, edits: book.edits, began: Instant::now(), made, update }))
    }

    /// Runs a sync, and remembers a failure before anyone else can sync.
    pub(super) fn syncing(&self, disk: &dyn Disk, sync: impl FnOnce() -> Result<()>) -> Result<()> {
        let _syncing = self.syncing.lock();
        let mut result = sync();
        if let Some((time, error)) = self.home.failed_sweep.lock().clone() {
            result =
                result.and(if time >= self.book.read().dirty_since { Err(error) } else { Ok(()) });
        }
        if let Some(error) = result.as_ref().err().filter(|error| !error.is_shortage()) {
            *self.failure.lock() = Some(error.clone());
            self.book.write().dirty_since = Instant::now();
            // The host's cache may have bytes that the disk has not, and would hide that.
            let _ = self.io(disk).data().map(|data| data.forget_cache());
        }
        self.failure.lock().clone().map_or(result, Err)
    }
}

impl Cut<'_> {
    fn fan(&self) -> u64 {
        self.file.index >> FAN_BITS
    }

    fn has_sums_file(&self) -> bool {
        self.update.is_some_and(|update| update.length > INLINE * BLOCK)
    }

    fn sync(&self, disk: &dyn Disk) -> Result<()> {
        let io = self.file.io(disk);
        io.data()?.sync()?;
        match self.has_sums_file() {
            true => io.sums()?.map_or(Ok(()), |sums| sums.sync()),
            false => Ok(()),
        }
    }
}

/// Keeps the cuts for which `step` succeeds, and gives the others their errors.
fn advance(
    cuts: &mut Vec<Cut>,
    results: &mut [Result<()>],
    mut step: impl FnMut(&Cut) -> Result<()>,
) {
    cuts.retain(|cut| {
        results[cut.at] = step(cut);
        results[cut.at].is_ok()
    });
}

impl Segments {
    /// Seals files of this drive, and gives the outcome for each.
    pub fn seal(self: &Arc<Self>, files: Vec<(SegmentFile, Depth)>) -> Result<Vec<Result<()>>> {
        if files.is_empty() {
            return Ok(Vec::new());
        }
        let home = self.clone();
        let results = self.drive.call(move |disk| {
            let files: Vec<(&Shared, Depth)> =
                files.iter().map(|(file, depth)| (&*file.0, *depth)).collect();
            Ok(home.seal_here(disk, &files))
        })?;
        if let Some(error) = results.iter().find_map(|result| result.as_ref().err()) {
            self.drive.note(error);
        }
        Ok(results.into_iter().map(|result| result.about(self.drive.path.display())).collect())
    }

    pub(super) fn seal_here(&self, disk: &dyn Disk, files: &[(&Shared, Depth)]) -> Vec<Result<()>> {
        let (mut cuts, mut results) = (Vec::new(), Vec::new());
        for (at, (file, depth)) in files.iter().enumerate() {
            results.push(file.cut(disk, at, *depth).map(|cut| cuts.extend(cut)));
        }
        let is_swept = cuts.len() > SYNCED_SINGLY && self.sweep(disk);
        advance(&mut cuts, &mut results, |cut| {
            cut.file.syncing(disk, || if is_swept { Ok(()) } else { cut.sync(disk) })
        });
        let mut synced = Synced { since: Instant::now(), directories: BTreeSet::new() };
        if !is_swept {
            advance(&mut cuts, &mut results, |cut| self.sync_names(disk, cut, &mut synced));
        }
        self.write_slots(disk, &mut cuts, &mut results);
        for cut in cuts {
            let mut book = cut.file.book.write();
            if cut.edits >= book.synced_edits {
                (book.synced_edits, book.dirty_since) = (cut.edits, cut.began);
                (book.birth, book.is_recovered) = (Birth::Durable, false);
                book.durable_length =
                    cut.update.map(|update| update.length).or(book.durable_length);
            }
        }
        results
    }

    /// Syncs the whole drive, and notes a failure. Tells whether the host could try.
    fn sweep(&self, disk: &dyn Disk) -> bool {
        let _sweeping = self.sweeping.lock();
        disk.sync_everything().unwrap_or_else(|error| {
            *self.failed_sweep.lock() = Some((Instant::now(), error));
            true
        })
    }

    /// Syncs the directories in which a cut has made names, except those that are in `synced`.
    fn sync_names(&self, disk: &dyn Disk, cut: &Cut, synced: &mut Synced) -> Result<()> {
        let last = self.durable_fans.lock().get(&cut.fan()).copied();
        // Programs that sync at the same time share the sync of their directory.
        let is_unnamed = cut.made.is_some() && cut.made >= last;
        let is_fan_new = is_unnamed && last.is_none();
        let had_sums_file = || cut.file.book.read().durable_length > Some(INLINE * BLOCK);
        let mut directories = Vec::new();
        if is_unnamed {
            directories.push(format!("{SEGMENTS}/{:x}", cut.fan()));
        }
        if is_fan_new || cut.has_sums_file() && !had_sums_file() {
            directories.push(format!("{CHECKSUMS}/{:x}", cut.fan()));
        }
        if is_fan_new {
            open_or_make(disk, &slots_path(cut.fan()))?;
            directories.extend([SEGMENTS, CHECKSUMS, "."].map(String::from));
        }
        for directory in directories {
            if !synced.directories.contains(&directory) {
                disk.sync_directory(&directory)?;
                synced.directories.insert(directory);
            }
        }
        if is_unnamed {
            self.durable_fans.lock().insert(cut.fan(), synced.since);
        }
        Ok(())
    }

    fn write_slots(&self, disk: &dyn Disk, cuts: &mut Vec<Cut>, results: &mut [Result<()>]) {
        let mut fans = BTreeMap::new();
        advance(cuts, results, |cut| {
            let Some(update) = cut.update else { return Ok(()) };
            let slots =
                fans.entry(cut.fan()).or_insert_with(|| open_or_make(disk, &slots_path(cut.fan())));
            let mut book = cut.file.book.write();
            // A later seal may have overtaken this one.
            if cut.edits >= book.slot_edits {
                book.slot_edits = cut.edits;
                (book.slot.version, book.slot.sealed) = (update.version, update.length);
                (book.slot.tail, book.slot.total) = (update.tail, update.total);
                book.retiring.take_if(|(_, edits)| *edits <= cut.edits);
                book.durable_length = None;
            }
            book.slot_to_write(&book.intents)
                .write(&**slots.as_ref().map_err(Clone::clone)?, cut.file.index)
        });
        let sync = |(fan, slots): (u64, Result<Box<dyn DiskFile>>)| {
            (fan, slots.and_then(|slots| slots.sync()))
        };
        let synced: BTreeMap<u64, Result<()>> = fans.into_iter().map(sync).collect();
        advance(cuts, results, |cut| cut.update.map_or(Ok(()), |_| synced[&cut.fan()].clone()));
    }
}
