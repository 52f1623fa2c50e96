//! Reports on volumes, drives, accounts and billing. None of them wakes a data drive.

use clap::Args;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::checked_lv;
use crate::hierarchy::access::Actor;
use crate::hierarchy::{paths, placement};
use crate::mdc::{accounts, billing, restrictions};
use crate::model::acl::Mode;
use crate::model::error::{Result, fail};
use crate::model::meter::gib_days;
use crate::model::names::{LvName, PvName};
use crate::model::size::Records;
use crate::registry::accounts::{Account, Ledger, Mdir, PathList};
use crate::registry::volumes::{Inhibit, Mount, Place};
use crate::site::call::Call;
use crate::site::config::Config;
use crate::site::gates::{Initializer, Mdc, Pass};
use crate::site::state::State;
use crate::volumes::access;

/// Show the size, use and granted quota of volumes
#[derive(Args, Serialize, Deserialize)]
pub struct ListVols {
    lv: Option<LvName>,
    /// Only this physical volume
    #[arg(long)]
    pv: Option<PvName>,
    /// Only each logical volume's totals
    #[arg(long, alias = "tt", conflicts_with = "pv")]
    totals: bool,
}

impl ListVols {
    pub fn run(&self, call: &Call, _: &Pass<Mdc>) -> Result<()> {
        let (state, mut rows) = (call.site.state(), Vec::new());
        self.pv.as_ref().map(|name| state.pv_named(name)).transpose()?;
        for lv in
            self.lv.as_ref().map_or_else(|| state.lvs(), |name| Ok(vec![state.lv_named(name)?]))?
        {
            let (pvs, mounted) = (state.pvs_of(lv.key)?, state.is_mounted(lv.key)?);
            if self.pv.is_none() {
                rows.push(json!({
                    "lv": lv.name, "pv": null, "records": accounts::capacity(&state, lv.key)?,
                    "left": mounted.then(|| placement::pooled(&state, state.online_of(lv.key)).1),
                    "used": pvs.iter().map(|pv| state.usage(pv.key).records).sum::<Records>(),
                    "segments": pvs.iter().map(|pv| state.usage(pv.key).segments).sum::<u64>(),
                    "granted": state.get_or_default::<Ledger>(lv.key)?.granted, "mounted": mounted,
                }));
            }
            for pv in pvs
                .iter()
                .filter(|pv| self.pv.as_ref().map_or(!self.totals, |name| *name == pv.name))
            {
                let (usage, online) = (state.usage(pv.key), state.find_online(pv.key));
                let size = pv.pack.as_ref().map(|pack| {
                    online
                        .as_ref()
                        .map_or(pack.capacity, |pv| pv.space.total())
                        .min(pack.cap.unwrap_or(Records::MAX))
                });
                rows.push(json!({
                    "lv": lv.name, "pv": pv.name, "records": size, "left": online.as_ref().map(|pv| pv.left(usage)),
                    "used": usage.records, "segments": usage.segments, "granted": null, "mounted": online.is_some(),
                    "inhibited": state.get::<Inhibit>(pv.key)?.map(|_| true),
                }));
            }
        }
        drop(state);
        call.rows(rows)
    }
}

/// Show the drives, or the mounts that are pending
#[derive(Args, Serialize, Deserialize)]
pub struct ListDisks {
    /// The pending mounts, with what they lack and who waits
    #[arg(long)]
    pub mounts: bool,
}

impl ListDisks {
    pub fn run(&self, call: &Call, _: &Pass<Initializer>) -> Result<()> {
        let mut named = Config::read(&call.site.dir)?.drives;
        let (state, mut rows) = (call.site.state(), Vec::new());
        for mount in state.all::<Mount>()?.iter().filter(|mount| self.mounts && !mount.mounted) {
            let mut pvs = state.pvs_of(mount.lv)?;
            pvs.retain(|pv| {
                !state
                    .get::<Place>(pv.key)
                    .is_ok_and(|place| place.is_some_and(|place| place.known))
            });
            let waiters: Vec<String> = mount.waiters.iter().map(ToString::to_string).collect();
            rows.push(json!({ "lv": state.lv(mount.lv)?.name, "missing": pvs.iter().map(|pv| &pv.name).collect::<Vec<_>>(), "waiters": waiters }));
        }
        let mut places: Vec<Place> = if self.mounts { Vec::new() } else { state.all()? };
        places.sort_by_key(|place| place.pv);
        for place in places {
            let (pv, name) =
                (state.pv(place.pv)?, named.extract_if(.., |_, path| *path == place.path).next());
            let status = match state.find_online(pv.key) {
                Some(_) => "in use",
                None if place.known && !state.is_mounted(pv.lv)? => "known",
                None => "assumed",
            };
            rows.push(json!({
                "drive": place.path, "name": name.map(|(name, _)| name), "state": status,
                "pv": pv.name, "lv": state.lv(pv.lv)?.name, "trouble": state.trouble(pv.key),
            }));
        }
        drop(state);
        let blank = named.iter().filter(|_| !self.mounts);
        rows.extend(blank.map(|(name, path)| json!({ "drive": path, "name": name, "state": "blank", "pv": null, "lv": null, "trouble": null })));
        call.rows(rows)
    }
}

/// Show your quota accounts and master directories
#[derive(Args, Serialize, Deserialize)]
pub struct ListMdir {
    #[arg(required = true, value_name = "LV")]
    lvs: Vec<LvName>,
    /// Everyone's; needs e access
    #[arg(long)]
    all: bool,
    /// Only the directories of this owner
    #[arg(long)]
    owner: Option<String>,
    /// Only this account, and its directories
    #[arg(long)]
    account: Option<String>,
    /// Only the accounts
    #[arg(long)]
    quota: bool,
    /// Only the directories
    #[arg(long, alias = "dr")]
    directory: bool,
    /// Also where master directories may be made
    #[arg(long, alias = "lg")]
    long: bool,
}

/// A master directory's path and use, less what its class or a private volume keeps from `actor`.
fn as_seen(
    state: &State,
    actor: Actor,
    mdir: &Mdir,
    is_own: bool,
) -> Result<(String, Option<Records>)> {
    let node = state.find_node(mdir.uid)?;
    let is_closed = |dir: &crate::model::node::Node| match is_own {
        true => actor.check_class(state, dir, false).is_err(),
        false => actor.check_mandatory(state, dir, false).is_err(),
    };
    let path = match paths::nearest(state, node.as_ref().map_or(0, |node| node.parent), is_closed)?
    {
        Some(_) => format!("/?{}", mdir.uid),
        None => paths::path_of(state, mdir.uid).to_string(),
    };
    let readable = node.filter(|node| actor.check_class(state, node, false).is_ok());
    Ok((path, readable.and_then(|node| Some(node.master()?.used.level()))))
}

impl ListMdir {
    pub fn run(&self, call: &Call, _: &Pass<Mdc>) -> Result<()> {
        let [owner, account] = [&self.owner, &self.account]
            .map(|id| id.as_deref().map(|id| call.user_id(id)).transpose());
        let (owner, account, caller) = (owner?, account?, &call.caller);
        let sees_all =
            self.all || [&owner, &account].into_iter().flatten().any(|id| !id.matches(caller));
        let one = |name: &LvName| -> Result<Value> {
            let lv = checked_lv(call, name)?;
            let state = call.site.state();
            let is_administrator = access::decide(&state, caller, &lv)?.0.allows(Mode::E);
            if sees_all {
                access::require(&state, caller, &lv, Mode::E)?;
            }
            let sees_all = sees_all || is_administrator && owner.is_some();
            let mut held: Vec<Account> = state.of_lv(lv.key)?;
            held.retain(|a| {
                (sees_all || a.name.matches(caller))
                    && account.as_ref().is_none_or(|name| *name == a.name)
                    && (self.quota || !self.directory)
            });
            held.sort_by_key(|a| (a.name.tier(), a.name.clone()));
            let mut directories = Vec::new();
            for mdir in
                state.of_lv::<Mdir>(lv.key)?.iter().filter(|_| self.directory || !self.quota)
            {
                let is_visible = sees_all || mdir.is_held_by(caller);
                if is_visible
                    && owner.as_ref().is_none_or(|id| id.covers(&mdir.owner))
                    && account.as_ref().is_none_or(|name| *name == mdir.account)
                {
                    let is_own = is_administrator || mdir.owner.matches(caller);
                    let (path, used) = as_seen(&state, Actor::calling(call), mdir, is_own)?;
                    directories.push(json!({
                        "path": path, "owner": mdir.owner.to_string(),
                        "account": mdir.account.to_string(), "quota": mdir.granted.level(), "used": used,
                    }));
                }
            }
            directories.sort_by(|a, b| a["path"].as_str().cmp(&b["path"].as_str()));
            let held: Vec<Value> = held.iter().map(|a| json!({ "name": a.name.to_string(), "quota": a.quota, "quota_used": a.used })).collect();
            let mut row =
                json!({ "volume": lv.name, "accounts": held, "directories": directories });
            if self.long {
                let lists = state.of_lv::<PathList>(lv.key)?.into_iter();
                let visible = lists.filter(|list| sees_all || !matches!(&list.scope, crate::registry::accounts::Scope::Account(name) if !name.matches(caller)));
                row["restrictions"] = visible.map(|list| json!({ "list": list.scope.to_string(), "paths": restrictions::show(&state, &list.directories) })).collect();
            }
            Ok(row)
        };
        call.rows(self.lvs.iter().map(one).collect::<Result<_>>()?)
    }
}

/// Show the GiB-days used and granted, by account and directory
#[derive(Args, Serialize, Deserialize)]
pub struct BillVolume {
    lv: LvName,
    /// The price of one GiB-day used
    #[arg(long)]
    price: Option<f64>,
    /// Start the next bill from now
    #[arg(long)]
    reset: bool,
    /// Print CSV
    #[arg(long)]
    pub csv: bool,
}

impl BillVolume {
    pub fn run(&self, call: &Call, _: &Pass<Mdc>) -> Result<()> {
        if self.price.is_some_and(|price| !price.is_finite() || price < 0.0) {
            fail!(Usage, "a price is a number, and not negative");
        }
        let lv = checked_lv(call, &self.lv)?;
        access::require(&call.site.state(), &call.caller, &lv, Mode::E)?;
        if self.reset {
            call.confirm(format!("close the bill of LV {} and start a new one", lv.name))?;
        }
        let lines = call.site.change(|state: &mut State| {
            let lines = billing::bill(state, lv.key, self.reset)?;
            // The log keeps a closed bill, in case its printing is lost.
            for line in lines.iter().filter(|_| self.reset) {
                call.log(
                    state,
                    format!(
                        "LV {}: billed {} GiB-days to {} for {}",
                        lv.name,
                        gib_days(line.used),
                        line.account,
                        line.path
                    ),
                );
            }
            Ok(lines)
        })?;
        lines.iter().try_for_each(|line| {
            call.row(&json!({
                "account": line.account.to_string(), "path": line.path, "deleted": line.deleted, "gib_days": gib_days(line.used),
                "granted_gib_days": gib_days(line.granted), "cost": self.price.map(|price| price * gib_days(line.used)),
            }))
        })
    }
}
