//! Users and groups, from the kernel and the name service.
//!
//! Rights follow the name that the service gives for a number, since that is how a caller is
//! named; any other name of theirs is an alias. An id with no name goes by its number, and a
//! look-up that fails is an error, never "no name".
//!
//! The service may take any time to answer. Except for [`last_user_name`], nothing here may be
//! called with the site's state locked.

use std::cell::OnceCell;
use std::collections::BTreeMap;
use std::ffi::CString;
use std::fmt::Display;
use std::io;
use std::os::unix::net::UnixStream;

use nix::unistd::Gid;
use parking_lot::Mutex;

use super::raw::{self, Entry};
use crate::model::error::{About, Cause, Error, Result, error, fail};
use crate::model::user::{Accounts, Caller, Member, UserId};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Table {
    Users,
    Groups,
}

/// The name that each number had when it was last looked up.
static LAST_NAMES: Mutex<BTreeMap<(Table, u32), String>> = Mutex::new(BTreeMap::new());

/// Some services say "no such entry" with these errors, and others "I cannot be reached".
fn may_mean_absent(error: &io::Error) -> bool {
    matches!(error.raw_os_error(), Some(libc::ENOENT | libc::ESRCH))
}

fn text_of(entry: &Entry) -> String {
    entry.name.to_string_lossy().into_owned()
}

impl Table {
    fn noun(self) -> &'static str {
        match self {
            Self::Users => "user",
            Self::Groups => "group",
        }
    }

    fn failure(self, key: impl Display, cause: io::Error) -> Error {
        error!(Offline, "the name service cannot look up {} {key}: {}", self.noun(), Error::from(cause);
            "try again when it answers; `getent` shows whether it does")
    }

    fn by_number(self, number: u32) -> Result<Option<Entry>> {
        let answer = match self {
            Self::Users => raw::user_by_number(number),
            Self::Groups => raw::group_by_number(number),
        };
        let (key, mut last_names) = ((self, number), LAST_NAMES.lock());
        match answer {
            Ok(Some(entry)) => {
                last_names.insert(key, text_of(&entry));
                Ok(Some(entry))
            }
            Ok(None) => {
                last_names.remove(&key);
                Ok(None)
            }
            Err(cause) if may_mean_absent(&cause) && !last_names.contains_key(&key) => Ok(None),
            Err(cause) => Err(self.failure(number, cause)),
        }
    }

    fn by_name(self, name: &str) -> Result<Option<Entry>> {
        let Ok(key) = CString::new(name) else { return Ok(None) };
        let answer = match self {
            Self::Users => raw::user_by_name(&key),
            Self::Groups => raw::group_by_name(&key),
        };
        match answer {
            Err(cause) if may_mean_absent(&cause) && !self.has_known(name) => Ok(None),
            other => other.map_err(|cause| self.failure(name, cause)),
        }
    }

    fn has_known(self, name: &str) -> bool {
        LAST_NAMES.lock().iter().any(|((table, _), last)| *table == self && last == name)
    }

    /// The name that rights follow.
    fn name(self, number: u32) -> Result<String> {
        if let Some(entry) = self.by_number(number)? {
            return Ok(text_of(&entry));
        }
        let (digits, noun) = (number.to_string(), self.noun());
        if self.by_name(&digits)?.is_some_and(|other| other.number != number) {
            fail!(Refused, "{noun} {number} has no name, and another {noun} is named {digits}";
                "an administrator gives it a name");
        }
        Ok(digits)
    }

    /// The number that a name, an alias or a string of digits stands for.
    fn number(self, text: &str) -> Result<Option<u32>> {
        if let Some(entry) = self.by_name(text)? {
            return Ok(Some(entry.number));
        }
        let is_digits = text.bytes().all(|byte| byte.is_ascii_digit());
        Ok(text.parse().ok().filter(|&number| is_digits && number != u32::MAX))
    }

    fn canonical(self, text: &str) -> Result<Option<String>> {
        self.number(text)?.map(|number| self.name(number)).transpose()
    }
}

/// The name service, for the reading of one id. A failure ends the asking, and voids the result.
#[derive(Default)]
struct Inquiry {
    failure: OnceCell<Error>,
}

impl Inquiry {
    fn ask(&self, table: Table, text: &str) -> Option<String> {
        if self.failure.get().is_some() {
            return None;
        }
        table.canonical(text).map_err(|error| self.failure.set(error)).ok()?
    }
}

impl Accounts for Inquiry {
    fn person(&self, text: &str) -> Option<String> {
        self.ask(Table::Users, text)
    }

    fn project(&self, text: &str) -> Option<String> {
        self.ask(Table::Groups, text)
    }
}

/// Reads an id into the names that rights follow, and tells whether the machine knows them.
pub fn parse_id(text: &str) -> Result<(UserId, bool)> {
    let inquiry = Inquiry::default();
    let parsed = UserId::parse(text, &inquiry);
    inquiry.failure.into_inner().map_or(parsed, Err)
}

pub fn uid_of(person: &str) -> Result<Option<u32>> {
    Table::Users.number(person)
}

pub fn gid_of(project: &str) -> Result<Option<u32>> {
    Table::Groups.number(project)
}

/// For showing only: if the look-up fails, this is the number.
pub fn user_name(uid: u32) -> String {
    Table::Users.name(uid).unwrap_or_else(|_| uid.to_string())
}

/// For showing only: if the look-up fails, this is the number.
pub fn group_name(gid: u32) -> String {
    Table::Groups.name(gid).unwrap_or_else(|_| gid.to_string())
}

/// The name that a user had when last looked up, as every caller has been. It asks nothing.
pub fn last_user_name(uid: u32) -> String {
    LAST_NAMES.lock().get(&(Table::Users, uid)).cloned().unwrap_or_else(|| uid.to_string())
}

fn primary_gid(uid: u32) -> Result<Option<u32>> {
    Ok(Table::Users.by_number(uid)?.map(|user| user.gid))
}

/// The name of a person's primary group, if the person has an entry.
pub fn primary_project(person: &str) -> Result<Option<String>> {
    let Some(uid) = uid_of(person)? else { return Ok(None) };
    primary_gid(uid)?.map(|gid| Table::Groups.name(gid)).transpose()
}

/// Who an id stands for, with all the groups that they would have if they logged in.
pub fn member(id: &UserId) -> Result<Member> {
    let uid = id.person().map_or(Ok(None), uid_of)?;
    let gid = id.project().map_or(Ok(None), gid_of)?;
    let mut projects: Vec<String> = id.project().map(String::from).into_iter().collect();
    if let Some(uid) = uid
        && let Some(primary) = primary_gid(uid)?
    {
        for other in groups_of_user(uid, primary)? {
            if Some(other) != gid {
                projects.push(Table::Groups.name(other)?);
            }
        }
    }
    Ok(Member { id: id.clone(), uid, gid, projects })
}

/// `primary`, and then each of the others once.
fn ordered(primary: u32, others: impl IntoIterator<Item = u32>) -> Vec<u32> {
    let mut gids: Vec<u32> = others.into_iter().filter(|&other| other != primary).collect();
    gids.sort_unstable();
    gids.dedup();
    gids.insert(0, primary);
    gids
}

/// Names a caller. One who cannot be named is denied, since an entry may bar them by name.
pub fn caller(uid: u32, gid: u32, others: impl IntoIterator<Item = u32>) -> Result<Caller> {
    let deny = |error| Error { cause: Cause::Denied, ..error };
    let person = Table::Users.name(uid).map_err(deny)?;
    let gids = ordered(gid, others);
    let projects: Result<_> = gids.iter().map(|&gid| Table::Groups.name(gid)).collect();
    Ok(Caller { uid, gids, person, projects: projects.map_err(deny)? })
}

/// This process's own identity. Its rights go by its uid, so it can do without its names.
pub fn myself() -> Caller {
    let others = rustix::process::getgroups().unwrap_or_default();
    let (uid, gid) = (rustix::process::geteuid().as_raw(), rustix::process::getegid().as_raw());
    let gids = ordered(gid, others.iter().map(|gid| gid.as_raw()));
    let projects = gids.iter().copied().map(group_name).collect();
    Caller { uid, gids, person: user_name(uid), projects }
}

/// The uid and gid at the other end of a socket, in whatever PID namespace. It asks no names.
pub fn peer_ids(socket: &UnixStream) -> Result<(u32, u32)> {
    raw::peer_ids(socket).about("the caller's identity")
}

/// Who is at the other end of a socket.
pub fn peer(socket: &UnixStream) -> Result<Caller> {
    let (uid, gid) = peer_ids(socket)?;
    caller(uid, gid, raw::peer_groups(socket).about("the caller's groups")?)
}

/// The supplementary groups of a process that is waiting on the mount.
pub fn groups_of_process(pid: u32) -> Result<Vec<u32>> {
    let status = std::fs::read(format!("/proc/{pid}/status")).unwrap_or_default();
    let status = String::from_utf8_lossy(&status);
    let line = status.lines().find_map(|line| line.strip_prefix("Groups:"));
    line.map(|ids| ids.split_whitespace().filter_map(|id| id.parse().ok()).collect())
        .ok_or_else(|| error!(Denied, "the groups of process {pid} cannot be read"))
}

/// `gid`, and then the groups that the name service puts a user in.
pub fn groups_of_user(uid: u32, gid: u32) -> Result<Vec<u32>> {
    let Some(user) = Table::Users.by_number(uid)? else { return Ok(vec![gid]) };
    let groups = nix::unistd::getgrouplist(&user.name, Gid::from_raw(gid))
        .map_err(|errno| Table::Users.failure(uid, errno.into()))?;
    Ok(ordered(gid, groups.iter().map(|gid| gid.as_raw())))
}
