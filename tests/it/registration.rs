//! Making a site, registering volumes, mounting them, and rebuilding the registry.

use std::fs;

use crate::harness::{Shell, Site, array, column, find, text, tree};

#[test]
fn a_cold_boot_mounts_root_and_refuses_an_existing_site() {
    let site = Site::new();
    let before = site.json("lvr");
    assert_eq!(column(&before, "name"), ["root"]);
    assert_eq!(column(array(&before[0]["pvs"]), "name"), ["rpv"]);
    site.ok("lv_attached root");
    site.fails("boot -cold").says("already");
    for line in ["dvr -lv root", "dvr -pv rpv", "del_lv root"] {
        site.fails(&format!("{line} -yes")).says("root");
    }
    assert_eq!(site.json("lvr"), before);
}

#[test]
fn registration_has_defaults_unique_names_and_both_spellings() {
    let site = Site::new();
    site.ok("add_volume_registration -pv pv1 -lv vol -model 'WD Red'");
    site.ok("avr --pv=pv2 --lv other --access-class l1:l2 --public no");
    let (vol, other) = (&site.json("lvr -lv vol")[0], &site.json("lvr --lv=other")[0]);
    assert_eq!((&vol["public"], &other["public"]), (&true.into(), &false.into()));
    assert_eq!([&vol["access_class"], &other["access_class"]], ["system_low:system_high", "l1:l2"]);
    assert_eq!([&vol["acs_path"], &vol["pvs"][0]["model"]], ["/lv/vol.acs", "WD Red"]);
    let before = site.json("lvr");
    site.fails("avr -pv pv1 -lv third").says("pv1");
    site.fails(&format!("avr -pv pv3 -lv third -lvid {}", text(&vol["lvid"])));
    site.fails(&format!("avr -pv pv3 -lv third -pvid {}", text(&vol["pvs"][0]["pvid"])));
    assert_ne!(site.run("avr -pv pv3 -lv vol -public no").status, 0);
    assert_eq!(site.json("lvr"), before);
}

#[test]
fn a_link_named_for_a_command_is_that_command() {
    let site = Site::new();
    std::os::unix::fs::symlink(site.binary(), site.path("avr")).unwrap();
    site.sh("./avr -pv pv1 -lv vol");
    site.ok("lvr -lv vol");
}

#[test]
fn names_are_carried_to_the_labels_and_ids_are_fixed() {
    let site = Site::new();
    site.volume("vol", &["pv1"], "");
    site.ok("cvr -lv vol -name renamed");
    site.ok("cvr -pv pv1 -name pv9");
    site.sh(
        r#"grep -q '"renamed"' pv1/label; grep -q '"pv9"' pv1/label; cmp pv1/label pv1/label.copy"#,
    );
    site.fails("cvr -lv renamed -access_class l1").says("fixed");
    site.fails("cvr -pv pv9 -pvid 7c9e6679-7425-40de-944b-e07fc1f90ae7").says("fixed");
}

#[test]
fn deregistering_asks_first_and_refuses_what_is_in_use() {
    let site = Site::new();
    site.volume("vol", &["pv1"], "");
    site.host_file("file", 1);
    site.ok("svq vol 10 *.*");
    site.ok("set_acl -lv vol rw *.*");
    site.ok("create_dir /top -lv vol -quota 5");
    site.ok("copy_in file /top/file");
    site.fails("dvr -pv pv1 -yes").says("last PV");
    site.ok("avr -pv pv2 -lv vol");
    site.fails("dvr -pv pv1 -yes").says("1 segment");
    site.fails("dvr -lv vol -yes").says("mounted");
    site.ok("dvr -pv pv2 -yes");
    site.ok("del_lv vol -yes");
    site.fails("dvr -lv vol -yes").says("/top");
    site.ok("add_lv vol");
    site.ok("delete_dir /top -yes");
    site.ok("del_lv vol -yes");
    site.ok("dvr -lv vol -dry_run");
    assert_ne!(site.run("dvr -lv vol").status, 0, "it cannot ask");
    site.ok("status /lv/vol.acs");
    site.ok("dvr -lv vol -yes");
    site.fails("lvr -lv vol");
    site.fails("status /lv/vol.acs");
}

#[test]
fn a_mount_stays_pending_until_the_last_pv_checks_out() {
    let site = Site::served();
    let state = |pv| text(&find(&site.json("list_disks"), "pv", pv)["state"]).to_owned();
    site.register("vol", &["pv1", "pv2"], "");
    assert_eq!(state("pv2"), "known");
    site.sh("mv pv2 moved");
    site.fails("add_lv vol").says("pv2");
    assert_eq!(state("pv2"), "assumed");
    site.fails("lv_attached vol");
    site.fails("add_vol pv2 pv1").says("pvid");
    site.ok("add_vol pv2 moved");
    assert_eq!([state("pv1"), state("pv2")], ["in use"; 2]);
    site.fails("del_vol moved -yes").says("in use");
    site.register("vol", &["pv3"], "");
    assert_eq!(state("pv3"), "in use");
    site.ok("del_lv vol -yes");
    assert_eq!(state("pv1"), "known");
}

#[test]
fn init_vol_spares_other_files_and_volumes_that_hold_segments() {
    let site = Site::new();
    site.volume("vol", &["pv1"], "");
    site.host_file("file", 1);
    site.ok("svq vol 10 *.*");
    site.ok("create_dir /top -lv vol -quota 5");
    site.ok("copy_in file /top/file");
    site.ok("avr -pv pv2 -lv other");
    site.sh("mkdir home; echo thesis > home/thesis");
    let before = tree(&site.path("home"));
    site.fails("init_vol pv2 home -force -yes").says("thesis");
    assert_eq!(tree(&site.path("home")), before);
    site.fails("init_vol pv2 pv1 -force -yes");
    site.ok("del_lv vol -yes");
    site.fails("init_vol pv2 pv1 -yes").says("-force");
    site.ok("add_lv vol");
    site.ok("copy_out /top/file back");
    site.sh("cmp file back");
}

#[test]
fn a_lost_or_damaged_registry_names_the_cure_and_comes_back_whole() {
    const GARBAGE: &str = "this was once a registry";
    let site = Site::new();
    site.volume("vol", &["pv1"], "-public no");
    site.ok("svq vol 123 61001");
    site.ok("set_acl -gate hphcs_ e 61001");
    let state = || ["lvr", "list_mdir vol -all", "list_gates"].map(|line| site.json(line));
    let (before, log) = (state(), site.log());
    site.lose_registry();
    site.fails("lvr").says("reregister");
    site.ok("list_disks");
    assert!(!site.path("site/registry.db").exists());
    site.ok("reregister -all");
    assert_eq!(state(), before);
    assert!(site.log().starts_with(&log));

    fs::write(site.path("site/registry.db"), GARBAGE).unwrap();
    site.fails("svq vol 1").says("reregister");
    site.ok("reregister -all");
    assert_eq!(state(), before);
    site.sh(&format!("grep -rqa '{GARBAGE}' site"));
}

#[test]
fn what_is_acknowledged_survives_a_killed_supervisor() {
    let mut site = Site::served();
    site.volume("vol", &["pv1"], "");
    site.host_file("file", 9);
    site.ok("svq vol 77 *.*");
    site.ok("create_dir /top -lv vol -quota 20");
    site.ok("copy_in file /top/file");
    site.fails("serve");
    site.crash();
    site.serve("");
    assert_eq!((site.account("vol", "*.*"), site.quota("/top")), ((77, 20), (20, 9)));
    site.ok("copy_out /top/file back");
    site.sh("cmp file back");
}
