//! Between the supervisor and its *warden*, the process that `serve` began.
//!
//! The warden holds the site's lock, its socket, and whatever descriptors a supervisor gives it for
//! the next. It outlasts upgrades, so these messages may be added to at the end, and never changed.

use std::collections::BTreeMap;
use std::fs::File;
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::net::UnixStream;

use parking_lot::Mutex;
use serde::{Deserialize, Serialize};

use super::wire::{self, MAX_REQUEST};
use crate::model::error::{Result, fail};
use crate::os::{files, raw};

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum Occasion {
    First,
    Restart,
    Crash,
}

#[derive(Serialize, Deserialize)]
pub enum ToSupervisor {
    /// With the descriptor that is kept under this name.
    Kept(String),
    Start(Occasion),
    /// With a command's socket.
    Connection,
    /// The warden was told to stop while the one before was leaving.
    Stop,
}

#[derive(Serialize, Deserialize)]
pub enum ToWarden {
    /// With a descriptor, to keep under this name.
    Keep(String),
    Ready,
    /// The last connection is being served.
    Taken,
    /// It takes no more connections, and is either to be replaced or is the last.
    Leaving {
        is_last: bool,
    },
    /// With the socket of a command that waits for the end of that.
    Waiter,
    /// It ends now, with this exit status.
    Ended(u8),
}

/// The supervisor's end.
pub struct Link {
    socket: UnixStream,
    /// Held while sending.
    kept: Mutex<BTreeMap<String, File>>,
    pub occasion: Occasion,
}

impl Link {
    /// Takes it from standard input, and has this process die with the warden.
    pub fn take_up() -> Result<Self> {
        rustix::process::set_parent_process_death_signal(Some(rustix::process::Signal::KILL))?;
        // It was started through a descriptor, whose number would be its name.
        rustix::thread::set_name(c"ringvol")?;
        let socket = UnixStream::from(std::io::stdin().as_fd().try_clone_to_owned()?);
        raw::replace_descriptor(0, &File::open("/dev/null")?);
        let mut kept = BTreeMap::new();
        loop {
            match wire::receive(&socket, MAX_REQUEST)? {
                (ToSupervisor::Kept(name), Some(file)) => drop(kept.insert(name, file)),
                (ToSupervisor::Start(occasion), _) => {
                    return Ok(Self { socket, kept: kept.into(), occasion });
                }
                _ => fail!(Usage, "only `ringvol serve` starts a supervisor"),
            }
        }
    }

    /// If the warden is gone, this process is about to be killed, so nothing is made of a failure.
    pub fn say(&self, message: &ToWarden, file: Option<&File>) {
        let _sending = self.kept.lock();
        let _ = wire::send(&self.socket, message, file, MAX_REQUEST);
    }

    /// What an earlier supervisor has left under a name.
    pub fn inherit(&self, name: &str) -> Option<File> {
        self.kept.lock().remove(name)
    }

    pub fn bequeath(&self, name: &str, file: &File) {
        self.say(&ToWarden::Keep(name.into()), Some(file));
    }

    /// A file in memory that all of this warden's supervisors share.
    pub fn memory(&self, name: &str) -> Result<File> {
        self.inherit(name)
            .map_or_else(|| files::in_memory(name).inspect(|file| self.bequeath(name, file)), Ok)
    }

    /// The next command's socket, if one comes within a moment.
    pub fn accept(&self, patience: &rustix::event::Timespec) -> Option<UnixStream> {
        let mut wanted = [rustix::event::PollFd::new(&self.socket, rustix::event::PollFlags::IN)];
        if rustix::event::poll(&mut wanted, Some(patience)) != Ok(1) {
            return None;
        }
        let (message, socket) = wire::receive(&self.socket, MAX_REQUEST).ok()?;
        if matches!(message, ToSupervisor::Stop) {
            let _ = rustix::process::kill_process(
                rustix::process::getpid(),
                rustix::process::Signal::TERM,
            );
            return None;
        }
        self.say(&ToWarden::Taken, None);
        socket.map(|socket| OwnedFd::from(socket).into())
    }
}
