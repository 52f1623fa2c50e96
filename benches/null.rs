//! A FUSE server that does nothing, to show the kernel's floor: `null MOUNT_POINT`.
//!
//! Every name is one file of 1 GiB. It is opened, and waited for, as ringvol's files are.

use std::ffi::OsStr;
use std::os::fd::{AsFd, OwnedFd};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant, UNIX_EPOCH};

use fuser::{
    FileAttr, FileHandle, FileType, FopenFlags, Generation, INodeNo, LockOwner, OpenFlags,
    ReplyAttr, ReplyData, ReplyEntry, ReplyOpen, ReplyWrite, Request, WriteFlags,
};
use rustix::event::{PollFd, PollFlags, Timespec};

const KEPT: Duration = Duration::from_secs(3600);
static ZEROS: [u8; 1 << 20] = [0; 1 << 20];

struct Null(Arc<OnceLock<OwnedFd>>);

fn attributes(ino: INodeNo) -> FileAttr {
    let kind = if ino.0 == 1 { FileType::Directory } else { FileType::RegularFile };
    let [atime, mtime, ctime, crtime] = [UNIX_EPOCH; 4];
    FileAttr {
        ino,
        size: 1 << 30,
        blocks: 0,
        atime,
        mtime,
        ctime,
        crtime,
        kind,
        perm: 0o700,
        nlink: 1,
        uid: 0,
        gid: 0,
        rdev: 0,
        blksize: 4096,
        flags: 0,
    }
}

impl Null {
    fn look_out(&self) {
        let (Some(device), began) = (self.0.get(), Instant::now()) else { return };
        while began.elapsed() < Duration::from_millis(2)
            && rustix::event::poll(
                &mut [PollFd::new(device, PollFlags::IN)],
                Some(&Timespec::default()),
            ) == Ok(0)
        {
            std::thread::yield_now();
        }
    }
}

impl fuser::Filesystem for Null {
    fn init(&mut self, _: &Request, config: &mut fuser::KernelConfig) -> std::io::Result<()> {
        let _ = config.add_capabilities(
            fuser::InitFlags::FUSE_ATOMIC_O_TRUNC | fuser::InitFlags::FUSE_HANDLE_KILLPRIV_V2,
        );
        let _ = config.set_max_write(ZEROS.len() as u32);
        Ok(())
    }

    fn lookup(&self, _: &Request, _: INodeNo, name: &OsStr, reply: ReplyEntry) {
        reply.entry(&KEPT, &attributes(INodeNo(1 + name.len() as u64)), Generation(0));
    }

    fn getattr(&self, _: &Request, ino: INodeNo, _: Option<FileHandle>, reply: ReplyAttr) {
        reply.attr(&KEPT, &attributes(ino));
    }

    fn open(&self, _: &Request, _: INodeNo, flags: OpenFlags, _: bool, reply: ReplyOpen) {
        let is_writer = flags.0 & libc::O_ACCMODE == libc::O_WRONLY;
        let manner =
            if is_writer { FopenFlags::FOPEN_DIRECT_IO } else { FopenFlags::FOPEN_KEEP_CACHE };
        reply.opened(FileHandle(0), manner | FopenFlags::FOPEN_NOFLUSH);
    }

    fn read(
        &self,
        _: &Request,
        _: INodeNo,
        _: FileHandle,
        _: u64,
        size: u32,
        _: OpenFlags,
        _: Option<LockOwner>,
        reply: ReplyData,
    ) {
        reply.data(&ZEROS[..size as usize]);
        self.look_out();
    }

    fn write(
        &self,
        _: &Request,
        _: INodeNo,
        _: FileHandle,
        _: u64,
        data: &[u8],
        _: WriteFlags,
        _: OpenFlags,
        _: Option<LockOwner>,
        reply: ReplyWrite,
    ) {
        reply.written(data.len() as u32);
        self.look_out();
    }
}

fn main() -> std::io::Result<()> {
    let Some(point) = std::env::args_os().nth(1).filter(|word| word != "--bench") else {
        eprintln!("benches/run.sh runs this");
        return Ok(());
    };
    let device = Arc::<OnceLock<OwnedFd>>::default();
    let session = fuser::Session::new(Null(device.clone()), point, &fuser::Config::default())?;
    let _ = device.set(session.as_fd().try_clone_to_owned()?);
    session.run()
}
