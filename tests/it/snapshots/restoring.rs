//! Putting a snapshot back.

use super::names;
use crate::harness::{Shell, tree};
use crate::store::Store;

#[test]
fn links_attributes_and_quotas_come_back_and_the_restore_can_be_undone() {
    needs!("rsync", "setfattr", "setfacl");
    let store = Store::new();
    store.ok("create_dir /work/a -quota 100 -dir_quota 9");
    store.ok("create_dir /work/a/b -quota 30");
    store.ok("create_dir /work/c -quota 50");
    store.sh("cd mnt/work; mkdir d; echo 1 >a/b/f; ln a/b/f a/b/g; echo 2 >d/f; ln d/f h; ln -s x l; mkfifo p; : >empty
        setfattr -n user.k -v v a d/f; setfacl -m u:7:r,d:u:7:r a/b; chown 5:6 a/b/f; cp -a . ../../was");
    store.ok("create_snapshot /work s");
    store.sh("cd mnt/work; rm -r a h l p empty; mv d moved; mkdir l; echo 3 >d; echo 4 >c/new");
    store.ok("move_quota /work/c +70");
    store.ok("move_quota /work/moved 20");
    store.sh("cp -a mnt/work later");
    let quotas = |paths: &[&str]| paths.iter().map(|path| store.quota(path)).collect::<Vec<_>>();
    let differences =
        |other| store.sh(&format!("rsync -naHAXci --delete {other}/ mnt/work")).stdout;

    store.fails("restore_snapshot /work s").says("-yes");
    store.ok("restore_snapshot /work s -dry_run");
    assert_eq!((differences("later"), names(&store, "/work").len()), (String::new(), 1));
    store.ok("restore_snapshot /work s -yes").says("undoes that");
    assert_eq!(differences("was"), "");
    assert_eq!(quotas(&["/work/a", "/work/a/b", "/work/c"]), [(70, 0), (30, 1), (50, 0)]);
    assert_eq!(store.json("get_quota /work/a -long")[0]["dir_quota"], 9);

    store.ok(&format!("restore_snapshot /work {} -yes", names(&store, "/work")[1]));
    assert_eq!(differences("later"), "");
    assert_eq!(quotas(&["/work/c", "/work/moved"]), [(120, 1), (20, 1)]);
    assert_eq!(store.quota("/work").0, (4 << 18) - 140);
    store.ok("salvage -check -read");
}

#[test]
fn a_part_comes_back_with_its_directories_and_nothing_else_changes() {
    needs!();
    let store = Store::new();
    store.sh("cd mnt/work; mkdir -p a/b; echo 1 >a/b/f; echo 2 >a/b/g; echo 3 >moved; echo 4 >one; ln one two");
    store.ok("create_snapshot /work s");
    store.sh("cd mnt/work; rm -r a two; mv moved elsewhere; echo more >>elsewhere");
    for part in ["a/b/f", "/work/moved", "./two"] {
        store.ok(&format!("restore_snapshot /work s {part} -yes"));
    }
    let shown = store.sh("cd mnt/work; grep -r . * | sort; stat -c %h one").stdout;
    assert_eq!(shown, "a/b/f:1\nelsewhere:3\nelsewhere:more\nmoved:3\none:4\ntwo:4\n2\n");
    let before = names(&store, "/work");
    store.fails("restore_snapshot /work s elsewhere -yes").says("has no elsewhere");
    store.run("restore_snapshot /work s ../lv -yes").exits(2);
    assert_eq!(names(&store, "/work"), before);
}

#[test]
fn master_directories_below_are_left_alone() {
    needs!();
    let store = Store::new();
    store.ok("create_dir /work/old -lv pool -quota 1M");
    store.sh("echo 1 >mnt/work/old/f");
    store.ok("create_snapshot /work s");
    assert_eq!(store.sh("ls mnt/work/.snapshots/s").stdout, "");
    store.sh("echo 2 >mnt/work/old/f; mkdir mnt/work/way; touch mnt/work/way/junk");
    store.ok("create_dir /work/way/new -lv pool -quota 1M");
    let inner = tree(&store.at("work/old"));
    store.ok("restore_snapshot /work s -yes");
    assert_eq!(tree(&store.at("work/old")), inner);
    assert_eq!(store.sh("ls mnt/work/way").stdout, "new\n");
    assert_eq!(super::held(&store, "/work/old"), 0);
}

#[test]
fn a_file_that_is_open_is_replaced_and_its_reader_keeps_what_it_had() {
    needs!();
    let store = Store::new();
    let was = store.put("work/file", 300);
    store.ok("create_snapshot /work s");
    store.sh("echo over | dd of=mnt/work/file conv=notrunc");
    let open = std::fs::File::open(store.at("work/file")).unwrap();
    store.ok("restore_snapshot /work s -yes");
    store.holds("work/file", &was);
    let mut start = [0; 5];
    std::os::unix::fs::FileExt::read_exact_at(&open, &mut start, 0).unwrap();
    assert_eq!(&start, b"over\n");
}

#[test]
fn a_file_that_must_be_copied_needs_the_quota() {
    needs!();
    let store = Store::new();
    store.master("pool", "small", "100");
    store.put("small/file", 90);
    store.ok("create_snapshot /small s");
    store.sh("mv mnt/small/file mnt/small/moved");
    store.run("restore_snapshot /small s file -yes").exits(4).says("quota");
    assert_eq!(store.quota("/small").1, 90);
    store.ok("restore_snapshot /small s -yes");
}
