//! The operator and the owner are in control: nothing is mounted, inherited or lost unasked.

use crate::harness::{Output, Shell, Site, array, column, needs_root, text};

/// The first command that a message suggests.
#[track_caller]
fn suggested(output: &Output) -> String {
    let (_, rest) = output.stderr.split_once("`ringvol ").unwrap_or_else(|| panic!("{output:#?}"));
    rest.split('`').next().unwrap().into()
}

fn pool(arguments: &str) -> Site {
    let site = Site::served();
    site.volume("vol", &["pv1"], arguments);
    site.ok("create_dir /udd -mode 777");
    site
}

#[test]
fn a_public_volume_stays_demounted_until_add_lv() {
    let mut site = pool("");
    site.ok("del_lv vol");
    site.fails("attach_lv vol").says("add_lv vol");
    site.ok("add_vol -all");
    site.stop();
    site.serve("");
    site.fails("lv_attached vol");
    site.ok("add_lv vol");
    site.ok("attach_lv vol");
}

#[test]
fn the_log_tells_a_volumes_ids_and_where_its_disks_are() {
    let site = Site::new();
    site.ok("avr -pv pv1 -lv vol -public no -location 'shelf 4' -serial WX-17");
    let lv = &site.json("lvr -lv vol")[0];
    site.ok("psl -json")
        .says(text(&lv["lvid"]))
        .says(text(&lv["pvs"][0]["pvid"]))
        .says("/lv/vol.acs");
    site.fails("attach_lv vol -no_wait");
    site.ok("psl -json").says("supply pv1 (location shelf 4, serial number WX-17)");
}

#[test]
fn no_volume_takes_on_an_acs_unasked() {
    let site = Site::new();
    site.ok("avr -pv pv1 -lv old -public no");
    site.ok("set_acl -lv old rw 61002");
    site.ok("cvr -lv old -acs_path /lv/next.acs").says("no longer decides").says("rw 61002.*");
    site.fails("avr -pv pv2 -lv next").says("LV old");
    site.ok("dvr -lv old -yes");
    site.fails("avr -pv pv1 -lv old").says("rw 61002.*");
    site.ok("avr -pv pv2 -lv other");
    site.fails("cvr -lv other -name old").says("rw 61002.*");
    site.ok("avr -pv pv1 -lv old -acs_path /lv/old.acs").says("exists already");
}

#[test]
fn renaming_a_volume_takes_no_acs_from_another() {
    let site = Site::new();
    site.ok("avr -pv pv1 -lv first");
    site.ok("set_acl -lv first null 61002");
    site.ok("avr -pv pv2 -lv second -acs_path /lv/first.acs").says("shares");
    let acl = site.json("list_acl -lv first");
    site.ok("cvr -lv first -name third");
    assert_eq!([site.json("list_acl -lv second"), site.json("list_acl -lv third")], [&acl[..]; 2]);
}

#[test]
fn a_path_that_cannot_be_an_acs_is_refused() {
    let site = Site::new();
    site.sh("mkdir in; echo data > in/file; ln -s file in/link; mkfifo in/pipe");
    site.ok("copy_in in /in");
    site.ok("avr -pv pv1 -lv vol");
    let before = site.json("lvr");
    for path in ["/", "/in", "/in/file", "/in/file/a.acs", "/in/link", "/in/link/a.acs", "/in/pipe"]
    {
        for command in ["avr -pv pv2 -lv new", "cvr -lv vol"] {
            assert_ne!(site.run(&format!("{command} -acs_path {path}")).status, 0, "{path}");
        }
    }
    assert_eq!(site.json("lvr"), before);
    site.ok("cvr -lv vol -acs_path /later/vol.acs").says("does not exist");
}

#[test]
fn a_new_owner_whom_the_acs_shuts_out_is_warned_of() {
    needs_root!("to call as other users");
    let site = pool("-public no");
    site.ok("set_acl -lv vol rew *.62001");
    assert!(!site.ok("cvr -lv vol -owner 61001.62001").text().contains("set_acl"));
    let warning = site.ok("cvr -lv vol -owner 61002.62002").says("null access");
    let owner = site.user(61002, &[62002]);
    owner.ok(&suggested(&warning));
    owner.ok("svq vol 10");
}

#[test]
fn the_catch_all_account_serves_only_those_with_no_other_and_joins_nobody() {
    needs_root!("to call as other users");
    let site = pool("");
    let [first, second] = [61001, 61002].map(|uid| site.user(uid, &[62001]));
    let grouped = site.user(61003, &[62001, 62003]);
    site.ok("svq vol 100 *.*");
    site.ok("svq vol 0 *.62003");
    first.ok("create_dir /udd/a -lv vol -quota 10");
    second.ok("create_dir /udd/b -lv vol -quota 10 -account *.*");
    grouped.denied("create_dir /udd/c -lv vol -quota 1 -account *.*").says("*.62003");
    assert_eq!(column(array(&grouped.json("user")[0]["accounts"]), "name"), ["*.62003"]);
    for stranger in [&second, &grouped] {
        stranger.denied("smdq /udd/a -1");
    }
    first.ok("smdq /udd/a +1");
    site.ok("svq vol 0 61001");
    first.denied("smdq /udd/a +1");
    first.ok("smdq /udd/a -1");
    site.ok("cvr -lv vol -public no");
    second.denied("get_quota /udd/a");
    first.ok("get_quota /udd/a");
}

#[test]
fn the_catch_all_account_shows_nobody_the_directories_of_others() {
    needs_root!("to call as other users");
    let site = pool("");
    site.ok("svq vol 100 *.*");
    site.user(61001, &[62001]).ok("create_dir /udd/a -lv vol -quota 10");
    let listing = site.user(61002, &[62001]).json("list_mdir vol");
    assert_eq!(array(&listing[0]["directories"]).len(), 0);
}

#[test]
fn a_directory_that_its_group_cannot_write_in_is_warned_of() {
    needs_root!("to call as other users");
    let site = pool("");
    let [maker, colleague] = [61001, 61002].map(|uid| site.user(uid, &[62001]));
    site.ok("svq vol 100 *.62001");
    let open = maker.ok("create_dir /udd/open -lv vol -quota 1 -mode 2770");
    assert!(!open.text().contains("cannot write"), "{open:#?}");
    let warning = maker.ok("create_dir '/udd/our lab' -lv vol -quota 1").says("cannot write");
    colleague.denied("create_dir '/udd/our lab/sub'").says("write in and search the directory");
    maker.ok(&suggested(&warning));
    colleague.ok("create_dir '/udd/our lab/sub'");
}

#[test]
fn the_grant_that_a_refusal_suggests_takes_nothing_from_anyone() {
    needs_root!("to call as other users");
    for (public, entry) in [("yes", None), ("no", Some("rw *.62001")), ("no", Some("e 61001"))] {
        let site = pool(&format!("-public {public}"));
        let [user, other] = [61001, 61002].map(|uid| site.user(uid, &[62001]));
        entry.inspect(|entry| drop(site.ok(&format!("set_acl -lv vol {entry}"))));
        let other_before = other.run("attach_lv vol").status;
        let lines = ["svq vol 10", "attach_lv vol"];
        let refusal = lines.iter().map(|line| user.run(line)).find(|output| output.status == 3);
        site.ok(&suggested(&refusal.unwrap()));
        for line in lines {
            user.ok(line);
        }
        other.run("attach_lv vol").exits(other_before);
    }
}

#[test]
fn a_refusal_for_the_class_suggests_no_change_of_the_acl() {
    let site = pool("-access_class l2");
    assert_eq!(suggested(&site.denied("svq vol 10")), "login -authorization");
}

#[test]
fn a_path_list_is_lifted_only_by_replace_and_its_refusal_names_it() {
    let site = pool("");
    site.ok("svq vol 100 *.*");
    site.ok("create_dir /other /gone");
    let create = |path: &str| site.run(&format!("create_dir {path} -lv vol -quota 1"));
    site.ok("set_mdir_paths vol -restrict -add /udd");
    site.ok("set_mdir_paths vol -account *.* -add /udd");
    for arguments in ["", "-restrict", "-restrict -yes", "/other", "-account *.*"] {
        site.run(&format!("set_mdir_paths vol {arguments}")).exits(2).says("-add");
    }
    for _list in ["restricting", "the account's"] {
        site.ok(&suggested(&create("/other/a").exits(3)));
    }
    create("/other/a").exits(0);
    create("/udd/a").exits(0);
    site.ok("set_mdir_paths vol -restrict -replace /gone");
    site.ok("delete_dir /gone -yes");
    create("/udd/b").exits(3).says("has been deleted");
    site.ok("set_mdir_paths vol -restrict -replace");
    create("/udd/b").exits(0);
}
