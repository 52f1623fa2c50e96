//! Writing nodes into a unit: the row into the catalog, the names and the bytes into the archive.
//!
//! Rows and bytes are those of one instant. What only snapshots hold is left out.

use std::collections::BTreeSet;
use std::rc::Rc;
use std::sync::Arc;

use foldhash::{HashMap, HashSet};
use rusqlite::Connection;

use super::base::Base;
use super::source::{Read, Source};
use super::tally::Tally;
use crate::backup::folder::library::Wanted;
use crate::backup::format::catalog::{self, Data};
use crate::backup::format::pax;
use crate::disk::conveyor::{Conveyor, Done};
use crate::files::read::small_read;
use crate::model::error::Error;

use crate::hierarchy::paths::path_with;
use crate::model::error::{Cause, Result};
use crate::model::node::{Link, Node};
use crate::model::path::MAX_PATH;
use crate::model::{Key, ROOT_UID, Uid};
use crate::os::files::Digest;
use crate::site::call::Call;

use crate::store::rows::{NodeRow, Stamped};
use crate::store::snapshots::Viewpoint;
use crate::store::tables::Branch;

/// What the archive calls an entry whose directory's path is longer than Linux takes. With whole
/// paths, a chain of directories would cost the square of its length.
fn deep_name(link: &Link) -> Vec<u8> {
    [format!("?{}/", link.parent).as_bytes(), &link.name].concat()
}

/// One name of a node, on its way into the unit.
enum Entry {
    /// `link` tells which of its names this is.
    First {
        row: NodeRow,
        node: Rc<Node>,
        link: usize,
        name: Vec<u8>,
    },
    Further {
        node: Rc<Node>,
        name: Vec<u8>,
    },
}

pub struct Dumper<'a> {
    call: &'a Call<'a>,
    snapshot: &'a Connection,
    instant: Viewpoint,
    base: &'a Base,
    /// For a checkpoint: the only segments whose bytes are wanted.
    only: Option<BTreeSet<Uid>>,
    mounted: HashSet<Key>,
    pub tar: pax::Writer<'a>,
    pub catalog: catalog::Writer<'a>,
    pub tally: Tally,
    /// For a node with several names: which of them the archive has it under.
    first_names: HashMap<Uid, usize>,
    /// Entries wait here while the small files among them are read.
    waiting: Conveyor<Entry, Option<Vec<u8>>>,
}

impl<'a> Dumper<'a> {
    pub fn new(
        call: &'a Call<'a>,
        (snapshot, instant): (&'a Connection, Viewpoint),
        base: &'a Base,
        only: Option<BTreeSet<Uid>>,
        tar: pax::Writer<'a>,
        catalog: catalog::Writer<'a>,
    ) -> Result<Self> {
        let mounted = call.site.state().all_online().iter().map(|pv| pv.lv).collect();
        let (tally, first_names) = Default::default();
        let waiting = Conveyor::new();
        Ok(Self {
            call,
            snapshot,
            instant,
            base,
            only,
            mounted,
            tar,
            catalog,
            tally,
            first_names,
            waiting,
        })
    }

    pub fn is_mounted(&self, lv: Key) -> bool {
        self.mounted.contains(&lv)
    }

    /// Dumps every row. They go in the order of the tree, which tar needs to restore the times
    /// and modes of directories; whatever the tree does not reach follows.
    pub fn everything(&mut self) -> Result<()> {
        let (snapshot, mut done) = (self.snapshot, HashSet::default());
        let mut open = vec![(ROOT_UID, Some(Vec::new()), Vec::<Branch>::new(), 0)];
        while let Some((dir, prefix, page, after)) = open.last_mut() {
            if page.is_empty() {
                let clause = "WHERE parent = ? AND slot > ? ORDER BY slot LIMIT 256";
                Branch::each(snapshot, clause, [*dir, *after], |branch| {
                    page.push(branch);
                    Ok(())
                })?;
                page.reverse();
            }
            let Some(branch) = page.pop().filter(|branch| branch.link.slot > *after) else {
                open.pop();
                continue;
            };
            *after = branch.link.slot;
            let Some(row) = NodeRow::get(snapshot, branch.uid)? else { continue };
            let Some(node) = row.sound().filter(|node| branch.agrees_with(node)).map(Rc::new)
            else {
                continue;
            };
            let whole = prefix.as_deref().map(|prefix| [prefix, &branch.link.name].concat());
            let name = whole.clone().unwrap_or_else(|| deep_name(&branch.link));
            if !done.insert(node.uid) {
                self.add(Entry::Further { node, name })?;
                continue;
            }
            let link = node.links.iter().position(|link| *link == branch.link).unwrap_or(0);
            if node.is_directory() {
                let prefix = whole
                    .filter(|name| name.len() < MAX_PATH)
                    .map(|name| [&name[..], b"/"].concat());
                open.push((node.uid, prefix, Vec::new(), 0));
            }
            self.add(Entry::First { row, node, link, name })?;
        }
        NodeRow::each(snapshot, "WHERE body IS NOT NULL", [], |row| match done.contains(&row.uid) {
            true => Ok(()),
            false => self.row(row),
        })
    }

    /// Dumps one row, under all its names.
    pub fn row(&mut self, row: NodeRow) -> Result<()> {
        let node = match row.decode() {
            Ok(Some(node)) if !node.links.is_empty() => Rc::new(node),
            Ok(Some(node)) if node.past.is_some() => return Ok(()),
            Ok(nameless) => {
                // A file on its way in gets its name with no change to its bytes.
                self.tally
                    .owed
                    .extend(nameless.filter(|node| node.segment().is_some()).map(|n| n.uid));
                self.tally.entries += 1;
                return self.catalog.add(&row);
            }
            Err(error) => {
                self.tally.damaged += 1;
                self.skip(
                    Wanted::new(row.uid, 0),
                    format!("?{}", row.uid).as_bytes(),
                    &error.message,
                );
                return Ok(());
            }
        };
        let name = self.name(&node.links[0]);
        self.add(Entry::First { row, node: node.clone(), link: 0, name })?;
        let further = |link| self.add(Entry::Further { node: node.clone(), name: self.name(link) });
        node.links[1..].iter().try_for_each(further)
    }

    fn add(&mut self, entry: Entry) -> Result<()> {
        self.call.progress("bytes", self.tally.bytes, 0)?;
        let (Entry::First { node, name, .. } | Entry::Further { node, name }) = &entry;
        let is_first = matches!(entry, Entry::First { .. });
        let read = (is_first && self.is_due(node)).then(|| small_read(self.call.site, node));
        // The first of the entries that share a node accounts for it.
        let held = if is_first || Rc::strong_count(node) == 1 { node.footprint() } else { 0 };
        let bytes = held + name.len() as u64;
        let ready = self.waiting.push(entry, bytes, read.flatten());
        self.write(ready)
    }

    /// Writes the entries that still wait.
    pub fn finish(&mut self) -> Result<()> {
        let ready = self.waiting.drain();
        self.write(ready)
    }

    fn write(&mut self, ready: Done<Entry, Option<Vec<u8>>>) -> Result<()> {
        ready.into_iter().try_for_each(|(entry, read)| match entry {
            Entry::First { row, node, link, name } => self.node(&row, &node, link, &name, read),
            Entry::Further { node, name } => self.further_name(&node, &name),
        })
    }

    /// Whether it is a segment whose bytes the unit must have.
    fn is_due(&self, node: &Node) -> bool {
        node.segment().is_some_and(|segment| match &self.only {
            Some(only) => only.contains(&node.uid),
            None => {
                segment.version > self.base.dumped_to(node.lv) || self.base.owed.contains(&node.uid)
            }
        })
    }

    /// A path as the archive has it, with no leading slash.
    fn name(&self, link: &Link) -> Vec<u8> {
        let mut length = 0;
        let fetch = |uid| {
            let dir = NodeRow::get(self.snapshot, uid).ok()??.sound()?;
            length += dir.links.first()?.name.len() + 1;
            (length <= MAX_PATH).then(|| Arc::new(dir))
        };
        let path = path_with(link.parent, fetch).join(&link.name);
        if length > MAX_PATH { deep_name(link) } else { path.as_bytes()[1..].to_vec() }
    }

    fn further_name(&mut self, node: &Node, name: &[u8]) -> Result<()> {
        let Some(&first) = self.first_names.get(&node.uid) else { return Ok(()) };
        self.tar.hard_link(node, name, &self.name(&node.links[first]))
    }

    fn node(
        &mut self,
        row: &NodeRow,
        node: &Node,
        link: usize,
        name: &[u8],
        read: Read,
    ) -> Result<()> {
        self.tally.entries += 1;
        self.call.progress("bytes", self.tally.bytes, 0)?;
        let dumped = match node.segment() {
            None => self.tar.plain(node, name).map(|()| Some(node.clone()))?,
            Some(_) if self.is_due(node) => self.segment(node, name, read)?,
            Some(_) => None,
        };
        if dumped.is_some() && node.links.len() > 1 {
            self.first_names.insert(node.uid, link);
        }
        match dumped.filter(|dumped| dumped.segment() != node.segment()) {
            Some(changed) => self.catalog.add(&NodeRow::new(&changed, row.stamp)),
            None => self.catalog.add(row),
        }
    }

    fn skip(&mut self, segment: Wanted, name: &[u8], why: &str) {
        self.tally.owed.push(segment.uid);
        self.tally.lacking.push(segment);
        self.tally.remark(name, &format!("skipped: {why}"));
    }

    /// Dumps a segment's bytes. Returns the node that describes them, if they could be read.
    fn segment(&mut self, node: &Node, name: &[u8], read: Read) -> Result<Option<Node>> {
        let due = Wanted::new(node.uid, node.as_segment()?.version);
        if !self.is_mounted(node.lv) {
            *self.tally.unmounted.entry(node.lv).or_default() += 1;
            self.tally.lacking.push(due);
            self.tally.owed.extend(self.base.owed.get(&node.uid));
            return Ok(None);
        }
        let source = match Source::open(self.call.site, node, self.instant, read) {
            Ok(source) => source,
            Err(error) => return self.give_up(due, name, &error).map(|()| None),
        };
        let mut extents = source.extents.clone();
        let (at, sparse) = self.tar.begin_file(&source.node, name, &mut extents)?;
        let (mut digest, mut written, mut sunk) = (Digest::default(), 0, Ok(()));
        let read = source.read(&extents, |offset, chunk| {
            digest.update(offset, chunk);
            written += chunk.len() as u64;
            let bytes = self.tally.bytes + written;
            sunk = self.tar.bytes(chunk).and_then(|()| self.call.progress("bytes", bytes, 0));
            sunk.clone()
        });
        sunk?;
        self.tar.end_file(&extents, written)?;
        self.tally.bytes += written;
        if let Err(error) = read {
            return self.give_up(due, name, &error).map(|()| None);
        }
        let node = source.node;
        self.tally.segments += 1;
        let (uid, length, version) = (node.uid, node.length(), node.as_segment()?.version);
        self.catalog.add(&Data {
            uid,
            version,
            length,
            at,
            sparse,
            torn: false,
            digest: digest.finish(length),
        })?;
        Ok(Some(node))
    }

    /// Skips a segment that could not be read, so that rot never replaces a good copy.
    fn give_up(&mut self, due: Wanted, name: &[u8], error: &Error) -> Result<()> {
        if error.cause == Cause::Cancelled {
            return Err(error.clone());
        }
        let is_damaged = self.call.site.state().node(due.uid).is_ok_and(|node| node.flags.damaged);
        self.tally.damaged += u64::from(is_damaged && error.cause != Cause::Offline);
        self.skip(due, name, &error.message);
        Ok(())
    }
}
