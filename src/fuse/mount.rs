//! Mounting and unmounting, and taking over the mount of an earlier supervisor.

use std::ffi::OsString;
use std::fs::File;
use std::io::Write;
use std::os::fd::{AsFd, AsRawFd, OwnedFd};
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::os::unix::net::UnixDatagram;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::mpsc::channel;
use std::time::Duration;

use fuser::{Config, InitFlags, MountOption, Session, SessionACL};
use rustix::io::Errno;
use rustix::mount::UnmountFlags;

use super::Volumes;
use super::files::Table;
use super::kernel::Kernel;
use super::relay;
use super::requests::Requests;
use super::roster::Header;
use crate::model::error::{About, Result, error, fail};
use crate::os::{external, files, mounts, raw};
use crate::site::Site;

const READ_AHEAD_KIB: u32 = 4096;

/// Dropping it detaches the mount.
pub struct Mounted {
    point: PathBuf,
    volumes: Arc<Volumes>,
    /// The device and the roster, if the kernel lets another supervisor go on with them.
    pub legacy: Option<(File, File)>,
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
        let ((tell, told), point) = (channel(), dead.point.clone());
        std::thread::spawn(move || tell.send(rustix::fs::statfs(point).err()));
        match told.recv_timeout(Duration::from_secs(3)) {
            Ok(Some(Errno::NOTCONN | Errno::CONNABORTED)) => detach(&dead.point)?,
            Ok(_) => {}
            // A thread of a supervisor that was killed holds it open.
            Err(_) => {
                rustix::mount::unmount(&dead.point, UnmountFlags::FORCE | UnmountFlags::DETACH)?
            }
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

fn config(site: &Site) -> Config {
    let mut config = Config::default();
    config.acl = if site.owner.uid == 0 { SessionACL::All } else { SessionACL::Owner };
    config.n_threads = Some(relay::THREADS);
    config.mount_options = vec![
        MountOption::FSName(site.dir.to_string_lossy().into()),
        // fuser gives its own `Subtype` only to fusermount, which root does not use.
        MountOption::CUSTOM("subtype=ringvol".into()),
        MountOption::DefaultPermissions,
        MountOption::NoSuid,
        MountOption::NoDev,
        MountOption::NoAtime,
    ];
    config
}

/// The kernel's `FUSE_INIT` request, as it was when the mount was made.
fn init_request(header: &Header) -> Vec<u8> {
    const FUSE_INIT: u32 = 26;
    /// Without this, the upper half of the capabilities is not read.
    const FUSE_INIT_EXT: u32 = 1 << 30;
    const MAX_READAHEAD: u32 = 128 << 10;
    let Header { protocol: (major, minor), capabilities, .. } = *header;
    let mut words = [0u32; 26];
    words[..3].copy_from_slice(&[26 * 4, FUSE_INIT, 2]);
    words[10..15].copy_from_slice(&[
        major,
        minor,
        MAX_READAHEAD,
        capabilities as u32 | FUSE_INIT_EXT,
        (capabilities >> 32) as u32,
    ]);
    words.into_iter().flat_map(u32::to_ne_bytes).collect()
}

/// Has the kernel send again each request that was read and not answered.
fn ask_for_resending(mut device: &File) {
    const FUSE_NOTIFY_RESEND: u32 = 7;
    let message: Vec<u8> =
        [16, FUSE_NOTIFY_RESEND, 0, 0].into_iter().flat_map(u32::to_ne_bytes).collect();
    // If the mount has died, its session finds that.
    let _ = device.write_all(&message);
}

impl Mounted {
    pub fn new(site: &Arc<Site>, given: &Path) -> Result<Self> {
        let (point, roster) =
            (prepare(site, given).about(given.display())?, files::in_memory("roster")?);
        let volumes = Volumes::new(site, Table::resume(site, roster.try_clone()?)?, false);
        let requests =
            Requests { volumes: volumes.clone(), point: point.as_os_str().as_bytes().into() };
        let session = Session::new(requests, &point, &config(site)).map_err(|cause| {
            error!(Refused, "FUSE cannot mount {}: {cause}", point.display();
                "it needs /dev/fuse, and for a user who is not root the fuse3 package; all else works without -mount")
        })?;
        // Only root may, and the kernel's own 128 KiB will do for others.
        let _ = mounts::set_read_ahead(&point, READ_AHEAD_KIB);
        Self::run(volumes, session, roster)
    }

    /// Goes on with the mount that an earlier supervisor had.
    pub fn take_over(
        site: &Arc<Site>,
        fuse: File,
        roster: File,
        follows_crash: bool,
    ) -> Result<Self> {
        let volumes = Volumes::new(site, Table::resume(site, roster.try_clone()?)?, follows_crash);
        let (header, config) = (volumes.files.roster.header()?, config(site));
        // fuser insists on a handshake, so it has one on a socket, whose place the device then takes.
        let (kernel, stand_in) = UnixDatagram::pair()?;
        kernel.send(&init_request(&header))?;
        let requests = Requests { volumes: volumes.clone(), point: header.point };
        let session = Session::from_fd(requests, OwnedFd::from(stand_in), config.acl, config)?;
        raw::replace_descriptor(session.as_fd().as_raw_fd(), &fuse);
        rustix::io::fcntl_setfd(session.as_fd(), rustix::io::FdFlags::CLOEXEC)?;
        ask_for_resending(&fuse);
        Self::run(volumes, session, roster)
    }

    fn run(volumes: Arc<Volumes>, session: Session<Requests>, roster: File) -> Result<Self> {
        let (site, header) = (&volumes.site, volumes.files.roster.header()?);
        let can_resend =
            InitFlags::from_bits_retain(header.capabilities).contains(InitFlags::FUSE_HAS_RESEND);
        let own = || session.as_fd().try_clone_to_owned();
        let _ = volumes.relay.device.set(own()?);
        let legacy = if can_resend { Some((own()?.into(), roster)) } else { None };
        let kernel = Kernel::new(
            session.notifier(),
            session.as_fd().as_raw_fd(),
            site.handing_over.clone(),
            can_resend,
        );
        *site.kernel.write() = Some(Arc::new(kernel));
        std::thread::spawn(move || {
            if let Err(error) = session.run() {
                tracing::error!("the mount has failed: {error}");
            }
        });
        Ok(Self { point: OsString::from_vec(header.point).into(), volumes, legacy })
    }

    /// Whether something has unmounted it, or aborted its connection.
    pub fn has_died(&self) -> bool {
        self.volumes.relay.is_cut_off()
    }
}

impl Drop for Mounted {
    fn drop(&mut self) {
        self.volumes.relay.dismiss();
        let is_ours =
            |mount: &mounts::Mount| mount.point == self.point && mount.kind == mounts::FUSE_TYPE;
        if let Some(Err(error)) = mounts::table().iter().any(is_ours).then(|| detach(&self.point)) {
            tracing::error!("{} cannot be unmounted: {error}", self.point.display());
        }
    }
}
