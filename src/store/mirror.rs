//! `registry.db`: the registry's records in the site directory, apart from the root volume.
//!
//! It is committed just after the root volume's copy, so it can be behind that copy and is ahead
//! of it only if the root volume has lost history.

use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use rusqlite::Connection;
use serde::{Deserialize, Serialize};
use uuid::Uuid;

use super::db::{self, Schema};
use super::live::Batch;
use super::reserve::Reserve;
use super::rows::{Stamped, each_record};
use crate::model::Stamp;
use crate::model::error::{About, Result, fail};

/// Up to this size the whole file is checked whenever it is opened; above it, at boot.
const ALWAYS_CHECKED: u64 = 1 << 20;

#[derive(Serialize, Deserialize)]
pub struct MirrorMeta {
    pub site: Uuid,
    pub cursor: Stamp,
    pub next_id: u64,
}

pub struct Mirror {
    pub db: Connection,
    pub meta: MirrorMeta,
    pub reserve: Reserve,
    pub path: PathBuf,
    /// The file as this process last left it.
    seen: Option<(u64, u64, i64, i64)>,
    /// A batch could not be written here.
    behind: bool,
}

fn fingerprint(path: &Path) -> Option<(u64, u64, i64, i64)> {
    path.metadata().ok().map(|file| (file.ino(), file.len(), file.mtime(), file.mtime_nsec()))
}

impl Mirror {
    pub fn open(path: &Path, site: Uuid, thorough: bool) -> Result<Self> {
        let db = db::open(path, Schema::Registry)?;
        let seen = fingerprint(path);
        if thorough || seen.is_some_and(|file| file.1 <= ALWAYS_CHECKED) {
            db::check(&db).about(path.display())?;
        }
        let meta: MirrorMeta = db::read_meta(&db).about(path.display())?;
        if meta.site != site {
            fail!(Corrupt, "{} belongs to another site than the root drive", path.display());
        }
        Ok(Self { db, meta, reserve: Reserve::beside(path), path: path.into(), seen, behind: true })
    }

    /// Writes a new registry from the root volume's copy. The old file is set aside.
    pub fn create(path: &Path, root: &Connection) -> Result<Self> {
        let counters: super::tables::Counters = db::read_meta(root)?;
        let meta =
            MirrorMeta { site: counters.site, cursor: counters.stamp, next_id: counters.next_id };
        db::create(path, Schema::Registry, |db| {
            each_record(root, None, 0, |row| row.write(db))?;
            db::write_meta(db, &meta)
        })?;
        Self::open(path, meta.site, false)
    }

    /// Whether something else has removed, replaced or written the file.
    pub fn was_disturbed(&self) -> bool {
        fingerprint(&self.path) != self.seen
    }

    /// Closes it without a checkpoint, which would write into a file that is in doubt.
    pub fn discard(self) {
        let _ = self
            .db
            .set_db_config(rusqlite::config::DbConfig::SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, true);
    }

    /// Writes `batch` short of committing it, which shows whether the disk has room.
    pub fn prepare(&mut self, root: &Connection, batch: &Batch) -> Result<()> {
        let catching_up = std::mem::replace(&mut self.behind, true);
        let (cursor, next_id) = (batch.counters.stamp, batch.counters.next_id);
        let write = || -> Result<()> {
            self.db.execute_batch("BEGIN")?;
            if catching_up {
                each_record(root, None, self.meta.cursor, |row| row.write(&self.db))?;
            }
            batch.changes.records.values().try_for_each(|(_, row)| row.write(&self.db))?;
            db::write_meta(&self.db, &MirrorMeta { cursor, next_id, ..self.meta })?;
            Ok(self.db.cache_flush()?)
        };
        write()
            .inspect_err(|_| self.abandon())
            .map_err(|error| self.reserve.explain(error))
            .about(self.path.display())
    }

    pub fn commit(&mut self, batch: &Batch) {
        match self.db.execute_batch("COMMIT") {
            Ok(()) => (self.behind, self.meta.cursor) = (false, batch.counters.stamp),
            Err(_) => self.abandon(),
        }
        self.seen = fingerprint(&self.path);
    }

    pub fn abandon(&self) {
        // SQLite may have rolled back already, and then this has nothing to do.
        let _ = self.db.execute_batch("ROLLBACK");
    }

    /// Notes that the root volume's copy has records that did not pass through here.
    pub fn fall_behind(&mut self, to: Stamp) {
        (self.behind, self.meta.cursor) = (true, self.meta.cursor.min(to));
    }
}
