//! Rebuilding a lost or corrupt hierarchy from the VTOCs.

use super::findings::{Fault, Finding, Run};
use super::labels;
use crate::disk::vtoc::VtocCopy;
use crate::model::ROOT_UID;
use crate::model::error::{Cause, Result};
use crate::model::node::{Body, Directory, Master, Node, Quota};
use crate::registry::volumes::Pv;
use crate::store::db;
use crate::store::feed::Touched;
use crate::store::tables::Usage;
use crate::volumes::{boot, drives, witness};

/// How many VTOCs are read side by side. Each has a page cache.
const HEARD_TOGETHER: usize = 8;

/// Tells whether there is a hierarchy to go on with. One that was rebuilt still needs the
/// directory salvager.
pub fn if_lost(run: &Run) -> Result<bool> {
    let (call, site) = (run.call, run.call.site);
    let wrong =
        match site.check_hierarchy().and_then(|()| db::check_with_indexes(&site.snapshot()?)) {
            Err(error) if error.cause == Cause::Corrupt => error.message,
            other => return other.map(|()| true),
        };
    run.repair(Finding::new(Fault::HierarchyLost, "/", wrong, "rebuilt from the VTOCs"), || {
        let mounting = site.mounting.all();
        let online = site.state().all_online();
        online.iter().for_each(|pv| site.state().take_offline(pv));
        drop(online);
        site.replace_hierarchy()?;
        // Changes carried over from the old hierarchy bring its totals with them.
        site.bulk(|db, _| Usage::recount(db))?;
        hear_drives(run)?;
        site.change(|state| {
            if state.find_node(ROOT_UID)?.is_none() {
                let quota = Some(Quota::new(site.root().drive.capacity()?.total));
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
            let counters = state.counters_mut();
            (counters.lost, counters.running, counters.recount_due) = (false, true, true);
            Ok(())
        })?;
        drop(mounting);
        boot::remount(call, boot::Start::Changing)?;
        site.invalidate(&Touched { everything: true, ..Touched::default() });
        Ok(())
    })?;
    Ok(!run.check)
}

fn hear_drives(run: &Run) -> Result<()> {
    let (call, mut done) = (run.call, 0);
    let mut pvs: Vec<Pv> = call.site.state().all()?;
    pvs.retain(|pv| pv.pack.as_ref().is_some_and(|pack| pack.foreign.is_none()));
    pvs.sort_by_key(|pv| pv.lv);
    for group in pvs.chunk_by(|a, b| a.lv == b.lv).flat_map(|lv| lv.chunks(HEARD_TOGETHER)) {
        call.progress("drives", done, pvs.len() as u64)?;
        done += group.len() as u64;
        // A device stays mounted for as long as its drive is held.
        let (mut drives, mut vtocs) = (Vec::new(), Vec::new());
        for pv in group {
            labels::salvage(run, pv)?;
            match drives::locate(call.site, pv)
                .and_then(|drive| Ok((VtocCopy::take(&drive, &call.site.scratch())?, drive)))
            {
                Ok((vtoc, drive)) if (vtoc.meta.pvid, vtoc.meta.lv) == (pv.pvid, pv.lv) => {
                    drives.push((pv.key, drive));
                    vtocs.push(vtoc);
                }
                Ok(_) => call.warn(format!("the VTOC of PV {} is another volume's", pv.name)),
                Err(error) => call.warn(format!(
                    "PV {} was not heard, and is taken in when it is mounted: {error}",
                    pv.name
                )),
            }
        }
        witness::merge_together(call, group[0].lv, &vtocs)?;
        drop(vtocs);
        drives.iter().try_for_each(|&(pv, _)| witness::note_heard(call, pv))?;
    }
    Ok(())
}
