//! Many clients at once, during dumps and salvages.

use std::fs::{self, File};
use std::io::Write;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;

use crate::harness::{RECORD, Shell};
use crate::store::Store;

const CLIENTS: usize = 64;
/// The clients go on until this many dumps, and as many salvages, have ended.
const PASSES: usize = 2;

/// Adds 2 records to the account `*.*`, draws 3 on it, and stores 2 in `/work/all`.
fn work(store: &Store, name: &str) {
    store.ok("svq pool +2 *.*");
    store.ok(&format!("create_dir /masters/{name} -lv pool -quota 3"));
    store.ok(&format!("copy_in record /work/all/{name}.copied"));
    let [draft, kept, scrap] = ["draft", "kept", "scrap"]
        .map(|suffix| store.path(&format!("mnt/work/all/{name}.{suffix}")));
    for path in [&draft, &scrap] {
        fs::write(path, name).unwrap();
    }
    fs::rename(draft, kept).unwrap();
    fs::remove_file(scrap).unwrap();
    let mut ledger = File::options().append(true).open(store.path("mnt/work/ledger")).unwrap();
    ledger.write_all(format!("{name}\n").as_bytes()).unwrap();
    ledger.sync_all().unwrap();
}

#[test]
fn sixty_four_clients_during_dumps_and_salvages_get_no_error_and_lose_no_update() {
    needs!();
    let mut store = Store::new();
    store.ok("create_dir /masters /work/all");
    store.host_file("record", 1);
    store.sh("mkdir dumps; touch mnt/work/ledger");
    let (quota, drawn) = store.account("pool", "*.*");

    let passes = [AtomicUsize::new(0), AtomicUsize::new(0)];
    let mut names: Vec<String> = thread::scope(|scope| {
        let (store, passes) = (&store, &passes);
        let client = move |client: usize| {
            let mut names = Vec::new();
            while names.is_empty() || passes.iter().any(|done| done.load(Relaxed) < PASSES) {
                names.push(format!("{client}-{}", names.len()));
                work(store, &names[names.len() - 1]);
            }
            names
        };
        let clients: Vec<_> = (0..CLIENTS).map(|n| scope.spawn(move || client(n))).collect();
        let has_ended = || clients.iter().all(|client| client.is_finished());
        let repeat = |line: &str, done: &AtomicUsize| {
            let mut outputs = Vec::new();
            while !has_ended() {
                outputs.push(store.run(line));
                done.fetch_add(1, Relaxed);
            }
            outputs
        };
        let (dumps, salvages) = thread::scope(|scope| {
            let dumper = scope.spawn(|| repeat("dump dumps -incremental", &passes[0]));
            let salvages = repeat("salvage -json", &passes[1]);
            (dumper.join().unwrap(), salvages)
        });
        dumps.into_iter().for_each(|dump| drop(dump.exits(0)));
        for salvage in salvages {
            let findings = salvage.exits(0).rows();
            assert!(findings.is_empty(), "{findings:#?}");
        }
        clients.into_iter().flat_map(|client| client.join().unwrap()).collect()
    });

    store.stop();
    store.serve();
    let rounds = names.len() as u64;
    assert_eq!(store.account("pool", "*.*"), (quota + 2 * rounds, drawn + 3 * rounds));
    assert_eq!(store.json("list /masters").len(), names.len());
    assert_eq!(store.json("list /work/all").len(), 2 * names.len());
    let ledger = fs::read_to_string(store.path("mnt/work/ledger")).unwrap();
    let mut lines: Vec<&str> = ledger.lines().collect();
    lines.sort_unstable();
    names.sort_unstable();
    assert_eq!(lines, names);
    assert_eq!(store.quota("/work").1, 2 * rounds + ledger.len().div_ceil(RECORD) as u64);
    let record = fs::read(store.path("record")).unwrap();
    for name in &names {
        let read = |suffix| fs::read(store.path(&format!("mnt/work/all/{name}.{suffix}"))).unwrap();
        assert!(read("copied") == record && read("kept") == name.as_bytes(), "{name}");
    }
    store.ok("salvage -read -check");

    // The units that were written meanwhile, and one more, make up the whole site.
    store.ok("dump dumps -incremental");
    store.ok("list_dumps dumps -verify");
    let copy = crate::harness::Site::new();
    let dumps = store.path("dumps").display().to_string();
    copy.ok(&format!("reconstruct {dumps}"));
    for line in ["init_vol pa pa", "init_vol pb pb", "add_lv pool", &format!("reload {dumps}")] {
        copy.ok(line);
    }
    assert_eq!(copy.account("pool", "*.*"), store.account("pool", "*.*"));
    assert_eq!(copy.stored_tree("/work"), store.stored_tree("/work"));
}
