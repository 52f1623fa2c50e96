//! What earlier versions stored opens whole. `tests/fixtures/make.sh` says what each archive holds.

use std::fs;
use std::path::Path;

use serde_json::Value;

use crate::harness::{Running, Shell, Site, tree, wait_until};
use crate::shims::Killer;
use rustix::process::Signal;
use std::collections::BTreeSet;

/// Each archive, oldest first, unpacked in a folder of its own.
fn fixtures() -> Vec<Site> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures");
    let files = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let unpack = |archive: std::path::PathBuf| {
        let site = Site::vacant();
        fs::copy(archive, site.path("fixture.tar.gz")).unwrap();
        site.sh("tar --warning=no-timestamp -xpf fixture.tar.gz");
        site
    };
    let archives: BTreeSet<_> =
        files.filter(|file| file.extension().is_some_and(|end| end == "gz")).collect();
    let sites: Vec<Site> = archives.into_iter().map(unpack).collect();
    assert!(!sites.is_empty());
    sites
}

/// Whether `found` has all that `expected` has. Later versions may add keys.
fn covers(found: &Value, expected: &Value) -> bool {
    match (found, expected) {
        (Value::Object(_), Value::Object(keys)) => {
            keys.iter().all(|(key, value)| covers(&found[key], value))
        }
        (Value::Array(found), Value::Array(expected)) => {
            found.len() == expected.len() && found.iter().zip(expected).all(|(a, b)| covers(a, b))
        }
        _ => found == expected,
    }
}

fn mount(site: &Site, supply: &str) {
    for pv in ["pa", "pb", "pv"] {
        site.ok(&format!("{supply} {pv} {pv}"));
    }
    site.ok("add_lv pool");
    site.ok("add_lv vault");
}

fn assert_same_files(site: &Site, path: &str) {
    site.ok("login -authorization l1");
    site.ok("attach_lv vault");
    site.ok(&format!("copy_out /{path} found"));
    assert_eq!(tree(&site.path("found")), tree(&site.path("expected/tree").join(path)));
    site.ok("salvage -check -read");
}

fn assert_whole(site: &Site) {
    assert_same_files(site, "");
    for line in fs::read_to_string(site.path("expected/reports")).unwrap().lines() {
        let (command, expected) = line.split_once('\t').unwrap();
        let (found, expected) =
            (site.json(command), serde_json::from_str::<Value>(expected).unwrap());

        assert!(
            covers(&found.clone().into(), &expected),
            "{command}: {found:#?} lacks some of {expected:#}"
        );
    }
}

/// Those from format 2 on have a directory with two copies and a snapshot.
fn assert_snapshot_and_copies(site: &Site) {
    if site.path("expected/snapshot").exists() {
        site.ok("copy_out /projects/kept/.snapshots/first then");
        assert_eq!(tree(&site.path("then")), tree(&site.path("expected/snapshot")));
        assert_eq!(site.good("/projects/kept/in/holey"), ["pa", "pb"]);
    }
}

/// Whether the root drive and those of `pool` have had its files given block checksums.
fn is_upgraded(site: &Site) -> bool {
    let has_files = |drive: &Path| {
        drive
            .join("segments")
            .read_dir()
            .unwrap()
            .flatten()
            .any(|fan| fan.path().read_dir().unwrap().count() > 0)
    };
    let drives = ["site/rpv", "pa", "pb"].map(|drive| site.path(drive));
    drives.iter().all(|drive| drive.join("checksums").exists() || !has_files(drive))
}

#[test]
fn a_stored_site_opens_whole() {
    for site in fixtures() {
        mount(&site, "add_vol");
        assert_whole(&site);
        assert_snapshot_and_copies(&site);
    }
}

#[test]
fn an_upgrade_that_is_killed_at_any_sync_goes_on_and_leaves_the_site_whole() {
    needs!("cc");
    let killer = Killer::build();
    let mut kills = 0;
    let stored = fixtures().remove(0);
    // The hierarchy and the root drive; a volume that was away; and the checksums of its files.
    for step in ["add_vol pa pa", "add_lv pool", "serve"] {
        stored.sh("tar -cSf before.tar site pa pb pv");
        for nth in Killer::points(13) {
            let mut command = stored.command(step);
            let mut running = Running::start(
                killer
                    .arm(&mut command, nth)
                    .envs((step == "serve").then_some(("CRASH_SERVING", "1"))),
                "",
            );
            wait_until("the step is over", || {
                running.has_ended() || step == "serve" && is_upgraded(&stored)
            });
            if running.signal(Signal::TERM).status == 0 {
                break;
            }
            assert!(killer.has_killed());
            kills += 1;
            mount(&stored, "add_vol");
            assert_same_files(&stored, "");
            stored.sh("chmod -R u+rwx found; rm -r found site pa pb pv; tar -xpf before.tar");
        }
        stored.ok("add_vol pb pb");
    }
    println!("{kills} kills");
    assert!(kills > 5, "only {kills} kills");
    mount(&stored, "add_vol");
    assert_whole(&stored);
}

#[test]
fn a_file_of_format_1_that_rotted_before_its_upgrade_is_not_taken_for_good() {
    let site = fixtures().remove(0);
    site.sh("sed -i s/^2999$/2990/ $(grep -rl ^2999$ pa/segments pb/segments)");
    mount(&site, "add_vol");
    site.fails("copy_out /projects/lab/in/numbers out").says("checksum");
    site.ok("copy_out /projects/lab/in/second out");
}

#[test]
fn stored_vtocs_give_back_the_hierarchy_and_the_registry() {
    for site in fixtures() {
        mount(&site, "add_vol");
        site.sh("rm site/registry.db* site/rpv/hierarchy.db*");
        site.ok("reregister -all");
        site.ok("salvage");
        site.ok("add_lv -all");
        assert_whole(&site);
        assert_snapshot_and_copies(&site);
    }
}

#[test]
fn stored_drives_are_imported_by_a_new_site() {
    for site in fixtures() {
        site.sh("rm -r site");
        site.ok("boot -cold");
        site.ok("reregister -import -all pa pb pv");
        site.ok("add_lv -all");
        assert_same_files(&site, "projects/lab");
        assert_snapshot_and_copies(&site);
    }
}

#[test]
fn stored_dumps_give_back_the_site() {
    for site in fixtures() {
        site.sh("rm -r site pa pb pv");
        site.ok("boot -cold");
        site.ok("list_dumps dumps -verify");
        site.ok("reconstruct dumps");
        mount(&site, "init_vol");
        site.ok("reload dumps");
        assert_whole(&site);
        site.ok("retrieve dumps -queued").says("served 1 of 1");
    }
}
