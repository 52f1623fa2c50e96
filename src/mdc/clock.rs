//! The site's steady clock, which bills and sign-ons go by. Setting the date does not move it.
//!
//! It starts at the date, and from then on advances with the machine's uptime. A reading is kept
//! in the site's directory, so that the next run goes on from it. Only the time for which the
//! machine was down has to be taken from the date.

use std::fs::File;
use std::io::{self, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;
use std::sync::OnceLock;
use std::time::Duration;

use parking_lot::Mutex;
use serde::{Deserialize, Serialize};

use crate::model::time::Time;
use crate::os::raw;

const FILE: &str = "clock.json";
const DRAFT: &str = "clock.json.new";
const BOOT_ID: &str = "/proc/sys/kernel/random/boot_id";
/// A reading is stored when the last is this old and the site is in use, or the date has been set by this much.
const RESOLUTION: Duration = Duration::from_secs(60);

/// This run's first reading.
static ORIGIN: OnceLock<Reading> = OnceLock::new();
static STORED: Mutex<Option<Reading>> = Mutex::new(None);

/// What the clocks showed at one moment.
#[derive(Clone, Serialize, Deserialize)]
struct Reading {
    /// Changes when the machine starts.
    boot: String,
    uptime: Duration,
    date: Time,
    steady: Time,
}

impl Reading {
    /// The machine's clocks now, as for a site that has no earlier reading.
    fn fresh() -> Self {
        let (boot, date) = (std::fs::read_to_string(BOOT_ID).unwrap_or_default(), Time::now());
        Self { boot: boot.trim().into(), uptime: raw::uptime(), date, steady: date }
    }

    /// How long it is from this reading to a later one, if both are of one boot.
    fn uptime_until(&self, later: &Self) -> Option<Duration> {
        let is_same_boot = !self.boot.is_empty() && self.boot == later.boot;
        later.uptime.checked_sub(self.uptime).filter(|_| is_same_boot)
    }

    /// `later`, with the steady time that follows from this reading.
    fn carried_to(&self, later: Self) -> Self {
        let elapsed = self.uptime_until(&later).unwrap_or_else(|| {
            // Either clock may have been behind, so the later one counts: doubt bills less.
            let by_date = later.date.since(self.date.max(self.steady));
            by_date.max(later.uptime)
        });
        Self { steady: self.steady.plus(elapsed), ..later }
    }

    /// Whether a run that went on from this reading would do as well as from `later`.
    fn serves_for(&self, later: &Self, is_in_use: bool) -> bool {
        self.uptime_until(later).is_some_and(|elapsed| {
            let expected = self.date.plus(elapsed);
            let set_by = later.date.since(expected).max(expected.since(later.date));
            set_by < RESOLUTION && (elapsed < RESOLUTION || !is_in_use)
        })
    }

    fn load(dir: &Path) -> Option<Self> {
        serde_json::from_slice(&std::fs::read(dir.join(FILE)).ok()?).ok()
    }

    fn store(&self, dir: &Path) -> io::Result<()> {
        let draft = dir.join(DRAFT);
        let mut file =
            File::options().write(true).create(true).truncate(true).mode(0o600).open(&draft)?;
        file.write_all(&serde_json::to_vec(self)?)?;
        file.sync_data()?;
        std::fs::rename(draft, dir.join(FILE))
    }
}

fn now() -> Time {
    match ORIGIN.get() {
        Some(origin) => origin.steady.plus(raw::uptime().saturating_sub(origin.uptime)),
        None => Time::now(),
    }
}

/// Starts [`Time::steady`] from the site's last reading, and on later calls keeps that up to date.
pub fn keep(dir: &Path, is_in_use: bool) {
    let origin = ORIGIN.get_or_init(|| {
        let last = Reading::load(dir);
        STORED.lock().clone_from(&last);
        last.map_or_else(Reading::fresh, |last| last.carried_to(Reading::fresh()))
    });
    Time::set_steady_clock(now);
    // Whoever holds it is storing a reading, and nobody need wait for that.
    let Some(mut stored) = STORED.try_lock() else { return };
    let reading =
        Reading { uptime: raw::uptime(), date: Time::now(), steady: now(), ..origin.clone() };
    if stored.as_ref().is_some_and(|stored| stored.serves_for(&reading, is_in_use)) {
        return;
    }
    // On a full disk the last reading stays, and is as good until the machine restarts.
    if let Err(error) = reading.store(dir) {
        tracing::debug!("{FILE} cannot be written: {error}");
    }
    *stored = Some(reading);
}

#[cfg(test)]
mod tests {
    use super::*;

    const DAY: i64 = 86_400;

    fn reading(boot: &str, uptime: u64, date: i64, steady: i64) -> Reading {
        let [date, steady] = [date, steady].map(|seconds| Time::default().after(seconds));
        Reading { boot: boot.into(), uptime: Duration::from_secs(uptime), date, steady }
    }

    fn elapsed(last: &Reading, boot: &str, uptime: u64, date: i64) -> i64 {
        last.carried_to(reading(boot, uptime, date, date)).steady.seconds - last.steady.seconds
    }

    #[test]
    fn within_one_boot_only_uptime_counts() {
        let last = reading("a", 100, 50 * DAY, 50 * DAY);
        for date in [0, 50 * DAY, 900 * DAY] {
            assert_eq!(elapsed(&last, "a", 107, date), 7);
        }
    }

    #[test]
    fn across_a_restart_the_date_counts_but_never_for_less_than_the_uptime() {
        let last = reading("a", 100, 50 * DAY, 50 * DAY);
        assert_eq!(elapsed(&last, "b", 500, 52 * DAY), 2 * DAY);
        assert_eq!(elapsed(&last, "b", 500, 0), 500);
    }

    #[test]
    fn a_jump_before_a_restart_is_not_counted_after_it() {
        let set_forward = reading("a", 100, 80 * DAY, 50 * DAY);
        assert_eq!(elapsed(&set_forward, "b", 5, 81 * DAY), DAY);
        let set_back_for_a_while = reading("a", 100, 0, 50 * DAY);
        assert_eq!(elapsed(&set_back_for_a_while, "b", 5, 51 * DAY), DAY);
    }

    #[test]
    fn a_reading_is_stored_again_after_a_minute_a_jump_or_a_restart() {
        let last = reading("a", 100, DAY, DAY);
        assert!(last.serves_for(&reading("a", 110, DAY + 10, DAY + 10), true));
        assert!(
            last.serves_for(&reading("a", 700, DAY + 600, DAY), false),
            "an idle site writes nothing"
        );
        for (boot, uptime, date) in [("a", 160, DAY + 60), ("a", 101, 0), ("b", 101, DAY + 1)] {
            assert!(!last.serves_for(&reading(boot, uptime, date, DAY), true));
        }
    }
}
