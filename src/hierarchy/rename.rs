//! Renaming. It never copies: what cannot be recharged at once is refused as crossing volumes.

use super::access::Actor;
use super::{allowance, directory, paths, quota};
use crate::model::error::{Result, fail};
use crate::model::node::{Link, Node};
use crate::model::path::check_name;
use crate::model::size::Records;
use crate::model::{Stamp, Uid};
use crate::site::state::State;

#[derive(Clone, Copy, PartialEq)]
pub enum Manner {
    Replace,
    NoReplace,
    Exchange,
}

/// A directory and a name in it.
pub type Name<'a> = (Uid, &'a [u8]);

pub fn rename(state: &mut State, actor: Actor, from: Name, to: Name, manner: Manner) -> Result<()> {
    check_name(to.1)?;
    let (source, destination) = (state.node(from.0)?, state.node(to.0)?);
    let node = directory::child(state, from.0, from.1)?;
    let target = state.child(to.0, to.1)?;
    actor.check_removal(state, &source, &node)?;
    actor.check_removal(state, &destination, target.as_ref().unwrap_or(&node))?;
    let check_growth = |state: &State, node: &Node, from: Name, to: Name, freed: u64| {
        let stays =
            node.quota().is_some() || state.cell_of(node) == state.cell_of(&*state.node(to.0)?);
        let arriving = if stays { 0 } else { node.footprint() };
        let growth = (arriving + to.1.len() as u64).saturating_sub(from.1.len() as u64 + freed);
        allowance::check(state, actor, if node.quota().is_some() { node.uid } else { to.0 }, growth)
    };
    let freed = |node: &Node| if node.links.len() == 1 { node.footprint() } else { 0 };
    check_growth(
        state,
        &node,
        from,
        to,
        target.as_deref().filter(|_| manner == Manner::Replace).map_or(0, freed),
    )?;
    match (&target, manner) {
        (Some(_), Manner::NoReplace) => fail!(Exists, "the name is taken"),
        (Some(target), _) if target.uid == node.uid => return Ok(()),
        (Some(target), Manner::Exchange) => {
            check_move(state, &node, &source, &destination, target.records())?;
            check_move(state, target, &destination, &source, node.records())?;
            check_growth(state, target, to, from, 0)?;
            relocate(state, target, to, from)?;
        }
        (Some(target), Manner::Replace) => {
            match (node.is_directory(), target.is_directory()) {
                (true, false) => fail!(NotDirectory, "not a directory"),
                (false, true) => fail!(IsDirectory, "it is a directory"),
                _ if target.master().is_some() => fail!(Busy, "a master directory is in the way"),
                _ => {}
            }
            let is_freed = target.links.len() == 1 && !state.files().is_open(target.uid);
            let freed = if is_freed { target.records() } else { Records::ZERO };
            check_move(state, &node, &source, &destination, freed)?;
            directory::remove(state, actor, to.0, to.1)?;
        }
        (None, Manner::Exchange) => fail!(NotFound, "no such file or directory"),
        (None, _) => {
            check_move(state, &node, &source, &destination, Records::ZERO)?;
            if from.0 != to.0 {
                directory::check_entry_room(state, &destination)?;
            }
        }
    }
    relocate(state, &node, from, to)
}

fn check_move(state: &State, node: &Node, from: &Node, to: &Node, freed: Records) -> Result<()> {
    if from.uid == to.uid {
        return Ok(());
    }
    if node.is_directory() && paths::is_within(state, to.uid, node.uid)? {
        fail!(Usage, "a directory cannot move into itself");
    }
    if from.lv != to.lv {
        fail!(CrossVolume, "the two directories are on different logical volumes");
    }
    if node.master().is_some()
        || quota::cell(state, from.uid)?.0.uid == quota::cell(state, to.uid)?.0.uid
    {
        return Ok(());
    }
    let masters = [from, to].map(|dir| state.master_of(dir));
    if masters[0] != masters[1] && state.view_before(masters[0], Stamp::MAX)? > 0 {
        fail!(CrossVolume, "it cannot leave a master directory that has snapshots at once");
    }
    let is_bare = || {
        node.quota().is_none() && directory::check_empty(state, node).is_ok_and(|f| f.is_empty())
    };
    if node.links.len() > 1 || node.is_directory() && !is_bare() {
        fail!(CrossVolume, "it cannot be moved to another quota at once");
    }
    quota::check_room(state, to.uid, node.records() - freed)
}

fn relocate(state: &mut State, node: &Node, from: Name, to: Name) -> Result<()> {
    directory::count(state, from.0, -1, node.is_directory())?;
    let entered = directory::enter(state, to.0, to.1, node.is_directory())?;
    directory::relink(state, node.uid, |links| {
        if let Some(link) = links.iter_mut().find(|link| (link.parent, &*link.name) == from) {
            // Within a directory it keeps its slot, so that a listing in progress meets it once.
            let slot = if from.0 == to.0 { link.slot } else { entered.slot };
            *link = Link { slot, ..entered };
        }
    })?;
    if from.0 == to.0 {
        state.update(node.uid, |node| {
            node.renamed = entered.slot;
            Ok(())
        })?;
    } else if node.is_directory() {
        state.directory_moves += 1;
    }
    if node.is_shared() {
        directory::share_path(state, to.0)?;
    }

    Ok(())
}
