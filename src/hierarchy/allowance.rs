//! The allowance for names, links and extended attributes, which quota does not count.
//!
//! Each quota has a share of its own, in proportion to it. Beyond their shares, all the quotas of
//! one holder draw on one pool, so that more directories bring no more.

use std::sync::Arc;

use super::access::Actor;
use super::paths::path_of;
use super::quota;
use crate::model::Uid;
use crate::model::error::{Result, error, fail};
use crate::model::node::Node;
use crate::model::size::{RECORD, human_bytes};
use crate::model::text::quoted;
use crate::registry::accounts::{Account, account_key};
use crate::site::state::State;
use crate::store::footprints::{holder_id, share};
use crate::store::live::damaged_directory;

/// A holder's pool, before an administrator adds to it. With the share of 8 MiB of quota, it holds
/// 20,000 files that have the longest names.
pub const POOL: u64 = 10 << 20;
/// With this much free on the root drive, a holder may have as much. What they may have falls with
/// the square of what is free, so those who have most are refused first.
const ROOT_PIVOT: u128 = 32 << 20;

/// In bytes, as it stands under one quota.
pub struct Allowance {
    pub used: u64,
    pub left: u64,
}

fn master_of(state: &State, dir: Uid) -> Result<Arc<Node>> {
    state.node(state.payers(dir)?.ok_or_else(|| damaged_directory(dir))?.1)
}

fn account_of(state: &State, master: &Node) -> Result<Option<Arc<Account>>> {
    let holder = master.master().and_then(|it| it.holder.as_ref());
    holder.map_or(Ok(None), |(_, account)| state.get(account_key(master.lv, account)))
}

/// The allowance that covers a directory.
pub fn of(state: &State, dir: Uid) -> Result<Allowance> {
    let ((cell, quota), master) = (quota::cell(state, dir)?, master_of(state, dir)?);
    let added = account_of(state, &master)?.map_or(0, |account| account.names.0 * RECORD);
    let pool = (POOL + added).saturating_sub(state.footprint(holder_id(&master)).excess);
    let used = state.footprint(cell.uid).bytes;
    Ok(Allowance { used, left: share(quota.limit).saturating_sub(used).saturating_add(pool) })
}

fn most_on_root(free: u64) -> u128 {
    u128::from(free).pow(2) / ROOT_PIVOT
}

/// Fails if the root drive is too full for the holder of a master directory to have `more` bytes.
pub fn check_root(state: &State, master: &Node, more: u64) -> Result<()> {
    state.check_root_room()?;
    let held = state.footprint(holder_id(master)).bytes;
    if u128::from(held + more) > most_on_root(state.root_room()) {
        fail!(Quota, "quota exceeded: the root drive is short of room, and this account has {} of names and attributes there",
            human_bytes(held); "delete some entries, or have an operator free space on the root drive");
    }
    Ok(())
}

/// Fails unless `more` bytes of names and attributes fit under `dir`.
pub fn check(state: &State, actor: Actor, dir: Uid, more: u64) -> Result<()> {
    if more == 0 || actor.is_system() {
        return Ok(());
    }
    let (Allowance { used, left }, master) = (of(state, dir)?, master_of(state, dir)?);
    if more <= left {
        return check_root(state, &master, more);
    }
    let held = master.master().map_or(0, |it| it.held.names);
    if held >= more {
        let path = path_of(state, master.uid);
        fail!(Quota, "quota exceeded because of snapshots: they hold {} of the allowance for names, links and extended attributes of {path}",
            human_bytes(held); "`ringvol list_snapshots {}` shows what deleting each would free", quoted(&path));
    }
    let cure = match account_of(state, &master)? {
        Some(account) => format!(
            "set_name_allowance {} +SIZE {}",
            state.lv(master.lv)?.name,
            quoted(&account.name)
        ),
        None => "set_quota".into(),
    };
    Err(
        error!(Quota, "quota exceeded: {} has met its allowance for names, links and extended attributes, with {}",
        path_of(state, quota::cell(state, dir)?.0.uid), human_bytes(used);
        "delete some entries, or have an administrator raise it with `ringvol {cure}`"),
    )
}

/// Changes a node, unless it would grow past its allowance.
pub fn update(
    state: &mut State,
    actor: Actor,
    uid: Uid,
    change: impl FnOnce(&mut Node) -> Result<()>,
) -> Result<Arc<Node>> {
    let old = state.node(uid)?;
    let mut node = Node::clone(&old);
    change(&mut node)?;
    let growth = node.footprint().saturating_sub(old.footprint());
    match state.cell_of(&old) {
        Some(cell) => check(state, actor, cell, growth)?,
        None if growth > 0 => fail!(Quota, "its master directory was deleted"),
        None => {}
    }
    Ok(state.replace(Some(&old), node))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::node::{Body, Link, Segment};
    use crate::model::size::Records;

    #[test]
    fn ordinary_use_stays_within_it() {
        let mut file = Node::new(2, 1, Body::Segment(Segment::default()));
        file.links.push(Link { parent: 1, slot: 1, name: vec![b'x'; 255] });
        assert!(20_000 * file.footprint() < POOL + share(Records(2048)));
        file.xattrs.insert(b"system.posix_acl_access".into(), vec![0; 300]);
        assert!(file.footprint() < share(Records(1)));
    }

    #[test]
    fn a_roomy_root_drive_refuses_nobody_and_a_full_one_the_largest_first() {
        assert!(most_on_root(4 << 30) > 100 << 30);
        assert!((100_000..1 << 20).contains(&most_on_root(4 << 20)));
    }
}
