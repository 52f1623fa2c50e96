//! Access to a volume, and the access control segment (ACS) that can decide it.

pub mod acs_path;

use std::fmt;
use std::sync::Arc;

use crate::files::handle::Handle;
use crate::hierarchy::access::Actor;
use crate::hierarchy::acls::{self, Names};
use crate::hierarchy::directory::{self, New};
use crate::hierarchy::paths;
use crate::model::ROOT_UID;
use crate::model::acl::{Acl, Mode};
use crate::model::error::{About, Result, fail};
use crate::model::node::Node;
use crate::model::size::Records;
use crate::model::text::quoted;
use crate::model::user::{Caller, UserId};
use crate::os::accounts;
use crate::registry::volumes::Lv;
use crate::site::call::Call;
use crate::site::gates::MdcPriv;
use crate::site::state::State;

/// An LV's ACS, if it has one. It is an error if there is any doubt about that.
pub fn acs(state: &State, lv: &Lv) -> Result<Option<Arc<Node>>> {
    let mut node = state.node(ROOT_UID)?;
    for name in lv.acs_path.names() {
        match state.child(node.uid, name)? {
            Some(child) if !child.flags.out_of_service => node = child,
            None if !node.flags.names_lost && node.is_directory() => return Ok(None),
            _ => fail!(Corrupt, "the ACS {} is damaged or cannot be read", lv.acs_path;
                "an administrator checks the path and runs `ringvol set_service` on it"),
        }
    }
    node.as_segment().about(&lv.acs_path)?;
    Ok(Some(node))
}

/// The ACS's Linux owner and ACL, for the LV's PVs to carry. Doubt becomes an empty ACL.
pub fn acs_copy(state: &State, lv: &Lv) -> Option<(u32, Acl)> {
    match acs(state, lv) {
        Ok(node) => node.map(|node| (node.owner, node.acs().cloned().unwrap_or_default())),
        Err(_) => Some((0, Acl::default())),
    }
}

/// The rows of the volume-access table.
#[derive(Clone, Copy)]
pub enum Case {
    OutOfRange,
    Damaged,
    Acs,
    Owner,
    Public,
    Private,
}

impl fmt::Display for Case {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::OutOfRange => "the authorization is outside its class range",
            Self::Damaged => "its ACS is damaged or cannot be read",
            Self::Acs => "by its ACS",
            Self::Owner => "as its owner",
            Self::Public => "it is public and has no ACS",
            Self::Private => "it is private and has no ACS",
        })
    }
}

/// The volume-access table. It gives the mode, and the case that decided it.
pub fn decide(state: &State, caller: &Caller, lv: &Lv) -> Result<(Mode, Case)> {
    let in_range = lv.range.contains(state.session(caller.uid)?.authorization);
    if !in_range && !state.person(&caller.person)?.rcp_privilege {
        return Ok((Mode::NULL, Case::OutOfRange));
    }
    Ok(match acs(state, lv) {
        Err(_) => (Mode::NULL, Case::Damaged),
        Ok(Some(node)) => (node.acs().map_or(Mode::NULL, |acl| acl.mode_for(caller)), Case::Acs),
        Ok(None) if lv.owner.matches(caller) => (Mode::REW, Case::Owner),
        Ok(None) if lv.public => (Mode::RW, Case::Public),
        Ok(None) => (Mode::NULL, Case::Private),
    })
}

pub fn require(state: &State, caller: &Caller, lv: &Lv, wanted: Mode) -> Result<()> {
    let (mode, case) = decide(state, caller, lv)?;
    if mode.allows(wanted) {
        return Ok(());
    }
    let (id, name) = (caller.id(), &lv.name);
    // `set_acl` replaces an entry, so the one suggested has all that the caller has now. In the
    // first two cases that is not known.
    let grant = |option: &str| {
        let (owner, mode, id) = (&lv.owner, mode.with(wanted), quoted(&id));
        format!(
            "its owner, {owner}, grants access with `ringvol set_acl -lv {name} {mode} {id}{option}`"
        )
    };
    let hint = match case {
        Case::OutOfRange => {
            let range = state.auth_names()?.show_range(lv.range);
            format!("choose an authorization in {range} with `ringvol login -authorization`")
        }
        Case::Damaged => {
            format!("an administrator checks {} and runs `ringvol set_service` on it", lv.acs_path)
        }
        Case::Public => grant(" -keep"),
        Case::Acs | Case::Owner | Case::Private => grant(""),
    };
    fail!(Denied, "this needs {wanted} access to LV {name}, and {id} has {mode} ({case})"; "{hint}")
}

/// An LV's ACL as it is while there is no ACS.
pub fn default_acl(lv: &Lv) -> Result<Acl> {
    let mut acl = Acl::of(UserId::anyone(), if lv.public { Mode::RW } else { Mode::NULL });
    acl.edit(&lv.owner, Some(Mode::REW))?;
    Ok(acl)
}

/// An ACS that has its file and no name yet. It goes if it is dropped so.
pub struct Draft(Handle);

impl Draft {
    pub fn new(call: &Call, lv: &Lv) -> Result<Self> {
        let system = Actor::system(&call.site.owner);
        let (dir, name) = paths::resolve_parent(&call.site.state(), system, &lv.acs_path)
            .map_err(|error| error.hint("make that directory, or see `ringvol cvr -acs_path`"))?;
        let new = New { staged: true, ..New::named(dir.uid, name, 0o644) };
        let (handle, _) =
            Handle::create(call.site, system, new, Records::ZERO).about(&lv.acs_path)?;
        handle.sync().map(|()| Self(handle))
    }

    pub fn publish(
        &self,
        call: &Call,
        state: &mut State,
        lv: &Lv,
        owner: u32,
        acl: Acl,
    ) -> Result<()> {
        let node = state.update(self.0.uid, |node| {
            node.owner = owner;
            node.segment_mut().map(|segment| segment.acs = Some(acl))
        })?;
        let system = Actor::system(&call.site.owner);
        directory::link(state, system, node.uid, node.parent, lv.acs_path.split()?.1).map(drop)
    }
}

/// Edits an LV's ACS. One that is made now belongs to the owner and keeps the owner's `rew`; with
/// `keep`, everyone else keeps what they have too.
pub fn edit_acs(
    call: &Call,
    lv: &Lv,
    ids: &[UserId],
    mode: Option<Mode>,
    keep: bool,
) -> Result<()> {
    let edit = |state: &mut State, actor: Actor| {
        let node = paths::resolve(state, actor, &lv.acs_path)?;
        let change = acls::edit(state, actor, &node, true, ids, mode, &Names::default());
        Ok(format!("ACL of LV {}: {}", lv.name, change.about(&lv.acs_path)?))
    };
    if acs(&call.site.state(), lv)?.is_some() {
        return call.change(|state| edit(state, Actor::calling(call)));
    }
    if call.admit::<MdcPriv>().is_err() {
        require(&call.site.state(), &call.caller, lv, Mode::E)?;
    }
    let owner = lv.owner.person().map_or(Ok(None), accounts::uid_of)?.unwrap_or(call.caller.uid);
    let first = if keep { default_acl(lv)? } else { Acl::of(lv.owner.clone(), Mode::REW) };
    let draft = Draft::new(call, lv)?;
    call.change(|state| {
        draft.publish(call, state, lv, owner, first)?;
        edit(state, Actor::system(&call.site.owner))
    })?;
    if lv.public && !keep && !ids.iter().any(UserId::is_anyone) {
        call.warn(format!(
            "LV {0} now has an ACS, and those who are not on it have lost rw; \
             `ringvol set_acl -lv {0} rw '*.*'` gives it back",
            lv.name
        ));
    }
    Ok(())
}
