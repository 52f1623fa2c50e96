//! The ways in which a change becomes durable.

use std::sync::atomic::Ordering::SeqCst;

use parking_lot::MutexGuard;
use rusqlite::Connection;

use super::Site;
use super::roots::Committer;
use super::state::State;
use crate::model::error::{Error, Result};
use crate::store::db;
use crate::store::journal::{Journal, Room};
use crate::store::snapshots::Viewpoint;

impl Site {
    /// Makes every pending change durable. Others go on working meanwhile.
    pub fn commit(&self) -> Result<()> {
        let begun = self.flushes.load(SeqCst);
        let mut committer = self.journal.lock();
        // One that began while this waited has covered all that was pending before.
        if committer.flushed > begun { Ok(()) } else { self.flush(&mut committer) }
    }

    /// Commits if pending changes have outgrown their bound.
    pub fn pace(&self) -> Result<()> {
        let is_behind = self.state().is_behind();
        if is_behind { self.commit() } else { Ok(()) }
    }

    /// Commits, and gives the rows of that instant. The files' bytes of then are kept in view too,
    /// until the viewpoint is ended.
    pub fn freeze(&self) -> Result<(Connection, Viewpoint)> {
        let (mut committer, mut state) = (self.journal.lock(), self.state());
        let viewpoint = state.begin_view(0);
        let rows = self.flush_held(&mut committer, state).and_then(|()| self.snapshot());
        rows.map(|rows| (rows, viewpoint)).inspect_err(|_| self.thaw(viewpoint))
    }

    pub fn thaw(&self, viewpoint: Viewpoint) {
        let mut state = self.state();
        state.end_view(viewpoint);
        state.request_purge();
    }

    pub(super) fn flush(&self, committer: &mut Committer) -> Result<()> {
        self.flush_held(committer, self.state())
    }

    fn flush_held(&self, committer: &mut Committer, mut state: MutexGuard<State>) -> Result<()> {
        self.heed_roots(committer, &mut state);
        if !state.has_pending() {
            drop(state);
            if committer.journal().is_ok_and(|journal| journal.awaits_checkpoint) {
                committer.lead.call(Journal::checkpoint)?;
            }
            return Ok(());
        }
        let (number, batch) = (self.flushes.fetch_add(1, SeqCst) + 1, state.begin_commit());
        let outcome = MutexGuard::unlocked(&mut state, || committer.commit(&batch, Room::Reserve));
        self.heed_roots(committer, &mut state);
        state.end_commit(&batch, outcome).map(|()| committer.flushed = number)
    }

    /// Runs `work` as one transaction: when this returns it is durable, or it never happened.
    pub fn change<T>(&self, work: impl FnOnce(&mut State) -> Result<T>) -> Result<T> {
        self.change_with(Room::Needed, work)
    }

    /// The same, for a change that must get through on a full disk.
    pub fn change_with<T>(
        &self,
        room: Room,
        work: impl FnOnce(&mut State) -> Result<T>,
    ) -> Result<T> {
        // First, so that it is dropped after the locks.
        let _debt;
        let mut committer = self.journal.lock();
        // What fails here is tried again below, with this change.
        let is_sure = self.flush(&mut committer).is_ok()
            && committer.lead.call(|journal| journal.has_ample_room())?;
        let mut state = self.state();
        let (mark, changes) = (state.store().mark(), state.subscribe());
        let result = work(&mut state);
        let touched = changes.take();
        drop(changes);
        if result.is_err() || !state.store().has_changed_since(&mark) {
            state.store_mut().roll_back(mark)?;
            return result;
        }
        _debt = self.owe(touched);
        let batch = state.begin_commit();
        let mut commit = || committer.commit(&batch, room);
        // A change can be taken back only while nobody has built on it. So others wait for a commit
        // that may well find the disk full, and work on during one that only a dead disk can fail.
        let outcome = if is_sure { MutexGuard::unlocked(&mut state, commit) } else { commit() };
        if outcome.is_ok() {
            self.heed_roots(&mut committer, &mut state);
        }
        if let Err(error) = outcome {
            if state.counters().stamp != batch.counters.stamp {
                return Err(not_durable(error));
            }
            state.store_mut().roll_back(mark)?;
            return Err(error);
        }
        state.end_commit(&batch, outcome).and(result)
    }

    /// Runs `work` and takes it back, to see whether it would succeed.
    pub fn rehearse<T>(&self, work: impl FnOnce(&mut State) -> Result<T>) -> Result<T> {
        let (_committer, mut state) = (self.journal.lock(), self.state());
        let mark = state.store().mark();
        let result = work(&mut state);
        state.store_mut().roll_back(mark).and(result)
    }

    /// Runs `work` for the next group commit, and shows its changes in the mount.
    /// Like [`Self::change`], it must not be called while serving the mount.
    pub fn stage<T>(&self, work: impl FnOnce(&mut State) -> Result<T>) -> Result<T> {
        let mut state = self.state();
        let changes = state.subscribe();
        let result = work(&mut state);
        let debt = self.owe(changes.take());
        drop(changes);
        MutexGuard::unlock_fair(state);
        drop(debt);
        self.pace().and(result)
    }

    /// Writes to the database directly, in one transaction, with everything else held up.
    /// For rows that keep their stamps, which pending changes cannot express.
    pub fn bulk<T>(&self, work: impl FnOnce(&Connection, &mut State) -> Result<T>) -> Result<T> {
        let mut committer = self.journal.lock();
        self.flush(&mut committer)?;
        self.part_roots(&mut committer);
        let (journal, mut state) = (committer.journal()?, self.state());
        let mark = state.store().mark();
        let written = db::transaction(&journal.db, || {
            state.begin_commit().changes.write(&journal.db)?;
            let value = work(&journal.db, &mut state)?;
            let batch = state.begin_commit();
            db::write_meta(&journal.db, &batch.counters).map(|()| (value, batch))
        });
        if let Ok(mirror) = &mut journal.mirror {
            mirror.fall_behind(0);
        }
        match &written {
            Ok((_, batch)) => state.end_commit(batch, Ok(journal.room()))?,
            Err(_) => state.store_mut().roll_back(mark)?,
        }
        state.store_mut().forget_caches()?;
        written.map(|(value, _)| value)
    }
}

fn not_durable(error: Error) -> Error {
    let message = format!("the change is in effect, but could not be made durable: {error}");
    Error { message, ..error.hint("it is committed as soon as the root drive works again") }
}
