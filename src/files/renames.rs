//! Write, then rename: a crash leaves the old content or the new, and no rename waits for a drive.
//!
//! Renaming a file whose bytes are not durable is *provisional*. A note tells how to undo it, and
//! the file of whatever it displaced is kept. The note goes when the bytes are durable. If a crash
//! comes first and the bytes did not survive, the rename is undone.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use crate::hierarchy::access::Actor;
use crate::hierarchy::directory::{self, vacant_name};
use crate::hierarchy::paths::path_of;
use crate::hierarchy::rename::{self, Manner, Name};
use crate::hierarchy::{lending, quota};
use crate::model::error::{Result, error};
use crate::model::node::{Node, Segment};
use crate::model::size::Records;
use crate::model::{Key, Stamp, Uid};
use crate::registry::log::Severity;
use crate::site::online::Online;
use crate::site::open_files::Provisional;
use crate::site::state::State;
use crate::store::tables::{Chore, Task};

/// How many displaced entries one note keeps.
const MAX_DISPLACED: usize = 8;

type OwnedName = (Uid, Vec<u8>);

#[derive(Serialize, Deserialize)]
pub struct Note {
    /// The edit that must have survived.
    pub edited: Stamp,
    origin: OwnedName,
    destination: OwnedName,
    displaced: Vec<Displaced>,
}

#[derive(Serialize, Deserialize)]
struct Displaced {
    name: OwnedName,
    /// In the stored form.
    node: Vec<u8>,
    /// None of its bytes had been durable, so a crash may leave it with any part of them.
    is_new: bool,
}

fn chore(pv: Key, uid: Uid) -> Chore {
    Chore { pv, task: Task::Renamed, id: uid }
}

impl Note {
    pub fn parse(bytes: &[u8]) -> Option<Self> {
        postcard::from_bytes(bytes).ok()
    }

    pub fn read(state: &State, pv: Key, uid: Uid) -> Result<Option<Self>> {
        Ok(state.chore_note(chore(pv, uid))?.as_deref().and_then(Self::parse))
    }

    /// The note of a node whose rename is provisional.
    fn of(state: &State, node: &Node) -> Result<Option<Self>> {
        state
            .files()
            .provisional(node.uid)
            .map_or(Ok(None), |it| Self::read(state, it.pv, node.uid))
    }
}

/// Renames, and makes that provisional for each file that moves before its bytes are durable.
pub fn rename(state: &mut State, actor: Actor, from: Name, to: Name, manner: Manner) -> Result<()> {
    let (node, target) = (directory::child(state, from.0, from.1)?, state.child(to.0, to.1)?);
    // First, since a past that takes the target's file ends what is known of that.
    let displaced = target.as_ref().map(|it| displace(state, it, to)).transpose()?;
    let exchanged =
        (manner == Manner::Exchange).then(|| displace(state, &node, from)).transpose()?;
    rename::rename(state, actor, from, to, manner)?;
    if target.as_ref().is_some_and(|target| target.uid == node.uid) {
        return Ok(());
    }
    if let Some(target) = target.filter(|_| exchanged.is_some()) {
        note(state, &target, to, from, exchanged)?;
    }
    note(state, &node, from, to, displaced)
}

/// What to put back under a name, if the rename that takes it from `node` is undone.
fn displace(state: &State, node: &Node, (dir, name): Name) -> Result<Vec<Displaced>> {
    let is_new = is_new(state, node);
    Ok(match Note::of(state, node)? {
        // What the name had before is of more use than a version that never became durable.
        Some(note) if is_new => note.displaced,
        _ => vec![Displaced { name: (dir, name.to_vec()), node: node.encode(), is_new }],
    })
}

/// Whether none of a file's bytes have ever been durable.
fn is_new(state: &State, node: &Node) -> bool {
    let activity = node.segment().and_then(|it| state.files().activities(node.uid, it).next());
    activity.is_some_and(|activity| activity.task == Task::Created)
}

fn note(
    state: &mut State,
    node: &Node,
    from: Name,
    to: Name,
    target: Option<Vec<Displaced>>,
) -> Result<()> {
    let Some(segment) = node.segment() else { return Ok(()) };
    let noted_on = state.files().provisional(node.uid).map(|it| it.pv);
    let activities = state.files().activities(node.uid, segment);
    let Some(activity) = activities.min_by_key(|it| Some(it.backing.pv.key) != noted_on) else {
        return Ok(());
    };
    let address = activity.backing.address();
    let (edited, is_synced) = (activity.edited, activity.synced >= activity.edited);
    let earlier = Note::of(state, node)?;
    if !is_synced && (target.is_some() || earlier.is_some() || is_new(state, node)) {
        let destination = (to.0, to.1.to_vec());
        let (origin, mut displaced) =
            earlier.map_or(((from.0, from.1.to_vec()), Vec::new()), |it| (it.origin, it.displaced));
        displaced.extend(target.into_iter().flatten());
        displaced.truncate(MAX_DISPLACED);
        let bytes = postcard::to_stdvec(&Note { edited, origin, destination, displaced });
        state.note_chore(
            chore(address.pv, node.uid),
            Some(bytes.map_err(|cause| error!(Usage, "{cause}"))?),
        );
        let provisional = Provisional { pv: address.pv, edited, directories: [from.0, to.0] };
        state.files_mut().set_provisional(node.uid, Some(provisional));
    }
    state.make_vital(node.uid, segment);
    Ok(())
}

/// The indexes on a PV that undoing a rename would need.
pub fn displaced_files(state: &State, pv: &Online) -> Result<BTreeSet<u64>> {
    let mut held = BTreeSet::new();
    for sibling in state.pvs_of(pv.lv)? {
        for note in state.durable_notes(sibling.key, Task::Renamed)? {
            let displaced = Note::parse(&note).into_iter().flat_map(|note| note.displaced);
            held.extend(
                displaced
                    .filter_map(|it| Some(Node::decode(&it.node)?.segment()?.on(pv.key)?.index)),
            );
        }
    }
    Ok(held)
}

/// Gives a file its old name back, and its new name to what had that before.
pub fn undo(state: &mut State, system: Actor, uid: Uid, note: &Note) -> Result<()> {
    let holder = |state: &State, name: &OwnedName| {
        state.child(name.0, &name.1).ok().flatten().map(|it| it.uid)
    };
    if holder(state, &note.destination) != Some(uid) {
        return Ok(());
    }
    let (path, here) = (path_of(state, uid), (note.destination.0, &note.destination.1[..]));
    let displaced: Vec<(&Displaced, Node)> =
        note.displaced.iter().filter_map(|it| Some((it, Node::decode(&it.node)?))).collect();
    if displaced.iter().any(|(_, node)| holder(state, &note.origin) == Some(node.uid)) {
        rename::rename(state, system, here, (note.origin.0, &note.origin.1), Manner::Exchange)?;
    } else {
        let dir = state.find_node(note.origin.0)?.map_or(here.0, |dir| dir.uid);
        let name = vacant_name(state, dir, &note.origin.1, "unfinished")?;
        rename::rename(state, system, here, (dir, &name), Manner::NoReplace)?;
    }
    let text = format!(
        "{path}: its new bytes did not survive a crash, so they are back at {}",
        path_of(state, uid)
    );
    state.report(Severity::Notice, text);
    for (it, node) in displaced {
        if holder(state, &it.name).is_none() && state.find_node(it.name.0)?.is_some() {
            reinstate(state, system, node, it)?;
        }
    }
    Ok(())
}

fn reinstate(
    state: &mut State,
    system: Actor,
    mut node: Node,
    Displaced { name: (dir, name), is_new, .. }: &Displaced,
) -> Result<()> {
    let uid = node.uid;
    if state.find_node(uid)?.is_some() {
        // It has kept another name.
    } else if let Some(heir) = lending::heir_of(state, &node)? {
        let segment = node.segment_mut()?;
        *segment = Segment::empty_on(segment.address.pv, state.fresh_id());
        state.replace(None, Node { parent: *dir, links: Vec::new(), ..node });
        lending::take_back(state, heir, uid)?;
    } else {
        for address in
            node.segment().filter(|it| it.has_file()).into_iter().flat_map(Segment::holdings)
        {
            state.set_chore(address.pv, Task::Remove, address.index, false);
            // It may itself have had changes that were not durable.
            let task = if *is_new { Task::Created } else { Task::Changing };
            state.set_chore(address.pv, task, uid, true);
        }
        (node.parent, node.links) = (*dir, Vec::new());
        quota::charge(state, *dir, Records::ZERO, node.records())?;
        state.replace(None, node);
    }
    directory::link(state, system, uid, *dir, name).map(drop)
}
