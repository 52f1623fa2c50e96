//! The salvagers. They run in service: a snapshot is searched for suspects, and each suspect is
//! looked at again under the lock before anything is done to it.
//!
//! Any input gives a valid output, a valid input is left unchanged, no repair widens access, and
//! what cannot be placed is set aside.
#![forbid(unsafe_code)]

pub mod census;
pub mod directory;
pub mod findings;
pub mod footprints;
pub mod garbage;
pub mod labels;
pub mod locator;
pub mod lost_found;
pub mod objects;
pub mod online;
pub mod orphans;
mod pasts;
pub mod rebuild;
pub mod rescue;
mod scrub;
pub mod segments;
pub mod tree;
pub mod volume;

use std::sync::Arc;

use self::findings::{Fault, Finding, Run};
use crate::mdc::check;
use crate::model::ROOT_UID;
use crate::model::error::Result;
use crate::registry::volumes::Pv;
use crate::site::call::Call;
use crate::site::online::Online;
use crate::store::tables::Task;

/// All of it: the hierarchy, the volumes, the connections, quota and the accounts.
pub fn everything(run: &Run, volumes: bool, read: bool) -> Result<()> {
    let site = run.call.site;
    if !rebuild::if_lost(run)? {
        return Ok(());
    }
    let before = run.found.get();
    objects::mend_records(run)?;
    if run.check && run.found.get() > before {
        // The later steps need the records that were left unmended.
        return Ok(());
    }
    let pvs: Vec<Pv> = if volumes { site.state().all()? } else { Vec::new() };
    volume::salvage(run, &pvs, read, tree::Scope::Subtree(ROOT_UID))?;
    let lvs = site.state().lvs()?;
    let lacking = check::unregistered(site)?;
    for lv in lvs {
        let finding = |wrong| Finding::new(Fault::Accounts, &lv.name, wrong, "mended");
        run.transact(|state| {
            Ok(check::mend(state, &lv, &lacking)?.into_iter().map(finding).collect())
        })?;
    }
    if !run.check {
        let mut state = site.state();
        state.counters_mut().recount_due = false;
        if volumes {
            // A PV that is away asks again when it returns.
            let is_owed =
                |pv: &Arc<Online>| state.has_chore(pv.key, Task::Unsalvaged, 0).unwrap_or(true);
            state.counters_mut().salvage_due = state.all_online().iter().any(is_owed);
        }
    }
    site.commit()
}

/// Squares the hierarchy after a witness was merged, and with `after_crash` also salvages a site
/// that was not stopped cleanly.
pub fn if_due(call: &Call, after_crash: bool) -> Result<()> {
    let due = || {
        let counters = call.site.state().counters().clone();
        let volumes = after_crash && counters.salvage_due;
        (!counters.lost && (volumes || counters.recount_due)).then_some(volumes)
    };
    if due().is_none() {
        return Ok(());
    }
    let own = Call::own(call.site, "salvage");
    let run = Run::own(&own);
    // The salvager that this one waited for may have done the work.
    due().map_or(Ok(()), |volumes| everything(&run, volumes, false))
}
