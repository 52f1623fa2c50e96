//! The kernel's mount table.

use std::ffi::OsString;
use std::os::unix::ffi::OsStringExt;
use std::path::PathBuf;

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

/// Whether an absolute path lies in a ringvol mount.
pub fn is_in_store(path: &std::path::Path) -> bool {
    table().iter().any(|mount| mount.kind == FUSE_TYPE && path.starts_with(&mount.point))
}
