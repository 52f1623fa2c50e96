//! What is known of an open segment: its length, its checksums, and how much of it is durable.

use std::collections::BTreeMap;
use std::ops::Range;
use std::time::Instant;

use super::handles::Io;
use super::ranges::Ranges;
use super::slot::{INLINE, Slot};
use super::sums::BLOCK;
use crate::model::Stamp;
use crate::model::error::{Error, Result};

/// How many changed checksums wait in memory, to be written together.
const WAITING_SUMS: usize = 512;
const SUMS_PER_PAGE: u64 = 8192;

#[derive(Clone, Copy, PartialEq)]
pub enum Birth {
    /// There is no host file yet.
    Unmade,
    /// Its name was there by then, and may not be durable.
    Made(Instant),
    Durable,
}

#[derive(Clone)]
pub enum Trust {
    /// Each block is checked against its checksum.
    Blocks,
    /// It was proved as a whole, and its drive had no room for the checksums.
    Whole,
    /// Nothing shows any block to be right, for this reason.
    Nothing(Error),
}

pub struct Book {
    /// As it was last written, except that `inline` is kept up to date.
    pub slot: Slot,
    /// Checksums that belong in the second file, and are not there yet.
    waiting: BTreeMap<u64, u64>,
    pub length: u64,
    pub total: u64,
    pub holes: u64,
    pub version: Stamp,
    pub birth: Birth,
    pub trust: Trust,
    /// A block of it has failed.
    pub is_suspect: bool,
    /// The host files are known to end where the segment does.
    pub is_trimmed: bool,
    /// It was at rest, and its host file was found to go on past its end.
    pub has_surplus: bool,
    /// Its checksums were made anew, and the slot does not yet bear them out.
    pub is_recovered: bool,
    /// A change below this needs an intent: the slot's `sealed`, or what a seal is making that.
    pub frontier: u64,
    pub intents: Ranges,
    /// How often `intents` has had to grow since it was last emptied.
    pub notes: u32,
    /// Intents that go from the slot when this many edits have been sealed.
    pub retiring: Option<(Ranges, u64)>,
    pub edits: u64,
    /// How many of the edits are durable, and how many the slot speaks of.
    pub synced_edits: u64,
    pub slot_edits: u64,
    /// The slot's `sealed`, if the slot is known to be durable.
    pub durable_length: Option<u64>,
    /// No edit from before this is unsynced.
    pub dirty_since: Instant,
}

fn place_of(block: u64) -> u64 {
    (block.max(INLINE) - INLINE) * 8
}

impl Book {
    /// The segment as a slot describes it.
    pub fn new(slot: Slot) -> Self {
        let Slot { sealed, tail, total, version, .. } = slot;
        let mut book = Self {
            slot,
            waiting: BTreeMap::new(),
            length: sealed,
            total,
            holes: 0,
            version,
            birth: Birth::Durable,
            trust: Trust::Blocks,
            is_suspect: false,
            is_trimmed: false,
            has_surplus: false,
            is_recovered: false,
            frontier: sealed,
            intents: Ranges::default(),
            notes: 0,
            retiring: None,
            edits: 0,
            synced_edits: 0,
            slot_edits: 0,
            durable_length: Some(sealed),
            dirty_since: Instant::now(),
        };
        // An append that was lost may have left its checksums.
        book.forget_beyond_end();
        if sealed % BLOCK != 0 {
            book.put(sealed / BLOCK, tail);
        }
        book
    }

    pub fn blocks(&self) -> u64 {
        self.length.div_ceil(BLOCK)
    }

    pub fn count_edit(&mut self) {
        if self.edits == self.synced_edits {
            self.dirty_since = Instant::now();
        }
        self.edits += 1;
    }

    /// Whether the drive has all of it, and no intent.
    pub fn is_at_rest(&self) -> bool {
        self.edits == self.synced_edits && self.intents.is_empty() && self.retiring.is_none()
    }

    /// The slot as it should be written now.
    pub fn slot_to_write(&self, intents: &Ranges) -> Slot {
        let retiring = self.retiring.as_ref().map(|(ranges, _)| ranges.union(intents));
        Slot { intents: retiring.unwrap_or_else(|| intents.clone()), ..self.slot.clone() }
    }

    /// The checksums of these blocks. One past the end has 0.
    pub fn sums(&self, io: Io, blocks: Range<u64>) -> Result<Vec<u64>> {
        let mut sums = vec![0; (blocks.end - blocks.start) as usize];
        let (first, end) = (blocks.start, blocks.end.min(self.blocks()).max(blocks.start));
        for block in first..end.min(INLINE) {
            sums[(block - first) as usize] = self.slot.inline[block as usize];
        }
        let further = first.max(INLINE)..end.max(INLINE);
        let is_all_waiting =
            self.waiting.range(further.clone()).count() as u64 == further.end - further.start;
        if !is_all_waiting && let Some(file) = io.sums()? {
            let mut bytes = vec![0; (further.end - further.start) as usize * 8];
            file.read_at(&mut bytes, place_of(further.start))?;
            for (block, word) in further.clone().zip(bytes.as_chunks().0) {
                sums[(block - first) as usize] = u64::from_le_bytes(*word);
            }
        }
        for (block, sum) in self.waiting.range(further) {
            sums[(block - first) as usize] = *sum;
        }
        Ok(sums)
    }

    /// The blocks that are not zeros, with their checksums, from the start of `blocks`. That is
    /// moved on past them, and past any hole that follows.
    pub fn next_page(&self, io: Io, blocks: &mut Range<u64>) -> Result<Vec<(u64, u64)>> {
        let page = blocks.start..blocks.end.min(blocks.start + SUMS_PER_PAGE);
        let sums =
            page.clone().zip(self.sums(io, page.clone())?).filter(|&(_, sum)| sum != 0).collect();
        blocks.start = page.end;
        if !blocks.is_empty() {
            let stored = io.sums()?.map(|file| file.next_data(place_of(page.end))).transpose()?;
            let stored = stored.flatten().map(|place| place / 8 + INLINE);
            let waiting = self.waiting.range(page.end..).next().map(|(&block, _)| block);
            blocks.start = stored.into_iter().chain(waiting).fold(blocks.end, u64::min);
        }
        Ok(sums)
    }

    /// The sum of the checksums of these blocks.
    pub fn total_of(&self, io: Io, mut blocks: Range<u64>) -> Result<u64> {
        let mut total: u64 = 0;
        while !blocks.is_empty() {
            let page = self.next_page(io, &mut blocks)?;
            total = page.iter().fold(total, |total, (_, sum)| total.wrapping_add(*sum));
        }
        Ok(total)
    }

    /// Sets a checksum, and leaves the total alone.
    pub fn put(&mut self, block: u64, sum: u64) {
        match self.slot.inline.get_mut(block as usize) {
            Some(inline) => *inline = sum,
            None => drop(self.waiting.insert(block, sum)),
        }
    }

    pub fn replace(&mut self, block: u64, old: u64, new: u64) {
        if old != new {
            self.put(block, new);
            self.total = self.total.wrapping_sub(old).wrapping_add(new);
        }
    }

    /// Notes that these blocks are zeros.
    pub fn clear(&mut self, io: Io, mut blocks: Range<u64>) -> Result<()> {
        while !blocks.is_empty() {
            for (block, old) in self.next_page(io, &mut blocks)? {
                self.replace(block, old, 0);
            }
            // What cannot be written now goes on waiting.
            let _ = self.spill(io);
        }
        Ok(())
    }

    pub fn forget_beyond_end(&mut self) {
        let end = self.blocks();
        self.slot.inline[end.min(INLINE) as usize..].fill(0);
        self.waiting.split_off(&end);
    }

    pub fn forget_waiting(&mut self) {
        self.waiting.clear();
    }

    /// Cuts off what the host files have past the segment's end, which growth would expose.
    pub fn trim(&mut self, io: Io) -> Result<()> {
        if self.is_trimmed {
            return Ok(());
        }
        let data = io.writable_data()?;
        if data.size()?.length != self.length {
            data.set_length(self.length)?;
        }
        if let Some(sums) = io.sums()?
            && sums.size()?.length > place_of(self.blocks())
        {
            io.writable_sums()?.set_length(place_of(self.blocks()))?;
        }
        self.is_trimmed = true;
        Ok(())
    }

    /// Writes the checksums that wait, if there are many.
    pub fn spill(&mut self, io: Io) -> Result<()> {
        if self.waiting.len() < WAITING_SUMS { Ok(()) } else { self.flush(io) }
    }

    pub fn flush(&mut self, io: Io) -> Result<()> {
        let waiting: Vec<(u64, u64)> =
            self.waiting.iter().map(|(&block, &sum)| (block, sum)).collect();
        for run in waiting.chunk_by(|a, b| a.0 + 1 == b.0) {
            let bytes: Vec<u8> = run.iter().flat_map(|(_, sum)| sum.to_le_bytes()).collect();
            io.writable_sums()?.write_at(&bytes, place_of(run[0].0))?;
        }
        self.waiting.clear();
        Ok(())
    }
}
