//! Instants, and dates and durations as people type them.

use std::fmt;
use std::str::FromStr;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use jiff::civil::{Date, DateTime};
use jiff::fmt::strtime;
use jiff::tz::TimeZone;
use jiff::{Span, Timestamp, ZonedDateTime};
use serde::{Deserialize, Serialize};

use super::error::{Error, Result, error, fail};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Time {
    pub seconds: i64,
    pub nanos: u32,
}

impl Time {
    pub fn now() -> Self {
        SystemTime::now().into()
    }

    pub fn after(self, seconds: i64) -> Self {
        Self { seconds: self.seconds.saturating_add(seconds), ..self }
    }

    /// Milliseconds since `earlier`; none if the clock has gone back.
    pub fn millis_since(self, earlier: Self) -> u128 {
        let millis = |t: Self| i128::from(t.seconds) * 1000 + i128::from(t.nanos / 1_000_000);
        (millis(self) - millis(earlier)).max(0) as u128
    }
}

impl From<SystemTime> for Time {
    fn from(time: SystemTime) -> Self {
        let nanos = match time.duration_since(UNIX_EPOCH) {
            Ok(after) => after.as_nanos() as i128,
            Err(before) => -(before.duration().as_nanos() as i128),
        };
        let billion = 1_000_000_000;
        Self { seconds: nanos.div_euclid(billion) as i64, nanos: nanos.rem_euclid(billion) as u32 }
    }
}

impl From<Timestamp> for Time {
    fn from(time: Timestamp) -> Self {
        SystemTime::try_from(time).unwrap_or(UNIX_EPOCH).into()
    }
}

impl From<Time> for SystemTime {
    fn from(time: Time) -> Self {
        let whole = Duration::from_secs(time.seconds.unsigned_abs());
        let base = match time.seconds {
            0.. => UNIX_EPOCH.checked_add(whole),
            _ => UNIX_EPOCH.checked_sub(whole),
        };
        let exact = base.and_then(|base| base.checked_add(Duration::from_nanos(time.nanos.into())));
        exact.unwrap_or(UNIX_EPOCH)
    }
}

/// RFC 3339 in UTC, to the second.
impl fmt::Display for Time {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match Timestamp::from_second(self.seconds) {
            Ok(time) => write!(f, "{time}"),
            Err(_) => write!(f, "@{}", self.seconds),
        }
    }
}

impl FromStr for Time {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let text = text.split_whitespace().collect::<Vec<_>>().join(" ");
        if let Some(time) = relative(&text).or_else(|| absolute(&text)) {
            return Ok(time.into());
        }
        let day_first = calendar(&text, &["%d/%m/%Y", "%d.%m.%Y", "%d-%m-%Y"]);
        let month_first = calendar(&text, &["%m/%d/%Y", "%m-%d-%Y"]);
        match (day_first, month_first) {
            (Some(a), Some(b)) if a != b => {
                fail!(Usage, "the day and month are ambiguous; write YYYY-MM-DD")
            }
            (Some(time), _) | (_, Some(time)) => Ok(time.into()),
            _ => fail!(Usage, "write a time as 2026-03-01, \"2026-03-01 14:30\" or \"2h ago\""),
        }
    }
}

fn relative(text: &str) -> Option<Timestamp> {
    let now = ZonedDateTime::now();
    let time = match text.to_lowercase().as_str() {
        "now" => now,
        "today" => now.start_of_day().ok()?,
        "yesterday" => now.yesterday().ok()?.start_of_day().ok()?,
        "tomorrow" => now.tomorrow().ok()?.start_of_day().ok()?,
        other => now.checked_sub(other.parse::<Span>().ok()?.abs()).ok()?,
    };
    Some(time.timestamp())
}

fn absolute(text: &str) -> Option<Timestamp> {
    if let Some(seconds) = text.strip_prefix('@') {
        return seconds.parse().ok().and_then(|seconds| Timestamp::from_second(seconds).ok());
    }
    let dates = ["%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d", "%d %B %Y", "%d %b %Y", "%d-%b-%Y"];
    let spelled = ["%B %d %Y", "%b %d %Y"];
    (text.replace(" UTC", "Z").parse().ok())
        .or_else(|| local(text.parse().ok()?))
        .or_else(|| calendar(text, &dates))
        .or_else(|| calendar(&text.replace(',', ""), &spelled))
        .or_else(|| {
            local(ZonedDateTime::now().date().to_datetime(text.parse().ok()?))
                .filter(|_| text.contains(':'))
        })
}

fn calendar(text: &str, dates: &[&str]) -> Option<Timestamp> {
    let clocks = ["", " %H:%M", " %H:%M:%S", " %I:%M %p", " %I:%M:%S %p", " %I%p"];
    let mut formats = dates.iter().flat_map(|date| clocks.map(|clock| format!("{date}{clock}")));
    let time = formats.find_map(|format| strtime::parse(format, text).ok()?.to_datetime().ok())?;
    // A two-digit year would be read as the first century.
    local(time).filter(|_| time.date() >= Date::constant(1000, 1, 1))
}

fn local(time: DateTime) -> Option<Timestamp> {
    TimeZone::system().to_timestamp(time).ok()
}

/// Reads `90` (seconds), `1.5` or `2m 30s`.
pub fn parse_duration(text: &str) -> Result<Duration> {
    let text = text.trim();
    let plain = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    let spelled = || {
        let days = jiff::SpanRelativeTo::days_are_24_hours();
        Duration::try_from(text.parse::<Span>().ok()?.to_duration(days).ok()?).ok()
    };
    plain.or_else(spelled).ok_or_else(|| error!(Usage, "write a duration as 90, 30s, 5m or 2h"))
}
