//! Accounts, master directories, directory quota, path restrictions and billing.

use crate::harness::{Shell, Site, array, column, find, needs_root};
use crate::shims::{Clocks, DAY};

fn pool(site: Site) -> Site {
    site.volume("vol", &["pv1"], "");
    site.ok("create_dir /udd -mode 777");
    site
}

#[test]
fn an_account_limits_its_master_directories_and_may_be_overdrawn() {
    let site = pool(Site::new());
    site.fails("svq vol +5 *.*").says("no account");
    site.ok("svq vol 100 *.*");
    site.fails("create_dir /udd/a -lv vol -quota 101");
    site.ok("create_dir /udd/a -lv vol -quota 100");
    site.fails("smdq /udd/a +1");
    site.fails("dlvq vol *.* -yes").says("/udd/a");
    site.ok("svq vol -500 *.*").says("overdrawn");
    site.ok("smdq /udd/a -40");
    assert_eq!(site.account("vol", "*.*"), (0, 60));
    site.ok("delete_dir /udd/a -yes");
    site.ok("svq vol 1.5TiB *.*");
    assert_eq!(site.account("vol", "*.*"), (3 << 27, 0));
    site.ok("svq vol 100000T *.*").says("capacity");
    site.ok("dlvq vol *.* -yes");
}

#[test]
fn a_directory_made_for_another_draws_on_that_owners_most_specific_account() {
    let site = pool(Site::served());
    let make = |name: &str| format!("create_dir /udd/{name} -lv vol -quota 1 -owner 61001.62001");
    site.ok("svq vol 100 61002.62001");
    site.ok("svq vol 100");
    site.denied(&make("none")).says("no quota account");
    for account in ["*.62001", "61001.*", "61001.62001"] {
        site.ok(&format!("svq vol 100 {account}"));
        site.ok(&make(&account.replace('*', "any")));
        assert_eq!(site.account("vol", account), (100, 1));
    }
}

#[test]
fn a_delegate_draws_only_on_accounts_that_match_them() {
    needs_root!("to call as other users");
    let site = pool(Site::served());
    let (user, stranger) = (site.user(61001, &[62001, 62002, 62003]), site.user(61002, &[62009]));
    for account in ["*.62002", "*.62003", "61009.*"] {
        site.ok(&format!("svq vol 100 {account}"));
    }
    stranger.denied("create_dir /udd/x -lv vol -quota 1");
    user.fails("create_dir /udd/a -lv vol -quota 1")
        .says("*.62002")
        .says("*.62003")
        .says("-account");
    user.denied("create_dir /udd/a -lv vol -quota 1 -account 61009");
    user.denied("create_dir /udd/a -lv vol -quota 1 -account *.62002 -owner 61002.62009");
    user.denied("create_dir /a -lv vol -quota 1 -account *.62002");
    user.ok("create_dir /udd/a -lv vol -quota 1 -account *.62002");
    for (quota, account) in [(2, "*.62001"), (3, "61001.*"), (4, "61001.62003")] {
        site.ok(&format!("svq vol 100 {account}"));
        user.ok(&format!("create_dir /udd/d{quota} -lv vol -quota {quota}"));
        assert_eq!(site.account("vol", account), (100, quota));
    }
    stranger.denied("smdq /udd/a +1");
    site.user(61003, &[62002]).ok("smdq /udd/a +1");
    user.denied("smdo /udd/a 61002.62009");
    user.denied("smda /udd/a *.62003");
    user.denied("bill_volume vol");
    stranger.denied("list_mdir vol -all");
    assert!(stranger.json("list_mdir vol").iter().all(|lv| array(&lv["directories"]).is_empty()));
}

#[test]
fn quota_moves_between_a_directory_and_its_parent() {
    let site = pool(Site::new());
    site.host_file("file", 5);
    site.ok("svq vol 100 *.*");
    site.ok("create_dir /udd/a -lv vol -quota 30");
    site.ok("create_dir /udd/a/sub");
    site.ok("copy_in file /udd/a/sub/file");
    let quotas = || [site.quota("/udd/a"), site.quota("/udd/a/sub")];
    assert_eq!(site.quota("/udd/a"), (30, 5));
    site.fails("move_quota /udd/a/sub +4");
    site.fails("move_quota /udd/a/sub +31");
    site.ok("move_quota /udd/a/sub +8");
    assert_eq!(quotas(), [(22, 0), (8, 5)]);
    site.fails("copy_in file /udd/a/sub/second").says("quota");
    site.fails("move_quota /udd/a/sub -4");
    site.fails("move_quota /udd/a +1").says("master directory");
    site.fails("smdq /udd/a 7");
    assert_eq!(site.account("vol", "*.*"), (100, 30));
    site.ok("move_quota /udd/a/sub -8");
    assert_eq!(site.quota("/udd/a"), (30, 5));
    site.ok("create_dir /udd/a/few -quota 10 -dir_quota 1");
    site.ok("create_dir /udd/a/few/one");
    site.fails("create_dir /udd/a/few/two");
    site.ok("delete_dir /udd/a/few -yes");
    assert_eq!(site.quota("/udd/a"), (30, 5));
}

#[test]
fn check_mdcs_squares_an_account_after_set_quota() {
    let site = pool(Site::served());
    site.ok("svq vol 100 *.*");
    site.ok("create_dir /udd/a -lv vol -quota 30");
    site.ok("set_quota /udd/a 500");
    site.run("check_mdcs vol -check").exits(4);
    site.ok("check_mdcs vol");
    assert_eq!(site.account("vol", "*.*"), (100, 500));
    site.ok("check_mdcs vol -check");
}

#[test]
fn register_mdir_gives_back_lost_records_with_their_owners_and_accounts() {
    let site = pool(Site::new());
    site.ok("svq vol 100 *.*");
    site.ok("create_dir /udd/a /udd/b -lv vol -quota 30");
    let listing = site.json("list_mdir vol -all");
    for file in ["site/registry.db", "site/rpv/hierarchy.db"] {
        let db = rusqlite::Connection::open(site.path(file)).unwrap();
        assert_eq!(db.execute("DELETE FROM record WHERE kind = 'mdir'", []), Ok(2));
    }
    site.fails("smdq /udd/a +1").says("register_mdir -all");
    site.run("check_mdcs vol -check").exits(4).says("register_mdir -all");
    site.fails("register_mdir /udd").says("not a master directory");
    site.ok("register_mdir /udd/a").says("registered /udd/a");
    assert_eq!(site.account("vol", "*.*"), (100, 30));
    site.ok("register_mdir -all").says("registered /udd/b");
    assert_eq!(site.json("list_mdir vol -all"), listing);
    site.ok("check_mdcs vol -check");
}

#[test]
fn check_mdcs_finds_and_mends_a_lost_record_even_where_the_sums_agree() {
    let site = pool(Site::new());
    site.ok("svq vol 100 *.*");
    site.ok("create_dir /udd/a -lv vol -quota 30");
    for file in ["site/registry.db", "site/rpv/hierarchy.db"] {
        let db = rusqlite::Connection::open(site.path(file)).unwrap();
        let lose = "DELETE FROM record WHERE kind IN ('mdir', 'account', 'ledger')";
        assert_eq!(db.execute(lose, []), Ok(3));
    }
    for _unchanged in 0..2 {
        site.run("check_mdcs -all -check -json").exits(4).says("/udd/a is not registered");
    }
    site.ok("check_mdcs vol").says("mended");
    assert_eq!(site.account("vol", "*.*"), (0, 30));
    assert!(!site.ok("check_mdcs vol -check").says("no fault").text().contains("mended"));
}

#[test]
fn master_directories_are_made_only_under_the_allowed_paths() {
    let site = pool(Site::new());
    site.ok("create_dir /udd/a /udd/b /other");
    site.ok("svq vol 100 *.*");
    let create = |path: &str| site.run(&format!("create_dir {path} -lv vol -quota 1"));
    site.ok("set_mdir_paths vol -add /udd/a");
    create("/udd/a/1").exits(0);
    create("/udd/b/1").exits(3).says("/udd/a");
    site.ok("set_mdir_paths vol -account *.* -replace /udd/b /other");
    site.lose_registry();
    site.ok("reregister -all");
    create("/udd/a/2").exits(3);
    create("/other/1").exits(0);
    site.ok("set_mdir_paths vol -restrict -add /udd");
    create("/other/2").exits(3);
    create("/udd/b/1").exits(0);
    site.denied("set_mdir_paths vol -add /other");
}

#[test]
fn a_bill_is_records_by_time_and_keeps_deleted_directories() {
    let mut site = Site::vacant();
    let mut clocks = Clocks::stopped(&mut site);
    site.ok("boot -cold");
    let site = pool(site);
    site.host_file("file", 256);
    site.ok("svq vol 10G *.*");
    site.ok("create_dir /udd/kept /udd/gone -lv vol -quota 2G");
    site.ok("copy_in file /udd/kept/file");
    site.ok("copy_in file /udd/gone/file");
    clocks.pass(512 * DAY);
    site.ok("delete_dir /udd/gone -yes");
    clocks.pass(512 * DAY);
    site.ok("bill_volume vol -csv").says("/udd/gone");
    let bill = site.json("bill_volume vol -price 3 -reset -yes");
    for (path, deleted, days) in [("/udd/kept", false, 1.0), ("/udd/gone", true, 0.5)] {
        let row = find(&bill, "path", path);
        assert_eq!(row["deleted"], deleted);
        assert_eq!(
            [&row["gib_days"], &row["granted_gib_days"], &row["cost"]],
            [days, days * 2048.0, days * 3.0]
        );
    }
    let next = site.json("bill_volume vol");
    assert_eq!(column(&next, "path"), ["/udd/kept"]);
    assert_eq!(next[0]["gib_days"], 0.0);
}
