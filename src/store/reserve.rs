//! Disk space held back beside a database, so that deleting still works when the disk is full.

use std::fs::{File, OpenOptions};
use std::os::unix::fs::{FileExt, OpenOptionsExt};
use std::path::{Path, PathBuf};

use crate::model::error::{About, Cause, Error, Result};

/// It is held in steps of this size, and one step is the least.
const STEP: u64 = 2 << 20;
/// The log of one commit takes no more than this, nor more than the database itself.
const MOST: u64 = 64 << 20;
/// It grows past one step only while the disk has this much free.
const SLACK: u64 = 8 << 20;

pub struct Reserve {
    path: PathBuf,
    held: u64,
}

/// The bytes that are free on the disk of `path`.
pub fn free_space(path: &Path) -> u64 {
    rustix::fs::statvfs(path).map_or(0, |fs| fs.f_bavail.saturating_mul(fs.f_frsize))
}

impl Reserve {
    pub fn beside(database: &Path) -> Self {
        let path = database.with_file_name("reserve");
        let length =
            path.symlink_metadata().ok().filter(|it| it.is_file()).map_or(0, |it| it.len());
        Self { held: length / STEP * STEP, path }
    }

    fn open(&self) -> std::io::Result<File> {
        OpenOptions::new()
            .write(true)
            .create(true)
            .mode(0o600)
            .custom_flags(libc::O_NOFOLLOW)
            .open(&self.path)
    }

    fn grow(&mut self) -> Result<()> {
        let file = self.open()?;
        let grown = match rustix::fs::fallocate(
            &file,
            rustix::fs::FallocateFlags::empty(),
            self.held,
            STEP,
        ) {
            Err(rustix::io::Errno::OPNOTSUPP) => {
                file.write_all_at(&vec![1; STEP as usize], self.held)
            }
            other => other.map_err(Into::into),
        };
        match &grown {
            Ok(()) => self.held += STEP,
            Err(_) => drop(file.set_len(self.held)),
        }
        Ok(grown?)
    }

    /// Takes the least if that is not held, and fails if the disk has no room.
    pub fn hold(&mut self) -> Result<()> {
        if self.held > 0 {
            return Ok(());
        }
        let _ = std::fs::remove_file(&self.path);
        self.grow().about(self.path.parent().unwrap_or(&self.path).display())
    }

    /// Comes to the size that suits a database of this length, as far as the disk allows.
    pub fn suit(&mut self, length: u64) {
        let wanted = length.min(MOST).next_multiple_of(STEP).max(STEP);
        if self.held > wanted + STEP && self.open().and_then(|file| file.set_len(wanted)).is_ok() {
            self.held = wanted;
        }
        while self.held < wanted && free_space(&self.path) > SLACK && self.grow().is_ok() {}
    }

    /// SQLite calls it an I/O error when the host's own quota refuses a write. So this tries a
    /// write, and gives the lack of room if that is what it meets.
    pub fn explain(&self, error: Error) -> Error {
        let try_write = || -> Result<()> {
            let probe = tempfile::tempfile_in(self.path.parent().unwrap_or(&self.path))?;
            probe.write_all_at(&vec![1; SLACK as usize], 0)?;
            Ok(probe.sync_data()?)
        };
        let met = error.is_io_failure().then(try_write).and_then(Result::err);
        met.filter(|met| met.cause == Cause::NoSpace).unwrap_or(error)
    }

    /// Gives the space up. Tells whether there was any.
    pub fn release(&mut self) -> bool {
        let released =
            std::mem::take(&mut self.held) > 0 && std::fs::remove_file(&self.path).is_ok();
        // ext4 reuses freed blocks only once their release is on the disk.
        released && crate::os::files::sync_parent(&self.path).is_ok()
    }
}
