//! The figures that a monitor reads. They come from the registry and from memory, not from drives.

use clap::Args;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::hierarchy::{paths, placement};
use crate::mdc::accounts;
use crate::model::error::Result;
use crate::model::size::Records;
use crate::model::time::Time;
use crate::registry::accounts::{Account, Ledger, Mdir};
use crate::registry::recovery::{LastDump, Retrieval, UserRequest};
use crate::registry::volumes::Lv;
use crate::site::call::Call;
use crate::site::gates::{MdcPriv, Pass};
use crate::site::state::State;

/// How many entries are looked up before other callers get a turn.
const BATCH: usize = 1000;

/// Print capacity, quota, damage and dump age in Prometheus's text format
#[derive(Args, Serialize, Deserialize)]
pub struct Metrics {
    /// Also the quota and use of every master directory
    #[arg(long)]
    directories: bool,
}

impl Metrics {
    pub fn run(&self, call: &Call, _: &Pass<MdcPriv>) -> Result<()> {
        let lvs = call.site.state().lvs()?;
        for lv in &lvs {
            let rows = volume(&call.site.state(), lv)?;
            call.rows(rows)?;
            let held: Vec<Account> = call.site.state().of_lv(lv.key)?;
            for account in held {
                call.row(&json!({
                    "subject": "account", "lv": lv.name, "account": account.name.to_string(),
                    "quota": account.quota, "granted": account.used,
                }))?;
            }
            if self.directories {
                directories(call, lv)?;
            }
        }
        recovery(call)
    }
}

fn volume(state: &State, lv: &Lv) -> Result<Vec<Value>> {
    let (pvs, mounted) = (state.pvs_of(lv.key)?, state.is_mounted(lv.key)?);
    let mut rows = vec![json!({
        "subject": "lv", "lv": lv.name, "mounted": mounted,
        "size": accounts::capacity(state, lv.key)?,
        "used": pvs.iter().map(|pv| state.usage(pv.key).records).sum::<Records>(),
        "left": mounted.then(|| placement::pooled(state, state.online_of(lv.key)).1),
        "granted": state.get_or_default::<Ledger>(lv.key)?.granted,
    })];
    rows.extend(pvs.iter().map(|pv| {
        let (usage, online) = (state.usage(pv.key), state.find_online(pv.key));
        let size = pv.pack.as_ref().map(|pack| {
            let host = online.as_ref().map_or(pack.capacity, |online| online.space.total());
            host.min(pack.cap.unwrap_or(Records::MAX))
        });
        let health = online.as_ref().map(|online| online.drive.health());
        json!({
            "subject": "pv", "lv": lv.name, "pv": pv.name, "online": online.is_some(),
            "size": size, "used": usage.records, "left": online.map(|online| online.left(usage)),
            "segments": usage.segments,
            "io_errors": health.as_ref().map(|health| health.io_errors),
            "checksum_errors": health.as_ref().map(|health| health.checksum_errors),
        })
    }));
    rows.extend(pvs.iter().filter_map(|pv| {
        let cause = state.trouble(pv.key)?;
        Some(json!({ "subject": "trouble", "lv": lv.name, "pv": pv.name, "cause": cause, "present": true }))
    }));
    Ok(rows)
}

fn directories(call: &Call, lv: &Lv) -> Result<()> {
    let mdirs: Vec<Mdir> = call.site.state().of_lv(lv.key)?;
    for batch in mdirs.chunks(BATCH) {
        let state = call.site.state();
        let row = |mdir: &Mdir| {
            let node = state.find_node(mdir.uid)?;
            Ok(json!({
                "subject": "directory", "lv": lv.name, "account": mdir.account.to_string(),
                "path": paths::path_of(&state, mdir.uid).to_string(), "quota": mdir.granted.level(),
                "used": node.and_then(|node| Some(node.master()?.used.level())),
            }))
        };
        let rows = batch.iter().map(row).collect::<Result<_>>()?;
        drop(state);
        call.rows(rows)?;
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
    call.row(&json!({ "subject": "site", "damaged": flagged, "requests": requests }))?;
    let dumps: Vec<LastDump> = call.site.state().all()?;
    dumps.iter().try_for_each(|dump| {
        call.row(&json!({
            "subject": "dump", "kind": dump.kind, "time": dump.time.seconds,
            "age": (Time::now().millis_since(dump.time) / 1000) as u64, "skipped": dump.skipped,
        }))
    })
}
