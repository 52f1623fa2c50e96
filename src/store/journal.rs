//! The one writer of `hierarchy.db` and `registry.db`.

use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use rusqlite::Connection;

use super::db::{self, Schema};
use super::live::Batch;
use super::mirror::Mirror;
use super::reserve::{Reserve, free_space};
use crate::model::error::{About, Cause, Error, Result, error, fail};

const AMPLE: u64 = 64 << 20;

/// What a commit may do when a disk is full.
#[derive(Clone, Copy, PartialEq)]
pub enum Room {
    /// It fails.
    Needed,
    /// It uses the reserve, and leaves `registry.db` to catch up later.
    Reserve,
}

pub struct Journal {
    pub db: Connection,
    /// The registry, or why it is out of use.
    pub mirror: Result<Mirror>,
    pub awaits_checkpoint: bool,
    reserve: Reserve,
    path: PathBuf,
    inode: u64,
}

impl Journal {
    pub fn open(path: &Path) -> Result<Self> {
        let mut reserve = Reserve::beside(path);
        // Upgrading the schema takes a little room.
        let db = match db::open(path, Schema::Hierarchy).map_err(|error| reserve.explain(error)) {
            Err(error) if error.cause == Cause::NoSpace && reserve.release() => {
                db::open(path, Schema::Hierarchy)?
            }
            other => other?,
        };
        Ok(Self {
            db,
            mirror: Err(error!(Corrupt, "the registry is not open")),
            awaits_checkpoint: false,
            reserve,
            inode: path.metadata().about(path.display())?.ino(),
            path: path.into(),
        })
    }

    /// Fails if the open database is no longer the one that the next boot would find.
    pub fn check_in_place(&self) -> Result<()> {
        match self.path.metadata().about(self.path.display()) {
            Ok(file) if file.ino() == self.inode => Ok(()),
            Err(error) if error.is_io_failure() => Err(error),
            _ => {
                fail!(Corrupt, "{} was removed or replaced", self.path.display(); "run `ringvol salvage`")
            }
        }
    }

    /// The bytes that are free on the root volume's disk, unless it has no room for its reserve.
    pub fn room(&mut self) -> Option<u64> {
        if self.reserve.hold().is_err_and(|error| error.cause == Cause::NoSpace) {
            return None;
        }
        let pragma = |name| self.db.pragma_query_value(None, name, |row| row.get::<_, u64>(0));
        self.reserve.suit(pragma("page_count").unwrap_or(0) * pragma("page_size").unwrap_or(0));
        Some(free_space(&self.path))
    }

    /// Whether neither disk is anywhere near full.
    pub fn has_ample_room(&self) -> bool {
        let is_ample = |path: &Path| free_space(path) > AMPLE;
        is_ample(&self.path)
            && self.mirror.as_ref().ok().is_none_or(|mirror| is_ample(&mirror.path))
    }

    /// Moves the log into the database, which only then shrinks. An open snapshot holds that up.
    pub fn checkpoint(&mut self) {
        let is_behind = |row: &rusqlite::Row| Ok(row.get::<_, i64>(1)? > row.get(2)?);
        self.awaits_checkpoint =
            self.db.query_row("PRAGMA wal_checkpoint(PASSIVE)", [], is_behind).unwrap_or(false);
    }

    /// Makes `batch` durable, or changes nothing.
    pub fn commit(&mut self, batch: &Batch, room: Room) -> Result<()> {
        self.check_in_place()?;
        let mut result = self.write(batch, room);
        let is_full = |result: &Result<()>| matches!(result, Err(e) if e.cause == Cause::NoSpace);
        if room == Room::Reserve && is_full(&result) {
            // A checkpoint lets the log start again from its beginning, in space that it has.
            self.reserve.release();
            self.checkpoint();
            result = self.write(batch, room);
        }
        if result.is_ok() && db::give_back_space(&self.db) {
            self.checkpoint();
        }
        result.map_err(|error| match error.cause {
            Cause::NoSpace => Error {
                message: format!("the disk is full: {error}"),
                ..error.hint("nothing was changed; free some space there (deleting still works)")
            },
            _ => error,
        })
    }

    fn write(&mut self, batch: &Batch, room: Room) -> Result<()> {
        let has_records = !batch.changes.records.is_empty();
        let mut mirror = self.mirror.as_mut().ok().filter(|m| has_records && !m.was_disturbed());
        if room == Room::Needed {
            self.reserve.hold()?;
            mirror.as_mut().map_or(Ok(()), |mirror| mirror.reserve.hold())?;
        }
        if let Some(Err(error)) = mirror.as_mut().map(|mirror| mirror.prepare(&self.db, batch)) {
            if room == Room::Needed {
                return Err(error);
            }
            if let Some(mirror) = mirror.take().filter(|_| error.cause == Cause::NoSpace) {
                mirror.reserve.release();
            }
        }
        let written = db::transaction(&self.db, || {
            batch.changes.write(&self.db)?;
            db::write_meta(&self.db, &batch.counters)
        });
        match (mirror, &written) {
            (Some(mirror), Ok(())) => mirror.commit(batch),
            (Some(mirror), Err(_)) => mirror.abandon(),
            (None, _) => {}
        }
        written.map_err(|error| self.reserve.explain(error)).about(self.path.display())
    }
}
