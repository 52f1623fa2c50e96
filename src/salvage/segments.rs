//! The connection check: the branches that name a PV against the files that are on it.

use rusqlite::Connection;

use super::findings::{Fault, Finding, Run};
use super::orphans;
use crate::disk::vtoc::{Digested, Vtoc};
use crate::files::connect::{self, confirm_present};
use crate::hierarchy::loss;
use crate::hierarchy::paths::path_of;
use crate::model::error::{Cause, Error, Result, fail};
use crate::model::node::{Address, Node, Segment};
use crate::model::{Stamp, Uid};
use crate::os::files::Digest;
use crate::site::online::Online;
use crate::store::db;
use crate::store::tables::{Chore, Counters, Task};
use crate::volumes::keeper;

/// A branch's claim on a VTOC index.
#[derive(Clone, Copy)]
pub struct Claim {
    pub index: u64,
    pub uid: Uid,
    pub length: u64,
    pub version: Stamp,
    pub disconnected: bool,
    /// The index is another branch's.
    pub displaced: bool,
}

impl Claim {
    pub fn new(node: &Node, segment: &Segment) -> Self {
        let Segment { address, length, version, .. } = *segment;
        Self {
            index: address.index,
            uid: node.uid,
            length,
            version,
            disconnected: node.flags.disconnected,
            displaced: false,
        }
    }
}

/// The index and length of every file on a PV, in order.
pub fn list(pv: &Online) -> Result<Vec<(u64, u64)>> {
    let mut files = Vec::new();
    for fan in pv.drive.fans()? {
        files.extend(pv.drive.segments_in(fan)?);
    }
    Ok(files)
}

/// A PV that has gone is not one whose files were deleted.
fn require_present(run: &Run, pv: &Online) -> Result<()> {
    if !confirm_present(run.call.site, pv) {
        fail!(Offline, "{} went offline during the salvage", pv.drive.path.display());
    }
    Ok(())
}

/// A cancelled run, or one that is short of descriptors or memory, says nothing about a file.
fn is_the_files_fault(error: &Error) -> bool {
    !matches!(error.cause, Cause::Cancelled | Cause::Os(libc::EMFILE | libc::ENFILE | libc::ENOMEM))
}

/// `claims` are those of `snapshot`. `files` is a listing from about then, and only picks suspects.
pub fn check(
    run: &Run,
    pv: &Online,
    snapshot: &Connection,
    claims: &[Claim],
    files: &[(u64, u64)],
) -> Result<()> {
    let (mut files, mut orphans) = (files.iter().copied().peekable(), Vec::new());
    for rivals in claims.chunk_by(|a, b| a.index == b.index) {
        orphans.extend(std::iter::from_fn(|| files.next_if(|file| file.0 < rivals[0].index)));
        let length = files.next_if(|file| file.0 == rivals[0].index).map(|file| file.1);
        for claim in rivals {
            let expected = Some(claim.length).filter(|_| !claim.disconnected);
            if expected != length.filter(|_| !claim.displaced) {
                check_claim(run, pv, claim)?;
            }
        }
    }
    let orphans = orphans.into_iter().chain(files).map(|file| file.0);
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
    let recent = db::read_meta::<Counters>(snapshot)?.next_id..site.state().counters.next_id;
    Ok(indexes.filter(|index| !doomed.contains(index) && !recent.contains(index)).collect())
}

fn check_claim(run: &Run, pv: &Online, claim: &Claim) -> Result<()> {
    let found =
        pv.drive.open_segment(claim.index, false).map(|file| file.map(|(_, length)| length));
    require_present(run, pv)?;
    run.transact(|state| {
        let is_as_claimed = |s: &Segment| {
            (s.address, s.version) == (Address { pv: pv.key, index: claim.index }, claim.version)
        };
        let Ok(node) = state.node(claim.uid) else { return Ok(Vec::new()) };
        if !node.segment().is_some_and(is_as_claimed) || state.is_active(pv.key, claim.uid) {
            return Ok(Vec::new());
        }
        let (path, queued) = (path_of(state, claim.uid), "flagged, and queued for retrieval");
        let finding = match found {
            _ if claim.displaced => {
                loss::flag(state, claim.uid, |flags| flags.disconnected = true)?;
                Finding::new(
                    Fault::ReusedAddress,
                    path,
                    "its VTOC index is another segment's",
                    queued,
                )
            }
            Ok(Some(_)) if node.flags.disconnected => {
                loss::unflag(state, claim.uid)?;
                Finding::new(Fault::Reconnected, path, "its segment file is back", "reconnected")
            }
            Ok(Some(length)) if length != claim.length => {
                connect::correct_length(state, claim.uid, length)?;
                Finding::new(
                    Fault::Length,
                    path,
                    format!("its length is {length}, recorded as {}", claim.length),
                    "corrected",
                )
            }
            Ok(None) if !node.flags.disconnected => {
                loss::flag(state, claim.uid, |flags| flags.disconnected = true)?;
                Finding::new(
                    Fault::Connection,
                    path,
                    "connection failure: its segment file is gone",
                    queued,
                )
            }
            Err(error) if is_the_files_fault(&error) && !node.flags.damaged => {
                loss::flag(state, claim.uid, |flags| flags.damaged = true)?;
                Finding::new(Fault::Content, path, format!("it cannot be read: {error}"), queued)
            }
            _ => return Ok(Vec::new()),
        };
        Ok(vec![finding])
    })
}

/// Reads every settled segment against its checksum, and takes the checksums that are lacking.
pub fn read_all(run: &Run, pv: &Online) -> Result<()> {
    let (site, mut first, mut done) = (run.call.site, 0, 0);
    let total = site.state().usage(pv.key).segments;
    loop {
        let page = Vtoc::open(&pv.drive)?.entries(first, 4096, false)?;
        let Some(last) = page.last() else { return Ok(()) };
        first = last.index.max(first) + 1;
        for entry in page.iter().filter(|entry| keeper::is_settled(&site.state(), pv, entry)) {
            done += 1;
            let go_on = || run.call.progress("segments read", done, total);
            let wrong = match pv
                .drive
                .open_segment(entry.index, false)
                .and_then(|file| file.map(|(file, _)| Digest::of(&file, go_on)).transpose())
            {
                Err(error) if !is_the_files_fault(&error) => return Err(error),
                Err(error) => format!("it cannot be read: {error}"),
                Ok(Some(digest)) if entry.digest.is_some_and(|known| known != digest) => {
                    "it fails its checksum".into()
                }
                Ok(digest) => {
                    let fresh = digest.filter(|_| {
                        entry.digest.is_none()
                            && !run.check
                            && keeper::is_settled(&site.state(), pv, entry)
                    });
                    pv.digests.lock().extend(fresh.map(|digest| Digested {
                        index: entry.index,
                        version: entry.version,
                        digest,
                    }));
                    fresh.iter().for_each(|_| pv.wake());
                    continue;
                }
            };
            require_present(run, pv)?;
            run.transact(|state| {
                if !keeper::is_settled(state, pv, entry) || state.node(entry.uid)?.flags.damaged {
                    return Ok(Vec::new());
                }
                loss::flag(state, entry.uid, |flags| flags.damaged = true)?;
                Ok(vec![Finding::new(
                    Fault::Content,
                    path_of(state, entry.uid),
                    wrong,
                    "flagged, and queued for retrieval",
                )])
            })?;
        }
    }
}
