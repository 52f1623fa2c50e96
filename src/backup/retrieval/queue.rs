//! The retrieval queue: segments that the salvagers flagged, and what users have asked for.

use super::retrieve;
use crate::backup::folder::library::Library;
use crate::backup::reloading::reload::Job;
use crate::backup::reports::{RequestRow, ResultRow};
use crate::hierarchy::access::Actor;
use crate::hierarchy::paths;
use crate::model::acl::Mode;
use crate::model::error::{About, Cause, Result, fail};
use crate::model::text::count;
use crate::model::time::Time;
use crate::registry::log::Severity;
use crate::registry::recovery::{Order, Retrieval, UserRequest};
use crate::site::call::Call;
use crate::site::gates::{Backup, Pass};

const REQUESTS_PER_USER: usize = 100;

/// Queues a user's request. What is there now is checked here, and what was there when it is served.
pub fn enter(call: &Call, order: &Order) -> Result<()> {
    let (actor, state) = (Actor::calling(call), call.site.state());
    if let Some(node) = paths::find(&state, actor, &order.path)? {
        actor.check(&state, &node, Mode::R).about(&order.path)?;
    }
    let destination = order.destination();
    let is_at_stake =
        paths::find(&state, actor, destination)?.is_some_and(|node| match node.segment() {
            Some(_) => order.goes_back() || !Job::default().lacks(&state, &node),
            None => order.goes_back() && order.subtree,
        });
    drop(state);
    match is_at_stake {
        true => call.confirm(format!("have {destination} replaced from a dump"))?,
        false => call.announce(format!("ask for {} from a dump", order.path))?,
    }
    call.change(|state| {
        if state.named::<UserRequest>(&call.caller.uid.to_string())?.len() >= REQUESTS_PER_USER {
            fail!(Busy, "you have {REQUESTS_PER_USER} requests waiting"; "ask for a directory with -subtree, once these are served");
        }
        let request = UserRequest {
            id: state.tick(),
            entered: Time::now(),
            caller: call.caller.clone(),
            session: state.session(call.caller.uid)?,
            order: order.clone(),
            may_replace: is_at_stake,
        };
        state.put(&request);
        Ok(format!("{} is queued; an operator serves the queue with `ringvol retrieve DIR -queued`", order.path))
    })
}

/// The caller's requests, or for an operator the whole queue.
pub fn list(call: &Call) -> Result<()> {
    let (sees_all, state) = (call.admit::<Backup>().is_ok(), call.site.state());
    let mut rows = Vec::new();
    for flagged in state.all::<Retrieval>()?.into_iter().filter(|_| sees_all) {
        let path = paths::path_of(&state, flagged.uid).to_string();
        rows.extend(state.node(flagged.uid).ok().map(|_| RequestRow {
            entered: flagged.entered.to_string(),
            user: "salvager".into(),
            path,
            new_path: None,
        }));
    }
    for request in state.all::<UserRequest>()? {
        rows.extend((sees_all || request.caller.uid == call.caller.uid).then(|| RequestRow {
            entered: request.entered.to_string(),
            user: request.caller.id().to_string(),
            path: request.order.path.to_string(),
            new_path: request.order.new_path.map(|path| path.to_string()),
        }));
    }
    drop(state);
    call.rows(&RequestRow::TABLE, &rows)
}

/// Serves the queue. A flagged segment stays in it until it is sound or gone. A user's request is
/// tried once, unless it must wait for a volume.
pub fn serve(_: &Pass<Backup>, call: &Call) -> Result<()> {
    let (site, library) = (call.site, Library::own(call)?);
    library.at(Default::default())?;
    let flagged = site.state().all::<Retrieval>()?;
    let (requests, job) = (site.state().all::<UserRequest>()?, Job::default());
    let wanted = job.among(site, &flagged.iter().map(|request| request.uid).collect());
    let (segments, asked) =
        (count(wanted.len() as u64, "flagged segment"), count(requests.len() as u64, "request"));
    call.announce(format!("retrieve {segments}, and serve {asked}"))?;
    let outcome = job.load(call, &library, wanted)?;
    let mut served = 0;
    for request in &requests {
        let (path, user) = (request.order.path.to_string(), request.caller.id());
        let (severity, text, stays) = match retrieve::for_user(call, &library, request) {
            Ok(done) => (Severity::Info, done, false),
            Err(error) if error.cause == Cause::Cancelled => return Err(error),
            Err(error) => (Severity::Warning, error.message, error.cause == Cause::Offline),
        };
        served += u64::from(severity == Severity::Info);
        let finding = format!("{user} asked for it");
        call.row(&ResultRow::TABLE, ResultRow { path, finding, action: text.clone() })?;
        site.change(|state| {
            state.log(severity, user, format!("enter_retrieval_request: {text}"));
            if !stays {
                state.delete(request);
            }
            Ok(())
        })?;
    }
    call.change(|state| {
        for request in &flagged {
            if state
                .find_node(request.uid)
                .is_ok_and(|node| node.is_none_or(|node| !job.lacks(state, &node)))
            {
                state.delete(request);
            }
        }
        Ok(format!("healed {}, and served {served} of {asked}", count(outcome.loaded, "segment")))
    })?;
    outcome.verdict(call)
}
