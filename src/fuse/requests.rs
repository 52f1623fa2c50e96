//! The kernel's requests, one method each: unpack, call, reply.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::SystemTime;

use fuser::{
    BsdFileFlags, Errno, FileHandle, FileType, INodeNo, InitFlags, KernelConfig, LockOwner,
    OpenFlags, Owner, RenameFlags, ReplyAttr, ReplyCreate, ReplyData, ReplyDirectory,
    ReplyDirectoryPlus, ReplyEmpty, ReplyEntry, ReplyLseek, ReplyOpen, ReplyStatfs, ReplyWrite,
    ReplyXattr, Request, TimeOrNow, Version, WriteFlags,
};

use super::Volumes;
use super::dispatch::{Length, Serving};
use super::files::Writing;
use super::guard::Asking;
use super::guard::Who;
use super::names::{Entry, Listed, Making};
use super::nodes::Figures;
use super::nodes::Settable;

use super::replies::Opening;
use super::replies::{self, answer, done_if_gone, or_stale};
use super::roster::Header;
use crate::files::handle::Handle;
use crate::files::sync;
use crate::hierarchy::access::Actor;
use crate::hierarchy::rename::Manner;
use crate::model::error::{error, fail};
use crate::model::node::{Body, Kind};
use crate::model::path::{MAX_NAME, check_name};
use crate::model::size::RECORD;

/// Each write that waits for its drive is held in memory.
const MAX_WRITE: u32 = 1 << 20;
/// The kernel has one queue for the read-ahead of all drives, which a hung one must not fill.
const MAX_BACKGROUND: u16 = 16_384;

pub struct Requests {
    pub volumes: Arc<Volumes>,

    /// The mount point.
    pub point: Vec<u8>,
}

fn asking(request: &Request, node: INodeNo) -> Asking {
    const RESENT: u64 = 1 << 63;
    let unique = request.unique().0;
    Asking {
        who: Who::of(request),
        uid: node.0,
        number: unique & !RESENT,
        is_resent: unique & RESENT != 0,
    }
}

fn making(request: &Request, parent: INodeNo, name: &OsStr, mode: u32, umask: u32) -> Making {
    let is_resent = asking(request, parent).is_resent;
    Making { parent: parent.0, name: name.as_bytes().into(), mode, umask, staged: false, is_resent }
}

impl Requests {
    fn serve(&self) -> Serving<'_> {
        Serving(&self.volumes)
    }

    fn remove(&self, asking: Asking, name: &OsStr, is_directory: bool, reply: ReplyEmpty) {
        let name = name.as_bytes().to_vec();
        let remove = move |volumes: &Volumes, actor: Actor| {
            volumes.remove(actor, (asking.uid, &name), is_directory)
        };
        self.serve().change(asking, remove, done_if_gone(asking, replies::empty(reply)));
    }

    fn create_and_open(&self, asking: Asking, making: Making, flags: i32, reply: ReplyCreate) {
        let create = move |volumes: &Volumes, actor: Actor| {
            let (entry, handle) = volumes.make_file(actor, &making)?;
            Ok((entry, volumes.files.add(asking, handle.into(), flags)?))
        };
        self.serve().change(asking, create, replies::created(reply));
    }
}

impl fuser::Filesystem for Requests {
    fn init(&mut self, _: &Request, config: &mut KernelConfig) -> std::io::Result<()> {
        let wanted = InitFlags::FUSE_ATOMIC_O_TRUNC
            | InitFlags::FUSE_DONT_MASK
            | InitFlags::FUSE_DO_READDIRPLUS
            | InitFlags::FUSE_PARALLEL_DIROPS
            | InitFlags::FUSE_POSIX_ACL
            | InitFlags::FUSE_CACHE_SYMLINKS
            | InitFlags::FUSE_EXPORT_SUPPORT
            | InitFlags::FUSE_HANDLE_KILLPRIV_V2;
        let _ = config.add_capabilities(wanted & config.capabilities());
        let _ = config.set_max_write(MAX_WRITE);
        let _ = config.set_max_background(MAX_BACKGROUND);
        // This flag came with the kernel that keeps direct writes and its cache in step.
        let is_coherent = config.capabilities().contains(InitFlags::FUSE_DIRECT_IO_ALLOW_MMAP);
        self.volumes.files.allows_direct.store(is_coherent, Relaxed);
        let (Version(major, minor), capabilities) =
            (config.kernel_abi(), config.capabilities().bits());
        let header = Header { point: self.point.clone(), protocol: (major, minor), capabilities };
        self.volumes.files.roster.set_header(&header).map_err(std::io::Error::other)
    }

    fn lookup(&self, req: &Request, parent: INodeNo, name: &OsStr, reply: ReplyEntry) {
        let (asking, name) = (asking(req, parent), name.as_bytes().to_vec());
        self.serve().attend(
            asking.who,
            move |volumes, admitted| volumes.look_up(admitted, parent.0, &name),
            move |volumes, found| volumes.respond(asking, found, replies::entry(reply)),
        );
    }

    fn forget(&self, _: &Request, ino: INodeNo, _: u64) {
        self.volumes.departed.lock().remove(&ino.0);
        self.volumes.known_directories.lock().remove(&ino.0);
    }

    fn getattr(&self, req: &Request, ino: INodeNo, _: Option<FileHandle>, reply: ReplyAttr) {
        let asking = asking(req, ino);
        self.serve().attend(
            asking.who,
            move |volumes, admitted| volumes.stat(admitted, ino.0),
            move |volumes, found| volumes.respond(asking, found, replies::attributes(reply)),
        );
    }

    fn setattr(
        &self,
        req: &Request,
        ino: INodeNo,
        mode: Option<u32>,
        owner: Option<u32>,
        group: Option<u32>,
        length: Option<u64>,
        atime: Option<TimeOrNow>,
        mtime: Option<TimeOrNow>,
        _: Option<SystemTime>,
        handle: Option<FileHandle>,
        _: Option<SystemTime>,
        _: Option<SystemTime>,
        _: Option<SystemTime>,
        _: Option<BsdFileFlags>,
        drop_set_ids: bool,
        reply: ReplyAttr,
    ) {
        let set = Settable { mode, owner, group, length, atime, mtime, handle, drop_set_ids };
        self.serve().set_attributes(asking(req, ino), set, replies::attributes(reply));
    }

    fn readlink(&self, req: &Request, ino: INodeNo, reply: ReplyData) {
        let target =
            move |volumes: &Volumes, actor: Actor| match &volumes.inspect(actor, ino.0)?.body {
                Body::Symlink(target) => Ok(target.clone()),
                _ => fail!(Usage, "not a symbolic link"),
            };
        self.serve().read(asking(req, ino), target, or_stale(replies::data(reply)));
    }

    fn mknod(
        &self,
        req: &Request,
        parent: INodeNo,
        name: &OsStr,
        mode: u32,
        umask: u32,
        device: u32,
        _: Owner,
        reply: ReplyEntry,
    ) {
        let making = making(req, parent, name, mode, umask);
        let make = move |volumes: &Volumes, actor: Actor| match Kind::from_mode(mode) {
            None | Some(Kind::Segment) => volumes.make_file(actor, &making).map(|(entry, _)| entry),
            Some(kind) => volumes.make(actor, &making, Body::Special { kind, device }),
        };
        self.serve().change(asking(req, parent), make, replies::entry(reply));
    }

    fn mkdir(
        &self,
        req: &Request,
        parent: INodeNo,
        name: &OsStr,
        mode: u32,
        umask: u32,
        _: Owner,
        reply: ReplyEntry,
    ) {
        let making = making(req, parent, name, mode, umask);
        let make = move |volumes: &Volumes, actor: Actor| {
            volumes.make(actor, &making, Body::Directory(Box::default()))
        };
        self.serve().change(asking(req, parent), make, replies::entry(reply));
    }

    fn symlink(
        &self,
        req: &Request,
        parent: INodeNo,
        name: &OsStr,
        target: &Path,
        _: Owner,
        reply: ReplyEntry,
    ) {
        let (making, body) =
            (making(req, parent, name, 0, 0), Body::Symlink(target.as_os_str().as_bytes().into()));
        let make =
            move |volumes: &Volumes, actor: Actor| volumes.make(actor, &making, body.clone());
        self.serve().change(asking(req, parent), make, replies::entry(reply));
    }

    fn unlink(&self, req: &Request, parent: INodeNo, name: &OsStr, reply: ReplyEmpty) {
        self.remove(asking(req, parent), name, false, reply);
    }

    fn rmdir(&self, req: &Request, parent: INodeNo, name: &OsStr, reply: ReplyEmpty) {
        self.remove(asking(req, parent), name, true, reply);
    }

    fn rename(
        &self,
        req: &Request,
        parent: INodeNo,
        name: &OsStr,
        to: INodeNo,
        new_name: &OsStr,
        flags: RenameFlags,
        _: Option<Owner>,
        reply: ReplyEmpty,
    ) {
        let asking = asking(req, parent);
        let manner = match flags.bits() {
            // Nothing shows whether it was done, and doing it twice would undo it in silence.
            libc::RENAME_EXCHANGE if asking.is_resent && self.volumes.follows_crash => {
                return reply.error(Errno::EIO);
            }
            0 => Manner::Replace,
            libc::RENAME_NOREPLACE => Manner::NoReplace,
            libc::RENAME_EXCHANGE => Manner::Exchange,
            _ => return reply.error(Errno::EINVAL),
        };
        let [name, new_name] = [name, new_name].map(|name| name.as_bytes().to_vec());
        let rename = move |volumes: &Volumes, actor: Actor| {
            volumes.move_name(actor, (parent.0, &name), (to.0, &new_name), manner)
        };
        self.serve().change(asking, rename, done_if_gone(asking, replies::empty(reply)));
    }

    fn link(&self, req: &Request, ino: INodeNo, parent: INodeNo, name: &OsStr, reply: ReplyEntry) {
        let name = name.as_bytes().to_vec();
        let asking = asking(req, parent);
        let link = move |volumes: &Volumes, actor: Actor| {
            volumes.link(actor, ino.0, (parent.0, &name), asking.is_resent)
        };
        self.serve().change(asking, link, replies::entry(reply));
    }

    fn create(
        &self,
        req: &Request,
        parent: INodeNo,
        name: &OsStr,
        mode: u32,
        umask: u32,
        flags: i32,
        _: bool,
        _: Owner,
        reply: ReplyCreate,
    ) {
        self.create_and_open(
            asking(req, parent),
            making(req, parent, name, mode, umask),
            flags,
            reply,
        );
    }

    fn tmpfile(
        &self,
        req: &Request,
        parent: INodeNo,
        mode: u32,
        umask: u32,
        flags: i32,
        _: bool,
        _: Owner,
        reply: ReplyCreate,
    ) {
        let name = uuid::Uuid::new_v4().to_string();
        let making = Making { staged: true, ..making(req, parent, name.as_ref(), mode, umask) };
        self.create_and_open(asking(req, parent), making, flags, reply);
    }

    fn open(
        &self,
        req: &Request,
        ino: INodeNo,
        flags: OpenFlags,
        drop_set_ids: bool,
        reply: ReplyOpen,
    ) {
        let opened = answer!(reply, |Opening { number, flags }| reply.opened(number, flags));
        self.serve().open_file(asking(req, ino), flags.0, drop_set_ids, opened);
    }

    fn read(
        &self,
        req: &Request,
        ino: INodeNo,
        fh: FileHandle,
        offset: u64,
        size: u32,
        _: OpenFlags,
        _: Option<LockOwner>,
        reply: ReplyData,
    ) {
        self.serve().on_file(
            asking(req, ino),
            fh,
            Length::Brief,
            move |handle| handle.read(offset, size.into()),
            replies::data(reply),
        );
    }

    fn write(
        &self,
        req: &Request,
        ino: INodeNo,
        fh: FileHandle,
        offset: u64,
        data: &[u8],
        how: WriteFlags,
        flags: OpenFlags,
        _: Option<LockOwner>,
        reply: ReplyWrite,
    ) {
        let writing = Writing {
            offset,
            bytes: data,
            drops_set_ids: how.contains(WriteFlags::FUSE_WRITE_KILL_SUIDGID),
            is_from_cache: how.contains(WriteFlags::FUSE_WRITE_CACHE),
            open_flags: flags.0,
        };
        self.serve().write_file(
            asking(req, ino),
            fh,
            writing,
            answer!(reply, |length| reply.written(length)),
        );
    }

    fn fallocate(
        &self,
        req: &Request,
        ino: INodeNo,
        fh: FileHandle,
        offset: u64,
        length: u64,
        mode: i32,
        reply: ReplyEmpty,
    ) {
        self.serve().allocate(asking(req, ino), fh, mode, (offset, length), replies::empty(reply));
    }

    fn lseek(
        &self,
        req: &Request,
        ino: INodeNo,
        fh: FileHandle,
        offset: i64,
        whence: i32,
        reply: ReplyLseek,
    ) {
        let Ok(offset) = u64::try_from(offset) else { return reply.error(Errno::ENXIO) };
        let seek = move |handle: &Handle| {
            let found = handle.seek(offset, whence == libc::SEEK_DATA)?;
            found.map(u64::cast_signed).ok_or_else(|| error!(Os(libc::ENXIO), "past the end"))
        };
        self.serve().on_file(
            asking(req, ino),
            fh,
            Length::Brief,
            seek,
            answer!(reply, |found| reply.offset(found)),
        );
    }

    fn release(
        &self,
        _: &Request,
        _: INodeNo,
        fh: FileHandle,
        _: OpenFlags,
        _: Option<LockOwner>,
        _: bool,
        reply: ReplyEmpty,
    ) {
        let serving = self.serve();
        serving.files.close(fh);
        reply.ok();
    }

    fn fsync(
        &self,
        req: &Request,
        ino: INodeNo,
        fh: FileHandle,
        data_only: bool,
        reply: ReplyEmpty,
    ) {
        self.serve().sync_file(asking(req, ino), fh, data_only, replies::empty(reply));
    }

    fn opendir(&self, req: &Request, ino: INodeNo, _: OpenFlags, reply: ReplyOpen) {
        let opened =
            or_stale(answer!(reply, |Opening { number, flags }| reply.opened(number, flags)));
        self.serve().read(
            asking(req, ino),
            move |volumes, actor| volumes.open_directory(actor, ino.0),
            opened,
        );
    }

    fn readdir(
        &self,
        req: &Request,
        ino: INodeNo,
        fh: FileHandle,
        offset: u64,
        mut reply: ReplyDirectory,
    ) {
        let fill = answer!(reply, |page| {
            for (next, name, Entry { attributes, .. }) in Vec::<Listed>::into_iter(page) {
                if reply.add(attributes.ino, next, attributes.kind, OsStr::from_bytes(&name)) {
                    break;
                }
            }
            reply.ok()
        });
        self.serve().read(
            asking(req, ino),
            move |volumes, actor| volumes.list(actor, ino.0, fh, offset),
            fill,
        );
    }

    fn readdirplus(
        &self,
        req: &Request,
        ino: INodeNo,
        fh: FileHandle,
        offset: u64,
        mut reply: ReplyDirectoryPlus,
    ) {
        let volumes = self.volumes.clone();
        let fill = answer!(reply, |page| {
            for (next, name, Entry { attributes, kept, generation, .. }) in
                Vec::<Listed>::into_iter(page)
            {
                if reply.add(
                    attributes.ino,
                    next,
                    OsStr::from_bytes(&name),
                    &kept,
                    &attributes,
                    generation,
                ) {
                    break;
                }
                if attributes.kind == FileType::Directory && check_name(&name).is_ok() {
                    volumes.known_directories.lock().insert(attributes.ino.0);
                }
            }
            reply.ok()
        });
        self.serve().read(
            asking(req, ino),
            move |volumes, actor| volumes.list(actor, ino.0, fh, offset),
            fill,
        );
    }

    fn fsyncdir(&self, req: &Request, ino: INodeNo, _: FileHandle, _: bool, reply: ReplyEmpty) {
        let asking = asking(req, ino);
        self.serve().errand(asking.who, move |volumes| {
            let synced = sync::confirm_renames(&volumes.site, Some(ino.0))
                .and_then(|()| volumes.site.commit());
            volumes.respond(asking, synced, replies::empty(reply));
        });
    }

    fn statfs(&self, req: &Request, ino: INodeNo, reply: ReplyStatfs) {
        let (block, name, asking) = (RECORD as u32, MAX_NAME as u32, asking(req, ino));
        let show = answer!(reply, |Figures { total, left, room, entries: [all, free] }| reply
            .statfs(total.0, left.0, room.0, all, free, block, name, block));
        self.serve().errand(asking.who, move |volumes| {
            volumes.site.look_at_space();
            volumes.read(asking, move |volumes, actor| volumes.space(actor, ino.0), show);
        });
    }

    fn setxattr(
        &self,
        req: &Request,
        ino: INodeNo,
        name: &OsStr,
        value: &[u8],
        flags: i32,
        _: u32,
        reply: ReplyEmpty,
    ) {
        self.serve().set_xattr(
            asking(req, ino),
            name.as_bytes().into(),
            Some(value.into()),
            flags,
            replies::empty(reply),
        );
    }

    fn removexattr(&self, req: &Request, ino: INodeNo, name: &OsStr, reply: ReplyEmpty) {
        self.serve().set_xattr(
            asking(req, ino),
            name.as_bytes().into(),
            None,
            0,
            replies::empty(reply),
        );
    }

    fn getxattr(&self, req: &Request, ino: INodeNo, name: &OsStr, room: u32, reply: ReplyXattr) {
        self.serve().xattr(asking(req, ino), name.as_bytes(), replies::xattr(reply, room));
    }

    fn listxattr(&self, req: &Request, ino: INodeNo, room: u32, reply: ReplyXattr) {
        let names = move |volumes: &Volumes, actor: Actor| volumes.xattr_names(actor, ino.0);
        self.serve().read(asking(req, ino), names, or_stale(replies::xattr(reply, room)));
    }
}
