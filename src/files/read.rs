//! Reading a segment. A block that one copy cannot give is read from another, and written again.

use std::ops::Range;

use super::connect::{Extent, confirm_present, connect};
use super::handle::Handle;
use crate::disk::conveyor::Parcel;
use crate::hierarchy::loss;
use crate::hierarchy::paths::path_of;
use crate::model::error::{Cause, Error, Result};
use crate::model::node::Node;
use crate::model::size::RECORD;
use crate::model::text::count;
use crate::registry::log::Severity;
use crate::segments::Contents;
use crate::segments::{Depth, Extents, chunks};
use crate::site::Site;
use crate::site::open_files::Backing;

/// What reads a small segment, and gives its bytes if they are exactly those that `node` speaks of.
/// That needs neither its slot nor its turn.
pub fn small_read(site: &Site, node: &Node) -> Option<Parcel<Option<Vec<u8>>>> {
    let (state, segment) = (site.state(), node.segment()?);
    if loss::is_lost(&state, node) || !segment.has_file() {
        return None;
    }
    let copy = state.best_copy(segment);
    let pv = state.find_online(copy.pv).filter(|pv| pv.unfitness() == 0)?;
    pv.segments.small_read(copy.index, Contents::of(segment))
}

/// Whether a segment has never had a byte.
pub fn is_blank(site: &Site, node: &Node) -> bool {
    node.segment().is_some_and(|it| !it.has_file()) && !loss::is_lost(&site.state(), node)
}

impl Handle {
    /// Runs `ask` on one copy while nothing changes it. If that fails and there are more, `fall_back`
    /// is given them all. Without a file it gives `empty`.
    fn inspect<T>(
        &self,
        empty: T,
        ask: impl FnOnce(&Backing) -> Result<T>,
        fall_back: impl FnOnce(&[Backing]) -> Result<T>,
    ) -> Result<T> {
        self.backing()?;
        let shared = self.segment.share()?;
        let first = self.segment.backing();
        match first.as_ref().map(|backing| (backing, ask(backing))) {
            Some((_, Ok(value))) => return Ok(value),
            Some((backing, Err(error)))
                if self.node()?.as_segment()?.current().eq([backing.address()]) =>
            {
                return Err(self.blame(backing, error));
            }
            _ => drop(shared),
        }
        let _turn = self.segment.take_turn()?;
        let copies = connect(&self.site, &self.segment, Extent::All)?;
        let Some(last) = copies.last() else { return Ok(empty) };
        fall_back(&copies).map_err(|error| self.blame(last, error))
    }

    /// The same, where any copy's answer will do.
    fn ask_any<T>(&self, empty: T, ask: impl Fn(&Backing) -> Result<T>) -> Result<T> {
        self.inspect(empty, &ask, |copies| {
            copies[1..].iter().fold(ask(&copies[0]), |answer, it| answer.or_else(|_| ask(it)))
        })
    }

    pub fn read(&self, offset: u64, length: u64) -> Result<Vec<u8>> {
        if let Some(past) = &self.past {
            return past.read(offset, length);
        }
        if offset == 0 && self.segment.backing().is_none() {
            let node = self.node()?;
            if is_blank(&self.site, &node) {
                return Ok(Vec::new());
            }
            let parcel = small_read(&self.site, &node).filter(|_| node.length() <= length);
            if let Some(Ok(Some(bytes))) = parcel.map(Parcel::run) {
                return Ok(bytes);
            }
        }
        self.inspect(
            Vec::new(),
            |backing| backing.file.read(offset, length),
            |copies| {
                let end = offset.saturating_add(length).min(self.node()?.length()).max(offset);
                let mut bytes = self.gather(copies, offset..end)?;
                bytes.drain(..bytes.len().min((offset % RECORD) as usize));
                bytes.truncate((end - offset) as usize);
                Ok(bytes)
            },
        )
    }

    /// As `lseek` with `SEEK_DATA`, or else with `SEEK_HOLE`.
    pub fn seek(&self, offset: u64, to_data: bool) -> Result<Option<u64>> {
        match &self.past {
            Some(past) => past.seek(offset, to_data),
            None => self.ask_any(None, |backing| backing.file.seek(offset, to_data)),
        }
    }

    /// The stretches that are not holes.
    pub fn extents(&self) -> Result<Extents> {
        match &self.past {
            Some(past) => past.extents(),
            None => self.ask_any(Vec::new(), |backing| backing.file.extents()),
        }
    }

    pub(super) fn total_of(&self, blocks: Range<u64>) -> Result<u64> {
        self.ask_any(0, |backing| backing.file.total_of(blocks.clone()))
    }

    /// Reads the blocks of a span from every copy, and repairs those that some cannot give. It fails
    /// for a block that none can. The caller has the turn.
    pub(super) fn gather(&self, copies: &[Backing], span: Range<u64>) -> Result<Vec<u8>> {
        let blocks = span.start / RECORD..span.end.div_ceil(RECORD);
        let read = |copy: &Backing, blocks: Range<u64>| {
            copy.file.read(blocks.start * RECORD, (blocks.end - blocks.start) * RECORD)
        };
        let (mut whole, mut failing) = (None, Vec::new());
        for copy in copies {
            match read(copy, blocks.clone()) {
                Ok(bytes) => whole = Some(bytes),
                Err(error) => failing.push((copy, error, 0)),
            }
        }
        let (mut bytes, mut lost) = (Vec::new(), None);
        if let Some(all) = whole.as_ref() {
            bytes.clone_from(all);
        }
        failing.retain(|(copy, error, _)| whole.is_none() || self.is_damage(copy, error));
        for block in blocks.clone().filter(|_| !failing.is_empty()).collect::<Vec<_>>() {
            let tries: Vec<_> =
                failing.iter().map(|(copy, ..)| read(copy, block..block + 1)).collect();
            let known = whole
                .as_ref()
                .and_then(|all| all.chunks(RECORD as usize).nth((block - blocks.start) as usize));
            let Some(good) = known.or(tries.iter().flatten().next().map(Vec::as_slice)) else {
                lost = lost.or(tries.into_iter().find_map(Result::err));
                continue;
            };
            for ((copy, _, repaired), _) in
                failing.iter_mut().zip(&tries).filter(|(_, it)| it.is_err())
            {
                *repaired += u64::from(copy.file.repair(block, good.into()).is_ok());
            }
            if whole.is_none() {
                bytes.extend(good);
            }
        }
        for (copy, error, repaired) in failing.into_iter().filter(|(.., repaired)| *repaired > 0) {
            self.conclude_repair(copy, &error, repaired);
        }
        lost.map_or(Ok(bytes), Err)
    }

    fn conclude_repair(&self, copy: &Backing, error: &Error, blocks: u64) {
        // A repair that does not last is made again at the next read.
        let _ = copy.pv.segments.seal(vec![(copy.file.clone(), Depth::Rest)]);
        let mut state = self.site.state();
        let (path, pv) = (path_of(&state, self.uid), state.pv_name(copy.pv.key));
        state.report(
            Severity::Warning,
            format!(
                "{path}, on PV {pv}: {error}; {} written again from another copy",
                count(blocks, "block")
            ),
        );
    }

    /// Repairs every block that some copy can give. Users go on between chunks.
    pub fn heal(&self, mut go_on: impl FnMut(u64) -> Result<()>) -> Result<()> {
        for chunk in chunks(&self.extents()?) {
            go_on(chunk.end - chunk.start)?;
            let _turn = self.segment.take_turn()?;
            let copies = connect(&self.site, &self.segment, Extent::All)?;
            // Whoever asked reads it afterwards, and so learns of a block that stays bad.
            let _ = self.gather(&copies, chunk);
        }
        Ok(())
    }

    /// Whether a copy is at fault for a failed read, and not a PV that has gone.
    fn is_damage(&self, backing: &Backing, error: &Error) -> bool {
        error.cause == Cause::BadBlock
            || error.is_io_failure() && confirm_present(&self.site, &backing.pv)
    }

    /// Flags the segment if it is at fault for a failed read, and has no copy that was not tried.
    pub fn blame(&self, backing: &Backing, error: Error) -> Error {
        if !self.is_damage(backing, &error) {
            return error;
        }
        let mut state = self.site.state();
        let is_beyond_help = state.node(self.uid).is_ok_and(|node| {
            let is_away = |it| !state.is_void(it) && !state.is_in_reach(it);
            node.segment()
                .is_some_and(|it| it.is_current(backing.address()) && !it.current().any(is_away))
        });
        if is_beyond_help && let Err(failure) = loss::condemn(&mut state, self.uid, &error.message)
        {
            return failure;
        }
        error.hint(loss::RETRIEVE)
    }
}
