//! Real file systems that die and return under files with copies, and under the hierarchy.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::Write;
use std::os::fd::AsRawFd;
use std::os::unix::fs::FileExt;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};

use fastrand::Rng;
use rustix::mount::{UnmountFlags, unmount};

use super::bytes::flip;
use crate::harness::{FileSystem, RECORD, Shell, find, text, wait_until};
use crate::store::Store;

impl Store {
    /// All I/O fails from now on, and what was not synced is lost.
    pub fn kill_disk(&self, disk: &str) {
        const EXT4_IOC_SHUTDOWN: libc::Ioctl = libc::_IOR::<u32>(b'X' as u32, 125);
        let (top, no_log_flush) = (File::open(self.path(disk)).unwrap(), 2_u32);
        // SAFETY: the request reads one `u32`.
        assert_eq!(unsafe { libc::ioctl(top.as_raw_fd(), EXT4_IOC_SHUTDOWN, &no_log_flush) }, 0);
    }

    /// Mounts a dead disk again, after running `meanwhile` on its image.
    fn revive_disk(&self, disk: &str, meanwhile: &str) {
        wait_until("the disk is let go", || {
            self.run(&format!("salvage_vol {disk} -check"));
            unmount(self.path(disk), UnmountFlags::empty()).is_ok()
        });
        wait_until("its device is released", || {
            self.sh(&format!("losetup -j {disk}.img")).stdout.is_empty()
        });
        self.sh(&format!("{meanwhile} {disk}.img; mount -t ext4 -o loop {disk}.img {disk}"));
    }
}

fn content(name: &str) -> Vec<u8> {
    name.repeat(1000).into_bytes()
}

#[test]
fn each_of_five_drives_dies_in_turn_under_clients_and_nothing_acknowledged_is_lost() {
    needs!("losetup", "mkfs.ext4");
    let mut store = Store::vacant();
    let disks = [("pa", 64), ("pb", 96), ("pc", 128), ("rpv", 96), ("twin", 96)];
    let _disks = disks.map(|(disk, size)| FileSystem::ext4(store.path(disk), size));
    store.ok("boot -cold -root rpv");
    store.serve();
    store.register("root", &["twin"], "");
    store.volume("pool", &["pa", "pb", "pc"], "-copies 2");
    store.master("pool", "work", "1G");
    let (is_over, may_fail, rounds) =
        (AtomicBool::new(false), AtomicBool::new(false), [(); 3].map(|()| AtomicUsize::new(0)));
    let client = |number: usize| {
        let (mut acknowledged, mut logged) = (Vec::new(), 0);
        let log = File::create(store.at(&format!("work/log{number}"))).unwrap();
        while !is_over.load(SeqCst) {
            let round = rounds[number].fetch_add(1, SeqCst);
            let name = format!("work/{number}-{}/{round}", round / 5);
            let written = fs::create_dir_all(store.at(&name).parent().unwrap()).and_then(|()| {
                let mut file = File::create(store.at(&name))?;
                file.write_all(&content(&name)).and_then(|()| file.sync_all())?;
                log.write_all_at(&[b'x'; 100], logged).and_then(|()| log.sync_data())
            });
            match written {
                Ok(()) => {
                    logged += 100;
                    acknowledged.push(name);
                }
                Err(error) => assert!(may_fail.load(SeqCst), "{name}: {error}"),
            }
            std::thread::sleep(std::time::Duration::from_millis(20));
        }
        (acknowledged, logged)
    };
    struct Ending<'a>(&'a AtomicBool);
    impl Drop for Ending<'_> {
        fn drop(&mut self) {
            self.0.store(true, SeqCst);
        }
    }
    let results = std::thread::scope(|scope| {
        let ending = Ending(&is_over);
        let clients = [0, 1, 2].map(|number| scope.spawn(move || client(number)));
        let let_them_work = || {
            let goals = rounds.each_ref().map(|it| it.load(SeqCst) + 8);
            wait_until("the clients have worked", || {
                (0..3).all(|n| clients[n].is_finished() || rounds[n].load(SeqCst) >= goals[n])
            });
        };
        for (disk, _) in disks {
            let_them_work();
            may_fail.store(!disk.starts_with('p'), SeqCst);
            store.kill_disk(disk);
            let_them_work();
            store.revive_disk(disk, "mkfs.ext4 -qF");
            store.ok(&format!("init_vol {disk} {disk} -yes"));
            store.ok(if disk.starts_with('p') { "balance_lv pool" } else { "balance_lv root" });
        }
        let_them_work();
        drop(ending);
        clients.map(|client| client.join().unwrap())
    });
    store.crash();
    store.serve();
    for (number, (names, logged)) in results.iter().enumerate() {
        assert!(names.len() > 50);
        names.iter().for_each(|name| store.holds(name, &content(name)));
        assert!(
            fs::read(store.at(&format!("work/log{number}")))
                .unwrap()
                .starts_with(&vec![b'x'; *logged as usize])
        );
    }
    store.ok("balance_lv pool");
    store.ok("salvage -read -check");
}

#[test]
fn a_site_starts_from_either_root_drive_and_never_from_one_that_is_behind() {
    let site = crate::harness::Site::vacant();
    site.ok("boot -cold -root rpv");
    site.register("root", &["twin"], "");
    site.ok("create_dir /both");
    for (away, name) in [("rpv", "/first"), ("twin", "/second")] {
        site.sh(&format!("mv {away} away"));
        site.ok(&format!("create_dir {name}"));
        let other = if away == "rpv" { "twin" } else { "rpv" };
        site.sh(&format!("mv away {away}; mv {other} away"));
        site.fails("list /").says("root drive cannot be used");
        site.sh(&format!("mv away {other}"));
        site.ok("boot");
    }
    site.sh("rm rpv/hierarchy.db*");
    site.ok("status /both /first /second");
    site.ok("salvage -check");
}

/// The files as they should be, and the harm that has been done to them.
struct Model {
    random: Rng,
    files: BTreeMap<String, Vec<u8>>,
    copies: u64,
    dead: Option<&'static str>,
    has_rot: bool,
}

impl Model {
    fn write(&mut self, store: &Store) {
        let name = format!("work/{}/{}", self.random.u8(..3), self.random.u8(..2));
        fs::create_dir_all(store.at(&name).parent().unwrap()).unwrap();
        let file =
            File::options().write(true).create(true).truncate(false).open(store.at(&name)).unwrap();
        let (model, at) = (self.files.entry(name).or_default(), self.random.usize(..250_000));
        if self.random.u8(..5) == 0 {
            file.set_len(at as u64).unwrap();
            model.resize(at, 0);
        } else {
            let mut bytes = vec![0; self.random.usize(1..60_000)];
            self.random.fill(&mut bytes);
            file.write_all_at(&bytes, at as u64).unwrap();
            model.resize(model.len().max(at + bytes.len()), 0);
            model[at..at + bytes.len()].copy_from_slice(&bytes);
        }
        file.sync_data().unwrap();
    }

    /// Spoils one copy of a block. Which one depends on the block, so that another stays good.
    fn rot(&mut self, store: &Store) {
        let Some((name, bytes)) = self.random.choice(&self.files).filter(|(_, it)| !it.is_empty())
        else {
            return;
        };
        let (copies, at) = (store.copies(&format!("/{name}")), self.random.usize(..bytes.len()));
        let pv = ["pa", "pb", "pc"][at / RECORD % 3];
        if copies.iter().any(|copy| copy["pv"] == pv) {
            flip(text(&find(&copies, "pv", pv)["segment_file"]).as_ref(), at);
            self.has_rot = true;
        }
    }

    fn make_whole(&mut self, store: &Store) {
        if let Some(disk) = self.dead.take() {
            store.revive_disk(disk, ":");
            store.ok(&format!("add_vol {disk} {disk}"));
        }
        if std::mem::take(&mut self.has_rot) {
            store.ok("salvage_vol -all -read");
        }
        store.ok("balance_lv pool");
        for (name, bytes) in self.files.iter().filter(|(_, bytes)| !bytes.is_empty()) {
            store.all_hold(&format!("/{name}"), self.copies as usize, bytes);
        }
    }

    fn check(&self, store: &Store) {
        for (name, bytes) in &self.files {
            store.sh(&format!("dd if=mnt/{name} iflag=nocache count=0 status=none"));
            store.holds(name, bytes);
        }
        let used = self.files.values().map(|bytes| bytes.len().div_ceil(RECORD) as u64).sum();
        assert_eq!(
            (store.quota("/work"), store.account("pool", "*.*").1),
            ((5000, used), 5000 * self.copies)
        );
    }
}

#[test]
fn writes_rot_dying_disks_crashes_and_changes_of_copies_match_a_model() {
    needs!("losetup", "mkfs.ext4");
    let mut store = Store::bare();
    let _disks = ["pa", "pb", "pc"].map(|disk| FileSystem::ext4(store.path(disk), 64));
    store.volume("pool", &["pa", "pb", "pc"], "-copies 2");
    store.master("pool", "work", "5000");
    let seed = std::env::var("RINGVOL_SEED").map_or(1, |seed| seed.parse().unwrap());
    let mut model = Model {
        random: Rng::with_seed(seed),
        files: BTreeMap::new(),
        copies: 2,
        dead: None,
        has_rot: false,
    };
    for step in 0..crate::harness::sized(45, 90) {
        let kind = model.random.u8(..14);
        println!("step {step} of seed {seed}: {kind}");
        match kind {
            0 | 1 if model.dead.is_none() => {
                model.make_whole(&store);
                // Blocks that are in flight at a crash are taken as they are, so these must not be.
                store.restart();
                (0..6).for_each(|_| model.rot(&store));
            }
            2 => {
                model.make_whole(&store);
                model.write(&store);
                model.dead = model.random.choice(["pa", "pb", "pc"]);
                store.kill_disk(model.dead.unwrap());
            }
            3 if !model.has_rot => {
                store.crash();
                store.serve();
            }
            4 => {
                model.make_whole(&store);
                model.copies = 5 - model.copies;
                store.ok(&format!("set_mdir_copies /work {}", model.copies));
            }
            5 | 6 => model.check(&store),
            _ => model.write(&store),
        }
    }
    model.check(&store);
    model.make_whole(&store);
    store.ok("salvage -read -check");
}
