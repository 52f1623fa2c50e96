//! Nobody is mistaken for another, whatever the name service does.

use std::fs;

use crate::harness::{Shell, Site, User, array, column, find, needs_root, wait_until};
use crate::shims::serve_with_names;

/// A site with the private LV `vol`, and the users alice (in lab and crowd) and bob (in guests).
fn site() -> (Site, User, User) {
    let mut site = Site::new();
    site.volume("vol", &["pv1"], "-public no");
    site.ok("create_dir /udd -mode 777");
    serve_with_names(&mut site);
    let (alice, bob) = (site.user(61001, &[62001, 62002]), site.user(61002, &[62003]));
    (site, alice, bob)
}

fn accounts(site: &Site) -> Vec<String> {
    column(array(&site.json("list_mdir vol -all")[0]["accounts"]), "name")
}

#[test]
fn every_command_stores_the_name_that_an_alias_stands_for() {
    needs_root!("to call as other users");
    let (site, alice, _) = site();
    site.ok("set_acl -lv vol rw *.*");
    for alias in [r"'CORP\alice'", "ALICE", "61001", "*.lab@corp", "Alice:LAB"] {
        site.ok(&format!("set_acl -lv vol null {alias}"));
        alice.denied("attach_lv vol");
        site.ok(&format!("delete_acl -lv vol {alias}"));
        site.ok(&format!("svq vol 10 {alias}"));
    }
    assert_eq!(accounts(&site), ["*.lab", "alice.*", "alice.lab"]);

    site.ok("create_dir /udd/a -lv vol -quota 1 -acct *.LAB -ow bob@corp.lab@corp");
    let made = &site.json("list_mdir vol -all")[0]["directories"][0];
    assert_eq!([&made["owner"], &made["account"]], ["bob.lab", "*.lab"]);
    site.ok("avr -pv pv2 -lv other -owner toor.LAB");
    assert_eq!(site.json("lvr -lv other")[0]["owner"], "root.lab");
    site.ok("set_person ALICE -ring 5");
    assert_eq!(alice.json("user")[0]["ring"], 5);
    site.ok("set_acl -gate hcs_ null ALICE");
    alice.denied("user");
}

#[test]
fn an_entry_that_was_stored_under_an_alias_can_be_deleted() {
    needs_root!("to be the name service's root");
    let mut site = Site::new();
    site.volume("vol", &["pv1"], "");
    site.ok("svq vol 10 bob@corp");
    site.ok("set_acl -lv vol rw bob@corp");
    serve_with_names(&mut site);
    site.ok("svq vol 10 bob");
    site.ok("dlvq vol bob@corp -yes");
    assert_eq!(accounts(&site), ["bob.*"]);
    site.ok("delete_acl -lv vol bob@corp");
    assert_eq!(column(&site.json("list_acl -lv vol"), "id"), ["root.root"]);
}

#[test]
fn a_caller_whose_look_up_fails_is_refused_and_nobody_else_is() {
    needs_root!("to call as other users");
    let (site, alice, bob) = site();
    site.ok("set_acl -lv vol rw *.*");
    for entry in ["alice", "lab", "crowd"] {
        let flag = site.path(&format!("{entry}.fails"));
        for errno in [libc::EIO, libc::EAGAIN, libc::ENOENT] {
            alice.ok("attach_lv vol");
            fs::write(&flag, errno.to_string()).unwrap();
            alice.denied("attach_lv vol").says("name service");
            bob.ok("attach_lv vol");
            fs::remove_file(&flag).unwrap();
        }
    }
    site.ok("psl -severity warning").says("61001.62001");
}

#[test]
fn a_name_whose_look_up_fails_is_not_taken_for_an_unknown_one() {
    needs_root!("to be the name service's root");
    let (site, ..) = site();
    fs::write(site.path("alice.fails"), libc::EIO.to_string()).unwrap();
    for line in [
        "svq vol 10 ALICE",
        "svq vol 10 61001",
        "set_acl -lv vol null alice",
        "set_acl /udd null alice",
        "set_person alice -ring 5",
        "cvr -lv vol -owner alice.lab",
    ] {
        site.fails(line).says("name service");
    }
    site.ok("svq vol 10 carol").says("does not know");
    assert_eq!(accounts(&site), ["carol.*"]);
}

#[test]
fn a_name_is_not_taken_for_a_number_or_for_its_first_part() {
    needs_root!("to call as other users");
    let (site, alice, _) = site();
    assert_eq!(site.user(61003, &[62003]).json("user")[0]["person"], "61004");
    site.user(61004, &[62003]).denied("user").says("another user");
    site.fails("set_person alice.smith -ring 5").says("no user");
    assert_eq!(alice.json("user")[0]["ring"], 4);
}

#[test]
fn a_slow_look_up_holds_up_only_the_command_that_needs_it() {
    needs_root!("to call as other users");
    let (site, alice, bob) = site();
    site.ok("svq vol 10 alice");
    site.ok("avr -pv pv2 -lv other");
    for flag in ["alice.slow", "lab.slow"] {
        fs::write(site.path(flag), "").unwrap();
    }
    let waiting = site.path("waiting");
    let commands: [(&dyn Shell, &str); 11] = [
        (&alice, "user"),
        (&site, "create_dir /udd/a -lv vol -quota 1 -owner alice"),
        (&site, "smdo /udd/a alice"),
        (&site, "list /udd"),
        (&site, "set_acl /udd rew alice *.lab"),
        (&site, "list_acl /udd"),
        (&site, "set_person alice -ring 4"),
        (&site, "cvr -lv other -owner alice.lab"),
        (&site, "set_acl -lv other rw bob"),
        (&site, "cvr -lv other -owner alice.guests"),
        (&alice, "delete_dir /udd/a -yes"),
    ];
    for (user, line) in commands {
        let (mut slow, mut look_ups) = (user.start(line), 0);
        loop {
            wait_until("it ends or asks", || waiting.exists() || slow.has_ended());
            if !waiting.exists() {
                break;
            }
            let mut other = bob.start("logout");
            wait_until(&format!("bob is served during {line}"), || other.has_ended());
            other.finish().exits(0);
            fs::remove_file(&waiting).unwrap();
            look_ups += 1;
        }
        slow.finish().exits(0);
        assert!(look_ups > 0, "{line} asked nothing");
    }
}

#[test]
fn a_group_of_any_size_keeps_its_name() {
    needs_root!("to call as other users");
    let (site, alice, _) = site();
    site.ok("svq vol 10 *.CROWD");
    assert_eq!(array(&alice.json("user")[0]["projects"]), ["lab", "crowd"]);
    alice.ok("create_dir /udd/a -lv vol -quota 3");
    assert_eq!(site.account("vol", "*.crowd"), (10, 3));
}

#[test]
fn an_owner_brings_their_primary_group_and_their_own_account() {
    needs_root!("to be the name service's root");
    let (site, ..) = site();
    for account in ["root", "*.*", "*.crowd"] {
        site.ok(&format!("svq vol 10 {account}"));
    }
    site.ok("create_dir /udd/a -lv vol -quota 1 -owner alice");
    site.ok("create_dir /udd/b -lv vol -quota 1 -owner bob.guests");
    site.ok("set_mdir_owner /udd/b alice");
    site.run("set_mdir_owner /udd/b alice.*").exits(2);
    let listing = site.json("list_mdir vol -all");
    for (path, account) in [("/udd/a", "*.crowd"), ("/udd/b", "*.*")] {
        let made = find(array(&listing[0]["directories"]), "path", path);
        assert_eq!([&made["owner"], &made["account"]], ["alice.lab", account]);
    }
    let status = &site.json("status /udd/a")[0];
    assert_eq!([&status["owner"], &status["group"]], ["alice", "lab"]);
}

#[test]
fn callers_from_outside_the_supervisors_pid_namespace_are_told_apart() {
    needs_root!("to make a PID namespace");
    let mut site = Site::new();
    site.ok("set_acl -gate hcs_ null 61002");
    let mut serve = site.program("unshare".as_ref());
    serve.args(["--pid", "--fork", "--kill-child"]).arg(site.binary()).arg("serve");
    site.serve_by(serve);
    let row = &site.user(61001, &[62001, 62002]).json("user")[0];
    assert_eq!((&row["uid"], array(&row["projects"]).len()), (&61001.into(), 2));
    site.user(61002, &[62001]).denied("user");
    site.ok("shutdown");
}
