//! Dumps of a site that changes under them, goes back in time, or loses a drive while it is loaded.

use rustix::process::Signal;

use super::disaster::site;
use crate::harness::{Shell, Site, column, wait_until};
use crate::store::Store;

#[test]
fn a_file_rewritten_and_deleted_during_a_dump_does_not_hide_its_good_copy() {
    needs!("strace");
    let store = Store::new();
    store.store("/work/file", "as dumped");
    store.ok("dump dumps -complete");
    let dump =
        store.start_and_pause("dump dumps -complete", &["000002-complete.tar.ringvol-partial"]);
    store.sh("printf scribbled >mnt/work/file; rm mnt/work/file");
    wait_until("it is closed", || store.quota("/work").1 == 0);
    dump.signal(Signal::CONT).exits(0);
    for unit in [1, 2] {
        store.ok(&format!("retrieve dumps /work/file -unit {unit} -new_path /work/{unit}"));
        assert_eq!(store.fetch(&format!("/work/{unit}")), "as dumped");
    }
}

#[test]
fn an_old_copy_of_the_site_does_not_build_on_units_that_it_never_wrote() {
    let site = site();
    site.ok("dump dumps -complete");
    site.sh("mkdir copy; cp -a site pa pb copy");
    site.store("/work/undone", "undone");
    site.ok("dump dumps -incremental");
    site.sh("rm -r site pa pb; mv copy/* .");
    let names = ["a", "b", "c", "d"];
    names.iter().for_each(|name| site.store(&format!("/work/{name}"), name));
    site.ok("dump dumps -incremental");
    site.start_over(&["pa", "pb"], "");
    site.ok("reload dumps");
    assert_eq!(column(&site.json("list /work"), "name"), names);
    names.iter().for_each(|name| assert_eq!(site.fetch(&format!("/work/{name}")), *name));
}

#[test]
fn folders_that_are_used_in_turn_each_keep_their_chain() {
    let site = site();
    for folder in ["one", "two", "two", "two", "two", "one"] {
        site.ok(&format!("dump {folder} -incremental"));
    }
    site.sh("rm two/000004-*");
    site.ok("dump two -incremental").says("000004-incremental");
    assert_eq!(column(&site.json("list_dumps one"), "kind"), ["complete", "incremental"]);
}

#[test]
fn two_reconstructions_from_one_unit_do_not_mistake_each_others_files() {
    let site = site();
    site.ok("dump dumps -complete");
    site.sh("cp -a dumps offsite");
    for text in ["first life", "other life"] {
        site.sh("mv dumps shelf; cp -a offsite dumps");
        site.start_over(&["pa", "pb"], "");
        site.sh("rm -r dumps; mv shelf dumps");
        site.store("/work/file", text);
        site.ok("dump dumps -complete");
    }
    site.ok("retrieve dumps /work/file -unit 2 -new_path /work/first");
    assert_eq!(site.fetch("/work/first"), "first life");
}

#[test]
fn pruning_keeps_the_version_that_a_site_taken_back_in_time_has_yet_to_load() {
    needs!();
    let mut store = Store::new();
    for text in ["wanted", "ruined"] {
        store.sh(&format!("printf {text} >mnt/work/file"));
        store.restart();
        store.ok("dump dumps -complete");
    }
    store.stop();
    store.start_over(&["pa", "pb"], "-unit 1");
    store.ok("prune_dumps dumps -keep 1 -yes");
    store.ok("dump dumps -complete");
    store.ok("prune_dumps dumps -keep 1 -yes");
    store.ok("reload dumps");
    assert_eq!(store.fetch("/work/file"), "wanted");
    store.ok("dump dumps -complete");
    store.ok("prune_dumps dumps -keep 1 -yes").says("3 units");
}

#[test]
fn pruning_keeps_the_whole_copy_of_a_skipped_file_and_not_only_the_last() {
    let site = site();
    site.store("/work/file", "text");
    site.ok("dump dumps -complete");
    site.ok("dump dumps -complete");
    site.sh("rm dumps/000002-complete.tar");
    site.ok("del_lv pool");
    site.ok("dump dumps -complete");
    site.ok("prune_dumps dumps -keep 1 -yes");
    site.start_over(&["pa", "pb"], "");
    site.ok("reload dumps");
    assert_eq!(site.fetch("/work/file"), "text");
}

#[test]
fn a_volume_that_is_remounted_under_a_reload_gets_no_branch_to_a_removed_file() {
    let mut site = site();
    site.host_file("big", 1024);
    site.ok("copy_in big /work/big");
    site.ok("dump dumps -complete");
    site.start_over(&["pa", "pb"], "");
    site.serve("");
    let reload = site.start("reload dumps -rate 1M");
    wait_until("a file is being filled", || {
        !site.sh("find pa/segments pb/segments -type f").stdout.is_empty()
    });
    site.ok("del_lv pool");
    site.ok("add_lv pool");
    // On a slow machine the reload may have ended first.
    if reload.finish().status != 0 {
        site.ok("reload dumps");
    }
    site.ok("copy_out /work/big back");
    site.sh("cmp big back");
}

#[test]
fn a_pv_that_was_given_up_after_a_reconstruction_keeps_its_newer_bytes() {
    needs!();
    let mut store = Store::new();
    store.ok("inhibit_pv pb");
    store.store("/work/file", "dumped");
    store.ok("inhibit_pv pb -off");
    store.ok("dump dumps -complete");
    store.sh("echo precious >mnt/work/file");
    store.stop();
    store.sh("rm -r site; mv pa away");
    store.ok("boot -cold");
    store.ok("reconstruct dumps");
    store.ok("reregister pb pb");
    store.ok("add_lv pool -degraded");
    store.ok("reload dumps -pv pa");
    store.ok("add_vol pa away");
    store.run("salvage");
    store.sh("grep -r precious away/segments");
    store.ok("salvage -check -read");
}

#[test]
fn a_folder_with_more_files_than_can_be_open_names_the_limit() {
    let site = Site::new();
    (0..40).for_each(|_| drop(site.ok("dump dumps -incremental")));
    let limited = format!("ulimit -n 64; ! {} list_dumps dumps", site.binary().display());
    site.sh(&limited).says("limit of 64 open files");
    site.sh(&format!("ulimit -Sn 64; {} list_dumps dumps", site.binary().display()));
}
