//! Where each PV's rows lie in the hierarchy, which has no index by PV. One pass finds that out
//! for all PVs, and what has changed since is found by its stamp.

use foldhash::HashMap;
use rusqlite::Connection;
use uuid::Uuid;

use crate::model::error::Result;
use crate::model::{Key, Stamp, Uid};
use crate::registry::volumes::Pv;
use crate::store::db;
use crate::store::rows::{NodeRow, Stamped};
use crate::store::tables::Counters;

/// Stepping over this many rows costs about as much as seeking.
const GAP: u64 = 16;

/// Ascending ranges of uids, each with its first and last.
#[derive(Default)]
struct Spans(Vec<(Uid, Uid)>);

impl Spans {
    fn push(&mut self, first: Uid, last: Uid) {
        match self.0.last_mut() {
            Some(span) if (span.0..=span.1 + GAP).contains(&first) => span.1 = span.1.max(last),
            _ => self.0.push((first, last)),
        }
    }
}

#[derive(Default)]
pub struct Locator {
    /// The lineage and stamp of the hierarchy at the pass.
    passed: Option<(Uuid, Stamp)>,
    /// By LV and PV. What is not a segment is under PV 0.
    spans: HashMap<(Key, Key), Spans>,
}

impl Locator {
    /// Visits a PV's segments and its LV's other nodes, in order of uid.
    /// `snapshot` must be no older than those given before.
    pub fn each(
        &mut self,
        snapshot: &Connection,
        pv: &Pv,
        mut visit: impl FnMut(NodeRow) -> Result<()>,
    ) -> Result<()> {
        let stamp = self.pass(snapshot)?;
        let known = [0, pv.key].into_iter().filter_map(|key| self.spans.get(&(pv.lv, key)));
        let mut wanted: Vec<(Uid, Uid)> = known.flat_map(|spans| &spans.0).copied().collect();
        NodeRow::each(snapshot, "WHERE lv = ? AND stamp > ?", [pv.lv, stamp], |row| {
            wanted.push((row.uid, row.uid));
            Ok(())
        })?;
        wanted.sort_unstable();
        let mut spans = Spans::default();
        wanted.into_iter().for_each(|(first, last)| spans.push(first, last));
        let clause = "NOT INDEXED WHERE uid BETWEEN ? AND ? AND lv = ? ORDER BY uid";
        let mut visit =
            |row: NodeRow| if row.pv == 0 || row.is_on(pv.key) { visit(row) } else { Ok(()) };
        spans.0.into_iter().try_for_each(|(first, last)| {
            NodeRow::each(snapshot, clause, [first, last, pv.lv], &mut visit)
        })
    }

    /// Makes the pass, and makes it again if rows have since come in under old stamps.
    fn pass(&mut self, snapshot: &Connection) -> Result<Stamp> {
        let Counters { lineage, stamp, .. } = db::read_meta(snapshot)?;
        if let Some((_, stamp)) = self.passed.filter(|passed| passed.0 == lineage) {
            return Ok(stamp);
        }
        let mut spans: HashMap<_, Spans> = HashMap::default();
        NodeRow::each(snapshot, "ORDER BY uid", [], |row| {
            let node = Some(&row).filter(|row| row.pv != 0).and_then(NodeRow::guess);
            for pv in node.iter().flat_map(|node| node.holders().skip(1)).chain([row.pv]) {
                spans.entry((row.lv, pv)).or_default().push(row.uid, row.uid);
            }
            Ok(())
        })?;
        *self = Self { passed: Some((lineage, stamp)), spans };
        Ok(stamp)
    }
}
