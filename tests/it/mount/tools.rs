//! Everyday programs on the mount.

use crate::harness::{Shell, tree};
use crate::store::Store;

#[test]
fn git_clones_and_finds_nothing_wrong() {
    needs!("git");
    let mut store = Store::new();
    store.sh(&format!(
        "export GIT_CONFIG_GLOBAL=/dev/null; unset GIT_DIR GIT_INDEX_FILE GIT_WORK_TREE
         cp -r '{}/src' origin; git -C origin init -q; git -C origin add .
         git -C origin -c user.name=test -c user.email=test@example.org commit -qm first
         git clone -q --no-local origin mnt/work/clone; git -C mnt/work/clone gc -q",
        env!("CARGO_MANIFEST_DIR")
    ));
    store.restart();
    store.sh("git -C mnt/work/clone fsck --full --strict; diff -r -x .git origin mnt/work/clone");
    assert_eq!(store.sh("git -C mnt/work/clone status --porcelain").stdout, "");
}

#[test]
fn cargo_builds_a_program_that_runs() {
    needs!("cargo");
    let store = Store::new();
    store.sh("cd mnt/work; cargo new -q --vcs none hello");
    let run = "cd mnt/work/hello; cargo run --offline --color never --target-dir target";
    store.sh(run).says("Compiling").says("Hello, world!");
    assert!(!store.sh(run).text().contains("Compiling"));
    store.sh("sed -i s/world/volume/ mnt/work/hello/src/main.rs");
    store.sh(run).says("Hello, volume!");
}

#[test]
fn a_second_rsync_finds_nothing_to_do() {
    needs!("rsync");
    let mut store = Store::new();
    // The original changes when a package is installed.
    store.sh(crate::harness::sized(
        "mkdir doc; cp -a /usr/share/doc/[a-b]* doc; touch -r /usr/share/doc/bash doc",
        "cp -a /usr/share/doc doc",
    ));
    let rsync = "rsync -aHAXi doc/ mnt/work/doc/";
    assert_ne!(store.sh(rsync).stdout, "");
    assert_eq!(store.sh(rsync).text(), "");
    store.restart();
    assert_eq!(store.sh(rsync).text(), "");
    assert!(tree(&store.path("doc")) == tree(&store.at("work/doc")));
}
