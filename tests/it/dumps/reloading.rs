//! The two phases: a site that is lost whole, one lost PV, and a reload among users.

use std::fs;
use std::os::unix::fs::MetadataExt;

use rustix::io::Errno;
use rustix::process::Signal;

use super::disaster::site;
use crate::harness::{FileSystem, Output, Shell, Site, column, number, text, tree, wait_until};
use crate::shims::Killer;
use crate::store::{Store, errno, refused};

fn missing(site: &Site) -> Vec<String> {
    column(&site.json("reload dumps -list"), "path")
}

/// Names, types, owners, modes, lengths and times, which need no segment's bytes.
fn listing(site: &Site) -> String {
    site.sh("cd mnt; find . -printf '%p %y %U %G %m %s %n %T@ %l\\n' | sort").stdout
}

#[test]
fn a_lost_site_is_in_service_before_its_data_is_back() {
    needs!("setfacl");
    let mut store = Store::new();

    let trees = crate::harness::sized(
        "/usr/include/linux/netfilter /usr/share/doc/bash",
        "/usr/include/linux /usr/share/doc",
    );
    for (n, host) in trees.split(' ').enumerate() {
        store.ok(&format!("copy_in {host} /work/{n}"));
    }
    store.volume("vault", &["pv"], "-public no");
    store.ok("attach_lv vault");
    store.master("vault", "vault", "1M");
    store.ok("set_acl -lv vault rw 61001");
    store.ok("create_dir /work/small -quota 10 -mode 777");
    store.ok("create_dir /work/high -quota 10 -access_class l2");
    store.sh("cd mnt; echo secret >vault/file; echo mine >work/mine; chmod 600 work/mine; setfacl -m u:61001:r work/mine");
    store.ok("dump dumps -complete");
    for (kind, script) in [
        ("-incremental", "mv 0 renamed; echo new >renamed/new.h; rm -r 1/*"),
        ("-checkpoint", "echo more >>renamed/new.h; ln renamed/new.h link"),
        (
            "-incremental -zstd",
            "cp -a renamed copy; seq 500000 | tee last >long; seq 3000 >small/file",
        ),
    ] {
        store.sh(&format!("cd mnt/work; {script}"));
        store.ok(&format!("dump dumps {kind}"));
    }
    let registration = |store: &Store| {
        (store.json("lvr -lv vault"), store.account("pool", "*.*"), store.quota("/work"))
    };
    store.ok("login -authorization l2");
    store.ok("attach_lv vault");
    let (names, expected, registered) =
        (listing(&store), tree(&store.path("mnt")), registration(&store));
    let last = fs::read(store.at("work/last")).unwrap();
    store.stop();

    store.start_over(&["pa", "pb", "pv"], "");
    store.serve();
    assert_eq!(registration(&store), registered);
    let (reader, other) = (store.user(61001, &[62001]), store.user(61002, &[62001]));
    other.denied("attach_lv vault");
    refused(&reader, "ls mnt/vault", "Permission denied");
    refused(&reader, "ls mnt/work/high", "Permission denied");
    refused(&other, "cat mnt/work/mine", "Permission denied");
    refused(&other, "head -c 30000 /dev/zero >mnt/work/small/more", "quota");
    assert_eq!(errno(fs::read(store.at("work/last"))), Errno::IO);
    store.fails("copy_out /work/last out").says("not loaded yet").says("reload");
    store.run("salvage -check").exits(4).says("not loaded");

    store.stop();

    store.start_over(&["pa", "pb", "pv"], "");
    store.serve();
    store.ok("login -authorization l2");
    store.ok("attach_lv vault");
    assert_eq!(listing(&store), names);
    let before = missing(&store).len();
    let slow = store.start("reload dumps -rate 20K");
    wait_until("the reload has begun", || missing(&store).len() < before);
    assert!(missing(&store).contains(&"/work/last".into()));
    assert_eq!(other.sh("cat mnt/work/last").stdout.as_bytes(), last);
    reader.ok("attach_lv vault");
    assert_eq!(reader.sh("cat mnt/vault/file mnt/work/mine").stdout, "secret\nmine\n");
    assert!(!missing(&store).is_empty());
    slow.signal(Signal::TERM);
    wait_until("the first reload has ended", || store.run("reload dumps").status == 0);
    assert_eq!(tree(&store.path("mnt")), expected);
    store.ok("salvage -check -read");
}

#[test]
fn one_pv_of_three_is_reloaded_while_the_others_serve() {
    needs!();
    for has_spare in [true, false] {
        let store = Store::bare();
        store.volume("pool", &["pa", "pb", "pc"], "");
        store.master("pool", "work", "1G");
        store.sh("cd mnt/work; mkdir $(seq 0 29)");
        let files: Vec<_> = (0..30)
            .map(|n| format!("work/{n}/file"))
            .map(|name| (store.put(&name, 3), name))
            .collect();
        store.ok("dump dumps -complete");
        let (lost, kept): (Vec<_>, Vec<_>) =
            files.iter().partition(|(_, name)| store.status(name, "pv") == "pb");
        let mut paths: Vec<String> = lost.iter().map(|(_, name)| format!("/{name}")).collect();
        paths.sort();
        assert!(!lost.is_empty() && !kept.is_empty());
        let open = fs::File::open(store.at(&kept[0].1)).unwrap();
        // The supervisor may be making a journal there just then.
        store.behind_its_back("rm -r pb");
        assert_eq!(column(&store.json("reload dumps -pv pb -list"), "path"), paths);
        if has_spare {
            store.ok("init_vol pb spare").says("reload DIR -pv pb");
            assert_eq!(missing(&store), paths);
        }
        kept.iter().for_each(|(bytes, name)| store.holds(name, bytes));
        store.ok("reload dumps -pv pb").says(&format!("reloaded {} segments", lost.len()));
        files.iter().for_each(|(bytes, name)| store.holds(name, bytes));
        assert_eq!(std::io::Read::bytes(std::io::BufReader::new(open)).count(), kept[0].0.len());
        assert_eq!(store.json("sweep_pv pb -list").len(), if has_spare { lost.len() } else { 0 });
    }
}

#[test]
fn a_nearly_full_pv_is_reloaded_onto_a_drive_of_the_same_size() {
    let site = Site::new();
    site.ok("avr -pv pa -lv pool");
    site.ok("init_vol pa pa -size 100");
    site.ok("add_lv pool");
    site.ok("svq pool 100 *.*");
    site.ok("create_dir /work -lv pool -quota 100");
    site.host_file("big", 90);
    site.ok("copy_in big /work/big");
    site.ok("dump dumps -complete");
    site.sh("rm -r pa");
    site.ok("init_vol pa pa -size 100");
    site.ok("reload dumps -pv pa");
    site.ok("copy_out /work/big back");
    site.sh("cmp big back");
}

#[test]
fn small_files_that_a_drive_refuses_go_to_another_or_are_named() {
    needs!();
    for pvs in [&["pa", "pb"][..], &["pa"]] {
        let site = Site::new();
        site.sh("mkdir tree; seq 600 | split -l 1 - tree/");
        site.volume("pool", pvs, "");
        site.ok("svq pool 2000 *.*");
        site.ok("create_dir /work -lv pool -quota 2000");
        site.ok("copy_in tree /work/tree");
        site.ok("dump dumps -complete");
        site.sh("rm -r pa");
        let _small = FileSystem::tmpfs(site.path("new"), 128);
        site.sh("mount -o remount,nr_inodes=100 new");
        site.ok("init_vol pa new");
        let reload = site.run("reload dumps");
        if pvs.len() == 1 {
            let left = missing(&site);
            assert!((500..600).contains(&left.len()), "{}", left.len());
            left.iter().fold(reload.exits(4), |reload, path| reload.says(path));
            site.sh("mount -o remount,nr_inodes=1000 new");
            site.ok("reload dumps");
        } else {
            reload.exits(0);
        }
        site.ok("copy_out /work/tree back");
        site.sh("diff -r tree back");
        site.ok("salvage -check -read");
    }
}

#[test]
fn a_killed_reload_resumes_and_what_users_changed_stands() {
    needs!();
    let mut store = Store::new();
    let files: Vec<_> = (0..60)
        .map(|n| store.put(&format!("work/{n:02}"), if n < 59 { 4 } else { 2000 }))
        .collect();
    store.ok("dump dumps -complete");
    store.stop();
    store.start_over(&["pa", "pb"], "");
    store.serve();
    let slow = store.start("reload dumps -rate 32K");
    wait_until("some are loaded", || missing(&store).len() < 60);
    store.sh(
        "cd mnt/work; mv 59 renamed; echo mine >58; rm 57; echo more >>56; mv 55 54; sync 58 56 .",
    );
    store.crash();
    slow.finish().exits(1);
    store.serve();
    assert!(missing(&store).contains(&"/work/renamed".into()));
    store.sh("cd mnt/work; echo also >53; rm 52");
    store.ok("reload dumps");
    (0..52).for_each(|n| store.holds(&format!("work/{n:02}"), &files[n]));
    store.holds("work/renamed", &files[59]);
    store.holds("work/58", b"mine\n");
    store.holds("work/56", &[&files[56][..], b"more\n"].concat());
    store.holds("work/54", &files[55]);
    store.holds("work/53", b"also\n");
    assert_eq!(fs::read_dir(store.at("work")).unwrap().count(), 57);
    store.ok("salvage -check -read");
    store.stop();
    assert_eq!(store.sh("find pa/segments pb/segments -type f | wc -l").stdout.trim(), "57");
}

#[test]
fn a_reconstruction_that_is_killed_at_any_sync_is_finished_by_running_it_again() {
    let (site, killer) = (site(), Killer::build());
    site.store("/work/file", "user's");
    site.ok("set_acl -lv pool rw daemon");
    site.ok("dump dumps -complete");
    let mut kills = 0;
    for nth in Killer::points(5) {
        site.sh("rm -r site pa pb");
        site.ok("boot -cold");
        let run = Output::of(killer.arm(&mut site.command("reconstruct dumps"), nth));
        let was_killed = killer.has_killed();
        assert_eq!(run.status != 0, was_killed, "{run:#?}");
        site.ok("reconstruct dumps");
        site.sh(&format!("for pv in pa pb; do {} init_vol $pv $pv; done", site.binary().display()));
        site.ok("add_lv pool");
        site.ok("reload dumps");
        assert_eq!(site.fetch("/work/file"), "user's");
        site.ok("salvage -check -read");
        if !was_killed {
            break;
        }
        kills += 1;
    }
    assert!(kills > crate::harness::sized(2, 10), "only {kills} kills");
}

#[test]
fn pvs_that_survive_keep_what_is_newer_than_the_dump() {
    let site = site();
    (0..8).for_each(|n| site.store(&format!("/work/{n}"), &format!("old {n}")));
    site.store("/notes", "on the root volume");
    site.ok("dump dumps -complete");
    site.ok("inhibit_pv pb");
    site.ok("create_dir /work/later");
    site.store("/work/later/file", "newer than the dump");
    let expected = site.stored_tree("/work");
    site.sh("rm -r site pb");
    site.ok("boot -cold");
    site.ok("reconstruct dumps").says("pa, pb");
    site.ok("reregister pa pa");
    site.ok("init_vol pb pb");
    site.ok("add_lv pool");
    assert!(
        missing(&site).iter().all(|path| site.json(&format!("status {path}"))[0]["pv"] != "pa")
    );
    site.ok("reload dumps");
    assert_eq!(site.stored_tree("/work"), expected);
    assert_eq!(site.fetch("/notes"), "on the root volume");
    site.ok("salvage -check -read");
}

#[test]
fn a_trial_reconstruction_leaves_the_real_drives_alone() {
    let (real, trial) = (site(), Site::new());
    real.store("/work/file", "real");
    real.ok("dump dumps -complete");
    let before = tree(&real.path("pa"));
    trial.ok(&format!("reconstruct {}", real.path("dumps").display()));
    trial.ok("boot");
    trial.fails("copy_out /work/file out").says("not mounted");
    assert_eq!(tree(&real.path("pa")), before);
    real.fails("reconstruct dumps").says("in use");
}

#[test]
fn holes_survive_a_dump_and_a_reload() {
    let site = site();
    site.sh("truncate -s 200M holey; echo middle | dd of=holey bs=1M seek=90 conv=notrunc; truncate -s 1M hole");
    site.ok("copy_in holey /work/holey");
    site.ok("copy_in hole /work/hole");
    site.ok("dump dumps -complete");
    assert!(site.archive(1).metadata().unwrap().len() < 100_000);
    site.start_over(&["pa", "pb"], "");
    site.ok("reload dumps");
    for name in ["holey", "hole"] {
        let status = &site.json(&format!("status /work/{name}"))[0];
        let file = text(&status["segment_file"]);
        site.sh(&format!("cmp {name} {file}"));
        assert!(fs::metadata(file).unwrap().blocks() < 100 && number(&status["length"]) >= 1 << 20);
    }
}

#[test]
fn a_dump_taken_before_the_reload_ends_keeps_the_units_that_it_needs() {
    let site = site();
    site.store("/work/file", "only in the first unit");
    site.ok("dump dumps -complete");
    site.start_over(&["pa", "pb"], "");
    site.ok("dump dumps -complete").says("/work/file: skipped");
    site.ok("prune_dumps dumps -keep 1 -yes");
    site.start_over(&["pa", "pb"], "");
    site.ok("reload dumps");
    assert_eq!(site.fetch("/work/file"), "only in the first unit");
}
