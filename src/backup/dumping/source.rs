//! A segment's bytes for a dump: as the snapshot has them if they still are, and else as they are now.

use std::sync::Arc;

use crate::files::handle::Handle;
use crate::files::verify;
use crate::hierarchy::loss;
use crate::model::error::{Cause, Result, error, fail};
use crate::model::node::{Checks, Node};
use crate::segments::{Contents, Extents, SegmentFile, chunks};
use crate::site::Site;
use std::ops::Range;

pub struct Source {
    /// It describes the bytes that are given.
    pub node: Node,
    pub extents: Extents,
    bytes: Bytes,
}

enum Bytes {
    /// All of a small file, already checked.
    Read(Vec<u8>),
    Live(Handle),
    /// Deleted since the snapshot. Its file is kept until the dump ends.
    Deleted(SegmentFile),
}

impl Source {
    pub fn open(site: &Arc<Site>, node: &Node) -> Result<Self> {
        if let Some(bytes) = read_small(site, node) {
            return Ok(Self::of(node.clone(), bytes));
        }
        match Handle::pin(site, node.uid) {
            Err(error) if error.cause == Cause::NotFound => Self::deleted(site, node),
            pinned => Self::live(pinned?, node.clone()),
        }
    }

    fn of(node: Node, bytes: Vec<u8>) -> Self {
        let extents = Vec::from_iter((!bytes.is_empty()).then_some((0, bytes.len() as u64)));
        Self { node, extents, bytes: Bytes::Read(bytes) }
    }

    fn live(handle: Handle, mut node: Node) -> Result<Self> {
        if handle.node()?.flags.damaged {
            fail!(Offline, "it is damaged");
        }
        let live = handle.glance()?;
        let (now, then) = (live.as_segment()?, node.segment_mut()?);
        (then.length, then.checks, then.holes) = (now.length, now.checks, now.holes);
        if std::mem::replace(&mut then.version, now.version) != now.version {
            node.mtime = live.mtime;
        }
        Ok(Self {
            extents: up_to(handle.extents()?, node.length()),
            node,
            bytes: Bytes::Live(handle),
        })
    }

    fn deleted(site: &Site, node: &Node) -> Result<Self> {
        let gone = || error!(NotFound, "it has been changed and deleted");
        let recorded = Contents::of(node.as_segment()?);
        let is_there = !loss::is_lost(&site.state(), node);
        let copy = site.state().best_copy(node.as_segment()?);
        let found = if is_there { verify::examine(site, node, copy)? } else { None };
        let is_same = |now: Contents| {
            now.matches(recorded)
                || recorded.checks == Checks::Pending && now.length == recorded.length
        };
        let file = found.filter(|found| is_same(found.contents)).ok_or_else(gone)?.file;
        Ok(Self { node: node.clone(), extents: file.extents()?, bytes: Bytes::Deleted(file) })
    }

    /// Hands `sink` each chunk of `extents`, with its offset.
    pub fn read(
        &self,
        extents: &Extents,
        mut sink: impl FnMut(u64, &[u8]) -> Result<()>,
    ) -> Result<()> {
        if let Bytes::Read(bytes) = &self.bytes {
            return if bytes.is_empty() { Ok(()) } else { sink(0, bytes) };
        }
        chunks(extents).try_for_each(|Range { start, end }| {
            let mut bytes = match &self.bytes {
                Bytes::Live(handle) => handle.read(start, end - start)?,
                Bytes::Deleted(file) => file.read(start, end - start)?,
                Bytes::Read(_) => Vec::new(),
            };
            // What has been cut off meanwhile comes as zeros.
            bytes.resize((end - start) as usize, 0);
            sink(start, &bytes)
        })
    }

    /// Whether it has been written to since it was opened.
    pub fn has_changed(&self) -> bool {
        let Bytes::Live(handle) = &self.bytes else { return false };
        let version = |node: &Node| node.segment().map(|segment| segment.version);
        !handle.glance().is_ok_and(|now| version(&now) == version(&self.node))
    }
}

/// The bytes of a small segment, if they are exactly those that `node` speaks of.
fn read_small(site: &Site, node: &Node) -> Option<Vec<u8>> {
    let (state, segment) = (site.state(), node.segment()?);
    if loss::is_lost(&state, node) {
        return None;
    }
    if !segment.has_file() {
        return Some(Vec::new());
    }
    let copy = state.best_copy(segment);
    let pv = state.find_online(copy.pv)?;
    drop(state);
    pv.segments.read_small(copy.index, Contents::of(segment))
}

fn up_to(extents: Extents, length: u64) -> Extents {
    let within = extents.into_iter().filter(|&(start, _)| start < length);
    within.map(|(start, end)| (start, end.min(length))).collect()
}
