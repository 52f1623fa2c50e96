//! The rule for choosing a PV. In order of weight:
//!
//! 1. Copies go on different disks, unless there are fewer disks than copies.
//! 2. A disk with so much room that every later file needs a copy there gets this one's too.
//! 3. A directory's files stay together.
//! 4. The PV that is emptiest for its size is taken, and among equals the one that holds least.

use std::cmp::Reverse;

use foldhash::HashMap;

use crate::model::Key;
use crate::model::size::Records;

#[derive(Clone, Copy, Default)]
pub struct Offer {
    pub pv: Key,
    pub disk: u64,
    pub is_stalled: bool,
    pub size: Records,
    pub left: Records,
    /// The room on its host file system, which other PVs may share.
    pub host_left: Records,
    pub load: u64,
}

#[derive(Default)]
pub struct Terms<'a> {
    pub need: Records,
    pub copies: usize,
    pub barred: &'a [Key],
    /// The disks that have the other copies.
    pub taken: &'a [u64],
    pub near: &'a [Key],
}

/// The least room among the disks that must have a copy of every later file, if all room is to be used.
fn least_needed(mut rooms: Vec<Records>, copies: usize) -> Records {
    rooms.sort_unstable();
    let (mut total, mut least) = (rooms.iter().map(|room| room.0).sum::<u64>(), Records::MAX);
    for (room, copies_left) in rooms.into_iter().rev().zip((1..=copies as u64).rev()) {
        if room.0 * copies_left < total {
            break;
        }
        (total, least) = (total - room.0, room);
    }
    least
}

pub fn choose(offers: &[Offer], terms: &Terms) -> Option<Key> {
    let disks = || offers.iter().map(|it| it.disk).collect::<foldhash::HashSet<u64>>().len();
    let by_disk = terms.copies > 1 && disks() >= terms.copies;
    let unit = |it: &Offer| if by_disk { it.disk } else { it.pv };
    let mut rooms: HashMap<u64, Records> = HashMap::default();
    for offer in offers.iter().filter(|_| terms.copies > 1) {
        let room = rooms.entry(unit(offer)).or_default();
        *room = (*room + offer.left).min(offer.host_left.max(*room));
    }
    let least_needed = least_needed(rooms.values().copied().collect(), terms.copies);
    let is_needed = |it: &Offer| rooms.get(&unit(it)).is_some_and(|&room| room >= least_needed);
    let is_apart = |it: &Offer| !terms.taken.contains(&it.disk);
    let emptiness = |it: &Offer| (u128::from(it.left.0) << 32) / u128::from(it.size.0.max(1));
    let fits = |it: &&Offer| {
        it.left >= terms.need && !terms.barred.contains(&it.pv) && (is_apart(it) || !by_disk)
    };
    let merit = |it: &&Offer| {
        let is_near = terms.near.contains(&it.pv) && it.left > Records::ZERO;
        (!it.is_stalled, is_apart(it), is_needed(it), is_near, emptiness(it), Reverse(it.load))
    };
    offers.iter().filter(fits).max_by_key(merit).map(|offer| offer.pv)
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::*;

    fn disks(sizes: &[u64]) -> Vec<Offer> {
        let disk = |(pv, &size): (u64, &u64)| {
            let size = Records(size);
            Offer { pv, disk: pv, size, left: size, host_left: size, ..Offer::default() }
        };
        (0..).zip(sizes).map(disk).collect()
    }

    /// Places a file of one record, and gives its PVs.
    fn store(offers: &mut [Offer], copies: usize, near: &[Key]) -> Option<Vec<Key>> {
        let mut pvs = Vec::new();
        for _ in 0..copies {
            let terms = Terms { need: Records(1), copies, barred: &pvs, taken: &pvs, near };
            pvs.push(choose(offers, &terms)?);
        }
        pvs.iter().for_each(|&pv| offers[pv as usize].left.0 -= 1);
        Some(pvs)
    }

    #[test]
    fn copies_use_all_the_room_that_the_sizes_allow_however_large_the_directories() {
        let mut random = Rng::with_seed(1);
        for _ in 0..200 {
            let mut sizes: Vec<u64> =
                (0..random.usize(3..7)).map(|_| random.u64(10..300)).collect();
            sizes.sort_by_key(|&size| Reverse(size));
            let (copies, per_directory) = (random.usize(1..=3), random.u64(1..400));
            let most = (0..copies)
                .map(|n| sizes[n..].iter().sum::<u64>() / (copies - n) as u64)
                .min()
                .unwrap();
            let (mut offers, mut near, mut stored) = (disks(&sizes), Vec::new(), 0);
            while let Some(pvs) = store(&mut offers, copies, &near) {
                stored += 1;
                near = if stored % per_directory == 0 { Vec::new() } else { pvs };
            }
            assert!(stored + 1 >= most, "{stored} of {most} on {sizes:?} with {copies}");
        }
    }

    #[test]
    fn a_directory_stays_together_and_directories_fill_unequal_disks_evenly() {
        let mut offers = disks(&[1000, 4000]);
        for _ in 0..250 {
            let home = store(&mut offers, 1, &[]).unwrap();
            (0..9).for_each(|_| assert_eq!(store(&mut offers, 1, &home).unwrap(), home));
        }
        assert!(offers[0].left.0.abs_diff(500) <= 10);
    }

    #[test]
    fn two_pvs_on_one_disk_get_two_copies_only_if_there_is_no_other_disk() {
        let mut offers = disks(&[100, 100, 0]);
        offers[1].disk = 0;
        let terms = Terms { need: Records(1), copies: 2, barred: &[0], taken: &[0], near: &[1] };
        assert_eq!(choose(&offers, &terms), None);
        assert_eq!(choose(&offers[..2], &terms), Some(1));
    }

    #[test]
    fn a_stalled_disk_is_taken_only_if_no_other_has_room() {
        let mut offers = disks(&[5, 1000]);
        offers[1].is_stalled = true;
        let chosen = |need| {
            choose(
                &offers,
                &Terms { need: Records(need), copies: 1, near: &[1], ..Terms::default() },
            )
        };
        assert_eq!([5, 6].map(chosen), [Some(0), Some(1)]);
    }
}
