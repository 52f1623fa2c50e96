//! Every unit of a chain reloads to the tree as it was.

use std::fs;

use fastrand::Rng;

use super::disaster::site;
use crate::harness::{Shell, Site, column, number, tree};
use crate::operations::{CELLS, apply, pick};
use crate::store::Store;

fn random_chain(seed: u64) {
    let (mut rng, mut store) = (Rng::with_seed(seed), Store::new());
    store.volume("second", &["pc"], "");
    store.master("second", "other", "1G");
    store.ok("create_dir /work/a /work/b -quota 100M");
    let mut states = Vec::new();
    for round in 0..8 {
        for _ in 0..150 {
            let [one, two] = [(); 2].map(|()| store.path("mnt").join(pick(&mut rng)));
            let _ = apply(rng.u64(..), &one, &two);
        }
        if round == 4 {
            store.ok("salvage_dir / -compact");
        }
        // A checkpoint has no users' bytes, so the state is kept for the unit after it.
        if rng.u8(..4) == 0 {
            store.ok("dump dumps -checkpoint");
        }
        let kind = if round == 0 || rng.u8(..8) == 0 { "-complete" } else { "-incremental" };
        store.ok(&format!("dump dumps {kind} {}", if rng.bool() { "-zstd" } else { "" }));
        let unit = number(&store.json("list_dumps dumps").last().unwrap()["unit"]);
        // A file that has lost its name is charged until the kernel tells of its closing.
        store.restart();
        let quotas = CELLS.map(|cell| store.quota(&format!("/{cell}")));
        states.push((unit, tree(&store.path("mnt")), quotas));
    }
    store.stop();
    for (unit, expected, quotas) in states {
        // The folder lists the units in another order each time, and holds only this prefix.
        let mut copy = Store::vacant();
        fs::create_dir(copy.path("dumps")).unwrap();
        for number in 1..=unit {
            let archive = store.archive(number);
            let name = format!(
                "dumps/x{}.{}",
                rng.u64(..),
                archive
                    .to_str()
                    .unwrap()
                    .rsplit_once(".tar")
                    .map(|(_, end)| format!("tar{end}"))
                    .unwrap()
            );
            fs::hard_link(archive, copy.path(&name)).unwrap();
        }
        copy.ok("boot -cold");
        copy.serve();
        copy.ok("reconstruct dumps");
        for pv in ["pa", "pb", "pc"] {
            copy.ok(&format!("init_vol {pv} {pv} -force -yes"));
        }
        copy.ok("add_lv -all");
        copy.ok("reload dumps");
        assert_eq!(tree(&copy.path("mnt")), expected, "seed {seed}, unit {unit}");
        assert_eq!(CELLS.map(|cell| copy.quota(&format!("/{cell}"))), quotas);
        copy.ok("salvage -check -read");
    }
}

#[test]
fn every_prefix_of_a_random_chain_reloads_in_any_order() {
    needs!();
    let seeds = std::env::var("DUMP_SEEDS")
        .map_or(crate::harness::sized(1, 2), |seeds| seeds.parse().unwrap());
    (1..=seeds).for_each(random_chain);
}

#[test]
fn a_move_an_old_mtime_and_a_clock_that_goes_back_are_all_dumped() {
    needs!();
    let mut store = Store::new();
    let steps = [
        (1_900_000_000, "mkdir -p tree/deep; seq 99999 >tree/deep/file; echo one >other"),
        (1_900_000_100, "mkdir elsewhere; mv tree elsewhere/moved"),
        (1_900_000_200, "echo old >arrival; touch -d 1990-01-01 arrival"),
        (1_600_000_000, "echo two >other; rm arrival"),
    ];
    let mut states = Vec::new();
    for (clock, script) in steps {
        store.stop();
        store.set_clock(clock);
        store.serve();
        store.sh(&format!("cd mnt/work; {script}"));
        store.ok("dump dumps -incremental");
        states.push(tree(&store.at("work")));
    }
    let segments: Vec<u64> =
        store.json("list_dumps dumps").iter().map(|row| number(&row["segments"])).collect();
    assert_eq!(segments, [2, 0, 1, 1], "a rename dumps no bytes again");
    store.stop();
    for (unit, expected) in (1..).zip(states) {
        store.start_over(&["pa", "pb"], &format!("-unit {unit}"));
        store.ok("reload dumps");
        assert_eq!(store.stored_tree("/work"), expected, "unit {unit}");
    }
}

#[test]
fn a_time_chooses_the_last_unit_begun_by_then() {
    let mut site = site();
    for (clock, text) in [(1_800_000_000, "first"), (1_800_003_600, "second")] {
        site.set_clock(clock);
        site.store("/work/file", text);
        site.ok("dump dumps -incremental");
    }
    site.start_over(&["pa", "pb"], "-to @1800003599");
    site.ok("reload dumps");
    assert_eq!(site.fetch("/work/file"), "first");
    site.ok("dump dumps -incremental").says("complete one");
    site.fails("retrieve dumps /work/file -to 1999-01-01").says("as old as that");
}

#[test]
fn a_volume_that_is_not_mounted_is_skipped_and_dumped_when_it_returns() {
    let site = site();
    site.store("/work/old", "old");
    site.ok("dump dumps -complete");
    site.store("/work/new", "new");
    site.ok("del_lv pool");
    site.ok("dump dumps -complete").says("LV pool is not mounted");
    site.ok("dump dumps -incremental").says("LV pool is not mounted");
    // The first unit has the only copy of a file, so it is not pruned.
    site.ok("prune_dumps dumps -keep 1 -yes").says("every unit is needed");
    site.ok("add_lv pool");
    site.ok("dump dumps -incremental");
    site.start_over(&["pa", "pb"], "");
    site.ok("reload dumps");
    assert_eq!([site.fetch("/work/old"), site.fetch("/work/new")], ["old", "new"]);
}

#[test]
fn a_pv_that_has_disappeared_is_not_dumped_as_deleted() {
    let mut site = site();
    site.serve("");
    (0..6).for_each(|n| site.store(&format!("/work/{n}"), &format!("text {n}")));
    let expected = site.stored_tree("/work");
    site.stop();
    site.sh("mv pb away");
    site.ok("dump dumps -complete").says("skipped").says("PV pb of LV pool is offline");
    site.sh("mv away pb");
    assert!(!site.ok("dump dumps -incremental").text().contains("skipped"));
    site.start_over(&["pa", "pb"], "");
    site.ok("reload dumps");
    assert_eq!(site.stored_tree("/work"), expected);
}

#[test]
fn a_file_that_is_open_for_writing_is_dumped_as_it_is_and_again_when_it_changes() {
    needs!();
    let mut store = Store::new();
    let mut log = fs::File::create(store.at("work/log")).unwrap();
    std::io::Write::write_all(&mut log, b"first line\n").unwrap();
    store.ok("dump dumps -complete").says("1 segment");
    store.ok("dump dumps -incremental").says("0 segments");
    std::io::Write::write_all(&mut log, b"second line\n").unwrap();
    drop(log);
    store.restart();
    store.ok("dump dumps -incremental").says("1 segment");
    store.ok("dump dumps -incremental").says("0 segments");
    store.stop();
    for (unit, text) in [(1, "first line\n"), (4, "first line\nsecond line\n")] {
        store.start_over(&["pa", "pb"], &format!("-unit {unit}"));
        store.ok("reload dumps");
        assert_eq!(store.fetch("/work/log"), text);
    }
}

#[test]
fn a_dump_beside_files_that_are_saved_by_renaming_has_each_of_them_whole() {
    needs!();
    let mut store = Store::new();
    let save = |store: &Store, n: u8, round: u8| {
        fs::write(store.at("work/draft"), vec![round; 50_000 + usize::from(round)]).unwrap();
        fs::rename(store.at("work/draft"), store.at(&format!("work/{n}"))).unwrap();
    };
    (0..100).for_each(|n| save(&store, n, 0));
    for _ in 0..3 {
        let mut dump = store.start("dump dumps -complete");
        for (n, round) in (0..100).cycle().zip((1..=255).cycle()) {
            save(&store, n, round);
            if dump.has_ended() {
                break;
            }
        }
        dump.finish().exits(0);
    }
    store.stop();
    for unit in 1..=3 {
        store.start_over(&["pa", "pb"], &format!("-unit {unit}"));
        store.ok("reload dumps");
        store.sh("rm -rf back");
        store.ok("copy_out /work back");
        for n in 0..100 {
            let bytes = fs::read(store.path(&format!("back/{n}"))).unwrap();
            assert_eq!(bytes, vec![bytes[0]; 50_000 + usize::from(bytes[0])]);
        }
    }
}

#[test]
fn a_checkpoint_alone_gives_the_names_the_rules_and_the_system_segments() {
    let site = site();
    site.sh(r#"sed -i '1a system_paths = ["/system", "/work/tools"]' site/config.toml"#);
    site.ok("create_dir /system /work/tools");
    for path in ["/system/rates", "/work/tools/run", "/work/data"] {
        site.store(path, path);
    }
    site.ok("set_acl -lv pool rw daemon");
    let acl = site.json("list_acl -lv pool");
    site.ok("dump dumps -checkpoint").says("3 segments");
    site.start_over(&["pa", "pb"], "");
    assert_eq!(site.fetch("/system/rates"), "/system/rates");
    assert_eq!(site.json("list_acl -lv pool"), acl);
    assert_eq!(column(&site.json("reload dumps -list"), "path"), ["/work/data", "/work/tools/run"]);
    site.run("reload dumps").exits(4).says("/work/data");
    assert_eq!(site.fetch("/work/tools/run"), "/work/tools/run");
}

#[test]
fn an_imported_volume_is_dumped_although_its_stamps_are_old() {
    let (donor, site) = (site(), Site::new());
    donor.store("/work/file", "imported");
    (0..20).for_each(|n| site.store(&format!("/{n}"), "own"));
    site.ok("dump dumps -complete");
    site.sh(&format!("mv {} {} .", donor.path("pa").display(), donor.path("pb").display()));
    site.ok("reregister -import -all pa pb");
    site.ok("add_lv pool");
    site.ok("dump dumps -incremental");
    site.start_over(&["pa", "pb"], "");
    site.ok("reload dumps");
    assert_eq!(site.fetch("/work/file"), "imported");
}
