//! `create_pool` and `replace_pv`.

use crate::harness::{Output, Shell, Site, column, needs_root, tree};
use crate::shims::Killer;

fn pvs(site: &Site) -> Vec<String> {
    let mut rows = site.json("list_vols pool");
    rows.retain(|row| row["pv"].is_string() && row["mounted"] == true);
    column(&rows, "pv")
}

fn stocked(copies: u8) -> Site {
    let site = Site::vacant();
    site.ok(&format!("create_pool pool a b -copies {copies}"));
    site.sh("mkdir in; for n in 1 2 3 4; do mkdir in/$n; seq ${n}000 >in/$n/file; done");
    site.ok("svq pool 1G");
    site.ok("create_dir /m -lv pool -quota 9M");
    site.ok("copy_in in /m/in");
    site
}

fn assert_whole(site: &Site) {
    site.sh("rm -rf out");
    site.ok("copy_out /m/in out");
    assert_eq!(tree(&site.path("out")), tree(&site.path("in")));
    assert_eq!(pvs(site), ["pool1", "pool2"]);
    site.ok("salvage -check -read");
}

#[test]
fn one_command_makes_the_site_and_the_pool_and_shows_its_steps() {
    let site = Site::vacant();
    site.ok("create_pool pool a b -dry_run").says("boot -cold").says("init_vol pool2");
    assert_eq!(site.sh("ls").stdout, "");
    site.ok("create_pool pool a b -copies 2 -public no")
        .says("$ ringvol avr -pv pool1")
        .says("$ ringvol add_lv pool");
    let lv = &site.json("lvr -lv pool")[0];
    assert_eq!((&lv["public"], &lv["copies"]), (&false.into(), &2.into()));
    site.ok("create_pool pool a c").says("is PV pool1 already");
    assert_eq!(pvs(&site), ["pool1", "pool2", "pool3"]);
}

#[test]
fn every_drive_is_checked_before_any_is_changed() {
    let site = Site::vacant();
    site.sh("mkdir full; echo precious >full/file; echo text >plain; ln -s a link");
    for has_site in [false, true] {
        let before = tree(&site.path(""))
            .into_keys()
            .filter(|path| !path.starts_with("site"))
            .collect::<Vec<_>>();
        for drives in [
            "a full",
            "a plain",
            "a plain/below",
            "a a",
            "a a/below",
            "a /dev/ringvol-none",
            "a -copies 2",
        ] {
            assert_ne!(site.run(&format!("create_pool pool {drives}")).status, 0, "{drives}");
        }
        assert_eq!(
            tree(&site.path(""))
                .into_keys()
                .filter(|path| !path.starts_with("site"))
                .collect::<Vec<_>>(),
            before
        );
        assert_eq!(site.path("site").exists(), has_site);
        site.run("boot -cold");
    }
    site.fails("lvr -lv pool");
    site.ok("create_pool other taken");
    site.fails("create_pool pool a taken").says("in use");
}

#[test]
fn they_pass_the_gates_of_their_steps() {
    needs_root!("to call as other users");
    let mut site = stocked(1);
    site.serve("");
    let user = site.user(61001, &[62001]);
    site.ok("set_acl -gate mdc_priv_ e 61001");
    for line in ["create_pool mine c", "replace_pv pool1 c", "adopt in /m/more", "restart"] {
        user.denied(line);
    }
    assert!(!site.path("c").exists());
}

#[test]
fn a_live_disk_is_emptied_and_its_successor_takes_its_name() {
    let site = stocked(1);
    site.ok("replace_pv pool1 c -dry_run").says("sweep_pv pool1 -move");
    assert!(!site.path("c").exists());
    site.ok("replace_pv pool1 c");
    site.sh("rm -r a");
    assert_whole(&site);
}

#[test]
fn a_dead_disk_gets_its_copies_again() {
    let site = stocked(2);
    site.sh("rm -r a");
    site.ok("replace_pv pool1 c");
    site.sh("rm -r b");
    site.ok("replace_pv pool2 d");
    assert_whole(&site);
}

#[test]
fn files_that_only_a_dead_disk_had_are_given_up_only_when_asked() {
    let site = stocked(1);
    site.ok("dump dumps -complete");
    site.sh("rm -r a");
    site.fails("replace_pv pool1 c").says("give up");
    site.run("replace_pv pool1 c -yes").says("reload");
    site.ok("reload dumps");
    assert_whole(&site);
}

#[test]
fn each_finishes_when_it_is_run_again_after_a_kill_at_any_sync() {
    needs!("cc");
    let killer = Killer::build();
    for (copies, before, line) in [
        (1, "true", "replace_pv pool1 c"),
        (2, "rm -r a", "replace_pv pool1 c"),
        (1, "true", "create_pool more c d"),
    ] {
        let site = stocked(copies);
        site.sh(&format!("{before}; tar -cSf before.tar site ?"));
        for nth in Killer::points(23) {
            Output::of(killer.arm(&mut site.command(line), nth));
            if !killer.has_killed() {
                assert!(nth > 10);
                break;
            }
            println!("{line}, at sync {nth}");
            site.ok(line);
            assert_whole(&site);
            site.sh("rm -r site ?; tar -xpf before.tar");
        }
    }
}

#[test]
fn a_drive_that_is_locked_is_not_replaced_as_dead() {
    let site = stocked(1);
    site.ok("del_lv pool");
    let lock = std::fs::File::open(site.path("a/lock")).unwrap();
    lock.lock().unwrap();
    site.fails("replace_pv pool1 c -yes").says("in use");
    // Another test's child may have the descriptor for a moment.
    lock.unlock().unwrap();
    site.ok("replace_pv pool1 c -yes");
    assert_whole(&site);
}
