//! Making a directory with its quota, and deleting trees. Both may meet master directories.

use std::sync::Arc;

use super::directories::{self, Terms};
use super::snapshots;
use crate::hierarchy::access::Actor;
use crate::hierarchy::directory::{self, New};
use crate::hierarchy::paths::{self, Tether};
use crate::hierarchy::quota;
use crate::model::Uid;
use crate::model::acl::Mode;
use crate::model::class::AccessClass;
use crate::model::error::{About, Result, fail};
use crate::model::node::{Body, Directory, Node};
use crate::model::path::StorePath;
use crate::model::size::{Change, Records};
use crate::model::text::count;
use crate::model::user::Member;
use crate::site::call::Call;
use crate::site::gates::{Mdc, Pass};
use crate::site::state::State;
use crate::store::journal::Room;

const SLICE: usize = 512;

pub enum Funding {
    Inherited,
    FromParent(Records),
    FromAccount(Pass<Mdc>, Box<Terms>),
}

pub struct Plan {
    pub mode: Option<u32>,
    pub class: Option<AccessClass>,
    pub entry_limit: Option<u64>,
    pub funding: Funding,
    /// Whom a master directory is for, if not the caller.
    pub owner: Option<Member>,
}

/// Returns the new directory, and what to tell of it.
pub fn create_dir(
    call: &Call,
    state: &mut State,
    path: &StorePath,
    plan: &Plan,
) -> Result<(Arc<Node>, String)> {
    let actor = Actor::calling(call);
    let (parent, name) = paths::resolve_parent(state, actor, path)?;
    let mut attempt = || -> Result<(Arc<Node>, String)> {
        let umask = if plan.mode.is_some() { 0 } else { 0o022 };
        let new = New { umask, ..New::named(parent.uid, name, plan.mode.unwrap_or(0o777)) };
        let is_master = matches!(plan.funding, Funding::FromAccount(..));
        let body = Body::Directory(Box::new(Directory {
            entry_limit: plan.entry_limit,
            quota: is_master.then(Default::default),
            master: is_master.then(Default::default),
            ..Directory::default()
        }));
        let mut node = directory::prepare(state, actor, new, body)?;
        if let Some(class) = plan.class {
            directory::upgrade(state, &mut node, class, call.max_authorization(state)?)?;
            if class != parent.class
                && matches!(plan.funding, Funding::Inherited | Funding::FromParent(Records::ZERO))
            {
                fail!(Usage, "an upgraded directory needs a quota of its own"; "add -quota");
            }
        }
        let mut text = format!("made {path}");
        if let Funding::FromAccount(pass, terms) = &plan.funding {
            let mut terms = Terms::clone(terms);
            if let Some(owner) = &plan.owner {
                terms = terms.for_owner(state, &call.caller, owner)?;
                node.owner = owner.uid.unwrap_or(node.owner);
                node.group = owner.gid.unwrap_or(node.group);
            }
            let funded = directories::found(pass, state, &call.caller, &mut node, &terms)?;
            text = format!("made master directory {path} {funded}");
        }
        let (lv, names) = (state.lv(node.lv)?, state.auth_names()?);
        if !lv.range.contains(node.class) {
            fail!(Refused, "its class, {}, is outside the range of LV {}, {}", names.show(node.class), lv.name, names.show_range(lv.range);
                "give -access_class, or choose another volume");
        }
        let node = directory::insert(state, new, node)?;
        if let Funding::FromParent(records) = plan.funding {
            quota::transfer(state, node.uid, Change::More(records))?;
            text += &format!(", with {records} from its parent");
        }
        Ok((node, text))
    };
    attempt().about(path)
}

/// Checks that the caller may delete all of a tree, and counts its entries and records.
/// Adds its master directories to `masters`.
fn survey(call: &Call, top: Uid, masters: &mut Vec<Uid>) -> Result<(u64, Records)> {
    let actor = Actor::calling(call);
    let (mut entries, mut records) = (0, Records::ZERO);
    let mut dirs = vec![(top, 0)];
    while let Some((uid, after)) = dirs.pop() {
        let state = call.site.state();
        let (dir, page) = (state.node(uid)?, state.entries(uid, after, SLICE)?);
        masters.extend((after == 0 && dir.master().is_some()).then_some(uid));
        dirs.extend(page.last().map(|(link, _)| (uid, link.slot)));
        for (_, node) in page {
            let allowed = actor
                .check(&state, &dir, Mode::R)
                .and_then(|()| actor.check_removal(&state, &dir, &node));
            if allowed.is_err() {
                allowed.about(paths::path_of(&state, uid))?;
            }
            (entries, records) = (entries + 1, records + node.records());
            dirs.extend(node.is_directory().then_some((node.uid, 0)));
        }
        drop(state);
        call.progress("entries", entries, 0)?;
    }
    Ok((entries, records))
}

/// Fails unless a path still leads to what the caller agreed to delete.
fn check_unmoved(call: &Call, state: &State, path: &StorePath, uid: Uid) -> Result<()> {
    if paths::find(state, Actor::calling(call), path)?.is_none_or(|node| node.uid != uid) {
        fail!(Busy, "{path} has been moved or replaced meanwhile"; "look at it, and run the command again");
    }
    Ok(())
}

/// Empties a directory from the bottom up, a slice at a time. What is moved out meanwhile is spared.
fn empty(call: &Call, target: &StorePath, top: Uid, total: u64) -> Result<()> {
    let (mut path, mut tether, mut done) = (vec![top], Tether::default(), 0);
    while !path.is_empty() {
        call.site.stage(|state| {
            check_unmoved(call, state, target, top)?;
            tether.pull(state, &mut path, |&dir| dir)?;
            let dir = path[path.len() - 1];
            let page = state.branches(dir, 0, SLICE)?;
            if page.is_empty() {
                path.pop();
            }
            for branch in page {
                if !state.branches(branch.uid, 0, 1)?.is_empty() {
                    path.push(branch.uid);
                    break;
                }
                directories::remove(state, Actor::calling(call), dir, &branch.link.name)
                    .about(target)?;
                done += 1;
            }
            Ok(())
        })?;
        call.progress("entries", done, total)?;
    }
    Ok(())
}

/// `delete_dir` with `trees`, else `delete`. Every path is checked before any is deleted.
pub fn delete(call: &Call, targets: &[StorePath], trees: bool) -> Result<()> {
    let actor = Actor::calling(call);
    let (mut doomed, mut masters) = (Vec::new(), Vec::new());
    for (at, path) in targets.iter().enumerate() {
        let state = call.site.state();
        let (parent, node) =
            (paths::resolve_parent(&state, actor, path)?.0, paths::resolve(&state, actor, path)?);
        actor.check_removal(&state, &parent, &node).about(path)?;
        drop(state);
        match (node.is_directory(), trees) {
            (true, false) => {
                fail!(IsDirectory, "{path} is a directory"; "use `ringvol delete_dir`")
            }
            (false, true) => {
                fail!(NotDirectory, "{path} is not a directory"; "use `ringvol delete`")
            }
            _ if targets
                .iter()
                .enumerate()
                .any(|(n, other)| path.starts_with(other) && (path != other || n < at)) =>
            {
                continue;
            }
            _ => {}
        }
        let (entries, records) =
            if trees { survey(call, node.uid, &mut masters)? } else { (0, node.records()) };
        let what = if trees {
            format!("{path} with {} and {records}", count(entries, "entry"))
        } else {
            path.to_string()
        };
        doomed.push((path, node.uid, entries, what));
    }
    let mut what = doomed.iter().map(|(.., what)| what.as_str()).collect::<Vec<_>>().join("; ");
    let delete_snapshots = |state: &mut State| -> Result<u64> {
        doomed.iter().try_for_each(|&(path, uid, ..)| check_unmoved(call, state, path, uid))?;
        let mut deleted = 0;
        for &master in &masters {
            if state
                .nearest(master, |it| doomed.iter().any(|&(_, top, ..)| it.uid == top))?
                .is_some()
            {
                deleted += snapshots::delete_all(call, state, master)?;
            }
        }
        Ok(deleted)
    };
    let lost = if masters.is_empty() { 0 } else { call.site.rehearse(delete_snapshots)? };
    if lost > 0 {
        what += &format!(", and {}", count(lost, "snapshot"));
    }
    call.confirm(format!("delete {what}"))?;
    if !masters.is_empty() {
        call.site.change_with(Room::Reserve, delete_snapshots)?;
    }
    doomed
        .iter()
        .filter(|_| trees)
        .try_for_each(|&(path, uid, entries, _)| empty(call, path, uid, entries))?;
    call.change_with(Room::Reserve, |state| {
        for &(path, uid, ..) in &doomed {
            check_unmoved(call, state, path, uid)?;
            let (parent, name) = paths::resolve_parent(state, actor, path)?;
            directories::remove(state, actor, parent.uid, name).about(path)?;
        }
        Ok(format!("deleted {what}"))
    })
}
