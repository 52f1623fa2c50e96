//! `Person.Project` access control lists, as gates and access control segments have.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::error::{Error, Result, fail};
use super::user::{Caller, Member, UserId};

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

    pub fn with(self, other: Self) -> Self {
        Self(self.0 | other.0)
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

    pub fn mode_for(&self, caller: &Caller) -> Mode {
        self.mode_where(|id| id.matches(caller))
    }

    pub fn mode_for_member(&self, member: &Member) -> Mode {
        self.mode_where(|id| id.matches_member(member))
    }

    /// The most specific tier that matches is final; within it, modes add up.
    fn mode_where(&self, matches: impl Fn(&UserId) -> bool) -> Mode {
        let matching = || self.0.iter().filter(|(id, _)| matches(id));
        let best = matching().map(|(id, _)| id.tier()).min();
        let deciding = matching().filter(|(id, _)| Some(id.tier()) == best);
        deciding.fold(Mode::NULL, |sum, (_, mode)| sum.with(*mode))
    }

    pub fn ids(&self) -> Vec<UserId> {
        self.0.iter().map(|(id, _)| id.clone()).collect()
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

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::*;

    const PERSONS: [&str; 3] = ["ann", "bob", "*"];
    const PROJECTS: [&str; 4] = ["lab", "ops", "art", "*"];

    fn caller(person: &str, projects: &[&str]) -> Caller {
        let projects = projects.iter().map(ToString::to_string).collect();
        Caller { uid: 1, gids: Vec::new(), person: person.into(), projects }
    }

    fn acl_of(entries: &[(UserId, Mode)]) -> Acl {
        let mut acl = Acl::default();
        entries.iter().for_each(|(id, mode)| acl.edit(id, Some(*mode)).unwrap());
        acl
    }

    /// Entries for some of the ids, each id once, in any order.
    fn random_entries(rng: &mut Rng) -> Vec<(UserId, Mode)> {
        let mut entries = Vec::new();
        for person in PERSONS {
            for project in PROJECTS {
                if rng.u8(..3) == 0 {
                    entries.push((UserId::new(person, project), Mode(rng.u8(..8))));
                }
            }
        }
        rng.shuffle(&mut entries);
        entries
    }

    #[test]
    fn the_first_tier_with_an_entry_decides_and_its_modes_add_up() {
        let ann = caller("ann", &["lab", "ops"]);
        let tiers: [&[&str]; 4] =
            [&["ann.lab", "ann.ops"], &["ann.*"], &["*.lab", "*.ops"], &["*.*"]];
        for seed in 0..1000 {
            let entries = random_entries(&mut Rng::with_seed(seed));
            let sum_of = |tier: &&[&str]| {
                let held = entries.iter().filter(|(id, _)| tier.contains(&id.to_string().as_str()));
                held.map(|(_, mode)| mode.0).reduce(|a, b| a | b)
            };
            let expected = Mode(tiers.iter().find_map(sum_of).unwrap_or(0));
            assert_eq!(acl_of(&entries).mode_for(&ann), expected, "seed {seed}");
        }
    }

    #[test]
    fn the_order_of_edits_does_not_matter_and_deleting_undoes_adding() {
        for seed in 0..200 {
            let mut entries = random_entries(&mut Rng::with_seed(seed));
            let (acl, stranger) = (acl_of(&entries), UserId::new("eve", "*"));
            entries.reverse();
            let mut other = acl_of(&entries);
            other.edit(&stranger, Some(Mode::REW)).unwrap();
            other.edit(&stranger, None).unwrap();
            assert_eq!(other, acl, "seed {seed}");
            assert!(other.edit(&stranger, None).is_err());
        }
    }

    #[test]
    fn an_entry_for_the_caller_with_more_than_they_have_takes_nothing_away() {
        let (ann, bob) = (caller("ann", &["lab", "ops"]), caller("bob", &["lab"]));
        for seed in 0..500 {
            let mut rng = Rng::with_seed(seed);
            let mut acl = acl_of(&random_entries(&mut rng));
            let (wanted, bobs) = (acl.mode_for(&ann).with(Mode(rng.u8(..8))), acl.mode_for(&bob));
            acl.edit(&ann.id(), Some(wanted)).unwrap();
            assert_eq!([acl.mode_for(&ann), acl.mode_for(&bob)], [wanted, bobs], "seed {seed}");
        }
    }

    #[test]
    fn a_full_acl_takes_no_new_entry_but_can_be_changed() {
        let id = |n: usize| UserId::new(&n.to_string(), "*");
        let mut acl = acl_of(&Vec::from_iter((0..MAX_ENTRIES).map(|n| (id(n), Mode::R))));
        assert!(acl.edit(&id(MAX_ENTRIES), Some(Mode::R)).is_err());
        acl.edit(&id(0), Some(Mode::RW)).unwrap();
        assert_eq!(acl.mode_for(&caller("0", &["lab"])), Mode::RW);
    }

    #[test]
    fn every_mode_reads_back_as_it_is_shown() {
        for mode in (0..8).map(Mode) {
            assert_eq!(mode.to_string().parse::<Mode>().unwrap(), mode);
        }
        assert_eq!("r-x".parse::<Mode>().unwrap(), Mode::RE);
        assert!("".parse::<Mode>().is_err() && "rq".parse::<Mode>().is_err());
    }
}
