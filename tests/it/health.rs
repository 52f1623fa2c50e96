//! Each problem that `health` can show: it is caused, seen, told of, mended as suggested, and gone.

use std::fs;

use serde_json::Value;

use crate::harness::{FileSystem, Shell, Site, column, needs_root, text, wait_until};
use crate::mount::disks::Frozen;
use crate::shims::{Clocks, DAY};
use crate::store::Store;

/// Makes a served site that appends its events to `events`, with `/m` on two PVs and a dump of it.
fn watch(site: &mut Site, copies: u8) {
    site.ok(&format!("create_pool pool a/pv b/pv -copies {copies}"));
    site.sh(r#"sed -i "1i notify = 'cat >>$PWD/events'" site/config.toml"#);
    site.serve("");
    site.ok("svq pool 1G *.*");
    site.ok("create_dir /m -lv pool -quota 100M");
    site.host_file("file", 100);
    site.ok("copy_in file /m/file");
    site.ok("dump dumps -complete");
    site.ok("health").says("all is well");
}

fn watched(copies: u8) -> Site {
    let mut site = Site::vacant();
    watch(&mut site, copies);
    site
}

fn shown(shell: &impl Shell, problem: &str) -> Option<Value> {
    let output = shell.run("health -json");
    let (status, rows) = (output.status, output.rows());
    assert_eq!(status, if rows.iter().any(|row| row["problem"].is_string()) { 4 } else { 0 });
    rows.into_iter().find(|row| row["problem"] == problem)
}

fn await_event(site: &Site, problem: &str, event: &str) {
    wait_until(&format!("it is told that {problem} {event}"), || {
        let events = fs::read_to_string(site.path("events")).unwrap_or_default();
        let mut events = events.lines().filter_map(|line| serde_json::from_str::<Value>(line).ok());
        events.any(|it| it["problem"] == problem && it["event"] == event)
    });
}

/// Sees a problem and its notification, and gives the command that is suggested.
#[track_caller]
fn see(site: &Site, problem: &str) -> String {
    wait_until(problem, || shown(site, problem).is_some());
    await_event(site, problem, "begins");
    let command = text(&shown(site, problem).unwrap()["command"]).to_owned();
    site.run("health").exits(4).says(command.split(' ').nth(1).unwrap());
    command["ringvol ".len()..].replace("DRIVE", "spare").replace("DIR", "dumps") + " -yes"
}

#[track_caller]
fn mend(site: &Site, problem: &str, command: &str) {
    site.ok(command);
    wait_until(&format!("{problem} has cleared"), || shown(site, problem).is_none());
    await_event(site, problem, "ends");
}

#[track_caller]
fn see_and_mend(site: &Site, problem: &str) {
    mend(site, problem, &see(site, problem));
    wait_until("all is well", || site.run("health").status == 0);
}

/// The folder of the drive that has the file's first copy, and its PV.
fn home(site: &Site) -> (&'static str, &'static str) {
    if site.copies("/m/file")[0]["pv"] == "pool1" { ("a", "pool1") } else { ("b", "pool2") }
}

#[test]
fn a_quota_over_90_percent() {
    let site = watched(1);
    site.ok("set_mdir_quota /m 110");
    see_and_mend(&site, "quota");
}

#[test]
fn a_disk_that_is_missing() {
    let mut site = watched(2);
    site.stop();
    site.sh("mv a away");
    site.serve("");
    let command = see(&site, "disk_missing");
    site.sh("mv away a");
    mend(&site, "disk_missing", &command);
}

#[test]
fn files_that_are_short_of_copies() {
    let site = watched(2);
    site.ok("inhibit_pv pool1");
    site.ok("copy_in file /m/second");
    let command = see(&site, "copies");
    site.ok("inhibit_pv pool1 -off");
    mend(&site, "copies", &command);
}

#[test]
fn a_volume_that_waits() {
    let site = watched(1);
    site.ok("del_lv pool");
    site.sh("mv a away");
    site.fails("add_lv pool");
    site.sh("mv away a");
    site.ok("reregister pool1 a/pv");
    see_and_mend(&site, "volume_waits");
}

#[test]
fn a_disk_that_has_given_errors() {
    let site = watched(2);
    site.rot("/m/file", 0, 3);
    site.run("salvage_vol -all -read -check").exits(4);
    see_and_mend(&site, "disk_errors");
}

#[test]
fn a_file_that_is_flagged() {
    let site = watched(1);
    site.rot("/m/file", 0, 3);
    site.run("salvage_vol -all -read");
    see_and_mend(&site, "flagged");
}

#[test]
fn files_that_were_lost_with_a_drive() {
    let mut site = watched(1);
    let (disk, pv) = home(&site);
    site.stop();
    site.sh(&format!("rm -r {disk}"));
    site.serve("");
    site.run(&format!("replace_pv {pv} new -yes"));
    see_and_mend(&site, "unloaded");
}

#[test]
fn a_disk_that_is_failing() {
    needs!("losetup", "mkfs.ext4");
    let mut site = Site::vacant();
    let _disks = ["a", "b"].map(|disk| FileSystem::ext4(site.path(disk), 32));
    watch(&mut site, 1);
    let (disk, _) = home(&site);
    site.sh(&format!(
        "sync -f {disk}; mount -o remount,errors=remount-ro {disk}
        echo test >/sys/fs/ext4/$(basename $(findmnt -no SOURCE -M {disk}))/trigger_fs_error"
    ));
    wait_until("it is found to fail", || {
        site.run(&format!("copy_in file /m/{}", fastrand::u32(..)));
        shown(&site, "disk_failing").is_some()
    });
    see_and_mend(&site, "disk_failing");
    site.ok("copy_out /m/file out");
}

#[test]
fn a_volume_that_is_full() {
    needs_root!("to mount");
    let mut site = Site::vacant();
    let disks = ["a", "b"].map(|disk| FileSystem::tmpfs(site.path(disk), 20));
    watch(&mut site, 1);
    disks.iter().for_each(FileSystem::fill);
    see_and_mend(&site, "volume_full");
}

#[test]
fn a_root_drive_that_is_low() {
    needs_root!("to mount");
    let mut site = Site::vacant();
    let _root = FileSystem::tmpfs(site.path("root"), 64);
    site.ok("boot -cold -root root/rpv");
    watch(&mut site, 1);
    site.sh("fallocate -l $(($(stat -fc %a root) * 4096 - 5000000)) root/other");
    let command = see(&site, "root_low");
    site.sh("rm root/other");
    mend(&site, "root_low", &command);
}

#[test]
fn a_dump_and_a_scrub_that_are_overdue() {
    let mut site = Site::vacant();
    let mut clocks = Clocks::stopped(&mut site);
    watch(&mut site, 1);
    site.ok("salvage_vol pool1 -read");
    clocks.pass(9 * DAY);
    see_and_mend(&site, "dump_overdue");
    clocks.pass(37 * DAY);
    site.ok("dump dumps -incremental");
    see_and_mend(&site, "scrub_overdue");
}

#[test]
fn a_lost_registry_and_a_lost_hierarchy() {
    for (problem, file) in [("registry", "registry.db"), ("hierarchy", "rpv/hierarchy.db")] {
        let mut site = watched(1);
        site.stop();
        site.sh(&format!("rm site/{file}*"));
        site.serve("");
        mend(&site, problem, &see(&site, problem));
    }
}

#[test]
fn a_user_sees_only_what_concerns_them() {
    needs_root!("to call as other users");
    let site = watched(1);
    let (owner, other) = (site.user(61001, &[62001]), site.user(61002, &[62002]));
    site.ok("create_pool vault v -public no");
    site.ok("create_dir /own -lv pool -quota 100 -owner 61001.62001");
    owner.ok("copy_in file /own/file");
    assert_eq!(shown(&owner, "quota").unwrap()["subject"], "/own");
    assert_eq!(column(&other.json("health"), "subject"), ["last dump", "pool"]);
}

#[test]
fn it_answers_while_a_disk_hangs() {
    needs!("losetup", "mkfs.ext4");
    let store = Store::bare();
    let _disk = FileSystem::ext4(store.path("pa"), 32);
    store.volume("pool", &["pa"], "");
    store.master("pool", "work", "9M");
    store.host_file("file", 9);
    let frozen = Frozen::new(store.path("pa"));
    let mut copy = store.start("copy_in file /work/file");
    wait_until("it shows", || store.run("health").text().contains("slow to answer"));
    assert!(!copy.has_ended());
    drop(frozen);
    copy.finish().exits(0);
}

#[test]
fn an_event_is_mailed_with_names_as_text() {
    let mut site = Site::new();
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/packaging/notify-mail.sh");
    site.sh(&format!(
        r#"printf '#!/bin/sh\n {{ echo "$@"; cat; }} >>"$0.out"\n' >sendmail; chmod +x sendmail
        sed -i "1i notify = ['env', 'PATH=$PWD:$PATH', '{script}', 'ops']" site/config.toml"#
    ));
    site.volume("pool", &["pa"], "");
    site.ok("svq pool 1G");
    site.ok("create_dir '/$(touch run)\nBcc: x' -lv pool -quota 1");
    site.host_file("file", 1);
    site.ok("copy_in file '/$(touch run)\nBcc: x/file'");
    site.serve("");

    let mail = || fs::read_to_string(site.path("sendmail.out")).unwrap_or_default();
    wait_until("it is mailed", || mail().contains(r#""event":"begins""#));
    assert!(
        mail().starts_with("-oi -- ops\nTo: ops\nSubject: ") && !mail().contains("\nBcc"),
        "{}",
        mail()
    );
    assert!(!site.path("run").exists());
}
