//! Each person's share of the log. Nothing goes unlogged, so whoever overdraws it is made to wait.

use std::time::{Duration, Instant};

use foldhash::HashMap;

use crate::registry::log::MAX_TEXT;

const BYTES_PER_SECOND: usize = 1024;
/// What may be logged at once, after a rest.
const BURST: usize = 16 << 20;
/// What an entry takes beside its text.
const OVERHEAD: usize = 128;

fn time_to_earn(bytes: usize) -> Duration {
    Duration::from_secs_f64(bytes as f64 / BYTES_PER_SECOND as f64)
}

/// For each person, when their share is whole again.
#[derive(Default)]
pub struct LogShares(HashMap<String, Instant>);

impl LogShares {
    pub fn spend(&mut self, person: &str, text_length: usize) {
        let now = Instant::now();
        let whole = self.0.entry(person.into()).or_insert(now);
        *whole = now.max(*whole) + time_to_earn(text_length.min(MAX_TEXT) + OVERHEAD);
    }

    /// How long it is until they are no longer overdrawn.
    pub fn wait(&self, person: &str) -> Duration {
        let owed = self.0.get(person).map(|whole| whole.saturating_duration_since(Instant::now()));
        owed.unwrap_or_default().saturating_sub(time_to_earn(BURST))
    }
}
