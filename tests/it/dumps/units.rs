//! The units themselves: GNU tar's view of them, damage to them, a full folder, and pruning.

use std::fs;
use std::os::unix::fs::MetadataExt;

use fastrand::Rng;

use super::disaster::{corrupt, site};
use crate::harness::{FileSystem, Shell, Site, array, column, needs_root, number, text, tree};
use crate::store::Store;

const AWKWARD: &str = r#"
    long=$(printf 'n%.0s' $(seq 200)); mkdir -p "$long/$long" read-only empty
    echo deep >"$long/$long/$long"; ln "$long/$long/$long" hard; ln -s "$long/$long" long-link
    ln -s /etc/passwd absolute; ln -s ../up read-only/up; echo in >read-only/file; chmod 555 read-only
    echo bytes >"$(printf 'caf\351\nline')"; echo é >é; : >nothing; mkfifo fifo; mknod device c 1 3
    truncate -s 30M holey; seq 9999 | dd of=holey bs=1M seek=11 conv=notrunc status=none
    seq 900000 >large; chown 3000000000:3000000001 large; chmod 4750 large
    touch -d '1960-01-01 00:00:00.25' nothing; setfattr -n 'user.a=b%c' -v 0x000aff hard
    setfacl -m u:61001:rw,g:62001:r é; setfacl -d -m u:61001:rx empty"#;

const DETAILS: &str = "find . -printf '%p %U %G\\n' | sort; stat -c %t:%T device; getfacl -n é empty; getfattr -d -e hex hard";

#[test]
fn gnu_tar_extracts_a_complete_dump_to_the_same_files() {
    needs!("setfacl", "setfattr", "zstd");
    let mut store = Store::new();
    store.sh(&format!("cd mnt/work; {AWKWARD}"));
    store.ok("copy_in /usr/include/linux /work/linux");
    let details = |store: &Store, top: &str| store.sh(&format!("cd {top}/work; {DETAILS}")).stdout;
    let expected = (tree(&store.at("work")), details(&store, "mnt"));
    for (unit, option) in [(1, ""), (2, "-zstd")] {
        store.ok(&format!("dump dumps -complete {option}"));
        let tar = "tar --acls --xattrs --warning=no-timestamp -xpf";
        let output =
            store.sh(&format!("mkdir {unit}; {tar} {} -C {unit}", store.archive(unit).display()));
        assert_eq!(output.stderr, "");
        assert_eq!(
            (tree(&store.path(&format!("{unit}/work"))), details(&store, &unit.to_string())),
            expected
        );
        assert!(store.path(&format!("{unit}/work/holey")).metadata().unwrap().blocks() < 1000);
    }
    store.sh("head -c 1024 dumps/*1-complete.tar | grep -a reload_list");
    store.stop();
    store.start_over(&["pa", "pb"], "");
    store.ok("reload dumps");
    store.serve();
    assert_eq!((tree(&store.at("work")), details(&store, "mnt")), expected);
}

#[test]
fn pythons_tarfile_extracts_a_complete_dump_to_the_same_bytes() {
    needs!("setfacl", "setfattr", "python3");
    let store = Store::new();
    store.sh(&format!("cd mnt/work; {AWKWARD}; rm fifo device absolute"));
    store.ok("dump dumps -complete");
    store.sh("python3 -m tarfile -e dumps/000001-complete.tar out; diff -r --no-dereference mnt/work out/work");
}

#[test]
fn only_their_owner_can_read_dumps() {
    let site = site();
    site.sh(&format!("umask 0; {} dump dumps -complete", site.binary().display()));
    assert_eq!(site.sh("stat -c %a dumps dumps/*").stdout, "700\n600\n600\n");
}

#[test]
fn an_operator_dumps_only_where_they_can_write() {
    needs_root!("to call as other users");
    let site = Site::served();
    let operator = site.backup_operator();
    site.sh("mkdir roots theirs; chown 61001 theirs");
    operator.fails("dump roots -complete").says("Permission denied");
    operator.ok("dump theirs -complete");
    assert_eq!(site.sh("ls roots; stat -c %u theirs/*").stdout, "61001\n61001\n");
    operator.denied("reconstruct theirs").says("only the site's owner");
}

/// Three units: `a` and `b`; a new `b`, and `c`; `d`.
fn chain() -> Site {
    let site = site();
    for unit in [
        &[("a", "alpha one"), ("b", "bravo one")][..],
        &[("b", "bravo two"), ("c", "charlie")],
        &[("d", "delta")],
    ] {
        unit.iter().for_each(|(name, text)| site.store(&format!("/work/{name}"), text));
        site.ok("dump dumps -incremental");
    }
    site
}

fn lost_in_reload(site: &Site) -> Vec<String> {
    site.start_over(&["pa", "pb"], "");
    column(&site.run("reload dumps -json").exits(4).rows(), "path")
}

#[test]
fn a_flipped_byte_in_a_unit_costs_one_file_which_is_named() {
    let site = chain();
    site.ok("list_dumps dumps -verify");
    corrupt(&site.archive(2), "bravo two");
    let units = site.run("list_dumps dumps -verify -json").exits(4).rows();
    assert_eq!(array(&units[1]["damaged"]), ["/work/b"]);
    assert_eq!(lost_in_reload(&site), ["/work/b"]);
    assert_eq!(
        [site.fetch("/work/a"), site.fetch("/work/c"), site.fetch("/work/d")],
        ["alpha one", "charlie", "delta"]
    );
    site.fails("copy_out /work/b out");
    site.ok("retrieve dumps /work/b -previous -yes");
    assert_eq!(site.fetch("/work/b"), "bravo one");
}

#[test]
fn an_older_version_is_offered_and_an_equal_one_is_taken() {
    needs!();
    let mut store = Store::new();
    store.sh("cd mnt/work; echo steady text >steady; echo first text >edited");
    store.ok("dump dumps -complete");
    store.sh("echo second text >mnt/work/edited");
    store.restart();
    store.ok("dump dumps -complete");
    store.stop();
    corrupt(&store.archive(2), "steady text");
    corrupt(&store.archive(2), "second text");
    store.start_over(&["pa", "pb"], "");
    store.run("reload dumps").exits(4).says("/work/edited").says("retrieve -unit 1");
    assert_eq!(store.fetch("/work/steady"), "steady text\n");
    store.ok("retrieve dumps /work/edited -unit 1 -yes");
    assert_eq!(store.fetch("/work/edited"), "first text\n");
}

#[test]
fn a_unit_that_is_cut_short_or_missing_costs_only_its_own_files() {
    for damage in ["truncate -s 1500", "rm"] {
        let site = chain();
        site.sh(&format!("{damage} {}", site.archive(2).display()));
        site.run("list_dumps dumps -verify").exits(4);
        assert_eq!(lost_in_reload(&site), ["/work/b", "/work/c"]);
        assert_eq!([site.fetch("/work/a"), site.fetch("/work/d")], ["alpha one", "delta"]);
    }
}

#[test]
fn a_unit_that_is_gone_with_its_catalog_is_named_and_ends_the_chain() {
    let site = chain();
    site.sh("rm dumps/000002-*");
    site.run("list_dumps dumps -verify").exits(4).says("missing");
    site.sh("cp -a dumps more");
    site.ok("dump more -incremental").says("complete one").says("unit 2");
    site.sh("rm -r site pa pb");
    site.ok("boot -cold");
    site.ok("reconstruct dumps").says("unit 2 is missing");
    assert_eq!(column(&site.json("list /work"), "name"), ["a", "b", "d"]);
    site.ok("salvage -check -directories_only");
}

#[test]
fn foreign_units_and_other_archives_are_named_and_left_alone() {
    let (site, other) = (chain(), site());
    other.ok("dump dumps -complete");
    let theirs = other.path("dumps").display().to_string();
    for command in
        ["dump {} -incremental", "reload {}", "retrieve {} /work/a", "prune_dumps {} -keep 1 -yes"]
    {
        site.fails(&command.replace("{}", &theirs)).says("another site");
    }
    site.sh(&format!(
        "cp {theirs}/*.tar dumps/theirs.tar; mkdir evil; echo x >escaped; mkfifo dumps/pipe.tar
        (cd evil; tar -P -cf ../dumps/evil.tar ../escaped); rm escaped; : >dumps/empty.tar"
    ));
    site.sh("rm -r site pa pb");
    site.ok("boot -cold");
    site.ok("reconstruct dumps").says("another site").says("evil.tar").says("empty.tar");
    assert!(!site.path("escaped").exists());
    site.ok("dump dumps -complete");
    site.ok("prune_dumps dumps -keep 1 -yes");
    site.sh("ls dumps/theirs.tar dumps/evil.tar");
    site.fails("reconstruct evil").says("holds no dump");
}

#[test]
fn random_damage_to_units_never_gives_wrong_bytes() {
    let (site, mut rng) = (site(), Rng::with_seed(7));
    site.sh("mkdir in; for n in $(seq 20); do seq $n 9000 >in/$n; done; truncate -s 9M in/holey; echo end >>in/holey");
    site.ok("copy_in in /work/in");
    site.ok("dump plain -complete");
    site.ok("dump packed -complete -zstd");
    let expected = tree(&site.path("in"));
    for round in 0..crate::harness::sized(10, 24) {
        let folder = ["plain", "packed"][round % 2];
        site.sh(&format!("rm -rf dumps site pa pb; cp -a {folder} dumps"));
        for file in fs::read_dir(site.path("dumps")).unwrap().map(|entry| entry.unwrap().path()) {
            let mut bytes = fs::read(&file).unwrap();
            let from = if rng.bool() { 0 } else { bytes.len().saturating_sub(3000) };
            let at = rng.usize(from..bytes.len());
            if rng.u8(..4) == 0 {
                bytes.truncate(at)
            } else {
                bytes[at] ^= 1 << rng.u8(..8)
            }
            fs::write(file, bytes).unwrap();
        }
        site.ok("boot -cold");
        site.run("list_dumps dumps -verify").exits(4);
        let outcome = site.run("reconstruct dumps");
        if outcome.status != 0 {
            outcome.exits(1).says("ringvol: ");
            site.ok("salvage -check");
            continue;
        }
        site.sh(&format!("for pv in pa pb; do {} init_vol $pv $pv; done", site.binary().display()));
        site.ok("add_lv pool");
        let lost = column(&site.run("reload dumps -json").rows(), "path");
        lost.iter().for_each(|path| drop(site.ok(&format!("delete {path} -yes"))));
        let loaded = site.stored_tree("/work/in");
        assert_eq!(loaded.len() + lost.len(), expected.len());
        assert!(
            loaded.iter().skip(1).all(|(name, facts)| expected[name] == *facts),
            "round {round}"
        );
    }
}

#[test]
fn a_full_folder_leaves_the_earlier_units_whole() {
    needs_root!("to mount a small file system");
    let site = site();
    let _small = FileSystem::tmpfs(site.path("dumps"), 2);
    site.store("/work/first", "first");
    site.ok("dump dumps -complete");
    let before = site.sh("sha256sum dumps/*").stdout;
    site.host_file("big", 1000);
    site.ok("copy_in big /work/big");
    site.fails("dump dumps -incremental").says("No space").says("earlier units are whole");
    assert_eq!(site.sh("sha256sum dumps/*").stdout, before);
    site.sh("mount -o remount,size=20m dumps");
    site.ok("dump dumps -incremental").says("1 segment");
    site.ok("list_dumps dumps -verify");
}

#[test]
fn pruning_keeps_what_the_last_complete_dumps_need() {
    let site = site();
    for kind in [
        "complete",
        "incremental",
        "complete",
        "checkpoint",
        "incremental",
        "complete",
        "incremental",
    ] {
        site.store("/work/file", kind);
        site.ok(&format!("dump dumps -{kind}"));
    }
    let units = |site: &Site| {
        site.json("list_dumps dumps").iter().map(|row| number(&row["unit"])).collect::<Vec<_>>()
    };
    let rows = site.json("list_dumps dumps");
    assert_eq!(
        (array(&rows[4]["reload_list"]), text(&rows[4]["kind"])),
        (&[3.into(), 4.into(), 5.into()][..], "incremental")
    );
    site.fails("prune_dumps dumps -keep 2").says("-yes");
    site.ok("prune_dumps dumps -keep 2 -dry_run").says("would remove 2 units");
    site.run("prune_dumps dumps -keep 0 -yes").exits(2);
    assert_eq!(units(&site).len(), 7);
    site.ok("prune_dumps dumps -keep 2 -yes");
    assert_eq!(units(&site), [3, 4, 5, 6, 7]);
    // A complete dump that is cut short does not count as one to keep.
    site.sh("truncate -s 100 dumps/000006-complete.tar");
    site.ok("prune_dumps dumps -keep 1 -yes").says("every unit is needed");
}
