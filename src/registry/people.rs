//! Persons, their sessions, the gates' ACLs and the site's names for access classes.

use std::collections::BTreeSet;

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
    /// Failed sign-ons since the last success, and when the next try is allowed.
    pub failures: Option<(u32, Time)>,
}
record!(Person, "person", |person| key: person.name);

/// What all of one user's processes share. A boot ends it.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Session {
    pub uid: u32,
    pub authorization: AccessClass,
    pub attached: BTreeSet<Key>,
    /// When time in ring 1 began, and when it ends.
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
