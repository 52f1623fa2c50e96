//! The time-record product: records held, multiplied by how long they were held.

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
        Self { level, since: Time::now(), product: 0 }
    }

    pub fn level(&self) -> Records {
        self.level
    }

    pub fn product(&self, now: Time) -> Product {
        let running = u128::from(self.level.0).saturating_mul(now.millis_since(self.since));
        self.product.saturating_add(running)
    }

    pub fn set(&mut self, level: Records) {
        let now = Time::now();
        *self = Self { level, since: now, product: self.product(now) };
    }

    /// Takes over the history of a meter that is going away.
    pub fn absorb(&mut self, other: &Self) {
        self.product = self.product.saturating_add(other.product(Time::now()));
    }
}

pub fn gib_days(product: Product) -> f64 {
    product as f64 * RECORD as f64 / f64::from(1 << 30) / 86_400_000.0
}
