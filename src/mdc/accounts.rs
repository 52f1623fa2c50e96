//! Quota accounts. An account's `used` is always the sum of its master directories' quotas.

use std::sync::Arc;

use crate::hierarchy::{paths, placement};
use crate::model::Key;
use crate::model::acl::Mode;
use crate::model::error::{Result, error, fail};
use crate::model::size::{Change, Records};
use crate::model::user::{Caller, UserId};
use crate::registry::accounts::{Account, Ledger, Mdir, PathList, Scope, account_key};
use crate::registry::volumes::Lv;
use crate::site::gates::{Mdc, Pass};
use crate::site::state::State;
use crate::volumes::access;

pub fn find(state: &State, lv: Key, name: &UserId) -> Result<Option<Account>> {
    Ok(state.get(account_key(lv, name))?.map(Arc::unwrap_or_clone))
}

pub fn get(state: &State, lv: &Lv, name: &UserId) -> Result<Account> {
    find(state, lv.key, name)?.ok_or_else(|| {
        error!(NotFound, "LV {} has no account {name}", lv.name;
            "its administrator makes one with `ringvol set_volume_quota {} SIZE {name}`", lv.name)
    })
}

/// The account that a caller draws on when they name none.
pub fn matching(state: &State, lv: &Lv, caller: &Caller) -> Result<Option<Account>> {
    for tier in caller.tiers() {
        let mut found = Vec::new();
        for id in &tier {
            found.extend(find(state, lv.key, id)?);
        }
        match found.as_slice() {
            [] => {}
            [first, rest @ ..] if rest.is_empty() || first.name == tier[0] => {
                return Ok(Some(first.clone()));
            }
            _ => {
                let names: Vec<String> =
                    found.iter().map(|account| account.name.to_string()).collect();
                fail!(Refused, "several accounts on LV {} match you equally: {}", lv.name, names.join(", ");
                    "choose one with -account");
            }
        }
    }
    Ok(None)
}

/// The room taken by files that outlive their master directories on an account.
fn held_open(state: &State, account: &Account) -> Records {
    let open = state.held_for(account.lv, &account.name);
    let files = open.into_iter().filter_map(|uid| state.node(uid).ok());
    files.filter(|file| file.parent == 0).map(|file| file.records()).sum()
}

/// Changes what is drawn on an account from `old` to `new`. Only a rise needs room.
pub fn draw(state: &mut State, mut account: Account, old: Records, new: Records) -> Result<()> {
    let left = account.quota - account.used;
    if new - old > left {
        fail!(Quota, "account {} has {left} of quota left, and this needs {}", account.name, new - old;
            "ask for less, or have its quota raised with `ringvol set_volume_quota`");
    }
    let held = if new > old { held_open(state, &account) } else { Records::ZERO };
    if new - old > left - held {
        fail!(Quota, "files that are still open from deleted master directories hold {held} of account {}",
            account.name; "close them, or ask for less");
    }
    account.used = account.used + new - old;
    state.put(&account);
    Ok(())
}

fn grant(state: &mut State, lv: Key, old: Records, new: Records) -> Result<Records> {
    let granted = state.get_or_default::<Ledger>(lv)?.granted + new - old;
    state.put(&Ledger { lv, granted });
    Ok(granted)
}

/// The size of an LV: as it is in service, else as its PVs were last seen.
pub fn capacity(state: &State, lv: Key) -> Result<Option<Records>> {
    if state.online_of(lv).next().is_some() {
        return Ok(Some(placement::pooled(state, state.online_of(lv)).0));
    }
    let packs = state.pvs_of(lv)?.into_iter().filter_map(|pv| pv.pack);
    Ok(packs
        .map(|pack| pack.capacity.min(pack.cap.unwrap_or(Records::MAX)))
        .reduce(std::ops::Add::add))
}

/// `set_volume_quota`. Returns what was done, and the warnings.
pub fn set_quota(
    _: &Pass<Mdc>,
    state: &mut State,
    caller: &Caller,
    lv: &Lv,
    name: &UserId,
    change: Change,
) -> Result<(String, Vec<String>)> {
    access::require(state, caller, lv, Mode::E)?;
    let mut account = match (find(state, lv.key, name)?, change) {
        (None, Change::To(_)) => {
            Account { lv: lv.key, name: name.clone(), quota: Records::ZERO, used: Records::ZERO }
        }
        _ => get(state, lv, name)?,
    };
    let (old, new) = (account.quota, change.apply(account.quota)?);
    account.quota = new;
    state.put(&account);
    let granted = grant(state, lv.key, old, new)?;
    let mut warnings = Vec::new();
    if new < account.used {
        warnings
            .push(format!("account {name} is overdrawn: its directories have {}", account.used));
    }
    if let Some(capacity) = capacity(state, lv.key)?.filter(|&capacity| granted > capacity) {
        warnings.push(format!(
            "the accounts on LV {} total {granted}, above its capacity of {capacity}",
            lv.name
        ));
    }
    Ok((format!("account {name} on LV {}: quota {old} -> {new}", lv.name), warnings))
}

/// `delete_volume_quota`. What the account owes is in charges, which stay.
pub fn delete(
    _: &Pass<Mdc>,
    state: &mut State,
    caller: &Caller,
    lv: &Lv,
    name: &UserId,
) -> Result<String> {
    access::require(state, caller, lv, Mode::E)?;
    let account = get(state, lv, name)?;
    if let Some(mdir) = state.named::<Mdir>(&account_key(lv.key, name))?.first() {
        fail!(Refused, "{} draws on account {name}", paths::path_of(state, mdir.uid);
            "delete it, or move it with `ringvol set_mdir_account`");
    }
    if let Some(list) = state.get::<PathList>(Scope::Account(name.clone()).key(lv.key))? {
        state.delete(&*list);
    }
    state.delete(&account);
    grant(state, lv.key, account.quota, Records::ZERO)?;
    Ok(format!("deleted account {name} on LV {}, which had {}", lv.name, account.quota))
}
