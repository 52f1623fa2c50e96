//! The health of what users keep: their quotas, and files that are lost or short of copies.

use super::Item;
use crate::hierarchy::access::Actor;
use crate::hierarchy::paths::path_of;
use crate::hierarchy::{loss, placement, quota};
use crate::mdc::accounts;
use crate::model::error::Result;
use crate::model::node::Node;
use crate::model::size::Records;
use crate::model::text::{count, quoted};
use crate::model::user::Caller;
use crate::model::{Key, Uid};
use crate::registry::accounts::Mdir;
use crate::registry::recovery::Retrieval;
use crate::registry::volumes::{Lv, Pv};
use crate::site::Site;
use crate::site::state::State;
use crate::store::tables::Task;
use crate::volumes::mending;

/// Files are counted up to this many.
const MOST: usize = 10_000;

/// The master directories on a volume that are over 90% of their quotas. Gives nothing for a user
/// who has no account and no directory there.
pub fn quotas(site: &Site, lv: &Lv, user: Option<&Caller>) -> Result<Option<Vec<Item>>> {
    let mut mdirs: Vec<Mdir> = site.state().of_lv(lv.key)?;
    if let Some(user) = user {
        mdirs.retain(|mdir| mdir.is_held_by(user));
        if mdirs.is_empty() && accounts::serving(&site.state(), lv.key, &user.tiers())?.is_empty() {
            return Ok(None);
        }
    }
    let if_nearly_full = |mdir: Mdir| {
        let state = site.state();
        let is_closed = |dir: &Node| {
            user.is_some_and(|user| {
                Actor::of(user, site.owner.uid).check_class(&state, dir, false).is_err()
            })
        };
        let (quota, used) = quota::in_all(&*state.node(mdir.uid).ok()?);
        let path = (u128::from(used.0) * 10 > u128::from(quota.0) * 9)
            .then(|| path_of(&state, mdir.uid))?;
        state.nearest(mdir.uid, is_closed).ok().filter(Option::is_none)?;
        let text = format!(
            "it uses {}% of its quota",
            u128::from(used.0) * 100 / u128::from(quota.0.max(1))
        );
        let roomy = Records(used.0 + used.0.div_ceil(4));
        let mebibytes = roomy.0.div_ceil(256);
        let size = if mebibytes < 8 { roomy.0.to_string() } else { format!("{mebibytes}M") };
        Some(Item::problem(
            "quota",
            &path,
            text,
            format!("set_mdir_quota {} {size}", quoted(&path)),
        ))
    };
    Ok(Some(mdirs.into_iter().filter_map(if_nearly_full).collect()))
}

/// Says how many of these files `is_so` holds for, of a user's own or with none of all.
fn tally(
    site: &Site,
    uids: &[Uid],
    user: Option<&Caller>,
    is_so: impl Fn(&State, &Node) -> bool,
) -> Option<String> {
    let counts = |uid: &&Uid| {
        let state = site.state();
        state.node(**uid).is_ok_and(|node| {
            user.is_none_or(|user| user.uid == node.owner) && is_so(&state, &node)
        })
    };
    let found = uids.iter().filter(counts).take(MOST).count();
    (found > 0).then(|| {
        format!("{}{}", if found == MOST { "at least " } else { "" }, count(found as u64, "file"))
    })
}

fn chores(site: &Site, key: Key, task: Task) -> Result<Vec<Uid>> {
    site.state().durable_chores(key, task, MOST as u32)
}

pub fn copies(site: &Site, lv: &Lv, user: Option<&Caller>) -> Result<Option<Item>> {
    let disks = placement::disks(&site.state(), lv.key);
    let short = tally(site, &chores(site, lv.key, Task::Mend)?, user, |state, node| {
        mending::is_short(state, node, disks)
    });
    let command = format!("balance_lv {}", lv.name);
    Ok(short.map(|files| {
        Item::problem("copies", &lv.name, format!("{files} short of copies"), command)
    }))
}

/// The files that only a dump can give back.
pub fn lost(site: &Site, user: Option<&Caller>) -> Result<Vec<Item>> {
    let (queued, pvs): (Vec<Retrieval>, Vec<Pv>) = {
        let state = site.state();
        (state.all()?, state.all()?)
    };
    let flagged =
        tally(site, &queued.iter().map(|it| it.uid).collect::<Vec<_>>(), user, loss::is_lost);
    let mut items = Vec::from_iter(flagged.map(|files| {
        Item::problem(
            "flagged",
            "files",
            format!("{files} flagged as damaged or lost"),
            "retrieve DIR -queued",
        )
    }));
    for pv in pvs {
        let unloaded = tally(site, &chores(site, pv.key, Task::Unloaded)?, user, loss::is_absent);
        items.extend(unloaded.map(|files| {
            Item::problem(
                "unloaded",
                &pv.name,
                format!("{files} lost with its earlier drive"),
                "reload DIR",
            )
        }));
    }
    Ok(items)
}
