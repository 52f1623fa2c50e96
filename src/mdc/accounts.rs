//! Quota accounts. An account's `used` is always the sum of its master directories' quotas.

use std::sync::Arc;

use crate::hierarchy::{allowance, paths, placement};
use crate::model::Key;
use crate::model::acl::Mode;
use crate::model::error::{Result, error, fail};
use crate::model::size::{Change, Records};
use crate::model::text::quoted;
use crate::model::user::{Caller, Tiers, UserId};
use crate::registry::accounts::{Account, Ledger, Mdir, PathList, Scope, account_key};
use crate::registry::volumes::Lv;
use crate::site::gates::{Mdc, Pass};
use crate::site::state::State;
use crate::volumes::access;

pub fn find(state: &State, lv: Key, name: &UserId) -> Result<Option<Account>> {
    Ok(state.get(account_key(lv, name))?.map(Arc::unwrap_or_clone))
}

fn how_to_open(lv: &Lv, name: &UserId) -> String {
    let (lv, name) = (&lv.name, quoted(name));
    format!("its administrator makes one with `ringvol set_volume_quota {lv} SIZE {name}`")
}

pub fn get(state: &State, lv: &Lv, name: &UserId) -> Result<Account> {
    find(state, lv.key, name)?.ok_or_else(|| {
        error!(NotFound, "LV {} has no account {name}", lv.name).hint(how_to_open(lv, name))
    })
}

/// The accounts that someone may draw on, from the most specific. `*.*` is among them only if no
/// other is.
pub fn serving(state: &State, lv: Key, tiers: &Tiers) -> Result<Vec<Account>> {
    let mut found = Vec::new();
    for id in tiers.iter().flatten() {
        if found.is_empty() || !id.is_anyone() {
            found.extend(find(state, lv, id)?);
        }
    }
    Ok(found)
}

/// The account that `id`, whom `tiers` match, draws on when none is named.
pub fn best(state: &State, lv: &Lv, id: &UserId, tiers: &Tiers) -> Result<Account> {
    let mut found = serving(state, lv.key, tiers)?;
    let Some(first) = found.first().cloned() else {
        let error = error!(Denied, "{id} has no quota account on LV {}", lv.name);
        return Err(error.hint(how_to_open(lv, id)));
    };
    found.retain(|account| account.name.tier() == first.name.tier());
    // Among equals, that of the first project is taken.
    if found.len() > 1 && !first.name.covers(id) {
        let names: Vec<String> = found.iter().map(|account| account.name.to_string()).collect();
        fail!(Refused, "several accounts on LV {} match {id} equally: {}", lv.name, names.join(", ");
            "choose one with -account");
    }
    Ok(first)
}

/// Keeps `*.*` from a caller who has another account, unless they administer the volume.
pub fn check_catch_all(state: &State, caller: &Caller, lv: &Lv, name: &UserId) -> Result<()> {
    if !name.is_anyone() || access::decide(state, caller, lv)?.0.allows(Mode::E) {
        return Ok(());
    }
    match serving(state, lv.key, &caller.tiers())?.first() {
        Some(own) if !own.name.is_anyone() => {
            fail!(Denied, "account *.* serves only those who have no other, and {} has {}", caller.id(), own.name;
                "draw on that one; the volume's administrator moves a directory to it with `ringvol set_mdir_account`")
        }
        _ => Ok(()),
    }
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
            "ask for less, or have its quota raised with `ringvol set_volume_quota {} +SIZE {}`",
            state.lv(account.lv)?.name, quoted(&account.name));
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
        (None, Change::To(_)) => Account::new(lv.key, name.clone()),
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

/// `set_name_allowance`. The size is that of the account's whole pool.
pub fn set_name_allowance(
    _: &Pass<Mdc>,
    state: &mut State,
    caller: &Caller,
    lv: &Lv,
    name: &UserId,
    change: Change,
) -> Result<String> {
    access::require(state, caller, lv, Mode::E)?;
    let (mut account, least) = (get(state, lv, name)?, Records::for_length(allowance::POOL));
    let old = least + account.names;
    let new = change.apply(old)?;
    if new < least {
        fail!(Refused, "an account's allowance for names is at least {least}");
    }
    account.names = new - least;
    state.put(&account);
    Ok(format!("account {name} on LV {}: allowance for names {old} -> {new}", lv.name))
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
