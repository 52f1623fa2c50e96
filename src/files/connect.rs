//! The connection between a branch and its segment files, checked when they are first needed.
//!
//! Where copies disagree, one is believed, the node is made to say what that holds, and the others
//! stop being current.

use std::sync::Arc;

use super::activity::{self, new_version, set_contents};
use crate::disk::vtoc::MapEntry;
use crate::hierarchy::loss::{self, absent_error, is_absent};
use crate::hierarchy::paths::path_of;
use crate::model::error::{About, Result};
use crate::model::node::{Address, Checks, Node};
use crate::model::text::count;
use crate::registry::log::Severity;
use crate::segments::{Contents, Expected, Finding, Flight, Found, Map};
use crate::site::Site;
use crate::site::online::Online;
use crate::site::open_files::{Backing, OpenSegment};
use crate::site::state::{Fate, State};
use crate::store::tables::Task;

/// Which copies to open.
#[derive(Clone, Copy)]
pub enum Extent {
    /// Enough to read, so that other disks may sleep.
    One,
    All,
    /// The only copy, whose entry in the volume map is known.
    Mapped(MapEntry),
}

/// What a crash has left of a segment's last edits.
pub struct Survival {
    /// The file is exactly what its node said.
    pub is_whole: bool,
    pub sealed_version: u64,
}

/// Takes a PV out of service if its label can no longer be read. Tells whether it is still there.
pub fn confirm_present(site: &Site, pv: &Online) -> bool {
    let Some(error) = pv.drive.label().err().filter(|error| !error.is_shortage()) else {
        return true;
    };
    site.state().lose(pv, &pv.drive.dismissal().unwrap_or(error));
    false
}

fn flight(state: &State, node: &Node, address: Address) -> Result<Flight> {
    Ok(if state.has_chore(address.pv, Task::Created, node.uid)? {
        Flight::Created
    } else if state.has_chore(address.pv, Task::Changing, node.uid)? {
        Flight::Changing
    } else {
        Flight::AtRest
    })
}

/// What one copy of a segment should be, and its PV.
pub fn expectation(
    state: &State,
    node: &Node,
    address: Address,
) -> Result<(Expected, Arc<Online>)> {
    let (pv, flight) = (state.online(address.pv)?, flight(state, node, address)?);
    Ok((Expected { flight, ..Expected::of(node, node.as_segment()?, address) }, pv))
}

/// Opens a segment's files, unless they are open or there are none. The caller has its turn.
pub fn connect(site: &Site, segment: &OpenSegment, extent: Extent) -> Result<Vec<Backing>> {
    open(site, segment, extent).map(|_| segment.backings())
}

/// One copy, as opening it has shown it.
struct Opened {
    expected: Expected,
    pv: Arc<Online>,
    found: Result<Option<Found>>,
}

impl Opened {
    fn new(site: &Site, expected: Expected, pv: Arc<Online>) -> Self {
        let mut found = pv.segments.open(expected).about("its segment file cannot be opened");
        if !matches!(&found, Ok(Some(_))) && !confirm_present(site, &pv) {
            found = site.state().online(pv.key).and(found);
        }
        Self { expected, pv, found }
    }

    fn address(&self) -> Address {
        Address { pv: self.pv.key, index: self.expected.index }
    }

    fn file(&self) -> Option<&Found> {
        self.found.as_ref().ok()?.as_ref().filter(|_| self.pv.check_in_service().is_ok())
    }

    fn agrees(&self, contents: Contents) -> bool {
        self.file()
            .is_some_and(|found| found.finding.is_whole() && found.contents.matches(contents))
    }

    /// A copy that was sealed after the node's version has bytes that the hierarchy has lost sight of.
    fn rank(&self) -> Option<impl Ord> {
        let (found, agrees) = (self.file()?, self.agrees(self.expected.contents));
        let is_ahead = !agrees && found.sealed_version >= self.expected.version;
        let is_proven = !matches!(found.finding, Finding::Unproven(_));
        Some((found.finding.is_whole(), is_proven, is_ahead, agrees, found.sealed_version))
    }
}

/// Opens the current copies in reach that are not open yet.
fn open_lacking(site: &Site, segment: &OpenSegment, extent: Extent) -> Result<Vec<Opened>> {
    let state = site.state();
    let node = state.node(segment.uid)?;
    if is_absent(&state, &node) {
        return Err(absent_error(&node));
    }
    let (recorded, held) = (node.as_segment()?, segment.backings());
    if !recorded.has_file() || !held.is_empty() && !matches!(extent, Extent::All) {
        return Ok(Vec::new());
    }
    let mut lacking = Vec::new();
    for address in recorded.current().filter(|&it| held.iter().all(|held| held.address() != it)) {
        if state.is_in_reach(address) {
            lacking.push(expectation(&state, &node, address)?);
        }
    }
    if held.is_empty() && lacking.is_empty() {
        state.online(state.best_copy(recorded).pv)?;
    }
    let is_in_doubt =
        state.counters().salvage_due || lacking.iter().any(|(it, _)| it.flight != Flight::AtRest);
    drop(state);
    lacking.sort_by_key(|(_, pv)| pv.unfitness());
    let mut opened = Vec::new();
    for (mut expected, pv) in lacking {
        if let Extent::Mapped(entry) = extent {
            expected.map = Map::Known(Some(entry));
        }
        let copy = Opened::new(site, expected, pv);
        let is_enough =
            matches!(extent, Extent::One) && !is_in_doubt && copy.agrees(expected.contents);
        opened.push(copy);
        if is_enough {
            break;
        }
    }
    Ok(opened)
}

/// Opens a segment's files. If none was open, the node is made to say what the best one holds.
pub(super) fn open(site: &Site, segment: &OpenSegment, extent: Extent) -> Result<Option<Survival>> {
    let mut opened = open_lacking(site, segment, extent)?;
    if let Some(error) =
        opened.iter().filter_map(|it| it.found.as_ref().err()).find(|it| it.is_shortage())
    {
        return Err(error.clone());
    }
    let Some(recorded) = opened.first().map(|first| first.expected.contents) else {
        return Ok(None);
    };
    let mut state = site.state();
    let survival = match segment.backings().is_empty() {
        true => believe_best(&mut state, segment, &mut opened),
        false => Ok(None),
    };
    if survival.is_ok() {
        opened.into_iter().try_for_each(|copy| join(&mut state, segment, copy))?;
    }
    let has_changed = Contents::of(state.node(segment.uid)?.as_segment()?) != recorded;
    drop(state);
    if has_changed || survival.is_err() {
        site.invalidate_attributes(segment.uid);
    }
    survival
}

/// Takes the best copy out of `opened`, and adopts it.
fn believe_best(
    state: &mut State,
    segment: &OpenSegment,
    opened: &mut Vec<Opened>,
) -> Result<Option<Survival>> {
    let node = state.node(segment.uid)?;
    let is_away = |&it: &Address| !state.is_void(it) && !state.is_in_reach(it);
    let away: Vec<Address> = node.as_segment()?.current().filter(is_away).collect();
    let is_new = opened.iter().all(|it| it.expected.flight == Flight::Created);
    if !is_new && !opened.iter().any(|it| it.file().is_some_and(|it| it.finding.is_whole())) {
        // Nothing is condemned while a copy that may be sound is out of reach.
        away.iter().try_for_each(|it| state.online(it.pv).map(drop))?;
    }
    let Some(best) = (0..opened.len())
        .rev()
        .filter(|&at| opened[at].file().is_some())
        .max_by_key(|&at| opened[at].rank())
    else {
        for copy in std::mem::take(opened) {
            copy.found.and(copy.pv.check_in_service())?;
        }
        note_missing(state, &node, is_new)?;
        let node = state.node(segment.uid)?;
        return if node.flags.disconnected { Err(absent_error(&node)) } else { Ok(None) };
    };
    let Opened { expected, pv, found } = opened.remove(best);
    let Some(found) = found? else { return Ok(None) };
    let backing = Backing { file: found.file.clone(), pv };
    adopt(state, &backing, &expected, &found)?;
    segment.add_backing(backing);
    let is_whole = found.contents.matches(expected.contents);
    for address in away {
        if !is_whole || flight(state, &node, address)? != Flight::AtRest {
            state.demote(node.uid, address, Fate::Stale)?;
        }
    }
    Ok(Some(Survival { is_whole, sealed_version: found.sealed_version }))
}

/// Adds a copy to those that are open if it is what the node says, and otherwise demotes it.
fn join(state: &mut State, segment: &OpenSegment, copy: Opened) -> Result<()> {
    let (uid, address) = (segment.uid, copy.address());
    if !state.node(uid)?.as_segment()?.is_current(address) {
        return Ok(());
    }
    if let Some(found) = copy.file().filter(|_| {
        state
            .node(uid)
            .is_ok_and(|node| node.segment().is_some_and(|it| copy.agrees(Contents::of(it))))
    }) {
        let backing = Backing { file: found.file.clone(), pv: copy.pv.clone() };
        resume_activity(state, &backing, &copy.expected);
        segment.add_backing(backing);
        return Ok(());
    }
    let (fate, wrong) = match &copy.found {
        Ok(None) => (Fate::Missing, "is gone".into()),
        Ok(Some(_)) => (Fate::Stale, "is not as recorded".into()),
        Err(error) => (Fate::Stale, format!("has failed: {error}")),
    };
    if state.demote(uid, address, fate)? && copy.expected.flight == Flight::AtRest {
        let (path, pv) = (path_of(state, uid), state.pv_name(address.pv));
        state.report(
            Severity::Error,
            format!("{path}: its copy on PV {pv} {wrong}; another serves"),
        );
    }
    Ok(())
}

fn note_missing(state: &mut State, node: &Node, is_new: bool) -> Result<()> {
    let (path, segment) = (path_of(state, node.uid), node.as_segment()?);
    for Address { pv, .. } in segment.current() {
        state.set_chore(pv, Task::Changing, node.uid, false);
        state.set_chore(pv, Task::Created, node.uid, false);
    }
    if !is_new {
        state.report(Severity::Error, format!("{path}: connection failure; queued for retrieval"));
        return loss::flag(state, node.uid, |flags| flags.disconnected = true);
    }
    // It was never synced, so nothing that it held was acknowledged.
    if node.length() > 0 {
        state
            .report(Severity::Notice, format!("{path} was being written at a crash, and is empty"));
    }
    for address in segment.holdings().filter(|_| segment.holdings().count() > 1) {
        state.set_chore(address.pv, Task::Remove, address.index, true);
    }
    let (version, address) = (new_version(state), state.best_copy(segment));
    let emptied = set_contents(state, node.uid, Contents::default(), |node| {
        version(node);
        node.segment_mut().into_iter().for_each(|segment| segment.place_at(address));
    });
    emptied.map(drop)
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
            "its drive has another version than was recorded, of {} bytes",
            found.contents.length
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
    resume_activity(state, backing, expected);
    Ok(())
}

/// What a crash or a check has left unsealed counts as an edit that is not durable: its bytes may be
/// in the host's cache alone, so a rename or a snapshot must not count on them.
fn resume_activity(state: &mut State, backing: &Backing, expected: &Expected) {
    if expected.flight != Flight::AtRest || !backing.file.is_at_rest() {
        let task = if expected.flight == Flight::Created { Task::Created } else { Task::Changing };
        let stamp = state.tick();
        activity::begin(state, expected.uid, backing, task).edited = stamp;
    }
}
