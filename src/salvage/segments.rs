//! The connection check: the branches that name a PV against the files that are on it.

use rusqlite::Connection;

use super::findings::{Fault, Finding, Run};
use super::orphans;
use crate::files::connect::confirm_present;
use crate::files::handle::Handle;
use crate::files::verify::{self};
use crate::hierarchy::loss;
use crate::hierarchy::paths::path_of;
use crate::model::Key;
use crate::model::Stamp;
use crate::model::Uid;
use crate::model::error::{Cause, Error, Result, fail};
use crate::model::node::{Address, Checks, Node};
use crate::model::size::Records;
use crate::segments::{self, Contents, Listed};
use crate::site::online::Online;
use crate::site::pace::Pace;
use crate::site::state::Fate;
use crate::site::state::State;
use crate::store::db;
use crate::store::tables::{Chore, Counters, Task};
use crate::volumes::mending;

const QUEUED: &str = "flagged, and queued for retrieval";

/// A branch's claim on a VTOC index.
#[derive(Clone, Copy)]
pub struct Claim {
    pub index: u64,
    pub uid: Uid,
    pub contents: Contents,
    pub records: Records,
    pub version: Stamp,
    pub disconnected: bool,
    /// The index is another branch's.
    pub displaced: bool,
}

impl Claim {
    /// The claim of a segment that has a file on a PV.
    pub fn of(node: &Node, pv: Key) -> Option<Self> {
        let segment = node.segment().filter(|segment| segment.has_file())?;
        Some(Self {
            index: segment.on(pv)?.index,
            uid: node.uid,
            contents: Contents::of(segment),
            records: node.records(),
            version: segment.version,
            disconnected: node.flags.disconnected,
            displaced: false,
        })
    }

    /// Whether the segment is at rest, and as it was claimed.
    fn stands(&self, state: &State, pv: &Online) -> bool {
        let address = Address { pv: pv.key, index: self.index };
        let now = state.node(self.uid).ok().and_then(|node| node.segment().cloned());
        now.is_some_and(|now| {
            now.is_current(address)
                && now.version == self.version
                && Contents::of(&now).matches(self.contents)
        }) && state.files().activity(self.uid, address).is_none()
    }
}

/// A PV that has gone is not one whose files were deleted.
pub fn require_present(run: &Run, pv: &Online) -> Result<()> {
    if !confirm_present(run.call.site, pv) {
        fail!(Offline, "{} went offline during the salvage", pv.drive.path.display());
    }
    Ok(())
}

/// A cancelled run, or one that is short of descriptors or memory, says nothing about a file.
pub fn is_the_files_fault(error: &Error) -> bool {
    !matches!(error.cause, Cause::Cancelled | Cause::Offline) && !error.is_shortage()
}

/// `claims` are those of `snapshot`. `files` is a listing from about then, and only picks suspects.
pub fn check(
    run: &Run,
    pv: &Online,
    snapshot: &Connection,
    claims: &[Claim],
    files: &[Listed],
) -> Result<()> {
    let (mut files, mut orphans) = (files.iter().copied().peekable(), Vec::new());
    for rivals in claims.chunk_by(|a, b| a.index == b.index) {
        orphans.extend(std::iter::from_fn(|| files.next_if(|file| file.index < rivals[0].index)));
        let file = files.next_if(|file| file.index == rivals[0].index);
        for claim in rivals {
            let is_as_claimed = match file.filter(|_| !claim.displaced) {
                Some(file) => !claim.disconnected && file.bears_out(claim.contents),
                None => claim.disconnected,
            };
            if !is_as_claimed {
                check_claim(run, pv, claim)?;
            }
        }
    }
    let orphans = orphans.into_iter().chain(files).map(|file| file.index);
    orphans::adopt_all(run, pv, &unaccounted(run.call.site, pv, snapshot, orphans)?)
}

/// Of files that `snapshot` does not name, those that are neither doomed nor newer than it.
pub fn unaccounted(
    site: &crate::site::Site,
    pv: &Online,
    snapshot: &Connection,
    indexes: impl Iterator<Item = u64>,
) -> Result<Vec<u64>> {
    let mut doomed = std::collections::BTreeSet::new();
    for task in [Task::Remove, Task::Scratch] {
        doomed.extend(Chore::ids(snapshot, pv.key, task, u32::MAX)?);
    }
    // An index is never reused, so one from before the snapshot that it does not know is an orphan.
    let recent = db::read_meta::<Counters>(snapshot)?.next_id..site.state().counters().next_id;
    Ok(indexes.filter(|index| !doomed.contains(index) && !recent.contains(index)).collect())
}

fn check_claim(run: &Run, pv: &Online, claim: &Claim) -> Result<()> {
    let site = run.call.site;
    let state = site.state();
    let Some(node) = state.node(claim.uid).ok().filter(|_| claim.stands(&state, pv)) else {
        return Ok(());
    };
    drop(state);
    let address = Address { pv: pv.key, index: claim.index };
    let found = verify::examine(site, &node, address);
    require_present(run, pv)?;
    let wrong = match &found {
        _ if claim.displaced => Some("its VTOC index is another segment's".into()),
        Ok(None) => Some("its segment file is gone".into()),
        Ok(Some(found)) => (!found.finding.is_whole())
            .then(|| "its segment file is cut short or out of date".into()),
        Err(error) => is_the_files_fault(error).then(|| format!("it cannot be read: {error}")),
    };
    let is_whole = |other| {
        verify::examine(site, &node, other)
            .is_ok_and(|it| it.is_some_and(|it| it.finding.is_whole()))
    };
    if let Some(wrong) = wrong.filter(|_| !claim.disconnected)
        && replace_copy(run, &node, address, wrong, claim.displaced, is_whole)?
    {
        return Ok(());
    }
    // What is reported is looked at again under the lock.
    let mark = |fault, wrong: &str, done, mend: fn(&mut State, Uid) -> Result<()>| {
        run.transact(|state| {
            if !claim.stands(state, pv) {
                return Ok(Vec::new());
            }
            mend(state, claim.uid)?;
            Ok(vec![Finding::new(fault, path_of(state, claim.uid), wrong, done)])
        })
    };
    let disconnect =
        |state: &mut State, uid| loss::flag(state, uid, |flags| flags.disconnected = true);
    let condemn = |wrong: &str| match node.flags.damaged {
        true => Ok(()),
        false => mark(Fault::Content, wrong, QUEUED, |state, uid| {
            loss::flag(state, uid, |flags| flags.damaged = true)
        }),
    };
    run.suspect([claim.uid]);
    let found = match found {
        _ if claim.displaced => {
            return mark(
                Fault::ReusedAddress,
                "its VTOC index is another segment's",
                QUEUED,
                disconnect,
            );
        }
        Ok(None) if claim.disconnected => return Ok(()),
        Ok(None) => {
            return mark(
                Fault::Connection,
                "connection failure: its segment file is gone",
                QUEUED,
                disconnect,
            );
        }
        Ok(Some(found)) => found,
        Err(error) if is_the_files_fault(&error) => {
            return condemn(&format!("it cannot be read: {error}"));
        }
        Err(error) => return Err(error),
    };
    if claim.disconnected {
        mark(Fault::Reconnected, "its segment file is back", "reconnected", loss::unflag)?;
    }
    match &found.finding {
        segments::Finding::Unproven(why) => condemn(why),
        segments::Finding::CutShort => condemn("its segment file is cut short"),
        _ if claim.disconnected && run.check => Ok(()),
        finding => square(run, pv, claim, finding, found.contents),
    }
}

/// Makes a bad copy again, if another `is_good`. Tells whether the segment is spared a flag, as it
/// also is while another copy is out of reach.
pub fn replace_copy(
    run: &Run,
    node: &Node,
    bad: Address,
    wrong: String,
    is_anothers: bool,
    is_good: impl Fn(Address) -> bool,
) -> Result<bool> {
    let site = run.call.site;
    let others: Vec<Address> =
        node.as_segment()?.current().filter(|&it| it != bad && !site.state().is_void(it)).collect();
    let (path, pv) = {
        let state = site.state();
        (path_of(&state, node.uid), state.pv_name(bad.pv))
    };
    let finding = |done| Finding::new(Fault::Copy, &path, format!("on PV {pv}: {wrong}"), done);
    if !others.iter().any(|&other| is_good(other)) {
        let is_one_away = others.iter().any(|&it| !site.state().is_in_reach(it));
        return if is_one_away {
            run.report(finding("left, since its other copy is away")).map(|()| true)
        } else {
            Ok(false)
        };
    }
    run.repair(finding("made again from another copy"), || {
        let fate = if is_anothers { Fate::Missing } else { Fate::Removed };
        Handle::pin(site, node.uid)?.between_edits(|state, _| state.demote(node.uid, bad, fate))?;
        site.state().request_mending(node.lv, node.uid);
        mending::mend_these(site, node.lv, [node.uid].into(), &mut Pace::new(run.call, run.rate)?)
            .map(drop)
    })?;
    Ok(true)
}

/// Has a node and a file that is sound say the same.
fn square(
    run: &Run,
    pv: &Online,
    claim: &Claim,
    finding: &segments::Finding,
    found: Contents,
) -> Result<()> {
    let (site, state) = (run.call.site, run.call.site.state());
    if !claim.stands(&state, pv) {
        return Ok(());
    }
    let (path, is_after_crash) = (path_of(&state, claim.uid), state.counters().salvage_due);
    drop(state);
    let (fault, wrong, done) = match finding {
        segments::Finding::Surplus => {
            (Fault::Length, "its segment file goes on past its end".into(), "cut back")
        }
        _ if found.length != claim.contents.length => (
            Fault::Length,
            format!("its length is {}, recorded as {}", found.length, claim.contents.length),
            "corrected",
        ),
        _ if claim.contents.checks == Checks::Pending => return Ok(()),
        segments::Finding::Summed => (
            Fault::Checksums,
            "its block checksums are lost, and its bytes are right".into(),
            "made anew",
        ),
        _ if !found.matches(claim.contents) => {
            (Fault::Length, "its drive has a later version than is recorded".into(), "corrected")
        }
        _ => return if run.check { Ok(()) } else { Handle::pin(site, claim.uid)?.trim() },
    };
    let mend = || Handle::pin(site, claim.uid)?.trim();
    // What a crash leaves in flight is no damage.
    match (is_after_crash && fault == Fault::Length, run.check) {
        (true, true) => Ok(()),
        (true, false) => mend(),
        (false, _) => run.repair(Finding::new(fault, path, wrong, done), mend),
    }
}
