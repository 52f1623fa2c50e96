//! A valid input is left unchanged.

use super::damage::*;
use crate::harness::Shell;

const SALVAGERS: [&str; 8] = [
    "salvage",
    "salvage -read -check",
    "salvage -directories_only",
    "salvage_vol -all -read",
    "salvage_vol pv1",
    "salvage_dir / -subtree -check_vtoce",
    "salvage_dir /top/lab -rebuild",
    "fix_quota_used /top",
];

#[test]
fn a_healthy_site_comes_through_every_salvager_unchanged() {
    let mut site = stocked();
    site.ok("create_dir /top/cell -quota 20");
    site.ok("create_dir /top/secret -quota 20 -access_class l2");
    site.ok("copy_in lab /top/cell/lab");
    site.ok("copy_in lab /on_root");
    site.ok("delete /top/cell/lab/other -yes");
    site.ok("sweep_pv pv1 -move");
    let before = stored(&site);
    for served in [false, true] {
        if served {
            site.serve("");
        }
        for line in SALVAGERS {
            assert!(site.json(line).is_empty(), "{line}");
        }
    }
    site.stop();
    assert_unchanged(&site, &before);
    assert!(site.json("salvage_dir /top -compact").is_empty());
    assert_sound(&site);
    assert_holds(&site, "/top/lab", "lab");
}

#[test]
fn files_made_during_a_salvage_are_not_orphans_and_the_count_is_exact() {
    const ROUNDS: u64 = 30;
    let mut site = stocked();
    site.serve("");
    site.ok("create_dir /top/tight -quota 5");
    std::thread::scope(|scope| {
        let writer = scope.spawn(|| {
            for round in 0..ROUNDS {
                site.ok(&format!("copy_in lab /top/new{round}"));
                site.fails("copy_in lab /top/tight/lab").says("quota");
                if round % 2 == 1 {
                    site.ok(&format!("delete_dir /top/new{round} -yes"));
                }
            }
        });
        while !writer.is_finished() {
            for line in SALVAGERS {
                let rows = site.json(line);
                assert!(rows.is_empty(), "{line}: {rows:#?}");
            }
        }
    });
    assert_eq!(site.quota("/top").1, USED + 6 * ROUNDS / 2);
    assert_eq!(site.quota("/top/tight"), (5, 0));
    assert_holds(&site, "/top/new0", "lab");
    site.fails("list /lost+found");
    assert_sound(&site);
}

#[test]
fn a_site_is_sound_after_its_supervisor_is_killed() {
    let mut site = stocked();
    site.serve("");
    site.ok("copy_in lab /top/new");
    site.ok("delete_dir /top/lab -yes");
    site.crash();
    site.serve("");
    assert_sound(&site);
    assert_holds(&site, "/top/new", "lab");
    assert_eq!(site.quota("/top").1, USED);
}
