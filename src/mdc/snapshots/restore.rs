//! Putting back a tree as a snapshot has it.
//!
//! First all that differs is deleted, which leaves its files with the snapshot that was just taken.
//! Then what is missing is made, from those files where it can be. Master directories and access
//! control segments are left as they are.
//!
//! Users work on meanwhile. A file whose bytes that snapshot lacks is never deleted, and is renamed
//! if it is in the way.

use std::sync::Arc;

use foldhash::{HashMap, HashSet};

use super::{Order, take};
use crate::files::revive::{self, Revival};
use crate::hierarchy::access::Actor;
use crate::hierarchy::allowance;
use crate::hierarchy::directory;
use crate::hierarchy::rename::{Manner, rename};
use crate::hierarchy::survey::Survey;
use crate::hierarchy::{paths, quota};
use crate::model::Uid;
use crate::model::acl::Mode;
use crate::model::error::{Cause, Error, Result, error, fail};
use crate::model::node::Node;
use crate::model::path::StorePath;
use crate::model::posix_acl::ACCESS;
use crate::model::size::Records;
use crate::model::text::count;
use crate::model::time::Time;
use crate::site::call::Call;
use crate::site::gates::{Mdc, Pass};
use crate::site::state::State;
use crate::store::live::Version;
use crate::store::snapshots::{Snapshot, Viewpoint};

const SLICE: usize = 256;

/// A live directory that is being walked.
struct Visit {
    dir: Uid,
    /// What had its name in the snapshot, if that was a directory.
    then: Option<Arc<Node>>,
    after: u64,
}

struct Restore<'a> {
    call: &'a Call<'a>,
    at: Viewpoint,
    /// The snapshot that was taken first.
    undo: Viewpoint,
    /// Whether a file has been spared because that one lacks it.
    has_spared: bool,
    /// Where such files are now, if they were in the way.
    set_aside: Vec<StorePath>,
    /// What each file that has several names has become.
    remade: HashMap<Uid, Uid>,
    /// The directories that have only what the snapshot has, and so may be opened as they were.
    cleared: HashSet<Uid>,
    /// Directories that had quotas, with what each took. Those above come first.
    quotas: Vec<(Uid, Records)>,
    done: u64,
    failures: Vec<Error>,
}

fn is_exempt(node: &Node) -> bool {
    node.master().is_some() || node.acs().is_some()
}

/// Whether a live directory can hold what one in the snapshot had, with no class lowered.
fn can_hold(live: &Node, then: &Node) -> bool {
    live.is_directory()
        && !is_exempt(live)
        && then.is_directory()
        && live.class.dominates(then.class)
}

/// Whether the same users may enter both. Anyone can rename a directory of someone else's into place.
fn admits_alike(live: &Node, then: &Node) -> bool {
    (live.owner, live.group, live.mode) == (then.owner, then.group, then.mode)
        && live.xattrs.get(ACCESS) == then.xattrs.get(ACCESS)
}

fn has_bytes_of(live: &Node, then: &Node) -> bool {
    let version = |node: &Node| node.segment().map(|it| it.version);
    live.uid == then.uid && version(live) == version(then)
}

fn stands_for(live: &Node, then: &Node) -> bool {
    can_hold(live, then) && (live.uid == then.uid || admits_alike(live, then))
}

/// Restores `part` of a master directory, for a caller whose right has been checked.
pub fn restore(
    pass: &Pass<Mdc>,
    call: &Call,
    dir: &Node,
    snapshot: &Snapshot,
    part: &StorePath,
) -> Result<()> {
    let site = call.site;
    let _alone = site.restoring.of(dir.uid);
    let undo = take(pass, call, dir, &Order::default())?;
    let mut restore = Restore {
        call,
        at: snapshot.viewpoint(),
        undo: undo.viewpoint(),
        has_spared: false,
        set_aside: Vec::new(),
        remade: HashMap::default(),
        cleared: HashSet::default(),
        quotas: Vec::new(),
        done: 0,
        failures: Vec::new(),
    };
    let restored = restore.part(dir.uid, part).and_then(|()| restore.give_quotas());
    for path in &restore.set_aside {
        call.warn(format!("a file that was written meanwhile is kept as {path}"));
    }
    let path = paths::path_of(&site.state(), dir.uid);
    let target = StorePath::from_names(path.names().chain(part.names()));
    restored.and_then(|()| site.commit()).map_err(|error| {
        error.hint(format!(
            "it is restored in part; run this again, or restore snapshot {} to undo it",
            undo.name
        ))
    })?;
    call.change(|_| {
        Ok(format!(
            "restored {target} from snapshot {}; restoring {} undoes that",
            snapshot.name, undo.name
        ))
    })?;
    match restore.failures.first() {
        Some(first) => {
            fail!(DamageFound, "{} could not be restored: {first}", count(restore.failures.len() as u64, "entry");
            "snapshot {} has what was there a moment ago", undo.name)
        }
        None => Ok(()),
    }
}

impl Restore<'_> {
    fn system(&self) -> Actor<'static> {
        Actor::system(&self.call.site.owner)
    }

    /// Runs one slice of the work.
    fn stage<T>(&mut self, work: impl FnOnce(&mut Self, &mut State) -> Result<T>) -> Result<T> {
        let (call, at) = (self.call, self.at);
        call.progress("entries", self.done, 0)?;
        call.site.stage(|state| {
            call.site.check_changeable(state)?;
            if state.view_before(at.master, at.stamp + 1)? != at.stamp {
                fail!(NotFound, "the snapshot has been deleted meanwhile");
            }
            work(self, state)
        })
    }

    fn part(&mut self, master: Uid, part: &StorePath) -> Result<()> {
        let top = self.stage(|this, state| Ok(this.version(state, master)?.was().clone()))?;
        let Ok((way, name)) = part.split() else {
            self.clear(Visit { dir: master, then: Some(top.clone()), after: 0 })?;
            return self.fill(Visit { dir: master, then: Some(top), after: 0 });
        };
        let (dir, then) = self.stage(|this, state| this.make_way(state, top, &way))?;
        let inside = self.stage(|this, state| match state.child(dir, name)? {
            Some(live) => this.clear_entry(state, dir, Some(&then), name, &live),
            None => Ok(None),
        })?;
        inside.map_or(Ok(()), |visit| self.clear(visit))?;
        let (mut visits, mut slow) = (Vec::new(), Vec::new());
        self.stage(|this, state| match state.child_at(then.uid, name, this.at)? {
            Some(version) => this.fill_entry(state, dir, name, &version, (&mut visits, &mut slow)),
            None => fail!(NotFound, "the snapshot has no such file or directory"),
        })?;
        self.finish_files(slow)?;
        visits.pop().map_or(Ok(()), |visit| self.fill(visit))
    }

    fn version(&self, state: &State, uid: Uid) -> Result<Version> {
        match state.version_at(uid, self.at)? {
            Some(version) => Ok(version),
            None => {
                fail!(NotFound, "the snapshot has lost its top"; "an operator runs `ringvol salvage`")
            }
        }
    }

    /// Finds or makes the directories of a path. Gives the last, live and as it was.
    fn make_way(
        &mut self,
        state: &mut State,
        mut then: Arc<Node>,
        way: &StorePath,
    ) -> Result<(Uid, Arc<Node>)> {
        let mut dir = then.uid;
        for name in way.names() {
            let Some(version) = state.child_at(then.uid, name, self.at)? else {
                fail!(NotFound, "the snapshot has no such directory");
            };
            then = version.was().clone();
            let is_own = |live: &Node| {
                can_hold(live, &then)
                    && Actor::calling(self.call).check(state, live, Mode::EW).is_ok()
            };
            dir = match state.child(dir, name)? {
                Some(live) if stands_for(&live, &then) || is_own(&live) => live.uid,
                Some(live) => {
                    fail!(Exists, "{} is in the way", paths::path_of(state, live.uid); "move it, or restore from there")
                }
                None => {
                    let made = revive::plain(state, dir, name, &then)?.uid;
                    self.quotas.extend(then.quota().map(|quota| (made, quota.taken)));
                    made
                }
            };
        }
        Ok((dir, then))
    }

    /// Deletes all under a directory that is not as the snapshot has it.
    fn clear(&mut self, top: Visit) -> Result<()> {
        let (part, mut visits) = (top.dir, vec![top]);
        while let Some(mut visit) = visits.pop() {
            self.stage(|this, state| {
                if !paths::is_within(state, visit.dir, part)? {
                    return Ok(());
                }
                let page = state.entries(visit.dir, visit.after, SLICE)?;
                if page.is_empty() {
                    return this.leave_cleared(state, &visit);
                }
                let mut inside = None;
                for (link, live) in page {
                    visit.after = link.slot;
                    inside = this.clear_entry(
                        state,
                        visit.dir,
                        visit.then.as_deref(),
                        &link.name,
                        &live,
                    )?;
                    if inside.is_some() {
                        break;
                    }
                }
                visits.extend([visit].into_iter().chain(inside));
                Ok(())
            })?;
        }
        Ok(())
    }

    /// Gives the visit that a directory needs.
    fn clear_entry(
        &mut self,
        state: &mut State,
        dir: Uid,
        then: Option<&Node>,
        name: &[u8],
        live: &Node,
    ) -> Result<Option<Visit>> {
        self.done += 1;
        let version =
            then.map(|then| state.child_at(then.uid, name, self.at)).transpose()?.flatten();
        if is_exempt(live) {
            return Ok(None);
        }
        if live.is_directory() {
            let then = version.map(|it| it.was().clone()).filter(|then| stands_for(live, then));
            return Ok(Some(Visit { dir: live.uid, then, after: 0 }));
        }
        if version.is_some_and(|version| version.0.uid == live.uid) {
            return Ok(None);
        }
        let is_saved = live.history.since < self.undo.stamp
            || state
                .version_at(live.uid, self.undo)?
                .is_some_and(|it| has_bytes_of(live, it.was()));
        if is_saved {
            directory::remove(state, self.system(), dir, name)?;
        }
        self.has_spared |= !is_saved;
        Ok(None)
    }

    fn leave_cleared(&mut self, state: &mut State, visit: &Visit) -> Result<()> {
        let Some(dir) = state.find_node(visit.dir)?.filter(|dir| !is_exempt(dir)) else {
            return Ok(());
        };
        let Some(then) = &visit.then else {
            let Some(link) = dir.links.first() else { return Ok(()) };
            return match directory::remove(state, self.system(), link.parent, &link.name) {
                // It has a master directory in it, or something that was made just now.
                Err(error) if error.cause == Cause::NotEmpty => Ok(()),
                other => other.map(drop),
            };
        };
        self.cleared.extend((dir.uid == then.uid && !self.has_spared).then_some(dir.uid));
        match (dir.quota(), then.quota()) {
            (Some(now), Some(had)) if now.taken > had.taken => {
                quota::reinstate(state, &dir, had.taken, None).map(drop)
            }
            (Some(_), None) if dir.class == state.node(dir.parent)?.class => {
                quota::dissolve(state, &dir)
            }
            _ => Ok(()),
        }
    }

    /// Makes all under a directory that the snapshot has and it lacks.
    fn fill(&mut self, top: Visit) -> Result<()> {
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
    fn fill_entry(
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

    fn finish_files(&mut self, slow: Vec<Revival>) -> Result<()> {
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

    fn give_quotas(&mut self) -> Result<()> {
        let mut short = 0;
        for (uid, taken) in std::mem::take(&mut self.quotas) {
            let has_none = self.call.site.state().node(uid)?.quota().is_none();
            let survey = has_none.then(|| Survey::take(self.call.site, uid)).transpose()?;
            let given =
                self.stage(|_, state| quota::reinstate(state, &*state.node(uid)?, taken, survey));
            match given {
                Err(error) if error.cause != Cause::Refused => return Err(error),
                given => short += u64::from(!given.unwrap_or(false)),
            }
        }
        if short > 0 {
            self.call.warn(format!(
                "{} did not get all its quota back; see `ringvol get_quota`",
                count(short, "directory")
            ));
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
