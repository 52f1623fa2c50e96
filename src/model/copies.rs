//! How many copies a file should have, and where a segment's copies are.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::Key;
use super::error::{Error, error};
use super::node::{Address, Segment};
use super::size::Records;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(try_from = "u8")]
pub struct Copies(u8);

impl Copies {
    pub const ONE: Self = Self(1);

    pub fn count(self) -> usize {
        self.0.into()
    }

    /// What so many copies of `records` take.
    pub fn of(self, records: Records) -> Records {
        Records(records.0.saturating_mul(self.0.into()))
    }
}

impl Default for Copies {
    fn default() -> Self {
        Self::ONE
    }
}

impl TryFrom<u8> for Copies {
    type Error = Error;

    fn try_from(count: u8) -> Result<Self, Error> {
        (1..=3)
            .contains(&count)
            .then_some(Self(count))
            .ok_or_else(|| error!(Usage, "a file has 1, 2 or 3 copies"))
    }
}

impl FromStr for Copies {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        text.trim().parse().unwrap_or(0u8).try_into()
    }
}

impl fmt::Display for Copies {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.0, if self.0 == 1 { "copy" } else { "copies" })
    }
}

/// A PV has at most one copy of a segment, and one copy is always current.
impl Segment {
    /// The copies that have all that was acknowledged.
    pub fn current(&self) -> impl Iterator<Item = Address> + Clone {
        std::iter::once(self.address).chain(self.mirrors.iter().copied())
    }

    /// Those, and the stale ones.
    pub fn holdings(&self) -> impl Iterator<Item = Address> + Clone {
        self.current().chain(self.stale.iter().copied())
    }

    pub fn is_current(&self, address: Address) -> bool {
        self.current().any(|it| it == address)
    }

    pub fn on(&self, pv: Key) -> Option<Address> {
        self.holdings().find(|address| address.pv == pv)
    }

    pub fn current_on(&self, pv: Key) -> Option<Address> {
        self.current().find(|address| address.pv == pv)
    }

    /// Leaves it one copy, at `address`.
    pub fn place_at(&mut self, address: Address) {
        (self.address, self.mirrors, self.stale) = (address, Vec::new(), Vec::new());
    }

    /// Forgets a copy, unless it is the last current one.
    pub fn forget(&mut self, address: Address) {
        self.mirrors.retain(|&it| it != address);
        self.stale.retain(|&it| it != address);
        if self.address == address && !self.mirrors.is_empty() {
            self.address = self.mirrors.remove(0);
        }
    }
}
