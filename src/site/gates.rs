//! The gates, and the pass that shows that a caller came through one.
//!
//! A [`Pass`] can be made only here, by checking ring bracket and ACL. Privileged operations take
//! one, so code that goes round the check does not compile.

use std::marker::PhantomData;

use super::state::State;
use crate::model::acl::{Acl, Mode};
use crate::model::error::{Result, error, fail};
use crate::model::text::quoted;
use crate::model::time::Time;
use crate::model::user::{Caller, UserId};
use crate::registry::people::GateAcl;

pub const OPERATOR_RING: u8 = 1;
pub const USER_RING: u8 = 4;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Gate {
    pub name: &'static str,
    /// The outermost ring that may call it.
    pub bracket: u8,
    /// Whether its default ACL admits everyone, as against the site's owner.
    pub open: bool,
}

/// A gate as a type.
pub trait Door {
    const GATE: Gate;
}

macro_rules! gates {
    ($($door:ident $name:literal $bracket:literal $open:literal;)+) => {
        $(pub struct $door;
        impl Door for $door {
            const GATE: Gate = Gate { name: $name, bracket: $bracket, open: $open };
        })+
        pub const GATES: &[Gate] = &[$($door::GATE),+];
    };
}

gates! {
    Hcs "hcs_" 5 true;
    Rcp "rcp_" 5 true;
    Mdc "mdc_" 4 true;
    MdcPriv "mdc_priv_" 4 false;
    Hphcs "hphcs_" 4 false;
    Initializer "initializer_mdc_" 1 false;
    Backup "hc_backup_" 1 false;
}

pub struct Pass<D>(PhantomData<D>);

impl Gate {
    pub fn named(name: &str) -> Result<Self> {
        let found =
            GATES.iter().find(|gate| gate.name.trim_end_matches('_') == name.trim_end_matches('_'));
        found
            .copied()
            .ok_or_else(|| error!(NotFound, "no gate is named {name}"; "see `ringvol list_gates`"))
    }

    pub fn acl(&self, state: &State, owner: &Caller) -> Result<Acl> {
        Ok(match state.get::<GateAcl>(self.name)? {
            Some(set) => set.acl.clone(),
            None if self.open => Acl::of(UserId::anyone(), Mode::E),
            None => Acl::of(UserId::new(&owner.person, "*"), Mode::E),
        })
    }
}

/// The ring that a caller runs in now.
pub fn ring(state: &State, owner: &Caller, caller: &Caller) -> Result<u8> {
    let now = Time::steady();
    let signed_on = |(from, until): (Time, Time)| (from..until).contains(&now);
    if caller.uid == owner.uid || state.session(caller.uid)?.operator.is_some_and(signed_on) {
        return Ok(OPERATOR_RING);
    }
    Ok(state.person(&caller.person)?.ring.unwrap_or(USER_RING))
}

/// Checks a gate's ACL and bracket. The site's owner cannot be locked out.
pub fn admit<D: Door>(state: &State, owner: &Caller, caller: &Caller) -> Result<Pass<D>> {
    let Gate { name, bracket, .. } = D::GATE;
    if caller.uid != owner.uid {
        if !D::GATE.acl(state, owner)?.mode_for(caller).allows(Mode::E) {
            fail!(Denied, "{} is not on the ACL of gate {name}", caller.id();
                "an administrator grants it with `ringvol set_acl -gate {name} e {}`", quoted(caller.id()));
        }
        let ring = ring(state, owner, caller)?;
        if ring > bracket {
            let hint = match bracket {
                OPERATOR_RING => "operators enter ring 1 with `ringvol sign_on`",
                _ => "an administrator sets the ring with `ringvol set_person -ring`",
            };
            fail!(Denied, "gate {name} is callable up to ring {bracket}, and {} is in ring {ring}",
                caller.id(); "{hint}");
        }
    }
    Ok(Pass(PhantomData))
}
