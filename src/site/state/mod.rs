//! All that the site's one lock guards: the store, the PVs in service and the open files.
//!
//! Others read and change the store through what is listed here. Only `site` commits it.

mod copies;
mod handing;
mod service;
mod waking;

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Display;
use std::sync::Arc;
use std::time::Duration;

use delegate::delegate;
use foldhash::HashMap;

pub use self::copies::Fate;
use super::log_shares::LogShares;
use super::online::Online;
use super::open_files::OpenFiles;
use crate::model::class::AuthNames;
use crate::model::error::{Cause, Error, Result, fail};
use crate::model::names::{LvName, PvName};
use crate::model::node::{Link, Node};
use crate::model::past::Past;
use crate::model::text::escape;
use crate::model::user::UserId;
use crate::model::{Key, Stamp, Uid};
use crate::registry::log::{Entry, Severity};
use crate::registry::people::{Person, Session};
use crate::registry::volumes::{Lv, Pv};
use crate::store::feed::Subscription;
use crate::store::footprints::Footprint;
use crate::store::live::{Batch, Store, Version};
use crate::store::rows::{NodeRow, Record, RecordRow};
use crate::store::snapshots::{Snapshot, Viewpoint};
use crate::store::tables::{Branch, Chore, Counters, Task, Usage};
use quick_cache::unsync::Cache;

/// The root drive's reserve has room for a commit of this many rows, or of this many bytes.
const MOST_PENDING: usize = 12_000;
const MOST_PENDING_BYTES: u64 = 16 << 20;

pub struct State {
    store: Store,
    /// The PVs in service, by LV and PV.
    online: BTreeMap<(Key, Key), Arc<Online>>,
    /// Why PVs have left service by themselves.
    outages: HashMap<Key, String>,
    files: OpenFiles,
    root: Root,
    /// No id from this on has been in a commit.
    first_uncommitted_id: u64,
    log_shares: LogShares,
    /// The LVs for whose files something may be done about their copies.
    mending_due: BTreeSet<Key>,
    /// How often all of an LV has been asked for.
    mending_requests: u64,
    /// The PVs that directories' files have last gone to.
    homes: Cache<Uid, Vec<Key>>,
    /// The stamp by which a past last came to stand without some of its base's blocks.
    last_kept: Stamp,
    /// There may be pasts that nobody sees any more.
    is_purge_due: bool,
    /// How often a directory has been given another parent.
    pub directory_moves: u64,
}

/// The root drive, as the last commit found it.
enum Root {
    /// With this many bytes free.
    Sound(u64),
    Full,
    Dead(Error),
}

impl State {
    pub(super) fn new(store: Store) -> Self {
        Self {
            first_uncommitted_id: store.counters.next_id,
            store,
            online: BTreeMap::new(),
            outages: HashMap::default(),
            files: OpenFiles::default(),
            root: Root::Sound(u64::MAX),
            log_shares: LogShares::default(),
            mending_due: BTreeSet::new(),
            mending_requests: 0,
            homes: Cache::new(4096),
            last_kept: 0,
            is_purge_due: false,
            directory_moves: 0,
        }
    }

    delegate! {
        to self.store {
            pub fn tick(&mut self) -> Stamp;
            pub fn fresh_id(&mut self) -> u64;
            pub fn entrust(&mut self) -> Result<()>;

            pub fn find_node(&self, uid: Uid) -> Result<Option<Arc<Node>>>;
            pub fn node(&self, uid: Uid) -> Result<Arc<Node>>;
            pub fn stored_node(&self, uid: Uid) -> Result<Option<NodeRow>>;
            pub fn nearest(&self, uid: Uid, wanted: impl FnMut(&Node) -> bool) -> Result<Option<Arc<Node>>>;
            pub fn payers(&self, dir: Uid) -> Result<Option<(Uid, Uid)>>;
            pub fn update(&mut self, uid: Uid, change: impl FnOnce(&mut Node) -> Result<()>) -> Result<Arc<Node>>;
            pub fn replace(&mut self, old: Option<&Node>, node: Node) -> Arc<Node>;
            pub fn put_node(&mut self, old: Option<&Node>, node: Node) -> Arc<Node>;
            pub fn remove_node(&mut self, node: &Arc<Node>);

            pub fn snapshots(&self, master: Uid) -> Result<Arc<[Snapshot]>>;
            pub fn put_snapshot(&mut self, snapshot: &Snapshot) -> Result<()>;
            pub fn begin_view(&mut self, master: Uid) -> Viewpoint;
            pub fn end_view(&mut self, viewpoint: Viewpoint);
            pub fn view_before(&self, master: Uid, end: Stamp) -> Result<Stamp>;
            pub fn is_seen_from(&self, master: Uid, past: &Past) -> Result<bool>;
            pub fn master_of(&self, node: &Node) -> Uid;
            pub fn preserve(&mut self, uid: Uid) -> Result<Arc<Node>>;
            pub fn leaner(&self, node: &Node) -> Result<Option<Arc<Node>>>;
            pub fn line(&self, first: &Arc<Node>) -> Result<Vec<Arc<Node>>>;
            pub fn versions_beyond(&self, uid: Uid, stamp: Stamp) -> Result<Vec<Version>>;
            pub fn version_at(&self, uid: Uid, at: Viewpoint) -> Result<Option<Version>>;
            pub fn child_at(&self, dir: Uid, name: &[u8], at: Viewpoint) -> Result<Option<Version>>;
            pub fn list_at(&self, dir: Uid, after: u64, limit: usize, at: Viewpoint) -> Result<Vec<(Link, Version)>>;
            pub fn listing_of(&self, dir: &Node) -> Result<Option<Arc<Node>>>;
            pub fn unshow(&self, shown: Uid) -> Result<Option<(Snapshot, Version)>>;

            pub fn child(&self, parent: Uid, name: &[u8]) -> Result<Option<Arc<Node>>>;
            pub fn uids_named(&self, parent: Uid, name: &[u8]) -> Result<Vec<Uid>>;
            pub fn branches(&self, parent: Uid, after: u64, limit: usize) -> Result<Vec<Branch>>;
            pub fn entries(&self, dir: Uid, after: u64, limit: usize) -> Result<Vec<(Link, Arc<Node>)>>;
            pub fn follow(&self, branch: &Branch) -> Result<Arc<Node>>;
            pub fn put_branch(&mut self, branch: Branch);
            pub fn remove_branch(&mut self, link: &Link, uid: Uid);

            pub fn footprint(&self, id: u64) -> Footprint;
            pub fn add_footprint(&mut self, cell: Uid, bytes: i64);
            pub fn correct_footprint(&mut self, id: u64, old: Footprint, new: Footprint);
            pub fn cell_of(&self, node: &Node) -> Option<Uid>;

            pub fn usage(&self, pv: Key) -> Usage;
            pub fn set_usage(&mut self, pv: Key, usage: Usage);

            pub fn set_chore(&mut self, pv: Key, task: Task, id: u64, owed: bool);
            pub fn note_chore(&mut self, chore: Chore, note: Option<Vec<u8>>);
            pub fn chore_note(&self, chore: Chore) -> Result<Option<Vec<u8>>>;
            pub fn has_chore(&self, pv: Key, task: Task, id: u64) -> Result<bool>;
            pub fn chores(&self, pv: Key, task: Task) -> Result<BTreeSet<u64>>;
            pub fn durable_chores(&self, pv: Key, task: Task, limit: u32) -> Result<Vec<u64>>;
            pub fn durable_notes(&self, pv: Key, task: Task) -> Result<Vec<Vec<u8>>>;

            pub fn get<T: Record>(&self, key: impl Display) -> Result<Option<Arc<T>>>;
            pub fn get_or_default<T: Record + Default>(&self, key: impl Display) -> Result<T>;
            pub fn all<T: Record>(&self) -> Result<Vec<T>>;
            pub fn of_lv<T: Record>(&self, lv: Key) -> Result<Vec<T>>;
            pub fn named<T: Record>(&self, name: &str) -> Result<Vec<T>>;
            pub fn record_row(&self, kind: &str, key: &str) -> Result<Option<RecordRow>>;
            pub fn put<T: Record>(&mut self, record: &T);
            pub fn delete<T: Record>(&mut self, record: &T);

            pub fn lv(&self, key: Key) -> Result<Arc<Lv>>;
            pub fn pv(&self, key: Key) -> Result<Arc<Pv>>;
            pub fn lv_named(&self, name: &LvName) -> Result<Lv>;
            pub fn pv_named(&self, name: &PvName) -> Result<Pv>;
            pub fn lvs(&self) -> Result<Vec<Lv>>;
            pub fn pvs_of(&self, lv: Key) -> Result<Vec<Pv>>;
            pub fn is_mounted(&self, lv: Key) -> Result<bool>;
            pub fn awaits_witness(&self, lv: Key) -> Result<bool>;
            pub fn person(&self, name: &str) -> Result<Person>;
            pub fn session(&self, uid: u32) -> Result<Session>;
            pub fn auth_names(&self) -> Result<AuthNames>;
            pub fn report(&mut self, severity: Severity, text: String);
        }
        to self.store.feed {
            pub fn subscribe(&mut self) -> Subscription;
        }
        to self.files {
            pub fn handles_of(&self, user: u32) -> usize;
            pub fn hold_for(&mut self, uid: Uid, lv: Key, account: &UserId);
            pub fn held_for(&self, lv: Key, account: &UserId) -> Vec<Uid>;
        }
    }

    pub fn counters(&self) -> &Counters {
        &self.store.counters
    }

    pub fn counters_mut(&mut self) -> &mut Counters {
        &mut self.store.counters
    }

    pub fn files(&self) -> &OpenFiles {
        &self.files
    }

    pub fn files_mut(&mut self) -> &mut OpenFiles {
        &mut self.files
    }

    pub fn has_any_chore(&self, pv: Key, task: Task) -> bool {
        self.store.has_pending_chore(pv, task)
            || self.durable_chores(pv, task, 1).is_ok_and(|it| !it.is_empty())
    }

    pub fn home(&self, dir: Uid) -> Option<Vec<Key>> {
        self.homes.get(&dir).cloned()
    }

    pub fn set_home(&mut self, dir: Uid, pvs: Vec<Key>) {
        self.homes.insert(dir, pvs);
    }

    /// Announces that the rules for all that is under `top` have changed.
    pub fn announce_subtree(&mut self, top: &Node) {
        self.store.feed.publish(|touched| {
            touched.names.extend(top.links.iter().cloned());
            touched.everything = true;
        });
    }

    /// Logs what a user did or was refused, out of their share of the log.
    pub fn log(&mut self, severity: Severity, user: UserId, text: String) {
        user.person().inspect(|person| self.log_shares.spend(person, text.len()));
        if !self.is_swamped() {
            self.store.log(severity, user, text);
        }
    }

    /// How long it is until a person is no longer over their share of the log.
    pub fn log_wait(&self, person: &str) -> Duration {
        self.log_shares.wait(person)
    }

    pub fn committed_stamp(&self) -> Stamp {
        self.store.committed().stamp
    }

    /// Whether a crash would leave this id among those that were never given out.
    pub fn is_uncommitted(&self, id: u64) -> bool {
        id >= self.first_uncommitted_id
    }

    pub fn has_pending(&self) -> bool {
        self.store.pending() > 0
    }

    /// Whether so much is pending that whoever makes changes should wait for a commit.
    pub fn is_behind(&self) -> bool {
        self.store.pending() > MOST_PENDING || self.store.pending_bytes() > MOST_PENDING_BYTES
    }

    /// Whether commits have failed for so long that no more may be added to what is pending.
    fn is_swamped(&self) -> bool {
        let is_far_behind = self.store.pending() > 8 * MOST_PENDING
            || self.store.pending_bytes() > 2 * MOST_PENDING_BYTES;
        is_far_behind && !matches!(self.root, Root::Sound(_))
    }

    /// The bytes that will be free on the root drive once what is pending is in its log and its tables.
    pub fn root_room(&self) -> u64 {
        let Root::Sound(free) = self.root else { return 0 };
        free.saturating_sub(6 * self.store.pending_bytes())
    }

    /// Fails while no change can be committed.
    pub fn check_root(&self) -> Result<()> {
        let cause = match &self.root {
            Root::Dead(cause) => cause,
            _ if self.is_swamped() => {
                fail!(NoSpace, "the root volume's disk has no room for the changes that wait"; "free some space there")
            }
            _ => return Ok(()),
        };
        fail!(Offline, "the root drive has failed, so nothing can be changed: {cause}";
            "an operator shuts the site down, and mends or replaces the drive")
    }

    /// Fails unless the hierarchy can grow.
    pub fn check_root_room(&self) -> Result<()> {
        if matches!(self.root, Root::Full) {
            fail!(NoSpace, "the root volume's disk is full"; "free some space there; deleting still works");
        }
        self.check_root()
    }

    pub(super) fn store(&self) -> &Store {
        &self.store
    }

    pub(super) fn store_mut(&mut self) -> &mut Store {
        &mut self.store
    }

    pub(super) fn begin_commit(&mut self) -> Arc<Batch> {
        self.first_uncommitted_id = self.store.counters.next_id;
        Arc::new(self.store.batch())
    }

    /// If the batch is durable, `outcome` has the room that the root drive has for more, if any.
    pub(super) fn end_commit(&mut self, batch: &Batch, outcome: Result<Option<u64>>) -> Result<()> {
        self.root = match &outcome {
            Ok(Some(free)) => Root::Sound(*free),
            Err(error) if error.cause != Cause::NoSpace => Root::Dead(error.clone()),
            _ => Root::Full,
        };
        outcome?;
        self.wake_concerned(batch);
        self.store.acknowledge(batch);
        let logged = batch.changes.records.values().filter(|(_, row)| row.kind == Entry::KIND);
        logged.filter_map(|(_, row)| row.decode().ok().flatten()).for_each(trace);
        Ok(())
    }
}

fn trace(entry: Entry) {
    let line = escape(&format!("{}: {}", entry.user, entry.text));
    match entry.severity {
        Severity::Info => tracing::debug!("{line}"),
        Severity::Notice => tracing::info!("{line}"),
        Severity::Warning => tracing::warn!("{line}"),
        Severity::Error => tracing::error!("{line}"),
    }
}
