//! Faults that users of other volume managers have met, each with its right outcome.

use std::fs;

use crate::harness::{FileSystem, Shell, Site, array, column, find, needs_root, number, tree};

#[test]
fn a_copied_drive_is_never_picked_by_scan_order() {
    let site = Site::new();
    site.register("vol", &["pv1"], "");
    site.sh("cp -a pv1 twin");
    site.lose_registry();
    for drives in ["pv1 twin", "twin pv1", "twin"] {
        site.fails(&format!("reregister -all {drives}")).says("/pv1").says("/twin");
    }
    site.ok("reregister pv1 twin");
    site.ok("add_lv vol");
    let disks = site.json("list_disks");
    assert_eq!(find(&disks, "pv", "pv1")["drive"], site.path("twin").to_str().unwrap());
    site.fails("add_vol pv1 pv1").says("/pv1").says("/twin");
}

#[test]
fn an_empty_mount_point_is_left_alone_and_its_pv_joins_later() {
    let mut site = Site::new();
    site.volume("vol", &["pv1"], "");
    site.host_file("file", 2);
    site.ok("svq vol 100 *.*");
    site.ok("create_dir /top -lv vol -quota 100");
    site.ok("copy_in file /top/old");
    site.sh("mv pv1 away; mkdir pv1");
    site.fails("copy_in file /top/new");
    site.serve("");
    assert_eq!(find(&site.json("list_disks"), "pv", "pv1")["state"], "assumed");
    site.fails("add_lv vol").says("pv1");
    site.fails("copy_in file /top/new");
    assert_eq!(fs::read_dir(site.path("pv1")).unwrap().count(), 0);

    site.sh("rmdir pv1; mv away pv1");
    site.ok("add_vol pv1 pv1");
    site.ok("copy_in file /top/new");
    site.ok("copy_out /top/old back");
    site.sh("cmp file back");
}

#[test]
fn the_newest_state_wins_over_a_pv_that_was_away_in_every_order() {
    for order in ["a b c", "a c b", "b a c", "b c a", "c a b", "c b a"] {
        let site = Site::new();
        site.volume("old", &["a", "b", "c"], "-public no");
        site.ok("svq old 500 61001");
        site.ok("set_acl -lv old rw 61001");
        site.ok("del_lv old -yes");
        site.sh("mv b b.away; mv c c.away");
        site.ok("cvr -lv old -name new");
        site.ok("svq new 100 61001");
        site.ok("delete_acl -lv new 61001 -yes");
        site.ok("dvr -pv c -yes");
        let state =
            || ["lvr", "list_mdir new -all", "list_acl -lv new"].map(|line| site.json(line));
        let newest = state();
        site.sh("mv b.away b; mv c.away c");
        site.lose_registry();
        site.ok(&format!("reregister -all {order}")).says("deregistered");
        assert_eq!(state(), newest, "{order}");
        site.ok("add_lv new");
        assert_eq!(site.account("new", "61001.*"), (100, 0));
        assert!(!column(&site.json("list_acl -lv new"), "id").contains(&"61001.*".into()));
        assert_eq!(column(array(&site.json("lvr -lv new")[0]["pvs"]), "name"), ["a", "b"]);
        site.fails("reregister c c").says("deregistered");
    }
}

#[test]
fn two_pvs_on_one_file_system_count_its_free_space_once() {
    needs_root!("to mount a file system");
    let site = Site::new();
    let _disk = FileSystem::tmpfs(site.path("disk"), 64);
    for pv in ["a", "b"] {
        site.ok(&format!("avr -pv {pv} -lv vol"));
        site.ok(&format!("init_vol {pv} disk/{pv}"));
    }
    site.ok("add_lv vol");
    let total = &site.json("list_vols vol -totals")[0];
    for key in ["records", "left"] {
        assert!((12_000..=16_384).contains(&number(&total[key])), "{total}");
    }
}

#[test]
fn odd_user_and_group_names_all_work() {
    needs_root!("to call as other users");
    let people = [
        ("first.last", 61001),
        ("1test", 61002),
        ("u@ad.example", 61003),
        ("AD\\u", 61004),
        ("big", 3_000_000_000),
    ];
    let mut site = Site::new();
    let passwd = people.map(|(name, uid)| format!("{name}:x:{uid}:62001::/:/bin/false\n")).concat();
    fs::write(site.path("passwd"), format!("root:x:0:0::/:/bin/sh\n{passwd}")).unwrap();
    fs::write(site.path("group"), "root:x:0:\ndomain users:x:62001:\n").unwrap();
    // Only the supervisor sees these accounts.
    let script =
        r#"mount --bind passwd /etc/passwd; mount --bind group /etc/group; exec "$0" serve"#;
    let mut serve = site.program("unshare".as_ref());
    serve.args(["-m", "--propagation", "private", "sh", "-ec", script]).arg(site.binary());
    site.serve_by(serve);
    site.volume("vol", &["pv1"], "-public no");
    site.ok("create_dir /udd -mode 777");
    site.host_file("file", 1);
    for (name, uid) in people.into_iter().chain([("4000000000", 4_000_000_000)]) {
        let user = site.user(uid, &[62001]);
        user.denied("attach_lv vol");
        site.ok(&format!("set_acl -lv vol rw '{name}'"));
        site.ok(&format!("svq vol 10 '{name}:domain users'"));
        user.ok("attach_lv vol");
        user.ok(&format!("create_dir /udd/{uid} -lv vol -quota 7"));
        user.ok(&format!("copy_in file /udd/{uid}/file"));
        let id = format!("{name}{}domain users", if name.contains('.') { ':' } else { '.' });
        assert_eq!(
            column(array(&user.json("list_mdir vol")[0]["directories"]), "owner"),
            [id.as_str()]
        );
        assert_eq!(site.account("vol", &id), (10, 7));
    }
    site.run("svq vol 10 no.such.name").exits(2).says("no.such:name");
}

#[test]
fn access_comes_through_the_200th_group() {
    needs_root!("to call as other users");
    let site = Site::served();
    let groups: Vec<u32> = (62001..=62200).collect();
    site.volume("vol", &["pv1"], "-public no");
    site.ok("set_acl -lv vol rw *.62200");
    site.ok("svq vol 10 *.62200");
    site.ok("create_dir /udd -mode 700");
    site.ok("set_acl /udd rew *.62200");
    site.user(61001, &groups[..199]).denied("attach_lv vol");
    let user = site.user(61001, &groups);
    user.ok("attach_lv vol");
    user.ok("create_dir /udd/mine -lv vol -quota 4");
    assert_eq!(site.account("vol", "*.62200"), (10, 4));
}

#[test]
fn of_two_requests_at_once_for_most_of_an_account_one_succeeds() {
    for site in [Site::new(), Site::served()] {
        site.volume("vol", &["pv1"], "");
        for round in 1..=8 {
            site.ok(&format!("svq vol {} *.*", 40 + 60 * round));
            let asking = ["a", "b"]
                .map(|name| site.start(&format!("create_dir /{name}{round} -lv vol -quota 60")));
            let mut statuses = asking.map(|running| running.finish().status);
            statuses.sort_unstable();
            assert_eq!(statuses, [0, 1]);
            assert_eq!(site.account("vol", "*.*").1, 60 * round);
        }
    }
}

#[test]
fn a_full_registry_disk_gives_a_clear_error_and_deleting_still_works() {
    needs_root!("to mount a file system");
    for served in [false, true] {
        let mut site = Site::vacant();
        let disk = FileSystem::ext4(site.path("site"), 32);
        site.ok("boot -cold");
        site.volume("vol", &["pv1"], "");
        site.host_file("file", 3);
        site.ok("svq vol 1000 *.*");
        site.ok("create_dir /keep /drop -lv vol -quota 10");
        site.ok("copy_in file /keep/file");
        site.ok("copy_in file /drop/file");
        if served {
            site.serve("");
        }
        disk.fill();
        let attempts =
            (0..900).map(|n| (n, site.run(&format!("create_dir /d{n} -lv vol -quota 1"))));
        let (made, refusal) =
            { attempts }.find(|(_, output)| output.status != 0).expect("the disk to fill");
        refusal.exits(1).says("full");
        site.fails(&format!("status /d{made}"));
        assert_eq!(site.account("vol", "*.*").1, 20 + made);

        site.ok("delete /drop/file -yes");
        site.ok("delete_dir /drop -yes");
        assert_eq!(site.account("vol", "*.*").1, 10 + made);
        fs::remove_file(site.path("site/filler")).unwrap();
        site.ok("create_dir /after -lv vol -quota 1");
        site.ok("copy_out /keep/file back");
        assert_eq!(tree(&site.path("back")), tree(&site.path("file")));
    }
}
