//! Directory quota. A segment is charged to the nearest directory above it that has a quota, and
//! metered again at its master directory for billing.

use std::sync::Arc;

use super::access::Actor;
use super::paths::path_of;
use super::survey::{Survey, tally};
use crate::model::Uid;
use crate::model::acl::Mode;
use crate::model::error::{Error, Result, error, fail};
use crate::model::meter::Meter;
use crate::model::node::{Node, Quota};
use crate::model::size::{Change, Records};
use crate::model::text::quoted;
use crate::site::gates::{Hphcs, Pass};
use crate::site::state::State;
use crate::store::live::damaged_directory;

/// The directory whose quota covers `dir`, and that quota.
pub fn cell(state: &State, dir: Uid) -> Result<(Arc<Node>, Quota)> {
    let node = state.payers(dir)?.map(|(cell, _)| state.node(cell)).transpose()?;
    node.and_then(|node| Some((node.clone(), *node.quota()?))).ok_or_else(|| damaged_directory(dir))
}

/// Fails unless `more` records fit under `dir`.
pub fn check_room(state: &State, dir: Uid, more: Records) -> Result<()> {
    let (node, quota) = cell(state, dir)?;
    let held = node.master().map_or(Records::ZERO, |master| master.held.records);
    if more <= quota.left() {
        // What snapshots hold is charged above, whichever quota it came from.
        let is_below = node.master().is_none();
        return if is_below {
            check_room_in_all(state, state.master_of(&node), more)
        } else {
            Ok(())
        };
    }
    if quota.used.level() + more - held <= quota.limit {
        return Err(held_by_snapshots(state, &node, quota.left(), more));
    }
    fail!(Quota, "quota exceeded: {} has {} left of {}, and this needs {more}",
        path_of(state, node.uid), quota.left(), quota.limit;
        "delete something, or raise the quota with `ringvol {}`",
        if node.master().is_some() { "set_mdir_quota" } else { "move_quota" });
}

/// A master directory's quota with all that was moved down from it, and what is used under them.
pub fn in_all(master: &Node) -> (Records, Records) {
    let received = master.quota().map_or(Records::MAX, Quota::received);
    (received, master.master().map_or(Records::ZERO, |it| it.used.level()))
}

/// Fails if snapshots have taken the room for `more` records in a whole master directory.
fn check_room_in_all(state: &State, master: Uid, more: Records) -> Result<()> {
    let Some(node) = state.find_node(master)? else { return Ok(()) };
    match node.master().is_some_and(|it| it.held.records > Records::ZERO) {
        true => check_room_to_keep(state, &node, more),
        false => Ok(()),
    }
}

/// Fails unless a master directory's snapshots may hold `more` records.
pub fn check_room_to_keep(state: &State, master: &Node, more: Records) -> Result<()> {
    let (received, used) = in_all(master);
    if more > received - used {
        Err(held_by_snapshots(state, master, received - used, more))
    } else {
        Ok(())
    }
}

fn held_by_snapshots(state: &State, master: &Node, left: Records, more: Records) -> Error {
    let (path, held) = (path_of(state, master.uid), master.master().map(|it| it.held.records));
    error!(Quota, "quota exceeded because of snapshots: they hold {} of {path}, which has {left} left, and this needs {more}",
        held.unwrap_or_default();
        "`ringvol list_snapshots {}` shows what deleting each would free; or raise the quota with `ringvol set_mdir_quota`", quoted(&path))
}

/// Fails unless `file` may grow by `more` records.
pub fn check_growth(state: &State, file: &Node, more: Records) -> Result<()> {
    // A volume's owner owns its ACS, in a directory where they have no other right to any room.
    if file.acs().is_some() && more > Records::ZERO {
        fail!(Quota, "quota exceeded: an access control segment holds no data");
    }
    check_room(state, file.parent, more)
}

/// Changes a charge under `dir` from `old` to `new`, whatever the limit.
pub fn charge(state: &mut State, dir: Uid, old: Records, new: Records) -> Result<()> {
    if old == new {
        return Ok(());
    }
    let adjust = |meter: &mut Meter| meter.set(meter.level() + new - old);
    let Some((cell, master)) = state.payers(dir)? else { return Ok(()) };
    state.update(cell, |node| {
        let directory = node.directory_mut()?;
        directory.quota.iter_mut().for_each(|quota| adjust(&mut quota.used));
        directory.master.iter_mut().for_each(|master| adjust(&mut master.used));
        Ok(())
    })?;
    if master != cell {
        state.update(master, |node| {
            node.directory_mut()?.master.iter_mut().for_each(|master| adjust(&mut master.used));
            Ok(())
        })?;
    }
    Ok(())
}

pub fn edit(state: &mut State, dir: Uid, change: impl FnOnce(&mut Quota)) -> Result<()> {
    let edited = state.update(dir, |node| {
        change(node.directory_mut()?.quota.get_or_insert_with(|| Quota::new(Records::ZERO)));
        Ok(())
    });
    edited.map(drop)
}

/// Gives `dir` a quota of its own, of 0, and moves its charges to it.
fn split(state: &mut State, dir: &Node, survey: Option<Survey>) -> Result<()> {
    let found = tally(state, dir.uid, survey)?;
    // Its charge would cross over, whatever the limit, when its first name was removed.
    if let Some(file) = found.straddler {
        fail!(Refused, "{} has names both in it and outside it, and they must stay under one quota",
            path_of(state, file); "replace one of the hard links with a copy");
    }
    let (used, below) = (found.records, found.taken);
    let (above, _) = cell(state, dir.uid)?;
    edit(state, above.uid, |quota| quota.used.set(quota.used.level() - used))?;
    edit(state, dir.uid, |quota| {
        *quota =
            Quota { used: Meter::new(used), taken: below, moved_down: below, limit: Records::ZERO };
    })?;
    state.add_footprint(above.uid, -found.footprint.cast_signed());
    state.add_footprint(dir.uid, found.footprint.cast_signed());
    Ok(())
}

/// Ends a directory's own quota: its records, its history and what it took go back up.
pub fn dissolve(state: &mut State, dir: &Node) -> Result<()> {
    let Some(own) = dir.quota().copied().filter(|_| dir.master().is_none()) else { return Ok(()) };
    let (above, _) = cell(state, dir.parent)?;
    edit(state, above.uid, |quota| {
        quota.limit += own.taken - own.moved_down;
        quota.moved_down = quota.moved_down + own.moved_down - own.taken;
        quota.used.set(quota.used.level() + own.used.level());
        quota.used.absorb(&own.used);
    })?;
    let cleared = state.update(dir.uid, |node| node.directory_mut().map(|dir| dir.quota = None));
    cleared.map(drop)
}

/// Moves quota between a directory and the quota above it. Needs a transaction around it.
/// Returns the directory's limit before and after.
pub fn transfer(state: &mut State, dir: Uid, change: Change) -> Result<(Records, Records)> {
    transfer_surveyed(state, dir, change, None)
}

fn transfer_surveyed(
    state: &mut State,
    dir: Uid,
    change: Change,
    survey: Option<Survey>,
) -> Result<(Records, Records)> {
    let node = state.node(dir)?;
    if node.master().is_some() {
        fail!(Refused, "quota does not move across a master directory"; "use `ringvol set_mdir_quota`");
    }
    if node.quota().is_none() {
        split(state, &node, survey)?;
    }
    let (own, (above, _)) = (cell(state, dir)?.1, cell(state, node.parent)?);
    let (down, up) = match change {
        Change::To(n) | Change::More(n) => (n.bounded()?, Records::ZERO),
        Change::Less(n) => (Records::ZERO, n),
    };
    if up > own.limit.min(own.taken) {
        fail!(Quota, "it has only {} to give back", own.limit.min(own.taken));
    }
    let limit = own.limit + down - up;
    edit(state, dir, |quota| (quota.limit, quota.taken) = (limit, own.taken + down - up))?;
    check_room(state, above.uid, down)
        .map_err(|error| error.hint("move less, or raise the quota above"))?;
    edit(state, above.uid, |quota| {
        (quota.limit, quota.moved_down) = (quota.limit + up - down, quota.moved_down + down - up);
    })?;
    if limit == Records::ZERO {
        if node.class != state.node(node.parent)?.class {
            fail!(Refused, "an upgraded directory must keep a quota");
        }
        let returning = (own.taken - up - own.moved_down, own.used.level());
        check_room(state, above.uid, returning.1 - returning.0)?;
        dissolve(state, &*state.node(dir)?)?;
    } else if limit < own.used.level() && (up > Records::ZERO || node.quota().is_none()) {
        return Err(
            error!(Quota, "it uses {}, which a quota of {limit} would not cover", own.used.level();
            "give it at least that much"),
        );
    }
    Ok((own.limit, limit))
}

/// Has a directory take from the quota above what it once took, as far as that has it to give,
/// whatever either uses. Tells whether it got all.
pub fn reinstate(
    state: &mut State,
    dir: &Node,
    taken: Records,
    survey: Option<Survey>,
) -> Result<bool> {
    if dir.quota().is_none() {
        split(state, dir, survey)?;
    }
    let (own, (above, theirs)) = (cell(state, dir.uid)?.1, cell(state, dir.parent)?);
    let (down, up) = ((taken - own.taken).min(theirs.limit), (own.taken - taken).min(own.limit));
    if down != up {
        edit(state, dir.uid, |it| {
            (it.limit, it.taken) = (it.limit + down - up, it.taken + down - up)
        })?;
        edit(state, above.uid, |it| {
            (it.limit, it.moved_down) = (it.limit + up - down, it.moved_down + down - up);
        })?;
    }
    Ok(own.taken + down >= taken)
}

/// Whether `actor` may move quota between `dir` and its parent.
pub fn check_mover(state: &State, actor: Actor, dir: &Node) -> Result<()> {
    dir.as_directory()?;
    if dir.master().is_none() {
        // An upgraded directory's quota is kept at its parent's class: nobody can write at both.
        actor.check(state, &*state.node(dir.parent)?, Mode::W)?;
        actor.check_modes(dir, Mode::W)?;
    }
    Ok(())
}

/// `move_quota`.
pub fn move_quota(
    state: &mut State,
    actor: Actor,
    dir: &Node,
    change: Change,
    survey: Option<Survey>,
) -> Result<(Records, Records)> {
    check_mover(state, actor, dir)?;
    transfer_surveyed(state, dir.uid, change, survey)
}

/// Sets a limit with no regard to the parent or the account. Returns the old one.
pub fn set_quota(
    _: &Pass<Hphcs>,
    state: &mut State,
    dir: &Node,
    limit: Records,
    survey: Option<Survey>,
) -> Result<Records> {
    dir.as_directory()?;
    if dir.quota().is_none() {
        split(state, dir, survey)?;
    }
    let (old, limit) = (cell(state, dir.uid)?.1.limit, limit.bounded()?);
    edit(state, dir.uid, |quota| quota.limit = limit)?;
    if limit == Records::ZERO {
        if dir.master().is_some() || dir.class != state.node(dir.parent)?.class {
            fail!(Refused, "a master directory or an upgraded one must keep a quota");
        }
        dissolve(state, &*state.node(dir.uid)?)?;
    }
    Ok(old)
}
