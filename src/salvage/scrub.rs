//! The scrub: reading all that a PV holds against its checksums, and healing it from other copies.

use std::time::{Duration, Instant};

use super::findings::{Fault, Finding, Run};
use super::segments::{Claim, is_the_files_fault, replace_copy, require_present};
use crate::files::handle::Handle;
use crate::files::verify::{self, Verdict};
use crate::hierarchy::loss;
use crate::hierarchy::paths::path_of;
use crate::model::Key;
use crate::model::error::{Cause, Error, Result, error};
use crate::model::node::{Address, Node};
use crate::model::time::Time;
use crate::registry::volumes::{Scrub, Scrubbed};
use crate::site::online::Online;
use crate::site::pace::Pace;

const NOTE_INTERVAL: Duration = Duration::from_secs(2);
/// What an interrupted scrub has read counts for this long.
const RESUMABLE_SECONDS: i64 = 7 * 86_400;

/// `claims` are in order of index. A repair goes on where the last one was interrupted; a check reads all.
pub fn read_all(run: &Run, pv: &Online, claims: &[Claim]) -> Result<()> {
    let (site, now) = (run.call.site, Time::steady());
    let earlier = site
        .state()
        .get::<Scrub>(pv.key)?
        .filter(|it| !run.check && now < it.began.after(RESUMABLE_SECONDS));
    let mut scrub =
        earlier.as_deref().cloned().unwrap_or(Scrub { pv: pv.key, next_index: 0, began: now });
    let first = claims.partition_point(|claim| claim.index < scrub.next_index);
    if first > 0 {
        run.call.note(format!(
            "going on with an interrupted scrub, after {first} of {} segments",
            claims.len()
        ));
    }
    let (mut pace, mut noted) = (Pace::new(run.call, run.rate)?, Instant::now());
    let mut read = || -> Result<()> {
        for (done, claim) in
            claims.iter().enumerate().skip(first).filter(|(_, claim)| !claim.displaced)
        {
            scrub.next_index = claim.index;
            if !run.check && noted.elapsed() > NOTE_INTERVAL {
                site.state().put(&scrub);
                noted = Instant::now();
            }
            pace.reach("segments read", done as u64, claims.len() as u64)?;
            read_one(run, pv, claim, &mut pace)?;
        }
        Ok(())
    };
    let outcome = read();
    let mut state = site.state();
    match &outcome {
        _ if run.check => {}
        Ok(()) if state.get::<Scrub>(pv.key)?.is_none() => {}
        Ok(()) => state.delete(&scrub),
        Err(_) => state.put(&scrub),
    }
    if outcome.is_ok() && !run.check {
        state.put(&Scrubbed { pv: pv.key, time: Time::now() });
        pv.drive.note_scrub();
    }
    outcome
}

fn judge(run: &Run, node: &Node, pv: Key, pace: &mut Pace) -> Result<Verdict> {
    match verify::read_through(run.call.site, node.uid, pv, |bytes| pace.spend(bytes)) {
        Err(error) if error.cause == Cause::NotFound => Ok(Verdict::Unknown),
        Err(error) if is_the_files_fault(&error) => Ok(Verdict::Damaged(error)),
        other => other,
    }
}

/// A segment that is flagged and proves right is unflagged.
fn read_one(run: &Run, pv: &Online, claim: &Claim, pace: &mut Pace) -> Result<()> {
    let site = run.call.site;
    let Some(node) = site.state().node(claim.uid).ok().filter(|node| !node.flags.disconnected)
    else {
        return Ok(());
    };
    let has_others = node.segment().is_some_and(|it| !it.mirrors.is_empty());
    let path = || path_of(&site.state(), claim.uid);
    match judge(run, &node, pv.key, pace)? {
        Verdict::Unknown => return Ok(()),
        Verdict::Right => {}
        Verdict::ChecksumsWrong if !has_others => run.repair(
            Finding::new(
                Fault::Checksums,
                path(),
                "its block checksums are damaged, and its bytes are right",
                "made anew",
            ),
            || Handle::pin(site, claim.uid)?.mend_checksums(),
        )?,
        verdict => {
            require_present(run, pv)?;
            let flaw = if let Verdict::Damaged(error) = verdict {
                error
            } else {
                error!(BadBlock, "its block checksums are damaged")
            };
            if !(has_others
                && heal(run, &node, Address { pv: pv.key, index: claim.index }, &flaw, pace)?)
            {
                run.suspect([claim.uid]);
                return if node.flags.damaged { Ok(()) } else { mark(run, &node, Some(&flaw)) };
            }
        }
    }
    if node.flags.damaged { mark(run, &node, None) } else { Ok(()) }
}

/// Tells whether the segment is spared a flag.
fn heal(run: &Run, node: &Node, bad: Address, flaw: &Error, pace: &mut Pace) -> Result<bool> {
    let site = run.call.site;
    if !run.check {
        Handle::pin(site, node.uid)?.heal(|bytes| pace.spend(bytes))?;
    }
    if run.check || matches!(judge(run, node, bad.pv, pace)?, Verdict::Right | Verdict::Unknown) {
        let (path, pv) = {
            let state = site.state();
            (path_of(&state, node.uid), state.pv_name(bad.pv))
        };
        return run
            .report(Finding::new(
                Fault::Copy,
                path,
                format!("on PV {pv}: {flaw}"),
                "healed from another copy",
            ))
            .map(|()| true);
    }
    let is_right = |other: Address| {
        matches!(
            verify::read_through(site, node.uid, other.pv, |_| site.check_running()),
            Ok(Verdict::Right)
        )
    };
    replace_copy(run, node, bad, flaw.message.clone(), false, is_right)
}

/// Flags a segment that has been read for its `flaw`, or with none unflags it, unless it has changed.
fn mark(run: &Run, node: &Node, flaw: Option<&Error>) -> Result<()> {
    run.transact(|state| {
        if !state.node(node.uid).is_ok_and(|now| now.segment() == node.segment()) {
            return Ok(Vec::new());
        }
        let path = path_of(state, node.uid);
        Ok(vec![match flaw {
            Some(flaw) => {
                loss::flag(state, node.uid, |flags| flags.damaged = true)?;
                Finding::new(
                    Fault::Content,
                    path,
                    &flaw.message,
                    "flagged, and queued for retrieval",
                )
            }
            None => {
                loss::unflag(state, node.uid)?;
                Finding::new(
                    Fault::Reconnected,
                    path,
                    "it is flagged, and passes its checksums",
                    "unflagged",
                )
            }
        }])
    })
}
