//! How a long job shows its progress, keeps to a rate, and gives way to users.

use std::time::{Duration, Instant};

use super::call::Call;
use crate::model::error::{Result, fail};
use crate::model::size::Records;

/// Users count as busy for this long after they last read or wrote.
const BUSY: Duration = Duration::from_millis(100);

pub struct Pace<'a> {
    call: &'a Call<'a>,
    /// Bytes a second.
    rate: Option<u64>,
    began: Instant,
    bytes: u64,
    /// When the job last went on.
    resumed: Instant,
    progress: (&'static str, u64, u64),
}

impl<'a> Pace<'a> {
    pub fn new(call: &'a Call<'a>, rate: Option<Records>) -> Result<Self> {
        if rate.map(Records::bounded).transpose()? == Some(Records::ZERO) {
            fail!(Usage, "-rate must be at least 1");
        }
        let now = Instant::now();
        Ok(Self {
            call,
            rate: rate.map(Records::bytes),
            began: now,
            bytes: 0,
            resumed: now,
            progress: ("files", 0, 0),
        })
    }

    /// Shows how far the job has come. It fails when the job should stop.
    pub fn reach(&mut self, what: &'static str, done: u64, total: u64) -> Result<()> {
        self.progress = (what, done, total);
        self.call.progress(what, done, total)
    }

    /// Waits until `bytes` may be moved. While users are busy, the job rests as long as it has worked.
    pub fn spend(&mut self, bytes: u64) -> Result<()> {
        let (worked, (what, done, total)) = (self.resumed.elapsed(), self.progress);
        if self.call.site.users.were_active_within(BUSY) {
            std::thread::sleep(worked.min(BUSY));
        }
        self.bytes += bytes;
        let due =
            Duration::from_secs_f64(self.rate.map_or(0.0, |rate| self.bytes as f64 / rate as f64));
        self.call.progress(what, done, total)?;
        while let Some(early) = due.checked_sub(self.began.elapsed()) {
            std::thread::sleep(early.min(BUSY));
            self.call.progress(what, done, total)?;
        }
        self.resumed = Instant::now();
        Ok(())
    }
}
