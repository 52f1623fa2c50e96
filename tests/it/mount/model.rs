//! Seeded random operations, done both on the mount and on a host directory as the model.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use fastrand::Rng;
use rustix::io::Errno;

use crate::harness::{RECORD, Shell, tree, wait_until};
use crate::operations::{CELLS, apply, pick};
use crate::store::Store;

/// A tree without its times.
pub fn contents(top: &Path) -> Vec<(PathBuf, String)> {
    let timeless = |facts: String| {
        let parts: Vec<&str> = facts.splitn(3, ' ').collect();
        format!("{} {}", parts[0], parts[2])
    };
    tree(top).into_iter().skip(1).map(|(name, facts)| (name, timeless(facts))).collect()
}

pub fn records(top: &Path) -> u64 {
    let found = tree(top).into_keys().filter(|name| name != Path::new(""));
    let files = found.map(|name| top.join(name).symlink_metadata().unwrap());
    let lengths: BTreeMap<u64, u64> =
        files.filter(|file| file.is_file()).map(|file| (file.ino(), file.len())).collect();
    lengths.values().map(|length| length.div_ceil(RECORD as u64)).sum()
}

fn compare(store: &Store, model: &Path) {
    for cell in CELLS {
        assert_eq!(contents(&store.at(cell)), contents(&model.join(cell)));
        let count = records(&model.join(cell));
        // The kernel reports a close after the call has returned.
        wait_until(&format!("{cell} is charged {count}"), || {
            store.quota(&format!("/{cell}")).1 == count
        });
    }
    assert_eq!(store.quota("/work").1, 0);
}

fn run(seed: u64) {
    needs!();
    let (mut store, mut rng) = (Store::new(), Rng::with_seed(seed));
    store.master("pool", "other", "1G");
    store.ok("create_dir /work/a /work/b -quota 1G");
    let model = store.path("model");
    CELLS.iter().for_each(|cell| fs::create_dir_all(model.join(cell)).unwrap());
    let cell = |path: &Path| CELLS.iter().position(|cell| path.starts_with(cell));
    let mut successes = 0;
    let rounds = crate::harness::sized(3, 6);
    for round in 0..rounds {
        for step in 0..600 {
            let (seed, one, two) = (rng.u64(..), pick(&mut rng), pick(&mut rng));
            let attempt = |top: &Path| {
                apply(seed, &top.join(&one), &top.join(&two)).map_err(|e| Errno::from_io_error(&e))
            };
            let found = attempt(&store.path("mnt"));
            if found == Err(Some(Errno::XDEV)) && cell(&one) != cell(&two) {
                continue;
            }
            assert_eq!(found, attempt(&model), "round {round}, step {step}: {one:?} {two:?}");
            successes += usize::from(found.is_ok());
        }
        compare(&store, &model);
        if round % 2 == 0 {
            store.stop();
        } else {
            File::open(store.at("work")).unwrap().sync_all().unwrap();
            store.crash();
        }
        store.serve();
        compare(&store, &model);
    }
    assert!(successes > 100 * rounds, "only {successes} operations succeeded");
}

#[test]
fn random_operations_match_the_model() {
    run(1);
}
