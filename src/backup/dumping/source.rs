//! A segment's bytes for a dump, as they were at the dump's instant.

use std::ops::Range;
use std::sync::Arc;

use crate::disk::conveyor::Parcel;
use crate::files::past::PastFile;
use crate::files::read::{is_blank, small_read};
use crate::model::error::{Result, fail};
use crate::model::node::Node;
use crate::segments::{Extents, chunks};
use crate::site::Site;
use crate::store::snapshots::Viewpoint;

/// The outcome of [`small_read`], if that has been tried.
pub type Read = Option<Result<Option<Vec<u8>>>>;

pub struct Source {
    /// It describes the bytes that are given.
    pub node: Node,
    pub extents: Extents,
    bytes: Bytes,
}

enum Bytes {
    /// All of a small file, already checked.
    Read(Vec<u8>),
    Unread(PastFile),
}

impl Source {
    pub fn open(site: &Arc<Site>, node: &Node, at: Viewpoint, read: Read) -> Result<Self> {
        let mut node = node.clone();
        let read = read.or_else(|| small_read(site, &node).map(Parcel::run));
        if let Some(bytes) =
            read.and_then(|read| read.ok()?).or_else(|| is_blank(site, &node).then(Vec::new))
        {
            let extents = Vec::from_iter((!bytes.is_empty()).then_some((0, bytes.len() as u64)));
            return Ok(Self { node, extents, bytes: Bytes::Read(bytes) });
        }
        if node.flags.damaged {
            fail!(Offline, "it is damaged");
        }
        let file = PastFile::new(site, node.uid, Some(at));
        let extents = file.extents()?;
        // Its row lacks the outcome of an edit that was under way.
        let was = file.node()?;
        let (right, own) = (was.as_segment()?, node.segment_mut()?);
        (own.length, own.checks, own.holes) = (right.length, right.checks, right.holes);
        if std::mem::replace(&mut own.version, right.version) != right.version {
            node.mtime = was.mtime;
        }
        Ok(Self { node, extents, bytes: Bytes::Unread(file) })
    }

    /// Hands `sink` each chunk of `extents`, with its offset.
    pub fn read(
        &self,
        extents: &Extents,
        mut sink: impl FnMut(u64, &[u8]) -> Result<()>,
    ) -> Result<()> {
        match &self.bytes {
            Bytes::Read(bytes) if bytes.is_empty() => Ok(()),
            Bytes::Read(bytes) => sink(0, bytes),
            Bytes::Unread(file) => chunks(extents)
                .try_for_each(|Range { start, end }| sink(start, &file.read(start, end - start)?)),
        }
    }
}
