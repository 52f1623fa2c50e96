//! A snapshot gives nobody anything that they could not read then, or may not reach now.

use super::names;
use crate::harness::{Shell, User, wait_until};
use crate::store::{Store, refused};

const DENIED: &str = "Permission denied";

/// `/lab` is ann's, and open to all.
fn lab(arguments: &str) -> (Store, User, User) {
    let store = Store::bare();
    store.volume("pool", &["pa"], arguments);
    let (ann, bob) = (store.user(5001, &[6001]), store.user(5002, &[6002]));
    store.ok("svq pool 1G 5001.*");
    store.ok("create_dir /lab -lv pool -quota 10M -owner 5001.6001 -mode 777");
    store.sh("mkdir -m 777 out");
    (store, ann, bob)
}

#[track_caller]
fn cannot_read(user: &User, path: &str) {
    refused(user, &format!("cat mnt{path}"), DENIED);
    user.denied(&format!("copy_out {path} out/copy"));
}

#[test]
fn an_entry_gives_the_rights_that_it_gave_then() {
    needs!("setfacl");
    let (store, ann, bob) = lab("");
    bob.sh(
        "cd mnt/lab; echo a >private; chmod 600 private; mkdir -m 700 closed; echo b >closed/inside
        echo c >listed; setfacl -m u:5001:- listed; echo d >open",
    );
    ann.ok("create_snapshot /lab s");
    bob.sh("cd mnt/lab; chmod 644 private; chmod 755 closed; setfacl -b listed; chmod 600 open; echo secret >open");
    ann.sh("cd mnt/lab; cat private closed/inside listed");
    for name in ["private", "closed/inside", "listed"] {
        bob.sh(&format!("cat mnt/lab/.snapshots/s/{name}"));
        cannot_read(&ann, &format!("/lab/.snapshots/s/{name}"));
    }
    refused(&ann, "ls mnt/lab/.snapshots/s/closed", DENIED);
    ann.denied("list /lab/.snapshots/s/closed");
    assert_eq!(ann.sh("cat mnt/lab/.snapshots/s/open").stdout, "d\n");
    // Restoring neither tells of names nor opens anything.
    ann.denied("restore_snapshot /lab s closed/inside -yes");
    ann.denied("restore_snapshot /lab s closed/absent -yes");
    ann.ok("restore_snapshot /lab s -yes");
    ["/lab/private", "/lab/closed/inside", "/lab/listed"]
        .iter()
        .for_each(|path| cannot_read(&ann, path));
    cannot_read(&ann, &format!("/lab/.snapshots/{}/open", names(&store, "/lab")[1]));
}

#[test]
fn the_master_directory_and_its_volume_must_admit_the_reader_today() {
    needs!();
    let (store, ann, bob) = lab("");
    ann.sh("echo a >mnt/lab/file");
    ann.ok("create_snapshot /lab s");
    bob.sh("cat mnt/lab/.snapshots/s/file");
    ann.sh("chmod 700 mnt/lab");
    cannot_read(&bob, "/lab/.snapshots/s/file");
    ann.ok("restore_snapshot /lab s -yes");
    cannot_read(&bob, "/lab/file");
    ann.sh("chmod 755 mnt/lab");
    bob.sh("cat mnt/lab/.snapshots/s/file");
    store.ok("cvr -lv pool -public no -yes");
    cannot_read(&bob, "/lab/.snapshots/s/file");
    refused(&*store, "cat mnt/lab/.snapshots/s/file", DENIED);
    ann.denied("restore_snapshot /lab s -yes");
}

#[test]
fn a_class_binds_in_a_snapshot_and_comes_back_with_a_restore() {
    needs!();
    let (store, ann, _) = lab("-access_class system_low:system_high");
    store.ok("set_person 5001 -max_authorization l2");
    ann.ok("create_dir /lab/high -access_class l2 -quota 1M -mode 777");
    ann.ok("login -authorization l2");
    ann.sh("echo secret >mnt/lab/high/file");
    ann.ok("logout");
    ann.ok("create_snapshot /lab s");
    cannot_read(&ann, "/lab/.snapshots/s/high/file");
    ann.ok("login -authorization l2");
    ann.sh("cat mnt/lab/.snapshots/s/high/file; rm mnt/lab/high/file");
    ann.ok("logout");
    ann.sh("rmdir mnt/lab/high; mkdir -m 777 mnt/lab/high");
    ann.ok("restore_snapshot /lab s -yes");
    cannot_read(&ann, "/lab/high/file");
    ann.ok("login -authorization l2");
    assert_eq!(ann.sh("cat mnt/lab/high/file").stdout, "secret\n");
    assert_eq!(ann.json("get_quota /lab/high")[0]["quota"], 256);
    store.ok("salvage -check");
}

#[test]
fn only_who_may_set_the_quota_deals_with_snapshots() {
    needs!();
    let (store, ann, bob) = lab("");
    ann.ok("create_snapshot /lab s");
    for line in [
        "create_snapshot /lab",
        "list_snapshots /lab",
        "delete_snapshot /lab s -yes",
        "restore_snapshot /lab s -yes",
        "set_snapshot_policy /lab -daily 1",
    ] {
        bob.denied(line);
    }
    store.sh("chmod 777 mnt");
    refused(&bob, "rmdir mnt/lab", "not empty");
    bob.denied("delete_dir /lab -yes");
    refused(&ann, "rm -r mnt/lab", "not empty");
    assert_eq!(names(&store, "/lab"), ["s"]);
    ann.ok("delete_dir /lab -yes").says("1 snapshot");
    store.ok("salvage -check");
}

#[test]
fn a_stolen_account_cannot_undo_a_hold() {
    needs!();
    let (store, ann, _) = lab("");
    store.sh("chmod 777 mnt");
    ann.sh("echo work >mnt/lab/file");
    ann.denied("create_snapshot /lab mine -hold");
    ann.denied("set_snapshot_policy /lab -daily 1 -hold");
    store.ok("create_snapshot /lab safe -hold");
    store.ok("set_snapshot_policy /lab -daily 3 -hold");
    ann.ok("set_snapshot_policy /lab -hourly 0 -daily 0 -weekly 0");
    ann.denied("set_snapshot_policy /lab -daily 0 -hold");
    let held = names(&store, "/lab");
    assert_eq!(held.len(), 2);
    held.iter().for_each(|name| drop(ann.denied(&format!("delete_snapshot /lab {name} -yes"))));
    ann.fails("delete_dir /lab -yes").says("is held");
    ann.sh("cat mnt/lab/file");
    refused(&ann, "rm -r mnt/lab", "not permitted");
    refused(&ann, "mkdir mnt/new; mv -T mnt/new mnt/lab", "busy");
    store.ok("restore_snapshot /lab safe -yes");
    assert_eq!(ann.sh("cat mnt/lab/file").stdout, "work\n");
    let delete_all = || {
        for name in names(&store, "/lab") {
            store.ok(&format!("delete_snapshot /lab {name} -yes"));
        }
    };
    // The policy may take its snapshot again at any moment.
    wait_until("only the policy stands in the way", || {
        delete_all();
        ann.fails("delete_dir /lab -yes").stderr.contains("policy")
    });
    store.ok("set_snapshot_policy /lab -hold -daily 0");
    delete_all();
    ann.ok("delete_dir /lab -yes");
}

#[test]
fn a_restore_neither_opens_nor_writes_in_a_directory_that_was_renamed_into_its_way() {
    needs!();
    let store = Store::new();
    let (holder, other) = (store.user(61001, &[62001]), store.user(61002, &[62002]));
    holder.ok("create_dir /work/own -lv pool -quota 1M -mode 777");
    other.sh("cd mnt/work/own; mkdir -m 700 private; echo secret >private/f");
    holder.sh("cd mnt/work/own; mkdir x; echo planted >x/f");
    holder.ok("create_snapshot /work/own s");
    holder.sh("cd mnt/work/own; rm -r x; mv private x");
    holder.fails("restore_snapshot /work/own s x/f -yes").says("in the way");
    // A master directory in it keeps it from being deleted.
    other.ok("create_dir /work/own/x/inner -lv pool -quota 1");
    holder.run("restore_snapshot /work/own s -yes").exits(4).says("in the way");
    assert_eq!(
        store.sh("cd mnt/work/own; stat -c '%u %a' x; ls x; cat private/f").stdout,
        "61002 700\ninner\nsecret\n"
    );
}
