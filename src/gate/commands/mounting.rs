//! Drives, mounting and attaching.

use std::time::Duration;

use clap::Args;
use serde::{Deserialize, Serialize};

use super::listing::{self, EntryRow};
use crate::hierarchy::paths;
use crate::model::error::{Error, Result, fail};
use crate::model::names::{LvName, PvName};
use crate::model::size::Records;
use crate::model::time::parse_duration;
use crate::registry::volumes::{Mount, Place};
use crate::salvage::garbage::{self, Disposal};
use crate::site::call::Call;
use crate::site::conversation::Outcome;
use crate::site::gates::{Hphcs, Initializer, Pass, Rcp};
use crate::site::report::{Cell, Form, View};
use crate::volumes::attach::{self, Round};
use crate::volumes::drives::DriveArg;
use crate::volumes::{balance, init, mounting, reregister, sweep};

/// Tries every item. The last failure is the result, and the others are warnings.
fn try_all<T>(call: &Call, items: &[T], work: impl Fn(&T) -> Result<()>) -> Result<()> {
    let mut failures: Vec<Error> = items.iter().filter_map(|item| work(item).err()).collect();
    let last = failures.pop();
    failures.into_iter().for_each(|error| call.warn(error.message));
    last.map_or(Ok(()), Err)
}

/// Label a drive for a registered physical volume
#[derive(Args, Serialize, Deserialize)]
pub struct InitVol {
    /// The physical volume
    pv: PvName,
    /// A named drive; for the site's owner also a directory, and for root a disk or an image
    drive: DriveArg,
    /// The most that it may hold
    #[arg(long)]
    size: Option<Records>,
    /// Erase it even if it holds segments or another file system
    #[arg(long)]
    force: bool,
}

impl InitVol {
    pub fn run(&self, call: &Call, pass: &Pass<Initializer>) -> Result<()> {
        init::init_vol(pass, call, &self.pv, &self.drive.resolve(call)?, self.size, self.force)
    }
}

/// Say which drive holds a physical volume, and check its label
#[derive(Args, Serialize, Deserialize)]
pub struct AddVol {
    /// The physical volume
    #[arg(required_unless_present = "all")]
    pv: Option<PvName>,
    /// A named drive, or its path
    #[arg(required_unless_present = "all")]
    drive: Option<DriveArg>,
    /// Check every drive in the disk table
    #[arg(long, conflicts_with = "drive")]
    all: bool,
}

impl AddVol {
    pub fn run(&self, call: &Call, pass: &Pass<Initializer>) -> Result<()> {
        let (path, state) =
            (self.drive.as_ref().map(|drive| drive.resolve(call)).transpose()?, call.site.state());
        let pvs = match &self.pv {
            Some(name) => vec![state.pv_named(name)?.into()],
            None => state
                .all::<Place>()?
                .iter()
                .map(|place| state.pv(place.pv))
                .collect::<Result<_>>()?,
        };
        drop(state);
        try_all(call, &pvs, |pv| mounting::add_vol(pass, call, pv, path.as_deref()))
    }
}

/// Forget a drive that is not in use
#[derive(Args, Serialize, Deserialize)]
pub struct DelVol {
    /// A named drive, or its path
    drive: DriveArg,
}

impl DelVol {
    pub fn run(&self, call: &Call, pass: &Pass<Initializer>) -> Result<()> {
        mounting::del_vol(pass, call, &self.drive.resolve(call)?)
    }
}

/// Mount a logical volume
#[derive(Args, Serialize, Deserialize)]
pub struct AddLv {
    /// The logical volume
    #[arg(required_unless_present = "all", conflicts_with = "all")]
    lv: Option<LvName>,
    /// Every volume that has a drive in the disk table, or is waited for
    #[arg(long)]
    all: bool,
    /// Mount it even if PVs are missing; their files give I/O errors
    #[arg(long)]
    degraded: bool,
}

impl AddLv {
    pub fn run(&self, call: &Call, pass: &Pass<Initializer>) -> Result<()> {
        let state = call.site.state();
        let mut lvs =
            self.lv.as_ref().map_or_else(|| state.lvs(), |name| Ok(vec![state.lv_named(name)?]))?;
        if self.all {
            let placed = state.all::<Place>()?.into_iter().map(|place| Ok(state.pv(place.pv)?.lv));
            let wanted = placed
                .chain(state.all::<Mount>()?.into_iter().map(|mount| Ok(mount.lv)))
                .collect::<Result<Vec<_>>>()?;
            lvs.retain(|lv| wanted.contains(&lv.key));
        }
        drop(state);
        try_all(call, &lvs, |lv| mounting::add_lv(pass, call, lv, self.degraded))
    }
}

/// Demount a logical volume, or cancel its pending mount
#[derive(Args, Serialize, Deserialize)]
pub struct DelLv {
    /// The logical volume
    lv: LvName,
    /// Demount it even if files are open
    #[arg(long)]
    force: bool,
}

impl DelLv {
    pub fn run(&self, call: &Call, pass: &Pass<Initializer>) -> Result<()> {
        let lv = call.site.state().lv_named(&self.lv)?;
        mounting::del_lv(pass, call, &lv, self.force)
    }
}

/// Rebuild the registry, and take in drives by their labels
#[derive(Args, Serialize, Deserialize)]
pub struct Reregister {
    /// PV and DRIVE; with -all, any number of drives
    #[arg(value_name = "ARG", required_unless_present = "all")]
    words: Vec<DriveArg>,
    /// Also try every drive that the site knows of
    #[arg(long)]
    all: bool,
    /// Take volumes of another site, with their subtrees; needs mdc_priv_
    #[arg(long)]
    import: bool,
}

impl Reregister {
    pub fn run(&self, call: &Call, pass: &Pass<Initializer>) -> Result<()> {
        let (pv, drives) = match self.words.as_slice() {
            drives if self.all => (None, drives),
            [pv, _] if pv.text.parse::<PvName>().is_ok() => {
                (Some(pv.text.parse()?), &self.words[1..])
            }
            drives if self.import => (None, drives),
            _ => fail!(Usage, "give PV and DRIVE, or -all"),
        };
        let drives = drives.iter().map(|drive| drive.resolve(call)).collect::<Result<_>>()?;
        reregister::reregister(pass, call, &reregister::Request { pv, drives, import: self.import })
    }
}

/// Attach a private volume, waiting for the operator if need be
#[derive(Args, Serialize, Deserialize)]
pub struct AttachLv {
    /// The logical volume
    lv: LvName,
    /// Give up after this long, such as 30s or 5m
    #[arg(long, value_parser = parse_duration)]
    pub timeout: Option<Duration>,
    /// Tell the operator, and do not wait
    #[arg(long, conflicts_with = "timeout")]
    no_wait: bool,
    #[arg(skip)]
    pub round: Round,
}

impl AttachLv {
    pub fn run(&self, call: &Call, pass: &Pass<Rcp>) -> Result<Outcome> {
        attach::attach(pass, call, &self.lv, self.round, !self.no_wait)
    }
}

/// Detach private volumes
#[derive(Args, Serialize, Deserialize)]
pub struct DetachLv {
    /// Volumes, or all
    #[arg(required = true, value_name = "LV")]
    lvs: Vec<LvName>,
}

impl DetachLv {
    pub fn run(&self, call: &Call, pass: &Pass<Rcp>) -> Result<()> {
        attach::detach(
            pass,
            call,
            Some(&*self.lvs).filter(|lvs| lvs.iter().all(|lv| lv.as_str() != "all")),
        )
    }
}

#[derive(Serialize)]
struct AttachedRow {
    lv: LvName,
    attached: bool,
}

impl AttachedRow {
    const LINE: View<Self> =
        View::new(Form::Lines, &[("attached", |row| Cell::text(row.attached))]);
}

/// Print true if you can use a volume now, else false
#[derive(Args, Serialize, Deserialize)]
pub struct LvAttached {
    /// The logical volume
    lv: LvName,
}

impl LvAttached {
    pub fn run(&self, call: &Call, _: &Pass<Rcp>) -> Result<Outcome> {
        let state = call.site.state();
        let lv = state.lv_named(&self.lv)?;
        let usable = state.is_mounted(lv.key)?
            && (lv.public || state.session(call.caller.uid)?.attached.contains(&lv.key));
        drop(state);
        call.row(&AttachedRow::LINE, AttachedRow { lv: lv.name, attached: usable })?;
        Ok(if usable { Outcome::Done } else { Outcome::No })
    }
}

/// Give every file of a volume its copies now, and even out the disks
#[derive(Args, Serialize, Deserialize)]
pub struct BalanceLv {
    /// The logical volume
    lv: LvName,
    /// Copy at most this much a second
    #[arg(long, value_name = "SIZE")]
    rate: Option<Records>,
}

impl BalanceLv {
    pub fn run(&self, call: &Call, pass: &Pass<Initializer>) -> Result<()> {
        let lv = call.site.state().lv_named(&self.lv)?;
        balance::balance(pass, call, &lv, self.rate)
    }
}

/// Stop new segments from going to a physical volume
#[derive(Args, Serialize, Deserialize)]
pub struct InhibitPv {
    /// The physical volume
    pv: PvName,
    /// Let them go there again
    #[arg(long)]
    off: bool,
}

impl InhibitPv {
    pub fn run(&self, call: &Call, pass: &Pass<Hphcs>) -> Result<()> {
        let pv = call.site.state().pv_named(&self.pv)?;
        sweep::inhibit(pass, call, &pv, !self.off)
    }
}

/// List a physical volume's segments, or move them to the other PVs of its volume
#[derive(Args, Serialize, Deserialize)]
#[command(group = clap::ArgGroup::new("action").required(true).args(["list", "empty", "gc"]))]
pub struct SweepPv {
    /// The physical volume
    pv: PvName,
    /// List them
    #[arg(long)]
    list: bool,
    /// Move them while users work, and leave the PV inhibited
    #[arg(long = "move")]
    empty: bool,
    /// List the segment files that no branch names
    #[arg(long)]
    gc: bool,
    /// With -gc: adopt them, by salvaging the PV
    #[arg(long, conflicts_with_all = ["list", "empty", "delete"])]
    adopt: bool,
    /// With -gc: delete them
    #[arg(long, conflicts_with_all = ["list", "empty"])]
    pub delete: bool,
}

impl SweepPv {
    pub fn run(&self, call: &Call, pass: &Pass<Hphcs>) -> Result<()> {
        let pv = call.site.state().pv_named(&self.pv)?;
        if self.gc {
            let otherwise = if self.delete { Disposal::Delete } else { Disposal::List };
            return garbage::collect(
                pass,
                call,
                &pv,
                if self.adopt { Disposal::Adopt } else { otherwise },
            );
        }
        if self.empty {
            return sweep::sweep(pass, call, &pv);
        }
        sweep::segments_on(call.site, &pv)?.chunks(256).try_for_each(|uids| {
            let state = call.site.state();
            let nodes = uids.iter().filter_map(|&uid| state.node(uid).ok());
            let rows = nodes
                .map(|node| EntryRow::new(call, &state, &node, &paths::path_of(&state, node.uid)))
                .collect::<Result<_>>()?;
            drop(state);
            listing::show(call, &EntryRow::PATHS, rows)
        })
    }
}
