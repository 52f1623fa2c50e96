//! Finding a PV's drive, and checking its label.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::label::{expected_label, pack};
use crate::disk::device;
use crate::disk::drive::Drive;

use crate::model::error::{About, Error, Result, error, fail};
use crate::os::mounts;
use crate::registry::volumes::{Place, Pv};
use crate::site::Site;
use crate::site::call::Call;
use crate::site::config::Config;
use crate::site::state::State;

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
    let drive = site.bay.open(path)?;
    let online = site.state().drive_with(drive.identity);
    let root =
        || site.roots().into_iter().map(|root| root.drive).find(|it| it.identity == drive.identity);
    Ok(online.or_else(root).unwrap_or(drive))
}

/// Checks that `drive` holds `pv`, and that no other site has it.
pub fn verify(site: &Site, pv: &Pv, drive: &Drive) -> Result<()> {
    let found = drive.label()?;
    let mut expected = expected_label(&site.state(), pv)?;
    if let Some(foreign) = pack(pv)?.foreign.filter(|foreign| foreign.site == found.site) {
        expected.site = foreign.site;
    }
    // A label that is ahead of a hierarchy that has lost history is right.
    if found.generation > expected.generation && pack(pv)?.epoch != site.state().counters().epoch {
        (expected.pv, expected.lv) = (found.pv.clone(), found.lv.clone());
        expected.first_index = found.first_index;
    }
    found.check(&expected).about(drive.path.display())?;
    drive.lock()
}

/// Looks for a PV where the disk table says. A disk whose name has changed is sought by its UUID,
/// and among the named drives.
pub fn locate(site: &Site, pv: &Pv) -> Result<Arc<Drive>> {
    if let Some(root) = site.roots().into_iter().find(|root| root.pv == pv.key) {
        return verify(site, pv, &root.drive).map(|()| root.drive);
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
        let is_device = |path: &Path| Ok(device::is_device(&path.metadata()?));
        let named = named.filter(|path| site.bay.probe(path, is_device).unwrap_or(false));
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
