//! Walking a host tree for `copy_in`, with the caller's own rights. No link is followed.

use std::collections::HashSet;
use std::fs::File;
use std::ops::Range;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use rustix::fs::OFlags;

use crate::model::error::{About, Result, fail};
use crate::model::time::Time;
use crate::os::files;
use crate::site::conversation::{Piece, Step, TreeEntry, pieces, unexpected_answer};

pub struct Source {
    /// What is still to be sent, last first. `true` marks the way out of a directory.
    pending: Vec<(PathBuf, bool)>,
    /// The file that is being sent, and where its further pieces lie.
    sending: Option<(PathBuf, File, PieceRanges)>,
    /// The files with several names that have been sent.
    sent: HashSet<(u64, u64)>,
}

type PieceRanges = std::vec::IntoIter<(Range<u64>, bool)>;

impl Source {
    /// The top is followed if it is a link, since the user named it.
    pub fn new(top: &Path) -> Result<Self> {
        top.symlink_metadata().about(top.display())?;
        Ok(Self {
            pending: vec![(top.canonicalize().unwrap_or(top.into()), false)],
            sending: None,
            sent: HashSet::new(),
        })
    }

    pub fn next_entry(&mut self) -> Result<(TreeEntry, Piece)> {
        let (path, leaving) = self.pending.pop().ok_or_else(unexpected_answer)?;
        self.sending = None;
        let entry = self.describe(&path, leaving).about(path.display())?;
        Ok((entry, self.next_piece()?))
    }

    pub fn next_piece(&mut self) -> Result<Piece> {
        let Some((path, file, ranges)) = &mut self.sending else { return Ok(Piece::default()) };
        let Some((range, is_followed)) = ranges.next() else { return Ok(Piece::default()) };
        let mut bytes = vec![0; (range.end - range.start) as usize];
        if files::read_fully(file, &mut bytes, range.start).about(path.display())? < bytes.len() {
            fail!(Busy, "{}: the host file shrank while it was copied", path.display(); "copy it again when it is at rest");
        }
        Ok(Piece { offset: range.start, bytes, is_followed })
    }

    fn describe(&mut self, path: &Path, leaving: bool) -> Result<TreeEntry> {
        let found = path.symlink_metadata()?;
        let shared = (found.nlink() > 1 && !found.is_dir()).then_some((found.dev(), found.ino()));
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
            let file = files::open_at(rustix::fs::CWD, path, OFlags::RDONLY)?;
            let extents = files::extents(&file, found.len());
            if shared.is_none_or(|id| self.sent.insert(id)) {
                self.sending =
                    Some((path.into(), file, pieces(&extents).collect::<Vec<_>>().into_iter()));
            }
            Step::File {
                length: found.len(),
                stored: extents.iter().map(|(start, end)| end - start).sum(),
            }
        } else if found.is_symlink() {
            Step::Symlink(path.read_link()?.into_os_string().into_vec())
        } else {
            Step::Special { device: found.rdev() as u32 }
        };
        Ok(TreeEntry {
            name: path.file_name().unwrap_or_default().as_bytes().into(),
            step,
            mode: found.mode(),
            owner: found.uid(),
            group: found.gid(),
            atime: Time::from(found.accessed()?),
            mtime: Time::from(found.modified()?),
            xattrs: files::xattrs_at(path)?,
            shared,
        })
    }
}
