//! `balance_lv`, and giving up on disks that stay away.

use std::sync::Arc;

use super::mending::{self, Batch};
use super::{keeper, sweep, witnesses};
use crate::files::connect::confirm_present;
use crate::files::handle::Handle;
use crate::files::relocate::Purpose;
use crate::hierarchy::paths::path_of;
use crate::hierarchy::placement;
use crate::model::Key;
use crate::model::error::{Result, fail};
use crate::model::size::Records;
use crate::model::text::count;
use crate::model::time::Time;
use crate::registry::log::Severity;
use crate::registry::volumes::{Away, Lv};
use crate::site::Site;
use crate::site::call::Call;
use crate::site::config::Config;
use crate::site::gates::{Initializer, Pass};
use crate::site::online::Online;
use crate::site::pace::Pace;
use crate::site::state::State;

/// A PV within this many hundredths of its size from its share is even enough.
const TOLERANCE: u64 = 2;

fn give_up(state: &mut State, pv: Key) -> Result<()> {
    let (pv, away) = (state.pv(pv)?, state.get::<Away>(pv)?);
    if !away.as_ref().is_some_and(|away| away.is_given_up) {
        state.put(&Away {
            pv: pv.key,
            since: away.map_or(Time::steady(), |it| it.since),
            is_given_up: true,
        });
        state.report(
            Severity::Notice,
            format!(
                "PV {} is away, so the copies that it holds are made again on the others",
                pv.name
            ),
        );
        state.request_mending(pv.lv, 0);
    }
    witnesses::appoint(state, pv.lv)
}

/// Notes since when each PV that has dropped out is away, and gives up on those that stay so.
pub fn review_absences(site: &Site) -> Result<()> {
    let outages = site.state().outages();
    if outages.is_empty() {
        return Ok(());
    }
    let (patience, now) = (Config::read(&site.dir)?.remake_after_seconds(), Time::steady());
    let mut state = site.state();
    for key in outages {
        let Some(pv) = state.pv(key).ok().filter(|pv| pv.pack.is_some()) else { continue };
        match state.get::<Away>(key)? {
            _ if !state.is_mounted(pv.lv)? || state.online_of(pv.lv).next().is_none() => {}
            None => state.put(&Away { pv: key, since: now, is_given_up: false }),
            Some(away) if !away.is_given_up && now >= away.since.after(patience) => {
                give_up(&mut state, key)?
            }
            Some(_) => {}
        }
    }
    Ok(())
}

/// For each PV that takes new segments, by how much it holds more than its share of them all.
fn excesses(state: &State, lv: Key) -> Vec<(Arc<Online>, i128)> {
    let used = |pv: &Online| i128::from(state.usage(pv.key).records.0);
    let size = |pv: &Online| used(pv) + i128::from(pv.left(state.usage(pv.key)).0);
    let pvs: Vec<&Arc<Online>> = placement::candidates(state, lv).collect();
    let (all_used, all_size) =
        pvs.iter().fold((0, 0), |sum, pv| (sum.0 + used(pv), sum.1 + size(pv)));
    pvs.into_iter()
        .map(|pv| (pv.clone(), used(pv) - all_used * size(pv) / all_size.max(1)))
        .collect()
}

/// Moves copies off the PVs that hold more than their share, a directory at a time. Tells how many.
fn even_out(site: &Arc<Site>, lv: Key, pace: &mut Pace) -> Result<u64> {
    let (mut batch, mut excesses) = (Batch::new(site), excesses(&site.state(), lv));
    excesses.sort_by_key(|(_, excess)| -excess);
    for at in 0..excesses.len() {
        let (source, total) = excesses[at].clone();
        let held = site.state().usage(source.key).records;
        if total <= i128::from(held.0 * TOLERANCE / 100) {
            break;
        }
        let pv = site.state().pv(source.key)?;
        for uid in sweep::segments_on(site, &pv)? {
            pace.reach("records", (total - excesses[at].1).max(0) as u64, total as u64)?;
            let Ok(handle) = Handle::pin(site, uid) else { continue };
            let node = handle.node()?;
            let records = i128::from(node.records().0);
            let is_full = |&(_, excess): &(Arc<Online>, i128)| excess + records / 2 >= 0;
            if node.records() == Records::ZERO
                || excesses[at].1 < (records + 1) / 2
                || excesses.iter().all(is_full)
            {
                continue;
            }
            let avoid: Vec<Key> =
                excesses.iter().filter(|it| is_full(it)).map(|(pv, _)| pv.key).collect();
            // A file that fits nowhere else stays where it is.
            match batch.add(
                handle,
                Purpose { leaving: Some(source.key), avoid: &avoid, need: None },
                pace,
            ) {
                Ok(Some(to)) => {
                    excesses[at].1 -= records;
                    excesses
                        .iter_mut()
                        .filter(|(pv, _)| pv.key == to)
                        .for_each(|it| it.1 += records);
                }
                other => batch.tolerate(uid, other.map(drop))?,
            }
        }
        batch.install()?;
    }
    Ok(batch.installed)
}

pub fn balance(_: &Pass<Initializer>, call: &Call, lv: &Lv, rate: Option<Records>) -> Result<()> {
    let (site, mut pace) = (call.site, Pace::new(call, rate)?);
    let online: Vec<Arc<Online>> = site.state().online_of(lv.key).cloned().collect();
    if online.iter().filter(|pv| confirm_present(site, pv)).count() == 0 {
        return Err(site.state().not_mounted(lv.key));
    }
    site.change(|state| {
        for pv in state.pvs_of(lv.key)?.iter().filter(|pv| pv.pack.is_some()) {
            if state.find_online(pv.key).is_none() {
                give_up(state, pv.key)?;
            }
        }
        state.request_mending(lv.key, 0);
        Ok(())
    })?;
    site.look_at_space();
    let outcome = mending::mend(site, lv.key, &mut pace)?;
    let moved = {
        let _alone = site.mending.of(lv.key);
        even_out(site, lv.key, &mut pace)?
    };
    online.iter().for_each(|pv| drop(keeper::finish(site, pv)));
    call.change(|_| {
        Ok(format!(
            "LV {}: made or renewed {}, and moved {moved}",
            lv.name,
            count(outcome.copied, "copy")
        ))
    })?;
    let Some((uid, why)) = outcome.short.first() else { return Ok(()) };
    let why = why.as_ref().map_or("a disk is away".into(), |error| error.message.clone());
    fail!(DamageFound, "{} short of copies, such as {}: {why}", count(outcome.short.len() as u64, "file"), path_of(&site.state(), *uid);
        "bring the disk back with `ringvol add_vol`, or add one with `ringvol avr` and `ringvol init_vol`, and run this again")
}
