//! What serves in place of a lost hierarchy: an empty one, with the records that the other copies
//! have. It lies in a scratch directory, so that only a repair moves what is left of the real one.

use std::os::unix::fs::DirBuilderExt;
use std::path::{Path, PathBuf};

use rusqlite::Connection;
use uuid::Uuid;

use super::config::REGISTRY;
use crate::disk::drive::{Drive, HIERARCHY, VTOC};
use crate::disk::vtoc::Table;
use crate::model::error::{About, Cause, Result, fail};
use crate::store::db::{self, Schema};
use crate::store::mirror::Mirror;
use crate::store::rows::{RecordRow, Stamped};
use crate::store::tables::Counters;

const SCRATCH: &str = "stand-in";

/// The scratch directory. It goes when this is dropped.
pub struct StandIn(PathBuf);

impl StandIn {
    pub fn new(dir: &Path, root: &Drive, site: Uuid) -> Result<Self> {
        Self::clear(dir);
        let this = Self(dir.join(SCRATCH));
        std::fs::DirBuilder::new().mode(0o700).create(&this.0).about(this.0.display())?;
        write(&this.path(), dir, root, site, None).map(|()| this)
    }

    /// Removes one that a crash has left.
    pub fn clear(dir: &Path) {
        drop(Self(dir.join(SCRATCH)));
    }

    pub fn path(&self) -> PathBuf {
        self.0.join(HIERARCHY)
    }
}

impl Drop for StandIn {
    fn drop(&mut self) {
        let _ = std::fs::remove_dir_all(&self.0);
    }
}

/// Writes an empty hierarchy that is marked as lost. A database at `path` is set aside.
pub fn write(
    path: &Path,
    dir: &Path,
    root: &Drive,
    site: Uuid,
    predecessor: Option<&Connection>,
) -> Result<()> {
    let (mirror, vtoc) = (
        Mirror::open(&dir.join(REGISTRY), site, true).ok(),
        root.file(VTOC).and_then(|path| Table::at(&path)).ok(),
    );
    let mut counters = Counters { lost: true, ..Counters::new(site) };
    let mut witnesses: Vec<&Connection> = predecessor.into_iter().collect();
    if let Some(mirror) = &mirror {
        counters.pass(mirror.meta.cursor, mirror.meta.next_id);
        witnesses.push(&mirror.db);
    }
    if let Some(vtoc) = &vtoc {
        counters.pass(vtoc.meta.cursor, vtoc.meta.next_id);
        witnesses.push(&vtoc.db);
    }
    if witnesses.is_empty() {
        fail!(Corrupt, "the hierarchy, the registry and the root VTOC are all lost";
            "make a new site, then use `ringvol reregister -import` or `ringvol reconstruct`");
    }
    counters.begin_epoch();
    db::create(path, Schema::Hierarchy, |db| {
        for witness in witnesses {
            match RecordRow::each(witness, "", [], |row| row.merge_into(db).map(drop)) {
                Err(error) if error.cause != Cause::Corrupt => return Err(error),
                _ => {}
            }
        }
        db::write_meta(db, &counters)
    })
}
