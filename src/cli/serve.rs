//! `serve`: the supervisor, in the foreground.

use std::sync::atomic::Ordering::Relaxed;

use nix::sys::signal::{SigSet, Signal};
use rustix::process::{Resource, Rlimit};
use sd_notify::NotifyState;
use tracing::level_filters::LevelFilter;

use super::client::{self, Reach};
use super::{Options, output};
use crate::fuse::{Mounted, Settings};
use crate::gate::supervisor::Supervisor;
use crate::model::error::{Result, fail};
use crate::volumes::boot::Start;

/// Boot, and run the supervisor until shutdown or SIGTERM
#[derive(clap::Args)]
pub struct Serve {
    /// Mount the whole hierarchy here
    #[arg(long, value_name = "DIR")]
    mount: Option<std::path::PathBuf>,
    /// Read through the page cache even where the kernel offers passthrough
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
        let signals = SigSet::from_iter([Signal::SIGTERM, Signal::SIGINT, Signal::SIGHUP]);
        signals.thread_block().map_err(std::io::Error::from)?;
        let (mut supervisor, warnings) = Supervisor::start(&home, Start::Boot)?;
        warnings.iter().for_each(|text| output::warn(text));
        let site = std::sync::Arc::downgrade(&supervisor.site);
        std::thread::spawn(move || {
            let _ = signals.wait();
            site.upgrade().iter().for_each(|site| site.stopping.store(true, Relaxed));
        });
        let served = self.serve(&mut supervisor, &home);
        let disks = supervisor.site.disks();
        let lingering = supervisor.stop();
        // The threads of the mount may still hold the drives.
        crate::disk::device::release_at_exit(&disks);
        drop(lock);
        // Left open for the kernel to close, so that `shutdown` returns when the process has ended.
        served.and(lingering.map(std::mem::forget))
    }

    fn serve(
        &self,
        supervisor: &mut Supervisor,
        home: &crate::gate::supervisor::Home,
    ) -> Result<()> {
        // The socket comes last, so that whoever waits for it finds the mount ready.
        let settings =
            self.mount.clone().map(|point| Settings { point, passthrough: !self.no_passthrough });
        let mounted =
            settings.map(|settings| Mounted::new(&supervisor.site, &settings)).transpose()?;
        if let Some(mounted) = &mounted {
            tracing::info!(
                "mounted; reads use {}",
                if mounted.passthrough { "passthrough" } else { "the page cache" }
            );
        }
        let listener = supervisor.bind(home)?;
        tracing::info!("serving {}", home.path.display());
        tell_systemd(NotifyState::Ready);
        supervisor.listen(home, listener);
        tell_systemd(NotifyState::Stopping);
        Ok(())
    }
}
