//! An open drive. Its label is read, and its segments are reached, through one directory handle,
//! so that a path that comes to mean something else cannot redirect a write.

use std::fs::{DirBuilder, File, Permissions};
use std::os::fd::AsRawFd;
use std::os::unix::fs::{DirBuilderExt, MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};

use rustix::fs::{FlockOperation, OFlags};
use rustix::io::Errno;

use super::device::{self, Mounted};
use super::label::Label;
use crate::model::error::{About, Result, error, fail};
use crate::model::size::{RECORD, Records};
use crate::model::text::show_bytes;
use crate::os::files;

pub const HIERARCHY: &str = "hierarchy.db";
pub const VTOC: &str = "vtoc.db";

pub struct Drive {
    /// As the disk table has it: a directory, a device or an image.
    pub path: PathBuf,
    pub dir: File,
    /// The host's device and inode numbers.
    pub identity: (u64, u64),
    lock: parking_lot::Mutex<Option<File>>,
    pub(super) syncs: super::segments::Syncs,
    /// Last, so that the handles above are closed before the unmount.
    mounted: Option<Mounted>,
}

pub struct Capacity {
    /// The host file system. Drives that share one share its free space.
    pub device: u64,
    pub total: Records,
    pub free: Records,
    pub read_only: bool,
}

impl Drive {
    /// Opens a directory, or mounts a device under `disks`. Nothing is written.
    pub fn open(path: &Path, disks: &Path) -> Result<Self> {
        Self::open_as(path, disks, false)
    }

    pub fn open_as(path: &Path, disks: &Path, read_only: bool) -> Result<Self> {
        let attempt = || -> Result<Self> {
            let is_device = device::is_device(&path.metadata()?);
            let mounted = is_device.then(|| Mounted::new(path, disks, read_only)).transpose()?;
            let top = mounted.as_ref().map_or(path, |mounted| &mounted.point);
            let flags = OFlags::RDONLY | OFlags::DIRECTORY | OFlags::CLOEXEC;
            let dir = File::from(rustix::fs::open(top, flags, rustix::fs::Mode::empty())?);
            let identity = dir.metadata().map(|found| (found.dev(), found.ino()))?;
            Ok(Self {
                path: path.into(),
                dir,
                identity,
                lock: None.into(),
                syncs: Default::default(),
                mounted,
            })
        };
        attempt().about(path.display())
    }

    pub fn make_directory(path: &Path) -> Result<()> {
        std::fs::create_dir_all(path.parent().unwrap_or(path)).about(path.display())?;
        DirBuilder::new().recursive(true).mode(0o700).create(path).about(path.display())?;
        files::sync_parent(path)
    }

    pub fn mount_point(&self) -> Option<PathBuf> {
        self.mounted.as_ref().map(|mounted| mounted.point.clone())
    }

    pub fn is_device(&self) -> bool {
        self.mounted.is_some()
    }

    /// The present path of a name in the drive, for SQLite, which takes no handle.
    pub fn file(&self, name: &str) -> Result<PathBuf> {
        let link = format!("/proc/self/fd/{}", self.dir.as_raw_fd());
        let top = std::fs::read_link(link).unwrap_or_else(|_| self.path.clone());
        if top.metadata().ok().map(|found| (found.dev(), found.ino())) != Some(self.identity) {
            fail!(Offline, "{} is gone", self.path.display());
        }
        Ok(top.join(name))
    }

    pub fn find_label(&self) -> Result<Option<Label>> {
        Label::read(&self.dir).about(self.path.display())
    }

    pub fn label(&self) -> Result<Label> {
        self.find_label()?.ok_or_else(|| {
            error!(Offline, "{} has no label", self.path.display();
                "see whether its disk is mounted there")
        })
    }

    pub fn write_label(&self, label: &Label) -> Result<()> {
        label.write(&self.dir).about(self.path.display())
    }

    /// Keeps other sites off the drive while this handle lives. The lock is on a plain file,
    /// because network file systems carry no other kind between machines.
    pub fn lock(&self) -> Result<()> {
        let mut lock = self.lock.lock();
        if lock.is_some() {
            return Ok(());
        }
        let file = files::open_at(&self.dir, "lock", OFlags::RDWR | OFlags::CREATE)
            .or_else(|first| files::open_at(&self.dir, "lock", OFlags::RDONLY).or(Err(first)))
            .about(self.path.join("lock").display())?;
        match rustix::fs::flock(&file, FlockOperation::NonBlockingLockExclusive) {
            Err(Errno::WOULDBLOCK) => fail!(Busy, "{} is in use", self.path.display();
                "demount it, or stop the site that has it"),
            locked => locked.about(self.path.display())?,
        }
        *lock = Some(file);
        Ok(())
    }

    pub fn unlock(&self) {
        *self.lock.lock() = None;
    }

    /// The names at the top of the drive: those that ringvol writes, and the rest.
    pub fn contents(&self) -> Result<(Vec<String>, Vec<String>)> {
        let own = ["label", "segments", VTOC, HIERARCHY, "reserve", "lock"];
        let names = files::names_in(&self.dir).about(self.path.display())?;
        let names = names.iter().map(|name| show_bytes(name)).filter(|name| name != "lost+found");
        let is_own = |name: &String| {
            let mut rests = own.iter().filter_map(|own| name.strip_prefix(own));
            rests.any(|rest| {
                ["", ".copy", ".new", ".copy.new", "-wal", "-journal"].contains(&rest)
                    || [".new-journal", ".new-wal"].contains(&rest)
                    || rest.starts_with(".aside.")
            })
        };
        Ok(names.partition(is_own))
    }

    /// Removes an earlier PV, labels first, and closes the drive to other users.
    pub fn erase(&self) -> Result<()> {
        let (mut own, _) = self.contents()?;
        own.sort_by_key(|name| !name.starts_with("label"));
        for name in own.iter().filter(|name| *name != "lock") {
            let path = self.file(name)?;
            std::fs::remove_file(&path)
                .or_else(|_| std::fs::remove_dir_all(&path))
                .about(path.display())?;
        }
        self.close_to_others()?;
        rustix::fs::mkdirat(&self.dir, "segments", rustix::fs::Mode::RWXU)
            .about(self.path.display())
    }

    /// Makes the drive the site owner's alone, as it must be before it holds anyone's files.
    pub fn close_to_others(&self) -> Result<()> {
        let (found, owner) = (self.dir.metadata()?, rustix::process::geteuid());
        if found.uid() != owner.as_raw() {
            rustix::fs::fchown(&self.dir, Some(owner), None)
                .about(format_args!("{} belongs to another user", self.path.display()))?;
        }
        if found.mode() & 0o077 != 0 {
            self.dir.set_permissions(Permissions::from_mode(0o700)).about(self.path.display())?;
        }
        Ok(())
    }

    pub fn capacity(&self) -> Result<Capacity> {
        let found = rustix::fs::fstatvfs(&self.dir).about(self.path.display())?;
        let records = |blocks: u64| Records(blocks.saturating_mul(found.f_frsize) / RECORD);
        Ok(Capacity {
            device: self.identity.0,
            total: records(found.f_blocks),
            free: records(found.f_bavail),
            read_only: found.f_flag.contains(rustix::fs::StatVfsMountFlags::RDONLY),
        })
    }
}
