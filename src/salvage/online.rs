//! Salvage and retry: what happens when a check fails in normal operation.

use super::{directory, objects};
use crate::hierarchy::paths::path_of;
use crate::model::Uid;
use crate::model::error::{Cause, Error, Result, fail};
use crate::model::time::Time;
use crate::registry::log::Severity;
use crate::site::Site;

/// A directory that needs more salvages than this within the period is left to the operator.
const MAX_SALVAGES: usize = 4;
const PERIOD_SECONDS: i64 = 600;

/// Runs `work`. If it meets a damaged object, that one directory is salvaged and it runs again,
/// unless it has gone too far for that.
pub fn retrying<T>(
    site: &Site,
    can_repeat: impl Fn() -> bool,
    mut work: impl FnMut() -> Result<T>,
) -> Result<T> {
    for _ in 0..MAX_SALVAGES {
        match work() {
            Err(error @ Error { cause: Cause::Damaged(uid), .. }) => {
                match (salvage(site, uid).unwrap_or(false), can_repeat()) {
                    (true, true) => {}
                    // Another salvager may have been quicker.
                    (false, true) => return work(),
                    (true, false) => {
                        fail!(Refused, "a damaged directory was met on the way, and has been salvaged"; "run the command again")
                    }
                    (false, false) => return Err(error),
                }
            }
            // SQLite calls a database corrupt when its disk gives a read error.
            Err(error) if error.cause == Cause::Corrupt => {
                return site.state().check_root().and(Err(error));
            }
            other => return other,
        }
    }
    work()
}

/// Tells whether anything was mended.
fn salvage(site: &Site, uid: Uid) -> Result<bool> {
    let is_sound = site.state().find_node(uid).is_ok();
    let evidence = (!is_sound).then(|| objects::gather(site, uid)).transpose()?;
    let dir = evidence.as_ref().and_then(|evidence| evidence.parents().next()).unwrap_or(uid);
    let now = Time::now();
    let mut recent = site
        .state()
        .node(dir)
        .ok()
        .and_then(|dir| Some(dir.directory()?.salvages.clone()))
        .unwrap_or_default();
    recent.retain(|time| (now.after(-PERIOD_SECONDS)..=now).contains(time));
    if recent.len() > MAX_SALVAGES {
        return Ok(false);
    }
    let mut findings = Vec::new();
    if recent.len() < MAX_SALVAGES {
        findings.extend(
            evidence
                .map(|evidence| objects::mend_node(site, &mut site.state(), uid, &evidence))
                .transpose()?
                .into_iter()
                .flatten(),
        );
        let mut after = 0;
        while after < u64::MAX {
            let page = site.state().branches(dir, after, 1024)?;
            for branch in page
                .iter()
                .filter(|branch| !matches!(site.state().find_node(branch.uid), Ok(Some(_))))
            {
                let evidence = objects::gather(site, branch.uid)?;
                findings.extend(objects::mend_node(
                    site,
                    &mut site.state(),
                    branch.uid,
                    &evidence,
                )?);
            }
            after = page.last().map_or(u64::MAX, |last| last.link.slot);
        }
        findings.extend(directory::rebuild(&mut site.state(), dir, &[])?);
    }
    let mut state = site.state();
    findings.iter().for_each(|finding| finding.log(&mut state));
    if recent.len() == MAX_SALVAGES {
        let text = format!(
            "{} keeps needing salvage, and is no longer salvaged online; run salvage",
            path_of(&state, dir)
        );
        state.report(Severity::Notice, text);
    }
    recent.push(now);
    state.update(dir, |node| node.directory_mut().map(|dir| dir.salvages = recent))?;
    // Counts may be off until a full salvage.
    state.counters_mut().salvage_due |= !findings.is_empty();
    Ok(!findings.is_empty())
}
