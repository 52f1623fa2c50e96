//! A few ranges of blocks. When there would be too many, the closest two become one.

use std::ops::Range;

pub const MAX_RANGES: usize = 4;
/// The end of a range that covers a change of length, and all that may follow it.
pub const OPEN_END: u64 = u64::MAX;

/// In order, and apart.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Ranges(Vec<Range<u64>>);

impl Ranges {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn is_full(&self) -> bool {
        self.0.len() == MAX_RANGES
    }

    pub fn iter(&self) -> impl Iterator<Item = Range<u64>> {
        self.0.iter().cloned()
    }

    pub fn covers(&self, blocks: &Range<u64>) -> bool {
        self.0.iter().any(|range| range.start <= blocks.start && blocks.end <= range.end)
    }

    pub fn add(&mut self, blocks: Range<u64>) {
        if blocks.is_empty() {
            return;
        }
        self.0.push(blocks);
        self.0.sort_by_key(|range| range.start);
        loop {
            let gaps = self.0.windows(2).map(|pair| pair[1].start.saturating_sub(pair[0].end));
            match gaps.enumerate().min_by_key(|&(_, gap)| gap) {
                Some((at, gap)) if gap == 0 || self.0.len() > MAX_RANGES => {
                    let next = self.0.remove(at + 1);
                    self.0[at].end = self.0[at].end.max(next.end);
                }
                _ => return,
            }
        }
    }

    pub fn union(&self, other: &Self) -> Self {
        let mut both = self.clone();
        other.iter().for_each(|range| both.add(range));
        both
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn whatever_was_added_stays_covered() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..500 {
            let (mut ranges, mut added) = (Ranges::default(), Vec::new());
            for _ in 0..12 {
                let start = random.u64(..200);
                added.push(start..start + random.u64(1..40));
                ranges.add(added[added.len() - 1].clone());
                assert!(added.iter().all(|range| ranges.covers(range)), "{ranges:?} {added:?}");
                assert!(ranges.0.len() <= MAX_RANGES);
                assert!(ranges.0.windows(2).all(|pair| pair[0].end < pair[1].start));
            }
        }
    }

    #[test]
    fn a_few_ranges_are_kept_exactly() {
        let mut ranges = Ranges::default();
        [9..10, 1..2, 2..4].into_iter().for_each(|range| ranges.add(range));
        assert_eq!(ranges.0, [1..4, 9..10]);
    }
}
