//! The segments that are open, and those that have changed and are not yet at rest on their drives.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use foldhash::HashMap;
use parking_lot::{Mutex, RwLock, RwLockReadGuard, RwLockWriteGuard};

use super::online::Online;
use crate::model::error::{Error, Result, fail};
use crate::model::node::{Address, Segment};
use crate::model::user::UserId;
use crate::model::{Key, Stamp, Uid};
use crate::segments::SegmentFile;
use crate::store::tables::Task;

#[derive(Clone)]
pub struct Backing {
    pub file: SegmentFile,
    pub pv: Arc<Online>,
}

impl Backing {
    pub fn address(&self) -> Address {
        Address { pv: self.pv.key, index: self.file.index() }
    }
}

/// Shared by all handles on one segment.
#[derive(Default)]
pub struct OpenSegment {
    pub uid: Uid,
    /// Shared to read it; held alone to change it, connect it or move it.
    turn: RwLock<()>,
    /// Those of its current copies that have been needed.
    backings: Mutex<Vec<Backing>>,
    /// Held while a stale copy is brought up to date.
    pub reviving: Mutex<()>,
    /// Its last PV has left service. Whoever has the turn may be stuck there for good.
    is_lost: AtomicBool,
    /// The kernel may have pages of it that it has not written back.
    pub may_be_mapped: AtomicBool,
}

impl OpenSegment {
    fn await_turn<G>(&self, attempt: impl Fn(Duration) -> Option<G>) -> Result<G> {
        loop {
            let turn = attempt(Duration::from_millis(100));
            if self.is_lost.load(Relaxed) {
                fail!(Offline, "its physical volume has gone offline"; "see `ringvol list_disks`");
            }
            if let Some(turn) = turn {
                return Ok(turn);
            }
        }
    }

    pub fn share(&self) -> Result<RwLockReadGuard<'_, ()>> {
        self.await_turn(|patience| self.turn.try_read_for(patience))
    }

    pub fn take_turn(&self) -> Result<RwLockWriteGuard<'_, ()>> {
        self.await_turn(|patience| self.turn.try_write_for(patience))
    }

    /// The copy to read from.
    pub fn backing(&self) -> Option<Backing> {
        match &self.backings.lock()[..] {
            [only] => Some(only.clone()),
            several => several.iter().min_by_key(|it| it.pv.unfitness()).cloned(),
        }
    }

    pub fn backings(&self) -> Vec<Backing> {
        self.backings.lock().clone()
    }

    pub fn set_backings(&self, backings: Vec<Backing>) {
        *self.backings.lock() = backings;
    }

    pub fn add_backing(&self, backing: Backing) {
        self.backings.lock().push(backing);
    }

    fn drop_backing(&self, pv: Key) {
        self.backings.lock().extract_if(.., |it| it.pv.key == pv).for_each(|it| it.file.rest());
    }
}

struct Opened {
    segment: Arc<OpenSegment>,
    handles: usize,
    /// How many of those are users', and not the supervisor's own.
    users: usize,
    /// The account that its master directory drew on, once that has been deleted.
    account: Option<(Key, UserId)>,
}

/// A segment that has changed. While this lasts, a chore makes a crash look into it.
pub struct Activity {
    pub backing: Backing,
    /// `Created` or `Changing`.
    pub task: Task,
    /// The stamp of that chore.
    pub noted: Stamp,
    /// The stamp of the last change to its node that its bytes cannot be found without.
    pub vital: Stamp,
    /// The stamps of the last edit that has ended, and of the last that is durable.
    pub edited: Stamp,
    pub synced: Stamp,
    pub is_being_edited: bool,
    pub touched: Instant,
    /// When its intents were last given up.
    pub rested: Instant,
}

impl Activity {
    pub fn new(backing: Backing, task: Task, noted: Stamp) -> Self {
        let now = Instant::now();
        Self {
            backing,
            task,
            noted,
            vital: noted,
            edited: 0,
            synced: 0,
            is_being_edited: false,
            touched: now,
            rested: now,
        }
    }

    pub fn is_synced(&self) -> bool {
        self.synced >= self.edited && !self.is_being_edited
    }
}

/// A rename that a crash would undo, because the file's bytes are not durable yet.
#[derive(Clone, Copy, PartialEq)]
pub struct Provisional {
    pub pv: Key,
    /// The edit that must be durable.
    pub edited: Stamp,
    /// The directories that it left and entered.
    pub directories: [Uid; 2],
}

struct Failure {
    time: Instant,
    error: Error,
    is_told: bool,
}

#[derive(Default)]
pub struct OpenFiles {
    open: HashMap<Uid, Opened>,
    /// How many handles each user holds.
    handles: HashMap<u32, usize>,
    active: HashMap<Key, HashMap<Uid, Activity>>,
    provisional: HashMap<Uid, Provisional>,
    /// The last failed write-back of each segment, until all who should hear of it have.
    failures: HashMap<Uid, Failure>,
}

impl OpenFiles {
    /// Counts a handle on a segment: a user's, or with none the supervisor's.
    pub fn open(&mut self, uid: Uid, segment: &Segment, user: Option<u32>) -> Arc<OpenSegment> {
        let backings: Vec<Backing> =
            self.activities(uid, segment).map(|it| it.backing.clone()).collect();
        let opened = self.open.entry(uid).or_insert_with(|| {
            let segment =
                Arc::new(OpenSegment { uid, backings: backings.into(), ..OpenSegment::default() });
            Opened { segment, handles: 0, users: 0, account: None }
        });
        opened.handles += 1;
        if let Some(user) = user {
            opened.users += 1;
            *self.handles.entry(user).or_default() += 1;
        }
        opened.segment.clone()
    }

    pub fn handles_on(&self, uid: Uid) -> usize {
        self.open.get(&uid).map_or(0, |opened| opened.handles)
    }

    /// Undoes [`Self::open`]. Tells whether that was the last handle.
    pub fn close(&mut self, uid: Uid, user: Option<u32>) -> bool {
        let Some(opened) = self.open.get_mut(&uid) else { return false };
        opened.handles -= 1;
        if let Some(user) = user {
            opened.users -= 1;
            self.handles.entry(user).and_modify(|handles| *handles -= 1);
        }
        if opened.handles > 0 {
            return false;
        }
        opened.segment.backings.lock().iter().for_each(|backing| backing.file.rest());
        self.open.remove(&uid);
        if self.failures.get(&uid).is_some_and(|failure| failure.is_told) {
            self.failures.remove(&uid);
        }
        true
    }

    pub fn is_open(&self, uid: Uid) -> bool {
        self.open.contains_key(&uid)
    }

    /// The segments that users have open.
    pub fn in_use(&self) -> impl Iterator<Item = Uid> {
        self.open.iter().filter(|(_, opened)| opened.users > 0).map(|(&uid, _)| uid)
    }

    /// Those that [`OpenSegment::may_be_mapped`].
    pub fn mappable(&self) -> impl Iterator<Item = Uid> {
        self.open
            .values()
            .filter(|it| it.segment.may_be_mapped.load(Relaxed))
            .map(|it| it.segment.uid)
    }

    pub fn handles_of(&self, user: u32) -> usize {
        self.handles.get(&user).copied().unwrap_or(0)
    }

    /// Notes the account that an open file drew on, as its master directory is deleted.
    pub fn hold_for(&mut self, uid: Uid, lv: Key, account: &UserId) {
        self.open.entry(uid).and_modify(|file| file.account = Some((lv, account.clone())));
    }

    /// The open files that [`Self::hold_for`] has put to an account.
    pub fn held_for(&self, lv: Key, account: &UserId) -> Vec<Uid> {
        let is_its = |held: &(Key, UserId)| held.0 == lv && held.1 == *account;
        let held = self.open.iter().filter(|(_, file)| file.account.as_ref().is_some_and(is_its));
        held.map(|(&uid, _)| uid).collect()
    }

    /// The activity of the file that a segment has at `address`.
    pub fn activity(&self, uid: Uid, address: Address) -> Option<&Activity> {
        self.active.get(&address.pv)?.get(&uid).filter(|it| it.backing.address() == address)
    }

    /// Those of all of a segment's current copies.
    pub fn activities(&self, uid: Uid, segment: &Segment) -> impl Iterator<Item = &Activity> {
        segment.current().filter_map(move |address| self.activity(uid, address))
    }

    pub fn activity_mut(&mut self, uid: Uid, address: Address) -> Option<&mut Activity> {
        self.active.get_mut(&address.pv)?.get_mut(&uid).filter(|it| it.backing.address() == address)
    }

    pub fn active_on(&self, pv: Key) -> impl Iterator<Item = (Uid, &Activity)> {
        self.active.get(&pv).into_iter().flatten().map(|(&uid, activity)| (uid, activity))
    }

    pub fn begin_activity(&mut self, uid: Uid, activity: Activity) {
        self.active.entry(activity.backing.pv.key).or_default().insert(uid, activity);
    }

    pub fn end_activity(&mut self, pv: Key, uid: Uid) -> Option<Activity> {
        self.active.get_mut(&pv)?.remove(&uid)
    }

    pub fn provisional(&self, uid: Uid) -> Option<Provisional> {
        self.provisional.get(&uid).copied()
    }

    pub fn set_provisional(&mut self, uid: Uid, rename: Option<Provisional>) {
        match rename {
            Some(rename) => self.provisional.insert(uid, rename),
            None => self.provisional.remove(&uid),
        };
    }

    /// The files whose renames are provisional: into or out of a directory, or with none anywhere.
    pub fn provisional_in(&self, dir: Option<Uid>) -> Vec<Uid> {
        let is_here =
            |rename: &Provisional| dir.is_none_or(|dir| rename.directories.contains(&dir));
        self.provisional.iter().filter(|(_, rename)| is_here(rename)).map(|(&uid, _)| uid).collect()
    }

    pub fn note_failure(&mut self, uid: Uid, error: Error) {
        self.failures.insert(uid, Failure { time: Instant::now(), error, is_told: false });
    }

    pub fn has_failure(&self, uid: Uid) -> bool {
        self.failures.contains_key(&uid)
    }

    /// A failed write-back that is news to someone who last asked at `since`, or to everyone.
    pub fn tell_failure(&mut self, uid: Uid, since: Instant) -> Option<Error> {
        let failure = self.failures.get_mut(&uid).filter(|it| it.time >= since || !it.is_told)?;
        failure.is_told = true;
        Some(failure.error.clone())
    }

    /// The write-backs that have failed since a time.
    pub fn failures_since(&self, since: Instant) -> impl Iterator<Item = (Uid, &Error)> {
        let recent = self.failures.iter().filter(move |(_, failure)| failure.time >= since);
        recent.map(|(&uid, failure)| (uid, &failure.error))
    }

    /// Makes the files of a segment another node's, whose chores were noted at `stamp`.
    pub(super) fn hand_over(&mut self, from: Uid, to: Uid, segment: &Segment, stamp: Stamp) {
        for address in segment.holdings() {
            self.end_activity(address.pv, to);
            if self.activity(from, address).is_some()
                && let Some(activity) = self.end_activity(address.pv, from)
            {
                self.begin_activity(to, Activity { noted: stamp, vital: stamp, ..activity });
            }
        }
        let active = self.activities(to, segment).map(|it| it.backing.clone()).collect();
        self.open.get(&from).inspect(|opened| opened.segment.set_backings(Vec::new()));
        self.open.get(&to).inspect(|opened| opened.segment.set_backings(active));
    }

    /// Lets go of one copy of a segment.
    pub(super) fn disconnect(&mut self, uid: Uid, pv: Key) {
        self.end_activity(pv, uid);
        self.open.get(&uid).inspect(|opened| opened.segment.drop_backing(pv));
    }

    /// Lets go of the copies on a PV that leaves service. The handles on a segment that is thereby
    /// cut off fail, and new ones start afresh.
    pub(super) fn abandon(&mut self, pv: Key, is_cut_off: impl Fn(Uid) -> bool) {
        self.active.remove(&pv);
        self.provisional.retain(|_, rename| rename.pv != pv);
        for (&uid, opened) in &mut self.open {
            opened.segment.drop_backing(pv);
            if is_cut_off(uid) {
                let fresh = Arc::new(OpenSegment { uid, ..OpenSegment::default() });
                std::mem::replace(&mut opened.segment, fresh).is_lost.store(true, Relaxed);
            }
        }
    }

    pub(super) fn all_open(&self) -> impl Iterator<Item = Uid> {
        self.open.keys().copied()
    }
}
