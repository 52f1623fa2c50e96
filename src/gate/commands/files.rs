//! Directories, files and directory quota.

use std::ffi::OsString;

use clap::Args;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::files::{copy_in, copy_out};
use crate::hierarchy::access::Actor;
use crate::hierarchy::loss;
use crate::hierarchy::survey::{self, Survey};
use crate::hierarchy::{directory, paths, quota};
use crate::mdc::directories::Terms;
use crate::mdc::trees::{self, Funding, Plan};
use crate::model::acl::Mode;
use crate::model::error::{About, Result, error};
use crate::model::meter::gib_days;
use crate::model::names::LvName;
use crate::model::node::{Body, Node};
use crate::model::path::StorePath;
use crate::model::size::{Change, Records};
use crate::model::text::{quoted, show_bytes};
use crate::model::time::Time;
use crate::os::accounts::{self, group_name, user_name};
use crate::registry::accounts::is_holder;
use crate::site::call::Call;
use crate::site::gates::{Hcs, Hphcs, Mdc, Pass};
use crate::site::state::State;
use crate::volumes::access;

pub fn describe(call: &Call, state: &State, node: &Node, path: &StorePath) -> Result<Value> {
    let address = node.segment().map(|segment| segment.address);
    let mut row = json!({
        "path": path.to_string(),
        "name": show_bytes(path.names().next_back().unwrap_or(b"/")),
        "uid": node.uid,
        "type": node.kind().name(),
        "length": node.length(),
        "records": node.records(),
        "lv": state.lv(node.lv)?.name,
        "pv": address.and_then(|address| Some(state.pv(address.pv).ok()?.name.clone())),
        "access_class": state.auth_names()?.show(node.class),
        "damaged": node.flags.out_of_service || loss::is_lost(state, node),
        "flags": node.flags.names(),
        "mode": format!("{:04o}", node.mode),
        "owner": node.owner,
        "group": node.group,
        "modified": node.mtime.to_string(),
        "master_directory": node.master().is_some(),
    });
    if let Body::Symlink(target) = &node.body {
        row["target"] = show_bytes(target).into();
    }
    if let Some(address) = address.filter(|_| call.is_owner()) {
        row["segment_file"] = json!(state.segment_file(address)?);
    }
    Ok(row)
}

/// Shows rows with their owners by name. The name service is asked with no lock held.
pub fn show(call: &Call, rows: Vec<Value>) -> Result<()> {
    let mut known = std::collections::HashMap::new();
    for mut row in rows {
        let ids = ["owner", "group"].map(|key| row[key].as_u64().unwrap_or_default() as u32);
        let (owner, group) =
            known.entry(ids).or_insert_with(|| (user_name(ids[0]), group_name(ids[1])));
        (row["owner"], row["group"]) = (json!(owner), json!(group));
        call.row(&row)?;
    }
    Ok(())
}

/// List a directory
#[derive(Args, Serialize, Deserialize)]
pub struct List {
    /// A directory, or one file
    #[arg(default_value = ">")]
    path: StorePath,
}

impl List {
    pub fn run(&self, call: &Call, _: &Pass<Hcs>) -> Result<()> {
        let (actor, path) = (Actor::calling(call), &self.path);
        let node = paths::resolve(&call.site.state(), actor, path)?;
        if !node.is_directory() {
            let row = describe(call, &call.site.state(), &node, path)?;
            return show(call, vec![row]);
        }
        let mut after = 0;
        loop {
            let state = call.site.state();
            actor.check(&state, &node, Mode::RE).about(path)?;
            let page = directory::list(&state, node.uid, after, 256).about(path)?;
            let Some((last, _)) = page.last() else { return Ok(()) };
            after = last.slot;
            let rows = page
                .iter()
                .map(|(link, node)| describe(call, &state, node, &path.join(&link.name)))
                .collect::<Result<_>>()?;
            drop(state);
            show(call, rows)?;
        }
    }
}

/// Show all that is known of files or directories
#[derive(Args, Serialize, Deserialize)]
pub struct Status {
    /// Files or directories
    #[arg(required = true, value_name = "PATH")]
    paths: Vec<StorePath>,
}

impl Status {
    pub fn run(&self, call: &Call, _: &Pass<Hcs>) -> Result<()> {
        let one = |path| {
            let state = call.site.state();
            describe(call, &state, &*paths::resolve(&state, Actor::calling(call), path)?, path)
        };
        show(call, self.paths.iter().map(one).collect::<Result<_>>()?)
    }
}

fn octal(text: &str) -> Result<u32> {
    let mode = u32::from_str_radix(text, 8).ok().filter(|&mode| mode <= 0o7777);
    mode.ok_or_else(|| error!(Usage, "a mode is octal, as in 750 or 2770"))
}

/// Make directories; with -lv, master directories that draw on a quota account
#[derive(Args, Serialize, Deserialize)]
pub struct CreateDir {
    /// The new directories
    #[arg(required = true, value_name = "PATH")]
    paths: Vec<StorePath>,
    /// The logical volume for its files
    #[arg(long, requires = "quota", alias = "logical-volume")]
    lv: Option<LvName>,
    /// Its quota, from the account with -lv and else from its parent
    #[arg(long, value_name = "SIZE")]
    quota: Option<Records>,
    /// The account to draw on [default: the one that matches its owner best]
    #[arg(long, alias = "acct", requires = "lv")]
    account: Option<String>,
    /// Its owner: Person.Project, or a person in their primary group [default: you]
    #[arg(long, alias = "ow", requires = "lv")]
    owner: Option<String>,
    /// The most entries that it may have
    #[arg(long, value_name = "N")]
    dir_quota: Option<u64>,
    /// Its mode, in octal [default: 755]
    #[arg(long, value_parser = octal)]
    mode: Option<u32>,
    /// Upgrade it to this class
    #[arg(long, value_name = "CLASS")]
    access_class: Option<String>,
}

/// Warns if a master directory draws on a group's account, and the group cannot write in it.
fn warn_if_closed_to_group(call: &Call, path: &StorePath, dir: &Node) {
    let Some((_, account)) = dir.master().and_then(|master| master.holder.as_ref()) else { return };
    let (None, Some(project)) = (account.person(), account.project()) else { return };
    // The directory is made, so a failure here only costs the warning.
    let (Ok(Some(gid)), Ok(acl)) = (accounts::gid_of(project), dir.posix_acl()) else { return };
    let any_member = u32::MAX;
    if !acl.allows(any_member, &[gid], dir.group, Mode::EW) {
        call.warn(format!(
            "{path} draws on the account of group {project}, which cannot write in it; \
             `ringvol set_acl {} rew {}` lets it",
            quoted(path),
            quoted(account)
        ));
    }
}

impl CreateDir {
    fn funding(&self, call: &Call) -> Result<Funding> {
        let (Some(lv), Some(quota)) = (&self.lv, self.quota) else {
            return Ok(self.quota.map_or(Funding::Inherited, Funding::FromParent));
        };
        let pass = call.admit::<Mdc>()?;
        let account = self.account.as_deref().map(|text| call.user_id(text)).transpose()?;
        let terms = Terms { lv: super::checked_lv(call, lv)?, quota, account, owner: None };
        Ok(Funding::FromAccount(pass, Box::new(terms)))
    }

    pub fn run(&self, call: &Call, _: &Pass<Hcs>) -> Result<()> {
        let funding = self.funding(call)?;
        let owner = match &self.owner {
            Some(text) => Some(accounts::member(&call.owner_id(text)?)?),
            None => None,
        };
        let names = call.site.state().auth_names()?;
        let class = self.access_class.as_deref().map(|text| names.class(text)).transpose()?;
        let plan = Plan { mode: self.mode, class, entry_limit: self.dir_quota, funding, owner };
        let mut made = Vec::new();
        call.change_each(|state| {
            let mut done = Vec::new();
            for path in &self.paths {
                let (dir, text) = trees::create_dir(call, state, path, &plan)?;
                made.push((path, dir));
                done.push(text);
            }
            Ok(done)
        })?;
        for (path, dir) in made {
            warn_if_closed_to_group(call, path, &dir);
        }
        Ok(())
    }
}

/// Delete directories with all that is in them
#[derive(Args, Serialize, Deserialize)]
pub struct DeleteDir {
    /// The directories
    #[arg(required = true, value_name = "PATH")]
    paths: Vec<StorePath>,
}

impl DeleteDir {
    pub fn run(&self, call: &Call, _: &Pass<Hcs>) -> Result<()> {
        trees::delete(call, &self.paths, true)
    }
}

/// Delete files
#[derive(Args, Serialize, Deserialize)]
pub struct Delete {
    /// The files
    #[arg(required = true, value_name = "PATH")]
    paths: Vec<StorePath>,
}

impl Delete {
    pub fn run(&self, call: &Call, _: &Pass<Hcs>) -> Result<()> {
        trees::delete(call, &self.paths, false)
    }
}

/// Copy a host file or tree into the store, under a new name
#[derive(Args, Serialize, Deserialize)]
pub struct CopyIn {
    /// The file or directory on the host
    #[arg(value_hint = clap::ValueHint::AnyPath)]
    pub host: OsString,
    /// Its new name in the store
    path: StorePath,
}

impl CopyIn {
    pub fn run(&self, call: &Call, _: &Pass<Hcs>) -> Result<()> {
        copy_in::copy_in(call, &self.path)
    }
}

/// Copy a file or tree out of the store, under a new name
#[derive(Args, Serialize, Deserialize)]
pub struct CopyOut {
    /// The file or directory in the store
    path: StorePath,
    /// Its new name on the host
    #[arg(value_hint = clap::ValueHint::AnyPath)]
    pub host: OsString,
}

impl CopyOut {
    pub fn run(&self, call: &Call, _: &Pass<Hcs>) -> Result<()> {
        copy_out::copy_out(call, &self.path)
    }
}

/// Surveys the directory at `path`, if it has no quota and passes `check`, with others still served.
fn survey_of(
    call: &Call,
    actor: Actor,
    path: &StorePath,
    check: impl Fn(&State, &Node) -> Result<()>,
) -> Result<Option<Survey>> {
    let state = call.site.state();
    let dir = paths::resolve(&state, actor, path)?;
    dir.as_directory().and_then(|_| check(&state, &dir)).about(path)?;
    drop(state);
    dir.quota().is_none().then(|| Survey::take(call.site, dir.uid)).transpose()
}

/// A sum of files is for those who may list them. Whoever `list_mdir` shows a master directory to
/// needs no attachment.
fn check_quota_reader(call: &Call, state: &State, dir: &Node) -> Result<()> {
    let (actor, caller) = (Actor::calling(call), &call.caller);
    let Some((owner, account)) = dir.master().and_then(|master| master.holder.as_ref()) else {
        return actor.check(state, dir, if dir.quota().is_some() { Mode::NULL } else { Mode::RE });
    };
    let administers = access::decide(state, caller, &*state.lv(dir.lv)?)?.0.allows(Mode::E);
    match administers || is_holder(owner, account, caller) {
        true => actor.check_class(state, dir, false),
        false => actor.check_mandatory(state, dir, false),
    }
}

/// Show the quota that covers directories, and its use
#[derive(Args, Serialize, Deserialize)]
pub struct GetQuota {
    /// The directories
    #[arg(required = true, value_name = "PATH")]
    paths: Vec<StorePath>,
    /// Also what was moved down, the entries and the time-record product
    #[arg(long, alias = "lg")]
    long: bool,
}

impl GetQuota {
    pub fn run(&self, call: &Call, _: &Pass<Hcs>) -> Result<()> {
        let one = |path: &StorePath| -> Result<Value> {
            let actor = Actor::calling(call);
            let check = |state: &State, dir: &Node| check_quota_reader(call, state, dir);
            let survey = survey_of(call, actor, path, check)?;
            let mut state = call.site.state();
            let node = paths::resolve(&state, actor, path)?;
            let directory = node.as_directory().about(path)?;
            check(&state, &node).about(path)?;
            let (cell, held) = quota::cell(&state, node.uid)?;
            let (quota, used) = match node.quota() {
                Some(own) => (own.limit, own.used.level()),
                None => (Records::ZERO, survey::tally(&mut state, node.uid, survey)?.records),
            };
            let mut row = json!({ "path": path.to_string(), "quota": quota, "used": used });
            if cell.uid != node.uid {
                row["charged_to"] = paths::path_of(&state, cell.uid).to_string().into();
            }
            if self.long {
                (row["entries"], row["dir_quota"]) =
                    (json!(directory.entries), json!(directory.entry_limit));
                row["moved_down"] = json!(node.quota().map(|own| own.moved_down));
                row["gib_days"] =
                    json!(node.quota().map(|_| gib_days(held.used.product(Time::steady()))));
            }
            Ok(row)
        };
        call.rows(self.paths.iter().map(one).collect::<Result<_>>()?)
    }
}

/// Move quota from a directory's parent to it, or back
#[derive(Args, Serialize, Deserialize)]
pub struct MoveQuota {
    /// The directory
    path: StorePath,
    /// N or +N moves down; -N moves back up
    #[arg(allow_hyphen_values = true)]
    size: Change,
}

impl MoveQuota {
    pub fn run(&self, call: &Call, _: &Pass<Hcs>) -> Result<()> {
        let actor = Actor::calling(call);
        let survey =
            survey_of(call, actor, &self.path, |state, dir| quota::check_mover(state, actor, dir))?;
        call.change(|state| {
            let node = paths::resolve(state, actor, &self.path)?;
            let (old, new) =
                quota::move_quota(state, actor, &node, self.size, survey).about(&self.path)?;
            Ok(format!("{}: quota {old} -> {new}", self.path))
        })
    }
}

/// Set a directory's quota, ignoring its parent and its account
#[derive(Args, Serialize, Deserialize)]
pub struct SetQuota {
    /// The directory
    path: StorePath,
    /// Its quota, in records or with a unit
    size: Records,
}

impl SetQuota {
    pub fn run(&self, call: &Call, pass: &Pass<Hphcs>) -> Result<()> {
        let system = Actor::system(&call.site.owner);
        let survey = survey_of(call, system, &self.path, |_, _| Ok(()))?;
        call.change(|state| {
            let node = paths::resolve(state, system, &self.path)?;
            let old = quota::set_quota(pass, state, &node, self.size, survey).about(&self.path)?;
            Ok(format!("{}: quota {old} -> {}", self.path, self.size))
        })?;
        call.warn("set_quota ignores the parent and the account; `ringvol check_mdcs` squares the account".into());
        Ok(())
    }
}
