//! The time-record product: records held, multiplied by how long they were held.
//!
//! Meters go by [`Time::steady`], so setting the date changes none.

use serde::{Deserialize, Serialize};

use super::size::{RECORD, Records};
use super::time::Time;

/// Records multiplied by milliseconds.
pub type Product = u128;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Meter {
    level: Records,
    since: Time,
    product: Product,
}

impl Meter {
    pub fn new(level: Records) -> Self {
        Self { level, since: Time::steady(), product: 0 }
    }

    pub fn level(&self) -> Records {
        self.level
    }

    pub fn product(&self, now: Time) -> Product {
        let running = u128::from(self.level.0).saturating_mul(now.millis_since(self.since));
        self.product.saturating_add(running)
    }

    pub fn set(&mut self, level: Records) {
        self.set_at(level, Time::steady());
    }

    fn set_at(&mut self, level: Records, now: Time) {
        *self = Self { level, since: now, product: self.product(now) };
    }

    /// Takes over the history of a meter that is going away.
    pub fn absorb(&mut self, other: &Self) {
        self.product = self.product.saturating_add(other.product(Time::steady()));
    }
}

pub fn gib_days(product: Product) -> f64 {
    product as f64 * RECORD as f64 / f64::from(1 << 30) / 86_400_000.0
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use fastrand::Rng;

    use super::*;

    #[test]
    fn the_product_is_the_sum_of_each_level_by_the_time_that_it_lasted() {
        for seed in 0..200 {
            let mut rng = Rng::with_seed(seed);
            let (mut meter, mut now, mut expected) = (Meter::default(), Time::default(), 0);
            for _ in 0..50 {
                let (level, millis) = (rng.u64(..1 << 40), rng.u64(..1 << 32));
                meter.set_at(Records(level), now);
                now = now.plus(Duration::from_millis(millis));
                expected += u128::from(level) * u128::from(millis);
                assert_eq!(meter.product(now), expected, "seed {seed}");
            }
        }
    }

    #[test]
    fn setting_the_same_level_however_often_loses_no_time() {
        let (mut rng, mut now) = (Rng::with_seed(1), Time::default());
        let untouched = Meter { level: Records(7), ..Meter::default() };
        let mut busy = untouched;
        for _ in 0..10_000 {
            now = now.plus(Duration::from_nanos(rng.u64(..900_000)));
            busy.set_at(Records(7), now);
        }
        assert_eq!(busy.product(now), untouched.product(now));
    }

    #[test]
    fn a_product_neither_shrinks_nor_overflows() {
        let meter = Meter { level: Records::MAX, since: Time::default(), product: u128::MAX - 1 };
        assert_eq!(meter.product(Time::default().after(-5)), u128::MAX - 1);
        assert_eq!(meter.product(Time::default().after(i64::MAX)), u128::MAX);
    }

    #[test]
    fn a_meter_that_is_absorbed_leaves_its_history() {
        let mut meter = Meter { product: 5, ..Meter::default() };
        meter.absorb(&Meter { product: 7, ..Meter::default() });
        assert_eq!(meter.product(Time::default()), 12);
    }

    #[test]
    fn a_gib_for_a_day_is_one_gib_day() {
        let meter = Meter { level: Records::for_length(1 << 30), ..Meter::default() };
        assert_eq!(gib_days(meter.product(Time::default().after(86_400))), 1.0);
    }
}
