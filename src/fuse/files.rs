//! Requests on open files.
//!
//! Readers use the kernel's page cache, which every write passes through or invalidates. A file
//! that is opened only for writing, by nobody else, bypasses it: nobody needs that second copy.

use std::fs::File;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use foldhash::HashMap;
use fuser::{Errno, FileHandle, FopenFlags};
use parking_lot::Mutex;
use rustix::fs::FallocateFlags;

use super::Volumes;
use super::dispatch::{Length, Reply};
use super::guard::Asking;
use super::replies::{Opening, stale};
use super::roster::{Member, Roster, Seat};
use crate::files::handle::Handle;
use crate::hierarchy::access::Actor;
use crate::model::Uid;
use crate::model::acl::Mode;
use crate::model::error::{Result, error, fail};
use crate::model::size::RECORD;
use crate::segments::Edit;
use crate::site::Site;
use crate::site::online::Online;

/// The kernel adds this to the flags when `execve` opens a file.
const FMODE_EXEC: i32 = 0x20;
/// When so many bytes wait for one drive, each further write is cut short. That takes hundreds of
/// writers at once, and then each costs less memory here than its thread does in the kernel.
const MAX_BACKLOG: usize = 160 << 20;

#[derive(Clone)]
struct Open {
    handle: Arc<Handle>,
    is_direct: bool,
    is_executing: bool,
    seat: Seat,
}

#[derive(Default)]
struct Inode {
    opens: usize,
    executions: usize,
    /// One of its opens, past or present, may have pages in the cache.
    is_cached: bool,
}

pub struct Table {
    /// Set if the kernel drops the pages that a direct write covers, as Linux does from 6.6 on.
    pub allows_direct: AtomicBool,
    pub roster: Roster,
    opens: Mutex<HashMap<u64, Open>>,
    inodes: Mutex<HashMap<Uid, Inode>>,
    /// What programs have open from before a restart, and could not be opened again.
    strays: Mutex<HashMap<u64, (Uid, Seat)>>,
}

pub struct Writing<'a> {
    pub offset: u64,
    pub bytes: &'a [u8],
    pub drops_set_ids: bool,
    /// It is the kernel's write-back of mapped pages.
    pub is_from_cache: bool,
    pub open_flags: i32,
}

/// Bytes that wait for a drive.
struct Backlog(Option<Arc<Online>>, usize);

impl Drop for Backlog {
    fn drop(&mut self) {
        self.0.iter().for_each(|pv| _ = pv.backlog.fetch_sub(self.1, Relaxed));
    }
}

impl Table {
    /// Opens again the files that are on a roster.
    pub fn resume(site: &Arc<Site>, roster: File) -> Result<Self> {
        let (roster, members) = Roster::open(roster)?;
        let (allows_direct, opens, inodes, strays) = Default::default();
        let table = Self { allows_direct, roster, opens, inodes, strays };
        for (seat, member) in members {
            match Handle::unchecked(site, member.uid, Some(member.user)) {
                Ok(handle) => table.enter(handle.into(), member, seat, true),
                Err(_) => drop(table.strays.lock().insert(member.number, (member.uid, seat))),
            }
        }
        Ok(table)
    }

    fn enter(&self, handle: Arc<Handle>, member: Member, seat: Seat, is_cached: bool) {
        let Member { number, uid, open_flags, is_direct, .. } = member;
        if open_flags & libc::O_ACCMODE == libc::O_RDWR {
            handle.allow_mapping();
        }
        let (is_executing, mut inodes) = (open_flags & FMODE_EXEC != 0, self.inodes.lock());
        let inode = inodes.entry(uid).or_default();
        inode.opens += 1;
        inode.executions += usize::from(is_executing);
        inode.is_cached |= is_cached;
        drop(inodes);
        self.opens.lock().insert(number, Open { handle, is_direct, is_executing, seat });
    }

    pub fn add(&self, asking: Asking, handle: Arc<Handle>, open_flags: i32) -> Result<Opening> {
        if asking.is_resent {
            self.close(FileHandle(asking.number));
        }
        let is_direct = open_flags & libc::O_ACCMODE == libc::O_WRONLY
            && self.allows_direct.load(Relaxed)
            && !self.inode_is(handle.uid, |inode| inode.is_cached);
        let member = Member {
            number: asking.number,
            uid: handle.uid,
            user: asking.who.uid,
            open_flags,
            is_direct,
        };
        self.enter(handle, member, self.roster.add(member)?, !is_direct);
        let manner = if is_direct { FopenFlags::FOPEN_DIRECT_IO } else { FopenFlags::empty() };
        Ok(Opening {
            number: FileHandle(asking.number),
            flags: manner | FopenFlags::FOPEN_KEEP_CACHE | FopenFlags::FOPEN_NOFLUSH,
        })
    }

    fn inode_is(&self, uid: Uid, test: impl Fn(&Inode) -> bool) -> bool {
        self.inodes.lock().get(&uid).is_some_and(test)
    }

    fn open(&self, number: FileHandle) -> Result<Open> {
        self.opens
            .lock()
            .get(&number.0)
            .cloned()
            .ok_or_else(|| error!(Os(libc::EIO), "it did not outlast a restart"))
    }

    pub fn get(&self, number: FileHandle) -> Result<Arc<Handle>> {
        self.open(number).map(|open| open.handle)
    }

    pub fn is_stray(&self, uid: Uid) -> bool {
        self.strays.lock().values().any(|stray| stray.0 == uid)
    }

    pub fn close(&self, number: FileHandle) {
        if let Some((_, seat)) = self.strays.lock().remove(&number.0) {
            self.roster.remove(seat);
        }
        let Some(open) = self.opens.lock().remove(&number.0) else { return };
        self.roster.remove(open.seat);
        let mut inodes = self.inodes.lock();
        if let Some(inode) = inodes.get_mut(&open.handle.uid) {
            inode.opens -= 1;
            inode.executions -= usize::from(open.is_executing);
            if inode.opens == 0 {
                inodes.remove(&open.handle.uid);
            }
        }
        drop(inodes);
    }
}

impl Volumes {
    pub(super) fn open_file(
        self: &Arc<Self>,
        asking: Asking,
        flags: i32,
        drops_set_ids: bool,
        reply: impl Reply<Opening>,
    ) {
        let (empties, is_reader) =
            (flags & libc::O_TRUNC != 0, flags & libc::O_ACCMODE == libc::O_RDONLY);
        // The kernel refuses this too, but only after the open has emptied the file.
        if empties && is_reader && self.files.inode_is(asking.uid, |inode| inode.executions > 0) {
            return reply(Err(Errno::ETXTBSY));
        }
        let wanted = if is_reader && !empties { Mode::R } else { Mode::RW };
        let finish = move |volumes: &Arc<Self>, opened: Result<Arc<Handle>>| {
            let add = |handle: Arc<Handle>| {
                Ok((volumes.files.add(asking, handle.clone(), flags)?, handle))
            };
            match opened.and_then(add) {
                Ok((opening, handle)) if is_reader && flags & libc::O_DIRECT == 0 => {
                    volumes.prime(asking.who, handle, move || reply(Ok(opening)))
                }
                other => volumes.respond(asking, other.map(|it| it.0), move |result| {
                    reply(result.map_err(stale))
                }),
            }
        };
        let open = move |volumes: &Self, actor: Result<Actor>| {
            Handle::open(&volumes.site, actor?, asking.uid, wanted).map(Arc::new)
        };
        self.attend(asking.who, open, move |volumes, opened| match opened {
            Ok(handle) if empties || !handle.is_reached() => {
                let prepare = move |handle: &Handle| match empties {
                    true => handle.edit(&Edit::SetLength(0), drops_set_ids),
                    false => handle.reach(),
                };
                volumes.on_drive(
                    asking.who,
                    (volumes.route(&handle), handle.clone()),
                    Length::Brief,
                    prepare,
                    |volumes, result| finish(volumes, result.map(|()| handle)),
                );
            }
            opened => finish(volumes, opened),
        });
    }

    /// Works on an open file, whose access was checked when it was opened.
    pub(super) fn on_file<T: 'static>(
        self: &Arc<Self>,
        asking: Asking,
        number: FileHandle,
        length: Length,
        work: impl FnOnce(&Handle) -> Result<T> + Send + 'static,
        reply: impl Reply<T>,
    ) {
        match self.files.get(number) {
            Ok(handle) => self.on_drive(
                asking.who,
                (self.route(&handle), handle),
                length,
                work,
                move |volumes, result| volumes.respond(asking, result, reply),
            ),
            Err(error) => self.respond(asking, Err(error), reply),
        }
    }

    /// Answers with the number of bytes written.
    pub(super) fn write_file(
        self: &Arc<Self>,
        asking: Asking,
        number: FileHandle,
        writing: Writing,
        reply: impl Reply<u32>,
    ) {
        let Writing { offset, mut bytes, drops_set_ids, is_from_cache, open_flags } = writing;
        let open = match self.files.open(number) {
            Ok(open) => open,
            Err(error) => return self.respond(asking, Err(error), reply),
        };
        let route = self.route(&open.handle);
        let pv = route.pv.clone();
        if !is_from_cache && pv.as_ref().is_some_and(|pv| pv.backlog.load(Relaxed) > MAX_BACKLOG) {
            bytes = &bytes[..bytes.len().min(RECORD as usize)];
        }
        pv.iter().for_each(|pv| _ = pv.backlog.fetch_add(bytes.len(), Relaxed));
        let (backlog, length) = (Backlog(pv, bytes.len()), bytes.len() as u32);
        let edit = Edit::Write { offset, bytes: bytes.to_vec().into() };
        // The kernel follows a write through its cache with a sync, and a direct one with none.
        let is_direct = open.is_direct && !is_from_cache;
        let must_sync = is_direct && open_flags & libc::O_DSYNC != 0;
        let write = move |handle: &Handle| {
            handle.edit(&edit, drops_set_ids)?;
            drop((edit, backlog));
            if must_sync {
                handle.sync_bytes(open_flags & libc::O_SYNC != libc::O_SYNC)
            } else {
                Ok(false)
            }
        };
        let lasting = if must_sync { Length::Long } else { Length::Brief };
        self.on_drive(asking.who, (route, open.handle), lasting, write, move |volumes, written| {
            let finish = move |volumes: &Arc<Self>| match written {
                Ok(true) => volumes.commit_then(asking, length, reply),
                other => volumes.respond(asking, other.map(|_| length), reply),
            };
            if !(is_direct && volumes.files.inode_is(asking.uid, |inode| inode.is_cached)) {
                return finish(volumes);
            }
            // A reader may have cached the old bytes after the kernel dropped them for this write.
            volumes.errand(asking.who, move |volumes| {
                volumes.site.invalidate_bytes(asking.uid, offset, length.into());
                finish(volumes);
            });
        });
    }

    pub(super) fn allocate(
        self: &Arc<Self>,
        asking: Asking,
        number: FileHandle,
        mode: i32,
        (offset, length): (u64, u64),
        reply: impl Reply<()>,
    ) {
        let mode = FallocateFlags::from_bits_retain(mode.cast_unsigned());
        let known =
            FallocateFlags::KEEP_SIZE | FallocateFlags::PUNCH_HOLE | FallocateFlags::ZERO_RANGE;
        let allocate = move |handle: &Handle| {
            if !known.contains(mode) {
                fail!(Os(libc::EOPNOTSUPP), "that fallocate mode is not supported");
            }
            handle.edit(&Edit::Allocate { mode, offset, length }, asking.who.uid != 0)
        };
        self.on_file(asking, number, Length::Long, allocate, reply);
    }

    pub(super) fn sync_file(
        self: &Arc<Self>,
        asking: Asking,
        number: FileHandle,
        data_only: bool,
        reply: impl Reply<()>,
    ) {
        let volumes = self.clone();
        self.on_file(
            asking,
            number,
            Length::Long,
            move |handle| handle.sync_bytes(data_only),
            move |synced: Result<bool, Errno>| match synced {
                Ok(true) => volumes.commit_then(asking, (), reply),
                other => reply(other.map(drop)),
            },
        );
    }
}
