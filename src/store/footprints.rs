//! What names and attributes take: under each quota, and for each holder of quotas.

use foldhash::HashMap;
use rusqlite::{Connection, OptionalExtension, Row};
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use super::rows::number;
use crate::model::MAX_ID;
use crate::model::error::Result;
use crate::model::node::Node;
use crate::model::size::Records;

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Footprint {
    pub bytes: u64,
    /// The part that is beyond the [`share`] of its quota, or of each of a holder's.
    pub excess: u64,
    /// The row that this one is summed in, or 0.
    pub holder: u64,
}

/// The bytes that a quota brings with it: for each record, enough for a file with the longest name
/// and an ACL.
pub fn share(quota: Records) -> u64 {
    quota.0.saturating_mul(1024)
}

/// The id of whoever holds a master directory. Those who draw on `*.*` each stand alone.
pub fn holder_id(master: &Node) -> u64 {
    let name = match master.master().and_then(|it| it.holder.as_ref()) {
        Some((owner, account)) if account.is_anyone() => {
            format!("{}:{:?}", master.lv, owner.person())
        }
        Some((_, account)) => format!("{}/{}", master.lv, account.colon_form()),
        None => master.uid.to_string(),
    };
    MAX_ID + xxh3_64(name.as_bytes()) % MAX_ID
}

impl Footprint {
    fn read(row: &Row) -> rusqlite::Result<(u64, Self)> {
        let [id, bytes, excess, holder] = [0, 1, 2, 3].map(|column| number(row, column));
        Ok((id, Self { bytes, excess, holder }))
    }

    pub fn get(db: &Connection, id: u64) -> Result<Self> {
        let mut query = db.prepare_cached("SELECT * FROM footprint WHERE id = ?")?;
        Ok(query.query_row([id], Self::read).optional()?.unwrap_or_default().1)
    }

    pub fn all(db: &Connection) -> Result<HashMap<u64, Self>> {
        let mut query = db.prepare("SELECT * FROM footprint")?;
        Ok(query.query_map([], Self::read)?.collect::<Result<_, _>>()?)
    }

    pub fn write(&self, db: &Connection, id: u64) -> Result<()> {
        match self.bytes {
            0 => db.prepare_cached("DELETE FROM footprint WHERE id = ?")?.execute([id])?,
            _ => db.prepare_cached("REPLACE INTO footprint VALUES (?, ?, ?, ?)")?.execute([
                id,
                self.bytes,
                self.excess,
                self.holder,
            ])?,
        };
        Ok(())
    }

    /// A sum in which the term `old` has become `new`.
    pub fn with(self, old: Self, new: Self) -> Self {
        let bytes = (self.bytes + new.bytes).saturating_sub(old.bytes);
        Self { bytes, excess: (self.excess + new.excess).saturating_sub(old.excess), ..self }
    }
}
