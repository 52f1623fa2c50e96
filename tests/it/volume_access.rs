//! The volume-access table, access classes, and attachment.

use crate::harness::{Shell, Site, User, array, needs_root, wait_until};

/// A served site with a mounted LV `vol` that user 61001 owns; that user, and another.
fn volume(arguments: &str) -> (Site, User, User) {
    let site = Site::served();
    site.volume("vol", &["pv1"], &format!("-owner 61001.62001 {arguments}"));
    let (owner, other) = (site.user(61001, &[62001]), site.user(61002, &[62002, 62003]));
    (site, owner, other)
}

/// What a user can do: attaching needs `rw`, and setting quota `e`.
fn access(user: &User) -> String {
    let allows = |line| match user.run(line) {
        output if output.status == 0 => true,
        output => output.exits(3).says("LV vol").status == 0,
    };
    [("attach_lv vol", "rw"), ("svq vol 10 69999.*", "e")]
        .map(|(line, mode)| if allows(line) { mode } else { "" })
        .concat()
}

#[test]
fn with_no_acs_a_public_volume_gives_its_owner_rew_and_others_rw() {
    needs_root!("to call as other users");
    let (_site, owner, other) = volume("-public yes");
    assert_eq!([access(&owner), access(&other)], ["rwe", "rw"]);
}

#[test]
fn with_no_acs_a_private_volume_gives_its_owner_rew_and_others_nothing() {
    needs_root!("to call as other users");
    let (site, owner, other) = volume("-public no");
    assert_eq!([access(&owner), access(&other)], ["rwe", ""]);
    site.denied("attach_lv vol");
    other.denied("set_acl -lv vol rew 61002");
}

#[test]
fn an_acs_decides_for_the_owner_and_for_others() {
    needs_root!("to call as other users");
    for public in ["yes", "no"] {
        let (_site, owner, other) = volume(&format!("-public {public}"));
        owner.ok("set_acl -lv vol r 61002");
        assert_eq!([access(&owner), access(&other)], ["rwe", ""]);
        for (mode, expected) in [("rew", "rwe"), ("rw", "rw"), ("re", "e"), ("null", "")] {
            owner.ok(&format!("set_acl -lv vol {mode} 61001.62001 61002"));
            assert_eq!([access(&owner), access(&other)], [expected; 2], "{mode}");
        }
        owner.ok("delete_acl -lv vol 61001.62001 61002 -yes");
        assert_eq!([access(&owner), access(&other)], ["", ""]);
    }
}

#[test]
fn an_acs_that_cannot_be_read_gives_nobody_anything() {
    needs_root!("to call as other users");
    for public in ["yes", "no"] {
        let (site, owner, other) = volume(&format!("-public {public}"));
        site.ok("create_dir /lv/vol.acs");
        assert_eq!([access(&owner), access(&other)], ["", ""]);
        owner.denied("attach_lv vol").says("damaged or cannot be read");
    }
}

#[test]
fn a_damaged_acs_gives_nobody_anything() {
    needs_root!("to call as other users");
    let (mut site, owner, other) = volume("-public yes");
    owner.ok("set_acl -lv vol rew 61002");
    assert_eq!([access(&owner), access(&other)], ["rwe", "rwe"]);
    let uid = site.json("status /lv/vol.acs")[0]["uid"].clone();
    site.stop();
    let db = rusqlite::Connection::open(site.path("site/rpv/hierarchy.db")).unwrap();
    let damage = format!("UPDATE node SET body = zeroblob(length(body)) WHERE uid = {uid}");
    assert_eq!(db.execute(&damage, []).unwrap(), 1);
    drop(db);
    site.serve("");
    assert_eq!([access(&owner), access(&other)], ["", ""]);
}

#[test]
fn outside_the_class_range_only_the_rcp_privilege_gives_access() {
    needs_root!("to call as other users");
    let (site, owner, other) = volume("-access_class l2:l3,c1");
    assert_eq!([access(&owner), access(&other)], ["", ""]);
    other.denied("login -authorization l2");
    for (class, expected) in
        [("l2", ["rwe", "rw"]), ("l4", ["", ""]), ("l2,c2", ["", ""]), ("c1,l3", ["rwe", "rw"])]
    {
        for user in [&owner, &other] {
            site.ok(&format!("set_person {} -max_authorization system_high", user.uid));
            user.ok(&format!("login -authorization {class}"));
        }
        assert_eq!([access(&owner), access(&other)], expected, "{class}");
    }
    site.ok("set_acl -lv vol rew 61002");
    for user in [&owner, &other] {
        user.ok("logout");
        assert_eq!(access(user), "", "the range comes before the ACS");
        site.ok(&format!("set_person {} -rcp_privilege yes", user.uid));
        assert_eq!(access(user), "rwe");
    }
}

#[test]
fn the_most_specific_acl_entry_is_final_and_equal_groups_add_up() {
    needs_root!("to call as other users");
    let (_site, owner, other) = volume("-public no");
    for (entry, expected) in [
        ("rew *.*", "rwe"),
        ("r *.62002", ""),
        ("w *.62003", "rw"),
        ("null 61002.*", ""),
        ("e 61002.62003", "e"),
    ] {
        owner.ok(&format!("set_acl -lv vol {entry}"));
        assert_eq!(access(&other), expected, "after {entry}");
    }
    other.denied("set_acl -lv vol rew 61002.62003");
}

/// Stores `/udd/top/file` on `vol`, open to all by its modes.
fn store_file(site: &Site, owner: &User) {
    site.host_file("file", 1);
    site.sh("mkdir -m 777 out");
    site.ok("create_dir /udd -mode 777");
    owner.ok("svq vol 100 61001");
    owner.ok("attach_lv vol");
    owner.ok("create_dir /udd/top -lv vol -quota 50 -mode 777");
    owner.ok("copy_in file /udd/top/file");
}

#[test]
fn data_on_a_private_volume_needs_an_attachment_even_for_root() {
    needs_root!("to call as other users");
    let (mut site, owner, other) = volume("-public no");
    store_file(&site, &owner);
    site.denied("copy_out /udd/top/file out/root");
    other.denied("copy_out /udd/top/file out/other");
    other.denied("copy_in file /udd/top/other");
    other.fails("lv_attached vol").says("false");

    owner.ok("set_acl -lv vol rw 61002");
    other.denied("list /udd/top");
    other.ok("attach_lv vol");
    other.ok("attach_lv vol");
    owner.ok("delete_acl -lv vol 61002 -yes");
    other.ok("copy_out /udd/top/file out/other");
    other.ok("detach_lv vol");
    other.denied("copy_out /udd/top/file out/again");
    owner.ok("lv_attached vol").says("true");

    owner.ok("logout");
    owner.fails("lv_attached vol");
    owner.ok("attach_lv vol");
    site.ok("del_lv vol -yes");
    site.ok("add_lv vol");
    owner.fails("lv_attached vol");
    owner.ok("attach_lv vol");
    site.stop();
    site.serve("");
    owner.fails("lv_attached vol");
}

#[test]
fn data_on_a_public_volume_needs_no_volume_access() {
    needs_root!("to call as other users");
    let (site, owner, other) = volume("-public yes");
    store_file(&site, &owner);
    owner.ok("set_acl -lv vol null 61002");
    other.ok("copy_out /udd/top/file out/file");
}

#[test]
fn reading_needs_dominance_and_writing_equality_even_for_root() {
    let site = Site::new();
    let me = rustix::process::geteuid().as_raw();
    site.host_file("file", 1);
    site.ok(&format!("set_person {me} -max_authorization l3,c1,c2"));
    site.ok("create_dir /secret -quota 10 -access_class l2,c1");
    site.denied("copy_in file /secret/file");
    site.ok("login -authorization l2,c1");
    site.ok("copy_in file /secret/file");
    site.denied("copy_in file /leak");
    for (class, read) in
        [("l3,c1", 0), ("l2,c1,c2", 0), ("l3,c2", 3), ("l1,c1", 3), ("system_low", 3)]
    {
        site.ok(&format!("login -authorization {class}"));
        site.run(&format!("copy_out /secret/file {class}")).exits(read);
        site.denied("copy_in file /secret/other");
        site.denied("delete /secret/file -yes");
    }
    site.denied("login -authorization l4");
}

#[test]
fn an_attachment_waits_for_the_operator_to_supply_or_cancel() {
    let site = Site::served();
    site.register("vol", &["pv1", "pv2"], "-public no");
    site.ok("del_vol pv2 -yes");
    site.fails("attach_lv vol -no_wait").says("operator");
    site.fails("attach_lv vol -timeout 1s").says("timed out");
    let waiter = || {
        let running = site.start("attach_lv vol");
        wait_until("someone waits", || {
            site.json("list_disks -mounts").iter().any(|mount| !array(&mount["waiters"]).is_empty())
        });
        running
    };
    let cancelled = waiter();
    site.ok("del_lv vol -yes");
    cancelled.finish().exits(1).says("cancelled");

    let served = waiter();
    site.ok("psl").says("please mount LV vol");
    site.ok("add_vol pv2 pv2");
    served.finish().exits(0);
    site.ok("lv_attached vol");
}
