//! Renames, snapshots and salvages of bytes that are not durable yet.

use crate::harness::{Shell, wait_until};
use crate::store::Store;

/// While the file `trigger` exists, no segment can be synced and no dump can end.
fn failing() -> Store {
    let mut store = Store::new();
    store.serve_with_failing_syncs();
    store.ok("inhibit_pv pb");
    store
}

/// Renames `draft` over `file`, commits that, and crashes so that the bytes of these files are lost.
fn rename_and_lose(store: &mut Store, names: &[&str]) {
    let lost: Vec<String> = names.iter().map(|name| store.status(name, "segment_file")).collect();
    store.sh("mv mnt/work/draft mnt/work/file");
    store.ok("create_dir /work/later");
    store.crash();
    store.sh(&format!("rm trigger {}", lost.join(" ")));
    store.serve();
}

/// `meanwhile` comes between the writing and the renaming.
fn loses_a_renamed_draft(meanwhile: impl Fn(&mut Store)) {
    needs!("cc");
    let mut store = failing();
    store.sh("cd mnt/work; echo old >file; sync file; touch ../../trigger; echo new >draft");
    meanwhile(&mut store);
    rename_and_lose(&mut store, &["work/draft"]);
    store.holds("work/file", b"old\n");
    store.holds("work/draft", b"");
    store.ok("salvage -check -read");
}

#[test]
fn a_rename_whose_bytes_are_lost_in_a_crash_gives_the_old_content_back() {
    loses_a_renamed_draft(|_| {});
}

#[test]
fn bytes_that_a_killed_supervisor_left_in_the_hosts_cache_do_not_count_as_durable() {
    loses_a_renamed_draft(|store| {
        store.kill_supervisor();
        store.fails("create_snapshot /work");
    });
}

#[test]
fn undoing_a_rename_does_not_flag_a_displaced_file_that_was_never_synced() {
    needs!("cc");
    let mut store = failing();
    store.sh("cd mnt/work; touch ../../trigger; echo old >file; echo new >draft");
    rename_and_lose(&mut store, &["work/file", "work/draft"]);
    store.holds("work/file", b"");
    store.ok("salvage -check -read");
}

#[test]
fn no_snapshot_is_taken_of_unsynced_bytes_on_a_disk_that_has_left() {
    needs!("cc");
    let store = failing();
    store.master("pool", "other", "1M");
    store.sh("touch trigger; echo new >mnt/work/file");
    let pv = store.status("work/file", "pv");
    store.behind_its_back(&format!("mkdir away; mv {pv}/* away"));
    store.run(&format!("salvage_vol {pv} -check"));
    store.fails("create_snapshot /work").says("was being written");
    store.ok("create_snapshot /other");
    store.sh(&format!("rm trigger; mv away/* {pv}"));
    store.ok(&format!("add_vol {pv} {pv}"));
    store.ok("create_snapshot /work later");
    store.holds("work/.snapshots/later/file", b"new\n");
}

#[test]
fn a_disk_that_is_away_after_a_crash_is_salvaged_when_it_returns() {
    needs!();
    let mut store = Store::new();
    store.put("work/file", 1);
    let [pv, file] = ["pv", "segment_file"].map(|key| store.status("work/file", key));
    store.restart();
    store.crash();
    store.sh(&format!("echo unsynced >>{file}; mv {pv} away"));
    store.serve();
    store.ok("salvage");
    store.sh(&format!("mv away {pv}"));
    store.ok(&format!("add_vol {pv} {pv}"));
    store.ok("salvage -check -read");
}

#[test]
fn a_version_that_only_a_dump_has_seen_does_not_take_the_place_of_a_synced_one() {
    needs!("cc");
    let mut store = failing();
    store.sh("cd mnt/work; echo old >file; sync file");
    store.sh("touch trigger; cd mnt/work; echo second >draft; mv draft file; echo third >draft");
    let _dump = store.start("dump dumps -complete");
    wait_until("the dump has begun", || store.path("dumping").exists());
    rename_and_lose(&mut store, &["work/file", "work/draft"]);
    store.holds("work/file", b"old\n");
}
