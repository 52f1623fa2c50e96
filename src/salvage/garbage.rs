//! `sweep_pv -gc`: the segment files on a PV that no branch names.

use serde::Serialize;

use super::findings::Run;
use super::tree::Scope;
use super::{segments, volume};
use crate::disk::vtoc::Vtoc;
use crate::model::error::Result;
use crate::model::text::count;
use crate::registry::volumes::Pv;
use crate::segments::segment_path;
use crate::site::Site;
use crate::site::call::Call;
use crate::site::gates::{Hphcs, Pass};
use crate::site::online::Online;
use crate::site::report::{Cell, Form, View};
use crate::store::journal::Room;
use crate::store::rows::{NodeRow, Stamped};
use crate::store::tables::Task;
use crate::volumes::keeper;

#[derive(Clone, Copy)]
pub enum Disposal {
    List,
    Adopt,
    Delete,
}

#[derive(Serialize)]
struct OrphanRow {
    index: u64,
    path: String,
}

impl OrphanRow {
    const LINES: View<Self> = View::new(Form::Lines, &[("path", |row| Cell::text(&row.path))]);
}

/// It fails on any damaged directory object, since that may be the one that names a file.
fn find(site: &Site, pv: &Online) -> Result<Vec<u64>> {
    site.commit()?;
    let (snapshot, mut named) = (site.snapshot()?, foldhash::HashSet::default());
    NodeRow::each(&snapshot, "", [], |row| {
        let address =
            row.decode()?.and_then(|node| node.segment().filter(|it| it.has_file())?.on(pv.key));
        named.extend(address.map(|address| address.index));
        Ok(())
    })?;
    let files = pv.segments.list()?.into_iter().map(|file| file.index);
    segments::unaccounted(site, pv, &snapshot, files.filter(|index| !named.contains(index)))
}

pub fn collect(_: &Pass<Hphcs>, call: &Call, pv: &Pv, disposal: Disposal) -> Result<()> {
    let site = call.site;
    let online = site.state().online(pv.key)?;
    if let Disposal::Adopt = disposal {
        let run = Run::own(call);
        return volume::salvage(&run, std::slice::from_ref(pv), false, Scope::Nothing)
            .and_then(|()| run.finish());
    }
    let orphans = find(site, &online)?;
    if let Disposal::List = disposal {
        let row = |&index: &u64| OrphanRow { index, path: segment_path(index) };
        return call.rows(&OrphanRow::LINES, &orphans.iter().map(row).collect::<Vec<_>>());
    }
    let what = format!(
        "{} that no branch names on PV {}",
        count(orphans.len() as u64, "segment file"),
        pv.name
    );
    call.confirm(format!("delete {what}"))?;
    // A salvage may have adopted some while the question was asked.
    let _alone = site.salvaging.lock();
    let mut doomed = find(site, &online)?;
    doomed.retain(|index| orphans.binary_search(index).is_ok());
    call.change_with(Room::Reserve, |state| {
        doomed.iter().for_each(|&index| state.set_chore(pv.key, Task::Remove, index, true));
        Ok(format!("deleted {what}"))
    })?;
    keeper::finish(site, &online)?;
    let (_keeper, vtoc) = (online.keeper.lock(), Vtoc::open(&online.drive)?);
    for index in doomed {
        if let Some(entry) =
            vtoc.entry(index)?.filter(|entry| matches!(site.state().find_node(entry.uid), Ok(None)))
        {
            vtoc.forget(entry.uid)?;
        }
        vtoc.free(index)?;
    }
    Ok(())
}
