//! Users and groups, from the kernel and the name service.

use std::os::unix::net::UnixStream;

use nix::unistd::{Gid, Group, Uid, User};

use crate::model::error::{About, Result, error};
use crate::model::user::{Accounts, Caller};

/// The accounts that the name service knows.
pub struct Machine;

impl Accounts for Machine {
    fn person(&self, text: &str) -> Option<String> {
        uid_of(text).map(|uid| if is_number(text) { user_name(uid) } else { text.into() })
    }

    fn project(&self, text: &str) -> Option<String> {
        gid_of(text).map(|gid| if is_number(text) { group_name(gid) } else { text.into() })
    }
}

fn is_number(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_digit())
}

pub fn uid_of(person: &str) -> Option<u32> {
    let named = User::from_name(person).ok().flatten().map(|user| user.uid.as_raw());
    named.or_else(|| person.parse().ok().filter(|&id| is_number(person) && id != u32::MAX))
}

pub fn gid_of(project: &str) -> Option<u32> {
    let named = Group::from_name(project).ok().flatten().map(|group| group.gid.as_raw());
    named.or_else(|| project.parse().ok().filter(|&id| is_number(project) && id != u32::MAX))
}

pub fn user_name(uid: u32) -> String {
    User::from_uid(Uid::from_raw(uid)).ok().flatten().map_or(uid.to_string(), |user| user.name)
}

pub fn group_name(gid: u32) -> String {
    Group::from_gid(Gid::from_raw(gid)).ok().flatten().map_or(gid.to_string(), |group| group.name)
}

pub fn caller(uid: u32, gid: u32, others: impl IntoIterator<Item = u32>) -> Result<Caller> {
    Ok(named(uid, gid, others))
}

fn named(uid: u32, gid: u32, others: impl IntoIterator<Item = u32>) -> Caller {
    let mut gids: Vec<u32> = others.into_iter().filter(|&other| other != gid).collect();
    gids.dedup();
    gids.insert(0, gid);
    let projects = gids.iter().copied().map(group_name).collect();
    Caller { uid, gids, person: user_name(uid), projects }
}

/// This process's own identity.
pub fn myself() -> Caller {
    let groups = rustix::process::getgroups().unwrap_or_default();
    let (uid, gid) = (rustix::process::geteuid(), rustix::process::getegid());
    named(uid.as_raw(), gid.as_raw(), groups.iter().map(|gid| gid.as_raw()))
}

/// Who is at the other end of a socket.
pub fn peer(socket: &UnixStream) -> Result<Caller> {
    let ids = rustix::net::sockopt::socket_peercred(socket).about("the caller's identity")?;
    let groups = super::raw::peer_groups(socket).about("the caller's groups")?;
    caller(ids.uid.as_raw(), ids.gid.as_raw(), groups)
}

/// The supplementary groups of a process that is waiting on the mount.
pub fn groups_of_process(pid: u32) -> Result<Vec<u32>> {
    let status = std::fs::read(format!("/proc/{pid}/status")).unwrap_or_default();
    let status = String::from_utf8_lossy(&status);
    let line = status.lines().find_map(|line| line.strip_prefix("Groups:"));
    line.map(|ids| ids.split_whitespace().filter_map(|id| id.parse().ok()).collect())
        .ok_or_else(|| error!(Denied, "the groups of process {pid} cannot be read"))
}
