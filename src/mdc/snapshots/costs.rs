//! What deleting each of a directory's snapshots would free.

use crate::model::Uid;
use crate::model::error::Result;
use crate::model::node::Node;
use crate::model::past::Held;
use crate::model::size::Records;
use crate::site::Site;
use crate::store::rows::{NodeRow, Stamped};
use crate::store::snapshots::Snapshot;

/// A directory's snapshots, oldest first, each with what it alone holds.
pub fn of(site: &Site, master: Uid) -> Result<Vec<(Snapshot, Held)>> {
    let snapshots = site.state().snapshots(master)?;
    site.commit()?;
    let (rows, mut alone) = (site.snapshot()?, vec![Held::default(); snapshots.len()]);
    NodeRow::each(&rows, "WHERE uid IN (SELECT uid FROM past WHERE payer = ?)", [master], |row| {
        let Some(carrier @ Node { past: Some(past), .. }) = &row.sound() else { return Ok(()) };
        let first = snapshots.partition_point(|it| it.stamp <= past.was.history.since);
        if snapshots.partition_point(|it| it.stamp < past.until) != first + 1 {
            return Ok(());
        }
        let leaner =
            NodeRow::get(&rows, carrier.history.lent_to)?.and_then(|row| row.sound()?.past);
        let passed_on =
            leaner.filter(|it| it.base == carrier.uid).map(|it| past.needed_by(&it).records());
        let passed_on = Held { records: passed_on.unwrap_or(Records::ZERO), names: 0 };
        alone[first] = alone[first].with(passed_on, Held::of(carrier));
        site.check_running()
    })?;
    Ok(snapshots.iter().cloned().zip(alone).collect())
}
