//! The kernel's mount table.

use std::ffi::OsString;
use std::os::fd::AsRawFd;
use std::os::unix::ffi::OsStringExt;
use std::path::PathBuf;

use rustix::fs::{AtFlags, StatxFlags};

pub const FUSE_TYPE: &str = "fuse.ringvol";

pub struct Mount {
    pub point: PathBuf,
    pub kind: String,
    pub source: PathBuf,
}

/// Every mount, oldest first.
pub fn table() -> Vec<Mount> {
    let text = std::fs::read("/proc/self/mounts").unwrap_or_default();
    let parse = |line: &[u8]| {
        let mut fields = line.split(|&byte| byte == b' ');
        let (source, point) = (unescape(fields.next()?), unescape(fields.next()?));
        Some(Mount { point, kind: String::from_utf8_lossy(fields.next()?).into(), source })
    };
    text.split(|&byte| byte == b'\n').filter_map(parse).collect()
}

/// The kernel writes a space, tab, newline or backslash as three octal digits.
fn unescape(mut field: &[u8]) -> PathBuf {
    let mut bytes = Vec::new();
    loop {
        field = match field {
            [b'\\', a @ b'0'..=b'3', b @ b'0'..=b'7', c @ b'0'..=b'7', rest @ ..] => {
                bytes.push((a - b'0') << 6 | (b - b'0') << 3 | (c - b'0'));
                rest
            }
            [byte, rest @ ..] => {
                bytes.push(*byte);
                rest
            }
            [] => return OsString::from_vec(bytes).into(),
        }
    }
}

/// Sets how far the kernel reads ahead on a mount, which is not asked anything.
pub fn set_read_ahead(point: &std::path::Path, kibibytes: u32) -> std::io::Result<()> {
    let found =
        rustix::fs::statx(rustix::fs::CWD, point, AtFlags::STATX_DONT_SYNC, StatxFlags::empty())?;
    let setting =
        format!("/sys/class/bdi/{}:{}/read_ahead_kb", found.stx_dev_major, found.stx_dev_minor);
    std::fs::write(setting, kibibytes.to_string())
}

/// Whether an absolute path lies in a ringvol mount.
pub fn is_in_store(path: &std::path::Path) -> bool {
    table().iter().any(|mount| mount.kind == FUSE_TYPE && path.starts_with(&mount.point))
}

/// A number for the pool that a directory's space comes from, where its device number does not tell.
/// Each btrfs subvolume and each ZFS dataset has a device number of its own.
pub fn pool_of(dir: &std::fs::File) -> Option<u64> {
    const ZFS_MAGIC: u32 = 0x2fc1_2fc1;
    let kind = rustix::fs::fstatfs(dir).ok()?.f_type as u32;
    if kind != libc::BTRFS_SUPER_MAGIC as u32 && kind != ZFS_MAGIC {
        return None;
    }
    let facts = std::fs::read_to_string(format!("/proc/self/fdinfo/{}", dir.as_raw_fd())).ok()?;
    let id = facts.lines().find_map(|line| line.strip_prefix("mnt_id:"))?.trim();
    let table = std::fs::read("/proc/self/mountinfo").ok()?;
    pool_in(&String::from_utf8_lossy(&table), id)
}

fn pool_in(mountinfo: &str, id: &str) -> Option<u64> {
    let line = mountinfo.lines().find(|line| line.split(' ').next() == Some(id))?;
    let (superblock, mut after) = (line.split(' ').nth(2)?, line.split_once(" - ")?.1.split(' '));
    let name = match after.next()? {
        "zfs" => after.next()?.split('/').next()?,
        _ => superblock,
    };
    Some(xxhash_rust::xxh3::xxh3_64(name.as_bytes()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_datasets_of_one_zfs_pool_share_it() {
        let table = "1 0 0:41 / /a rw - zfs tank/a rw\n2 0 0:42 / /b rw shared:1 - zfs tank/b/c rw\n\
                     3 0 0:43 / /c rw - zfs other/a rw";
        assert_eq!(pool_in(table, "1").unwrap(), pool_in(table, "2").unwrap());
        assert_ne!(pool_in(table, "1"), pool_in(table, "3"));
    }
}
