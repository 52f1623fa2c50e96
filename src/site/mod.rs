//! An open site: its state, and the ways in which a change to it becomes durable.
//!
//! Locks are taken in this order: a segment's backing, a PV's keeper, the journal, the state.
//! The state is never held across a call to a client, and on the mount's paths never across I/O
//! to a data drive.
#![forbid(unsafe_code)]

mod allowance;
pub mod call;
pub mod config;
pub mod conversation;
pub mod gates;
pub mod online;
pub mod open;
mod stand_in;
pub mod state;

use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};

use parking_lot::{Mutex, MutexGuard, RwLock};
use rusqlite::Connection;

use self::state::State;
use crate::disk::drive::Drive;

use crate::model::error::{Result, fail};
use crate::model::user::Caller;
use crate::registry::log::Severity;
use crate::store::db::{self, Schema};
use crate::store::journal::{Journal, Room};
use crate::store::live::{Store, Touched};

/// The mount, as far as commands need to know it.
pub trait KernelCache: Send + Sync {
    fn invalidate(&self, touched: &Touched);
}

/// A reload, as far as an open needs to know it.
pub trait OnDemand: Send + Sync {
    /// Loads one segment now.
    fn load(&self, site: &Site, uid: crate::model::Uid) -> Result<()>;
}

pub struct Site {
    pub dir: PathBuf,

    pub owner: Caller,
    /// The drive that holds the hierarchy. It is locked for as long as the site is open.
    pub root: Arc<Drive>,
    journal: Mutex<Journal>,
    state: Mutex<State>,
    stand_in: Mutex<Option<stand_in::StandIn>>,
    pub kernel: OnceLock<Box<dyn KernelCache>>,

    /// Held while volumes are initialised, mounted or demounted.
    pub mounting: Mutex<()>,
    /// Held by a salvager.
    pub salvaging: Mutex<()>,
    /// Held by a dump. The files of deleted segments are kept meanwhile, since it may want them.
    pub dumping: Mutex<()>,
    /// Set while a reload runs.
    pub on_demand: RwLock<Option<Arc<dyn OnDemand>>>,

    /// Whether a supervisor has it, as against one command.
    pub serving: AtomicBool,
    pub stopping: AtomicBool,
}

impl Site {
    pub fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock()
    }

    /// Where devices are mounted.
    pub fn disks(&self) -> PathBuf {
        self.dir.join(open::DISKS)
    }

    /// Lets a long job end when the site is being stopped.
    pub fn check_running(&self) -> Result<()> {
        if self.stopping.load(Ordering::Relaxed) {
            fail!(Cancelled, "the supervisor is shutting down"; "run the command again afterwards");
        }
        Ok(())
    }

    /// Makes every pending change durable. Others go on working meanwhile.
    pub fn commit(&self) -> Result<()> {
        self.flush(&mut self.journal.lock())
    }

    /// Commits if pending changes have outgrown their bound.
    pub fn pace(&self) -> Result<()> {
        let is_behind = self.state().is_behind();
        if is_behind { self.commit() } else { Ok(()) }
    }

    fn flush(&self, journal: &mut Journal) -> Result<()> {
        let mut state = self.state();
        if state.pending() == 0 {
            return Ok(());
        }
        let (batch, renamed) = (state.batch(), state.take_renamed());
        let failures = MutexGuard::unlocked(&mut state, || renamed.sync());
        failures.into_iter().for_each(|error| state.report(Severity::Error, error.message));
        let (result, has_room) = MutexGuard::unlocked(&mut state, || {
            let result = journal.commit(&batch, Room::Reserve);
            (result.clone(), result.is_ok() && journal.has_room())
        });
        state.root_is_full = !has_room;
        result.map(|()| state.committed(&batch))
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
        let mut journal = self.journal.lock();
        // What fails here is tried again below, with this change.
        let _ = self.flush(&mut journal);
        let mut state = self.state();
        state.touched = Some(Touched::default());
        let before = state.counters.clone();
        let result = Store::attempt(&mut *state, true, |state| {
            let value = work(state)?;
            if state.counters != before {
                for error in state.take_renamed().sync() {
                    state.report(Severity::Error, error.message);
                }
                let batch = state.batch();
                journal.commit(&batch, room)?;
                state.committed(&batch);
                state.root_is_full = !journal.has_room();
            }
            Ok(value)
        });
        let touched = state.touched.take();
        drop((state, journal));
        self.invalidate(touched);
        result
    }

    /// Runs `work` and takes it back, to see whether it would succeed.
    pub fn rehearse<T>(&self, work: impl FnOnce(&mut State) -> Result<T>) -> Result<T> {
        let _journal = self.journal.lock();
        Store::attempt(&mut *self.state(), false, work)
    }

    /// Runs `work` for the next group commit, and shows its changes in the mount.
    /// Like [`Self::change`], it must not be called while serving the mount.
    pub fn stage<T>(&self, work: impl FnOnce(&mut State) -> Result<T>) -> Result<T> {
        let mut state = self.state();
        state.touched = Some(Touched::default());
        let result = work(&mut state);
        let touched = state.touched.take();
        MutexGuard::unlock_fair(state);
        self.invalidate(touched);
        self.pace().and(result)
    }

    pub fn invalidate(&self, touched: Option<Touched>) {
        if let (Some(kernel), Some(touched)) = (self.kernel.get(), touched) {
            kernel.invalidate(&touched);
        }
    }

    /// Writes to the database directly, in one transaction, with everything else held up.
    /// For rows that keep their stamps, which pending changes cannot express.
    pub fn bulk<T>(&self, work: impl FnOnce(&Connection, &mut State) -> Result<T>) -> Result<T> {
        let mut journal = self.journal.lock();
        self.flush(&mut journal)?;
        let mut state = self.state();
        let result = Store::attempt(&mut *state, true, |state| {
            let (value, batch) = db::transaction(&journal.db, || {
                state.batch().changes.write(&journal.db)?;
                let value = work(&journal.db, state)?;
                let batch = state.batch();
                db::write_meta(&journal.db, &batch.counters)?;
                Ok((value, batch))
            })?;
            state.committed(&batch);
            Ok(value)
        });
        if let Ok(mirror) = &mut journal.mirror {
            mirror.fall_behind(0);
        }
        state.forget_caches().and(result)
    }

    /// A connection that sees what was committed when it was made, however long it is kept.
    pub fn snapshot(&self) -> Result<Connection> {
        let db = db::open(&self.hierarchy_path()?, Schema::Hierarchy)?;
        db.execute_batch("BEGIN")?;
        db::read_meta::<serde::de::IgnoredAny>(&db)?;
        Ok(db)
    }
}
