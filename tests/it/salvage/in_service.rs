//! Damage that comes about, or is met, while the store is mounted.

use std::fs::{self, File};
use std::io::Write;

use rustix::io::Errno;

use super::damage::{HIERARCHY, assert_sound, flags, garble, segment_file, sql, uid};
use crate::harness::{RECORD, Shell, wait_until};
use crate::store::{Store, errno, noise};

#[test]
fn a_file_that_was_open_at_a_kill_gets_its_length_from_its_segment_file() {
    needs!();
    let mut store = Store::new();
    let (bytes, mut file) = (noise(5 * RECORD), File::create(store.at("work/open")).unwrap());
    file.write_all(&bytes[..RECORD]).unwrap();
    file.sync_all().unwrap();
    let segment = segment_file(&store, "/work/open");
    store.crash();
    drop(file);
    // As if these writes had reached the drive, and their length had not been committed.
    File::options().append(true).open(segment).unwrap().write_all(&bytes[RECORD..]).unwrap();
    store.serve();
    assert_eq!(store.at("work/open").metadata().unwrap().len(), bytes.len() as u64);
    assert_eq!(store.quota("/work").1, 5);
    store.holds("work/open", &bytes);
    assert_sound(&store);
}

#[test]
fn a_file_that_was_deleted_but_open_is_kept_by_a_salvage_and_reclaimed_after_a_kill() {
    needs!();
    let mut store = Store::new();
    let (kept, doomed) = (store.put("work/kept", 2), store.put("work/doomed", 7));
    let (file, segment) =
        (File::open(store.at("work/doomed")).unwrap(), segment_file(&store, "/work/doomed"));
    fs::remove_file(store.at("work/doomed")).unwrap();
    assert_sound(&store);
    assert!(fs::read(&segment).unwrap() == doomed);
    assert_eq!(store.quota("/work").1, 9);
    store.crash();
    drop(file);
    store.serve();
    assert_eq!(store.quota("/work").1, 2);
    wait_until("its segment file is removed", || !segment.exists());
    assert_sound(&store);
    store.fails("list /lost+found");
    store.holds("work/kept", &kept);
}

#[test]
fn damage_that_the_mount_meets_is_salvaged_and_the_call_retried() {
    needs!();
    let mut store = Store::new();
    store.sh("cd mnt/work; mkdir read listed written misnamed; touch listed/a listed/b");
    let bytes = store.put("work/read/file", 3);
    store.sh("echo mine > mnt/work/misnamed/mine; echo theirs > mnt/work/theirs");
    let paths = ["/work/read/file", "/work/listed/a", "/work/written"];
    let uids = paths.map(|path| uid(&store, path));
    let [mine, theirs] = ["/work/misnamed/mine", "/work/theirs"].map(|path| uid(&store, path));
    store.stop();
    uids.into_iter().for_each(|uid| garble(&store, HIERARCHY, uid));
    store.serve();
    store.holds("work/read/file", &bytes);
    assert_eq!(store.sh("ls -l mnt/work/listed >/dev/null; ls mnt/work/listed").stdout, "a\nb\n");
    store.holds("work/written/new", &store.put("work/written/new", 1));
    for path in paths {
        store.ok("print_sys_log -last 100").says(&format!("salvage 20: {path}: "));
    }
    assert_sound(&store);

    // A branch that points at another file never shows that file's bytes.
    store.stop();
    sql(&store, HIERARCHY, &format!("UPDATE branch SET uid = {theirs} WHERE uid = {mine}"));
    store.serve();
    assert_ne!(fs::read(store.at("work/misnamed/mine")).ok(), Some(b"theirs\n".into()));
    store.ok("salvage");
    store.holds("work/misnamed/mine", b"mine\n");
}

#[test]
fn all_who_meet_one_damaged_file_at_once_are_served() {
    needs!();
    let mut store = Store::new();
    store.put("work/file", 1);
    let uid = uid(&store, "/work/file");
    store.stop();
    garble(&store, HIERARCHY, uid);
    store.serve();
    let lookers = [(); 12].map(|()| store.start("status /work/file"));
    lookers.into_iter().for_each(|looker| drop(looker.finish().exits(0)));
}

#[test]
fn no_salvager_takes_the_files_of_a_pv_that_disappears_for_deleted() {
    needs!();
    for line in [
        "salvage -read",
        "salvage_vol -all",
        "salvage_dir /work -check_vtoce",
        "fix_quota_used /work",
    ] {
        let store = Store::new();
        store.ok("inhibit_pv pb");
        let bytes = store.put("work/file", 3);
        assert_sound(&store);
        store.behind_its_back("mkdir away; mv pa/* away");
        for _ in 0..2 {
            assert!(store.json(line).is_empty(), "{line}");
        }
        assert_eq!(errno(fs::read(store.at("work/file"))), Errno::IO);
        assert!(flags(&store, "/work/file").is_empty());
        assert_eq!(store.quota("/work").1, 3);
        assert_eq!(store.sh("ls pa").stdout, "", "{line} wrote to the bare directory");
        store.sh("mv away/* pa");
        store.ok("add_lv pool");
        store.holds("work/file", &bytes);
        assert_sound(&store);
    }
}
