//! The byte stream of an archive, plain or as zstd frames that can each be read alone.

use std::fs::File;
use std::io::{self, Read, Write};
use std::os::unix::fs::FileExt;

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::Xxh3;

use crate::os::raw;

/// The most that one frame holds before compression.
const FRAME: usize = 1 << 20;
const WRITEBACK_STEP: u64 = 8 << 20;

/// A place in the stream: `skip` bytes into the frame that begins at `offset` in the file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Position {
    pub offset: u64,
    pub skip: u32,
}

pub struct Writer<'a> {
    file: &'a File,
    frame: Vec<u8>,
    compressor: Option<zstd::bulk::Compressor<'static>>,
    length: u64,
    pushed: u64,
    checksum: Xxh3,
}

impl<'a> Writer<'a> {
    pub fn new(file: &'a File, compressed: bool) -> io::Result<Self> {
        let compressor = compressed.then(|| zstd::bulk::Compressor::new(0)).transpose()?;
        let frame = Vec::with_capacity(FRAME);
        Ok(Self { file, frame, compressor, length: 0, pushed: 0, checksum: Xxh3::new() })
    }

    pub fn position(&self) -> Position {
        Position { offset: self.length, skip: self.frame.len() as u32 }
    }

    /// The length and the checksum of what is in the file.
    pub fn finish(mut self) -> io::Result<(u64, u64)> {
        self.flush().map(|()| (self.length, self.checksum.digest()))
    }
}

impl Write for Writer<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let taken = bytes.len().min(FRAME - self.frame.len());
        self.frame.extend_from_slice(&bytes[..taken]);
        if self.frame.len() == FRAME {
            self.flush()?;
        }
        Ok(taken)
    }

    fn flush(&mut self) -> io::Result<()> {
        let packed = self.compressor.as_mut().map(|zstd| zstd.compress(&self.frame)).transpose()?;
        let bytes = packed.as_ref().unwrap_or(&self.frame);
        self.file.write_all_at(bytes, self.length)?;
        self.checksum.update(bytes);
        self.length += bytes.len() as u64;
        self.frame.clear();
        if self.length - self.pushed >= WRITEBACK_STEP {
            raw::start_writeback(self.file, self.pushed, self.length - self.pushed);
            self.pushed = self.length;
        }
        Ok(())
    }
}

/// Keeps the frame that it last read, since neighbouring files share one.
pub struct Reader<'a> {
    file: &'a File,
    compressed: bool,
    frame: Vec<u8>,
    /// Where `frame` begins and ends in the file.
    span: Option<(u64, u64)>,
    at: Position,
}

impl<'a> Reader<'a> {
    pub fn new(file: &'a File, compressed: bool) -> Self {
        Self { file, compressed, frame: Vec::new(), span: None, at: Position::default() }
    }

    pub fn seek(&mut self, position: Position) {
        self.at = position;
    }

    /// Reads the frame at `offset`, and returns where the next begins.
    fn fetch(&mut self, offset: u64) -> io::Result<u64> {
        if let Some((_, end)) = self.span.filter(|span| span.0 == offset) {
            return Ok(end);
        }
        self.span = None;
        let limit = if self.compressed { zstd::zstd_safe::compress_bound(FRAME) } else { FRAME };
        self.frame.resize(limit, 0);
        let mut length = crate::os::files::read_fully(self.file, &mut self.frame, offset)
            .map_err(|error| io::Error::other(error.message))?;
        self.frame.truncate(length);
        if self.compressed {
            length = zstd::zstd_safe::find_frame_compressed_size(&self.frame)
                .map_err(|_| io::Error::other("a compressed frame is damaged or cut short"))?;
            self.frame = zstd::bulk::decompress(&self.frame[..length], FRAME)?;
        }
        let end = offset.saturating_add(length as u64);
        self.span = Some((offset, end));
        Ok(end)
    }
}

impl Read for Reader<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let end = self.fetch(self.at.offset)?;
        let Some(rest @ [_, ..]) = self.frame.get(self.at.skip as usize..) else {
            return Err(io::Error::other("the archive is cut short"));
        };
        let length = rest.len().min(buffer.len());
        buffer[..length].copy_from_slice(&rest[..length]);
        self.at.skip += length as u32;
        if length == rest.len() {
            self.at = Position { offset: end, skip: 0 };
        }
        Ok(length)
    }
}
