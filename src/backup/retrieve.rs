//! Retrieval: a file or a subtree as a unit saw it, merged by name with what is there.
//!
//! What is missing is made again, and what has lost its bytes is healed. A sound file is replaced
//! only with consent, and keeps its present owner and modes. Nothing is ever removed.

use foldhash::HashMap;

use super::catalog::Data;
use super::history::{self, Sighting};
use super::library::{Library, Wanted, holding_of};
use super::load::{Destination, Loader};
use super::remake::{Place, Remaker, Step};
use crate::hierarchy::access::Actor;
use crate::hierarchy::paths;
use crate::model::Uid;
use crate::model::acl::Mode;
use crate::model::error::{About, Cause, Error, Result, error, fail};
use crate::model::node::{Link, Node};
use crate::model::path::StorePath;
use crate::model::text::count;
use crate::registry::recovery::{Order, UserRequest};
use crate::site::call::Call;
use crate::site::gates::{Backup, MdcPriv, Pass};
use crate::site::state::State;
use crate::store::rows::NodeRow;

pub fn retrieve(_: &Pass<Backup>, call: &Call, order: &Order) -> Result<()> {
    let lvs = call.site.state().lvs()?;
    for lv in lvs.iter().filter(|lv| lv.acs_path.starts_with(order.destination())) {
        if crate::volumes::access::acs(&call.site.state(), lv).is_ok_and(|acs| acs.is_some()) {
            continue;
        }
        let hint =
            format!("this could make the ACS of LV {}, so an administrator must run it", lv.name);
        call.admit::<MdcPriv>().map_err(|error| error.hint(hint))?;
    }
    let done = run(call, &Library::own(call)?, order, None)?;
    call.note(done);
    Ok(())
}

/// Serves a request with no more rights than its user had.
pub fn for_user(call: &Call, library: &Library, request: &UserRequest) -> Result<String> {
    run(call, library, &request.order, Some(request))
}

/// Picks the unit. Unless the order names one, it is the last that has the path with its bytes.
fn choose<'a>(call: &Call, library: &'a Library, order: &Order) -> Result<Sighting<'a>> {
    let last = library.at(order.moment)?;
    let live = paths::find(&call.site.state(), Actor::system(&call.site.owner), &order.path)?;
    let is_exact = order.moment.is_given();
    // What `-previous` must come before: a file's version, or else a unit's number.
    let mut before = live.and_then(|live| Some(live.segment()?.version)).filter(|_| !is_exact);
    let sighting = history::find(library, last, &order.path, |sighting| {
        let version = sighting.node.segment().map(|segment| segment.version);
        let age = version.unwrap_or(sighting.unit.summary.stamp);
        if order.previous && age >= *before.get_or_insert(age) {
            return Ok(false);
        }
        let wanted = version.map(|version| Wanted::new(sighting.node.uid, version));
        Ok(is_exact || library.holdings(wanted.as_slice())?.len() == wanted.iter().len())
    })?;
    let what = if order.previous { "an earlier version of it" } else { "it" };
    match sighting {
        Some(sighting)
            if is_exact && !order.previous && sighting.unit.number() != last.number() =>
        {
            fail!(NotFound, "{}: it was not there at {last}", order.path; "{}", sighting.unit.offer())
        }
        Some(sighting) => Ok(sighting),
        None => {
            fail!(NotFound, "{}: no unit has {what}", order.path; "give the path that it had when it was dumped")
        }
    }
}

/// One of the directories that a retrieval goes through.
struct Folder {
    /// Where it belongs.
    path: StorePath,
    /// The directory that is there, if one is.
    live: Option<Uid>,
}

struct Retrieval<'a> {
    call: &'a Call<'a>,
    library: &'a Library,
    sighting: &'a Sighting<'a>,
    order: &'a Order,
    remaker: Remaker<'a>,
    /// By the uid that they had.
    folders: HashMap<Uid, Folder>,
    /// The directories to make, outermost first, each with its name and the folder that it is in.
    to_make: Vec<(Uid, NodeRow, Link)>,
    /// Where a lone file goes.
    top: Option<Link>,
    failures: Vec<Error>,
}

fn run(
    call: &Call,
    library: &Library,
    order: &Order,
    user: Option<&UserRequest>,
) -> Result<String> {
    let sighting = &choose(call, library, order)?;
    let (path, unit) = (&order.path, sighting.unit);
    if sighting.node.is_directory() && !order.subtree {
        fail!(Usage, "{path} was a directory"; "add -subtree");
    }
    let replaces = user.map_or(!order.subtree || order.goes_back(), |user| user.may_replace);
    let newest = user.map_or(call.site.state().counters.stamp, |user| user.id);
    let remaker = Remaker {
        owner: &call.site.owner,
        user,
        in_place: order.new_path.is_none(),
        replace_up_to: if replaces { newest } else { 0 },
        made: Default::default(),
    };
    let may_see = |node, mode| remaker.check_dumped(&call.site.state(), node, mode).about(path);
    sighting.above.iter().try_for_each(|dir| may_see(dir, Mode::E))?;
    may_see(&sighting.node, Mode::R)?;
    let (folders, to_make, top, failures) = Default::default();
    let mut retrieval =
        Retrieval { call, library, sighting, order, remaker, folders, to_make, top, failures };
    retrieval.survey_directories()?;
    let (wanted, [new, healed, replaced, kept]) = retrieval.survey_files()?;
    let source = format!("{path} from {unit} ({})", unit.heading().time);
    let new = new + retrieval.to_make.len() as u64;
    let counts =
        format!("{new} new, {healed} healed, {replaced} replaced, {kept} left as they are");
    match (user, replaced) {
        (Some(_), _) => {}
        (None, 0) => call.announce(format!("retrieve {source}: {counts}"))?,
        (None, _) => {
            call.confirm(format!("replace {} by retrieving {source}", count(replaced, "file")))?
        }
    }
    let made = retrieval.make_directories();
    retrieval.load_files(wanted)?;
    let Retrieval { mut failures, .. } = retrieval;
    let done = call.site.change(|state| {
        for (uid, mtime) in made {
            // A user may have deleted it already.
            let _ = state.update(uid, |node| {
                node.mtime = mtime;
                Ok(())
            });
        }
        let but = if failures.is_empty() {
            String::new()
        } else {
            format!(", but {} failed", failures.len())
        };
        let done = format!("retrieved {source}: {counts}{but}");
        call.log(state, done.clone());
        Ok(done)
    })?;
    if failures.len() > 1 {
        failures.iter().for_each(|failure| {
            call.warn(format!(
                "{failure}{}",
                failure.hint.as_ref().map_or(String::new(), |hint| format!("; {hint}"))
            ))
        });
        return Err(Error::new(failures[0].cause, done));
    }
    failures.pop().map_or(Ok(done), Err)
}

impl Retrieval<'_> {
    /// Finds where each directory of the subtree belongs, and which are missing.
    fn survey_directories(&mut self) -> Result<()> {
        let (site, top, destination) =
            (self.call.site, &self.sighting.node, self.order.destination());
        let root = Folder { path: StorePath::root(), live: Some(crate::model::ROOT_UID) };
        let names: Vec<&[u8]> = destination.names().collect();
        let mut parent = if names.is_empty() { top.uid } else { Uid::MAX };
        self.folders.insert(parent, root);
        for (depth, name) in names.iter().enumerate() {
            let link = Link { parent, slot: 0, name: name.to_vec() };
            let model = self.sighting.above.get(depth + 1).filter(|_| self.remaker.in_place);
            if depth + 1 < names.len() {
                // Those on the way get keys of their own, so that their other entries stay out.
                parent -= 1;
                self.enter(parent, model, link).about(destination)?;
            } else if top.is_directory() {
                self.enter(top.uid, Some(top), link).about(destination)?;
            } else {
                self.top = Some(link);
            }
        }
        if !top.is_directory() {
            return destination.split().map(drop);
        }
        let mut children: HashMap<Uid, Vec<NodeRow>> = HashMap::default();
        let gaps = history::each_node(self.library, self.sighting.unit, |row, node| {
            if node.is_directory() && !node.links.is_empty() {
                children.entry(node.parent).or_default().push(row);
            }
            site.check_running()
        })?;
        gaps.into_iter()
            .for_each(|gap| self.call.warn(format!("{gap}, so the subtree may be incomplete")));
        let mut pending = vec![top.uid];
        while let Some(dir) = pending.pop() {
            for node in children.remove(&dir).into_iter().flatten().filter_map(|row| row.sound()) {
                let path = self.folders[&dir].path.join(&node.links[0].name);
                match self.enter(node.uid, Some(&node), node.links[0].clone()).about(path) {
                    Ok(()) => pending.push(node.uid),
                    Err(error) => self.failures.push(error),
                }
            }
        }
        Ok(())
    }

    /// Adds a folder. If there is no such directory, one will be made after `model`.
    fn enter(&mut self, key: Uid, model: Option<&Node>, link: Link) -> Result<()> {
        let (state, parent) = (self.call.site.state(), &self.folders[&link.parent]);
        let path = parent.path.join(&link.name);
        if let Some(model) = model.filter(|model| model.uid == key) {
            self.remaker.check_dumped(&state, model, Mode::RE)?;
        }
        let live = parent
            .live
            .map(|dir| self.remaker.look(&state, dir, &link.name))
            .transpose()?
            .flatten();
        match (&live, model) {
            (Some(live), _) => drop(live.as_directory()?),
            (None, Some(model)) => self.to_make.push((key, NodeRow::new(model, 0), link)),
            (None, None) => fail!(NotFound, "there is no directory {path}"; "make it first"),
        }
        self.folders.insert(key, Folder { path, live: live.map(|live| live.uid) });
        Ok(())
    }

    /// Visits each entry that is not a directory, with its names inside the retrieval.
    fn each_file(
        &self,
        mut visit: impl FnMut(Node, Vec<(&Folder, Vec<u8>)>) -> Result<()>,
    ) -> Result<()> {
        if let Some(Link { parent, name, .. }) = &self.top {
            return visit(self.sighting.node.clone(), vec![(&self.folders[parent], name.clone())]);
        }
        let visited = history::each_node(self.library, self.sighting.unit, |_, node| {
            let inside = |link: &Link| Some((self.folders.get(&link.parent)?, link.name.clone()));
            let names: Vec<_> = node.links.iter().filter_map(inside).collect();
            self.call.site.check_running()?;
            if node.is_directory() || names.is_empty() { Ok(()) } else { visit(node, names) }
        });
        visited.map(drop)
    }

    /// The bytes that are needed, and how many entries are new, healed, replaced and kept.
    fn survey_files(&self) -> Result<(Vec<Wanted>, [u64; 4])> {
        let (mut wanted, mut counts) = (Vec::new(), [0; 4]);
        self.each_file(|node, names| {
            let (folder, name) = &names[0];
            // What is refused here is refused again, and reported, when its turn comes.
            let Ok(step) = self.remaker.step(&self.call.site.state(), &node, folder.live, name)
            else {
                return Ok(());
            };
            counts[step.rank()] += 1;
            let version =
                node.segment().map(|segment| segment.version).filter(|_| step != Step::Keep);
            wanted.extend(version.map(|version| Wanted::new(node.uid, version)));
            Ok(())
        })?;
        wanted.sort_unstable();
        Ok((wanted, counts))
    }

    /// Returns each one made, with the time that it should have in the end.
    fn make_directories(&mut self) -> Vec<(Uid, crate::model::time::Time)> {
        let mut made = Vec::new();
        for (key, row, link) in std::mem::take(&mut self.to_make) {
            let (Some(node), parent) =
                (row.sound(), self.folders.get(&link.parent).and_then(|f| f.live))
            else {
                continue;
            };
            let Some(mut folder) = self.folders.remove(&key) else { continue };
            match parent.map(|parent| self.remaker.directory(self.call, &node, parent, &link.name))
            {
                Some(Ok(uid)) => {
                    folder.live = Some(uid);
                    self.folders.insert(key, folder);
                    made.push((uid, node.mtime));
                }
                Some(failure) => self.failures.extend(failure.about(folder.path).err()),
                None => {}
            }
        }
        made
    }

    fn load_files(&mut self, wanted: Vec<Wanted>) -> Result<()> {
        if self.top.as_ref().is_some_and(|top| !self.folders.contains_key(&top.parent)) {
            return Ok(());
        }
        let (site, library, remaker) = (self.call.site, self.library, &self.remaker);
        let holdings = library.holdings(&wanted)?;
        drop(wanted);
        let (mut refused, mut failures) = (Vec::new(), Vec::new());
        let claim =
            |state: &mut State, (node, place, path): &(Node, Place, StorePath), data: &Data| {
                let claimed = remaker.file(state, node, place, data.length).about(path);
                claimed.map_err(|error| refused.push(error)).ok().flatten()
            };
        Loader::run(self.call, library, claim, |loader| {
            loader.total_bytes = holdings.iter().map(|holding| holding.data.length).sum();
            self.each_file(|node, names| {
                let path = names[0].0.path.join(&names[0].1);
                let place: Place = names
                    .into_iter()
                    .filter_map(|(folder, name)| Some((folder.live?, name)))
                    .collect();
                let mut attempt = || -> Result<()> {
                    let Some(version) = node.segment().map(|segment| segment.version) else {
                        return site.stage(|state| remaker.file(state, &node, &place, 0)).map(drop);
                    };
                    if remaker.step(&site.state(), &node, Some(place[0].0), &place[0].1)?
                        == Step::Keep
                    {
                        return Ok(());
                    }
                    let to = Destination { lv: site.state().node(place[0].0)?.lv, home: None };
                    let mut wanted = Wanted::new(node.uid, version);
                    let mut failure = error!(Corrupt, "no unit has this version of it");
                    let mut next = holding_of(&holdings, node.uid).copied();
                    while let Some(holding) = next {
                        let unit = &library.units[holding.unit];
                        match loader.load((node.clone(), place.clone(), path.clone()), &holding, to)
                        {
                            Err(error) if error.cause == Cause::Corrupt => {
                                failure = error!(Corrupt, "its copy in {unit} is bad: {error}");
                            }
                            other => return other,
                        }
                        wanted.below = unit.number();
                        next = library.holdings(&[wanted])?.pop();
                    }
                    let older = library.older_version(&[Wanted::new(node.uid, version)])?.pop();
                    Err(Error {
                        hint: older.map(|older| library.units[older.unit].offer()),
                        ..failure
                    })
                };
                match attempt().about(&path) {
                    Err(error) if error.cause == Cause::Cancelled => Err(error),
                    other => {
                        failures.extend(other.err());
                        Ok(())
                    }
                }
            })
        })?;
        self.failures.extend(failures.into_iter().chain(refused));
        Ok(())
    }
}
