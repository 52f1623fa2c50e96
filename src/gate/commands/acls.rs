//! The ACLs of gates, volumes and paths.

use std::ffi::{OsStr, OsString};

use clap::Args;
use serde::{Deserialize, Serialize};

use crate::hierarchy::access::Actor;
use crate::hierarchy::acls::{self, Names};
use crate::hierarchy::paths;
use crate::model::acl::{MAX_ENTRIES, Mode};
use crate::model::error::{About, Result, error, fail};
use crate::model::names::LvName;
use crate::model::path::StorePath;
use crate::model::user::UserId;
use crate::registry::people::GateAcl;
use crate::site::call::Call;
use crate::site::gates::{Gate, Hcs, Hphcs, Pass};
use crate::site::report::{Cell, View};
use crate::volumes::access;

#[derive(Args, Serialize, Deserialize)]
pub struct Target {
    /// A gate's ACL
    #[arg(long, conflicts_with = "lv")]
    gate: Option<String>,
    /// A logical volume's access control segment
    #[arg(long)]
    lv: Option<LvName>,
    /// A path (unless -gate or -lv is given), then user ids [default: you]
    #[arg(value_name = "ARG")]
    words: Vec<OsString>,
    #[arg(skip)]
    path: Option<StorePath>,
}

impl Target {
    /// Takes the path off the arguments. Only the command's own process can find it in the mount.
    pub fn take_path(&mut self, read: impl Fn(&OsStr) -> Result<StorePath>) -> Result<()> {
        if self.gate.is_none() && self.lv.is_none() && !self.words.is_empty() {
            self.path = Some(read(&self.words.remove(0))?);
        }
        Ok(())
    }

    fn path(&self) -> Result<&StorePath> {
        self.path.as_ref().ok_or_else(|| error!(Usage, "name a path, -gate NAME or -lv LV"))
    }

    /// The ids on a gate's ACL or an ACS, which holds them as they were written.
    fn stored_ids(&self, call: &Call) -> Result<Vec<UserId>> {
        let state = call.site.state();
        let node = match (&self.gate, &self.lv) {
            (Some(name), _) => return Ok(Gate::named(name)?.acl(&state, &call.site.owner)?.ids()),
            (_, Some(name)) => access::acs(&state, &state.lv_named(name)?)?,
            _ => paths::find(&state, Actor::calling(call), self.path()?)?,
        };
        Ok(node.and_then(|node| Some(node.acs()?.ids())).unwrap_or_default())
    }

    /// Sets the entries of the ids that follow the mode, or with no mode deletes them.
    fn edit(&self, call: &Call, mode: Option<Mode>, keep: bool) -> Result<()> {
        let words = self.words.iter().skip(usize::from(mode.is_some()));
        // Each costs a question to the name service.
        if words.len() > MAX_ENTRIES {
            fail!(Refused, "an ACL has at most {MAX_ENTRIES} entries"; "grant access to a group");
        }
        // If the ACL cannot be read, the edit below says why.
        let stored = match mode {
            Some(_) => Vec::new(),
            None => self.stored_ids(call).unwrap_or_default(),
        };
        let mut ids = Vec::new();
        for word in words {
            ids.push(call.stored_id(&word.to_string_lossy(), &stored)?);
        }
        if ids.is_empty() {
            ids.push(UserId::new(&call.caller.person, "*"));
        }
        if let Some(name) = &self.lv {
            let lv = call.site.state().lv_named(name)?;
            return access::edit_acs(call, &lv, &ids, mode, keep);
        }
        match &self.gate {
            Some(name) => edit_gate(&call.admit()?, call, Gate::named(name)?, &ids, mode),
            None => edit_path(call, self.path()?, &ids, mode),
        }
    }
}

fn edit_path(call: &Call, path: &StorePath, ids: &[UserId], mode: Option<Mode>) -> Result<()> {
    let actor = Actor::calling(call);
    let node = paths::resolve(&call.site.state(), actor, path)?;
    let names = Names::look_up(&node, ids)?;
    call.change(|state| {
        let node = paths::resolve(state, actor, path)?;
        let is_acs = state.lvs()?.iter().any(|lv| lv.acs_path == *path);
        let change = acls::edit(state, actor, &node, is_acs, ids, mode, &names).about(path)?;
        Ok(format!("ACL of {path}: {change}"))
    })
}

fn edit_gate(
    _: &Pass<Hphcs>,
    call: &Call,
    gate: Gate,
    ids: &[UserId],
    mode: Option<Mode>,
) -> Result<()> {
    if mode.is_some_and(|mode| !Mode::RE.allows(mode) || mode == Mode::R) {
        fail!(Usage, "a gate's mode is e, or null");
    }
    call.change(|state| {
        let old = gate.acl(state, &call.site.owner).unwrap_or_default();
        let mut acl = old.clone();
        ids.iter().try_for_each(|id| acl.edit(id, mode.map(|mode| Mode(mode.0 & Mode::E.0))))?;
        let text = format!("ACL of gate {}: {old} -> {acl}", gate.name);
        state.put(&GateAcl { gate: gate.name.into(), acl });
        Ok(text)
    })
}

/// Give users a mode (r, e, w or null) on a path, a volume or a gate
#[derive(Args, Serialize, Deserialize)]
#[command(mut_arg("words", |arg| arg.help("A path (unless -gate or -lv is given), a mode, then user ids [default: you]")))]
pub struct SetAcl {
    #[command(flatten)]
    pub target: Target,
    /// If this makes the volume's ACS, let everyone else keep the access that they have
    #[arg(long, requires = "lv")]
    keep: bool,
}

impl SetAcl {
    pub fn run(&self, call: &Call, _: &Pass<Hcs>) -> Result<()> {
        let mode = self
            .target
            .words
            .first()
            .ok_or_else(|| error!(Usage, "give a mode, and then user ids"))?;
        self.target.edit(call, Some(mode.to_string_lossy().parse()?), self.keep)
    }
}

/// Take users off the ACL of a path, a volume or a gate
#[derive(Args, Serialize, Deserialize)]
pub struct DeleteAcl {
    #[command(flatten)]
    pub target: Target,
}

impl DeleteAcl {
    pub fn run(&self, call: &Call, _: &Pass<Hcs>) -> Result<()> {
        self.target.edit(call, None, false)
    }
}

#[derive(Serialize)]
pub struct AclRow {
    id: String,
    mode: String,
}

impl AclRow {
    const TABLE: View<Self> = View::table_or(
        "no entry of the ACL matches",
        &[("mode", |row| Cell::text(&row.mode)), ("id", |row| Cell::text(&row.id))],
    );

    pub fn new((id, mode): &(UserId, Mode)) -> Self {
        Self { id: id.to_string(), mode: mode.to_string() }
    }
}

impl std::fmt::Display for AclRow {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} {}", self.id, self.mode)
    }
}

/// Show the ACL of a path, a volume or a gate
#[derive(Args, Serialize, Deserialize)]
#[command(mut_arg("words", |arg| arg.help("A path (unless -gate or -lv is given), then user ids [default: all]")))]
pub struct ListAcl {
    #[command(flatten)]
    pub target: Target,
}

impl ListAcl {
    pub fn run(&self, call: &Call, _: &Pass<Hcs>) -> Result<()> {
        let (target, state) = (&self.target, call.site.state());
        let entries = match (&target.gate, &target.lv) {
            (Some(name), _) => Gate::named(name)?.acl(&state, &call.site.owner)?.entries().to_vec(),
            (_, Some(name)) => {
                let lv = state.lv_named(name)?;
                let default = access::default_acl(&lv)?;
                let acs = access::acs(&state, &lv)?;
                if acs.is_some() {
                    paths::resolve(&state, Actor::calling(call), &lv.acs_path)?;
                }
                acs.map_or(default, |node| node.acs().cloned().unwrap_or_default())
                    .entries()
                    .to_vec()
            }
            _ => {
                let node = paths::resolve(&state, Actor::calling(call), target.path()?)?;
                drop(state);
                return self.show(call, acls::entries(&node, &Names::look_up(&node, &[])?)?);
            }
        };
        drop(state);
        self.show(call, entries)
    }

    fn show(&self, call: &Call, entries: Vec<(UserId, Mode)>) -> Result<()> {
        let wanted = self
            .target
            .words
            .iter()
            .map(|word| call.user_id(&word.to_string_lossy()))
            .collect::<Result<Vec<_>>>()?;
        let shown = entries.iter().filter(|(id, _)| wanted.is_empty() || wanted.contains(id));
        call.rows(&AclRow::TABLE, &shown.map(AclRow::new).collect::<Vec<_>>())
    }
}
