//! Wrong names, sizes, classes, paths, labels and requests get a clear error and change nothing.

use std::fs;
use std::io::{Read, Write};
use std::net::Shutdown;
use std::os::unix::net::UnixStream;

use crate::harness::{Shell, Site, tree};

#[test]
fn a_wrong_argument_is_named_and_changes_nothing() {
    let site = Site::served();
    site.volume("vol", &["pv1"], "");
    site.ok("svq vol 10 *.*");
    let state = || ["lvr", "list_mdir vol -all", "list /", "list /lv"].map(|line| site.json(line));
    let before = state();
    let (long_name, deep_path) =
        (format!("avr -pv {} -lv new", "p".repeat(33)), format!("create_dir {}", "/d".repeat(257)));
    for (line, status, named) in [
        ("frobnicate", 2, "frobnicate"),
        ("lvr -frobnicate", 2, "frobnicate"),
        ("avr -pv Upper -lv new", 2, "lower-case"),
        ("avr -pv pv2 -lv ../up", 2, "../up"),
        ("avr -pv pv2 -lv ''", 2, "32"),
        (&long_name, 2, "32"),
        ("avr -pv pv2 -lv new -access_class l8", 2, "l8"),
        ("avr -pv pv2 -lv new -access_class l1,c19", 2, "c19"),
        ("avr -pv pv2 -lv new -access_class l3:l1", 2, "l3"),
        ("avr -pv pv2 -lv new -pvid nonsense", 2, "nonsense"),
        ("svq vol lots", 2, "lots"),
        ("svq vol 99999999999999999999999", 2, "9999"),
        ("svq vol 5 a:b:c", 2, "a:b:c"),
        ("svq nowhere 5", 1, "nowhere"),
        ("set_acl -lv vol rwq *.*", 2, "rwq"),
        ("set_acl -gate nowhere e *.*", 1, "nowhere"),
        ("create_dir relative", 2, "absolute"),
        (&deep_path, 2, "256"),
        ("create_dir /a -lv vol -quota 0", 2, "at least 1"),
        ("create_dir /a -lv vol -quota 1 -owner 61001.*", 2, "owner"),
        ("create_dir /a /b -lv vol -quota 6", 1, "quota"),
        ("create_dir /a /missing/b", 1, "/missing"),
        ("copy_in missing /a", 1, "missing"),
        ("delete_dir / -yes", 1, "root"),
    ] {
        site.run(line).exits(status).says(named);
    }
    assert_eq!(state(), before);
}

#[test]
fn a_folder_with_no_site_names_the_cure_and_stays_empty() {
    let site = Site::vacant();
    site.fails("lvr").says("boot -cold");
    assert!(!site.path("site").exists());
}

#[test]
fn an_acl_has_at_most_256_entries() {
    let site = Site::new();
    let ids = |count| (0..count).map(|n| format!(" {}", 61000 + n)).collect::<String>();
    site.fails(&format!("set_acl -gate hphcs_ e{}", ids(256))).says("256");
    assert_eq!(site.json("list_acl -gate hphcs_").len(), 1);
    site.ok(&format!("set_acl -gate hphcs_ e{}", ids(255)));
    assert_eq!(site.json("list_acl -gate hphcs_").len(), 256);
}

#[test]
fn one_good_label_is_enough_and_an_edited_or_newer_one_is_refused_untouched() {
    let site = Site::new();
    site.register("vol", &["pv1"], "");
    let good = fs::read_to_string(site.path("pv1/label")).unwrap();
    for (bad, named) in [
        (good.replace("system_low", "l1"), "checksum"),
        (good.replace("format = 2", "format = 3"), "newer"),
        (String::new(), "label"),
    ] {
        for copy in ["pv1/label", "pv1/label.copy"] {
            fs::write(site.path(copy), &bad).unwrap();
        }
        let before = tree(&site.path("pv1"));
        site.fails("add_vol pv1 pv1").says(named);
        assert_eq!(tree(&site.path("pv1")), before);
    }
    fs::write(site.path("pv1/label.copy"), good).unwrap();
    site.ok("add_lv vol");
}

#[test]
fn a_drive_of_another_site_is_refused() {
    let (site, other) = (Site::new(), Site::new());
    other.register("vol", &["pv1"], "");
    site.ok("avr -pv pv1 -lv vol");
    site.fails(&format!("reregister pv1 '{}'", other.path("pv1").display())).says("another site");
}

#[test]
fn a_registry_from_a_newer_version_is_refused_untouched() {
    let site = Site::new();
    let path = site.path("site/registry.db");
    rusqlite::Connection::open(&path).unwrap().pragma_update(None, "user_version", 999).unwrap();
    let before = fs::read(&path).unwrap();
    site.fails("lvr").says("newer");
    site.fails("reregister -all").says("newer");
    assert!(fs::read(&path).unwrap() == before);
}

#[test]
fn silent_oversized_and_malformed_requests_hold_up_nobody() {
    let site = Site::served();
    let connect = || UnixStream::connect(site.path("site/gate.sock")).unwrap();
    let _silent = [(); 4].map(|()| connect());
    for (request, named) in [
        (&[0xff; 4][..], "limit"),
        (&[2, 0, 0, 0, 0xff, 0xff], "malformed"),
        (&[9, 0, 0, 0, 1], "lost"),
    ] {
        let (mut socket, mut reply) = (connect(), Vec::new());
        socket.write_all(request).unwrap();
        socket.shutdown(Shutdown::Write).unwrap();
        socket.read_to_end(&mut reply).unwrap();
        assert!(String::from_utf8_lossy(&reply).contains(named), "{named}: {reply:?}");
        site.ok("lvr");
    }
}
