//! Giving names in the store to host files that are moved into a drive.
//!
//! The plan is committed first, then the files move, and then one change names them and ends the
//! plan. So after a crash each file is in its old place, or is found by the plan.

use std::sync::Arc;

use crate::hierarchy::directory::{self, vacant_name};
use crate::hierarchy::quota;
use crate::model::error::{Error, Result, error};
use crate::model::node::{Body, Checks, Kind, Link, Node, Segment};
use crate::model::size::Records;
use crate::model::{Key, Uid};
use crate::os::host_tree::Attributes;
use crate::registry::log::Severity;
use crate::segments::intake::{Arrival, Item, Outcome, Plan};
use crate::site::Site;
use crate::site::online::Online;
use crate::site::state::State;
use crate::store::tables::{Chore, Task};

/// What ends the name of an entry whose own is taken.
pub const SUFFIX: &str = "adopted";
/// While so many files are named, the drive moves the next.
const PART: usize = 2048;
/// How many are named before others get the state.
const SLICE: usize = 512;

/// Gives a node a host file's owner, mode, times and attributes.
pub fn describe(node: &mut Node, Attributes(status, xattrs): &Attributes) -> Result<()> {
    xattrs.iter().try_for_each(|(name, value)| node.set_xattr(name, value))?;
    node.set_mode(status.mode);
    (node.owner, node.group, node.atime, node.mtime) =
        (status.owner, status.group, status.atime, status.mtime);
    Ok(())
}

/// Counts an entry into a directory, whose times stay.
pub fn enter(state: &mut State, dir: Uid, name: &[u8], is_directory: bool) -> Result<Link> {
    let name = vacant_name(state, dir, name, SUFFIX)?;
    directory::count_quietly(state, dir, 1, is_directory)?;
    Ok(Link { parent: dir, slot: state.tick(), name })
}

fn body_of(state: &mut State, pv: Key, uid: Uid, arrival: &Arrival) -> Body {
    let status = arrival.attributes.0;
    match status.kind() {
        Some(Kind::Segment) => {
            let holes = (Records::for_length(status.length)
                - Records::for_length(status.allocated.max(1)))
            .0;
            let checks = if status.length == 0 { Checks::NoFile } else { Checks::Pending };
            let index = if status.length == 0 { state.fresh_id() } else { uid };
            Body::Segment(Segment {
                length: status.length,
                version: state.tick(),
                checks,
                holes,
                ..Segment::empty_on(pv, index)
            })
        }
        Some(Kind::Symlink) => Body::Symlink(arrival.target.clone()),
        kind => Body::Special { kind: kind.unwrap_or(Kind::Fifo), device: status.device as u32 },
    }
}

fn name(
    state: &mut State,
    pv: &Online,
    plan: &Plan,
    (uid, item): (Uid, &Item),
    arrival: &Arrival,
) -> Result<()> {
    let mut node = Node::new(uid, pv.lv, body_of(state, pv.key, uid, arrival));
    if let Err(error) = describe(&mut node, &arrival.attributes) {
        // With none of its rights, until an administrator has looked.
        node.flags.out_of_service = true;
        state.report(Severity::Error, format!("adopted file {uid} is out of service: {error}"));
    }
    let homes = || item.names.iter().map(|(at, name)| (plan.folders[*at].uid, name));
    let first = homes().find_map(|(dir, _)| state.node(dir).ok());
    let first = first.ok_or_else(|| {
        error!(
            NotFound,
            "its directory was deleted meanwhile; `ringvol salvage` puts it in lost+found"
        )
    })?;
    (node.parent, node.class) = (first.uid, first.class);
    for (dir, name) in homes() {
        if state.find_node(dir)?.is_some() {
            let old = Some(node.clone()).filter(|it| !it.links.is_empty());
            node.links.push(enter(state, dir, name, false)?);
            state.replace(old.as_ref(), node.clone());
        }
    }
    if node.length() == 0 || node.segment().is_none() {
        state.set_chore(pv.key, Task::Remove, uid, true);
    }
    quota::charge(state, node.parent, Records::ZERO, node.records())
}

/// Names what has arrived. Gives the other items, each with the reason.
fn name_all(
    site: &Site,
    pv: &Online,
    plan: &Plan,
    outcomes: Vec<Outcome>,
) -> Result<Vec<(usize, Error)>> {
    let mut left = Vec::new();
    for slice in outcomes.chunks(SLICE) {
        site.stage(|state| {
            for (at, arrival) in slice {
                let uid = plan.first + *at as u64;
                let named = match arrival {
                    Ok(Some(arrival)) => name(state, pv, plan, (uid, &plan.items[*at]), arrival),
                    Ok(None) => Ok(()),
                    Err(error) => Err(error.clone()),
                };
                left.extend(named.err().map(|error| (*at, error)));
            }
            Ok(())
        })?;
    }
    Ok(left)
}

/// Gives the items that stay where they are, each with the reason.
fn conclude(site: &Site, pv: &Online, plan: Arc<Plan>, moves: bool) -> Result<Vec<(usize, Error)>> {
    let mut left = Vec::new();
    // A crash may have come when some had their names.
    let has_name = |uid: Uid| {
        let state = site.state();
        Ok(state.stored_node(uid)?.is_some() || state.find_node(uid)?.is_some())
    };
    let named = (!moves)
        .then(|| (plan.first..).take(plan.items.len()).map(has_name).collect::<Result<_>>())
        .transpose()?;
    let parts = (0..plan.items.len()).step_by(PART).map(|at| at..plan.items.len().min(at + PART));
    let mut begun = parts.map(|part| pv.segments.take_in(plan.clone(), part, named.clone()));
    let mut next = begun.next();
    while let Some(wait) = next {
        let outcomes = wait()?;
        next = begun.next();
        match name_all(site, pv, &plan, outcomes) {
            Ok(refused) => left.extend(refused),
            // No file may be on its way when the plan is taken up again.
            Err(error) => return next.map_or(Ok(()), |wait| wait().map(drop)).and(Err(error)),
        }
    }
    let mut state = site.state();
    state.set_chore(pv.key, Task::Adopt, plan.first, false);
    state.set_chore(pv.key, Task::Upgrade, 0, true);
    Ok(left)
}

/// Moves files into a PV, and names them. Gives those that stay where they are, each with the reason.
pub fn adopt(site: &Site, pv: &Online, plan: &Plan) -> Result<Vec<(usize, Error)>> {
    // A salvager would take the files for orphans.
    let _alone = site.salvaging.lock();
    let plan = site.change(|state| {
        state.check_usable(pv)?;
        let plan = Plan { first: state.counters().next_id, ..plan.clone() };
        state.counters_mut().pass(0, plan.first + plan.items.len() as u64);
        let note = postcard::to_stdvec(&plan).map_err(|cause| error!(Usage, "{cause}"))?;
        state.note_chore(Chore { pv: pv.key, task: Task::Adopt, id: plan.first }, Some(note));
        Ok(plan)
    })?;
    conclude(site, pv, plan.into(), true)
}

pub fn parse_plan(bytes: &[u8]) -> Option<Plan> {
    let is_sound = |plan: &Plan| {
        let is_named = |item: &Item| {
            !item.names.is_empty()
                && item.names.iter().all(|(at, name)| {
                    *at < plan.folders.len() && crate::model::path::check_name(name).is_ok()
                })
        };
        plan.first < crate::model::MAX_ID && plan.items.iter().all(is_named)
    };
    postcard::from_bytes(bytes).ok().filter(is_sound)
}

/// Finishes the plans that a crash or a failure has left on a PV.
pub fn recover(site: &Site, pv: &Online) -> Result<()> {
    let ids = site.state().chores(pv.key, Task::Adopt)?;
    for id in ids {
        let note = site.state().chore_note(Chore { pv: pv.key, task: Task::Adopt, id })?;
        match note.as_deref().and_then(parse_plan) {
            Some(plan) => drop(conclude(site, pv, plan.into(), false)?),
            None => site.state().set_chore(pv.key, Task::Adopt, id, false),
        }
    }
    Ok(())
}
