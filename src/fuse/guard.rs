//! The `hcs_` gate on the mount, and logging its refusals at a bounded rate.

use std::sync::Arc;
use std::time::{Duration, Instant};

use foldhash::HashMap;
use fuser::Request;
use parking_lot::Mutex;

use super::Volumes;
use crate::hierarchy::access::Actor;
use crate::hierarchy::paths::path_of;
use crate::model::Uid;
use crate::model::error::{Cause, Error, Result};
use crate::model::user::{Caller, UserId};
use crate::os::accounts;
use crate::registry::log::Severity;
use crate::registry::people::GateAcl;
use crate::site::gates::{self, Door, Hcs};

const WINDOW: Duration = Duration::from_secs(60);
const LOGGED_PER_WINDOW: u32 = 10;

#[derive(Clone, Copy)]
pub struct Who {
    pub uid: u32,
    pub gid: u32,
    /// 0 if the process is outside the supervisor's PID namespace.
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

    /// It may ask the name service.
    pub fn groups(self) -> Result<Vec<u32>> {
        match self.pid {
            0 => accounts::groups_of_user(self.uid, self.gid),
            pid => accounts::groups_of_process(pid),
        }
    }
}

/// A user, their group, and their further groups.
type Identity = (u32, u32, Groups);

#[derive(Clone, PartialEq, Eq, Hash)]
enum Groups {
    /// The gate's ACL is the default one, which names none.
    Needless,
    OfProcess(Vec<u32>),
    OfUser,
}

#[derive(Default)]
pub struct Guard {
    /// The name service's answers, for a window.
    callers: Mutex<HashMap<Identity, (Instant, Arc<Caller>)>>,
    /// For each user: when their window began, and the refusals in it.
    refusals: Mutex<HashMap<u32, (Instant, u32)>>,
}

impl Guard {
    fn known(&self, identity: &Identity) -> Option<Arc<Caller>> {
        let callers = self.callers.lock();
        callers
            .get(identity)
            .filter(|(since, _)| since.elapsed() < WINDOW)
            .map(|(_, it)| it.clone())
    }

    fn look_up(&self, who: Who, identity: Identity) -> Result<Arc<Caller>> {
        let groups = match &identity.2 {
            Groups::Needless => Vec::new(),
            Groups::OfProcess(groups) => groups.clone(),
            Groups::OfUser => who.groups()?,
        };
        let caller = Arc::new(accounts::caller(who.uid, who.gid, groups)?);
        let mut callers = self.callers.lock();
        callers.retain(|_, (since, _)| since.elapsed() < WINDOW);
        callers.insert(identity, (Instant::now(), caller.clone()));
        Ok(caller)
    }

    /// Whether a failure is to be logged, and if so, whether it is the last of its window.
    pub fn admit_to_log(&self, who: Who, error: &Error) -> Option<bool> {
        use Cause::{Corrupt, Damaged, Denied, NoSpace, Offline, Quota};
        if !matches!(error.cause, Denied | Quota | NoSpace | Offline | Damaged(_) | Corrupt) {
            return None;
        }
        let mut refusals = self.refusals.lock();
        refusals.retain(|_, (since, _)| since.elapsed() < WINDOW);
        let (_, count) = refusals.entry(who.uid).or_insert((Instant::now(), 0));
        *count = count.saturating_add(1);
        (*count <= LOGGED_PER_WINDOW).then_some(*count == LOGGED_PER_WINDOW)
    }
}

impl Volumes {
    fn identity(&self, who: Who) -> Result<Identity> {
        let has_acl = self.site.state().get::<GateAcl>(Hcs::GATE.name)?.is_some();
        let groups = match who.pid {
            _ if !has_acl => Groups::Needless,
            0 => Groups::OfUser,
            _ => Groups::OfProcess(who.groups()?),
        };
        Ok((who.uid, who.gid, groups))
    }

    fn pass_gate(&self, who: Who, caller: &Caller) -> Result<Actor<'static>> {
        gates::admit::<Hcs>(&self.site.state(), &self.site.owner, caller)?;
        Ok(Actor::past_modes(who.uid, who.gid))
    }

    /// The gate's verdict, unless the name service must be asked for it.
    pub(super) fn admit_at_once(&self, who: Who) -> Option<Result<Actor<'static>>> {
        if who.uid == self.site.owner.uid {
            return Some(Ok(Actor::past_modes(who.uid, who.gid)));
        }
        match self.identity(who) {
            Ok(identity) => self.guard.known(&identity).map(|caller| self.pass_gate(who, &caller)),
            Err(error) => Some(Err(error)),
        }
    }

    pub(super) fn admit(&self, who: Who) -> Result<Actor<'static>> {
        self.admit_at_once(who)
            .unwrap_or_else(|| self.pass_gate(who, &*self.guard.look_up(who, self.identity(who)?)?))
    }

    pub(super) fn log_refusal(
        &self,
        Asking { who, uid, .. }: Asking,
        error: &Error,
        is_last: bool,
    ) {
        let user = UserId::new(&accounts::user_name(who.uid), &accounts::group_name(who.gid));
        let more = if is_last { "; no more of their refusals are logged this minute" } else { "" };
        let mut state = self.site.state();
        let text = format!("mount: refused: {}: {error}{more}", path_of(&state, uid));
        state.log(Severity::Warning, user, text);
    }
}

/// Whose request it is, and the node that it concerns.
#[derive(Clone, Copy)]
pub struct Asking {
    pub who: Who,
    pub uid: Uid,
    /// The kernel gives each request another.
    pub number: u64,
    /// An earlier supervisor has read it, and may have done it.
    pub is_resent: bool,
}
