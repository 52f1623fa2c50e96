//! Putting a PV into service, and letting it go.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use super::label::pack;
use super::{drives, import, keeper, witness, witnesses};
use crate::disk::drive::Drive;
use crate::disk::label::{self, Label};
use crate::files::recovery;
use crate::model::error::{Error, Result};
use crate::registry::volumes::{Away, Pv};
use crate::site::Site;
use crate::site::call::Call;
use crate::site::online::Online;
use crate::site::space::Space;
use crate::store::journal::Room;
use crate::store::tables::Task;

/// Hears what a verified drive has to tell. `thorough` also asks whether it is ahead of the site.
pub fn hear(call: &Call, pv: &Pv, drive: &Arc<Drive>, thorough: bool) -> Result<()> {
    match pack(pv)?.foreign {
        Some(_) => import::take_in(call, &[(pv.clone(), drive)]),
        None => witness::hear(call, pv, drive, thorough),
    }
}

/// Puts a verified drive into service.
pub fn put_in_service(call: &Call, pv: &Pv, drive: Arc<Drive>, thorough: bool) -> Result<()> {
    put_all_in_service(call, vec![(pv.clone(), drive)], thorough)
        .pop()
        .map_or(Ok(()), |(_, error)| Err(error))
}

/// The same for several of one LV. Gives those that fail.
pub fn put_all_in_service(
    call: &Call,
    found: Vec<(Pv, Arc<Drive>)>,
    thorough: bool,
) -> Vec<(Pv, Error)> {
    let (site, mut failed, mut admitted) = (call.site, Vec::new(), Vec::new());
    for (pv, drive) in
        found.into_iter().filter(|(pv, _)| site.state().find_online(pv.key).is_none())
    {
        match admit(call, &pv, drive, thorough) {
            Ok(online) => admitted.push((pv, online)),
            Err(error) => failed.push((pv, error)),
        }
    }
    let Some(lv) = admitted.first().map(|(pv, _)| pv.lv) else { return failed };
    let online: Vec<Arc<Online>> = admitted.iter().map(|(_, online)| online.clone()).collect();
    let recovered = recovery::recover(site, lv, &online)
        .and_then(|()| witnesses::appoint(&mut site.state(), lv));
    site.state().retry_mending(lv);
    for (pv, online) in admitted {
        if let Err(error) = recovered.clone().and_then(|()| online.check_in_service()) {
            site.state().lose(&online, &error);
            failed.push((pv, error));
        }
    }
    failed
}

fn admit(call: &Call, pv: &Pv, drive: Arc<Drive>, thorough: bool) -> Result<Arc<Online>> {
    let site = call.site;
    hear(call, pv, &drive, thorough)?;
    let _ = drive.close_to_others();
    upgrade_label(site, pv, &drive)?;
    let capacity = drive.capacity()?;

    let state = site.state();
    let pv = state.pv(pv.key)?;
    let sibling = state.all_online().into_iter().find(|other| other.space.is_shared_by(&capacity));
    let space =
        sibling.map_or_else(|| Arc::new(Space::new(&capacity)), |other| other.space.clone());
    let online = Arc::new(Online::new(&pv, pack(&pv)?, drive, space, site.stopping.clone()));
    drop(state);

    recovery::doom_garbage(site, &online)?;
    let mut state = site.state();
    drives::note_known(&mut state, &pv, &online.drive)?;
    state.put_online(online.clone());
    online.upgrade_due.store(state.has_chore(pv.key, Task::Upgrade, 0)?, Relaxed);
    if thorough || !state.durable_chores(pv.key, Task::Remove, 1)?.is_empty() {
        online.wake();
    }
    if let Some(away) = state.get::<Away>(pv.key)? {
        state.delete(&*away);
    }
    Ok(online)
}

/// Gives a drive of format 1 the present one, before anything is written that only this knows.
/// Its files need no rewriting, and get their checksums later.
fn upgrade_label(site: &Site, pv: &Pv, drive: &Drive) -> Result<()> {
    let Some(old) = drive.label().ok().filter(|found| found.format < label::FORMAT) else {
        return Ok(());
    };
    site.change_with(Room::Reserve, |state| {
        state.set_chore(pv.key, Task::Upgrade, 0, true);
        Ok(())
    })?;
    match drive.write_label(&Label { format: label::FORMAT, ..old }) {
        // Its files can still be read and deleted, and its keeper tries again.
        Err(error) if error.is_lack_of_room() => Ok(()),
        other => other,
    }
}

/// Brings PVs up to date and lets their drives go.
pub fn release(site: &Site, pvs: Vec<Arc<Online>>) {
    // A drive that fails here has been logged, and its chores wait for its return.
    pvs.iter().for_each(|pv| drop(keeper::finish(site, pv)));
    for pv in pvs {
        let keeper = pv.keeper.lock();
        site.state().take_offline(&pv);
        drop(keeper);
        pv.drive.await_release();
    }
}
