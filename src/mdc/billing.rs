//! The time-record product by account and directory, since it was last billed.

use crate::hierarchy::paths;
use crate::model::Key;
use crate::model::error::Result;
use crate::model::meter::Meter;
use crate::model::node::Node;
use crate::model::time::Time;
use crate::registry::accounts::account_key;
use crate::registry::accounts::{Charge, Mdir};
use crate::site::state::State;

/// Counts what a directory has used so far at its present number of copies.
pub fn carry(mdir: &mut Mdir, node: Option<&Node>) {
    let total =
        node.and_then(Node::master).map_or(mdir.billed, |it| it.used.product(Time::steady()));
    let used = total.saturating_sub(mdir.billed).saturating_mul(mdir.copies.count() as u128);
    (mdir.billed, mdir.carried) = (total, mdir.carried.saturating_add(used));
}

/// What a directory has run up, after which its meters start again.
fn read_and_reset(mdir: &mut Mdir, node: Option<&Node>, path: String, deleted: bool) -> Charge {
    carry(mdir, node);
    let (used, granted) = (std::mem::take(&mut mdir.carried), mdir.granted.product(Time::steady()));
    mdir.granted = Meter::new(mdir.granted.level());
    Charge {
        id: mdir.uid,
        lv: mdir.lv,
        account: mdir.account.clone(),
        path,
        deleted,
        used,
        granted,
    }
}

/// An account's bill names this many directories that it no longer has. The last line sums the rest.
const MAX_CHARGES: usize = 200;

/// Leaves what a directory has run up with the account that it is leaving.
pub fn close(state: &mut State, mdir: &mut Mdir, node: Option<&Node>, path: String, deleted: bool) {
    let mut charge = Charge { id: state.fresh_id(), ..read_and_reset(mdir, node, path, deleted) };
    let earlier = state.named::<Charge>(&account_key(mdir.lv, &mdir.account)).unwrap_or_default();
    if let Some(last) =
        earlier.iter().max_by_key(|it| it.id).filter(|_| earlier.len() >= MAX_CHARGES)
    {
        (charge.id, charge.path) = (last.id, "(further directories)".into());
        (charge.used, charge.granted) =
            (charge.used.saturating_add(last.used), charge.granted.saturating_add(last.granted));
    }
    state.put(&charge);
}

/// An LV's bill, by account and path. With `reset`, the next one starts from here.
pub fn bill(state: &mut State, lv: Key, reset: bool) -> Result<Vec<Charge>> {
    let mut lines: Vec<Charge> = state.of_lv(lv)?;
    lines.iter().filter(|_| reset).for_each(|charge| state.delete(charge));
    for mut mdir in state.of_lv::<Mdir>(lv)? {
        let (node, path) =
            (state.find_node(mdir.uid)?, paths::path_of(state, mdir.uid).to_string());
        lines.push(read_and_reset(&mut mdir, node.as_deref(), path, false));
        if reset {
            state.put(&mdir);
        }
    }
    lines.sort_by(|a, b| (&a.account, &a.path, a.id).cmp(&(&b.account, &b.path, b.id)));
    Ok(lines)
}
