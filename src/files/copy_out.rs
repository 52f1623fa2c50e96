//! `copy_out`: walks a tree with the caller's access, and hands each entry to the command.

use super::handle::Handle;
use crate::hierarchy::access::Actor;
use crate::hierarchy::paths;
use crate::model::acl::Mode;
use crate::model::error::{About, Result, fail};
use crate::model::node::{Body, Node};
use crate::model::path::{MAX_DEPTH, StorePath};
use crate::site::call::Call;
use crate::site::conversation::{Ask, Piece, Step, TreeEntry, pieces};

/// How a node is described to whoever writes it to the host.
pub fn tree_entry(node: &Node, name: &[u8]) -> TreeEntry {
    TreeEntry {
        name: name.into(),
        step: match &node.body {
            Body::Segment(segment) => {
                Step::File { length: segment.length, stored: node.stored().bytes() }
            }
            Body::Directory(_) => Step::Enter,
            Body::Symlink(target) => Step::Symlink(target.clone()),
            &Body::Special { device, .. } => Step::Special { device },
        },
        mode: node.mode | node.kind().format(),
        owner: node.owner,
        group: node.group,
        atime: node.atime,
        mtime: node.mtime,
        xattrs: node.xattrs.clone(),
        shared: (node.links.len() > 1).then_some((0, node.uid)),
    }
}

pub fn copy_out(call: &Call, path: &StorePath) -> Result<()> {
    let node = paths::resolve_to_read(&call.site.state(), Actor::calling(call), path)?;
    send(call, &node, path, path.names().next_back().unwrap_or(b"root"))
}

fn send(call: &Call, node: &Node, path: &StorePath, name: &[u8]) -> Result<()> {
    let (site, actor) = (call.site, Actor::calling(call));
    site.check_running()?;
    let describe = |node: &Node| {
        let mut entry = tree_entry(node, name);
        entry.xattrs.retain(|name, _| actor.uid == 0 || !name.starts_with(b"trusted."));
        entry
    };
    if node.segment().is_some() {
        let handle = Handle::open(site, actor, node.uid, Mode::R).about(path)?;
        return send_file(call, &handle, describe).about(path);
    }
    let wanted = if node.is_directory() { Mode::RE } else { Mode::NULL };
    actor.check(&site.state(), node, wanted).about(path)?;
    call.ask(Ask::Take(describe(node), Piece::default()), None)?;
    if !node.is_directory() {
        return Ok(());
    }
    if path.names().count() > MAX_DEPTH {
        fail!(TooLong, "{path}: a path has at most {MAX_DEPTH} components");
    }
    let mut after = 0;
    loop {
        let page = site.state().entries(node.uid, after, 256).about(path)?;
        let Some((last, _)) = page.last() else { break };
        after = last.slot;
        for (link, child) in &page {
            send(call, child, &path.join(&link.name), &link.name)?;
        }
    }
    call.ask(Ask::Take(TreeEntry { step: Step::Leave, ..describe(node) }, Piece::default()), None)
        .map(drop)
}

fn send_file(call: &Call, handle: &Handle, describe: impl Fn(&Node) -> TreeEntry) -> Result<()> {
    handle.reach()?;
    let mut entry = Some(describe(&*handle.node()?));
    let extents = handle.extents()?;
    for (range, is_followed) in pieces(&extents) {
        let bytes = handle.read(range.start, range.end - range.start)?;
        let piece = Piece { offset: range.start, bytes, is_followed };
        call.ask(
            match entry.take() {
                Some(entry) => Ask::Take(entry, piece),
                None => Ask::TakePiece(piece),
            },
            None,
        )?;
    }
    entry.map_or(Ok(()), |entry| call.ask(Ask::Take(entry, Piece::default()), None).map(drop))
}
