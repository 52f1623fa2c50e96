//! What the site does by itself: group commits, and tending the PVs.
//!
//! Each host file system has threads of its own, so a slow disk holds up no other, and a thousand
//! PVs on one disk do not crowd out its users.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use crate::files::{purge, recovery};
use crate::health::notify;
use crate::mdc::clock;
use crate::mdc::snapshots::policy;
use crate::model::Key;
use crate::model::error::Result;
use crate::model::time::Time;
use crate::site::Site;
use crate::site::call::Call;
use crate::site::online::Online;
use crate::site::pace::Pace;
use crate::store::tables::Task;
use crate::volumes::{balance, keeper, mending};

const TICK: Duration = Duration::from_millis(500);
/// A job begins no further PV after this long. The rest of the tick is left to the users, and to
/// SQLite, which cannot start its log afresh while a snapshot is open.
const SLICE: Duration = Duration::from_millis(200);
const SALVAGE_INTERVAL: Duration = Duration::from_secs(600);
/// Copies that could not be made are tried again this often, in case there is room by then.
const TICKS_PER_RETRY: u64 = 240;
const TICKS_PER_REVIEW: u64 = 4;
const MAX_THREADS: usize = 32;
const KEEPERS_PER_HOST: u8 = 2;
const DELETIONS_PER_COMPACTION: u64 = 200_000;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Job {
    Tend { host: u64, keeper: u8 },
    Upgrade { host: u64 },
    Mend { lv: Key },
    Purge,
    Policies,
    Notify,
    Roots,
    Compact,
    Salvage,
}

/// Runs until the site is stopping. Unpark the thread to have it notice at once.
pub fn start(site: Arc<Site>) -> JoinHandle<()> {
    thread::spawn(move || {
        let mut jobs: HashMap<Job, JoinHandle<()>> = HashMap::new();
        let (mut failing, mut next_salvage, mut mending) = (false, Instant::now(), BTreeSet::new());
        let (mut last_hour, mut last_stamp) = (None, 0);
        for tick in 1.. {
            thread::park_timeout(TICK);
            if site.stopping.load(Relaxed) {
                break;
            }
            let stamp = site.state().counters().stamp;
            clock::keep(&site.dir, std::mem::replace(&mut last_stamp, stamp) != stamp);
            let committed = site.commit();
            if let (Err(error), false) = (&committed, failing) {
                tracing::error!("changes cannot be committed, and wait in memory: {error}");
            }
            failing = committed.is_err();
            jobs.retain(|_, thread| !thread.is_finished());
            trace(balance::review_absences(&site));
            if tick % TICKS_PER_RETRY == 0 {
                mending.extend(site.state().all_online().iter().map(|pv| pv.lv));
            }
            let mut lvs = Vec::new();
            if site.serving.load(Relaxed) {
                mending.extend(site.state().take_mending_due());
                lvs.extend(
                    mending
                        .extract_if(.., |&lv| {
                            jobs.len() < MAX_THREADS / 2 && !jobs.contains_key(&Job::Mend { lv })
                        })
                        .take(4),
                );
            }
            lvs.retain(|&lv| site.state().has_any_chore(lv, Task::Mend));
            let mut asked: Vec<Job> = lvs.into_iter().map(|lv| Job::Mend { lv }).collect();
            if site.serving.load(Relaxed) && jobs.len() < MAX_THREADS / 2 {
                if !jobs.contains_key(&Job::Purge) && site.state().take_purge_due() {
                    asked.push(Job::Purge);
                }
                asked.extend((tick % TICKS_PER_REVIEW == 0).then_some(Job::Notify));
                let hour = Some(policy::period(Time::now(), policy::HOUR));
                if !jobs.contains_key(&Job::Policies)
                    && std::mem::replace(&mut last_hour, hour) != hour
                {
                    asked.push(Job::Policies);
                }
            }
            for (job, pvs) in asked.into_iter().map(|job| (job, Vec::new())).chain(due(&site)) {
                if jobs.contains_key(&job) || jobs.len() >= MAX_THREADS {
                    continue;
                }
                if job == Job::Salvage {
                    if Instant::now() < next_salvage {
                        continue;
                    }
                    next_salvage = Instant::now() + SALVAGE_INTERVAL;
                }
                let site = site.clone();
                jobs.insert(job, thread::spawn(move || run(&site, job, pvs, tick)));
            }
        }
        jobs.into_values().for_each(|thread| drop(thread.join()));
    })
}

/// The jobs, each with its PVs. Whatever has waited longest comes first.
fn due(site: &Site) -> Vec<(Job, Vec<Arc<Online>>)> {
    let (mut online, counters) = {
        let state = site.state();
        (state.all_online(), state.counters().clone())
    };
    online.sort_by_cached_key(|pv| pv.turn.load(Relaxed));
    let mut jobs: HashMap<Job, Vec<Arc<Online>>> = HashMap::new();
    for pv in online {
        let host = pv.space.pool;
        if pv.due.load(Relaxed) {
            for keeper in 0..KEEPERS_PER_HOST {
                jobs.entry(Job::Tend { host, keeper }).or_default().push(pv.clone());
            }
        } else if pv.upgrade_due.load(Relaxed) && site.serving.load(Relaxed) {
            jobs.entry(Job::Upgrade { host }).or_default().push(pv);
        }
    }
    if site.serving.load(Relaxed) && site.has_second_root() {
        jobs.insert(Job::Roots, Vec::new());
    }
    if counters.deletions > DELETIONS_PER_COMPACTION {
        jobs.insert(Job::Compact, Vec::new());
    }
    if (counters.salvage_due || counters.recount_due) && site.serving.load(Relaxed) {
        jobs.insert(Job::Salvage, Vec::new());
    }
    let mut jobs = Vec::from_iter(jobs);
    jobs.sort_by_cached_key(|(_, pvs)| pvs.first().map(|pv| pv.turn.load(Relaxed)));
    jobs
}

fn run(site: &Arc<Site>, job: Job, pvs: Vec<Arc<Online>>, tick: u64) {
    let start = Instant::now();
    let taken = pvs
        .into_iter()
        .take_while(|_| start.elapsed() < SLICE && !site.stopping.load(Relaxed))
        .filter(|pv| !pv.keeper.is_locked() && pv.turn.fetch_max(tick, Relaxed) < tick);
    match job {
        // A command may have tended it meanwhile.
        Job::Tend { .. } => taken
            .filter(|pv| pv.due.load(Relaxed))
            .for_each(|pv| trace(keeper::tend(site, &pv, false))),
        Job::Upgrade { .. } => taken.for_each(|pv| trace(recovery::upgrade(site, &pv))),
        Job::Mend { lv } => trace(mend(site, lv)),
        Job::Purge => {
            if let Err(error) = purge::purge(site) {
                tracing::debug!("what deleted snapshots held cannot all be freed yet: {error}");
                rest(site);
                site.state().request_purge();
            }
        }
        Job::Notify => {
            if let Some(error) = notify::review(site).err().filter(|_| !site.stopping.load(Relaxed))
            {
                tracing::warn!("problems cannot be told of: {error}");
                rest(site);
            }
        }
        Job::Policies => trace(policy::follow_all(site)),
        Job::Roots => {
            if let Err(error) = site.tend_roots() {
                tracing::error!("the hierarchy cannot be given a second drive: {error}");
                rest(site);
            }
        }
        Job::Compact => trace(keeper::compact(site).map(drop)),
        Job::Salvage => trace(crate::salvage::if_due(&Call::own(site, "salvage"), true)),
    }
}

/// Waits before a job that has failed is tried again.
fn rest(site: &Site) {
    (0..100).take_while(|_| !site.stopping.load(Relaxed)).for_each(|_| thread::sleep(SLICE));
}

fn mend(site: &Arc<Site>, lv: Key) -> Result<()> {
    let call = Call::own(site, "balance_lv");
    mending::mend(site, lv, &mut Pace::new(&call, None)?).map(drop)
}

/// Does at once what a supervisor would leave to the background.
pub fn catch_up(site: &Arc<Site>) {
    trace(site.tend_roots());
    if site.state().take_purge_due() {
        trace(purge::purge(site));
    }
    let due = site.state().take_mending_due();
    due.into_iter()
        .filter(|&lv| site.state().has_any_chore(lv, Task::Mend))
        .for_each(|lv| trace(mend(site, lv)));
}

fn trace(result: Result<()>) {
    if let Err(error) = result {
        tracing::debug!("background work: {error}");
    }
}
