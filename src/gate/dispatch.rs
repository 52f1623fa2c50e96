//! Serving one connection, which carries one request.

use std::fs::File;
use std::os::unix::net::UnixStream;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::commands::site::Restart;
use super::table::{Mark, Needs, Request};
use super::wire::{self, MAX_REPLY, MAX_REQUEST, RESTART, VERSION};
use crate::mdc::clock;
use crate::model::error::{Cause, Error, Result, fail};
use crate::model::text::count;
use crate::model::user::{Caller, UserId};
use crate::os::accounts;
use crate::registry::log::Severity;
use crate::salvage::{self, online};
use crate::site::Site;
use crate::site::call::Call;
use crate::site::conversation::{Answer, Ask, Console, Event, Outcome};
use crate::site::gates::{self, Door, Initializer, OPERATOR_RING};

/// A shorter one cannot have used much memory.
const LONG_COMMAND: Duration = Duration::from_millis(200);
const REQUEST_TIMEOUT: Duration = Duration::from_secs(10);
/// For a person to answer, or to read on in a pager.
const CONVERSATION_TIMEOUT: Duration = Duration::from_secs(600);

impl Console for UnixStream {
    fn tell(&self, event: &Event) -> Result<()> {
        wire::send(self, event, None, MAX_REPLY)
    }

    fn ask(&self, ask: Ask, file: Option<&File>) -> Result<(Answer, Option<File>)> {
        wire::send(self, &Event::Ask(ask), file, MAX_REPLY)?;
        let (answer, file) = wire::receive::<Result<Answer>>(self, MAX_REQUEST)?;
        // What the caller's side reports is no verdict of the supervisor's, and is not logged as one.
        Ok((answer.map_err(|error| Error { cause: Cause::Cancelled, ..error })?, file))
    }
}

pub fn serve(site: &Arc<Site>, socket: &UnixStream) {
    let start = Instant::now();
    let result = attend(site, socket);
    let _ = socket.tell(&Event::Done(result));
    if start.elapsed() > LONG_COMMAND {
        crate::os::raw::release_free_memory();
    }
}

fn log_wait(site: &Site, person: &str) -> Duration {
    site.state().log_wait(person)
}

/// Holds back a user who has overdrawn their share of the log.
fn wait_for_log(call: &Call) -> Result<()> {
    let (site, caller) = (call.site, &call.caller);
    let left = || log_wait(site, &caller.person);
    let total = left();
    if total.is_zero()
        || gates::ring(&site.state(), &site.owner, caller).is_ok_and(|ring| ring == OPERATOR_RING)
    {
        return Ok(());
    }
    if total.as_secs() > 0 {
        call.warn(format!(
            "you have used up your share of the log; waiting {}",
            count(total.as_secs() + 1, "second")
        ));
    }
    while let Some(left) = Some(left()).filter(|left| !left.is_zero()) {
        std::thread::sleep(left.min(Duration::from_millis(200)));
        call.progress("seconds", total.saturating_sub(left).as_secs(), total.as_secs())?;
    }
    Ok(())
}

fn log_refusal(site: &Site, user: UserId, entry: &str, error: &Error) {
    let verdict = if error.cause == Cause::Denied { "access denied" } else { "refused" };
    site.state().log(Severity::Warning, user, format!("{entry}: {verdict}: {error}"));
    // On a full disk the entry waits in memory, and the caller still gets the first error.
    let _ = site.commit();
}

/// Names the caller. One who cannot be named is logged by number, while their share lasts.
fn identify(site: &Site, socket: &UnixStream, entry: &str) -> Result<Caller> {
    let (uid, gid) = accounts::peer_ids(socket)?;
    accounts::peer(socket).inspect_err(|error| {
        let person = uid.to_string();
        if log_wait(site, &person).is_zero() {
            log_refusal(site, UserId::new(&person, &gid.to_string()), entry, error);
        }
    })
}

fn attend(site: &Arc<Site>, socket: &UnixStream) -> Result<Outcome> {
    clock::keep(&site.dir, true);
    socket.set_read_timeout(Some(REQUEST_TIMEOUT))?;
    socket.set_write_timeout(Some(CONVERSATION_TIMEOUT))?;
    let request = match wire::receive::<String>(socket, MAX_REQUEST)?.0.as_str() {
        VERSION => wire::receive::<Request>(socket, MAX_REQUEST)?.0,
        RESTART => Request::Restart(Restart {}),
        _ => {
            fail!(Refused, "the supervisor is ringvol {VERSION}, and this command is not"; "an operator runs `ringvol restart`")
        }
    };
    socket.set_read_timeout(Some(CONVERSATION_TIMEOUT))?;
    let entry = request.entry();
    let caller = identify(site, socket, entry.name)?;
    let _span =
        tracing::debug_span!("gate", gate = entry.gate.name, entry = entry.name, uid = caller.uid)
            .entered();
    let call = Call::new(site, caller, entry.name, socket);
    wait_for_log(&call)?;
    let ready = || {
        site.check_running()?;
        if entry.needs != Needs::Nothing {
            site.check_registry()?;
            site.check_hierarchy()?;
        }
        Ok(())
    };
    let result = online::retrying(site, || !call.has_exchanged.get(), || request.run(&call, ready));
    if entry.gate == Initializer::GATE
        && result.is_ok()
        && !entry.has(Mark::Salvages)
        && !entry.has(Mark::Stops)
    {
        // An operator's command may have taken in a VTOC that knew more than the hierarchy.
        salvage::if_due(&call, false)?;
        if let Some(Err(error)) = (!entry.only_reads()).then(|| site.tend_roots()) {
            call.warn(format!("the hierarchy cannot be given a second drive: {error}"));
        }
    }
    if let Err(error) = &result
        && !matches!(error.cause, Cause::Cancelled | Cause::Usage)
        // What a command finds by looking is no refusal, and a monitor may look every minute.
        && !(entry.has(Mark::Looks) && error.cause == Cause::DamageFound)
    {
        log_refusal(site, call.caller.id(), entry.name, error);
    }
    result
}
