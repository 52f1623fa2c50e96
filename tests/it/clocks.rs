//! Setting the date changes no bill, and locks nobody out.

use crate::harness::{Shell, Site, needs_root};
use crate::shims::{Clocks, DAY};

fn site() -> (Site, Clocks) {
    let mut site = Site::vacant();
    let clocks = Clocks::stopped(&mut site);
    site.ok("boot -cold");
    (site, clocks)
}

/// Lets four days pass among jumps both ways, with 1 GiB granted and 1 MiB used.
fn bill_through_jumps(serving: bool) {
    let (mut site, mut clocks) = site();
    site.volume("vol", &["pv1"], "");
    site.host_file("file", 256);
    if serving {
        site.serve("");
    }
    site.ok("svq vol 10G *.*");
    site.ok("create_dir /a -lv vol -quota 1G");
    site.ok("copy_in file /a/file");
    for (jump, days) in [(-30, 1.0), (30, 2.0), (400, 3.0), (-1000, 4.0)] {
        clocks.jump(jump);
        for line in ["smdq /a +1", "smdq /a -1", "delete /a/file -yes", "copy_in file /a/file"] {
            site.ok(line);
        }
        clocks.pass(DAY);
        let bill = &site.json("bill_volume vol")[0];
        assert_eq!([&bill["granted_gib_days"], &bill["gib_days"]], [days, days / 1024.0]);
        assert_eq!(site.json("get_quota /a -long")[0]["gib_days"], days / 1024.0);
        if serving && jump > 0 {
            site.crash();
            clocks.jump(7);
            site.serve("");
        }
    }
}

#[test]
fn a_jump_under_a_supervisor_or_between_its_runs_changes_no_bill() {
    bill_through_jumps(true);
}

#[test]
fn a_jump_between_commands_changes_no_bill() {
    bill_through_jumps(false);
}

#[test]
fn a_jump_neither_ends_nor_prolongs_a_sign_on_or_its_delay() {
    needs_root!("to call as other users");
    let (mut site, mut clocks) = site();
    site.serve("");
    let operator = site.user(61001, &[62001]);
    site.feed("set_person 61001 -password", "horse\n").exits(0);
    operator.feed("sign_on", "guess\n").exits(3);
    site.stop();
    clocks.jump(-30);
    site.serve("");
    operator.feed("sign_on", "horse\n").exits(0);
    for jump in [-30, 90, -60] {
        clocks.jump(jump);
        assert_eq!(operator.json("user")[0]["ring"], 1);
    }
    clocks.pass(3600);
    assert_eq!(operator.json("user")[0]["ring"], 4);
}
