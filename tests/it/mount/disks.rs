//! Block devices and image files as drives. Every device is a loop over a file of the test's.

use std::fs::{self, File};
use std::io::Write;
use std::os::unix::fs::{FileExt, OpenOptionsExt, PermissionsExt};
use std::path::PathBuf;
use std::process::Command;

use rustix::io::Errno;

use crate::harness::{FileSystem, Output, RECORD, Shell, text, wait_until};
use crate::store::{Store, errno, noise};

struct Loop(String);

impl Loop {
    fn new(store: &Store, image: &str, mebibytes: u32) -> Self {
        let script = format!("truncate -s {mebibytes}M {image}; losetup --find --show {image}");
        Self(store.sh(&script).stdout.trim().into())
    }

    /// Makes it a PV of the LV `pool`.
    fn pooled(store: &Store, pv: &str, mebibytes: u32) -> Self {
        let disk = Self::new(store, &format!("{pv}.img"), mebibytes);
        store.ok(&format!("avr -pv {pv} -lv pool"));
        store.ok(&format!("init_vol {pv} {}", disk.0));
        disk
    }

    fn is_free(&self) -> bool {
        File::options().read(true).custom_flags(libc::O_EXCL).open(&self.0).is_ok()
    }
}

impl Drop for Loop {
    fn drop(&mut self) {
        Output::of(Command::new("losetup").args(["--detach", &self.0]));
    }
}

#[test]
fn a_disk_is_added_and_another_emptied_under_load_and_removed() {
    needs!("losetup", "mkfs.ext4");
    let mut store = Store::bare();
    let (first, _second) = (Loop::pooled(&store, "pa", 24), Loop::pooled(&store, "pb", 32));
    store.ok("add_lv pool");
    store.master("pool", "work", "1G");
    let mut files = Vec::new();
    let full = loop {
        let (name, bytes) = (format!("work/{}", files.len()), noise(50 * RECORD));
        match fs::write(store.at(&name), &bytes) {
            Ok(()) => files.push((name, bytes)),
            full => break full,
        }
    };
    assert_eq!(errno(full), Errno::NOSPC);
    assert!(files.len() * 50 * RECORD > 32 << 20, "only {} files fitted", files.len());
    store.fails("sweep_pv pa -move").says("room");

    let _third = Loop::pooled(&store, "pc", 128);
    let sweep = std::thread::scope(|scope| {
        let sweep = scope.spawn(|| store.run("sweep_pv pa -move"));
        while !sweep.is_finished() {
            let chosen = fastrand::usize(..files.len());
            let (name, bytes) = &mut files[chosen];
            store.holds(name, bytes);
            let (offset, patch) = (fastrand::usize(..bytes.len() - 100), noise(100));
            let file = File::options().write(true).open(store.at(name)).unwrap();
            file.write_all_at(&patch, offset as u64).unwrap();
            bytes[offset..offset + 100].copy_from_slice(&patch);
            let name = format!("work/new{}", files.len());
            let bytes = store.put(&name, 1);
            files.push((name, bytes));
        }
        sweep.join().unwrap()
    });
    sweep.exits(0);
    assert!(store.json("sweep_pv pa -list").is_empty());
    store.ok("dvr -pv pa -yes");
    wait_until("the first disk is released", || first.is_free());
    drop(first);
    files.iter().for_each(|(name, bytes)| store.holds(name, bytes));
    store.restart();
    files.iter().for_each(|(name, bytes)| store.holds(name, bytes));
}

#[test]
fn an_image_gets_the_pvid_as_its_uuid_and_del_lv_releases_it() {
    needs!("losetup", "mkfs.ext4");
    let mut store = Store::bare();
    store.sh("truncate -s 32M pa");
    store.volume("pool", &["pa"], "");
    store.master("pool", "work", "100");
    let bytes = store.put("work/file", 5);
    let pvid = store.json("lvr -lv pool")[0]["pvs"][0]["pvid"].clone();
    store.sh("blkid --probe pa").says(text(&pvid)).says("ext4");
    let disk = store.mounts().into_iter().find(|point| *point != store.path("mnt")).unwrap();
    assert_eq!(disk.parent().unwrap().metadata().unwrap().permissions().mode() & 0o077, 0);
    store.ok("del_lv pool");
    wait_until("the image is released", || store.sh("losetup -j pa").stdout.is_empty());
    assert_eq!(errno(fs::read(store.at("work/file"))), Errno::IO);
    store.ok("add_lv pool");
    store.holds("work/file", &bytes);
    store.stop();
    assert_eq!(store.mounts(), [] as [PathBuf; 0]);
}

#[test]
fn a_foreign_signature_needs_force_and_a_busy_device_is_always_refused() {
    needs!("losetup", "mkfs.ext4");
    let store = Store::bare();
    let disk = Loop::new(&store, "image", 16);
    let device = &disk.0;
    store.ok("avr -pv pa -lv pool");
    store.sh(&format!("mkfs.ext4 -q {device}; mkdir used; mount {device} used; echo x >used/file"));
    store.fails(&format!("init_vol pa {device} -force -yes")).says("in use");
    store.fails("init_vol pa image -force -yes").says("in use");
    store.sh("test -s used/file; umount used");
    let before = fs::read(device).unwrap();
    store.fails(&format!("init_vol pa {device} -yes")).says("ext4").says("-force");
    assert!(fs::read(device).unwrap() == before);
    store.ok(&format!("init_vol pa {device} -force -yes"));
    store.ok("add_lv pool");
    assert!(!disk.is_free());
}

#[test]
fn disks_are_found_again_when_their_names_are_swapped() {
    needs!("losetup", "mkfs.ext4");
    let store = Store::bare();
    let disks = ["pa", "pb"].map(|pv| Loop::pooled(&store, pv, 16));
    let [Loop(one), Loop(two)] = &disks;
    store.ok("add_lv pool");
    store.master("pool", "work", "1G");
    store.sh("mkdir mnt/work/other");
    let files = ["work/a", "work/other/b"].map(|name| {
        let bytes = store.put(name, 100);
        // That makes the figures exact, by which the next is placed.
        store.ok("salvage_vol -all");
        (name, bytes)
    });
    assert_ne!(store.status("work/a", "pv"), store.status("work/other/b", "pv"));
    store.ok("del_lv pool");
    wait_until("the disks are released", || disks.iter().all(Loop::is_free));
    store.sh(&format!("cat {one} >held; cat {two} >{one}; cat held >{two}"));
    let mut config = File::options().append(true).open(store.path("site/config.toml")).unwrap();
    writeln!(config, "bay1 = \"{one}\"\nbay2 = \"{two}\"").unwrap();
    store.ok("add_lv pool");
    files.iter().for_each(|(name, bytes)| store.holds(name, bytes));
}

#[test]
fn a_new_directorys_files_go_to_the_emptiest_pv_unless_that_is_inhibited() {
    needs!();
    let store = Store::bare();
    let _drives = [("pa", 8), ("pb", 32)].map(|(pv, size)| FileSystem::tmpfs(store.path(pv), size));
    store.volume("pool", &["pa", "pb"], "");
    store.master("pool", "work", "1G");
    let place = |dir: &str| {
        fs::create_dir(store.at(dir)).unwrap();
        store.put(&format!("{dir}/file"), 10);
        store.status(&format!("{dir}/file"), "pv")
    };
    assert_eq!(place("work/a"), "pb");
    store.ok("inhibit_pv pb");
    assert_eq!(place("work/b"), "pa");
    store.ok("inhibit_pv pb -off");
    assert_eq!(place("work/c"), "pb");
}

/// A file system on which writes wait, until this is dropped.
pub struct Frozen(PathBuf);

impl Frozen {
    pub fn new(point: PathBuf) -> Self {
        Output::of(Command::new("mountpoint").arg(&point)).exits(0);
        Output::of(Command::new("fsfreeze").arg("--freeze").arg(&point)).exits(0);
        Self(point)
    }
}

impl Drop for Frozen {
    fn drop(&mut self) {
        Output::of(Command::new("fsfreeze").arg("--unfreeze").arg(&self.0));
    }
}

#[test]
fn a_frozen_drive_does_not_stall_another() {
    needs!("losetup", "mkfs.ext4", "fsfreeze");
    let store = Store::new();
    let _drive = FileSystem::ext4(store.path("ps"), 32);
    store.volume("slow", &["ps"], "");
    store.master("slow", "slow", "1G");
    let names = ["slow/a", "slow/b", "slow/c", "slow/d"];
    let files = names.map(|name| File::create(store.at(name)).unwrap());
    std::thread::scope(|scope| {
        let _frozen = Frozen::new(store.path("ps"));
        let writers = files.each_ref().map(|mut file| scope.spawn(move || file.write_all(b"late")));
        let other = scope.spawn(|| {
            // A write is charged before it goes to the drive.
            wait_until("every write has arrived", || store.quota("/slow").1 == 4);
            store.holds("work/file", &store.put("work/file", 100));
            store.sh("sync mnt/work/file; ls -l mnt/slow");
            store.ok("create_dir /work/dir");
        });
        wait_until("the other drive has served", || other.is_finished());
        assert!(writers.iter().all(|writer| !writer.is_finished()));
    });
    names.iter().for_each(|name| store.holds(name, b"late"));
}
