//! Loading many files. One thread fills a batch while another syncs and installs the one before.

use std::sync::mpsc::{SyncSender, sync_channel};
use std::time::{Duration, Instant};

use super::load::{Destination, Filled, fill, land};
use crate::backup::folder::library::{Holding, Library};
use crate::backup::format::catalog::Data;
use crate::backup::format::unit::Reader;
use crate::disk::conveyor::{Conveyor, Done};
use crate::files::scratch::Scratch;
use crate::model::Uid;
use crate::model::error::{Cause, Error, Result, error};
use crate::model::size::Records;
use crate::os::files::CHUNK;
use crate::segments::Applied;
use crate::site::call::Call;
use crate::site::state::State;

const BATCH_FILES: usize = 8192;
/// What a crash can cost.
const BATCH_TIME: Duration = Duration::from_secs(1);

/// With less room than this, a drive is written one file at a time. Its figures leave out what waits
/// on the conveyor, which may be several mebibytes.
const AMPLE_ROOM: Records = Records(16 << 10);

/// A small file that has passed its checksum, and that its drive is to write.
struct Small<'a, T> {
    target: T,
    holding: Holding,
    to: Destination,
    scratch: Scratch<'a>,
}

/// Keeps a load to its rate, and shows how far it is.
pub struct Meter<'a> {
    call: &'a Call<'a>,
    began: Instant,
    bytes: u64,
    pub total_bytes: u64,
    /// Bytes a second.
    pub rate: Option<u64>,
}

impl Meter<'_> {
    fn count(&mut self, length: u64) -> Result<()> {
        loop {
            self.call.progress("bytes", self.bytes, self.total_bytes)?;
            let due = self.rate.map_or(0.0, |rate| self.bytes as f64 / rate as f64);
            let Some(early) = Duration::from_secs_f64(due).checked_sub(self.began.elapsed()) else {
                self.bytes += length;
                return Ok(());
            };
            std::thread::sleep(early.min(Duration::from_millis(100)));
        }
    }
}

/// Keeps the unit open that was last read.
struct Readers<'a>(&'a Library, Option<(usize, Reader<'a>)>);

impl<'a> Readers<'a> {
    fn of(&mut self, unit: usize) -> Result<&mut Reader<'a>> {
        let reader = match self.1.take() {
            Some((open, reader)) if open == unit => reader,
            _ => self.0.units[unit].reader()?,
        };
        Ok(&mut self.1.insert((unit, reader)).1)
    }
}

pub struct Loader<'a, T> {
    call: &'a Call<'a>,
    readers: Readers<'a>,
    pub meter: Meter<'a>,
    writing: Conveyor<Small<'a, T>, Applied>,
    unwritten: Vec<(T, Error)>,
    batch: Vec<Filled<'a, T>>,
    batch_began: Instant,
    lander: SyncSender<Vec<Filled<'a, T>>>,
}

impl<'a, T: Send> Loader<'a, T> {
    /// Runs `feed`, and lands all that it loads, even if it then fails. Gives the files that
    /// [`Self::load`] took, and that no PV would then have.
    pub fn run(
        call: &'a Call<'a>,
        library: &'a Library,
        mut claim: impl FnMut(&mut State, &T, &Data) -> Option<Uid> + Send,
        feed: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<Vec<(T, Error)>> {
        let (site, (lander, batches)) = (&**call.site, sync_channel(0));
        let mut loader = Self {
            call,
            readers: Readers(library, None),
            meter: Meter { call, began: Instant::now(), bytes: 0, total_bytes: 0, rate: None },
            writing: Conveyor::new(),
            unwritten: Vec::new(),
            batch: Vec::new(),
            batch_began: Instant::now(),
            lander,
        };
        std::thread::scope(|scope| {
            let landing = scope.spawn(move || {
                batches.into_iter().try_for_each(|batch| land(site, batch, true, &mut claim))
            });
            let fed = feed(&mut loader).and(loader.hand_over());
            let unwritten = std::mem::take(&mut loader.unwritten);
            drop(loader);
            let landed = landing.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
            landed.and(fed).map(|()| unwritten)
        })
    }

    fn hand_over(&mut self) -> Result<()> {
        let collected = self.finish_writing();
        self.batch_began = Instant::now();
        let batch = std::mem::take(&mut self.batch);
        let sent = self.lander.send(batch);
        collected.and(sent.map_err(|_| error!(Cancelled, "files could not be installed")))
    }

    fn finish_writing(&mut self) -> Result<()> {
        let written = self.writing.drain();
        self.collect(written)
    }

    /// `Cancelled` ends the job. Any other failure is this file's alone.
    pub fn load(&mut self, target: T, &holding: &Holding, to: Destination) -> Result<()> {
        let (site, data, reader) = (self.call.site, holding.data, self.readers.of(holding.unit)?);
        self.meter.count(0)?;
        if !data.sparse && (1..=CHUNK as u64).contains(&data.length) {
            let (extents, mut bytes) = (reader.open(&data)?, Vec::new());
            reader.read(&data, &extents, |_, chunk| {
                bytes.extend_from_slice(chunk);
                self.meter.count(data.length)
            })?;
            let scratch = to.scratch(site, data.length, &[])?;
            let (pv, parcel) = (scratch.backing.pv.clone(), scratch.backing.file.filling(bytes));
            let written =
                self.writing.push(Small { target, holding, to, scratch }, 0, Some(parcel));
            self.collect(written)?;
            if pv.space.free() < AMPLE_ROOM {
                self.finish_writing()?;
                // A drive that does not answer fails its next write too.
                let _ = pv.refresh();
            }
        } else {
            let scratch = fill(site, reader, &data, to, |length| self.meter.count(length))?;
            self.batch.push(Filled { target, data, scratch });
        }
        if self.batch.len() >= BATCH_FILES || self.batch_began.elapsed() >= BATCH_TIME {
            self.hand_over()?;
        }
        Ok(())
    }

    /// Adds small files to the batch. One that its drive has not written is copied as a large one is.
    fn collect(&mut self, written: Done<Small<'a, T>, Applied>) -> Result<()> {
        let mut left = Vec::new();
        for (Small { target, holding, to, mut scratch }, applied) in written {
            match applied.map(|applied| scratch.accept(applied)) {
                Some(Ok(())) => self.batch.push(Filled { target, data: holding.data, scratch }),
                _ => left.push((target, holding, to)),
            }
        }
        for (target, Holding { unit, data }, to) in left {
            let again = |reader| fill(self.call.site, reader, &data, to, |_| self.meter.count(0));
            match self.readers.of(unit).and_then(again) {
                Ok(scratch) => self.batch.push(Filled { target, data, scratch }),
                Err(error) if error.cause == Cause::Cancelled => return Err(error),
                Err(error) => self.unwritten.push((target, error)),
            }
        }
        Ok(())
    }
}
