//! Retrieving files, subtrees and earlier versions, and the queue.

use std::path::Path;

use super::disaster::{corrupt, site};
use crate::harness::{Shell, Site, column, needs_root, text, tree};
use crate::store::Store;

fn rot(site: &Site, path: &str, part: &str) {
    corrupt(Path::new(text(&site.json(&format!("status {path}"))[0]["segment_file"])), part);
}

#[test]
fn a_flipped_byte_is_found_by_the_salvager_and_healed_from_the_queue() {
    needs!();
    let mut store = Store::new();
    store.sh("echo precious text >mnt/work/file; echo gone >mnt/work/gone");
    store.restart();
    store.ok("dump dumps -complete");
    store.restart();
    rot(&store, "/work/file", "precious");
    std::fs::remove_file(store.status("work/gone", "segment_file")).unwrap();

    store.run("salvage_vol -all -read").says("/work/file").says("checksum");
    assert_eq!(
        column(&store.json("list_retrieval_requests"), "path"),
        ["/work/file", "/work/gone"]
    );
    store.ok("retrieve dumps -queued").says("healed 2 segments");
    store.holds("work/file", b"precious text\n");
    store.holds("work/gone", b"gone\n");
    assert!(store.json("list_retrieval_requests").is_empty());
    store.ok("salvage -read -check");
}

#[test]
fn a_dump_does_not_replace_a_good_copy_with_rot() {
    let site = site();
    site.store("/work/file", "precious text");
    site.ok("dump dumps -complete");
    rot(&site, "/work/file", "precious");
    site.run("dump dumps -complete").exits(4).says("/work/file").says("checksum");
    site.ok("prune_dumps dumps -keep 1 -yes");
    site.ok("retrieve dumps -queued");
    assert_eq!(site.fetch("/work/file"), "precious text");
}

#[test]
fn a_file_comes_back_deleted_earlier_or_elsewhere() {
    let site = site();
    for version in ["one", "two"] {
        site.store("/work/file", version);
        site.ok("dump dumps -incremental");
    }
    site.ok("retrieve dumps /work/file -previous -new_path /work/old");
    site.store("/work/file", "three");
    site.fails("retrieve dumps /work/file").says("-yes");
    site.ok("retrieve dumps /work/file -dry_run").says("would replace 1 file");
    assert_eq!([site.fetch("/work/old"), site.fetch("/work/file")], ["one", "three"]);
    site.ok("retrieve dumps /work/file -previous -yes");
    assert_eq!(site.fetch("/work/file"), "two");
    site.ok("delete /work/file -yes");
    site.ok("dump dumps -complete");
    site.fails("retrieve dumps /work/file -unit 3").says("-unit 2");
    site.ok("retrieve dumps /work/file");
    assert_eq!(site.fetch("/work/file"), "two");
    site.fails("retrieve dumps /work/never").says("no unit has it");
    site.fails("retrieve dumps /work/file -new_path /work/no/where").says("no directory /work/no");
    site.run("retrieve dumps /work").exits(2).says("-subtree");
    site.ok("salvage -check -read");
}

#[test]
fn a_subtree_is_merged_with_what_is_there() {
    let site = site();
    site.sh("mkdir -p in/a/b in/empty; echo 1 >in/a/b/deep; echo 2 >in/edited; ln in/a/b/deep in/a/twin; ln -s a in/link; chmod 750 in/a");
    site.ok("copy_in in /work/in");
    site.ok("move_quota /work/in/a 50");
    site.ok("dump dumps -complete");
    site.ok("retrieve dumps /work/in -subtree -new_path /work/copy");
    assert_eq!(site.stored_tree("/work/copy"), tree(&site.path("in")));
    site.ok("delete_dir /work/in/a -yes");
    site.store("/work/in/edited", "newer");
    site.store("/work/in/added", "added");
    site.ok("retrieve dumps /work/in -subtree").says("3 new, 0 healed, 0 replaced, 2 left");
    assert_eq!(site.stored_tree("/work/in/a"), tree(&site.path("in/a")));
    assert_eq!(
        (site.fetch("/work/in/edited"), site.quota("/work/in/a")),
        ("newer".into(), (50, 1))
    );
    site.ok("retrieve dumps /work/in -subtree -unit 1 -yes");
    assert_eq!([site.fetch("/work/in/edited"), site.fetch("/work/in/added")], ["2\n", "added"]);
    site.ok("salvage -check -read");
}

#[test]
fn a_deleted_master_directory_comes_back_on_its_account() {
    let site = site();
    site.ok("create_dir /work/deep");
    site.store("/work/deep/file", "text");
    site.ok("dump dumps -complete");
    let account = site.account("pool", "*.*");
    site.ok("delete_dir /work -yes");
    site.ok("svq pool 5 *.*");
    site.fails("retrieve dumps /work/deep/file").says("create_dir -lv");
    site.ok("svq pool 100G *.*");
    site.ok("retrieve dumps /work/deep/file");
    assert_eq!(
        (site.fetch("/work/deep/file"), site.account("pool", "*.*")),
        ("text".into(), account)
    );
    assert_eq!(site.json("status /work/deep/file")[0]["lv"], "pool");
    site.ok("salvage -check");
}

#[test]
fn a_retrieval_keeps_to_quota_and_lowers_no_class() {
    let site = site();
    site.ok("create_dir /work/small -quota 1");
    site.ok("create_dir /work/high -quota 10 -access_class l2");
    site.store("/work/big", &"x".repeat(9000));
    site.ok("login -authorization l2");
    site.store("/work/high/file", "secret");
    site.ok("logout");
    site.ok("dump dumps -complete");
    site.fails("retrieve dumps /work/big -new_path /work/small/big").says("quota exceeded");
    site.fails("retrieve dumps /work/high/file -new_path /work/low").says("access class");
    site.fails("retrieve dumps /work/high/file -new_path /work/big -yes").says("access class");
    site.ok("retrieve dumps /work/high -subtree -new_path /work/copy");
    site.denied("copy_out /work/copy/file out");
    site.ok("salvage -check");
}

#[test]
fn a_user_gets_back_only_what_they_could_read_and_where_they_can_write() {
    needs_root!("to call as other users");
    let mut site = site();
    site.sh("mkdir -p in/closed; echo open >in/open; echo secret | tee in/secret >in/closed/file
        echo revoked >in/revoked; chmod 600 in/secret; chmod 700 in/closed");
    site.ok("copy_in in /work/in");
    site.ok("dump dumps -complete");
    site.ok("set_acl /work/in/revoked null 61001");
    site.serve("");
    let user = site.user(61001, &[62001]);
    user.denied("enter_retrieval_request /work/in/secret -new_path /work/stolen");
    user.denied("enter_retrieval_request /work/in/closed/file -new_path /work/stolen");
    user.ok("enter_retrieval_request /work/in -subtree -new_path /work/mine");
    assert!(site.user(61002, &[62001]).json("list_retrieval_requests").is_empty());
    site.ok("retrieve dumps -queued");
    assert_eq!(column(&site.json("list /work/mine"), "name"), ["open"]);
    assert_eq!(site.json("status /work/mine/open")[0]["owner"], "61001");

    site.ok("delete_dir /work/in -yes");
    site.ok("create_dir /work/in");
    for order in [
        "/work/in/secret -new_path /work/stolen",
        "/work/in/closed/file -new_path /work/stolen",
        "/work/in/open",
    ] {
        user.ok(&format!("enter_retrieval_request {order}"));
    }
    assert_eq!(user.json("list_retrieval_requests").len(), 3);
    site.ok("retrieve dumps -queued").says("served 0 of 3");
    assert_eq!(column(&site.json("list /work"), "name"), ["in", "mine"]);
    assert!(
        site.json("list /work/in").is_empty() && site.json("list_retrieval_requests").is_empty()
    );
}

#[test]
fn a_request_does_not_replace_what_was_written_after_it() {
    let site = site();
    for name in ["kept", "replaced"] {
        site.store(&format!("/work/{name}"), "dumped");
    }
    site.ok("dump dumps -complete");
    for name in ["kept", "replaced"] {
        site.store(&format!("/work/{name}"), "spoiled");
        site.fails(&format!("enter_retrieval_request /work/{name}")).says("-yes");
        site.ok(&format!("enter_retrieval_request /work/{name} -yes"));
    }
    site.ok("dump dumps -incremental");
    site.store("/work/kept", "written again");
    site.ok("retrieve dumps -queued");
    assert_eq!(
        [site.fetch("/work/kept"), site.fetch("/work/replaced")],
        ["written again", "dumped"]
    );
}

#[test]
fn an_operator_cannot_bring_back_an_acs() {
    needs_root!("to call as other users");
    let mut site = site();
    site.ok("set_acl -lv pool rew 61001");
    site.ok("dump dumps -complete");
    site.ok("delete /lv/pool.acs -yes");
    site.sh("chown -R 61001 dumps");
    site.serve("");
    let operator = site.backup_operator();
    operator.denied("retrieve dumps /lv/pool.acs").says("ACS of LV pool");
    operator.denied("retrieve dumps / -subtree");
    site.ok("retrieve dumps /lv/pool.acs");
    operator.ok("svq pool 1 61001");
}

#[test]
fn a_request_does_not_replace_what_was_renamed_into_place_after_it() {
    needs!();
    let store = Store::new();
    let write = |text: &str, names: &str| {
        store.sh(&format!("cd mnt/work; for f in {names}; do echo {text} >$f; done"))
    };
    store.sh("cd mnt/work; mkdir -p tree/in tree/other away");
    write("dumped", "near far plain tree/in/f");
    store.ok("dump dumps -complete");
    write("spoiled", "near far plain tree/in/f");
    write("precious", "beside away/f tree/other/f");
    for order in ["near", "far", "plain", "tree -subtree -unit 1"] {
        store.ok(&format!("enter_retrieval_request /work/{order} -yes"));
    }
    store.sh("cd mnt/work; mv beside near; mv away/f far; rm -r tree/in; mv tree/other tree/in");
    store.sh("ln mnt/work/plain mnt/work/twin");
    store.ok("restart");
    store.ok("retrieve dumps -queued");
    let texts = store.sh("cd mnt/work; cat near far tree/in/f plain").stdout;
    assert_eq!(texts, "precious\nprecious\nprecious\ndumped\n");
}
