//! What the store may hold after a crash, and the comparison with what it does hold.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::{fmt, fs, io};

use crate::harness::{RECORD, Shell, array, number, text};
use crate::rig::Rig;

pub const ACCOUNT: &str = "account";

#[derive(Clone, PartialEq)]
pub enum Fact {
    Absent,
    Directory,
    Quota(u64),
    Copies(u64),
    File(Vec<u8>),
    /// A write that was not synced. The first `kept` bytes are there; the rest may be cut or zero.
    Torn {
        bytes: Vec<u8>,
        kept: usize,
    },
    /// An overwrite that was not synced. Each byte is the old one or the new.
    Mixed(Vec<u8>, Vec<u8>),
    Tree(Tree),
    /// A tree as a crash may leave it: what each name in it may be.
    Recovered(BTreeMap<String, Vec<Fact>>),
}

/// What is under a directory, by path from there.
pub type Tree = BTreeMap<String, Fact>;

pub fn contents(top: &Path) -> io::Result<Tree> {
    let mut tree = Tree::new();
    for entry in fs::read_dir(top)? {
        let entry = entry?;
        let name = format!("/{}", entry.file_name().display());
        if entry.file_type()?.is_dir() {
            tree.extend(
                contents(&entry.path())?
                    .into_iter()
                    .map(|(rest, fact)| (name.clone() + &rest, fact)),
            );
            tree.insert(name, Fact::Directory);
        } else {
            tree.insert(name, Fact::File(fs::read(entry.path())?));
        }
    }
    Ok(tree)
}

impl Fact {
    fn admits(&self, found: &Self) -> bool {
        if let (Self::Recovered(allowed), Self::Tree(found)) = (self, found) {
            return found.keys().all(|name| allowed.contains_key(name))
                && allowed.iter().all(|(name, facts)| {
                    facts.iter().any(|it| it.admits(found.get(name).unwrap_or(&Self::Absent)))
                });
        }
        if let (Self::Mixed(old, new), Self::File(found)) = (self, found) {
            return found.len() == old.len()
                && (0..old.len()).all(|at| [old[at], new[at]].contains(&found[at]));
        }
        let (Self::Torn { bytes, kept }, Self::File(found)) = (self, found) else {
            return self == found;
        };
        found.len() <= bytes.len()
            && found.starts_with(&bytes[..*kept])
            && found.iter().zip(bytes).all(|(found, written)| found == written || *found == 0)
    }
}

impl fmt::Debug for Fact {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Absent => write!(out, "absent"),
            Self::Directory => write!(out, "a directory"),
            Self::Quota(records) => write!(out, "{records} records"),
            Self::Copies(count) => write!(out, "{count} copies"),
            Self::File(bytes) => write!(out, "{} bytes {:x?}", bytes.len(), bytes.get(..4)),
            Self::Mixed(old, _) => write!(out, "{} bytes, old or new", old.len()),
            Self::Tree(tree) => write!(out, "{tree:?}"),
            Self::Recovered(tree) => write!(out, "{tree:?}"),
            Self::Torn { bytes, kept } => write!(out, "{kept} to {} bytes", bytes.len()),
        }
    }
}

pub fn quota_of(master: &str) -> String {
    format!("quota of {master}")
}

pub fn copies_of(master: &str) -> String {
    format!("copies of {master}")
}

pub fn snapshot_of(master: &str, name: &str) -> String {
    format!("{master}@{name}")
}

/// For each path, each snapshot and each quota: what was last acknowledged, then all that was begun since.
#[derive(Default)]
pub struct Ledger {
    facts: BTreeMap<String, Vec<Fact>>,
    /// Sets of names that exist together or not at all.
    pub wholes: Vec<Vec<String>>,
    /// A snapshot that a restore may have taken, whose name is not known yet.
    pub unnamed: Option<Fact>,
}

impl Ledger {
    pub fn allow(&mut self, name: &str, fact: Fact) {
        self.facts.entry(name.into()).or_insert_with(|| vec![Fact::Absent]).push(fact);
    }

    pub fn require(&mut self, name: &str, fact: Fact) {
        self.facts.insert(name.into(), vec![fact]);
    }

    pub fn names(&self) -> impl Iterator<Item = &String> {
        self.facts.keys()
    }

    /// What a crash at this moment may leave of a directory.
    pub fn recovered(&self, dir: &str) -> Fact {
        let inside = |(name, facts): (&String, &Vec<Fact>)| {
            Some((
                name.strip_prefix(dir).filter(|it| it.starts_with('/'))?.to_owned(),
                facts.clone(),
            ))
        };
        Fact::Recovered(self.facts.iter().filter_map(inside).collect())
    }

    /// The names whose state is not in doubt.
    pub fn certain(&self) -> impl Iterator<Item = (&String, &Fact)> {
        self.facts.iter().filter(|(_, facts)| facts.len() == 1).map(|(name, all)| (name, &all[0]))
    }

    /// Checks the store, then takes what it holds as acknowledged.
    pub fn audit(&mut self, rig: &Rig) {
        let found = observe(rig);
        if let Some(unnamed) = self.unnamed.take()
            && let Some(name) = found.keys().find(|name| {
                name.contains('@') && self.facts.get(*name).is_none_or(|it| *it == [Fact::Absent])
            })
        {
            self.allow(name, unnamed);
        }
        for name in self.facts.keys().chain(found.keys()).collect::<BTreeSet<_>>() {
            let fact = found.get(name).unwrap_or(&Fact::Absent);
            let allowed = self.facts.get(name).map_or(&[Fact::Absent][..], Vec::as_slice);
            assert!(
                allowed.iter().any(|it| it.admits(fact)),
                "{name} is {fact:?}, not {allowed:?}"
            );
        }
        for whole in self.wholes.drain(..) {
            let present = whole.iter().filter(|name| found.contains_key(*name)).count();
            assert!(present == 0 || present == whole.len(), "only {present} of {whole:?} exist");
        }
        rig.ok("salvage -check -read");
        check_copies(rig, &found);
        self.facts = found.into_iter().map(|(name, fact)| (name, vec![fact])).collect();
    }
}

/// Reads every file through the mount, and checks the charges against their lengths.
fn observe(rig: &Rig) -> BTreeMap<String, Fact> {
    let listing = rig.json("list_mdir work -all");
    let (mut found, mut used, mut pending) =
        (BTreeMap::new(), BTreeMap::new(), vec![String::new()]);
    while let Some(parent) = pending.pop() {
        for entry in fs::read_dir(rig.path(&format!("mnt{parent}"))).unwrap() {
            let entry = entry.unwrap();
            let name = format!("{parent}/{}", entry.file_name().display());
            if name == "/lv" {
                continue;
            }
            let charge = used.entry(name.split('/').nth(1).unwrap().to_owned()).or_insert(0);
            if entry.file_type().unwrap().is_dir() {
                pending.push(name.clone());
                found.insert(name, Fact::Directory);
            } else {
                let bytes =
                    fs::read(entry.path()).unwrap_or_else(|error| panic!("{name}: {error}"));
                assert_eq!(entry.metadata().unwrap().len(), bytes.len() as u64, "length of {name}");
                *charge += bytes.len().div_ceil(RECORD) as u64;
                found.insert(name, Fact::File(bytes));
            }
        }
    }
    let mut granted = 0;
    for master in array(&listing[0]["directories"]) {
        let (path, quota) = (text(&master["path"]), number(&master["quota"]));
        let charged = &rig.json(&format!("get_quota {path}"))[0];
        let live = number(&charged["used"]) - number(&charged["snapshots"]);
        assert_eq!(Some(live), used.remove(&path[1..]), "the use of {path}");
        for entry in fs::read_dir(rig.path(&format!("mnt{path}/.snapshots"))).into_iter().flatten()
        {
            let (top, name) =
                entry.map(|it| (it.path(), it.file_name().display().to_string())).unwrap();
            let tree = contents(&top).unwrap_or_else(|error| panic!("{top:?}: {error}"));
            found.insert(snapshot_of(path, &name), Fact::Tree(tree));
        }
        found.insert(quota_of(path), Fact::Quota(quota));
        let copies = number(&rig.json(&format!("status {path}"))[0]["wanted_copies"]);
        found.insert(copies_of(path), Fact::Copies(copies));
        granted += quota * copies;
    }
    assert!(used.is_empty(), "not registered as master directories: {used:?}");
    let account = &listing[0]["accounts"][0];
    assert_eq!(number(&account["quota_used"]), granted, "what is drawn on the account");
    found.insert(ACCOUNT.into(), Fact::Quota(number(&account["quota"])));
    found
}

/// Every copy that is called good holds what the mount gave.
fn check_copies(rig: &Rig, found: &BTreeMap<String, Fact>) {
    let stored = found.iter().filter_map(|(name, fact)| match fact {
        Fact::File(bytes) if !bytes.is_empty() => Some((name.as_str(), bytes)),
        _ => None,
    });
    let (names, contents): (Vec<&str>, Vec<&Vec<u8>>) = stored.unzip();
    if names.is_empty() {
        return;
    }
    for (status, bytes) in rig.json(&format!("status {}", names.join(" "))).iter().zip(contents) {
        for copy in array(&status["copies"]).iter().filter(|copy| copy["state"] == "good") {
            // A spare copy may have been removed since, and an append that was lost not yet cut off.
            let held = fs::read(text(&copy["segment_file"]));
            assert!(
                held.ok().is_none_or(|held| held.starts_with(bytes)),
                "{copy} of {}",
                status["path"]
            );
        }
    }
}
