//! `check_mdcs` and `register_mdir`: squaring the records with the directories.

use std::collections::BTreeMap;

use super::directories;
use crate::hierarchy::paths;
use crate::model::error::{Result, fail};
use crate::model::node::Node;
use crate::model::size::Records;
use crate::model::time::Time;
use crate::model::user::UserId;
use crate::model::{Key, Uid};
use crate::registry::accounts::{Account, Checked, Ledger, Mdir, PathList, Scope};
use crate::registry::log::Severity;
use crate::registry::volumes::Lv;
use crate::site::Site;
use crate::site::gates::{MdcPriv, Pass};
use crate::site::state::State;
use crate::store::journal::Room;
use crate::store::rows::{NodeRow, Stamped};

const RECHECK_SECONDS: i64 = 12 * 3600;

/// Mends all that can be wrong with one LV's records, and tells what was. `unregistered` is what
/// [`unregistered`] found before the state was locked.
pub fn mend(state: &mut State, lv: &Lv, unregistered: &[Uid]) -> Result<Vec<String>> {
    let mut found = Vec::new();
    for &uid in unregistered {
        let Ok(Some(node)) = state.find_node(uid) else { continue };
        if node.lv == lv.key && lacks_record(state, &node) {
            restore_record(state, &node)?;
            let path = paths::path_of(state, uid);
            found.push(format!("LV {}: master directory {path} is not registered", lv.name));
        }
    }
    found.extend(check(state, lv)?);
    Ok(found)
}

/// Squares one LV's accounts with its registered directories, and tells what was wrong.
pub fn check(state: &mut State, lv: &Lv) -> Result<Vec<String>> {
    let mut found = Vec::new();
    // A directory that an absent PV may still bring back is not gone.
    let may_return = state.awaits_witness(lv.key)?;
    let mut drawn: BTreeMap<UserId, Records> = BTreeMap::new();
    for mut mdir in state.of_lv::<Mdir>(lv.key)? {
        match state
            .find_node(mdir.uid)
            .map(|node| node.filter(|node| node.lv == lv.key && node.master().is_some()))
        {
            Ok(None) if !may_return => {
                found.push(format!(
                    "master directory {} of account {} is gone",
                    mdir.uid, mdir.account
                ));
                let path = format!("(directory {})", mdir.uid);
                super::billing::close(state, &mut mdir, None, path, true);
                state.delete(&mdir);
                continue;
            }
            Ok(Some(node)) => {
                let copies = node.master().map_or(mdir.copies, |master| master.copies);
                let (recorded, held) =
                    (mdir.quota(), node.quota().map_or(Records::ZERO, |quota| quota.received()));
                if (mdir.granted.level(), mdir.copies) != (copies.of(held), copies) {
                    found.push(format!(
                        "{} has a quota of {held}, recorded as {recorded}",
                        paths::path_of(state, mdir.uid)
                    ));
                    mdir.copies = copies;
                    mdir.granted.set(copies.of(held));
                    state.put(&mdir);
                }
            }
            _ => {}
        }
        *drawn.entry(mdir.account).or_default() += mdir.granted.level();
    }
    let mut all: BTreeMap<UserId, Account> =
        state.of_lv::<Account>(lv.key)?.into_iter().map(|a| (a.name.clone(), a)).collect();
    for name in drawn.keys() {
        all.entry(name.clone()).or_insert_with(|| {
            found.push(format!("account {name} is drawn on and is missing; it gets a quota of 0"));
            Account::new(lv.key, name.clone())
        });
    }
    for account in all.values() {
        let used = drawn.get(&account.name).copied().unwrap_or_default();
        if used != account.used {
            found.push(format!(
                "account {} has {used} drawn, recorded as {}",
                account.name, account.used
            ));
            state.put(&Account { used, ..account.clone() });
        }
    }
    let granted: Records = all.values().map(|account| account.quota).sum();
    if granted != state.get_or_default::<Ledger>(lv.key)?.granted {
        found.push(format!("the accounts total {granted}, which was not recorded"));
        state.put(&Ledger { lv: lv.key, granted });
    }
    for mut list in state.of_lv::<PathList>(lv.key)? {
        let before = list.directories.len();
        list.directories.retain(|&uid| may_return || !matches!(state.find_node(uid), Ok(None)));
        if matches!(&list.scope, Scope::Account(name) if !all.contains_key(name)) {
            found.push("a path list belongs to no account".into());
            state.delete(&list);
        } else if list.directories.len() != before {
            found.push("a path list names a directory that is gone".into());
            state.put(&list);
        }
    }
    Ok(found.into_iter().map(|text| format!("LV {}: {text}", lv.name)).collect())
}

/// Runs the check at an LV's first use after a boot, and after twelve hours.
pub fn check_if_due(site: &Site, lv: Key) -> Result<()> {
    let now = Time::steady();
    let is_recent = |checked: std::sync::Arc<Checked>| {
        (checked.time..checked.time.after(RECHECK_SECONDS)).contains(&now)
    };
    if site.state().get::<Checked>(lv)?.is_some_and(is_recent) {
        return Ok(());
    }
    let unregistered = unregistered(site)?;
    site.change_with(Room::Reserve, |state| {
        let lv = state.lv(lv)?;
        for text in mend(state, &lv, &unregistered)? {
            state.report(Severity::Error, format!("check_mdcs: {text}; mended"));
        }
        state.put(&Checked { lv: lv.key, time: now });
        Ok(())
    })
}

fn lacks_record(state: &State, node: &Node) -> bool {
    let is_held = node.master().is_some_and(|master| master.holder.is_some());
    let is_whole = !node.links.is_empty() && node.quota().is_some();
    is_held && is_whole && matches!(state.get::<Mdir>(node.uid), Ok(None))
}

/// The master directories that have no record. The state must not be locked.
pub fn unregistered(site: &Site) -> Result<Vec<Uid>> {
    site.commit()?;
    let mut uids = Vec::new();
    NodeRow::each(&site.snapshot()?, "WHERE shared", [], |row| {
        if row.sound().is_some_and(|node| lacks_record(&site.state(), &node)) {
            uids.push(row.uid);
        }
        Ok(())
    })?;
    Ok(uids)
}

/// Gives a master directory its record. [`check`] must follow, to square the account.
pub fn register(_: &Pass<MdcPriv>, state: &mut State, node: &Node) -> Result<String> {
    restore_record(state, node)
}

fn restore_record(state: &mut State, node: &Node) -> Result<String> {
    let path = paths::path_of(state, node.uid);
    let (Some(master), Some(quota)) =
        (node.master().filter(|_| !node.links.is_empty()), node.quota())
    else {
        fail!(Refused, "{path} is not a master directory");
    };
    if state.get::<Mdir>(node.uid)?.is_some() {
        return Ok(format!("{path} is already registered"));
    }
    let (lv, quota) = (state.lv(node.lv)?, quota.received());
    let (owner, account) =
        master.holder.clone().unwrap_or((UserId::initializer(), UserId::initializer()));
    let text = format!(
        "registered {path} on LV {} for {owner}, with {quota} from account {account}",
        lv.name
    );
    directories::store(
        state,
        &Mdir::new(node.uid, lv.key, (owner, account), quota, master.copies),
    )?;
    Ok(text)
}
