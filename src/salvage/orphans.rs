//! Segment files that no branch names: spare copies of a segment on another PV, and strays.

use std::sync::Arc;

use super::findings::{Fault, Finding, Run};
use super::lost_found;
use crate::disk::vtoc::Vtoc;
use crate::files::activity::{new_version, set_contents};
use crate::files::handle::Handle;
use crate::files::verify;
use crate::hierarchy::loss;
use crate::hierarchy::paths::path_of;
use crate::hierarchy::reclaim;
use crate::model::MAX_ID;
use crate::model::Uid;
use crate::model::error::Result;
use crate::model::node::{Address, Body, Node, Segment};
use crate::segments::{Contents, Expected, Found, Segments};
use crate::site::Site;
use crate::site::online::Online;
use crate::site::state::State;
use crate::store::tables::Task;

pub fn adopt_all(run: &Run, pv: &Online, indexes: &[u64]) -> Result<()> {
    if indexes.is_empty() {
        return Ok(());
    }
    let site = run.call.site;
    let vtoc = Vtoc::open(&pv.drive)?;
    let siblings: Vec<_> = site.state().online_of(pv.lv).cloned().collect();
    let siblings = siblings.iter().filter(|sibling| sibling.key != pv.key);
    let siblings: Vec<Vtoc> = siblings.filter_map(|it| Vtoc::open(&it.drive).ok()).collect();
    let reader = Segments::read_only(pv.drive.clone());
    for &index in indexes {
        site.check_running()?;
        let (address, owner) =
            (Address { pv: pv.key, index }, reader.owner(index).unwrap_or_default());
        let twin = twin(
            site,
            pv,
            std::iter::once(&vtoc).chain(&siblings),
            index,
            owner.map(|(uid, _)| uid),
        );
        let standing = twin.as_ref().and_then(|twin| twin.segment());
        if standing.is_some_and(|it| it.on(pv.key) == Some(address) && it.has_file()) {
            continue;
        }
        let Some(Found { contents, sealed_version, .. }) = reader.open(Expected::unknown(index))?
        else {
            continue;
        };
        let is_later = twin.as_ref().zip(owner).is_some_and(|(twin, (uid, _))| twin.uid == uid)
            && standing.is_some_and(|it| sealed_version > it.version);
        let is_spare = twin.as_ref().is_some_and(|twin| is_identical(site, twin, contents));
        if twin.is_some() && !run.check {
            let _keeper = pv.keeper.lock();
            vtoc.free(index)?;
        }
        // Its slot is written when it is opened. Without one, its bytes are taken as they are.
        let mut adopted = None;
        run.transact(|state| match twin {
            Some(twin) if is_later => {
                adopted = Some(twin.uid);
                Ok(Vec::from_iter(take_later(state, &twin, address, contents)?))
            }
            Some(twin) if is_spare => {
                state.set_chore(pv.key, Task::Remove, index, true);
                let (path, done) = (path_of(state, twin.uid), "the spare copy is removed");
                Ok(vec![Finding::new(Fault::SecondCopy, path, "it is on two PVs", done)])
            }
            _ if index >= MAX_ID / 2 || index < pv.floor => Ok(Vec::new()),
            _ => {
                let (uid, finding) = set_aside(site, state, pv, index, contents, twin.as_deref())?;
                adopted = Some(uid);
                Ok(vec![finding])
            }
        })?;
        if let Some(uid) = adopted.filter(|_| !run.check) {
            // If it cannot be opened, that has flagged it.
            let _ = Handle::pin(site, uid).and_then(|handle| {
                handle.backing()?;
                handle.sync()
            });
        }
    }
    Ok(())
}

/// The segment whose file this is or was. An index is given out once in the whole site, so it is
/// the one that had it first, as its uid, or the one that a volume map or its slot names.
/// Equal bytes alone prove nothing: two files may have them.
fn twin<'a>(
    site: &Site,
    pv: &Online,
    vtocs: impl Iterator<Item = &'a Vtoc>,
    index: u64,
    named: Option<Uid>,
) -> Option<Arc<Node>> {
    let mapped = vtocs.filter_map(|vtoc| Some(vtoc.entry(index).ok()??.uid));
    std::iter::once(index)
        .chain(mapped)
        .chain(named)
        .filter_map(|uid| site.state().node(uid).ok())
        .find(|node| node.lv == pv.lv && node.segment().is_some())
}

/// Whether the standing copy has these contents, and can be read to its end.
fn is_identical(site: &Site, twin: &Node, spare: Contents) -> bool {
    if loss::is_absent(&site.state(), twin) {
        return false;
    }
    let Some(copy) = twin.segment().map(|it| site.state().best_copy(it)) else { return false };
    let Ok(Some(standing)) = verify::examine(site, twin, copy) else { return false };
    let scan = || standing.file.scan(|_, _, _| site.check_running());
    standing.contents.matches(spare) && scan().is_ok_and(|scan| scan.flaw.is_none())
}

/// Gives a segment a file that was written after all that the hierarchy knows of it.
fn take_later(
    state: &mut State,
    twin: &Node,
    address: Address,
    contents: Contents,
) -> Result<Option<Finding>> {
    if state.node(twin.uid)?.segment() != twin.segment() || state.files().is_open(twin.uid) {
        return Ok(None);
    }
    reclaim::doom_files(state, twin, |_, _| true);
    state.request_mending(twin.lv, twin.uid);
    let version = new_version(state);
    set_contents(state, twin.uid, contents, |node| {
        version(node);
        node.segment_mut().into_iter().for_each(|it| it.place_at(address));
    })?;
    loss::unflag(state, twin.uid)?;
    state.set_chore(address.pv, Task::Changing, twin.uid, true);
    Ok(Some(Finding::new(
        Fault::Reconnected,
        path_of(state, twin.uid),
        "its drive has a later version than is recorded",
        "reconnected",
    )))
}

fn set_aside(
    site: &Site,
    state: &mut State,
    pv: &Online,
    index: u64,
    contents: Contents,
    twin: Option<&Node>,
) -> Result<(Uid, Finding)> {
    state.counters_mut().pass(0, index + 1);
    let address = Address { pv: pv.key, index };
    let Contents { length, checks, holes } = contents;
    let segment =
        Segment { address, length, version: state.tick(), checks, holes, ..Segment::default() };
    let mut node = Node::new(state.fresh_id(), pv.lv, Body::Segment(segment));
    // Where nothing is known of it, it gets the highest class that it could have had.
    (node.owner, node.group, node.class) = match twin {
        Some(twin) => (twin.owner, twin.group, twin.class),
        None => (site.owner.uid, site.owner.gids[0], state.lv(pv.lv)?.range.high),
    };
    node.mode = 0o600;
    let (uid, name) = (state.replace(None, node).uid, format!("{index:x}"));
    let path = lost_found::set_aside(state, &site.owner, uid, name.as_bytes(), |_| true)?;
    state.set_chore(pv.key, Task::Created, uid, true);
    Ok((
        uid,
        match twin {
            Some(twin) => Finding::new(
                Fault::SecondCopy,
                path_of(state, twin.uid),
                "a different copy is on another PV",
                format!("set aside as {path}"),
            ),
            None => Finding::new(
                Fault::FileWithoutBranch,
                path,
                "a segment file has no branch",
                "adopted",
            ),
        },
    ))
}
