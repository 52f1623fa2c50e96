//! Adding up a subtree that has no quota of its own, while users go on changing it.
//!
//! The tree is walked a slice at a time. What changes meanwhile is read again, so only the last
//! few changes are left for the moment at which the sum must be exact.

use foldhash::{HashMap, HashSet};
use parking_lot::MutexGuard;

use crate::model::Uid;
use crate::model::error::Result;
use crate::model::node::Node;
use crate::model::size::Records;
use crate::site::Site;
use crate::site::state::State;
use crate::store::feed::Subscription;
use crate::store::tables::Task;

const SLICE: usize = 256;
/// How often to catch up in slices, so that a busy tree cannot keep a survey from ending.
const ROUNDS: usize = 3;

/// What lies under a directory and outside any other quota.
#[derive(Default)]
pub struct Tally {
    pub records: Records,
    pub footprint: u64,
    /// What the next quotas down have taken.
    pub taken: Records,
    /// A file that also has a name elsewhere.
    pub straddler: Option<Uid>,
}

/// What one node adds to the directory that it is charged to.
#[derive(Clone, Copy)]
struct Share {
    parent: Uid,
    records: Records,
    footprint: u64,
    taken: Records,
    /// It is a directory with no quota, so its entries count too.
    is_open: bool,
}

pub struct Survey {
    top: Uid,
    /// The directories that have been walked, or will be.
    met: HashSet<Uid>,
    /// Directories to walk, each with the slot to go on from.
    unwalked: Vec<(Uid, u64)>,
    unread: Vec<Uid>,
    changed: Subscription,
    shares: HashMap<Uid, Share>,
    /// For each file with several names, the directories that they are in.
    linked: HashMap<Uid, Vec<Uid>>,
}

impl Survey {
    fn begin(state: &mut State, top: Uid) -> Self {
        let changed = state.subscribe();
        let (met, unwalked) = ([top].into_iter().collect(), vec![(top, 0)]);
        let (unread, shares, linked) = Default::default();
        Self { top, met, unwalked, unread, changed, shares, linked }
    }

    /// Does the bulk of the work for [`tally`], and lets others have the state between slices.
    pub fn take(site: &Site, top: Uid) -> Result<Self> {
        let mut state = site.state();
        let mut survey = Self::begin(&mut state, top);
        for _ in 0..ROUNDS {
            while survey.step(&state)? {
                MutexGuard::bump(&mut state);
                site.check_running()?;
            }
            survey.look_again(&state)?;
        }
        Ok(survey)
    }

    /// Queues what has changed, and what no walk finds because it has no name.
    fn look_again(&mut self, state: &State) -> Result<()> {
        self.unread.extend(self.changed.take().nodes);
        self.unread.extend(state.chores(0, Task::Unlinked)?);
        Ok(())
    }

    /// Does one slice. Tells whether there was one to do.
    fn step(&mut self, state: &State) -> Result<bool> {
        if let Some((dir, after)) = self.unwalked.pop() {
            let page = state.branches(dir, after, SLICE)?;
            self.unwalked.extend(page.get(SLICE - 1).map(|last| (dir, last.link.slot)));
            for branch in &page {
                self.note(&*state.follow(branch)?);
            }
            return Ok(true);
        }
        let slice = self.unread.split_off(self.unread.len().saturating_sub(SLICE));
        for uid in &slice {
            self.shares.remove(uid);
            self.linked.remove(uid);
            state.find_node(*uid)?.inspect(|node| self.note(node));
        }
        Ok(!slice.is_empty())
    }

    fn note(&mut self, node: &Node) {
        let homes = || node.links.iter().map(|link| link.parent);
        if node.uid == self.top || !homes().chain([node.parent]).any(|dir| self.met.contains(&dir))
        {
            return;
        }
        let is_open = node.is_directory() && node.quota().is_none();
        let taken = node.quota().map_or(Records::ZERO, |quota| quota.taken);
        let footprint = if node.quota().is_some() { 0 } else { node.footprint() };
        let share =
            Share { parent: node.parent, records: node.records(), footprint, taken, is_open };
        self.shares.insert(node.uid, share);
        if node.links.len() > 1 {
            self.linked.insert(node.uid, homes().collect());
        }
        if is_open && self.met.insert(node.uid) {
            self.unwalked.push((node.uid, 0));
        }
    }

    fn finish(mut self, state: &State) -> Result<Tally> {
        // A directory that is met only now may hold nameless files.
        let mut met = 0;
        while std::mem::replace(&mut met, self.met.len()) < met {
            self.look_again(state)?;
            while self.step(state)? {}
        }
        let mut children: HashMap<Uid, Vec<Uid>> = HashMap::default();
        for (&uid, share) in self.shares.iter().filter(|(_, share)| share.is_open) {
            children.entry(share.parent).or_default().push(uid);
        }
        let (mut inside, mut pending) = (HashSet::default(), vec![self.top]);
        while let Some(dir) = pending.pop() {
            inside.insert(dir);
            pending.extend(children.remove(&dir).into_iter().flatten());
        }
        let mut tally = Tally::default();
        for share in self.shares.values().filter(|share| inside.contains(&share.parent)) {
            tally.records += share.records;
            tally.footprint += share.footprint;
            tally.taken += share.taken;
        }
        let straddles = |homes: &[Uid]| {
            (1..homes.len()).contains(&homes.iter().filter(|dir| inside.contains(dir)).count())
        };
        tally.straddler =
            self.linked.iter().find(|(_, homes)| straddles(homes)).map(|(uid, _)| *uid);
        Ok(tally)
    }
}

/// The exact sum under `top`. Without a survey of it, the whole walk holds the state.
pub fn tally(state: &mut State, top: Uid, survey: Option<Survey>) -> Result<Tally> {
    let survey = survey.filter(|survey| survey.top == top);
    survey.unwrap_or_else(|| Survey::begin(state, top)).finish(state)
}
