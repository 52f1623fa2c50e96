//! The hierarchy on two drives. With a second PV in the root volume, each commit is made on both,
//! and when the *lead* fails its *twin* takes over.
//!
//! `roots.json` in the site's directory names the drives whose hierarchies are current. It is
//! rewritten before a commit is acknowledged that one of them lacks.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rusqlite::Connection;
use serde::{Deserialize, Serialize};

use crate::disk::drive::{Drive, HIERARCHY};
use crate::disk::pulse;
use crate::model::error::{About, Cause, Error, Result, error};
use crate::model::{Key, ROOT_PV};
use crate::os::files;
use crate::store::db::{self, Schema};
use crate::store::journal::{Journal, Room};
use crate::store::live::Batch;
use crate::store::tables::Counters;

const FILE: &str = "roots.json";

#[derive(Serialize, Deserialize)]
pub struct Listed {
    pub pv: Key,
    pub path: PathBuf,
}

/// With no list, `rpv` alone has the hierarchy.
pub fn listed(dir: &Path) -> Result<Vec<Listed>> {
    let path = dir.join(FILE);
    match std::fs::read(&path) {
        Err(cause) if cause.kind() == std::io::ErrorKind::NotFound => Ok(Vec::new()),
        bytes => serde_json::from_slice(&bytes.about(path.display())?)
            .map_err(|cause| error!(Refused, "{}: {cause}", path.display(); "remove it, to start from rpv alone")),
    }
}

/// A drive that holds the hierarchy.
#[derive(Clone)]
pub struct Root {
    pub pv: Key,
    pub drive: Arc<Drive>,
}

impl Root {
    pub fn counters(&self) -> Result<Counters> {
        self.drive
            .call(|disk| db::read_meta(&db::open(&disk.host_path(HIERARCHY)?, Schema::Hierarchy)?))
    }
}

/// One drive's journal, or the reason why it did not come back from the drive.
pub struct Writer {
    pub root: Root,
    journal: Result<Journal>,
}

impl Writer {
    pub fn new(root: Root, journal: Journal) -> Self {
        root.drive.pin(true);
        Self { root, journal: Ok(journal) }
    }

    pub fn open(root: Root) -> Result<Self> {
        let journal = root.drive.call(|disk| Journal::open(&disk.host_path(HIERARCHY)?))?;
        Ok(Self::new(root, journal))
    }

    pub fn journal(&mut self) -> Result<&mut Journal> {
        self.journal.as_mut().map_err(|error| error.clone())
    }

    /// The drive's workers do the work, so a drive that hangs fails it, and keeps no lock for ever.
    pub fn call<T: Send + 'static>(
        &mut self,
        work: impl FnOnce(&mut Journal) -> T + Send + 'static,
    ) -> Result<T> {
        self.journal()?;
        let mut journal =
            std::mem::replace(&mut self.journal, Err(error!(Offline, "a commit is under way")))?;
        let returned = self.root.drive.call_apart(move |_| {
            pulse::beat_for_sync();
            Ok((work(&mut journal), journal))
        });
        let (value, journal) = returned.inspect_err(|error| self.journal = Err(error.clone()))?;
        self.journal = Ok(journal);
        Ok(value)
    }

    /// Gives the room that the drive has for more, if it has any.
    fn commit(&mut self, batch: &Arc<Batch>, room: Room) -> Result<Option<u64>> {
        let batch = batch.clone();
        self.call(move |journal| journal.commit(&batch, room).map(|()| journal.room()))?
    }

    /// Lets the drive be an ordinary PV again.
    fn dismiss(self) -> Root {
        self.root.drive.pin(false);
        self.root.drive.dispose(self.journal);
        self.root
    }
}

/// What the site must hear of, once it can be told.
pub struct Loss {
    pub root: Root,
    pub cause: Error,
    /// If it was the lead: a connection to the hierarchy that has taken over.
    pub successor: Option<Connection>,
}

pub struct Committer {
    dir: PathBuf,
    pub lead: Writer,
    twin: Option<Writer>,
    pub loss: Option<Loss>,
    /// The number of the last group commit that succeeded.
    pub flushed: u64,
}

impl Committer {
    pub fn new(dir: &Path, lead: Writer) -> Self {
        Self { dir: dir.into(), lead, twin: None, loss: None, flushed: 0 }
    }

    pub fn journal(&mut self) -> Result<&mut Journal> {
        self.lead.journal()
    }

    /// The lead first.
    pub fn roots(&self) -> Vec<Root> {
        [&self.lead].into_iter().chain(&self.twin).map(|it| it.root.clone()).collect()
    }

    pub fn write_list(&self) -> Result<()> {
        let listed = |root: Root| Listed { pv: root.pv, path: root.drive.path.clone() };
        let (list, dir): (Vec<Listed>, _) =
            (self.roots().into_iter().map(listed).collect(), File::open(&self.dir)?);
        if !matches!(list[..], [Listed { pv: ROOT_PV, .. }]) {
            let text =
                serde_json::to_vec_pretty(&list).map_err(|cause| error!(Usage, "{cause}"))?;
            return files::replace(&dir, FILE, &text);
        }
        match std::fs::remove_file(self.dir.join(FILE)) {
            Err(cause) if cause.kind() == std::io::ErrorKind::NotFound => Ok(()),
            removed => Ok(removed.and_then(|()| dir.sync_all())?),
        }
    }

    /// Takes on a drive whose hierarchy is the same as the lead's.
    pub fn set_twin(&mut self, twin: Writer) {
        self.twin = Some(twin);
    }

    /// Gives another drive a copy of all that is committed, and makes it the twin.
    pub fn seed(&mut self, root: Root) -> Result<()> {
        let source = self.lead.root.drive.file(HIERARCHY)?;
        root.drive.call(move |disk| {
            // Any call to the drive is a sign of life.
            db::replicate(
                &db::open(&source, Schema::Hierarchy)?,
                &disk.host_path(HIERARCHY)?,
                || disk.capacity().map(drop),
            )
        })?;
        self.twin = Some(Writer::open(root)?);
        self.write_list().inspect_err(|_| drop(self.twin.take().map(Writer::dismiss)))
    }

    /// Goes on without the twin, which is about to fall behind.
    pub fn part(&mut self) -> Option<Root> {
        let root = self.twin.take()?.dismiss();
        if let Err(error) = self.write_list() {
            tracing::error!(
                "{FILE} still names {}, which is behind: {error}",
                root.drive.path.display()
            );
        }
        Some(root)
    }

    pub fn lose_twin(&mut self, cause: Error) {
        self.loss =
            self.part().map(|root| Loss { root, cause, successor: None }).or(self.loss.take());
    }

    /// Has the twin take over, if there is one that answers. Tells whether it has.
    pub fn fail_over(&mut self, cause: Error) -> bool {
        let Some(twin) = self.twin.as_mut() else { return false };
        let Ok(successor) = twin
            .root
            .drive
            .call_apart(|disk| db::open(&disk.host_path(HIERARCHY)?, Schema::Hierarchy))
        else {
            return false;
        };
        if let (Ok(old), Ok(new)) = (self.lead.journal(), twin.journal()) {
            std::mem::swap(&mut old.mirror, &mut new.mirror);
        }
        std::mem::swap(&mut self.lead, twin);
        self.loss = self.part().map(|root| Loss { root, cause, successor: Some(successor) });
        true
    }

    /// Makes a batch durable on both. Gives the room that the fuller has for more, if it has any.
    pub fn commit(&mut self, batch: &Arc<Batch>, room: Room) -> Result<Option<u64>> {
        let left = match self.lead.commit(batch, room) {
            Err(error)
                if !error.is_shortage()
                    && error.cause != Cause::NoSpace
                    && self.fail_over(error.clone()) =>
            {
                return self.lead.commit(batch, room);
            }
            other => other?,
        };
        match self.twin.as_mut().map(|twin| twin.commit(batch, Room::Reserve)) {
            Some(Ok(there)) => return Ok(left.min(there)),
            Some(Err(error)) => self.lose_twin(error),
            None => {}
        }
        Ok(left)
    }
}
