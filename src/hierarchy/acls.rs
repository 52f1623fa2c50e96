//! `set_acl`, `list_acl` and `delete_acl` on a path: an ACS's own ACL, or else the POSIX ACL.

use super::access::Actor;
use crate::model::acl::{Acl, Mode};
use crate::model::error::{Result, error, fail};
use crate::model::node::{Kind, Node};
use crate::model::posix_acl::{ACCESS, PosixAcl, Tag};
use crate::model::time::Time;
use crate::model::user::UserId;
use crate::os::accounts;
use crate::site::state::State;

/// The entries as `Person.Project` ids, with the mask applied.
pub fn entries(node: &Node) -> Result<Vec<(UserId, Mode)>> {
    if let Some(acl) = node.acs() {
        return Ok(acl.entries().to_vec());
    }
    let acl = node.posix_acl()?;
    let mask = acl.0.get(&Tag::Mask).copied().unwrap_or(7);
    let person = |uid| UserId::new(&accounts::user_name(uid), "*");
    let project = |gid| UserId::new("*", &accounts::group_name(gid));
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

fn tag(node: &Node, id: &UserId) -> Result<Tag> {
    let unknown = || error!(NotFound, "{id} is not known here, and a POSIX ACL holds numbers"; "give its number");
    Ok(match (id.person(), id.project()) {
        (None, None) => Tag::Other,
        (Some(person), None) => match accounts::uid_of(person).ok_or_else(unknown)? {
            uid if uid == node.owner => Tag::Owner,
            uid => Tag::User(uid),
        },
        (None, Some(project)) => match accounts::gid_of(project).ok_or_else(unknown)? {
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
) -> Result<String> {
    actor.check_owner(state, node)?;
    let edited = state.update(node.uid, |node| {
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
            match (tag(node, id)?, mode) {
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
        Ok(entries(node)?
            .iter()
            .map(|(id, mode)| format!("{mode} {id}"))
            .collect::<Vec<_>>()
            .join(", "))
    };
    Ok(format!("[{}] -> [{}]", show(node)?, show(&edited)?))
}
