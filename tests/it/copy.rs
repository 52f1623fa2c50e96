//! `copy_in` and `copy_out`.

use std::ffi::OsStr;
use std::fs;
use std::os::unix::ffi::OsStrExt;

use crate::harness::{FileSystem, Shell, Site, needs_root, text, tree};

fn store(site: &Site, quota: u64) {
    site.volume("vol", &["pv1", "pv2"], "");
    site.ok(&format!("svq vol {quota} *.*"));
    site.ok(&format!("create_dir /top -lv vol -quota {quota}"));
}

#[test]
fn acls_and_extended_attributes_go_in_and_come_out() {
    needs!("rsync", "setfattr", "setfacl");
    let site = Site::new();
    store(&site, 10);
    site.sh("mkdir in; echo x >in/file; setfattr -n user.empty in; setfattr -n user.long -v $(seq -s. 400) in/file; setfacl -m u:7:r,d:u:8:r in");
    site.ok("copy_in in /top/in");
    site.ok("copy_out /top/in out");
    assert_eq!(site.sh("rsync -naHAXci in/ out").stdout, "");
}

#[test]
fn a_tree_comes_back_with_its_modes_times_links_and_odd_names() {
    for site in [Site::new(), Site::served()] {
        store(&site, 1000);
        site.sh("mkdir -p in/deep/er in/empty; cd in; : > nothing; echo x > deep/er/one; ln deep/er/one two
            ln -s deep/er/one link; ln -s /nowhere dangling; truncate -s 40961 sparse
            chmod 750 deep; chmod 400 two; touch -d '2001-02-03 04:05:06.789' nothing empty");
        site.host_file("in/big", 300);
        fs::write(site.path("in").join(OsStr::from_bytes(b"a >\n\x1b\xff")), "odd").unwrap();
        site.ok("copy_in in /top/in");
        assert_eq!(site.quota("/top").1, 300 + 11 + 1 + 1);
        assert!(!site.ok("list /top/in").stdout.contains('\x1b'));
        site.ok("copy_out '>top>in' out");
        assert_eq!(tree(&site.path("out")), tree(&site.path("in")));
        let status = &site.json("status /top/in/big")[0];
        assert_eq!(
            fs::read(text(&status["segment_file"])).unwrap(),
            fs::read(site.path("in/big")).unwrap()
        );
        site.ok("delete_dir /top/in -yes");
        assert_eq!(site.quota("/top").1, 0);
    }
}

#[test]
fn a_copy_is_refused_at_the_quota_and_leaves_nothing() {
    let site = Site::new();
    store(&site, 10);
    site.sh("mkdir in; echo x > byte");
    site.host_file("in/a", 10);
    site.host_file("in/b", 1);
    site.fails("copy_in in /top/in").says("quota");
    assert!(site.json("list /top").is_empty());
    assert_eq!(site.quota("/top"), (10, 0));
    site.ok("copy_in in/a /top/a");
    site.fails("copy_in byte /top/byte").says("quota");
    site.ok("delete /top/a -yes");
    site.ok("copy_in byte /top/byte");
}

#[test]
fn a_copy_overwrites_nothing() {
    let site = Site::new();
    store(&site, 10);
    site.sh("echo first > first; echo second > second");
    site.ok("copy_in first /top/file");
    site.fails("copy_in second /top/file").says("taken");
    site.fails("copy_out /top/file second").says("second");
    site.ok("copy_out /top/file back");
    site.sh("cmp first back; grep -q second second");
}

#[test]
fn a_full_disk_leaves_no_half_file_in_either_direction() {
    needs_root!("to mount a file system");
    let site = Site::new();
    let _disk = FileSystem::tmpfs(site.path("disk"), 8);
    site.ok("avr -pv small -lv small");
    site.ok("init_vol small disk/small");
    site.ok("add_lv small");
    site.ok("svq small 1G *.*");
    site.ok("create_dir /small -lv small -quota 1G");
    site.sh("head -c 9M /dev/urandom > big; mkdir disk/out");
    site.fails("copy_in big /small/big");
    assert!(site.json("list /small").is_empty());
    assert_eq!(site.quota("/small").1, 0);
    site.ok("copy_in big /big");
    site.fails("copy_out /big disk/out/big").says("space");
    assert_eq!(fs::read_dir(site.path("disk/out")).unwrap().count(), 0);
}
