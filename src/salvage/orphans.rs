//! Segment files that no branch names: spare copies of a segment on another PV, and strays.

use std::fs::File;
use std::sync::Arc;

use super::findings::{Fault, Finding, Run};
use super::lost_found;
use crate::disk::vtoc::Vtoc;
use crate::hierarchy::loss;
use crate::hierarchy::paths::path_of;
use crate::model::MAX_ID;
use crate::model::error::Result;
use crate::model::node::{Address, Body, Node, Segment};
use crate::os::files::Digest;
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
    for &index in indexes {
        site.check_running()?;
        let twin = twin(site, pv, std::iter::once(&vtoc).chain(&siblings), index);
        let address = twin.as_ref().and_then(|twin| twin.segment()).map(|it| it.address);
        if address == Some(Address { pv: pv.key, index }) {
            continue;
        }
        let Some((file, length)) = pv.drive.open_segment(index, false)? else { continue };
        let is_spare = twin.as_ref().is_some_and(|twin| is_identical(site, twin, &file));
        if twin.is_some() && !run.check {
            let _keeper = pv.keeper.lock();
            vtoc.free(index)?;
        }
        run.transact(|state| match twin {
            Some(twin) if is_spare => {
                state.set_chore(pv.key, Task::Remove, index, true);
                let (path, done) = (path_of(state, twin.uid), "the spare copy is removed");
                Ok(vec![Finding::new(Fault::SecondCopy, path, "it is on two PVs", done)])
            }
            _ if index >= MAX_ID / 2 || index < pv.floor => Ok(Vec::new()),
            _ => Ok(vec![set_aside(site, state, pv, index, length, twin.as_deref())?]),
        })?;
    }
    Ok(())
}

/// The segment whose file this is or was. An index is given out once in the whole site, so it is
/// the one that had it first, as its uid, or the one that a volume map has under it.
/// Equal bytes alone prove nothing: two files may have them.
fn twin<'a>(
    site: &Site,
    pv: &Online,
    vtocs: impl Iterator<Item = &'a Vtoc>,
    index: u64,
) -> Option<Arc<Node>> {
    let mapped = vtocs.filter_map(|vtoc| Some(vtoc.entry(index).ok()??.uid));
    std::iter::once(index)
        .chain(mapped)
        .filter_map(|uid| site.state().node(uid).ok())
        .find(|node| node.lv == pv.lv && node.segment().is_some())
}

/// It opens the standing copy directly, since `connect` would flag or correct it even in a check.
fn is_identical(site: &Site, twin: &Node, spare: &File) -> bool {
    let digest = |file: &File| Digest::of(file, || site.check_running()).ok();
    let standing = || {
        let state = site.state();
        let address = twin.segment().filter(|_| !loss::is_absent(&state, twin))?.address;
        let pv = state.find_online(address.pv)?;
        drop(state);
        digest(&pv.drive.open_segment(address.index, false).ok()??.0)
    };
    standing().is_some_and(|standing| digest(spare) == Some(standing))
}

fn set_aside(
    site: &Site,
    state: &mut State,
    pv: &Online,
    index: u64,
    length: u64,
    twin: Option<&Node>,
) -> Result<Finding> {
    state.counters.pass(0, index + 1);
    let address = Address { pv: pv.key, index };
    let segment = Segment { address, length, version: state.tick(), acs: None };
    let mut node = Node::new(state.fresh_id(), pv.lv, Body::Segment(segment));
    // Where nothing is known of it, it gets the highest class that it could have had.
    (node.owner, node.group, node.class) = match twin {
        Some(twin) => (twin.owner, twin.group, twin.class),
        None => (site.owner.uid, site.owner.gids[0], state.lv(pv.lv)?.range.high),
    };
    node.mode = 0o600;
    let (uid, name) = (state.replace(None, node).uid, format!("{index:x}"));
    let path = lost_found::set_aside(state, &site.owner, uid, name.as_bytes(), |_| true)?;
    Ok(match twin {
        Some(twin) => Finding::new(
            Fault::SecondCopy,
            path_of(state, twin.uid),
            "a different copy is on another PV",
            format!("set aside as {path}"),
        ),
        None => {
            Finding::new(Fault::FileWithoutBranch, path, "a segment file has no branch", "adopted")
        }
    })
}
