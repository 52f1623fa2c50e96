//! `adopt`: taking host trees into the store where they lie.
//!
//! A directory is made, with its attributes, before anything in it moves. So running it again after
//! a crash finds the directories right, and has only the files that are left to move.

mod walk;

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use foldhash::{HashMap, HashSet};

use self::walk::{Level, Trees};
use super::keeper;
use crate::files::intake::{self, SUFFIX};
use crate::hierarchy::access::Actor;
use crate::hierarchy::{allowance, paths, quota};
use crate::model::acl::Mode;
use crate::model::copies::Copies;
use crate::model::error::{About, Error, Result, error, fail};
use crate::model::node::{BARE_FOOTPRINT, Body, Kind, MAX_LINKS, Node, footprint_of};
use crate::model::path::{MAX_NAME, StorePath};
use crate::model::size::Records;
use crate::model::text::count;
use crate::model::{Stamp, Uid};
use crate::os::host_tree::{Attributes, Identity, Status};
use crate::segments::intake::{Folder, Item, Plan};
use crate::site::call::Call;
use crate::site::gates::{Initializer, Pass};
use crate::site::state::State;
use crate::store::tables::Task;

/// A plan has at most this many names, or about this many bytes.
const PLAN_NAMES: usize = 16_384;
const PLAN_BYTES: usize = 4 << 20;
/// Of the clashes, and of the files that stay, this many are named.
const NAMED: u64 = 100;

/// The directory in the store that a host directory of this name merges into, if there is one yet.
fn counterpart(state: &State, dir: Uid, name: &[u8]) -> Result<Option<Arc<Node>>> {
    let aside =
        [&name[..name.len().min(MAX_NAME - 1 - SUFFIX.len())], b".", SUFFIX.as_bytes()].concat();
    let found = match state.child(dir, name)? {
        Some(other) if !other.is_directory() => {
            state.child(dir, &aside)?.filter(|it| it.is_directory())
        }
        found => found,
    };
    if let Some(own) = found.as_ref().filter(|it| it.quota().is_some()) {
        fail!(Refused, "{} has a quota of its own", paths::path_of(state, own.uid); "adopt that part first, by itself");
    }
    Ok(found)
}

/// Merging with it could give a private directory to whoever has put it there.
fn unsurveyed(path: &StorePath) -> Error {
    error!(Busy, "{path} has been made or replaced meanwhile"; "run the command again")
}

/// What there is to adopt.
#[derive(Default)]
struct Survey {
    files: u64,
    records: Records,
    footprint: u64,
    clashes: u64,
}

/// Counts what there is, and tells of each name that clashes. Nothing is changed.
fn survey(call: &Call, trees: &Trees, top: Option<Uid>) -> Result<Survey> {
    let (mut survey, mut linked) = (Survey::default(), HashSet::<Identity>::default());
    let mut levels = vec![(trees.top(), top)];
    while let Some((level, dir)) = levels.pop() {
        for (name, found) in trees.list(&level)? {
            let inside = level.inside(&name, &found);
            let (there, merged) = match dir {
                Some(dir) => {
                    let state = call.site.state();
                    (
                        state.child(dir, &name)?,
                        inside
                            .as_ref()
                            .map(|_| counterpart(&state, dir, &name))
                            .transpose()?
                            .flatten(),
                    )
                }
                None => (None, None),
            };
            let files = found.iter().filter(|(_, status)| !status.is_directory());
            let claims = files.clone().count()
                + usize::from(there.is_some())
                + usize::from(inside.is_some() && merged.is_none());
            // The first directory of a name gives its owner to them all, which may open a private one.
            let mut dirs =
                found.iter().map(|(_, status)| status).filter(|status| status.is_directory());
            let owner =
                merged.as_ref().map(|it| it.owner).or_else(|| dirs.next().map(|it| it.owner));
            if dirs.any(|it| Some(it.owner) != owner && it.mode & libc::S_IXOTH == 0) {
                survey.clashes += 1;
                let path = trees.path(found[0].0, &level.below, &name);
                call.warn(format!(
                    "{} would be merged with another user's private directory of that name",
                    path.display()
                ));
            }
            if claims > 1 {
                survey.clashes += 1;
                let places = found
                    .iter()
                    .map(|(tree, _)| trees.path(*tree, &level.below, &name).display().to_string());
                let places: Vec<String> =
                    there.map(|_| "the store".into()).into_iter().chain(places).collect();
                if survey.clashes <= NAMED {
                    call.warn(format!("one name is in {}", places.join(" and ")));
                }
            }
            for (_, status) in files {
                let is_first = status.links == 1 || linked.insert(status.identity);
                let length = if is_first && status.kind() == Some(Kind::Segment) {
                    status.length
                } else {
                    0
                };
                (survey.files, survey.records) =
                    (survey.files + 1, survey.records + Records::for_length(length));
                survey.footprint +=
                    footprint_of(name.len()) + if is_first { BARE_FOOTPRINT } else { 0 };
            }
            survey.footprint += u64::from(inside.is_some() && merged.is_none())
                * (BARE_FOOTPRINT + footprint_of(name.len()));
            levels.extend(inside.map(|inside| (inside, merged.map(|it| it.uid))));
        }
        call.progress("files", survey.files, 0)?;
    }
    Ok(survey)
}

/// A host directory, as the names in it refer to it.
type Home = Arc<Folder>;
type Name = (Home, Vec<u8>);

/// The files of one tree that wait to be moved together.
#[derive(Default)]
struct Batch {
    plan: Plan,
    /// Where each directory is among the plan's folders, by its uid.
    places: HashMap<Uid, usize>,
    names: usize,
    bytes: usize,
}

struct Adoption<'a> {
    call: &'a Call<'a>,
    trees: &'a Trees,
    /// When the survey began.
    surveyed: Stamp,
    /// The directories that have been made since.
    made: HashSet<Uid>,
    batches: Vec<Batch>,
    /// The names that have been met of each file that has more.
    linked: HashMap<Identity, (usize, Vec<Name>)>,
    total: u64,
    moved: u64,
    left: u64,
}

fn make_directory(
    state: &mut State,
    parent: &Node,
    name: &[u8],
    attributes: &Attributes,
) -> Result<Uid> {
    let mut node = Node::new(state.fresh_id(), parent.lv, Body::Directory(Box::default()));
    intake::describe(&mut node, attributes)?;
    (node.parent, node.class) = (parent.uid, parent.class);
    node.links.push(intake::enter(state, parent.uid, name, true)?);
    Ok(state.replace(None, node).uid)
}

impl Adoption<'_> {
    fn walk(&mut self, top: Uid) -> Result<Vec<Level>> {
        let (mut levels, mut walked) = (vec![(self.trees.top(), top)], Vec::new());
        while let Some((level, uid)) = levels.pop() {
            let home = |tree: &walk::Tree| {
                Arc::new(Folder { top: tree.top.clone(), below: level.below.clone(), uid })
            };
            let (homes, listing): (Vec<Home>, _) =
                (self.trees.all.iter().map(home).collect(), self.trees.list(&level)?);
            for (name, found) in &listing {
                let Some(inside) = level.inside(name, found) else { continue };
                let attributes = Attributes::of(&self.trees.open(inside.trees[0], &inside.below)?)?;
                let made = self.call.site.stage(|state| match counterpart(state, uid, name)? {
                    Some(there)
                        if there.is_placed_since(self.surveyed)
                            && !self.made.contains(&there.uid) =>
                    {
                        Err(unsurveyed(&paths::path_of(state, there.uid)))
                    }
                    Some(there) => Ok(there.uid),
                    None => make_directory(state, &*state.node(uid)?, name, &attributes)
                        .inspect(|&made| _ = self.made.insert(made)),
                });
                let made =
                    made.about(self.trees.path(inside.trees[0], &level.below, name).display())?;
                levels.push((inside, made));
            }
            for (name, found) in listing {
                for (tree, status) in found.into_iter().filter(|(_, status)| !status.is_directory())
                {
                    self.meet(tree, status, (homes[tree].clone(), name.clone()))?;
                }
            }
            walked.push(level);
        }
        self.flush()?;
        for (tree, names) in std::mem::take(&mut self.linked).into_values() {
            self.leave(
                self.trees.path(tree, &names[0].0.below, &names[0].1),
                "it has a further name elsewhere",
            );
        }
        Ok(walked)
    }

    /// A file moves once all its names have been met.
    fn meet(&mut self, tree: usize, status: Status, name: Name) -> Result<()> {
        let mut names = vec![name];
        if status.links as usize > MAX_LINKS {
            self.leave(
                self.trees.path(tree, &names[0].0.below, &names[0].1),
                "it has too many names",
            );
            return Ok(());
        }
        if status.links > 1 {
            let (_, met) = self.linked.entry(status.identity).or_insert((tree, Vec::new()));
            met.append(&mut names);
            if met.len() < status.links as usize {
                return Ok(());
            }
            names = self.linked.remove(&status.identity).unwrap_or_default().1;
        }
        let Batch { plan, places, names: count, bytes } = &mut self.batches[tree];
        let mut item = Item {
            inode: status.identity.1,
            rights: (status.owner, status.group, status.mode),
            names: Vec::new(),
        };
        for (home, name) in names {
            let known =
                places.get(&home.uid).copied().filter(|&at| plan.folders[at].top == home.top);
            let at = known.unwrap_or_else(|| {
                *bytes += home.below.len() + home.top.as_os_str().len();
                plan.folders.push(Folder::clone(&home));
                places.insert(home.uid, plan.folders.len() - 1);
                plan.folders.len() - 1
            });
            (*count, *bytes) = (*count + 1, *bytes + name.len());
            item.names.push((at, name));
        }
        plan.items.push(item);
        if *count >= PLAN_NAMES || *bytes >= PLAN_BYTES { self.flush() } else { Ok(()) }
    }

    /// In the order of the trees, so that of two files with one name, the first tree's keeps it.
    fn flush(&mut self) -> Result<()> {
        for tree in 0..self.batches.len() {
            let Batch { plan, names, .. } = std::mem::take(&mut self.batches[tree]);
            if plan.items.is_empty() {
                continue;
            }
            self.moved += names as u64;
            for (at, error) in intake::adopt(self.call.site, &self.trees.all[tree].pv, &plan)? {
                self.moved -= plan.items[at].names.len() as u64;
                let (folder, name) = &plan.items[at].names[0];
                self.leave(
                    self.trees.path(tree, &plan.folders[*folder].below, name),
                    &error.message,
                );
            }

            self.call.progress("files", self.moved, self.total)?;
        }
        Ok(())
    }

    fn leave(&mut self, path: PathBuf, why: &str) {
        self.left += 1;
        if self.left <= NAMED {
            self.call.warn(format!("{} stays where it is: {why}", path.display()));
        }
    }
}

/// Finds or makes the directory at `path`. One that is empty takes the first tree's attributes.
fn prepare_top(
    state: &mut State,
    actor: Actor,
    path: &StorePath,
    surveyed: Stamp,
    attributes: &Attributes,
) -> Result<Uid> {
    let found = paths::find(state, actor, path)?;
    let nearest = found
        .clone()
        .map_or_else(|| paths::resolve_parent(state, actor, path).map(|it| it.0), Ok)?;
    if state.nearest(nearest.uid, |it| it.is_placed_since(surveyed))?.is_some() {
        return Err(unsurveyed(path));
    }
    let Some(top) = found else {
        return make_directory(state, &nearest, path.split()?.1, attributes);
    };
    if top.as_directory()?.entries == 0 {
        state.update(top.uid, |node| intake::describe(node, attributes))?;
    }
    Ok(top.uid)
}

/// Removes the directories that have been emptied. One that has not stays.
fn remove_emptied(trees: &Trees, walked: Vec<Level>) {
    for Level { below, trees: havers } in walked.into_iter().rev().filter(|it| !it.below.is_empty())
    {
        let start = below.iter().rposition(|&byte| byte == b'/');
        let (above, name) =
            start.map_or((&[][..], &below[..]), |at| (&below[..at], &below[at + 1..]));
        for dir in havers.into_iter().filter_map(|tree| trees.open(tree, above).ok()) {
            let _ = rustix::fs::unlinkat(dir, name, rustix::fs::AtFlags::REMOVEDIR);
        }
    }
}

pub fn adopt(_: &Pass<Initializer>, call: &Call, tops: &[PathBuf], path: &StorePath) -> Result<()> {
    let (site, actor) = (call.site, Actor::calling(call));
    if !call.is_owner() {
        fail!(Denied, "only the site's owner may adopt, since it moves any file of the host's");
    }
    let state = site.state();
    let (there, surveyed) = (paths::find(&state, actor, path)?, state.counters().stamp);
    let payer = there
        .clone()
        .map_or_else(|| paths::resolve_parent(&state, actor, path).map(|it| it.0), Ok)?;
    payer.as_directory().and_then(|_| actor.check(&state, &payer, Mode::EW)).about(path)?;
    if !state.is_mounted(payer.lv)? {
        return Err(state.not_mounted(payer.lv));
    }
    drop(state);
    let _alone = site
        .adopting
        .try_lock()
        .ok_or_else(|| error!(Busy, "another adopt is running"; "let it finish"))?;
    let trees = Trees::find(site, tops, &payer)?;
    let Survey { files, records, footprint, clashes } =
        survey(call, &trees, there.map(|it| it.uid))?;
    let state = site.state();
    quota::check_room(&state, payer.uid, records)
        .and_then(|()| allowance::check(&state, actor, payer.uid, footprint))?;
    drop(state);
    let what = format!("move {} ({records}) into {path}", count(files, "file"));
    match clashes {
        0 => call.announce(what)?,
        _ => call.confirm(format!("{what}, where each of {} goes to the first that has it and the others get .{SUFFIX} added", count(clashes, "clashing name")))?,
    }

    trees.all.iter().try_for_each(|tree| intake::recover(site, &tree.pv))?;
    let attributes = Attributes::of(&trees.all[0].dir)?;
    let top = site.change(|state| prepare_top(state, actor, path, surveyed, &attributes))?;
    let batches = trees.all.iter().map(|_| Batch::default()).collect();
    let mut adoption = Adoption {
        call,
        trees: &trees,
        surveyed,
        made: HashSet::default(),
        batches,
        linked: HashMap::default(),
        total: files,
        moved: 0,
        left: 0,
    };
    let walked = adoption.walk(top)?;
    call.change(|state| {
        trees.all.iter().for_each(|tree| state.set_chore(tree.pv.key, Task::Upgrade, 0, true));
        if state.copies_under(top) > Copies::ONE {
            state.request_mending(payer.lv, 0);
        }
        Ok(format!(
            "adopted {} into {path}; their checksums follow in the background",
            count(adoption.moved, "file")
        ))
    })?;
    remove_emptied(&trees, walked);
    for walk::Tree { pv, .. } in &trees.all {
        // The names are on the drive too before this returns. A failure has been logged.
        let _ = keeper::finish(site, pv);
        pv.upgrade_due.store(true, Relaxed);
    }
    if adoption.left > 0 {
        fail!(Busy, "{} could not be moved", count(adoption.left, "file");
            "close them, or replace them with copies of themselves, and run this again");
    }
    Ok(())
}
