//! The commands and the file work that get interrupted.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{self, Write};
use std::os::unix::fs::FileExt;

use rustix::process::Signal;

use crate::harness::Shell;
use crate::ledger::{ACCOUNT, Fact, Ledger, Tree, contents, copies_of, quota_of, snapshot_of};
use crate::rig::Rig;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Step {
    SetAccount,
    CreateMaster,
    SetMasterQuota,
    SetCopies,
    CopyFile,
    CopyTree,
    Delete,
    DeleteMaster,
    Sweep,
    InitVol,
    Salvage,
    Write,
    WriteUnsynced,
    Append,
    Replace,
    ReplaceUnsynced,
    Unlink,
    Overwrite,
    Snapshot,
    DeleteSnapshot,
    Restore,
    /// `reregister` with the registry lost.
    Reregister,
    /// `salvage` with the hierarchy lost.
    Rebuild,
    /// `boot` after a crash.
    Recover,
}

use Step::*;

/// What runs under a supervisor.
#[rustfmt::skip]
pub const SERVED: [Step; 21] = [
    SetAccount, CreateMaster, SetMasterQuota, SetCopies, CopyFile, CopyTree, Delete, DeleteMaster,
    Sweep, InitVol, Salvage, Write, WriteUnsynced, Append, Replace, ReplaceUnsynced, Unlink,
    Overwrite, Snapshot, DeleteSnapshot, Restore,
];
pub const EMBEDDED: [Step; 3] = [Reregister, Rebuild, Recover];

/// A drive that a crash left without a label is erased only with `-force`.
const INIT_VOL: &str = "init_vol extra b/extra -yes -force";
const REREGISTER: &str = "reregister -all";

pub struct Worker<'a> {
    rig: &'a Rig,
    random: fastrand::Rng,
    ledger: Ledger,
    serial: u64,
    /// A command that an operator would run again after the crash.
    unfinished: Option<&'static str>,
    spare_is_new: bool,
    /// The disk table goes with the registry.
    is_demounted: bool,
    /// The last command succeeded after the crash. It may have found no supervisor, and so have run
    /// on what recovery left.
    was_late: Cell<bool>,
}

impl<'a> Worker<'a> {
    pub fn new(rig: &'a Rig, seed: u64) -> Self {
        let (random, mut ledger) = (fastrand::Rng::with_seed(seed), Ledger::default());
        ledger.require(ACCOUNT, Fact::Quota(80000));
        rig.serve();
        Self {
            rig,
            random,
            ledger,
            serial: 0,
            unfinished: None,
            spare_is_new: false,
            is_demounted: false,
            was_late: false.into(),
        }
    }

    /// Restarts after a crash, and checks everything.
    pub fn recover(&mut self) {
        self.rig.power_on();
        if let Some(line) = self.unfinished.take() {
            self.rig.ok(line);
        }
        self.rig.serve();
        if std::mem::take(&mut self.is_demounted) {
            self.rig.ok("add_lv work");
        }
        if std::mem::take(&mut self.spare_is_new) {
            self.rig.ok("add_lv spare");
            self.rig.ok("del_lv spare");
        }
        self.ledger.audit(self.rig);
    }

    /// Keeps the store small, with something for every step to work on.
    pub fn stock(&mut self) {
        while self.files().len() > 20 || self.masters().len() > 3 {
            self.run(DeleteMaster);
        }
        while self.masters().len() < 2 {
            self.run(CreateMaster);
        }
        while self.files().len() < 4 {
            self.run(CopyTree);
        }
        while self.snapshots().len() > 4 {
            self.run(DeleteSnapshot);
        }
        // So that the other steps meet files which snapshots hold.
        while self.snapshots().len() < 2 {
            self.run(Snapshot);
            self.run(Overwrite);
        }
    }

    pub fn run_any(&mut self) {
        let step = self.random.choice(SERVED).unwrap();
        self.run(step);
    }

    /// Does the damage that `step` is to mend.
    pub fn prepare(&mut self, step: Step) {
        match step {
            Reregister | Rebuild => {
                self.rig.stop(Signal::TERM);
                self.is_demounted = step == Reregister;
                let lost = if step == Rebuild { "rpv/hierarchy.db" } else { "registry.db" };
                self.rig.sh(&format!("rm root/site/{lost}*; sync -f root"));
            }
            Restore | DeleteSnapshot => {
                for step in [Overwrite, Append, Snapshot, Overwrite, Unlink] {
                    self.run(step);
                }
            }
            Recover => {
                for step in [WriteUnsynced, Append, ReplaceUnsynced, Unlink, Write] {
                    self.run(step);
                }
                self.rig.crash_now();
                self.rig.power_on();
            }
            _ => {}
        }
    }

    /// Gives `None` if the step had nothing to work on, or was interrupted.
    pub fn run(&mut self, step: Step) -> Option<()> {
        println!("  {step:?}");
        let rig = self.rig;
        let mounted = |path: &str| rig.path(&format!("mnt{path}"));
        match step {
            SetAccount => {
                let quota = self.random.u64(80000..85000);
                self.change(&format!("svq work {quota}"), [(ACCOUNT.into(), Fact::Quota(quota))])
            }
            CreateMaster if self.masters().len() > 4 => None,
            CreateMaster => {
                let (path, quota) = (self.fresh(""), self.random.u64(4000..5000));
                let copies = self.random.choice([1, 2, 2])?;
                let facts = [
                    (quota_of(&path), Fact::Quota(quota)),
                    (copies_of(&path), Fact::Copies(copies)),
                    (path.clone(), Fact::Directory),
                ];
                self.change(
                    &format!("create_dir {path} -lv work -quota {quota} -copies {copies}"),
                    facts,
                )
            }
            SetCopies => {
                let path = self.master()?;
                let name = copies_of(&path);
                let is_single = self.ledger.certain().any(|it| it == (&name, &Fact::Copies(1)));
                let copies = if is_single { 2 } else { 1 };
                self.change(
                    &format!("set_mdir_copies {path} {copies}"),
                    [(name, Fact::Copies(copies))],
                )
            }
            SetMasterQuota => {
                let (path, quota) = (self.master()?, self.random.u64(4000..5000));
                self.change(
                    &format!("smdq {path} {quota}"),
                    [(quota_of(&path), Fact::Quota(quota))],
                )
            }
            CopyFile => {
                let (path, bytes) = (self.new_path()?, self.bytes());
                fs::write(rig.path("file"), &bytes).unwrap();
                self.change(&format!("copy_in file {path}"), [(path, Fact::File(bytes))])
            }
            CopyTree => {
                let top = self.new_path()?;
                fs::create_dir_all(rig.path("tree/sub")).unwrap();
                let mut facts =
                    vec![(top.clone(), Fact::Directory), (format!("{top}/sub"), Fact::Directory)];
                for name in ["x", "y", "sub/z"] {
                    let bytes = self.bytes();
                    fs::write(rig.path("tree").join(name), &bytes).unwrap();
                    facts.push((format!("{top}/{name}"), Fact::File(bytes)));
                }
                self.ledger.wholes.push(facts.iter().map(|(name, _)| name.clone()).collect());
                self.change(&format!("copy_in tree {top}"), facts)?;
                self.ledger.wholes.pop().map(drop)
            }
            Delete => {
                let (path, _) = self.file()?;
                self.change(&format!("delete {path} -yes"), [(path, Fact::Absent)])
            }
            DeleteMaster => {
                let path = self.master()?;
                let inside = format!("{path}/");
                let below = self.ledger.names().filter(|name| name.starts_with(&inside)).cloned();
                let snapshots =
                    self.ledger.names().filter(|name| name.starts_with(&snapshot_of(&path, "")));
                let gone: Vec<_> = below
                    .chain(snapshots.cloned())
                    .chain([quota_of(&path), copies_of(&path), path.clone()])
                    .collect();
                let facts = gone.into_iter().map(|name| (name, Fact::Absent));
                self.change(&format!("delete_dir {path} -yes"), facts)
            }
            Sweep => {
                let is_empty = self.command("sweep_pv pa -list -json")?.trim() == "[]";
                let (from, to) = if is_empty { ("pb", "pa") } else { ("pa", "pb") };
                self.command(&format!("inhibit_pv {to} -off"))?;
                self.command(&format!("sweep_pv {from} -move"))?;
                self.command(&format!("inhibit_pv {from} -off")).map(drop)
            }
            InitVol => {
                self.spare_is_new = true;
                self.repeatable(INIT_VOL)
            }
            Salvage => self.command("salvage").map(drop),
            Reregister => self.repeatable(REREGISTER),
            Rebuild => self.repeatable("salvage"),
            Recover => self.command("boot").map(drop),
            Write | WriteUnsynced | Append => {
                let (path, mut bytes) =
                    if step == Append { self.file()? } else { (self.new_path()?, Vec::new()) };
                let kept = bytes.len();
                bytes.extend(self.bytes());
                self.ledger.allow(&path, Fact::Torn { bytes: bytes.clone(), kept });
                self.attempt(|| {
                    let mut file =
                        File::options().create(true).append(true).open(mounted(&path))?;
                    bytes[kept..].chunks(10_000).try_for_each(|chunk| file.write_all(chunk))?;
                    if step == WriteUnsynced { Ok(()) } else { file.sync_all() }
                })?;
                (step != WriteUnsynced).then(|| self.ledger.require(&path, Fact::File(bytes)))
            }
            Replace | ReplaceUnsynced => {
                let ((path, _), bytes) = (self.file()?, self.bytes());
                let parent = path.rsplit_once('/')?.0;
                let draft = self.fresh(parent);
                self.ledger.allow(&draft, Fact::Torn { bytes: bytes.clone(), kept: 0 });
                self.ledger.allow(&path, Fact::File(bytes.clone()));
                self.attempt(|| {
                    fs::write(mounted(&draft), &bytes)?;
                    fs::rename(mounted(&draft), mounted(&path))
                })?;
                if step == Replace {
                    self.attempt(|| File::open(mounted(parent))?.sync_all())?;
                    self.ledger.require(&draft, Fact::Absent);
                    self.ledger.require(&path, Fact::File(bytes));
                }
                Some(())
            }
            Overwrite => {
                let ((path, old), patch) = (self.file()?, self.bytes());
                let offset = self.random.usize(..=old.len().checked_sub(1)?);
                let (patch, mut new) = (&patch[..patch.len().min(old.len() - offset)], old.clone());
                new[offset..][..patch.len()].copy_from_slice(patch);
                self.ledger.allow(&path, Fact::Mixed(old, new.clone()));
                self.attempt(|| {
                    let file = File::options().write(true).open(mounted(&path))?;
                    file.write_all_at(patch, offset as u64).and_then(|()| file.sync_all())
                })?;
                self.ledger.require(&path, Fact::File(new));
                Some(())
            }
            Snapshot => {
                let (path, name) = (self.master()?, self.fresh("")[1..].to_owned());
                let tree = self.attempt(|| contents(&mounted(&path)))?;
                let taken = self.change(
                    &format!("create_snapshot {path} {name}"),
                    [(snapshot_of(&path, &name), Fact::Tree(tree))],
                );
                if self.was_late.get() {
                    self.ledger.allow(&snapshot_of(&path, &name), self.ledger.recovered(&path));
                }
                taken
            }
            DeleteSnapshot => {
                let (path, name, _) = self.random.choice(self.snapshots())?;
                self.change(
                    &format!("delete_snapshot {path} {name} -yes"),
                    [(snapshot_of(&path, &name), Fact::Absent)],
                )?;
                // The crash should also meet the freeing, which this waits for.
                self.command("salvage").map(drop)
            }
            Restore => {
                let (path, name, tree) = self.random.choice(self.snapshots())?;
                let present = self.attempt(|| contents(&mounted(&path)))?;
                self.ledger.unnamed = Some(Fact::Tree(present));
                let recovered = self.ledger.recovered(&path);
                let inside =
                    self.ledger.names().filter(|name| name.starts_with(&format!("{path}/")));
                let mut facts: BTreeMap<String, Fact> =
                    inside.map(|name| (name.clone(), Fact::Absent)).collect();
                facts.extend(tree.into_iter().map(|(name, fact)| (format!("{path}{name}"), fact)));
                facts.keys().for_each(|name| self.ledger.allow(name, Fact::Absent));
                let restored = self.change(&format!("restore_snapshot {path} {name} -yes"), facts);
                if self.was_late.get() {
                    self.ledger.unnamed = Some(recovered);
                }
                restored?;
                let listed = self.command(&format!("list_snapshots {path} -json"))?;
                let listed: Vec<serde_json::Value> = serde_json::from_str(&listed).unwrap();
                let undo = self.ledger.unnamed.take()?;
                self.ledger.require(&snapshot_of(&path, listed.last()?["name"].as_str()?), undo);
                Some(())
            }
            Unlink => {
                let (path, _) = self.file()?;
                self.ledger.allow(&path, Fact::Absent);
                self.attempt(|| fs::remove_file(mounted(&path)))?;
                if self.random.bool() {
                    let parent = path.rsplit_once('/')?.0;
                    self.attempt(|| File::open(mounted(parent))?.sync_all())?;
                    self.ledger.require(&path, Fact::Absent);
                }
                Some(())
            }
        }
    }

    /// Gives the result if it came before the crash. Only a crash may make `act` fail.
    fn attempt<T>(&self, act: impl FnOnce() -> io::Result<T>) -> Option<T> {
        let result = (!self.rig.has_crashed()).then(act)?;
        (!self.rig.has_crashed()).then(|| result.unwrap_or_else(|error| panic!("{error}")))
    }

    fn command(&self, line: &str) -> Option<String> {
        self.was_late.set(false);
        let run = || {
            let output = self.rig.run(line);
            self.was_late.set(output.status == 0 && self.rig.has_crashed());
            Ok(output)
        };
        self.attempt(run).map(|output| output.exits(0).stdout)
    }

    fn repeatable(&mut self, line: &'static str) -> Option<()> {
        self.unfinished = Some(line);
        self.command(line)?;
        self.unfinished.take().map(drop)
    }

    fn change(
        &mut self,
        line: &str,
        facts: impl IntoIterator<Item = (String, Fact)>,
    ) -> Option<()> {
        let facts: Vec<_> = facts.into_iter().collect();
        facts.iter().for_each(|(name, fact)| self.ledger.allow(name, fact.clone()));
        self.command(line)?;
        facts.into_iter().for_each(|(name, fact)| self.ledger.require(&name, fact));
        Some(())
    }

    fn masters(&self) -> Vec<String> {
        let directories = self.ledger.certain().filter(|(_, fact)| **fact == Fact::Directory);
        directories.map(|(name, _)| name.clone()).filter(|name| !name[1..].contains('/')).collect()
    }

    fn files(&self) -> Vec<(String, Vec<u8>)> {
        let file = |(name, fact): (&String, &Fact)| match fact {
            Fact::File(bytes) => Some((name.clone(), bytes.clone())),
            _ => None,
        };
        self.ledger.certain().filter_map(file).collect()
    }

    /// Each with its master directory, its name and its tree.
    fn snapshots(&self) -> Vec<(String, String, Tree)> {
        let snapshot = |(name, fact): (&String, &Fact)| {
            let (Fact::Tree(tree), Some((master, name))) = (fact, name.split_once('@')) else {
                return None;
            };
            Some((master.into(), name.into(), tree.clone()))
        };
        self.ledger.certain().filter_map(snapshot).collect()
    }

    fn master(&mut self) -> Option<String> {
        self.random.choice(self.masters())
    }

    fn file(&mut self) -> Option<(String, Vec<u8>)> {
        self.random.choice(self.files())
    }

    fn fresh(&mut self, parent: &str) -> String {
        self.serial += 1;
        format!("{parent}/n{}", self.serial)
    }

    fn new_path(&mut self) -> Option<String> {
        self.master().map(|master| self.fresh(&master))
    }

    /// Random, so that no two files are alike.
    fn bytes(&mut self) -> Vec<u8> {
        // Some are long enough for a snapshot to hold only a part.
        let most = if self.random.u8(..8) == 0 { 600_000 } else { 30_000 };
        let mut bytes = vec![0; self.random.usize(1..most)];
        self.random.fill(&mut bytes);
        bytes
    }
}
