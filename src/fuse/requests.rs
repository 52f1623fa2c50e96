//! The kernel's requests, one method each: unpack, call, reply.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::SystemTime;

use fuser::{
    BsdFileFlags, Errno, FileHandle, INodeNo, InitFlags, KernelConfig, LockOwner, OpenFlags, Owner,
    RenameFlags, ReplyAttr, ReplyCreate, ReplyData, ReplyDirectory, ReplyDirectoryPlus, ReplyEmpty,
    ReplyEntry, ReplyLseek, ReplyOpen, ReplyStatfs, ReplyWrite, ReplyXattr, Request, TimeOrNow,
    WriteFlags,
};
use rustix::fs::{FallocateFlags, SeekFrom};

use super::Volumes;
use super::guard::Who;
use super::names::{Entry, entry};
use super::nodes::Settable;
use super::replies::{GENERATION, answer, answer_attr, answer_entry, answer_xattr};
use crate::files::handle::Handle;
use crate::hierarchy::directory::{self, New};
use crate::hierarchy::rename::Manner;
use crate::model::error::fail;
use crate::model::node::{Body, Kind};
use crate::model::path::MAX_NAME;
use crate::model::size::RECORD;

pub struct Requests(pub Arc<Volumes>);

impl fuser::Filesystem for Requests {
    fn init(&mut self, _: &Request, config: &mut KernelConfig) -> std::io::Result<()> {
        let wanted = InitFlags::FUSE_ATOMIC_O_TRUNC
            | InitFlags::FUSE_DONT_MASK
            | InitFlags::FUSE_DO_READDIRPLUS
            | InitFlags::FUSE_PARALLEL_DIROPS
            | InitFlags::FUSE_POSIX_ACL
            | InitFlags::FUSE_CACHE_SYMLINKS
            | InitFlags::FUSE_HANDLE_KILLPRIV_V2;
        let _ = config.add_capabilities(wanted & config.capabilities());
        let _ = config.set_max_write(1 << 20);
        let _ = config.set_max_background(256);
        let direct = InitFlags::FUSE_PASSTHROUGH | InitFlags::FUSE_DIRECT_IO_ALLOW_MMAP;
        let passthrough = &self.0.files.passthrough;
        let granted = passthrough.load(Relaxed)
            && config.add_capabilities(direct).is_ok()
            && config.set_max_stack_depth(1).is_ok();
        passthrough.store(granted, Relaxed);
        Ok(())
    }

    fn lookup(&self, req: &Request, parent: INodeNo, name: &OsStr, reply: ReplyEntry) {
        let _turn = self.0.turn();
        answer_entry(reply, self.0.look_up(Who::of(req), parent.0, name.as_bytes()));
    }

    fn forget(&self, _: &Request, ino: INodeNo, _: u64) {
        self.0.departed.lock().remove(&ino.0);
    }

    fn getattr(&self, req: &Request, ino: INodeNo, _: Option<FileHandle>, reply: ReplyAttr) {
        let _turn = self.0.turn();
        answer_attr(reply, self.0.stat(Who::of(req), ino.0));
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
        let _turn = self.0.turn();
        let (who, set) = (
            Who::of(req),
            Settable { mode, owner, group, length, atime, mtime, handle, drop_set_ids },
        );
        let job =
            move |volumes: &Volumes| answer_attr(reply, volumes.set_attributes(who, ino.0, &set));
        if length.is_some() { self.0.on_drive(job) } else { job(&self.0) }
    }

    fn readlink(&self, req: &Request, ino: INodeNo, reply: ReplyData) {
        let _turn = self.0.turn();
        let target = self.0.inspect(Who::of(req), ino.0, |node| match &node.body {
            Body::Symlink(target) => Ok(target.clone()),
            _ => fail!(Usage, "not a symbolic link"),
        });
        match target {
            Ok(target) => reply.data(&target),
            Err(errno) => reply.error(errno),
        }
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
        let _turn = self.0.turn();
        let (who, name) = (Who::of(req), name.as_bytes().to_vec());
        self.0.on_drive(move |volumes| {
            let new = New { umask, ..New::named(parent.0, &name, mode) };
            let made = match Kind::from_mode(mode) {
                None | Some(Kind::Segment) => volumes.make_file(who, new).map(|(_, entry)| entry),
                Some(kind) => volumes.make(who, new, &Body::Special { kind, device }),
            };
            answer_entry(reply, made);
        });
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
        let _turn = self.0.turn();
        let new = New { umask, ..New::named(parent.0, name.as_bytes(), mode) };
        answer_entry(reply, self.0.make(Who::of(req), new, &Body::Directory(Box::default())));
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
        let _turn = self.0.turn();
        let body = Body::Symlink(target.as_os_str().as_bytes().into());
        answer_entry(
            reply,
            self.0.make(Who::of(req), New::named(parent.0, name.as_bytes(), 0), &body),
        );
    }

    fn unlink(&self, req: &Request, parent: INodeNo, name: &OsStr, reply: ReplyEmpty) {
        let _turn = self.0.turn();
        answer(reply, self.0.remove(Who::of(req), parent.0, name.as_bytes(), false));
    }

    fn rmdir(&self, req: &Request, parent: INodeNo, name: &OsStr, reply: ReplyEmpty) {
        let _turn = self.0.turn();
        answer(reply, self.0.remove(Who::of(req), parent.0, name.as_bytes(), true));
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
        let _turn = self.0.turn();
        let manner = match flags.bits() {
            0 => Manner::Replace,
            libc::RENAME_NOREPLACE => Manner::NoReplace,
            libc::RENAME_EXCHANGE => Manner::Exchange,
            _ => return reply.error(Errno::EINVAL),
        };
        answer(
            reply,
            self.0.move_name(
                Who::of(req),
                (parent.0, name.as_bytes()),
                (to.0, new_name.as_bytes()),
                manner,
            ),
        );
    }

    fn link(&self, req: &Request, ino: INodeNo, parent: INodeNo, name: &OsStr, reply: ReplyEntry) {
        let _turn = self.0.turn();
        let linked = self.0.with_state(Who::of(req), parent.0, |state, actor| {
            let node = directory::link(state, actor, ino.0, parent.0, name.as_bytes())?;
            entry(state, parent.0, &node)
        });
        answer_entry(reply, linked);
    }

    fn create(
        &self,
        req: &Request,
        parent: INodeNo,
        name: &OsStr,
        mode: u32,
        umask: u32,
        _: i32,
        _: bool,
        _: Owner,
        reply: ReplyCreate,
    ) {
        let _turn = self.0.turn();
        let (who, name) = (Who::of(req), name.as_bytes().to_vec());
        self.0.on_drive(move |volumes| {
            volumes.create_and_open(who, New { umask, ..New::named(parent.0, &name, mode) }, reply)
        });
    }

    fn tmpfile(
        &self,
        req: &Request,
        parent: INodeNo,
        mode: u32,
        umask: u32,
        _: i32,
        _: bool,
        _: Owner,
        reply: ReplyCreate,
    ) {
        let _turn = self.0.turn();
        let (who, name) = (Who::of(req), uuid::Uuid::new_v4().to_string());
        self.0.on_drive(move |volumes| {
            volumes.create_and_open(
                who,
                New { umask, staged: true, ..New::named(parent.0, name.as_bytes(), mode) },
                reply,
            );
        });
    }

    fn open(
        &self,
        req: &Request,
        ino: INodeNo,
        flags: OpenFlags,
        drop_set_ids: bool,
        reply: ReplyOpen,
    ) {
        let _turn = self.0.turn();
        let who = Who::of(req);
        self.0.on_drive(move |volumes| {
            let opened = volumes.open_file(who, ino.0, flags.0, drop_set_ids).and_then(
                |(handle, writer)| {
                    volumes
                        .files
                        .add(handle, writer, |file| reply.open_backing(file))
                        .map_err(|error| volumes.refuse(who, ino.0, &error))
                },
            );
            match opened {
                Ok(opening) => match &opening.backing {
                    Some(backing) => {
                        reply.opened_passthrough(opening.number, opening.flags, backing)
                    }
                    None => reply.opened(opening.number, opening.flags),
                },
                Err(errno) => reply.error(errno),
            }
        });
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
        let _turn = self.0.turn();
        let who = Who::of(req);
        self.0.on_drive(move |volumes| {
            let mut buffer = vec![0; size as usize];
            match volumes.on_file(who, ino, fh, |handle| handle.read(&mut buffer, offset)) {
                Ok(read) => reply.data(&buffer[..read]),
                Err(errno) => reply.error(errno),
            }
        });
    }

    fn write(
        &self,
        req: &Request,
        ino: INodeNo,
        fh: FileHandle,
        offset: u64,
        data: &[u8],
        how: WriteFlags,
        _: OpenFlags,
        _: Option<LockOwner>,
        reply: ReplyWrite,
    ) {
        let _turn = self.0.turn();
        let (who, drop_set_ids) = (Who::of(req), how.contains(WriteFlags::FUSE_WRITE_KILL_SUIDGID));
        let write =
            move |volumes: &Volumes, data: &[u8]| match volumes
                .on_file(who, ino, fh, |handle| handle.write(data, offset, drop_set_ids))
            {
                Ok(()) => reply.written(data.len() as u32),
                Err(errno) => reply.error(errno),
            };
        if let Some(_lane) = self.0.lanes.enter() {
            return write(&self.0, data);
        }
        let data = data.to_vec();
        self.0.aside(move |volumes| write(volumes, &data));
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
        let _turn = self.0.turn();
        let (who, mode) = (Who::of(req), FallocateFlags::from_bits_retain(mode.cast_unsigned()));
        self.0.on_drive(move |volumes| {
            answer(
                reply,
                volumes.on_file(who, ino, fh, |handle| {
                    handle.allocate(mode, offset, length, who.uid != 0)
                }),
            )
        });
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
        let _turn = self.0.turn();
        let (who, Ok(offset)) = (Who::of(req), u64::try_from(offset)) else {
            return reply.error(Errno::ENXIO);
        };
        let to =
            if whence == libc::SEEK_DATA { SeekFrom::Data(offset) } else { SeekFrom::Hole(offset) };
        self.0.on_drive(move |volumes| {
            match volumes.on_file(who, ino, fh, |handle| {
                handle.with_backing(|backing| Ok(rustix::fs::seek(&backing.file, to)?))
            }) {
                Ok(found) => reply.offset(found.cast_signed()),
                Err(errno) => reply.error(errno),
            }
        });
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
        let _turn = self.0.turn();
        reply.ok();
        self.0.files.close(fh);
    }

    fn fsync(&self, req: &Request, ino: INodeNo, fh: FileHandle, _: bool, reply: ReplyEmpty) {
        let _turn = self.0.turn();
        let who = Who::of(req);
        self.0.aside(move |volumes| answer(reply, volumes.on_file(who, ino, fh, Handle::sync)));
    }

    fn opendir(&self, req: &Request, ino: INodeNo, _: OpenFlags, reply: ReplyOpen) {
        let _turn = self.0.turn();
        match self.0.open_directory(Who::of(req), ino.0) {
            Ok(flags) => reply.opened(FileHandle(0), flags),
            Err(errno) => reply.error(errno),
        }
    }

    fn readdir(
        &self,
        req: &Request,
        ino: INodeNo,
        _: FileHandle,
        offset: u64,
        mut reply: ReplyDirectory,
    ) {
        let _turn = self.0.turn();
        let mut add = |next, name: &[u8], entry: &Entry| {
            reply.add(entry.attributes.ino, next, entry.attributes.kind, OsStr::from_bytes(name))
        };
        match self.0.list(Who::of(req), ino.0, offset, &mut add) {
            Ok(()) => reply.ok(),
            Err(errno) => reply.error(errno),
        }
    }

    fn readdirplus(
        &self,
        req: &Request,
        ino: INodeNo,
        _: FileHandle,
        offset: u64,
        mut reply: ReplyDirectoryPlus,
    ) {
        let _turn = self.0.turn();
        let mut add = |next, name: &[u8], entry: &Entry| {
            reply.add(
                entry.attributes.ino,
                next,
                OsStr::from_bytes(name),
                &entry.kept,
                &entry.attributes,
                GENERATION,
            )
        };
        match self.0.list(Who::of(req), ino.0, offset, &mut add) {
            Ok(()) => reply.ok(),
            Err(errno) => reply.error(errno),
        }
    }

    fn fsyncdir(&self, req: &Request, ino: INodeNo, _: FileHandle, _: bool, reply: ReplyEmpty) {
        let _turn = self.0.turn();
        let who = Who::of(req);
        self.0.aside(move |volumes| {
            answer(reply, volumes.site.commit().map_err(|error| volumes.refuse(who, ino.0, &error)))
        });
    }

    fn statfs(&self, req: &Request, ino: INodeNo, reply: ReplyStatfs) {
        let _turn = self.0.turn();
        match self.0.space(Who::of(req), ino.0) {
            Ok([total, left, room]) => reply.statfs(
                total.0,
                left.0,
                room.0,
                0,
                0,
                RECORD as u32,
                MAX_NAME as u32,
                RECORD as u32,
            ),
            Err(errno) => reply.error(errno),
        }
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
        let _turn = self.0.turn();
        answer(reply, self.0.set_xattr(Who::of(req), ino.0, name.as_bytes(), Some(value), flags));
    }

    fn removexattr(&self, req: &Request, ino: INodeNo, name: &OsStr, reply: ReplyEmpty) {
        let _turn = self.0.turn();
        answer(reply, self.0.set_xattr(Who::of(req), ino.0, name.as_bytes(), None, 0));
    }

    fn getxattr(&self, req: &Request, ino: INodeNo, name: &OsStr, room: u32, reply: ReplyXattr) {
        let _turn = self.0.turn();
        answer_xattr(reply, room, self.0.xattr(Who::of(req), ino.0, name.as_bytes()));
    }

    fn listxattr(&self, req: &Request, ino: INodeNo, room: u32, reply: ReplyXattr) {
        let _turn = self.0.turn();
        answer_xattr(reply, room, self.0.xattr_names(Who::of(req), ino.0));
    }
}
