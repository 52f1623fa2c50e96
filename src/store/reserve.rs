//! Disk space held back beside a database, so that deleting still works when the disk is full.

use std::fs::OpenOptions;
use std::io::Write;
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};

use crate::model::error::{About, Result};

const SIZE: u64 = 2 << 20;

pub struct Reserve {
    path: PathBuf,
    held: bool,
}

impl Reserve {
    pub fn beside(database: &Path) -> Self {
        let path = database.with_file_name("reserve");
        Self { held: path.symlink_metadata().is_ok_and(|found| found.len() == SIZE), path }
    }

    /// Takes the space if it is not held, and fails if the disk has none.
    pub fn hold(&mut self) -> Result<()> {
        if self.held {
            return Ok(());
        }
        let _ = std::fs::remove_file(&self.path);
        let filled = (OpenOptions::new().write(true).create_new(true).mode(0o600).open(&self.path))
            .and_then(|mut file| {
                match rustix::fs::fallocate(&file, rustix::fs::FallocateFlags::empty(), 0, SIZE) {
                    Err(rustix::io::Errno::OPNOTSUPP) => file.write_all(&vec![1; SIZE as usize]),
                    other => Ok(other?),
                }
            });
        self.held = filled.is_ok();
        if !self.held {
            let _ = std::fs::remove_file(&self.path);
        }
        filled.about(self.path.parent().unwrap_or(&self.path).display())
    }

    /// Gives the space up. Tells whether there was any.
    pub fn release(&mut self) -> bool {
        let released = std::mem::take(&mut self.held) && std::fs::remove_file(&self.path).is_ok();
        // ext4 reuses freed blocks only once their release is on the disk.
        released && crate::os::files::sync_parent(&self.path).is_ok()
    }
}
