//! Master directory control's records. Each LV's PVs carry a copy of that LV's.

use serde::{Deserialize, Serialize};

use super::record;
use crate::model::copies::Copies;
use crate::model::meter::{Meter, Product};
use crate::model::size::Records;
use crate::model::time::Time;
use crate::model::user::{Caller, UserId};
use crate::model::{Key, Uid};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Account {
    pub lv: Key,
    pub name: UserId,
    pub quota: Records,
    /// The sum of the quotas of its master directories.
    pub used: Records,
    /// What an administrator has added to its allowance for names and attributes.
    #[serde(default)]
    pub names: Records,
}

impl Account {
    pub fn new(lv: Key, name: UserId) -> Self {
        Self { lv, name, quota: Records::ZERO, used: Records::ZERO, names: Records::ZERO }
    }
}
record!(Account, "account", |a| key: account_key(a.lv, &a.name), lv: a.lv);

pub fn account_key(lv: Key, name: &UserId) -> String {
    format!("{lv}:{}", name.colon_form())
}

/// The sum of an LV's accounts, kept so that changing one need not read them all.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Ledger {
    pub lv: Key,
    pub granted: Records,
}
record!(Ledger, "ledger", |ledger| key: ledger.lv, lv: ledger.lv);

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Mdir {
    pub uid: Uid,
    pub lv: Key,
    pub owner: UserId,
    pub account: UserId,
    /// What it draws, which is its quota for each copy, metered since it was last billed.
    pub granted: Meter,
    /// How much of the directory's own product has been billed.
    pub billed: Product,
    #[serde(default)]
    pub copies: Copies,
    /// What it ran up, and has not been billed for, while it had another number of copies.
    #[serde(default)]
    pub carried: Product,
}
record!(Mdir, "mdir", |m| key: m.uid, lv: m.lv, name: account_key(m.lv, &m.account));

impl Mdir {
    pub fn new(
        uid: Uid,
        lv: Key,
        (owner, account): (UserId, UserId),
        quota: Records,
        copies: Copies,
    ) -> Self {
        Self {
            uid,
            lv,
            owner,
            account,
            granted: Meter::new(copies.of(quota)),
            billed: 0,
            copies,
            carried: 0,
        }
    }

    pub fn quota(&self) -> Records {
        Records(self.granted.level().0 / self.copies.count() as u64)
    }

    pub fn is_held_by(&self, caller: &Caller) -> bool {
        is_holder(&self.owner, &self.account, caller)
    }
}

/// Whether a caller owns a master directory or shares its account. Those who draw on `*.*` are
/// strangers to each other, and share nothing.
pub fn is_holder(owner: &UserId, account: &UserId, caller: &Caller) -> bool {
    owner.matches(caller) || !account.is_anyone() && account.matches(caller)
}

/// Usage not yet billed, of a directory that was deleted or moved to another account.
#[derive(Clone, Serialize, Deserialize)]
pub struct Charge {
    pub id: u64,
    pub lv: Key,
    pub account: UserId,
    pub path: String,
    pub deleted: bool,
    pub used: Product,
    pub granted: Product,
}
record!(Charge, "charge", |charge| key: charge.id, lv: charge.lv, name: account_key(charge.lv, &charge.account));

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Scope {
    Default,
    /// Bounds every other list.
    Restrict,
    Account(UserId),
}

/// Where master directories may be made.
#[derive(Clone, Serialize, Deserialize)]
pub struct PathList {
    pub lv: Key,
    pub scope: Scope,
    /// If all of them are deleted, the list stays and allows nothing.
    pub directories: Vec<Uid>,
}
record!(PathList, "paths", |list| key: list.scope.key(list.lv), lv: list.lv);

impl Scope {
    pub fn key(&self, lv: Key) -> String {
        match self {
            Self::Default => format!("{lv}/default"),
            Self::Restrict => format!("{lv}/restrict"),
            Self::Account(name) => account_key(lv, name),
        }
    }
}

/// How many snapshots of a master directory the supervisor keeps. A directory may have one policy
/// of its holder's, and one that is held.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Policy {
    pub master: Uid,
    pub lv: Key,
    pub is_held: bool,
    pub hourly: u16,
    pub daily: u16,
    pub weekly: u16,
}
record!(Policy, "policy", |policy| key: policy_key(policy.master, policy.is_held), lv: policy.lv);

pub fn policy_key(master: Uid, is_held: bool) -> String {
    format!("{master}:{}", if is_held { "held" } else { "own" })
}

/// When `check_mdcs` last ran on an LV since the boot.
#[derive(Clone, Serialize, Deserialize)]
pub struct Checked {
    pub lv: Key,
    pub time: Time,
}
record!(Checked, "checked", |checked| key: checked.lv);
