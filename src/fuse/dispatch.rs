//! Where a request runs: on the thread that read it, on a drive's workers, or as an errand.

use std::ops::Deref;
use std::sync::Arc;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::time::{Duration, Instant};

use fuser::Errno;

use super::Volumes;
use super::guard::{Asking, Who};
use crate::files::handle::Handle;
use crate::hierarchy::access::Actor;
use crate::hierarchy::loss::is_absent;
use crate::model::copies::Copies;
use crate::model::error::{Cause, Result};
use crate::model::past::is_shown;
use crate::os::workers::Workers;
use crate::salvage::online;
use crate::site::online::Online;

/// The threads that each LV has for requests on files with several copies, and how many one user gets.
const COURIERS: usize = 24;
const COURIER_SHARE: usize = 12;

/// The thread that reads requests does a PV's brief work itself, once so many in a row were this quick.
const STREAK: u32 = 4;
const QUICK: Duration = Duration::from_micros(1500);

/// Where the requests on an open segment run.
#[derive(Default)]
pub struct Route {
    /// A PV in service that has it, or is meant to.
    pub pv: Option<Arc<Online>>,
    /// It has copies or is in a snapshot, and so may need several drives.
    is_spread: bool,
}

impl Route {
    pub fn is_quick(&self) -> bool {
        self.pv.as_ref().is_some_and(|pv| pv.streak.load(Relaxed) >= STREAK)
    }
}

/// How long a request's work takes on a drive that is idle and has it cached.
#[derive(Clone, Copy, PartialEq)]
pub enum Length {
    Brief,
    Long,
}

/// Held while a request is taken up.
pub(super) struct Serving<'a>(pub &'a Arc<Volumes>);

impl Deref for Serving<'_> {
    type Target = Arc<Volumes>;

    fn deref(&self) -> &Arc<Volumes> {
        self.0
    }
}

impl Drop for Serving<'_> {
    fn drop(&mut self) {
        self.relay.await_turn();
    }
}

/// What sends a request's answer to the kernel.
pub trait Reply<T>: FnOnce(Result<T, Errno>) + Send + 'static {}
impl<T, F: FnOnce(Result<T, Errno>) + Send + 'static> Reply<T> for F {}

impl Volumes {
    pub(super) fn errand(
        self: &Arc<Self>,
        who: Who,
        job: impl FnOnce(&Arc<Self>) + Send + 'static,
    ) {
        let volumes = self.clone();
        self.errands.post(who.uid, move || job(&volumes));
    }

    /// Answers. A refusal is logged first, which needs the name service.
    pub(super) fn respond<T>(
        self: &Arc<Self>,
        asking: Asking,
        result: Result<T>,
        reply: impl Reply<T>,
    ) {
        match result {
            Ok(value) => reply(Ok(value)),
            // It may have failed only because the site is stopping. The next supervisor is sent it again.
            Err(_) if self.site.handing_over.load(SeqCst) => std::mem::forget(reply),
            Err(error) => match self.guard.admit_to_log(asking.who, &error) {
                None => reply(Err(Errno::from_i32(error.errno()))),
                Some(is_last) => self.errand(asking.who, move |volumes| {
                    volumes.log_refusal(asking, &error, is_last);
                    reply(Err(Errno::from_i32(error.errno())));
                }),
            },
        }
    }

    /// Runs work that waits for nothing, and hands its result on. It becomes an errand if the
    /// caller must first be looked up, or a directory salvaged.
    pub(super) fn attend<T: 'static>(
        self: &Arc<Self>,
        who: Who,
        work: impl Fn(&Self, Result<Actor>) -> Result<T> + Send + 'static,
        then: impl FnOnce(&Arc<Self>, Result<T>) + Send + 'static,
    ) {
        match self.admit_at_once(who).map(|admitted| work(self, admitted)) {
            Some(result) if !matches!(&result, Err(error) if matches!(error.cause, Cause::Damaged(_))) => {
                then(self, result)
            }
            _ => self.errand(who, move |volumes| {
                let admitted = volumes.admit(who);
                let work = || work(volumes, admitted.clone());
                then(volumes, online::retrying(&volumes.site, || true, work));
            }),
        }
    }

    /// A request that changes nothing.
    pub(super) fn read<T: 'static>(
        self: &Arc<Self>,
        asking: Asking,
        work: impl Fn(&Self, Actor) -> Result<T> + Send + 'static,
        reply: impl Reply<T>,
    ) {
        let work = move |volumes: &Self, admitted: Result<Actor>| work(volumes, admitted?);
        self.attend(asking.who, work, move |volumes, result| {
            volumes.respond(asking, result, reply)
        });
    }

    /// A request that changes the hierarchy. If too much is pending, its answer waits for a commit.
    pub(super) fn change<T: Send + 'static>(
        self: &Arc<Self>,
        asking: Asking,
        work: impl Fn(&Self, Actor) -> Result<T> + Send + 'static,
        reply: impl Reply<T>,
    ) {
        let work = move |volumes: &Self, admitted: Result<Actor>| {
            let actor = admitted?;
            volumes.site.check_changeable(&volumes.site.state())?;
            work(volumes, actor)
        };
        self.attend(asking.who, work, move |volumes, result| {
            let mut state = volumes.site.state();
            let (entrusted, is_behind) = (state.entrust(), state.is_behind());
            drop(state);
            let result = result.and_then(|value| entrusted.map(|()| value));
            if result.is_err() || !is_behind {
                return volumes.respond(asking, result, reply);
            }
            volumes.errand(asking.who, move |volumes| {
                // A commit that fails is reported by the background, and tried again.
                let _ = volumes.site.pace();
                volumes.respond(asking, result, reply);
            });
        });
    }

    pub(super) fn route(&self, handle: &Handle) -> Route {
        let state = self.site.state();
        let Some(node) = state.node(handle.uid).ok().filter(|node| !is_absent(&state, node)) else {
            return Route::default();
        };
        let Some(segment) = node.segment() else { return Route::default() };
        let has_copies = !segment.mirrors.is_empty() || state.wanted_copies(&node) > Copies::ONE;
        let is_spread = has_copies || is_shown(node.uid);
        Route { pv: state.find_online(state.best_copy(segment).pv), is_spread }
    }

    /// Runs work on an open segment's drives. If they hang, `then` is given an error all the same.
    pub(super) fn on_drive<T: 'static>(
        self: &Arc<Self>,
        who: Who,
        (route, handle): (Route, Arc<Handle>),
        length: Length,
        work: impl FnOnce(&Handle) -> Result<T> + Send + 'static,
        then: impl FnOnce(&Arc<Self>, Result<T>) + Send + 'static,
    ) {
        self.site.users.note();
        let is_promising = length == Length::Brief && route.is_quick();
        let Route { pv: Some(pv), is_spread } = route else {
            return self.errand(who, move |volumes| then(volumes, work(&handle)));
        };
        let outing = is_promising.then(|| self.relay.go_out()).flatten();
        // Until it is back, no other thread risks an outing to this PV.
        let earned = if outing.is_some() { pv.streak.swap(0, Relaxed).min(STREAK) } else { 1 };
        let (volumes, timed) = (self.clone(), pv.clone());
        let work = move || {
            let (began, result) = (Instant::now(), work(&handle));
            match (length, began.elapsed() < QUICK) {
                (Length::Brief, true) => {
                    timed.streak.fetch_add(earned, Relaxed);
                    *timed.last_quick.lock() = began;
                }
                (Length::Brief, false) => timed.streak.store(0, Relaxed),
                (Length::Long, _) => {}
            }
            result
        };
        match (is_spread, outing.is_some()) {
            (false, true) => pv.drive.request_in_place(work, move |result| then(&volumes, result)),
            (false, false) => pv.drive.request(who.uid, work, move |result| then(&volumes, result)),
            // It must outlive the hang of any one drive, so it makes no call in place.
            (true, true) => then(self, work()),
            (true, false) => {
                let mut couriers = self.couriers.lock();
                let workers = couriers
                    .entry(pv.lv)
                    .or_insert_with(|| Workers::new("courier", COURIERS, COURIER_SHARE));
                workers.post(who.uid, move || then(&volumes, work()));
            }
        }
    }

    /// Answers once all that is pending is durable.
    pub(super) fn commit_then<T: Send + 'static>(
        self: &Arc<Self>,
        asking: Asking,
        value: T,
        reply: impl Reply<T>,
    ) {
        self.errand(asking.who, move |volumes| {
            volumes.respond(asking, volumes.site.commit().map(|()| value), reply)
        });
    }
}
