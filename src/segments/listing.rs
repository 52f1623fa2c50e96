//! Listing and removing a drive's segment files.

use std::collections::BTreeSet;

use rustix::fs::FallocateFlags;

use super::slot::{SLOT_BYTES, Slot, offset_of, slots_path};
use super::sums::BLOCK;
use super::{Contents, Segments, segment_path};
use crate::disk::drive::{CHECKSUMS, FAN_BITS, SEGMENTS, fanned};
use crate::disk::interface::{Access, Disk};
use crate::model::error::{About, Result};
use crate::model::node::Checks;
use crate::model::{MAX_ID, Stamp, Uid};

const SLOTS_PER_PAGE: u64 = BLOCK / SLOT_BYTES as u64;

/// A plain file under `segments/`.
#[derive(Clone, Copy)]
pub struct Listed {
    pub index: u64,
    length: u64,
    /// Its slot's total, if the slot says that the file is at rest and of this length.
    total: Option<u64>,
}

impl Listed {
    /// Whether the file and its slot are as a node says, as far as can be told without reading it.
    pub fn bears_out(&self, contents: Contents) -> bool {
        self.length == contents.length
            && self.total.map_or(Checks::Pending, Checks::Total) == contents.checks
    }
}

fn parse(name: &[u8]) -> Option<u64> {
    let is_canonical = name.iter().all(|c| matches!(c, b'0'..=b'9' | b'a'..=b'f'))
        && !matches!(name, [b'0', _, ..]);
    let number = u64::from_str_radix(std::str::from_utf8(name).ok()?, 16).ok()?;
    (is_canonical && number < MAX_ID).then_some(number)
}

/// The names in a directory that are numbers.
fn numbers_in(disk: &dyn Disk, directory: &str) -> Result<BTreeSet<u64>> {
    Ok(disk.list(directory)?.iter().filter_map(|name| parse(name)).collect())
}

fn indexes_in(disk: &dyn Disk, top: &str, fan: u64) -> Result<BTreeSet<u64>> {
    let mut indexes = numbers_in(disk, &format!("{top}/{fan:x}"))?;
    indexes.retain(|index| index >> FAN_BITS == fan);
    Ok(indexes)
}

fn list_fan(disk: &dyn Disk, fan: u64) -> Result<Vec<Listed>> {
    let indexes = indexes_in(disk, SEGMENTS, fan)?;
    let Some(&last) = indexes.last() else { return Ok(Vec::new()) };
    let names: Vec<String> = indexes.iter().map(|index| format!("{index:x}")).collect();
    let lengths = disk.lengths(&format!("{SEGMENTS}/{fan:x}"), &names)?;
    let mut slots = vec![0; offset_of(last) as usize + SLOT_BYTES];
    // A file whose slot cannot be read is listed as having none.
    if let Ok(Some((file, _))) = disk.open(&slots_path(fan), Access::Read) {
        let _ = file.read_at(&mut slots, 0);
    }
    let listed = |(index, length): (u64, Option<u64>)| {
        let (slot, length) = (Slot::parse(&slots[offset_of(index) as usize..], index), length?);
        let slot = slot.filter(|slot| slot.intents.is_empty() && slot.sealed == length);
        Some(Listed { index, length, total: slot.map(|slot| slot.total) })
    };
    Ok(indexes.into_iter().zip(lengths).filter_map(listed).collect())
}

/// Removes files of one fan, durably, and frees the pages of slots that no file uses any more.
fn remove_from_fan(disk: &dyn Disk, fan: u64, doomed: &[u64]) -> Result<()> {
    let mut with_sums = indexes_in(disk, CHECKSUMS, fan)?;
    with_sums.retain(|index| doomed.binary_search(index).is_ok());
    doomed.iter().try_for_each(|&index| disk.remove(&segment_path(index)))?;
    with_sums.iter().try_for_each(|&index| disk.remove(&fanned(CHECKSUMS, index)))?;

    let page = |index: &u64| index / SLOTS_PER_PAGE;
    let in_use: BTreeSet<u64> = indexes_in(disk, SEGMENTS, fan)?.iter().map(page).collect();
    let vacated: BTreeSet<u64> = doomed.iter().map(page).collect();
    let free: Vec<u64> = vacated.difference(&in_use).copied().collect();
    if let Some((slots, _)) = disk.open(&slots_path(fan), Access::Write)? {
        for run in free.chunk_by(|a, b| a + 1 == *b) {
            let punch = FallocateFlags::PUNCH_HOLE | FallocateFlags::KEEP_SIZE;
            // A host that cannot punch holes only keeps the room.
            let _ =
                slots.allocate(punch, offset_of(run[0] * SLOTS_PER_PAGE), run.len() as u64 * BLOCK);
        }
    }
    if !with_sums.is_empty() {
        disk.sync_directory(&format!("{CHECKSUMS}/{fan:x}"))?;
    }
    disk.sync_directory(&format!("{SEGMENTS}/{fan:x}"))
}

impl Segments {
    /// The fan-out directories that exist, in order.
    pub fn fans(&self) -> Result<BTreeSet<u64>> {
        self.drive.call(|disk| numbers_in(disk, SEGMENTS)).about(self.drive.path.display())
    }

    /// The plain files in one fan-out directory, in order.
    pub fn list_fan(&self, fan: u64) -> Result<Vec<Listed>> {
        self.drive.call(move |disk| list_fan(disk, fan)).about(self.drive.path.display())
    }

    /// Every segment file, in order.
    pub fn list(&self) -> Result<Vec<Listed>> {
        let mut files = Vec::new();
        for fan in self.fans()? {
            files.extend(self.list_fan(fan)?);
        }
        Ok(files)
    }

    /// Whose file its slot says that this is, and a stamp from just before its last sealed change.
    pub fn owner(&self, index: u64) -> Result<Option<(Uid, Stamp)>> {
        self.drive
            .call(move |disk| Ok(Slot::read(disk, index)?.map(|slot| (slot.uid, slot.version))))
    }

    /// Removes segment files and their checksums, durably.
    pub fn remove(&self, mut indexes: Vec<u64>) -> Result<()> {
        indexes.sort_unstable();
        let removed = self.drive.call(move |disk| {
            let mut fans = indexes.chunk_by(|a, b| a >> FAN_BITS == b >> FAN_BITS);
            fans.try_for_each(|doomed| remove_from_fan(disk, doomed[0] >> FAN_BITS, doomed))
        });
        removed.about(self.drive.path.display())
    }
}
