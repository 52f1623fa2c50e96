//! The site as a whole: booting, stopping, the gates and the log.

use std::ops::ControlFlow;
use std::sync::atomic::Ordering::Relaxed;

use clap::Args;
use serde::{Deserialize, Serialize};

use crate::files::sync;
use crate::model::error::{Result, fail};
use crate::model::text::count;
use crate::model::time::Time;
use crate::registry::log::{self, Entry, Severity};
use crate::registry::volumes::{Mount, Place};
use crate::site::call::Call;
use crate::site::conversation::Outcome;
use crate::site::gates::{Hphcs, Initializer, Pass};
use crate::site::report::{Cell, Form, View};
use crate::store::journal::Room;
use crate::volumes::drives::DriveArg;
use crate::volumes::{keeper, mounting};

/// Check the root labels and mount what was mounted; with -cold, make a site
#[derive(Args, Serialize, Deserialize)]
pub struct Boot {
    /// Make a new site
    #[arg(long, conflicts_with_all = ["nolv", "nodt"])]
    pub cold: bool,
    /// The new site's root drive [default: rpv in the site directory]
    #[arg(long, requires = "cold", value_name = "DRIVE")]
    pub root: Option<DriveArg>,
    /// Set the registry aside, for reregister to rebuild
    #[arg(long)]
    nolv: bool,
    /// Forget the disk table, and mount only the root volume
    #[arg(long)]
    nodt: bool,
}

impl Boot {
    pub fn run(&self, call: &Call, _: &Pass<Initializer>) -> Result<()> {
        let site = call.site;
        if site.serving.load(Relaxed) {
            fail!(Exists, "the site at {} is booted and being served", site.dir.display(); "stop it first with `ringvol shutdown`");
        }
        if self.nodt {
            let (_mounting, lvs) = (site.mounting.all(), site.state().lvs()?);
            lvs.iter()
                .filter(|lv| lv.key != crate::model::ROOT_LV)
                .try_for_each(|lv| mounting::demount(call, lv, true).map(drop))?;
            call.change(|state| {
                let mut places: Vec<Place> = state.all()?;
                places.retain(|place| state.find_online(place.pv).is_none());
                places.iter().for_each(|place| state.delete(place));
                let paths: Vec<String> =
                    places.iter().map(|place| place.path.display().to_string()).collect();
                Ok(match paths.is_empty() {
                    true => "set the disk table aside; it had only the root volume".into(),
                    false => format!("set the disk table aside; it had [{}]", paths.join(", ")),
                })
            })?;
        }
        if self.nolv {
            site.set_registry_aside()?;
            call.change(|_| {
                Ok("set the registry aside; `ringvol reregister -all` rebuilds it".into())
            })?;
        }
        crate::salvage::if_due(call, true)?;
        let mounted = site.state().all::<Mount>()?.iter().filter(|mount| mount.mounted).count();
        let volumes = count(mounted as u64, "logical volume");
        call.note(format!("the site at {} is booted, with {volumes} mounted", site.dir.display()));
        Ok(())
    }
}

fn stop(call: &Call, hands_over: bool, what: &str) -> Result<()> {
    // Locked first, so that the entry is there for the last commit.
    let mut state = call.site.state();
    call.site.begin_stop(hands_over).map(|()| call.log(&mut state, what.into()))
}

/// Stop the supervisor cleanly
#[derive(Args, Serialize, Deserialize)]
pub struct Shutdown {}

impl Shutdown {
    pub fn run(&self, call: &Call, _: &Pass<Initializer>) -> Result<()> {
        if !call.site.serving.load(Relaxed) {
            call.note("no supervisor is running".into());
            return Ok(());
        }
        stop(call, false, "stopping the supervisor")
    }
}

/// Replace the supervisor with the binary that is now installed, while the mount stays
#[derive(Args, Serialize, Deserialize)]
pub struct Restart {}

impl Restart {
    pub fn run(&self, call: &Call, _: &Pass<Initializer>) -> Result<()> {
        let site = call.site;
        if !site.serving.load(Relaxed) {
            fail!(Offline, "no supervisor is running"; "start one with `ringvol serve`");
        }
        if site.kernel.read().as_ref().is_some_and(|kernel| !kernel.can_be_handed_over()) {
            call.warn("this kernel cannot hand a mount over, as Linux does from 6.9 on, so it is mounted anew and open files break".into());
        }
        // Most of what is unsynced is synced while users still work.
        let online = site.state().all_online();
        for pv in online.iter().filter(|pv| pv.due.load(Relaxed) && !pv.drive.is_stalled()) {
            let _ = sync::settle(site, pv, false);
        }
        stop(call, true, "replacing the supervisor")
    }
}

#[derive(Serialize)]
struct LogRow {
    id: u64,
    time: String,
    severity: Severity,
    user: String,
    text: String,
}

impl LogRow {
    const LINES: View<Self> = View::new(
        Form::Lines,
        &[
            ("time", |row| Cell::text(&row.time)),
            ("severity", |row| Cell::Text(format!("{:?}", row.severity).to_lowercase())),
            ("user", |row| Cell::text(&row.user)),
            ("text", |row| Cell::text(&row.text)),
        ],
    );
}

/// Show the log of changes, refusals and damage
#[derive(Args, Serialize, Deserialize)]
pub struct PrintSysLog {
    /// From this time, such as 2026-03-01 or "2h ago"
    #[arg(long, value_name = "TIME", allow_hyphen_values = true)]
    from: Option<Time>,
    /// Up to this time
    #[arg(long, value_name = "TIME", allow_hyphen_values = true)]
    to: Option<Time>,
    /// Only the last N entries that match
    #[arg(long, value_name = "N")]
    pub last: Option<u64>,
    /// Only entries with this text
    #[arg(long = "match", value_name = "TEXT", allow_hyphen_values = true)]
    text: Option<String>,
    /// Only entries by this user id
    #[arg(long)]
    user: Option<String>,
    /// Only entries of this severity or worse
    #[arg(long)]
    severity: Option<Severity>,
    /// Go on showing entries as they come
    #[arg(long)]
    follow: bool,
    #[arg(skip)]
    pub after: u64,
}

impl PrintSysLog {
    pub fn run(&self, call: &Call, _: &Pass<Hphcs>) -> Result<Outcome> {
        let user = self.user.as_deref().map(|text| call.user_id(text)).transpose()?;
        let is_wanted = |entry: &Entry| {
            self.from.is_none_or(|from| entry.time >= from)
                && self.to.is_none_or(|to| entry.time.seconds <= to.seconds)
                && self.text.as_ref().is_none_or(|text| entry.text.contains(text))
                && self.severity.is_none_or(|least| entry.severity >= least)
                && user.as_ref().is_none_or(|user| user.covers(&entry.user))
        };
        // On a full disk the entries that are committed can still be read.
        let _ = call.site.commit();
        let (db, mut after) = (call.site.snapshot()?, self.after.min(crate::model::MAX_ID));
        if let Some(mut left) = self.last {
            log::scan(&db, after, true, |entry| {
                if is_wanted(&entry) && left == 0 {
                    after = entry.id;
                    return Ok(ControlFlow::Break(()));
                }
                left -= u64::from(is_wanted(&entry));
                Ok(ControlFlow::Continue(()))
            })?;
        }
        let mut read_to = after;
        log::scan(&db, after, false, |entry| {
            read_to = entry.id;
            if is_wanted(&entry) {
                let Entry { id, time, severity, user, text } = entry;
                let row =
                    LogRow { id, time: time.to_string(), severity, user: user.to_string(), text };
                call.row(&LogRow::LINES, row)?;
            }
            Ok(ControlFlow::Continue(()))
        })?;
        Ok(if self.follow { Outcome::LogReadTo(read_to) } else { Outcome::Done })
    }
}

/// Remove old entries from the log; only the site's owner may
#[derive(Args, Serialize, Deserialize)]
pub struct TrimSysLog {
    /// Those before this time, such as 2026-03-01 or "90 days ago"
    #[arg(long, value_name = "TIME", allow_hyphen_values = true)]
    before: Time,
}

impl TrimSysLog {
    pub fn run(&self, call: &Call, _: &Pass<Hphcs>) -> Result<()> {
        let (site, before) = (call.site, self.before);
        if !call.is_owner() {
            fail!(Denied, "only the site's owner may trim the log");
        }
        call.confirm(format!("remove the log's entries from before {before}"))?;
        site.commit()?;
        let mut removed = 0;
        log::scan(&site.snapshot()?, 0, false, |entry| {
            if entry.time < before {
                site.state().delete(&entry);
                removed += 1;
            }
            call.progress("entries", removed, 0)?;
            site.pace().map(ControlFlow::Continue)
        })?;
        let text = format!("removed {} from before {before}", count(removed, "entry"));
        call.change_with(Room::Reserve, |_| Ok(text))?;
        keeper::compact(site).map(drop)
    }
}
