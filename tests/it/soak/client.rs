//! One user, who works in a master directory of their own and keeps a ledger of it.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{self, Read};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use fastrand::Rng;

use super::ledger::{Bytes, History};
use crate::harness::{RECORD, Shell, User};
use crate::store::Store;

pub const FILES: usize = 5;
const LONGEST: usize = 400_000;
const MOST_SNAPSHOTS: usize = 2;

/// How an operation has failed.
#[derive(Debug)]
pub enum Failure {
    OnMount(io::Error),
    Command(String),
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        Self::OnMount(error)
    }
}

struct Snapshot {
    files: Vec<Bytes>,
    /// It is not known whether it was made, or deleted.
    is_in_doubt: bool,
}

pub struct Client {
    pub name: &'static str,
    user: User,
    top: PathBuf,
    rng: Rng,
    files: Vec<History>,
    snapshots: BTreeMap<String, Snapshot>,
    /// What it has done since the last check.
    pub diary: Vec<String>,
}

/// Reads past the kernel's cache.
fn read(path: &Path) -> io::Result<Bytes> {
    let mut file = match File::open(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
        other => other?,
    };
    rustix::fs::fadvise(&file, 0, None, rustix::fs::Advice::DontNeed)?;
    let mut bytes = Vec::new();
    file.read_to_end(&mut bytes).map(|_| Some(bytes))
}

impl Client {
    pub fn new(store: &Store, name: &'static str, uid: u32, volume: &str, seed: u64) -> Self {
        let user = store.user(uid, &[uid]);
        user.ok(&format!("create_dir /home/{name} -lv {volume} -quota 30M"));
        let (top, files) =
            (store.at("home").join(name), (0..FILES).map(|_| History::new(None)).collect());
        Self {
            name,
            user,
            top,
            rng: Rng::with_seed(seed ^ u64::from(uid) << 32),
            files,
            snapshots: BTreeMap::new(),
            diary: Vec::new(),
        }
    }

    /// From now on this thread is its user, to the mount.
    pub fn assume_identity(&self) {
        // SAFETY: both calls change only this thread's credentials.
        unsafe { (libc::setfsgid(self.user.uid), libc::setfsuid(self.user.uid)) };
    }

    /// Its commands need the thread's own identity back.
    fn command(&mut self, verb: &str, rest: &str) -> Result<(), Failure> {
        let line = format!("{verb} /home/{} {rest} -yes", self.name);
        // SAFETY: as above.
        let own = unsafe { libc::setfsuid(0) };
        let output = self.user.run(&line);
        // SAFETY: as above.
        unsafe { libc::setfsuid(own.cast_unsigned()) };
        self.diary.push(line);
        if output.status == 0 { Ok(()) } else { Err(Failure::Command(output.text())) }
    }

    fn noise(&mut self) -> Vec<u8> {
        let most = *self.rng.choice(&[100, 9000, 9000, 9000, 40_000, 250_000]).unwrap();
        let mut bytes = vec![0; self.rng.usize(1..most)];
        self.rng.fill(&mut bytes);
        bytes
    }

    pub fn step(&mut self) -> Result<(), Failure> {
        let (at, kind) = (self.rng.usize(..FILES), self.rng.u8(..100));
        let (path, old) = (self.top.join(at.to_string()), self.files[at].last().clone());
        self.diary.push(format!("{kind} on {at}"));
        match (kind, old) {
            (..4, _) => self.change_snapshots()?,
            (..18, _) => {
                let (bytes, draft) = (self.noise(), self.top.join("draft"));
                fs::write(&draft, &bytes)?;
                self.files[at].begin(Some(bytes), true);
                fs::rename(draft, path)?;
            }
            (..22, Some(_)) => {
                self.files[at].begin(None, true);
                fs::remove_file(path).and_then(|()| File::open(&self.top)?.sync_all())?;
                self.files[at].acknowledge();
            }
            (..32, old) => {
                assert!(read(&path)? == old, "{path:?} has the wrong bytes after {:#?}", self.diary)
            }
            (_, old) => self.edit(at, &path, old.unwrap_or_default())?,
        }
        Ok(())
    }

    fn edit(&mut self, at: usize, path: &Path, mut bytes: Vec<u8>) -> io::Result<()> {
        let (noise, length) = (self.noise(), bytes.len());
        let offset = if self.rng.bool() { length } else { self.rng.usize(..=length) };
        let cuts = offset + noise.len() > LONGEST || self.rng.u8(..8) == 0;
        if cuts {
            bytes.truncate(offset / 2);
        } else {
            bytes.splice(offset..length.min(offset + noise.len()), noise.iter().copied());
        }
        self.diary.push(format!("from {length} to {} bytes, at {offset}", bytes.len()));
        self.files[at].begin(Some(bytes), false);
        let file = File::options()
            .read(self.rng.bool())
            .write(true)
            .create(true)
            .truncate(false)
            .open(path)?;
        if cuts {
            file.set_len(offset as u64 / 2)?
        } else {
            file.write_all_at(&noise, offset as u64)?
        }
        match self.rng.u8(..4) {
            0 => file.sync_all()?,
            1 if length > 0 && self.files[at].lengths().iter().all(Option::is_some) => {
                file.sync_data()?
            }
            _ => return Ok(()),
        }
        self.diary.push("synced".into());
        self.files[at].acknowledge();
        Ok(())
    }

    fn change_snapshots(&mut self) -> Result<(), Failure> {
        let chosen = self.rng.choice(self.snapshots.keys().cloned().collect::<Vec<_>>());
        match chosen {
            Some(name) if self.snapshots.len() >= MOST_SNAPSHOTS && self.rng.u8(..3) > 0 => {
                self.snapshots.get_mut(&name).unwrap().is_in_doubt = true;
                self.command("delete_snapshot", &name)?;
                self.snapshots.remove(&name);
                return Ok(());
            }
            Some(name) if self.snapshots.len() >= MOST_SNAPSHOTS => {
                for (file, then) in self.files.iter_mut().zip(&self.snapshots[&name].files) {
                    file.begin(None, true);
                    file.begin(then.clone(), true);
                }
                self.command("restore_snapshot", &name)?;
            }
            _ => {
                let (name, files) = (
                    format!("s{:x}", self.rng.u64(..)),
                    self.files.iter().map(|it| it.last().clone()).collect(),
                );
                self.snapshots.insert(name.clone(), Snapshot { files, is_in_doubt: true });
                self.command("create_snapshot", &name)?;
                self.snapshots.get_mut(&name).unwrap().is_in_doubt = false;
            }
        }
        self.files.iter_mut().for_each(History::acknowledge);
        Ok(())
    }

    /// A write-back that has failed is reported to the file's next sync, however late that comes.
    pub fn hear_of_failures(&self) {
        for entry in fs::read_dir(&self.top).unwrap() {
            let _ = File::open(entry.unwrap().path()).and_then(|file| file.sync_all());
        }
    }

    /// Compares every file and snapshot with the ledger. With `may_lose`, what was not acknowledged may
    /// be gone. The file `doomed` may give an error, and is then given up.
    pub fn check(&mut self, may_lose: bool, doomed: Option<usize>) {
        let Self { top, diary, .. } = self;
        let listed = fs::read_dir(top.join(".snapshots")).into_iter().flatten();
        let mut listed: Vec<String> =
            listed.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        self.snapshots
            .retain(|name, it| !std::mem::take(&mut it.is_in_doubt) || listed.contains(name));
        let look = |dir: &Path, at: usize| match read(&dir.join(at.to_string())) {
            Err(error) if doomed == Some(at) && error.raw_os_error() == Some(libc::EIO) => None,
            other => Some(
                other.unwrap_or_else(|error| panic!("{dir:?} {at}: {error}, after {diary:#?}")),
            ),
        };
        for (at, file) in self.files.iter_mut().enumerate() {
            for (name, snapshot) in &self.snapshots {
                let found = look(&top.join(".snapshots").join(name), at);
                assert!(
                    found.is_none_or(|it| it == snapshot.files[at]),
                    "{top:?} {at} is wrong in {name}, after {diary:#?}"
                );
            }
            let Some(found) = look(top, at).filter(|found| found != file.last()) else { continue };
            let (length, known) = (found.as_ref().map(Vec::len), file.lengths());
            assert!(
                may_lose && file.admits(&found),
                "{top:?} {at} of {length:?} is none of {known:?}, after {diary:#?}"
            );
            file.begin(found, true);
        }
        if let Some(at) = doomed {
            let _ = fs::remove_file(top.join(at.to_string()));
            self.files[at] = History::new(None);
            File::open(top).unwrap().sync_all().unwrap();
            self.snapshots.clear();
        }
        // A restore takes one of its own.
        listed.retain(|name| !self.snapshots.contains_key(name));
        listed.iter().for_each(|name| self.command("delete_snapshot", name).unwrap());
        self.diary.clear();
    }

    /// Whether a tree that was extracted from a dump has its files.
    pub fn is_as_in(&self, extracted: &Path) -> bool {
        let is_there = |(at, file): (usize, &History)| {
            read(&extracted.join(format!("home/{}/{at}", self.name))).unwrap() == *file.last()
        };
        self.files.iter().enumerate().all(is_there)
    }

    /// What its files should be charged.
    pub fn records(&self) -> u64 {
        let lengths =
            fs::read_dir(&self.top).unwrap().map(|entry| entry.unwrap().metadata().unwrap().len());
        lengths.map(|length| length.div_ceil(RECORD as u64)).sum()
    }
}
