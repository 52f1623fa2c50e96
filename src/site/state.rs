//! All that the site's one lock guards: the store, the PVs in service and the open files.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::{Deref, DerefMut};
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Instant;

use foldhash::HashMap;

use super::allowance::Allowances;
use super::online::{Online, OpenSegment};
use crate::model::error::{Error, Result, error};
use crate::model::node::Address;
use crate::model::text::escape;
use crate::model::user::UserId;
use crate::model::{Key, ROOT_LV, Uid};
use crate::registry::log::{Entry, Severity};
use crate::store::live::{Batch, Store};
use crate::store::rows::Record;
use crate::store::tables::Task;

pub struct State {
    pub store: Store,
    /// The PVs in service, by LV and PV.
    online: BTreeMap<(Key, Key), Arc<Online>>,
    pub open: HashMap<Uid, Opened>,
    /// How many handles each user holds.
    pub handles: HashMap<u32, usize>,
    /// For each PV, the segments that have changed and not yet settled.
    pub active: HashMap<Key, HashMap<Uid, Activity>>,
    /// Unsettled segments that were renamed: their bytes go to the disk before their new names.
    pub renamed: Vec<Address>,
    /// No room for the hierarchy to grow.
    pub root_is_full: bool,
    pub allowances: Allowances,
}

pub struct Opened {
    pub segment: Arc<OpenSegment>,
    pub handles: usize,
    pub writers: usize,
    /// The account that its master directory drew on, once that has been deleted.
    pub account: Option<(Key, UserId)>,
}

pub struct Activity {
    pub index: u64,
    /// `Created` or `Changing`: the chore that covers a crash.
    pub task: Task,
    /// The stamp of that chore.
    pub noted: u64,
    pub touched: Instant,
    /// Whether a sync has begun since it was last touched.
    pub synced: bool,
}

pub struct Renamed(Vec<(Arc<Online>, Vec<u64>)>);

impl Renamed {
    /// A drive that fails here cannot be waited for; the failures are for the log.
    pub fn sync(self) -> Vec<Error> {
        self.0.iter().filter_map(|(pv, indexes)| pv.drive.sync_segments(indexes).err()).collect()
    }
}

impl State {
    pub fn new(store: Store) -> Self {
        Self {
            store,
            online: BTreeMap::new(),
            open: HashMap::default(),
            handles: HashMap::default(),
            active: HashMap::default(),
            renamed: Vec::new(),
            root_is_full: false,
            allowances: Allowances::default(),
        }
    }

    /// Logs what a user did or was refused, out of their share of the log.
    pub fn log(&mut self, severity: Severity, user: UserId, text: String) {
        user.person().inspect(|person| self.allowances.spend(person, text.len()));
        self.store.log(severity, user, text);
    }

    /// Whether so much is pending that whoever makes changes should wait for a commit.
    pub fn is_behind(&self) -> bool {
        self.pending() > 100_000
    }

    pub fn all_online(&self) -> Vec<Arc<Online>> {
        self.online.values().cloned().collect()
    }

    pub fn online_of(&self, lv: Key) -> impl Iterator<Item = &Arc<Online>> {
        self.online.range((lv, 0)..=(lv, Key::MAX)).map(|(_, pv)| pv)
    }

    pub fn find_online(&self, pv: Key) -> Option<Arc<Online>> {
        self.online.get(&(self.pv(pv).ok()?.lv, pv)).cloned()
    }

    pub fn online(&self, pv: Key) -> Result<Arc<Online>> {
        self.find_online(pv).ok_or(()).or_else(|()| {
            let pv = self.pv(pv)?;
            let lv = &self.lv(pv.lv)?.name;
            Err(match self.is_mounted(pv.lv)? {
                true => error!(Offline, "PV {} of LV {lv} is offline", pv.name;
                    "an operator brings it back with `ringvol add_vol {} DRIVE`", pv.name),
                false => self.not_mounted(pv.lv),
            })
        })
    }

    pub fn not_mounted(&self, lv: Key) -> Error {
        self.lv(lv).map_or_else(std::convert::identity, |lv| {
            error!(Offline, "LV {} is not mounted", lv.name;
                "an operator mounts it with `ringvol add_lv {}`", lv.name)
        })
    }

    pub fn put_online(&mut self, pv: Arc<Online>) {
        self.online.insert((pv.lv, pv.key), pv);
    }

    /// Takes a PV out of service. Its chores stay, for when it returns.
    pub fn take_offline(&mut self, pv: &Online) {
        pv.retired.store(true, Ordering::Relaxed);
        if self.online.get(&(pv.lv, pv.key)).is_some_and(|held| std::ptr::eq(&**held, pv)) {
            self.online.remove(&(pv.lv, pv.key));
            self.active.remove(&pv.key);
            if pv.key != crate::model::ROOT_PV {
                pv.drive.unlock();
            }
        }
    }

    pub fn counters(&self) -> &crate::store::tables::Counters {
        &self.store.counters
    }

    /// How many files a user has open.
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

    /// Announces that the rules for all that is under `top` have changed.
    pub fn announce_subtree(&mut self, top: &crate::model::node::Node) {
        if let Some(touched) = &mut self.store.touched {
            touched.names.extend(top.links.iter().cloned());
            touched.everything = true;
        }
    }

    /// Where a segment's file is on the host, if its drive is known.
    pub fn segment_file(&self, address: Address) -> Result<Option<std::path::PathBuf>> {
        let place = self
            .get::<crate::registry::volumes::Place>(address.pv)?
            .map(|place| place.path.clone());
        let top = self.find_online(address.pv).and_then(|pv| pv.drive.mount_point()).or(place);
        Ok(top.map(|top| top.join(crate::disk::segments::segment_path(address.index))))
    }

    pub fn is_active(&self, pv: Key, uid: Uid) -> bool {
        self.active.get(&pv).is_some_and(|segments| segments.contains_key(&uid))
    }

    pub fn has_open_files(&self, lv: Key) -> bool {
        self.open.keys().any(|&uid| self.node(uid).is_ok_and(|node| node.lv == lv))
    }

    pub(super) fn take_renamed(&mut self) -> Renamed {
        let mut by_pv: BTreeMap<Key, Vec<u64>> = BTreeMap::new();
        for address in self.renamed.drain(..) {
            by_pv.entry(address.pv).or_default().push(address.index);
        }
        Renamed(
            by_pv.into_iter().filter_map(|(pv, all)| Some((self.find_online(pv)?, all))).collect(),
        )
    }

    /// Notes that `batch` is durable, and tells the PVs that it concerns.
    pub(super) fn committed(&mut self, batch: &Batch) {
        self.store.acknowledge(batch);
        let changes = &batch.changes;
        let mut lvs: BTreeSet<Key> =
            changes.nodes.values().map(|(_, change)| change.node.lv).collect();
        lvs.extend(changes.records.values().flat_map(|(_, row)| [row.lv, ROOT_LV]));
        if changes.nodes.values().any(|(_, change)| change.node.is_shared()) {
            lvs.insert(ROOT_LV);
        }
        match self.store.concerns_all {
            true => self.online.values().for_each(|pv| pv.wake()),
            false => lvs.into_iter().flat_map(|lv| self.online_of(lv)).for_each(|pv| pv.wake()),
        }
        self.store.concerns_all &= self.pending() > 0;
        let removing =
            changes.chores.iter().filter(|(chore, (_, owed))| *owed && chore.task == Task::Remove);
        let pvs: BTreeSet<Key> = removing.map(|(chore, _)| chore.pv).collect();
        pvs.into_iter().filter_map(|pv| self.find_online(pv)).for_each(|pv| pv.wake());
        let logged = changes.records.values().filter(|(_, row)| row.kind == Entry::KIND);
        logged.filter_map(|(_, row)| row.decode().ok().flatten()).for_each(trace);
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

impl Deref for State {
    type Target = Store;
    fn deref(&self) -> &Store {
        &self.store
    }
}

impl DerefMut for State {
    fn deref_mut(&mut self) -> &mut Store {
        &mut self.store
    }
}

impl AsMut<Store> for State {
    fn as_mut(&mut self) -> &mut Store {
        &mut self.store
    }
}
