//! Putting back a tree as a snapshot has it.
//!
//! First all that differs is deleted, which leaves its files with the snapshot that was just taken.
//! Then what is missing is made, from those files where it can be. Master directories and access
//! control segments are left as they are.
//!
//! Users work on meanwhile. A file whose bytes that snapshot lacks is never deleted, and is renamed
//! if it is in the way.

mod clear;
mod fill;

use std::sync::Arc;

use foldhash::{HashMap, HashSet};

use super::{Order, take};
use crate::files::revive;
use crate::hierarchy::access::Actor;
use crate::hierarchy::survey::Survey;
use crate::hierarchy::{paths, quota};
use crate::model::Uid;
use crate::model::acl::Mode;
use crate::model::error::{Cause, Error, Result, fail};
use crate::model::node::Node;
use crate::model::path::StorePath;
use crate::model::posix_acl::ACCESS;
use crate::model::size::Records;
use crate::model::text::count;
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
    /// The directories under which a file is spared that has been written since then.
    sparing: HashSet<Uid>,
    /// Where spared files are now, if they were in the way.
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
        sparing: HashSet::default(),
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
        let call = self.call;
        call.progress("entries", self.done, 0)?;
        call.site.stage(|state| {
            call.site.check_changeable(state)?;
            for (view, which) in
                [(self.at, "the snapshot"), (self.undo, "the snapshot that would undo it")]
            {
                if state.view_before(view.master, view.stamp + 1)? != view.stamp {
                    fail!(NotFound, "{which} has been deleted meanwhile");
                }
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
