//! The two tables by which pasts are found. They only point: the carrier is always asked.

use std::hash::BuildHasher;
use std::ops::Range;

use rusqlite::{Connection, Params};

use super::rows::{NodeRow, Stamped, bytes, number};
use crate::model::error::Result;
use crate::model::node::Node;
use crate::model::past::Past;
use crate::model::{MAX_ID, Stamp, Uid};

/// A parent, a slot and a name.
pub type Place<'a> = (Uid, u64, &'a [u8]);

/// Where a past is entered: under its node's uid, and under each of its names.
pub fn places(past: &Past) -> impl Iterator<Item = Place<'_>> {
    // A master directory is not part of the snapshots of the one above it.
    let links = past.was.links.iter().filter(|_| past.was.master().is_none());
    let named = links.map(|link| (link.parent, link.slot, &link.name[..]));
    named.chain([(past.was.uid, 0, &[][..])])
}

/// A carrier's row in `past`.
fn summary(carrier: &Node, past: &Past) -> [u64; 4] {
    let since = past.was.history.since;
    [carrier.uid, if since < past.until { carrier.parent } else { 0 }, since, past.until]
}

/// Enters a node, if it carries a past.
pub fn enter(db: &Connection, carrier: &Node) -> Result<()> {
    let Some(past) = &carrier.past else { return Ok(()) };
    db.prepare_cached("REPLACE INTO past VALUES (?, ?, ?, ?)")?.execute(summary(carrier, past))?;
    let mut add =
        db.prepare_cached("INSERT OR IGNORE INTO past_branch VALUES (?, ?, ?, ?, ?, ?)")?;
    for (parent, slot, name) in places(past) {
        add.execute((parent, slot, past.until, carrier.uid, past.was.history.since, name))?;
    }
    Ok(())
}

pub fn strike(db: &Connection, carrier: &Node) -> Result<()> {
    let Some(past) = &carrier.past else { return Ok(()) };
    db.prepare_cached("DELETE FROM past WHERE uid = ?")?.execute([carrier.uid])?;
    let sql = "DELETE FROM past_branch WHERE parent = ? AND slot = ? AND until = ? AND uid = ?";
    for (parent, slot, _) in places(past) {
        db.prepare_cached(sql)?.execute([parent, slot, past.until, carrier.uid])?;
    }
    Ok(())
}

fn uids(db: &Connection, sql: &'static str, params: impl Params) -> Result<Vec<Uid>> {
    let mut query = db.prepare_cached(sql)?;
    Ok(query.query_map(params, |row| Ok(number(row, 0)))?.collect::<Result<_, _>>()?)
}

/// The carriers of up to `limit` of a node's pasts that lasted beyond a stamp, oldest first.
pub fn of_node(db: &Connection, uid: Uid, beyond: Stamp, limit: u32) -> Result<Vec<Uid>> {
    let sql = "SELECT uid FROM past_branch WHERE parent = ? AND slot = 0 AND until > ?
        ORDER BY until LIMIT ?";
    uids(db, sql, (uid, beyond, limit))
}

/// The carriers of a node's last few pasts.
pub fn newest_of_node(db: &Connection, uid: Uid) -> Result<Vec<Uid>> {
    uids(
        db,
        "SELECT uid FROM past_branch WHERE parent = ? AND slot = 0 ORDER BY until DESC LIMIT 4",
        [uid],
    )
}

/// Those that had a name at a stamp.
pub fn named(db: &Connection, parent: Uid, name: &[u8], at: Stamp) -> Result<Vec<Uid>> {
    let sql = "SELECT uid FROM past_branch INDEXED BY past_branch_by_name
        WHERE slot > 0 AND parent = ?1 AND name = ?2 AND until > ?3 AND since < ?3";
    uids(db, sql, (parent, name, at))
}

/// Up to `limit` of those that were in a directory at a stamp, each after its slot there.
pub fn listed(
    db: &Connection,
    parent: Uid,
    after: u64,
    at: Stamp,
    limit: usize,
) -> Result<Vec<(u64, Uid)>> {
    let sql = "SELECT slot, uid FROM past_branch
        WHERE parent = ?1 AND slot > ?2 AND slot < ?3 AND until > ?3 AND since < ?3
        ORDER BY slot LIMIT ?4";
    let mut query = db.prepare_cached(sql)?;
    let rows =
        query.query_map((parent, after, at, limit), |row| Ok((number(row, 0), number(row, 1))))?;
    Ok(rows.collect::<Result<_, _>>()?)
}

/// Those that a master directory pays for, that began after `earlier` and ended within `ended`.
/// The oldest come first.
pub fn between(
    db: &Connection,
    payer: Uid,
    earlier: Stamp,
    ended: Range<Stamp>,
) -> Result<Vec<Uid>> {
    let sql = "SELECT uid FROM past WHERE payer = ? AND since >= ? AND until >= ? AND until < ?
        ORDER BY until";
    uids(db, sql, [payer, earlier, ended.start, ended.end])
}

/// Those that no snapshot sees: what was kept for a dump, and what a file left when it went.
pub fn loose(db: &Connection) -> Result<Vec<Uid>> {
    between(db, 0, 0, 0..MAX_ID)
}

/// Whether anything in a master directory has changed since one of its snapshots.
pub fn any_beyond(db: &Connection, payer: Uid, stamp: Stamp) -> Result<bool> {
    let sql = "SELECT uid FROM past WHERE payer = ? AND until > ? LIMIT 1";
    Ok(!uids(db, sql, [payer, stamp])?.is_empty())
}

fn hash(row: impl std::hash::Hash) -> u64 {
    foldhash::quality::FixedState::default().hash_one(row)
}

/// A sum of the rows that a node should have here.
pub fn due_sum(carrier: &Node) -> u64 {
    let Some(past) = &carrier.past else { return 0 };
    let since = past.was.history.since;
    let row =
        |(parent, slot, name): Place| hash(([parent, slot, past.until, carrier.uid, since], name));
    places(past).map(row).fold(hash(summary(carrier, past)), u64::wrapping_add)
}

/// The same sum of the rows that there are.
pub fn stored_sum(db: &Connection) -> Result<u64> {
    let mut pasts = db.prepare("SELECT * FROM past")?;
    let pasts = pasts.query_map([], |row| Ok(hash([0, 1, 2, 3].map(|at| number(row, at)))))?;
    let mut branches = db.prepare("SELECT * FROM past_branch")?;
    let branches = branches.query_map([], |row| {
        Ok(hash((
            [0, 1, 2, 3, 4].map(|at| number(row, at)),
            &bytes(row, 5).unwrap_or_default()[..],
        )))
    })?;
    pasts.chain(branches).try_fold(0u64, |sum, row| Ok(sum.wrapping_add(row?)))
}

/// Makes both tables say what the nodes do.
pub fn rebuild(db: &Connection) -> Result<()> {
    db.execute_batch("DELETE FROM past; DELETE FROM past_branch")?;
    NodeRow::each(db, "WHERE body IS NOT NULL", [], |row| {
        row.sound().map_or(Ok(()), |node| enter(db, &node))
    })
}
