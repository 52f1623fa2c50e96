//! Walking a host tree for `copy_in`, with the caller's own rights. No link is followed.

use std::collections::BTreeMap;
use std::fs::File;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use rustix::fs::OFlags;

use crate::model::error::{About, Result};
use crate::model::time::Time;
use crate::os::files;
use crate::site::conversation::{Step, TreeEntry};

pub struct Source {
    /// What is still to be sent, last first. `true` marks the way out of a directory.
    pending: Vec<(PathBuf, bool)>,
}

fn xattrs(path: &Path) -> BTreeMap<Vec<u8>, Vec<u8>> {
    let sized = |read: &dyn Fn(&mut [u8]) -> rustix::io::Result<usize>| {
        let mut buffer = vec![0; read(&mut []).ok()?];
        let length = if buffer.is_empty() { 0 } else { read(&mut buffer).ok()? };
        buffer.truncate(length);
        Some(buffer)
    };
    let names = sized(&|buffer| rustix::fs::llistxattr(path, buffer)).unwrap_or_default();
    let stored = |name: &&[u8]| {
        !name.is_empty()
            && (!name.starts_with(b"system.") || name.starts_with(b"system.posix_acl_"))
    };
    let with_value = |name: &[u8]| {
        Some((name.to_vec(), sized(&|buffer| rustix::fs::lgetxattr(path, name, buffer))?))
    };
    names.split(|&byte| byte == 0).filter(stored).filter_map(with_value).collect()
}

impl Source {
    /// The top is followed if it is a link, since the user named it.
    pub fn new(top: &Path) -> Result<Self> {
        top.symlink_metadata().about(top.display())?;
        Ok(Self { pending: vec![(top.canonicalize().unwrap_or(top.into()), false)] })
    }

    pub fn next_entry(&mut self) -> Result<(TreeEntry, Option<File>)> {
        let (path, leaving) =
            self.pending.pop().ok_or_else(crate::site::conversation::unexpected_answer)?;
        self.describe(&path, leaving).about(path.display())
    }

    fn describe(&mut self, path: &Path, leaving: bool) -> Result<(TreeEntry, Option<File>)> {
        let (found, mut file) = (path.symlink_metadata()?, None);
        let step = if leaving {
            Step::Leave
        } else if found.is_dir() {
            let mut inside = path
                .read_dir()?
                .map(|entry| Ok((entry?.path(), false)))
                .collect::<Result<Vec<_>>>()?;
            inside.sort_by(|a, b| b.cmp(a));
            self.pending.push((path.into(), true));
            self.pending.extend(inside);
            Step::Enter
        } else if found.is_file() {
            file = Some(files::open_at(rustix::fs::CWD, path, OFlags::RDONLY)?);
            Step::File { length: found.len() }
        } else if found.is_symlink() {
            Step::Symlink(path.read_link()?.into_os_string().into_vec())
        } else {
            Step::Special { device: found.rdev() as u32 }
        };
        let entry = TreeEntry {
            name: path.file_name().unwrap_or_default().as_bytes().into(),
            step,
            mode: found.mode(),
            owner: found.uid(),
            group: found.gid(),
            atime: Time::from(found.accessed()?),
            mtime: Time::from(found.modified()?),
            xattrs: xattrs(path),
            shared: (found.nlink() > 1 && !found.is_dir()).then_some((found.dev(), found.ino())),
        };
        Ok((entry, file))
    }
}
