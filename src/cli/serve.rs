//! `serve`: the supervisor, in the foreground.

use std::ffi::OsString;
use std::os::fd::OwnedFd;
use std::path::Path;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Weak};

use nix::sys::signal::{SigSet, Signal};
use rustix::process::{Resource, Rlimit};

use tracing::level_filters::LevelFilter;

use super::client::{self, Reach};
use super::{Options, output, warden};
use crate::fuse::Mounted;
use crate::gate::handover::{Link, Occasion, ToWarden};
use crate::gate::supervisor::Supervisor;
use crate::model::error::{Error, Result, fail};
use crate::os::{process, raw};
use crate::registry::log::Severity;
use crate::site::Site;
use crate::site::conversation::{Console, Event, Outcome};
use crate::volumes::boot::{self, Start};

/// Boot, and run the supervisor until shutdown or SIGTERM
#[derive(clap::Args)]
pub struct Serve {
    /// Mount the whole hierarchy here
    #[arg(long, value_name = "DIR")]
    mount: Option<std::path::PathBuf>,
    /// No effect: every byte passes the supervisor, to be checked
    #[arg(long, requires = "mount")]
    no_passthrough: bool,
    /// Be the supervisor of the process that started this one
    #[arg(long, hide = true)]
    warded: bool,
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

/// Stops the site when asked. `SIGUSR1` means that the warden is dead, and this process must follow at once.
fn heed(signals: &SigSet, site: &Weak<Site>) {
    while signals.wait() != Ok(Signal::SIGUSR1) {
        // If a restart has begun, the warden stops the successor.
        site.upgrade().iter().for_each(|site| drop(site.begin_stop(false)));
    }
    site.upgrade()
        .and_then(|site| site.kernel.read().clone())
        .iter()
        .for_each(|kernel| kernel.fall_silent());
    let _ = nix::sys::signal::raise(Signal::SIGKILL);
}

impl Serve {
    pub fn run(&self, options: &Options) -> Result<u8> {
        if options.dry_run {
            fail!(Usage, "serve has no dry run");
        }
        // Blocked before any thread starts, so that they come only to whoever waits for them.
        let heeded =
            [Signal::SIGINT, Signal::SIGHUP].into_iter().filter(|&it| !process::ignores(it));
        let signals: SigSet = heeded.chain([Signal::SIGTERM]).collect();
        if self.warded {
            let signals = signals | Signal::SIGUSR1;
            signals.thread_block().map_err(std::io::Error::from)?;
            return self.supervise(&Link::take_up()?.into(), options, signals).map(|()| 0);
        }
        let home = client::open_site(options)?;
        let Reach::Locked(lock) = client::reach(&home)? else {
            fail!(Busy, "a supervisor is already serving {}", home.path.display(); "stop it first with `ringvol shutdown`");
        };
        signals.thread_block().map_err(std::io::Error::from)?;
        let mut arguments: Vec<OsString> =
            vec!["serve".into(), "--warded".into(), "--site".into(), home.path.clone().into()];
        if let Some(point) = &self.mount {
            arguments.extend(["--mount".into(), std::path::absolute(point)?.into()]);
        }
        warden::run(&home, lock, &arguments, &signals)
    }

    fn supervise(&self, link: &Arc<Link>, options: &Options, signals: SigSet) -> Result<()> {
        raw::keep_no_large_blocks();
        let home = client::open_site(options)?;
        let how = if link.occasion == Occasion::First { Start::Boot } else { Start::Resume };
        let (mut supervisor, warnings) = Supervisor::start(&home, how, None, Some(link))?;
        warnings.iter().for_each(|text| output::warn(text));
        let site = Arc::downgrade(&supervisor.site);
        std::thread::spawn(move || heed(&signals, &site));
        rustix::process::set_parent_process_death_signal(Some(rustix::process::Signal::USR1))?;
        let served = self.serve(&mut supervisor, link, how);
        let site = supervisor.site.clone();
        let (stopped, waiters) = supervisor.stop();
        let (result, is_last) = (served.and(stopped), !site.handing_over.load(Relaxed));
        if is_last {
            // The threads of the mount may still hold the drives.
            crate::disk::device::release_at_exit(&site.bay.disks);
        }
        for socket in waiters {
            if is_last {
                let _ = socket.tell(&Event::Done(result.clone().map(Outcome::from)));
            }
            link.say(&ToWarden::Waiter, Some(&OwnedFd::from(socket).into()));
        }
        link.say(&ToWarden::Ended(result.as_ref().map_or_else(Error::exit_status, |()| 0)), None);
        let stuck =
            if is_last || site.bay.has_hung_drive() { site.bay.stuck() } else { Vec::new() };
        if !stuck.is_empty() {
            stuck
                .iter()
                .for_each(|top| tracing::warn!("a process stays until {} answers", top.display()));
            process::release_descriptors(&stuck);
        }
        if !is_last || !stuck.is_empty() {
            std::mem::forget(site);
        }
        result
    }

    fn serve(&self, supervisor: &mut Supervisor, link: &Link, how: Start) -> Result<()> {
        let site = supervisor.site.clone();
        let mount = |point: &Path| {
            let mounted = match (link.inherit("fuse"), link.inherit("roster")) {
                (Some(device), Some(roster)) => {
                    Mounted::take_over(&site, device, roster, link.occasion == Occasion::Crash)?
                }
                _ => Mounted::new(&site, point)?,
            };
            if let Some((device, roster)) = &mounted.legacy {
                link.bequeath("fuse", device);
                link.bequeath("roster", roster);
            }
            Ok(mounted)
        };
        let mut mounted = self.mount.as_deref().map(mount).transpose()?;
        if self.mount.is_some() {
            drop(site.inherit_debts(link.memory("debts")?)?);
        }
        if how == Start::Resume {
            boot::end_resumption(&site)?.iter().for_each(|text| output::warn(text));
        }
        tracing::info!("serving {}", site.dir.display());
        let mut result = Ok(());
        supervisor.listen(link, || {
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
            result = mount(point).map(|again| mounted = Some(again));
            if result.is_err() {
                let _ = site.begin_stop(false);
            }
        });
        if site.handing_over.load(Relaxed) {
            std::mem::forget(mounted.take_if(|mounted| mounted.legacy.is_some()));
        }
        result
    }
}
