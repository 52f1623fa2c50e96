//! Segments on a drive that rots, lies and loses power, beside a model.

use std::os::unix::fs::FileExt;
use std::path::PathBuf;
use std::sync::Arc;

use fastrand::Rng;
use rustix::fs::FallocateFlags;
use tempfile::TempDir;

use super::sums::{BLOCK, BLOCK_BYTES};
use super::*;
use crate::disk::bay::{Bay, DEFAULT_DEADLINE};
use crate::disk::faulty::{Fault, Faults, Kind};
use crate::model::error::{Cause, Result};

const INDEX: u64 = 17;

struct Rig {
    file: SegmentFile,
    /// What the hierarchy would have committed.
    recorded: Contents,
    latest: Contents,
    stamp: u64,
    segments: Arc<Segments>,
    faults: Arc<Faults>,
    folder: TempDir,
}

impl Rig {
    fn new() -> Self {
        let (folder, faults) = (tempfile::tempdir().unwrap(), Arc::new(Faults::default()));
        std::fs::create_dir_all(folder.path().join("segments/0")).unwrap();
        let controls = faults.clone();
        let shim = Arc::new(move |top: &std::path::Path, disk| controls.wrap(top, disk));
        let bay = Bay::new(PathBuf::new(), DEFAULT_DEADLINE * 10, Some(shim));
        let segments = Segments::new(bay.open(folder.path()).unwrap(), Arc::default());
        let (file, empty) = (segments.create(INDEX, INDEX), Contents::default());
        Self { file, recorded: empty, latest: empty, stamp: 0, segments, faults, folder }
    }

    /// With a file of random bytes, at rest.
    fn holding(length: usize) -> (Self, Vec<u8>) {
        let (mut rig, bytes) = (Self::new(), noise(&mut Rng::with_seed(1), length));
        rig.write(0, &bytes).unwrap();
        rig.seal(Depth::Rest).unwrap();
        (rig, bytes)
    }

    fn apply(&mut self, edit: Edit) -> Result<()> {
        self.stamp += 1;
        let outcome;
        (self.latest, outcome) = self.file.apply(edit, self.stamp)?;
        outcome
    }

    fn write(&mut self, offset: u64, bytes: &[u8]) -> Result<()> {
        self.apply(Edit::Write { offset, bytes: Arc::new(bytes.into()) })
    }

    fn seal(&mut self, depth: Depth) -> Result<()> {
        self.segments.seal(vec![(self.file.clone(), depth)])?.remove(0)?;
        self.recorded = self.latest;
        Ok(())
    }

    fn reopen(&mut self, flight: Flight) -> Finding {
        let expected =
            Expected { uid: INDEX, contents: self.recorded, flight, ..Expected::unknown(INDEX) };
        let found = self.segments.open(expected).unwrap().unwrap();
        (self.file, self.latest) = (found.file, found.contents);
        found.finding
    }

    fn flip(&self, offset: u64) {
        let path = self.folder.path().join(segment_path(INDEX));
        let (file, mut byte) =
            (std::fs::File::options().read(true).write(true).open(path).unwrap(), [0]);
        file.read_exact_at(&mut byte, offset).unwrap();
        file.write_all_at(&[!byte[0]], offset).unwrap();
    }

    fn bad_blocks(&self) -> Vec<u64> {
        let is_bad = |block: &u64| self.file.read(block * BLOCK, BLOCK).is_err();
        (0..self.latest.length.div_ceil(BLOCK)).filter(is_bad).collect()
    }
}

fn noise(random: &mut Rng, length: usize) -> Vec<u8> {
    let mut bytes = vec![0; length];
    random.fill(&mut bytes);
    bytes
}

/// Makes an edit of the file and of its model. Gives the bytes that it may have changed.
fn edit_both(random: &mut Rng, rig: &mut Rig, model: &mut Vec<u8>) -> std::ops::Range<usize> {
    let unit = *random.choice(&[1, BLOCK_BYTES]).unwrap();
    let start = match random.u8(..3) {
        0 => model.len().min(300_000),
        _ => random.usize(..300_000) / unit * unit,
    };
    let span = start..start + random.usize(1..30_000).next_multiple_of(unit);
    let (offset, length) = (start as u64, span.len() as u64);
    match random.u8(..8) {
        0 => {
            rig.apply(Edit::SetLength(offset)).unwrap();
            model.resize(start, 0);
            return start..usize::MAX;
        }
        1 => {
            let mode = FallocateFlags::PUNCH_HOLE | FallocateFlags::KEEP_SIZE;
            rig.apply(Edit::Allocate { mode, offset, length }).unwrap();
            model.iter_mut().take(span.end).skip(start).for_each(|byte| *byte = 0);
        }
        _ => {
            let bytes = noise(random, span.len());
            rig.write(offset, &bytes).unwrap();
            model.resize(model.len().max(span.end), 0);
            model[span.clone()].copy_from_slice(&bytes);
        }
    }
    span
}

#[test]
fn a_power_cut_loses_only_what_was_not_sealed_and_leaves_no_bad_block() {
    for seed in 0..20 {
        let (mut random, (mut rig, mut model)) = (Rng::with_seed(seed), Rig::holding(100_000));
        rig.faults.expect_power_cuts();
        let (mut sealed, mut in_flight) = (model.clone(), Vec::new());
        for step in 0..60 {
            match random.u8(..10) {
                0..=5 => in_flight.push(edit_both(&mut random, &mut rig, &mut model)),
                6 | 7 => {
                    rig.seal(if random.bool() { Depth::Bytes } else { Depth::Rest }).unwrap();
                    (sealed, in_flight) = (model.clone(), Vec::new());
                }
                _ => {
                    rig.faults.cut_power(&mut random);
                    rig.reopen(Flight::Changing);
                    let found = rig.file.read(0, u64::MAX);
                    model = found.unwrap_or_else(|error| panic!("{seed}, {step}: {error}"));
                    let is_lost = |at: &usize| {
                        model.get(*at) != sealed.get(*at)
                            && !in_flight.iter().any(|it| it.contains(at))
                    };
                    assert_eq!((0..sealed.len()).find(is_lost), None, "{seed}, {step}");
                    rig.seal(Depth::Rest).unwrap();
                    (sealed, in_flight) = (model.clone(), Vec::new());
                }
            }
            assert!(rig.file.read(0, u64::MAX).unwrap() == model, "{seed}, {step}");
        }
    }
}

#[test]
fn after_a_crash_only_the_blocks_in_flight_are_taken_as_they_are() {
    let (mut rig, _) = Rig::holding(100 * BLOCK_BYTES + 10);
    rig.write(70 * BLOCK, &[1; 10]).unwrap();
    rig.write(100 * BLOCK + 10, &[1; 10]).unwrap();
    [3, 69, 70, 71, 100].iter().for_each(|block| rig.flip(block * BLOCK + 5));
    assert_eq!(rig.reopen(Flight::Changing), Finding::InFlight(1));
    assert_eq!(rig.bad_blocks(), [3, 69, 71, 100]);
}

#[test]
fn only_a_write_of_all_of_a_bad_block_makes_it_good() {
    let (mut rig, _) = Rig::holding(60 * BLOCK_BYTES);
    [2, 55].iter().for_each(|block| rig.flip(block * BLOCK + 100));
    for block in [2, 55] {
        assert_eq!(rig.write(block * BLOCK, &[1; 4095]).unwrap_err().cause, Cause::BadBlock);
    }
    rig.apply(Edit::SetLength(55 * BLOCK + 50)).unwrap();
    rig.apply(Edit::SetLength(57 * BLOCK)).unwrap();
    assert_eq!(rig.bad_blocks(), [2, 55]);
    rig.write(2 * BLOCK, &[1; 4096]).unwrap();
    rig.seal(Depth::Rest).unwrap();
    rig.reopen(Flight::AtRest);
    assert_eq!(rig.bad_blocks(), [55]);
}

#[test]
fn a_drive_that_lies_gives_errors_and_no_wrong_bytes() {
    let (mut rig, bytes) = Rig::holding(3 * BLOCK_BYTES);
    rig.faults.arm(Kind::Read, Fault::Lie);
    assert_eq!(rig.bad_blocks(), [0, 1, 2]);
    rig.faults.arm(Kind::Write, Fault::Lie);
    rig.write(3 * BLOCK, &[1; 5000]).unwrap();
    rig.faults.heal();
    assert_eq!(rig.bad_blocks(), [3]);
    assert!(rig.file.read(0, 3 * BLOCK).unwrap() == bytes);
}

#[test]
fn a_small_change_of_a_large_file_moves_few_bytes() {
    let (mut rig, _) = Rig::holding(1 << 20);
    rig.apply(Edit::SetLength(10 << 30)).unwrap();
    rig.write(5 << 30, &[1; 1 << 20]).unwrap();
    rig.seal(Depth::Rest).unwrap();
    rig.faults.take_bytes_moved();
    assert_eq!(rig.reopen(Flight::AtRest), Finding::Sound);
    rig.write((5 << 30) + BLOCK, &[2; BLOCK_BYTES]).unwrap();
    rig.seal(Depth::Rest).unwrap();
    assert!(rig.faults.take_bytes_moved() < 2 * BLOCK_BYTES);
}

#[test]
fn a_failed_sync_fails_every_seal_until_it_is_heard() {
    let (mut rig, _) = Rig::holding(10);
    rig.write(10, b"more").unwrap();
    rig.faults.arm(Kind::Sync, Fault::Fail);
    assert!(rig.seal(Depth::Bytes).is_err());
    rig.faults.heal();
    assert!(rig.seal(Depth::Bytes).is_err());
    rig.file.forget_failure();
    rig.seal(Depth::Bytes).unwrap();
}

#[test]
fn a_file_that_changes_while_it_is_copied_is_not_taken_for_damaged() {
    let (mut rig, _) = Rig::holding(3 << 20);
    let flaw = rig.file.clone().copy_to(|_| rig.write(2 << 20, b"meanwhile")).unwrap();
    assert!(flaw.is_none(), "{flaw:?}");
}

#[test]
fn one_sync_of_a_directory_serves_the_files_that_were_made_before_it_and_no_other() {
    let rig = Rig::new();
    let make = |index| {
        let file = rig.segments.create(index, index);
        file.apply(Edit::Write { offset: 0, bytes: vec![1].into() }, 1).unwrap().1.unwrap();
        file
    };
    let syncs_its_directory = |file| {
        rig.segments.seal(vec![(file, Depth::Bytes)]).unwrap().remove(0).unwrap();
        rig.faults.take_kinds().contains(&Kind::SyncDirectory)
    };
    let (first, second) = (make(1), make(2));
    assert!(syncs_its_directory(first));
    let later = make(3);
    assert!(!syncs_its_directory(second));
    assert!(syncs_its_directory(later));
}
