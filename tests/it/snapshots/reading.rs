//! What `.snapshots` shows.

use std::fs::{self, File};
use std::io::Read;
use std::os::unix::fs::MetadataExt;

use rustix::io::Errno;

use super::names;
use crate::harness::{Shell, Site, column, tree};
use crate::store::{Store, errno, refused};

#[test]
fn it_is_the_tree_as_it_was_for_programs_and_for_commands() {
    needs!("rsync", "setfattr");
    let store = Store::new();
    store.sh("cd mnt/work; mkdir -p d/e; echo one >d/f; ln d/f g; ln -s d/f l; mkfifo p
        setfattr -n user.a -v b g; truncate -s 9M sparse; echo end >>sparse; cp -a . ../../was");
    store.ok("create_dir /work/inner -lv pool -quota 1M");
    store.sh("touch -r was mnt/work");
    store.ok("create_snapshot /work s");
    store.sh("cd mnt/work; echo two >d/f; setfattr -n user.a -v c g; rm -r d l p; echo new >new
        echo over | dd of=sparse conv=notrunc bs=1 seek=5000000; chmod 700 .");
    assert_eq!(tree(&store.at("work/.snapshots/s")), tree(&store.path("was")));
    assert_eq!(store.sh("rsync -naHAXci --delete mnt/work/.snapshots/s/ was").stdout, "");
    store.ok("copy_out /work/.snapshots/s out");
    assert_eq!(tree(&store.path("out")), tree(&store.path("was")));
    assert!(store.path("out/sparse").metadata().unwrap().blocks() < 4096);
    assert_eq!(column(&store.json("list /work/.snapshots"), "name"), ["s"]);
    assert_eq!(column(&store.json("list mnt/work/.snapshots/s/d"), "name"), ["e", "f"]);
    let inode = |name| store.at(name).metadata().unwrap().ino();
    assert_ne!(inode("work/g"), inode("work/.snapshots/s/g"));
    assert_eq!(inode("work/.snapshots/s/g"), inode("work/.snapshots/s/d/f"));
    assert_eq!(
        store.sh("cd mnt/work/.snapshots/s/d/e; cd -P ../../..; ls; find .. -name f").stdout,
        "s\n"
    );
}

#[test]
fn it_is_read_only_for_root_too() {
    needs!("setfattr");
    let store = Store::new();
    store.sh("cd mnt/work; mkdir d; echo one >f");
    store.ok("create_snapshot /work s");
    let before = tree(&store.at("work/.snapshots/s"));
    for script in [
        "echo x >s/f",
        "echo x >>s/f",
        "touch s/f",
        "touch s/new",
        "chmod 0 s/f",
        "chown 1 s",
        "rm s/f",
        "rmdir s/d",
        "mkdir s/d/e",
        "mkdir t",
        "rmdir s",
        "mv s t",
        "mv s/f s/g",
        "mv ../f s/g",
        "ln s/f ../g",
        "ln ../f s/g",
        "truncate -s 1 s/f",
        "setfattr -n user.a -v b s/f",
        "ln -s a s/l",
        "chmod 0 .",
        "rmdir ../.snapshots",
    ] {
        refused(&*store, &format!("cd mnt/work/.snapshots; {script}"), "Read-only file system");
    }
    for line in [
        "delete S/f -yes",
        "delete_dir S -yes",
        "create_dir S/e",
        "set_acl S/f r *.*",
        "set_quota S/d 1M",
        "move_quota S/d 1",
        "copy_in site/config.toml S/g",
        "create_snapshot S",
    ] {
        store.fails(&line.replace('S', "/work/.snapshots/s")).says("read-only");
    }
    assert_eq!(tree(&store.at("work/.snapshots/s")), before);
}

#[test]
fn a_real_entry_of_that_name_wins() {
    needs!();
    let store = Store::new();
    assert_eq!(errno(fs::read_dir(store.at("work/.snapshots"))), Errno::NOENT);
    store.sh("mkdir mnt/work/.snapshots; touch mnt/work/.snapshots/mine");
    store.ok("create_snapshot /work s");
    assert_eq!(store.sh("ls mnt/work/.snapshots").stdout, "mine\n");
    store.sh("mv mnt/work/.snapshots mnt/work/other");
    assert_eq!(store.sh("ls mnt/work/.snapshots/s/.snapshots").stdout, "mine\n");
    store.ok("create_dir /work/.snapshots");
    assert_eq!(store.sh("ls mnt/work/.snapshots").stdout, "");
}

#[test]
fn a_file_of_a_deleted_snapshot_gives_no_other_bytes() {
    needs!();
    let store = Store::new();
    store.put("work/file", 2);
    store.ok("create_snapshot /work s");
    let mut open = File::open(store.at("work/.snapshots/s/file")).unwrap();
    store.ok("delete_snapshot /work s -yes");
    store.put("work/file", 2);
    store.ok("create_snapshot /work s");
    assert!(open.read(&mut [0; 10]).is_err());
}

#[test]
fn names_are_checked_and_are_times_by_default() {
    let mut site = Site::new();
    site.set_clock(1_800_000_000);
    site.volume("pool", &["pa"], "");
    site.ok("svq pool 1G *.*");
    site.ok("create_dir /m -lv pool -quota 1M");
    site.ok("create_dir /m/d");
    site.ok("list_snapshots /m");
    ["", "", "'é $(x) ;'"]
        .iter()
        .for_each(|name| drop(site.ok(&format!("create_snapshot /m {name}"))));
    assert_eq!(names(&site, "/m"), ["2027-01-15T08-00-00Z", "2027-01-15T08-00-00Z.2", "é $(x) ;"]);
    site.fails("create_snapshot /m 'é $(x) ;'").says("choose another name");
    for name in ["a/b", "..", "''", "'a\u{1b}b'", &"x".repeat(256)] {
        site.run(&format!("create_snapshot /m {name}")).exits(2);
    }
    site.fails("create_snapshot /m/d").says("only a master directory");
    site.fails("create_snapshot /").says("only a master directory");
    site.fails("delete_snapshot /m nope -yes").says("list_snapshots");
    site.ok("delete_snapshot /m 2027-01-15T08-00-00Z -dry_run");
    assert_eq!(names(&site, "/m").len(), 3);
}

#[test]
fn a_long_directory_is_listed_whole_while_its_changes_are_pending_and_after() {
    needs!();
    let mut store = Store::new();
    store.sh("cd mnt/work; seq 1500 | xargs touch");
    store.ok("create_snapshot /work s");
    let listed = |store: &Store| {
        store.sh("ls mnt/work/.snapshots/s | sort -n >listed; seq 1500 | cmp - listed")
    };
    store.sh("cd mnt/work; seq 1 3 1500 | xargs rm; seq 2 3 900 | xargs chmod 600; seq 1 3 3000 | xargs touch");
    listed(&store);
    store.restart();
    listed(&store);
}
