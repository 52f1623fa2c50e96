//! The hierarchy as the units saw it. Of each entry the row in the latest unit stands.

use foldhash::{HashMap, HashSet};

use super::library::Library;
use crate::backup::format::unit::Unit;
use crate::model::error::Result;
use crate::model::node::Node;
use crate::model::path::StorePath;
use crate::model::{ROOT_UID, Uid};
use crate::store::rows::NodeRow;

/// A row's node, or `Some(None)` for a deletion. A row that its unit cannot have had is `None`.
fn believe(unit: &Unit, row: &NodeRow) -> Option<Option<Node>> {
    let is_possible = row.stamp <= unit.summary.stamp && row.uid < unit.summary.next_id;
    row.decode().ok().filter(|_| is_possible)
}

/// Visits each node that there was when `last` was begun, once.
/// Returns a line for each unit that should have had a say and is missing or damaged.
pub fn each_node(
    library: &Library,
    last: &Unit,
    mut visit: impl FnMut(NodeRow, Node) -> Result<()>,
) -> Result<Vec<String>> {
    let (units, missing) = library.skeleton(last);
    let mut gaps: Vec<String> = missing.iter().map(|n| format!("unit {n} is missing")).collect();
    let mut decided: HashSet<Uid> = HashSet::default();
    for unit in units {
        let mut is_sound = true;
        let is_whole = unit.each(|row: NodeRow| {
            match believe(unit, &row) {
                None => is_sound = false,
                Some(node) if decided.insert(row.uid) => {
                    node.map_or(Ok(()), |node| visit(row, node))?
                }
                Some(_) => {}
            }
            Ok(())
        })?;
        gaps.extend((!is_whole || !is_sound).then(|| format!("the catalog of {unit} is damaged")));
    }
    Ok(gaps)
}

/// What a path led to when a unit was begun.
pub struct Sighting<'a> {
    pub unit: &'a Unit,
    /// The directories on the way, from the root down.
    pub above: Vec<Node>,
    pub node: Node,
}

/// Offers `choose` each unit from `last` back in which `path` leads somewhere, until it takes one.
pub fn find<'a>(
    library: &'a Library,
    last: &Unit,
    path: &StorePath,
    mut choose: impl FnMut(&Sighting) -> Result<bool>,
) -> Result<Option<Sighting<'a>>> {
    let names: HashSet<&[u8]> = path.names().collect();
    let is_candidate = |node: &Node| {
        node.uid == ROOT_UID || node.links.iter().any(|link| names.contains(&link.name[..]))
    };
    let units: Vec<&Unit> =
        library.units.iter().filter(|unit| unit.number() <= last.number()).collect();
    for run in units.split_inclusive(|unit| unit.heading().unit.whole) {
        let (mut candidates, mut sightings) = (HashMap::default(), Vec::new());
        for &unit in run.iter().rev() {
            unit.each(|row: NodeRow| {
                match believe(unit, &row).map(|node| node.filter(is_candidate)) {
                    Some(Some(node)) => drop(candidates.insert(row.uid, node)),
                    Some(None) => drop(candidates.remove(&row.uid)),
                    None => {}
                }
                Ok(())
            })?;
            sightings.extend(follow(&candidates, unit, path));
        }
        while let Some(sighting) = sightings.pop() {
            if choose(&sighting)? {
                return Ok(Some(sighting));
            }
        }
    }
    Ok(None)
}

fn follow<'a>(
    nodes: &HashMap<Uid, Node>,
    unit: &'a Unit,
    path: &StorePath,
) -> Option<Sighting<'a>> {
    let (mut above, mut node) = (Vec::new(), nodes.get(&ROOT_UID)?);
    for name in path.names() {
        let dir = node.directory().map(|_| node.uid)?;
        above.push(node.clone());
        node =
            nodes.values().find(|n| n.links.iter().any(|l| l.parent == dir && l.name == name))?;
    }
    Some(Sighting { unit, above, node: node.clone() })
}
