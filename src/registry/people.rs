//! Persons, their sessions, the gates' ACLs and the site's names for access classes.

use std::collections::BTreeSet;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::record;
use crate::model::Key;
use crate::model::acl::Acl;
use crate::model::class::{AccessClass, AuthNames};
use crate::model::error::Result;
use crate::model::time::Time;
use crate::store::live::Store;

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Person {
    pub name: String,
    pub max_authorization: Option<AccessClass>,
    /// The user ring, if none is set.
    pub ring: Option<u8>,
    pub rcp_privilege: bool,
    /// An Argon2id hash.
    pub password: Option<String>,
    /// Failed sign-ons since the last success, and the steady time of the next try.
    pub failures: Option<(u32, Time)>,
}
record!(Person, "person", |person| key: person.name);

/// What all of one user's processes share. A boot ends it.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Session {
    pub uid: u32,
    pub authorization: AccessClass,
    pub attached: BTreeSet<Key>,
    /// When time in ring 1 began, and when it ends, by the steady clock.
    pub operator: Option<(Time, Time)>,
}
record!(Session, "session", |session| key: session.uid);

/// A gate's ACL, once it differs from the default.
#[derive(Clone, Serialize, Deserialize)]
pub struct GateAcl {
    pub gate: String,
    pub acl: Acl,
}
record!(GateAcl, "gate", |entry| key: entry.gate);

record!(AuthNames, "auth_names", |_names| key: "site");

impl Person {
    /// The longest delay after a failed sign-on is 2 to this power, in seconds.
    const LAST_DOUBLING: u32 = 9;
    /// A sign-on waits this long for its turn; a longer delay is refused outright.
    pub const LONGEST_WAIT: Duration = Duration::from_secs(4);

    fn delay_after(failures: u32) -> Duration {
        Duration::from_secs(1 << failures.saturating_sub(1).min(Self::LAST_DOUBLING))
    }

    /// How long it is until the next sign-on may be tried.
    pub fn sign_on_wait(&self, now: Time) -> Duration {
        let Some((failures, next)) = self.failures else { return Duration::ZERO };
        let wait = next.since(now);
        // No failure sets a longer wait, so that one was set by another clock.
        if wait > Self::delay_after(failures) + Self::LONGEST_WAIT { Duration::ZERO } else { wait }
    }

    /// Counts a failure at `tried`, which doubles the delay.
    pub fn fail_sign_on(&mut self, tried: Time) {
        let failures = self.failures.map_or(0, |(failures, _)| failures).saturating_add(1);
        self.failures = Some((failures, tried.plus(Self::delay_after(failures))));
    }
}

impl Store {
    pub fn person(&self, name: &str) -> Result<Person> {
        Ok(Person { name: name.into(), ..self.get_or_default(name)? })
    }

    pub fn session(&self, uid: u32) -> Result<Session> {
        Ok(Session { uid, ..self.get_or_default(uid)? })
    }

    pub fn auth_names(&self) -> Result<AuthNames> {
        self.get_or_default("site")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_failed_sign_on_doubles_the_delay_up_to_a_limit() {
        let (mut person, now) = (Person::default(), Time::default());
        for seconds in [1, 2, 4, 8, 16, 32, 64, 128, 256, 512, 512] {
            person.fail_sign_on(now);
            assert_eq!(person.sign_on_wait(now).as_secs(), seconds);
        }
    }

    #[test]
    fn a_delay_that_was_set_by_a_clock_far_ahead_is_void() {
        let (mut person, now) = (Person::default(), Time::default());
        person.fail_sign_on(now.after(3600));
        assert_eq!(person.sign_on_wait(now), Duration::ZERO);
    }
}
