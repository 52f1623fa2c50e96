//! The command's side of a dump folder. It opens the files there with the caller's own rights.

use std::fs::{DirBuilder, File};
use std::os::unix::fs::DirBuilderExt;
use std::path::{Path, PathBuf};

use rustix::fs::{AtFlags, FlockOperation, OFlags};
use rustix::io::Errno;

use crate::model::error::{About, Result, fail};
use crate::model::path::check_name;
use crate::os::{files, mounts};
use crate::site::conversation::{Answer, Folder};

/// Ends the name of a file that is still being written.
const DRAFT: &str = ".ringvol-partial";

#[derive(Clone, Copy, PartialEq)]
pub enum Use {
    Reading,
    Pruning,
    Dumping,
}

/// Dropping it removes what was begun and not published.
pub struct DumpFolder {
    path: PathBuf,
    purpose: Use,
    /// Opened at the first request, so that a caller whom the gate refuses has made nothing.
    dir: Option<File>,
    drafts: Vec<String>,
}

impl DumpFolder {
    pub fn new(path: &Path, purpose: Use) -> Self {
        Self { path: path.into(), purpose, dir: None, drafts: Vec::new() }
    }

    fn open(&self) -> Result<File> {
        let real = std::path::absolute(&self.path)?
            .ancestors()
            .find_map(|above| above.canonicalize().ok());
        if real.is_some_and(|real| mounts::is_in_store(&real)) {
            fail!(Refused, "it is inside a ringvol mount"; "keep dumps on other storage");
        }
        if self.purpose == Use::Dumping && !self.path.exists() {
            // Only the last name is made: a missing parent may be a disk that is not mounted.
            match DirBuilder::new().mode(0o700).create(&self.path) {
                Err(cause) if cause.kind() == std::io::ErrorKind::NotFound => {
                    fail!(NotFound, "its parent does not exist"; "mount the backup disk, or make the parent")
                }
                made => made?,
            }
            files::sync_parent(&self.path.canonicalize()?)?;
        }
        let flags = OFlags::DIRECTORY | OFlags::CLOEXEC;
        let dir = File::from(rustix::fs::open(&self.path, flags, rustix::fs::Mode::empty())?);
        if self.purpose == Use::Reading {
            return Ok(dir);
        }
        // Some network file systems cannot lock a directory, and then drafts are left alone.
        match rustix::fs::flock(&dir, FlockOperation::NonBlockingLockExclusive) {
            Err(Errno::WOULDBLOCK) => {
                fail!(Busy, "another command is writing there"; "let it finish")
            }
            Err(_) => {}
            Ok(()) if self.purpose == Use::Dumping => {
                for name in
                    files::names_in(&dir)?.iter().filter(|name| name.ends_with(DRAFT.as_bytes()))
                {
                    rustix::fs::unlinkat(&dir, &name[..], AtFlags::empty())?;
                }
            }
            Ok(()) => {}
        }
        Ok(dir)
    }

    pub fn answer(&mut self, request: Folder) -> Result<(Answer, Option<File>)> {
        self.attempt(request).about(self.path.display())
    }

    fn attempt(&mut self, request: Folder) -> Result<(Answer, Option<File>)> {
        let dir = match &self.dir {
            Some(dir) => dir,
            None => self.dir.insert(self.open()?),
        };
        if let Folder::Open(name) | Folder::Create(name) | Folder::Remove(name) = &request {
            check_name(name.as_bytes())?;
        }
        let mut file = None;
        match (request, self.purpose) {
            (Folder::List, _) => {
                let is_file = |name: &String| self.path.join(name).is_file();
                let names = files::names_in(dir)?
                    .into_iter()
                    .filter_map(|name| String::from_utf8(name).ok());
                return Ok((Answer::Names(names.filter(is_file).collect()), None));
            }
            (Folder::Open(name), _) => {
                let path = self.path.join(&name).canonicalize().about(&name)?;
                // The supervisor would wait for itself.
                if mounts::is_in_store(&path) {
                    fail!(Refused, "{name} leads into a ringvol mount"; "keep dumps on other storage");
                }
                file = Some(File::open(path).about(name)?);
            }
            (Folder::Create(name), Use::Dumping) => {
                let flags = OFlags::RDWR | OFlags::CREATE | OFlags::EXCL;
                let draft = format!("{name}{DRAFT}");
                file = Some(files::open_at(dir, &draft, flags).about(draft)?);
                self.drafts.push(name);
            }
            (Folder::Publish, Use::Dumping) => {
                for name in &self.drafts {
                    rustix::fs::renameat(dir, format!("{name}{DRAFT}"), dir, name).about(name)?;
                    dir.sync_all()?;
                }
            }
            (Folder::Remove(name), Use::Pruning) => {
                rustix::fs::unlinkat(dir, &name, AtFlags::empty()).about(name)?;
            }
            _ => return Err(crate::site::conversation::unexpected_answer()),
        }
        Ok((Answer::Done, file))
    }
}

impl Drop for DumpFolder {
    fn drop(&mut self) {
        let Some(dir) = &self.dir else { return };
        for name in &self.drafts {
            let _ = rustix::fs::unlinkat(dir, format!("{name}{DRAFT}"), AtFlags::empty());
        }
    }
}
