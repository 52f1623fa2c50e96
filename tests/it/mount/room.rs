//! Nothing is free, deleting always works, and the figures for space are true.

use std::fs::{self, File};

use rustix::fs::XattrFlags;
use rustix::io::Errno;

use crate::harness::{FileSystem, Shell, Site, find, number, wait_until};
use crate::store::{Store, errno, noise};

/// Makes directories with 60 KB of attributes each, until that is refused. Tells how many it made.
fn hoard(store: &Store, dir: &str) -> usize {
    let make = |n: usize| -> std::io::Result<()> {
        let path = store.at(&format!("{dir}/{n}"));
        fs::create_dir_all(&path)?;
        Ok(rustix::fs::setxattr(&path, "user.a", &noise(60_000), XattrFlags::empty())?)
    };
    let (made, refusal) = (0..5000).map(|n| (n, make(n))).find(|(_, made)| made.is_err()).unwrap();
    assert_eq!(errno(refusal), Errno::DQUOT);
    made
}

fn names_used(site: &Site, path: &str) -> u64 {
    number(&site.json(&format!("get_quota {path}"))[0]["names_used"])
}

fn with_small_home() -> Store {
    let store = Store::new();
    store.ok("svq pool 10M 61001");
    store.ok("create_dir /home -mode 777");
    store.user(61001, &[61001]).ok("create_dir /home/a -lv pool -quota 1M");
    store
}

#[test]
fn every_way_to_add_names_or_attributes_meets_the_allowance_until_it_is_raised() {
    needs!("setfacl");
    let (store, long) = (with_small_home(), "x".repeat(255));
    store.sh("cd mnt/home/a; touch f; touch ../../work/f");
    assert!((150..200).contains(&hoard(&store, "home/a")));
    let mut links =
        (0..).map(|n| fs::hard_link(store.at("home/a/f"), store.at(&format!("home/a/f{n}"))));
    assert_eq!(errno(links.find(Result::is_err).unwrap()), Errno::DQUOT);
    for script in [
        "touch g",
        "mkdir g",
        "ln -s f g",
        "mkfifo g",
        "mv ../../work/f g",
        "setfacl -m u:1:r f",
        &format!("mv f {long}"),
    ] {
        crate::store::refused(&*store, &format!("cd mnt/home/a; {script}"), "quota");
    }
    store.fails("create_dir /home/a/g").says("allowance for names").says("set_name_allowance pool");
    store.fails("copy_in site/config.toml /home/a/g").says("allowance for names");
    assert_eq!(store.quota("/home/a"), (256, 0));
    assert_eq!(rustix::fs::statvfs(store.at("home/a")).unwrap().f_favail, 0);
    store.sh("cd mnt; touch work/other; mv home/a/f home/a/g; rm home/a/f0");

    store.user(61001, &[61001]).denied("set_name_allowance pool +1M 61001");
    store.ok("set_name_allowance pool +1M 61001");
    store.sh("touch mnt/home/a/h");
    store.ok("set_name_allowance pool 10M 61001");
    store.ok("salvage -check");
}

#[test]
fn more_directories_bring_no_more_and_each_keeps_its_own_share() {
    needs!();
    let store = with_small_home();
    let user = store.user(61001, &[61001]);
    user.ok("create_dir /home/b -lv pool -quota 1M");
    user.ok("create_dir /home/c -lv pool -quota 1M");
    user.ok("create_dir /home/a/sub -quota 100");
    assert!(hoard(&store, "home/a") > 150);
    assert!(hoard(&store, "home/b") + hoard(&store, "home/a/sub") < 10);
    (0..256).for_each(|n| drop(store.put(&format!("home/c/{n:0255}"), 1)));
    assert_eq!(store.quota("/home/c"), (256, 256));
}

#[test]
fn the_counts_follow_every_change_and_are_made_anew_when_they_are_lost() {
    needs!("setfattr");
    let mut store = Store::new();
    store.sh("cd mnt/work; mkdir -p a/b c; for n in $(seq 200); do echo $n >a/b/$n; ln a/b/$n a/l$n; done
        setfattr -n user.a -v $(printf %03000d 0) a; ln -s $(printf %04000d 0) c/link");
    let whole = names_used(&store, "/work");
    store.ok("move_quota /work/a 1M");
    assert!(names_used(&store, "/work") < 3 && names_used(&store, "/work/a") > whole - 3);
    store.ok("move_quota /work/a -1M");
    assert_eq!(names_used(&store, "/work"), whole);
    store.stop();
    for loss in ["DELETE FROM footprint", "UPDATE footprint SET bytes = bytes * 3"] {
        crate::salvage::damage::sql(&store, "site/rpv/hierarchy.db", loss);
        store.ok(if loss.starts_with("DELETE") { "boot" } else { "salvage" });
        assert_eq!(names_used(&store, "/work"), whole);
    }
    store.ok("delete_dir /work/a /work/c -yes");
    assert_eq!(names_used(&store, "/work"), 1);
}

fn with_root_on_a_drive(mebibytes: u64) -> (Store, FileSystem) {
    let mut store = Store::vacant();
    let root = FileSystem::tmpfs(store.path("root"), mebibytes);
    store.ok("boot -cold -root root/rpv");
    store.serve();
    store.volume("pool", &["pa"], "");
    store.master("pool", "work", "10G");
    (store, root)
}

#[test]
fn as_the_root_drive_fills_the_largest_holder_is_refused_first_and_space_comes_back() {
    needs!();
    let (mut store, _root) = with_root_on_a_drive(64);
    store.ok("svq pool 1G 61001");
    store.ok("create_dir /other -lv pool -quota 1G -account 61001");
    assert!(hoard(&store, "work") > 20);
    store.ok("create_dir /other/dir");
    store.sh("echo text >mnt/other/file; sync mnt/other/file");
    // That empties the hierarchy's log into the database.
    store.restart();
    let sizes = || {
        ["root/rpv/hierarchy.db", "pa/vtoc.db"].map(|db| store.path(db).metadata().unwrap().len())
    };
    wait_until("the databases have grown", || sizes().iter().all(|&size| size > 4 << 20));
    store.ok("delete_dir /work -yes");
    // Up to a mebibyte of free pages may stay.
    wait_until("the databases have shrunk", || sizes().iter().all(|&size| size < 3 << 20));
}

#[test]
fn any_amount_can_be_deleted_on_a_full_root_drive() {
    needs!();
    let (mut store, root) = with_root_on_a_drive(128);
    (0..8000).for_each(|n| fs::create_dir(store.at(&format!("work/{n:0255}"))).unwrap());
    store.restart();
    root.fill();
    store.ok("delete_dir /work -yes");
    store.crash();
    store.serve();
    store.fails("status /work");
}

#[test]
fn deleting_works_when_the_hosts_own_quota_refuses_the_root_drives_writes() {
    needs!("cc");
    const SHIM: &str = r#"
        #include <errno.h>
        #include <sys/syscall.h>
        #include <unistd.h>
        ssize_t pwrite64(int fd, const void *bytes, size_t length, off_t offset) {
            ssize_t written = syscall(SYS_pwrite64, fd, bytes, length, offset);
            if (written < 0 && errno == ENOSPC) errno = EDQUOT;
            return written;
        }"#;
    let (mut store, root) = with_root_on_a_drive(32);
    store.put("work/file", 1);
    store.stop();
    fs::write(store.path("shim.c"), SHIM).unwrap();
    store.sh("cc -shared -fPIC -o shim.so shim.c");
    let mut serve = store.command("serve");
    serve.env("LD_PRELOAD", store.path("shim.so"));
    store.serve_by(serve);
    root.fill();
    store.ok("delete /work/file -yes");
    assert!(store.json("list /work").is_empty());
}

fn total(store: &Store, key: &str) -> u64 {
    number(&store.json("list_vols pool -totals")[0][key])
}

#[test]
fn the_figures_follow_a_resize_and_a_lack_of_inodes_and_df_shows_the_public_volumes() {
    needs!();
    let store = Store::bare();
    let _drives = [("pa", 32), ("pb", 16), ("pv", 64)]
        .map(|(pv, size)| FileSystem::tmpfs(store.path(pv), size));
    store.volume("pool", &["pa", "pb"], "");
    store.volume("vault", &["pv"], "-public no");
    store.master("pool", "work", "1G");
    let df = || rustix::fs::statvfs(store.at("")).unwrap().f_blocks;
    assert_eq!((df(), total(&store, "records")), (48 * 256, 48 * 256));
    store.sh("mount -o remount,size=64m pa");
    wait_until("the new size is shown", || total(&store, "records") == 80 * 256);
    assert_eq!(df(), 80 * 256);
    store.sh("mount -o remount,nr_inodes=20 pa");
    wait_until("it has no room", || find(&store.json("list_vols pool"), "pv", "pa")["left"] == 0);
    for n in 0..30 {
        store.put(&format!("work/{n}"), 1);
    }
}

#[test]
fn subvolumes_of_one_btrfs_are_counted_once() {
    needs!("losetup", "mkfs.btrfs");
    let store = Store::bare();
    store.sh("truncate -s 200M image; mkfs.btrfs -q image; mkdir disk; mount -o loop image disk");
    for pv in ["pa", "pb"] {
        store.sh(&format!("btrfs subvolume create disk/{pv}"));
        store.ok(&format!("avr -pv {pv} -lv pool"));
        store.ok(&format!("init_vol {pv} disk/{pv}"));
    }
    store.ok("add_lv pool");
    assert!(total(&store, "records") <= 200 * 256);
}

#[test]
fn an_image_keeps_the_room_that_was_reserved_for_it() {
    needs!("losetup", "mkfs.ext4");
    let store = Store::bare();
    store.sh("fallocate -l 128M pa");
    store.register("pool", &["pa"], "");
    let blocks = std::os::unix::fs::MetadataExt::blocks(
        &File::open(store.path("pa")).unwrap().metadata().unwrap(),
    );
    assert!(blocks * 512 > 100 << 20);
}

#[test]
fn rescue_replays_the_journal_of_a_crashed_disk_and_leaves_the_disk_as_it_is() {
    needs!("losetup", "mkfs.ext4", "fsfreeze");
    let mut store = Store::bare();
    store.sh("truncate -s 64M pa");
    store.volume("pool", &["pa"], "");
    store.master("pool", "work", "1M");
    store.sh("cd mnt/work; for n in 1 2 3; do echo text $n >$n; sync $n; done");
    let disk = store.mounts().into_iter().find(|point| *point != store.path("mnt")).unwrap();
    store.ok("salvage_vol pa");
    super::file_cases::shut_down(&File::open(disk).unwrap());
    store.sh("cp pa crashed; cp crashed before");
    store.crash();
    store.ok("rescue crashed rescued");
    assert_eq!(
        store.sh("cmp crashed before; cat rescued/work/*").stdout,
        "text 1\ntext 2\ntext 3\n"
    );
    wait_until("all is released", || store.sh("losetup -j crashed").stdout.is_empty());
}
