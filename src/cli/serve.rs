//! `serve`: the supervisor, in the foreground.

use std::sync::atomic::Ordering::Relaxed;

use nix::sys::signal::{SigSet, Signal};
use rustix::process::{Resource, Rlimit};
use sd_notify::NotifyState;
use tracing::level_filters::LevelFilter;

use super::client::{self, Reach};
use super::{Options, output};
use crate::fuse::Mounted;
use crate::gate::supervisor::{Home, Supervisor};
use crate::model::error::{Result, fail};
use crate::os::process;
use crate::registry::log::Severity;
use crate::site::conversation::{Console, Event, Outcome};
use crate::volumes::boot::Start;

/// Boot, and run the supervisor until shutdown or SIGTERM
#[derive(clap::Args)]
pub struct Serve {
    /// Mount the whole hierarchy here
    #[arg(long, value_name = "DIR")]
    mount: Option<std::path::PathBuf>,
    /// No effect: every byte passes the supervisor, to be checked
    #[arg(long, requires = "mount")]
    no_passthrough: bool,
}

/// Traces to standard error at the level in `RINGVOL_LOG`. Only a supervisor does so unasked.
pub fn start_tracing(is_supervisor: bool) {
    let asked =
        std::env::var("RINGVOL_LOG").ok().and_then(|level| level.parse::<LevelFilter>().ok());
    if let Some(level) = asked.or(is_supervisor.then_some(LevelFilter::INFO)) {
        let _ = tracing_subscriber::fmt()
            .with_max_level(level)
            .with_target(false)
            .with_writer(std::io::stderr)
            .try_init();
    }
    // Each PV in service and each open file holds a descriptor.
    let limit = rustix::process::getrlimit(Resource::Nofile);
    let _ =
        rustix::process::setrlimit(Resource::Nofile, Rlimit { current: limit.maximum, ..limit });
}

/// Does nothing unless `NOTIFY_SOCKET` is set.
fn tell_systemd(state: NotifyState) {
    if let Err(cause) = sd_notify::notify(&[state]) {
        tracing::warn!("NOTIFY_SOCKET cannot be reached: {cause}");
    }
}

impl Serve {
    pub fn run(&self, options: &Options) -> Result<()> {
        if options.dry_run {
            fail!(Usage, "serve has no dry run");
        }
        let home = client::open_site(options)?;
        let Reach::Locked(lock) = client::reach(&home)? else {
            fail!(Busy, "a supervisor is already serving {}", home.path.display(); "stop it first with `ringvol shutdown`");
        };
        // Blocked before any thread starts, so that only the one below takes them.
        let heeded =
            [Signal::SIGINT, Signal::SIGHUP].into_iter().filter(|&it| !process::ignores(it));
        let signals: SigSet = heeded.chain([Signal::SIGTERM]).collect();
        signals.thread_block().map_err(std::io::Error::from)?;
        let (mut supervisor, warnings) = Supervisor::start(&home, Start::Boot, None)?;
        warnings.iter().for_each(|text| output::warn(text));
        let site = std::sync::Arc::downgrade(&supervisor.site);
        std::thread::spawn(move || {
            let _ = signals.wait();
            site.upgrade().iter().for_each(|site| site.stopping.store(true, Relaxed));
        });
        let served = self.serve(&mut supervisor, &home);
        let site = supervisor.site.clone();
        let (stopped, lingering) = supervisor.stop();
        // The threads of the mount may still hold the drives.
        crate::disk::device::release_at_exit(&site.bay.disks);
        let result = served.and(stopped);
        for socket in lingering {
            let _ = socket.tell(&Event::Done(result.clone().map(Outcome::from)));
            // Left open for the kernel to close, so that `shutdown` returns when the process has ended.
            std::mem::forget(socket);
        }
        let stuck = site.bay.stuck();
        if !stuck.is_empty() {
            stuck.iter().for_each(|top| {
                tracing::warn!("this process stays until {} answers", top.display())
            });
            process::release_descriptors(&stuck);
            std::mem::forget(site);
        }
        drop(lock);
        result
    }

    fn serve(&self, supervisor: &mut Supervisor, home: &Home) -> Result<()> {
        // The socket comes last, so that whoever waits for it finds the mount ready.
        let site = supervisor.site.clone();
        let mut mounted =
            self.mount.as_deref().map(|point| Mounted::new(&site, point)).transpose()?;
        let listener = supervisor.bind(home)?;
        tracing::info!("serving {}", home.path.display());
        tell_systemd(NotifyState::Ready);
        let mut result = Ok(());
        supervisor.listen(home, listener, || {
            let (Some(point), true) =
                (&self.mount, mounted.as_ref().is_some_and(Mounted::has_died))
            else {
                return;
            };
            mounted = None;
            site.state().report(
                Severity::Error,
                format!("the mount at {} has died, and is made again", point.display()),
            );
            result = Mounted::new(&site, point).map(|again| mounted = Some(again));
            site.stopping.fetch_or(result.is_err(), Relaxed);
        });
        tell_systemd(NotifyState::Stopping);
        result
    }
}
