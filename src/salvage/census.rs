//! One pass over a snapshot of the hierarchy. Its memory grows with the directories, not the files.

use std::hash::BuildHasher;

use foldhash::HashMap;

use crate::model::class::AccessClass;
use crate::model::error::Result;
use crate::model::node::{Flags, Kind, Link, Node};
use crate::model::past::Held;
use crate::model::size::Records;
use crate::model::{Key, ROOT_UID, Stamp, Uid};
use crate::site::call::Call;
use crate::store::footprints::Footprint;
use crate::store::pasts;
use crate::store::rows::{NodeRow, Record, RecordRow, Stamped};
use crate::store::snapshots::{FOOTPRINT, Snapshot};
use crate::store::tables::{Branch, Usage};

/// A directory as its own node has it.
pub struct Recorded {
    pub parent: Uid,
    pub is_unlinked: bool,
    pub class: AccessClass,
    pub counts: (u64, u64),
    /// Its limit and what is used.
    pub quota: Option<(Records, Records)>,
    pub master_used: Option<Records>,
    pub held: Held,
}

/// A directory as the nodes and branches in it have it.
#[derive(Default)]
pub struct Counted {
    pub counts: (u64, u64),
    pub records: Records,
    pub held: Held,
    /// Of its entries that have no quota, and of itself if it has one.
    pub footprint: u64,
    /// The sum of the hashes of its links, less that of its branches: 0 where they agree.
    pub imbalance: u64,
    /// The distinct (class, is a directory, volume) among its entries that are in service.
    pub classes: Vec<(AccessClass, bool, Key)>,
}

#[derive(Default)]
pub struct Census {
    pub recorded: HashMap<Uid, Recorded>,
    pub counted: HashMap<Uid, Counted>,
    pub damaged: Vec<Uid>,
    /// Each entry that is flagged, with its directory.
    pub flagged: Vec<(Uid, Uid)>,
    pub usage: HashMap<Key, Usage>,
    pub recorded_usage: HashMap<Key, Usage>,
    pub duplicates: Vec<Uid>,
    pub footprints: HashMap<u64, Footprint>,
    /// The tables by which pasts are found do not say what their carriers do.
    pub has_misplaced_pasts: bool,
    due_past_sum: u64,
    /// By master directory, the stamps of its snapshots in order.
    snapshots: HashMap<Uid, Vec<Stamp>>,
    /// The carriers of the pasts that none of those sees, each with its volume.
    pub unseen: Vec<(Uid, Key)>,
}

fn hash(link: &Link, uid: Uid, kind: Option<Kind>) -> u64 {
    foldhash::quality::FixedState::default().hash_one((
        link.slot,
        &link.name,
        uid,
        kind.map(Kind::format),
    ))
}

impl Census {
    pub fn take(call: &Call) -> Result<Self> {
        call.site.commit()?;
        let db = call.site.snapshot()?;
        let (mut census, mut seen) =
            (Self { recorded_usage: Usage::load(&db)?, ..Self::default() }, 0);
        RecordRow::each(&db, "WHERE kind = ?", [Snapshot::KIND], |row| {
            if let Some(snapshot) =
                row.decode::<Snapshot>().ok().flatten().filter(|it| !it.is_deleted)
            {
                census.counted.entry(snapshot.master).or_default().footprint += FOOTPRINT;
                census.snapshots.entry(snapshot.master).or_default().push(snapshot.stamp);
            }
            Ok(())
        })?;
        census.snapshots.values_mut().for_each(|stamps| stamps.sort_unstable());
        NodeRow::each(&db, "", [], |row| {
            match row.decode() {
                Ok(node) => node.iter().for_each(|node| census.count(node)),
                Err(_) => census.damaged.push(row.uid),
            }
            seen += 1;
            if seen % 4096 == 0 { call.progress("entries", seen, 0) } else { Ok(()) }
        })?;
        Branch::each(&db, "", [], |branch| {
            let counted = census.counted.entry(branch.link.parent).or_default();
            counted.imbalance =
                counted.imbalance.wrapping_sub(hash(&branch.link, branch.uid, branch.kind));
            Ok(())
        })?;
        census.footprints = Footprint::all(&db)?;
        census.has_misplaced_pasts = census.due_past_sum != pasts::stored_sum(&db)?;
        census.duplicates = Branch::parents_of_duplicates(&db)?;
        Ok(census)
    }

    fn count(&mut self, node: &Node) {
        if node.flags != Flags::default() {
            self.flagged.push((node.uid, node.parent));
        }
        let payer = if node.quota().is_some() { node.uid } else { node.parent };
        self.counted.entry(payer).or_default().footprint += node.footprint();
        if let Some(past) = &node.past {
            let counted = self.counted.entry(node.parent).or_default();
            counted.held = counted.held.with(Held::default(), Held::of(node));
            self.due_past_sum = self.due_past_sum.wrapping_add(pasts::due_sum(node));
            let stamps = self.snapshots.get(&past.master).map_or(&[][..], Vec::as_slice);
            let latest = stamps[..stamps.partition_point(|&stamp| stamp < past.until)].last();
            if !latest.is_some_and(|&stamp| past.is_seen_at(stamp)) {
                self.unseen.push((node.uid, node.lv));
            }
        }
        for link in &node.links {
            let counted = self.counted.entry(link.parent).or_default();
            counted.counts =
                (counted.counts.0 + 1, counted.counts.1 + u64::from(node.is_directory()));
            counted.imbalance =
                counted.imbalance.wrapping_add(hash(link, node.uid, Some(node.kind())));
            let class = (node.class, node.is_directory(), node.lv);
            if !node.flags.out_of_service && !counted.classes.contains(&class) {
                counted.classes.push(class);
            }
        }
        if node.segment().is_some() {
            self.counted.entry(node.parent).or_default().records += node.records();
            node.holders().for_each(|pv| self.usage.entry(pv).or_default().add(node.records()));
        }
        if let Some(dir) = node.directory() {
            let recorded = Recorded {
                parent: node.parent,
                is_unlinked: node.is_unlinked(),
                class: node.class,
                counts: (dir.entries, dir.subdirectories),
                quota: dir.quota.map(|quota| (quota.limit, quota.used.level())),
                master_used: dir.master.as_ref().map(|master| master.used.level()),
                held: dir.master.as_ref().map_or(Held::default(), |master| master.held),
            };
            self.recorded.insert(node.uid, recorded);
        }
    }

    /// A directory and those above it. It ends even in a cycle.
    pub fn above(&self, uid: Uid) -> impl Iterator<Item = (Uid, &Recorded)> {
        let with = |uid| self.recorded.get(&uid).map(|recorded| (uid, recorded));
        std::iter::successors(with(uid), move |(uid, dir)| {
            with(dir.parent).filter(|_| *uid != ROOT_UID)
        })
        .take(self.recorded.len() + 1)
    }

    /// One directory of each cycle.
    pub fn cycles(&self) -> Vec<Uid> {
        let (mut walk_of, mut found) = (HashMap::default(), Vec::new());
        for &start in self.recorded.keys() {
            for (uid, _) in self.above(start) {
                if let Some(&walk) = walk_of.get(&uid) {
                    found.extend((walk == start).then_some(uid));
                    break;
                }
                walk_of.insert(uid, start);
            }
        }
        found
    }
}
