//! The tree as it was at a stamp, and the nodes by which `.snapshots` shows it.
//!
//! A node was its past that covers the stamp, or else it is still what it was. A slot is the stamp
//! at which a name was made, so no later name is looked at.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::Store;
use crate::model::error::Result;
use crate::model::node::{Body, Directory, Link, Node};
use crate::model::past::{History, SNAPSHOTS, shown_uid};
use crate::model::{MAX_ID, Stamp, Uid};
use crate::store::pasts;
use crate::store::snapshots::{LISTING, Snapshot, Viewpoint};

/// A live node, or the carrier of a past.
#[derive(Clone)]
pub struct Version(pub Arc<Node>);

impl Version {
    /// The node as it was.
    pub fn was(&self) -> &Arc<Node> {
        self.0.past.as_ref().map_or(&self.0, |past| &past.was)
    }

    fn is_seen_at(&self, stamp: Stamp) -> bool {
        self.0.past.as_ref().map_or(self.0.history.since < stamp, |past| past.is_seen_at(stamp))
    }

    /// Its name in a directory that `picks`, if it had that in a snapshot.
    fn link_at(&self, at: Viewpoint, dir: Uid, picks: impl Fn(&Link) -> bool) -> Option<Link> {
        let is_part = self.is_seen_at(at.stamp) && self.was().master().is_none();
        let is_it = |link: &&Link| link.parent == dir && link.slot < at.stamp && picks(link);
        self.was().links.iter().find(is_it).filter(|_| is_part).cloned()
    }
}

impl Store {
    fn pending_pasts(
        &self,
        parent: Uid,
        first: u64,
        last: u64,
    ) -> impl Iterator<Item = (u64, Uid)> {
        let places = self.changes.pasts.range((parent, first, 0)..=(parent, last, Uid::MAX));
        places.map(|&(_, slot, carrier)| (slot, carrier))
    }

    fn versions(&self, uids: impl IntoIterator<Item = Uid>) -> Result<Vec<Version>> {
        uids.into_iter()
            .filter_map(|uid| self.find_node(uid).transpose())
            .map(|it| it.map(Version))
            .collect()
    }

    /// A node's first few pasts that lasted beyond a stamp, and the node itself.
    pub fn versions_beyond(&self, uid: Uid, stamp: Stamp) -> Result<Vec<Version>> {
        let pending = self.pending_pasts(uid, 0, 0).map(|(_, carrier)| carrier);
        self.versions(
            pasts::of_node(&self.db, uid, stamp, 4)?.into_iter().chain(pending).chain([uid]),
        )
    }

    pub fn version_at(&self, uid: Uid, at: Viewpoint) -> Result<Option<Version>> {
        let is_inside = |it: &Version| at.master == 0 || self.master_of(&it.0) == at.master;
        let is_it = |it: &Version| it.was().uid == uid && it.is_seen_at(at.stamp) && is_inside(it);
        Ok(self.versions_beyond(uid, at.stamp)?.into_iter().find(is_it))
    }

    pub fn child_at(&self, dir: Uid, name: &[u8], at: Viewpoint) -> Result<Option<Version>> {
        let had_name = |it: &Version| it.link_at(at, dir, |link| link.name == name).is_some();
        if let Some(live) = self.child(dir, name)?.map(Version).filter(had_name) {
            return Ok(Some(live));
        }
        let pending = self.pending_pasts(dir, 1, at.stamp).map(|(_, carrier)| carrier);
        let carriers = pasts::named(&self.db, dir, name, at.stamp)?.into_iter().chain(pending);
        Ok(self.versions(carriers)?.into_iter().find(had_name))
    }

    /// The next entries that a directory had above slot `after`. There are none only at its end.
    pub fn list_at(
        &self,
        dir: Uid,
        mut after: u64,
        limit: usize,
        at: Viewpoint,
    ) -> Result<Vec<(Link, Version)>> {
        let mut found = BTreeMap::new();
        while found.is_empty() && after < at.stamp {
            let live =
                self.branches(dir, after, limit)?.into_iter().map(|it| (it.link.slot, it.uid));
            let pages: [Vec<(u64, Uid)>; 3] = [
                live.collect(),
                pasts::listed(&self.db, dir, after, at.stamp, limit)?,
                self.pending_pasts(dir, after + 1, at.stamp).collect(),
            ];
            // Beyond the end of a full page, that source has not been heard.
            let ends = pages.iter().filter_map(|page| page.get(limit - 1)).map(|&(slot, _)| slot);
            after = ends.fold(at.stamp, u64::min);
            for (slot, uid) in pages.into_iter().flatten().filter(|&(slot, _)| slot <= after) {
                let Some(version) = self.find_node(uid)?.map(Version) else { continue };
                if let Some(link) = version.link_at(at, dir, |link| link.slot == slot) {
                    found.insert(slot, (link, version));
                }
            }
        }
        Ok(found.into_values().collect())
    }

    /// A version, and each node after it that has some of its bytes. The last has a whole file.
    pub fn line(&self, first: &Arc<Node>) -> Result<Vec<Arc<Node>>> {
        let (mut line, mut seen) = (vec![first.clone()], foldhash::HashSet::default());
        while let Some(base) =
            line[line.len() - 1].past.as_ref().map(|it| it.base).filter(|&it| it != 0)
        {
            match self.find_node(base)?.filter(|_| seen.insert(base)) {
                Some(node) => line.push(node),
                None => break,
            }
        }
        Ok(line)
    }

    /// The snapshot that a shown uid is in, and the version that it stands for.
    pub fn unshow(&self, shown: Uid) -> Result<Option<(Snapshot, Version)>> {
        let (number, uid) = (shown / MAX_ID, shown % MAX_ID);
        // It stays in one master directory for as long as that has snapshots.
        let newest = self.versions(pasts::newest_of_node(&self.db, uid)?)?;
        let mut masters: Vec<Uid> = self
            .versions_beyond(uid, MAX_ID)?
            .iter()
            .chain(&newest)
            .map(|it| self.master_of(&it.0))
            .collect();
        masters.dedup();
        for master in masters {
            if let Some(snapshot) = self.snapshots(master)?.iter().find(|it| it.number == number)
                && let Some(version) = self.version_at(uid, snapshot.viewpoint())?
            {
                return Ok(Some((snapshot.clone(), version)));
            }
        }
        Ok(None)
    }

    pub(super) fn find_shown(&self, shown: Uid) -> Result<Option<Arc<Node>>> {
        if shown / MAX_ID == LISTING {
            let master = self.find_node(shown % MAX_ID)?;
            return master.map_or(Ok(None), |master| self.listing_of(&master));
        }
        self.unshow(shown)?.map(|(snapshot, version)| self.show(&snapshot, &version)).transpose()
    }

    /// `.snapshots`, if the directory has any. It admits whoever the directory admits today.
    pub fn listing_of(&self, dir: &Node) -> Result<Option<Arc<Node>>> {
        if dir.master().is_none() {
            return Ok(None);
        }
        let snapshots = self.snapshots(dir.uid)?;
        let Some(latest) = snapshots.last() else { return Ok(None) };
        let entries = snapshots.len() as u64;
        let directory = Directory { entries, subdirectories: entries, ..Directory::default() };
        Ok(Some(Arc::new(Node {
            uid: shown_uid(LISTING, dir.uid),
            parent: dir.uid,
            links: vec![Link { parent: dir.uid, slot: 1, name: SNAPSHOTS.into() }],
            mtime: latest.time,
            ctime: latest.time,
            body: Body::Directory(directory.into()),
            history: History::default(),
            ..dir.clone()
        })))
    }

    /// A version as `.snapshots` shows it. Today's class of its master directory binds it too.
    fn show(&self, snapshot: &Snapshot, version: &Version) -> Result<Arc<Node>> {
        let (master, mut node) = (self.node(snapshot.master)?, Node::clone(version.was()));
        let shown = |uid| shown_uid(snapshot.number, uid);
        node.links.iter_mut().for_each(|link| link.parent = shown(link.parent));
        if node.uid == master.uid {
            let name = snapshot.name.as_str().into();
            node.links =
                vec![Link { parent: shown_uid(LISTING, master.uid), slot: snapshot.stamp, name }];
        }
        (node.uid, node.parent) = (shown(node.uid), node.links.first().map_or(0, |it| it.parent));
        node.history = History { since: snapshot.stamp, lent_to: 0 };
        node.class = node.class.join(master.class);
        node.flags.out_of_service |= master.flags.out_of_service || version.0.flags.out_of_service;
        match &mut node.body {
            Body::Directory(dir) => (dir.quota, dir.master, dir.shared) = (None, None, false),
            Body::Segment(segment) if segment.length > 0 => {
                let line = self.line(&version.0)?;
                let whole = &line[line.len() - 1];
                let now = whole.as_segment()?.clone();
                (segment.address, segment.mirrors, segment.stale) =
                    (now.address, now.mirrors, now.stale);
                node.flags.damaged = line.iter().any(|it| it.flags.damaged);
                node.flags.disconnected = whole.flags.disconnected;
            }
            _ => {}
        }
        Ok(Arc::new(node))
    }

    /// The snapshot that a shown directory is in, unless it is `.snapshots`.
    fn snapshot_of(&self, dir: Uid) -> Result<Option<Snapshot>> {
        Ok(self.unshow(dir)?.map(|(snapshot, _)| snapshot))
    }

    fn show_top(&self, snapshot: &Snapshot) -> Result<Option<Arc<Node>>> {
        let version = self.version_at(snapshot.master, snapshot.viewpoint())?;
        version.map(|version| self.show(snapshot, &version)).transpose()
    }

    pub(super) fn shown_child(&self, dir: Uid, name: &[u8]) -> Result<Option<Arc<Node>>> {
        if dir / MAX_ID == LISTING {
            let snapshots = self.snapshots(dir % MAX_ID)?;
            let named = snapshots.iter().find(|it| it.name.as_str().as_bytes() == name);
            return named.map_or(Ok(None), |snapshot| self.show_top(snapshot));
        }
        let Some(snapshot) = self.snapshot_of(dir)? else { return Ok(None) };
        let version = self.child_at(dir % MAX_ID, name, snapshot.viewpoint())?;
        version.map(|version| self.show(&snapshot, &version)).transpose()
    }

    pub(super) fn shown_entries(
        &self,
        dir: Uid,
        after: u64,
        limit: usize,
    ) -> Result<Vec<(Link, Arc<Node>)>> {
        let mut entries = Vec::new();
        if dir / MAX_ID == LISTING {
            for snapshot in
                self.snapshots(dir % MAX_ID)?.iter().filter(|it| it.stamp > after).take(limit)
            {
                entries.extend(self.show_top(snapshot)?.map(|top| (top.links[0].clone(), top)));
            }
        } else if let Some(snapshot) = self.snapshot_of(dir)? {
            for (link, version) in self.list_at(dir % MAX_ID, after, limit, snapshot.viewpoint())? {
                entries.push((Link { parent: dir, ..link }, self.show(&snapshot, &version)?));
            }
        }
        Ok(entries)
    }
}
