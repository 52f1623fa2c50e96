//! The PVs that are in service, and why the others are not.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use super::{Fate, Root, State};
use crate::disk::drive::Drive;
use crate::model::error::{Error, Result, error};
use crate::model::node::{Address, Segment};
use crate::model::{Key, ROOT_PV, Uid};
use crate::registry::log::Severity;
use crate::registry::volumes::Place;
use crate::segments::segment_path;
use crate::site::online::Online;

impl State {
    pub fn all_online(&self) -> Vec<Arc<Online>> {
        self.online.values().cloned().collect()
    }

    /// The drive of a PV in service that has these device and inode numbers.
    pub fn drive_with(&self, identity: (u64, u64)) -> Option<Arc<Drive>> {
        self.online.values().map(|pv| &pv.drive).find(|it| it.identity == identity).cloned()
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

    /// Fails unless a segment may be given a file on it. A PV stays in service for a moment after it is deregistered.
    pub fn check_usable(&self, pv: &Online) -> Result<()> {
        pv.check_in_service().and_then(|()| self.pv(pv.key)).map(drop)
    }

    pub fn put_online(&mut self, pv: Arc<Online>) {
        self.outages.remove(&pv.key);
        self.online.insert((pv.lv, pv.key), pv);
    }

    fn is_in_service(&self, pv: &Online) -> bool {
        self.online.get(&(pv.lv, pv.key)).is_some_and(|held| std::ptr::eq(&**held, pv))
    }

    /// Takes a PV out of service, without waiting for it. Its chores stay, for when it returns.
    pub fn take_offline(&mut self, pv: &Online) {
        pv.retired.store(true, Ordering::Relaxed);
        if !self.is_in_service(pv) {
            return;
        }
        self.online.remove(&(pv.lv, pv.key));
        let active: Vec<_> =
            self.files.active_on(pv.key).map(|(uid, it)| (uid, it.backing.address())).collect();
        for (uid, address) in active {
            // One that cannot be demoted keeps its chore, like the only copy.
            let _ = self.demote(uid, address, Fate::Stale);
        }
        let is_cut_off = |uid: &Uid| {
            let is_so = |it: &Segment| {
                it.has_file()
                    && it.current_on(pv.key).is_some()
                    && !it.current().any(|it| self.is_in_reach(it))
            };
            self.node(*uid).is_ok_and(|node| node.segment().is_some_and(is_so))
        };
        let cut_off: foldhash::HashSet<Uid> = self.files.all_open().filter(is_cut_off).collect();
        self.files.abandon(pv.key, |uid| cut_off.contains(&uid));
        if !pv.drive.is_pinned() {
            pv.drive.retire();
        }
    }

    /// The same for one that has failed.
    pub fn lose(&mut self, pv: &Online, cause: &Error) {
        if self.is_in_service(pv) {
            let name = self.pv_name(pv.key);
            self.report(Severity::Error, format!("PV {name} has gone offline: {cause}"));
            self.note_outage(pv.key, cause);
        }
        self.take_offline(pv);
    }

    /// Notes why a PV is not in service.
    pub fn note_outage(&mut self, pv: Key, cause: &Error) {
        self.outages.insert(pv, cause.message.clone());
    }

    /// The PVs that have dropped out, or were not found.
    pub fn outages(&self) -> Vec<Key> {
        self.outages.keys().copied().collect()
    }

    /// Why a PV has left service, or takes no new files.
    pub fn trouble(&self, pv: Key) -> Option<String> {
        match (&self.root, self.find_online(pv)) {
            (Root::Dead(cause), online)
                if online.as_ref().map_or(pv == ROOT_PV, |it| it.drive.is_pinned()) =>
            {
                Some(format!("it is dead: {cause}"))
            }
            (_, Some(online)) => online.drive.trouble().map(|trouble| trouble.to_string()),
            (_, None) => self.outages.get(&pv).cloned(),
        }
    }

    /// A PV's name, or its key if it is not registered.
    pub fn pv_name(&self, pv: Key) -> String {
        self.pv(pv).map_or(pv.to_string(), |pv| pv.name.to_string())
    }

    /// Where a segment's file is on the host, if its drive is known.
    pub fn segment_file(&self, address: Address) -> Result<Option<PathBuf>> {
        let place = self.get::<Place>(address.pv)?.map(|place| place.path.clone());
        let top = self.find_online(address.pv).and_then(|pv| pv.drive.mount_point.clone());
        Ok(top.or(place).map(|top| top.join(segment_path(address.index))))
    }

    pub fn has_open_files(&self, lv: Key) -> bool {
        self.files.in_use().any(|uid| self.node(uid).is_ok_and(|node| node.lv == lv))
    }
}
