//! The volume table of contents: a PV's own copy of all that concerns it.
//!
//! It holds the nodes of the segments on the PV and of the directories above them, the LV's records
//! and ACS, and the volume map. Two PVs of each LV also hold every other node of it that is not a
//! segment. The root volume's PVs hold every record, and every master directory.

mod catch_up;
mod copy;
mod table;

use std::sync::Arc;

use parking_lot::Mutex;

pub use self::catch_up::Duty;
pub use self::copy::VtocCopy;
pub use self::table::{Digested, MapEntry, Table, VtocMeta};
use super::drive::{Drive, VTOC};
use super::pulse;
use crate::model::Uid;
use crate::model::error::{Result, error};
use crate::store::db::{self, Schema};
use crate::store::rows::NodeRow;

const MAP_PAGE: u32 = 8192;

/// A VTOC on its drive. Each use of it is a call to the drive.
pub struct Vtoc {
    drive: Arc<Drive>,
    /// Until it is closed.
    table: Arc<Mutex<Option<Table>>>,
    pub meta: VtocMeta,
}

impl Vtoc {
    pub fn open(drive: &Arc<Drive>) -> Result<Self> {
        let table = drive.call(|disk| {
            let table = Table::on(disk)?;
            db::limit_cache(&table.db, 2048).map(|()| table)
        })?;
        let meta = table.meta.clone();
        Ok(Self { drive: drive.clone(), table: Arc::new(Mutex::new(Some(table))), meta })
    }

    /// Makes an empty VTOC. One that is there is set aside.
    pub fn create(drive: &Drive, meta: VtocMeta) -> Result<()> {
        drive.call(move |disk| {
            let path = disk.host_path(VTOC)?;
            pulse::beat_for_sync();
            db::create(&path, Schema::Vtoc, |db| db::write_meta(db, &meta))
        })
    }

    pub fn with<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Table) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let table = self.table.clone();
        self.drive.call(move |_| {
            pulse::beat_for_sync();
            work(table.lock().as_ref().ok_or_else(|| error!(Offline, "the VTOC is closed"))?)
        })
    }

    /// Makes all that `work` does through this VTOC one transaction.
    pub fn transaction<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        let run = |sql: &'static str| self.with(move |table| Ok(table.db.execute_batch(sql)?));
        run("BEGIN")?;
        let result = work().and_then(|value| run("COMMIT").map(|()| value));
        if result.is_err() {
            // SQLite may have rolled back already.
            let _ = run("ROLLBACK");
        }
        result
    }

    pub fn row(&self, uid: Uid) -> Result<Option<NodeRow>> {
        self.with(move |table| NodeRow::get(&table.db, uid))
    }

    pub fn entry(&self, index: u64) -> Result<Option<MapEntry>> {
        self.with(move |table| table.entry(index))
    }

    pub fn entry_of(&self, uid: Uid) -> Result<Option<MapEntry>> {
        self.with(move |table| table.entry_of(uid))
    }

    pub fn free(&self, index: u64) -> Result<()> {
        self.with(move |table| table.free(index))
    }

    pub fn forget(&self, uid: Uid) -> Result<()> {
        self.with(move |table| table.forget(uid))
    }

    /// Visits the volume map in order of index.
    pub fn each_entry(&self, mut visit: impl FnMut(MapEntry) -> Result<()>) -> Result<()> {
        let mut first = 0;
        loop {
            let page = self.with(move |table| table.entries(first, MAP_PAGE))?;
            let Some(last) = page.last() else { return Ok(()) };
            first = last.index.max(first) + 1;
            page.into_iter().try_for_each(&mut visit)?;
        }
    }
}

impl Drop for Vtoc {
    fn drop(&mut self) {
        let table = self.table.clone();
        let closed = self.drive.call(move |_| Ok(table.lock().take().is_some()));
        if closed.is_err() {
            self.drive.dispose(std::mem::take(&mut self.table));
        }
    }
}
