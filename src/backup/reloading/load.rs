//! Copying files out of units onto PVs.
//!
//! A file is scratch until it has passed its checksum and is durable, so no segment ever shows
//! part of its bytes. One thread fills a batch while another syncs and installs the one before.

use std::sync::mpsc::{SyncSender, sync_channel};
use std::time::{Duration, Instant};

use crate::backup::folder::library::{Holding, Library};
use crate::backup::format::catalog::Data;
use crate::backup::format::pax;
use crate::backup::format::unit::Reader;
use crate::segments::Edit;

use crate::files::scratch::Scratch;
use crate::hierarchy::loss;
use crate::model::error::{Result, error};
use crate::model::size::Records;
use crate::model::{Key, Uid};
use crate::site::Site;
use crate::site::call::Call;
use crate::site::state::State;

const BATCH_FILES: usize = 8192;
/// What a crash can cost.
const BATCH_TIME: Duration = Duration::from_secs(1);

/// Where a file is to go.
#[derive(Clone, Copy)]
pub struct Destination {
    pub lv: Key,
    /// The PV whose usage counts it already.
    pub home: Option<Key>,
}

pub struct Filled<'a, T> {
    pub target: T,
    pub data: Data,
    pub scratch: Scratch<'a>,
}

/// Copies one file. `go_on` is told the size of each chunk.
pub fn fill<'a>(
    site: &'a Site,
    reader: &mut Reader,
    data: &Data,
    to: Destination,
    mut go_on: impl FnMut(u64) -> Result<()>,
) -> Result<Scratch<'a>> {
    let mut avoid = Vec::new();
    loop {
        let extents = reader.open(data)?;
        let stored = Records::for_length(pax::total(&extents));
        let home = to.home.filter(|home| !avoid.contains(home));
        let mut scratch = match home.and_then(|home| Scratch::at_home(site, home, stored)) {
            Some(scratch) => scratch,
            None => Scratch::new(site, to.lv, stored, &avoid)?,
        };
        let mut copied = reader.read(data, &extents, |offset, chunk| {
            scratch.change(Edit::Write { offset, bytes: chunk.to_vec().into() })?;
            go_on(chunk.len() as u64)
        });
        if copied.is_ok() && scratch.contents.length != data.length {
            copied = scratch.change(Edit::SetLength(data.length));
        }
        scratch.backing.file.rest();
        match copied {
            Err(error) if error.is_lack_of_room() || error.is_io_failure() => {
                avoid.push(scratch.backing.pv.key)
            }
            other => return other.map(|()| scratch),
        }
    }
}

/// Makes files durable, and gives each to the segment that `claim` names for it, if any.
/// Without `show` the mount's caches are left alone, as they must be while serving the mount.
pub fn land<T>(
    site: &Site,
    mut batch: Vec<Filled<T>>,
    show: bool,
    claim: &mut impl FnMut(&mut State, &T, &Data) -> Option<Uid>,
) -> Result<()> {
    Scratch::sync_all(batch.iter().map(|filled| &filled.scratch))?;
    // A scratch file is dropped outside the lock, which dropping it may take.
    for filled in batch.chunks_mut(256) {
        let mut slice = |state: &mut State| {
            for Filled { target, data, scratch } in filled.iter_mut() {
                if let Some(uid) = claim(state, target, data) {
                    scratch.install(state, uid)?;
                    loss::withdraw_request(state, uid)?;
                }
            }
            Ok(())
        };
        if show { site.stage(slice)? } else { slice(&mut site.state())? }
    }
    site.commit()
}

pub struct Loader<'a, T> {
    call: &'a Call<'a>,
    library: &'a Library,
    reader: Option<(usize, Reader<'a>)>,
    batch: Vec<Filled<'a, T>>,

    batch_began: Instant,
    lander: SyncSender<Vec<Filled<'a, T>>>,
    began: Instant,
    bytes: u64,
    /// For the progress bar.
    pub total_bytes: u64,
    /// Bytes a second.
    pub rate: Option<u64>,
}

impl<'a, T: Send> Loader<'a, T> {
    /// Runs `feed`, and lands all that it loads, even if it then fails.
    pub fn run(
        call: &'a Call<'a>,
        library: &'a Library,
        mut claim: impl FnMut(&mut State, &T, &Data) -> Option<Uid> + Send,
        feed: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<()> {
        let (site, (lander, batches)) = (&**call.site, sync_channel(0));
        let mut loader = Self {
            call,
            library,
            reader: None,
            batch: Vec::new(),
            batch_began: Instant::now(),
            lander,
            began: Instant::now(),
            bytes: 0,
            total_bytes: 0,
            rate: None,
        };
        std::thread::scope(|scope| {
            let landing = scope.spawn(move || {
                batches.into_iter().try_for_each(|batch| land(site, batch, true, &mut claim))
            });
            let fed = feed(&mut loader).and(loader.hand_over());
            drop(loader);
            landing.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)).and(fed)
        })
    }

    fn hand_over(&mut self) -> Result<()> {
        self.batch_began = Instant::now();
        let batch = std::mem::take(&mut self.batch);
        self.lander.send(batch).map_err(|_| error!(Cancelled, "files could not be installed"))
    }

    /// `Cancelled` ends the job. Any other failure is this file's alone.
    pub fn load(&mut self, target: T, holding: &Holding, to: Destination) -> Result<()> {
        let Self { call, reader, bytes, began, total_bytes, rate, .. } = self;
        let reader = match reader {
            Some((unit, reader)) if *unit == holding.unit => reader,
            _ => &mut reader.insert((holding.unit, self.library.units[holding.unit].reader()?)).1,
        };
        let mut go_on = |length| loop {
            call.progress("bytes", *bytes, *total_bytes)?;
            let due = Duration::from_secs_f64(rate.map_or(0.0, |rate| *bytes as f64 / rate as f64));
            match due.checked_sub(began.elapsed()) {
                Some(early) => std::thread::sleep(early.min(Duration::from_millis(100))),
                None => {
                    *bytes += length;
                    return Ok(());
                }
            }
        };
        go_on(0)?;
        let scratch = fill(call.site, reader, &holding.data, to, go_on)?;
        self.batch.push(Filled { target, data: holding.data, scratch });
        if self.batch.len() >= BATCH_FILES || self.batch_began.elapsed() >= BATCH_TIME {
            self.hand_over()?;
        }
        Ok(())
    }
}
