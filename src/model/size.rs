//! Records of 4096 bytes, and sizes as people type them.

use std::fmt;
use std::ops::{Add, AddAssign, Sub, SubAssign};
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::error::{Error, Result, fail};

pub const RECORD: u64 = 4096;

/// The names of each power of 1024.
const PREFIXES: [&[&str]; 6] = [
    &["k", "ki", "kilo", "kibi"],
    &["m", "mi", "meg", "mega", "mebi"],
    &["g", "gi", "gig", "giga", "gibi"],
    &["t", "ti", "tera", "tebi"],
    &["p", "pi", "peta", "pebi"],
    &["e", "ei", "exa", "exbi"],
];

/// A number of records. Arithmetic stops at the ends of the range.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Records(pub u64);

impl Records {
    pub const ZERO: Self = Self(0);
    /// 4 EiB: the largest size that can be typed.
    pub const MAX: Self = Self(1 << 50);

    /// What a segment of this length is charged.
    pub fn for_length(bytes: u64) -> Self {
        Self(bytes.div_ceil(RECORD))
    }

    pub fn bytes(self) -> u64 {
        self.0.saturating_mul(RECORD)
    }

    /// Refuses a count that [`FromStr`] would not have produced.
    pub fn bounded(self) -> Result<Self> {
        if self > Self::MAX {
            fail!(Usage, "the size is above the limit of 4 EiB");
        }
        Ok(self)
    }
}

impl Add for Records {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self(self.0.saturating_add(other.0).min(i64::MAX as u64))
    }
}

impl Sub for Records {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        Self(self.0.saturating_sub(other.0))
    }
}

impl AddAssign for Records {
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl SubAssign for Records {
    fn sub_assign(&mut self, other: Self) {
        *self = *self - other;
    }
}

impl std::iter::Sum for Records {
    fn sum<I: Iterator<Item = Self>>(counts: I) -> Self {
        counts.fold(Self::ZERO, Add::add)
    }
}

impl fmt::Display for Records {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} ({})", super::text::count(self.0, "record"), human_bytes(self.bytes()))
    }
}

impl FromStr for Records {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let text = text.trim();
        let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
        let (digits, scale) = decimal(number.trim())?;
        let unit = unit.to_ascii_lowercase();
        let singular = unit.strip_suffix('s').filter(|rest| rest.len() > 1).unwrap_or(&unit);
        let prefix = ["byte", "ib", "b"].iter().find_map(|end| singular.strip_suffix(end));
        let prefix = prefix.unwrap_or(singular);
        let bytes_each: u128 = match singular {
            "" | "r" | "rec" | "record" if scale == 1 => RECORD.into(),
            "" | "r" | "rec" | "record" => {
                fail!(Usage, "records are whole; give a unit, as in 1.5G")
            }
            "b" | "byte" => 1,
            _ => match PREFIXES.iter().position(|names| names.contains(&prefix)) {
                Some(power) => 1 << (10 * (power + 1)),
                None => fail!(Usage, "{unit:?} is not a unit; use K, M, G, T or P, or none"),
            },
        };
        let records = digits.saturating_mul(bytes_each).div_ceil(scale * u128::from(RECORD));
        Self(u64::try_from(records).unwrap_or(u64::MAX)).bounded()
    }
}

/// Reads `1,000` or `1.5` as digits and the power of ten that divides them.
fn decimal(number: &str) -> Result<(u128, u128)> {
    let (whole, fraction) = number.split_once('.').unwrap_or((number, ""));
    let groups: Vec<&str> = whole.split([',', '_', '\'', ' ', '\u{a0}', '\u{202f}']).collect();
    // Nobody groups thousands as 0,500 or 1024,500: that comma is a decimal one.
    let leads_thousands = (1..=3).contains(&groups[0].len()) && !groups[0].starts_with('0');
    if groups[1..].iter().any(|group| group.len() != 3 || !leads_thousands) {
        fail!(Usage, "{number:?} is ambiguous; write fractions with a point, as in 1.5G");
    }
    let digits = groups.concat() + fraction;
    if digits.is_empty() || !digits.bytes().all(|c| c.is_ascii_digit()) {
        fail!(Usage, "a size is records (500) or has a unit (10G, 1.5TiB)");
    }
    match digits.parse() {
        Ok(value) if digits.len() <= 24 => Ok((value, 10u128.pow(fraction.len() as u32))),
        _ => fail!(Usage, "the size has too many digits; the limit is 4 EiB"),
    }
}

/// `N`, `+N` or `-N`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Change {
    To(Records),
    More(Records),
    Less(Records),
}

impl Change {
    pub fn apply(self, old: Records) -> Result<Records> {
        match self {
            Self::To(new) => new,
            Self::More(step) => old + step,
            Self::Less(step) => old - step,
        }
        .bounded()
    }
}

impl FromStr for Change {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let text = text.trim();
        Ok(match (text.strip_prefix('+'), text.strip_prefix(['-', '\u{2212}'])) {
            (Some(step), _) => Self::More(step.parse()?),
            (_, Some(step)) => Self::Less(step.parse()?),
            _ => Self::To(text.parse()?),
        })
    }
}

pub fn human_bytes(bytes: u64) -> String {
    let power = bytes.max(1).ilog2() / 10;
    let unit = ["B", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB"][power as usize];
    let value = format!("{:.1}", bytes as f64 / (1u64 << (10 * power)) as f64);
    format!("{} {unit}", value.trim_end_matches(".0"))
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::*;

    fn size(text: &str) -> Option<u64> {
        text.parse().ok().map(|Records(records)| records)
    }

    /// As often small as large.
    fn random_number(rng: &mut Rng) -> u64 {
        rng.u64(..) >> rng.u32(..64)
    }

    #[test]
    fn sizes_are_read_as_people_write_them() {
        for (text, records) in [
            ("500", 500),
            ("1,000", 1000),
            ("1b", 1),
            ("4097 bytes", 2),
            ("1.5MiB", 384),
            ("2 gigabytes", 1 << 19),
            ("4E", 1 << 50),
        ] {
            assert_eq!(size(text), Some(records), "{text}");
        }
        for text in ["", "G", "1.5", "1,5G", "0,500G", "-1", "5 furlongs", "4.1E", "1e3"] {
            assert_eq!(size(text), None, "{text}");
        }
    }

    #[test]
    fn a_size_with_a_unit_is_its_bytes_rounded_up_or_is_refused_as_too_large() {
        let mut rng = Rng::with_seed(1);
        for _ in 0..10_000 {
            let (number, power) = (random_number(&mut rng), rng.usize(..7));
            let text = format!("{number}{}", ["B", "K", "M", "G", "T", "P", "E"][power]);
            let records = (u128::from(number) << (10 * power)).div_ceil(RECORD.into());
            let expected = (records <= Records::MAX.0.into()).then_some(records as u64);
            assert_eq!(size(&text), expected, "{text}");
        }
    }

    #[test]
    fn a_length_is_charged_the_fewest_records_that_hold_it() {
        let mut rng = Rng::with_seed(2);
        for _ in 0..10_000 {
            let length = random_number(&mut rng);
            let charged = Records::for_length(length).bytes();
            assert!(charged >= length && charged - length < RECORD, "{length}");
        }
    }

    #[test]
    fn a_change_stops_at_zero_and_is_refused_above_the_limit() {
        let mut rng = Rng::with_seed(3);
        for _ in 0..10_000 {
            let [old, step] = [(); 2].map(|()| random_number(&mut rng).min(Records::MAX.0));
            let apply = |sign: &str| {
                let change: Change = format!("{sign}{step}").parse().unwrap();
                change.apply(Records(old)).ok().map(|new| new.0)
            };
            assert_eq!(apply(""), Some(step));
            assert_eq!(apply("-"), Some(old.saturating_sub(step)));
            assert_eq!(apply("+"), Some(old + step).filter(|&sum| sum <= Records::MAX.0));
        }
    }

    #[test]
    fn sizes_are_shown_in_the_largest_unit_that_fits() {
        let shown = [0, 1023, 1024, 1536 << 10, u64::MAX].map(human_bytes);
        assert_eq!(shown, ["0 B", "1023 B", "1 KiB", "1.5 MiB", "16 EiB"]);
        assert_eq!(Records(1).to_string(), "1 record (4 KiB)");
    }
}
