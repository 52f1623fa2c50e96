//! Access to a volume, and the access control segment (ACS) that can decide it.

use std::sync::Arc;

use crate::files::handle::Handle;
use crate::hierarchy::access::Actor;
use crate::hierarchy::directory::{self, New};
use crate::hierarchy::{acls, paths};
use crate::model::ROOT_UID;
use crate::model::acl::{Acl, Mode};
use crate::model::error::{About, Result, fail};
use crate::model::node::Node;
use crate::model::size::Records;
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

/// The volume-access table. It gives the mode, and the case that decided it.
pub fn decide(state: &State, caller: &Caller, lv: &Lv) -> Result<(Mode, &'static str)> {
    let in_range = lv.range.contains(state.session(caller.uid)?.authorization);
    if !in_range && !state.person(&caller.person)?.rcp_privilege {
        return Ok((Mode::NULL, "the authorization is outside its class range"));
    }
    Ok(match acs(state, lv) {
        Err(_) => (Mode::NULL, "its ACS is damaged or cannot be read"),
        Ok(Some(node)) => (node.acs().map_or(Mode::NULL, |acl| acl.mode_for(caller)), "by its ACS"),
        Ok(None) if lv.owner.matches(caller) => (Mode::REW, "as its owner"),
        Ok(None) if lv.public => (Mode::RW, "it is public and has no ACS"),
        Ok(None) => (Mode::NULL, "it is private and has no ACS"),
    })
}

pub fn require(state: &State, caller: &Caller, lv: &Lv, wanted: Mode) -> Result<()> {
    let (mode, case) = decide(state, caller, lv)?;
    if !mode.allows(wanted) {
        let (id, name) = (caller.id(), &lv.name);
        fail!(Denied, "this needs {wanted} access to LV {name}, and {id} has {mode} ({case})";
            "its owner, {}, grants access with `ringvol set_acl -lv {name} {wanted} {id}`; \
             `ringvol login` sets the authorization", lv.owner);
    }
    Ok(())
}

/// The uid that an LV's owner has on this machine.
pub fn owner_uid(owner: &UserId) -> Option<u32> {
    owner.person().and_then(accounts::uid_of)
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

/// Edits an LV's ACS. One that is made now keeps the owner's `rew`, and belongs to the owner.
pub fn edit_acs(call: &Call, lv: &Lv, ids: &[UserId], mode: Option<Mode>) -> Result<()> {
    let exists = acs(&call.site.state(), lv)?.is_some();
    if !exists && call.admit::<MdcPriv>().is_err() {
        require(&call.site.state(), &call.caller, lv, Mode::E)?;
    }
    let draft = (!exists).then(|| Draft::new(call, lv)).transpose()?;
    call.change(|state| {
        let mut actor = Actor::calling(call);
        if let Some(draft) = &draft {
            let owner = owner_uid(&lv.owner).unwrap_or(call.caller.uid);
            draft.publish(call, state, lv, owner, Acl::of(lv.owner.clone(), Mode::REW))?;
            actor = Actor::system(&call.site.owner);
        }
        let node = paths::resolve(state, actor, &lv.acs_path)?;
        let change = acls::edit(state, actor, &node, true, ids, mode).about(&lv.acs_path)?;
        Ok(format!("ACL of LV {}: {change}", lv.name))
    })
}
