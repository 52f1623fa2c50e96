//! Seeded file operations, snapshots, restores and restarts, with host directories as the model.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::Write;
use std::os::fd::AsRawFd;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use fastrand::Rng;
use rustix::fs::SeekFrom;
use rustix::io::Errno;

use super::{held, names};
use crate::harness::{RECORD, Shell, find, number, sized, tree, wait_until};
use crate::mount::model::{contents, records};
use crate::operations::{CELLS, apply, pick};
use crate::store::Store;

const PVS: [&str; 3] = ["pa", "pb", "pc"];
/// No file of `operations` is longer, and no longer file here has holes of its own.
const SMALL: u64 = 64 * RECORD as u64;

/// A shared mapping of a whole file, which nothing syncs.
struct Mapping(*mut u8, usize);

impl Mapping {
    fn of(path: &Path) -> Option<Self> {
        let file = File::options().read(true).write(true).open(path).ok()?;
        let (length, access) =
            (file.metadata().ok()?.len() as usize, libc::PROT_READ | libc::PROT_WRITE);
        // SAFETY: it asks for a new mapping, and the result is checked.
        let map = unsafe {
            libc::mmap(std::ptr::null_mut(), length, access, libc::MAP_SHARED, file.as_raw_fd(), 0)
        };
        (map != libc::MAP_FAILED).then(|| Self(map.cast(), length))
    }

    fn scribble(&self, seed: u64) {
        let mut rng = Rng::with_seed(seed);
        for _ in 0..2 {
            // SAFETY: the offset is within the mapping, and nothing shortens the file meanwhile.
            unsafe { self.0.add(rng.usize(..self.1)).write(rng.u8(..)) };
        }
    }
}

impl Drop for Mapping {
    fn drop(&mut self) {
        // SAFETY: it is not used again.
        unsafe { libc::munmap(self.0.cast(), self.1) };
    }
}

/// An operation on a file that is long enough for snapshots to hold a part of it.
fn apply_to_long(seed: u64, one: &Path, two: &Path) -> std::io::Result<()> {
    let mut rng = Rng::with_seed(seed);
    let length = one.metadata().map_or(0, |it| it.len());
    let (kind, offset) = (rng.u8(..12), rng.u64(..=length));
    let mut data = vec![
        0;
        if length == 0 || kind == 0 {
            rng.usize(600_000..1_500_000)
        } else {
            rng.usize(1..90_000)
        }
    ];
    rng.fill(&mut data);
    let open = || File::options().write(true).open(one);
    match kind {
        _ if length == 0 => fs::write(one, data),
        0 => fs::write(one, data),
        1..=6 => open()?.write_all_at(&data, offset),
        7 | 8 => File::options().append(true).open(one)?.write_all(&data),
        9 => open()?.set_len(offset.max(length / 2)),
        10 => fs::rename(one, two),
        _ => fs::remove_file(one),
    }
}

/// The records of the segment files on the drives, as the host tells them.
fn on_drives(store: &Store) -> Option<u64> {
    let mut total = 0;
    for fan in
        PVS.iter().filter_map(|pv| fs::read_dir(store.path(pv).join("segments")).ok()).flatten()
    {
        for entry in fs::read_dir(fan.ok()?.path()).ok()? {
            let file = File::open(entry.ok()?.path()).ok()?;
            let (length, mut at) = (file.metadata().ok()?.len(), 0);
            if length <= SMALL {
                total += length.div_ceil(RECORD as u64);
                continue;
            }
            while let Ok(start) = rustix::fs::seek(&file, SeekFrom::Data(at)) {
                at = rustix::fs::seek(&file, SeekFrom::Hole(start)).ok()?;
                total += (at - start).div_ceil(RECORD as u64);
            }
        }
    }
    Some(total)
}

struct Trial {
    store: Store,
    rng: Rng,
    copies: u64,
    /// For each snapshot, the live tree as it was then, with its times.
    taken: BTreeMap<String, BTreeMap<PathBuf, String>>,
}

impl Trial {
    fn change_files(&mut self, steps: u32) {
        let (mnt, model) = (self.store.path("mnt"), self.store.path("model"));
        let cell = |path: &Path| CELLS.iter().position(|cell| path.starts_with(cell));
        for _ in 0..steps {
            let seed = self.rng.u64(..);
            if self.rng.u8(..5) == 0 {
                let [one, two] = [(); 2].map(|()| format!("work/long/{}", self.rng.u8(..3)));
                [&mnt, &model]
                    .iter()
                    .for_each(|top| apply_to_long(seed, &top.join(&one), &top.join(&two)).unwrap());
                continue;
            }
            let (one, two) = (pick(&mut self.rng), pick(&mut self.rng));
            let attempt = |top: &Path| {
                apply(seed, &top.join(&one), &top.join(&two)).map_err(|e| Errno::from_io_error(&e))
            };
            let found = attempt(&mnt);
            if found != Err(Some(Errno::XDEV)) || cell(&one) == cell(&two) {
                assert_eq!(found, attempt(&model), "{one:?} {two:?}");
            }
        }
    }

    /// Notes the latest snapshot, which must show `live`.
    fn note_snapshot(&mut self, live: BTreeMap<PathBuf, String>) {
        let name = names(&self.store, "/work").pop().unwrap();
        self.store.sh(&format!("cp -a model/work model/{name}"));
        self.taken.insert(name, live);
    }

    /// With pages that a mapping has changed, before the snapshot and after it.
    fn take(&mut self) {
        let name = format!("work/long/{}", self.rng.u8(..3));
        let maps = ["mnt", "model"].map(|top| Mapping::of(&self.store.path(top).join(&name)));
        let scribble = |seed| maps.iter().flatten().for_each(|map| map.scribble(seed));
        scribble(self.rng.u64(..));
        self.store.ok("create_snapshot /work");
        self.note_snapshot(tree(&self.store.at("work")));
        scribble(self.rng.u64(..));
        drop(maps);
        let _ = File::open(self.store.at(&name)).map(|file| file.sync_all().unwrap());
    }

    fn any_snapshot(&mut self) -> Option<String> {
        self.rng.choice(self.taken.keys().cloned().collect::<Vec<_>>())
    }

    fn delete(&mut self, name: &str) {
        self.check_charges();
        // What is still being freed in the background would be counted as this one's.
        self.store.ok("salvage -directories_only");
        let rows = self.store.json("list_snapshots /work");
        let left = held(&self.store, "/work") - number(&find(&rows, "name", name)["frees"]);
        self.store.ok(&format!("delete_snapshot /work {name} -yes"));
        self.store.sh(&format!("rm -rf model/{name}"));
        self.taken.remove(name);
        super::await_held(&self.store, "/work", left);
    }

    fn restore(&mut self, name: &str) {
        let part = self.rng.choice(["", "", "a", "long"]).unwrap();
        let before = tree(&self.store.at("work"));
        self.store.ok(&format!("restore_snapshot /work {name} {part} -yes"));
        self.note_snapshot(before);
        self.store
            .sh(&format!("rm -rf model/work/{part}; cp -a model/{name}/{part} model/work/{part}"));
        let restored = tree(&self.store.at("work").join(part));
        assert_eq!(
            restored,
            tree(&self.store.at("work/.snapshots").join(name).join(part)),
            "{name} {part}"
        );
    }

    /// What is charged is what the model has, and what the drives hold beyond that.
    fn check_charges(&self) {
        let live = |cell: &str| records(&self.store.path("model").join(cell));
        let all_live = live("work") + live("other");
        // The kernel reports a close after the call has returned, and files go in the background.
        let mut shown = None;
        wait_until("the charges are what the drives hold", || {
            let held = held(&self.store, "/work");
            let cells =
                CELLS.iter().all(|cell| self.store.quota(&format!("/{cell}")).1 == live(cell));
            let master = self.store.quota("/work").1 == live("work/long") + held;
            let check = self.store.run("salvage -check");
            let drives = (on_drives(&self.store), Some((all_live + held) * self.copies));
            let is_so = cells && master && check.status == 0 && drives.0 == drives.1;
            if !is_so && shown.replace(drives) != Some(drives) {
                println!("cells {cells}, master {master}, drives {drives:?}, {}", check.text());
            }
            is_so
        });
    }

    fn check_trees(&self) {
        assert_eq!(contents(&self.store.at("work")), contents(&self.store.path("model/work")));
        for (name, live) in &self.taken {
            let shown = self.store.at("work/.snapshots").join(name);
            assert_eq!(&tree(&shown), live, "snapshot {name}");
            assert_eq!(
                contents(&shown),
                contents(&self.store.path("model").join(name)),
                "snapshot {name}"
            );
        }
    }
}

fn run(seed: u64, copies: u64) {
    needs!();
    let store = Store::bare();
    store.volume("pool", &PVS, "");
    store.ok(&format!("cvr -lv pool -copies {copies}"));
    ["work", "other"].iter().for_each(|name| store.master("pool", name, "4G"));
    store.ok("create_dir /work/a /work/b -quota 1G");
    store.sh("mkdir -p mnt/work/long model/work/long model/work/a model/work/b model/other");
    let mut trial = Trial { store, rng: Rng::with_seed(seed), copies, taken: BTreeMap::new() };
    let rounds =
        std::env::var("SNAPSHOT_ROUNDS").map_or(sized(8, 16), |text| text.parse().unwrap());
    for round in 0..rounds {
        println!("seed {seed}, round {round}");
        trial.change_files(if round == 0 { 200 } else { 50 });
        match (round % 4, trial.any_snapshot()) {
            (2, Some(name)) => trial.restore(&name),
            (3, Some(name)) => trial.delete(&name),
            _ => trial.take(),
        }
        if let Some(name) = trial.any_snapshot().filter(|_| trial.taken.len() > 5) {
            trial.delete(&name);
        }
        match trial.rng.u8(..6) {
            0 => trial.store.restart(),
            1 => {
                trial.store.ok("create_snapshot /other synced");
                trial.store.ok("delete_snapshot /other synced -yes");
                trial.take();
                trial.store.crash();
                trial.store.serve();
            }
            _ => {}
        }
        trial.check_trees();
    }
    trial.store.ok("salvage -check -read");
    while let Some(name) = trial.any_snapshot() {
        trial.delete(&name);
        trial.check_trees();
    }
    trial.check_charges();
    assert_eq!(held(&trial.store, "/work"), 0);
}

fn seed(default: u64) -> u64 {
    std::env::var("SNAPSHOT_SEED").map_or(default, |text| text.parse().unwrap())
}

#[test]
fn every_snapshot_stays_the_tree_as_it_was_and_every_charge_is_what_the_drives_hold() {
    run(seed(1), 1);
}

#[test]
fn the_same_holds_with_two_copies() {
    run(seed(2), 2);
}
