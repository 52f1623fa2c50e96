//! Where master directories may be made. The lists hold uids, so renames do not matter.

use crate::hierarchy::paths;
use crate::model::Uid;
use crate::model::acl::MAX_ENTRIES;
use crate::model::error::{About, Error, Result, error, fail};
use crate::model::text::quoted;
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
    Ok(state.nearest(dir, |node| list.directories.contains(&node.uid))?.is_some())
}

pub fn show(state: &State, directories: &[Uid]) -> String {
    let present = directories.iter().filter(|&&uid| state.node(uid).is_ok());
    present.map(|&uid| paths::path_of(state, uid).to_string()).collect::<Vec<_>>().join(", ")
}

/// Says where a list allows master directories, and how that very list is widened.
fn refusal(state: &State, lv: &Lv, list: &PathList, who: &str, wanted: Uid) -> Error {
    let (name, allowed) = (&lv.name, show(state, &list.directories));
    let error = match allowed.is_empty() {
        true => error!(
            Denied,
            "{who} may make no master directory on LV {name}: every directory of the {} has been deleted",
            list.scope
        ),
        false => {
            error!(Denied, "{who} may make master directories on LV {name} only under {allowed}")
        }
    };
    let (keeper, option) = match &list.scope {
        Scope::Default => ("its", String::new()),
        Scope::Restrict => ("the site's", " -restrict".into()),
        Scope::Account(account) => ("its", format!(" -account {}", quoted(account))),
    };
    let path = quoted(paths::path_of(state, wanted));
    error.hint(format!("{keeper} administrator allows more with `ringvol set_mdir_paths {name}{option} -add {path}`"))
}

/// Fails unless `account` may make a master directory in `parent`.
pub fn check(state: &State, lv: &Lv, account: &UserId, parent: Uid) -> Result<()> {
    let list = |scope: Scope| state.get::<PathList>(scope.key(lv.key));
    let own = list(Scope::Account(account.clone()))?.or(list(Scope::Default)?);
    // The bound comes first, since no other list can be widened past it.
    for list in list(Scope::Restrict)?.iter().chain(&own) {
        if !allows(state, list, parent)? {
            return Err(refusal(state, lv, list, &format!("account {account}"), parent));
        }
    }
    Ok(())
}

/// A list in the account of a change.
fn summary(state: &State, directories: &[Uid]) -> String {
    match show(state, directories) {
        _ if directories.is_empty() => "no list".into(),
        shown if shown.is_empty() => "only deleted directories".into(),
        shown => format!("[{shown}]"),
    }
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
                return Err(refusal(state, lv, bound, "accounts", uid)).about(path);
            }
            _ if directories.contains(&uid) => {}
            _ => directories.push(uid),
        }
    }
    if directories.len() > MAX_ENTRIES {
        fail!(Refused, "a list has at most {MAX_ENTRIES} paths");
    }
    let text = format!(
        "{scope} on LV {}: {} -> {}",
        lv.name,
        summary(state, &old),
        summary(state, &directories)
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
