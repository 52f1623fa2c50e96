//! Opening, migrating and setting aside the three kinds of database.

use std::fs::OpenOptions;
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};
use std::time::Duration;

use rusqlite::config::DbConfig;
use rusqlite::limits::Limit;
use rusqlite::{Connection, ErrorCode, OpenFlags};
use rusqlite_migration::{M, Migrations};
use serde::Serialize;
use serde::de::DeserializeOwned;
use xxhash_rust::xxh3::xxh3_64;

use crate::model::error::{About, Cause, Error, Result, error, fail};
use crate::os::files::{sync_parent, with_suffix};
use rusqlite::backup::{Backup, StepResult};

const RECORDS: &str = include_str!("../../migrations/001_records.sql");
const NODES: &str = include_str!("../../migrations/002_nodes.sql");
const HIERARCHY: &str = include_str!("../../migrations/003_hierarchy.sql");
const VTOC: &str = include_str!("../../migrations/004_vtoc.sql");
const CHORE_NOTES: &str = include_str!("../../migrations/005_chore_notes.sql");
const NO_DIGESTS: &str = include_str!("../../migrations/006_no_digests.sql");
const FOOTPRINTS: &str = include_str!("../../migrations/007_footprints.sql");
const PASTS: &str = include_str!("../../migrations/008_pasts.sql");
const MAX_ROW: i32 = 16 << 20;

#[derive(Clone, Copy, PartialEq)]
pub enum Schema {
    Registry,
    Hierarchy,
    Vtoc,
}

impl Schema {
    fn steps(self) -> &'static [&'static str] {
        match self {
            Self::Registry => &[RECORDS],
            Self::Hierarchy => &[RECORDS, NODES, HIERARCHY, CHORE_NOTES, FOOTPRINTS, PASTS],
            Self::Vtoc => &[RECORDS, NODES, VTOC, NO_DIGESTS],
        }
    }

    fn application_id(self) -> i32 {
        i32::from_be_bytes([b'R', b'V', b'L', b'0' + self as u8])
    }

    /// The registry is not synced: the root volume's copy is, and brings it up after a crash.
    /// A VTOC has a rollback journal, so that a drive at rest holds one self-contained file.
    fn pragmas(self) -> &'static str {
        match self {
            Self::Registry => {
                "PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL;
                 PRAGMA journal_size_limit = 8388608"
            }
            Self::Hierarchy => {
                "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA cache_size = -8192;
                 PRAGMA journal_size_limit = 8388608"
            }
            Self::Vtoc => "PRAGMA synchronous = EXTRA; PRAGMA cache_size = -8192",
        }
    }
}

impl From<rusqlite::Error> for Error {
    fn from(error: rusqlite::Error) -> Self {
        let cause = match error.sqlite_error_code() {
            Some(ErrorCode::DiskFull) => Cause::NoSpace,
            Some(ErrorCode::DatabaseBusy | ErrorCode::DatabaseLocked) => Cause::Busy,
            Some(ErrorCode::ReadOnly) => Cause::Os(libc::EROFS),
            Some(
                ErrorCode::SystemIoFailure
                | ErrorCode::CannotOpen
                | ErrorCode::OutOfMemory
                | ErrorCode::PermissionDenied,
            ) => Cause::Os(libc::EIO),
            // The statements are fixed, so any other failure is the file's.
            _ => Cause::Corrupt,
        };
        Self::new(cause, error.to_string())
    }
}

fn connect(path: &Path) -> Result<Connection> {
    let flags = OpenFlags::SQLITE_OPEN_READ_WRITE
        | OpenFlags::SQLITE_OPEN_NO_MUTEX
        | OpenFlags::SQLITE_OPEN_NOFOLLOW;
    // unix-excl keeps the WAL index on the heap: a network file system has no shared memory.
    let db = Connection::open_with_flags_and_vfs(path, flags, "unix-excl")?;
    db.busy_timeout(Duration::from_secs(60))?;
    db.set_prepared_statement_cache_capacity(48);
    // A database may come from a removable drive, so nothing in its schema gets to run.
    db.set_db_config(DbConfig::SQLITE_DBCONFIG_DEFENSIVE, true)?;
    db.set_db_config(DbConfig::SQLITE_DBCONFIG_TRUSTED_SCHEMA, false)?;
    db.set_db_config(DbConfig::SQLITE_DBCONFIG_ENABLE_TRIGGER, false)?;
    db.set_db_config(DbConfig::SQLITE_DBCONFIG_ENABLE_VIEW, false)?;
    db.set_limit(Limit::SQLITE_LIMIT_LENGTH, MAX_ROW)?;
    db.execute_batch("PRAGMA cell_size_check = ON")?;
    Ok(db)
}

fn migrate(db: &mut Connection, schema: Schema) -> Result<()> {
    let steps = schema.steps().iter().map(|sql| M::up(sql)).collect();
    Migrations::new(steps).to_latest(db).map_err(|error| match error {
        rusqlite_migration::Error::RusqliteError { err, .. } => err.into(),
        other => error!(Corrupt, "{other}"),
    })
}

/// Opens a database that exists. One from a newer version is refused before anything is written.
pub fn open(path: &Path, schema: Schema) -> Result<Connection> {
    open_with(path, schema, |_| Ok(()))
}

/// The same, and `prepare` sets the connection up before anything is read.
pub fn open_with(
    path: &Path,
    schema: Schema,
    prepare: impl FnOnce(&mut Connection) -> Result<()>,
) -> Result<Connection> {
    let attempt = || {
        for suffix in ["", "-wal", "-journal"] {
            match with_suffix(path, suffix).symlink_metadata() {
                Ok(found) if !found.is_file() => fail!(Corrupt, "it is not a plain file"),
                Err(e) if suffix.is_empty() && e.kind() == std::io::ErrorKind::NotFound => {
                    fail!(Corrupt, "it is missing")
                }
                _ => {}
            }
        }
        let mut db = connect(path)?;
        prepare(&mut db)?;
        let pragma = |name| db.pragma_query_value(None, name, |row| row.get::<_, i64>(0));
        let (version, known) = (pragma("user_version")?, schema.steps().len() as i64);
        if pragma("application_id")? != i64::from(schema.application_id()) || version < 1 {
            fail!(Corrupt, "it is empty, or not a ringvol database");
        }
        if version > known {
            fail!(Refused, "it has format {version}, and this ringvol knows up to {known}";
                "use a newer ringvol");
        }
        db.execute_batch(schema.pragmas())?;
        let migrated = if version < known { migrate(&mut db, schema) } else { Ok(()) };
        // A VTOC of format 1 differs only by an index, so a full or read-only drive still serves.
        let can_wait = schema == Schema::Vtoc && version + 1 == known;
        migrated.or_else(|error| if can_wait { Ok(()) } else { Err(error) })?;
        Ok(db)
    };
    attempt().about(path.display())
}

/// Makes a database, which takes its name only once `fill` has succeeded and is durable.
pub fn create(
    path: &Path,
    schema: Schema,
    fill: impl FnOnce(&Connection) -> Result<()>,
) -> Result<()> {
    let draft = with_suffix(path, ".new");
    let attempt = || -> Result<()> {
        let _ = std::fs::remove_file(&draft);
        let file = OpenOptions::new().write(true).create_new(true).mode(0o600).open(&draft)?;
        let mut db = connect(&draft)?;
        db.execute_batch(
            "PRAGMA auto_vacuum = INCREMENTAL; PRAGMA journal_mode = MEMORY; PRAGMA synchronous = OFF",
        )?;
        db.pragma_update(None, "application_id", schema.application_id())?;
        migrate(&mut db, schema)?;
        transaction(&db, || fill(&db))?;
        drop(db);
        file.sync_all()?;
        set_aside(path)?;
        std::fs::rename(&draft, path)?;
        sync_parent(path)
    };
    attempt().inspect_err(|_| drop(std::fs::remove_file(&draft))).about(path.display())
}

/// Puts a copy of a database in place of any at `path`. `go_on` is called between steps.
pub fn replicate(from: &Connection, path: &Path, go_on: impl Fn() -> Result<()>) -> Result<()> {
    let draft = with_suffix(path, ".new");
    let attempt = || -> Result<()> {
        for old in ["", "-wal", "-journal", ".new", ".new-wal", ".new-journal"] {
            let _ = std::fs::remove_file(with_suffix(path, old));
        }
        let file = OpenOptions::new().write(true).create_new(true).mode(0o600).open(&draft)?;
        let mut to = connect(&draft)?;
        let backup = Backup::new(from, &mut to)?;
        while backup.step(1024)? != StepResult::Done {
            go_on()?;
        }
        drop(backup);
        drop(to);
        file.sync_all()?;
        std::fs::rename(&draft, path)?;
        sync_parent(path)
    };
    attempt().inspect_err(|_| drop(std::fs::remove_file(&draft))).about(path.display())
}

/// The name under which [`set_aside`] keeps its `n`th database.
pub fn aside_path(path: &Path, n: u32) -> PathBuf {
    with_suffix(path, &format!(".aside.{n}"))
}

/// Renames a database and its journals out of the way. Nothing is deleted.
pub fn set_aside(path: &Path) -> Result<()> {
    let parts = ["-wal", "-journal", ""];
    let exists = |base: &Path, part| with_suffix(base, part).symlink_metadata().is_ok();
    let mut names = (1..).map(|n| aside_path(path, n));
    if let Some(aside) = names.find(|name| !parts.iter().any(|part| exists(name, part))) {
        for part in parts.into_iter().filter(|part| exists(path, part)) {
            std::fs::rename(with_suffix(path, part), with_suffix(&aside, part))?;
        }
    }
    Ok(())
}

/// For a connection of which there may be many at once.
pub fn limit_cache(db: &Connection, kibibytes: i32) -> Result<()> {
    Ok(db.pragma_update(None, "cache_size", -kibibytes)?)
}

pub fn transaction<T>(db: &Connection, work: impl FnOnce() -> Result<T>) -> Result<T> {
    let transaction = db.unchecked_transaction()?;
    let value = work()?;
    transaction.commit()?;
    Ok(value)
}

/// Gives the disk back the pages that deletions have freed, once they come to a mebibyte. It goes
/// in steps, each of which needs little room, and ends at a failure. Tells whether it gave any.
pub fn give_back_space(db: &Connection) -> bool {
    const STEP: u32 = 256;
    const MOST_STEPS: u32 = 64;
    let step = || -> rusqlite::Result<bool> {
        let is_due =
            db.pragma_query_value(None, "freelist_count", |row| row.get::<_, u32>(0))? >= STEP;
        if is_due {
            db.pragma(None, "incremental_vacuum", STEP, |_| Ok(()))?;
        }
        Ok(is_due)
    };
    (0..MOST_STEPS).take_while(|_| step() == Ok(true)).count() > 0
}

/// Checks SQLite's own structures. It reads the whole file.
pub fn check(db: &Connection) -> Result<()> {
    check_by(db, "PRAGMA quick_check(1)")
}

/// The same, and also that each index agrees with its table.
pub fn check_with_indexes(db: &Connection) -> Result<()> {
    check_by(db, "PRAGMA integrity_check(1)")
}

fn check_by(db: &Connection, pragma: &str) -> Result<()> {
    let verdict: String = db.query_row(pragma, [], |row| row.get(0))?;
    if verdict != "ok" {
        fail!(Corrupt, "{}", verdict.replace('\n', " "));
    }
    Ok(())
}

pub fn read_meta<T: DeserializeOwned>(db: &Connection) -> Result<T> {
    let (body, checksum): (String, i64) =
        db.query_row("SELECT body, checksum FROM meta", [], |row| row.try_into())?;
    let intact = xxh3_64(body.as_bytes()).cast_signed() == checksum;
    let meta = serde_json::from_str(&body).ok().filter(|_| intact);
    meta.ok_or_else(|| error!(Corrupt, "the database's header row is damaged"))
}

pub fn write_meta(db: &Connection, meta: &impl Serialize) -> Result<()> {
    let body = serde_json::to_string(meta).map_err(|cause| error!(Usage, "{cause}"))?;
    let checksum = xxh3_64(body.as_bytes()).cast_signed();
    db.prepare_cached("REPLACE INTO meta VALUES (1, ?, ?)")?.execute((body, checksum))?;
    Ok(())
}
