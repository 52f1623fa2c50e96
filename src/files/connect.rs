//! The connection between a branch and its segment file, checked when the file is first needed.

use std::sync::Arc;

use super::activity::{self, new_version, set_contents};

use crate::disk::vtoc::MapEntry;
use crate::hierarchy::loss::{self, absent_error, is_absent};
use crate::hierarchy::paths::path_of;
use crate::model::error::{About, Result};
use crate::model::node::{Checks, Node};
use crate::model::text::count;
use crate::registry::log::Severity;
use crate::segments::{Contents, Expected, Finding, Flight, Found, Map};
use crate::site::Site;
use crate::site::online::Online;
use crate::site::open_files::{Backing, OpenSegment};
use crate::site::state::State;
use crate::store::tables::Task;

/// Takes a PV out of service if its label can no longer be read. Tells whether it is still there.
pub fn confirm_present(site: &Site, pv: &Online) -> bool {
    let Some(error) = pv.drive.label().err().filter(|error| !error.is_shortage()) else {
        return true;
    };
    site.state().lose(pv, &pv.drive.dismissal().unwrap_or(error));
    false
}

/// What a segment's file should be, and its PV.
pub fn expectation(state: &State, node: &Node) -> Result<(Expected, Arc<Online>)> {
    let segment = node.as_segment()?;
    let pv = state.online(segment.address.pv)?;
    let flight = if state.has_chore(pv.key, Task::Created, node.uid)? {
        Flight::Created
    } else if state.has_chore(pv.key, Task::Changing, node.uid)? {
        Flight::Changing
    } else {
        Flight::AtRest
    };
    Ok((Expected { flight, ..Expected::of(node, segment) }, pv))
}

/// Opens a segment's file, unless it is open or there is none. The caller has the segment's turn,
/// and may know its `entry` in the volume map.
pub fn connect(
    site: &Site,
    segment: &OpenSegment,
    entry: Option<MapEntry>,
) -> Result<Option<Backing>> {
    match segment.backing() {
        Some(backing) => Ok(Some(backing)),
        None => open(site, segment, entry).map(|opened| opened.map(|(backing, _)| backing)),
    }
}

/// What a crash has left of a segment's last edits.
pub struct Survival {
    /// The file is exactly what its node said.
    pub is_whole: bool,
    pub sealed_version: u64,
}

/// Opens a segment's file, and has the node say what is found there.
pub(super) fn open(
    site: &Site,
    segment: &OpenSegment,
    entry: Option<MapEntry>,
) -> Result<Option<(Backing, Survival)>> {
    let (state, uid) = (site.state(), segment.uid);
    let node = state.node(uid)?;
    if is_absent(&state, &node) {
        return Err(absent_error(&node));
    }
    if !node.as_segment()?.has_file() {
        return Ok(None);
    }
    let (mut expected, pv) = expectation(&state, &node)?;
    drop(state);
    if entry.is_some() {
        expected.map = Map::Known(entry);
    }
    let found = pv.segments.open(expected);
    if !matches!(&found, Ok(Some(_))) && !confirm_present(site, &pv) {
        site.state().online(pv.key)?;
    }
    let found = found.about("its segment file cannot be opened")?;

    let mut state = site.state();
    pv.check_in_service()?;
    let Some(found) = found else {
        note_missing(&mut state, &node, &expected)?;
        let node = state.node(uid)?;
        drop(state);
        site.invalidate_attributes(uid);
        return if node.flags.disconnected { Err(absent_error(&node)) } else { Ok(None) };
    };
    let backing = Backing { file: found.file.clone(), pv };
    adopt(&mut state, &backing, &expected, &found)?;
    segment.set_backing(Some(backing.clone()));
    drop(state);
    if found.contents != expected.contents {
        site.invalidate_attributes(uid);
    }
    let is_whole = found.contents.matches(expected.contents);
    Ok(Some((backing, Survival { is_whole, sealed_version: found.sealed_version })))
}

fn note_missing(state: &mut State, node: &Node, expected: &Expected) -> Result<()> {
    let (path, pv) = (path_of(state, node.uid), node.as_segment()?.address.pv);
    state.set_chore(pv, Task::Changing, node.uid, false);
    if expected.flight != Flight::Created {
        state.report(Severity::Error, format!("{path}: connection failure; queued for retrieval"));
        return loss::flag(state, node.uid, |flags| flags.disconnected = true);
    }
    // It was never synced, so nothing that it held was acknowledged.
    state.set_chore(pv, Task::Created, node.uid, false);
    if node.length() > 0 {
        state
            .report(Severity::Notice, format!("{path} was being written at a crash, and is empty"));
    }
    let version = new_version(state);
    set_contents(state, node.uid, Contents::default(), version).map(drop)
}

fn adopt(state: &mut State, backing: &Backing, expected: &Expected, found: &Found) -> Result<()> {
    let uid = expected.uid;
    match &found.finding {
        Finding::Unproven(why) => return loss::condemn(state, uid, why),
        Finding::CutShort => loss::condemn(state, uid, "its segment file is cut short")?,
        _ => {}
    }
    let was_format_1 = expected.contents.checks == Checks::Pending;
    let is_same = match was_format_1 {
        true => {
            expected.flight == Flight::AtRest && found.contents.length == expected.contents.length
        }
        false => found.contents.matches(expected.contents),
    };
    let news = match found.finding {
        Finding::InFlight(blocks) if blocks > 0 => Some(format!(
            "it was being written at a crash; {} taken as found",
            count(blocks, "block")
        )),
        Finding::Summed if !was_format_1 => Some(
            "its block checksums were lost, and are made anew from bytes that proved right".into(),
        ),
        _ if !is_same => Some(format!(
            "its drive has another version than was recorded, of {}",
            count(found.contents.length, "byte")
        )),
        _ => None,
    };
    if let Some(news) = news {
        state.report(Severity::Notice, format!("{}: {news}", path_of(state, uid)));
    }
    if !is_same {
        let version = new_version(state);
        set_contents(state, uid, found.contents, version)?;
    } else if was_format_1 {
        set_contents(state, uid, found.contents, |_| {})?;
    }
    if expected.flight != Flight::AtRest || !found.file.is_at_rest() {
        let task = if expected.flight == Flight::Created { Task::Created } else { Task::Changing };
        activity::begin(state, uid, backing, task);
    }
    Ok(())
}
