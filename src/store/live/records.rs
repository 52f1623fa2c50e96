//! The registry's records.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::sync::Arc;

use rusqlite::Params;

use super::Store;
use crate::model::Key;
use crate::model::error::Result;
use crate::store::redo::RowKey;
use crate::store::rows::{Record, RecordRow, Stamped};

impl Store {
    /// The row of a record, or of its deletion.
    pub fn record_row(&self, kind: &str, key: &str) -> Result<Option<RecordRow>> {
        match self.changes.records.get(&(kind.to_owned(), key.to_owned())) {
            Some((_, row)) => Ok(Some(row.clone())),
            None => RecordRow::get(&self.db, kind, key),
        }
    }

    pub fn get<T: Record>(&self, key: impl Display) -> Result<Option<Arc<T>>> {
        let key = (T::KIND, key.to_string());
        if let Some(known) = self.caches.record(&key) {
            return Ok(known);
        }
        let row = self.record_row(key.0, &key.1)?;
        let record = row.map(|row| row.decode::<T>()).transpose()?.flatten().map(Arc::new);
        self.caches.keep_record(key, record.clone());
        Ok(record)
    }

    fn select<T: Record>(
        &self,
        clause: &'static str,
        params: impl Params,
        wanted: impl Fn(&RecordRow) -> bool,
    ) -> Result<Vec<T>> {
        let pending = self.changes.records.values().map(|(_, row)| row);
        let pending: BTreeMap<&str, &RecordRow> =
            pending.filter(|row| row.kind == T::KIND).map(|row| (&*row.key, row)).collect();
        let mut found = Vec::new();
        let mut take = |row: &RecordRow| {
            if wanted(row) {
                found.extend(row.decode::<T>()?.map(|record| (row.key.clone(), record)));
            }
            Ok(())
        };
        RecordRow::each(&self.db, clause, params, |row| match pending.contains_key(&*row.key) {
            true => Ok(()),
            false => take(&row),
        })?;
        pending.into_values().try_for_each(take)?;
        found.sort_unstable_by(|a, b| a.0.cmp(&b.0));
        Ok(found.into_iter().map(|(_, record)| record).collect())
    }

    /// A copy of the record to change, or its default if there is none.
    pub fn get_or_default<T: Record + Default>(&self, key: impl Display) -> Result<T> {
        Ok(self.get::<T>(key)?.map(Arc::unwrap_or_clone).unwrap_or_default())
    }

    pub fn all<T: Record>(&self) -> Result<Vec<T>> {
        self.select("WHERE kind = ?", [T::KIND], |_| true)
    }

    pub fn of_lv<T: Record>(&self, lv: Key) -> Result<Vec<T>> {
        let clause = "INDEXED BY record_by_kind WHERE kind = ? AND lv = ? AND body IS NOT NULL";
        self.select(clause, (T::KIND, lv), |row| row.lv == lv)
    }

    pub fn named<T: Record>(&self, name: &str) -> Result<Vec<T>> {
        let clause = "INDEXED BY record_by_name WHERE kind = ? AND name = ? AND body IS NOT NULL";
        self.select(clause, (T::KIND, name), |row| row.name == name)
    }

    pub fn put<T: Record>(&mut self, record: &T) {
        self.put_row::<T>(RecordRow::new(record, 0));
    }

    pub fn delete<T: Record>(&mut self, record: &T) {
        self.put_row::<T>(RecordRow::new(record, 0).vacated(0));
    }

    fn put_row<T: Record>(&mut self, row: RecordRow) {
        let stamp = self.tick();
        self.caches.forget_record(&(T::KIND, row.key.clone()));
        self.touch(RowKey::Record((row.kind.clone(), row.key.clone())));
        self.changes.put_record(stamp, row.restamped(stamp));
    }
}
