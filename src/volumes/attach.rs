//! Attaching and detaching. A user who must wait for the operator is a name on the pending mount;
//! the command asks again until that changes, so that waiting holds nothing in the supervisor.

use super::{access, mounting};
use crate::model::acl::Mode;
use crate::model::error::{Result, fail};
use crate::model::names::LvName;
use crate::registry::log::Severity;
use crate::registry::volumes::{Lv, Mount, Pv};
use crate::site::call::Call;
use crate::site::conversation::Outcome;
use crate::site::gates::{Pass, Rcp};
use crate::site::state::State;
use crate::store::journal::Room;

/// Which asking this is.
#[derive(Clone, Copy, Default, PartialEq, serde::Serialize, serde::Deserialize)]
pub enum Round {
    #[default]
    First,
    Waiting,
    Last,
}

/// Asks the operator, through the log, for an LV and the disks that it needs.
fn request_mount(call: &Call, state: &mut State, lv: &Lv, needed: &[Pv]) {
    let (me, disks) = (call.caller.id(), needed.iter().map(Pv::whereabouts));
    let disks = disks.collect::<Vec<_>>().join(", ");
    let text = format!("please mount LV {} for {me}: supply {disks}", lv.name);
    state.log(Severity::Notice, me, text);
}

pub fn attach(
    _: &Pass<Rcp>,
    call: &Call,
    name: &LvName,
    round: Round,
    wait: bool,
) -> Result<Outcome> {
    let (site, me) = (call.site, call.caller.id());
    let lv = site.state().lv_named(name)?;
    access::require(&site.state(), &call.caller, &lv, Mode::RW)?;
    let mount: Mount = site.state().get_or_default(lv.key)?;
    let set_waiting = |state: &mut State, waiting: bool| -> Result<()> {
        if let Some(mut mount) = state.get::<Mount>(lv.key)?.map(std::sync::Arc::unwrap_or_clone) {
            if waiting {
                mount.waiters.insert(me.clone())
            } else {
                mount.waiters.remove(&me)
            };
            state.put(&mount);
        }
        Ok(())
    };
    match round {
        _ if mount.mounted => {}
        // Only the operator mounts a public LV. No mount is left pending, since the next boot or
        // `add_vol` would complete it.
        Round::First if lv.public && mount.lv != lv.key => {
            let needed = site.state().pvs_of(lv.key)?;
            request_mount(call, &mut site.state(), &lv, &needed);
            return Err(site.state().not_mounted(lv.key));
        }
        Round::First => {
            let missing = mounting::mount(call, &lv, false)?;
            if !missing.is_empty() {
                let needed: Vec<Pv> = missing.into_iter().map(|(pv, _)| pv).collect();
                site.change(|state| {
                    request_mount(call, state, &lv, &needed);
                    set_waiting(state, true)
                })?;
                if !wait {
                    fail!(Offline, "LV {name} is not mounted; the operator has been asked for it";
                        "run `ringvol attach_lv {name}` again later");
                }
                call.note(format!("waiting for the operator to mount LV {name}"));
                return Ok(Outcome::Pending);
            }
        }
        _ if mount.lv != lv.key => {
            fail!(Offline, "the operator has cancelled the mount of LV {name}")
        }
        Round::Waiting => return Ok(Outcome::Pending),
        Round::Last => {
            site.change(|state| set_waiting(state, false))?;
            fail!(Offline, "timed out waiting for the operator to mount LV {name}"; "ask the operator, or try again");
        }
    }
    call.change_with(Room::Reserve, |state| {
        access::require(state, &call.caller, &*state.lv(lv.key)?, Mode::RW)?;
        if !state.is_mounted(lv.key)? {
            return Err(state.not_mounted(lv.key));
        }
        let mut session = state.session(call.caller.uid)?;
        let is_new = session.attached.insert(lv.key);
        state.put(&session);
        Ok(format!("LV {name} is {}attached", if is_new { "" } else { "already " }))
    })?;
    Ok(Outcome::Done)
}

/// Detaches the named LVs, or all of them.
pub fn detach(_: &Pass<Rcp>, call: &Call, names: Option<&[LvName]>) -> Result<()> {
    call.change_with(Room::Reserve, |state| {
        let mut session = state.session(call.caller.uid)?;
        let mut detached = Vec::new();
        for name in names.into_iter().flatten() {
            let lv = state.lv_named(name)?;
            if !session.attached.remove(&lv.key) && !lv.public {
                fail!(Refused, "LV {name} is not attached"; "`ringvol user` shows what is");
            }
            detached.push(name.to_string());
        }
        if names.is_none() {
            for key in std::mem::take(&mut session.attached) {
                detached.push(state.lv(key)?.name.to_string());
            }
        }
        state.put(&session);
        Ok(format!(
            "detached {}",
            if detached.is_empty() { "nothing".into() } else { detached.join(", ") }
        ))
    })
}
