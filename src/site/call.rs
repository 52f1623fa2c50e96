//! One command in progress: who called, and the conversation with them.
//!
//! The supervisor opens no path for a caller. Where it needs a host file it asks the command,
//! which opens the file with the caller's own rights and passes the descriptor.

use std::fs::File;
use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use serde::Serialize;

use super::Site;
use super::conversation::{Answer, Ask, Console, Event};
use super::gates::{self, Door, Pass};
use super::report::View;
use super::state::State;
use crate::model::class::AccessClass;
use crate::model::error::{Result, error, fail};
use crate::model::user::{Caller, UserId};
use crate::os::accounts;
use crate::registry::log::Severity;
use crate::store::journal::Room;

const ROWS_PER_EVENT: usize = 256;

/// For work that the supervisor does by itself.
struct Nobody;

impl Console for Nobody {
    fn tell(&self, _: &Event) -> Result<()> {
        Ok(())
    }

    fn ask(&self, _: Ask, _: Option<&File>) -> Result<(Answer, Option<File>)> {
        fail!(Cancelled, "there is nobody to ask")
    }
}

pub struct Call<'a> {
    pub site: &'a Arc<Site>,
    pub caller: Caller,
    /// The command's long name.
    pub entry: &'static str,
    console: &'a dyn Console,
    last_progress: Mutex<Instant>,
    /// Set once rows or files have passed, after which the command cannot start again.
    pub has_exchanged: std::cell::Cell<bool>,
    /// It is a step of a command that has asked already.
    has_consent: bool,
    job: u64,
}

impl Drop for Call<'_> {
    fn drop(&mut self) {
        self.site.work.end(self.job);
    }
}

impl<'a> Call<'a> {
    pub fn new(
        site: &'a Arc<Site>,
        caller: Caller,
        entry: &'static str,
        console: &'a dyn Console,
    ) -> Self {
        Self {
            site,
            caller,
            entry,
            console,
            last_progress: Instant::now().into(),
            has_exchanged: false.into(),
            has_consent: false,
            job: site.work.fresh_id(),
        }
    }

    /// The same caller's call of another command, as a step of this one.
    pub fn step(&self, entry: &'static str) -> Self {
        let mut step = Self::new(self.site, self.caller.clone(), entry, self.console);
        step.has_consent = true;
        step
    }

    /// A call by the supervisor itself.
    pub fn own(site: &'a Arc<Site>, entry: &'static str) -> Self {
        Self::new(site, site.owner.clone(), entry, &Nobody)
    }

    pub fn is_owner(&self) -> bool {
        self.caller.uid == self.site.owner.uid
    }

    pub fn admit<D: Door>(&self) -> Result<Pass<D>> {
        gates::admit(&self.site.state(), &self.site.owner, &self.caller)
    }

    /// The site's owner has no limit until one is set for them.
    pub fn max_authorization(&self, state: &State) -> Result<AccessClass> {
        let default = if self.is_owner() { AccessClass::HIGH } else { AccessClass::LOW };
        Ok(state.person(&self.caller.person)?.max_authorization.unwrap_or(default))
    }

    pub fn log(&self, state: &mut State, text: String) {
        state.log(Severity::Info, self.caller.id(), format!("{}: {text}", self.entry));
    }

    /// Makes one change. `work` tells what it did, which is logged with it and shown.
    pub fn change(&self, work: impl FnOnce(&mut State) -> Result<String>) -> Result<()> {
        self.change_with(Room::Needed, work)
    }

    pub fn change_with(
        &self,
        room: Room,
        work: impl FnOnce(&mut State) -> Result<String>,
    ) -> Result<()> {
        self.transact(room, |state| Ok(vec![work(state)?]))
    }

    /// Makes one change. `work` also gives warnings, which are shown once it is made.
    pub fn change_and_warn(
        &self,
        work: impl FnOnce(&mut State) -> Result<(String, Vec<String>)>,
    ) -> Result<()> {
        let mut warnings = Vec::new();
        self.change(|state| {
            let text;
            (text, warnings) = work(state)?;
            Ok(text)
        })?;
        warnings.into_iter().for_each(|text| self.warn(text));
        Ok(())
    }

    /// Makes one change that has several parts.
    pub fn change_each(&self, work: impl FnOnce(&mut State) -> Result<Vec<String>>) -> Result<()> {
        self.transact(Room::Needed, work)
    }

    fn transact(
        &self,
        room: Room,
        work: impl FnOnce(&mut State) -> Result<Vec<String>>,
    ) -> Result<()> {
        let done = self.site.change_with(room, |state| {
            work(state).inspect(|done| done.iter().for_each(|text| self.log(state, text.clone())))
        })?;
        done.into_iter().for_each(|text| self.note(text));
        Ok(())
    }

    /// Makes a change that destroys `what`, once it is known to be possible and the caller agrees.
    pub fn destroy(&self, what: String, work: impl Fn(&mut State) -> Result<String>) -> Result<()> {
        self.site.rehearse(&work)?;
        self.confirm(what)?;
        self.change_with(Room::Reserve, work)
    }

    /// `action` completes "Would ..." and "Really ...?".
    pub fn confirm(&self, action: String) -> Result<()> {
        self.ask(Ask::Confirm(action), None).map(drop)
    }

    /// Gives a dry run the chance to stop before something that needs no consent.
    pub fn announce(&self, action: String) -> Result<()> {
        self.ask(Ask::Announce(action), None).map(drop)
    }

    pub fn ask(&self, ask: Ask, file: Option<&File>) -> Result<(Answer, Option<File>)> {
        if self.has_consent && matches!(ask, Ask::Confirm(_) | Ask::Announce(_) | Ask::Check(_)) {
            return Ok((Answer::Done, None));
        }
        self.has_exchanged.set(true);
        self.console.ask(ask, file)
    }

    // A caller who has gone away does not undo what is done, so these two cannot fail.
    pub fn note(&self, text: String) {
        let _ = self.console.tell(&Event::Note(text));
    }

    pub fn warn(&self, text: String) {
        let _ = self.console.tell(&Event::Warning(text));
    }

    pub fn row<R: Serialize>(&self, view: &View<R>, row: R) -> Result<()> {
        self.rows(view, &[row])
    }

    /// Adds to the report. This waits for the caller to read, so the state must not be locked.
    pub fn rows<R: Serialize>(&self, view: &View<R>, rows: &[R]) -> Result<()> {
        if rows.is_empty() {
            // A view may have something to show even so.
            return self.console.tell(&Event::Rows(view.sheet([]), Vec::new()));
        }
        self.has_exchanged.set(true);
        rows.chunks(ROWS_PER_EVENT).try_for_each(|rows| self.rows_in_part(view, rows, |_| true))
    }

    /// The same, where a person is shown only the rows that `is_shown` picks.
    pub fn rows_in_part<R: Serialize>(
        &self,
        view: &View<R>,
        rows: &[R],
        is_shown: impl Fn(&R) -> bool,
    ) -> Result<()> {
        let objects = rows.iter().map(serde_json::to_string).collect::<Result<_, _>>();
        let objects = objects.map_err(|cause| error!(Corrupt, "{cause}"))?;
        self.console
            .tell(&Event::Rows(view.sheet(rows.iter().filter(|row| is_shown(row))), objects))
    }

    /// Shows progress, ten times a second at most. It fails when the job should stop.
    /// A `total` of 0 is unknown.
    pub fn progress(&self, what: &str, done: u64, total: u64) -> Result<()> {
        self.site.check_running()?;
        let mut last = self.last_progress.lock();
        if last.elapsed() < Duration::from_millis(100) {
            return Ok(());
        }
        *last = Instant::now();
        self.site.work.note(self.job, (self.entry, self.caller.uid), what, done, total);
        self.console.tell(&Event::Progress { what: what.into(), done, total })
    }

    /// Reads a user id, and warns if the machine does not know its names.
    /// This asks the name service, as the next two do, so the state must not be locked.
    pub fn user_id(&self, text: &str) -> Result<UserId> {
        let (id, known) = accounts::parse_id(text)?;
        if !known && id != UserId::initializer() {
            self.warn(format!("{id} names a user or group that this machine does not know"));
        }
        Ok(id)
    }

    /// Reads the id of one person in one project. A bare name takes its primary group.
    pub fn owner_id(&self, text: &str) -> Result<UserId> {
        let id = self.user_id(text)?;
        let is_bare = id.project().is_none() && !text.trim_end().ends_with('*');
        let Some(person) = id.person().filter(|_| is_bare) else { return Ok(id) };
        match accounts::primary_project(person)? {
            Some(project) => Ok(UserId::new(person, &project)),
            None => Ok(id),
        }
    }

    /// Reads the id of one of the `stored` entries. One whose name has become an alias since it
    /// was stored is found by its spelling.
    pub fn stored_id(&self, text: &str, stored: &[UserId]) -> Result<UserId> {
        match stored.iter().find(|id| id.is_spelled(text)) {
            Some(id) => Ok(id.clone()),
            None => self.user_id(text),
        }
    }
}
