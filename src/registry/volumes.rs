//! Registration of logical and physical volumes, and the disk table.

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use uuid::Uuid;

use super::record;
use crate::model::Key;
use crate::model::ROOT_LV;
use crate::model::class::ClassRange;
use crate::model::copies::Copies;
use crate::model::error::{Result, error};
use crate::model::names::{LvName, PvName};
use crate::model::path::StorePath;
use crate::model::size::Records;
use crate::model::time::Time;
use crate::model::user::UserId;
use crate::store::live::Store;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Lv {
    pub key: Key,
    pub name: LvName,
    pub lvid: Uuid,
    pub owner: UserId,
    pub public: bool,
    pub range: ClassRange,
    pub acs_path: StorePath,
    /// For new master directories, and for those that no account holds.
    #[serde(default)]
    pub copies: Copies,
}
record!(Lv, "lv", |lv| key: lv.key, lv: lv.key, name: lv.name);

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Pv {
    pub key: Key,
    pub lv: Key,
    pub name: PvName,
    pub pvid: Uuid,
    pub model: String,
    pub serial: String,
    pub location: String,
    pub registered: Time,
    pub pack: Option<Pack>,
}
record!(Pv, "pv", |pv| key: pv.key, lv: pv.lv, name: pv.name);

/// What `init_vol` made for a PV.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Pack {
    /// The first index that it can hold. A lower one was on an earlier pack, and is not loaded.
    pub floor: u64,
    /// The generation that its label should have.
    pub generation: u64,
    /// `-size`.
    pub cap: Option<Records>,
    /// The size of its host file system when it was last seen.
    pub capacity: Records,
    /// The epoch of the hierarchy that last took in its VTOC.
    pub epoch: Uuid,
    /// Set until a PV of another site has been taken in and relabelled.
    pub foreign: Option<Foreign>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Foreign {
    pub site: Uuid,
    /// Added to the other site's uids and keys to give ours.
    pub offset: u64,
}

/// The disk table's entry for a PV: where to look for it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Place {
    pub pv: Key,
    pub path: PathBuf,
    /// Whether the label there was checked: known, as against assumed.
    pub known: bool,
    /// Whether it is a block device or an image file.
    pub device: bool,
}
record!(Place, "place", |place| key: place.pv, name: place.path.display());

/// An LV that is mounted, or is to be.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Mount {
    pub lv: Key,
    pub mounted: bool,
    pub degraded: bool,
    /// Who asked to attach it while it was not mounted.
    pub waiters: BTreeSet<UserId>,
}
record!(Mount, "mount", |mount| key: mount.lv);

/// An LV that was imported from a label alone. The first VTOC that comes gives it the rest.
#[derive(Clone, Serialize, Deserialize)]
pub struct Sketch {
    pub lv: Key,
}
record!(Sketch, "sketch", |sketch| key: sketch.lv);

/// A PV of a mounted LV that is not in service.
#[derive(Clone, Serialize, Deserialize)]
pub struct Away {
    pub pv: Key,
    pub since: Time,
    /// The copies on it no longer count, and are made again on the others.
    pub is_given_up: bool,
}
record!(Away, "away", |away| key: away.pv);

/// The PVs whose VTOCs hold every node of an LV that is not a segment.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Witnesses {
    pub lv: Key,
    pub pvs: Vec<Key>,
}
record!(Witnesses, "witnesses", |it| key: it.lv);

impl Witnesses {
    /// While there are not two, every PV is one.
    pub fn includes(&self, pv: Key) -> bool {
        self.lv == ROOT_LV || self.pvs.len() < 2 || self.pvs.contains(&pv)
    }
}

/// How far a read of all of a PV's segments has come, so that it can go on after an interruption.
#[derive(Clone, Serialize, Deserialize)]
pub struct Scrub {
    pub pv: Key,
    pub next_index: u64,
    pub began: Time,
}
record!(Scrub, "scrub", |scrub| key: scrub.pv);

/// When a PV was last read through to its end.
#[derive(Clone, Serialize, Deserialize)]
pub struct Scrubbed {
    pub pv: Key,
    pub time: Time,
}
record!(Scrubbed, "scrubbed", |scrubbed| key: scrubbed.pv);

/// A PV that takes no new segments.
#[derive(Clone, Serialize, Deserialize)]
pub struct Inhibit {
    pub pv: Key,
}
record!(Inhibit, "inhibit", |inhibit| key: inhibit.pv);

impl Lv {
    pub fn default_acs_path(name: &LvName) -> StorePath {
        StorePath::from_names(["lv", &format!("{name}.acs")])
    }
}

impl Pv {
    pub fn new(key: Key, lv: Key, name: PvName, pvid: Uuid) -> Self {
        let [model, serial, location] = Default::default();
        Self { key, lv, name, pvid, model, serial, location, registered: Time::now(), pack: None }
    }

    /// Its name, with what an operator needs to find the disk.
    pub fn whereabouts(&self) -> String {
        let mut facts = Vec::new();
        for (what, text) in [("location", &self.location), ("serial number", &self.serial)] {
            if !text.is_empty() {
                facts.push(format!("{what} {text}"));
            }
        }
        match facts.is_empty() {
            true => self.name.to_string(),
            false => format!("{} ({})", self.name, facts.join(", ")),
        }
    }
}

impl Store {
    pub fn lv(&self, key: Key) -> Result<Arc<Lv>> {
        self.get(key)?.ok_or_else(|| error!(Offline, "logical volume {key} is not registered"))
    }

    pub fn pv(&self, key: Key) -> Result<Arc<Pv>> {
        self.get(key)?.ok_or_else(|| error!(Offline, "physical volume {key} is not registered"))
    }

    pub fn lv_named(&self, name: &LvName) -> Result<Lv> {
        self.named(name.as_str())?.pop().ok_or_else(|| {
            error!(NotFound, "no logical volume is named {name}"; "`ringvol list_vols` lists them")
        })
    }

    pub fn pv_named(&self, name: &PvName) -> Result<Pv> {
        self.named(name.as_str())?.pop().ok_or_else(|| {
            error!(NotFound, "no physical volume is named {name}";
                "`ringvol lvr` lists them, and `ringvol avr -pv {name} -lv LV` registers it")
        })
    }

    /// Every LV, by name.
    pub fn lvs(&self) -> Result<Vec<Lv>> {
        let mut lvs: Vec<Lv> = self.all()?;
        lvs.sort_by(|a, b| a.name.cmp(&b.name));
        Ok(lvs)
    }

    /// An LV's PVs, in the order of their registration.
    pub fn pvs_of(&self, lv: Key) -> Result<Vec<Pv>> {
        let mut pvs: Vec<Pv> = self.of_lv(lv)?;
        pvs.sort_by_key(|pv| pv.key);
        Ok(pvs)
    }

    pub fn is_mounted(&self, lv: Key) -> Result<bool> {
        Ok(self.get::<Mount>(lv)?.is_some_and(|mount| mount.mounted))
    }

    /// Whether one of an LV's PVs may know of things that the hierarchy has lost.
    pub fn awaits_witness(&self, lv: Key) -> Result<bool> {
        let packs = self.pvs_of(lv)?.into_iter().filter_map(|pv| pv.pack);
        Ok(packs.into_iter().any(|pack| pack.epoch != self.counters.epoch))
    }
}
