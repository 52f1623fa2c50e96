//! The long jobs that are running, and how far each has come.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

use parking_lot::Mutex;

#[derive(Clone)]
pub struct Job {
    /// The command's long name, and whose it is.
    pub entry: &'static str,
    pub uid: u32,
    /// What it counts. A `total` of 0 is unknown.
    pub what: String,
    pub done: u64,
    pub total: u64,
    /// When it began to count that, and where it was then.
    began: (Instant, u64),
}

impl Job {
    /// At the speed that it has had so far.
    pub fn time_left(&self) -> Option<Duration> {
        let (made, left) =
            (self.done.checked_sub(self.began.1)?, self.total.checked_sub(self.done)?);
        Duration::try_from_secs_f64(
            self.began.0.elapsed().as_secs_f64() * left as f64 / made as f64,
        )
        .ok()
    }
}

#[derive(Default)]
pub struct Work {
    next: AtomicU64,
    jobs: Mutex<BTreeMap<u64, Job>>,
}

impl Work {
    pub fn fresh_id(&self) -> u64 {
        self.next.fetch_add(1, Relaxed)
    }

    pub fn note(
        &self,
        id: u64,
        (entry, uid): (&'static str, u32),
        what: &str,
        done: u64,
        total: u64,
    ) {
        let mut jobs = self.jobs.lock();
        let earlier = jobs.get(&id).filter(|job| job.what == what && job.done <= done);
        let began = earlier.map_or((Instant::now(), done), |job| job.began);
        jobs.insert(id, Job { entry, uid, what: what.into(), done, total, began });
    }

    pub fn end(&self, id: u64) {
        self.jobs.lock().remove(&id);
    }

    pub fn jobs(&self) -> Vec<Job> {
        self.jobs.lock().values().cloned().collect()
    }
}
