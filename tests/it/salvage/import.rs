//! A new site takes in the drives of one that is gone.

use std::path::Path;

use super::damage::*;
use crate::harness::{Shell, Site, column, needs_root, skip};

fn start_afresh(site: &Site) {
    site.sh("rm -r site");
    site.ok("boot -cold");
}

fn import(site: &Site) {
    site.ok("reregister -all -import pv1 pv2");
    site.ok("add_lv vol");
}

#[test]
fn the_system_headers_survive_the_loss_of_the_whole_site() {
    if !Path::new("/usr/include/stdio.h").exists() {
        return skip("needs the C headers");
    }
    let site = stocked();
    site.ok("svq vol 20G *.lab");
    site.ok("create_dir /udd -mode 751");
    site.ok("create_dir /udd/c -lv vol -quota 10G -account *.lab -owner curator.lab");
    let headers = crate::harness::sized("/usr/include/linux/netfilter", "/usr/include");
    site.ok(&format!("copy_in {headers} /udd/c/include"));
    site.ok("move_quota /udd/c/include 5G");
    let facts = || {
        let quotas = ["/top", "/udd/c", "/udd/c/include"].map(|path| site.quota(path));
        (site.json("list_mdir vol -all"), quotas, status(&site, "/udd")["mode"].clone())
    };
    let before = facts();
    start_afresh(&site);
    site.fails("reregister -all pv1 pv2").says("-import");
    import(&site);
    assert_eq!(facts(), before);
    site.ok("copy_out /udd/c/include include");
    site.sh(&format!(
        "diff -r --no-dereference {headers} include
        names() {{ cd $1; find . -printf '%p %y %m %U %G %T@ %l\\n' | sort; }}
        (names {headers}) > old; (names include) > new; cmp old new"
    ));
    assert_holds(&site, "/top/safe", "safe");
    assert!(site.json("salvage -check").is_empty());
}

#[test]
fn an_import_overwrites_no_name() {
    let site = stocked();
    start_afresh(&site);
    site.ok("copy_in safe /top");
    site.ok("reregister -all -import pv1 pv2").says("/top is taken");
    site.ok("add_lv vol");
    assert_holds(&site, "/top", "safe");
    let moved =
        column(&site.json("list_mdir vol -all")[0]["directories"].as_array().unwrap()[..], "path");
    assert_holds(&site, &format!("{}/lab", moved[0]), "lab");
    assert_sound(&site);
}

#[test]
fn a_volume_whose_name_is_taken_is_refused_and_left_as_it_was() {
    let site = stocked();
    start_afresh(&site);
    site.volume("vol", &["pv3"], "");
    let before = stored(&site);
    site.fails("reregister -all -import pv1 pv2").says("cvr -name");
    assert_unchanged(&site, &before);
}

#[test]
fn an_import_keeps_owners_and_the_access_list() {
    needs_root!("to give files away");
    let site = stocked();
    site.sh("chown -R 61001:62001 lab");
    site.ok("copy_in lab /top/theirs");
    site.ok("set_acl -lv vol rw 61001");
    site.ok("set_acl -lv vol null 61002");
    let acl = site.json("list_acl -lv vol");
    start_afresh(&site);
    import(&site);
    assert_eq!(site.json("list_acl -lv vol"), acl);
    let file = node(&site, uid(&site, "/top/theirs/victim"));
    assert_eq!((file.owner, file.group, file.mode), (61001, 62001, 0o600));
    assert_sound(&site);
}

#[test]
fn drives_can_come_one_at_a_time_and_then_witness_for_the_new_site() {
    let site = stocked();
    start_afresh(&site);
    site.ok("reregister -all -import pv2");
    import(&site);
    assert_holds(&site, "/top/lab", "lab");
    assert_eq!(site.quota("/top").1, USED);
    site.ok("copy_in lab /top/new");
    assert_sound(&site);
    site.sh(&format!("rm {HIERARCHY}"));
    site.ok("salvage");
    assert_holds(&site, "/top/new", "lab");
    assert_holds(&site, "/top/safe", "safe");
}

#[test]
fn a_sound_label_is_enough_whichever_drive_comes_first() {
    for order in [["pv1", "pv2"], ["pv2", "pv1"]] {
        let site = Site::new();
        site.volume("vol", &["pv1", "pv2"], "");
        site.ok("svq vol 1000 *.*");
        site.ok("create_dir /top -lv vol -quota 500");
        for (name, other) in [("nameless", "pv2"), ("named", "pv1")] {
            site.ok(&format!("inhibit_pv {other}"));
            site.store(&format!("/top/{name}"), name);
            site.ok(&format!("inhibit_pv {other} -off"));
        }
        site.sh("rm -r site pv1/vtoc.db");
        site.ok("boot -cold");
        for pv in order {
            let output = site.ok(&format!("reregister {pv} {pv} -import"));
            assert_eq!(output.text().contains("salvage_vol pv1"), pv == "pv1");
        }
        site.ok("add_lv vol");
        site.ok("salvage_vol pv1");
        assert_eq!(site.fetch("/top/named"), "named");
        assert_eq!(site.account("vol", "*.*"), (1000, 500));
        site.ok("login -authorization system_high");
        site.ok("copy_out / all");
        site.sh("grep -rx nameless all");
        assert_sound(&site);
    }
}
