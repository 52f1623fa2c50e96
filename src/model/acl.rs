//! `Person.Project` access control lists, as gates and access control segments have.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::error::{Error, Result, fail};
use super::user::{Caller, UserId};

pub const MAX_ENTRIES: usize = 256;

/// Read, execute and write, with the bit values of a Linux mode.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Mode(pub u8);

impl Mode {
    pub const NULL: Self = Self(0);
    pub const E: Self = Self(1);
    pub const W: Self = Self(2);
    pub const EW: Self = Self(3);
    pub const R: Self = Self(4);
    pub const RE: Self = Self(5);
    pub const RW: Self = Self(6);
    pub const REW: Self = Self(7);

    pub fn allows(self, wanted: Self) -> bool {
        self.0 & wanted.0 == wanted.0
    }
}

impl FromStr for Mode {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        if matches!(text, "null" | "n" | "none") {
            return Ok(Self::NULL);
        }
        let bit = |letter| match letter {
            'r' => Some(4),
            'w' => Some(2),
            'e' | 'x' => Some(1),
            '-' => Some(0),
            _ => None,
        };
        match text.chars().try_fold(0, |bits, letter| Some(bits | bit(letter)?)) {
            Some(bits) if !text.is_empty() => Ok(Self(bits)),
            _ => fail!(Usage, "{text:?} is not a mode"; "use any of r, e (or x) and w, or null"),
        }
    }
}

impl fmt::Display for Mode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(["null", "e", "w", "ew", "r", "re", "rw", "rew"][usize::from(self.0 & 7)])
    }
}

/// Entries in matching order.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Acl(Vec<(UserId, Mode)>);

impl Acl {
    pub fn of(id: UserId, mode: Mode) -> Self {
        Self(vec![(id, mode)])
    }

    pub fn entries(&self) -> &[(UserId, Mode)] {
        &self.0
    }

    /// The most specific tier that matches is final; within it, modes add up.
    pub fn mode_for(&self, caller: &Caller) -> Mode {
        let matching = || self.0.iter().filter(|(id, _)| id.matches(caller));
        let best = matching().map(|(id, _)| id.tier()).min();
        Mode(matching().filter(|(id, _)| Some(id.tier()) == best).fold(0, |m, e| m | e.1.0))
    }

    /// Sets the entry for `id`, or with no mode deletes it.
    pub fn edit(&mut self, id: &UserId, mode: Option<Mode>) -> Result<()> {
        let before = self.0.len();
        self.0.retain(|(other, _)| other != id);
        match mode {
            None if before == self.0.len() => fail!(NotFound, "{id} is not on the ACL"),
            None => {}
            Some(_) if self.0.len() >= MAX_ENTRIES => {
                fail!(Refused, "an ACL has at most {MAX_ENTRIES} entries"; "grant access to a group")
            }
            Some(mode) => self.0.push((id.clone(), mode)),
        }
        self.0.sort_by_key(|(id, _)| (id.tier(), id.clone()));
        Ok(())
    }
}

impl fmt::Display for Acl {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let entries: Vec<String> = self.0.iter().map(|(id, m)| format!("{m} {id}")).collect();
        write!(f, "[{}]", entries.join(", "))
    }
}
