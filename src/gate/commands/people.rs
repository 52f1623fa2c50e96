//! Persons, authorizations and operator sign-on.

use argon2::Argon2;
use argon2::password_hash::phc::PasswordHash;
use argon2::password_hash::{PasswordHasher, PasswordVerifier};
use clap::Args;
use clap::builder::BoolishValueParser;
use parking_lot::Mutex;
use serde::{Deserialize, Serialize};

use super::holdings::AccountRow;
use crate::mdc::accounts;
use crate::model::class::AccessClass;
use crate::model::error::{Result, error, fail};
use crate::model::names::LvName;
use crate::model::text::{count, quoted};
use crate::model::time::Time;
use crate::os::accounts::{gid_of, uid_of};
use crate::registry::people::{Person, Session};
use crate::site::call::Call;
use crate::site::conversation::{Answer, Ask, unexpected_answer};
use crate::site::gates::{self, Hcs, Hphcs, Pass, USER_RING};
use crate::site::report::{Cell, Form, View};
use crate::store::journal::Room;
use crate::volumes::mounting::stays_busy;
use crate::volumes::registration::differences;

/// One hash at a time, since each takes 19 MiB.
static HASHING: Mutex<()> = Mutex::new(());

fn password(call: &Call, twice: bool) -> Result<String> {
    let (Answer::Text(text), _) = call.ask(Ask::Password { twice }, None)? else {
        return Err(unexpected_answer());
    };
    if text.is_empty() || text.len() > 1024 {
        fail!(Usage, "a password has 1 to 1024 bytes"; "type it, or give it on standard input");
    }
    Ok(text)
}

#[derive(Serialize)]
struct UserRow {
    user: String,
    person: String,
    uid: u32,
    projects: Vec<String>,
    ring: u8,
    authorization: String,
    max_authorization: String,
    attachments: Vec<LvName>,
    accounts: Vec<AccountRow>,
}

impl UserRow {
    const FIELDS: View<Self> = View::new(
        Form::Fields,
        &[
            ("user", |row| Cell::text(&row.user)),
            ("uid", |row| Cell::text(row.uid)),
            ("projects", |row| Cell::list(&row.projects)),
            ("ring", |row| Cell::text(row.ring)),
            ("authorization", |row| Cell::text(&row.authorization)),
            ("max authorization", |row| Cell::text(&row.max_authorization)),
            ("attachments", |row| Cell::list(&row.attachments)),
            ("accounts", |row| Cell::table(&AccountRow::TABLE, &row.accounts)),
        ],
    );
}

/// Show your ids, ring, authorization, attachments and accounts
#[derive(Args, Serialize, Deserialize)]
pub struct User {}

impl User {
    pub fn run(&self, call: &Call, _: &Pass<Hcs>) -> Result<()> {
        let (state, caller) = (call.site.state(), &call.caller);
        let (session, names, lvs) = (state.session(caller.uid)?, state.auth_names()?, state.lvs()?);
        let mut held = Vec::new();
        for lv in &lvs {
            for account in accounts::serving(&state, lv.key, &caller.tiers())? {
                held.push(AccountRow::new(Some(lv.name.clone()), &account));
            }
        }
        let attached = lvs.into_iter().filter(|lv| session.attached.contains(&lv.key));
        let row = UserRow {
            user: caller.id().to_string(),
            person: caller.person.clone(),
            uid: caller.uid,
            projects: caller.projects.clone(),
            ring: gates::ring(&state, &call.site.owner, caller)?,
            authorization: names.show(session.authorization),
            max_authorization: names.show(call.max_authorization(&state)?),
            attachments: attached.map(|lv| lv.name).collect(),
            accounts: held,
        };
        drop(state);
        call.row(&UserRow::FIELDS, row)
    }
}

fn set_authorization(call: &Call, class: AccessClass, detach_all: bool) -> Result<()> {
    let uid = call.caller.uid;
    let is_pinned = |state: &crate::site::state::State| {
        state.handles_of(uid) > 0 && !state.session(uid).is_ok_and(|s| s.authorization == class)
    };
    stays_busy(call.site, is_pinned);
    call.change_with(Room::Reserve, |state| {
        let (mut session, names, maximum) = (state.session(uid)?, state.auth_names()?, call.max_authorization(state)?);
        if !maximum.dominates(class) {
            fail!(Denied, "{} is above your maximum authorization, {}", names.show(class), names.show(maximum);
                "an administrator raises it with `ringvol set_person {} -max_authorization {}`",
                quoted(&call.caller.person), names.show(maximum.join(class)));
        }
        if is_pinned(state) {
            fail!(Busy, "you have files open in the store"; "close them first");
        }
        let mut text = format!("authorization {} -> {}", names.show(session.authorization), names.show(class));
        let is_privileged = state.person(&call.caller.person)?.rcp_privilege;
        for key in session.attached.clone() {
            let lv = state.lv(key)?;
            if detach_all || !is_privileged && !lv.range.contains(class) {
                session.attached.remove(&key);
                text += &format!("; detached {}", lv.name);
            }
        }
        session.authorization = class;
        state.put(&session);
        Ok(text)
    })
}

/// Set your authorization, up to your maximum
#[derive(Args, Serialize, Deserialize)]
pub struct Login {
    /// The access class to work at
    #[arg(long, alias = "auth", value_name = "CLASS", default_value = "system_low")]
    authorization: String,
}

impl Login {
    pub fn run(&self, call: &Call, _: &Pass<Hcs>) -> Result<()> {
        let class = call.site.state().auth_names()?.class(&self.authorization)?;
        set_authorization(call, class, false)
    }
}

/// Return to system_low, and detach every volume
#[derive(Args, Serialize, Deserialize)]
pub struct Logout {}

impl Logout {
    pub fn run(&self, call: &Call, _: &Pass<Hcs>) -> Result<()> {
        set_authorization(call, AccessClass::LOW, true)
    }
}

/// Enter ring 1 for a limited time, with your operator's password
#[derive(Args, Serialize, Deserialize)]
pub struct SignOn {}

impl SignOn {
    pub fn run(&self, call: &Call, _: &Pass<Hcs>) -> Result<()> {
        let (given, name) = (password(call, false)?, &call.caller.person);
        // Each try counts as a failure until it succeeds, so that tries made at once are slowed too.
        let (hash, wait) = call.site.change_with(Room::Reserve, |state| {
            let (mut person, now) = (state.person(name)?, Time::steady());
            let wait = person.sign_on_wait(now);
            if wait > Person::LONGEST_WAIT {
                fail!(Denied, "too many failed sign-ons"; "try again in {}", count(wait.as_secs() + 1, "second"));
            }
            person.fail_sign_on(now.plus(wait));
            state.put(&person);
            Ok((person.password, wait))
        })?;
        std::thread::sleep(wait);
        let hashing = HASHING.lock();
        let parsed = hash.as_deref().and_then(|hash| PasswordHash::new(hash).ok());
        let is_right = parsed
            .is_some_and(|it| Argon2::default().verify_password(given.as_bytes(), &it).is_ok());
        drop(hashing);
        let minutes =
            crate::site::config::Config::read(&call.site.dir)?.operator_minutes.unwrap_or(60);
        call.change_with(Room::Reserve, |state| {
            let (person, mut session, now) =
                (state.person(name)?, state.session(call.caller.uid)?, Time::steady());
            // It may have been replaced while this one was checked.
            if !is_right || person.password != hash {
                fail!(Denied, "the password is wrong, or {name} has none"; "an administrator sets it with `ringvol set_person {} -password`", quoted(name));
            }
            session.operator = Some((now, now.after(i64::from(minutes) * 60)));
            state.put(&Person { failures: None, ..person });
            state.put(&session);
            Ok(format!("{name} is in ring 1 for {}", count(minutes.into(), "minute")))
        })
    }
}

/// Leave ring 1
#[derive(Args, Serialize, Deserialize)]
pub struct SignOff {}

impl SignOff {
    pub fn run(&self, call: &Call, _: &Pass<Hcs>) -> Result<()> {
        call.change_with(Room::Reserve, |state| {
            let mut session = state.session(call.caller.uid)?;
            session.operator = None;
            state.put(&session);
            Ok(format!("{} is signed off", call.caller.person))
        })
    }
}

/// Set a person's maximum authorization, ring, privilege or password
#[derive(Args, Serialize, Deserialize)]
pub struct SetPerson {
    /// A Linux user name or number
    user: String,
    /// The highest class at which they may log in
    #[arg(long, value_name = "CLASS")]
    max_authorization: Option<String>,
    /// The ring that they run in, from 4 to 7
    #[arg(long)]
    ring: Option<u8>,
    /// Whether they may use volumes whose class range they are outside
    #[arg(long, value_name = "yes|no", value_parser = BoolishValueParser::new(), hide_possible_values = true)]
    rcp_privilege: Option<bool>,
    /// Set an operator's password, from the terminal or standard input
    #[arg(long)]
    password: bool,
}

impl SetPerson {
    pub fn run(&self, call: &Call, _: &Pass<Hphcs>) -> Result<()> {
        if self.ring.is_some_and(|ring| !(USER_RING..=7).contains(&ring)) {
            fail!(Usage, "a user's ring is 4 to 7"; "operators enter ring 1 with `ringvol sign_on`");
        }
        let id = call.user_id(&self.user)?;
        let name = id.person().ok_or_else(|| error!(Usage, "name one person"))?;
        // An unknown `first.last` must not be taken for the user `first`.
        if id.project().map(gid_of).transpose()?.is_some_and(|gid| gid.is_none()) {
            fail!(NotFound, "no user is named {}", self.user;
                "check the name; for one who is not known yet, write {}", quoted(format!("{}:*", self.user)));
        }
        let hash = self.password.then(|| -> Result<String> {
            let (text, _hashing) = (password(call, true)?, HASHING.lock());
            Ok(Argon2::default()
                .hash_password(text.as_bytes())
                .map_err(|cause| error!(Refused, "{cause}"))?
                .to_string())
        });
        let (hash, uid) = (hash.transpose()?, uid_of(name)?);
        call.change(|state| {
            let (old, names) = (
                state.person(name).unwrap_or(Person { name: name.into(), ..Person::default() }),
                state.auth_names()?,
            );
            let new = Person {
                name: name.into(),
                max_authorization: self
                    .max_authorization
                    .as_deref()
                    .map(|text| names.class(text))
                    .transpose()?
                    .or(old.max_authorization),
                ring: self.ring.or(old.ring),
                rcp_privilege: self.rcp_privilege.unwrap_or(old.rcp_privilege),
                failures: old.failures.filter(|_| hash.is_none()),
                password: hash.clone().or(old.password.clone()),
            };
            state.put(&new);
            // A maximum that is lowered takes effect at once.
            if let (Some(uid), Some(maximum)) = (uid, new.max_authorization)
                && !maximum.dominates(state.session(uid)?.authorization)
            {
                let session = state.session(uid)?;
                state.delete(&session);
            }
            // So do a new ring and a new password.
            if let Some(uid) = uid.filter(|_| self.ring.is_some() || hash.is_some()) {
                let session = state.session(uid)?;
                if session.operator.is_some() {
                    state.put(&Session { operator: None, ..session });
                }
            }
            let class = |person: &Person| {
                person.max_authorization.map_or("default".into(), |class| names.show(class))
            };
            let had = if old.password.is_some() { "set" } else { "none" };
            let changes = differences(&[
                ("max authorization", &class(&old), &class(&new)),
                ("ring", &old.ring.unwrap_or(USER_RING), &new.ring.unwrap_or(USER_RING)),
                ("rcp privilege", &old.rcp_privilege, &new.rcp_privilege),
                ("password", &had, &if hash.is_some() { "new" } else { had }),
            ]);
            Ok(format!("person {name}: {changes}"))
        })
    }
}

/// Name the site's levels and categories
#[derive(Args, Serialize, Deserialize)]
#[group(required = true, multiple = true)]
pub struct SetAuthNames {
    /// Names for l0, l1 and so on, with commas between
    #[arg(long, value_delimiter = ',', value_name = "NAMES")]
    levels: Option<Vec<String>>,
    /// Names for c1, c2 and so on, with commas between
    #[arg(long, value_delimiter = ',', value_name = "NAMES")]
    categories: Option<Vec<String>>,
}

impl SetAuthNames {
    pub fn run(&self, call: &Call, _: &Pass<Hphcs>) -> Result<()> {
        call.change(|state| {
            let old = state.auth_names()?;
            let mut new = old.clone();
            (new.levels, new.categories) = (
                self.levels.clone().unwrap_or(new.levels),
                self.categories.clone().unwrap_or(new.categories),
            );
            new.validate()?;
            state.put(&new);
            Ok(differences(&[
                ("levels", &old.levels.join(","), &new.levels.join(",")),
                ("categories", &old.categories.join(","), &new.categories.join(",")),
            ]))
        })
    }
}

#[derive(Serialize)]
struct AuthNameRow {
    id: String,
    name: String,
}

impl AuthNameRow {
    const TABLE: View<Self> =
        View::table(&[("id", |row| Cell::text(&row.id)), ("name", |row| Cell::text(&row.name))]);
}

/// Show the site's names for levels and categories
#[derive(Args, Serialize, Deserialize)]
pub struct PrintAuthNames {}

impl PrintAuthNames {
    pub fn run(&self, call: &Call, _: &Pass<Hcs>) -> Result<()> {
        let listing = call.site.state().auth_names()?.listing();
        let rows: Vec<_> = listing.into_iter().map(|(id, name)| AuthNameRow { id, name }).collect();
        call.rows(&AuthNameRow::TABLE, &rows)
    }
}
