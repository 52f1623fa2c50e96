//! The `hcs_` gate on the mount, and logging its refusals at a bounded rate.

use std::time::{Duration, Instant};

use foldhash::HashMap;
use fuser::{Errno, Request};
use parking_lot::Mutex;

use super::Volumes;
use crate::hierarchy::access::Actor;
use crate::hierarchy::paths::path_of;
use crate::model::Uid;
use crate::model::error::{Cause, Result};
use crate::model::user::{Caller, UserId};
use crate::os::accounts;
use crate::registry::log::Severity;
use crate::registry::people::GateAcl;
use crate::salvage::online;
use crate::site::gates::{self, Door, Hcs};
use crate::site::state::State;

const WINDOW: Duration = Duration::from_secs(60);
const LOGGED_PER_WINDOW: u32 = 10;

#[derive(Clone, Copy)]
pub struct Who {
    pub uid: u32,
    pub gid: u32,
    pub pid: u32,
}

impl Who {
    pub fn of(request: &Request) -> Self {
        Self {
            uid: request.uid().unwrap_or(u32::MAX),
            gid: request.gid().unwrap_or(u32::MAX),
            pid: request.pid(),
        }
    }

    pub fn is_in_group(self, gid: u32) -> bool {
        self.uid == 0
            || self.gid == gid
            || accounts::groups_of_process(self.pid).is_ok_and(|all| all.contains(&gid))
    }
}

type Identity = (u32, u32, Vec<u32>);

#[derive(Default)]
pub struct Guard {
    /// The name service's answers, for a window.
    callers: Mutex<HashMap<Identity, (Instant, std::sync::Arc<Caller>)>>,
    /// For each user: when their window began, and the refusals in it.
    refusals: Mutex<HashMap<u32, (Instant, u32)>>,
}

impl Volumes {
    /// Passes the gate. Groups are read only if the gate's ACL has been changed and may name one.
    pub(super) fn admit(&self, who: Who) -> Result<Actor<'static>> {
        if who.uid != self.site.owner.uid {
            let has_acl = self.site.state().get::<GateAcl>(Hcs::GATE.name)?.is_some();
            let identity = (
                who.uid,
                who.gid,
                if has_acl { accounts::groups_of_process(who.pid)? } else { Vec::new() },
            );
            let known = self
                .guard
                .callers
                .lock()
                .get(&identity)
                .filter(|(since, _)| since.elapsed() < WINDOW)
                .cloned();
            let (_, caller) = match known {
                Some(known) => known,
                None => {
                    let fresh = (
                        Instant::now(),
                        accounts::caller(who.uid, who.gid, identity.2.clone())?.into(),
                    );
                    let mut callers = self.guard.callers.lock();
                    callers.retain(|_, (since, _)| since.elapsed() < WINDOW);
                    callers.entry(identity).or_insert(fresh).clone()
                }
            };
            gates::admit::<Hcs>(&self.site.state(), &self.site.owner, &caller)?;
        }
        Ok(Actor::past_modes(who.uid, who.gid))
    }

    /// Runs one request on node `uid`, and turns its failure into an errno.
    pub(super) fn attend<T>(
        &self,
        who: Who,
        uid: Uid,
        work: impl Fn(Actor) -> Result<T>,
    ) -> Result<T, Errno> {
        self.admit(who)
            .and_then(|actor| online::retrying(&self.site, || work(actor)))
            .map_err(|error| self.refuse(who, uid, &error))
    }

    /// The same, for work that needs only the state.
    pub(super) fn with_state<T>(
        &self,
        who: Who,
        uid: Uid,
        work: impl Fn(&mut State, Actor) -> Result<T>,
    ) -> Result<T, Errno> {
        self.attend(who, uid, |actor| {
            let mut state = self.site.state();
            let (result, is_behind) = (work(&mut state, actor), state.is_behind());
            drop(state);
            if is_behind {
                // A commit that fails is reported by the background, and tried again.
                let _ = self.site.commit();
            }
            result
        })
    }

    pub(super) fn refuse(&self, who: Who, uid: Uid, error: &crate::model::error::Error) -> Errno {
        if matches!(
            error.cause,
            Cause::Denied
                | Cause::Quota
                | Cause::NoSpace
                | Cause::Offline
                | Cause::Damaged(_)
                | Cause::Corrupt
        ) {
            let mut refusals = self.guard.refusals.lock();
            refusals.retain(|_, (since, _)| since.elapsed() < WINDOW);
            let count = refusals
                .entry(who.uid)
                .and_modify(|entry| entry.1 = entry.1.saturating_add(1))
                .or_insert((Instant::now(), 1))
                .1;
            drop(refusals);
            if count <= LOGGED_PER_WINDOW {
                let user =
                    UserId::new(&accounts::user_name(who.uid), &accounts::group_name(who.gid));
                let more = if count == LOGGED_PER_WINDOW {
                    "; no more of their refusals are logged this minute"
                } else {
                    ""
                };
                let mut state = self.site.state();
                let text = format!("mount: refused: {}: {error}{more}", path_of(&state, uid));
                state.log(Severity::Warning, user, text);
            }
        }
        Errno::from_i32(error.errno())
    }
}
