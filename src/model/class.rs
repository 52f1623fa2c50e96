//! Access classes: 8 levels and 18 categories, ordered by dominance.

use std::collections::HashSet;

use serde::{Deserialize, Serialize};

use super::error::{Result, fail};

const LEVELS: usize = 8;
const CATEGORIES: usize = 18;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct AccessClass {
    level: u8,
    categories: u32,
}

impl AccessClass {
    pub const LOW: Self = Self { level: 0, categories: 0 };
    pub const HIGH: Self = Self { level: LEVELS as u8 - 1, categories: (1 << CATEGORIES) - 1 };

    pub fn dominates(self, other: Self) -> bool {
        self.level >= other.level && other.categories & !self.categories == 0
    }

    /// The lowest class that dominates both.
    pub fn join(self, other: Self) -> Self {
        Self { level: self.level.max(other.level), categories: self.categories | other.categories }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct ClassRange {
    pub low: AccessClass,
    pub high: AccessClass,
}

impl ClassRange {
    pub const ALL: Self = Self { low: AccessClass::LOW, high: AccessClass::HIGH };

    pub fn contains(self, class: AccessClass) -> bool {
        class.dominates(self.low) && self.high.dominates(class)
    }
}

/// The site's names, from `l0` and `c1` up. The numbered forms always work too.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct AuthNames {
    pub levels: Vec<String>,
    pub categories: Vec<String>,
}

impl AuthNames {
    pub fn validate(&self) -> Result<()> {
        if self.levels.len() > LEVELS || self.categories.len() > CATEGORIES {
            fail!(Usage, "there are {LEVELS} levels and {CATEGORIES} categories");
        }
        let mut seen = HashSet::new();
        for name in self.levels.iter().chain(&self.categories).filter(|name| !name.is_empty()) {
            if name.len() > 32 || !name.chars().all(|c| c.is_alphanumeric() || "_-".contains(c)) {
                fail!(Usage, "{name:?}: a name has up to 32 letters, digits, _ and -");
            }
            if Self::default().class(name).is_ok() || !seen.insert(name.to_ascii_lowercase()) {
                fail!(Usage, "the name {name} is taken");
            }
        }
        Ok(())
    }

    /// Each level and category, as its numbered form and the site's name for it.
    pub fn listing(&self) -> Vec<(String, String)> {
        let levels = (0..LEVELS).map(|n| (format!("l{n}"), self.level(n)));
        levels.chain((0..CATEGORIES).map(|n| (format!("c{}", n + 1), self.category(n)))).collect()
    }

    fn level(&self, n: usize) -> String {
        self.levels.get(n).filter(|name| !name.is_empty()).cloned().unwrap_or(format!("l{n}"))
    }

    fn category(&self, n: usize) -> String {
        let name = self.categories.get(n).filter(|name| !name.is_empty());
        name.cloned().unwrap_or(format!("c{}", n + 1))
    }

    pub fn class(&self, text: &str) -> Result<AccessClass> {
        match text.trim().to_ascii_lowercase().as_str() {
            "system_low" => return Ok(AccessClass::LOW),
            "system_high" => return Ok(AccessClass::HIGH),
            _ => {}
        }
        let listing = self.listing();
        let (mut level, mut categories) = (None, 0);
        for word in text.split(',').map(str::trim) {
            let is_word = |(plain, own): &(String, String)| {
                word.eq_ignore_ascii_case(plain) || word.eq_ignore_ascii_case(own)
            };
            match listing.iter().position(is_word) {
                Some(n) if n >= LEVELS => categories |= 1 << (n - LEVELS),
                Some(n) if level.is_none() => level = Some(n as u8),
                Some(_) => fail!(Usage, "the access class {text:?} has two levels"),
                None => fail!(Usage, "{word:?} is not a level or a category";
                    "use l0 to l7 and c1 to c18, or the names that `ringvol print_auth_names` lists"),
            }
        }
        Ok(AccessClass { level: level.unwrap_or(0), categories })
    }

    pub fn range(&self, text: &str) -> Result<ClassRange> {
        let (low, high) = text.split_once(':').unwrap_or((text, text));
        let range = ClassRange { low: self.class(low)?, high: self.class(high)? };
        if !range.high.dominates(range.low) {
            fail!(Usage, "in the range {text:?} the high class does not dominate the low one");
        }
        Ok(range)
    }

    pub fn show(&self, class: AccessClass) -> String {
        match class {
            AccessClass::LOW => "system_low".into(),
            AccessClass::HIGH => "system_high".into(),
            _ => {
                let held = (0..CATEGORIES).filter(|n| class.categories >> n & 1 == 1);
                let mut words = vec![self.level(class.level.into())];
                words.extend(held.map(|n| self.category(n)));
                words.join(",")
            }
        }
    }

    pub fn show_range(&self, range: ClassRange) -> String {
        format!("{}:{}", self.show(range.low), self.show(range.high))
    }
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::*;

    /// Few categories, the last among them, so that many pairs are comparable.
    fn random_class(rng: &mut Rng) -> AccessClass {
        AccessClass { level: rng.u8(..LEVELS as u8), categories: rng.u32(..) & (3 | 1 << 17) }
    }

    fn names() -> AuthNames {
        let owned = |names: &[&str]| names.iter().map(ToString::to_string).collect();
        AuthNames { levels: owned(&["open", "", "Secret"]), categories: owned(&["physics"]) }
    }

    #[test]
    fn dominance_is_a_partial_order_and_join_is_the_least_upper_bound() {
        let mut rng = Rng::with_seed(1);
        for _ in 0..20_000 {
            let [a, b, c] = [(); 3].map(|()| random_class(&mut rng));
            assert!(AccessClass::HIGH.dominates(a) && a.dominates(AccessClass::LOW));
            assert_eq!(a.dominates(b) && b.dominates(a), a == b, "{a:?} {b:?}");
            assert!(!(a.dominates(b) && b.dominates(c)) || a.dominates(c), "{a:?} {b:?} {c:?}");
            assert_eq!(
                c.dominates(a.join(b)),
                c.dominates(a) && c.dominates(b),
                "{a:?} {b:?} {c:?}"
            );
        }
    }

    #[test]
    fn classes_and_ranges_read_back_by_the_sites_names_and_by_number() {
        let (mut rng, names) = (Rng::with_seed(2), names());
        for _ in 0..500 {
            let low = random_class(&mut rng);
            let range = ClassRange { low, high: low.join(random_class(&mut rng)) };
            assert_eq!(names.range(&names.show_range(range)).unwrap(), range);
            assert_eq!(names.class(&AuthNames::default().show(low)).unwrap(), low);
        }
    }

    #[test]
    fn a_range_holds_only_what_lies_between_its_ends() {
        let names = names();
        let range = names.range("l1,c1:l3,physics,c2").unwrap();
        for (text, is_in) in [
            ("l1,c1", true),
            ("secret,c1,c2", true),
            ("l2", false),
            ("l4,c1", false),
            ("l2,c1,c3", false),
        ] {
            assert_eq!(range.contains(names.class(text).unwrap()), is_in, "{text}");
        }
        for text in ["l3:l1", "c1:c2", "l1,l2", "l8", "c19", ""] {
            assert!(names.range(text).is_err(), "{text}");
        }
    }

    #[test]
    fn no_name_can_mean_two_things() {
        assert!(names().validate().is_ok());
        for taken in ["l3", "C2", "system_high", "OPEN", "a,b"] {
            let mut names = names();
            names.categories.push(taken.into());
            assert!(names.validate().is_err(), "{taken}");
        }
    }
}
