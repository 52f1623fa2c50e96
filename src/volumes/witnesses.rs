//! The two PVs of an LV whose VTOCs hold all of its directories, links and special files.
//! The others hold only their own segments and the directories above those, and so can stay idle.

use crate::model::Key;
use crate::model::error::Result;
use crate::registry::volumes::{Away, Witnesses};
use crate::site::state::State;

/// Fills the vacancies from the PVs in service, with two disks where there are two.
pub fn appoint(state: &mut State, lv: Key) -> Result<()> {
    let old: Witnesses = state.get_or_default(lv)?;
    let stays = |pv: &Key| {
        state.pv(*pv).is_ok()
            && !matches!(state.get::<Away>(*pv), Ok(Some(away)) if away.is_given_up)
    };
    let mut pvs: Vec<Key> = old.pvs.iter().copied().filter(stays).collect();
    let disk = |pv: Key| state.find_online(pv).map(|pv| pv.space.disk);
    if let [first, second] = pvs[..]
        && disk(first).is_some_and(|it| {
            Some(it) == disk(second) && state.online_of(lv).any(|pv| pv.space.disk != it)
        })
    {
        pvs.pop();
    }
    while pvs.len() < 2 {
        let others = state.online_of(lv).filter(|pv| !pvs.contains(&pv.key));
        let Some(next) = others
            .min_by_key(|pv| pvs.first().and_then(|&first| disk(first)) == Some(pv.space.disk))
        else {
            break;
        };
        next.wake();
        pvs.push(next.key);
    }
    if pvs != old.pvs {
        state.put(&Witnesses { lv, pvs });
    }
    Ok(())
}
