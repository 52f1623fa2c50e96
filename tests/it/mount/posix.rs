//! POSIX conformance.

use std::fs::{self, File};
use std::io::{Read, Seek, Write};
use std::os::unix::fs::MetadataExt;

use rustix::fs::{CWD, Mode, OFlags, RenameFlags, renameat_with};
use rustix::io::Errno;

use crate::harness::{Running, Shell};
use crate::store::{Store, refused};

const PJDFSTEST: &str = r#"
[features]
posix_fallocate = {}
rename_ctime = {}
utime_now = {}
utimensat = {}
[settings]
naptime = 0.005
[dummy_auth]
entries = [["nobody", "nogroup"], ["daemon", "daemon"], ["bin", "bin"]]
"#;

const FSX: &str = "
[weights]
close_open = 1
fsync = 0.1
fdatasync = 0.1
posix_fallocate = 1
punch_hole = 1
sendfile = 1
copy_file_range = 1
";

#[test]
fn pjdfstest_passes() {
    needs!("pjdfstest");
    let store = Store::new();
    fs::write(store.path("pjd.toml"), PJDFSTEST).unwrap();
    let output = store.sh("pjdfstest -c pjd.toml -p \"$PWD/mnt/work\" -s \"$PWD\"");
    let summary = output.stdout.lines().rfind(|line| line.contains(" passed")).unwrap();
    println!("{summary}");
    let count = |word: &str| -> u32 {
        let before = summary.split_once(word).unwrap().0;
        before.split_whitespace().last().unwrap().parse().unwrap()
    };
    assert!(count("failed") == 0 && count("passed") >= 370, "{}", output.stdout);
}

#[test]
fn fsx_passes() {
    needs!("fsx");
    let store = Store::new();
    fs::write(store.path("fsx.toml"), FSX).unwrap();
    let steps = crate::harness::sized(1500, 4000);
    store.sh(&format!("fsx -f fsx.toml -N {steps} -S 1 mnt/work/file")).says("A-OK");
}

#[test]
fn a_writer_who_joins_a_reader_is_seen_and_charged() {
    needs!();
    let store = Store::new();
    store.host_file("source", 1);
    store.ok("copy_in source /work/file");
    let mut reader = File::open(store.at("work/file")).unwrap();
    let mut bytes = Vec::new();
    reader.read_to_end(&mut bytes).unwrap();
    let mut writer = File::options().write(true).open(store.at("work/file")).unwrap();
    writer.write_all(&[7; 10_000]).unwrap();
    bytes.clear();
    reader.rewind().unwrap();
    reader.read_to_end(&mut bytes).unwrap();
    assert!(bytes == [7; 10_000]);
    assert_eq!(store.quota("/work").1, 3);
}

#[test]
fn a_refused_truncation_leaves_a_running_program_whole() {
    needs!();
    let store = Store::new();
    store.sh("cp /bin/sleep mnt/work/sleep");
    let program = store.at("work/sleep");
    let _running = Running::start(store.program(program.as_os_str()).arg("300"), "");
    let opened = rustix::fs::open(&program, OFlags::RDONLY | OFlags::TRUNC, Mode::empty());
    assert_eq!(opened.unwrap_err(), Errno::TXTBSY);
    store.holds("work/sleep", &fs::read("/bin/sleep").unwrap());
}

#[test]
fn rename_takes_its_flags() {
    needs!();
    let store = Store::new();
    let (a, b) = (store.put("work/a", 1), store.put("work/b", 2));
    let rename = |flags| renameat_with(CWD, store.at("work/a"), CWD, store.at("work/b"), flags);
    assert_eq!(rename(RenameFlags::NOREPLACE), Err(Errno::EXIST));
    assert_eq!(rename(RenameFlags::WHITEOUT), Err(Errno::INVAL));
    rename(RenameFlags::EXCHANGE).unwrap();
    store.holds("work/a", &b);
    store.holds("work/b", &a);
}

#[test]
fn inode_numbers_times_xattrs_and_acls_outlast_a_restart() {
    needs!("setfattr", "setfacl");
    let mut store = Store::new();
    store.sh("cd mnt/work; mkdir -m 755 d; setfacl -d -m u:61001:r,o::- d; echo text >d/f
              setfattr -n user.colour -v blue d/f; touch -d @1000000000.123456789 d/f");
    let inode = store.at("work/d/f").metadata().unwrap().ino();
    assert_eq!(store.json("status /work/d/f")[0]["uid"], inode);
    store.sh("mv mnt/work/d/f mnt/work/f");
    store.restart();
    let found = store.at("work/f").metadata().unwrap();
    assert_eq!((found.ino(), found.mtime(), found.mtime_nsec()), (inode, 1000000000, 123456789));
    store.sh("getfattr -n user.colour mnt/work/f").says("blue");
    store.user(61001, &[61001]).sh("cat mnt/work/f").says("text");
    refused(&store.user(61002, &[61002]), "cat mnt/work/f", "Permission denied");
}

#[test]
fn the_option_against_passthrough_is_still_accepted() {
    needs!();
    let mut store = Store::new();
    store.stop();
    let command = store.command("serve -mount mnt -no_passthrough");
    store.serve_by(command);
    store.holds("work/file", &store.put("work/file", 3));
}
