//! Instants, and dates and durations as people type them.

use std::fmt;
use std::str::FromStr;
use std::sync::OnceLock;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use jiff::civil::{self, Date, Weekday};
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

static STEADY_CLOCK: OnceLock<fn() -> Time> = OnceLock::new();

impl Time {
    /// The date, for saying when something happened.
    pub fn now() -> Self {
        SystemTime::now().into()
    }

    /// The time for measuring how long something lasts. It does not jump when the date is set.
    pub fn steady() -> Self {
        STEADY_CLOCK.get().map_or_else(Self::now, |clock| clock())
    }

    /// Gives [`Self::steady`] its source. A process has one site, so the first source stays.
    pub fn set_steady_clock(clock: fn() -> Self) {
        STEADY_CLOCK.get_or_init(|| clock);
    }

    pub fn plus(self, duration: Duration) -> Self {
        SystemTime::from(self).checked_add(duration).map_or(self, Self::from)
    }

    /// The time since `earlier`; none if that is later.
    pub fn since(self, earlier: Self) -> Duration {
        SystemTime::from(self).duration_since(earlier.into()).unwrap_or_default()
    }

    pub fn after(self, seconds: i64) -> Self {
        Self { seconds: self.seconds.saturating_add(seconds), ..self }
    }

    /// In UTC, and fit to be a file's name on any system: `2026-01-31T09-30-00Z`.
    pub fn as_name(self) -> String {
        let time = Timestamp::from_second(self.seconds).unwrap_or_default();
        time.strftime("%Y-%m-%dT%H-%M-%SZ").to_string()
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
        exact(&text).or_else(|| ago(&text)).map_or_else(|| spelled(&text), Ok).map(Self::from)
    }
}

/// The forms that programs write.
fn exact(text: &str) -> Option<Timestamp> {
    match text.strip_prefix('@') {
        Some(seconds) => Timestamp::from_second(seconds.parse().ok()?).ok(),
        None => text.parse().ok().or_else(|| Some(text.parse::<ZonedDateTime>().ok()?.timestamp())),
    }
}

/// `now`, `2h`, `3 days ago`, `an hour ago`, `last week`.
fn ago(text: &str) -> Option<Timestamp> {
    let text = text.to_lowercase();
    let span = match text.split_once(' ') {
        None if text == "now" => Span::new(),
        Some(("a" | "an" | "one" | "last", unit)) => format!("1 {unit}").parse().ok()?,
        _ => text.parse::<Span>().ok()?,
    };
    Some(ZonedDateTime::now().checked_sub(span.abs()).ok()?.timestamp())
}

/// A day, a time of day and a zone, in any order. The day is today, and the zone local, if not given.
fn spelled(text: &str) -> Result<Timestamp> {
    let text = text.replace(',', " ");
    let mut words: Vec<String> = Vec::new();
    for word in text.split_whitespace().filter(|word| !["at", "on", "of", "the"].contains(word)) {
        let half = word.replace('.', "").to_lowercase();
        match words.last_mut() {
            Some(clock) if half == "am" || half == "pm" => *clock += &half,
            _ => words.push(word.into()),
        }
    }
    let zone = take(&mut words, zone).unwrap_or_else(TimeZone::system);
    let abbreviation = take(&mut words, |word| {
        let is_one = (3..=4).contains(&word.len()) && word.bytes().all(|c| c.is_ascii_uppercase());
        (is_one && word.ends_with('T') && !["SAT", "OCT", "SEPT", "LAST"].contains(&word))
            .then(|| word.to_owned())
    });
    let today = Timestamp::now().to_zoned_datetime(zone.clone()).date();
    let time = match take(&mut words, clock) {
        Some(clock) if words.is_empty() => today.to_datetime(clock),
        Some(clock) => day(words, today)?.to_datetime(clock),
        None => match words.join(" ").parse() {
            Ok(time) => time,
            Err(_) => day(words, today)?.at(0, 0, 0, 0),
        },
    };
    let time = zone.to_timestamp(time).map_err(|cause| error!(Usage, "{cause}"))?;
    match abbreviation {
        // Several zones share most abbreviations, so only the local one is taken.
        Some(given) if given != time.to_zoned_datetime(zone).strftime("%Z").to_string() => {
            fail!(Usage, "{given} is not the local zone then; write one as +01:00 or Europe/Paris")
        }
        _ => Ok(time),
    }
}

/// Removes the first word that `read` can read.
fn take<T>(words: &mut Vec<String>, read: impl Fn(&str) -> Option<T>) -> Option<T> {
    let (at, value) = words.iter().enumerate().find_map(|(at, word)| Some((at, read(word)?)))?;
    words.remove(at);
    Some(value)
}

fn zone(word: &str) -> Option<TimeZone> {
    if ["utc", "gmt", "z"].contains(&word.to_lowercase().as_str()) {
        Some(TimeZone::UTC)
    } else if word.starts_with(['+', '-']) {
        let digits = word.replace(':', "");
        Some(TimeZone::fixed(strtime::parse("%z", format!("{digits:0<5}")).ok()?.offset()?))
    } else {
        word.contains('/').then(|| TimeZone::get(word).ok())?
    }
}

fn clock(word: &str) -> Option<civil::Time> {
    let word = word.to_lowercase().replace("noon", "12:00").replace("midnight", "0:00");
    let formats = ["%H:%M", "%H:%M:%S%.f", "%I%p", "%I:%M%p", "%I:%M:%S%p"];
    formats.iter().find_map(|format| strtime::parse(format, &word).ok()?.to_time().ok())
}

fn weekday(word: &str) -> Option<Weekday> {
    ["%A", "%a"]
        .iter()
        .find_map(|format| strtime::parse(format, word).ok().and_then(|parsed| parsed.weekday()))
}

fn day(mut words: Vec<String>, today: Date) -> Result<Date> {
    let named = take(&mut words, weekday);
    let plain = |word: &String| {
        let word = word.trim_end_matches('.').to_lowercase();
        let ordinal = ["st", "nd", "rd", "th"].iter().find_map(|end| word.strip_suffix(end));
        match ordinal.filter(|number| number.parse::<u8>().is_ok()) {
            Some(number) => number.to_owned(),
            None if word == "sept" => "sep".into(),
            None => word,
        }
    };
    let text = words.iter().map(plain).collect::<Vec<_>>().join(" ");
    let date = match (text.as_str(), named) {
        ("today", _) => Some(today),
        ("yesterday", _) => today.yesterday().ok(),
        ("tomorrow", _) => today.tomorrow().ok(),
        ("" | "last", Some(weekday)) => today.nth_weekday(-1, weekday).ok(),
        _ => Some(calendar(&text)?),
    };
    date.filter(|date| named.is_none_or(|named| named == date.weekday()))
        .ok_or_else(|| error!(Usage, "that date falls on another day of the week"))
}

fn calendar(text: &str) -> Result<Date> {
    let year_first = ["%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d"];
    let worded = ["%d %B %Y", "%d %b %Y", "%d-%b-%Y", "%B %d %Y", "%b %d %Y"];
    let year_last = ["%d/%m/%Y", "%d.%m.%Y", "%d-%m-%Y", "%m/%d/%Y", "%m-%d-%Y"];
    let formats = year_first.iter().chain(&worded).chain(&year_last);
    let fitting: Vec<_> = formats.filter_map(|format| strtime::parse(format, text).ok()).collect();
    let dates = fitting.iter().filter_map(|fields| fields.to_date().ok());
    let (mut whole, short): (Vec<Date>, _) = dates.partition(|date| date.year() >= 1000);
    whole.dedup();
    match whole[..] {
        [date] => Ok(date),
        [_, ..] => fail!(Usage, "the day and month are ambiguous; write YYYY-MM-DD"),
        [] if !short.is_empty() => fail!(Usage, "the year needs four digits; write YYYY-MM-DD"),
        [] if !fitting.is_empty() => fail!(Usage, "that month has no such day"),
        [] => fail!(Usage, "write a time as 2026-03-01, \"2026-03-01 14:30\" or \"2h ago\""),
    }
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
