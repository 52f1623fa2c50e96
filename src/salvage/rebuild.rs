//! Rebuilding a lost or corrupt hierarchy from the VTOCs.

use super::findings::{Fault, Finding, Run};
use super::{labels, tree};
use crate::disk::vtoc::Vtoc;
use crate::model::ROOT_UID;
use crate::model::error::{Cause, Result};
use crate::model::node::{Body, Directory, Master, Node, Quota};
use crate::registry::volumes::Pv;
use crate::store::db;
use crate::store::live::Touched;
use crate::volumes::{boot, drives, witness};

/// Tells whether there is a hierarchy to go on with.
pub fn if_lost(run: &Run) -> Result<bool> {
    let (call, site) = (run.call, run.call.site);
    let wrong =
        match site.check_hierarchy().and_then(|()| db::check_with_indexes(&site.snapshot()?)) {
            Err(error) if error.cause == Cause::Corrupt => error.message,
            other => return other.map(|()| true),
        };
    run.repair(Finding::new(Fault::HierarchyLost, "/", wrong, "rebuilt from the VTOCs"), || {
        let mounting = site.mounting.lock();
        let online = site.state().all_online();
        online.iter().for_each(|pv| site.state().take_offline(pv));
        drop(online);
        site.replace_hierarchy()?;
        let pvs: Vec<Pv> = site.state().all()?;
        for (done, pv) in (0..).zip(
            pvs.iter().filter(|pv| pv.pack.as_ref().is_some_and(|pack| pack.foreign.is_none())),
        ) {
            call.progress("drives", done, pvs.len() as u64)?;
            labels::salvage(run, pv)?;
            match drives::locate(site, pv).and_then(|drive| Ok((Vtoc::open(&drive)?, drive))) {
                Ok((vtoc, _)) if (vtoc.meta.pvid, vtoc.meta.lv) == (pv.pvid, pv.lv) => {
                    witness::merge(call, &vtoc)?;
                    drop(vtoc);
                    witness::note_heard(call, pv.key)?;
                }
                Ok(_) => call.warn(format!("the VTOC of PV {} is another volume's", pv.name)),
                Err(error) => call.warn(format!(
                    "PV {} was not heard, and is taken in when it is mounted: {error}",
                    pv.name
                )),
            }
        }
        site.change(|state| {
            if state.find_node(ROOT_UID)?.is_none() {
                let quota = Some(Quota::new(site.root.capacity()?.total));
                let root = Directory {
                    quota,
                    master: Some(Master::default()),
                    shared: true,
                    ..Directory::default()
                };
                let root =
                    Node::new(ROOT_UID, crate::model::ROOT_LV, Body::Directory(Box::new(root)));
                // With the root's names lost, no ACS can be taken for absent.
                let flags = crate::model::node::Flags { names_lost: true, ..root.flags };
                state.replace(None, Node { mode: 0o755, owner: site.owner.uid, flags, ..root });
            }
            (state.counters.lost, state.counters.running, state.counters.recount_due) =
                (false, true, true);
            Ok(())
        })?;
        drop(mounting);
        boot::remount(call, false)?;
        site.invalidate(Some(Touched { everything: true, ..Touched::default() }));
        tree::salvage(run, tree::Scope::Subtree(ROOT_UID))
    })?;
    Ok(!run.check)
}
