//! Rebuilding one directory: its branches and counts, from the nodes that bear its name.

use std::collections::BTreeSet;

use super::findings::{Fault, Finding};
use crate::hierarchy::directory::vacant_name;
use crate::hierarchy::paths::path_of;
use crate::model::Uid;
use crate::model::class::{AccessClass, ClassRange};
use crate::model::error::Result;
use crate::model::node::Node;
use crate::model::text::count;
use crate::site::state::State;
use crate::store::tables::Branch;

/// Whether something of this class may stand in a directory of that one.
pub fn class_fits(
    class: AccessClass,
    is_directory: bool,
    parent: AccessClass,
    range: Option<ClassRange>,
) -> bool {
    (class == parent || is_directory && class.dominates(parent))
        && range.is_none_or(|range| range.contains(class))
}

/// `claimants` are nodes that name this directory and may have no branch in it.
/// A branch whose node is damaged is left for that node's mending.
pub fn rebuild(state: &mut State, uid: Uid, claimants: &[Uid]) -> Result<Vec<Finding>> {
    let Ok(Some(dir)) = state.find_node(uid) else { return Ok(Vec::new()) };
    let Some(directory) = dir.directory() else { return Ok(Vec::new()) };
    let (path, mut findings) = (path_of(state, uid), Vec::new());
    let mut members: BTreeSet<Uid> = claimants.iter().copied().collect();
    let (mut slots, mut after, mut lost, mut unread) = (BTreeSet::new(), 0, false, (0, 0));
    // A branch that only misnames a claimant has lost nothing.
    let claimed: BTreeSet<u64> = claimants
        .iter()
        .filter_map(|&claimant| state.node(claimant).ok())
        .flat_map(|node| node.links.clone())
        .filter_map(|link| (link.parent == uid).then_some(link.slot))
        .collect();
    while let page @ [.., last] = state.branches(uid, after, 4096)?.as_slice() {
        for branch in page {
            match state.find_node(branch.uid) {
                Ok(Some(node)) if branch.agrees_with(&node) => drop(slots.insert(branch.link.slot)),
                Ok(node) => {
                    let is_gone = node.is_none()
                        && state.stored_node(branch.uid)?.is_none()
                        && !claimed.contains(&branch.link.slot);
                    lost |= is_gone;
                    state.remove_branch(&branch.link, branch.uid);
                    let done =
                        if is_gone { "removed; the directory is flagged" } else { "removed" };
                    findings.push(Finding::new(
                        Fault::Branch,
                        path.join(&branch.link.name),
                        "no directory object bears this branch out",
                        done,
                    ));
                }
                Err(_) => {
                    unread = (
                        unread.0 + 1,
                        unread.1
                            + u64::from(branch.kind == Some(crate::model::node::Kind::Directory)),
                    )
                }
            }
            members.insert(branch.uid);
        }
        after = last.link.slot;
    }
    let (mut entries, mut subdirectories) = unread;
    let mut names = foldhash::HashSet::default();
    for member in members {
        let Ok(Some(node)) = state.find_node(member) else { continue };
        for (at, link) in node.links.iter().enumerate().filter(|(_, link)| link.parent == uid) {
            (entries, subdirectories) =
                (entries + 1, subdirectories + u64::from(node.is_directory()));
            if !names.insert(link.name.clone()) {
                let (name, slot) = (vacant_name(state, uid, &link.name, "salvaged")?, state.tick());
                let done = format!("one is renamed {}", path.join(&name));
                findings.push(Finding::new(
                    Fault::DuplicateName,
                    path.join(&link.name),
                    "two entries have this name",
                    done,
                ));
                state.update(member, |node| {
                    (node.links[at].name, node.links[at].slot) = (name, slot);
                    Ok(())
                })?;
            } else if !slots.contains(&link.slot) {
                state.put_branch(Branch::new(&node, link));
                findings.push(Finding::new(
                    Fault::Branch,
                    path.join(&link.name),
                    "its branch is missing",
                    "restored",
                ));
            }
        }
        findings.extend(check_class(state, &dir, &node)?);
    }
    if (entries, subdirectories) != (directory.entries, directory.subdirectories) || lost {
        let wrong =
            format!("it has {}, recorded as {}", count(entries, "entry"), directory.entries);
        findings.push(Finding::new(Fault::Count, &path, wrong, "corrected"));
        state.update(uid, |node| {
            node.flags.names_lost |= lost;
            node.directory_mut()
                .map(|dir| (dir.entries, dir.subdirectories) = (entries, subdirectories))
        })?;
    }
    Ok(findings)
}

fn check_class(state: &mut State, dir: &Node, node: &Node) -> Result<Option<Finding>> {
    let range = state.lv(node.lv).ok().map(|lv| lv.range);
    let is_here = node.links.iter().any(|link| link.parent == dir.uid);
    if !is_here
        || node.flags.out_of_service
        || class_fits(node.class, node.is_directory(), dir.class, range)
    {
        return Ok(None);
    }
    state.update(node.uid, |node| {
        node.flags.out_of_service = true;
        Ok(())
    })?;
    let wrong = "its class does not fit its parent's, or its volume's range";
    Ok(Some(Finding::new(Fault::Class, path_of(state, node.uid), wrong, "out of service")))
}
