//! `sweep_pv -gc`: segment files that no branch names.

use std::path::PathBuf;

use crate::harness::{Shell, Site, text};

fn site_with_an_orphan() -> (Site, PathBuf, PathBuf) {
    let site = Site::new();
    site.volume("pool", &["a"], "");
    site.ok("svq pool 100");
    site.ok("create_dir /lab -lv pool -quota 100");
    site.host_file("file", 2);
    site.ok("copy_in file /lab/file");
    let named = PathBuf::from(text(&site.json("status /lab/file")[0]["segment_file"]));
    let orphan = named.with_file_name("fff");
    std::fs::write(&orphan, "stray").unwrap();
    assert_eq!(site.json("sweep_pv a -gc").len(), 1);
    (site, named, orphan)
}

#[test]
fn an_orphan_is_deleted_only_with_consent_and_nothing_else_is() {
    let (site, named, orphan) = site_with_an_orphan();
    site.fails("sweep_pv a -gc -delete").says("-yes");
    site.ok("sweep_pv a -gc -delete -dry_run");
    assert!(orphan.exists());
    site.ok("sweep_pv a -gc -delete -yes");
    assert!(!orphan.exists() && named.exists());
    site.ok("salvage -check");
}

#[test]
fn an_orphan_is_adopted_with_its_bytes() {
    let (site, _, orphan) = site_with_an_orphan();
    site.ok("sweep_pv a -gc -adopt");
    assert!(site.json("sweep_pv a -gc").is_empty());
    assert_eq!(site.json("sweep_pv a -list").len(), 2);
    assert_eq!(std::fs::read(orphan).unwrap(), b"stray");
    site.ok("salvage -check");
}
