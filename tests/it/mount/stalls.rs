//! A bad disk hurts only its own files, and the operator can see it and take it out.

use std::fs::{self, File};
use std::io::Write;
use std::os::unix::fs::FileExt;

use rustix::io::Errno;
use rustix::process::Signal;

use super::disks::Frozen;
use crate::harness::{FileSystem, Shell, find, text, wait_until};
use crate::store::{Store, errno};

impl Store {
    pub fn set_deadline(&mut self, seconds: u32) {
        self.sh(&format!("sed -i '1a drive_deadline_seconds = {seconds}' site/config.toml"));
        self.restart();
    }

    /// What `list_disks` gives as the trouble of a PV, once it gives any. `metrics` and the log agree.
    fn trouble(&self, pv: &str) -> String {
        let trouble = || find(&self.json("list_disks"), "pv", pv)["trouble"].clone();
        wait_until("list_disks shows trouble", || !trouble().is_null());
        self.ok("metrics").says(&format!("pv=\"{pv}\",cause="));
        wait_until("the log names the PV", || {
            self.json("print_sys_log -severity error")
                .iter()
                .any(|row| text(&row["text"]).starts_with(&format!("PV {pv} ")))
        });
        text(&trouble()).into()
    }

    /// Adds `/slow`, on an LV whose PV `ps` is an ext4 of its own.
    fn add_slow_volume(&self) -> FileSystem {
        let drive = FileSystem::ext4(self.path("ps"), 32);
        self.volume("slow", &["ps"], "");
        self.master("slow", "slow", "1G");
        drive
    }

    /// While `trigger` exists, the syncs of segment files on `pa` then fail, and those of dumps wait.
    pub fn serve_with_failing_syncs(&mut self) {
        const SHIM: &str = r#"
            #include <errno.h>
            #include <stdio.h>
            #include <string.h>
            #include <sys/syscall.h>
            #include <unistd.h>
            int fdatasync(int fd) {
                char link[64], path[4096] = "";
                sprintf(link, "/proc/self/fd/%d", fd);
                if (readlink(link, path, sizeof path - 1) > 0 && strstr(path, "/pa/segments/") && !access("trigger", F_OK))
                    return errno = EIO, -1;
                return syscall(SYS_fdatasync, fd);
            }
            int fsync(int fd) {
                char link[64], path[4096] = "";
                sprintf(link, "/proc/self/fd/%d", fd);
                if (readlink(link, path, sizeof path - 1) > 0 && strstr(path, "/dumps/"))
                    while (!access("trigger", F_OK)) symlink("trigger", "dumping"), usleep(1000);
                return syscall(SYS_fsync, fd);
            }"#;
        fs::write(self.path("shim.c"), SHIM).unwrap();
        self.sh("cc -shared -fPIC -o shim.so shim.c");
        self.stop();
        let mut serve = self.command("serve -mount mnt");
        serve.env("LD_PRELOAD", self.path("shim.so"));
        self.serve_by(serve);
    }
}

#[test]
fn a_hung_disk_fails_its_waiters_and_the_operator_can_take_it_out_and_restart() {
    needs!("losetup", "mkfs.ext4", "fsfreeze");
    let mut store = Store::new();
    store.set_deadline(10);
    let _drive = store.add_slow_volume();
    let old = store.put("slow/old", 3);
    store.sh("sync mnt/slow/old");
    let frozen = Frozen::new(store.path("ps"));
    assert_eq!(errno(fs::write(store.at("slow/new"), "late")), Errno::IO);
    assert!(store.trouble("ps").contains("hung"));
    store.holds("work/file", &store.put("work/file", 3));
    store.ok("del_lv slow -force");
    store.run("shutdown");
    // The old process lasts as long as its thread is stuck on the disk.
    let _old = store.let_go();
    store.serve();
    store.holds("work/other", &store.put("work/other", 3));
    drop(frozen);
    wait_until("the disk is taken back", || store.run("add_lv slow").status == 0);
    store.holds("slow/old", &old);
}

#[test]
fn a_file_that_a_hung_disk_makes_too_late_is_removed() {
    needs!("losetup", "mkfs.ext4", "fsfreeze");
    let mut store = Store::new();
    store.set_deadline(5);
    let _drive = store.add_slow_volume();
    store.sh("echo old >mnt/slow/old; sync mnt/slow/old");
    store.ok("salvage_vol ps");
    let frozen = Frozen::new(store.path("ps"));
    store.host_file("new", 1);
    store.fails("copy_in new /slow/new");
    drop(frozen);
    wait_until("the disk is taken back", || store.run("add_vol ps ps").status == 0);
    store.ok("salvage_vol ps -check");
}

#[test]
fn no_rename_waits_for_a_hung_disk() {
    needs!("losetup", "mkfs.ext4", "fsfreeze");
    let mut store = Store::new();
    store.set_deadline(600);
    let _drive = store.add_slow_volume();
    store.sh("cd mnt; mkdir slow/from slow/to work/from work/to; echo x >slow/from/f; echo x >work/from/f");
    std::thread::scope(|scope| {
        let _frozen = Frozen::new(store.path("ps"));
        let mut file = File::create(store.at("slow/to/new")).unwrap();
        let writer = scope.spawn(move || file.write_all(b"late"));
        let mover = scope.spawn(|| {
            wait_until("the write has arrived", || store.quota("/slow").1 == 2);
            store.sh("cd mnt; mv slow/from/f slow/to; mv work/from/f work/to; sync work/to/f");
            store.ok("inhibit_pv ps");
        });
        wait_until("the renames are done", || mover.is_finished());
        assert!(!writer.is_finished());
    });
}

#[test]
fn a_failed_write_back_reaches_every_writer_and_a_failing_disk_gets_no_new_files() {
    needs!("cc");
    let mut store = Store::new();
    store.serve_with_failing_syncs();
    store.ok("inhibit_pv pb");
    store.put("work/file", 4);
    store.ok("inhibit_pv pb -off");
    let open = |()| File::options().write(true).open(store.at("work/file")).unwrap();
    for _ in 0..3 {
        let (writers, reader) = ([(); 2].map(open), File::open(store.at("work/file")).unwrap());
        store.sh("touch trigger");
        writers.iter().for_each(|writer| writer.write_all_at(b"new", 0).unwrap());
        assert_eq!(errno(reader.sync_all()), Errno::IO);
        store.sh("rm trigger");
        writers.iter().for_each(|writer| assert_eq!(errno(writer.sync_all()), Errno::IO));
    }
    assert!(store.trouble("pa").contains("keeps failing"));
    for name in ["work/a", "work/b", "work/c"] {
        store.put(name, 1);
        assert_eq!(store.status(name, "pv"), "pb");
    }
    store.ok("add_vol -all");
    assert!(find(&store.json("list_disks"), "pv", "pa")["trouble"].is_null());
}

#[test]
fn a_disk_that_turns_read_only_is_shown_and_its_files_move_when_they_are_written() {
    needs!("losetup", "mkfs.ext4");
    let store = Store::bare();
    let _drives = [("pa", 64), ("pb", 16)].map(|(pv, size)| FileSystem::ext4(store.path(pv), size));
    store.volume("pool", &["pa", "pb"], "");
    store.master("pool", "work", "1G");
    store.sh("echo old >mnt/work/file; sync mnt/work/file");
    assert_eq!(store.status("work/file", "pv"), "pa");
    store.sh("mount -o remount,errors=remount-ro pa
        echo test >/sys/fs/ext4/$(basename $(findmnt -no SOURCE -M pa))/trigger_fs_error
        echo new >>mnt/work/file; echo other >mnt/work/other");
    store.holds("work/file", b"old\nnew\n");
    assert!(store.trouble("pa").contains("read-only"));
    assert_eq!(store.status("work/other", "pv"), "pb");
}

#[test]
fn a_dead_root_drive_is_called_dead_and_shutdown_says_what_is_lost() {
    needs!("losetup", "mkfs.ext4");
    let mut store = Store::vacant();
    let _root = FileSystem::ext4(store.path("root"), 64);
    store.ok("boot -cold -root root/rpv");
    store.serve();
    super::file_cases::shut_down(&File::open(store.path("root")).unwrap());
    let mut made = 0;
    wait_until("changes are refused", || {
        made += 1;
        let refusal = fs::create_dir(store.at(&made.to_string()));
        refusal.is_err_and(|error| Errno::from_io_error(&error) == Some(Errno::IO))
    });
    store.fails("create_dir /more").says("root drive");
    store.fails("shutdown").says("are lost");
    store.crash();
}

#[test]
fn a_mount_that_dies_is_made_again() {
    needs!();
    let store = Store::new();
    let bytes = store.put("work/file", 3);
    store.sh("mkdir share; mount --bind mnt/work share; umount -f share || umount -l share");
    wait_until("it is mounted again", || {
        store.log().iter().any(|row| text(&row["text"]).contains("is made again"))
            && store.at("work/file").exists()
    });
    store.holds("work/file", &bytes);
}

#[test]
fn a_hang_up_is_ignored_under_nohup() {
    needs!("nohup");
    let mut store = Store::vacant();
    store.ok("boot -cold");
    let mut serve = store.program("sh".as_ref());
    serve.args(["-c", "echo $$ >pid; exec nohup \"$0\" serve"]).arg(store.binary());
    store.serve_by(serve);
    let user = store.user(61001, &[61001]);
    for _ in 0..20 {
        store.sh("kill -HUP $(cat pid)");
        user.ok("list /");
    }
}

#[test]
fn a_supervisor_can_be_killed_during_a_copy_from_its_own_mount() {
    needs!();
    let mut store = Store::new();
    let file = File::create(store.at("work/sparse")).unwrap();
    (0..3000).for_each(|n| file.write_all_at(b"x", n * 8192).unwrap());
    file.sync_all().unwrap();
    drop(file);
    let (before, mut copy) =
        (store.quota("/work").1, store.start("copy_in mnt/work/sparse /work/copy"));
    wait_until("the copy has begun", || copy.has_ended() || store.quota("/work").1 > before);
    store.crash();
    copy.signal(Signal::KILL);
    store.serve();
    store.ok("salvage -check -read");
}

#[test]
fn a_tree_thousands_deep_can_be_made_used_and_deleted() {
    needs!("python3");
    let (store, depth) = (Store::new(), crate::harness::sized(2500, 10_000));
    store.sh(&format!(
        "cd mnt/work; python3 -c 'import os
for _ in range({depth}): os.mkdir(\"d\"); os.chdir(\"d\")
open(\"f\", \"w\").write(\"deep\")'"
    ));
    assert_eq!(store.quota("/work").1, 1);
    store.ok("delete_dir /work/d -yes");
    wait_until("its charge is gone", || store.quota("/work").1 == 0);
}
