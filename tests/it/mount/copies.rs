//! Several copies of a file: choosing them, paying for them, and keeping them.

use std::fs::{self, File};
use std::os::unix::fs::FileExt;

use serde_json::Value;

use super::bytes::flip;
use super::disks::Frozen;
use crate::harness::{
    FileSystem, RECORD, Shell, Site, array, column, find, number, text, wait_until,
};
use crate::store::{Store, errno, noise};

impl Site {
    pub fn copies(&self, path: &str) -> Vec<Value> {
        array(&self.json(&format!("status {path}"))[0]["copies"]).to_vec()
    }

    /// The PVs that have good copies of a file.
    pub fn good(&self, path: &str) -> Vec<String> {
        let good: Vec<Value> =
            self.copies(path).into_iter().filter(|it| it["state"] == "good").collect();
        column(&good, "pv")
    }

    pub fn rot(&self, path: &str, copy: usize, block: usize) {
        flip(text(&self.copies(path)[copy]["segment_file"]).as_ref(), block * RECORD + 9);
    }

    /// Every copy's host file has these bytes.
    #[track_caller]
    pub fn all_hold(&self, path: &str, count: usize, bytes: &[u8]) {
        let copies = self.copies(path);
        assert_eq!(column(&copies, "state"), vec!["good"; count], "{path}");
        for copy in copies.iter().filter(|_| !bytes.is_empty()) {
            assert!(fs::read(text(&copy["segment_file"])).unwrap() == bytes, "{path}: {copy}");
        }
    }

    fn with_copies(&self, pvs: &[&str]) {
        self.volume("pool", pvs, "");
        self.ok("svq pool 4G *.*");
        self.ok("create_dir /work -lv pool -quota 1G -copies 2 -mode 777");
    }
}

fn mirrored(pvs: &[&str]) -> Store {
    let store = Store::bare();
    store.with_copies(pvs);
    store
}

#[test]
fn copies_are_paid_for_and_refused_beyond_the_pvs_or_the_account() {
    let site = Site::new();
    site.volume("pool", &["pa", "pb"], "-copies 2");
    site.ok("svq pool 1000 *.*");
    site.ok("create_dir /a -lv pool -quota 300").says("same disk");
    assert_eq!((site.account("pool", "*.*"), site.quota("/a")), ((1000, 600), (300, 0)));
    site.fails("create_dir /b -lv pool -quota 10 -copies 3").says("PVs");
    site.fails("create_dir /b -lv pool -quota 201").says("quota left");
    site.run("create_dir /b -lv pool -quota 1 -copies 4").exits(2);
    site.fails("cvr -lv pool -copies 3");
    site.ok("create_dir /b -lv pool -quota 300 -copies 1");
    site.fails("set_mdir_copies /b 2").says("quota left");
    site.fails("set_mdir_quota /a +51");
    site.host_file("file", 10);
    site.ok("copy_in file /a/file");
    assert_eq!((site.quota("/a").1, site.good("/a/file").len()), (10, 2));
    site.ok("set_mdir_copies /a 1");
    assert_eq!((site.account("pool", "*.*").1, site.good("/a/file").len()), (600, 1));
    site.ok("set_mdir_copies /a 2");
    site.all_hold("/a/file", 2, &fs::read(site.path("file")).unwrap());
    site.ok("check_mdcs pool -check");
    site.ok("delete_dir /a /b -yes");
    assert_eq!(site.account("pool", "*.*").1, 0);
    assert_eq!(site.sh("find pa/segments pb/segments -type f").stdout, "");
}

#[test]
fn a_bill_counts_every_copy() {
    let site = Site::new();
    site.with_copies(&["pa", "pb"]);
    site.ok("create_dir /single -lv pool -quota 1G");
    site.sh("truncate -s 500M file");
    ["/work", "/single"].iter().for_each(|dir| drop(site.ok(&format!("copy_in file {dir}/file"))));
    site.ok("bill_volume pool -reset -yes");
    site.sh("sleep 1");
    let bill = site.json("bill_volume pool");
    for key in ["gib_days", "granted_gib_days"] {
        let [double, single] =
            ["/work", "/single"].map(|path| find(&bill, "path", path)[key].as_f64().unwrap());
        assert!((1.5..2.5).contains(&(double / single)), "{bill:#?}");
    }
}

#[test]
fn bad_blocks_are_read_from_another_copy_and_written_again() {
    needs!();
    let mut store = mirrored(&["pa", "pb"]);
    let mut files = ["work/read", "work/written", "work/cut", "work/scrubbed"]
        .map(|name| (name, store.put(name, 60)));
    store.stop();
    for (name, _) in &files {
        [(0, 1), (1, 2), (0, 55), (1, 56)]
            .iter()
            .for_each(|&(copy, block)| store.rot(&format!("/{name}"), copy, block));
    }
    store.serve();
    store.holds("work/read", &files[0].1);
    let open = |name| File::options().write(true).open(store.at(name)).unwrap();
    for at in [RECORD + 100, 2 * RECORD + 100, 56 * RECORD - 2] {
        open("work/written").write_all_at(b"four", at as u64).unwrap();
        files[1].1[at..at + 4].copy_from_slice(b"four");
    }
    open("work/cut").set_len(55 * RECORD as u64 + 50).unwrap();
    files[2].1.truncate(55 * RECORD + 50);
    store.run("salvage_vol -all -read -check").exits(4).says("/work/scrubbed");
    store.ok("salvage_vol -all -read").says("healed");
    store.ok("salvage -read -check");
    files.iter().for_each(|(name, bytes)| store.all_hold(&format!("/{name}"), 2, bytes));
    assert!(number(&find(&store.json("list_disks"), "pv", "pa")["checksum_errors"]) > 0);

    store.stop();
    (0..2).for_each(|copy| store.rot("/work/read", copy, 7));
    store.serve();
    assert_eq!(errno(fs::read(store.at("work/read"))), rustix::io::Errno::IO);
}

#[test]
fn a_copy_that_is_gone_short_or_long_is_mended() {
    let site = Site::new();
    site.with_copies(&["pa", "pb"]);
    let damages = ["rm", "truncate -s 3", "echo surplus >>"];
    for (copy, damage) in damages.into_iter().flat_map(|damage| [(0, damage), (1, damage)]) {
        for cure in ["copy_out /work/file out", "salvage"] {
            site.store("/work/file", "the whole text");
            site.sh(&format!(
                "rm -f out; {damage} {}",
                text(&site.copies("/work/file")[copy]["segment_file"])
            ));
            site.ok(cure);
            assert_eq!(site.fetch("/work/file"), "the whole text");
            site.ok("salvage");
            site.all_hold("/work/file", 2, b"the whole text");
        }
    }
    site.ok("salvage -read -check");
}

#[test]
fn a_start_goes_without_a_disk_only_if_no_file_is_lost_and_no_stale_copy_is_served() {
    needs!();
    let mut store = mirrored(&["pa", "pb"]);
    let (mut bytes, same) = (store.put("work/file", 300), store.put("work/same", 3));
    store.stop();
    store.sh("mv pa away");
    store.serve();
    File::options()
        .write(true)
        .open(store.at("work/file"))
        .unwrap()
        .write_all_at(b"new", 5000)
        .unwrap();
    bytes[5000..5003].copy_from_slice(b"new");
    let late = store.put("work/late", 2);
    assert_eq!(column(&store.copies("/work/file"), "state"), ["good", "stale"]);
    store.stop();

    store.sh("mv away pa; mv pb away");
    store.serve();
    store.run("lv_attached pool").exits(1);
    store.ok("add_lv pool -degraded");
    store.holds("work/same", &same);
    assert!(fs::read(store.at("work/file")).is_err());
    store.sh("mv away pb");
    store.ok("add_vol pb pb");
    wait_until("all have two copies", || {
        ["/work/file", "/work/late"].iter().all(|it| store.good(it).len() == 2)
    });
    store.all_hold("/work/file", 2, &bytes);
    store.all_hold("/work/late", 2, &late);
    store.ok("salvage -read -check");
}

#[test]
fn a_disk_that_stays_away_has_its_copies_made_again_and_can_be_deregistered() {
    needs!();
    let mut store = mirrored(&["pa", "pb", "pc"]);
    store.sh("cd mnt/work; for n in 1 2 3 4 5 6; do mkdir $n; echo $n >$n/file; : >$n/empty; done");
    store.stop();
    store.sh("sed -i '1a remake_after_minutes = 0' site/config.toml; mv pa away");
    store.serve();
    wait_until("nothing is left on it", || store.json("sweep_pv pa -list").is_empty());
    (1..=6)
        .for_each(|n| store.all_hold(&format!("/work/{n}/file"), 2, format!("{n}\n").as_bytes()));
    store.ok("dvr -pv pa -yes");
    store.ok("salvage -read -check");
}

#[test]
fn balance_fails_while_a_file_is_short_and_evens_out_a_new_disk() {
    let site = Site::new();
    site.with_copies(&["pa", "pb"]);
    site.sh("mkdir in");
    (0..30).for_each(|n| site.host_file(&format!("in/{n}"), 10));
    site.ok("copy_in in /work/in");
    site.sh("rm -r pa");
    site.run("balance_lv pool").exits(4).says("30 files short of copies");
    site.ok("init_vol pa pa");
    site.ok("avr -pv pc -lv pool");
    site.ok("init_vol pc pc");
    site.ok("balance_lv pool -rate 100M");
    for row in site.json("list_vols pool").iter().filter(|row| !row["pv"].is_null()) {
        assert!((180..=220).contains(&number(&row["used"])), "{row}");
    }
    (0..30).for_each(|n| {
        site.all_hold(
            &format!("/work/in/{n}"),
            2,
            &fs::read(site.path(&format!("in/{n}"))).unwrap(),
        )
    });
    site.ok("salvage -read -check");
}

#[test]
fn rescue_sweep_dump_reload_and_import_know_of_copies() {
    let site = Site::new();
    site.with_copies(&["pa", "pb", "pc"]);
    site.ok("create_dir /work/deep /work/deep/er");
    site.store("/work/deep/er/file", "one text");
    let whole = |site: &Site| {
        site.all_hold("/work/deep/er/file", 2, b"one text");
        site.ok("salvage -read -check");
    };
    let first = site.good("/work/deep/er/file").remove(0);
    site.ok(&format!("sweep_pv {first} -move"));
    for pv in site.good("/work/deep/er/file") {
        assert_ne!(pv, first);
        site.ok(&format!("rescue {pv} from-{pv}"));
        site.sh(&format!("grep -q 'one text' from-{pv}/work/deep/er/file"));
    }
    whole(&site);
    site.ok("dump dumps -complete").says("1 segment");
    site.sh("rm -r site");
    site.ok("boot -cold");
    site.ok("reregister -import -all pa pb pc");
    site.ok("add_lv pool");
    whole(&site);
    site.start_over(&["pa", "pb", "pc"], "");
    site.ok("reload dumps");
    whole(&site);
}

#[test]
fn disks_of_100_100_and_200_hold_190_with_two_copies() {
    needs!();
    let store = Store::bare();
    let _disks = [("pa", 40), ("pb", 40), ("pc", 80)]
        .map(|(pv, size)| FileSystem::tmpfs(store.path(pv), size));
    store.with_copies(&["pa", "pb", "pc"]);
    let unit = noise((40 << 20) / 100);
    let stored =
        (0..).take_while(|n| fs::write(store.at(&format!("work/{n}")), &unit).is_ok()).count();
    assert!(stored >= 190, "only {stored}");
    (0..stored).step_by(10).for_each(|n| store.all_hold(&format!("/work/{n}"), 2, &unit));
}

#[test]
fn a_directorys_files_lie_on_one_disk_and_the_others_stay_idle() {
    needs!();
    let store = Store::bare();
    store.volume("pool", &["pa", "pb", "pc", "pd"], "");
    store.master("pool", "work", "1G");
    store.sh("cd mnt/work; for n in 1 2 3 4; do mkdir $n; echo x >$n/first; done");
    let mut homes = [1, 2, 3, 4].map(|n| store.status(&format!("work/{n}/first"), "pv"));
    let home = homes[0].clone();
    homes.sort();
    assert_eq!(homes, ["pa", "pb", "pc", "pd"]);
    store.ok("salvage");
    let vtocs = || homes.each_ref().map(|pv| fs::read(store.path(pv).join("vtoc.db")).unwrap());
    let (before, at) = (vtocs(), homes.iter().position(|pv| *pv == home).unwrap());
    for n in 0..10 {
        store.put(&format!("work/1/{n}"), 3);
        assert_eq!(store.status(&format!("work/1/{n}"), "pv"), home);
    }
    wait_until("its own VTOC has heard", || vtocs()[at] != before[at]);
    assert_eq!(vtocs().iter().zip(&before).filter(|(now, then)| now != then).count(), 1);
}

#[test]
fn the_hierarchy_comes_back_whole_without_any_one_of_four_pvs() {
    let site = Site::new();
    site.with_copies(&["pa", "pb", "pc", "pd"]);
    site.sh("mkdir -p in/empty/too; ln -s nowhere in/link; for n in 1 2 3 4; do mkdir in/$n; echo $n >in/$n/file; done");
    site.ok("copy_in in /work/in");
    site.sh("mkdir saved; cp -a site p? saved");
    for pv in ["pa", "pb", "pc", "pd"] {
        site.sh(&format!("rm -rf site p?; cp -a saved/* .; rm -r site/rpv/hierarchy.db* {pv}"));
        site.ok("salvage");
        assert_eq!(site.stored_tree("/work/in"), crate::harness::tree(&site.path("in")));
    }
}

#[test]
fn a_file_that_is_open_goes_on_when_one_of_its_disks_hangs() {
    needs!("losetup", "mkfs.ext4", "fsfreeze");
    let mut store = Store::bare();
    store.set_deadline(10);
    let _disks = ["pa", "pb"].map(|pv| FileSystem::ext4(store.path(pv), 32));
    store.with_copies(&["pa", "pb"]);
    let (file, bytes) = (File::create(store.at("work/file")).unwrap(), noise(9000));
    file.write_all_at(&bytes[..100], 0).unwrap();
    let frozen = Frozen::new(store.path("pa"));
    file.write_all_at(&bytes, 0).and_then(|()| file.sync_all()).unwrap();
    assert_eq!(store.good("/work/file"), ["pb"]);
    drop(frozen);
    wait_until("it is back", || store.run("add_vol pa pa").status == 0);
    store.ok("balance_lv pool");
    store.all_hold("/work/file", 2, &bytes);
}
