//! Many small calls, made in batches while their caller goes on.
//!
//! Handing a call to a drive's worker costs more than reading a small file. So each drive gets its
//! share of a batch as one call, and works on that while the caller uses the batch before.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::drive::Drive;
use super::interface::Disk;
use crate::model::error::Result;

const BATCH_ITEMS: usize = 256;
const BATCH_BYTES: u64 = 4 << 20;
/// A drive leaves the rest of its share after this long, since the caller cannot stop meanwhile.
const SHARE_TIME: Duration = Duration::from_secs(1);

type Work<T> = Box<dyn FnOnce(&dyn Disk) -> Result<T> + Send>;
type Wait<T> = Box<dyn FnOnce() -> Result<Vec<Result<T>>>>;

/// Items, each with the outcome of its parcel. One that had none, or whose drive left it, has none.
pub type Done<I, T> = Vec<(I, Option<Result<T>>)>;

/// A call that has not been made yet.
pub struct Parcel<T> {
    drive: Arc<Drive>,
    /// How many it reads or writes.
    bytes: u64,
    work: Work<T>,
}

impl<T: Send + 'static> Parcel<T> {
    pub fn new(
        drive: &Arc<Drive>,
        bytes: u64,
        work: impl FnOnce(&dyn Disk) -> Result<T> + Send + 'static,
    ) -> Self {
        Self { drive: drive.clone(), bytes, work: Box::new(work) }
    }

    pub fn run(self) -> Result<T> {
        self.drive.call(self.work)
    }
}

/// Items come out in the order in which they went in.
pub struct Conveyor<I, T> {
    gathered: Vec<(I, Option<Parcel<T>>)>,
    bytes: u64,
    begun: Done<I, T>,
    /// For each drive, the places of its parcels in `begun`.
    waits: Vec<(Vec<usize>, Wait<T>)>,
}

impl<I, T: Send + 'static> Conveyor<I, T> {
    pub fn new() -> Self {
        Self { gathered: Vec::new(), bytes: 0, begun: Vec::new(), waits: Vec::new() }
    }

    /// Takes an item that holds about `bytes` of memory. Gives the earlier ones that are done, which
    /// mostly are none.
    pub fn push(&mut self, item: I, bytes: u64, parcel: Option<Parcel<T>>) -> Done<I, T> {
        self.bytes += bytes + parcel.as_ref().map_or(0, |parcel| parcel.bytes);
        self.gathered.push((item, parcel));
        match self.gathered.len() >= BATCH_ITEMS || self.bytes >= BATCH_BYTES {
            true => self.advance(),
            false => Vec::new(),
        }
    }

    /// Gives all that are left.
    pub fn drain(&mut self) -> Done<I, T> {
        [self.advance(), self.advance()].into_iter().flatten().collect()
    }

    /// Waits for the batch that was begun, and begins the next.
    fn advance(&mut self) -> Done<I, T> {
        let mut done = std::mem::take(&mut self.begun);
        for (places, wait) in self.waits.drain(..) {
            let outcomes =
                wait().unwrap_or_else(|error| places.iter().map(|_| Err(error.clone())).collect());
            places.into_iter().zip(outcomes).for_each(|(at, outcome)| done[at].1 = Some(outcome));
        }
        let mut shares = BTreeMap::new();
        for (at, (item, parcel)) in self.gathered.drain(..).enumerate() {
            self.begun.push((item, None));
            if let Some(Parcel { drive, work, .. }) = parcel {
                let (_, places, works) =
                    shares.entry(Arc::as_ptr(&drive)).or_insert((drive, Vec::new(), Vec::new()));
                places.push(at);
                works.push(work);
            }
        }
        self.bytes = 0;
        let begin = |(drive, places, works)| (places, begin_share(drive, works));
        self.waits.extend(shares.into_values().map(begin));
        done
    }
}

fn begin_share<T: Send + 'static>(drive: Arc<Drive>, works: Vec<Work<T>>) -> Wait<T> {
    let own = drive.clone();
    Box::new(drive.begin_call(move |disk| {
        let began = Instant::now();
        let goes_on =
            || began.elapsed() < SHARE_TIME && own.trouble().is_none() && own.dismissal().is_none();
        let run = |work: Work<T>| work(disk).inspect_err(|error| own.note(error));
        Ok(works.into_iter().take_while(|_| goes_on()).map(run).collect())
    }))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::disk::bay::{Bay, DEFAULT_DEADLINE};
    use crate::model::error::error;

    fn drives<const N: usize>(top: &tempfile::TempDir) -> [Arc<Drive>; N] {
        let bay = Bay::new(top.path().into(), DEFAULT_DEADLINE, None);
        std::array::from_fn(|_| bay.open(top.path()).unwrap())
    }

    #[test]
    fn items_keep_their_order_and_their_outcomes_and_heavy_ones_do_not_pile_up() {
        let top = tempfile::tempdir().unwrap();
        let (drives, mut conveyor, mut done) = (drives::<2>(&top), Conveyor::new(), Vec::new());
        for n in 0..1000 {
            let parcel = drives.get(n % 3).map(|drive| Parcel::new(drive, 0, move |_| Ok(n)));
            done.extend(conveyor.push(n, if n < 900 { 0 } else { BATCH_BYTES }, parcel));
            assert!(n - done.len() <= if n > 900 { 0 } else { 2 * BATCH_ITEMS });
        }
        done.extend(conveyor.drain());
        assert!(done.iter().map(|(n, _)| *n).eq(0..1000));
        let outcomes = done.into_iter().filter_map(|(n, outcome)| Some((n, outcome?.unwrap())));
        let outcomes: Vec<_> = outcomes.collect();
        assert!(!outcomes.is_empty() && outcomes.iter().all(|(n, it)| n == it && n % 3 < 2));
    }

    #[test]
    fn a_drive_that_keeps_failing_leaves_the_rest_of_its_share() {
        let top = tempfile::tempdir().unwrap();
        let ([drive], mut conveyor) = (drives(&top), Conveyor::<(), ()>::new());
        for _ in 0..100 {
            let fail = |_: &dyn Disk| Err(error!(Os(libc::EIO), "a bad sector"));
            assert!(conveyor.push((), 0, Some(Parcel::new(&drive, 0, fail))).is_empty());
        }
        let tried = conveyor.drain().iter().filter(|(_, outcome)| outcome.is_some()).count();
        assert!((1..10).contains(&tried), "{tried}");
    }
}
