//! What the site does by itself: group commits, and tending each PV on a thread of its own.

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use crate::model::Key;
use crate::site::Site;
use crate::site::online::Online;
use crate::volumes::keeper;

const TICK: Duration = Duration::from_millis(500);
const SALVAGE_INTERVAL: Duration = Duration::from_secs(600);
const MAX_THREADS: usize = 32;
const DELETIONS_PER_COMPACTION: u64 = 200_000;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Job {
    Tend(Key),
    Digest(Key),
    Compact,
    Salvage,
}

/// Runs until the site is stopping. Unpark the thread to have it notice at once.
pub fn start(site: Arc<Site>) -> JoinHandle<()> {
    thread::spawn(move || {
        let mut jobs: HashMap<Job, JoinHandle<()>> = HashMap::new();
        let (mut failing, mut next_salvage) = (false, Instant::now());
        loop {
            thread::park_timeout(TICK);
            if site.stopping.load(Relaxed) {
                break;
            }
            let committed = site.commit();
            if let (Err(error), false) = (&committed, failing) {
                tracing::error!("changes cannot be committed, and wait in memory: {error}");
            }
            failing = committed.is_err();
            jobs.retain(|_, thread| !thread.is_finished());
            for (job, pv) in due(&site) {
                if job == Job::Salvage {
                    if Instant::now() < next_salvage {
                        continue;
                    }
                    next_salvage = Instant::now() + SALVAGE_INTERVAL;
                }
                if !jobs.contains_key(&job) && jobs.len() < MAX_THREADS {
                    let site = site.clone();
                    jobs.insert(job, thread::spawn(move || run(&site, job, pv.as_deref())));
                }
            }
        }
        jobs.into_values().for_each(|thread| drop(thread.join()));
    })
}

fn due(site: &Site) -> Vec<(Job, Option<Arc<Online>>)> {
    let state = site.state();
    let mut jobs = Vec::new();
    for pv in state.all_online() {
        if pv.due.load(Relaxed) {
            jobs.push((Job::Tend(pv.key), Some(pv)));
        } else if pv.digests_due.load(Relaxed) {
            jobs.push((Job::Digest(pv.key), Some(pv)));
        }
    }
    jobs.extend(
        (state.counters.deletions > DELETIONS_PER_COMPACTION).then_some((Job::Compact, None)),
    );
    let is_due = state.counters.salvage_due || state.counters.recount_due;
    jobs.extend((is_due && site.serving.load(Relaxed)).then_some((Job::Salvage, None)));
    jobs
}

fn run(site: &Arc<Site>, job: Job, pv: Option<&Online>) {
    let result = match (job, pv) {
        (Job::Tend(_), Some(pv)) => keeper::tend(site, pv, false),
        (Job::Digest(_), Some(pv)) => keeper::take_digests(site, pv),
        (Job::Salvage, _) => {
            crate::salvage::if_due(&crate::site::call::Call::own(site, "salvage"), true)
        }
        _ => keeper::compact(site).map(drop),
    };
    if let Err(error) = result {
        tracing::debug!("background work: {error}");
    }
}
