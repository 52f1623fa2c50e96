//! The directory salvager over a subtree, and the recount of quota.

use std::collections::{BTreeMap, BTreeSet};

use super::census::Census;
use super::findings::{Fault, Finding, Run};
use super::{directory, footprints, lost_found, objects, pasts};
use crate::hierarchy::loss;
use crate::hierarchy::paths::path_of;
use crate::model::error::Result;
use crate::model::meter::Meter;
use crate::model::past::Held;
use crate::model::size::Records;
use crate::model::{ROOT_UID, Uid};
use crate::registry::volumes::Pv;
use crate::store::rows::{NodeRow, Stamped};
use crate::store::tables::Usage;

#[derive(Clone, Copy, PartialEq)]
pub enum Scope {
    Nothing,
    Directory(Uid),
    Subtree(Uid),
}

impl Scope {
    fn covers(self, census: &Census, uid: Uid) -> bool {
        match self {
            Self::Nothing => false,
            Self::Directory(dir) => uid == dir,
            Self::Subtree(top) => {
                top == ROOT_UID || census.above(uid).any(|(above, _)| above == top)
            }
        }
    }
}

/// Mends the objects, then the directories, then the quotas. Each step sees the one before.
pub fn salvage(run: &Run, scope: Scope) -> Result<()> {
    let mut census = Census::take(run.call)?;
    for step in [mend_objects, mend_directories, pasts::mend_tables] {
        let before = run.found.get();
        step(run, &census, scope)?;
        if run.found.get() > before {
            if run.check {
                // Later steps would only report the effects of what is left unmended.
                return Ok(());
            }
            census = Census::take(run.call)?;
        }
    }
    let covered = census
        .flagged
        .iter()
        .filter(|(uid, dir)| scope.covers(&census, *dir) || scope.covers(&census, *uid));
    run.suspect(covered.map(|(uid, _)| *uid));
    flag_stranded(run, &census, scope)?;
    if !run.check {
        footprints::recount(run.call.site, &census)?;
    }
    recount(run, &census, scope)?;
    pasts::free_unseen(run, &census, scope)
}

/// Flags the segments whose PV is not registered, which no volume salvager would come upon.
fn flag_stranded(run: &Run, census: &Census, scope: Scope) -> Result<()> {
    let site = run.call.site;
    for &pv in census.usage.keys() {
        if !matches!(site.state().get::<Pv>(pv), Ok(None)) {
            continue;
        }
        NodeRow::each(&site.snapshot()?, "WHERE pv = ?", [pv], |row| {
            run.transact(|state| {
                let is_stranded = state.node(row.uid).is_ok_and(|node| {
                    node.segment().is_some_and(|segment| segment.current().all(|it| it.pv == pv))
                        && !node.flags.disconnected
                        && scope.covers(census, node.parent)
                });
                if !is_stranded {
                    return Ok(Vec::new());
                }
                loss::flag(state, row.uid, |flags| flags.disconnected = true)?;
                Ok(vec![Finding::new(
                    Fault::Connection,
                    path_of(state, row.uid),
                    "connection failure: its PV is not registered",
                    "flagged, and queued for retrieval",
                )])
            })
        })?;
    }
    Ok(())
}

fn mend_objects(run: &Run, census: &Census, scope: Scope) -> Result<()> {
    let site = run.call.site;
    let mut suspects: BTreeSet<Uid> = census.damaged.iter().copied().collect();
    for (&dir, counted) in
        census.counted.iter().filter(|(_, counted)| counted.imbalance != 0 || counted.counts.0 > 0)
    {
        suspects.extend((!census.recorded.contains_key(&dir)).then_some(dir));
        let mut after = 0;
        while counted.imbalance != 0 && after < u64::MAX {
            let state = site.state();
            let page = state.branches(dir, after, 1024)?;
            suspects.extend(
                page.iter()
                    .map(|branch| branch.uid)
                    .filter(|&uid| matches!(state.find_node(uid), Ok(None))),
            );
            after = page.last().map_or(u64::MAX, |last| last.link.slot);
        }
    }
    for uid in suspects {
        let evidence = objects::gather(site, uid)?;
        if scope == Scope::Subtree(ROOT_UID)
            || evidence.parents().any(|parent| scope.covers(census, parent))
        {
            run.transact(|state| objects::mend_node(site, state, uid, &evidence))?;
        }
    }
    Ok(())
}

fn mend_directories(run: &Run, census: &Census, scope: Scope) -> Result<()> {
    let site = run.call.site;
    let ranges: BTreeMap<_, _> =
        site.state().lvs()?.into_iter().map(|lv| (lv.key, lv.range)).collect();
    let mut suspects: BTreeMap<Uid, Vec<Uid>> =
        census.duplicates.iter().map(|&uid| (uid, Vec::new())).collect();
    for &uid in census.recorded.keys().chain(census.counted.keys()) {
        let is_sound = match (census.recorded.get(&uid), census.counted.get(&uid)) {
            (Some(dir), Some(counted)) => {
                let fits = |&(class, is_dir, lv): &_| {
                    directory::class_fits(class, is_dir, dir.class, ranges.get(&lv).copied())
                };
                dir.counts == counted.counts
                    && counted.imbalance == 0
                    && counted.classes.iter().all(fits)
            }
            (Some(dir), None) => dir.counts == (0, 0),
            (None, counted) => {
                counted.is_none_or(|counted| counted.counts.0 == 0 && counted.imbalance == 0)
            }
        };
        if !is_sound {
            suspects.entry(uid).or_default();
        }
    }
    suspects.retain(|&uid, _| scope.covers(census, uid));
    if !suspects.is_empty() {
        NodeRow::each(&site.snapshot()?, "", [], |row| {
            for link in row.sound().iter().flat_map(|node| &node.links) {
                suspects.entry(link.parent).and_modify(|claimants| claimants.push(row.uid));
            }
            site.check_running()
        })?;
    }
    for (uid, claimants) in suspects {
        run.transact(|state| match state.find_node(uid) {
            Ok(node) if node.as_ref().is_none_or(|node| !node.is_directory()) => {
                adopt_orphans(run, state, uid, &claimants)
            }
            _ => directory::rebuild(state, uid, &claimants),
        })?;
    }
    for uid in census.cycles().into_iter().filter(|_| scope == Scope::Subtree(ROOT_UID)) {
        run.transact(|state| {
            let node = state.node(uid)?;
            if state.nearest(uid, |node| node.uid == ROOT_UID).is_ok() {
                return Ok(Vec::new());
            }
            crate::hierarchy::directory::count(state, node.parent, -1, true)?;
            let name =
                node.links.first().map_or(uid.to_string().into_bytes(), |link| link.name.clone());
            let path = lost_found::set_aside(state, &site.owner, uid, &name, |_| true)?;
            Ok(vec![Finding::new(
                Fault::Unreachable,
                path,
                "it was in a cycle of directories",
                "set aside",
            )])
        })?;
    }
    Ok(())
}

/// Deals with what names a directory that does not exist.
fn adopt_orphans(
    run: &Run,
    state: &mut crate::site::state::State,
    gone: Uid,
    claimants: &[Uid],
) -> Result<Vec<Finding>> {
    let mut findings = Vec::new();
    for &uid in claimants {
        let Some(link) = state
            .find_node(uid)?
            .and_then(|node| node.links.iter().find(|link| link.parent == gone).cloned())
        else {
            continue;
        };
        let path = lost_found::set_aside(state, &run.call.site.owner, uid, &link.name, |parent| {
            parent == gone
        })?;
        findings.push(Finding::new(Fault::Unreachable, path, "its directory is gone", "set aside"));
    }
    for branch in state.branches(gone, 0, 1 << 20)? {
        state.remove_branch(&branch.link, branch.uid);
        findings.push(Finding::new(
            Fault::Branch,
            path_of(state, gone).join(&branch.link.name),
            "its directory is gone",
            "removed",
        ));
    }
    Ok(findings)
}

/// Corrects each count by its error in the snapshot. What users have charged since is kept, so
/// limits hold throughout and the result is exact.
pub fn recount(run: &Run, census: &Census, scope: Scope) -> Result<()> {
    let (mut used, mut billed): (foldhash::HashMap<Uid, Records>, foldhash::HashMap<Uid, Records>) =
        Default::default();
    for (&uid, counted) in
        census.counted.iter().filter(|(_, counted)| counted.records > Records::ZERO)
    {
        if let Some((cell, _)) = census.above(uid).find(|(_, dir)| dir.quota.is_some()) {
            *used.entry(cell).or_default() += counted.records;
        }
        if let Some((master, _)) = census.above(uid).find(|(_, dir)| dir.master_used.is_some()) {
            *billed.entry(master).or_default() += counted.records;
        }
    }
    for (&uid, dir) in census.recorded.iter().filter(|(_, dir)| !dir.is_unlinked) {
        let Some((limit, recorded)) = dir.quota.filter(|_| scope.covers(census, uid)) else {
            continue;
        };
        let [used, billed] =
            [&used, &billed].map(|sums| sums.get(&uid).copied().unwrap_or_default());
        let held = census.counted.get(&uid).map_or(Held::default(), |counted| counted.held);
        if used != recorded
            || held != dir.held
            || dir.master_used.is_some_and(|recorded| recorded != billed)
        {
            run.transact(|state| {
                let correct =
                    |meter: &mut Meter, right, wrong| meter.set(meter.level() + right - wrong);
                if state.find_node(uid)?.is_none() {
                    return Ok(Vec::new());
                }
                state.update(uid, |node| {
                    let live = node.directory_mut()?;
                    live.quota
                        .iter_mut()
                        .for_each(|quota| correct(&mut quota.used, used, recorded));
                    live.master.iter_mut().for_each(|master| {
                        correct(&mut master.used, billed, dir.master_used.unwrap_or(billed));
                        master.held = master.held.with(dir.held, held);
                    });
                    Ok(())
                })?;
                Ok(vec![Finding::new(
                    Fault::QuotaUsed,
                    path_of(state, uid),
                    format!("it uses {used}, recorded as {recorded}"),
                    "recounted",
                )])
            })?;
        }
        if used > limit {
            let path = path_of(&run.call.site.state(), uid);
            run.report(Finding::new(
                Fault::OverQuota,
                path,
                format!("it uses {used}, over its quota of {limit}"),
                "reported",
            ))?;
        }
    }
    let pvs: BTreeSet<_> = census
        .usage
        .keys()
        .chain(census.recorded_usage.keys())
        .filter(|_| scope == Scope::Subtree(ROOT_UID))
        .collect();
    for &pv in pvs {
        let [right, wrong] = [&census.usage, &census.recorded_usage]
            .map(|usage| usage.get(&pv).copied().unwrap_or_default());
        if right != wrong {
            run.transact(|state| {
                let Usage { records, segments } = state.usage(pv);
                let segments = (segments + right.segments).saturating_sub(wrong.segments);
                state.set_usage(
                    pv,
                    Usage { records: records + right.records - wrong.records, segments },
                );
                let name = state.pv_name(pv);
                Ok(vec![Finding::new(
                    Fault::Usage,
                    name,
                    format!("it holds {}, recorded as {}", right.records, wrong.records),
                    "recounted",
                )])
            })?;
        }
    }
    Ok(())
}
