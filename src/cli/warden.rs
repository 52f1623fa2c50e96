//! The process that `serve` begins. It starts the supervisor, and another when that asks or crashes.
//!
//! It has one thread and opens no database, so there is little that can make it fail.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::fs::File;
use std::os::fd::{AsFd, AsRawFd, OwnedFd};
use std::os::unix::net::{UnixListener, UnixStream};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus};
use std::time::{Duration, Instant};

use nix::sys::signal::SigSet;
use nix::sys::signalfd::{SfdFlags, SignalFd};
use rustix::event::{PollFd, PollFlags};
use rustix::process::{Pid, Signal};
use sd_notify::NotifyState;

use super::args;
use crate::gate::handover::{Occasion, ToSupervisor, ToWarden};
use crate::gate::supervisor::Home;
use crate::gate::wire::{self, MAX_REQUEST};
use crate::model::error::{About, Result, error};
use crate::site::conversation::{Console, Event, Outcome};

/// A request that crashes one supervisor is given to the next, so this many crashes of their own
/// within the window end the site.
const MOST_CRASHES: usize = 5;
const WINDOW: Duration = Duration::from_secs(60);
const PANIC_STATUS: i32 = 101;

/// How a supervisor has ended.
enum End {
    Stopped(u8),
    /// It asks to be replaced.
    Left,
    /// With whether it was killed from outside.
    Crashed(bool),
    /// It did not come to serve.
    Failed(u8),
}

/// What has been heard of one supervisor.
#[derive(Default)]
struct Tenure {
    is_ready: bool,
    /// With whether it is the last.
    leaving: Option<bool>,
    status: Option<u8>,
}

struct Warden<'a> {
    home: &'a Home,
    arguments: &'a [OsString],
    signals: SignalFd,
    kept: BTreeMap<String, File>,
    listener: Option<UnixListener>,
    /// A connection that no supervisor has taken yet.
    offered: Option<File>,
    /// Commands that wait for a restart or for the end, and what to tell the former.
    waiters: Vec<UnixStream>,
    verdict: Result<()>,
    is_stopping: bool,
    /// Supervisors that have a thread stuck in the kernel.
    unreaped: Vec<Child>,
}

/// Does nothing unless `NOTIFY_SOCKET` is set.
fn tell_systemd(state: NotifyState) {
    if let Err(cause) = sd_notify::notify(&[state]) {
        tracing::warn!("NOTIFY_SOCKET cannot be reached: {cause}");
    }
}

/// The path by which this program was started. A link in it may come to lead to another version.
fn installed_path() -> Result<PathBuf> {
    let given = PathBuf::from(std::env::args_os().next().unwrap_or_default());
    let is_path = given.components().count() > 1 && given.is_file();
    match is_path && !given.file_name().is_some_and(args::is_command) {
        true => Ok(std::path::absolute(given)?),
        false => Ok(std::env::current_exe()?),
    }
}

/// Runs supervisors until one stops for good, and gives its exit status.
pub fn run(home: &Home, lock: File, arguments: &[OsString], signals: &SigSet) -> Result<u8> {
    let mut warden = Warden {
        home,
        arguments,
        signals: SignalFd::with_flags(signals, SfdFlags::SFD_CLOEXEC)
            .map_err(std::io::Error::from)?,
        kept: [("lock".into(), lock)].into(),
        listener: None,
        offered: None,
        waiters: Vec::new(),
        verdict: Ok(()),
        is_stopping: false,
        unreaped: Vec::new(),
    };
    let status = warden.succeed_one_another();
    home.unbind();
    // `shutdown` returns when its socket closes, and must then find the lock free.
    warden.kept.clear();
    std::mem::forget(std::mem::take(&mut warden.waiters));
    status
}

impl Warden<'_> {
    fn succeed_one_another(&mut self) -> Result<u8> {
        let installed = installed_path()?;
        // After a crash the same version must go on, since only it can read what was pending.
        let mut running = File::open("/proc/self/exe")?;
        let (mut occasion, mut crashes) = (Occasion::First, Vec::<Instant>::new());
        let mut end = self.supervise(&running, &installed, occasion)?;
        loop {
            end = match end {
                End::Stopped(status) | End::Failed(status) => return Ok(status),
                End::Crashed(_) if self.is_stopping => return Ok(1),
                End::Left => {
                    occasion = Occasion::Restart;
                    let started = File::open(&installed).about(installed.display());
                    match started
                        .and_then(|new| Ok((self.supervise(&new, &installed, occasion)?, new)))
                    {
                        Ok((End::Failed(_), _)) | Err(_) => {
                            let text = format!(
                                "{} cannot serve the site, so the earlier version goes on",
                                installed.display()
                            );
                            tracing::error!("{text}");
                            self.verdict =
                                Err(error!(Refused, "{text}"; "see the supervisor's output"));
                            self.supervise(&running, &installed, occasion)?
                        }
                        Ok((end, new)) => {
                            running = new;
                            end
                        }
                    }
                }
                End::Crashed(was_killed) => {
                    crashes.retain(|time| time.elapsed() < WINDOW);
                    crashes.extend((!was_killed).then(Instant::now));
                    if crashes.len() >= MOST_CRASHES || self.listener.is_none() {
                        tracing::error!("the supervisor has crashed, and is not started again");
                        return Ok(1);
                    }
                    tracing::error!("the supervisor has crashed, and another is started");
                    self.supervise(&running, &installed, Occasion::Crash)?
                }
            };
        }
    }

    /// Runs one supervisor to its end.
    fn supervise(&mut self, program: &File, name: &Path, occasion: Occasion) -> Result<End> {
        self.unreaped.retain_mut(|child| matches!(child.try_wait(), Ok(None)));
        let (link, theirs) = UnixStream::pair()?;
        let mut command = Command::new(format!("/proc/self/fd/{}", program.as_raw_fd()));
        command
            .arg0(name)
            .args(self.arguments)
            .env_remove("NOTIFY_SOCKET")
            .stdin(OwnedFd::from(theirs));
        let mut child = command.spawn().about(name.display())?;
        drop(command);
        // If it has ended already, that is found below.
        for (name, file) in &self.kept {
            let _ = wire::send(&link, &ToSupervisor::Kept(name.clone()), Some(file), MAX_REQUEST);
        }
        let _ = wire::send(&link, &ToSupervisor::Start(occasion), None, MAX_REQUEST);
        if self.is_stopping {
            let _ = wire::send(&link, &ToSupervisor::Stop, None, MAX_REQUEST);
        }
        let tenure = self.attend(&link, Pid::from_child(&child))?;
        let exit = await_exit(&mut child, if tenure.leaving == Some(true) { 2000 } else { 200 });
        if exit.is_none() {
            self.unreaped.push(child);
        }
        let code = exit.and_then(|exit| exit.code()).filter(|&code| code != PANIC_STATUS);
        Ok(match (tenure.status.or(code.map(|code| code as u8)), tenure.leaving) {
            (Some(_), Some(false)) => End::Left,
            (Some(status), _) if tenure.is_ready => End::Stopped(status),
            (Some(status), _) => End::Failed(status.max(1)),
            (None, _) if occasion == Occasion::Restart && !tenure.is_ready => End::Failed(1),
            (None, _) => End::Crashed(exit.is_none_or(|exit| exit.signal() == Some(libc::SIGKILL))),
        })
    }

    /// Passes connections and signals on, until the supervisor's descriptors close.
    fn attend(&mut self, link: &UnixStream, supervisor: Pid) -> Result<Tenure> {
        let mut tenure = Tenure::default();
        loop {
            let takes_one = tenure.is_ready && tenure.leaving.is_none() && self.offered.is_none();
            let listener = self.listener.as_ref().filter(|_| takes_one);
            let sources =
                [link.as_fd(), self.signals.as_fd()].into_iter().chain(listener.map(AsFd::as_fd));
            let mut sources: Vec<PollFd> =
                sources.map(|fd| PollFd::from_borrowed_fd(fd, PollFlags::IN)).collect();
            rustix::io::retry_on_intr(|| rustix::event::poll(&mut sources, None))?;
            match sources.iter().position(|source| !source.revents().is_empty()) {
                Some(0) => match wire::receive(link, MAX_REQUEST) {
                    Ok((message, file)) => self.hear(link, &mut tenure, message, file)?,
                    Err(_) => return Ok(tenure),
                },
                Some(1) => {
                    let _ = (
                        self.signals.read_signal(),
                        rustix::process::kill_process(supervisor, Signal::TERM),
                    );
                    self.is_stopping = true;
                }
                _ => match listener.map(UnixListener::accept) {
                    Some(Ok((socket, _))) => {
                        self.offered = Some(OwnedFd::from(socket).into());
                        self.offer(link);
                    }
                    _ => std::thread::sleep(Duration::from_millis(10)),
                },
            }
        }
    }

    fn offer(&self, link: &UnixStream) {
        if let Some(socket) = &self.offered {
            let _ = wire::send(link, &ToSupervisor::Connection, Some(socket), MAX_REQUEST);
        }
    }

    fn hear(
        &mut self,
        link: &UnixStream,
        tenure: &mut Tenure,
        message: ToWarden,
        file: Option<File>,
    ) -> Result<()> {
        match message {
            ToWarden::Keep(name) => self.kept.extend(file.map(|file| (name, file))),
            // The socket comes last, so that whoever waits for it finds the mount ready.
            ToWarden::Ready => {
                if self.listener.is_none() {
                    self.listener = Some(self.home.bind()?);
                    tell_systemd(NotifyState::Ready);
                }
                let verdict = std::mem::replace(&mut self.verdict, Ok(())).map(Outcome::from);
                self.waiters
                    .drain(..)
                    .for_each(|socket| drop(socket.tell(&Event::Done(verdict.clone()))));
                tenure.is_ready = true;
                self.offer(link);
            }
            ToWarden::Taken => self.offered = None,
            ToWarden::Leaving { is_last } => {
                tenure.leaving = Some(is_last);
                if is_last {
                    self.home.unbind();
                    (self.listener, self.offered, self.is_stopping) = (None, None, true);
                    tell_systemd(NotifyState::Stopping);
                }
            }
            ToWarden::Waiter => {
                self.waiters.extend(file.map(|file| UnixStream::from(OwnedFd::from(file))))
            }
            ToWarden::Ended(status) => tenure.status = Some(status),
        }
        Ok(())
    }
}

/// Gives nothing if the process is still there after so many milliseconds.
fn await_exit(child: &mut Child, millis: u64) -> Option<ExitStatus> {
    let began = Instant::now();
    loop {
        match child.try_wait() {
            Ok(None) if began.elapsed() < Duration::from_millis(millis) => {
                std::thread::sleep(Duration::from_micros(200))
            }
            other => return other.ok().flatten(),
        }
    }
}
