//! A tree on the host that others may be changing. No link and no mount in it is followed.

use std::fs::File;
use std::os::fd::AsRawFd;
use std::path::{Path, PathBuf};

use rustix::fs::{
    AtFlags, Mode, OFlags, ResolveFlags, Statx, StatxFlags, StatxTimestamp, XattrFlags,
};
use rustix::io::Errno;

use super::files;
use crate::model::error::Result;
use crate::model::node::Kind;
use crate::model::time::Time;

/// What tells one file from every other on the machine.
pub type Identity = (u64, u64);

#[derive(Clone, Copy)]
pub struct Status {
    pub identity: Identity,
    /// A file can be renamed only within one of these.
    pub mount: (u64, u64),
    /// With the `S_IFMT` bits.
    pub mode: u32,
    pub owner: u32,
    pub group: u32,
    pub links: u32,
    pub length: u64,
    pub allocated: u64,
    pub device: u64,
    pub atime: Time,
    pub mtime: Time,
}

impl Status {
    /// Of a name in a directory, or with an empty name of the file itself.
    pub fn of(dir: &File, name: &[u8]) -> Result<Self, Errno> {
        let flags = AtFlags::SYMLINK_NOFOLLOW | AtFlags::EMPTY_PATH | AtFlags::NO_AUTOMOUNT;
        let found: Statx =
            rustix::fs::statx(dir, name, flags, StatxFlags::BASIC_STATS | StatxFlags::MNT_ID)?;
        let time = |it: StatxTimestamp| Time { seconds: it.tv_sec, nanos: it.tv_nsec };
        let host = libc::makedev(found.stx_dev_major, found.stx_dev_minor);
        Ok(Self {
            identity: (host, found.stx_ino),
            mount: (host, found.stx_mnt_id),
            mode: found.stx_mode.into(),
            owner: found.stx_uid,
            group: found.stx_gid,
            links: found.stx_nlink,
            length: found.stx_size,
            allocated: found.stx_blocks * 512,
            device: libc::makedev(found.stx_rdev_major, found.stx_rdev_minor),
            atime: time(found.stx_atime),
            mtime: time(found.stx_mtime),
        })
    }

    pub fn kind(&self) -> Option<Kind> {
        Kind::from_mode(self.mode)
    }

    pub fn is_directory(&self) -> bool {
        self.kind() == Some(Kind::Directory)
    }
}

/// A file's status and its extended attributes.
pub struct Attributes(pub Status, pub files::Xattrs);

impl Attributes {
    pub fn of(file: &File) -> Result<Self> {
        Ok(Self(Status::of(file, b"")?, files::xattrs_of(file)?))
    }
}

pub fn open_top(top: &Path) -> Result<File, Errno> {
    rustix::fs::open(top, OFlags::DIRECTORY | OFlags::CLOEXEC, Mode::empty()).map(File::from)
}

/// The same, for a path that had no link in it.
pub fn open_canonical(top: &Path) -> Result<File, Errno> {
    rustix::fs::openat2(
        rustix::fs::CWD,
        top,
        OFlags::DIRECTORY | OFlags::CLOEXEC,
        Mode::empty(),
        ResolveFlags::NO_SYMLINKS,
    )
    .map(File::from)
}

/// Changes a file's owner, and keeps the capabilities that this would take away.
fn change_owner(
    file: &File,
    (owner, group): (u32, Option<u32>),
    xattrs: &files::Xattrs,
) -> Result<()> {
    const CAPABILITY: &[u8] = b"security.capability";
    std::os::unix::fs::fchown(file, Some(owner), group)?;
    Ok(xattrs.get(CAPABILITY).map_or(Ok(()), |value| {
        rustix::fs::fsetxattr(file, CAPABILITY, value, XattrFlags::empty())
    })?)
}

/// Closes a plain file, in a directory of this process's own, to everyone else: with `O_PATH` they
/// could hold on to it unseen, and open it later. Gives it, open, and its extended attributes.
pub fn seize(dir: &File, name: &str, status: &Status) -> Result<(File, files::Xattrs)> {
    let (own, closed) = (rustix::process::geteuid().as_raw(), Mode::RUSR | Mode::WUSR);
    if status.owner == own {
        rustix::fs::chmodat(dir, name, closed, AtFlags::empty())?;
    }
    let file = files::open_at(dir, name, OFlags::RDONLY)?;
    let xattrs = files::xattrs_of(&file)?;
    if status.owner != own {
        change_owner(&file, (own, None), &xattrs)?;
        rustix::fs::fchmod(&file, closed)?;
    }
    Ok((file, xattrs))
}

/// Undoes [`seize`].
pub fn give_back(file: &File, status: &Status, xattrs: &files::Xattrs) -> Result<()> {
    change_owner(file, (status.owner, Some(status.group)), xattrs)?;
    Ok(rustix::fs::fchmod(file, Mode::from_raw_mode(status.mode))?)
}

/// Opens a directory below `top`, by a path of any length. An empty one is `top` itself.
pub fn open_below(top: &File, path: &[u8]) -> Result<File, Errno> {
    let (flags, resolve) = (
        OFlags::DIRECTORY | OFlags::CLOEXEC,
        ResolveFlags::BENEATH | ResolveFlags::NO_SYMLINKS | ResolveFlags::NO_XDEV,
    );
    let open = |dir: &File, path: &[u8]| {
        rustix::fs::openat2(dir, path, flags, Mode::empty(), resolve).map(File::from)
    };
    match path.len() {
        0 => open(top, b"."),
        1..4000 => open(top, path),
        _ => path
            .split(|&byte| byte == b'/')
            .try_fold(open(top, b".")?, |dir, name| open(&dir, name)),
    }
}

/// A path to a name in an open directory, for the calls that take no descriptor.
pub fn path_in(dir: &File, name: &str) -> PathBuf {
    format!("/proc/self/fd/{}/{name}", dir.as_raw_fd()).into()
}
