//! Opening a site's databases, and standing in for whichever of them is lost.

use std::path::{Path, PathBuf};
use std::time::Duration;

use parking_lot::MutexGuard;
use uuid::Uuid;

use super::Site;
use super::config::{Config, DISKS, REGISTRY, SCRATCH};
use super::failover::find_roots;
use super::roots::{self, Committer, Writer};
use super::stand_in::{self, StandIn};
use super::state::State;
use crate::disk::bay::{Bay, Shim};
use crate::disk::drive::HIERARCHY;
use crate::model::error::{About, Cause, Error, Result, error, fail};
use crate::os::accounts;
use crate::registry::log::Severity;
use crate::store::db::{self, Schema};
use crate::store::journal::{Journal, Room};
use crate::store::live::Store;
use crate::store::mirror::Mirror;
use crate::store::redo::Redo;
use crate::store::rows::{RecordRow, Stamped};

fn connect(path: &Path, site: Uuid) -> Result<(Journal, Store)> {
    let (journal, store) = (Journal::open(path)?, Store::new(db::open(path, Schema::Hierarchy)?)?);
    if store.counters.site != site && store.counters.reconstructing != Some(site) {
        fail!(Refused, "{} belongs to another site than the label beside it", path.display());
    }
    Ok((journal, store))
}

impl Site {
    /// Opens the site at `dir`, whose lock the caller holds. `thorough` checks the whole registry.
    pub fn open(
        dir: &Path,
        thorough: bool,
        shim: Option<Shim>,
        redo: Option<Redo>,
    ) -> Result<Self> {
        let config = Config::read(dir)?;
        let bay = Bay::new(dir.join(DISKS), config.drive_deadline(), shim);
        let (lead, twin, id) = find_roots(dir, &config, &bay)?;
        let root = lead.drive.clone();
        let _ = std::fs::remove_dir_all(dir.join(SCRATCH));
        StandIn::clear(dir);
        let mut stand_in = None;
        let (mut journal, mut store) = match connect(&root.file(HIERARCHY)?, id) {
            Err(error) if error.cause == Cause::Corrupt => {
                let path = stand_in.insert(StandIn::new(dir, &root, id)?).path();
                let (journal, mut store) = connect(&path, id)?;
                store.report(Severity::Error, format!("the hierarchy is lost: {error}"));
                (journal, store)
            }
            other => other?,
        };
        journal.mirror = Mirror::open(&dir.join(REGISTRY), store.counters.site, thorough);
        if let Err(newer @ Error { cause: Cause::Refused, .. }) = journal.mirror {
            return Err(newer);
        }
        let mut committer = Committer::new(dir, Writer::new(lead, journal));
        match twin.filter(|_| stand_in.is_none()).and_then(|twin| Writer::open(twin).ok()) {
            Some(twin) => committer.set_twin(twin),
            None if roots::listed(dir)?.len() > 1 => committer.write_list()?,
            None => {}
        }
        if let Some(redo) = redo {
            if let Some(batch) = redo.left_over(&store.counters)? {
                committer
                    .commit(&batch.into(), Room::Reserve)
                    .about("the changes that were pending")?;
                store = Store::new(db::open(
                    &committer.roots()[0].drive.file(HIERARCHY)?,
                    Schema::Hierarchy,
                )?)?;
            }
            redo.clear()?;
            store.redo = Some(redo);
        }
        let site = Self {
            dir: dir.into(),
            owner: accounts::myself(),
            roots: committer.roots().into(),
            bay,
            journal: committer.into(),
            mending: Default::default(),
            flushes: 0.into(),
            users: Default::default(),
            state: State::new(store).into(),
            stand_in: stand_in.into(),
            kernel: Default::default(),
            mounting: Default::default(),
            salvaging: Default::default(),
            dumping: Default::default(),
            adopting: Default::default(),
            folding: Default::default(),
            restoring: Default::default(),
            following: Default::default(),
            on_demand: Default::default(),
            serving: false.into(),
            stopper: Default::default(),
            stopping: Default::default(),
            handing_over: Default::default(),
            resuming: false.into(),
            work: Default::default(),
            debts: Default::default(),
        };
        site.heed_newer_registry()?;
        Ok(site)
    }

    /// A registry that is ahead shows that the root volume was put back from an old copy.
    fn heed_newer_registry(&self) -> Result<()> {
        let stamp = self.state().counters().stamp;
        if !self
            .journal
            .lock()
            .journal()?
            .mirror
            .as_ref()
            .is_ok_and(|mirror| mirror.meta.cursor > stamp)
        {
            return Ok(());
        }
        // It is also ahead of a corrupt hierarchy, once a stand-in has served.
        match self.snapshot().and_then(|db| db::check_with_indexes(&db)) {
            Err(error) if error.cause == Cause::Corrupt => {
                self.abandon_hierarchy()?;
                self.state().report(Severity::Error, format!("the hierarchy is lost: {error}"));
                return Ok(());
            }
            other => other?,
        }
        self.bulk(|db, state| {
            let mirror = Mirror::open(&self.dir.join(REGISTRY), state.counters().site, true)?;
            RecordRow::each(&mirror.db, "", [], |row| row.merge_into(db).map(drop))?;
            state.counters_mut().pass(mirror.meta.cursor, mirror.meta.next_id);
            state.counters_mut().begin_epoch();
            Ok(())
        })?;
        let text = "the root volume is older than the registry; the VTOCs will bring it up";
        self.state().report(Severity::Error, text.into());
        Ok(())
    }

    /// The journal, unless a commit keeps it so long that a report had better not wait.
    fn journal_unless_slow(&self) -> Option<MutexGuard<'_, Committer>> {
        self.journal.try_lock_for(Duration::from_secs(1))
    }

    /// Fails, naming the cure, while `registry.db` is missing or damaged.
    pub fn check_registry(&self) -> Result<()> {
        if self.state().counters().reconstructing.is_some() {
            fail!(Refused, "the site's reconstruction is not finished"; "run `ringvol reconstruct` again");
        }
        let Some(mut committer) = self.journal_unless_slow() else { return Ok(()) };
        let Ok(journal) = committer.journal() else { return Ok(()) };
        if !journal.mirror.as_ref().is_ok_and(|mirror| !mirror.was_disturbed()) {
            // Closed first: SQLite shares one file's state between a process's connections.
            if let Ok(mirror) = std::mem::replace(&mut journal.mirror, Err(error!(Corrupt, ""))) {
                mirror.discard();
            }
            journal.mirror =
                Mirror::open(&self.dir.join(REGISTRY), self.state().counters().site, true);
        }
        journal.mirror.as_ref().map(drop).map_err(|error| match error.cause {
            Cause::Corrupt => error!(Corrupt, "the registry cannot be used: {error}";
                "an operator rebuilds it with `ringvol reregister -all`"),
            _ => error.clone(),
        })
    }

    /// Fails, naming the cure, while the hierarchy awaits rebuilding.
    pub fn check_hierarchy(&self) -> Result<()> {
        let checked = self
            .journal_unless_slow()
            .map(|mut committer| committer.lead.call(|journal| journal.check_in_place()));
        // A root drive that has failed refuses changes by itself, and reports must go on.
        if let (Some(Ok(Err(error @ Error { cause: Cause::Corrupt, .. }))), 1) =
            (checked, self.roots().len())
        {
            return Err(error);
        }
        if self.state().counters().lost {
            fail!(Corrupt, "the hierarchy is lost or damaged";
                "an operator rebuilds it from the VTOCs with `ringvol salvage`");
        }
        Ok(())
    }

    pub fn set_registry_aside(&self) -> Result<()> {
        self.journal.lock().journal()?.mirror = Err(error!(Corrupt, "it was set aside"));
        db::set_aside(&self.dir.join(REGISTRY))
    }

    /// Sets `registry.db` aside, if there is one, and writes it anew from the root volume's copy.
    pub fn restore_registry(&self) -> Result<()> {
        let mut committer = self.journal.lock();
        self.flush(&mut committer)?;
        let journal = committer.journal()?;
        journal.mirror = Err(error!(Corrupt, "it is being replaced"));
        journal.mirror = Ok(Mirror::create(&self.dir.join(REGISTRY), &journal.db)?);
        Ok(())
    }

    /// The database that serves as the hierarchy.
    pub(super) fn hierarchy_path(&self) -> Result<PathBuf> {
        self.stand_in
            .lock()
            .as_ref()
            .map_or_else(|| self.root().drive.file(HIERARCHY), |it| Ok(it.path()))
    }

    /// Stops using a corrupt hierarchy, and leaves it where it is.
    pub fn abandon_hierarchy(&self) -> Result<()> {
        let (mut committer, mut state) = (self.journal.lock(), self.state());
        self.part_roots(&mut committer);
        let journal = committer.journal()?;
        let stand_in = StandIn::new(&self.dir, &self.root().drive, state.counters().site)?;
        let path = stand_in.path();
        change_over(journal, &mut state, &path, || *self.stand_in.lock() = Some(stand_in))
    }

    /// Sets a lost or corrupt hierarchy aside for an empty one, unless that has been done.
    pub fn replace_hierarchy(&self) -> Result<()> {
        let (mut committer, mut state) = (self.journal.lock(), self.state());
        self.part_roots(&mut committer);
        let journal = committer.journal()?;
        let is_standing_in = self.stand_in.lock().is_some();
        if state.counters().lost && !is_standing_in {
            return Ok(());
        }
        let (path, predecessor) =
            (self.root().drive.file(HIERARCHY)?, is_standing_in.then_some(&journal.db));
        stand_in::write(&path, &self.dir, &self.root().drive, state.counters().site, predecessor)?;
        change_over(journal, &mut state, &path, || *self.stand_in.lock() = None)
    }
}

/// Goes on with the database at `path`, and calls `note` as it does. What is pending is kept.
fn change_over(
    journal: &mut Journal,
    state: &mut State,
    path: &Path,
    note: impl FnOnce(),
) -> Result<()> {
    let (mut fresh, mut store) = connect(path, state.counters().site)?;
    store.redo = state.store_mut().redo.take();
    let pending = state.begin_commit();
    fresh.mirror = std::mem::replace(&mut journal.mirror, Err(error!(Corrupt, "")));
    (*journal, *state.store_mut()) = (fresh, store);
    note();
    state.counters_mut().pass(pending.counters.stamp, pending.counters.next_id);
    db::transaction(&journal.db, || {
        pending.changes.write(&journal.db)?;
        db::write_meta(&journal.db, state.counters())
    })
}
