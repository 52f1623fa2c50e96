//! The watch on the drives: one that has hung leaves service, and trouble is logged as it begins.
//!
//! It has a thread of its own, which calls no drive and waits for no lock for long.

use std::sync::Arc;
use std::sync::mpsc::{RecvTimeoutError, Sender, channel};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use super::handover::{Link, ToWarden};
use crate::os::process;
use crate::registry::log::Severity;
use crate::site::Site;
use crate::site::state::State;

const TICK: Duration = Duration::from_millis(250);
/// After the root drive has hung, the state may be held up for this many ticks.
const LAST_TICKS: u32 = 10;

/// Dropping it ends the watch.
pub struct Watch(Option<(Sender<()>, JoinHandle<()>)>);

impl Watch {
    pub fn start(site: Arc<Site>, link: Option<Arc<Link>>) -> Self {
        let (stop, stopped) = channel();
        let thread = thread::spawn(move || {
            let mut misses = 0;
            while stopped.recv_timeout(TICK) == Err(RecvTimeoutError::Timeout) {
                site.bay.watch();
                match site.state_within(TICK) {
                    Some(mut state) => {
                        misses = 0;
                        review(&mut state);
                    }
                    None => misses = suspect_root(&site, link.as_deref(), misses),
                }
            }
        });
        Self(Some((stop, thread)))
    }
}

impl Drop for Watch {
    fn drop(&mut self) {
        if let Some((stop, thread)) = self.0.take() {
            drop(stop);
            let _ = thread.join();
        }
    }
}

fn review(state: &mut State) {
    for pv in state.all_online() {
        if let Some(cause) = pv.drive.dismissal() {
            state.lose(&pv, &cause);
            continue;
        }
        let trouble = pv.drive.trouble();
        let before = std::mem::replace(&mut *pv.logged_trouble.lock(), trouble.clone());
        if let Some(trouble) = trouble.filter(|now| before.as_ref() != Some(now)) {
            let name = state.pv_name(pv.key);
            let cure = format!(
                "`ringvol sweep_pv {name} -move` empties it, and `ringvol add_vol -all` trusts it again"
            );
            state.report(
                Severity::Error,
                format!("PV {name} takes no new files: {trouble}; {cure}"),
            );
        }
    }
}

/// The hierarchy is read with the state held, so a root drive that hangs in a read stops even
/// `shutdown`. Then the supervisor ends by itself. Returns for how many ticks that has looked so.
fn suspect_root(site: &Site, link: Option<&Link>, misses: u32) -> u32 {
    let Some(cause) = site.root().drive.dismissal() else {
        if misses == 0 {
            site.root().drive.test_in_background();
        }
        return 1;
    };
    if misses > LAST_TICKS {
        tracing::error!("the root drive holds up the whole site, so the supervisor ends: {cause}");
        link.iter().for_each(|link| link.say(&ToWarden::Ended(1), None));
        process::release_descriptors(&site.bay.stuck());
        std::process::exit(1);
    }
    misses + 1
}
