//! Making segments durable: for `fsync`, and in the background for all that has changed.

use std::collections::{BTreeMap, BTreeSet};
use std::panic::resume_unwind;
use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::MutexGuard;

use super::activity::{self, confirm_rename};
use super::connect::confirm_present;
use super::handle::Handle;
use crate::hierarchy::loss::is_lost;
use crate::hierarchy::paths::path_of;
use crate::model::error::{Error, Result, fail};
use crate::model::node::Node;
use crate::model::{Key, Stamp, Uid};
use crate::registry::log::Severity;
use crate::segments::Depth;
use crate::site::Site;
use crate::site::online::Online;
use crate::site::open_files::{Activity, Backing};
use crate::site::state::{Fate, State};
use crate::store::tables::Task;

/// A burst of writing is over after this long, and its intents go.
const QUIET: Duration = Duration::from_secs(2);
/// They go this often even from a file that is never quiet.
const LONGEST_BURST: Duration = Duration::from_secs(30);
/// How many segments are looked at before others get the state.
const SLICE: usize = 128;
/// Of the failures of one seal, this many are logged with their paths.
const NAMED: usize = 10;

/// A segment that is to be sealed, as it was just before.
struct Order {
    uid: Uid,
    backing: Backing,
    edited: Stamp,
    /// When the hierarchy noted that a segment which it knows had begun to change.
    noted: Option<Stamp>,
    depth: Depth,
}

impl Order {
    fn new(uid: Uid, activity: &Activity, depth: Depth) -> Self {
        let noted = Some(activity.noted).filter(|_| activity.task == Task::Changing);
        Self { uid, backing: activity.backing.clone(), edited: activity.edited, noted, depth }
    }

    fn succeeded(&self, state: &mut State) {
        let address = self.backing.address();
        let Some(activity) = state.files_mut().activity_mut(self.uid, address) else { return };
        activity.synced = activity.synced.max(self.edited);
        if self.depth == Depth::Rest {
            activity.rested = Instant::now();
        }
        // From now on its absence is damage. Either chore serves an overwrite.
        if activity.task == Task::Created && (self.edited > 0 || !activity.is_being_edited) {
            activity.task = Task::Changing;
            state.set_chore(address.pv, Task::Created, self.uid, false);
            state.set_chore(address.pv, Task::Changing, self.uid, true);
        }
        if state.files().provisional(self.uid).is_some_and(|rename| rename.edited <= self.edited) {
            confirm_rename(state, address.pv, self.uid);
        }
    }
}

/// Commits the chores of segments that are about to be sealed, if that is still to do. Recovery must
/// know of a slot that is ahead of its node, or the file would grow when it is next opened.
fn announce(site: &Site, orders: &[Order]) -> Result<()> {
    let committed = site.state().committed_stamp();
    if orders.iter().any(|order| order.noted > Some(committed)) { site.commit() } else { Ok(()) }
}

/// Seals segments of one PV, and gives the first failure.
fn seal(site: &Site, pv: &Online, orders: &[Order]) -> Result<()> {
    let files = orders.iter().map(|order| (order.backing.file.clone(), order.depth)).collect();
    let results = pv.segments.seal(files)?;
    let (mut state, mut failures) = (site.state(), 0);
    for (at, (order, result)) in orders.iter().zip(&results).enumerate() {
        if result.is_ok() {
            order.succeeded(&mut state);
        } else if let Some(error) = order.backing.file.failure() {
            failures += 1;
            let has_other =
                state.demote(order.uid, order.backing.address(), Fate::Stale).unwrap_or(false);
            if failures <= NAMED {
                let (path, name) = (path_of(&state, order.uid), state.pv_name(pv.key));
                state.report(
                    Severity::Error,
                    format!("{path}: writing it to PV {name} has failed: {error}"),
                );
            }
            // In this order, so that an fsync at the same time meets one or the other.
            if !has_other {
                state.files_mut().note_failure(order.uid, error);
                state.set_chore(0, Task::Failed, order.uid, true);
                let _ = state.entrust();
            }
            order.backing.file.forget_failure();
        }
        if at % SLICE == SLICE - 1 {
            MutexGuard::bump(&mut state);
        }
    }
    drop(state);
    results.into_iter().collect::<Result<()>>().inspect_err(|error| {
        if error.is_io_failure() {
            confirm_present(site, pv);
        }
    })
}

/// Visits the segments that are active on a PV, and ends the activity of those that are gone.
fn each_active(site: &Site, pv: Key, mut visit: impl FnMut(&mut State, Uid, Backing)) {
    let mut state = site.state();
    let active: Vec<(Uid, Backing)> =
        state.files().active_on(pv).map(|(uid, it)| (uid, it.backing.clone())).collect();
    for (at, (uid, backing)) in active.into_iter().enumerate() {
        let address = backing.address();
        if state.files().activity(uid, address).is_some() {
            let is_current =
                |node: Arc<Node>| node.segment().is_some_and(|it| it.is_current(address));
            match state.find_node(uid).map(|node| node.is_some_and(is_current)) {
                Ok(false) => activity::end(&mut state, pv, uid),
                _ => visit(&mut state, uid, backing),
            }
        }
        if at % SLICE == SLICE - 1 {
            MutexGuard::bump(&mut state);
        }
    }
}

/// Makes all that has changed on a PV durable, and lets go of what has come to rest.
/// With `finishing`, no segment is left active for the sake of its next write.
pub fn settle(site: &Site, pv: &Online, finishing: bool) -> Result<()> {
    let mut orders = Vec::new();
    each_active(site, pv.key, |state, uid, backing| {
        let Some(activity) = state.files().activity(uid, backing.address()) else { return };
        let is_over = finishing
            || activity.touched.elapsed() >= QUIET
            || activity.rested.elapsed() >= LONGEST_BURST;
        orders.push(Order::new(uid, activity, if is_over { Depth::Rest } else { Depth::Bytes }));
    });
    if announce(site, &orders).is_err() {
        let committed = site.state().committed_stamp();
        orders.retain(|order| order.noted <= Some(committed));
    }
    let sealed = seal(site, pv, &orders);
    each_active(site, pv.key, |state, uid, backing| {
        let Some(activity) = state.files().activity(uid, backing.address()) else { return };
        let is_open = state.files().is_open(uid);
        let may_go = finishing || !is_open || activity.touched.elapsed() >= QUIET;
        if may_go && activity.is_synced() && backing.file.is_at_rest() {
            activity::end(state, pv.key, uid);
        } else if sealed.is_ok() {
            pv.wake();
        }
        if !is_open {
            backing.file.rest();
        }
    });
    sealed
}

/// A failed seal is no failure if other copies are left to count on.
fn excuse(site: &Site, orders: &[Order], error: Error) -> Result<()> {
    let mut state = site.state();
    for order in orders {
        let address = order.backing.address();
        let is_current = state.node(order.uid)?.as_segment()?.is_current(address);
        if is_current && (error.is_shortage() || !state.demote(order.uid, address, Fate::Stale)?) {
            return Err(error);
        }
    }
    Ok(())
}

/// Makes what has been written to these segments durable. A commit must follow.
fn seal_each(site: &Site, uids: impl FnOnce(&State) -> Vec<Uid>) -> Result<()> {
    let (state, mut by_pv) = (site.state(), BTreeMap::<Key, Vec<Order>>::new());
    for node in uids(&state).into_iter().filter_map(|uid| state.node(uid).ok()) {
        for activity in state.files().activities(node.uid, node.as_segment()?) {
            let order = Order::new(node.uid, activity, Depth::Bytes);
            by_pv.entry(activity.backing.pv.key).or_default().push(order);
        }
    }
    drop(state);
    for orders in by_pv.values() {
        announce(site, orders)?;
        seal(site, &orders[0].backing.pv, orders).or_else(|error| excuse(site, orders, error))?;
    }
    Ok(())
}

/// Makes what has been written to a PV durable, but for edits that have not ended.
pub(super) fn sync_pv(site: &Site, pv: Key) -> Result<()> {
    let mut orders = Vec::new();
    each_active(site, pv, |state, uid, backing| {
        let activity = state.files().activity(uid, backing.address());
        let unsynced = activity.filter(|it| it.synced < it.edited);
        orders.extend(unsynced.map(|it| Order::new(uid, it, Depth::Bytes)));
    });
    announce(site, &orders)?;
    orders.first().map_or(Ok(()), |order| seal(site, &order.backing.pv, &orders))
}

/// Makes the renames into and out of a directory final, or with none all. A commit must follow.
pub fn confirm_renames(site: &Site, dir: Option<Uid>) -> Result<()> {
    seal_each(site, |state| state.files().provisional_in(dir))
}

/// Has the kernel write back what mappings have changed in a master directory, or with 0 anywhere.
/// It must not be called while serving the mount.
pub fn collect_mapped(site: &Site, master: Uid) {
    let state = site.state();
    let is_inside =
        |uid: &Uid| master == 0 || state.node(*uid).is_ok_and(|it| state.master_of(&it) == master);
    let mapped: Vec<Uid> = state.files().mappable().filter(is_inside).collect();
    drop(state);
    mapped.into_iter().for_each(|uid| site.invalidate_bytes(uid, 0, 0));
}

/// Makes every edit that has begun in a master directory durable. A commit must follow.
pub fn sync_master(site: &Arc<Site>, master: &Node) -> Result<()> {
    let active = |state: &State, wanted: fn(&Activity) -> bool| {
        let all = state.online_of(master.lv).flat_map(|pv| state.files().active_on(pv.key));
        let is_inside =
            |uid: &Uid| state.node(*uid).is_ok_and(|it| state.master_of(&it) == master.uid);
        let uids =
            all.filter(|(_, activity)| wanted(activity)).map(|(uid, _)| uid).filter(is_inside);
        Vec::from_iter(BTreeSet::from_iter(uids))
    };
    check_recovered(&site.state(), master)?;
    let being_edited = active(&site.state(), |it| it.is_being_edited);
    for handle in being_edited.into_iter().filter_map(|uid| Handle::pin(site, uid).ok()) {
        drop(handle.segment.share()?);
    }
    seal_each(site, |state| active(state, |it| !it.is_synced()))?;
    check_recovered(&site.state(), master)
}

/// Fails if a file in a master directory was changing when its PVs left service, and it is not yet
/// known what is left of it.
fn check_recovered(state: &State, master: &Node) -> Result<()> {
    let mut doubts = BTreeSet::new();
    for pv in state.pvs_of(master.lv)? {
        for task in [Task::Created, Task::Changing] {
            doubts.extend(state.chores(pv.key, task)?.into_iter().map(|uid| (uid, pv.key)));
        }
        if state.find_online(pv.key).is_some() {
            state.files().active_on(pv.key).for_each(|(uid, _)| _ = doubts.remove(&(uid, pv.key)));
        }
    }
    for node in doubts.iter().filter_map(|&(uid, _)| state.node(uid).ok()) {
        let is_named = node.past.is_none() && !node.is_unlinked();
        let Some(segment) = node.segment().filter(|it| is_named && it.has_file()) else { continue };
        if segment.current().all(|it| doubts.contains(&(node.uid, it.pv)))
            && !is_lost(state, &node)
            && state.master_of(&node) == master.uid
        {
            fail!(Offline, "a file in it was being written when PV {} left service", state.pv_name(segment.address.pv);
                "an operator brings it back with `ringvol add_vol`, or replaces it with `ringvol replace_pv`");
        }
    }
    Ok(())
}

impl Handle {
    /// Makes the bytes durable, and tells whether a commit must follow: for the length and the
    /// names, and unless `data_only`, for the other attributes too.
    pub fn sync_bytes(&self, data_only: bool) -> Result<bool> {
        self.sync_to(Depth::Bytes, data_only)
    }

    pub(super) fn sync_to(&self, depth: Depth, data_only: bool) -> Result<bool> {
        let shared = self.segment.share()?;
        let state = self.site.state();
        let node = state.node(self.uid)?;
        let activities = state.files().activities(self.uid, node.as_segment()?);
        let orders: Vec<[Order; 1]> =
            activities.map(|it| [Order::new(self.uid, it, depth)]).collect();
        drop((state, shared));
        announce(&self.site, orders.as_flattened())?;
        let seal_one = |order: &[Order; 1]| seal(&self.site, &order[0].backing.pv, order);
        let results: Vec<Result<()>> = std::thread::scope(|scope| {
            let others: Vec<_> =
                orders.iter().skip(1).map(|order| scope.spawn(|| seal_one(order))).collect();
            let others =
                others.into_iter().map(|it| it.join().unwrap_or_else(|panic| resume_unwind(panic)));
            orders.first().map(seal_one).into_iter().chain(others).collect()
        });
        let sealed = orders.iter().zip(results).try_for_each(|(order, result)| {
            result.or_else(|error| excuse(&self.site, order, error))
        });

        let mut state = self.site.state();
        let since = std::mem::replace(&mut *self.informed.lock(), Instant::now());
        state.files_mut().tell_failure(self.uid, since).map_or(sealed, Err)?;
        let node = state.node(self.uid)?;
        let vital = state.files().activities(self.uid, node.as_segment()?).map(|it| it.vital).max();
        Ok(vital
            .filter(|_| data_only)
            .map_or(state.has_pending(), |vital| vital > state.committed_stamp()))
    }

    /// Makes the bytes, the attributes and the names durable.
    pub fn sync(&self) -> Result<()> {
        self.sync_bytes(false).and_then(|_| self.site.commit())
    }
}
