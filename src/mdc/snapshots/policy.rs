//! Taking snapshots by the hour, the day and the week, and expiring them.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::{Order, check_right, discard, take};
use crate::hierarchy::paths::path_of;
use crate::model::Uid;
use crate::model::error::{Cause, Result, fail};
use crate::model::node::Node;
use crate::model::time::Time;
use crate::model::user::Caller;
use crate::registry::accounts::{Policy, policy_key};
use crate::registry::log::Severity;
use crate::site::Site;
use crate::site::call::Call;
use crate::site::gates::{Mdc, Pass};
use crate::site::state::State;
use crate::store::journal::Room;
use crate::store::pasts;
use crate::store::snapshots::Snapshot;

/// The most that one policy keeps.
const MOST: u32 = 1000;
pub const HOUR: i64 = 3600;
const DAY: i64 = 24 * HOUR;

/// The hour, the day or the week in which a time falls. They go by UTC, and a week begins on Monday.
pub fn period(time: Time, length: i64) -> i64 {
    time.seconds.saturating_add(3 * DAY).div_euclid(length)
}

impl Policy {
    /// The length of each period that it goes by, and how many of them it keeps. The shortest is first.
    fn rules(&self) -> impl Iterator<Item = (i64, usize)> {
        let rules = [(HOUR, self.hourly), (DAY, self.daily), (7 * DAY, self.weekly)];
        rules.into_iter().filter(|&(_, kept)| kept > 0).map(|(length, kept)| (length, kept.into()))
    }

    /// Of snapshots taken at these times, oldest first: the first in each of the latest periods that have any.
    fn keeps(&self, times: &[Time]) -> BTreeSet<usize> {
        let firsts = |(length, kept)| {
            let is_first = move |&at: &usize| {
                at == 0 || period(times[at - 1], length) != period(times[at], length)
            };
            (0..times.len()).rev().filter(is_first).take(kept)
        };
        self.rules().flat_map(firsts).collect()
    }

    fn own(&self, state: &State) -> Result<Vec<Snapshot>> {
        let is_own = |it: &&Snapshot| it.is_automatic && it.is_held == self.is_held;
        Ok(state.snapshots(self.master)?.iter().filter(is_own).cloned().collect())
    }

    pub fn describe(&self) -> String {
        let Self { hourly, daily, weekly, .. } = self;
        let held = if self.is_held { ", held" } else { "" };
        format!("{hourly} hourly, {daily} daily and {weekly} weekly snapshots{held}")
    }
}

/// Sets how many hourly, daily and weekly snapshots are kept. A number that is not given stays.
pub fn set(
    _: &Pass<Mdc>,
    state: &mut State,
    caller: &Caller,
    dir: &Node,
    is_held: bool,
    [hourly, daily, weekly]: [Option<u16>; 3],
) -> Result<Policy> {
    check_right(state, caller, dir, is_held)?;
    let old: Policy = state.get_or_default(policy_key(dir.uid, is_held))?;
    let kept =
        [hourly.unwrap_or(old.hourly), daily.unwrap_or(old.daily), weekly.unwrap_or(old.weekly)];
    if kept.into_iter().map(u32::from).sum::<u32>() > MOST {
        fail!(Usage, "a policy keeps at most {MOST} snapshots in all");
    }
    let [hourly, daily, weekly] = kept;
    let policy = Policy { master: dir.uid, lv: dir.lv, is_held, hourly, daily, weekly };
    if kept == [0; 3] {
        state.delete(&policy)
    } else {
        state.put(&policy)
    }
    Ok(policy)
}

/// Ends the policy of a directory that is gone.
pub fn remove(state: &mut State, master: Uid) -> Result<()> {
    if let Some(policy) = state.get::<Policy>(policy_key(master, false))? {
        state.delete(&*policy);
    }
    Ok(())
}

/// Does what every policy calls for now.
pub fn follow_all(site: &Arc<Site>) -> Result<()> {
    let policies: Vec<Policy> = site.state().all()?;
    policies.iter().try_for_each(|policy| follow(site, policy))
}

/// Does what one calls for, as it is by now. If that is refused, the log says why.
pub fn follow(site: &Arc<Site>, policy: &Policy) -> Result<()> {
    let _alone = site.following.of(policy.master);
    site.check_running()?;
    let now = site.state().get::<Policy>(policy_key(policy.master, policy.is_held))?;
    let Some(policy) = now.as_deref() else { return Ok(()) };
    let call = Call::own(site, "create_snapshot");
    // Expiring first may make the room that taking needs.
    let followed = expire(&call, policy)
        .and_then(|()| take_if_due(&call, policy))
        .and_then(|()| expire(&call, policy));
    if let Some(error) = followed.err().filter(|error| error.cause != Cause::Cancelled) {
        let mut state = site.state();
        let text = format!("no snapshot of {} was taken: {error}", path_of(&state, policy.master));
        state.report(Severity::Warning, text);
    }
    Ok(())
}

fn take_if_due(call: &Call, policy: &Policy) -> Result<()> {
    let (site, state) = (call.site, call.site.state());
    let (Some(dir), Some((length, _))) = (state.find_node(policy.master)?, policy.rules().next())
    else {
        return Ok(());
    };
    let last = policy.own(&state)?.pop();
    drop(state);
    if let Some(last) = last {
        if period(last.time, length) == period(Time::now(), length) {
            return Ok(());
        }
        site.commit()?;
        if !pasts::any_beyond(&site.snapshot()?, dir.uid, last.stamp)? {
            return Ok(());
        }
    }
    let order = Order { name: None, is_held: policy.is_held, is_automatic: true };
    take(&call.admit()?, call, &dir, &order).map(drop)
}

fn expire(call: &Call, policy: &Policy) -> Result<()> {
    let expired = |state: &State| -> Result<Vec<Snapshot>> {
        // It may have been changed, or ended, since it was read.
        let Some(policy) = state.get::<Policy>(policy_key(policy.master, policy.is_held))? else {
            return Ok(Vec::new());
        };
        let own = policy.own(state)?;
        let kept = policy.keeps(&own.iter().map(|it| it.time).collect::<Vec<_>>());
        Ok(own
            .into_iter()
            .enumerate()
            .filter(|(at, _)| !kept.contains(at))
            .map(|(_, it)| it)
            .collect())
    };
    if expired(&call.site.state())?.is_empty() {
        return Ok(());
    }
    call.site.change_with(Room::Reserve, |state| {
        for snapshot in expired(state)? {
            discard(state, &snapshot)?;
            let text = format!(
                "snapshot {} of {} has expired",
                snapshot.name,
                path_of(state, policy.master)
            );
            state.report(Severity::Info, text);
        }
        Ok(())
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_month_of_hours_leaves_the_last_hours_and_the_first_of_each_day_and_week() {
        let policy = Policy { hourly: 3, daily: 2, weekly: 2, ..Policy::default() };
        // A Monday, at midnight.
        let monday = Time::default().after(4 * DAY);
        let mut times = Vec::new();
        for hour in 0..=(30 * 24 + 12) {
            times.push(monday.after(hour * HOUR));
            times = policy.keeps(&times).into_iter().map(|at| times[at]).collect();
        }
        let hours: Vec<i64> = times.iter().map(|it| (it.seconds - monday.seconds) / HOUR).collect();
        assert_eq!(hours, [21 * 24, 28 * 24, 29 * 24, 30 * 24, 730, 731, 732]);
    }
}
