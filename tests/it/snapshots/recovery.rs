//! What snapshots survive.

use std::collections::BTreeMap;
use std::path::PathBuf;

use super::{await_held, held, names};
use crate::harness::{Shell, tree, wait_until};
use crate::store::{Store, refused};

type Trees = Vec<BTreeMap<PathBuf, String>>;

fn trees(store: &Store) -> Trees {
    ["work", "work/.snapshots/one", "work/.snapshots/two"].map(|top| tree(&store.at(top))).into()
}

/// Two snapshots that hold whole files, parts of files and directories.
fn stocked(copies: u8) -> (Store, Trees) {
    let store = Store::bare();
    store.volume("pool", &["pa", "pb", "pc"], "");
    store.ok(&format!("cvr -lv pool -copies {copies}"));
    store.master("pool", "work", "1G");
    store.sh("cd mnt/work; mkdir a b; ln -s x a/l; for f in a/gone b/patched b/grown same; do head -c 1M /dev/urandom >$f; done");
    store.ok("create_snapshot /work one");
    store.sh("cd mnt/work; rm -r a; echo 1 | dd of=b/patched conv=notrunc; echo more >>b/grown");
    store.ok("create_snapshot /work two -hold");
    store.ok("set_snapshot_policy /work -weekly 1");
    store.sh("cd mnt/work; echo 2 | dd of=b/patched conv=notrunc bs=300K seek=1; mv b c; sync .");
    await_held(&store, "/work", 256 + 64 + 64);
    let trees = trees(&store);
    (store, trees)
}

#[track_caller]
fn assert_whole(store: &Store, expected: &Trees) {
    assert_eq!(&trees(store), expected);
    assert_eq!(held(store, "/work"), 256 + 64 + 64);
    store.ok("salvage -check -read");
    assert_eq!(store.json("list_snapshots /work")[1]["held"], true);
    assert_eq!(store.json("set_snapshot_policy /work")[0]["weekly"], 1);
    store.ok("restore_snapshot /work one -yes");
    assert_eq!(tree(&store.at("work")), expected[1]);
}

#[test]
fn a_sweep_and_a_salvage() {
    needs!();
    let (mut store, expected) = stocked(1);
    for pv in ["pa", "pb"] {
        store.ok(&format!("sweep_pv {pv} -move"));
        store.ok(&format!("dvr -pv {pv} -yes"));
    }
    store.ok("salvage -read").says("no damage");
    assert!(store.json("sweep_pv pc -gc").is_empty());
    store.restart();
    assert_whole(&store, &expected);
}

#[test]
fn the_loss_of_the_hierarchy() {
    needs!();
    let (mut store, expected) = stocked(1);
    store.stop();
    store.sh("rm site/rpv/hierarchy.db*");
    store.ok("salvage");
    store.serve();
    assert_whole(&store, &expected);
}

#[test]
fn an_import_on_another_site() {
    needs!();
    let (mut store, expected) = stocked(2);
    store.stop();
    store.sh("rm -r site");
    store.ok("boot -cold");
    store.ok("reregister -all -import pa pb pc");
    store.ok("add_lv pool");
    store.serve();
    assert_whole(&store, &expected);
}

#[test]
fn the_loss_of_any_one_disk_with_two_copies() {
    needs!();
    for pv in ["pa", "pb", "pc"] {
        let (mut store, expected) = stocked(2);
        store.stop();
        store.sh(&format!("rm -r {pv}"));
        store.serve();
        assert_eq!(trees(&store), expected);
        store.ok("balance_lv pool");
        store.ok(&format!("dvr -pv {pv} -yes"));
        assert_whole(&store, &expected);
    }
}

#[test]
fn damage_to_their_index() {
    needs!("sqlite3");
    let (mut store, expected) = stocked(1);
    store.stop();
    store.sh("sqlite3 site/rpv/hierarchy.db 'DELETE FROM past_branch WHERE slot > 0'");
    store.run("salvage -check").exits(4).says("what snapshots hold");
    store.ok("salvage");
    store.serve();
    assert_whole(&store, &expected);
}

#[test]
fn held_bytes_that_rot_give_an_error_or_another_copy() {
    needs!();
    for copies in [1, 2] {
        let (mut store, expected) = stocked(copies);
        let file = store.status("work/.snapshots/one/a/gone", "segment_file");
        store.stop();
        store.sh(&format!("printf rotten | dd of={file} conv=notrunc bs=1 seek=9000"));
        store.serve();
        if copies == 2 {
            store.ok("salvage -read");
            assert_whole(&store, &expected);
            continue;
        }
        refused(&*store, "cat mnt/work/.snapshots/one/a/gone", "Input/output error");
        store.run("salvage -check").exits(4).says("/work/.snapshots/**/gone");
        store.ok("delete_snapshot /work one -yes");
        wait_until("it is sound", || store.run("salvage -check -read").status == 0);
    }
}

#[test]
fn a_file_that_changed_behind_a_snapshots_back_is_not_given_as_it() {
    needs!();
    let (mut store, _) = stocked(1);
    let file = store.status("work/same", "segment_file");
    store.stop();
    store.sh(&format!("printf other | dd of={file} conv=notrunc"));
    store.serve();
    store.ok("salvage -read");
    store.ok("set_service /work/same");
    store.sh("cat mnt/work/same >/dev/null");
    refused(&*store, "cat mnt/work/.snapshots/one/same", "Input/output error");
    store.run("salvage -check -read").exits(4);
}

#[test]
fn a_retrieval_leaves_them_as_they_were_and_a_dump_has_none() {
    needs!();
    let (mut store, _) = stocked(1);
    store.ok("dump dumps -complete");
    store.put("work/same", 3);
    store.ok("create_snapshot /work three");
    let third = tree(&store.at("work"));
    // That ends the opens whose closing the kernel has not told of yet.
    store.restart();
    store.ok("retrieve dumps /work/same -previous -yes");
    assert_eq!(store.at("work/same").metadata().unwrap().len(), 1 << 20);
    assert_eq!(tree(&store.at("work/.snapshots/three")), third);
    store.ok("salvage -check -read");
    store.stop();
    store.sh("rm -r site pa pb pc");
    store.ok("boot -cold");
    store.ok("reconstruct dumps");
    ["pa", "pb", "pc"].iter().for_each(|pv| drop(store.ok(&format!("init_vol {pv} {pv} -yes"))));
    store.ok("add_lv pool");
    store.ok("reload dumps");
    assert_eq!((names(&store, "/work").len(), held(&store, "/work")), (0, 0));
    assert_eq!(store.quota("/work").1, 3 * 256 + 1);
    store.ok("salvage -check -read");
}
