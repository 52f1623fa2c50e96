//! Who holds what on a volume: `list_mdir`.

use clap::Args;
use serde::{Deserialize, Serialize};

use super::checked_lv;
use crate::hierarchy::access::Actor;
use crate::hierarchy::paths;
use crate::mdc::restrictions;
use crate::model::acl::Mode;
use crate::model::error::Result;
use crate::model::names::LvName;
use crate::model::path::StorePath;
use crate::model::size::Records;
use crate::model::user::UserId;
use crate::registry::accounts::{Account, Mdir, PathList, Scope};
use crate::site::call::Call;
use crate::site::gates::{Mdc, Pass};
use crate::site::report::{Cell, Form, View};
use crate::site::state::State;
use crate::volumes::access;

#[derive(Serialize)]
struct HoldingsRow {
    volume: LvName,
    accounts: Vec<AccountRow>,
    directories: Vec<DirectoryRow>,
    #[serde(skip_serializing_if = "Option::is_none")]
    restrictions: Option<Vec<RestrictionRow>>,
}

impl HoldingsRow {
    const FIELDS: View<Self> = View::new(
        Form::Fields,
        &[
            ("volume", |row| Cell::text(&row.volume)),
            ("accounts", |row| Cell::table(&AccountRow::TABLE, &row.accounts)),
            ("directories", |row| Cell::table(&DirectoryRow::TABLE, &row.directories)),
            ("restrictions", |row| {
                Cell::table(&RestrictionRow::TABLE, row.restrictions.iter().flatten())
            }),
        ],
    );
}

#[derive(Serialize)]
pub struct AccountRow {
    /// Where accounts of several volumes are listed together.
    #[serde(skip_serializing_if = "Option::is_none")]
    volume: Option<LvName>,
    name: String,
    quota: Records,
    quota_used: Records,
    left: Records,
}

impl AccountRow {
    pub const TABLE: View<Self> = View::table(&[
        ("volume", |row| Cell::optional(&row.volume)),
        ("account", |row| Cell::text(&row.name)),
        ("quota", |row| Cell::size(row.quota)),
        ("drawn", |row| Cell::size(row.quota_used)),
        ("left", |row| Cell::size(row.left)),
        ("use", |row| Cell::share(row.quota_used, row.quota)),
    ]);

    pub fn new(volume: Option<LvName>, account: &Account) -> Self {
        Self {
            volume,
            name: account.name.to_string(),
            quota: account.quota,
            quota_used: account.used,
            left: account.quota - account.used,
        }
    }
}

#[derive(Serialize)]
struct DirectoryRow {
    path: String,
    /// The path as another command is to be given it, since two can be shown alike.
    argument: Option<String>,
    copies: usize,
    owner: String,
    account: String,
    quota: Records,
    /// Both are null if the directory's class is above the caller's.
    used: Option<Records>,
    left: Option<Records>,
}

impl DirectoryRow {
    const TABLE: View<Self> = View::table(&[
        ("path", |row| Cell::text(&row.path)),
        ("owner", |row| Cell::text(&row.owner)),
        ("account", |row| Cell::text(&row.account)),
        ("quota", |row| Cell::size(row.quota)),
        ("used", |row| Cell::size(row.used)),
        ("left", |row| Cell::size(row.left)),
        ("use", |row| Cell::share(row.used, row.quota)),
    ]);
}

#[derive(Serialize)]
struct RestrictionRow {
    list: String,
    paths: String,
}

impl RestrictionRow {
    const TABLE: View<Self> = View::table(&[
        ("list", |row| Cell::text(&row.list)),
        ("paths", |row| Cell::text(&row.paths)),
    ]);
}

/// Show your quota accounts and master directories
#[derive(Args, Serialize, Deserialize)]
pub struct ListMdir {
    /// The logical volumes
    #[arg(required = true, value_name = "LV")]
    lvs: Vec<LvName>,
    /// Everyone's; needs e access
    #[arg(long)]
    all: bool,
    /// Only the directories of this owner
    #[arg(long, alias = "ow")]
    owner: Option<String>,
    /// Only this account, and its directories
    #[arg(long, alias = "acct")]
    account: Option<String>,
    /// Only the accounts
    #[arg(long)]
    quota: bool,
    /// Only the directories
    #[arg(long, alias = "dr")]
    directory: bool,
    /// Also where master directories may be made
    #[arg(long, alias = "lg")]
    long: bool,
}

/// A master directory's path and use, less what its class or a private volume keeps from `actor`.
fn as_seen(
    state: &State,
    actor: Actor,
    mdir: &Mdir,
    is_own: bool,
) -> Result<(Option<StorePath>, Option<Records>)> {
    let node = state.find_node(mdir.uid)?;
    let is_closed = |dir: &crate::model::node::Node| match is_own {
        true => actor.check_class(state, dir, false).is_err(),
        false => actor.check_mandatory(state, dir, false).is_err(),
    };
    let path = match state.nearest(node.as_ref().map_or(0, |node| node.parent), is_closed)? {
        Some(_) => None,
        None => Some(paths::path_of(state, mdir.uid)),
    };
    let readable = node.filter(|node| actor.check_class(state, node, false).is_ok());
    Ok((path, readable.and_then(|node| Some(node.master()?.used.level()))))
}

/// Whose holdings on one volume the caller asks for, and may see.
struct Selection<'a> {
    call: &'a Call<'a>,
    owner: Option<&'a UserId>,
    account: Option<&'a UserId>,
    sees_all: bool,
    is_administrator: bool,
}

impl Selection<'_> {
    fn sees(&self, account: &UserId) -> bool {
        self.sees_all || account.matches(&self.call.caller)
    }

    fn accounts(&self, mut all: Vec<Account>) -> Vec<AccountRow> {
        all.retain(|it| self.sees(&it.name) && self.account.is_none_or(|name| *name == it.name));
        all.sort_by_key(|it| (it.name.tier(), it.name.clone()));
        all.iter().map(|account| AccountRow::new(None, account)).collect()
    }

    fn directories(&self, state: &State, all: Vec<Mdir>) -> Result<Vec<DirectoryRow>> {
        let (caller, mut rows) = (&self.call.caller, Vec::new());
        for mdir in all {
            if (self.sees_all || mdir.is_held_by(caller))
                && self.owner.is_none_or(|id| id.covers(&mdir.owner))
                && self.account.is_none_or(|name| *name == mdir.account)
            {
                let is_own = self.is_administrator || mdir.owner.matches(caller);
                let (path, used) = as_seen(state, Actor::calling(self.call), &mdir, is_own)?;
                let quota = mdir.quota();
                rows.push(DirectoryRow {
                    argument: path.as_ref().and_then(StorePath::as_argument),
                    path: path.map_or_else(|| format!("/?{}", mdir.uid), |path| path.to_string()),
                    copies: mdir.copies.count(),
                    owner: mdir.owner.to_string(),
                    account: mdir.account.to_string(),
                    quota,
                    used,
                    left: used.map(|used| quota - used),
                });
            }
        }
        rows.sort_by(|a, b| a.path.cmp(&b.path));
        Ok(rows)
    }

    fn restrictions(&self, state: &State, mut all: Vec<PathList>) -> Vec<RestrictionRow> {
        all.retain(|list| !matches!(&list.scope, Scope::Account(name) if !self.sees(name)));
        let row = |list: &PathList| RestrictionRow {
            list: list.scope.to_string(),
            paths: restrictions::show(state, &list.directories),
        };
        all.iter().map(row).collect()
    }
}

impl ListMdir {
    fn row(
        &self,
        call: &Call,
        name: &LvName,
        owner: Option<&UserId>,
        account: Option<&UserId>,
    ) -> Result<HoldingsRow> {
        let lv = checked_lv(call, name)?;
        let (state, caller) = (call.site.state(), &call.caller);
        let is_administrator = access::decide(&state, caller, &lv)?.0.allows(Mode::E);
        let asks_for_others =
            self.all || owner.into_iter().chain(account).any(|id| !id.matches(caller));
        if asks_for_others {
            access::require(&state, caller, &lv, Mode::E)?;
        }
        let sees_all = asks_for_others || is_administrator && owner.is_some();
        let selection = Selection { call, owner, account, sees_all, is_administrator };
        let mut row = HoldingsRow {
            volume: lv.name.clone(),
            accounts: Vec::new(),
            directories: Vec::new(),
            restrictions: None,
        };
        if self.quota || !self.directory {
            row.accounts = selection.accounts(state.of_lv(lv.key)?);
        }
        if self.directory || !self.quota {
            row.directories = selection.directories(&state, state.of_lv(lv.key)?)?;
        }
        if self.long {
            row.restrictions = Some(selection.restrictions(&state, state.of_lv(lv.key)?));
        }
        Ok(row)
    }

    pub fn run(&self, call: &Call, _: &Pass<Mdc>) -> Result<()> {
        let owner = self.owner.as_deref().map(|id| call.user_id(id)).transpose()?;
        let account = self.account.as_deref().map(|id| call.user_id(id)).transpose()?;
        let rows = self.lvs.iter().map(|lv| self.row(call, lv, owner.as_ref(), account.as_ref()));
        call.rows(&HoldingsRow::FIELDS, &rows.collect::<Result<Vec<_>>>()?)
    }
}
