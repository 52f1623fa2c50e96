//! A small site to damage, the means to damage it, and what every repair must satisfy.

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;

use rusqlite::Connection;
use rusqlite::types::Value as Sql;
use serde_json::Value;

use crate::harness::{Shell, Site, array, number, text, tree};
use crate::model::node::Node;
use crate::rows::{NodeRow, Stamped};

pub const HIERARCHY: &str = "site/rpv/hierarchy.db";
pub const VICTIM: &str = "/top/lab/victim";
/// The records that [`stocked`] stores.
pub const USED: u64 = 10;

/// `/top` on LV `vol` of `pv1` and `pv2`. Its `lab` is for damaging, and `safe` is a bystander.
/// The host keeps the originals under the same names.
pub fn stocked() -> Site {
    stocked_with("")
}

/// The same, with arguments for the registration.
pub fn stocked_with(arguments: &str) -> Site {
    let site = Site::new();
    site.volume("vol", &["pv1", "pv2"], arguments);
    site.ok("svq vol 100000 *.*");
    site.ok("create_dir /top -lv vol -quota 50000");
    site.sh("mkdir -p lab/sub/deep safe/empty; ln -s one safe/link");
    site.host_file("lab/victim", 3);
    site.host_file("lab/other", 2);
    for name in ["lab/sub/leaf", "safe/one", "safe/two", "safe/three", "safe/four"] {
        site.host_file(name, 1);
    }
    site.sh("chmod 600 lab/victim; ln safe/one safe/again");
    site.ok("copy_in lab /top/lab");
    site.ok("copy_in safe /top/safe");
    // This also takes the checksums of the contents.
    assert_sound(&site);
    site
}

pub fn status(site: &Site, path: &str) -> Value {
    site.json(&format!("status {path}")).remove(0)
}

pub fn uid(site: &Site, path: &str) -> u64 {
    number(&status(site, path)["uid"])
}

pub fn flags(site: &Site, path: &str) -> Vec<String> {
    array(&status(site, path)["flags"]).iter().map(|flag| text(flag).into()).collect()
}

pub fn segment_file(site: &Site, path: &str) -> PathBuf {
    text(&status(site, path)["segment_file"]).into()
}

/// The PV, and so the drive, that holds a segment.
pub fn pv_of(site: &Site, path: &str) -> String {
    text(&status(site, path)["pv"]).into()
}

pub fn database(site: &Site, name: &str) -> Connection {
    Connection::open(site.path(name)).unwrap()
}

/// Runs a statement that must change something.
#[track_caller]
pub fn sql(site: &Site, name: &str, statement: &str) {
    assert_ne!(database(site, name).execute(statement, []).unwrap(), 0, "{statement}");
}

/// Makes a node fail its checksum in one database.
pub fn garble(site: &Site, name: &str, uid: u64) {
    sql(site, name, &format!("UPDATE node SET body = x'ff00ff00ff' WHERE uid = {uid}"));
}

/// The hierarchy and those VTOCs that hold a node.
pub fn holders(site: &Site, uid: u64) -> Vec<&'static str> {
    let holds = |name: &&str| NodeRow::get(&database(site, name), uid).unwrap().is_some();
    [HIERARCHY, "pv1/vtoc.db", "pv2/vtoc.db"].into_iter().filter(holds).collect()
}

pub fn node(site: &Site, uid: u64) -> Node {
    NodeRow::get(&database(site, HIERARCHY), uid).unwrap().unwrap().sound().unwrap()
}

/// Changes a node and its branches everywhere, with valid checksums, as a bug would.
pub fn forge(site: &Site, uid: u64, change: impl FnOnce(&mut Node)) {
    let (mut node, hierarchy) = (node(site, uid), database(site, HIERARCHY));
    change(&mut node);
    let row = NodeRow::new(&node, NodeRow::get(&hierarchy, uid).unwrap().unwrap().stamp);
    for name in holders(site, uid) {
        row.write(&database(site, name)).unwrap();
    }
    hierarchy.execute("DELETE FROM branch WHERE uid = ?", [uid]).unwrap();
    for link in &node.links {
        let branch = (link.parent, link.slot, &link.name, uid, node.kind().format());
        hierarchy.execute("INSERT INTO branch VALUES (?, ?, ?, ?, ?)", branch).unwrap();
    }
}

pub fn noise(length: usize) -> Vec<u8> {
    let mut random = fastrand::Rng::with_seed(length as u64);
    std::iter::repeat_with(|| random.u8(..)).take(length).collect()
}

/// All that is stored, less the log, the counters and the checksums of contents.
pub fn stored(site: &Site) -> BTreeSet<String> {
    let mut facts = BTreeSet::new();
    let mut dump = |name: &str, query: &str| -> rusqlite::Result<()> {
        let flags = rusqlite::OpenFlags::SQLITE_OPEN_READ_WRITE;
        let db = Connection::open_with_flags(site.path(name), flags)?;
        let mut statement = db.prepare(query)?;
        let columns = statement.column_count();
        let mut rows = statement.query([])?;
        while let Some(row) = rows.next()? {
            let values: Vec<Sql> = (0..columns).map(|at| row.get_unwrap(at)).collect();
            facts.insert(format!("{name}: {values:?}"));
        }
        Ok(())
    };
    for table in ["node", "branch", "usage", "record WHERE lv != 0"] {
        dump(HIERARCHY, &format!("SELECT * FROM {table}")).unwrap();
    }
    for vtoc in ["pv1/vtoc.db", "pv2/vtoc.db"] {
        // A VTOC that cannot be read has no rows.
        let _ = dump(vtoc, "SELECT * FROM node");
        let _ = dump(vtoc, "SELECT idx, uid, records, version FROM volume_map");
    }
    for drive in ["pv1", "pv2"] {
        let tops = ["segments", "label", "label.copy"].map(|name| site.path(drive).join(name));
        for top in tops.iter().filter(|top| top.exists()) {
            facts.extend(
                tree(top)
                    .iter()
                    .map(|(path, file)| format!("{}: {file}", top.join(path).display())),
            );
        }
    }
    facts
}

#[track_caller]
pub fn assert_unchanged(site: &Site, before: &BTreeSet<String>) {
    let changes: Vec<_> = stored(site).symmetric_difference(before).cloned().collect();
    assert!(changes.is_empty(), "{changes:#?}");
}

#[track_caller]
pub fn assert_sound(site: &Site) {
    assert_eq!(site.json("salvage -read"), [] as [Value; 0]);
}

/// A stored file or tree, as [`tree`] describes its copy.
#[track_caller]
pub fn fetch(site: &Site, path: &str) -> BTreeMap<PathBuf, String> {
    let name = format!("out{}", fastrand::u64(..));
    site.ok(&format!("copy_out {path} {name}"));
    tree(&site.path(&name))
}

/// The stored `path` is the same as the host's `original`.
#[track_caller]
pub fn assert_holds(site: &Site, path: &str, original: &str) {
    assert_eq!(fetch(site, path), tree(&site.path(original)));
}

pub fn is_queued(site: &Site, uid: u64) -> bool {
    let query = "SELECT 1 FROM record WHERE kind = 'retrieval' AND key = ? AND body IS NOT NULL";
    database(site, HIERARCHY).prepare(query).unwrap().exists([uid.to_string()]).unwrap()
}

/// Owner, group, mode, class and ACL of each sound node in the hierarchy.
fn rights(site: &Site) -> BTreeMap<u64, String> {
    let rows = NodeRow::select(&database(site, HIERARCHY), "", []).unwrap();
    let rights = |n: Node| (n.uid, format!("{:?}", (n.owner, n.group, n.mode, n.class, n.xattrs)));
    rows.iter().filter_map(NodeRow::sound).map(rights).collect()
}

/// Checks, then repairs with `command`, and gives the finding numbered `fault`.
///
/// The check must find it and change nothing. The repair must log it, leave nothing to find, and
/// change neither the bystander nor anyone's rights.
#[track_caller]
pub fn repair(site: &Site, command: &str, fault: u8) -> Value {
    let (before, old_rights) = (stored(site), rights(site));
    let pick = |rows: Vec<Value>, repaired: bool| {
        assert!(rows.iter().all(|row| row["repaired"] == repaired), "{rows:#?}");
        let found = rows.iter().find(|row| row["number"] == fault).cloned();
        found.unwrap_or_else(|| panic!("no finding {fault}, repaired {repaired}, in {rows:#?}"))
    };
    pick(site.run(&format!("{command} -check -json")).exits(4).rows(), false);
    assert_unchanged(site, &before);
    let finding = pick(site.json(command), true);
    site.ok("print_sys_log -last 1000").says(&format!("salvage {fault}: "));
    assert_sound(site);
    assert_holds(site, "/top/safe", "safe");
    let new_rights = rights(site);
    for (uid, old) in &old_rights {
        assert_eq!(new_rights.get(uid), Some(old), "the rights on {uid}");
    }
    finding
}
