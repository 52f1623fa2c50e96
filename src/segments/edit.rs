//! Changing a segment. Checksums are taken from the bytes on their way to the drive.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;
use std::time::Instant;

use rustix::fs::FallocateFlags;

use super::book::{Birth, Book, Trust};
use super::file::Shared;
use super::handles::Io;
use super::ranges::OPEN_END;
use super::slot::{open_or_make, slots_path};
use super::sums::{BLOCK, BLOCK_BYTES, blocks_of, sum, sums};
use super::{Contents, Depth, SegmentFile};
use crate::disk::conveyor::Parcel;
use crate::disk::drive::FAN_BITS;
use crate::disk::interface::Disk;
use crate::model::Stamp;
use crate::model::error::{Cause, Result, fail};

/// Sequential writing is pushed to the disk in steps of this many bytes.
const WRITEBACK_STEP: u64 = 8 << 20;
/// The first intents of a burst are exact. Each later one is eight times as wide as the last, so
/// that writing all over a large file costs a dozen syncs and not one for each write.
const EXACT_NOTES: u32 = 4;

#[derive(Clone)]
pub enum Edit {
    Write {
        offset: u64,
        bytes: Arc<Vec<u8>>,
    },
    SetLength(u64),
    /// With `KEEP_SIZE` it reaches only to the end of the file.
    Allocate {
        mode: FallocateFlags,
        offset: u64,
        length: u64,
    },
    /// Takes blocks of another copy, with the checksums that they have there. The total stays.
    Carry {
        offset: u64,
        bytes: Arc<Vec<u8>>,
        sums: Arc<Vec<u64>>,
    },
    /// Ends a copy.
    Conclude {
        length: u64,
        total: u64,
    },
}

impl Edit {
    /// The bytes that it changes in a file of this length, or reserves.
    pub fn span(&self, old: u64) -> Range<u64> {
        match *self {
            Self::Write { offset, ref bytes } | Self::Carry { offset, ref bytes, .. } => {
                offset..offset.saturating_add(bytes.len() as u64)
            }
            Self::SetLength(length) | Self::Conclude { length, .. } => length..length.max(old),
            Self::Allocate { mode, offset, length } if mode.contains(FallocateFlags::KEEP_SIZE) => {
                offset.min(old)..offset.saturating_add(length).min(old)
            }
            Self::Allocate { offset, length, .. } => offset..offset.saturating_add(length),
        }
    }

    pub fn new_length(&self, old: u64) -> u64 {
        match *self {
            Self::SetLength(length) | Self::Conclude { length, .. } => length,
            _ => self.span(old).end.max(old),
        }
    }

    /// The most that it can add to what a file of this length takes on its drive.
    pub fn room_needed(&self, old: u64) -> u64 {
        let span = self.span(old);
        match self {
            Self::SetLength(_) | Self::Conclude { .. } => 0,
            Self::Allocate { mode, .. } if mode.contains(FallocateFlags::PUNCH_HOLE) => 0,
            _ => span.end - span.start,
        }
    }

    /// Whether it is a write that keeps no part of a block of a file of this length.
    pub fn reads_nothing(&self, length: u64) -> bool {
        let span = self.span(length);
        matches!(self, Self::Write { .. })
            && span.start.is_multiple_of(BLOCK)
            && (span.end.is_multiple_of(BLOCK) || span.end >= length)
    }

    /// Whether it changes bytes below `length`.
    pub fn overwrites(&self, length: u64) -> bool {
        let zeroing = FallocateFlags::PUNCH_HOLE | FallocateFlags::ZERO_RANGE;
        let only_reserves =
            matches!(self, Self::Allocate { mode, .. } if !mode.intersects(zeroing));
        !only_reserves && self.span(length).start < length
    }
}

pub type Applied = (Contents, Result<()>);

/// The whole blocks that a write leaves.
struct Plan<'a> {
    first: u64,
    image: Cow<'a, [u8]>,
    old: Vec<u64>,
}

impl SegmentFile {
    /// Makes an edit, whose `stamp` is above that of every earlier one. The contents are given
    /// even if it fails, since it may have been made in part.
    pub fn apply(&self, edit: Edit, stamp: Stamp) -> Result<Applied> {
        self.noted(self.0.home.drive.call(self.applying(edit, stamp)))
    }

    /// Begins the same, and gives what waits for it.
    pub fn begin_apply(&self, edit: Edit, stamp: Stamp) -> impl FnOnce() -> Result<Applied> {
        let wait = self.0.home.drive.begin_call(self.applying(edit, stamp));
        || self.noted(wait())
    }

    /// Gives a new file all its bytes, and its descriptors back.
    pub fn filling(&self, bytes: Vec<u8>) -> Parcel<Applied> {
        let (file, length) = (self.clone(), bytes.len() as u64);
        let write = self.applying(Edit::Write { offset: 0, bytes: bytes.into() }, 0);
        Parcel::new(&self.0.home.drive, length, move |disk| {
            let applied = file.noted(write(disk));
            file.rest();
            applied
        })
    }

    fn applying(
        &self,
        edit: Edit,
        stamp: Stamp,
    ) -> impl FnOnce(&dyn Disk) -> Result<Applied> + use<> {
        let shared = self.0.clone();
        move |disk| {
            let outcome = shared.apply(shared.io(disk), &edit, stamp);
            Ok((shared.book.read().contents(), outcome))
        }
    }

    fn noted(&self, applied: Result<Applied>) -> Result<Applied> {
        applied.map(|(contents, outcome)| {
            (contents, outcome.inspect_err(|error| self.0.home.drive.note(error)))
        })
    }
}

impl Shared {
    fn apply(&self, io: Io, edit: &Edit, stamp: Stamp) -> Result<()> {
        let book = self.book.read();
        match &book.trust {
            Trust::Blocks => {}
            Trust::Whole => fail!(NoSpace, "its drive has no room for its checksums"),
            Trust::Nothing(why) => return Err(why.clone()),
        }
        // Intents that had to be merged could come to cover a bad block.
        let needs_seal = book.is_recovered || book.is_suspect && book.intents.is_full();
        drop(book);
        if needs_seal {
            self.home.seal_here(io.disk, &[(self, Depth::Rest)]).remove(0)?;
        }
        let mut book = self.book.write();
        if book.birth == Birth::Unmade {
            book.make(io)?;
        }
        book.trim(io)?;
        let (old_length, had_holes) = (book.length, book.holes > 0);
        book.count_edit();
        book.version = book.version.max(stamp);
        let outcome = book.edit(io, edit);
        book.is_suspect |= outcome.as_ref().is_err_and(|error| error.cause == Cause::BadBlock);
        let is_dense_write = matches!(edit, Edit::Write { offset, .. } if *offset <= old_length);
        if (had_holes || !is_dense_write)
            && let Ok(size) = io.data().and_then(|data| data.size())
        {
            book.measure(size);
        }
        outcome
    }
}

impl Book {
    /// The slot is written at once, so that a full drive refuses the write and not its sync.
    fn make(&mut self, io: Io) -> Result<()> {
        io.create_data()?;
        self.birth = Birth::Made(Instant::now());
        self.count_edit();
        self.slot.write(&*open_or_make(io.disk, &slots_path(io.index >> FAN_BITS))?, io.index)
    }

    fn edit(&mut self, io: Io, edit: &Edit) -> Result<()> {
        let span = edit.span(self.length);
        match *edit {
            Edit::Write { offset, ref bytes } => self.write(io, offset, bytes),
            Edit::SetLength(length) if length < self.length => self.shrink(io, length),
            Edit::SetLength(length) => self.grow(io, length),
            Edit::Allocate { .. } if span.is_empty() => Ok(()),
            Edit::Allocate { mode, .. } => {
                self.allocate(io, mode, span, edit.overwrites(self.length))
            }
            Edit::Carry { ref bytes, .. } if bytes.is_empty() => Ok(()),
            Edit::Carry { offset, ref bytes, ref sums } => {
                self.spill(io)?;
                let blocks = blocks_of(span);
                if self.sums(io, blocks.clone())? != **sums {
                    self.intend(io, offset, blocks.clone())?;
                }
                self.put_bytes(io, offset, bytes)?;
                blocks.zip(sums.iter()).for_each(|(block, &sum)| self.put(block, sum));
                Ok(())
            }
            Edit::Conclude { length, total } => {
                self.total = total;
                self.grow(io, length.max(self.length))
            }
        }
    }

    /// Makes it durable that these blocks may change, unless that is known or does not matter.
    fn intend(&mut self, io: Io, offset: u64, blocks: Range<u64>) -> Result<()> {
        if offset >= self.frontier || self.intents.covers(&blocks) {
            return Ok(());
        }
        let widening =
            if self.is_suspect { 0 } else { (self.notes + 1).saturating_sub(EXACT_NOTES) };
        let width: u64 = 1 << (3 * widening).min(51);
        let mut intents = self.intents.clone();
        intents.add(
            blocks.start / width * width
                ..blocks.end.checked_next_multiple_of(width).unwrap_or(OPEN_END),
        );
        let slots = open_or_make(io.disk, &slots_path(io.index >> FAN_BITS))?;
        self.slot_to_write(&intents).write(&*slots, io.index)?;
        slots.sync()?;
        self.intents = intents;
        self.notes += 1;
        Ok(())
    }

    /// Where a write leaves part of a block as it is, that part is read and must be right.
    fn plan<'a>(&self, io: Io, offset: u64, bytes: &'a [u8]) -> Result<Plan<'a>> {
        let end = offset + bytes.len() as u64;
        let blocks = blocks_of(offset..end);
        let (first, old) = (blocks.start, self.sums(io, blocks.clone())?);
        let kept_end = (blocks.end * BLOCK).min(self.length).max(end);
        if offset == first * BLOCK && kept_end == end {
            return Ok(Plan { first, image: bytes.into(), old });
        }
        let mut image = vec![0; (kept_end - first * BLOCK) as usize];
        let head = (offset > first * BLOCK).then_some(first);
        let tail = Some(blocks.end - 1).filter(|&last| kept_end > end && Some(last) != head);
        for block in head.into_iter().chain(tail) {
            let kept = self.read_blocks(io, block..block + 1)?;
            image[(block - first) as usize * BLOCK_BYTES..][..kept.len()].copy_from_slice(&kept);
        }
        image[offset as usize % BLOCK_BYTES..][..bytes.len()].copy_from_slice(bytes);
        Ok(Plan { first, image: image.into(), old })
    }

    fn carry_out(&mut self, plan: &Plan) {
        for ((block, &old), new) in (plan.first..).zip(&plan.old).zip(sums(plan.first, &plan.image))
        {
            self.replace(block, old, new);
        }
    }

    /// After a failure, finds which blocks have their new bytes all the same.
    fn carry_out_partly(&mut self, io: Io, plan: &Plan) {
        let kept = self.length.saturating_sub(plan.first * BLOCK).min(plan.image.len() as u64);
        let meant = sums(plan.first, &plan.image[..kept as usize]);
        let Ok(now) = self.look(io, plan.first..plan.first + meant.len() as u64) else { return };
        for (at, (meant, found)) in meant.into_iter().zip(now.found).enumerate() {
            if found == meant {
                self.replace(plan.first + at as u64, plan.old[at], meant);
            }
        }
    }

    /// Runs a change of the host file that ends at `end`. A failure leaves the length as it was.
    fn extending(&mut self, io: Io, end: u64, change: Result<()>) -> Result<()> {
        if change.is_ok() {
            self.length = self.length.max(end);
        } else if end > self.length {
            self.is_trimmed = false;
            let _ = self.trim(io);
        }
        change
    }

    fn put_bytes(&mut self, io: Io, offset: u64, bytes: &[u8]) -> Result<()> {
        let (data, end) = (io.writable_data()?, offset + bytes.len() as u64);
        self.extending(io, end, data.write_at(bytes, offset))?;
        if end / WRITEBACK_STEP > offset / WRITEBACK_STEP {
            data.start_writeback((end / WRITEBACK_STEP - 1) * WRITEBACK_STEP, WRITEBACK_STEP);
        }
        Ok(())
    }

    fn write(&mut self, io: Io, offset: u64, bytes: &[u8]) -> Result<()> {
        if bytes.is_empty() {
            return Ok(());
        }
        self.spill(io)?;
        let plan = self.plan(io, offset, bytes)?;
        self.intend(io, offset, blocks_of(offset..offset + bytes.len() as u64))?;
        let written = self.put_bytes(io, offset, bytes);
        match written {
            Ok(()) => self.carry_out(&plan),
            Err(_) => self.carry_out_partly(io, &plan),
        }
        written
    }

    fn grow(&mut self, io: Io, length: u64) -> Result<()> {
        if length == self.length {
            return Ok(());
        }
        self.extending(io, length, io.writable_data()?.set_length(length))
    }

    /// It works on a bad block too, and what is left of that stays bad.
    fn shrink(&mut self, io: Io, length: u64) -> Result<()> {
        let (last, end) = (length / BLOCK, length.div_ceil(BLOCK));
        let kept = if last < end { self.read_blocks(io, last..end).ok() } else { None };
        let (old, cut_off) =
            (self.sums(io, last..last + 1)?[0], self.total_of(io, end..self.blocks())?);
        self.intend(io, length, if kept.is_some() { last } else { end }..OPEN_END)?;
        io.writable_data()?.set_length(length)?;
        (self.length, self.total) = (length, self.total.wrapping_sub(cut_off));
        self.forget_beyond_end();
        if let Some(kept) = kept {
            self.replace(last, old, sum(last, &kept[..length as usize % BLOCK_BYTES]));
        }
        self.is_trimmed = false;
        self.trim(io)
    }

    fn allocate(
        &mut self,
        io: Io,
        mode: FallocateFlags,
        span: Range<u64>,
        zeroes: bool,
    ) -> Result<()> {
        let allocate = || io.writable_data()?.allocate(mode, span.start, span.end - span.start);
        if !zeroes {
            return self.extending(io, span.end, allocate());
        }
        let end = span.end.min(self.length);
        let whole = span.start.div_ceil(BLOCK)..end / BLOCK;
        let head = span.start..end.min(whole.start * BLOCK);
        let zeros = [0; BLOCK_BYTES];
        let mut edges = Vec::new();
        for edge in [head.end.max(whole.end * BLOCK)..end, head] {
            if !edge.is_empty() {
                edges.push(self.plan(
                    io,
                    edge.start,
                    &zeros[..(edge.end - edge.start) as usize],
                )?);
            }
        }
        self.intend(io, span.start, blocks_of(span.start..end))?;
        let outcome = self.extending(io, span.end, allocate());
        match &outcome {
            Ok(()) => {
                edges.iter().for_each(|plan| self.carry_out(plan));
                self.clear(io, whole)?;
            }
            Err(error) if error.cause == Cause::Os(libc::EOPNOTSUPP) => {}
            Err(_) => {
                edges.iter().for_each(|plan| self.carry_out_partly(io, plan));
                self.clear_partly(io, whole)?;
            }
        }
        outcome
    }

    /// After a failure, finds which of these blocks are zeros all the same.
    fn clear_partly(&mut self, io: Io, mut blocks: Range<u64>) -> Result<()> {
        while !blocks.is_empty() {
            for (block, old) in self.next_page(io, &mut blocks)? {
                if self.look(io, block..block + 1)?.found == [0] {
                    self.replace(block, old, 0);
                }
            }
        }
        Ok(())
    }
}
