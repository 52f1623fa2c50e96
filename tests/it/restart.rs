//! The mount outlasts its supervisor: when that is replaced, and when it crashes.

use std::fs::{self, File};
use std::io::Write;
use std::os::unix::fs::FileExt;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use std::time::Duration;

use rusqlite::Connection;
use rustix::fs::FlockOperation;
use rustix::process::{Signal, kill_process};

use crate::harness::{Running, Shell, sized, wait_until};
use crate::store::{Store, noise, refused};

impl Store {
    /// `kill -9` of the supervisor alone. It returns when the next one serves.
    pub fn kill_supervisor(&self) {
        let old = self.pid();
        kill_process(old, Signal::KILL).unwrap();
        wait_until("another serves", || self.pid() != old && self.run("user").status == 0);
    }
}

fn commit_until(store: &Store, stop: &AtomicBool, commits: &AtomicU64) {
    let db = Connection::open(store.at("work/db")).unwrap();
    db.execute_batch("CREATE TABLE t (n, filler)").unwrap();
    while !stop.load(Relaxed) {
        db.execute("INSERT INTO t VALUES (1, randomblob(900))", []).unwrap();
        commits.fetch_add(1, Relaxed);
    }
}

/// Runs rsync, a SQLite writer and a shell in a bind mount through many of `event`.
fn through_many(event: impl Fn(&Store)) {
    needs!("rsync", "unshare");
    let (store, stop, commits) = (Store::new(), AtomicBool::new(false), AtomicU64::new(0));
    store.sh(&format!(
        "mkdir bound; cp -r {}/src/files tree; ln tree/mod.rs tree/linked; ln -s x tree/l",
        env!("CARGO_MANIFEST_DIR")
    ));
    let start = |script: &str| {
        Running::start(store.program("unshare".as_ref()).args(["-m", "sh", "-ec", script]), "")
    };
    let rsync = start(
        "until [ -e stop ]; do rm -rf mnt/work/tree; rsync -aH tree mnt/work; diff -r --no-dereference tree mnt/work/tree; done",
    );
    let shell = start(
        "top=$PWD; mount --bind mnt/work bound; cd bound; exec 3>>log; n=0
        until [ -e $top/stop ]; do
            n=$((n + 1)); echo $n >&3; mkdir d; echo $n >d/new; mv d/new last; rmdir d; [ $(cat last) = $n ]
        done
        seq $n | cmp - log",
    );
    std::thread::scope(|scope| {
        let writer = scope.spawn(|| commit_until(&store, &stop, &commits));
        let events = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| {
            for _ in 0..sized(15, 100) {
                let before = commits.load(Relaxed);
                wait_until("it commits", || writer.is_finished() || commits.load(Relaxed) > before);
                event(&store);
            }
        }));
        stop.store(true, Relaxed);
        store.sh("touch stop");
        events.unwrap();
    });
    for client in [rsync, shell] {
        assert_eq!(client.finish().exits(0).text(), "");
    }
    let mut store = store;
    store.restart();
    let db = Connection::open(store.at("work/db")).unwrap();
    let facts = "SELECT (SELECT * FROM pragma_integrity_check) || ' ' || count(*) FROM t";
    assert_eq!(
        db.query_row(facts, [], |row| row.get::<_, String>(0)).unwrap(),
        format!("ok {}", commits.load(Relaxed))
    );
    store.sh("diff -r --no-dereference tree mnt/work/tree; seq $(cat mnt/work/last) | cmp - mnt/work/log");
    store.ok("salvage -check -read");
}

#[test]
fn programs_run_through_restarts_with_no_error() {
    through_many(|store| drop(store.ok("restart")));
}

#[test]
fn programs_run_through_kills_and_nothing_is_lost() {
    through_many(Store::kill_supervisor);
}

#[test]
fn open_files_locks_attachments_and_unsynced_writes_are_kept() {
    needs!("flock");
    let mut store = Store::new();
    store.volume("vault", &["pv"], "-public no");
    store.ok("attach_lv vault");
    store.master("vault", "sealed", "9M");
    let open =
        |name| File::options().read(true).append(true).create(true).open(store.at(name)).unwrap();
    let (mut files, bytes) = (["sealed/file", "work/nameless"].map(open), noise(50_000));
    fs::remove_file(store.at("work/nameless")).unwrap();
    rustix::fs::flock(&files[0], FlockOperation::LockExclusive).unwrap();
    for (turn, piece) in bytes.chunks(10_000).enumerate() {
        files.iter_mut().for_each(|file| file.write_all(piece).unwrap());
        if turn % 2 == 0 { store.kill_supervisor() } else { drop(store.ok("restart")) }
    }
    refused(&*store, "flock -n mnt/sealed/file true || { echo locked; false; }", "locked");
    for file in &files {
        file.sync_all().unwrap();
        rustix::fs::fadvise(file, 0, None, rustix::fs::Advice::DontNeed).unwrap();
        let mut found = vec![0; bytes.len()];
        file.read_exact_at(&mut found, 0).unwrap();
        assert!(found == bytes);
    }
    drop(files);
    wait_until("the nameless file is gone", || store.quota("/work").1 == 0);
    store.restart();
    store.ok("attach_lv vault");
    store.holds("sealed/file", &bytes);
}

#[test]
fn it_starts_the_binary_that_is_now_installed_and_goes_back_if_that_cannot_serve() {
    needs!("cc");
    let mut store = Store::vacant();
    store.ok("boot -cold");
    let install =
        |store: &Store, from: &str| store.sh(&format!("install {from} new; mv new installed"));
    install(&store, &store.binary().display().to_string());
    let mut command = store.program(store.path("installed").as_ref());
    command.args(["serve", "-mount", "mnt"]);
    store.serve_by(command);
    let mut file = File::create(store.at("file")).unwrap();
    let runs_the_installed = |store: &Store| {
        fs::read_link(format!("/proc/{}/exe", store.pid().as_raw_nonzero())).unwrap()
            == store.path("installed")
    };
    install(&store, &store.binary().display().to_string());
    assert!(!runs_the_installed(&store));
    store.ok("restart");
    assert!(runs_the_installed(&store));
    store.sh("echo 'int main() { return *(volatile int *)0; }' | cc -x c -o crashing -");
    for broken in ["/bin/false", "crashing"] {
        install(&store, broken);
        store.fails("restart").says("earlier version goes on");
    }
    file.write_all(b"still open").and_then(|()| file.sync_all()).unwrap();
    drop(file);
    store.ok("shutdown");
}

#[test]
fn a_crash_during_a_command_or_a_long_write_leaves_the_mount_true() {
    needs!();
    let (store, mut rng) = (Store::new(), fastrand::Rng::with_seed(1));
    let (file, bytes) = (File::create(store.at("work/file")).unwrap(), noise(1 << 20));
    for n in 0..sized(8, 25) {
        assert!(!store.at(&format!("work/{n}")).exists());
        let (command, supervisor) = (store.start(&format!("create_dir /work/{n}")), store.pid());
        let delay = Duration::from_micros(rng.u64(..12_000));
        std::thread::scope(|scope| {
            scope.spawn(|| {
                std::thread::sleep(delay);
                kill_process(supervisor, Signal::KILL).unwrap();
            });
            std::thread::sleep(delay);
            file.write_all_at(&bytes, n << 20).unwrap();
        });
        command.finish();
        wait_until("another serves", || store.pid() != supervisor && store.run("user").status == 0);
        assert_eq!(
            store.at(&format!("work/{n}")).exists(),
            store.run(&format!("status /work/{n}")).status == 0
        );
    }
}

#[test]
fn a_stop_during_a_restart_unmounts() {
    needs!();
    let mut store = Store::new();
    for millis in [0, 5, 10, 20, 40] {
        let restart = store.start("restart");
        std::thread::sleep(Duration::from_millis(millis));
        store.stop();
        restart.finish();
        assert!(store.mounts().is_empty());
        store.serve();
    }
}

#[test]
fn of_a_shutdown_and_a_restart_at_once_the_shutdown_succeeds_only_by_stopping_the_site() {
    needs!();
    let mut store = Store::new();
    for _ in 0..10 {
        let [restart, shutdown] = ["restart", "shutdown"].map(|line| store.start(line));
        restart.finish();
        if shutdown.finish().status == 0 {
            let mut warden = store.let_go();
            wait_until("the site has stopped", || warden.has_ended());
            warden.finish().exits(0);
            assert!(store.mounts().is_empty());
            store.serve();
        }
    }
    store.put("work/file", 1);
}

#[test]
fn killing_the_first_process_stops_both() {
    needs!();
    let mut store = Store::new();
    let status = format!("/proc/{}/status", store.pid().as_raw_nonzero());
    store.crash();
    wait_until("the supervisor has ended", || {
        fs::read_to_string(&status).map_or(true, |text| text.contains("State:\tZ"))
    });
    store.serve();
    store.put("work/file", 1);
}

#[test]
fn a_file_handle_stays_valid_through_an_eviction_and_a_restart() {
    needs!("cc");
    let store = Store::new();
    fs::write(store.path("handle.c"), include_str!("shims/handle.c")).unwrap();
    store.sh("cc -o handle handle.c; mkdir mnt/work/d; echo kept >mnt/work/d/file; echo x >mnt/work/gone
        for name in d d/file gone; do ./handle mnt/work/$name >${name#d/}.handle; done; rm mnt/work/gone");
    for event in [|_: &Store| {}, |store: &Store| drop(store.ok("restart")), Store::kill_supervisor]
    {
        // A remount makes the kernel forget this mount's unused entries, and no other's.
        store.sh("mount -i -o remount mnt");
        event(&store);
        assert_eq!(store.sh("./handle mnt cat <file.handle").stdout, "kept\n");
        assert!(
            store
                .sh("./handle mnt 'readlink /proc/self/fd/0' <d.handle")
                .stdout
                .ends_with("mnt/work/d\n")
        );
        refused(&*store, "./handle mnt cat <gone.handle", "Stale");
    }
}
