//! Damage to directory objects, access rules and quota; salvage and retry.

use super::damage::*;
use crate::harness::{Shell, column, needs_root, text};
use crate::model::class::{AccessClass, AuthNames};
use crate::model::node::Node;
use crate::model::size::Records;
use crate::rows::{NodeRow, RecordRow, Stamped};

#[test]
fn a_damaged_object_is_restored_from_the_vtoc() {
    let site = stocked();
    for path in [VICTIM, "/top/lab/sub", "/top", "/"] {
        let uid = uid(&site, path);
        garble(&site, HIERARCHY, uid);
        assert_eq!(repair(&site, "salvage", 20)["path"], path);
        assert!(flags(&site, path).is_empty());
    }
    assert_holds(&site, "/top/lab", "lab");
}

#[test]
fn a_missing_object_or_one_of_the_wrong_volume_is_restored() {
    let site = stocked();
    let uid = uid(&site, "/top/lab/sub");
    for statement in ["DELETE FROM node", "UPDATE node SET lv = 999"] {
        sql(&site, HIERARCHY, &format!("{statement} WHERE uid = {uid}"));
        repair(&site, "salvage_dir /top -subtree", 20);
        assert_holds(&site, "/top/lab", "lab");
    }
}

#[test]
fn a_bad_branch_is_rebuilt() {
    let site = stocked();
    let (before, other) = (stored(&site), uid(&site, "/top/safe/two"));
    let uid = uid(&site, VICTIM);
    for statement in [
        "DELETE FROM branch",
        "UPDATE branch SET format = 16384",
        "UPDATE branch SET name = x'2f00'",
        "UPDATE branch SET name = 7, format = 'text'",
        "UPDATE branch SET parent = 9999",
        &format!("UPDATE branch SET uid = {other}"),
    ] {
        sql(&site, HIERARCHY, &format!("{statement} WHERE uid = {uid}"));
        repair(&site, "salvage", 22);
        assert_unchanged(&site, &before);
    }
}

#[test]
fn a_wrong_count_is_corrected() {
    let site = stocked();
    let lab = uid(&site, "/top/lab");
    forge(&site, lab, |node| node.directory_mut().unwrap().entries = 0);
    assert_eq!(repair(&site, "salvage_dir /top/lab", 24)["path"], "/top/lab");
    assert_eq!(node(&site, lab).directory().unwrap().entries, 3);
}

#[test]
fn a_directory_that_lost_a_name_is_flagged() {
    let site = stocked();
    let uid = uid(&site, "/top/lab/sub/deep");
    for name in holders(&site, uid) {
        sql(&site, name, &format!("DELETE FROM node WHERE uid = {uid}"));
    }
    repair(&site, "salvage", 22);
    assert_eq!(flags(&site, "/top/lab/sub"), ["names_lost"]);
    site.ok("set_service /top/lab/sub");
    assert!(flags(&site, "/top/lab/sub").is_empty());
}

#[test]
fn of_two_entries_with_one_name_both_are_kept() {
    let site = stocked();
    forge(&site, uid(&site, "/top/lab/other"), |node| node.links[0].name = b"victim".into());
    repair(&site, "salvage_dir /top/lab", 23);
    let listing = site.json("list /top/lab");
    let mut names = column(&listing, "name");
    names.dedup();
    assert_eq!(names.len(), 3);
    for row in listing.iter().filter(|row| row["type"] == "segment") {
        let original = if row["records"] == 3 { "lab/victim" } else { "lab/other" };
        assert_holds(&site, text(&row["path"]), original);
    }
}

#[test]
fn a_cycle_is_broken_and_set_aside() {
    let site = stocked();
    let deep = uid(&site, "/top/lab/sub/deep");
    forge(&site, uid(&site, "/top/lab/sub"), |node| {
        (node.parent, node.links[0].parent) = (deep, deep);
    });
    let path = text(&repair(&site, "salvage", 25)["path"]).to_owned();
    assert!(path.starts_with("/lost+found/vol/"), "{path}");
    assert!(fetch(&site, &path).keys().any(|name| name.ends_with("leaf")));
    assert_eq!(site.quota("/top").1, USED - 1);
}

#[test]
fn what_has_no_parent_is_set_aside_with_its_owner_and_mode() {
    let site = stocked();
    forge(&site, uid(&site, VICTIM), |node| (node.parent, node.links[0].parent) = (9999, 9999));
    assert_eq!(repair(&site, "salvage", 25)["path"], "/lost+found/vol/victim");
    assert_holds(&site, "/lost+found/vol/victim", "lab/victim");
}

#[test]
fn an_object_with_no_good_copy_grants_nothing() {
    needs_root!("to call as another user");
    for (path, file) in
        [("/top/lab/other", "/top/lab/other"), ("/top/lab/sub", "/top/lab/sub/leaf")]
    {
        let mut site = stocked();
        let uid = uid(&site, path);
        holders(&site, uid).into_iter().for_each(|name| garble(&site, name, uid));
        assert_eq!(repair(&site, "salvage", 21)["path"], path);
        assert_eq!(flags(&site, path), ["out_of_service"]);
        site.sh("mkdir -m 777 drop");
        site.serve("");
        let user = site.user(61001, &[62001]);
        assert_eq!(column(&user.json("list /top/lab"), "name"), ["other", "sub", "victim"]);
        user.ok("copy_out /top/safe/two drop/two");
        user.denied(&format!("copy_out {file} drop/file"));
        user.denied(&format!("set_service {path}"));
        site.ok(&format!("set_service {path}"));
        user.denied(&format!("copy_out {file} drop/file"));
        assert_eq!(
            std::fs::read(segment_file(&site, file)).unwrap(),
            std::fs::read(site.path(&file["/top/".len()..])).unwrap()
        );
    }
}

#[test]
fn an_older_copy_is_out_of_service_since_it_may_grant_what_was_taken_away() {
    needs_root!("to call as another user");
    let (mut site, path) = (stocked(), "/top/lab/other");
    let (uid, hierarchy) = (uid(&site, path), database(&site, HIERARCHY));
    let old = NodeRow::get(&hierarchy, uid).unwrap().unwrap();
    // A chmod that no VTOC has taken.
    let closed = Node { mode: 0o600, ..old.sound().unwrap() };
    NodeRow::new(&closed, old.stamp + 1).write(&hierarchy).unwrap();
    drop(hierarchy);
    garble(&site, HIERARCHY, uid);
    let finding = repair(&site, "salvage", 21);
    assert!(text(&finding["action"]).contains("older copy"), "{finding}");
    assert_eq!(flags(&site, path), ["out_of_service"]);
    site.sh("mkdir -m 777 drop");
    site.serve("");
    let user = site.user(61001, &[62001]);
    user.ok("copy_out /top/safe/two drop/two");
    user.denied(&format!("copy_out {path} drop/file"));
    site.ok(&format!("set_service {path}"));
    assert_holds(&site, path, "lab/other");
}

#[test]
fn a_class_below_its_parents_is_out_of_service_until_raised() {
    let site = stocked();
    let (deep, class) =
        (uid(&site, "/top/lab/sub/deep"), AuthNames::default().class("l2").unwrap());
    forge(&site, uid(&site, "/top/lab/sub"), |node| node.class = class);
    repair(&site, "salvage_dir /top -subtree", 26);
    assert!(node(&site, deep).flags.out_of_service);
    site.ok("set_service /top/lab/sub/deep");
    assert_eq!((node(&site, deep).flags.out_of_service, node(&site, deep).class), (false, class));
    assert_sound(&site);
}

#[test]
fn a_class_outside_its_volumes_range_is_out_of_service() {
    let site = stocked_with("-access_class system_low:l1");
    let deep = uid(&site, "/top/lab/sub/deep");
    forge(&site, deep, |node| node.class = AccessClass::HIGH);
    repair(&site, "salvage", 26);
    site.fails("set_service /top/lab/sub/deep").says("lowering");
    assert!(node(&site, deep).flags.out_of_service);
}

#[test]
fn wrong_quota_used_is_recounted() {
    let site = stocked();
    let miscount = |used| {
        forge(&site, uid(&site, "/top"), |node| {
            node.directory_mut().unwrap().quota.as_mut().unwrap().used.set(Records(used));
        });
    };
    miscount(1);
    assert_eq!(repair(&site, "salvage_dir /top", 30)["path"], "/top");
    assert_eq!(site.quota("/top").1, USED);
    miscount(999_999);
    site.ok("fix_quota_used /top/lab");
    assert_eq!(site.quota("/top").1, USED);
    sql(&site, HIERARCHY, "UPDATE usage SET records = records + 50");
    repair(&site, "salvage", 32);
}

#[test]
fn a_directory_over_its_quota_is_only_reported() {
    let site = stocked();
    site.ok("set_quota /top 4");
    let before = stored(&site);
    let rows = site.json("salvage_dir /top -check");
    assert_eq!((rows.len(), &rows[0]["number"]), (1, &31.into()));
    site.ok("salvage_dir /top");
    assert_unchanged(&site, &before);
}

#[test]
fn a_damaged_account_is_restored_from_its_copy() {
    let site = stocked();
    sql(&site, HIERARCHY, "UPDATE record SET body = '{}' WHERE kind = 'account'");
    repair(&site, "salvage", 34);
    assert_eq!(site.account("vol", "*.*"), (100_000, 50_000));
}

#[test]
fn an_account_that_disagrees_with_its_master_directories_is_mended() {
    let site = stocked();
    for name in [HIERARCHY, "site/registry.db", "site/rpv/vtoc.db", "pv1/vtoc.db", "pv2/vtoc.db"] {
        let db = database(&site, name);
        for mut row in RecordRow::select(&db, "WHERE kind = 'account'", []).unwrap() {
            row.body = row.body.map(|body| body.replace("\"used\":50000", "\"used\":7"));
            let stamp = row.stamp;
            row.restamped(stamp).write(&db).unwrap();
        }
    }
    let finding = repair(&site, "salvage", 33);
    assert!(text(&finding["finding"]).contains("recorded as 7"), "{finding}");
    assert_eq!(site.account("vol", "*.*"), (100_000, 50_000));
}

#[test]
fn an_operation_that_meets_damage_salvages_and_retries() {
    for served in [false, true] {
        let mut site = stocked();
        for uid in [VICTIM, "/top/lab/sub"].map(|path| uid(&site, path)) {
            garble(&site, HIERARCHY, uid);
        }
        if served {
            site.serve("");
        }
        assert_holds(&site, VICTIM, "lab/victim");
        assert_holds(&site, "/top/lab", "lab");
        site.ok("print_sys_log -last 100").says(&format!("salvage 20: {VICTIM}"));
        assert_sound(&site);
    }
}

#[test]
fn a_copy_that_meets_damage_midway_salvages_it_and_leaves_nothing() {
    let site = stocked();
    garble(&site, HIERARCHY, uid(&site, "/top/lab/sub/leaf"));
    site.fails("copy_out /top/lab out").says("run the command again");
    assert!(!site.path("out").exists());
    assert_holds(&site, "/top/lab", "lab");
}

#[test]
fn a_directory_that_keeps_needing_salvage_is_left_to_the_operator() {
    let site = stocked();
    let uid = uid(&site, VICTIM);
    for _ in 0..4 {
        garble(&site, HIERARCHY, uid);
        site.ok(&format!("status {VICTIM}"));
    }
    garble(&site, HIERARCHY, uid);
    site.run(&format!("status {VICTIM}")).says("damaged");
    site.ok("print_sys_log").says("/top/lab keeps needing salvage");
    site.ok("salvage");
    assert_holds(&site, "/top/lab", "lab");
}
