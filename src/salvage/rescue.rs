//! `rescue`: one PV's files under their names, with no site. Nothing is written to the drive,
//! though files that are linked to get their owners, modes and times.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::disk::bay::{Bay, DEFAULT_DEADLINE};
use crate::disk::vtoc::VtocCopy;
use crate::files::copy_out::tree_entry;
use crate::model::error::{Result, fail};
use crate::model::node::{Address, Body, Checks, Kind, Node, Segment};
use crate::model::path::MAX_DEPTH;
use crate::model::text::show_bytes;
use crate::model::{ROOT_LV, ROOT_UID, Uid};
use crate::segments::{Expected, Flight, Found, Map, Segments, segment_path};
use crate::site::conversation::{Piece, Step, TreeEntry};
use crate::store::rows::{NodeRow, Stamped};

/// Where the tree goes.
pub trait Sink {
    /// A file comes with its first piece.
    fn take(&mut self, entry: TreeEntry, piece: Piece) -> Result<()>;
    fn take_piece(&mut self, piece: Piece) -> Result<()>;
    /// Makes a file another name of one on the host.
    fn link(&mut self, entry: TreeEntry, file: &Path) -> Result<()>;
    /// Marks the file that is being filled as not right, and gives the name that it then has.
    fn mark_damaged(&mut self) -> Result<Option<PathBuf>>;
}

struct Rescue<'a> {
    segments: Arc<Segments>,
    /// The top of the drive, if files are to be linked to.
    linking: Option<PathBuf>,
    vtoc: Option<VtocCopy>,
    children: BTreeMap<Uid, BTreeMap<Vec<u8>, Uid>>,
    /// The indexes that have been copied.
    copied: BTreeSet<u64>,
    /// Those that only snapshots hold, often in part. They are left out.
    of_pasts: BTreeSet<u64>,
    sink: &'a mut dyn Sink,
    warnings: Vec<String>,
}

/// Gives the tree to `sink`. Returns how many files it had, and what could not be done.
pub fn rescue(path: &Path, links: bool, sink: &mut dyn Sink) -> Result<(usize, Vec<String>)> {
    let scratch = tempfile::tempdir()?;
    let bay = Bay::new(scratch.path().canonicalize()?, DEFAULT_DEADLINE, None);
    let drive = bay.open_as(path, true)?;
    if links && drive.is_device() {
        fail!(Usage, "-link needs a drive that is a directory"; "mount the disk, and give its mount point");
    }
    if links {
        drive.lock()?;
    }
    let (children, copied, warnings) = Default::default();
    let mut rescue = Rescue {
        segments: Segments::read_only(drive.clone()),
        linking: links.then(|| path.into()),
        vtoc: None,
        children,
        copied,
        of_pasts: BTreeSet::new(),
        sink,
        warnings,
    };
    let read = VtocCopy::take(&drive, &bay.disks).and_then(|vtoc| {
        NodeRow::each(&rescue.vtoc.insert(vtoc).db, "", [], |row| {
            let node = row.sound();
            let of_past = node.iter().filter(|it| it.past.is_some()).filter_map(Node::segment);
            rescue.of_pasts.extend(of_past.flat_map(Segment::holdings).map(|it| it.index));
            for link in node.into_iter().flat_map(|node| node.links) {
                rescue.children.entry(link.parent).or_default().insert(link.name, row.uid);
            }
            Ok(())
        })
    });
    if let Err(error) = read {
        if rescue.segments.fans()?.is_empty() {
            fail!(NotFound, "{} holds no physical volume: {error}", path.display());
        }
        rescue.warnings.push(format!(
            "the VTOC cannot be read in full, so files may lack their names: {error}"
        ));
    }
    let spare = (1..)
        .map(|n| format!("unnamed.{n}").into_bytes())
        .find(|name| !rescue.children.get(&ROOT_UID).is_some_and(|all| all.contains_key(name)));
    rescue.directory(tree_entry(&plain(Body::Directory(Box::default())), b"top"), |rescue| {
        rescue.contents(ROOT_UID, 0)?;
        rescue.unnamed(&spare.unwrap_or_default())
    })?;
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
                (Some(segment), _)
                    if let Some(copy) = segment.on(pv).filter(|_| !node.flags.disconnected) =>
                {
                    self.named_file(entry, &node, segment, copy)?
                }
                (Some(_), _) | (_, Kind::Block | Kind::Character) => {}
                (_, Kind::Directory) => {
                    self.directory(entry, |rescue| rescue.contents(uid, depth + 1))?
                }
                _ => self.sink.take(entry, Piece::default())?,
            }
        }
        Ok(())
    }

    fn directory(
        &mut self,
        entry: TreeEntry,
        fill: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<()> {
        self.sink.take(entry.clone(), Piece::default())?;
        fill(self)?;
        self.sink.take(TreeEntry { step: Step::Leave, ..entry }, Piece::default())
    }

    fn named_file(
        &mut self,
        entry: TreeEntry,
        node: &Node,
        segment: &Segment,
        copy: Address,
    ) -> Result<()> {
        let index = copy.index;
        let map = Map::Known(self.vtoc.as_ref().and_then(|vtoc| vtoc.entry(index).ok().flatten()));
        // An empty file may have been given its first bytes since the VTOC was written.
        let flight = if segment.has_file() && segment.is_current(copy) {
            Flight::AtRest
        } else {
            Flight::Created
        };
        if !segment.is_current(copy) {
            self.warnings.push(format!(
                "{}: this copy is older than one on another disk",
                show_bytes(&entry.name)
            ));
        }
        let opened =
            self.segments.open(Expected { map, flight, ..Expected::of(node, segment, copy) });
        self.copied.insert(index);
        match opened {
            Ok(None) if !segment.has_file() => self.sink.take(entry, Piece::default()),
            opened => self.file(entry, opened),
        }
    }

    /// A file with a bad block is given all the same, under a name that says so.
    fn file(&mut self, entry: TreeEntry, opened: Result<Option<Found>>) -> Result<()> {
        let name = show_bytes(&entry.name);
        let Found { file, contents, .. } = match opened {
            Ok(Some(found)) => found,
            Ok(None) => {
                self.warnings.push(format!("{name}: its segment file is gone"));
                return Ok(());
            }
            Err(error) => {
                self.warnings.push(format!("{name}: {error}"));
                return Ok(());
            }
        };
        let step = Step::File { length: contents.length, stored: contents.length };
        let total = if let Checks::Total(total) = contents.checks { total } else { 0 };
        let is_right =
            || file.scan(|_, _, _| Ok(())).is_ok_and(|scan| scan.verdict(total).is_none());
        if let Some(host) = self.linking.as_ref().map(|top| top.join(segment_path(file.index())))
            && host.metadata().is_ok_and(|found| found.len() == contents.length)
            && is_right()
        {
            return self.sink.link(TreeEntry { step, ..entry }, &host);
        }
        self.sink
            .take(TreeEntry { step, ..entry }, Piece { is_followed: true, ..Piece::default() })?;
        let mut sunk = Ok(());
        let scan = file.scan(|offset, bytes, _| {
            sunk = self.sink.take_piece(Piece { offset, bytes, is_followed: true });
            sunk.clone()
        });
        sunk?;
        if let Some(flaw) = scan.map_or_else(Some, |scan| scan.verdict(total))
            && let Some(marked) = self.sink.mark_damaged()?
        {
            self.warnings
                .push(format!("{name}: {flaw}; what could be read is in {}", marked.display()));
        }
        self.sink.take_piece(Piece::default())
    }

    /// The files that no name led to, by index.
    fn unnamed(&mut self, name: &[u8]) -> Result<()> {
        let mut left = self.segments.list()?;
        left.retain(|file| !self.of_pasts.contains(&file.index) && self.copied.insert(file.index));
        if left.is_empty() {
            return Ok(());
        }
        self.directory(tree_entry(&plain(Body::Directory(Box::default())), name), |rescue| {
            left.iter().try_for_each(|file| {
                let entry = tree_entry(
                    &plain(Body::Segment(Segment::default())),
                    format!("{:x}", file.index).as_bytes(),
                );
                rescue.file(entry, rescue.segments.open(Expected::unknown(file.index)))
            })
        })
    }
}
