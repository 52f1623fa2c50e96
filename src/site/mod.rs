//! An open site: its state, and the ways in which a change to it becomes durable.
//!
//! Locks are taken in this order: mounting, folding, a segment's turn, its past's turn, a PV's keeper, the journal, the
//! state. Neither of the last two is held across a call to a client or to a data drive.
#![forbid(unsafe_code)]

pub mod call;
mod commit;
pub mod config;
pub mod conversation;
mod debts;
mod failover;
pub mod gates;
mod log_shares;
pub mod online;
pub mod open;
pub mod open_files;
pub mod pace;
pub mod report;
pub mod roots;
pub mod space;
mod stand_in;
pub mod state;
mod turnstile;
pub mod work;

use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, OnceLock};
use std::thread::ThreadId;
use std::time::{Duration, Instant};

use parking_lot::{Mutex, MutexGuard, RwLock};
use rusqlite::Connection;

use self::roots::{Committer, Root};
use self::state::State;
use self::turnstile::Turnstile;
use crate::disk::bay::Bay;
use crate::model::Uid;
use crate::model::error::{Result, fail};
use crate::model::user::Caller;
use crate::store::db::{self, Schema};
use crate::store::feed::Touched;

/// The mount, as far as commands need to know it.
pub trait KernelCache: Send + Sync {
    fn invalidate(&self, touched: &Touched);
    fn invalidate_bytes(&self, uid: Uid, offset: u64, length: u64);
    /// Unlike the others, this never waits for the kernel, so a request of the mount may call it.
    fn invalidate_attributes(&self, uid: Uid);
    /// Gives a file's bytes. It waits for the kernel only if the file is open.
    fn fill(&self, uid: Uid, bytes: &[u8]);
    /// Lets the messages that are on their way arrive, and sends no more.
    fn fall_silent(&self);
    fn can_be_handed_over(&self) -> bool;
}

/// A reload, as far as an open needs to know it.
pub trait OnDemand: Send + Sync {
    /// Loads one segment now.
    fn load(&self, site: &Site, uid: Uid) -> Result<()>;
}

pub struct Site {
    pub dir: PathBuf,
    pub owner: Caller,
    journal: Mutex<Committer>,
    /// How many group commits have begun.
    flushes: AtomicU64,
    state: Mutex<State>,
    stand_in: Mutex<Option<stand_in::StandIn>>,
    /// The drives that hold the hierarchy, the one that is read first. They are locked meanwhile.
    roots: Mutex<Vec<Root>>,
    pub bay: Bay,
    pub kernel: RwLock<Option<Arc<dyn KernelCache>>>,
    /// Held while volumes are initialised, mounted or demounted.
    pub mounting: Turnstile,
    /// Held while an LV's copies are made or moved.
    pub mending: Turnstile,
    pub users: LastUse,
    /// Held by a salvager.
    pub salvaging: Mutex<()>,
    /// By master directory: held while one of its pasts is folded into another.
    pub folding: Turnstile,
    /// By master directory: held by a restore.
    pub restoring: Turnstile,
    /// By master directory: held while a policy takes or expires its snapshots.
    pub following: Turnstile,
    /// Held by `adopt`.
    pub adopting: Mutex<()>,
    /// Held by a dump.
    pub dumping: Mutex<()>,
    /// Set while a reload runs.
    pub on_demand: RwLock<Option<Arc<dyn OnDemand>>>,
    /// Whether a supervisor has it, as against one command.
    pub serving: AtomicBool,
    /// The thread that first asked for the stop, and whether it asked for a successor.
    stopper: OnceLock<(ThreadId, bool)>,
    pub stopping: Arc<AtomicBool>,
    /// It is stopping, and another supervisor will answer whatever this one cannot.
    pub handing_over: Arc<AtomicBool>,
    /// It is starting where another left off, so the host has lost nothing that was written.
    pub resuming: AtomicBool,
    pub work: work::Work,
    debts: debts::Debts,
}

/// When a user last read or wrote a file.
#[derive(Default)]
pub struct LastUse(Mutex<Option<Instant>>);

impl LastUse {
    pub fn note(&self) {
        *self.0.lock() = Some(Instant::now());
    }

    pub fn were_active_within(&self, span: Duration) -> bool {
        self.0.lock().is_some_and(|last| last.elapsed() < span)
    }
}

impl Site {
    pub fn root(&self) -> Root {
        self.roots.lock()[0].clone()
    }

    pub fn roots(&self) -> Vec<Root> {
        self.roots.lock().clone()
    }

    pub fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock()
    }

    /// For the watch on the drives, which must go on even if the root drive holds the state up.
    pub fn state_within(&self, patience: Duration) -> Option<MutexGuard<'_, State>> {
        self.state.try_lock_for(patience)
    }

    /// Where copies of VTOCs are read.
    pub fn scratch(&self) -> PathBuf {
        self.dir.join(config::SCRATCH)
    }

    /// Begins to stop, for good or for a successor. It fails if the other has begun.
    pub fn begin_stop(&self, hands_over: bool) -> Result<()> {
        let &(_, decided) = self.stopper.get_or_init(|| (std::thread::current().id(), hands_over));
        self.handing_over.store(decided, Ordering::SeqCst);
        self.stopping.store(true, Ordering::SeqCst);
        if decided && !hands_over {
            fail!(Busy, "the supervisor is being replaced"; "run the command again");
        }
        if decided == hands_over { Ok(()) } else { self.check_running() }
    }

    pub fn was_stopped_by(&self, thread: ThreadId) -> bool {
        self.stopper.get().is_some_and(|&(stopper, _)| stopper == thread)
    }

    /// Lets a long job end when the site is being stopped.
    pub fn check_running(&self) -> Result<()> {
        if self.stopping.load(Ordering::Relaxed) {
            fail!(Cancelled, "the supervisor is shutting down"; "run the command again afterwards");
        }
        Ok(())
    }

    /// Fails if a change that is accepted now could not be committed.
    pub fn check_changeable(&self, state: &State) -> Result<()> {
        if self.stopping.load(Ordering::Relaxed) {
            fail!(Offline, "the supervisor is shutting down");
        }
        state.check_root()
    }

    pub fn invalidate(&self, touched: &Touched) {
        let kernel = self.kernel.read().clone();
        kernel.inspect(|kernel| kernel.invalidate(touched));
    }

    pub fn invalidate_bytes(&self, uid: Uid, offset: u64, length: u64) {
        let kernel = self.kernel.read().clone();
        kernel.inspect(|kernel| kernel.invalidate_bytes(uid, offset, length));
    }

    pub fn invalidate_attributes(&self, uid: Uid) {
        self.kernel.read().iter().for_each(|kernel| kernel.invalidate_attributes(uid));
    }

    pub fn fill_cache(&self, uid: Uid, bytes: &[u8]) {
        self.kernel.read().iter().for_each(|kernel| kernel.fill(uid, bytes));
    }

    /// A connection that sees what was committed when it was made, however long it is kept.
    pub fn snapshot(&self) -> Result<Connection> {
        let path = self.hierarchy_path()?;
        self.root().drive.call(move |_| {
            let db = db::open(&path, Schema::Hierarchy)?;
            db.execute_batch("BEGIN")?;
            db::read_meta::<serde::de::IgnoredAny>(&db).map(|_| db)
        })
    }
}
