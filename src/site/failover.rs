//! Finding the root drives at a start, and looking after them in service.

use std::path::Path;

use parking_lot::MutexGuard;
use uuid::Uuid;

use super::Site;
use super::config::{self, Config};
use super::roots::{self, Committer, Loss, Root};
use super::state::State;
use crate::disk::bay::Bay;
use crate::disk::vtoc::Vtoc;
use crate::model::error::{Cause, Error, Result, fail};
use crate::model::{Key, ROOT_LV, ROOT_PV};
use crate::registry::log::Severity;

/// Opens a drive of the root volume, and tells the site that it belongs to.
fn identify(bay: &Bay, path: &Path, pv: Key) -> Result<(Root, Uuid)> {
    let drive = bay.open(path)?;
    let site = match drive.label() {
        Ok(label)
            if label.lv.as_str() == "root" && (pv == ROOT_PV) == (label.pv.as_str() == "rpv") =>
        {
            label.site
        }
        Ok(label) => fail!(Refused, "{} holds PV {}, not rpv", path.display(), label.pv),
        Err(error) if error.cause == Cause::Refused => return Err(error),
        // With both labels bad the VTOC still proves which PV it is.
        Err(error) => {
            Vtoc::open(&drive).ok().filter(|vtoc| vtoc.meta.pv == pv).ok_or(error)?.meta.site
        }
    };
    Ok((Root { pv, drive }, site))
}

fn unusable(dir: &Path, cause: Option<Error>) -> Result<(Root, Uuid)> {
    fail!(Offline, "the root drive cannot be used: {}", cause.map_or(String::new(), |e| e.message);
        "mount it, or correct root in {}", dir.join(config::FILE).display())
}

fn find_rpv(dir: &Path, config: &Config, bay: &Bay) -> Result<(Root, Uuid)> {
    let (found, failed): (Vec<_>, Vec<_>) =
        config.root.iter().map(|path| identify(bay, path, ROOT_PV)).partition(Result::is_ok);
    let mut found: Vec<(Root, Uuid)> = found.into_iter().flatten().collect();
    if let [(a, _), (b, _), ..] = &found[..] {
        fail!(Refused, "{} and {} both hold rpv", a.drive.path.display(), b.drive.path.display(); "leave only the real one under root in config.toml");
    }
    found.pop().map_or_else(|| unusable(dir, failed.into_iter().find_map(Result::err)), Ok)
}

/// The drive with the newest hierarchy, another that has the same, and the site's id.
pub(super) fn find_roots(
    dir: &Path,
    config: &Config,
    bay: &Bay,
) -> Result<(Root, Option<Root>, Uuid)> {
    let listed = roots::listed(dir)?;
    if listed.is_empty() {
        let (root, site) = find_rpv(dir, config, bay)?;
        return root.drive.lock().map(|()| (root, None, site));
    }
    let (mut found, mut failure) = (Vec::new(), None);
    for entry in listed {
        let moved =
            |error| if entry.pv == ROOT_PV { find_rpv(dir, config, bay) } else { Err(error) };
        match identify(bay, &entry.path, entry.pv).or_else(moved) {
            Ok((root, site)) => {
                root.drive.lock()?;
                found.push((root.counters().ok(), root, site));
            }
            Err(error) => failure = Some(error),
        }
    }
    found.sort_by_key(|(counters, ..)| std::cmp::Reverse(counters.as_ref().map(|it| it.stamp)));
    let mut found = found.into_iter();
    let Some((counters, lead, site)) = found.next() else {
        let hint = format!("mount it, or correct its path in {}", dir.join("roots.json").display());
        return unusable(dir, failure)
            .map(|(root, site)| (root, None, site))
            .map_err(|error| error.hint(hint));
    };
    let twin = found.find(|(other, ..)| counters.is_some() && *other == counters);
    Ok((lead, twin.map(|(_, root, _)| root), site))
}

impl Site {
    /// Acts on what has become of the root drives during a commit.
    pub(super) fn heed_roots(&self, committer: &mut Committer, state: &mut State) {
        let Some(Loss { root, cause, successor }) = committer.loss.take() else { return };
        *self.roots.lock() = committer.roots();
        successor.into_iter().for_each(|db| root.drive.dispose(state.store_mut().reconnect(db)));
        let (name, lead) = (state.pv_name(root.pv), state.pv_name(committer.lead.root.pv));
        state.report(
            Severity::Error,
            format!("PV {name} no longer holds the hierarchy, and PV {lead} alone does: {cause}"),
        );
        match state.find_online(root.pv).filter(|pv| pv.drive.identity == root.drive.identity) {
            Some(pv) if cause.cause != Cause::NoSpace => state.lose(&pv, &cause),
            Some(_) => {}
            None => root.drive.retire(),
        }
    }

    /// Goes on without a twin, for work that writes the lead's database directly.
    pub(super) fn part_roots(&self, committer: &mut Committer) {
        committer.part();
        *self.roots.lock() = committer.roots();
    }

    /// Whether [`Self::tend_roots`] may have anything to do.
    pub fn has_second_root(&self) -> bool {
        self.roots.lock().len() > 1
            || self.state().online_of(ROOT_LV).any(|pv| pv.key != self.root().pv)
    }

    /// Lets go of a root drive that has failed, and gives the hierarchy a twin if it can have one.
    pub fn tend_roots(&self) -> Result<()> {
        let roots = self.roots.lock().clone();
        if let [lead, twin] = &roots[..] {
            let failure =
                |root: &Root| root.drive.label().err().filter(|error| !error.is_shortage());
            let (lead_failure, twin_failure) = (failure(lead), failure(twin));
            let is_registered = self.state().pv(twin.pv).is_ok();
            if lead_failure.is_none() && twin_failure.is_none() && is_registered {
                return Ok(());
            }
            let mut committer = self.journal.lock();
            match (lead_failure, twin_failure) {
                _ if committer.roots().len() < 2 => {}
                (_, Some(cause)) => committer.lose_twin(cause),
                (Some(cause), _) => drop(committer.fail_over(cause)),
                _ => self.part_roots(&mut committer),
            }
            self.heed_roots(&mut committer, &mut self.state());
        }
        let state = self.state();
        let is_settled = !state.counters().lost && state.counters().reconstructing.is_none();
        let lead = self.root();
        let others = state.online_of(ROOT_LV).filter(|pv| pv.key != lead.pv && pv.unfitness() == 0);
        let best = others.max_by_key(|pv| {
            (
                Some(pv.space.disk) != state.find_online(lead.pv).map(|it| it.space.disk),
                pv.space.free(),
            )
        });
        let Some(second) = best.filter(|_| is_settled).cloned() else { return Ok(()) };
        MutexGuard::unlock_fair(state);
        let mut committer = self.journal.lock();
        if committer.roots().len() > 1 || committer.lead.root.pv == second.key {
            return Ok(());
        }
        committer.seed(Root { pv: second.key, drive: second.drive.clone() })?;
        *self.roots.lock() = committer.roots();
        Ok(())
    }
}
