//! Choosing the PVs for a segment. `choice` has the rule.

mod choice;

use std::sync::Arc;

use self::choice::{Offer, Terms};
use crate::disk::health::Trouble;
use crate::model::error::{Error, Result, fail};
use crate::model::node::Node;
use crate::model::size::Records;
use crate::model::{Key, Uid};
use crate::registry::volumes::Inhibit;
use crate::site::online::Online;
use crate::site::state::State;

/// How many of a directory's entries are looked at to find where its files are.
const GLANCE: usize = 16;

/// What one more copy needs.
#[derive(Clone, Copy, Default)]
pub struct Wish<'a> {
    pub need: Records,
    /// The PVs of the copies that stay.
    pub beside: &'a [Key],
    pub avoid: &'a [Key],
}

/// The PVs of an LV that take new segments. One that keeps failing does so only if all do.
pub fn candidates(state: &State, lv: Key) -> impl Iterator<Item = &Arc<Online>> {
    let is_one_sound = state.online_of(lv).any(|pv| pv.drive.trouble().is_none());
    state.online_of(lv).filter(move |pv| {
        let is_fit = pv.drive.trouble().is_none_or(|it| it != Trouble::ReadOnly && !is_one_sound);
        is_fit && state.check_usable(pv).is_ok() && matches!(state.get::<Inhibit>(pv.key), Ok(None))
    })
}

/// The PV `wanted`, if it takes new segments.
pub fn confirm(state: &State, wanted: Key) -> Option<Arc<Online>> {
    let pv = state.find_online(wanted)?;
    (pv.unfitness() == 0 && matches!(state.get::<Inhibit>(wanted), Ok(None))).then_some(pv)
}

/// How many different disks take an LV's new segments.
pub fn disks(state: &State, lv: Key) -> usize {
    candidates(state, lv).map(|pv| pv.space.disk).collect::<foldhash::HashSet<u64>>().len()
}

fn place_by(
    state: &State,
    lv: Key,
    wish: Wish,
    copies: usize,
    near: &[Key],
) -> Result<Arc<Online>> {
    let offer = |pv: &Arc<Online>| {
        let usage = state.usage(pv.key);
        Offer {
            pv: pv.key,
            disk: pv.space.disk,
            is_stalled: pv.drive.is_stalled(),
            size: pv.size(),
            left: pv.left(usage),
            host_left: pv.space.free(),
            load: usage.records.0 + usage.segments,
        }
    };
    let offers: Vec<Offer> = candidates(state, lv).map(offer).collect();
    let taken: Vec<u64> =
        wish.beside.iter().filter_map(|&pv| Some(state.find_online(pv)?.space.disk)).collect();
    let barred = [wish.beside, wish.avoid].concat();
    match choice::choose(
        &offers,
        &Terms { need: wish.need, copies, barred: &barred, taken: &taken, near },
    ) {
        Some(pv) => state.online(pv),
        None => Err(refusal(state, lv, wish.need).unwrap_or_else(std::convert::identity)),
    }
}

fn refusal(state: &State, lv: Key, need: Records) -> Result<Error> {
    let name = &state.lv(lv)?.name;
    if !state.is_mounted(lv)? {
        Ok(state.not_mounted(lv))
    } else if state.online_of(lv).next().is_none() {
        fail!(Offline, "every PV of LV {name} is offline"; "see `ringvol list_disks`")
    } else if state.online_of(lv).all(|pv| pv.drive.trouble() == Some(Trouble::ReadOnly)) {
        fail!(Os(libc::EROFS), "every PV of LV {name} is read-only"; "see `ringvol list_disks`")
    } else {
        fail!(NoSpace, "no PV of LV {name} has room for {need}"; "delete something, or add a PV with `ringvol avr` and `ringvol init_vol`")
    }
}

/// A PV for a file whose directory is not known.
pub fn place(state: &State, lv: Key, need: Records, avoid: &[Key]) -> Result<Arc<Online>> {
    place_by(state, lv, Wish { need, avoid, ..Wish::default() }, 1, &[])
}

/// Where a directory's files have last gone.
fn home(state: &State, dir: Uid) -> Vec<Key> {
    state.home(dir).unwrap_or_else(|| {
        let page = state.branches(dir, 0, GLANCE).unwrap_or_default();
        let pvs = |uid| Some(state.node(uid).ok()?.segment()?.current().map(|it| it.pv).collect());
        page.into_iter().find_map(|branch| pvs(branch.uid)).unwrap_or_default()
    })
}

/// A PV for one copy of a segment, with its directory's other files if it can be.
pub fn place_for(state: &mut State, node: &Node, wish: Wish) -> Result<Arc<Online>> {
    let (copies, mut near) = (state.wanted_copies(node).count(), home(state, node.parent));
    let pv = place_by(state, node.lv, wish, copies, &near)?;
    near.retain(|it| *it != pv.key && !wish.beside.contains(it));
    let latest = wish
        .beside
        .iter()
        .copied()
        .chain([pv.key])
        .chain(near)
        .take(copies.max(wish.beside.len() + 1));
    state.set_home(node.parent, latest.collect());
    Ok(pv)
}

/// PVs for all the copies of a new segment. Fewer will do only while a PV of the LV is out of action.
pub fn place_all(
    state: &mut State,
    node: &Node,
    need: Records,
    avoid: &[Key],
) -> Result<Vec<Arc<Online>>> {
    let mut pvs: Vec<Arc<Online>> = Vec::new();
    for _ in 0..state.wanted_copies(node).count() {
        let beside: Vec<Key> = pvs.iter().map(|pv| pv.key).collect();
        match place_for(state, node, Wish { need, beside: &beside, avoid }) {
            Ok(pv) => pvs.push(pv),
            Err(_) if !pvs.is_empty() && is_degraded(state, node)? => break,
            Err(error) => return Err(error),
        }
    }
    Ok(pvs)
}

fn is_degraded(state: &State, node: &Node) -> Result<bool> {
    let is_out = |pv: Key| state.find_online(pv).is_none_or(|pv| pv.unfitness() > 0);
    Ok(candidates(state, node.lv).count() < state.wanted_copies(node).count()
        || state.pvs_of(node.lv)?.iter().any(|pv| pv.pack.is_some() && is_out(pv.key)))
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

/// What files that have so many copies can still hold on an LV.
pub fn room_for_copies(state: &State, lv: Key, copies: usize) -> Records {
    let (_, all) = pooled(state, state.online_of(lv));
    let copies = copies.min(state.online_of(lv).count()).max(1);
    let mut rooms: Vec<Records> =
        state.online_of(lv).map(|pv| pv.left(state.usage(pv.key))).collect();
    rooms.sort_unstable_by_key(|&room| std::cmp::Reverse(room));
    // A PV holds only one copy, so the roomiest ones may have more than can be used.
    let without =
        |n: usize| rooms[n..].iter().copied().sum::<Records>().min(all).0 / (copies - n) as u64;
    Records((0..copies.min(rooms.len())).map(without).min().unwrap_or(0))
}
