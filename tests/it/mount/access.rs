//! The rules of the commands, as they hold on the mount.

use std::fs::{self, File};
use std::io::Write;

use rustix::io::Errno;

use crate::harness::{RECORD, Shell, Site, needs_root, wait_until};
use crate::store::{Store, errno, refused};

const DENIED: &str = "Permission denied";

#[test]
fn write_gives_edquot_at_the_quota_and_df_shows_it() {
    needs!();
    let store = Store::new();
    store.ok("create_dir /work/small -quota 10");
    let df = || {
        let found = rustix::fs::statvfs(store.at("work/small")).unwrap();
        (found.f_frsize, found.f_blocks, found.f_bavail)
    };
    let mut file = File::create(store.at("work/small/file")).unwrap();
    file.write_all(&[1; 4 * RECORD]).unwrap();
    assert_eq!(df(), (4096, 10, 6));
    file.write_all(&[1; 6 * RECORD]).unwrap();
    assert_eq!(errno(file.write(&[1])), Errno::DQUOT);
    assert_eq!(errno(file.set_len(1 << 20)), Errno::DQUOT);
    assert_eq!((df(), store.quota("/work/small")), ((4096, 10, 0), (10, 10)));
    store.ok("move_quota /work/small +2");
    file.write_all(&[1]).unwrap();
    assert_eq!(df(), (4096, 12, 1));
}

#[test]
fn a_private_volume_is_closed_to_root_and_refusals_are_logged_at_a_bounded_rate() {
    needs!();
    let store = Store::bare();
    store.volume("vault", &["pv"], "-public no");
    store.ok("attach_lv vault");
    store.master("vault", "vault", "100");
    let bytes = store.put("vault/file", 1);
    store.holds("vault/file", &bytes);
    store.ok("detach_lv vault");
    for _ in 0..50 {
        assert_eq!(errno(fs::read(store.at("vault/file"))), Errno::ACCESS);
        assert_eq!(errno(fs::metadata(store.at("vault/file"))), Errno::ACCESS);
        assert_eq!(errno(fs::read_dir(store.at("vault"))), Errno::ACCESS);
        assert_eq!(errno(fs::write(store.at("vault/new"), "")), Errno::ACCESS);
    }
    store.ok("attach_lv vault");
    store.holds("vault/file", &bytes);
    let logged = store.log().into_iter().filter(|row| row.to_string().contains("mount: refused"));
    assert!((1..=20).contains(&logged.count()));
}

#[test]
fn nobody_reads_up_or_writes_at_another_class() {
    needs!();
    let store = Store::new();
    store.ok("set_person 61001 -max_authorization l2");
    let user = store.user(61001, &[61001]);
    user.sh("echo low >mnt/work/low");
    user.ok("create_dir /work/up -quota 10 -access_class l1 -mode 777");
    refused(&user, "echo x >mnt/work/up/file", DENIED);
    user.ok("login -authorization l1");
    user.sh("echo high >mnt/work/up/file; ls -l mnt/work/up; cat mnt/work/low").says("low");
    for down in ["echo x >>low", "touch new", "rm low", "chmod 600 low", "mv up/file file"] {
        refused(&user, &format!("cd mnt/work; {down}"), DENIED);
    }
    for up in ["cat up/file", "stat up/file", "ls up", "touch up/new"] {
        refused(&*store, &format!("cd mnt/work; {up}"), DENIED);
    }
    wait_until("the files are closed", || user.run("login -authorization l2").status == 0);
    user.sh("cat mnt/work/up/file").says("high");
    refused(&user, "echo x >>mnt/work/up/file", DENIED);
    store.holds("work/low", b"low\n");
}

#[test]
fn what_a_command_changes_shows_at_once() {
    needs!();
    let store = Store::new();
    let list = || store.sh("ls mnt/work").stdout;
    for records in [1, 3] {
        assert_eq!((list().as_str(), store.at("work/file").exists()), ("", false));
        store.host_file("source", records);
        store.ok("copy_in source /work/file");
        store.ok("create_dir /work/dir");
        assert_eq!(list(), "dir\nfile\n");
        store.holds("work/file", &fs::read(store.path("source")).unwrap());
        let user = store.user(61001, &[61001]);
        refused(&user, "echo x >>mnt/work/file", DENIED);
        store.ok("set_acl /work/file rw 61001");
        user.sh("echo x >>mnt/work/file");
        store.ok("delete /work/file -yes");
        store.ok("delete_dir /work/dir -yes");
    }
}

#[test]
fn commands_take_paths_inside_the_mount() {
    needs!();
    let store = Store::new();
    store.ok(&format!("create_dir {} -quota 5", store.at("work/a").display()));
    store.ok("create_dir mnt/work/b -quota 6");
    let binary = store.binary();
    store.sh(&format!("cd mnt/work/a; '{}' create_dir ../c -quota 7", binary.display()));
    store.sh(&format!("cd mnt/work/a; '{}' get_quota .", binary.display())).says("/work/a");
    assert_eq!(["/work/a", "/work/b", "/work/c"].map(|path| store.quota(path).0), [5, 6, 7]);
}

#[test]
fn the_mount_is_nosuid_and_nodev() {
    needs!("findmnt");
    Store::bare().sh("findmnt -n -o OPTIONS \"$PWD/mnt\"").says("nosuid").says("nodev");
}

#[test]
fn an_owner_who_is_not_root_mounts_for_themselves_or_is_told_why_not() {
    needs_root!("to act as another user");
    let site = Site::vacant();
    let owner = site.user(65534, &[65534]);
    std::os::unix::fs::chown(site.path(""), Some(65534), Some(65534)).unwrap();
    owner.ok("boot -cold");
    let mut supervisor = owner.start("serve -mount mnt");
    wait_until("it serves or ends", || {
        supervisor.has_ended() || site.path("site/gate.sock").exists()
    });
    if supervisor.has_ended() {
        supervisor.finish().exits(1).says("/dev/fuse").says("works without -mount");
    } else {
        let used = std::panic::catch_unwind(|| {
            owner.sh("echo text >mnt/file; cat mnt/file").says("text");
        });
        let by_root = fs::read(site.path("mnt/file"));
        supervisor.signal(rustix::process::Signal::TERM).exits(0);
        used.unwrap();
        assert_eq!(errno(by_root), Errno::ACCESS);
    }
    owner.ok("create_dir /dir");
}
