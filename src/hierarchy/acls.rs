//! `set_acl`, `list_acl` and `delete_acl` on a path: an ACS's own ACL, or else the POSIX ACL.

use super::access::Actor;
use super::allowance;
use crate::model::acl::{Acl, Mode};
use crate::model::error::{Result, error, fail};
use crate::model::node::{Kind, Node};
use crate::model::posix_acl::{ACCESS, PosixAcl, Tag};
use crate::model::time::Time;
use crate::model::user::UserId;
use crate::os::accounts;
use crate::site::state::State;

/// The numbers that a POSIX ACL holds, with their ids. The name service is asked for them
/// beforehand, since an edit is made with the state locked.
#[derive(Default)]
pub struct Names {
    persons: Vec<(u32, String)>,
    projects: Vec<(u32, String)>,
}

impl Names {
    /// Looks up `ids`, and those on a node's ACL. An ACS holds names, and needs none of this.
    pub fn look_up(node: &Node, ids: &[UserId]) -> Result<Self> {
        let mut names = Self::default();
        if node.acs().is_some() {
            return Ok(names);
        }
        for id in ids {
            if let Some(person) = id.person() {
                names.persons.extend(accounts::uid_of(person)?.map(|uid| (uid, person.into())));
            }
            if let Some(project) = id.project() {
                names.projects.extend(accounts::gid_of(project)?.map(|gid| (gid, project.into())));
            }
        }
        let named_tags = node.posix_acl()?.0.into_keys();
        for tag in named_tags.chain([Tag::User(node.owner), Tag::Group(node.group)]) {
            match tag {
                Tag::User(uid) => names.persons.push((uid, accounts::user_name(uid))),
                Tag::Group(gid) => names.projects.push((gid, accounts::group_name(gid))),
                _ => {}
            }
        }
        Ok(names)
    }
}

fn name_in(known: &[(u32, String)], number: u32) -> String {
    let found = known.iter().find(|(other, _)| *other == number);
    found.map_or_else(|| number.to_string(), |(_, name)| name.clone())
}

fn number_in(known: &[(u32, String)], name: &str) -> Option<u32> {
    known.iter().find(|(_, other)| other == name).map(|(number, _)| *number)
}

/// The entries as `Person.Project` ids, with the mask applied.
pub fn entries(node: &Node, names: &Names) -> Result<Vec<(UserId, Mode)>> {
    if let Some(acl) = node.acs() {
        return Ok(acl.entries().to_vec());
    }
    let acl = node.posix_acl()?;
    let mask = acl.0.get(&Tag::Mask).copied().unwrap_or(7);
    let person = |uid| UserId::new(&name_in(&names.persons, uid), "*");
    let project = |gid| UserId::new("*", &name_in(&names.projects, gid));
    let entry = |(&tag, &bits): (&Tag, &u8)| match tag {
        Tag::Owner => Some((person(node.owner), Mode(bits))),
        Tag::User(uid) => Some((person(uid), Mode(bits & mask))),
        Tag::OwningGroup => Some((project(node.group), Mode(bits & mask))),
        Tag::Group(gid) => Some((project(gid), Mode(bits & mask))),
        Tag::Mask => None,
        Tag::Other => Some((UserId::anyone(), Mode(bits))),
    };
    Ok(acl.0.iter().filter_map(entry).collect())
}

fn tag(node: &Node, id: &UserId, names: &Names) -> Result<Tag> {
    let unknown = || error!(NotFound, "{id} is not known here, and a POSIX ACL holds numbers"; "give its number");
    Ok(match (id.person(), id.project()) {
        (None, None) => Tag::Other,
        (Some(person), None) => match number_in(&names.persons, person).ok_or_else(unknown)? {
            uid if uid == node.owner => Tag::Owner,
            uid => Tag::User(uid),
        },
        (None, Some(project)) => match number_in(&names.projects, project).ok_or_else(unknown)? {
            gid if gid == node.group => Tag::OwningGroup,
            gid => Tag::Group(gid),
        },
        (Some(person), Some(project)) => fail!(Usage,
            "a POSIX ACL entry cannot name both a person and a project";
            "use {person}:* or *:{project}"),
    })
}

/// Sets, or with no mode deletes, entries. `is_acs` makes a plain file an ACS.
/// Returns the ACL before and after, for the log.
pub fn edit(
    state: &mut State,
    actor: Actor,
    node: &Node,
    is_acs: bool,
    ids: &[UserId],
    mode: Option<Mode>,
    names: &Names,
) -> Result<String> {
    actor.check_owner(state, node)?;
    let edited = allowance::update(state, actor, node.uid, |node| {
        node.ctime = Time::now();
        if is_acs || node.acs().is_some() {
            let acl = node.segment_mut()?.acs.get_or_insert_with(Acl::default);
            return ids.iter().try_for_each(|id| acl.edit(id, mode));
        }
        if node.kind() == Kind::Symlink {
            fail!(Refused, "a symbolic link has no ACL");
        }
        let mut acl = node.posix_acl()?;
        // Entries keep the rights that they have in effect, whatever the mask becomes.
        let mask = acl.0.get(&Tag::Mask).copied().unwrap_or(7);
        acl.0
            .iter_mut()
            .filter(|(tag, _)| !matches!(tag, Tag::Owner | Tag::Other))
            .for_each(|(_, bits)| *bits &= mask);
        for id in ids {
            match (tag(node, id, names)?, mode) {
                (tag, Some(mode)) => drop(acl.0.insert(tag, mode.0 & 7)),
                (tag @ (Tag::User(_) | Tag::Group(_)), None) => {
                    acl.0.remove(&tag).ok_or_else(|| error!(NotFound, "{id} is not on the ACL"))?;
                }
                (tag, None) => drop(acl.0.insert(tag, 0)),
            }
        }
        acl.recompute_mask();
        if !actor.is_in_group(node.group) {
            node.mode &= !libc::S_ISGID;
        }
        node.set_posix_acl(ACCESS, &PosixAcl::parse(&acl.to_bytes())?)
    })?;
    let show = |node: &Node| -> Result<String> {
        Ok(entries(node, names)?
            .iter()
            .map(|(id, mode)| format!("{mode} {id}"))
            .collect::<Vec<_>>()
            .join(", "))
    };
    Ok(format!("[{}] -> [{}]", show(node)?, show(&edited)?))
}
