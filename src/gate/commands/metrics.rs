//! The figures that a monitor reads. They come from the registry and from memory, not from drives.

use clap::Args;
use serde::{Deserialize, Serialize};

use super::volumes::SpaceRow;
use crate::hierarchy::paths;
use crate::model::error::Result;
use crate::model::names::{LvName, PvName};
use crate::model::size::Records;
use crate::model::time::Time;
use crate::registry::accounts::{Account, Mdir};
use crate::registry::recovery::{DumpKind, LastDump, Retrieval, UserRequest};
use crate::registry::volumes::Lv;
use crate::site::call::Call;
use crate::site::gates::{MdcPriv, Pass};
use crate::site::report::{Cell, Form, View};

/// How many entries are looked up before other callers get a turn.
const BATCH: usize = 1000;

#[derive(Serialize)]
#[serde(tag = "subject", rename = "lv")]
struct LvRow {
    lv: LvName,
    mounted: bool,
    size: Option<Records>,
    used: Records,
    left: Option<Records>,
    granted: Option<Records>,
}

impl LvRow {
    const GAUGES: View<Self> = View::new(
        Form::Gauges,
        &[
            ("lv", |row| Cell::text(&row.lv)),
            ("lv_mounted", |row| {
                Cell::gauge(u64::from(row.mounted), "Whether the logical volume is mounted.")
            }),
            ("lv_size_bytes", |row| {
                Cell::size_gauge(row.size, "The capacity of the logical volume.")
            }),
            ("lv_used_bytes", |row| {
                Cell::size_gauge(row.used, "The space that its segments take.")
            }),
            ("lv_free_bytes", |row| {
                Cell::size_gauge(row.left, "The space left on a mounted logical volume.")
            }),
            ("lv_granted_bytes", |row| {
                Cell::size_gauge(row.granted, "The sum of the quotas of its accounts.")
            }),
        ],
    );
}

#[derive(Serialize)]
#[serde(tag = "subject", rename = "pv")]
struct PvRow {
    lv: LvName,
    pv: PvName,
    online: bool,
    size: Option<Records>,
    used: Records,
    left: Option<Records>,
    segments: u64,
    io_errors: Option<u64>,
    checksum_errors: Option<u64>,
}

impl PvRow {
    const GAUGES: View<Self> = View::new(
        Form::Gauges,
        &[
            ("lv", |row| Cell::text(&row.lv)),
            ("pv", |row| Cell::text(&row.pv)),
            ("pv_online", |row| {
                Cell::gauge(u64::from(row.online), "Whether the physical volume is in service.")
            }),
            ("pv_size_bytes", |row| {
                Cell::size_gauge(row.size, "The capacity of the physical volume.")
            }),
            ("pv_used_bytes", |row| {
                Cell::size_gauge(row.used, "The space that its segments take.")
            }),
            ("pv_free_bytes", |row| {
                Cell::size_gauge(row.left, "The space left on a physical volume in service.")
            }),
            ("pv_segments", |row| {
                Cell::gauge(row.segments, "The segments on the physical volume.")
            }),
            ("pv_io_errors", |row| {
                Cell::gauge(row.io_errors, "I/O errors since the physical volume entered service.")
            }),
            ("pv_checksum_errors", |row| {
                Cell::gauge(
                    row.checksum_errors,
                    "Reads that met a bad block since it entered service.",
                )
            }),
        ],
    );
}

#[derive(Serialize)]
#[serde(tag = "subject", rename = "trouble")]
struct TroubleRow {
    lv: LvName,
    pv: PvName,
    cause: String,
    present: bool,
}

impl TroubleRow {
    const GAUGES: View<Self> = View::new(
        Form::Gauges,
        &[
            ("lv", |row| Cell::text(&row.lv)),
            ("pv", |row| Cell::text(&row.pv)),
            ("cause", |row| Cell::text(&row.cause)),
            ("pv_trouble", |row| {
                Cell::gauge(
                    u64::from(row.present),
                    "Why the physical volume has left service or takes no new files.",
                )
            }),
        ],
    );
}

#[derive(Serialize)]
#[serde(tag = "subject", rename = "account")]
struct AccountRow {
    lv: LvName,
    account: String,
    quota: Records,
    granted: Records,
}

impl AccountRow {
    const GAUGES: View<Self> = View::new(
        Form::Gauges,
        &[
            ("lv", |row| Cell::text(&row.lv)),
            ("account", |row| Cell::text(&row.account)),
            ("account_quota_bytes", |row| Cell::size_gauge(row.quota, "The quota of the account.")),
            ("account_granted_bytes", |row| {
                Cell::size_gauge(row.granted, "The quota that its master directories draw.")
            }),
        ],
    );
}

#[derive(Serialize)]
#[serde(tag = "subject", rename = "directory")]
struct DirectoryRow {
    lv: LvName,
    account: String,
    path: String,
    quota: Records,
    used: Option<Records>,
}

impl DirectoryRow {
    const GAUGES: View<Self> = View::new(
        Form::Gauges,
        &[
            ("lv", |row| Cell::text(&row.lv)),
            ("account", |row| Cell::text(&row.account)),
            ("path", |row| Cell::text(&row.path)),
            ("directory_quota_bytes", |row| {
                Cell::size_gauge(row.quota, "The quota of the master directory.")
            }),
            ("directory_used_bytes", |row| {
                Cell::size_gauge(row.used, "The space charged to the master directory.")
            }),
        ],
    );
}

#[derive(Serialize)]
#[serde(tag = "subject", rename = "site")]
struct SiteRow {
    damaged: u64,
    requests: u64,
}

impl SiteRow {
    const GAUGES: View<Self> = View::new(
        Form::Gauges,
        &[
            ("damaged_segments", |row| {
                Cell::gauge(row.damaged, "Segments flagged as damaged or lost.")
            }),
            ("retrieval_requests", |row| {
                Cell::gauge(row.requests, "Users' retrieval requests that wait.")
            }),
        ],
    );
}

#[derive(Serialize)]
#[serde(tag = "subject", rename = "dump")]
struct DumpRow {
    kind: DumpKind,
    time: i64,
    age: u64,
    skipped: u64,
}

impl DumpRow {
    const GAUGES: View<Self> = View::new(
        Form::Gauges,
        &[
            ("kind", |row| Cell::text(row.kind)),
            ("dump_timestamp_seconds", |row| {
                Cell::gauge(u64::try_from(row.time).ok(), "When the last dump of this kind began.")
            }),
            ("dump_age_seconds", |row| {
                Cell::gauge(row.age, "The time since the last dump of this kind began.")
            }),
            ("dump_skipped_segments", |row| {
                Cell::gauge(row.skipped, "Segments that it could not read.")
            }),
        ],
    );
}

/// Print capacity, quota, damage and dump age in Prometheus's text format
#[derive(Args, Serialize, Deserialize)]
pub struct Metrics {
    /// Also the quota and use of every master directory
    #[arg(long)]
    directories: bool,
}

impl Metrics {
    pub fn run(&self, call: &Call, _: &Pass<MdcPriv>) -> Result<()> {
        call.site.look_at_space();
        let lvs = call.site.state().lvs()?;
        for lv in &lvs {
            volume(call, lv)?;
            accounts(call, lv)?;
            if self.directories {
                directories(call, lv)?;
            }
        }
        recovery(call)
    }
}

fn volume(call: &Call, lv: &Lv) -> Result<()> {
    let (state, mut pvs, mut troubles) = (call.site.state(), Vec::new(), Vec::new());
    let SpaceRow { mounted, records: size, used, left, granted, .. } = SpaceRow::of_lv(&state, lv)?;
    let whole = LvRow { lv: lv.name.clone(), mounted, size, used, left, granted };
    for pv in state.pvs_of(lv.key)? {
        let space = SpaceRow::of_pv(&state, lv, &pv)?;
        let health = state.find_online(pv.key).map(|online| online.drive.health());
        pvs.push(PvRow {
            lv: space.lv,
            pv: pv.name.clone(),
            online: space.mounted,
            size: space.records,
            used: space.used,
            left: space.left,
            segments: space.segments,
            io_errors: health.as_ref().map(|health| health.io_errors),
            checksum_errors: health.as_ref().map(|health| health.checksum_errors),
        });
        if let Some(cause) = state.trouble(pv.key) {
            troubles.push(TroubleRow { lv: lv.name.clone(), pv: pv.name, cause, present: true });
        }
    }
    drop(state);
    call.row(&LvRow::GAUGES, whole)?;
    call.rows(&PvRow::GAUGES, &pvs)?;
    call.rows(&TroubleRow::GAUGES, &troubles)
}

fn accounts(call: &Call, lv: &Lv) -> Result<()> {
    let held: Vec<Account> = call.site.state().of_lv(lv.key)?;
    let row = |account: &Account| AccountRow {
        lv: lv.name.clone(),
        account: account.name.to_string(),
        quota: account.quota,
        granted: account.used,
    };
    call.rows(&AccountRow::GAUGES, &held.iter().map(row).collect::<Vec<_>>())
}

fn directories(call: &Call, lv: &Lv) -> Result<()> {
    let mdirs: Vec<Mdir> = call.site.state().of_lv(lv.key)?;
    for batch in mdirs.chunks(BATCH) {
        let state = call.site.state();
        let row = |mdir: &Mdir| {
            let node = state.find_node(mdir.uid)?;
            Ok(DirectoryRow {
                lv: lv.name.clone(),
                account: mdir.account.to_string(),
                path: paths::path_of(&state, mdir.uid).to_string(),
                quota: mdir.quota(),
                used: node.and_then(|node| Some(node.master()?.used.level())),
            })
        };
        let rows = batch.iter().map(row).collect::<Result<Vec<_>>>()?;
        drop(state);
        call.rows(&DirectoryRow::GAUGES, &rows)?;
    }
    Ok(())
}

fn recovery(call: &Call) -> Result<()> {
    let queue: Vec<Retrieval> = call.site.state().all()?;
    let mut flagged = 0;
    // A segment that has been deleted stays in the queue until that is next served.
    for batch in queue.chunks(BATCH) {
        let state = call.site.state();
        flagged += batch.iter().filter(|r| !matches!(state.find_node(r.uid), Ok(None))).count();
    }
    let requests = call.site.state().all::<UserRequest>()?.len();
    call.row(&SiteRow::GAUGES, SiteRow { damaged: flagged as u64, requests: requests as u64 })?;
    let dumps: Vec<LastDump> = call.site.state().all()?;
    let row = |dump: &LastDump| DumpRow {
        kind: dump.kind,
        time: dump.time.seconds,
        age: (Time::now().millis_since(dump.time) / 1000) as u64,
        skipped: dump.skipped,
    };
    call.rows(&DumpRow::GAUGES, &dumps.iter().map(row).collect::<Vec<_>>())
}
