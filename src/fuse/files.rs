//! Open files, and the path that their bytes take.
//!
//! The kernel wants all opens of an inode to agree, so the first one decides. A reader gets
//! passthrough, and writers who join it still send their writes here, to be charged. A writer gets
//! direct I/O for all. Without passthrough, everyone uses the page cache.

use std::fs::File;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};

use foldhash::HashMap;
use fuser::{BackingId, FileHandle, FopenFlags};
use parking_lot::Mutex;

use crate::files::handle::Handle;
use crate::model::Uid;
use crate::model::error::{Result, error};

/// An inode's opens, and its backing file if it is passed through.
type Inode = (usize, Option<Arc<BackingId>>);

#[derive(Default)]
pub struct Table {
    /// Set if the kernel offers passthrough and it is wanted.
    pub passthrough: AtomicBool,
    next: AtomicU64,
    handles: Mutex<HashMap<u64, Arc<Handle>>>,
    inodes: Mutex<HashMap<Uid, Inode>>,
}

pub struct Opening {
    pub number: FileHandle,
    pub flags: FopenFlags,
    pub backing: Option<Arc<BackingId>>,
}

impl Table {
    pub fn add(
        &self,
        handle: Handle,
        writer: bool,
        register: impl FnOnce(&File) -> std::io::Result<BackingId>,
    ) -> Result<Opening> {
        let passthrough = self.passthrough.load(Relaxed);
        // The segment cannot move while its backing is borrowed, nor after it is pinned.
        let backing = handle.with_backing(|backing| {
            let mut inodes = self.inodes.lock();
            let (opens, id) = inodes.entry(handle.uid).or_insert_with(|| {
                (
                    0,
                    (passthrough && !writer)
                        .then(|| register(&backing.file).ok().map(Arc::new))
                        .flatten(),
                )
            });
            *opens += 1;
            handle.segment.pinned.fetch_or(id.is_some(), Relaxed);
            Ok(id.clone())
        })?;
        let mut flags = FopenFlags::FOPEN_NOFLUSH;
        if passthrough && (writer || backing.is_none()) {
            flags |= FopenFlags::FOPEN_DIRECT_IO;
        } else if !passthrough {
            // All writes pass through the cache, so it is never stale.
            flags |= FopenFlags::FOPEN_KEEP_CACHE;
        }
        let number = self.next.fetch_add(1, Relaxed);
        self.handles.lock().insert(number, Arc::new(handle));
        Ok(Opening { number: FileHandle(number), flags, backing })
    }

    pub fn is_running(&self, uid: Uid) -> bool {
        self.handles.lock().values().any(|handle| handle.uid == uid && handle.executing)
    }

    pub fn get(&self, number: FileHandle) -> Result<Arc<Handle>> {
        self.handles
            .lock()
            .get(&number.0)
            .cloned()
            .ok_or_else(|| error!(Os(libc::EBADF), "not open"))
    }

    pub fn close(&self, number: FileHandle) {
        let Some(handle) = self.handles.lock().remove(&number.0) else { return };
        let mut inodes = self.inodes.lock();
        if let Some((opens, _)) = inodes.get_mut(&handle.uid) {
            *opens -= 1;
            if *opens == 0 {
                inodes.remove(&handle.uid);
                handle.segment.pinned.store(false, Relaxed);
            }
        }
    }
}
