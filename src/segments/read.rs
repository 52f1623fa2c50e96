//! Reading. Each block that comes from a drive is compared with its checksum.

use std::ops::Range;

use super::book::{Book, Trust};
use super::handles::Io;
use super::sums::{BLOCK, BLOCK_BYTES, UNREADABLE, blocks_of, sums, total};
use super::{Contents, Edit, SegmentFile, Segments, segment_path};
use crate::disk::conveyor::Parcel;
use crate::disk::interface::{Access, Disk};
use crate::model::error::{Cause, Error, Result, error};
use crate::model::node::Checks;
use crate::os::files::CHUNK;

/// Stretches of a file, each as its start and its end, in order and on block boundaries.
pub type Extents = Vec<(u64, u64)>;

/// Whole blocks as the drive has them.
pub(super) struct Blocks {
    pub first: u64,
    /// Zeros stand for what could not be read.
    pub bytes: Vec<u8>,
    /// The checksums of those bytes.
    pub found: Vec<u64>,
}

/// Blocks as they are, the checksums that they should have, and what is wrong with the first that fails.
type Judged = (Blocks, Vec<u64>, Option<Error>);

/// What reading a whole file has shown.
#[derive(Default)]
pub struct Scan {
    /// The sum of the checksums that the bytes have.
    pub total: u64,
    /// What was wrong with the first block that failed.
    pub flaw: Option<Error>,
}

impl Scan {
    /// What is wrong with a file whose checksums should add up to `total`.
    pub fn verdict(&self, total: u64) -> Option<Error> {
        let lost = || {
            (self.total != total)
                .then(|| error!(BadBlock, "a block has been lost with its checksum"))
        };
        self.flaw.clone().or_else(lost)
    }
}

fn bad_block(block: u64) -> Error {
    error!(BadBlock, "the block at byte {} fails its checksum", block * BLOCK)
}

/// The chunks in which extents are read.
pub fn chunks(extents: &[(u64, u64)]) -> impl Iterator<Item = Range<u64>> {
    extents.iter().flat_map(|&(start, end)| {
        (start..end).step_by(CHUNK).map(move |at| at..end.min(at + CHUNK as u64))
    })
}

impl Book {
    fn fetch(&self, io: Io, blocks: Range<u64>) -> Result<Vec<u8>> {
        let (start, end) = (blocks.start * BLOCK, (blocks.end * BLOCK).min(self.length));
        let mut bytes = vec![0; end.saturating_sub(start) as usize];
        if !bytes.is_empty() {
            io.data()?.read_at(&mut bytes, start)?;
        }
        Ok(bytes)
    }

    /// Reads blocks without judging them, and goes round those that the drive cannot give.
    pub(super) fn look(&self, io: Io, blocks: Range<u64>) -> Result<Blocks> {
        let first = blocks.start;
        match self.fetch(io, blocks.clone()) {
            Ok(bytes) => return Ok(Blocks { first, found: sums(first, &bytes), bytes }),
            Err(error) if error.is_io_failure() => io.home.drive.note(&error),
            Err(error) => return Err(error),
        }
        let mut all = Blocks { first, bytes: Vec::new(), found: Vec::new() };
        for block in blocks.start..blocks.end.min(self.blocks()) {
            let length = (self.length - block * BLOCK).min(BLOCK) as usize;
            let bytes = self.fetch(io, block..block + 1).ok();
            all.found.extend(bytes.as_ref().map_or(vec![UNREADABLE], |bytes| sums(block, bytes)));
            all.bytes.extend(bytes.unwrap_or_else(|| vec![0; length]));
        }
        Ok(all)
    }

    /// The checksums that blocks should have, and what is wrong with the first that has not.
    fn judge(&self, io: Io, first: u64, found: &[u64]) -> Result<(Vec<u64>, Option<Error>)> {
        let wanted = match &self.trust {
            Trust::Blocks => self.sums(io, first..first + found.len() as u64)?,
            Trust::Whole => found.to_vec(),
            Trust::Nothing(why) => return Ok((vec![UNREADABLE; found.len()], Some(why.clone()))),
        };
        let is_bad = |&at: &usize| found[at] != wanted[at] || found[at] == UNREADABLE;
        let flaw = (0..found.len()).find(is_bad).map(|at| match (first + at as u64, found[at]) {
            (block, UNREADABLE) => {
                error!(BadBlock, "the block at byte {} cannot be read", block * BLOCK)
            }
            (block, _) => bad_block(block),
        });
        Ok((wanted, flaw))
    }

    /// The bytes of whole blocks, if all of them are right.
    pub(super) fn read_blocks(&self, io: Io, blocks: Range<u64>) -> Result<Vec<u8>> {
        let bytes = self.fetch(io, blocks.clone())?;
        self.judge(io, blocks.start, &sums(blocks.start, &bytes))?.1.map_or(Ok(bytes), Err)
    }

    /// Where the host has bytes, or a checksum says that it should.
    pub(super) fn next_data(&self, io: Io, offset: u64) -> Result<Option<u64>> {
        if offset >= self.length {
            return Ok(None);
        }
        if matches!(self.trust, Trust::Nothing(_)) {
            return Ok(Some(offset));
        }
        let hosted = io.data()?.next_data(offset)?.filter(|&start| start < self.length);
        let mut hole = offset / BLOCK..hosted.map_or(self.blocks(), |start| start / BLOCK);
        while !hole.is_empty() {
            if let Some(&(lost, _)) = self.next_page(io, &mut hole)?.first() {
                return Ok(Some(offset.max(lost * BLOCK)));
            }
        }
        Ok(hosted)
    }

    fn next_hole(&self, io: Io, mut offset: u64) -> Result<u64> {
        while offset < self.length && !matches!(self.trust, Trust::Nothing(_)) {
            let hole = io.data()?.next_hole(offset)?;
            if hole >= self.length {
                break;
            }
            if self.sums(io, blocks_of(hole..hole + 1))? == [0] {
                return Ok(hole);
            }
            offset = (hole + 1).next_multiple_of(BLOCK);
        }
        Ok(self.length)
    }

    fn extents(&self, io: Io) -> Result<Extents> {
        let (mut extents, mut at) = (Extents::new(), 0);
        while let Some(data) = self.next_data(io, at)? {
            let start = data / BLOCK * BLOCK;
            at = self.next_hole(io, data)?.max(data + 1).next_multiple_of(BLOCK).min(self.length);
            match extents.last_mut() {
                Some(last) if last.1 == start => last.1 = at,
                _ => extents.push((start, at)),
            }
        }
        Ok(extents)
    }
}

impl SegmentFile {
    /// Up to `length` bytes from `offset`, all of them right.
    pub fn read(&self, offset: u64, length: u64) -> Result<Vec<u8>> {
        self.call(move |shared, io| {
            let book = shared.book.read();
            let end = offset.saturating_add(length).min(book.length);
            if offset >= end {
                return Ok(Vec::new());
            }
            let read = book.read_blocks(io, blocks_of(offset..end));
            drop(book);
            if read.as_ref().is_err_and(|error| error.cause == Cause::BadBlock) {
                shared.book.write().is_suspect = true;
            }
            let mut bytes = read?;
            bytes.drain(..offset as usize % BLOCK_BYTES);
            bytes.truncate((end - offset) as usize);
            Ok(bytes)
        })
    }

    /// As `lseek` with `SEEK_DATA`, or else with `SEEK_HOLE`. A lost block is no hole.
    pub fn seek(&self, offset: u64, to_data: bool) -> Result<Option<u64>> {
        self.call(move |shared, io| {
            let book = shared.book.read();
            match to_data {
                _ if offset >= book.length => Ok(None),
                true => book.next_data(io, offset),
                false => book.next_hole(io, offset).map(Some),
            }
        })
    }

    /// The sum of the checksums that these blocks should have.
    pub fn total_of(&self, blocks: Range<u64>) -> Result<u64> {
        self.call(move |shared, io| shared.book.read().total_of(io, blocks))
    }

    /// The stretches that are not holes.
    pub fn extents(&self) -> Result<Extents> {
        let is_small_and_dense =
            |book: &Book| book.holes == 0 && (1..=CHUNK as u64).contains(&book.length);
        match self.0.book.try_read().filter(|book| is_small_and_dense(book)).map(|book| book.length)
        {
            Some(length) => Ok(vec![(0, length)]),
            None => self.call(|shared, io| shared.book.read().extents(io)),
        }
    }

    fn judging(&self, blocks: Range<u64>) -> impl FnOnce(&dyn Disk) -> Result<Judged> + use<> {
        let shared = self.0.clone();
        move |disk| {
            let (io, book) = (shared.io(disk), shared.book.read());
            let blocks = book.look(io, blocks)?;
            let (wanted, flaw) = book.judge(io, blocks.first, &blocks.found)?;
            flaw.iter().for_each(|flaw| io.home.drive.note(flaw));
            Ok((blocks, wanted, flaw))
        }
    }

    pub(super) fn judged(&self, blocks: Range<u64>) -> Result<Judged> {
        self.0.home.drive.call(self.judging(blocks))
    }

    /// Hands `sink` all that is not a hole, right or not, with the checksums that it should have.
    /// Meanwhile the drive reads on. The result tells whether it was right.
    pub fn scan(&self, mut sink: impl FnMut(u64, Vec<u8>, Vec<u64>) -> Result<()>) -> Result<Scan> {
        let (extents, mut scan) = (self.extents()?, Scan::default());
        let mut begun =
            chunks(&extents).map(|it| self.0.home.drive.begin_call(self.judging(blocks_of(it))));
        let mut next = begun.next();
        while let Some(wait) = next {
            let (blocks, wanted, flaw) = wait()?;
            next = begun.next();
            scan.total = scan.total.wrapping_add(total(&blocks.found));
            scan.flaw = scan.flaw.or(flaw);
            sink(blocks.first * BLOCK, blocks.bytes, wanted)?;
        }
        Ok(scan)
    }

    /// Has the next read come from the disk, and not from the host's cache.
    pub fn forget_cache(&self) -> Result<()> {
        self.call(|_, io| io.data().map(|data| data.forget_cache()))
    }

    /// Hands `change` the edits that give an empty file this one's bytes and checksums, so that a bad
    /// block stays bad. Tells what is wrong with the first such block.
    pub fn copy_to(&self, mut change: impl FnMut(Edit) -> Result<()>) -> Result<Option<Error>> {
        let (length, total) = self.summary()?;
        let scan = self.scan(|offset, bytes, sums| {
            change(Edit::Carry { offset, bytes: bytes.into(), sums: sums.into() })
        })?;
        change(Edit::Conclude { length, total })?;
        // Blocks that were written meanwhile do not add up to the total from before.
        Ok(if self.summary()? == (length, total) { scan.verdict(total) } else { scan.flaw })
    }
}

impl Segments {
    /// Reads all of a small file that has no holes, and gives it if it is exactly what `contents` says.
    pub fn small_read(&self, index: u64, contents: Contents) -> Option<Parcel<Option<Vec<u8>>>> {
        let read = move |disk: &dyn Disk| {
            let opened = disk.open(&segment_path(index), Access::Read)?;
            let Some((file, _)) = opened.filter(|(_, size)| size.length == contents.length) else {
                return Ok(None);
            };
            let mut bytes = vec![0; contents.length as usize];
            file.read_at(&mut bytes, 0)?;
            let found = Checks::Total(total(&sums(0, &bytes)));
            Ok((found == contents.checks).then_some(bytes))
        };
        let is_small = contents.length <= CHUNK as u64 && contents.holes == 0;
        is_small.then(|| Parcel::new(&self.drive, contents.length, read))
    }
}
