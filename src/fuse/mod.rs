//! The hierarchy as a file system. This layer translates; the rules are in `hierarchy`.
//!
//! The kernel checks modes and POSIX ACLs (`default_permissions`). Gates, attachment and access
//! class are checked here on every request that reaches the supervisor, and names in a restricted
//! directory are never cached, so that every use of one does reach it.
//!
//! A thread that reads requests answers those that the state alone can answer. All that is likely
//! to wait goes to the workers of the drive that it waits for, or to the mount's own.
#![forbid(unsafe_code)]

mod dispatch;
mod files;
mod guard;
mod kernel;
mod mount;
mod names;
mod nodes;
mod priming;
mod relay;
mod replies;
mod requests;
mod roster;

use std::sync::Arc;
use std::time::Duration;

use fuser::{FileAttr, FileType, INodeNo};
use parking_lot::Mutex;

pub use self::mount::Mounted;
use crate::model::Key;
use crate::model::Uid;
use crate::model::node::{Body, Kind, Node};
use crate::model::size::RECORD;
use crate::os::workers::Workers;
use crate::site::Site;

/// Commands invalidate what they change, so the kernel may keep things for long.
const CACHED: Duration = Duration::from_secs(3600);

const ERRAND_THREADS: usize = 32;
const ERRAND_SHARE: usize = 8;

struct Volumes {
    site: Arc<Site>,
    guard: guard::Guard,
    files: files::Table,
    primed: priming::Primed,
    relay: relay::Relay,
    /// The supervisor before this one crashed, and may have done what it did not answer.
    follows_crash: bool,
    /// For waiting on anything but a data drive: commits, the name service, salvages and the kernel.
    errands: Workers,
    couriers: Mutex<foldhash::HashMap<Key, Workers>>,
    /// The directories that the kernel has been told of, until it forgets them.
    known_directories: Mutex<foldhash::HashSet<Uid>>,
    /// What was removed and may still be open, until the kernel forgets it. Segments that are
    /// open stay in the hierarchy instead.
    departed: Mutex<foldhash::HashMap<Uid, FileAttr>>,
}

impl Volumes {
    fn new(site: &Arc<Site>, files: files::Table, follows_crash: bool) -> Arc<Self> {
        let (guard, known_directories, departed) = Default::default();
        let errands = Workers::new("errand", ERRAND_THREADS, ERRAND_SHARE);
        Arc::new(Self {
            site: site.clone(),
            follows_crash,
            couriers: Mutex::default(),
            primed: priming::Primed::new(),
            relay: relay::Relay::default(),
            guard,
            files,
            errands,
            known_directories,
            departed,
        })
    }
}

fn file_type(kind: Kind) -> FileType {
    match kind {
        Kind::Segment => FileType::RegularFile,
        Kind::Directory => FileType::Directory,
        Kind::Symlink => FileType::Symlink,
        Kind::Fifo => FileType::NamedPipe,
        Kind::Socket => FileType::Socket,
        Kind::Character => FileType::CharDevice,
        Kind::Block => FileType::BlockDevice,
    }
}

fn attributes(node: &Node) -> FileAttr {
    let nlink = node
        .directory()
        .map_or(node.links.len() as u64, |dir| dir.subdirectories.saturating_add(2));
    FileAttr {
        ino: INodeNo(node.uid),
        size: if node.is_directory() { RECORD } else { node.length() },
        blocks: node.stored().bytes() / 512,
        atime: node.atime.into(),
        mtime: node.mtime.into(),
        ctime: node.ctime.into(),
        crtime: std::time::UNIX_EPOCH,
        kind: file_type(node.kind()),
        perm: node.mode as u16,
        nlink: u32::try_from(nlink).unwrap_or(1),
        uid: node.owner,
        gid: node.group,
        rdev: if let Body::Special { device, .. } = node.body { device } else { 0 },
        // Programs size their writes by this, and each write is a round trip.
        blksize: 128 * 1024,
        flags: 0,
    }
}
