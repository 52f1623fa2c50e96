//! Opening a segment file: comparing it with its slot and its node, and making what they lack.
//!
//! Checksums are taken from a drive's bytes in only three cases: the blocks were in flight at a
//! crash; the whole file then proves to be what was written; or an administrator has said so.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

use super::book::{Birth, Book, Trust};
use super::handles::Io;
use super::ranges::OPEN_END;
use super::read::chunks;
use super::slot::Slot;
use super::sums::{BLOCK, BLOCK_BYTES, UNREADABLE, blocks_of, sum};
use super::{Contents, SegmentFile, Segments};
use crate::disk::interface::{Disk, Size};
use crate::disk::vtoc::{MapEntry, Table};
use crate::model::error::{Cause, Result, error, fail};
use crate::model::node::{Address, Checks, Node, Segment};
use crate::model::{Stamp, Uid};
use crate::os::files::Digest;

/// What may have been happening to a segment when its drive last left service.
#[derive(Clone, Copy, PartialEq)]
pub enum Flight {
    AtRest,
    Changing,
    /// Its file was new, so even its slot may be missing.
    Created,
}

/// Where to find the volume map's entry for the index, in the rare case that it is needed.
#[derive(Clone, Copy)]
pub enum Map {
    OnDrive,
    Known(Option<MapEntry>),
}

/// What the hierarchy says of a segment.
#[derive(Clone, Copy)]
pub struct Expected {
    /// 0 if no node is known.
    pub uid: Uid,
    /// For a past, the node that it is the past of, which its slot and the map may still name.
    pub former: Uid,
    pub index: u64,
    pub version: Stamp,
    pub contents: Contents,
    pub flight: Flight,
    pub is_flagged: bool,
    pub map: Map,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Finding {
    Sound,
    /// The host file goes on past the segment's end, with bytes that were never acknowledged.
    Surplus,
    /// The host file ends too soon. The blocks that it has are still checked one by one.
    CutShort,
    /// It had no checksums, and they have been made from bytes that proved right.
    Summed,
    /// This many blocks were taken as they are.
    InFlight(u64),
    /// None of it can be trusted, for this reason.
    Unproven(String),
}

impl Finding {
    /// Whether the file has all of its blocks, each with a checksum.
    pub fn is_whole(&self) -> bool {
        !matches!(self, Self::CutShort | Self::Unproven(_))
    }
}

pub struct Found {
    /// It must be sealed unless it is at rest.
    pub file: SegmentFile,
    pub contents: Contents,
    pub finding: Finding,
    /// A stamp from just before the last change that is known to be durable.
    pub sealed_version: Stamp,
}

impl Contents {
    pub fn of(segment: &Segment) -> Self {
        Self { length: segment.length, checks: segment.checks, holes: segment.holes }
    }

    /// Whether the bytes are the same.
    pub fn matches(self, other: Self) -> bool {
        (self.length, self.checks) == (other.length, other.checks)
    }
}

impl Expected {
    pub fn of(node: &Node, segment: &Segment, copy: Address) -> Self {
        Self {
            uid: node.uid,
            former: node.past.as_ref().map_or(node.uid, |past| past.was.uid),
            version: segment.version,
            contents: Contents::of(segment),
            flight: Flight::AtRest,
            is_flagged: node.flags.damaged,
            map: Map::OnDrive,
            ..Self::unknown(copy.index)
        }
    }

    /// For a file that no node names. Its slot decides, if it has one.
    pub fn unknown(index: u64) -> Self {
        let (contents, flight, map) = (Contents::default(), Flight::Created, Map::Known(None));
        Self { uid: 0, former: 0, index, version: 0, contents, flight, is_flagged: false, map }
    }

    fn is_of(&self, uid: Uid) -> bool {
        uid == self.uid || uid == self.former
    }

    fn entry(&self, disk: &dyn Disk) -> Result<Option<MapEntry>> {
        match self.map {
            Map::Known(entry) => Ok(entry),
            Map::OnDrive => match Table::on(disk).and_then(|table| table.entry(self.index)) {
                Err(error) if error.cause == Cause::Corrupt => Ok(None),
                other => other,
            },
        }
    }
}

impl Segments {
    /// `None` if no plain file is there, or it is another segment's.
    pub fn open(self: &Arc<Self>, expected: Expected) -> Result<Option<Found>> {
        let file = self.create(expected.index, expected.uid);
        let found = file.call(move |shared, io| {
            let Some(size) = io.find_data()? else { return Ok(None) };
            let slot = match Slot::read(io.disk, io.index) {
                Err(error) if error.is_io_failure() => {
                    io.home.drive.note(&error);
                    None
                }
                other => other?,
            };
            let examined = match slot {
                Some(slot) => with_slot(io, &expected, size, slot)?,
                None => without_slot(io, &expected, size)?,
            };
            let Some((mut book, finding)) = examined else { return Ok(None) };
            if let Finding::Unproven(why) = &finding {
                book.trust = Trust::Nothing(error!(BadBlock, "{why}"));
            }
            if !matches!(book.trust, Trust::Blocks) {
                (book.synced_edits, book.retiring) = (book.edits, None);
            }
            (book.slot.uid, book.is_suspect) = (expected.uid, expected.is_flagged);
            book.measure(size);
            book.has_surplus = matches!(finding, Finding::Surplus);
            let facts = (book.contents(), finding, book.slot.version);
            *shared.book.write() = book;
            Ok(Some(facts))
        })?;
        Ok(found.map(|(contents, finding, sealed_version)| Found {
            file,
            contents,
            finding,
            sealed_version,
        }))
    }
}

fn with_slot(
    io: Io,
    expected: &Expected,
    size: Size,
    slot: Slot,
) -> Result<Option<(Book, Finding)>> {
    let sealed = Contents { length: slot.sealed, checks: Checks::Total(slot.total), holes: 0 };
    let agrees = sealed.matches(expected.contents);
    let is_at_rest = expected.flight == Flight::AtRest;
    if agrees && is_at_rest && slot.intents.is_empty() {
        let finding = match size.length.cmp(&slot.sealed) {
            std::cmp::Ordering::Less => Finding::CutShort,
            std::cmp::Ordering::Equal => Finding::Sound,
            std::cmp::Ordering::Greater => Finding::Surplus,
        };
        return Ok(Some((Book::new(slot), finding)));
    }
    // An import gives a segment another uid, which the volume map knows.
    if is_at_rest
        && slot.uid != 0
        && !expected.is_of(slot.uid)
        && expected.entry(io.disk)?.is_none_or(|entry| !expected.is_of(entry.uid))
    {
        return Ok(None);
    }
    let is_newer = slot.version >= expected.version || expected.contents.checks == Checks::Pending;
    if is_at_rest && slot.intents.is_empty() && !is_newer && size.length <= slot.sealed {
        let why = "its drive has an older version of it than was written";
        return Ok(Some((Book::new(slot), Finding::Unproven(why.into()))));
    }
    take_in_flight(io, size, slot).map(Some)
}

fn take_in_flight(io: Io, size: Size, slot: Slot) -> Result<(Book, Finding)> {
    let (sealed, tail, intents) = (slot.sealed, slot.tail, slot.intents.clone());
    let cut = intents.iter().find(|range| range.end == OPEN_END);
    let least = cut.map_or(sealed, |range| sealed.min(range.start.saturating_mul(BLOCK)));
    let mut book = Book::new(slot);
    book.length = size.length.max(least);
    book.forget_beyond_end();
    if intents.is_empty() && book.length == sealed {
        return Ok((book, if size.length < sealed { Finding::CutShort } else { Finding::Sound }));
    }
    let mut ranges: Vec<Range<u64>> = intents.iter().collect();
    if book.length > sealed {
        // The part of the last block that was sealed is still held to its checksum.
        let (last, kept) = (sealed / BLOCK, sealed as usize % BLOCK_BYTES);
        let is_sound = sum(last, &book.look(io, last..last + 1)?.bytes[..kept]) == tail;
        ranges.push(last + u64::from(!is_sound)..OPEN_END);
    }
    ranges.sort_by_key(|range| range.start);
    let (mut taken, mut done) = (0, 0);
    for range in ranges {
        let range = range.start.max(done)..range.end.min(book.blocks());
        if !range.is_empty() {
            (taken, done) = (taken + range.end - range.start, range.end);
            book.retake(io, range, |_, _, _| {})?;
        }
    }
    book.total = book.total_of(io, 0..book.blocks())?;
    book.await_seal();
    book.retiring = Some((intents, book.edits));
    Ok((book, Finding::InFlight(taken)))
}

fn without_slot(io: Io, expected: &Expected, size: Size) -> Result<Option<(Book, Finding)>> {
    let is_format_1 = expected.contents.checks == Checks::Pending;
    let is_in_flight =
        expected.flight == Flight::Created || is_format_1 && expected.flight == Flight::Changing;
    let needs_proof = !is_in_flight;
    let entry = if is_format_1 && needs_proof { expected.entry(io.disk)? } else { None };
    // A segment that never moved has its uid for an index, which proves whose the file is.
    if !expected.is_of(expected.index) && entry.is_some_and(|entry| !expected.is_of(entry.uid)) {
        return Ok(None);
    }
    let old_digest =
        entry.filter(|entry| entry.version == expected.version).and_then(|entry| entry.digest);

    let mut book = Book::new(Slot::new(expected.uid));
    book.length = if needs_proof && !is_format_1 { expected.contents.length } else { size.length };
    let (mut digest, mut total, mut is_readable) = (Digest::default(), 0u64, true);
    book.retake(io, 0..book.blocks(), |offset, bytes, sums| {
        if old_digest.is_some() {
            digest.update(offset, bytes);
        }
        total = total.wrapping_add(super::sums::total(sums));
        is_readable &= !sums.contains(&UNREADABLE);
    })?;
    book.total = total;
    book.await_seal();

    let flaw = match (expected.contents.checks, old_digest) {
        _ if !needs_proof => None,
        _ if !is_readable => Some("part of it cannot be read"),
        (Checks::Pending, Some(old)) => {
            (old != digest.finish(book.length)).then_some("it fails its checksum")
        }
        (Checks::Pending, None) if expected.is_flagged => Some("it is flagged as damaged"),
        (Checks::Pending, None) => {
            (size.length < expected.contents.length).then_some("its segment file is cut short")
        }
        (checks, _) => (checks != Checks::Total(total))
            .then_some("it has lost its block checksums, and fails as a whole"),
    };
    let finding = match flaw {
        Some(why) => Finding::Unproven(why.into()),
        None if is_in_flight => Finding::InFlight(book.blocks()),
        None => Finding::Summed,
    };
    Ok(Some((book, finding)))
}

impl Book {
    fn await_seal(&mut self) {
        self.count_edit();
        (self.birth, self.is_recovered, self.durable_length) =
            (Birth::Made(Instant::now()), true, None);
    }

    /// Takes the checksums of these blocks from the drive, and leaves the total in doubt.
    /// `see` is shown each chunk, with its offset and its checksums.
    fn retake(
        &mut self,
        io: Io,
        blocks: Range<u64>,
        mut see: impl FnMut(u64, &[u8], &[u64]),
    ) -> Result<()> {
        let is_whole_file = blocks == (0..self.blocks());
        self.clear(io, blocks.clone())?;
        let (data, end) = (io.data()?, (blocks.end * BLOCK).min(self.length));
        let mut at = blocks.start * BLOCK;
        while at < end
            && let Some(start) = data.next_data(at)?.filter(|&start| start < end)
        {
            at = data.next_hole(start)?.clamp(start + 1, end).next_multiple_of(BLOCK);
            for chunk in chunks(&[(start / BLOCK * BLOCK, at)]) {
                if io.home.stopping.load(Relaxed) || io.home.drive.dismissal().is_some() {
                    fail!(Cancelled, "the check of a segment was cut short");
                }
                let read = self.look(io, blocks_of(chunk))?;
                see(read.first * BLOCK, &read.bytes, &read.found);
                (read.first..).zip(read.found).for_each(|(block, sum)| self.replace(block, 0, sum));
                if matches!(self.trust, Trust::Whole) || self.spill(io).is_err() && is_whole_file {
                    self.trust = Trust::Whole;
                    self.forget_waiting();
                }
            }
        }
        Ok(())
    }
}

impl SegmentFile {
    /// Takes the host file as it is, and makes its checksums anew. It must then be sealed.
    pub fn accept(&self) -> Result<Contents> {
        self.call(|shared, io| {
            let (mut book, size) = (shared.book.write(), io.data()?.size()?);
            (book.length, book.trust, book.is_trimmed) = (size.length, Trust::Blocks, false);
            book.forget_beyond_end();
            let blocks = 0..book.blocks();
            book.retake(io, blocks.clone(), |_, _, _| {})?;
            if matches!(book.trust, Trust::Whole) {
                fail!(NoSpace, "its drive has no room for its checksums");
            }
            book.total = book.total_of(io, blocks)?;
            book.measure(size);
            book.await_seal();
            Ok(book.contents())
        })
    }

    /// Cuts off what the host file has past the segment's end, for good.
    pub fn trim(&self) -> Result<()> {
        self.call(|shared, io| {
            shared.book.write().trim(io)?;
            let data = io.data()?;
            shared.syncing(io.disk, || data.sync())?;
            shared.book.write().has_surplus = false;
            Ok(())
        })
    }

    /// Whether it needs that. It never waits.
    pub fn has_surplus(&self) -> bool {
        self.0.book.try_read().is_some_and(|book| book.has_surplus)
    }
}
