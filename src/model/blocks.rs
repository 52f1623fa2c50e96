//! A set of a file's blocks.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::size::Records;

/// Its runs are in order, apart and not empty.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Blocks(Vec<Range<u64>>);

impl From<Range<u64>> for Blocks {
    fn from(run: Range<u64>) -> Self {
        Self(Vec::from_iter((!run.is_empty()).then_some(run)))
    }
}

impl Blocks {
    pub fn runs(&self) -> &[Range<u64>] {
        &self.0
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn records(&self) -> Records {
        Records(self.0.iter().map(|run| run.end - run.start).sum())
    }

    /// The runs that end at or before `block`, and the others.
    pub fn split_at(&self, block: u64) -> (&[Range<u64>], &[Range<u64>]) {
        self.0.split_at(self.0.partition_point(|run| run.end <= block))
    }

    pub fn union(&self, other: &Self) -> Self {
        let mut runs = [self.runs(), other.runs()].concat();
        runs.sort_by_key(|run| run.start);
        runs.dedup_by(|next, run| {
            let touches = next.start <= run.end;
            if touches {
                run.end = run.end.max(next.end);
            }
            touches
        });
        Self(runs)
    }

    pub fn without(&self, other: &Self) -> Self {
        let mut left = Vec::new();
        for run in &self.0 {
            let mut start = run.start;
            for cut in other.split_at(run.start).1.iter().take_while(|cut| cut.start < run.end) {
                left.push(start..cut.start);
                start = cut.end;
            }
            left.push(start..run.end);
        }
        left.retain(|run| !run.is_empty());
        Self(left)
    }

    pub fn below(&self, end: u64) -> Self {
        self.without(&(end..u64::MAX).into())
    }

    pub fn is_well_formed(&self) -> bool {
        self.0.iter().all(|run| !run.is_empty())
            && self.0.windows(2).all(|pair| pair[0].end < pair[1].start)
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    fn members(blocks: &Blocks) -> BTreeSet<u64> {
        assert!(blocks.is_well_formed(), "{blocks:?}");
        blocks.runs().iter().cloned().flatten().collect()
    }

    #[test]
    fn it_behaves_as_a_set() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut any = || {
            let starts: Vec<u64> = (0..random.usize(..6)).map(|_| random.u64(..60)).collect();
            let runs = starts.into_iter().map(|start| start..start + random.u64(..9));
            runs.fold(Blocks::default(), |all, run| all.union(&run.into()))
        };
        for _ in 0..2000 {
            let (one, other) = (any(), any());
            assert_eq!(members(&one.union(&other)), &members(&one) | &members(&other));
            assert_eq!(members(&one.without(&other)), &members(&one) - &members(&other));
            assert_eq!(one.below(30).records().0, members(&one).range(..30).count() as u64);
        }
    }
}
