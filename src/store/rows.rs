//! Nodes and records as they are stored: stamped and checksummed, the same in every copy.

use rusqlite::types::ValueRef;
use rusqlite::{Connection, OptionalExtension, Params, Row};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64_with_seed;

use crate::model::error::{Result, error, fail};
use crate::model::node::Node;
use crate::model::{Key, MAX_ID, Stamp, Uid};

/// A table of stamped rows. Reading never fails on a damaged column: the checksum tells.
pub trait Stamped: Sized {
    const TABLE: &str;
    fn read(row: &Row) -> Self;
    fn write(&self, db: &Connection) -> Result<()>;

    /// Visits the rows that a fixed SQL `clause` selects.
    fn each(
        db: &Connection,
        clause: &'static str,
        params: impl Params,
        mut visit: impl FnMut(Self) -> Result<()>,
    ) -> Result<()> {
        let mut query = db.prepare_cached(&format!("SELECT * FROM {} {clause}", Self::TABLE))?;
        let mut rows = query.query(params)?;
        while let Some(row) = rows.next()? {
            visit(Self::read(row))?;
        }
        Ok(())
    }

    fn select(db: &Connection, clause: &'static str, params: impl Params) -> Result<Vec<Self>> {
        let mut found = Vec::new();
        Self::each(db, clause, params, |row| {
            found.push(row);
            Ok(())
        })?;
        Ok(found)
    }
}

pub fn number(row: &Row, column: usize) -> u64 {
    row.get(column).unwrap_or(0)
}

pub fn bytes(row: &Row, column: usize) -> Option<Vec<u8>> {
    match row.get_ref(column) {
        Ok(ValueRef::Blob(bytes) | ValueRef::Text(bytes)) => Some(bytes.to_vec()),
        _ => None,
    }
}

fn text(row: &Row, column: usize) -> Option<String> {
    bytes(row, column).map(|bytes| String::from_utf8_lossy(&bytes).into_owned())
}

fn checksum(numbers: &[u64], parts: &[&[u8]]) -> i64 {
    let seed = numbers.iter().fold(0, |seed, n| xxh3_64_with_seed(&n.to_le_bytes(), seed));
    parts.iter().fold(seed, |seed, part| xxh3_64_with_seed(part, seed)).cast_signed()
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct NodeRow {
    pub uid: Uid,
    pub lv: Key,
    pub pv: Key,
    pub shared: bool,
    pub stamp: Stamp,
    /// `None` marks a deletion.
    pub body: Option<Vec<u8>>,
    pub checksum: i64,
}

impl NodeRow {
    pub fn new(node: &Node, stamp: Stamp) -> Self {
        let body = node.encode();
        let pv = node.segment().map_or(0, |segment| segment.address.pv);
        let (uid, lv, shared) = (node.uid, node.lv, node.is_shared());
        Self { uid, lv, pv, shared, stamp, body: Some(body), checksum: 0 }.sealed()
    }

    pub fn vacated(uid: Uid, lv: Key, shared: bool, stamp: Stamp) -> Self {
        Self { uid, lv, pv: 0, shared, stamp, body: None, checksum: 0 }.sealed()
    }

    fn sealed(self) -> Self {
        Self { checksum: self.sum(), ..self }
    }

    fn sum(&self) -> i64 {
        let numbers = [self.uid, self.lv, self.pv, self.shared.into(), self.stamp];
        checksum(&numbers, &[self.body.as_deref().unwrap_or_default()])
    }

    pub fn get(db: &Connection, uid: Uid) -> Result<Option<Self>> {
        let mut query = db.prepare_cached("SELECT * FROM node WHERE uid = ?")?;
        Ok(query.query_row([uid], |row| Ok(Self::read(row))).optional()?)
    }

    /// For a reader that steps through several tables at once.
    pub fn query_all(db: &Connection) -> rusqlite::Result<rusqlite::Statement<'_>> {
        db.prepare("SELECT * FROM node")
    }

    pub fn is_intact(&self) -> bool {
        self.checksum == self.sum() && self.uid.max(self.lv).max(self.stamp) < MAX_ID
    }

    /// The node, or `None` if it was deleted.
    pub fn decode(&self) -> Result<Option<Node>> {
        match (&self.body, self.guess()) {
            (None, _) if self.is_intact() => Ok(None),
            (_, Some(node)) if self.is_intact() && (node.uid, node.lv) == (self.uid, self.lv) => {
                Ok(Some(node))
            }
            _ => fail!(Damaged(self.uid), "directory object {} is damaged", self.uid;
                "run `ringvol salvage`"),
        }
    }

    /// Whether it is a segment that has a copy on a PV.
    pub fn is_on(&self, pv: Key) -> bool {
        self.pv == pv
            || self.pv != 0 && self.guess().is_some_and(|node| node.holders().any(|it| it == pv))
    }

    /// The node, if the row is sound and not a deletion.
    pub fn sound(&self) -> Option<Node> {
        self.decode().ok().flatten()
    }

    /// What the body seems to say, whatever the checksum says. It must not be trusted for access.
    pub fn guess(&self) -> Option<Node> {
        Node::decode(self.body.as_deref()?)
    }
}

impl Stamped for NodeRow {
    const TABLE: &str = "node";

    fn read(row: &Row) -> Self {
        Self {
            uid: number(row, 0),
            lv: number(row, 1),
            pv: number(row, 2),
            shared: number(row, 3) != 0,
            stamp: number(row, 4),
            body: bytes(row, 5),
            checksum: row.get(6).unwrap_or(0),
        }
    }

    fn write(&self, db: &Connection) -> Result<()> {
        let Self { uid, lv, pv, shared, stamp, body, checksum } = self;
        db.prepare_cached("REPLACE INTO node VALUES (?, ?, ?, ?, ?, ?, ?)")?
            .execute((uid, lv, pv, shared, stamp, body, checksum))?;
        Ok(())
    }
}

/// One kind of registry record.
pub trait Record: Serialize + DeserializeOwned + Clone + Send + Sync + 'static {
    const KIND: &str;
    fn key(&self) -> String;

    /// The volume whose PVs carry a copy; 0 for the site's own records.
    fn lv(&self) -> Key {
        0
    }

    /// A second way to find it.
    fn name(&self) -> String {
        String::new()
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct RecordRow {
    pub kind: String,
    pub key: String,
    pub lv: Key,
    pub name: String,
    pub stamp: Stamp,
    /// `None` marks a deletion.
    pub body: Option<String>,
    pub checksum: i64,
}

impl RecordRow {
    pub fn new<T: Record>(record: &T, stamp: Stamp) -> Self {
        let body = Some(serde_json::to_string(record).expect("a record holds only plain data"));
        let (kind, key, lv, name) = (T::KIND.into(), record.key(), record.lv(), record.name());
        Self { kind, key, lv, name, stamp, body, checksum: 0 }.restamped(stamp)
    }

    pub fn restamped(mut self, stamp: Stamp) -> Self {
        self.stamp = stamp;
        self.checksum = self.sum();
        self
    }

    pub fn vacated(self, stamp: Stamp) -> Self {
        Self { body: None, ..self }.restamped(stamp)
    }

    fn sum(&self) -> i64 {
        let parts = [&self.kind, &self.key, &self.name, self.body.as_deref().unwrap_or("")];
        checksum(&[self.lv, self.stamp], &parts.map(str::as_bytes))
    }

    pub fn get(db: &Connection, kind: &str, key: &str) -> Result<Option<Self>> {
        let mut query = db.prepare_cached("SELECT * FROM record WHERE kind = ? AND key = ?")?;
        Ok(query.query_row([kind, key], |row| Ok(Self::read(row))).optional()?)
    }

    pub fn is_intact(&self) -> bool {
        self.checksum == self.sum() && self.lv.max(self.stamp) < MAX_ID
    }

    /// The record, or `None` if it was deleted.
    pub fn decode<T: Record>(&self) -> Result<Option<T>> {
        let record = self.body.as_deref().map(serde_json::from_str).transpose().ok();
        record.filter(|_| self.is_intact()).ok_or_else(|| {
            error!(Corrupt, "the {} record {} is damaged", self.kind, self.key;
                "run `ringvol salvage`")
        })
    }

    /// Writes this row unless `db` has a sound one that is as new. Tells whether it did.
    pub fn merge_into(&self, db: &Connection) -> Result<bool> {
        let held = Self::get(db, &self.kind, &self.key)?.filter(Self::is_intact);
        let wins = self.is_intact() && held.is_none_or(|held| held.stamp < self.stamp);
        if wins {
            self.write(db)?;
        }
        Ok(wins)
    }
}

impl Stamped for RecordRow {
    const TABLE: &str = "record";

    fn read(row: &Row) -> Self {
        Self {
            kind: text(row, 0).unwrap_or_default(),
            key: text(row, 1).unwrap_or_default(),
            lv: number(row, 2),
            name: text(row, 3).unwrap_or_default(),
            stamp: number(row, 4),
            body: text(row, 5),
            checksum: row.get(6).unwrap_or(0),
        }
    }

    fn write(&self, db: &Connection) -> Result<()> {
        let Self { kind, key, lv, name, stamp, body, checksum } = self;
        db.prepare_cached("REPLACE INTO record VALUES (?, ?, ?, ?, ?, ?, ?)")?
            .execute((kind, key, lv, name, stamp, body, checksum))?;
        Ok(())
    }
}

/// Visits the records stamped after `after`: one volume's, or with no `lv` all of them.
pub fn each_record(
    from: &Connection,
    lv: Option<Key>,
    after: Stamp,
    mut visit: impl FnMut(RecordRow) -> Result<()>,
) -> Result<()> {
    // A damaged row must not replace the copy that could mend it.
    let sound = |row: RecordRow| if row.is_intact() { visit(row) } else { Ok(()) };
    match lv {
        Some(lv) => RecordRow::each(from, "WHERE lv = ? AND stamp > ?", [lv, after], sound),
        None => RecordRow::each(from, "WHERE stamp > ?", [after], sound),
    }
}
