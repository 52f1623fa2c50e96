//! A snapshot, or a dump, of a database that is being written is as after a power cut.

use std::path::Path;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use rusqlite::Connection;

use crate::harness::{Shell, sized, wait_until};
use crate::store::Store;

/// Each transaction rewrites rows all over the file, and leaves their sum at 0.
fn write_until(path: &Path, mode: &str, stop: &AtomicBool, commits: &AtomicU64) {
    let db = Connection::open(path).unwrap();
    db.pragma_update(None, "journal_mode", mode).unwrap();
    db.execute_batch(
        "PRAGMA synchronous = OFF; PRAGMA wal_autocheckpoint = 20;
        CREATE TABLE t (id INTEGER PRIMARY KEY, amount, filler); CREATE INDEX by_filler ON t (filler);
        WITH RECURSIVE n (i) AS (SELECT 1 UNION SELECT i + 1 FROM n WHERE i < 800)
        INSERT INTO t SELECT i, 0, randomblob(400) FROM n",
    )
    .unwrap();
    let mut rng = fastrand::Rng::with_seed(1);
    while !stop.load(Relaxed) {
        let update = |amount: i32, id: u32| {
            format!(
                "UPDATE t SET amount = amount + {amount}, filler = randomblob(400) WHERE id = {id};"
            )
        };
        let (from, to) = (update(-7, rng.u32(1..800)), update(7, rng.u32(1..800)));
        db.execute_batch(&format!("BEGIN; {from} {to} COMMIT")).unwrap();
        commits.fetch_add(1, Relaxed);
    }
}

/// Gives what tells this state of the database from others.
fn check(path: &Path) -> i64 {
    let db = Connection::open(path).unwrap();
    assert_eq!(
        db.query_row("PRAGMA integrity_check", [], |row| row.get::<_, String>(0)).unwrap(),
        "ok",
        "{path:?}"
    );
    let sums = |row: &rusqlite::Row| Ok((row.get::<_, i64>(0)?, row.get(1)?));
    let (sum, mark) =
        db.query_row("SELECT sum(amount), sum(amount * id) FROM t", [], sums).unwrap();
    assert_eq!(sum, 0, "{path:?}");
    mark
}

/// Runs `keep` so many times while two databases are written, and checks the folder that each gives.
fn while_written(
    times: usize,
    keep: impl Fn(&Store, usize) + Sync,
    folder: impl Fn(&Store, usize) -> String,
) {
    let (store, stop) = (Store::new(), AtomicBool::new(false));
    let (modes, commits) = (["delete", "wal"], [AtomicU64::new(0), AtomicU64::new(0)]);
    std::thread::scope(|scope| {
        for (mode, commits) in modes.iter().zip(&commits) {
            let (path, stop) = (store.at(&format!("work/{mode}.db")), &stop);
            scope.spawn(move || write_until(&path, mode, stop, commits));
        }
        let keeping = scope.spawn(|| {
            for n in 0..times {
                let before = commits.each_ref().map(|it| it.load(Relaxed));
                wait_until("both have committed", || {
                    (0..2).all(|at| commits[at].load(Relaxed) > before[at] + 1)
                });
                keep(&store, n);
            }
        });
        let kept = keeping.join();
        stop.store(true, Relaxed);
        kept.unwrap();
    });
    let mut marks = std::collections::BTreeSet::new();
    for n in 0..times {
        let folder = store.path(&folder(&store, n));
        marks.insert(modes.map(|mode| check(&folder.join(format!("{mode}.db")))));
    }
    assert_eq!(marks.len(), times);
    store.ok("salvage -check -read");
}

#[test]
fn a_database_under_constant_writing_is_sound_in_every_snapshot() {
    needs!();
    while_written(
        sized(12, 50),
        |store, n| drop(store.ok(&format!("create_snapshot /work {n}"))),
        |store, n| {
            store.sh(&format!("rm -rf out; cp -r mnt/work/.snapshots/{n} out"));
            "out".into()
        },
    );
}

#[test]
fn a_database_under_constant_writing_is_sound_in_every_dump() {
    needs!();
    while_written(
        sized(4, 10),
        |store, n| {
            let dumped = store.ok(&format!("dump dumps{n} -complete"));
            assert!(!dumped.text().contains("skipped"), "{dumped:#?}");
            assert_eq!(super::held(store, "/work"), 0);
        },
        |store, n| {
            store.sh(&format!("rm -rf out; mkdir out; tar -xf dumps{n}/*.tar* -C out"));
            "out/work".into()
        },
    );
}
