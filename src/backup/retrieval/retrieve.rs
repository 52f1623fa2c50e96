//! Retrieval: a file or a subtree as a unit saw it, merged by name with what is there.
//!
//! What is missing is made again, and what has lost its bytes is healed. A sound file is replaced
//! only with consent, and keeps its present owner and modes. Nothing is ever removed.

use std::sync::atomic::Ordering::Relaxed;

use super::merge::Merge;
use super::remake::Remaker;
use crate::backup::folder::history::{self, Sighting};
use crate::backup::folder::library::{Library, Wanted};
use crate::backup::format::unit::Unit;
use crate::hierarchy::access::Actor;
use crate::hierarchy::paths;
use crate::model::acl::Mode;
use crate::model::error::{About, Error, Result, fail};
use crate::model::text::count;
use crate::registry::recovery::{Order, UserRequest};
use crate::site::call::Call;
use crate::site::gates::{Backup, MdcPriv, Pass};

pub fn retrieve(_: &Pass<Backup>, call: &Call, order: &Order) -> Result<()> {
    let lvs = call.site.state().lvs()?;
    for lv in lvs.iter().filter(|lv| lv.acs_path.starts_with(order.destination())) {
        if crate::volumes::access::acs(&call.site.state(), lv).is_ok_and(|acs| acs.is_some()) {
            continue;
        }
        let hint =
            format!("this could make the ACS of LV {}, so an administrator must run it", lv.name);
        call.admit::<MdcPriv>().map_err(|error| error.hint(hint))?;
    }
    let done = run(call, &Library::own(call)?, order, None)?;
    call.note(done);
    Ok(())
}

/// Serves a request with no more rights than its user had.
pub fn for_user(call: &Call, library: &Library, request: &UserRequest) -> Result<String> {
    run(call, library, &request.order, Some(request))
}

/// Picks the unit. Unless the order names one, it is the last that has the path with its bytes.
fn choose<'a>(
    call: &Call,
    library: &'a Library,
    order: &Order,
    user: Option<&UserRequest>,
) -> Result<Sighting<'a>> {
    // A dump taken while the request waited has the very state that the user wants undone.
    let asked_after = |unit: &&Unit| user.is_some_and(|user| unit.summary.stamp < user.id);
    let last = match library.units.iter().find(asked_after).filter(|_| !order.moment.is_given()) {
        Some(unit) => unit,
        None => library.at(order.moment)?,
    };
    let live = paths::find(&call.site.state(), Actor::system(&call.site.owner), &order.path)?;
    let is_exact = order.moment.is_given();
    // What `-previous` must come before: a file's version, or else a unit's number.
    let mut before = live.and_then(|live| Some(live.segment()?.version)).filter(|_| !is_exact);
    let sighting = history::find(library, last, &order.path, |sighting| {
        let version = sighting.node.segment().map(|segment| segment.version);
        let age = version.unwrap_or(sighting.unit.summary.stamp);
        if order.previous && age >= *before.get_or_insert(age) {
            return Ok(false);
        }
        let wanted = version.map(|version| Wanted::new(sighting.node.uid, version));
        Ok(is_exact || library.holdings(wanted.as_slice())?.len() == wanted.iter().len())
    })?;
    let what = if order.previous { "an earlier version of it" } else { "it" };
    match sighting {
        Some(sighting)
            if is_exact && !order.previous && sighting.unit.number() != last.number() =>
        {
            fail!(NotFound, "{}: it was not there at {last}", order.path; "{}", sighting.unit.offer())
        }
        Some(sighting) => Ok(sighting),
        None => {
            fail!(NotFound, "{}: no unit has {what}", order.path; "give the path that it had when it was dumped")
        }
    }
}

fn run(
    call: &Call,
    library: &Library,
    order: &Order,
    user: Option<&UserRequest>,
) -> Result<String> {
    let sighting = &choose(call, library, order, user)?;
    let (path, unit) = (&order.path, sighting.unit);
    if sighting.node.is_directory() && !order.subtree {
        fail!(Usage, "{path} was a directory"; "add -subtree");
    }
    let replaces = user.map_or(!order.subtree || order.goes_back(), |user| user.may_replace);
    let newest = user.map_or(call.site.state().counters().stamp, |user| user.id);
    let remaker = Remaker {
        owner: &call.site.owner,
        user,
        in_place: order.new_path.is_none(),
        replace_up_to: if replaces { newest } else { 0 },
        made: Default::default(),
        replaced: 0.into(),
    };
    let may_see = |node, mode| remaker.check_dumped(&call.site.state(), node, mode).about(path);
    sighting.above.iter().try_for_each(|dir| may_see(dir, Mode::E))?;
    may_see(&sighting.node, Mode::R)?;
    let mut merge = Merge::new(call, library, sighting, order, &remaker)?;
    let (wanted, [new, healed, replaced, kept]) = merge.survey_files()?;
    let source = format!("{path} from {unit} ({})", unit.heading().time);
    let counts = |done: u64| {
        let kept = kept + replaced.saturating_sub(done);
        format!("{new} new, {healed} healed, {done} replaced, {kept} left as they are")
    };
    match (user, replaced) {
        (Some(_), _) => {}
        (None, 0) => call.announce(format!("retrieve {source}: {}", counts(0)))?,
        (None, _) => {
            call.confirm(format!("replace {} by retrieving {source}", count(replaced, "file")))?
        }
    }
    let made = merge.make_directories();
    merge.load_files(wanted)?;
    let mut failures = merge.failures;
    let done = call.site.change(|state| {
        for (uid, mtime) in made {
            // A user may have deleted it already.
            let _ = state.update(uid, |node| {
                node.mtime = mtime;
                Ok(())
            });
        }
        let but = if failures.is_empty() {
            String::new()
        } else {
            format!(", but {} failed", failures.len())
        };
        let done = format!("retrieved {source}: {}{but}", counts(remaker.replaced.load(Relaxed)));
        call.log(state, done.clone());
        Ok(done)
    })?;
    if failures.len() > 1 {
        failures.iter().for_each(|failure| {
            call.warn(format!(
                "{failure}{}",
                failure.hint.as_ref().map_or(String::new(), |hint| format!("; {hint}"))
            ))
        });
        return Err(Error::new(failures[0].cause, done));
    }
    failures.pop().map_or(Ok(done), Err)
}
