//! A segment's slot: one sector of `checksums/FAN/slots`, which a disk writes whole or not at all.
//!
//! It has room for the checksums of a small file, which so needs no second file of its own.

use std::ops::Range;

use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::ranges::{MAX_RANGES, Ranges};
use crate::disk::drive::{CHECKSUMS, FAN_BITS};
use crate::disk::interface::{Access, Disk, DiskFile};
use crate::model::error::{Result, error};
use crate::model::{Stamp, Uid};

pub const SLOT_BYTES: usize = 512;
/// How many blocks have their checksums in the slot.
pub const INLINE: u64 = 48;
/// The words before the intents. The last two are 0, and are left for later use.
const HEADER: usize = 8;

#[derive(Clone, Debug, PartialEq)]
pub struct Slot {
    /// Whose file it is, or 0 if that was not known when it was written.
    pub uid: Uid,
    /// A stamp from just before the last change that is sealed.
    pub version: Stamp,
    pub sealed: u64,
    /// The checksum of the block in which `sealed` falls, up to there. It outlasts an append.
    pub tail: u64,
    /// The sum of the checksums up to `sealed`.
    pub total: u64,
    /// The blocks that may be being overwritten.
    pub intents: Ranges,
    pub inline: [u64; INLINE as usize],
}

pub fn slots_path(fan: u64) -> String {
    format!("{CHECKSUMS}/{fan:x}/slots")
}

/// Where an index has its slot in that file.
pub fn offset_of(index: u64) -> u64 {
    (index & ((1 << FAN_BITS) - 1)) * SLOT_BYTES as u64
}

/// Opens a file under `checksums/`, making it and its directories if need be.
pub fn open_or_make(disk: &dyn Disk, path: &str) -> Result<Box<dyn DiskFile>> {
    if let Some((file, _)) = disk.open(path, Access::WriteOrCreate)? {
        return Ok(file);
    }
    for (end, _) in path.match_indices('/') {
        disk.make_directory(&path[..end])?;
    }
    let made = disk.open(path, Access::WriteOrCreate)?;
    made.map(|(file, _)| file).ok_or_else(|| error!(Os(libc::EIO), "{path} is not a plain file"))
}

impl Slot {
    pub fn new(uid: Uid) -> Self {
        let (intents, inline) = (Ranges::default(), [0; INLINE as usize]);
        Self { uid, version: 0, sealed: 0, tail: 0, total: 0, intents, inline }
    }

    pub fn to_bytes(&self, index: u64) -> Vec<u8> {
        let mut words = Vec::with_capacity(SLOT_BYTES / 8);
        words.extend([0, self.uid, self.version, self.sealed, self.tail, self.total, 0, 0]);
        words.extend(self.intents.iter().flat_map(|range| [range.start, range.end]));
        words.resize(HEADER + 2 * MAX_RANGES, 0);
        words.extend(self.inline);
        let mut bytes = Vec::from_iter(words.into_iter().map(u64::to_le_bytes)).into_flattened();
        let check = xxh3_64_with_seed(&bytes[8..], index);
        bytes[..8].copy_from_slice(&check.to_le_bytes());
        bytes
    }

    /// `None` if it was never written, is damaged, or is another index's.
    pub fn parse(bytes: &[u8], index: u64) -> Option<Self> {
        let bytes = bytes.get(..SLOT_BYTES)?;
        let words: Vec<u64> = bytes.as_chunks().0.iter().copied().map(u64::from_le_bytes).collect();
        let (&[check, uid, version, sealed, tail, total, ..], rest) =
            words.split_first_chunk::<HEADER>()?;
        if check != xxh3_64_with_seed(&bytes[8..], index) || i64::try_from(sealed).is_err() {
            return None;
        }
        let (pairs, inline) = rest.split_at(2 * MAX_RANGES);
        let mut intents = Ranges::default();
        pairs.as_chunks().0.iter().for_each(|&[start, end]| intents.add(Range { start, end }));
        Some(Self { uid, version, sealed, tail, total, intents, inline: inline.try_into().ok()? })
    }

    pub fn read(disk: &dyn Disk, index: u64) -> Result<Option<Self>> {
        let Some((slots, _)) = disk.open(&slots_path(index >> FAN_BITS), Access::Read)? else {
            return Ok(None);
        };
        let mut bytes = [0; SLOT_BYTES];
        slots.read_at(&mut bytes, offset_of(index))?;
        Ok(Self::parse(&bytes, index))
    }

    pub fn write(&self, slots: &dyn DiskFile, index: u64) -> Result<()> {
        slots.write_at(&self.to_bytes(index), offset_of(index))
    }
}

/// The parser as a fuzz target. The input is given a good checksum, or none would get past it.
#[cfg(any(test, fuzzing))]
pub fn fuzz(input: &[u8]) -> bool {
    let mut bytes = input.to_vec();
    bytes.resize(SLOT_BYTES, 0);
    let check = xxh3_64_with_seed(&bytes[8..], 7);
    bytes[..8].copy_from_slice(&check.to_le_bytes());
    let Some(slot) = Slot::parse(&bytes, 7) else { return false };
    assert_eq!(Slot::parse(&slot.to_bytes(7), 7).as_ref(), Some(&slot));
    assert_eq!(Slot::parse(&slot.to_bytes(7), 8), None);
    true
}
