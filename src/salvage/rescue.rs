//! `rescue`: one PV's files under their names, with no site. Nothing is written to the drive.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::File;
use std::path::Path;

use rustix::fs::OFlags;

use crate::disk::drive::{Drive, VTOC};
use crate::disk::vtoc::Vtoc;
use crate::files::copy_out::tree_entry;
use crate::model::error::{Result, fail};
use crate::model::node::{Body, Kind, Node, Segment};
use crate::model::path::MAX_DEPTH;
use crate::model::{ROOT_LV, ROOT_UID, Uid};
use crate::os::files;
use crate::site::conversation::{Step, TreeEntry};
use crate::store::rows::{NodeRow, Stamped};

pub type Sink<'a> = dyn FnMut(&TreeEntry, Option<File>) -> Result<()> + 'a;

struct Rescue<'a> {
    drive: Drive,
    vtoc: Option<Vtoc>,
    children: BTreeMap<Uid, BTreeMap<Vec<u8>, Uid>>,
    /// The indexes that have been copied.
    copied: BTreeSet<u64>,
    sink: &'a mut Sink<'a>,
    warnings: Vec<String>,
}

/// SQLite may write to what it opens, so it is given a copy.
fn copy_vtoc(drive: &Drive, scratch: &Path) -> Result<Vtoc> {
    for name in [VTOC.to_owned(), format!("{VTOC}-journal")] {
        if let Some(from) = files::open_at(&drive.dir, &name, OFlags::RDONLY)
            .ok()
            .filter(|file| file.metadata().is_ok_and(|m| m.is_file()))
        {
            files::copy_sparse(&from, &File::create(scratch.join(name))?, from.metadata()?.len())?;
        }
    }
    Vtoc::open_file(&scratch.join(VTOC))
}

/// Gives the tree to `sink`. Returns how many files it had, and what could not be done.
pub fn rescue<'a>(path: &Path, sink: &'a mut Sink<'a>) -> Result<(usize, Vec<String>)> {
    let scratch = tempfile::tempdir()?;
    let scratch_path = scratch.path().canonicalize()?;
    let drive = Drive::open_as(path, &scratch_path, true)?;
    let mut rescue = Rescue {
        drive,
        vtoc: None,
        children: BTreeMap::new(),
        copied: BTreeSet::new(),
        sink,
        warnings: Vec::new(),
    };
    let read = copy_vtoc(&rescue.drive, &scratch_path).and_then(|vtoc| {
        NodeRow::each(&rescue.vtoc.insert(vtoc).db, "", [], |row| {
            for link in row.sound().into_iter().flat_map(|node| node.links) {
                rescue.children.entry(link.parent).or_default().insert(link.name, row.uid);
            }
            Ok(())
        })
    });
    if let Err(error) = read {
        if rescue.drive.fans()?.is_empty() {
            fail!(NotFound, "{} holds no physical volume: {error}", path.display());
        }
        rescue.warnings.push(format!(
            "the VTOC cannot be read in full, so files may lack their names: {error}"
        ));
    }
    let top = plain(Body::Directory(Box::default()));
    (rescue.sink)(&tree_entry(&top, b"top"), None)?;
    let spare = (1..)
        .map(|n| format!("unnamed.{n}").into_bytes())
        .find(|name| !rescue.children.get(&ROOT_UID).is_some_and(|all| all.contains_key(name)));
    rescue.contents(ROOT_UID, 0)?;
    rescue.unnamed(&spare.unwrap_or_default())?;
    (rescue.sink)(&TreeEntry { step: Step::Leave, ..tree_entry(&top, b"top") }, None)?;
    Ok((rescue.copied.len(), rescue.warnings))
}

/// A node that only whoever runs the rescue can read.
fn plain(body: Body) -> Node {
    let mode = if matches!(body, Body::Directory(_)) { 0o700 } else { 0o600 };
    Node { mode, owner: rustix::process::geteuid().as_raw(), ..Node::new(0, ROOT_LV, body) }
}

impl Rescue<'_> {
    fn contents(&mut self, dir: Uid, depth: usize) -> Result<()> {
        // Taking the list out also ends any cycle.
        for (name, uid) in
            self.children.remove(&dir).into_iter().flatten().filter(|_| depth < MAX_DEPTH)
        {
            let Some((node, pv)) = self
                .vtoc
                .as_ref()
                .and_then(|vtoc| Some((NodeRow::get(&vtoc.db, uid).ok()??.sound()?, vtoc.meta.pv)))
            else {
                continue;
            };
            // The drive is untrusted, so it gives nothing that carries privilege.
            let mut entry = tree_entry(&node, &name);
            entry.xattrs.retain(|name, _| {
                !name.starts_with(b"security.") && !name.starts_with(b"trusted.")
            });
            entry.mode &= if node.is_directory() { !0 } else { !(libc::S_ISUID | libc::S_ISGID) };
            match (node.segment(), node.kind()) {
                (Some(segment), _) if segment.address.pv == pv && !node.flags.disconnected => {
                    self.file(entry, segment.address.index)?
                }
                (Some(_), _) | (_, Kind::Block | Kind::Character) => {}
                (_, Kind::Directory) => {
                    (self.sink)(&entry, None)?;
                    self.contents(uid, depth + 1)?;
                    (self.sink)(&TreeEntry { step: Step::Leave, ..entry }, None)?;
                }
                _ => (self.sink)(&entry, None)?,
            }
        }
        Ok(())
    }

    fn file(&mut self, entry: TreeEntry, index: u64) -> Result<()> {
        let name = crate::model::text::show_bytes(&entry.name);
        match self.drive.open_segment(index, false) {
            Ok(Some((file, length))) => {
                match (self.sink)(&TreeEntry { step: Step::File { length }, ..entry }, Some(file)) {
                    Err(error) if error.errno() == libc::EIO => {
                        self.warnings.push(format!("copied only in part: {error}"))
                    }
                    other => other?,
                }
            }
            Ok(None) => self.warnings.push(format!("{name}: its segment file is gone")),
            Err(error) => self.warnings.push(format!("{name}: {error}")),
        }
        self.copied.insert(index);
        Ok(())
    }

    /// The files that no name led to, by index.
    fn unnamed(&mut self, name: &[u8]) -> Result<()> {
        let mut left = Vec::new();
        for fan in self.drive.fans()? {
            left.extend(
                self.drive
                    .indexes_in(fan)?
                    .into_iter()
                    .filter(|index| !self.copied.contains(index)),
            );
        }
        if left.is_empty() {
            return Ok(());
        }
        let dir = plain(Body::Directory(Box::default()));
        (self.sink)(&tree_entry(&dir, name), None)?;
        for index in left {
            self.file(
                tree_entry(
                    &plain(Body::Segment(Segment::default())),
                    format!("{index:x}").as_bytes(),
                ),
                index,
            )?;
        }
        (self.sink)(&TreeEntry { step: Step::Leave, ..tree_entry(&dir, name) }, None)
    }
}
