//! What snapshots keep: the past versions of nodes.
//!
//! A snapshot is only a stamp. When a node that one sees is first changed, a new nameless node is
//! made that carries its past. That is a node like any other, so it is copied to VTOCs, swept,
//! scrubbed and imported.
//!
//! A file's past at first has no bytes, and *leans* on the live file. Before a block there is
//! overwritten, it is written at the same offset to a sparse file of the past's own. Older pasts
//! lean on newer ones, in a line that ends at a node which has a whole file.

use std::sync::Arc;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::blocks::Blocks;
use super::node::{Body, Kind, Node, Segment};
use super::size::Records;
use super::{MAX_ID, Stamp, Uid};

/// The name under which a master directory shows its snapshots.
pub const SNAPSHOTS: &[u8] = b".snapshots";

/// How a node stands to snapshots.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct History {
    /// Snapshots with a later stamp see it as it is.
    pub since: Stamp,
    /// The past that leans on it, or 0. It counts only if that one names it as its base.
    pub lent_to: Uid,
}

/// Its carrier's parent is the master directory that pays for it, or 0 if only a dump sees it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Past {
    /// Where its file was then means nothing.
    #[serde(serialize_with = "encode", deserialize_with = "decode")]
    pub was: Arc<Node>,
    pub master: Uid,
    pub until: Stamp,
    /// The node that has the blocks which it does not hold, or 0 if it holds them all.
    pub base: Uid,
    pub held: Blocks,
    /// When it last took a file from another node, or gave one up.
    pub handed: Stamp,
}

/// What only the snapshots of a master directory hold.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Held {
    pub records: Records,
    /// The bytes of names and attributes.
    pub names: u64,
}

fn encode<S: Serializer>(node: &Arc<Node>, to: S) -> Result<S::Ok, S::Error> {
    to.serialize_bytes(&node.encode())
}

fn decode<'de, D: Deserializer<'de>>(from: D) -> Result<Arc<Node>, D::Error> {
    let node = Node::decode_live(<&[u8]>::deserialize(from)?);
    node.map(Arc::new).ok_or_else(|| serde::de::Error::custom("not a node"))
}

impl Past {
    pub fn is_seen_at(&self, stamp: Stamp) -> bool {
        self.was.history.since < stamp && stamp < self.until
    }

    /// How many blocks its file had.
    pub fn blocks(&self) -> u64 {
        self.was.records().0
    }

    /// The blocks of this one that `leaner` would have to be given, if this one went.
    pub fn needed_by(&self, leaner: &Self) -> Blocks {
        self.held.below(leaner.blocks()).without(&leaner.held)
    }

    /// A node to carry it. That of a file begins empty, on the file's PV.
    pub fn into_carrier(self, uid: Uid, payer: Uid) -> Node {
        let body = match self.was.segment() {
            Some(segment) => Body::Segment(Segment::empty_on(segment.address.pv, uid)),
            None => Body::Special { kind: Kind::Fifo, device: 0 },
        };
        let node = Node::new(uid, self.was.lv, body);
        Node { parent: payer, class: self.was.class, past: Some(self.into()), ..node }
    }

    pub(super) fn is_well_formed(&self) -> bool {
        self.master.max(self.until).max(self.base) < MAX_ID
            && self.held.is_well_formed()
            && self.held.split_at(self.blocks()).1.is_empty()
    }
}

impl Held {
    /// What one node adds.
    pub fn of(node: &Node) -> Self {
        match node.past {
            Some(_) => Self { records: node.records(), names: node.footprint() },
            None => Self::default(),
        }
    }

    /// A sum in which the term `old` has become `new`.
    pub fn with(self, old: Self, new: Self) -> Self {
        let names = (self.names + new.names).saturating_sub(old.names);
        Self { records: self.records + new.records - old.records, names }
    }
}

impl Node {
    /// Whether a snapshot would show the two alike, apart from their bytes.
    pub fn looks_like(&self, other: &Self) -> bool {
        let attributes =
            |it: &Self| (it.mode, it.owner, it.group, it.class, it.atime, it.mtime, it.ctime);
        let limits = |it: &Self| {
            it.directory().map(|dir| (dir.entries, dir.entry_limit, dir.quota.map(|it| it.taken)))
        };
        attributes(self) == attributes(other)
            && limits(self) == limits(other)
            && self.links == other.links
            && self.xattrs == other.xattrs
    }
}

/// A node as a snapshot shows it has the snapshot's number above its own uid.
pub fn shown_uid(number: u64, uid: Uid) -> Uid {
    number * MAX_ID + uid
}

/// Whether a uid is that of a node in a snapshot.
pub fn is_shown(uid: Uid) -> bool {
    uid >= MAX_ID
}
