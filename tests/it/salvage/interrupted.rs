//! A salvage of a damaged site, killed at each of its syncs.

use std::fs;

use super::damage::*;
use crate::harness::{Output, Shell, Site, sized, tree};

fn is_mapped(site: &Site, vtoc: &str, uid: u64) -> bool {
    let query = "SELECT 1 FROM volume_map WHERE uid = ?";
    database(site, vtoc).prepare(query).unwrap().exists([uid]).unwrap()
}

#[test]
fn an_interrupted_salvage_frees_nothing_and_can_be_run_again() {
    let site = stocked();
    site.ok("copy_in lab/other /top/stray");
    let stray = segment_file(&site, "/top/stray");
    site.ok("delete /top/stray -yes");
    fs::write(stray, "stray").unwrap();
    let (pv, victim) = (pv_of(&site, VICTIM), uid(&site, VICTIM));
    let (vtoc, nameless) = (format!("{pv}/vtoc.db"), uid(&site, "/top/lab/other"));
    sql(&site, &vtoc, &format!("DELETE FROM volume_map WHERE uid = {victim}"));
    sql(&site, &vtoc, "INSERT INTO volume_map VALUES (9999, 9999, 5, 1, 1)");
    for table in ["node", "branch"] {
        sql(&site, HIERARCHY, &format!("DELETE FROM {table} WHERE uid = {nameless}"));
    }
    fs::write(site.path("shim.c"), include_str!("../../crash/shim.c")).unwrap();
    site.sh("cc -shared -fPIC -o shim.so shim.c; mkdir damaged; cp -a site pv1 pv2 damaged");
    let segments = || ["pv1/segments", "pv2/segments"].map(|dir| tree(&site.path(dir)));
    let (before, mut unfreed) = (segments(), 0);
    for nth in (1..).step_by(sized(4, 1)) {
        site.sh(&format!("rm -rf site pv1 pv2 mark; cp -a damaged/* .; echo {nth} 0 > trigger"));
        let mut command = site.command("salvage");
        command.env("LD_PRELOAD", site.path("shim.so"));
        let output =
            Output::of(command.envs([("CRASH_TRIGGER", "trigger"), ("CRASH_MARK", "mark")]));
        if !site.path("mark").exists() {
            output.exits(0);
            break;
        }
        println!("killed at sync {nth}");
        assert_eq!(segments(), before);
        // The old map stands, or the whole new one.
        assert_ne!(is_mapped(&site, &vtoc, 9999), is_mapped(&site, &vtoc, victim));
        unfreed += u32::from(is_mapped(&site, &vtoc, 9999));
        site.ok("salvage");
        assert_sound(&site);
        assert_eq!(segments(), before);
        assert_holds(&site, "/top/lab", "lab");
        assert_eq!(site.quota("/top").1, USED);
    }
    assert!(unfreed > 0, "no kill came before the map was replaced");
}
