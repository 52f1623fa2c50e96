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

#[derive(Clone, Copy)]
struct Offer {
    pv: Key,
    is_stalled: bool,
    left: Records,
    load: u64,
}

/// PVs on one host file system have the same room, and then the one that holds least is taken.
fn choose(offers: impl Iterator<Item = Offer>, need: Records) -> Option<Key> {
    let fitting = offers.filter(|offer| offer.left >= need);
    fitting.max_by_key(|it| (!it.is_stalled, it.left, Reverse(it.load))).map(|offer| offer.pv)
}

/// A PV with room for `need` records, other than those in `avoid`.
pub fn place(state: &State, lv: Key, need: Records, avoid: &[Key]) -> Result<Arc<Online>> {
    let offer = |pv: &Arc<Online>| {
        let usage = state.usage(pv.key);
        Offer {
            pv: pv.key,
            is_stalled: pv.drive.is_stalled(),
            left: pv.left(usage),
            load: usage.records.0 + usage.segments,
        }
    };
    match choose(candidates(state, lv).filter(|pv| !avoid.contains(&pv.key)).map(offer), need) {
        Some(pv) => state.online(pv),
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

/// The size of these PVs together and the room on them, with each of the host's pools counted once.
pub fn pooled<'a>(state: &State, pvs: impl Iterator<Item = &'a Arc<Online>>) -> (Records, Records) {
    // For each pool: what the host gives, and what the PVs' own caps allow.
    let mut pools: foldhash::HashMap<u64, [(Records, Records); 2]> = Default::default();
    for pv in pvs {
        let [total, left] = pools.entry(pv.space.pool).or_default();
        *total = (total.0.max(pv.space.total()), total.1 + pv.cap.unwrap_or(Records::MAX));
        *left = (left.0.max(pv.space.free()), left.1 + pv.left(state.usage(pv.key)));
    }
    let sum = |at: usize| pools.values().map(|pool| pool[at].0.min(pool[at].1)).sum();
    (sum(0), sum(1))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn offers(rooms: [u64; 3]) -> [Offer; 3] {
        [0, 1, 2].map(|pv| Offer {
            pv,
            is_stalled: false,
            left: Records(rooms[pv as usize]),
            load: 0,
        })
    }

    #[test]
    fn unequal_disks_are_all_filled_before_one_file_is_refused() {
        let (mut offers, mut random) = (offers([100, 250, 1000]), fastrand::Rng::with_seed(1));
        loop {
            let need = Records(random.u64(1..10));
            let Some(pv) = choose(offers.into_iter(), need) else { break };
            offers[pv as usize].left -= need;
        }
        assert!(offers.iter().all(|offer| offer.left < Records(10)));
    }

    #[test]
    fn a_stalled_disk_is_taken_only_if_no_other_has_room() {
        let mut offers = offers([5, 5, 1000]);
        (offers[0].load, offers[2].is_stalled) = (1, true);
        assert_eq!(
            [5, 6].map(|need| choose(offers.into_iter(), Records(need))),
            [Some(1), Some(2)]
        );
    }
}
