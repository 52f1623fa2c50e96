//! The syserr log. An entry is a record, so it is committed with the change that it tells of.

use std::ops::ControlFlow;

use rusqlite::Connection;
use serde::{Deserialize, Serialize};

use super::record;
use crate::model::Stamp;
use crate::model::error::Result;
use crate::model::time::Time;
use crate::model::user::UserId;
use crate::store::live::Store;
use crate::store::rows::{Record, RecordRow, Stamped};

pub const MAX_TEXT: usize = 16 * 1024;

#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, clap::ValueEnum,
)]
#[serde(rename_all = "lowercase")]
pub enum Severity {
    /// A change that was made
    Info,
    /// Something for the operator to do
    Notice,
    /// A refusal
    Warning,
    /// Damage, or a failure of the system
    Error,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Entry {
    pub id: Stamp,
    pub time: Time,
    pub severity: Severity,
    pub user: UserId,
    pub text: String,
}
record!(Entry, "log", |entry| key: key(entry.id));

fn key(id: Stamp) -> String {
    format!("{id:016}")
}

impl Store {
    pub fn log(&mut self, severity: Severity, user: UserId, mut text: String) {
        text.truncate(text.floor_char_boundary(MAX_TEXT));
        let id = self.tick();
        self.put(&Entry { id, time: Time::now(), severity, user, text });
    }

    /// Logs something that the supervisor did or saw by itself.
    pub fn report(&mut self, severity: Severity, text: String) {
        self.log(severity, UserId::initializer(), text);
    }
}

/// Visits the entries after id `after`, oldest first or newest first, until `visit` breaks.
pub fn scan(
    db: &Connection,
    after: Stamp,
    newest_first: bool,
    mut visit: impl FnMut(Entry) -> Result<ControlFlow<()>>,
) -> Result<()> {
    let (mut low, mut high) = (key(after), key(u64::MAX).replace('1', "9"));
    loop {
        let clause = match newest_first {
            true => "WHERE kind = ? AND key > ? AND key < ? ORDER BY key DESC LIMIT 512",
            false => "WHERE kind = ? AND key > ? AND key < ? ORDER BY key LIMIT 512",
        };
        let page = RecordRow::select(db, clause, (Entry::KIND, &low, &high))?;
        let Some(last) = page.last() else { return Ok(()) };
        (if newest_first { &mut high } else { &mut low }).clone_from(&last.key);
        for entry in page.iter().filter_map(|row| row.decode().ok().flatten()) {
            if visit(entry)?.is_break() {
                return Ok(());
            }
        }
    }
}
