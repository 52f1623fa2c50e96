//! The present state of the hierarchy and the registry: pending changes over committed rows.
//!
//! A change touches memory only, so it cannot fail half way. Storing a node keeps its branches
//! and its PV's usage in step with it.

use std::any::Any;
use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Display;
use std::sync::Arc;

use foldhash::{HashMap, HashSet};
use rusqlite::{Connection, OptionalExtension, Params};

use super::changes::{Changes, NodeChange};
use super::db;
use super::rows::{NodeRow, Record, RecordRow, Stamped, number};
use super::tables::{Branch, Chore, Counters, Task, Usage};
use crate::model::error::{Result, error};
use crate::model::node::{Link, Node};
use crate::model::{Key, Stamp, Uid};

const CACHED_NODES: usize = 32_768;
const CACHED_RECORDS: usize = 4096;

/// By kind and key. Each value is an `Option<Arc<T>>`.
type RecordCache = HashMap<(&'static str, String), Box<dyn Any + Send>>;
type Names = HashMap<Uid, HashMap<Vec<u8>, (Stamp, Option<Uid>)>>;

/// What a command changed, for the kernel's caches.
#[derive(Default)]
pub struct Touched {
    pub nodes: BTreeSet<Uid>,
    pub names: Vec<Link>,
    /// The rules of a whole volume changed.
    pub everything: bool,
}

/// The changes and counters at one moment: what a commit writes, or an undo returns to.
pub struct Batch {
    pub changes: Changes,
    pub counters: Counters,
}

pub struct Store {
    db: Connection,
    changes: Changes,
    /// `changes.branches` again, by name.
    names: Names,
    usage: HashMap<Key, Usage>,
    pub counters: Counters,
    committed: Counters,
    nodes: RefCell<HashMap<Uid, Arc<Node>>>,
    records: RefCell<RecordCache>,
    /// Collected while it is `Some`.
    pub touched: Option<Touched>,
    /// The segments that change, each with its last version, collected while it is `Some`. A dump
    /// need not read the others twice.
    pub watched: Option<HashMap<Uid, Stamp>>,
    /// Each is told of the nodes that change, for as long as it lives.
    pub followers: Vec<std::sync::Weak<parking_lot::Mutex<HashSet<Uid>>>>,
    /// A pending change concerns every volume's VTOC.
    pub concerns_all: bool,
}

impl Store {
    pub fn new(db: Connection) -> Result<Self> {
        let counters: Counters = db::read_meta(&db)?;
        Ok(Self {
            usage: Usage::load(&db)?,
            db,
            changes: Changes::default(),
            names: Names::default(),
            committed: counters.clone(),
            counters,
            nodes: RefCell::default(),
            records: RefCell::default(),
            touched: None,
            watched: None,
            followers: Vec::new(),
            concerns_all: false,
        })
    }

    pub fn tick(&mut self) -> Stamp {
        self.counters.stamp += 1;
        self.counters.stamp
    }

    pub fn fresh_id(&mut self) -> u64 {
        self.counters.next_id += 1;
        self.counters.next_id - 1
    }

    pub fn pending(&self) -> usize {
        self.changes.len() + usize::from(self.counters != self.committed)
    }

    pub fn committed_stamp(&self) -> Stamp {
        self.committed.stamp
    }

    pub fn batch(&self) -> Batch {
        Batch { changes: self.changes.clone(), counters: self.counters.clone() }
    }

    /// Notes that `batch` is durable.
    pub fn acknowledge(&mut self, batch: &Batch) {
        let stamp = batch.counters.stamp;
        self.changes.retain_after(stamp);
        self.names.retain(|_, names| {
            names.retain(|_, entry| entry.0 > stamp);
            !names.is_empty()
        });
        self.committed = batch.counters.clone();
    }

    /// Runs `work`, and takes back all that it changed unless it succeeds and `keep` is set.
    pub fn attempt<S: AsMut<Self>, T>(
        outer: &mut S,
        keep: bool,
        work: impl FnOnce(&mut S) -> Result<T>,
    ) -> Result<T> {
        let (before, names) = (outer.as_mut().batch(), outer.as_mut().names.clone());
        let result = work(outer);
        let store = outer.as_mut();
        if (result.is_err() || !keep) && store.counters != before.counters {
            (store.changes, store.names) = (before.changes, names);
            // Ids and stamps are not handed out twice, even those of work that was undone.
            let Counters { stamp, next_id, .. } = store.counters;
            store.counters = Counters { stamp, next_id, ..before.counters };
            store.forget_caches()?;
        }
        result
    }

    /// Needed after the database was written directly.
    pub fn forget_caches(&mut self) -> Result<()> {
        self.nodes.get_mut().clear();
        self.records.get_mut().clear();
        self.usage = Usage::load(&self.db)?;
        self.usage.extend(self.changes.usage.iter().map(|(&pv, entry)| (pv, entry.1)));
        Ok(())
    }

    pub fn find_node(&self, uid: Uid) -> Result<Option<Arc<Node>>> {
        if let Some((_, change)) = self.changes.nodes.get(&uid) {
            return Ok((!change.deleted).then(|| change.node.clone()));
        }
        if let Some(node) = self.nodes.borrow().get(&uid) {
            return Ok(Some(node.clone()));
        }
        let Some(row) = NodeRow::get(&self.db, uid)? else { return Ok(None) };
        Ok(row.decode()?.map(Arc::new).inspect(|node| self.cache(node)))
    }

    fn cache(&self, node: &Arc<Node>) {
        let mut nodes = self.nodes.borrow_mut();
        if nodes.len() >= CACHED_NODES {
            nodes.clear();
        }
        // A node with many names or attributes would make the cache's size unbounded.
        let is_small =
            node.links.len() < 16 && node.xattrs.values().map(Vec::len).sum::<usize>() < 1024;
        if is_small {
            nodes.insert(node.uid, node.clone());
        } else {
            nodes.remove(&node.uid);
        }
    }

    pub fn node(&self, uid: Uid) -> Result<Arc<Node>> {
        self.find_node(uid)?.ok_or_else(|| error!(NotFound, "no such file or directory"))
    }

    /// The committed row, sound or not.
    pub fn stored_node(&self, uid: Uid) -> Result<Option<NodeRow>> {
        NodeRow::get(&self.db, uid)
    }

    /// Changes a copy of a node, and stores it if `change` succeeds.
    pub fn update(
        &mut self,
        uid: Uid,
        change: impl FnOnce(&mut Node) -> Result<()>,
    ) -> Result<Arc<Node>> {
        let old = self.node(uid)?;
        let mut node = Node::clone(&old);
        change(&mut node)?;
        Ok(self.replace(Some(&old), node))
    }

    /// Stores `node`. `old` is the node that branches and usage reflect now, if any.
    pub fn replace(&mut self, old: Option<&Node>, node: Node) -> Arc<Node> {
        let node = Arc::new(node);
        self.cache(&node);
        self.record_change(old, NodeChange { node: node.clone(), deleted: false });
        node
    }

    pub fn remove_node(&mut self, node: &Arc<Node>) {
        self.nodes.get_mut().remove(&node.uid);
        self.counters.deletions += 1;
        self.record_change(Some(node), NodeChange { node: node.clone(), deleted: true });
    }

    fn record_change(&mut self, old: Option<&Node>, change: NodeChange) {
        let stamp = self.tick();
        let (uid, node) = (change.node.uid, change.node.clone());
        let new = Some(&*node).filter(|_| !change.deleted);
        let [before, after] = [old, new].map(|node| node.map_or(&[][..], |node| &node.links));
        if before != after {
            let [had, has] = [before, after].map(|links| {
                links.iter().map(|l| (l.parent, l.slot, l.name.as_slice())).collect::<HashSet<_>>()
            });
            for link in
                before.iter().filter(|l| !has.contains(&(l.parent, l.slot, l.name.as_slice())))
            {
                self.remove_branch(link, uid);
            }
            for link in
                after.iter().filter(|l| !had.contains(&(l.parent, l.slot, l.name.as_slice())))
            {
                self.put_branch(Branch::new(&node, link));
            }
        }
        let [held, holds] =
            [old, new].map(|n| n.and_then(|n| Some((n.segment()?.address.pv, n.records()))));
        if held != holds {
            if let Some((pv, records)) = held {
                let Usage { records: total, segments } = self.usage(pv);
                self.set_usage(
                    pv,
                    Usage { records: total - records, segments: segments.saturating_sub(1) },
                );
            }
            if let Some((pv, records)) = holds {
                let mut usage = self.usage(pv);
                usage.add(records);
                self.set_usage(pv, usage);
            }
        }
        let access = |node: &Node| (node.mode, node.owner, node.group);
        let moved_or_restricted = |old: &Node| before != after || access(old) != access(&node);
        self.concerns_all |= node.acs().is_some()
            || node.directory().is_some_and(|dir| dir.shared)
                && old.is_some_and(moved_or_restricted);
        if let Some(touched) = &mut self.touched {
            touched.nodes.insert(uid);
        }
        if let (Some(watched), Some(segment)) = (&mut self.watched, node.segment()) {
            watched.insert(uid, segment.version);
        }
        self.followers
            .retain(|it| it.upgrade().map(|changed| changed.lock().insert(uid)).is_some());
        self.changes.nodes.insert(uid, (stamp, change));
    }

    pub fn put_branch(&mut self, branch: Branch) {
        let link = branch.link.clone();
        self.set_name(&link, Some(branch.uid));
        let entry = (self.counters.stamp, Some(Arc::new(branch)));
        self.changes.branches.insert((link.parent, link.slot), entry);
    }

    pub fn remove_branch(&mut self, link: &Link, uid: Uid) {
        // In an exchange, or with a duplicate, the name is another node's and stays.
        let holder = self.uids_named(link.parent, &link.name).unwrap_or_default();
        self.set_name(link, holder.into_iter().find(|&other| other != uid));
        self.changes.branches.insert((link.parent, link.slot), (self.counters.stamp, None));
    }

    fn set_name(&mut self, link: &Link, uid: Option<Uid>) {
        let stamp = self.tick();
        self.names.entry(link.parent).or_default().insert(link.name.clone(), (stamp, uid));
        if let Some(touched) = &mut self.touched {
            touched.names.push(link.clone());
        }
    }

    /// Whom the branches of one name point at, unchecked. More than one is damage.
    pub fn uids_named(&self, parent: Uid, name: &[u8]) -> Result<Vec<Uid>> {
        if let Some((_, uid)) = self.names.get(&parent).and_then(|names| names.get(name)) {
            return Ok(uid.iter().copied().collect());
        }
        if parent >= self.committed.next_id {
            return Ok(Vec::new());
        }
        let mut query =
            self.db.prepare_cached("SELECT uid FROM branch WHERE parent = ? AND name = ?")?;
        let uids = query.query_map((parent, name), |row| Ok(number(row, 0)))?;
        Ok(uids.collect::<Result<_, _>>()?)
    }

    /// Looks a name up, and checks the branch against its node.
    pub fn child(&self, parent: Uid, name: &[u8]) -> Result<Option<Arc<Node>>> {
        let node = match self.uids_named(parent, name)?[..] {
            [] => return Ok(None),
            [uid] => self.find_node(uid)?.filter(|node| bears_name(node, parent, name)),
            _ => None,
        };
        node.map(Some).ok_or_else(|| damaged_directory(parent))
    }

    /// The node that a listed branch names, checked against it.
    pub fn follow(&self, branch: &Branch) -> Result<Arc<Node>> {
        let node = self.find_node(branch.uid)?.filter(|node| branch.agrees_with(node));
        node.ok_or_else(|| damaged_directory(branch.link.parent))
    }

    /// Up to `limit` branches of a directory, in slot order, above slot `after`.
    pub fn branches(&self, parent: Uid, mut after: u64, limit: usize) -> Result<Vec<Branch>> {
        let mut found = Vec::new();
        while found.len() < limit && after < i64::MAX as u64 {
            let mut page = BTreeMap::new();
            let clause = "WHERE parent = ? AND slot > ? ORDER BY slot LIMIT ?";
            Branch::each(&self.db, clause, (parent, after, limit), |branch| {
                page.insert(branch.link.slot, branch);
                Ok(())
            })?;
            let last = page.keys().next_back().filter(|_| page.len() == limit);
            let mut end = last.copied().unwrap_or(u64::MAX).max(after + 1);
            let mut added = 0;
            for (&(_, slot), (_, branch)) in
                self.changes.branches.range((parent, after + 1)..=(parent, end))
            {
                match branch {
                    Some(branch) => drop(page.insert(slot, Branch::clone(branch))),
                    None => drop(page.remove(&slot)),
                }
                added += usize::from(branch.is_some());
                if added == limit {
                    end = slot;
                    break;
                }
            }
            found.extend(page.into_values().take_while(|branch| branch.link.slot <= end));
            after = end;
        }
        found.truncate(limit);
        Ok(found)
    }

    pub fn usage(&self, pv: Key) -> Usage {
        self.usage.get(&pv).copied().unwrap_or_default()
    }

    pub fn set_usage(&mut self, pv: Key, usage: Usage) {
        let stamp = self.tick();
        self.usage.insert(pv, usage);
        self.changes.usage.insert(pv, (stamp, usage));
    }

    pub fn set_chore(&mut self, pv: Key, task: Task, id: u64, owed: bool) {
        let stamp = self.tick();
        self.changes.chores.insert(Chore { pv, task, id }, (stamp, owed));
    }

    pub fn chores(&self, pv: Key, task: Task) -> Result<BTreeSet<u64>> {
        let mut ids = BTreeSet::from_iter(Chore::ids(&self.db, pv, task, u32::MAX)?);
        let pending = Chore { pv, task, id: 0 }..=Chore { pv, task, id: u64::MAX };
        for (chore, (_, owed)) in self.changes.chores.range(pending) {
            match owed {
                true => ids.insert(chore.id),
                false => ids.remove(&chore.id),
            };
        }
        Ok(ids)
    }

    /// Up to `limit` chores whose commit is durable, and that are still owed.
    pub fn durable_chores(&self, pv: Key, task: Task, limit: u32) -> Result<Vec<u64>> {
        let mut ids = Chore::ids(&self.db, pv, task, limit)?;
        ids.retain(|&id| !self.changes.chores.contains_key(&Chore { pv, task, id }));
        Ok(ids)
    }

    pub fn has_chore(&self, pv: Key, task: Task, id: u64) -> Result<bool> {
        if let Some((_, owed)) = self.changes.chores.get(&Chore { pv, task, id }) {
            return Ok(*owed);
        }
        let sql = "SELECT 1 FROM chore WHERE pv = ? AND task = ? AND id = ?";
        let found = self.db.prepare_cached(sql)?.query_row((pv, task as u8, id), |_| Ok(()));
        Ok(found.optional()?.is_some())
    }

    /// The row of a record, or of its deletion.
    pub fn record_row(&self, kind: &str, key: &str) -> Result<Option<RecordRow>> {
        match self.changes.records.get(&(kind.to_owned(), key.to_owned())) {
            Some((_, row)) => Ok(Some(row.clone())),
            None => RecordRow::get(&self.db, kind, key),
        }
    }

    pub fn get<T: Record>(&self, key: impl Display) -> Result<Option<Arc<T>>> {
        let key = (T::KIND, key.to_string());
        let mut cache = self.records.borrow_mut();
        if let Some(known) = cache.get(&key).and_then(|any| any.downcast_ref::<Option<Arc<T>>>()) {
            return Ok(known.clone());
        }
        let row = self.record_row(key.0, &key.1)?;
        let record = row.map(|row| row.decode::<T>()).transpose()?.flatten().map(Arc::new);
        if cache.len() >= CACHED_RECORDS {
            cache.clear();
        }
        cache.insert(key, Box::new(record.clone()));
        Ok(record)
    }

    fn select<T: Record>(
        &self,
        clause: &'static str,
        params: impl Params,
        wanted: impl Fn(&RecordRow) -> bool,
    ) -> Result<Vec<T>> {
        let pending = self.changes.records.values().map(|(_, row)| row);
        let pending: BTreeMap<&str, &RecordRow> =
            pending.filter(|row| row.kind == T::KIND).map(|row| (&*row.key, row)).collect();
        let mut found = Vec::new();
        let mut take = |row: &RecordRow| {
            if wanted(row) {
                found.extend(row.decode::<T>()?.map(|record| (row.key.clone(), record)));
            }
            Ok(())
        };
        RecordRow::each(&self.db, clause, params, |row| match pending.contains_key(&*row.key) {
            true => Ok(()),
            false => take(&row),
        })?;
        pending.into_values().try_for_each(take)?;
        found.sort_unstable_by(|a, b| a.0.cmp(&b.0));
        Ok(found.into_iter().map(|(_, record)| record).collect())
    }

    /// A copy of the record to change, or its default if there is none.
    pub fn get_or_default<T: Record + Default>(&self, key: impl Display) -> Result<T> {
        Ok(self.get::<T>(key)?.map(Arc::unwrap_or_clone).unwrap_or_default())
    }

    pub fn all<T: Record>(&self) -> Result<Vec<T>> {
        self.select("WHERE kind = ?", [T::KIND], |_| true)
    }

    pub fn of_lv<T: Record>(&self, lv: Key) -> Result<Vec<T>> {
        let clause = "INDEXED BY record_by_kind WHERE kind = ? AND lv = ? AND body IS NOT NULL";
        self.select(clause, (T::KIND, lv), |row| row.lv == lv)
    }

    pub fn named<T: Record>(&self, name: &str) -> Result<Vec<T>> {
        let clause = "INDEXED BY record_by_name WHERE kind = ? AND name = ? AND body IS NOT NULL";
        self.select(clause, (T::KIND, name), |row| row.name == name)
    }

    pub fn put<T: Record>(&mut self, record: &T) {
        self.put_row::<T>(RecordRow::new(record, 0));
    }

    pub fn delete<T: Record>(&mut self, record: &T) {
        self.put_row::<T>(RecordRow::new(record, 0).vacated(0));
    }

    fn put_row<T: Record>(&mut self, row: RecordRow) {
        let stamp = self.tick();
        self.records.get_mut().remove(&(T::KIND, row.key.clone()));
        self.changes
            .records
            .insert((row.kind.clone(), row.key.clone()), (stamp, row.restamped(stamp)));
    }
}

#[inline(never)] // The benchmark finds the online checks by name.
fn bears_name(node: &Node, parent: Uid, name: &[u8]) -> bool {
    node.links.iter().any(|link| link.parent == parent && link.name == name)
}

pub fn damaged_directory(uid: Uid) -> crate::model::error::Error {
    error!(Damaged(uid), "directory {uid} has a damaged branch"; "run `ringvol salvage`")
}
