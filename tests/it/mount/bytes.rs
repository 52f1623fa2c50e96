//! Right bytes or an error, by every way to a file, and what is promised of writes.

use std::fs::{self, File};
use std::io::Write;
use std::os::fd::AsRawFd;
use std::os::unix::fs::{FileExt, MetadataExt, OpenOptionsExt};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use fastrand::Rng;
use rustix::io::Errno;

use crate::harness::{FileSystem, Output, RECORD, Shell, text, wait_until};
use crate::store::{Store, errno, noise};

/// Either side of a block, of the checksums that a slot holds, and of a chunk.
const SIZES: [usize; 10] =
    [1, 100, 4095, 4096, 4097, 9000, 48 * 4096, 48 * 4096 + 1, 1 << 20, (2 << 20) + 7];

pub fn flip(path: &Path, offset: usize) {
    let (file, mut byte) = (File::options().read(true).write(true).open(path).unwrap(), [0]);
    file.read_exact_at(&mut byte, offset as u64).unwrap();
    file.write_all_at(&[byte[0] ^ 0x10], offset as u64).unwrap();
}

struct Sample {
    name: String,
    bytes: Vec<u8>,
    /// Where it has a flipped byte.
    flaw: Option<usize>,
}

/// A store with a sound and a rotten file of each size in `/work`, all on PV `pa`.
fn rotten_store(seed: u64) -> (Store, Vec<Sample>) {
    let (mut store, mut random) = (Store::new(), Rng::with_seed(seed));
    store.ok("inhibit_pv pb");
    let mut samples = Vec::new();
    for (size, is_rotten) in SIZES.into_iter().flat_map(|size| [(size, false), (size, true)]) {
        let (name, mut bytes) = (format!("{size}-{is_rotten}"), vec![0; size]);
        random.fill(&mut bytes);
        fs::write(store.at("work").join(&name), &bytes).unwrap();
        samples.push(Sample { name, bytes, flaw: is_rotten.then(|| random.usize(..size)) });
    }
    store.ok("inhibit_pv pb -off");
    store.stop();
    for sample in &samples {
        let file = store.status(&format!("work/{}", sample.name), "segment_file");
        sample.flaw.inspect(|&offset| flip(file.as_ref(), offset));
    }
    store.serve();
    (store, samples)
}

/// Runs a script for each sample. It must leave the right bytes in `out`, or for a rotten one, fail.
#[track_caller]
fn gives_right_bytes_or_fails(store: &Store, samples: &[Sample], script: &str) {
    for sample in samples {
        let mut shell = store.program("sh".as_ref());
        shell.args(["-ec", &format!("rm -f out mnt/work/copy; {script}")]);
        let output = Output::of(shell.env("F", &sample.name).env("RINGVOL", store.binary()));
        assert_eq!(output.status == 0, sample.flaw.is_none(), "{}: {output:#?}", sample.name);
        assert!(output.status != 0 || fs::read(store.path("out")).unwrap() == sample.bytes);
    }
}

fn assert_only_the_bad_blocks_fail(store: &Store, samples: &[Sample]) {
    for sample in samples {
        let file = File::open(store.at("work").join(&sample.name)).unwrap();
        for (block, wanted) in sample.bytes.chunks(RECORD).enumerate() {
            let mut found = vec![0; wanted.len()];
            let read = file.read_exact_at(&mut found, (block * RECORD) as u64);
            match sample.flaw.map(|offset| offset / RECORD) == Some(block) {
                true => assert_eq!(errno(read), Errno::IO),
                false => assert!(read.is_ok() && found == wanted, "{}, block {block}", sample.name),
            }
        }
    }
}

#[test]
fn every_way_to_read_or_copy_gives_the_right_bytes_or_an_error() {
    needs!("python3");
    let (store, samples) = rotten_store(1);
    for script in [
        "$RINGVOL copy_out /work/$F out",
        "cat <mnt/work/$F | cmp - mnt/work/$F; cat mnt/work/$F >out",
        "dd if=mnt/work/$F of=out bs=64k iflag=direct",
        "cp mnt/work/$F mnt/work/copy; cp mnt/work/copy out",
        "$RINGVOL copy_in mnt/work/$F /work/copy; cp mnt/work/copy out",
        "tar -cSf out.tar -C mnt/work $F; tar -xOf out.tar >out",
        "python3 -c 'import mmap; open(\"out\", \"wb\").write(mmap.mmap(0, 0, prot=1)[:])' <mnt/work/$F",
    ] {
        gives_right_bytes_or_fails(&store, &samples, script);
    }
    assert_only_the_bad_blocks_fail(&store, &samples);
    let log = store.log();
    for sample in &samples {
        let path = format!("/work/{}", sample.name);
        let is_logged =
            log.iter().any(|entry| text(&entry["text"]).starts_with(&format!("{path}, on PV pa")));
        assert_eq!(is_logged, sample.flaw.is_some());
        assert_eq!(store.json(&format!("status {path}"))[0]["damaged"], sample.flaw.is_some());
    }
}

#[test]
fn no_touch_move_or_salvage_makes_a_bad_block_good() {
    needs!();
    let (mut store, samples) = rotten_store(2);
    store.sh("cd mnt/work; for name in *; do touch $name; : <>$name; : >>$name; mv $name x; mv x $name; done");
    let _reader = File::open(store.at("work/9000-true")).unwrap();
    store.run("sweep_pv pa -move").exits(4);
    assert!(store.json("sweep_pv pa -list").is_empty());
    store.run("salvage -read");
    store.crash();
    store.serve();
    assert_only_the_bad_blocks_fail(&store, &samples);
    for check in ["salvage -check", "salvage -check -read", "salvage_vol -all -check"] {
        store.run(check).exits(4).says("/work/1-true");
    }
}

#[test]
fn no_dump_or_rescue_gives_a_bad_block_as_good() {
    needs!();
    let (mut store, samples) = rotten_store(3);
    store.stop();
    store.run("rescue pa rescued").exits(4);
    gives_right_bytes_or_fails(&store, &samples, "cp rescued/work/$F out");
    assert_ne!(store.run("dump dumps -complete").status, 0);
    gives_right_bytes_or_fails(
        &store,
        &samples,
        "$RINGVOL retrieve dumps /work/$F -new_path /work/$F.back; $RINGVOL copy_out /work/$F.back out",
    );
    store.sh("rm -r site");
    store.ok("boot -cold");
    store.ok("reregister -import -all pa pb");
    store.ok("add_lv pool");
    gives_right_bytes_or_fails(&store, &samples, "$RINGVOL copy_out /work/$F out");
}

#[test]
fn lost_or_rotten_checksums_are_made_anew_only_from_right_bytes() {
    needs!();
    let (mut store, samples) = rotten_store(4);
    store.stop();
    store.sh("rm -r pa/checksums");
    gives_right_bytes_or_fails(&store, &samples, "$RINGVOL copy_out /work/$F out");
    store.sh(
        "for file in pa/checksums/*/*; do printf rot | dd of=$file bs=1 seek=9 conv=notrunc; done",
    );
    store.run("salvage -read");
    gives_right_bytes_or_fails(&store, &samples, "$RINGVOL copy_out /work/$F out");
}

#[test]
fn opening_and_touching_change_no_version() {
    needs!();
    let store = Store::new();
    store.put("work/file", 100);
    store.ok("dump dumps -complete");
    store.sh("cd mnt/work; touch file; : <>file; : >>file; chmod 600 file");
    store.ok("dump dumps -incremental").says("0 segments");
}

/// Stores a byte through a shared mapping, and syncs that.
fn store_by_mapping(file: File, byte: u8, meanwhile: impl FnOnce()) {
    let (anywhere, access) = (std::ptr::null_mut(), libc::PROT_READ | libc::PROT_WRITE);
    // SAFETY: the mapping is checked, written within its length, and not used once unmapped.
    unsafe {
        let map = libc::mmap(anywhere, RECORD, access, libc::MAP_SHARED, file.as_raw_fd(), 0);
        assert_ne!(map, libc::MAP_FAILED);
        drop(file);
        meanwhile();
        map.cast::<u8>().write_bytes(byte, RECORD);
        assert_eq!(libc::msync(map, RECORD, libc::MS_SYNC), 0);
        assert_eq!(libc::munmap(map, RECORD), 0);
    }
}

fn open_for_update(path: PathBuf) -> File {
    File::options().read(true).write(true).open(path).unwrap()
}

#[test]
fn a_write_through_a_mapping_that_outlives_its_file_is_dated_and_dumped() {
    needs!();
    let store = Store::new();
    store.put("work/file", 1);
    store.sh("touch -d @1000 mnt/work/file");
    let _reader = File::open(store.at("work/file")).unwrap();
    store_by_mapping(open_for_update(store.at("work/file")), b'n', || {
        drop(store.ok("dump dumps -complete"))
    });
    wait_until("its time has changed", || store.at("work/file").metadata().unwrap().mtime() > 1000);
    store.ok("dump dumps -incremental");
    store.ok("retrieve dumps /work/file -new_path /work/back");
    store.holds("work/back", &[b'n'; RECORD]);
}

#[test]
fn sync_writes_and_msync_survive_a_kill() {
    needs!();
    let mut store = Store::new();
    for (flag, reads) in [(libc::O_SYNC, false), (libc::O_DSYNC, false), (libc::O_SYNC, true)] {
        let (name, bytes) = (format!("work/{flag}-{reads}"), noise(5000));
        let mut options = File::options();
        options.read(reads).write(true).create_new(true).custom_flags(flag);
        options.open(store.at(&name)).unwrap().write_all(&bytes).unwrap();
        store.crash();
        store.serve();
        store.holds(&name, &bytes);
    }
    store.put("work/mapped", 1);
    store_by_mapping(open_for_update(store.at("work/mapped")), 7, || {});
    store.crash();
    store.serve();
    store.holds("work/mapped", &[7; RECORD]);
}

#[test]
fn st_blocks_shows_holes() {
    needs!();
    let store = Store::new();
    store.sh("cd mnt/work; echo x >file; truncate -s 200M file");
    assert!((1..100).contains(&store.at("work/file").metadata().unwrap().blocks()));
}

#[test]
fn the_mode_is_right_as_soon_as_set_id_bits_are_dropped() {
    needs!("fallocate");
    let store = Store::new();
    store.put("work/source", 2);
    for script in ["echo x >>file", "fallocate -l 1M file", "cp source file", "truncate -s 1 file"]
    {
        store.sh("cd mnt/work; echo text >file; chmod 6777 file");
        let mode =
            store.user(61001, &[61001]).sh(&format!("cd mnt/work; {script}; stat -c %a file"));
        assert_eq!(mode.stdout, "777\n", "{script}");
    }
}

#[test]
fn sparse_files_that_are_filled_spread_over_the_pool() {
    needs!();
    let store = Store::bare();
    let _drives =
        [("pa", 12), ("pb", 11)].map(|(pv, size)| FileSystem::tmpfs(store.path(pv), size));
    store.volume("pool", &["pa", "pb"], "");
    store.master("pool", "work", "1G");
    store.sh("cd mnt/work; truncate -s 3M a b c d");
    let names = ["work/a", "work/b", "work/c", "work/d"];
    let (_readers, bytes) = (names.map(|name| File::open(store.at(name)).unwrap()), noise(3 << 20));
    names.iter().for_each(|name| open_for_update(store.at(name)).write_all(&bytes).unwrap());
    names.iter().for_each(|name| store.holds(name, &bytes));
}

#[test]
fn what_a_reader_brings_into_the_cache_hides_no_later_change() {
    needs!();
    let store = Store::new();
    let (path, is_over) = (store.at("work/file"), AtomicBool::new(false));
    fs::write(&path, [0; 9000]).unwrap();
    std::thread::scope(|scope| {
        scope.spawn(|| {
            let began = Instant::now();
            while !is_over.load(Relaxed) && began.elapsed() < Duration::from_secs(60) {
                drop(File::open(&path).unwrap());
                std::thread::sleep(Duration::from_micros(100));
            }
        });
        let (mut random, mut expected) = (Rng::with_seed(1), vec![0; 9000]);
        for round in 0..1500 {
            let (byte, length) = (round as u8, random.usize(4096..9000));
            match random.usize(..4) {
                0 => {
                    nix::unistd::truncate(&path, length as i64).unwrap();
                    expected.resize(length, 0);
                }
                1 => {
                    expected = vec![byte; length];
                    fs::write(&path, &expected).unwrap();
                }
                manner => {
                    let file = File::options().read(manner == 2).write(true).open(&path).unwrap();
                    expected[..4096].fill(byte);
                    file.write_all_at(&expected[..4096], 0).unwrap();
                }
            }
            assert_eq!(path.metadata().unwrap().len(), expected.len() as u64, "round {round}");
            assert!(fs::read(&path).unwrap() == expected, "round {round}");
        }
        is_over.store(true, Relaxed);
    });
}

#[test]
fn small_files_are_in_the_cache_once_they_are_open() {
    needs!("fincore");
    let store = Store::new();
    let mut count = 0;
    wait_until("an open finds its drive quick", || {
        count += 1;
        let names: Vec<_> = (0..8).map(|n| format!("work/{count}-{n}")).collect();
        names.iter().for_each(|name| fs::write(store.at(name), name).unwrap());
        names.iter().any(|name| {
            let pages = store.sh(&format!("fincore -n -o PAGES mnt/{name}")).stdout;
            store.holds(name, name.as_bytes());
            pages.trim() == "1"
        })
    });
}
