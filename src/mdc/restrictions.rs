//! Where master directories may be made. The lists hold uids, so renames do not matter.

use crate::hierarchy::paths;
use crate::model::Uid;
use crate::model::acl::MAX_ENTRIES;
use crate::model::error::{Result, fail};
use crate::model::user::UserId;
use crate::registry::accounts::{PathList, Scope};
use crate::registry::volumes::Lv;
use crate::site::state::State;

#[derive(Clone, Copy, PartialEq)]
pub enum Edit {
    Add,
    Delete,
    Replace,
}

fn allows(state: &State, list: &PathList, dir: Uid) -> Result<bool> {
    Ok(paths::nearest(state, dir, |node| list.directories.contains(&node.uid))?.is_some())
}

pub fn show(state: &State, directories: &[Uid]) -> String {
    let present = directories.iter().filter(|&&uid| state.node(uid).is_ok());
    present.map(|&uid| paths::path_of(state, uid).to_string()).collect::<Vec<_>>().join(", ")
}

/// Fails unless `account` may make a master directory in `parent`.
pub fn check(state: &State, lv: &Lv, account: &UserId, parent: Uid) -> Result<()> {
    let list = |scope: Scope| state.get::<PathList>(scope.key(lv.key));
    let own = list(Scope::Account(account.clone()))?.or(list(Scope::Default)?);
    for list in own.iter().chain(&list(Scope::Restrict)?) {
        if !allows(state, list, parent)? {
            fail!(Denied, "account {account} may make master directories on LV {} only under [{}]",
                lv.name, show(state, &list.directories);
                "its administrator changes that with `ringvol set_mdir_paths`");
        }
    }
    Ok(())
}

/// Edits one list. A list that is edited down to nothing no longer restricts.
pub fn edit(state: &mut State, lv: &Lv, scope: Scope, how: Edit, given: &[Uid]) -> Result<String> {
    let old = state
        .get::<PathList>(scope.key(lv.key))?
        .map(|list| list.directories.clone())
        .unwrap_or_default();
    let bound =
        state.get::<PathList>(Scope::Restrict.key(lv.key))?.filter(|_| scope != Scope::Restrict);
    let mut directories = if how == Edit::Replace { Vec::new() } else { old.clone() };
    for &uid in given {
        let path = paths::path_of(state, uid);
        match (how, &bound) {
            (Edit::Delete, _) if !old.contains(&uid) => {
                fail!(NotFound, "{path} is not on the list")
            }
            (Edit::Delete, _) => directories.retain(|&other| other != uid),
            (_, Some(bound)) if !allows(state, bound, uid)? => {
                fail!(
                    Denied,
                    "{path} is outside what the site allows LV {}: [{}]",
                    lv.name,
                    show(state, &bound.directories)
                )
            }
            _ if directories.contains(&uid) => {}
            _ => directories.push(uid),
        }
    }
    if directories.len() > MAX_ENTRIES {
        fail!(Refused, "a list has at most {MAX_ENTRIES} paths");
    }
    let text = format!(
        "{scope} on LV {}: [{}] -> [{}]",
        lv.name,
        show(state, &old),
        show(state, &directories)
    );
    let list = PathList { lv: lv.key, scope, directories };
    if list.directories.is_empty() {
        state.delete(&list)
    } else {
        state.put(&list)
    }
    Ok(text)
}

impl std::fmt::Display for Scope {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Default => f.write_str("default paths"),
            Self::Restrict => f.write_str("restricting paths"),
            Self::Account(name) => write!(f, "paths of account {name}"),
        }
    }
}
