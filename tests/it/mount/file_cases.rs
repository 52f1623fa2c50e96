//! What goes wrong with files in the field, and the right outcome of each.

use std::fs::{self, File};
use std::io::Write;
use std::os::fd::AsRawFd;
use std::os::unix::fs::{FileExt, MetadataExt};

use rustix::fs::{FallocateFlags, fallocate};
use rustix::io::Errno;

use super::disks::Frozen;
use crate::harness::{FileSystem, RECORD, Running, Shell, Site, tree, wait_until};
use crate::store::{Store, errno, noise, refused};

/// `/work` on two PVs, each a file system of its own.
fn pool(mebibytes: [u64; 2]) -> (Store, [FileSystem; 2]) {
    let store = Store::bare();
    let drives = [0, 1].map(|n| FileSystem::tmpfs(store.path(["pa", "pb"][n]), mebibytes[n]));
    store.volume("pool", &["pa", "pb"], "");
    store.master("pool", "work", "4G");
    (store, drives)
}

/// Writes a file on `pa` or `pb`.
fn put_on(store: &Store, pv: &str, name: &str, records: usize) -> Vec<u8> {
    let other = if pv == "pa" { "pb" } else { "pa" };
    store.ok(&format!("inhibit_pv {other}"));
    let bytes = store.put(name, records);
    store.ok(&format!("inhibit_pv {other} -off"));
    assert_eq!(store.status(name, "pv"), pv);
    bytes
}

fn append(store: &Store, name: &str, bytes: &mut Vec<u8>, records: usize) {
    let more = noise(records * RECORD);
    File::options().append(true).open(store.at(name)).unwrap().write_all(&more).unwrap();
    bytes.extend(more);
}

/// Makes an ext4 fail all I/O. `xfs_io` could, but it first visits every mount on the machine.
pub fn shut_down(top: &File) {
    const EXT4_IOC_SHUTDOWN: libc::Ioctl = libc::_IOR::<u32>(b'X' as u32, 125);
    let flush_first = 0_u32;
    // SAFETY: the request reads one `u32`.
    assert_eq!(unsafe { libc::ioctl(top.as_raw_fd(), EXT4_IOC_SHUTDOWN, &flush_first) }, 0);
}

fn fill_by_mapping(file: &File, byte: u8) {
    let (anywhere, access) = (std::ptr::null_mut(), libc::PROT_READ | libc::PROT_WRITE);
    // SAFETY: the mapping is checked, written within its length, and not used once unmapped.
    unsafe {
        let map = libc::mmap(anywhere, RECORD, access, libc::MAP_SHARED, file.as_raw_fd(), 0);
        assert_ne!(map, libc::MAP_FAILED);
        map.cast::<u8>().write_bytes(byte, RECORD);
        assert_eq!(libc::munmap(map, RECORD), 0);
    }
}

fn segment_files(store: &Store, pv: &str) -> usize {
    let fans = fs::read_dir(store.path(pv).join("segments")).into_iter().flatten();
    fans.flat_map(|fan| fs::read_dir(fan.unwrap().path())).flatten().count()
}

#[test]
fn a_full_pv_sends_new_and_growing_files_elsewhere() {
    needs!();
    let (store, drives) = pool([32, 8]);
    let mut bytes = put_on(&store, "pa", "work/grows", 10);
    drives[0].fill();
    store.holds("work/new", &store.put("work/new", 100));
    append(&store, "work/grows", &mut bytes, 100);
    store.holds("work/grows", &bytes);
    assert_eq!(["work/new", "work/grows"].map(|name| store.status(name, "pv")), ["pb", "pb"]);
    assert_eq!(errno(fs::write(store.at("work/huge"), noise(9 << 20))), Errno::NOSPC);
}

#[test]
fn a_read_only_pv_sends_new_and_growing_files_elsewhere() {
    needs!("losetup", "mkfs.ext4");
    let mut store = Store::bare();
    let _drives = [FileSystem::ext4(store.path("pa"), 64), FileSystem::tmpfs(store.path("pb"), 8)];
    store.volume("pool", &["pa", "pb"], "");
    store.master("pool", "work", "1G");
    let mut bytes = put_on(&store, "pa", "work/grows", 10);
    store.stop();
    store.sh("mount -o remount,ro pa");
    store.serve();
    store.put("work/new", 10);
    append(&store, "work/grows", &mut bytes, 10);
    store.holds("work/grows", &bytes);
    assert_eq!(["work/new", "work/grows"].map(|name| store.status(name, "pv")), ["pb", "pb"]);
}

#[test]
fn rename_and_link_across_pvs_copy_nothing() {
    needs!();
    let store = Store::new();
    store.sh("mkdir mnt/work/x mnt/work/y");
    let bytes = put_on(&store, "pa", "work/x/a", 3);
    put_on(&store, "pb", "work/y/b", 2);
    let segment = store.status("work/x/a", "segment_file");
    fs::hard_link(store.at("work/x/a"), store.at("work/y/link")).unwrap();
    fs::rename(store.at("work/x/a"), store.at("work/y/b")).unwrap();
    for name in ["work/y/b", "work/y/link"] {
        assert_eq!(store.status(name, "segment_file"), segment);
        store.holds(name, &bytes);
    }
    wait_until("one file is charged", || store.quota("/work").1 == 3);
}

#[test]
fn a_rename_to_another_quota_takes_the_charge_along_or_is_refused() {
    needs!();
    let store = Store::new();
    store.ok("create_dir /work/small -quota 5");
    store.sh("mkdir mnt/work/tree; touch mnt/work/tree/file");
    store.put("work/a", 3);
    store.put("work/b", 4);
    let rename = |from, to| fs::rename(store.at(from), store.at(to));
    rename("work/a", "work/small/a").unwrap();
    assert_eq!(errno(rename("work/b", "work/small/b")), Errno::DQUOT);
    assert_eq!(errno(rename("work/tree", "work/small/tree")), Errno::XDEV);
    assert_eq!(errno(rename("work/b", "b")), Errno::XDEV);
    assert_eq!(errno(fs::hard_link(store.at("work/small/a"), store.at("work/a"))), Errno::XDEV);
    assert_eq!((store.quota("/work").1, store.quota("/work/small").1), (4, 3));
}

#[test]
fn the_files_of_a_pv_that_disappears_stay_listed_and_give_eio() {
    needs!("losetup", "mkfs.ext4");
    let mut store = Store::bare();
    let _drive = FileSystem::ext4(store.path("pa"), 32);
    store.volume("pool", &["pa", "pb"], "");
    store.master("pool", "work", "1G");
    let (lost, kept) = (put_on(&store, "pa", "work/a", 3), put_on(&store, "pb", "work/b", 3));
    store.sh("sync mnt/work/a; mountpoint pa");
    shut_down(&File::open(store.path("pa")).unwrap());
    let check = |store: &Store| {
        assert_eq!(errno(fs::read(store.at("work/a"))), Errno::IO);
        assert_eq!(store.at("work/a").metadata().unwrap().len(), lost.len() as u64);
        store.holds("work/b", &kept);
        store.holds("work/c", &store.put("work/c", 1));
        assert_eq!(store.sh("ls mnt/work").stdout, "a\nb\nc\n");
    };
    assert!(store.ok("salvage -read -json").says("PV pa").rows().is_empty());
    check(&store);
    store.stop();
    store.sh("umount pa");
    store.serve();
    store.ok("add_lv pool -degraded");
    check(&store);
    store.sh("mount -o loop pa.img pa");
    store.ok("add_vol pa pa");
    store.holds("work/a", &lost);
}

#[test]
fn listing_df_quota_reports_and_idling_reach_no_data_drive() {
    needs!("strace");
    let mut store = Store::new();
    store.sh("mkdir mnt/work/d; for n in 1 2 3 4; do echo $n >mnt/work/d/$n; done");
    store.restart();
    let pid = store.pid().as_raw_nonzero().to_string();
    let mut command = store.program("strace".as_ref());
    let _strace = Running::start(command.args(["-fy", "-o", "trace", "-p", &pid]), "");
    let trace = || fs::read_to_string(store.path("trace")).unwrap_or_default();
    let drives = ["pa", "pb"].map(|pv| store.path(pv).display().to_string());
    let calls = || trace().lines().filter(|line| drives.iter().any(|d| line.contains(d))).count();
    wait_until("strace is attached", || !trace().is_empty());
    let idle = || std::thread::sleep(std::time::Duration::from_millis(1500));
    let mut before = usize::MAX;
    wait_until("the work of booting is over", || {
        idle();
        std::mem::replace(&mut before, calls()) == before
    });
    store.sh("ls -lR mnt; df mnt/work mnt/work/d");
    for report in ["get_quota /work -long", "list_mdir pool -all", "list_vols", "list /work/d"] {
        store.ok(report);
    }
    idle();
    assert_eq!(calls(), before, "{}", trace());
    store.holds("work/d/1", b"1\n");
    wait_until("the trace shows a read", || calls() > before);
}

#[test]
fn a_directory_at_its_quota_allows_removing_shrinking_and_overwriting() {
    needs!();
    let store = Store::new();
    store.ok("create_dir /work/q -quota 10");
    store.sh("mkdir mnt/work/q/dir");
    store.put("work/q/a", 8);
    store.put("work/q/b", 2);
    let file = File::options().write(true).open(store.at("work/q/a")).unwrap();
    assert_eq!(errno(file.write_at(b"x", 8 * RECORD as u64)), Errno::DQUOT);
    file.write_all_at(&[5; 8 * RECORD], 0).unwrap();
    store.holds("work/q/a", &[5; 8 * RECORD]);
    fs::remove_dir(store.at("work/q/dir")).unwrap();
    store.put("work/q/b", 2);
    store.ok("set_quota /work/q 1");
    file.write_all_at(b"x", 0).unwrap();
    file.set_len(3 * RECORD as u64).unwrap();
    fs::remove_file(store.at("work/q/b")).unwrap();
    wait_until("the charge falls", || store.quota("/work/q").1 == 3);
}

#[test]
fn holes_survive_a_move_and_no_fallocate_mode_takes_space_without_a_charge() {
    needs!();
    let store = Store::new();
    let taken = |name| fs::metadata(store.status(name, "segment_file")).unwrap().blocks() * 512;
    let sparse = File::create(store.at("work/sparse")).unwrap();
    sparse.write_all_at(b"middle", 8 << 20).unwrap();
    sparse.set_len(16 << 20).unwrap();
    drop(sparse);
    let pv = store.status("work/sparse", "pv");
    store.ok(&format!("sweep_pv {pv} -move"));
    assert_ne!(store.status("work/sparse", "pv"), pv);
    assert!(taken("work/sparse") < 1 << 20);
    let mut bytes = vec![0; 16 << 20];
    bytes[8 << 20..][..6].copy_from_slice(b"middle");
    store.holds("work/sparse", &bytes);
    assert_eq!(store.quota("/work").1, 4096);

    store.ok("create_dir /work/q -quota 10");
    let file = File::create(store.at("work/q/file")).unwrap();
    fallocate(&file, FallocateFlags::empty(), 0, 4 * RECORD as u64).unwrap();
    assert_eq!(fallocate(&file, FallocateFlags::empty(), 0, 1 << 20), Err(Errno::DQUOT));
    for mode in (0..128).map(FallocateFlags::from_bits_retain) {
        let _ = fallocate(&file, mode, 0, 1 << 20);
    }
    assert_eq!(store.quota("/work/q").1, 4);
    assert!(taken("work/q/file") <= 4 * RECORD as u64);
}

/// WAL mode shares its index through a mapping, and orders writers by locks.
#[test]
fn sqlite_in_wal_mode_shared_mappings_and_flock_work() {
    needs!("sqlite3", "flock");
    let mut store = Store::new();
    store.sh("sqlite3 mnt/work/db 'pragma journal_mode=wal; create table t(n)'").says("wal");
    let inserts = format!(".timeout 60000\n{}", "insert into t values (1);\n".repeat(100));
    let start = |()| Running::start(store.program("sqlite3".as_ref()).arg("mnt/work/db"), &inserts);
    for writer in [(); 2].map(start) {
        writer.finish().exits(0);
    }
    store.put("work/mapped", 1);
    let mapped = File::options().read(true).write(true).open(store.at("work/mapped"));
    fill_by_mapping(&mapped.unwrap(), 9);
    store.holds("work/mapped", &[9; RECORD]);
    store.sh("cd mnt/work; flock lock sh -c '! flock -n lock true'; flock -n lock true");
    store.restart();
    store.holds("work/mapped", &[9; RECORD]);
    let check = "sqlite3 mnt/work/db 'pragma integrity_check; select count(*) from t'";
    assert_eq!(store.sh(check).stdout, "ok\n200\n");
}

#[test]
fn what_one_user_read_on_a_private_volume_is_refused_to_the_next() {
    needs!("getfattr");
    let store = Store::bare();
    store.volume("vault", &["pv"], "-public no");
    store.ok("attach_lv vault");
    store.master("vault", "v", "100");
    store.ok("set_acl -lv vault rw 61001");
    let (first, second) = (store.user(61001, &[61001]), store.user(61002, &[61002]));
    first.ok("attach_lv vault");
    first.sh("cd mnt/v; umask 0; mkdir d; echo x >d/f; ln -s d/f l; setfattr -n user.a d/f");
    for script in [
        "cat mnt/v/d/f",
        "ls mnt/v",
        "ls -l mnt/v/d",
        "stat mnt/v/d/f",
        "readlink -v mnt/v/l",
        "getfattr -n user.a mnt/v/d/f",
        "cd mnt/v; cat l",
        "echo y >>mnt/v/d/f",
    ] {
        first.sh(script);
        refused(&second, script, "Permission denied");
    }
}

#[test]
fn a_supervisor_clears_its_own_dead_mount_and_never_a_live_one() {
    needs!();
    let mut store = Store::new();
    let bytes = store.put("work/file", 3);
    store.sh("sync mnt/work/file");
    store.crash();
    assert!([Errno::NOTCONN, Errno::CONNABORTED].contains(&errno(fs::read(store.at("work/file")))));
    store.serve();
    store.fails("serve -mount mnt");
    Site::new().fails(&format!("serve -mount {}", store.path("mnt").display())).says("mounted");
    assert_eq!(store.mounts(), [store.path("mnt")]);
    store.holds("work/file", &bytes);
    store.stop();
    assert!(store.mounts().is_empty());
}

#[test]
fn a_sweep_keeps_hard_links_and_open_files() {
    needs!();
    let store = Store::new();
    let linked = put_on(&store, "pa", "work/a", 3);
    fs::hard_link(store.at("work/a"), store.at("work/link")).unwrap();
    let mut written = put_on(&store, "pa", "work/written", 3);
    let read = put_on(&store, "pa", "work/read", 3);
    let mut writer = File::options().append(true).open(store.at("work/written")).unwrap();
    let reader = File::open(store.at("work/read")).unwrap();
    assert_eq!(store.json("sweep_pv pa -list").len(), 3);
    store.ok("sweep_pv pa -move");
    writer.write_all(b"more").unwrap();
    written.extend(b"more");
    let mut start = [0; 100];
    reader.read_exact_at(&mut start, 0).unwrap();
    assert_eq!(start, read[..100]);
    for (name, bytes) in [("a", &linked), ("link", &linked), ("written", &written), ("read", &read)]
    {
        store.holds(&format!("work/{name}"), bytes);
    }
    assert_eq!(store.at("work/link").metadata().unwrap().nlink(), 2);
    wait_until("each has one copy", || ["pa", "pb"].map(|pv| segment_files(&store, pv)) == [0, 3]);
}

#[test]
fn a_sweep_reports_lack_of_room_before_it_starts() {
    needs!();
    let (store, _drives) = pool([16, 4]);
    put_on(&store, "pa", "work/small", 1);
    put_on(&store, "pa", "work/large", 2000);
    store.fails("sweep_pv pa -move").says("room");
    assert_eq!(["pa", "pb"].map(|pv| segment_files(&store, pv)), [2, 0]);
}

#[test]
fn a_sweep_resumes_after_a_crash_and_leaves_one_copy_of_each_file() {
    needs!("losetup", "mkfs.ext4", "fsfreeze");
    let mut store = Store::bare();
    let _drive = FileSystem::ext4(store.path("pa"), 64);
    store.volume("pool", &["pa", "pb"], "");
    store.master("pool", "work", "1G");
    store.ok("inhibit_pv pb");
    (0..400).for_each(|n| drop(store.put(&format!("work/{n}"), 4)));
    store.ok("inhibit_pv pb -off");
    let before = tree(&store.at("work"));
    store.restart();
    // The sweep cannot finish while its source is frozen.
    let frozen = Frozen::new(store.path("pa"));
    let sweep = store.start("sweep_pv pa -move");
    wait_until("copying has begun", || segment_files(&store, "pb") > 0);
    let supervisor = store.pid();
    rustix::process::kill_process(store.warden(), rustix::process::Signal::KILL).unwrap();
    // It may have followed its warden already.
    let _ = rustix::process::kill_process(supervisor, rustix::process::Signal::KILL);
    drop(frozen);
    store.crash();
    assert_ne!(sweep.finish().status, 0);
    store.serve();
    assert_eq!(tree(&store.at("work")), before);
    store.ok("sweep_pv pa -move");
    wait_until("each has one copy", || {
        ["pa", "pb"].map(|pv| segment_files(&store, pv)) == [0, 400]
    });
    store.restart();
    assert_eq!((tree(&store.at("work")), store.quota("/work").1), (before, 1600));
}
