//! The second pass of a restore: making what is missing.

use std::sync::Arc;

use super::{Restore, SLICE, Visit, admits_alike, can_hold, has_bytes_of, is_exempt};
use crate::files::revive::{self, Revival};
use crate::hierarchy::access::Actor;
use crate::hierarchy::rename::{Manner, rename};
use crate::hierarchy::{allowance, directory, paths};
use crate::model::Uid;
use crate::model::error::{Cause, Result, error};
use crate::model::node::Node;
use crate::model::time::Time;
use crate::site::state::State;
use crate::store::live::Version;

impl Restore<'_> {
    /// Makes all under a directory that the snapshot has and it lacks.
    pub(super) fn fill(&mut self, top: Visit) -> Result<()> {
        let mut visits = vec![top];
        while let Some(mut visit) = visits.pop() {
            let (Some(then), mut slow) = (visit.then.clone(), Vec::new()) else { continue };
            self.stage(|this, state| {
                let page = state.list_at(then.uid, visit.after, SLICE, this.at)?;
                let (Some((last, _)), dir) = (page.last(), visit.dir) else {
                    return describe_directory(state, visit.dir, &then);
                };
                visit.after = last.slot;
                visits.push(visit);
                page.iter().try_for_each(|(link, version)| {
                    this.fill_entry(state, dir, &link.name, version, (&mut visits, &mut slow))
                })
            })?;
            self.finish_files(slow)?;
        }
        Ok(())
    }

    /// Makes an entry, or leaves it for the visit that a directory needs, or for work on the drives.
    pub(super) fn fill_entry(
        &mut self,
        state: &mut State,
        dir: Uid,
        name: &[u8],
        version: &Version,
        (visits, slow): (&mut Vec<Visit>, &mut Vec<Revival>),
    ) -> Result<()> {
        self.done += 1;
        let then = version.was();
        if is_exempt(then) {
            return Ok(());
        }
        let is_in_the_way = |live: Arc<Node>| {
            !live.is_directory() && !is_exempt(&live) && !has_bytes_of(&live, then)
        };
        if state.child(dir, name)?.is_some_and(is_in_the_way) {
            let aside = directory::vacant_name(state, dir, name, "kept")?;
            rename(state, self.system(), (dir, name), (dir, &aside), Manner::NoReplace)?;
            self.set_aside.push(paths::path_of(state, dir).join(&aside));
        }
        let live = match state.child(dir, name)? {
            Some(live)
                if can_hold(&live, then)
                    && (admits_alike(&live, then)
                        || live.uid == then.uid && self.cleared.contains(&live.uid)) =>
            {
                live
            }
            Some(live) => {
                if live.is_directory() && !is_exempt(&live) {
                    self.failures.push(error!(
                        Exists,
                        "{} is in the way",
                        paths::path_of(state, live.uid)
                    ));
                }
                return Ok(());
            }
            None if then.is_directory() => revive::plain(state, dir, name, then)?,
            None => {
                let revival = Revival { uid: then.uid, at: self.at, dir, name: name.into() };
                if !self.link_again(state, &revival, then)? {
                    match revival.at_once(state)? {
                        Some(made) => self.note_remade(then, made),
                        None => slow.push(revival),
                    }
                }
                return Ok(());
            }
        };
        // Before it is filled, so that nothing in it is ever more open than it was.
        describe_directory(state, live.uid, then)?;
        self.quotas.extend(then.quota().map(|quota| (live.uid, quota.taken)));
        visits.push(Visit { dir: live.uid, then: Some(then.clone()), after: 0 });
        Ok(())
    }

    fn note_remade(&mut self, then: &Node, made: Uid) {
        if then.links.len() > 1 {
            self.remade.insert(then.uid, made);
        }
    }

    /// Gives a file that is back already, or has only lost names, a further one. Tells whether it did.
    fn link_again(&self, state: &mut State, revival: &Revival, then: &Node) -> Result<bool> {
        let is_intact = |live: &Arc<Node>| {
            let named = Node { links: live.links.clone(), ctime: live.ctime, ..then.clone() };
            named.looks_like(live)
                && has_bytes_of(live, then)
                && then.links.iter().any(|it| live.links.contains(it))
        };
        let survivor = || state.node(then.uid).ok().filter(is_intact).map(|live| live.uid);
        let other = self
            .remade
            .get(&then.uid)
            .copied()
            .or_else(|| (then.links.len() > 1).then(survivor)?);
        let may_hold = |dir: Arc<Node>| {
            other.and_then(|it| state.node(it).ok()).is_some_and(|it| it.class == dir.class)
        };
        let Some(uid) = other else { return Ok(false) };
        let is_linked = state.node(revival.dir).is_ok_and(may_hold)
            && directory::link(state, self.system(), uid, revival.dir, &revival.name).is_ok();
        if !is_linked {
            // A further copy of it is more than the snapshot has.
            allowance::check(state, Actor::calling(self.call), revival.dir, then.footprint())?;
        }
        Ok(is_linked)
    }

    pub(super) fn finish_files(&mut self, slow: Vec<Revival>) -> Result<()> {
        for revival in slow {
            let unlinked = self.stage(|this, state| {
                let then = this.version(state, revival.uid)?.was().clone();
                Ok((!this.link_again(state, &revival, &then)?).then_some(then))
            })?;
            let Some(then) = unlinked else { continue };
            match revival.on_drives(self.call.site) {
                Ok(made) => self.note_remade(&then, made),
                Err(error) if error.cause == Cause::Cancelled => return Err(error),
                Err(error) => self.failures.push(error),
            }
        }
        Ok(())
    }
}

/// Gives a live directory the attributes that one had. Who may enter a master directory stays as it is today.
fn describe_directory(state: &mut State, uid: Uid, then: &Node) -> Result<()> {
    let old = state.node(uid)?;
    let mut node = Node { atime: then.atime, mtime: then.mtime, ..Node::clone(&old) };
    if old.master().is_some() {
        let is_users = |name: &Vec<u8>| name.starts_with(b"user.");
        node.xattrs.retain(|name, _| !is_users(name));
        node.xattrs.extend(then.xattrs.clone().into_iter().filter(|(name, _)| is_users(name)));
    } else {
        (node.mode, node.owner, node.group) = (then.mode, then.owner, then.group);
        node.xattrs = then.xattrs.clone();
        node.directory_mut()?.entry_limit = then.as_directory()?.entry_limit;
    }
    if !node.looks_like(&old) {
        state.replace(Some(&old), Node { ctime: Time::now(), ..node });
    }
    Ok(())
}
