//! Choosing the PV for a segment: the one with the most room.

use std::cmp::Reverse;
use std::sync::Arc;

use crate::disk::health::Trouble;
use crate::model::Key;
use crate::model::error::{Result, fail};
use crate::model::size::Records;
use crate::registry::volumes::Inhibit;
use crate::site::online::Online;
use crate::site::state::State;

/// The PVs of an LV that take new segments. One that keeps failing does so only if all do.
pub fn candidates(state: &State, lv: Key) -> impl Iterator<Item = &Arc<Online>> {
    let is_one_sound = state.online_of(lv).any(|pv| pv.drive.trouble().is_none());
    state.online_of(lv).filter(move |pv| {
        let is_fit = pv.drive.trouble().is_none_or(|it| it != Trouble::ReadOnly && !is_one_sound);
        is_fit && matches!(state.get::<Inhibit>(pv.key), Ok(None))
    })
}

/// The PV `wanted`, if it takes new segments and has room for `need` records.
pub fn confirm(state: &State, wanted: Key, need: Records) -> Option<Arc<Online>> {
    let pv = state.find_online(wanted)?;
    let is_fit = pv.drive.trouble().is_none()
        && !pv.drive.is_stalled()
        && matches!(state.get::<Inhibit>(wanted), Ok(None));
    (is_fit && pv.left(state.usage(wanted)) >= need).then_some(pv)
}

/// A PV with room for `need` records, other than those in `avoid`.
pub fn place(state: &State, lv: Key, need: Records, avoid: &[Key]) -> Result<Arc<Online>> {
    let left = |pv: &Online| pv.left(state.usage(pv.key));
    // PVs on one host file system have the same room; the one that holds least is taken.
    let load = |pv: &Online| state.usage(pv.key).records.0 + state.usage(pv.key).segments;
    let best = candidates(state, lv)
        .filter(|pv| !avoid.contains(&pv.key) && left(pv) >= need)
        .max_by_key(|pv| (!pv.drive.is_stalled(), left(pv), Reverse(load(pv))));
    match best {
        Some(pv) => Ok(pv.clone()),
        None if !state.is_mounted(lv)? => Err(state.not_mounted(lv)),
        None if state.online_of(lv).next().is_none() => {
            fail!(Offline, "every PV of LV {} is offline", state.lv(lv)?.name; "see `ringvol list_disks`")
        }
        None if state.online_of(lv).all(|pv| pv.drive.trouble() == Some(Trouble::ReadOnly)) => {
            fail!(Os(libc::EROFS), "every PV of LV {} is read-only", state.lv(lv)?.name; "see `ringvol list_disks`")
        }
        None => fail!(NoSpace, "no PV of LV {} has room for {need}", state.lv(lv)?.name;
            "delete something, or add a PV with `ringvol avr` and `ringvol init_vol`"),
    }
}

/// The size of these PVs together and the room on them, with each host file system counted once.
pub fn pooled<'a>(state: &State, pvs: impl Iterator<Item = &'a Arc<Online>>) -> (Records, Records) {
    let mut hosts: foldhash::HashMap<u64, (&Online, Records, Records)> = Default::default();
    for pv in pvs {
        let host = hosts.entry(pv.space.device).or_insert((pv, Records::ZERO, Records::ZERO));
        host.1 += pv.cap.unwrap_or(Records::MAX);
        host.2 += pv.left(state.usage(pv.key));
    }
    let total = hosts.values().map(|(pv, total, _)| pv.space.total().min(*total)).sum();
    (total, hosts.values().map(|(pv, _, left)| pv.space.free().min(*left)).sum())
}
