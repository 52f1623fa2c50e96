//! Finding a PV's drive, checking its label, and putting it into service.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use serde::{Deserialize, Serialize};

use super::witness;
use crate::disk::device;
use crate::disk::drive::Drive;
use crate::disk::label::Label;
use crate::disk::segments::FAN_BITS;
use crate::files::connect::{self, touch};
use crate::model::ROOT_PV;
use crate::model::error::{About, Error, Result, error, fail};
use crate::model::node::Address;
use crate::os::mounts;
use crate::registry::volumes::{Pack, Place, Pv};
use crate::site::Site;
use crate::site::call::Call;
use crate::site::config::Config;
use crate::site::online::{Online, Space};
use crate::site::state::State;
use crate::store::tables::{CRASH_GAP, Task};

/// A drive as a command names it: a name in `config.toml`, or a path.
#[derive(Clone, Serialize, Deserialize)]
pub struct DriveArg {
    pub text: String,
    pub absolute: String,
}

impl std::str::FromStr for DriveArg {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let absolute =
            std::path::absolute(text)?.components().collect::<PathBuf>().into_os_string();
        let absolute =
            absolute.into_string().map_err(|_| error!(Usage, "a drive's path must be UTF-8"))?;
        Ok(Self { text: text.into(), absolute })
    }
}

impl DriveArg {
    pub fn resolve(&self, call: &Call) -> Result<PathBuf> {
        let path = match Config::read(&call.site.dir)?.drives.remove(&self.text) {
            Some(path) => path,
            None if call.is_owner() => self.absolute.clone().into(),
            None => {
                fail!(Denied, "{} is not a named drive, and only the site's owner may give a path", self.text;
                "`ringvol list_disks` shows the named drives")
            }
        };
        if mounts::is_in_store(&path) {
            fail!(Refused, "{} is inside a ringvol mount, and cannot be a drive", path.display());
        }
        Ok(path)
    }
}

/// Opens a drive. One that the site has open already is shared.
pub fn open(site: &Site, path: &Path) -> Result<Arc<Drive>> {
    let drive = Drive::open(path, &site.disks())?;
    let mut held =
        site.state().all_online().into_iter().map(|pv| pv.drive.clone()).chain([site.root.clone()]);
    Ok(held.find(|held| held.identity == drive.identity).unwrap_or_else(|| Arc::new(drive)))
}

pub fn pack(pv: &Pv) -> Result<&Pack> {
    pv.pack.as_ref().ok_or_else(|| {
        error!(Offline, "PV {} is not initialised", pv.name; "run `ringvol init_vol {} DRIVE`", pv.name)
    })
}

/// The label that a PV's registration calls for.
pub fn expected_label(state: &State, pv: &Pv) -> Result<Label> {
    Ok(Label::new(state.counters.site, &*state.lv(pv.lv)?, pv, pack(pv)?))
}

/// Checks that `drive` holds `pv`, and that no other site has it.
pub fn verify(site: &Site, pv: &Pv, drive: &Drive) -> Result<()> {
    let found = drive.label()?;
    let mut expected = expected_label(&site.state(), pv)?;
    if let Some(foreign) = pack(pv)?.foreign.filter(|foreign| foreign.site == found.site) {
        expected.site = foreign.site;
    }
    // A label that is ahead of a hierarchy that has lost history is right.
    if found.generation > expected.generation && pack(pv)?.epoch != site.state().counters.epoch {
        (expected.pv, expected.lv) = (found.pv.clone(), found.lv.clone());
        expected.first_index = found.first_index;
    }
    found.check(&expected).about(drive.path.display())?;
    drive.lock()
}

/// Looks for a PV where the disk table says. A disk whose name has changed is sought by its UUID,
/// and among the named drives.
pub fn locate(site: &Site, pv: &Pv) -> Result<Arc<Drive>> {
    if pv.key == ROOT_PV {
        return verify(site, pv, &site.root).map(|()| site.root.clone());
    }
    pack(pv)?;
    let Some(place) = site.state().get::<Place>(pv.key)? else {
        fail!(Offline, "no drive is known for PV {}", pv.name; "run `ringvol add_vol {} DRIVE`", pv.name);
    };
    let attempt =
        |path: &Path| open(site, path).and_then(|drive| verify(site, pv, &drive).map(|()| drive));
    attempt(&place.path).or_else(|error| {
        if !place.device {
            return Err(error);
        }
        let named =
            Config::read(&site.dir).map(|config| config.drives).unwrap_or_default().into_values();
        let named =
            named.filter(|path| path.metadata().is_ok_and(|found| device::is_device(&found)));
        [device::by_uuid(pv.pvid)]
            .into_iter()
            .chain(named)
            .find_map(|path| attempt(&path).ok())
            .ok_or(error)
    })
}

/// Enters a checked drive in the disk table. Whatever was expected there is no longer.
pub fn note_known(state: &mut State, pv: &Pv, drive: &Drive) -> Result<()> {
    let place =
        Place { pv: pv.key, path: drive.path.clone(), known: true, device: drive.is_device() };
    if state.get::<Place>(pv.key)?.as_deref() == Some(&place) {
        return Ok(());
    }
    for other in state.named::<Place>(&place.path.display().to_string())? {
        // A disk may yet be found under its new name.
        if other.device && other.pv != pv.key {
            let path = device::by_uuid(state.pv(other.pv)?.pvid);
            state.put(&Place { known: false, path, ..other });
        } else {
            state.delete(&other);
        }
    }
    state.put(&place);
    Ok(())
}

/// Puts a verified drive into service. `thorough` also asks whether its VTOC is ahead of the site.
pub fn put_in_service(call: &Call, pv: &Pv, drive: Arc<Drive>, thorough: bool) -> Result<()> {
    let site = call.site;
    if site.state().find_online(pv.key).is_some() {
        return Ok(());
    }
    witness::hear(call, pv, &drive, thorough)?;
    let _ = drive.close_to_others();
    let capacity = drive.capacity()?;
    let mut state = site.state();
    let pv = state.pv(pv.key)?;
    let sibling =
        state.all_online().into_iter().find(|other| other.space.device == capacity.device);
    let space =
        sibling.map_or_else(|| Arc::new(Space::new(&capacity)), |other| other.space.clone());
    let online = Arc::new(Online::new(&pv, pack(&pv)?, drive, space));
    online.writable.store(!capacity.read_only, Relaxed);
    drop(state);
    let unsettled = recover(site, &online)?;
    state = site.state();
    note_known(&mut state, &pv, &online.drive)?;
    state.put_online(online.clone());
    for (uid, index, task) in unsettled {
        touch(&mut state, uid, Address { pv: pv.key, index }, task);
    }
    if thorough
        || state.active.contains_key(&pv.key)
        || !state.durable_chores(pv.key, Task::Remove, 1)?.is_empty()
    {
        online.wake();
    }
    online.digests_due.store(thorough, Relaxed);
    Ok(())
}

/// Deals with what was in progress on a PV when it last left service. The work is in proportion
/// to what was active, not to what is stored. Returns the segments that must settle again.
fn recover(site: &Site, pv: &Online) -> Result<Vec<(u64, u64, Task)>> {
    let mut unsettled = Vec::new();
    for task in [Task::Created, Task::Changing] {
        let uids = site.state().chores(pv.key, task)?;
        for uid in uids {
            let node = site.state().find_node(uid).ok().flatten();
            let address = node.and_then(|node| Some(node.segment()?.address));
            let length =
                match address.filter(|address| address.pv == pv.key && address.index >= pv.floor) {
                    Some(Address { index, .. }) => match pv.drive.open_segment(index, false)? {
                        Some((_, length)) => Some((index, length)),
                        // It was never synced, so nothing that it held was acknowledged.
                        None if task == Task::Created => {
                            pv.drive.create_segment(index).ok().map(|_| (index, 0))
                        }
                        None => None,
                    },
                    None => None,
                };
            match length {
                Some((index, length)) => {
                    connect::set_length(&mut site.state(), uid, length, |_| {})?;
                    unsettled.push((uid, index, task));
                }
                None => site.state().set_chore(pv.key, task, uid, false),
            }
        }
    }
    let scratch = site.state().chores(pv.key, Task::Scratch)?;
    let gaps = site.state().chores(pv.key, Task::Gap)?;
    let mut garbage = scratch.clone();
    for &first in &gaps {
        let fans = first >> FAN_BITS..=(first + CRASH_GAP) >> FAN_BITS;
        for fan in pv.drive.fans()?.into_iter().filter(|fan| fans.contains(fan)) {
            garbage.extend(
                pv.drive
                    .indexes_in(fan)?
                    .into_iter()
                    .filter(|index| (first..first + CRASH_GAP).contains(index)),
            );
        }
    }
    let mut state = site.state();
    scratch.into_iter().for_each(|index| state.set_chore(pv.key, Task::Scratch, index, false));
    gaps.into_iter().for_each(|first| state.set_chore(pv.key, Task::Gap, first, false));
    garbage.into_iter().for_each(|index| state.set_chore(pv.key, Task::Remove, index, true));
    Ok(unsettled)
}
