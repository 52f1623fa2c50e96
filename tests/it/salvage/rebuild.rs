//! A lost hierarchy comes back from the VTOCs, and `rescue` needs no site at all.

use std::fs;

use super::damage::*;
use crate::harness::{RECORD, Shell, Site, number, tree};

fn numbers(site: &Site, command: &str) -> Vec<u64> {
    site.json(command).iter().map(|row| number(&row["number"])).collect()
}

fn rebuilds(damage: impl Fn(&mut Vec<u8>)) {
    let site = stocked();
    site.ok("copy_in lab /on_root");
    site.ok("copy_in lab /top/deleted");
    site.ok("delete_dir /top/deleted -yes");
    site.ok("create_dir /top/cell -quota 20");
    let (accounts, top) = (site.json("list_mdir vol -all"), fetch(&site, "/top"));
    let mut bytes = fs::read(site.path(HIERARCHY)).unwrap();
    damage(&mut bytes);
    match bytes.is_empty() {
        true => fs::remove_file(site.path(HIERARCHY)).unwrap(),
        false => fs::write(site.path(HIERARCHY), bytes).unwrap(),
    }
    let names = || site.sh("ls -i site/rpv; ls site").stdout;
    let before = names();
    for _ in 0..2 {
        assert_eq!(site.run("salvage -check -json").exits(4).rows()[0]["number"], 40);
        assert_eq!(names(), before);
    }
    assert_eq!(numbers(&site, "salvage"), [40]);
    assert_sound(&site);
    assert_eq!(fetch(&site, "/top"), top);
    assert_holds(&site, "/on_root", "lab");
    assert_eq!(site.json("list_mdir vol -all"), accounts);
    assert_eq!(site.quota("/top/cell"), (20, 0));
    site.ok("copy_in lab /top/after");
    assert_holds(&site, "/top/safe", "safe");
    assert_sound(&site);
}

#[test]
fn a_deleted_hierarchy_is_rebuilt() {
    rebuilds(Vec::clear);
}

#[test]
fn a_hierarchy_of_garbage_is_rebuilt() {
    rebuilds(|bytes| *bytes = noise(50_000));
}

#[test]
fn a_hierarchy_that_is_corrupt_in_the_middle_is_rebuilt() {
    rebuilds(|bytes| {
        let middle = bytes.len() / RECORD / 2 * RECORD;
        bytes[middle..middle + 2 * RECORD].copy_from_slice(&noise(2 * RECORD));
    });
}

#[test]
fn a_corrupt_hierarchy_stays_in_place_until_it_is_repaired() {
    for served in [false, true] {
        let mut site = stocked();
        fs::write(site.path(HIERARCHY), noise(50_000)).unwrap();
        if served {
            site.serve("");
        }
        site.run("salvage -check").exits(4);
        site.run("list /top").says("ringvol salvage");
        assert!(fs::read(site.path(HIERARCHY)).unwrap() == noise(50_000));
        site.ok("salvage");
        assert_eq!(site.sh("ls site/rpv | grep aside").stdout, "hierarchy.db.aside.1\n");
        assert!(fs::read(site.path("site/rpv/hierarchy.db.aside.1")).unwrap() == noise(50_000));
        site.ok("print_sys_log -last 1000").says("not repaired").says("rebuilt from the VTOCs");
        assert_holds(&site, "/top/lab", "lab");
    }
}

#[test]
fn a_hierarchy_that_is_put_back_after_a_check_serves_again() {
    let site = stocked();
    site.sh(&format!("mv {HIERARCHY} away"));
    site.run("salvage -check").exits(4);
    site.sh(&format!("test ! -e {HIERARCHY}; mv away {HIERARCHY}"));
    assert_holds(&site, "/top/lab", "lab");
    assert_sound(&site);
}

#[test]
fn the_hierarchy_and_the_registry_are_rebuilt_together() {
    let site = stocked();
    site.sh(&format!("rm {HIERARCHY} site/registry.db"));
    site.ok("reregister -all");
    site.ok("salvage");
    site.ok("add_lv -all");
    assert_holds(&site, "/top/lab", "lab");
    assert_sound(&site);
}

#[test]
fn a_rebuild_counts_a_segment_once_though_two_vtocs_place_it_differently() {
    let site = stocked();
    site.sh("cp pv1/vtoc.db stale.db");
    site.ok("sweep_pv pv1 -move");
    site.sh(&format!("rm {HIERARCHY}; mv stale.db pv1/vtoc.db"));
    assert_eq!(numbers(&site, "salvage -directories_only"), [40]);
    assert_holds(&site, "/top/lab", "lab");
}

#[test]
fn a_volume_of_many_pvs_is_rebuilt_and_each_pv_is_checked_in_full() {
    let (site, names) = (Site::new(), Vec::from_iter((1..=20).map(|n| format!("pv{n}"))));
    site.volume("vol", &Vec::from_iter(names.iter().map(String::as_str)), "");
    site.ok("svq vol 1000 *.*");
    site.ok("create_dir /top -lv vol -quota 1000");
    site.sh("mkdir many; for n in $(seq 60); do echo $n > many/$n; done");
    site.ok("copy_in many /top/many");
    site.sh(&format!("rm {HIERARCHY}"));
    assert_eq!(numbers(&site, "salvage"), [40]);
    assert_holds(&site, "/top/many", "many");
    site.sh("rm pv*/segments/*/*");
    assert_eq!(numbers(&site, "salvage_vol -all"), [9; 60]);
}

fn survives_noise_in_any_page(offset: usize) {
    let site = stocked();
    site.sh("mkdir good; cp -a site pv1 pv2 good");
    let pages = fs::metadata(site.path(HIERARCHY)).unwrap().len() as usize / RECORD;
    for page in (0..pages).step_by(crate::harness::sized(3, 1)) {
        site.sh("rm -r site pv1 pv2; cp -a good/* .");
        let mut bytes = fs::read(site.path(HIERARCHY)).unwrap();
        bytes[page * RECORD + offset..][..40].copy_from_slice(&noise(40));
        fs::write(site.path(HIERARCHY), bytes).unwrap();
        println!("page {page}");
        site.ok("salvage");
        assert_sound(&site);
        assert_holds(&site, "/top/lab", "lab");
        assert_holds(&site, "/top/safe", "safe");
    }
}

#[test]
fn noise_in_the_header_of_any_page_of_the_hierarchy_is_repaired() {
    survives_noise_in_any_page(0);
}

#[test]
fn noise_in_the_rows_of_any_page_of_the_hierarchy_is_repaired() {
    survives_noise_in_any_page(RECORD - 40);
}

#[test]
fn a_supervisor_rebuilds_and_a_drive_that_was_away_is_heard_later() {
    let mut site = stocked();
    site.sh(&format!("rm {HIERARCHY}; mv pv2 away"));
    site.serve("");
    site.ok("salvage").says("pv2");
    site.sh("mv away pv2");
    site.ok("add_lv vol");
    assert_holds(&site, "/top/lab", "lab");
    assert_holds(&site, "/top/safe", "safe");
    assert_eq!(site.quota("/top").1, USED);
    assert_sound(&site);
}

/// Everything on `pv2`, and no site.
fn lone_drive() -> Site {
    let site = stocked();
    site.ok("sweep_pv pv1 -move");
    site.sh("rm -r site pv1");
    site
}

#[test]
fn rescue_needs_no_site_and_writes_nothing_to_the_drive() {
    let site = lone_drive();
    let drive = tree(&site.path("pv2"));
    site.ok("rescue pv2 out");
    for name in ["lab", "safe"] {
        assert_eq!(tree(&site.path("out/top").join(name)), tree(&site.path(name)));
    }
    assert_eq!(tree(&site.path("pv2")), drive);
    assert!(!site.path("site").exists());
    site.fails("rescue pv2 out");
    site.fails("rescue lab elsewhere");
}

#[test]
fn rescue_gives_the_bytes_even_with_no_label_and_no_vtoc() {
    let site = lone_drive();
    site.sh("cp lab/victim pv2/vtoc.db; cp lab/victim pv2/label; rm pv2/label.copy");
    site.run("rescue pv2 out").exits(4).says("VTOC");
    let files = fs::read_dir(site.path("out/unnamed.1")).unwrap();
    let files: Vec<_> = files.map(|file| fs::read(file.unwrap().path()).unwrap()).collect();
    assert_eq!(files.len(), 7);
    assert!(files.contains(&fs::read(site.path("lab/victim")).unwrap()));
}
