//! Master directory control: accounts, master directories and their repair.

use clap::Args;
use serde::{Deserialize, Serialize};

use super::checked_lv;
use crate::hierarchy::access::Actor;
use crate::hierarchy::paths;
use crate::mdc::restrictions::{self, Edit};
use crate::mdc::{accounts, check, directories};
use crate::model::acl::Mode;
use crate::model::copies::Copies;
use crate::model::error::{About, Result, fail};
use crate::model::names::LvName;
use crate::model::node::Node;
use crate::model::path::StorePath;
use crate::model::size::Change;
use crate::model::text::count;
use crate::registry::accounts::{Account, Scope};
use crate::site::call::Call;
use crate::site::gates::{Mdc, MdcPriv, Pass};
use crate::site::report::{Cell, Form, View};
use crate::site::state::State;
use crate::volumes::access;

/// Make a quota account on a volume, or change its quota
#[derive(Args, Serialize, Deserialize)]
pub struct SetVolumeQuota {
    /// The logical volume
    lv: LvName,
    /// N, +N or -N, in records or with a unit
    #[arg(allow_hyphen_values = true)]
    size: Change,
    /// Person.Project, with * for either [default: you]
    account: Option<String>,
}

impl SetVolumeQuota {
    pub fn run(&self, call: &Call, pass: &Pass<Mdc>) -> Result<()> {
        let name =
            self.account.as_deref().map_or(Ok(call.caller.id()), |text| call.user_id(text))?;
        let lv = checked_lv(call, &self.lv)?;
        call.change_and_warn(|state| {
            let lv = state.lv(lv.key)?;
            accounts::set_quota(pass, state, &call.caller, &lv, &name, self.size)
        })
    }
}

/// Change how much an account may hold in names, links and extended attributes
#[derive(Args, Serialize, Deserialize)]
pub struct SetNameAllowance {
    /// The logical volume
    lv: LvName,
    /// N, +N or -N, in records or with a unit; at least 10M
    #[arg(allow_hyphen_values = true)]
    size: Change,
    /// Person.Project, with * for either
    account: String,
}

impl SetNameAllowance {
    pub fn run(&self, call: &Call, pass: &Pass<Mdc>) -> Result<()> {
        let (name, lv) = (call.user_id(&self.account)?, checked_lv(call, &self.lv)?);
        call.change(|state| {
            accounts::set_name_allowance(pass, state, &call.caller, &lv, &name, self.size)
        })
    }
}

/// Delete a quota account that no directory draws on
#[derive(Args, Serialize, Deserialize)]
pub struct DeleteVolumeQuota {
    /// The logical volume
    lv: LvName,
    /// Person.Project, with * for either
    account: String,
}

impl DeleteVolumeQuota {
    pub fn run(&self, call: &Call, pass: &Pass<Mdc>) -> Result<()> {
        let lv = checked_lv(call, &self.lv)?;
        let all: Vec<Account> = call.site.state().of_lv(lv.key)?;
        let stored: Vec<_> = all.into_iter().map(|account| account.name).collect();
        let name = call.stored_id(&self.account, &stored)?;
        call.destroy(format!("delete account {name} on LV {}", lv.name), |state| {
            accounts::delete(pass, state, &call.caller, &lv, &name)
        })
    }
}

fn change_mdir(
    call: &Call,
    path: &StorePath,
    work: impl FnOnce(&mut State, &Node) -> Result<String>,
) -> Result<()> {
    let lv = paths::resolve(&call.site.state(), Actor::calling(call), path)?.lv;
    check::check_if_due(call.site, lv)?;
    call.change(|state| {
        let node = paths::resolve(state, Actor::calling(call), path)?;
        Ok(format!("{path}: {}", work(state, &node).about(path)?))
    })
}

/// Change a master directory's quota, from its account
#[derive(Args, Serialize, Deserialize)]
pub struct SetMdirQuota {
    /// The master directory
    path: StorePath,
    /// N, +N or -N, in records or with a unit
    #[arg(allow_hyphen_values = true)]
    size: Change,
}

impl SetMdirQuota {
    pub fn run(&self, call: &Call, pass: &Pass<Mdc>) -> Result<()> {
        change_mdir(call, &self.path, |state, node| {
            directories::set_quota(pass, state, &call.caller, node, self.size)
        })
    }
}

/// Change how many copies a master directory's files have
#[derive(Args, Serialize, Deserialize)]
pub struct SetMdirCopies {
    /// The master directory
    path: StorePath,
    /// 1, 2 or 3; its account pays its quota for each
    copies: Copies,
}

impl SetMdirCopies {
    pub fn run(&self, call: &Call, pass: &Pass<Mdc>) -> Result<()> {
        let mut warning = None;
        change_mdir(call, &self.path, |state, node| {
            warning = directories::sharing_warning(state, node.lv, self.copies);
            directories::set_copies(pass, state, &call.caller, node, self.copies)
        })?;
        warning.into_iter().for_each(|text| call.warn(text));
        Ok(())
    }
}

/// Change who owns a master directory's quota
#[derive(Args, Serialize, Deserialize)]
pub struct SetMdirOwner {
    /// The master directory
    path: StorePath,
    /// Person.Project, or a person in their primary group [default: you]
    owner: Option<String>,
}

impl SetMdirOwner {
    pub fn run(&self, call: &Call, pass: &Pass<Mdc>) -> Result<()> {
        let owner =
            self.owner.as_deref().map_or(Ok(call.caller.id()), |text| call.owner_id(text))?;
        change_mdir(call, &self.path, |state, node| {
            directories::set_owner(pass, state, &call.caller, node, owner)
        })
    }
}

/// Move a master directory to another account
#[derive(Args, Serialize, Deserialize)]
pub struct SetMdirAccount {
    /// The master directory
    path: StorePath,
    /// The account to draw on [default: the one that matches you best]
    account: Option<String>,
}

impl SetMdirAccount {
    pub fn run(&self, call: &Call, pass: &Pass<Mdc>) -> Result<()> {
        let name = self.account.as_deref().map(|text| call.user_id(text)).transpose()?;
        change_mdir(call, &self.path, |state, node| {
            directories::set_account(pass, state, &call.caller, node, name)
        })
    }
}

/// Say under which directories master directories may be made
#[derive(Args, Serialize, Deserialize)]
#[command(group = clap::ArgGroup::new("edit").args(["add", "delete", "replace"]))]
pub struct SetMdirPaths {
    /// The logical volume
    lv: LvName,
    /// Directories that master directories may be made under
    #[arg(value_name = "PATH")]
    paths: Vec<StorePath>,
    /// This account's list [default: the volume's default list]
    #[arg(long, alias = "acct", conflicts_with = "restrict")]
    account: Option<String>,
    /// The list that bounds all others; needs mdc_priv_
    #[arg(long)]
    restrict: bool,
    /// Add the paths to the list
    #[arg(long, requires = "paths")]
    add: bool,
    /// Take the paths off the list
    #[arg(long, requires = "paths")]
    delete: bool,
    /// Make the paths the whole list; with none, lift it
    #[arg(long)]
    replace: bool,
}

impl SetMdirPaths {
    /// A list is lifted only by `-replace`, never by leaving something out.
    fn edit(&self) -> Result<Edit> {
        if self.add {
            Ok(Edit::Add)
        } else if self.delete {
            Ok(Edit::Delete)
        } else if self.replace || self.restrict && !self.paths.is_empty() {
            Ok(Edit::Replace)
        } else {
            fail!(Usage, "say how the list is to change";
                "give -add PATH or -delete PATH; `ringvol list_mdir {} -long` shows the lists", self.lv)
        }
    }

    pub fn run(&self, call: &Call, _: &Pass<Mdc>) -> Result<()> {
        let how = self.edit()?;
        let scope = match &self.account {
            _ if self.restrict => call.admit::<MdcPriv>().map(|_| Scope::Restrict)?,
            Some(text) => Scope::Account(call.user_id(text)?),
            None => Scope::Default,
        };
        let lv = checked_lv(call, &self.lv)?;
        call.change(|state| {
            if !self.restrict {
                access::require(state, &call.caller, &lv, Mode::E)?;
            }
            if let Scope::Account(name) = &scope {
                accounts::get(state, &lv, name)?;
            }
            let uid_of = |path| {
                paths::resolve(state, Actor::calling(call), path)
                    .and_then(|node| node.as_directory().about(path).map(|_| node.uid))
            };
            let uids = self.paths.iter().map(uid_of).collect::<Result<Vec<_>>>()?;
            restrictions::edit(state, &lv, scope, how, &uids)
        })
    }
}

/// Register master directories that the registry lacks
#[derive(Args, Serialize, Deserialize)]
#[group(required = true, multiple = true)]
pub struct RegisterMdir {
    /// A master directory, or with -all the top of a subtree
    path: Option<StorePath>,
    /// All of them, or all under PATH
    #[arg(long)]
    all: bool,
}

impl RegisterMdir {
    pub fn run(&self, call: &Call, pass: &Pass<MdcPriv>) -> Result<()> {
        let lacking = if self.all { check::unregistered(call.site)? } else { Vec::new() };
        call.change_each(|state| {
            let top = paths::resolve(
                state,
                Actor::system(&call.site.owner),
                self.path.as_ref().unwrap_or(&StorePath::root()),
            )?;
            let (mut done, mut lvs) = (Vec::new(), std::collections::BTreeSet::new());
            for uid in if self.all { lacking } else { vec![top.uid] } {
                if let Some(node) = state
                    .find_node(uid)?
                    .filter(|_| paths::is_within(state, uid, top.uid).unwrap_or(false))
                {
                    done.push(check::register(pass, state, &node)?);
                    lvs.insert(node.lv);
                }
            }
            for lv in lvs {
                done.extend(check::check(state, &*state.lv(lv)?)?);
            }
            Ok(if done.is_empty() {
                vec!["every master directory is registered".into()]
            } else {
                done
            })
        })
    }
}

#[derive(Serialize)]
struct FindingRow {
    volume: LvName,
    finding: String,
    repaired: bool,
}

impl FindingRow {
    const LINES: View<Self> =
        View::new(Form::Lines, &[("finding", |row| Cell::text(&row.finding))]);
}

/// Square a volume's accounts with its master directories
#[derive(Args, Serialize, Deserialize)]
pub struct CheckMdcs {
    /// The logical volume
    #[arg(required_unless_present = "all", conflicts_with = "all")]
    lv: Option<LvName>,
    /// Every logical volume
    #[arg(long)]
    all: bool,
    /// Only report; exit 4 if anything is wrong
    #[arg(long)]
    check: bool,
}

impl CheckMdcs {
    pub fn run(&self, call: &Call, _: &Pass<MdcPriv>) -> Result<()> {
        let lvs = self.lv.as_ref().map_or_else(
            || call.site.state().lvs(),
            |name| Ok(vec![call.site.state().lv_named(name)?]),
        )?;
        let unregistered = check::unregistered(call.site)?;
        let mut total = 0;
        for lv in &lvs {
            let mend = |state: &mut State| {
                let found = check::mend(state, lv, &unregistered)?;
                found.iter().for_each(|text| call.log(state, text.clone()));
                Ok(found)
            };
            let found =
                if self.check { call.site.rehearse(mend)? } else { call.site.change(mend)? };
            for text in found {
                let row =
                    FindingRow { volume: lv.name.clone(), finding: text, repaired: !self.check };
                call.row(&FindingRow::LINES, row)?;
                total += 1;
            }
        }
        let (checked, faults) = (count(lvs.len() as u64, "logical volume"), count(total, "fault"));
        if total == 0 {
            call.note(format!("checked {checked}; no fault was found"));
        } else if !self.check {
            call.note(format!("checked {checked}; mended {faults}"));
        } else if unregistered.is_empty() {
            fail!(DamageFound, "found {faults}"; "run it again without -check to mend");
        } else {
            fail!(DamageFound, "found {faults}";
                "run it again without -check to mend, or `ringvol register_mdir -all` for the lost records");
        }
        Ok(())
    }
}
