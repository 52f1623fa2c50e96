//! What a PV's registration says that its drive should hold.

use crate::disk::label::Label;
use crate::model::error::{Result, error};
use crate::registry::volumes::{Pack, Pv};
use crate::site::state::State;

pub fn pack(pv: &Pv) -> Result<&Pack> {
    pv.pack.as_ref().ok_or_else(|| {
        error!(Offline, "PV {} is not initialised", pv.name; "run `ringvol init_vol {} DRIVE`", pv.name)
    })
}

/// The label that a PV's registration calls for.
pub fn expected_label(state: &State, pv: &Pv) -> Result<Label> {
    Ok(Label::new(state.counters().site, &*state.lv(pv.lv)?, pv, pack(pv)?))
}
