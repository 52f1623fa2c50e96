//! Merging a dumped file or subtree, by name, with what is there. Nothing changes until the
//! directories are made, so the caller can first say what would.

use foldhash::HashMap;

use super::remake::{Place, Remaker, Step};
use crate::backup::folder::history::{self, Sighting};
use crate::backup::folder::library::{Holding, Library, Wanted};
use crate::backup::format::catalog::Data;
use crate::backup::reloading::load::Destination;
use crate::backup::reloading::loader::Loader;
use crate::model::acl::Mode;
use crate::model::error::{About, Cause, Error, Result, fail};
use crate::model::node::{Link, Node};
use crate::model::path::StorePath;
use crate::model::time::Time;
use crate::model::{ROOT_UID, Uid};
use crate::registry::recovery::Order;
use crate::site::call::Call;
use crate::site::state::State;
use crate::store::rows::NodeRow;

/// One of the directories that a retrieval goes through.
struct Folder {
    /// Where it belongs.
    path: StorePath,
    /// The directory that is there, if one is.
    live: Option<Uid>,
}

pub struct Merge<'a> {
    call: &'a Call<'a>,
    library: &'a Library,
    sighting: &'a Sighting<'a>,
    order: &'a Order,
    remaker: &'a Remaker<'a>,
    /// By the uid that they had.
    folders: HashMap<Uid, Folder>,
    /// The directories to make, outermost first, each with its name and the folder that it is in.
    to_make: Vec<(Uid, NodeRow, Link)>,
    /// Where a lone file goes.
    top: Option<Link>,
    pub failures: Vec<Error>,
}

impl<'a> Merge<'a> {
    pub fn new(
        call: &'a Call,
        library: &'a Library,
        sighting: &'a Sighting,
        order: &'a Order,
        remaker: &'a Remaker<'a>,
    ) -> Result<Self> {
        let (folders, to_make, top, failures) = Default::default();
        let mut merge =
            Self { call, library, sighting, order, remaker, folders, to_make, top, failures };
        merge.survey_directories().map(|()| merge)
    }

    /// Finds where each directory of the subtree belongs, and which are missing.
    fn survey_directories(&mut self) -> Result<()> {
        let (site, top, destination) =
            (self.call.site, &self.sighting.node, self.order.destination());
        let root = Folder { path: StorePath::root(), live: Some(ROOT_UID) };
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
    pub fn survey_files(&self) -> Result<(Vec<Wanted>, [u64; 4])> {
        let (mut wanted, mut counts) = (Vec::new(), [self.to_make.len() as u64, 0, 0, 0]);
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
    pub fn make_directories(&mut self) -> Vec<(Uid, Time)> {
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

    pub fn load_files(&mut self, wanted: Vec<Wanted>) -> Result<()> {
        if self.top.as_ref().is_some_and(|top| !self.folders.contains_key(&top.parent)) {
            return Ok(());
        }
        let (site, library, remaker) = (self.call.site, self.library, self.remaker);
        let holdings = library.holdings(&wanted)?;
        drop(wanted);
        let (mut refused, mut failures) = (Vec::new(), Vec::new());
        let claim =
            |state: &mut State, (node, place, path): &(Node, Place, StorePath), data: &Data| {
                let claimed = remaker.file(state, node, place, data.length).about(path);
                claimed.map_err(|error| refused.push(error)).ok().flatten()
            };
        let unwritten = Loader::run(self.call, library, claim, |loader| {
            loader.meter.total_bytes = holdings.iter().map(|holding| holding.data.length).sum();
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
                    let wanted = Wanted::new(node.uid, version);
                    let load = |holding: &Holding| {
                        loader.load((node.clone(), place.clone(), path.clone()), holding, to)
                    };
                    library.try_copies(wanted, &holdings, load)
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
        let unwritten = unwritten.into_iter().map(|((.., path), error)| error.about(path));
        self.failures.extend(failures.into_iter().chain(unwritten).chain(refused));
        Ok(())
    }
}
