//! Directories, files and directory quota.

use std::ffi::OsString;

use clap::Args;
use serde::{Deserialize, Serialize};

use crate::files::{copy_in, copy_out};
use crate::hierarchy::access::Actor;
use crate::hierarchy::survey::{self, Survey};
use crate::hierarchy::{allowance, paths, quota};
use crate::mdc::directories::{Terms, sharing_warning};
use crate::mdc::trees::{self, Funding, Plan};
use crate::model::acl::Mode;
use crate::model::copies::Copies;
use crate::model::error::{About, Result, error};
use crate::model::meter::gib_days;
use crate::model::names::LvName;
use crate::model::node::Node;
use crate::model::past::Held;
use crate::model::path::StorePath;
use crate::model::size::{Change, Records};
use crate::model::text::quoted;
use crate::model::time::Time;
use crate::os::accounts;
use crate::registry::accounts::is_holder;
use crate::site::call::Call;
use crate::site::gates::{Hcs, Hphcs, Mdc, Pass};
use crate::site::report::{Cell, View};
use crate::site::state::State;
use crate::volumes::access;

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
    /// How many copies its files have, each paid for: 1, 2 or 3 [default: the volume's]
    #[arg(long, requires = "lv", value_name = "N")]
    copies: Option<Copies>,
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
        let terms = Terms {
            lv: super::checked_lv(call, lv)?,
            quota,
            account,
            owner: None,
            copies: self.copies,
        };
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
            let sharing =
                dir.master().and_then(|it| sharing_warning(&call.site.state(), dir.lv, it.copies));
            sharing.into_iter().for_each(|text| call.warn(text));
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

#[derive(Serialize)]
struct QuotaRow {
    path: String,
    quota: Records,
    used: Records,
    /// The directory above whose quota covers it, if it has none of its own.
    #[serde(skip_serializing_if = "Option::is_none")]
    charged_to: Option<String>,
    /// The allowance for names, links and extended attributes of the quota that covers it.
    names: Records,
    names_used: Records,
    /// The parts of `used` and of `names_used` that only snapshots hold.
    snapshots: Records,
    snapshot_names: Records,
    #[serde(flatten)]
    long: Option<QuotaDetails>,
}

#[derive(Clone, Copy, Serialize)]
struct QuotaDetails {
    entries: u64,
    dir_quota: Option<u64>,
    moved_down: Option<Records>,
    gib_days: Option<f64>,
}

impl QuotaRow {
    const TABLE: View<Self> = View::table(&[
        ("path", |row| Cell::text(&row.path)),
        ("quota", |row| Cell::size(row.quota)),
        ("used", |row| Cell::size(row.used)),
        ("use", |row| Cell::share(row.used, row.quota)),
        ("snapshots", |row| {
            Cell::size(Some(row.snapshots).filter(|_| row.snapshot_names > Records::ZERO))
        }),
        // With these two, the long form would not fit a terminal.
        ("names", |row| Cell::size(row.long.is_none().then_some(row.names_used))),
        ("allowed", |row| Cell::size(row.long.is_none().then_some(row.names))),
        ("charged to", |row| Cell::optional(&row.charged_to)),
        ("moved down", |row| Cell::size(row.long.and_then(|long| long.moved_down))),
        ("entries", |row| Cell::number(row.long.map(|long| long.entries))),
        ("dir quota", |row| Cell::number(row.long.and_then(|long| long.dir_quota))),
        ("gib days", |row| Cell::decimal(row.long.and_then(|long| long.gib_days))),
    ]);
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
        let one = |path: &StorePath| -> Result<QuotaRow> {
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
            let charged_to =
                (cell.uid != node.uid).then(|| paths::path_of(&state, cell.uid).to_string());
            let long = self.long.then(|| QuotaDetails {
                entries: directory.entries,
                dir_quota: directory.entry_limit,
                moved_down: node.quota().map(|own| own.moved_down),
                gib_days: node.quota().map(|_| gib_days(held.used.product(Time::steady()))),
            });
            let allowance = allowance::of(&state, cell.uid)?;
            let names = Records::for_length(allowance.used.saturating_add(allowance.left));
            let names_used = Records::for_length(allowance.used);
            let kept = node.master().map_or(Held::default(), |master| master.held);
            Ok(QuotaRow {
                snapshots: kept.records,
                snapshot_names: Records::for_length(kept.names),
                path: path.to_string(),
                quota,
                used,
                charged_to,
                names,
                names_used,
                long,
            })
        };
        call.rows(&QuotaRow::TABLE, &self.paths.iter().map(one).collect::<Result<Vec<_>>>()?)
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
