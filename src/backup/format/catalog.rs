//! A unit's catalog: checksummed blocks, each a list of one kind of item.
//!
//! Every block is a zstd skippable frame, so that it can follow a compressed archive unseen. The
//! last block has a fixed size and says where the catalog and its summary begin. So a catalog is
//! found from the end of a file, whether that is the unit or the copy beside it.

use std::fs::File;
use std::os::unix::fs::FileExt;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use super::archive::Position;
use crate::model::error::{Result, error, fail};
use crate::model::{Stamp, Uid};
use crate::store::rows::{NodeRow, RecordRow};

const MAGIC: u32 = 0x184d_2a5a;
/// The magic number, the frame's length, the kind, the payload's checksum and the header's own.
const HEADER: usize = 4 + 4 + 1 + 8 + 8;
const FOOTER: u64 = HEADER as u64 + 16;
const BLOCK: usize = 256 << 10;
/// A block ends with the item that fills it, and a row can be as large as SQLite lets it be.
const MAX_BLOCK: usize = 17 << 20;
const SUMMARY: u8 = b'S';
const END: u8 = b'E';

/// What a catalog lists. The stored form is positional, and the kinds are stored.
pub trait Item: Serialize + DeserializeOwned {
    const KIND: u8;
}

/// Where an archive has one version of a segment's bytes.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Data {
    pub uid: Uid,
    pub version: Stamp,
    pub length: u64,
    pub at: Position,
    /// The bytes begin with a map of the stretches that are not holes.
    pub sparse: bool,
    /// It was being written while it was read.
    pub torn: bool,
    pub digest: i64,
}

/// A segment that the next unit must dump, changed or not.
#[derive(Serialize, Deserialize)]
pub struct Owed(pub Uid);

impl Item for NodeRow {
    const KIND: u8 = b'N';
}
impl Item for RecordRow {
    const KIND: u8 = b'R';
}
impl Item for Data {
    const KIND: u8 = b'D';
}
impl Item for Owed {
    const KIND: u8 = b'O';
}

pub struct Writer<'a> {
    file: &'a File,
    length: u64,
    pending: std::collections::BTreeMap<u8, Vec<u8>>,
}

impl<'a> Writer<'a> {
    pub fn new(file: &'a File) -> Self {
        Self { file, length: 0, pending: Default::default() }
    }

    pub fn add<T: Item>(&mut self, item: &T) -> Result<()> {
        let pending = self.pending.entry(T::KIND).or_default();
        *pending = postcard::to_extend(item, std::mem::take(pending))
            .expect("an item holds only plain data");
        if pending.len() < BLOCK {
            return Ok(());
        }
        let items = std::mem::take(pending);
        self.packed_block(T::KIND, &items)
    }

    pub(super) fn packed_block(&mut self, kind: u8, bytes: &[u8]) -> Result<()> {
        self.block(kind, &zstd::bulk::compress(bytes, 1)?)
    }

    fn block(&mut self, kind: u8, payload: &[u8]) -> Result<()> {
        let length = (HEADER - 8 + payload.len()) as u32;
        let mut bytes = [MAGIC.to_le_bytes(), length.to_le_bytes()].concat();
        bytes.push(kind);
        bytes.extend(xxh3_64(payload).to_le_bytes());
        bytes.extend(xxh3_64(&bytes).to_le_bytes());
        bytes.extend(payload);
        self.file.write_all_at(&bytes, self.length)?;
        self.length += bytes.len() as u64;
        Ok(())
    }

    /// Returns the catalog's length.
    pub fn finish(mut self, summary: &[u8]) -> Result<u64> {
        for (kind, items) in std::mem::take(&mut self.pending) {
            self.packed_block(kind, &items)?;
        }
        let summary_at = self.length;
        self.packed_block(SUMMARY, summary)?;
        let length = self.length + FOOTER;
        self.block(END, &[length.to_le_bytes(), summary_at.to_le_bytes()].concat())?;
        Ok(length)
    }
}

/// One copy of a catalog.
pub struct Copy {
    file: std::sync::Arc<File>,
    /// Where it begins in the file.
    pub start: u64,
    summary_at: u64,
}

struct Header {
    kind: u8,
    length: usize,
    checksum: u64,
}

fn number(bytes: &[u8]) -> u64 {
    bytes.iter().rev().fold(0, |number, &byte| number << 8 | u64::from(byte))
}

fn unpack(payload: &[u8]) -> Result<Vec<u8>> {
    zstd::bulk::decompress(payload, MAX_BLOCK).map_err(|_| malformed())
}

fn malformed() -> crate::model::error::Error {
    error!(Corrupt, "its catalog is damaged")
}

impl Copy {
    /// Finds the catalog at the end of a file.
    pub fn find(file: std::sync::Arc<File>) -> Result<Self> {
        let size = file.metadata()?.len();
        let footer = Self { file, start: size.saturating_sub(FOOTER), summary_at: 0 };
        let payload = footer.payload(0, END).unwrap_or_default();
        match payload.split_at_checked(8).map(|(length, summary)| (number(length), number(summary)))
        {
            Some((length, summary_at)) if length <= size && summary_at < length => {
                Ok(Self { start: size - length, summary_at, ..footer })
            }
            _ => fail!(
                Corrupt,
                "it does not end with a catalog, so it is cut short or is not a ringvol dump"
            ),
        }
    }

    fn header(&self, at: u64) -> Result<Header> {
        let mut bytes = [0; HEADER];
        self.file.read_exact_at(&mut bytes, self.start + at).map_err(|_| malformed())?;
        let length = (number(&bytes[4..8]) as usize).wrapping_sub(HEADER - 8);
        if number(&bytes[17..]) != xxh3_64(&bytes[..17]) || length > MAX_BLOCK {
            return Err(malformed());
        }
        Ok(Header { kind: bytes[8], length, checksum: number(&bytes[9..17]) })
    }

    fn payload(&self, at: u64, kind: u8) -> Result<Vec<u8>> {
        let header = self.header(at)?;
        let mut bytes = vec![0; header.length];
        let read = self.file.read_exact_at(&mut bytes, self.start + at + HEADER as u64);
        let is_sound = read.is_ok() && header.kind == kind && xxh3_64(&bytes) == header.checksum;
        is_sound.then_some(bytes).ok_or_else(malformed)
    }

    pub fn summary(&self) -> Result<Vec<u8>> {
        unpack(&self.payload(self.summary_at, SUMMARY)?)
    }

    /// Checks every block.
    pub fn verify(&self) -> Result<()> {
        let mut at = 0;
        while at <= self.summary_at {
            at += (HEADER + self.payload(at, self.header(at)?.kind)?.len()) as u64;
        }
        Ok(())
    }
}

/// Visits the items of one kind, taking each block from whichever copy has it sound.
/// Tells whether every block was read.
pub fn each<T: Item>(copies: &[Copy], mut visit: impl FnMut(T) -> Result<()>) -> Result<bool> {
    let (mut at, mut is_whole) = (0, true);
    while copies.first().is_some_and(|copy| at < copy.summary_at) {
        let Some(header) = copies.iter().find_map(|copy| copy.header(at).ok()) else {
            return Ok(false);
        };
        if header.kind == T::KIND {
            let items =
                copies.iter().find_map(|copy| unpack(&copy.payload(at, T::KIND).ok()?).ok());
            let mut rest = items.as_deref().unwrap_or_default();
            while let Ok((item, after)) = postcard::take_from_bytes(rest) {
                visit(item)?;
                rest = after;
            }
            is_whole &= items.is_some() && rest.is_empty();
        }
        at += (HEADER + header.length) as u64;
    }
    Ok(is_whole)
}
