//! Holding a site: for one command in its own process, or for everyone on the socket.

use std::collections::HashMap;
use std::fs::{File, Permissions};
use std::os::fd::AsRawFd;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use rustix::event::Timespec;
use rustix::fs::{FlockOperation, OFlags};

use super::handover::{Link, ToWarden};
use super::watch::Watch;
use super::{background, dispatch};
use crate::disk::bay::Shim;
use crate::mdc::clock;
use crate::model::error::{About, Result, error, fail};
use crate::os::{accounts, files};
use crate::salvage::footprints;
use crate::site::Site;
use crate::site::call::Call;
use crate::site::config::{DISKS, SOCKET};
use crate::site::conversation::{Console, Event};
use crate::store::redo::Redo;
use crate::volumes::boot::{self, Start};
use crate::volumes::mounting::PARTING_DEADLINE;

const MAX_CONNECTIONS_PER_USER: usize = 128;

/// A site's directory. Its socket is reached through the handle, so the path may be of any length.
pub struct Home {
    pub path: PathBuf,
    dir: File,
}

impl Home {
    pub fn open(path: &Path) -> Result<Self> {
        let opened =
            path.canonicalize().and_then(|path| Ok(Self { dir: File::open(&path)?, path }));
        opened.map_err(|cause| match cause.kind() {
            std::io::ErrorKind::NotFound => no_site(path),
            std::io::ErrorKind::PermissionDenied => {
                error!(Denied, "{}: permission denied", path.display())
            }
            _ => error!(Refused, "{}: {cause}", path.display()),
        })
    }

    fn socket(&self) -> PathBuf {
        format!("/proc/self/fd/{}/{SOCKET}", self.dir.as_raw_fd()).into()
    }

    pub fn bind(&self) -> Result<UnixListener> {
        self.unbind();
        let bind = || -> Result<UnixListener> {
            let listener = UnixListener::bind(self.socket())?;
            std::fs::set_permissions(self.socket(), Permissions::from_mode(0o666))?;
            Ok(listener)
        };
        bind().about(self.path.join(SOCKET).display())
    }

    pub fn unbind(&self) {
        let _ = std::fs::remove_file(self.socket());
    }

    pub fn connect(&self) -> Option<UnixStream> {
        UnixStream::connect(self.socket()).ok()
    }

    /// The site's lock, or `None` while another process has it.
    pub fn try_lock(&self) -> Result<Option<File>> {
        let owner = self.dir.metadata()?.uid();
        if owner != rustix::process::geteuid().as_raw() {
            let owner = accounts::user_name(owner);
            fail!(Denied, "no supervisor is running at {}, and only its owner, {owner}, can work without one", self.path.display();
                "{owner} starts one with `ringvol serve`");
        }
        let lock = files::open_at(&self.dir, "lock", OFlags::RDWR | OFlags::CREATE)
            .about(self.path.display())?;
        match rustix::fs::flock(&lock, FlockOperation::NonBlockingLockExclusive) {
            Err(rustix::io::Errno::WOULDBLOCK) => Ok(None),
            locked => locked.map(|()| Some(lock)).about(self.path.display()),
        }
    }
}

pub fn no_site(path: &Path) -> crate::model::error::Error {
    error!(NotFound, "there is no site at {}", path.display(); "make one with `ringvol boot -cold`, or name one with --site")
}

pub struct Supervisor {
    pub site: Arc<Site>,
    background: JoinHandle<()>,
    watch: Watch,
    /// Connections that stay open until the process ends, so that `shutdown` returns only then.
    lingering: Vec<UnixStream>,
}

impl Supervisor {
    /// Opens a site whose lock the caller holds. Also returns what the operator should know.
    pub fn start(
        home: &Home,
        how: Start,
        shim: Option<Shim>,
        link: Option<&Arc<Link>>,
    ) -> Result<(Self, Vec<String>)> {
        if how != Start::Resume {
            crate::disk::device::release_stale(&home.path.join(DISKS));
        }
        clock::keep(&home.path, true);
        let redo = match link {
            Some(link) => Some(Redo::new([link.memory("redo-a")?, link.memory("redo-b")?])),
            None => None,
        };
        let site = Arc::new(Site::open(&home.path, how == Start::Boot, shim, redo)?);
        let watch = Watch::start(site.clone(), link.cloned());
        let mut warnings = boot::start(&Call::own(&site, "boot"), how)?;
        if let Err(error) = footprints::count_if_missing(&Call::own(&site, "boot")) {
            tracing::warn!("names and attributes cannot be counted: {error}");
        }
        if how == Start::Boot {
            let trouble =
                [site.check_registry(), site.check_hierarchy()].into_iter().filter_map(Result::err);
            warnings.extend(trouble.map(|error| {
                format!("{error}; {}", error.hint.as_deref().unwrap_or("see the log"))
            }));
        }
        Ok((
            Self {
                background: background::start(site.clone()),
                site,
                watch,
                lingering: Vec::new(),
            },
            warnings,
        ))
    }

    /// Serves each connection on a thread of its own, until the site is stopping.
    /// `look_round` is called several times a second.
    pub fn listen(&mut self, link: &Link, mut look_round: impl FnMut()) {
        self.site.serving.store(true, Relaxed);
        link.say(&ToWarden::Ready, None);
        let mut clients: HashMap<u32, Vec<JoinHandle<Option<UnixStream>>>> = HashMap::new();
        while !self.site.stopping.load(SeqCst) {
            look_round();
            let is_busy = clients.values().flatten().any(|thread| !thread.is_finished());
            let patience =
                Timespec { tv_sec: 0, tv_nsec: if is_busy { 2_000_000 } else { 100_000_000 } };
            let Some(socket) = link.accept(&patience) else { continue };
            let Ok((uid, _)) = accounts::peer_ids(&socket) else { continue };
            let threads = clients.entry(uid).or_default();
            self.lingering.extend(
                threads
                    .extract_if(.., |thread| thread.is_finished())
                    .filter_map(|thread| thread.join().ok()?),
            );
            if threads.len() >= MAX_CONNECTIONS_PER_USER {
                let busy = error!(Busy, "you have {MAX_CONNECTIONS_PER_USER} commands running already"; "let some finish");
                let _ = socket.tell(&Event::Done(Err(busy)));
                continue;
            }
            let site = self.site.clone();
            threads.extend(thread::Builder::new().spawn(move || {
                dispatch::serve(&site, &socket);
                site.stopping.load(Relaxed).then_some(socket)
            }));
        }
        self.site.bay.hurry(PARTING_DEADLINE);
        let is_last = !self.site.handing_over.load(Relaxed);
        link.say(&ToWarden::Leaving { is_last }, None);
        // While the site is handed over, its users wait.
        let deadline = Instant::now() + Duration::from_millis(if is_last { 3000 } else { 200 });
        for thread in clients.into_values().flatten() {
            // The command that has stopped the site is owed the outcome.
            let is_owed = self.site.was_stopped_by(thread.thread().id());
            while !thread.is_finished() && (is_owed || Instant::now() < deadline) {
                thread::sleep(Duration::from_millis(2));
            }
            self.lingering.extend(thread.is_finished().then(|| thread.join().ok()?).flatten());
        }
    }

    /// Stops cleanly. The connections that it returns should be closed last of all.
    pub fn stop(self) -> (Result<()>, Vec<UnixStream>) {
        let site = &self.site;
        let is_running = site.state().counters().running;
        if is_running && !site.serving.load(Relaxed) {
            background::catch_up(site);
        }
        // It is stopping already, unless it has served one command or none.
        let _ = site.begin_stop(false);
        self.background.thread().unpark();
        let _ = self.background.join();
        let is_last = !site.handing_over.load(Relaxed);
        if !is_last {
            await_edits(site);
        }
        let stopped = boot::stop(site);
        // The next supervisor finds the devices mounted.
        let online = if is_last { site.state().all_online() } else { Vec::new() };
        online.iter().for_each(|pv| site.state().take_offline(pv));
        online.iter().for_each(|pv| pv.drive.await_release());
        drop(self.watch);
        (stopped, self.lingering)
    }
}

/// Gives the edits that have begun a moment to end. One that does not is recovered as after a crash.
fn await_edits(site: &Site) {
    let is_one_under_way = || {
        let state = site.state();
        state
            .all_online()
            .iter()
            .any(|pv| state.files().active_on(pv.key).any(|(_, it)| it.is_being_edited))
    };
    (0..200)
        .take_while(|_| is_one_under_way())
        .for_each(|_| thread::sleep(Duration::from_millis(1)));
}
