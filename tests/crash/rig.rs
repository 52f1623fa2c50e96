//! A site on three loop-mounted file systems, and the means to crash it.

use std::ffi::OsStr;
use std::fs;
use std::os::fd::AsRawFd;
use std::os::unix::net::UnixStream;
use std::path::{Path, PathBuf};
use std::process::Command;

use parking_lot::Mutex;
use rustix::mount::{UnmountFlags, unmount};
use rustix::process::Signal;

use crate::harness::{FileSystem, Output, Running, Shell, Site, wait_until};

/// The site and each PV have a journal of their own, so a sync of one does nothing for another.
const DISKS: [&str; 3] = ["root", "a", "b"];

/// Called directly, since `xfs_io` looks at every mount on the machine and may hang on one.
const EXT4_IOC_SHUTDOWN: libc::Ioctl = libc::_IOR::<u32>(b'X' as u32, 125);
/// Whatever was not synced is lost.
const NO_LOG_FLUSH: u32 = 2;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Crash {
    Kill,
    PowerCut,
}

pub struct Rig {
    pub crash: Crash,
    supervisor: Mutex<Option<Running>>,
    _disks: [FileSystem; 3],
    folder: Site,
}

/// What this machine lacks for these tests.
pub fn lack() -> Option<&'static str> {
    let is_missing = |tool: &&str| {
        Output::of(Command::new("sh").args(["-c", &format!("command -v {tool}")])).status != 0
    };
    if !rustix::process::geteuid().is_root() {
        return Some("root, to mount");
    }
    let device = ["/dev/fuse", "/dev/loop-control"].into_iter().find(|it| !Path::new(it).exists());
    device.or_else(|| ["cc", "mkfs.ext4", "losetup"].into_iter().find(is_missing))
}

impl Rig {
    pub fn new(crash: Crash) -> Self {
        let folder = Site::vacant();
        fs::write(folder.path("shim.c"), include_str!("shim.c")).unwrap();
        folder.sh("cc -shared -fPIC -o shim.so shim.c; mkdir mnt");
        let disks = DISKS.map(|disk| FileSystem::ext4(folder.path(disk), 256));
        let rig = Self { crash, supervisor: Mutex::new(None), _disks: disks, folder };
        for line in [
            "boot -cold",
            "avr -pv pa -lv work",
            "avr -pv pb -lv work",
            "avr -pv pc -lv work",
            "avr -pv extra -lv spare",
            "init_vol pa a/pa",
            "init_vol pb b/pb",
            "init_vol pc root/pc",
            "add_lv work",
            "svq work 80000",
        ] {
            rig.ok(line);
        }
        rig
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path(name)
    }

    pub fn serve(&self) {
        let mut supervisor =
            Running::start(self.command("serve -mount mnt").env("CRASH_SERVING", "1"), "");
        let socket = self.path("root/site/gate.sock");
        wait_until("the supervisor listens", || {
            supervisor.has_ended() || UnixStream::connect(&socket).is_ok()
        });
        assert!(!supervisor.has_ended(), "{:#?}", supervisor.finish());
        *self.supervisor.lock() = Some(supervisor);
    }

    /// Ends the supervisor, if there is one.
    pub fn stop(&self, signal: Signal) {
        let ended = self.supervisor.lock().take().map(|supervisor| supervisor.signal(signal));
        if let (Some(output), Signal::TERM) = (ended, signal) {
            output.exits(0);
        }
    }

    pub fn clear_mount(&self) {
        while unmount(self.path("mnt"), UnmountFlags::DETACH).is_ok() {}
    }

    /// Makes whichever process does the work crash at its `nth` sync from now.
    pub fn arm(&self, nth: u64) {
        let cuts = u8::from(self.crash == Crash::PowerCut);
        fs::write(self.path("trigger"), format!("{nth} {cuts}")).unwrap();
    }

    /// The mark is made before a crash begins. An answer that comes later acknowledges nothing.
    pub fn has_crashed(&self) -> bool {
        self.path("mark").exists()
    }

    pub fn crash_now(&self) {
        fs::write(self.path("mark"), "").unwrap();
        if self.crash == Crash::PowerCut {
            for disk in DISKS {
                let top = fs::File::open(self.path(disk)).unwrap();
                // SAFETY: the call reads one `u32`, which outlives it.
                unsafe { libc::ioctl(top.as_raw_fd(), EXT4_IOC_SHUTDOWN, &NO_LOG_FLUSH) };
                assert!(fs::write(self.path(disk).join("probe"), "").is_err(), "{disk} has power");
            }
        }
        self.stop(Signal::KILL);
    }

    /// Brings the disks back after a crash, with no supervisor yet.
    pub fn power_on(&self) {
        self.clear_mount();
        let _ = fs::remove_file(self.path("trigger"));
        fs::remove_file(self.path("mark")).unwrap();
        if self.crash == Crash::PowerCut {
            for disk in DISKS {
                let point = self.path(disk);
                wait_until("the disk is free", || unmount(&point, UnmountFlags::empty()).is_ok());
                // A mount namespace made meanwhile keeps the dead file system, and `mount` would reuse it.
                let query = format!("losetup --associated {disk}.img");
                wait_until("the device is released", || self.sh(&query).stdout.is_empty());
                self.sh(&format!("mount -t ext4 -o loop {disk}.img {disk}"));
            }
        }
    }
}

impl Shell for Rig {
    fn program(&self, program: &OsStr) -> Command {
        let mut command = self.folder.program(program);
        if program == self.binary() {
            command.envs([
                ("RINGVOL_SITE", self.path("root/site")),
                ("LD_PRELOAD", self.path("shim.so")),
                ("CRASH_TRIGGER", self.path("trigger")),
                ("CRASH_MARK", self.path("mark")),
            ]);
            for (index, disk) in DISKS.iter().enumerate() {
                command.env(format!("CRASH_DISK_{index}"), self.path(disk));
            }
        }
        command
    }

    fn binary(&self) -> PathBuf {
        std::env::var_os("CRASH_BINARY").map_or_else(|| self.folder.binary(), PathBuf::from)
    }
}

impl Drop for Rig {
    fn drop(&mut self) {
        self.stop(Signal::KILL);
        self.clear_mount();
    }
}
