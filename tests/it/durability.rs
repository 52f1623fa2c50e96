//! Bytes that were acknowledged outlive an old copy of the site, and a failed sync is never hidden.

use std::fs;

use rustix::process::Signal;

use crate::dumps::disaster::site;
use crate::harness::{Running, Shell, Site, column, text, wait_until};

impl Site {
    /// Starts a command that stops, until it gets `SIGCONT`, as it opens the last of these names.
    pub fn start_and_pause(&self, line: &str, names: &[&str]) -> Running {
        let mut strace = self.program("strace".as_ref());
        strace.args(["-D", "-o", "paused", "-e"]);
        strace.arg(format!("inject=openat:signal=STOP:when={}", names.len()));
        strace.args(names.iter().flat_map(|name| ["-P", name]));
        let running = Running::start(strace.arg(self.binary()).args(line.split(' ')), "");
        wait_until("the command stops", || {
            fs::read_to_string(self.path("paused")).is_ok_and(|trace| trace.contains("stopped by"))
        });
        running
    }
}

/// A site whose directory, with the root volume in it, is older than its other drives. The copy is
/// as a snapshot of the running site would be.
fn put_back(later: impl FnOnce(&Site)) -> Site {
    let mut site = site();
    site.store("/work/old", "old");
    site.serve("");
    site.crash();
    site.sh("cp -a site snapshot");
    // The drives go on from the same counters, as they do when there was no crash.
    let db = rusqlite::Connection::open(site.path("site/rpv/hierarchy.db")).unwrap();
    let body: String = db.query_row("SELECT body FROM meta", [], |row| row.get(0)).unwrap();
    let body = body.replace("\"running\":true", "\"running\":false");
    let checksum = xxhash_rust::xxh3::xxh3_64(body.as_bytes()).cast_signed();
    db.execute("UPDATE meta SET body = ?, checksum = ?", (body, checksum)).unwrap();
    drop(db);
    later(&site);
    site.sh("rm -r site; mv snapshot site");
    site
}

#[test]
fn files_newer_than_a_snapshot_of_the_running_site_come_back() {
    for first_command in ["boot", "list /work"] {
        let site = put_back(|site| (0..4).for_each(|n| site.store(&format!("/work/{n}"), "new")));
        site.ok(first_command);
        assert_eq!(column(&site.json("list /work"), "name"), ["0", "1", "2", "3", "old"]);
        (0..4).for_each(|n| assert_eq!(site.fetch(&format!("/work/{n}")), "new"));
        site.ok("salvage -check -read");
    }
}

#[test]
fn a_real_crash_is_not_taken_for_an_old_copy() {
    let mut site = site();
    site.ok("dump dumps -complete");
    for n in 0..3 {
        site.serve("");
        site.store(&format!("/work/{n}"), "text");
        site.crash();
    }
    site.ok("dump dumps -incremental").says("000002-incremental");
    assert!(site.log().iter().all(|entry| !text(&entry["text"]).contains("newer")));
}

#[test]
fn a_deletion_newer_than_a_snapshot_of_the_running_site_stands() {
    let site = put_back(|site| drop(site.ok("delete /work/old -yes")));
    site.ok("boot");
    assert!(site.json("list /work").is_empty());
}

#[test]
fn files_in_the_crash_gap_are_kept_when_no_vtoc_can_speak_of_them() {
    let site = put_back(|site| site.store("/work/new", "precious"));
    site.sh("rm pa/vtoc.db pb/vtoc.db");
    site.run("boot");
    site.run("salvage");
    site.sh("grep -r precious pa/segments pb/segments");
    site.ok("salvage -check -read");
}

#[test]
fn an_old_copy_that_is_used_before_a_boot_removes_no_newer_file() {
    let site = site();
    site.ok("inhibit_pv pb");
    site.sh("cp -a site copy");
    (0..4).for_each(|n| site.store(&format!("/work/{n}"), "precious"));
    site.sh("rm -r site; mv copy site; echo other >draft");
    site.run("copy_in draft /work/other");
    assert_eq!(site.sh("grep -r precious pa/segments").stdout.lines().count(), 4);
}

/// Like the kernel, it reports a failure to the first sync and to no other.
const FAILS_ONCE: &str = r#"
    #include <errno.h>
    #include <stdio.h>
    #include <string.h>
    #include <sys/syscall.h>
    #include <unistd.h>
    int fdatasync(int fd) {
        char link[64], path[4096] = "";
        sprintf(link, "/proc/self/fd/%d", fd);
        if (readlink(link, path, sizeof path - 1) > 0 && strstr(path, "/segments/") && !unlink(TRIGGER))
            return errno = EIO, -1;
        return syscall(SYS_fdatasync, fd);
    }"#;

#[test]
fn a_copy_fails_when_the_background_sync_was_the_one_told_of_its_lost_bytes() {
    needs!("strace", "cc");
    let mut site = site();
    fs::write(site.path("shim.c"), FAILS_ONCE).unwrap();
    site.sh(r#"cc -shared -fPIC -DTRIGGER="\"$PWD/trigger\"" -o shim.so shim.c
        mkdir in; echo a >in/a; echo b >in/b"#);
    let mut serve = site.command("serve");
    serve.env("LD_PRELOAD", site.path("shim.so"));
    site.serve_by(serve);
    site.sh("touch trigger");
    let copy = site.start_and_pause("copy_in in /work/in", &["in/a", "in/b"]);
    wait_until("the failure is logged", || {
        site.log().iter().any(|entry| text(&entry["text"]).contains("Input/output error"))
    });
    copy.signal(Signal::CONT).exits(1).says("Input/output error");
    assert!(site.json("list /work").is_empty());
    site.ok("copy_in in /work/in");
}
