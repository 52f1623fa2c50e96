//! A node's stored form: the fields of format 1 by position, then any number of tagged ones.
//!
//! A new field takes a new tag and a meaning for its absence, and so needs no new format.

use super::copies::Copies;
use super::node::{Body, Checks, Node};
use super::past::{Held, History};

const CHECKS: u32 = 1;
const HOLES: u32 = 2;
const MIRRORS: u32 = 3;
const STALE: u32 = 4;
const COPIES: u32 = 5;
const HISTORY: u32 = 6;
const PAST: u32 = 7;
const HELD: u32 = 8;
const RENAMED: u32 = 9;

fn bytes_of(value: &impl serde::Serialize) -> Vec<u8> {
    postcard::to_stdvec(value).expect("a node holds only plain data")
}

impl Node {
    pub fn encode(&self) -> Vec<u8> {
        let mut bytes = bytes_of(self);
        let mut add = |tag: u32, value: &[u8]| bytes.extend(bytes_of(&(tag, value)));
        if let Some(segment) = self.segment() {
            if segment.checks != Checks::Pending {
                add(CHECKS, &bytes_of(&segment.checks));
            }
            if segment.holes > 0 {
                add(HOLES, &bytes_of(&segment.holes));
            }
            for (tag, addresses) in [(MIRRORS, &segment.mirrors), (STALE, &segment.stale)] {
                if !addresses.is_empty() {
                    add(tag, &bytes_of(addresses));
                }
            }
        }
        if let Some(master) = self.master().filter(|master| master.copies != Copies::ONE) {
            add(COPIES, &bytes_of(&(master.copies.count() as u8)));
        }
        if let Some(master) = self.master().filter(|master| master.held != Held::default()) {
            add(HELD, &bytes_of(&master.held));
        }
        if self.history != History::default() {
            add(HISTORY, &bytes_of(&self.history));
        }
        if self.renamed > 0 {
            add(RENAMED, &bytes_of(&self.renamed));
        }
        self.past.iter().for_each(|past| add(PAST, &bytes_of(past)));
        self.unknown_fields.iter().for_each(|(tag, value)| add(*tag, value));
        bytes
    }

    /// `None` unless the bytes are a well-formed node.
    pub fn decode(bytes: &[u8]) -> Option<Self> {
        Self::decode_fields(bytes, true)
    }

    /// The same for one that may not carry a past, so that none can be nested without end.
    pub(super) fn decode_live(bytes: &[u8]) -> Option<Self> {
        Self::decode_fields(bytes, false)
    }

    fn decode_fields(bytes: &[u8], may_carry: bool) -> Option<Self> {
        let (mut node, mut rest): (Self, _) = postcard::take_from_bytes(bytes).ok()?;
        if let Body::Segment(segment) = &mut node.body {
            segment.checks = Checks::Pending;
        }
        while !rest.is_empty() {
            let ((tag, value), after): ((u32, &[u8]), _) = postcard::take_from_bytes(rest).ok()?;
            match (tag, &mut node.body) {
                (CHECKS, Body::Segment(segment)) => {
                    segment.checks = postcard::from_bytes(value).ok()?
                }
                (HOLES, Body::Segment(segment)) => {
                    segment.holes = postcard::from_bytes(value).ok()?
                }
                (MIRRORS, Body::Segment(segment)) => {
                    segment.mirrors = postcard::from_bytes(value).ok()?
                }
                (STALE, Body::Segment(segment)) => {
                    segment.stale = postcard::from_bytes(value).ok()?
                }
                (COPIES, Body::Directory(dir)) => {
                    dir.master.as_mut()?.copies = postcard::from_bytes(value).ok()?
                }
                (HELD, Body::Directory(dir)) => {
                    dir.master.as_mut()?.held = postcard::from_bytes(value).ok()?
                }
                (HISTORY, _) => node.history = postcard::from_bytes(value).ok()?,
                (RENAMED, _) => node.renamed = postcard::from_bytes(value).ok()?,
                (PAST, _) if may_carry => node.past = Some(postcard::from_bytes(value).ok()?),
                (PAST, _) => return None,
                _ => node.unknown_fields.push((tag, value.into())),
            }
            rest = after;
        }
        Some(node).filter(Self::is_well_formed)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::node::Segment;

    fn file(checks: Checks, holes: u64) -> Node {
        Node::new(
            17,
            1,
            Body::Segment(Segment { length: 9000, checks, holes, ..Segment::default() }),
        )
    }

    #[test]
    fn a_node_of_format_1_awaits_its_checksums() {
        let node = file(Checks::Pending, 0);
        assert_eq!(Node::decode(&bytes_of(&node)), Some(node.clone()));
        assert_eq!(node.encode(), bytes_of(&node));
    }

    #[test]
    fn a_field_of_a_later_version_is_kept() {
        let node = file(Checks::Total(7), 2);
        let later = [node.encode(), bytes_of(&(900u32, &b"later"[..]))].concat();
        let read = Node::decode(&later).unwrap();
        assert_eq!(read.body, node.body);
        assert_eq!(read.encode(), later);
    }
}
