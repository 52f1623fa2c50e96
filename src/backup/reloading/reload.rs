//! Phase 2: giving segments that have lost their bytes the version that their branch names.
//!
//! What is missing is read off the hierarchy each time, so a reload that was killed resumes, and
//! a segment that a user has overwritten or deleted is no longer missing.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::load::{self, Destination, Filled};
use super::loader::Loader;
use crate::backup::folder::library::{Holding, Library, Wanted, holding_of};
use crate::backup::format::catalog::Data;
use crate::backup::reports::{MissingRow, ResultRow};
use crate::backup::system;
use crate::files::connect::confirm_present;
use crate::files::handle::Handle;
use crate::hierarchy::loss;
use crate::hierarchy::loss::is_absent;
use crate::hierarchy::paths::path_of;
use crate::model::error::{About, Cause, Result, fail};
use crate::model::node::Node;
use crate::model::text::count;
use crate::model::{Key, Uid};
use crate::registry::volumes::Pv;
use crate::site::call::Call;
use crate::site::config::Config;
use crate::site::gates::{Backup, Pass};
use crate::site::state::State;
use crate::site::{OnDemand, Site};
use crate::store::rows::{NodeRow, Stamped};

#[derive(Default)]
pub struct Job {
    /// Only this PV's segments. If it is offline they count as lost, and go to the other PVs.
    pub pv: Option<Key>,
    /// Bytes a second.
    pub rate: Option<u64>,
}

#[derive(Default)]
pub struct Outcome {
    pub loaded: u64,
    pub failed: u64,
    /// How many wait for each volume that has no PV in service.
    pub unmounted: BTreeMap<Key, u64>,
}

impl Job {
    pub fn lacks(&self, state: &State, node: &Node) -> bool {
        let Some(segment) = node.segment().filter(|_| node.past.is_none()) else { return false };
        let is_offline = || {
            segment.current().all(|it| {
                state.find_online(it.pv).is_none() || segment.has_file() && state.is_void(it)
            })
        };
        self.pv.is_none_or(|only| segment.on(only).is_some())
            && (loss::is_lost(state, node) || self.pv.is_some() && is_offline())
    }

    /// The node, if it still lacks this version.
    fn waiting(&self, state: &State, uid: Uid, version: u64) -> Option<Arc<Node>> {
        let node = state.node(uid).ok()?;
        (node.segment()?.version == version && self.lacks(state, &node)).then_some(node)
    }

    /// Those who have a damaged file open share its old bytes, so it must wait for them.
    fn claim(&self, state: &mut State, data: &Data) -> Option<Uid> {
        let node = self.waiting(state, data.uid, data.version)?;
        if !is_absent(state, &node) && state.files().is_open(node.uid) {
            return None;
        }

        Some(node.uid)
    }

    /// Which of these segments are missing, in order.
    pub fn among(&self, site: &Site, uids: &BTreeSet<Uid>) -> Vec<Wanted> {
        let wanted = |&uid: &Uid| {
            let state = site.state();
            let node = state.node(uid).ok().filter(|node| self.lacks(&state, node))?;
            Some(Wanted::new(uid, node.segment()?.version))
        };
        uids.iter().filter_map(wanted).collect()
    }

    /// Every segment that is missing, in order.
    fn missing(&self, site: &Site) -> Result<Vec<Wanted>> {
        site.commit()?;
        let mut wanted = Vec::new();
        NodeRow::each(&site.snapshot()?, "WHERE pv != 0 ORDER BY uid", [], |row| {
            let node =
                row.sound().filter(|node| !node.is_unlinked() && self.lacks(&site.state(), node));
            wanted
                .extend(node.and_then(|node| Some(Wanted::new(node.uid, node.segment()?.version))));
            site.check_running()
        })?;
        Ok(wanted)
    }

    /// Loads `wanted`. Where a unit's copy is bad, the earlier units are tried. Each segment that
    /// stays missing is reported.
    pub fn load(&self, call: &Call, library: &Library, wanted: Vec<Wanted>) -> Result<Outcome> {
        let holdings = library.holdings(&wanted)?;
        self.load_from(call, library, wanted, &holdings, &BTreeSet::new())
    }

    fn load_from(
        &self,
        call: &Call,
        library: &Library,
        wanted: Vec<Wanted>,
        holdings: &[Holding],
        first: &BTreeSet<Uid>,
    ) -> Result<Outcome> {
        let (site, mut outcome) = (call.site, Outcome::default());
        let mut failures: Vec<(Wanted, String)> = Vec::new();
        let mut retries: BTreeMap<Wanted, String> = BTreeMap::new();
        let not_held =
            wanted.into_iter().filter(|wanted| holding_of(holdings, wanted.uid).is_none());
        failures.extend(not_held.map(|wanted| (wanted, "no unit has this version of it".into())));
        let (mut loaded, mut unclaimed) = (0, Vec::new());
        let claim = |state: &mut State, _: &Wanted, data: &Data| {
            let claimed = self.claim(state, data);
            loaded += u64::from(claimed.is_some());
            unclaimed.extend(claimed.is_none().then(|| Wanted::new(data.uid, data.version)));
            claimed
        };
        let unwritten = Loader::run(call, library, claim, |loader| {
            (loader.meter.total_bytes, loader.meter.rate) =
                (holdings.iter().map(|h| h.data.length).fold(0, u64::saturating_add), self.rate);
            let mut earlier;
            let mut round: Vec<&Holding> = holdings.iter().collect();
            while !round.is_empty() {
                round.sort_unstable_by_key(|h| (!first.contains(&h.data.uid), h.unit, h.data.at));
                for holding in round {
                    let (Data { uid, version, .. }, unit) =
                        (holding.data, &library.units[holding.unit]);
                    let Some(node) = self.waiting(&site.state(), uid, version) else { continue };
                    if site.state().online_of(node.lv).next().is_none() {
                        *outcome.unmounted.entry(node.lv).or_default() += 1;
                        continue;
                    }
                    let wanted = Wanted { uid, version, below: unit.number() };
                    match loader.load(wanted, holding, destination(&node)) {
                        Err(error) if error.cause == Cause::Cancelled => return Err(error),
                        Err(error) if error.cause == Cause::Corrupt => {
                            retries.insert(wanted, format!("its copy in {unit} is bad: {error}"));
                        }
                        Err(error) => failures.push((wanted, error.message)),
                        Ok(()) => {}
                    }
                }
                earlier = library.holdings(&retries.keys().copied().collect::<Vec<_>>())?;
                let tried = std::mem::take(&mut retries).into_iter();
                failures
                    .extend(tried.filter(|(wanted, _)| holding_of(&earlier, wanted.uid).is_none()));
                round = earlier.iter().collect();
            }
            Ok(())
        })?;
        failures.extend(unwritten.into_iter().map(|(wanted, error)| (wanted, error.message)));
        failures.extend(unclaimed.into_iter().map(|wanted| (wanted, "it is open".into())));
        outcome.loaded = loaded;
        self.report(call, library, failures, &mut outcome).map(|()| outcome)
    }

    fn report(
        &self,
        call: &Call,
        library: &Library,
        mut failures: Vec<(Wanted, String)>,
        outcome: &mut Outcome,
    ) -> Result<()> {
        failures.sort_unstable();
        let wanted: Vec<_> = failures.iter().map(|(w, _)| Wanted::new(w.uid, w.version)).collect();
        let older = library.older_version(&wanted)?;
        for (Wanted { uid, version, .. }, finding) in failures {
            let Some(node) = self.waiting(&call.site.state(), uid, version) else { continue };
            let is_empty =
                node.length() == 0 && !node.flags.damaged && is_absent(&call.site.state(), &node);
            if is_empty
                && Handle::pin(call.site, uid).and_then(|handle| handle.renew_if_empty()).is_ok()
            {
                outcome.loaded += 1;
                continue;
            }
            let action = holding_of(&older, uid).map_or("left missing".into(), |older| {
                format!("left missing; {}", library.units[older.unit].offer())
            });
            let path = path_of(&call.site.state(), uid).to_string();
            outcome.failed += 1;
            call.row(&ResultRow::TABLE, ResultRow { path, finding, action })?;
        }
        Ok(())
    }
}

fn destination(node: &Node) -> Destination {
    Destination { lv: node.lv, home: node.segment().map(|segment| segment.address.pv) }
}

impl Outcome {
    /// Fails if anything is still missing.
    pub fn verdict(&self, call: &Call) -> Result<()> {
        for (&lv, &waiting) in &self.unmounted {
            let error = call.site.state().not_mounted(lv);
            call.warn(format!("{error}, so {} cannot be loaded", count(waiting, "segment")));
        }
        if self.failed > 0 {
            fail!(DamageFound, "{} could not be loaded", count(self.failed, "segment");
                "try another folder, retrieve an older version, or delete what is listed");
        }
        if !self.unmounted.is_empty() {
            fail!(Offline, "some volumes are not mounted";
                "give lost PVs a drive with `ringvol init_vol`, run `ringvol add_lv -all`, and run this again");
        }
        Ok(())
    }
}

/// What lets an open go ahead of the rest.
struct Shelf {
    library: Library,
    holdings: Vec<Holding>,
}

impl OnDemand for Shelf {
    fn load(&self, site: &Site, uid: Uid) -> Result<()> {
        let node = site.state().node(uid)?;
        let wanted = Wanted::new(uid, node.as_segment()?.version);
        let loaded = self.library.try_copies(wanted, &self.holdings, |&Holding { unit, data }| {
            let mut from = self.library.units[unit].reader()?;
            let scratch =
                load::fill(site, &mut from, &data, destination(&node), |_| site.check_running())?;
            let batch = vec![Filled { target: (), data, scratch }];
            load::land(site, batch, false, &mut |state, (), data| Job::default().claim(state, data))
        });
        loaded.about("it is not loaded")
    }
}

fn prepare(call: &Call, pv: Option<&Pv>, rate: Option<u64>) -> Job {
    let online = pv.and_then(|pv| call.site.state().find_online(pv.key));
    online.inspect(|online| _ = confirm_present(call.site, online));
    Job { pv: pv.map(|pv| pv.key), rate }
}

/// Names the segments that a reload would load.
pub fn list(_: &Pass<Backup>, call: &Call, pv: Option<&Pv>) -> Result<()> {
    for wanted in prepare(call, pv, None).missing(call.site)? {
        let path = path_of(&call.site.state(), wanted.uid).to_string();
        call.row(&MissingRow::LINES, MissingRow { path })?;
    }
    Ok(())
}

pub fn reload(_: &Pass<Backup>, call: &Call, pv: Option<&Pv>, rate: Option<u64>) -> Result<()> {
    let (site, library) = (call.site, Library::own(call)?);
    library.at(Default::default())?;
    let job = prepare(call, pv, rate);
    if let Some(pv) = pv.filter(|pv| site.state().online_of(pv.lv).next().is_none()) {
        return Err(site.state().not_mounted(pv.lv));
    }
    let first = system::segments(site, &Config::read(&site.dir)?)?;
    // Opens of missing segments wait here until it is known where each is.
    let mut on_demand = site.on_demand.write();
    if on_demand.is_some() {
        fail!(Busy, "another reload is running"; "let it finish");
    }
    let wanted = job.missing(site)?;
    let shelf = Arc::new(Shelf { holdings: library.holdings(&wanted)?, library });
    *on_demand = Some(shelf.clone());
    drop(on_demand);
    let outcome = job.load_from(call, &shelf.library, wanted, &shelf.holdings, &first);
    *site.on_demand.write() = None;
    let outcome = outcome?;
    call.change(|_| Ok(format!("reloaded {}", count(outcome.loaded, "segment"))))?;
    outcome.verdict(call)
}
