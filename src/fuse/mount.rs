//! Mounting and unmounting, and telling the kernel what commands have changed.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::thread::JoinHandle;

use fuser::{Config, INodeNo, MountOption, Notifier, Session, SessionACL};
use rustix::io::Errno;
use rustix::mount::UnmountFlags;

use super::Volumes;
use super::polling::Device;
use super::requests::Requests;
use crate::model::Uid;
use crate::model::error::{About, Result, error, fail};
use crate::os::{external, mounts};
use crate::site::{KernelCache, Site};
use crate::store::feed::Touched;
use std::os::fd::AsFd;

/// Dropping it detaches the mount.
pub struct Mounted {
    point: PathBuf,
    /// Ends when the kernel has closed the connection.
    session: JoinHandle<()>,
}

impl KernelCache for Notifier {
    // The kernel answers with an error for what it has not cached, which is as good.
    fn invalidate(&self, touched: &Touched) {
        if touched.everything {
            let _ = self.inc_epoch();
        }
        for link in &touched.names {
            let _ = self.inval_entry(INodeNo(link.parent), OsStr::from_bytes(&link.name));
        }
        for &uid in &touched.nodes {
            match touched.contents.contains(&uid) {
                true => self.invalidate_bytes(uid, 0, 0),
                false => self.invalidate_attributes(uid),
            }
        }
    }

    fn invalidate_bytes(&self, uid: Uid, offset: u64, length: u64) {
        let _ = self.inval_inode(INodeNo(uid), offset.cast_signed(), length.cast_signed());
    }

    fn invalidate_attributes(&self, uid: Uid) {
        let _ = self.inval_inode(INodeNo(uid), -1, 0);
    }
}

fn detach(point: &Path) -> Result<()> {
    match rustix::mount::unmount(point, UnmountFlags::DETACH | UnmountFlags::NOFOLLOW) {
        Err(Errno::PERM) => external::fusermount_detach(point),
        other => Ok(other?),
    }
}

/// Finds the mount point without entering it, and clears a dead mount of this site's from it.
fn prepare(site: &Site, given: &Path) -> Result<PathBuf> {
    // The site's lock is held, so no mount that names the site can be alive.
    for dead in mounts::table()
        .iter()
        .filter(|mount| mount.kind == mounts::FUSE_TYPE && mount.source == site.dir)
    {
        if rustix::fs::statfs(&dead.point)
            .is_err_and(|errno| [Errno::NOTCONN, Errno::CONNABORTED].contains(&errno))
        {
            detach(&dead.point)?;
        }
    }
    std::fs::create_dir_all(given)?;
    let point = given.canonicalize()?;
    if mounts::table().iter().any(|mount| mount.point == point && mount.kind.starts_with("fuse")) {
        fail!(Busy, "a file system is mounted there already"; "choose another directory");
    }
    let drives =
        site.state().all::<crate::registry::volumes::Place>()?.into_iter().map(|place| place.path);
    if let Some(hidden) = drives
        .chain([site.dir.clone()])
        .find(|path| path.starts_with(&point) || point.starts_with(path) && *path != site.dir)
    {
        fail!(Refused, "the mount would overlap {}", hidden.display(); "choose another directory");
    }
    Ok(point)
}

impl Mounted {
    pub fn new(site: &Arc<Site>, given: &Path) -> Result<Self> {
        let point = prepare(site, given).about(given.display())?;
        let is_root = site.owner.uid == 0;
        let (mut config, device) = (Config::default(), Device::default());
        config.acl = if is_root { SessionACL::All } else { SessionACL::Owner };
        // It waits for no drive, and a second one would only have to be woken.
        config.n_threads = Some(1);
        config.mount_options = vec![
            MountOption::FSName(site.dir.to_string_lossy().into()),
            // fuser gives its own `Subtype` only to fusermount, which root does not use.
            MountOption::CUSTOM("subtype=ringvol".into()),
            MountOption::DefaultPermissions,
            MountOption::NoSuid,
            MountOption::NoDev,
            MountOption::NoAtime,
        ];
        let session = Session::new(Requests { volumes: Volumes::new(site), device: device.clone() }, &point, &config).map_err(|cause| {
            error!(Refused, "FUSE cannot mount {}: {cause}", point.display();
                "it needs /dev/fuse, and for a user who is not root the fuse3 package; all else works without -mount")
        })?;
        let _ = device.set(session.as_fd().try_clone_to_owned()?);
        *site.kernel.write() = Some(Arc::new(session.notifier()));
        let session = std::thread::spawn(move || {
            if let Err(error) = session.run() {
                tracing::error!("the mount has failed: {error}");
            }
        });
        Ok(Self { point, session })
    }

    /// Whether something has unmounted it, or aborted its connection.
    pub fn has_died(&self) -> bool {
        self.session.is_finished()
    }
}

impl Drop for Mounted {
    fn drop(&mut self) {
        let is_ours =
            |mount: &mounts::Mount| mount.point == self.point && mount.kind == mounts::FUSE_TYPE;
        if let Some(Err(error)) = mounts::table().iter().any(is_ours).then(|| detach(&self.point)) {
            tracing::error!("{} cannot be unmounted: {error}", self.point.display());
        }
    }
}
