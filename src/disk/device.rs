//! Block devices and image files as drives: ext4, mounted where only the supervisor can reach it.

use std::fs::{DirBuilder, Metadata, OpenOptions};
use std::os::unix::fs::{DirBuilderExt, FileExt, FileTypeExt, MetadataExt, OpenOptionsExt};
use std::path::{Path, PathBuf};

use rustix::mount::UnmountFlags;
use uuid::Uuid;

use crate::model::error::{Result, fail};
use crate::os::{external, mounts, overlay};

const SMALLEST: u64 = 8 << 20;

pub fn is_device(found: &Metadata) -> bool {
    found.is_file() || found.file_type().is_block_device()
}

/// Where udev shows the disk of a PV, whatever its device name is now.
pub fn by_uuid(pvid: Uuid) -> PathBuf {
    format!("/dev/disk/by-uuid/{pvid}").into()
}

fn require_root() -> Result<()> {
    if !rustix::process::geteuid().is_root() {
        fail!(Refused, "it is not a directory, and only a site that root owns can use a disk or an image";
            "give a directory");
    }
    Ok(())
}

/// What a device carries.
pub enum Signature {
    Blank,
    /// ext4 as `init_vol` makes it.
    Ours,
    Other(String),
}

pub fn signature(device: &Path) -> Result<Signature> {
    require_root()?;
    let pairs = external::probe(device)?;
    let value = |key: &str| pairs.iter().find(|pair| pair.0 == key).map(|pair| pair.1.as_str());
    Ok(match (value("TYPE"), value("PTTYPE")) {
        (Some("ext4"), None) if value("LABEL") == Some("ringvol") => Signature::Ours,
        (Some(kind), _) => Signature::Other(kind.into()),
        (_, Some(kind)) => Signature::Other(format!("a {kind} partition table")),
        _ => Signature::Blank,
    })
}

/// Refuses a device that is mounted or held by the kernel, and an image under a loop device.
pub fn check_idle(device: &Path) -> Result<()> {
    require_root()?;
    let busy = if device.metadata()?.is_file() {
        external::is_looped(device)?
    } else {
        let claim = OpenOptions::new().read(true).custom_flags(libc::O_EXCL).open(device);
        claim.is_err_and(|error| error.raw_os_error() == Some(libc::EBUSY))
    };
    if busy {
        fail!(Busy, "it is in use"; "unmount or detach it first; -force does not override this");
    }
    Ok(())
}

pub fn check_size(device: &Path) -> Result<()> {
    let size = rustix::fs::seek(std::fs::File::open(device)?, rustix::fs::SeekFrom::End(0))?;
    if size < SMALLEST {
        fail!(Refused, "it is smaller than 8 MiB"; "give an image its size with truncate -s");
    }
    Ok(())
}

pub fn format(device: &Path, pvid: Uuid) -> Result<()> {
    check_idle(device).and_then(|()| check_size(device))?;
    external::make_ext4(device, pvid)
}

/// A mounted device. Dropping it unmounts, unless another handle still has files open there.
pub struct Mounted {
    pub point: PathBuf,
    /// What is mounted in place of a device that must not be written.
    overlay: Option<fuser::BackgroundSession>,
}

/// Whether an ext4 has changes that are only in its journal.
fn needs_recovery(device: &Path) -> Result<bool> {
    const INCOMPATIBLE_FEATURES: u64 = 1024 + 0x60;
    const RECOVER: u8 = 0x4;
    let mut features = [0];
    std::fs::File::open(device)?.read_exact_at(&mut features, INCOMPATIBLE_FEATURES)?;
    Ok(features[0] & RECOVER != 0)
}

impl Mounted {
    /// Mounts `device` under the private directory `disks`, or takes over a mount left there.
    pub fn new(device: &Path, disks: &Path, read_only: bool) -> Result<Self> {
        match signature(device)? {
            Signature::Ours => {}
            Signature::Blank => fail!(Offline, "it has no label"; "`ringvol init_vol` writes one"),
            Signature::Other(kind) => fail!(Refused, "it holds {kind}, not a physical volume"),
        }
        let found = device.metadata()?;
        let point = disks.join(match found.is_file() {
            true => format!("image-{}-{}", found.dev(), found.ino()),
            false => format!("device-{}", found.rdev()),
        });
        DirBuilder::new().recursive(true).mode(0o700).create(&point)?;
        let mut mounted = Self { point, overlay: None };
        if mounts::table().iter().any(|mount| mount.point == mounted.point) {
            return Ok(mounted);
        }
        let view = mounted.point.with_extension("view");
        let (source, options) = match read_only {
            false => (device, "errors=remount-ro"),
            true if needs_recovery(device)? => {
                mounted.overlay = Some(overlay::show(device, &view)?);
                (view.as_path(), "noexec,noinit_itable")
            }
            true => (device, "ro,noload,noexec"),
        };
        external::mount_ext4(source, &mounted.point, options).map(|()| mounted)
    }
}

impl Drop for Mounted {
    fn drop(&mut self) {
        let _ = rustix::mount::unmount(&self.point, UnmountFlags::NOFOLLOW);
        let _ = std::fs::remove_dir(&self.point);
        if self.overlay.is_some() {
            // Its loop device lets go of it a little later.
            let _ = rustix::mount::unmount(self.point.with_extension("view"), UnmountFlags::DETACH);
        }
    }
}

/// Unmounts what a supervisor that was killed left under `disks`.
pub fn release_stale(disks: &Path) {
    for mount in mounts::table().into_iter().filter(|mount| mount.point.parent() == Some(disks)) {
        drop(Mounted { point: mount.point, overlay: None });
    }
}

/// Detaches what is still mounted under `disks`, so that it is released when the process ends.
pub fn release_at_exit(disks: &Path) {
    for mount in mounts::table().into_iter().filter(|mount| mount.point.parent() == Some(disks)) {
        let _ = rustix::mount::unmount(&mount.point, UnmountFlags::DETACH | UnmountFlags::NOFOLLOW);
        let _ = std::fs::remove_dir(&mount.point);
    }
}
