//! How a site is doing, from what is in memory and on the root drive. No data drive is called.
#![forbid(unsafe_code)]

mod disks;
mod holdings;
pub mod notify;

use std::fmt::Display;

use serde::{Deserialize, Serialize};

use crate::model::error::Result;
use crate::model::size::Records;
use crate::model::text::count;
use crate::model::time::Time;
use crate::model::user::Caller;
use crate::registry::recovery::{DumpKind, LastDump};
use crate::site::Site;
use crate::site::state::State;

const DAY: i64 = 86_400;
/// A site that has been dumped is overdue after this long without another.
const DUMP_DAYS: i64 = 8;

/// One line of the report.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Item {
    /// `volume`, `disk`, `work`, `dump`, `scrub` or `problem`.
    pub kind: String,
    pub subject: String,
    pub text: String,
    /// Which problem it is, and the command that mends it.
    pub problem: Option<String>,
    pub command: Option<String>,
    pub lv: Option<String>,
    pub records: Option<Records>,
    pub left: Option<Records>,
    pub io_errors: Option<u64>,
    pub checksum_errors: Option<u64>,
    /// The age of a dump or a scrub, or the time that some work still needs.
    pub seconds: Option<u64>,
}

impl Item {
    fn new(kind: &str, subject: impl Display, text: impl Display) -> Self {
        Self {
            kind: kind.into(),
            subject: subject.to_string(),
            text: text.to_string(),
            ..Self::default()
        }
    }

    fn problem(
        name: &str,
        subject: impl Display,
        text: impl Display,
        command: impl Display,
    ) -> Self {
        Self {
            problem: Some(name.into()),
            command: Some(format!("ringvol {command}")),
            ..Self::new("problem", subject, text)
        }
    }
}

fn span(seconds: u64) -> String {
    match seconds {
        ..120 => count(seconds, "second"),
        120..7200 => count(seconds / 60, "minute"),
        7200..172_800 => count(seconds / 3600, "hour"),
        _ => count(seconds / 86_400, "day"),
    }
}

/// When something was last done.
fn age(kind: &str, subject: &str, time: Option<Time>) -> Item {
    let seconds = time.map(|time| Time::now().since(time).as_secs());
    Item {
        seconds,
        ..Item::new(kind, subject, seconds.map_or("never".into(), |it| format!("{} ago", span(it))))
    }
}

fn dumps(state: &State) -> Result<Vec<Item>> {
    let last = state
        .all::<LastDump>()?
        .into_iter()
        .filter(|it| it.kind != DumpKind::Checkpoint)
        .map(|it| it.time)
        .max();
    let is_overdue = last.is_some_and(|time| time.after(DUMP_DAYS * DAY) < Time::now());
    let overdue = Item::problem(
        "dump_overdue",
        "dumps",
        format!("the last is over {DUMP_DAYS} days old"),
        "dump DIR -incremental",
    );
    Ok([age("dump", "last dump", last)].into_iter().chain(is_overdue.then_some(overdue)).collect())
}

fn work(site: &Site, user: Option<&Caller>) -> impl Iterator<Item = Item> {
    site.work.jobs().into_iter().filter(move |job| user.is_none_or(|user| user.uid == job.uid)).map(
        |job| {
            let seconds = job.time_left().filter(|_| job.total > 0).map(|left| left.as_secs());
            let of = if job.total > 0 { format!(" of {}", job.total) } else { String::new() };
            let left = seconds.map_or(String::new(), |it| format!(", about {} left", span(it)));
            Item {
                seconds,
                ..Item::new("work", job.entry, format!("{}{of} {}{left}", job.done, job.what))
            }
        },
    )
}

/// All that concerns a user, or with none all of it.
pub fn survey(site: &Site, user: Option<&Caller>) -> Result<Vec<Item>> {
    if let Err(error) = site.check_hierarchy() {
        return Ok(vec![Item::problem("hierarchy", "hierarchy", error, "salvage")]);
    }
    let mut items = Vec::new();
    match site.check_registry() {
        Err(error) if site.state().counters().reconstructing.is_some() => {
            items.push(Item::problem("registry", "registry", error, "reconstruct DIR"))
        }
        Err(error) => items.push(Item::problem("registry", "registry", error, "reregister -all")),
        Ok(()) => {}
    }
    site.look_at_space();
    let lvs = site.state().lvs()?;
    for lv in &lvs {
        let own = holdings::quotas(site, lv, user)?;
        if user.is_none() || own.is_some() {
            items.extend(disks::of_volume(&site.state(), lv, user.is_none())?);
            items.extend(holdings::copies(site, lv, user)?);
            items.extend(own.into_iter().flatten());
        }
    }
    items.extend(holdings::lost(site, user)?);
    items.extend(work(site, user));
    let state = site.state();
    items
        .extend(dumps(&state)?.into_iter().filter(|item| user.is_none() || item.problem.is_none()));
    if user.is_none() {
        items.extend(disks::scrubs(&state)?);
    }
    Ok(items)
}
