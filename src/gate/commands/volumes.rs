//! Reports on volumes and drives. None of them wakes a data drive.

use clap::Args;
use serde::{Deserialize, Serialize};

use crate::hierarchy::placement;
use crate::mdc::accounts;
use crate::model::error::{Result, fail};
use crate::model::names::{LvName, PvName};
use crate::model::size::Records;
use crate::registry::accounts::Ledger;
use crate::registry::volumes::{Inhibit, Lv, Mount, Place, Pv};
use crate::site::call::Call;
use crate::site::config::Config;
use crate::site::gates::{Initializer, Mdc, Pass};
use crate::site::report::{Cell, View};
use crate::site::state::State;

/// The space of an LV, or of one of its PVs.
#[derive(Serialize)]
pub struct SpaceRow {
    pub lv: LvName,
    pub pv: Option<PvName>,
    pub records: Option<Records>,
    pub left: Option<Records>,
    pub used: Records,
    pub segments: u64,
    pub granted: Option<Records>,
    pub mounted: bool,
    /// True, or null.
    inhibited: Option<bool>,
}

impl SpaceRow {
    const TABLE: View<Self> = View::table(&[
        ("lv", |row| Cell::text(&row.lv)),
        ("pv", |row| Cell::optional(&row.pv)),
        ("size", |row| Cell::size(row.records)),
        ("used", |row| Cell::size(row.used)),
        ("left", |row| Cell::size(row.left)),
        ("use", |row| Cell::share(row.used, row.records)),
        ("segments", |row| Cell::number(row.segments)),
        ("granted", |row| Cell::size(row.granted)),
        ("state", |row| Cell::text(row.state())),
    ]);

    fn state(&self) -> &'static str {
        match (self.mounted, self.inhibited) {
            (true, None) => "mounted",
            (true, Some(_)) => "inhibited",
            (false, None) => "offline",
            (false, Some(_)) => "offline, inhibited",
        }
    }

    pub fn of_lv(state: &State, lv: &Lv) -> Result<Self> {
        let (pvs, mounted) = (state.pvs_of(lv.key)?, state.is_mounted(lv.key)?);
        Ok(Self {
            lv: lv.name.clone(),
            pv: None,
            records: accounts::capacity(state, lv.key)?,
            left: mounted.then(|| placement::pooled(state, state.online_of(lv.key)).1),
            used: pvs.iter().map(|pv| state.usage(pv.key).records).sum(),
            segments: pvs.iter().map(|pv| state.usage(pv.key).segments).sum(),
            granted: Some(state.get_or_default::<Ledger>(lv.key)?.granted),
            mounted,
            inhibited: None,
        })
    }

    pub fn of_pv(state: &State, lv: &Lv, pv: &Pv) -> Result<Self> {
        let (usage, online) = (state.usage(pv.key), state.find_online(pv.key));
        let size = pv.pack.as_ref().map(|pack| {
            let host = online.as_ref().map_or(pack.capacity, |online| online.space.total());
            host.min(pack.cap.unwrap_or(Records::MAX))
        });
        Ok(Self {
            lv: lv.name.clone(),
            pv: Some(pv.name.clone()),
            records: size,
            left: online.as_ref().map(|online| online.left(usage)),
            used: usage.records,
            segments: usage.segments,
            granted: None,
            mounted: online.is_some(),
            inhibited: state.get::<Inhibit>(pv.key)?.map(|_| true),
        })
    }
}

/// Show the size, use and granted quota of volumes
#[derive(Args, Serialize, Deserialize)]
pub struct ListVols {
    /// Only this logical volume
    lv: Option<LvName>,
    /// Only this physical volume
    #[arg(long)]
    pv: Option<PvName>,
    /// Only each logical volume's totals
    #[arg(long, alias = "tt", conflicts_with = "pv")]
    totals: bool,
}

impl ListVols {
    fn rows(&self, state: &State) -> Result<Vec<SpaceRow>> {
        let chosen = self.lv.as_ref().map(|name| state.lv_named(name)).transpose()?;
        if let Some(name) = &self.pv {
            let pv = state.pv_named(name)?;
            let lv = state.lv(pv.lv)?;
            if let Some(other) = chosen.filter(|chosen| chosen.key != lv.key) {
                fail!(NotFound, "PV {name} is in LV {}, not in LV {}", lv.name, other.name;
                    "`ringvol list_vols -pv {name}` shows it");
            }
            return Ok(vec![SpaceRow::of_pv(state, &lv, &pv)?]);
        }
        let mut rows = Vec::new();
        for lv in chosen.map_or_else(|| state.lvs(), |lv| Ok(vec![lv]))? {
            rows.push(SpaceRow::of_lv(state, &lv)?);
            if !self.totals {
                for pv in state.pvs_of(lv.key)? {
                    rows.push(SpaceRow::of_pv(state, &lv, &pv)?);
                }
            }
        }
        Ok(rows)
    }

    pub fn run(&self, call: &Call, _: &Pass<Mdc>) -> Result<()> {
        call.site.look_at_space();
        let rows = self.rows(&call.site.state())?;
        call.rows(&SpaceRow::TABLE, &rows)
    }
}

#[derive(Default, Serialize)]
struct DriveRow {
    drive: String,
    name: Option<String>,
    state: &'static str,
    pv: Option<PvName>,
    lv: Option<LvName>,
    trouble: Option<String>,
    /// Both count from when the PV entered service, and are null while it is out of service.
    io_errors: Option<u64>,
    checksum_errors: Option<u64>,
}

impl DriveRow {
    const TABLE: View<Self> = View::table(&[
        ("drive", |row| Cell::text(&row.drive)),
        ("name", |row| Cell::optional(&row.name)),
        ("state", |row| Cell::text(row.state)),
        ("pv", |row| Cell::optional(&row.pv)),
        ("lv", |row| Cell::optional(&row.lv)),
        ("errors", |row| Cell::list(&row.errors())),
        ("trouble", |row| Cell::optional(&row.trouble)),
    ]);

    /// The counts share a column, which takes no room until a drive has had an error.
    fn errors(&self) -> Vec<String> {
        let counts = [(self.io_errors, "I/O"), (self.checksum_errors, "checksum")];
        let met = counts.into_iter().filter_map(|(n, kind)| Some((n.filter(|&n| n > 0)?, kind)));
        met.map(|(n, kind)| format!("{n} {kind}")).collect()
    }
}

#[derive(Serialize)]
struct PendingMountRow {
    lv: LvName,
    missing: Vec<PvName>,
    /// The same PVs, each with its location and serial number.
    whereabouts: Vec<String>,
    waiters: Vec<String>,
}

impl PendingMountRow {
    const TABLE: View<Self> = View::table_or(
        "no mount is pending",
        &[
            ("lv", |row| Cell::text(&row.lv)),
            ("missing", |row| Cell::list(&row.whereabouts)),
            ("waiters", |row| Cell::list(&row.waiters)),
        ],
    );
}

/// Show the drives, or the mounts that are pending
#[derive(Args, Serialize, Deserialize)]
pub struct ListDisks {
    /// The pending mounts, with what they lack and who waits
    #[arg(long)]
    mounts: bool,
}

impl ListDisks {
    pub fn run(&self, call: &Call, _: &Pass<Initializer>) -> Result<()> {
        match self.mounts {
            true => call.rows(&PendingMountRow::TABLE, &pending_mounts(call)?),
            false => call.rows(&DriveRow::TABLE, &drives(call)?),
        }
    }
}

fn pending_mounts(call: &Call) -> Result<Vec<PendingMountRow>> {
    let (state, mut rows) = (call.site.state(), Vec::new());
    let is_known = |pv: &Pv| matches!(state.get::<Place>(pv.key), Ok(Some(place)) if place.known);
    for mount in state.all::<Mount>()?.iter().filter(|mount| !mount.mounted) {
        let mut pvs = state.pvs_of(mount.lv)?;
        pvs.retain(|pv| !is_known(pv));
        rows.push(PendingMountRow {
            lv: state.lv(mount.lv)?.name.clone(),
            missing: pvs.iter().map(|pv| pv.name.clone()).collect(),
            whereabouts: pvs.iter().map(Pv::whereabouts).collect(),
            waiters: mount.waiters.iter().map(ToString::to_string).collect(),
        });
    }
    Ok(rows)
}

/// The disk table, and then the named drives that are not in it.
fn drives(call: &Call) -> Result<Vec<DriveRow>> {
    let mut named = Config::read(&call.site.dir)?.drives;
    let (state, mut rows) = (call.site.state(), Vec::new());
    let mut places: Vec<Place> = state.all()?;
    places.sort_by_key(|place| place.pv);
    for place in places {
        let pv = state.pv(place.pv)?;
        let name = named.extract_if(.., |_, path| *path == place.path).next();
        let health = state.find_online(pv.key).map(|online| online.drive.health());
        rows.push(DriveRow {
            drive: place.path.display().to_string(),
            name: name.map(|(name, _)| name),
            state: match health {
                Some(_) => "in use",
                None if place.known && !state.is_mounted(pv.lv)? => "known",
                None => "assumed",
            },
            pv: Some(pv.name.clone()),
            lv: Some(state.lv(pv.lv)?.name.clone()),
            trouble: state.trouble(pv.key),
            io_errors: health.as_ref().map(|health| health.io_errors),
            checksum_errors: health.as_ref().map(|health| health.checksum_errors),
        });
    }
    rows.extend(named.into_iter().map(|(name, path)| DriveRow {
        drive: path.display().to_string(),
        name: Some(name),
        state: "blank",
        ..DriveRow::default()
    }));
    Ok(rows)
}
