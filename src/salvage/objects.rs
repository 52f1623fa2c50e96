//! Mending single rows of the hierarchy that fail their checksums, from the copies of them.

use super::findings::{Fault, Finding, Run};
use crate::disk::drive::VTOC;
use crate::disk::vtoc::Vtoc;
use crate::hierarchy::paths::path_of;
use crate::model::error::Result;
use crate::model::node::{Address, Body, Checks, Kind, Master, Node, Quota, Segment};
use crate::model::size::Records;
use crate::model::{ROOT_LV, ROOT_UID, Uid};
use crate::site::Site;
use crate::site::config::REGISTRY;
use crate::site::state::State;
use crate::store::db::{self, Schema};
use crate::store::rows::{NodeRow, RecordRow, Stamped};
use crate::store::tables::Branch;

/// What the other witnesses say of a node.
pub struct Evidence {
    copy: Option<NodeRow>,
    address: Option<Address>,
    branches: Vec<Branch>,
}

impl Evidence {
    pub fn parents(&self) -> impl Iterator<Item = Uid> {
        self.branches.iter().map(|branch| branch.link.parent)
    }
}

/// Asks the VTOCs of the PVs in service. No lock may be held.
pub fn gather(site: &Site, uid: Uid) -> Result<Evidence> {
    let mut evidence = Evidence { copy: None, address: None, branches: Vec::new() };
    let online = site.state().all_online();
    for (pv, vtoc) in online.iter().filter_map(|pv| Some((pv.key, Vtoc::open(&pv.drive).ok()?))) {
        let copy = vtoc.row(uid).ok().flatten().filter(|row| row.decode().is_ok());
        evidence.copy = [evidence.copy, copy].into_iter().flatten().max_by_key(|row| row.stamp);
        evidence.address = evidence.address.or(vtoc
            .entry_of(uid)
            .ok()
            .flatten()
            .map(|entry| Address { pv, index: entry.index }));
    }
    Branch::each(&site.snapshot()?, "WHERE uid = ?", [uid], |branch| {
        evidence.branches.push(branch);
        Ok(())
    })?;
    Ok(evidence)
}

/// A node made from its branches alone. It belongs to the site's owner and admits nobody.
fn stand_in(site: &Site, state: &State, row: &NodeRow, evidence: &Evidence) -> Option<Node> {
    let kind =
        if row.uid == ROOT_UID { Kind::Directory } else { evidence.branches.first()?.kind? };
    let guess = row.guess().filter(|guess| guess.kind() == kind);
    let parent = evidence.branches.first().and_then(|branch| state.node(branch.link.parent).ok());
    let lv = if state.lv(row.lv).is_ok() {
        row.lv
    } else {
        parent.as_ref().map_or(ROOT_LV, |parent| parent.lv)
    };
    let body = match (kind, guess.as_ref().map(|guess| guess.body.clone())) {
        (Kind::Segment, _) => {
            let address = evidence.address.unwrap_or(Address { pv: row.pv, index: row.uid });
            let length = guess.as_ref().map_or(0, Node::length);
            // With no version to compare, its slot decides what its file holds.
            let checks = if evidence.address.is_none() && length == 0 {
                Checks::NoFile
            } else {
                Checks::Pending
            };
            Body::Segment(Segment {
                address,
                length,
                version: state.counters().stamp,
                checks,
                ..Segment::default()
            })
        }
        (_, Some(body)) => body,
        (Kind::Directory, None) => Body::Directory(Box::default()),
        (Kind::Symlink, None) => Body::Symlink(b"?".into()),
        (kind, None) => Body::Special { kind, device: 0 },
    };
    let mut node = Node::new(row.uid, lv, body);
    (node.owner, node.flags.out_of_service) = (site.owner.uid, true);
    node.links = evidence.branches.iter().map(|branch| branch.link.clone()).collect();
    node.parent = node.links.first().map_or(0, |link| link.parent);
    node.class = parent
        .as_ref()
        .map_or(node.class, |parent| parent.class)
        .join(guess.map_or(node.class, |guess| guess.class));
    if let (Ok(directory), true) =
        (node.directory_mut(), parent.is_none_or(|parent| parent.lv != lv))
    {
        directory.master.get_or_insert_with(Master::default);
        directory.quota.get_or_insert(Quota::new(Records(1)));
    }
    Some(node).filter(Node::is_well_formed)
}

/// Replaces a damaged or missing node. A copy that may be out of date is put out of service,
/// since the change that it missed may have taken access away.
pub fn mend_node(
    site: &Site,
    state: &mut State,
    uid: Uid,
    evidence: &Evidence,
) -> Result<Vec<Finding>> {
    let row = state.stored_node(uid)?;
    if state.find_node(uid).is_ok_and(|node| node.is_some() || row.is_some()) {
        return Ok(Vec::new());
    }
    let is_current = |copy: &NodeRow| {
        row.as_ref().is_none_or(|row| copy.stamp == row.stamp || copy.checksum == row.checksum)
    };
    let (node, fault, done) =
        match evidence.copy.as_ref().map(|copy| (copy.sound(), is_current(copy))) {
            Some((Some(node), true)) => (Some(node), Fault::Object, "restored from its VTOC"),
            Some((Some(mut node), false)) => {
                node.flags.out_of_service = true;
                (Some(node), Fault::NoGoodCopy, "restored from an older copy, and out of service")
            }
            Some((None, _)) => (None, Fault::Object, "it had been deleted"),
            None => (
                row.as_ref().and_then(|row| stand_in(site, state, row, evidence)),
                Fault::NoGoodCopy,
                "out of service",
            ),
        };
    match (node, &row) {
        (Some(node), _) => drop(state.replace(Some(&node.clone()), node)),
        (None, Some(row)) => {
            let lv = if state.lv(row.lv).is_ok() { row.lv } else { ROOT_LV };
            state.remove_node(&Node::new(uid, lv, Body::Directory(Box::default())).into());
        }
        (None, None) => return Ok(Vec::new()),
    }
    let wrong = if row.is_some() {
        "its directory object is damaged"
    } else {
        "its directory object is missing"
    };
    Ok(vec![Finding::new(fault, path_of(state, uid), wrong, done)])
}

/// Restores damaged records of the root volume's copy from `registry.db` or the root VTOC.
pub fn mend_records(run: &Run) -> Result<()> {
    let (site, mut damaged) = (run.call.site, Vec::new());
    site.commit()?;
    RecordRow::each(&site.snapshot()?, "", [], |row| {
        damaged.extend((!row.is_intact()).then_some(row));
        Ok(())
    })?;
    if damaged.is_empty() {
        return Ok(());
    }
    let witnesses = [
        db::open(&site.dir.join(REGISTRY), Schema::Registry),
        site.root().drive.file(VTOC).and_then(|path| db::open(&path, Schema::Vtoc)),
    ];
    for row in damaged {
        let copies = witnesses
            .iter()
            .flatten()
            .filter_map(|db| RecordRow::get(db, &row.kind, &row.key).ok().flatten());
        let object = format!("{} record {}", row.kind, row.key);
        match copies.filter(RecordRow::is_intact).max_by_key(|copy| copy.stamp) {
            Some(copy) => run.repair(
                Finding::new(Fault::Record, object, "it is damaged", "restored from its copy"),
                || site.bulk(|db, _| copy.write(db)),
            )?,
            None => run.report(Finding::new(
                Fault::Record,
                object,
                "it is damaged, and has no good copy",
                "left; it grants nothing",
            ))?,
        }
    }
    Ok(())
}
