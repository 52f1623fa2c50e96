//! What registration checks of an LV's ACS path, so that no ACS takes effect, or ceases to,
//! without the administrator's knowing.

use super::acs;
use crate::model::ROOT_UID;
use crate::model::acl::{Acl, Mode};
use crate::model::error::{Result, fail};
use crate::model::node::Kind;
use crate::model::text::quoted;
use crate::model::user::Member;
use crate::registry::volumes::Lv;
use crate::site::state::State;

/// What lies at a path where an ACS can be.
enum Found {
    NoDirectory,
    Nothing,
    Acs(Acl),
}

/// Follows an LV's ACS path, and refuses one where no ACS can be.
fn inspect(state: &State, lv: &Lv) -> Result<Found> {
    let path = &lv.acs_path;
    let hint = format!(
        "give the path of an ACS or of a new file, such as {}",
        Lv::default_acs_path(&lv.name)
    );
    let (mut node, mut names) = (state.node(ROOT_UID)?, path.names().peekable());
    while let Some(name) = names.next() {
        if !node.is_directory() {
            fail!(NotDirectory, "{path} cannot be an ACS: it leads through a {}", node.kind().name(); "{hint}");
        }
        match state.child(node.uid, name)? {
            Some(child) => node = child,
            None if names.peek().is_some() => return Ok(Found::NoDirectory),
            None => return Ok(Found::Nothing),
        }
    }
    if node.kind() != Kind::Segment {
        fail!(Refused, "{path} cannot be an ACS: it is a {}", node.kind().name(); "{hint}");
    }
    if node.acs().is_none() && node.length() > 0 {
        fail!(Refused, "{path} cannot be an ACS: it holds data"; "{hint}");
    }
    Ok(Found::Acs(node.acs().cloned().unwrap_or_default()))
}

/// Another LV that has the same ACS path.
pub fn sharer(state: &State, lv: &Lv) -> Result<Option<Lv>> {
    let mut lvs = state.lvs()?.into_iter();
    Ok(lvs.find(|other| other.key != lv.key && other.acs_path == lv.acs_path))
}

/// Refuses a path that an LV gets by default, unless it is that LV's alone.
pub fn check_default(state: &State, lv: &Lv) -> Result<()> {
    let (name, path) = (&lv.name, &lv.acs_path);
    if let Some(other) = sharer(state, lv)? {
        fail!(Exists, "{path}, which would be the ACS of LV {name}, is that of LV {}", other.name;
            "give -acs_path: another path, or this one to share it");
    }
    if let Found::Acs(acl) = inspect(state, lv)? {
        fail!(Exists, "{path} exists already, and would decide who has LV {name}: {acl}";
            "give -acs_path: another path, or this one to use it");
    }
    Ok(())
}

/// Checks a path that the administrator gave, and tells what they should know of it.
pub fn check_given(state: &State, lv: &Lv) -> Result<Vec<String>> {
    let (name, path) = (&lv.name, &lv.acs_path);
    let mut warnings = Vec::new();
    match inspect(state, lv)? {
        Found::NoDirectory => warnings.push(format!(
            "the directory of {path} does not exist; whoever makes it decides who has LV {name}"
        )),
        Found::Nothing => {}
        Found::Acs(acl) => {
            warnings.push(format!("{path} exists already, and decides who has LV {name}: {acl}"))
        }
    }
    if let Some(other) = sharer(state, lv)? {
        warnings.push(format!("LV {name} shares the ACS {path} with LV {}", other.name));
    }
    Ok(warnings)
}

/// Warns of the ACS that an LV leaves behind when it gets another path.
pub fn left_behind(state: &State, old: &Lv) -> Option<String> {
    let acl = acs(state, old).ok()??.acs()?.clone();
    Some(format!("{} no longer decides who has LV {}; it has {acl}", old.acs_path, old.name))
}

/// Warns if an LV's ACS gives its owner less than an owner has without one.
pub fn shuts_out(state: &State, lv: &Lv, owner: &Member) -> Option<String> {
    let node = acs(state, lv).ok()??;
    let mode = node.acs().map_or(Mode::NULL, |acl| acl.mode_for_member(owner));
    let (name, id) = (&lv.name, &owner.id);
    (!mode.allows(Mode::REW)).then(|| {
        format!(
            "the ACS {} gives the owner, {id}, {mode} access to LV {name}; \
             `ringvol set_acl -lv {name} rew {}` lets them in",
            lv.acs_path,
            quoted(id)
        )
    })
}

/// Warns if a private LV's ACS lets everyone attach it.
pub fn admits_anyone(state: &State, lv: &Lv) -> Option<String> {
    let node = acs(state, lv).ok()??;
    let is_open =
        node.acs()?.entries().iter().any(|(id, mode)| id.is_anyone() && mode.allows(Mode::RW));
    is_open.then(|| format!("the ACS {} lets everyone attach LV {}", lv.acs_path, lv.name))
}
