//! One segment on two PVs.

use std::fs;
use std::path::PathBuf;

use super::damage::*;
use crate::harness::{Shell, Site, text};

fn other_pv(site: &Site) -> &'static str {
    if pv_of(site, VICTIM) == "pv1" { "pv2" } else { "pv1" }
}

/// Moves the victim, so that its file is no longer named by its uid.
fn move_victim(site: &Site) {
    let pv = pv_of(site, VICTIM);
    site.ok(&format!("sweep_pv {pv} -move"));
    site.ok(&format!("inhibit_pv {pv} -off"));
}

/// Copies the victim's file to the other PV.
fn copied(site: &Site) -> PathBuf {
    let (file, fan) = (segment_file(site, VICTIM), site.path(other_pv(site)).join("segments/0"));
    fs::create_dir_all(&fan).unwrap();
    let copy = fan.join(file.file_name().unwrap());
    fs::copy(file, &copy).unwrap();
    copy
}

fn copied_after_a_move(site: &Site) -> PathBuf {
    move_victim(site);
    copied(site)
}

/// Puts the victim's file and the VTOC back as they were before a move. Only that VTOC knows it.
fn left_on_a_restored_drive(site: &Site) -> PathBuf {
    move_victim(site);
    let (pv, file) = (pv_of(site, VICTIM), segment_file(site, VICTIM));
    site.sh(&format!("cp {pv}/vtoc.db old.db"));
    move_victim(site);
    site.sh(&format!("cp old.db {pv}/vtoc.db; cp lab/victim {}", file.display()));
    // The VTOC is brought up before any salvager sees it.
    site.ok("create_dir /top/later");
    file
}

const WAYS: [fn(&Site) -> PathBuf; 3] = [copied, copied_after_a_move, left_on_a_restored_drive];

#[test]
fn an_identical_copy_is_removed() {
    for way in WAYS {
        let site = stocked();
        let copy = way(&site);
        assert_eq!(repair(&site, "salvage_vol -all", 8)["path"], VICTIM);
        assert!(!copy.exists());
        site.fails("list /lost+found");
        assert_holds(&site, "/top/lab", "lab");
    }
}

#[test]
fn a_different_copy_is_set_aside() {
    for way in WAYS {
        let site = stocked();
        fs::write(way(&site), "different").unwrap();
        assert_eq!(repair(&site, "salvage_vol -all", 8)["path"], VICTIM);
        assert_holds(&site, "/top/lab", "lab");
        let found = &site.json("list /lost+found/vol")[0];
        assert_eq!(found["mode"], "0600");
        assert_holds_bytes(&site, text(&found["path"]), b"different");
    }
}

#[test]
fn a_copy_is_kept_when_the_branchs_own_is_gone() {
    let site = stocked();
    copied_after_a_move(&site);
    fs::remove_file(segment_file(&site, VICTIM)).unwrap();
    repair(&site, "salvage_vol -all", 8);
    let found = &site.json("list /lost+found/vol")[0];
    assert_holds_bytes(&site, text(&found["path"]), &fs::read(site.path("lab/victim")).unwrap());
}

#[test]
fn a_sweep_deletes_a_spare_copy_and_frees_its_index() {
    let site = stocked();
    let copy = left_on_a_restored_drive(&site);
    site.ok(&format!("sweep_pv {} -gc -delete -yes", other_pv(&site)));
    assert!(!copy.exists());
    assert_sound(&site);
    assert_holds(&site, "/top/lab", "lab");
}

#[track_caller]
fn assert_holds_bytes(site: &Site, path: &str, bytes: &[u8]) {
    site.ok(&format!("copy_out {path} found"));
    assert!(fs::read(site.path("found")).unwrap() == bytes);
}
