//! The volume salvager: a PV's labels, its VTOC and its volume map, against the hierarchy.

use std::sync::Arc;

use rusqlite::Connection;

use super::findings::{Fault, Finding, Run};
use super::locator::Locator;
use super::segments::{self, Claim};
use super::tree::{self, Scope};
use super::{labels, pasts, scrub};
use crate::disk::vtoc::{MapEntry, Vtoc};
use crate::files::connect::confirm_present;
use crate::hierarchy::paths::path_of;
use crate::model::error::{Cause, Result, fail};
use crate::model::node::Flags;
use crate::model::{ROOT_UID, Uid};
use crate::registry::volumes::Pv;
use crate::site::online::Online;
use crate::store::db;
use crate::store::rows::{NodeRow, Stamped};
use crate::store::tables::Task;
use crate::volumes::{drives, keeper, service};

/// Salvages these PVs, and the directories in `scope` between their labels and their contents.
pub fn salvage(run: &Run, pvs: &[Pv], read: bool, scope: Scope) -> Result<()> {
    let (call, site) = (run.call, run.call.site);
    let mut serving: Vec<(&Pv, Arc<Online>)> = Vec::new();
    for pv in pvs.iter().filter(|pv| pv.pack.is_some()) {
        let _mounting = site.mounting.of(pv.lv);
        labels::salvage(run, pv)?;
        let (online, is_mounted) = {
            let state = site.state();
            (state.find_online(pv.key), state.is_mounted(pv.lv)?)
        };
        if online.is_none() && is_mounted && !run.check {
            let _ = drives::locate(site, pv)
                .and_then(|drive| service::put_in_service(call, pv, drive, true));
        }
        let online = site.state().online(pv.key);
        match online {
            Ok(online) if confirm_present(site, &online) => serving.push((pv, online)),
            Ok(_) => call.warn(format!("skipped PV {}: it has gone offline", pv.name)),
            Err(error) => {
                check_idle_vtoc(run, pv)?;
                call.warn(format!("skipped the segments of PV {}: {error}", pv.name));
            }
        }
    }
    if scope != Scope::Nothing {
        tree::salvage(run, scope)?;
    }
    let (before, mut locator) = (run.found.get(), Locator::default());
    for (pv, online) in serving {
        salvage_one(run, pv, &online, &mut locator, read)?;
        let mut state = site.state();
        if !run.check
            && online.check_in_service().is_ok()
            && state.has_chore(pv.key, Task::Unsalvaged, 0)?
        {
            state.set_chore(pv.key, Task::Unsalvaged, 0, false);
        }
    }
    if read {
        pasts::prove(run, pvs)?;
    }
    // What was adopted or corrected has to be counted.
    if run.found.get() > before && !run.check {
        tree::salvage(run, Scope::Subtree(ROOT_UID))
    } else {
        Ok(())
    }
}

/// Of a PV that is not in service, it can still be told whether it has a VTOC to speak for it.
fn check_idle_vtoc(run: &Run, pv: &Pv) -> Result<()> {
    let site = run.call.site;
    let Ok(drive) = drives::locate(site, pv) else { return Ok(()) };
    let checked = Vtoc::open(&drive).and_then(|vtoc| {
        if vtoc.meta.pvid != pv.pvid {
            fail!(Corrupt, "the VTOC is another volume's");
        }
        vtoc.with(|table| db::check(&table.db))
    });
    match checked {
        Err(error) if error.cause == Cause::Corrupt => {
            let finding = Finding::new(
                Fault::VtocLost,
                &pv.name,
                error.message,
                "rebuilt from the hierarchy",
            );
            run.repair(finding, || keeper::renew_vtoc(site, pv, &drive))
        }
        other => other,
    }
}

fn salvage_one(
    run: &Run,
    pv: &Pv,
    online: &Online,
    locator: &mut Locator,
    read: bool,
) -> Result<()> {
    let site = run.call.site;
    // A failure here is what is about to be found.
    let _ = keeper::finish(site, online);
    let (files, compared) = std::thread::scope(|scope| {
        let listing = scope.spawn(|| online.segments.list());
        let _keeper = online.keeper.lock();
        let compared = match compare(run, pv, online, locator) {
            Err(error) if error.cause == Cause::Corrupt => {
                let renew = || keeper::renew_vtoc(site, pv, &online.drive);
                run.repair(
                    Finding::new(
                        Fault::VtocLost,
                        &pv.name,
                        error.message,
                        "rebuilt from the hierarchy",
                    ),
                    renew,
                )?;
                if run.check { Ok(None) } else { compare(run, pv, online, locator).map(Some) }
            }
            other => other.map(Some),
        };
        let files = listing.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        Ok::<_, crate::model::error::Error>((files?, compared?))
    })?;
    let Some((snapshot, mut claims, strays)) = compared else { return Ok(()) };
    for row in strays {
        let Some(node) = row.sound() else { continue };
        claims.extend(Claim::of(&node, pv.key));
        run.transact(|state| {
            if state.stored_node(row.uid)?.is_some() || node.is_unlinked() {
                return Ok(Vec::new());
            }
            state.put_node(None, node);
            Ok(vec![Finding::new(
                Fault::EntryWithoutBranch,
                path_of(state, row.uid),
                "its VTOC entry has no branch",
                "adopted",
            )])
        })?;
    }
    claims.sort_unstable_by_key(|claim| (claim.index, claim.uid));
    segments::check(run, online, &snapshot, &claims, &files)?;
    drop(snapshot);
    if read { scrub::read_all(run, online, &claims) } else { Ok(()) }
}

/// Brings the VTOC up to a snapshot, after which the two must agree exactly. Gives the snapshot,
/// what it claims on this PV, and the VTOC's entries that it lacks.
fn compare(
    run: &Run,
    pv: &Pv,
    online: &Online,
    locator: &mut Locator,
) -> Result<(Connection, Vec<Claim>, Vec<NodeRow>)> {
    let site = run.call.site;
    let (mut vtoc, snapshot) = (Vtoc::open(&online.drive)?, site.snapshot()?);
    if (vtoc.meta.pvid, vtoc.meta.pv, vtoc.meta.lv, vtoc.meta.floor)
        != (pv.pvid, pv.key, pv.lv, online.floor)
    {
        fail!(Corrupt, "the VTOC is another volume's");
    }
    vtoc.with(|table| db::check(&table.db))?;
    let duty = keeper::duty(&site.state(), pv)?;
    let (is_partial, mut above) = (duty.is_partial, foldhash::HashSet::default());
    vtoc.bring_up(&snapshot, duty, Vec::new())?;
    let held = vtoc.with(|table| {
        let mut held: Vec<(Uid, Option<i64>)> = Vec::new();
        NodeRow::each(&table.db, "ORDER BY uid", [], |row| {
            held.push((row.uid, row.is_intact().then_some(row.checksum)));
            Ok(())
        })?;
        Ok(held)
    })?;
    let (mut claims, mut suspects, mut held) =
        (Vec::new(), Vec::new(), held.into_iter().peekable());
    locator.each(&snapshot, pv, |row| {
        suspects.extend(
            std::iter::from_fn(|| held.next_if(|entry| entry.0 < row.uid)).map(|entry| entry.0),
        );
        if held
            .next_if(|entry| entry.0 == row.uid)
            .map_or(row.body.is_some() && (row.pv != 0 || !is_partial), |entry| {
                entry.1 != Some(row.checksum)
            })
        {
            suspects.push(row.uid);
        }
        if let Some(node) = Some(&row).filter(|row| row.pv != 0).and_then(NodeRow::sound) {
            above.extend(node.links.iter().map(|link| link.parent).filter(|_| is_partial));
            let claim = Claim::of(&node, pv.key);
            let is_loaded = claim.is_none_or(|claim| claim.index >= online.floor);
            run.suspect((!is_loaded || node.flags != Flags::default()).then_some(node.uid));
            claims.extend(claim.filter(|_| is_loaded));
        }
        if claims.len() % 4096 == 1 {
            run.call.progress("segments", claims.len() as u64, 0)
        } else {
            Ok(())
        }
    })?;
    suspects.extend(held.map(|entry| entry.0));
    let mut strays = Vec::new();
    vtoc.transaction(|| {
        for uid in suspects {
            let object = || path_of(&site.state(), uid);
            match (NodeRow::get(&snapshot, uid)?, vtoc.row(uid)?) {
                (ours, theirs) if ours == theirs => {}
                // A damaged object is the directory salvager's, and this copy is its cure.
                (Some(ours), theirs) if ours.decode().is_err() => {
                    claims.extend(
                        theirs
                            .and_then(|row| row.sound())
                            .and_then(|node| Claim::of(&node, pv.key)),
                    );
                }
                (Some(ours), _) => run.repair(
                    Finding::new(
                        Fault::VtocEntry,
                        object(),
                        "its VTOC entry is damaged or missing",
                        "rebuilt",
                    ),
                    || vtoc.take(&snapshot, vec![ours]),
                )?,
                (None, Some(theirs)) if theirs.decode().is_ok() => {
                    strays.extend(Some(theirs).filter(|row| row.lv == pv.lv))
                }
                (None, _) => run.repair(
                    Finding::new(Fault::VtocEntry, object(), "a VTOC entry is damaged", "removed"),
                    || vtoc.forget(uid),
                )?,
            }
        }
        for dir in above {
            if vtoc.row(dir)?.is_none()
                && NodeRow::get(&snapshot, dir)?.is_some_and(|row| row.sound().is_some())
            {
                let finding = Finding::new(
                    Fault::VtocEntry,
                    path_of(&site.state(), dir),
                    "its VTOC entry is missing",
                    "rebuilt",
                );
                run.repair(finding, || vtoc.take_above(&snapshot, vec![dir]))?;
            }
        }
        claims.sort_unstable_by_key(|claim| (claim.index, claim.uid));
        check_map(run, pv, &vtoc, &snapshot, &mut claims, &strays)
    })?;
    Ok((snapshot, claims, strays))
}

/// Makes the volume map say what the entries claim, in the caller's transaction, so that an
/// interrupted run frees nothing. Where two claim one index, marks the one that must give way.
fn check_map(
    run: &Run,
    pv: &Pv,
    vtoc: &Vtoc,
    snapshot: &Connection,
    claims: &mut [Claim],
    strays: &[NodeRow],
) -> Result<()> {
    let mut map = Vec::new();
    vtoc.each_entry(|entry| {
        map.push((entry.index, entry.uid, entry.records));
        Ok(())
    })?;
    let mut map = map.into_iter().peekable();
    let (mut unclaimed, mut wrong) = (Vec::new(), Vec::new());
    for rivals in claims.chunk_by_mut(|a, b| a.index == b.index) {
        let index = rivals[0].index;
        unclaimed.extend(std::iter::from_fn(|| map.next_if(|entry| entry.0 < index)));
        let entry = map.next_if(|entry| entry.0 == index);
        // A file that never moved is named by its uid, which settles it; otherwise the map does.
        let rank = |claim: &Claim| {
            (
                claim.uid == index,
                entry.is_some_and(|entry| entry.1 == claim.uid),
                !claim.disconnected,
            )
        };
        let Some(winner) = rivals.iter().copied().max_by_key(rank) else { continue };
        rivals.iter_mut().for_each(|claim| claim.displaced = claim.uid != winner.uid);
        let records = winner.records;
        if entry != Some((index, winner.uid, records)) && !winner.disconnected {
            wrong.push((
                entry.is_some(),
                MapEntry { index, uid: winner.uid, records, version: winner.version, digest: None },
            ));
        }
    }
    for (index, ..) in unclaimed
        .into_iter()
        .chain(map)
        .filter(|entry| !strays.iter().any(|row| row.uid == entry.1))
    {
        // The connection check deals with a spare copy, and frees its index.
        if vtoc.entry(index)?.map_or(Ok(false), |entry| vtoc.is_spare(snapshot, &entry))? {
            continue;
        }
        run.repair(
            Finding::new(
                Fault::Map,
                &pv.name,
                format!("index {index:x} is in the map, and nobody claims it"),
                "freed",
            ),
            || vtoc.free(index),
        )?;
    }
    for (is_mapped, entry) in wrong {
        let (fault, text) = if is_mapped {
            (Fault::Map, "the volume map has it wrong")
        } else {
            (Fault::Unprotected, "it is in use and marked free")
        };
        let finding = Finding::new(
            fault,
            path_of(&run.call.site.state(), entry.uid),
            text,
            "entered in the map",
        );
        run.repair(finding, || {
            if vtoc.entry(entry.index)?.is_some_and(|held| held.uid != entry.uid) {
                vtoc.free(entry.index)?;
            }
            vtoc.with(move |table| table.map(&entry).map(drop))
        })?;
    }
    Ok(())
}
