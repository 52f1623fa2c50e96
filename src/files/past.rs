//! Reading a file as it was.
//!
//! Each run of blocks comes from the first node of the file's line that has it. Nothing is locked
//! meanwhile: a node's block changes only after the line has come to lead elsewhere for it, so a
//! read that finds the line as it was before has the right bytes.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use parking_lot::Mutex;

use super::handle::Handle;
use super::pour::Spring;
use crate::model::error::{Cause, Error, Result, error, fail};
use crate::model::node::{Checks, Node};
use crate::model::size::RECORD;
use crate::model::{Stamp, Uid};
use crate::segments::{Contents, Extents, block_sum};
use crate::site::Site;
use crate::site::state::State;
use crate::store::live::Version;
use crate::store::snapshots::Viewpoint;

/// The most blocks whose checksums are added up in one step.
const SUMMED_AT_ONCE: u64 = 1 << 16;

pub struct PastFile {
    site: Arc<Site>,
    uid: Uid,
    /// With none, `uid` is a carrier.
    at: Option<Viewpoint>,
    /// The node that was last read.
    pinned: Mutex<Option<Arc<Handle>>>,
    is_proved: AtomicBool,
}

/// Where the blocks up to `end` are.
struct Run {
    source: (Uid, Stamp),
    end: u64,
}

fn incomplete() -> Error {
    error!(BadBlock, "some of the bytes that it had then are lost"; "try another snapshot, or a dump")
}

impl PastFile {
    pub fn new(site: &Arc<Site>, uid: Uid, at: Option<Viewpoint>) -> Self {
        Self { site: site.clone(), uid, at, pinned: Mutex::default(), is_proved: false.into() }
    }

    fn version(&self, state: &State) -> Result<Version> {
        let Some(at) = self.at else { return state.node(self.uid).map(Version) };
        if state.view_before(at.master, at.stamp + 1)? != at.stamp {
            fail!(Os(libc::ESTALE), "its snapshot has been deleted");
        }
        state
            .version_at(self.uid, at)?
            .ok_or_else(|| error!(NotFound, "it has changed, and could not be kept"))
    }

    /// The node as it was.
    pub fn node(&self) -> Result<Arc<Node>> {
        Ok(self.version(&self.site.state())?.was().clone())
    }

    fn run(&self, blocks: &Range<u64>) -> Result<Run> {
        let (state, mut end) = (self.site.state(), blocks.end);
        for node in state.line(&self.version(&state)?.0)? {
            let Some(past) = &node.past else { return Ok(Run { source: (node.uid, 0), end }) };
            match past.held.split_at(blocks.start).1.first() {
                Some(run) if run.start <= blocks.start => {
                    return Ok(Run { source: (node.uid, past.handed), end: end.min(run.end) });
                }
                next => end = next.map_or(end, |run| end.min(run.start)),
            }
        }
        Err(incomplete())
    }

    fn pin(&self, uid: Uid) -> Result<Arc<Handle>> {
        let pinned = self.pinned.lock().take().filter(|handle| handle.uid == uid);
        pinned.map_or_else(|| Handle::pin(&self.site, uid).map(Arc::new), Ok)
    }

    /// Runs `work` on the first run of these blocks. Also tells where that ends.
    fn on_run<T>(
        &self,
        blocks: Range<u64>,
        work: impl Fn(&Handle, Range<u64>) -> Result<T>,
    ) -> Result<(T, u64)> {
        loop {
            let run = self.run(&blocks)?;
            let result = self.pin(run.source.0).and_then(|handle| {
                let value = work(&handle, blocks.start..run.end)?;
                let _replaced = self.pinned.lock().replace(handle);
                Ok(value)
            });
            let now = self.run(&blocks)?;
            if now.source == run.source && now.end >= run.end {
                return result.map(|value| (value, run.end));
            }
        }
    }

    /// Each node checks its own blocks. This checks that together they are the file that was.
    pub fn prove(&self) -> Result<()> {
        if self.is_proved.load(Relaxed) {
            return Ok(());
        }
        let state = self.site.state();
        let whole = state.line(&self.version(&state)?.0)?.pop().filter(|it| it.length() > 0);
        drop(state);
        // This waits for an edit that belongs in the snapshot, and has the file bear its node out.
        let glance = |handle: Handle| handle.reach().and_then(|()| handle.glance());
        match whole.map(|whole| Handle::pin(&self.site, whole.uid).and_then(glance)) {
            Some(Err(error)) if error.cause != Cause::NotFound => return Err(error),
            _ => {}
        }
        let state = self.site.state();
        let version = self.version(&state)?;
        let (line, was) = (state.line(&version.0)?, Contents::of(version.was().as_segment()?));
        drop(state);
        let is_one_file = line.split_last().is_some_and(|(whole, others)| {
            whole.segment().is_some_and(|it| Contents::of(it).matches(was))
                && others.iter().all(|it| it.records().0 == 0)
        });
        if let (Checks::Total(total), false) = (was.checks, is_one_file)
            && self.total(was.length)? != total
        {
            return Err(incomplete());
        }
        self.is_proved.store(true, Relaxed);
        Ok(())
    }

    fn total(&self, length: u64) -> Result<u64> {
        let (mut at, whole) = (0, length / RECORD);
        // Its source may have more in the last block than it had.
        let mut total = block_sum(whole, &self.read_span(whole * RECORD..length)?);
        while at < whole {
            let (sum, end) = self.on_run(at..whole.min(at + SUMMED_AT_ONCE), Handle::total_of)?;
            (total, at) = (total.wrapping_add(sum), end);
        }
        Ok(total)
    }

    fn read_span(&self, span: Range<u64>) -> Result<Vec<u8>> {
        let (mut bytes, mut at) = (Vec::new(), span.start);
        while at < span.end {
            let read = |handle: &Handle, run: Range<u64>| {
                handle.read(at, span.end.min(run.end * RECORD) - at)
            };
            let (part, end) = self.on_run(at / RECORD..span.end.div_ceil(RECORD), read)?;
            at = span.end.min(end * RECORD);
            bytes.extend(part);
            // If that was too little, the proof fails.
            bytes.resize((at - span.start) as usize, 0);
        }
        Ok(bytes)
    }

    pub fn read(&self, offset: u64, length: u64) -> Result<Vec<u8>> {
        self.prove()?;
        self.read_span(offset..offset.saturating_add(length).min(self.node()?.length()))
    }

    /// As `lseek` with `SEEK_DATA`, or else with `SEEK_HOLE`.
    pub fn seek(&self, mut offset: u64, to_data: bool) -> Result<Option<u64>> {
        self.prove()?;
        let node = self.node()?;
        if offset >= node.length() {
            return Ok(None);
        }
        while offset < node.length() {
            let blocks = offset / RECORD..node.records().0;
            let (found, end) = self.on_run(blocks, |handle, _| handle.seek(offset, to_data))?;
            match found.or((!to_data).then_some(offset)) {
                Some(found) if found < node.length().min(end * RECORD) => return Ok(Some(found)),
                _ => offset = end * RECORD,
            }
        }
        Ok((!to_data).then_some(node.length()))
    }

    /// The stretches that are not holes.
    pub fn extents(&self) -> Result<Extents> {
        self.prove()?;
        let (node, mut extents, mut at) = (self.node()?, Extents::new(), 0);
        if node.as_segment()?.holes == 0 {
            return Ok(Vec::from_iter((node.length() > 0).then_some((0, node.length()))));
        }
        while let Some(data) = self.seek(at, true)? {
            let hole = self.seek(data, false)?.unwrap_or(node.length());
            at = hole.max(data + 1).next_multiple_of(RECORD).min(node.length());
            extents.push((data / RECORD * RECORD, at));
        }
        Ok(extents)
    }
}

impl Spring for PastFile {
    fn bytes(&self, offset: u64, length: u64) -> Result<Vec<u8>> {
        self.read(offset, length)
    }

    fn next_data(&self, offset: u64) -> Result<Option<u64>> {
        self.seek(offset, true)
    }
}
