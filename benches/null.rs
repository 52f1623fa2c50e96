//! A FUSE server that does nothing, to show the kernel's floor: `null MOUNT_POINT THREADS`.
//!
//! It is mounted and caches as ringvol does, so it gets the same requests. It checks nothing and has no
//! disk: names and the first bytes of each file are in memory. One thread polls, and several sleep.

use std::collections::BTreeMap;
use std::ffi::{OsStr, OsString};
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant, SystemTime, UNIX_EPOCH};

use fuser::{
    BsdFileFlags, Errno, FileAttr, FileHandle, FileType, FopenFlags, Generation, INodeNo,
    InitFlags, LockOwner, Notifier, OpenFlags, Owner, RenameFlags, ReplyAttr, ReplyCreate,
    ReplyData, ReplyDirectoryPlus, ReplyEmpty, ReplyEntry, ReplyOpen, ReplyWrite, ReplyXattr,
    Request, TimeOrNow, WriteFlags,
};
use parking_lot::Mutex;
use rustix::event::{PollFd, PollFlags, Timespec};

const KEPT: Duration = Duration::from_secs(3600);
/// Past this, what is written is dropped, and zeros are read.
const STORED: u64 = 32 << 20;
/// A file of up to this length is given to the kernel as it is first opened for reading.
const PRIMED: usize = 128 << 10;
static ZEROS: [u8; 1 << 20] = [0; 1 << 20];

#[derive(Default)]
struct Tree {
    /// By inode number. The first stands for a name that is absent.
    nodes: Vec<(FileAttr, Vec<u8>)>,
    names: foldhash::HashMap<(u64, OsString), u64>,
    /// By directory and inode number.
    entries: BTreeMap<(u64, u64), OsString>,
    opened_to_read: foldhash::HashSet<u64>,
}

impl Tree {
    fn add(&mut self, kind: FileType, mode: u32, bytes: &[u8]) -> FileAttr {
        let [atime, mtime, ctime, crtime] = [UNIX_EPOCH; 4];
        let (ino, size, perm) =
            (INodeNo(self.nodes.len() as u64), bytes.len() as u64, mode as u16 & 0o777);
        let (blocks, nlink, uid, gid, rdev, blksize, flags) = (0, 1, 0, 0, 0, 4096, 0);
        let attributes = FileAttr {
            ino,
            size,
            blocks,
            atime,
            mtime,
            ctime,
            crtime,
            kind,
            perm,
            nlink,
            uid,
            gid,
            rdev,
            blksize,
            flags,
        };
        self.nodes.push((attributes, bytes.into()));
        attributes
    }

    fn enter(&mut self, dir: INodeNo, name: &OsStr, ino: u64) {
        self.names.insert((dir.0, name.into()), ino);
        self.entries.insert((dir.0, ino), name.into());
    }

    fn strike(&mut self, dir: INodeNo, name: &OsStr) -> Option<u64> {
        let ino = self.names.remove(&(dir.0, name.into()))?;
        self.entries.remove(&(dir.0, ino)).map(|_| ino)
    }

    fn make(
        &mut self,
        dir: INodeNo,
        name: &OsStr,
        kind: FileType,
        mode: u32,
        bytes: &[u8],
    ) -> FileAttr {
        let made = self.add(kind, mode, bytes);
        self.enter(dir, name, made.ino.0);
        made
    }

    fn resize(&mut self, ino: INodeNo, length: u64) {
        let (attributes, bytes) = &mut self.nodes[ino.0 as usize];
        attributes.size = length;
        bytes.resize(length.min(STORED) as usize, 0);
    }
}

fn manner(flags: i32) -> FopenFlags {
    let is_writer = flags & libc::O_ACCMODE == libc::O_WRONLY;
    let direct = if is_writer { FopenFlags::FOPEN_DIRECT_IO } else { FopenFlags::empty() };
    direct | FopenFlags::FOPEN_KEEP_CACHE | FopenFlags::FOPEN_NOFLUSH
}

struct Null {
    tree: Mutex<Tree>,
    /// The FUSE device, if it is polled.
    device: Arc<OnceLock<OwnedFd>>,
    notifier: Arc<OnceLock<Notifier>>,
}

impl Null {
    fn serve<T>(&self, work: impl FnOnce(&mut Tree) -> T, reply: impl FnOnce(T)) {
        let outcome = work(&mut self.tree.lock());
        reply(outcome);
        let (Some(device), began) = (self.device.get(), Instant::now()) else { return };
        let is_quiet = || {
            rustix::event::poll(
                &mut [PollFd::new(device, PollFlags::IN)],
                Some(&Timespec::default()),
            ) == Ok(0)
        };
        while began.elapsed() < Duration::from_millis(2) && is_quiet() {
            std::thread::yield_now();
        }
    }

    fn entry(&self, work: impl FnOnce(&mut Tree) -> FileAttr, reply: ReplyEntry) {
        self.serve(work, |found| reply.entry(&KEPT, &found, Generation(0)));
    }

    fn done<T>(&self, work: impl FnOnce(&mut Tree) -> T, reply: ReplyEmpty) {
        self.serve(work, |_| reply.ok());
    }
}

impl fuser::Filesystem for Null {
    fn init(&mut self, _: &Request, config: &mut fuser::KernelConfig) -> std::io::Result<()> {
        let _ = config.add_capabilities(
            InitFlags::FUSE_ATOMIC_O_TRUNC
                | InitFlags::FUSE_DO_READDIRPLUS
                | InitFlags::FUSE_PARALLEL_DIROPS
                | InitFlags::FUSE_POSIX_ACL
                | InitFlags::FUSE_CACHE_SYMLINKS
                | InitFlags::FUSE_HANDLE_KILLPRIV_V2,
        );
        let _ = config.set_max_write(ZEROS.len() as u32);
        Ok(())
    }

    fn lookup(&self, _: &Request, dir: INodeNo, name: &OsStr, reply: ReplyEntry) {
        let key = (dir.0, name.into());
        self.entry(|tree| tree.nodes[*tree.names.get(&key).unwrap_or(&0) as usize].0, reply);
    }

    fn getattr(&self, _: &Request, ino: INodeNo, _: Option<FileHandle>, reply: ReplyAttr) {
        self.serve(|tree| tree.nodes[ino.0 as usize].0, |found| reply.attr(&KEPT, &found));
    }

    fn setattr(
        &self,
        _: &Request,
        ino: INodeNo,
        mode: Option<u32>,
        _: Option<u32>,
        _: Option<u32>,
        length: Option<u64>,
        _: Option<TimeOrNow>,
        _: Option<TimeOrNow>,
        _: Option<SystemTime>,
        _: Option<FileHandle>,
        _: Option<SystemTime>,
        _: Option<SystemTime>,
        _: Option<SystemTime>,
        _: Option<BsdFileFlags>,
        _: bool,
        reply: ReplyAttr,
    ) {
        let set = |tree: &mut Tree| {
            length.into_iter().for_each(|length| tree.resize(ino, length));
            let attributes = &mut tree.nodes[ino.0 as usize].0;
            attributes.perm = mode.map_or(attributes.perm, |mode| mode as u16 & 0o777);
            *attributes
        };
        self.serve(set, |found| reply.attr(&KEPT, &found));
    }

    fn getxattr(&self, _: &Request, _: INodeNo, _: &OsStr, _: u32, reply: ReplyXattr) {
        self.serve(|_| Errno::ENODATA, |error| reply.error(error));
    }

    fn readlink(&self, _: &Request, ino: INodeNo, reply: ReplyData) {
        self.serve(|tree| reply.data(&tree.nodes[ino.0 as usize].1), drop);
    }

    fn mkdir(
        &self,
        _: &Request,
        dir: INodeNo,
        name: &OsStr,
        mode: u32,
        _: u32,
        _: Owner,
        reply: ReplyEntry,
    ) {
        self.entry(|tree| tree.make(dir, name, FileType::Directory, mode, b""), reply);
    }

    fn symlink(
        &self,
        _: &Request,
        dir: INodeNo,
        name: &OsStr,
        target: &Path,
        _: Owner,
        reply: ReplyEntry,
    ) {
        let target = target.as_os_str().as_bytes();
        self.entry(|tree| tree.make(dir, name, FileType::Symlink, 0o777, target), reply);
    }

    fn create(
        &self,
        _: &Request,
        dir: INodeNo,
        name: &OsStr,
        mode: u32,
        _: u32,
        flags: i32,
        _: bool,
        _: Owner,
        reply: ReplyCreate,
    ) {
        self.serve(
            |tree| tree.make(dir, name, FileType::RegularFile, mode, b""),
            |made| reply.created(&KEPT, &made, Generation(0), FileHandle(0), manner(flags)),
        );
    }

    fn unlink(&self, _: &Request, dir: INodeNo, name: &OsStr, reply: ReplyEmpty) {
        self.done(|tree| tree.strike(dir, name), reply);
    }

    fn rmdir(&self, _: &Request, dir: INodeNo, name: &OsStr, reply: ReplyEmpty) {
        self.done(|tree| tree.strike(dir, name), reply);
    }

    fn rename(
        &self,
        _: &Request,
        dir: INodeNo,
        name: &OsStr,
        to: INodeNo,
        new_name: &OsStr,
        _: RenameFlags,
        _: Option<Owner>,
        reply: ReplyEmpty,
    ) {
        let rename = |tree: &mut Tree| {
            tree.strike(to, new_name);
            tree.strike(dir, name).map(|ino| tree.enter(to, new_name, ino))
        };
        self.done(rename, reply);
    }

    fn open(&self, _: &Request, ino: INodeNo, flags: OpenFlags, _: bool, reply: ReplyOpen) {
        let open = |tree: &mut Tree| {
            if flags.0 & libc::O_TRUNC != 0 {
                tree.resize(ino, 0);
            }
            let is_first =
                flags.0 & libc::O_ACCMODE == libc::O_RDONLY && tree.opened_to_read.insert(ino.0);
            let bytes = &tree.nodes[ino.0 as usize].1;
            if let Some(notifier) =
                self.notifier.get().filter(|_| is_first && bytes.len() <= PRIMED)
            {
                let _ = notifier.store(ino, 0, bytes);
            }
        };
        self.serve(open, |()| reply.opened(FileHandle(0), manner(flags.0)));
    }

    fn read(
        &self,
        _: &Request,
        ino: INodeNo,
        _: FileHandle,
        offset: u64,
        size: u32,
        _: OpenFlags,
        _: Option<LockOwner>,
        reply: ReplyData,
    ) {
        let stored = |tree: &mut Tree| {
            let (attributes, bytes) = &tree.nodes[ino.0 as usize];
            let length = attributes.size.saturating_sub(offset).min(size.into()) as usize;
            bytes.get(offset as usize..offset as usize + length).map(Vec::from).ok_or(length)
        };
        self.serve(stored, |bytes| {
            reply.data(bytes.as_deref().unwrap_or_else(|&length| &ZEROS[..length]))
        });
    }

    fn write(
        &self,
        _: &Request,
        ino: INodeNo,
        _: FileHandle,
        offset: u64,
        data: &[u8],
        _: WriteFlags,
        _: OpenFlags,
        _: Option<LockOwner>,
        reply: ReplyWrite,
    ) {
        let store = |tree: &mut Tree| {
            let end = offset + data.len() as u64;
            tree.resize(ino, tree.nodes[ino.0 as usize].0.size.max(end));
            if end <= STORED {
                tree.nodes[ino.0 as usize].1[offset as usize..end as usize].copy_from_slice(data);
            }
        };
        self.serve(store, |()| reply.written(data.len() as u32));
    }

    fn release(
        &self,
        _: &Request,
        _: INodeNo,
        _: FileHandle,
        _: OpenFlags,
        _: Option<LockOwner>,
        _: bool,
        reply: ReplyEmpty,
    ) {
        self.done(|_| (), reply);
    }

    fn fsync(&self, _: &Request, _: INodeNo, _: FileHandle, _: bool, reply: ReplyEmpty) {
        self.done(|_| (), reply);
    }

    fn fsyncdir(&self, _: &Request, _: INodeNo, _: FileHandle, _: bool, reply: ReplyEmpty) {
        self.done(|_| (), reply);
    }

    fn opendir(&self, _: &Request, _: INodeNo, _: OpenFlags, reply: ReplyOpen) {
        let cached = FopenFlags::FOPEN_CACHE_DIR | FopenFlags::FOPEN_KEEP_CACHE;
        self.serve(|_| cached, |flags| reply.opened(FileHandle(0), flags));
    }

    fn releasedir(&self, _: &Request, _: INodeNo, _: FileHandle, _: OpenFlags, reply: ReplyEmpty) {
        self.done(|_| (), reply);
    }

    fn readdirplus(
        &self,
        _: &Request,
        dir: INodeNo,
        _: FileHandle,
        offset: u64,
        mut reply: ReplyDirectoryPlus,
    ) {
        let list = |tree: &mut Tree| {
            for (&(_, ino), name) in tree.entries.range((dir.0, offset + 1)..(dir.0 + 1, 0)) {
                if reply.add(
                    INodeNo(ino),
                    ino,
                    name,
                    &KEPT,
                    &tree.nodes[ino as usize].0,
                    Generation(0),
                ) {
                    break;
                }
            }
            reply
        };
        self.serve(list, ReplyDirectoryPlus::ok);
    }
}

fn main() -> std::io::Result<()> {
    let (point, threads) = (std::env::args_os().nth(1), std::env::args().nth(2));
    let Some((point, threads)) = point.zip(threads.and_then(|text| text.parse().ok())) else {
        eprintln!("benches/run.sh runs this");
        return Ok(());
    };
    let (mut tree, mut config) = (Tree::default(), fuser::Config::default());
    tree.add(FileType::RegularFile, 0, b"");
    tree.add(FileType::Directory, 0o700, b"");
    config.n_threads = Some(threads);
    config.mount_options =
        vec![fuser::MountOption::DefaultPermissions, fuser::MountOption::NoAtime];
    let (device, notifier) = (Arc::<OnceLock<OwnedFd>>::default(), Arc::new(OnceLock::new()));
    let null = Null { tree: tree.into(), device: device.clone(), notifier: notifier.clone() };
    let session = fuser::Session::new(null, point, &config)?;
    let _ = notifier.set(session.notifier());
    if threads == 1 {
        let _ = device.set(session.as_fd().try_clone_to_owned()?);
    }
    session.run()
}
