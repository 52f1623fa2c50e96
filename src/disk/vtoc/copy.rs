//! A private copy of a VTOC. It can be read with the site held up, since no drive can stall it, and
//! SQLite, which may write to what it opens, never touches the drive.

use std::fs::File;
use std::ops::Deref;
use std::os::unix::fs::{FileExt, PermissionsExt};
use std::path::Path;
use std::sync::Arc;

use tempfile::TempDir;

use super::Table;
use crate::disk::drive::{Drive, VTOC};
use crate::disk::interface::{Access, DiskFile};
use crate::model::error::{About, Result};
use crate::os::files::CHUNK;

pub struct VtocCopy {
    table: Table,
    _folder: TempDir,
}

fn copy_out(drive: &Drive, name: &str, folder: &Path) -> Result<()> {
    let own = name.to_owned();
    let Some((from, size)) = drive.call(move |disk| disk.open(&own, Access::Read))? else {
        return Ok(());
    };
    let from: Arc<dyn DiskFile> = from.into();
    let copy = || -> Result<()> {
        let to = File::create(folder.join(name))?;
        for offset in (0..size.length).step_by(CHUNK) {
            let from = from.clone();
            let chunk = drive.call(move |_| {
                let mut chunk = vec![0; (size.length - offset).min(CHUNK as u64) as usize];
                from.read_at(&mut chunk, offset).map(|_| chunk)
            })?;
            to.write_all_at(&chunk, offset).about(folder.display())?;
        }
        Ok(())
    };
    let copied = copy();
    drive.dispose(from);
    copied
}

impl VtocCopy {
    /// Copies a drive's VTOC into a new folder under `scratch`. Nobody may be writing to it.
    pub fn take(drive: &Drive, scratch: &Path) -> Result<Self> {
        let private = std::fs::Permissions::from_mode(0o700);
        std::fs::create_dir_all(scratch).about(scratch.display())?;
        let folder = tempfile::Builder::new().permissions(private).tempdir_in(scratch)?;
        for name in [VTOC.to_owned(), format!("{VTOC}-journal")] {
            copy_out(drive, &name, folder.path())?;
        }
        let path = folder.path().canonicalize()?.join(VTOC);
        let table = Table::at(&path).map_err(|mut error| {
            let original = drive.path.join(VTOC).display().to_string();
            error.message = error.message.replace(&path.display().to_string(), &original);
            error
        })?;
        Ok(Self { table, _folder: folder })
    }
}

impl Deref for VtocCopy {
    type Target = Table;

    fn deref(&self) -> &Table {
        &self.table
    }
}
