//! Writing a tree to the host for `copy_out`. It is built in a private directory beside its place,
//! and takes its name only when it is whole.

use std::collections::HashMap;
use std::ffi::OsStr;
use std::fs::{File, Permissions};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{FileExt, PermissionsExt};
use std::path::{Path, PathBuf};

use rustix::fs::{
    AtFlags, CWD, FileType, Mode, OFlags, RenameFlags, Timespec, Timestamps, XattrFlags,
};

use crate::model::error::{About, Result, fail};
use crate::model::path::{MAX_NAME, check_name};
use crate::model::time::Time;
use crate::os::files;
use crate::site::conversation::{Piece, Step, TreeEntry, unexpected_answer};

pub struct Target {
    goal: PathBuf,
    workshop: tempfile::TempDir,
    /// The directories that are being filled.
    dirs: Vec<PathBuf>,
    /// Their modes wait until the end, so that a failure can still remove them.
    modes: Vec<(PathBuf, u32)>,
    shared: HashMap<(u64, u64), PathBuf>,
    /// The file that is being filled.
    filling: Option<(PathBuf, TreeEntry, File)>,
    /// How many bytes have been written.
    pub bytes: u64,
}

impl Target {
    pub fn new(goal: &Path) -> Result<Self> {
        if goal.symlink_metadata().is_ok() {
            fail!(Exists, "{} exists", goal.display(); "give a new name; copy_out overwrites nothing");
        }
        let parent = std::path::absolute(goal)?.parent().map(Path::to_owned).unwrap_or_default();
        let private = Permissions::from_mode(0o700);
        let workshop = tempfile::Builder::new()
            .prefix(".ringvol-")
            .permissions(private)
            .tempdir_in(&parent)
            .about(parent.display())?;
        Ok(Self {
            goal: goal.into(),
            workshop,
            dirs: Vec::new(),
            modes: Vec::new(),
            shared: HashMap::new(),
            filling: None,
            bytes: 0,
        })
    }

    fn top(&self) -> PathBuf {
        self.workshop.path().join("tree")
    }

    fn shown(&self, path: &Path) -> PathBuf {
        self.goal.join(path.strip_prefix(self.top()).unwrap_or(path))
    }

    /// Makes an entry. A file comes with its first piece, and is filled until one is not followed.
    pub fn take(&mut self, entry: TreeEntry, piece: Piece) -> Result<()> {
        check_name(&entry.name)?;
        let path = match self.dirs.last() {
            _ if entry.step == Step::Leave => self.dirs.pop().ok_or_else(unexpected_answer)?,
            Some(dir) => dir.join(OsStr::from_bytes(&entry.name)),
            None => self.top(),
        };
        self.write(&path, entry).about(self.shown(&path).display())?;
        self.take_piece(piece)
    }

    /// Makes a file that is another name of one on the host, which gets the entry's attributes.
    pub fn link(&mut self, entry: TreeEntry, file: &Path) -> Result<()> {
        check_name(&entry.name)?;
        let path =
            self.dirs.last().ok_or_else(unexpected_answer)?.join(OsStr::from_bytes(&entry.name));
        if let Err(cause) = std::fs::hard_link(file, &path) {
            fail!(Refused, "{} cannot be linked to: {cause}", file.display(); "give a directory on the same file system, or leave -link out");
        }
        // One that was adopted still has those of then.
        for name in
            files::xattrs_at(&path)?.into_keys().filter(|name| !entry.xattrs.contains_key(name))
        {
            let _ = rustix::fs::lremovexattr(&path, name);
        }
        self.describe(&path, &entry).about(self.shown(&path).display())
    }

    pub fn take_piece(&mut self, piece: Piece) -> Result<()> {
        // A further name of a file that has been written needs no bytes.
        let Some((path, entry, file)) = self.filling.take() else { return Ok(()) };
        let shown = self.shown(&path);
        file.write_all_at(&piece.bytes, piece.offset).about(shown.display())?;
        self.bytes += piece.bytes.len() as u64;
        if piece.is_followed {
            self.filling = Some((path, entry, file));
            return Ok(());
        }
        if let Step::File { length, .. } = entry.step {
            file.set_len(length).about(shown.display())?;
        }
        self.shared.extend(entry.shared.map(|id| (id, path.clone())));
        self.describe(&path, &entry).about(shown.display())
    }

    /// Marks the file that is being filled as not right, by its name. Gives that name.
    pub fn mark_damaged(&mut self) -> Result<Option<PathBuf>> {
        let Some((path, entry, _)) = &mut self.filling else { return Ok(None) };
        let name = [&entry.name[..entry.name.len().min(MAX_NAME - 32)], b".damaged"].concat();
        let tag = uuid::Uuid::new_v4().simple().to_string();
        // The tag keeps it from taking the name of an entry that is still to come.
        let marked = path
            .with_file_name(OsStr::from_bytes(&[&name, &b"-"[..], &tag.as_bytes()[..8]].concat()));
        std::fs::rename(&path, &marked)?;
        (*path, entry.shared) = (marked.clone(), None);
        Ok(Some(self.shown(&marked)))
    }

    fn write(&mut self, path: &Path, entry: TreeEntry) -> Result<()> {
        if let Some(first) = entry.shared.and_then(|id| self.shared.get(&id)) {
            return Ok(std::fs::hard_link(first, path)?);
        }
        match &entry.step {
            Step::Enter => {
                self.dirs.push(path.into());
                return Ok(std::fs::create_dir(path)?);
            }
            Step::Leave => {}
            Step::File { .. } => {
                let file =
                    files::open_at(CWD, path, OFlags::WRONLY | OFlags::CREATE | OFlags::EXCL)?;
                self.filling = Some((path.into(), entry, file));
                return Ok(());
            }
            Step::Symlink(target) => std::os::unix::fs::symlink(OsStr::from_bytes(target), path)?,
            &Step::Special { device } => {
                rustix::fs::mknodat(
                    CWD,
                    path,
                    FileType::from_raw_mode(entry.mode),
                    Mode::empty(),
                    device.into(),
                )?;
            }
        }
        self.shared.extend(entry.shared.map(|id| (id, path.into())));
        self.describe(path, &entry)
    }

    /// Only root keeps owners, and a set-id bit does not pass to another owner.
    fn describe(&mut self, path: &Path, entry: &TreeEntry) -> Result<()> {
        let (uid, gid) = (rustix::process::geteuid(), rustix::process::getegid());
        let mut mode = entry.mode & 0o7777;
        if uid.is_root() {
            std::os::unix::fs::lchown(path, Some(entry.owner), Some(entry.group))?;
        } else if (entry.owner, entry.group) != (uid.as_raw(), gid.as_raw())
            && entry.step != Step::Leave
        {
            mode &= 0o1777;
        }
        // The access ACL comes last, since it can take away the right to set the others.
        for (name, value) in entry.xattrs.iter().rev() {
            if let Err(errno) =
                rustix::fs::lsetxattr(path, name.as_slice(), value, XattrFlags::empty())
            {
                let name = crate::model::text::show_bytes(name);
                super::output::warn(&format!(
                    "{}: {name} could not be kept: {errno}",
                    crate::model::text::show_bytes(&entry.name)
                ));
            }
        }
        match entry.step {
            Step::Symlink(_) => {}
            Step::Leave => self.modes.push((path.into(), mode)),
            _ => std::fs::set_permissions(path, Permissions::from_mode(mode))?,
        }
        let spec = |time: Time| Timespec { tv_sec: time.seconds, tv_nsec: time.nanos.into() };
        let times =
            Timestamps { last_access: spec(entry.atime), last_modification: spec(entry.mtime) };
        Ok(rustix::fs::utimensat(CWD, path, &times, AtFlags::SYMLINK_NOFOLLOW)?)
    }

    pub fn publish(mut self) -> Result<()> {
        let set_mode =
            |path: &Path, mode| std::fs::set_permissions(path, Permissions::from_mode(mode));
        let (top, top_mode) = (self.top(), self.modes.pop());
        let attempt = || -> Result<()> {
            self.modes.iter().try_for_each(|(path, mode)| set_mode(path, *mode))?;
            nix::unistd::syncfs(File::open(self.workshop.path())?).map_err(std::io::Error::from)?;
            match rustix::fs::renameat_with(CWD, &top, CWD, &self.goal, RenameFlags::NOREPLACE) {
                // Some network file systems lack the flag.
                Err(rustix::io::Errno::INVAL) if self.goal.symlink_metadata().is_err() => {
                    std::fs::rename(&top, &self.goal)?
                }
                other => other?,
            }
            top_mode.map_or(Ok(()), |(_, mode)| set_mode(&self.goal, mode))?;
            files::sync_parent(self.workshop.path())
        };
        attempt().about(self.goal.display())
    }
}
