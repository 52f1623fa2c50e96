//! Counting anew what names and attributes take. Errors in these sums are corrected in silence,
//! since a site that was rebuilt, imported or upgraded begins with none of them.

use foldhash::HashMap;

use super::census::{Census, Recorded};
use crate::model::error::Result;
use crate::model::{MAX_ID, ROOT_UID, Uid};
use crate::site::Site;
use crate::site::call::Call;
use crate::store::footprints::Footprint;

/// Corrects each sum by its error in the census, so that what users have done since is kept.
pub fn recount(site: &Site, census: &Census) -> Result<()> {
    let mut errors: HashMap<Uid, i64> = HashMap::default();
    let mut cells: HashMap<Uid, Uid> = HashMap::default();
    for (&dir, counted) in &census.counted {
        let known =
            |(uid, dir): (Uid, &Recorded)| dir.quota.map(|_| uid).or(cells.get(&uid).copied());
        if let Some(cell) = census.above(dir).find_map(known) {
            cells.insert(dir, cell);
            *errors.entry(cell).or_default() += counted.footprint.cast_signed();
        }
    }
    let mut sums: HashMap<u64, Footprint> = HashMap::default();
    for (&id, &recorded) in &census.footprints {
        let sum = sums.entry(if id < MAX_ID { recorded.holder } else { id }).or_default();
        if id < MAX_ID {
            *errors.entry(id).or_default() -= recorded.bytes.cast_signed();
            *sum = sum.with(Footprint::default(), recorded);
        }
    }
    for (holder, right) in sums {
        let wrong = census.footprints.get(&holder).copied().unwrap_or_default();
        site.state().correct_footprint(holder, wrong, right);
    }
    for (cell, error) in errors {
        site.state().add_footprint(cell, error);
        site.pace()?;
    }
    Ok(())
}

/// Makes the sums of a hierarchy that has none.
pub fn count_if_missing(call: &Call) -> Result<()> {
    let state = call.site.state();
    let is_missing = state.footprint(ROOT_UID).bytes == 0 && !state.counters().lost;
    drop(state);
    if is_missing { recount(call.site, &Census::take(call)?) } else { Ok(()) }
}
