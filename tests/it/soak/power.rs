//! Power cuts after which each sector that was not synced is there or not, by chance.
//!
//! What the host has cached is compared with what its disk has after a cut. The sectors that differ
//! were not synced, and a random half of them are written, which drops, reorders and tears writes.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use fastrand::Rng;
use rustix::mount::{UnmountFlags, unmount};

use crate::harness::{Shell, wait_until};
use crate::store::Store;

const SECTOR: usize = 512;

/// Each file's inode, birth time and bytes.
pub struct Cached(BTreeMap<PathBuf, ((u64, SystemTime), Vec<u8>)>);

fn identity(found: &fs::Metadata) -> (u64, SystemTime) {
    (found.ino(), found.created().unwrap())
}

impl Cached {
    pub fn of(top: &Path) -> Self {
        let (mut files, mut pending) = (BTreeMap::new(), vec![top.to_owned()]);
        while let Some(path) = pending.pop() {
            let found = path.symlink_metadata().unwrap();
            if found.is_dir() {
                pending.extend(fs::read_dir(&path).unwrap().map(|entry| entry.unwrap().path()));
            } else if found.is_file() && !path.ends_with("reserve") {
                files.insert(path.clone(), (identity(&found), fs::read(&path).unwrap()));
            }
        }
        Self(files)
    }

    /// Gives how many sectors it has written.
    pub fn write_some(self, rng: &mut Rng) -> u64 {
        let mut written = 0;
        for (path, (was, cached)) in self.0 {
            if !path.metadata().is_ok_and(|found| identity(&found) == was) {
                continue;
            }
            let (durable, file) =
                (fs::read(&path).unwrap(), File::options().write(true).open(&path).unwrap());
            let (before, end) =
                (written, if rng.bool() { cached.len() } else { cached.len().min(durable.len()) });
            for (at, sector) in (0..).step_by(SECTOR).zip(cached[..end].chunks(SECTOR)) {
                if durable.get(at..at + sector.len()) != Some(sector) && rng.bool() {
                    file.write_all_at(sector, at as u64).unwrap();
                    written += 1;
                }
            }
            if written > before {
                file.sync_all().unwrap();
            }
        }
        written
    }
}

/// Mounts the disks that [`Store::kill_disk`] has stopped again. `let_go` is to free them.
pub fn remount(store: &Store, disks: &[&str], let_go: impl Fn()) {
    for disk in disks {
        wait_until("the disk is let go", || {
            let_go();
            unmount(store.path(disk), UnmountFlags::empty()).is_ok()
        });
    }
    // A mount namespace made meanwhile keeps the dead file system, and `mount` would reuse it.
    let is_attached = |device: fs::DirEntry| {
        let image = fs::read_to_string(device.path().join("loop/backing_file")).unwrap_or_default();
        disks.iter().any(|disk| Path::new(image.trim_end()) == store.path(&format!("{disk}.img")))
    };
    wait_until("their devices are released", || {
        !fs::read_dir("/sys/block").unwrap().flatten().any(is_attached)
    });
    store.sh(&format!(
        "for disk in {}; do mount -t ext4 -o loop $disk.img $disk; done",
        disks.join(" ")
    ));
}
