//! Salvaging what snapshots hold.

use super::census::Census;
use super::findings::{Fault, Finding, Run};
use super::tree::Scope;
use crate::files::past::PastFile;
use crate::files::purge;
use crate::hierarchy::loss;
use crate::hierarchy::paths::path_of;
use crate::model::error::{Cause, Result};
use crate::model::{ROOT_UID, Uid};
use crate::registry::volumes::Pv;
use crate::store::pasts;
use crate::store::rows::{NodeRow, Stamped};

pub fn mend_tables(run: &Run, census: &Census, scope: Scope) -> Result<()> {
    if !census.has_misplaced_pasts || scope != Scope::Subtree(ROOT_UID) {
        return Ok(());
    }
    let finding =
        Finding::new(Fault::Pasts, "/", "the index of what snapshots hold is wrong", "made anew");
    run.repair(finding, || run.call.site.bulk(|db, _| pasts::rebuild(db)))
}

/// A crash leaves such pasts, of a snapshot that it cut short. They are no damage.
pub fn free_unseen(run: &Run, census: &Census, scope: Scope) -> Result<()> {
    let site = run.call.site;
    if run.check || scope != Scope::Subtree(ROOT_UID) {
        return Ok(());
    }
    // A drive that has not been heard may know of their snapshot.
    let is_sure = |lv| site.state().awaits_witness(lv).is_ok_and(|awaits| !awaits);
    let carriers = census.unseen.iter().filter(|(_, lv)| is_sure(*lv)).map(|(uid, _)| *uid);
    if let Err(error) = purge::free(site, carriers.collect()) {
        run.call.warn(format!("what deleted snapshots held cannot all be freed yet: {error}"));
    }
    Ok(())
}

/// Flags the pasts on these PVs whose blocks do not add up to the files that they were.
pub fn prove(run: &Run, pvs: &[Pv]) -> Result<()> {
    let (site, mut carriers) = (run.call.site, Vec::<Uid>::new());
    site.commit()?;
    NodeRow::each(
        &site.snapshot()?,
        "WHERE uid IN (SELECT uid FROM past WHERE payer != 0)",
        [],
        |row| {
            carriers.extend(pvs.iter().any(|pv| pv.key == row.pv).then_some(row.uid));
            Ok(())
        },
    )?;
    for (done, &uid) in carriers.iter().enumerate() {
        run.call.progress("versions", done as u64, carriers.len() as u64)?;
        let Some(flaw) =
            PastFile::new(site, uid, None).prove().err().filter(|it| it.cause == Cause::BadBlock)
        else {
            continue;
        };
        run.transact(|state| {
            let Some(node) = state.find_node(uid)?.filter(|node| !node.flags.damaged) else {
                return Ok(Vec::new());
            };
            if !node
                .past
                .as_ref()
                .map_or(Ok(false), |past| state.is_seen_from(past.master, past))?
            {
                return Ok(Vec::new());
            }
            loss::flag(state, uid, |flags| flags.damaged = true)?;
            Ok(vec![Finding::new(Fault::Content, path_of(state, uid), flaw.message, "flagged")])
        })?;
    }
    Ok(())
}
