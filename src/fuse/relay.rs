//! Which thread reads the kernel's requests.
//!
//! Most of a round trip's cost is waking a thread that sleeps. So one thread, the *leader*, reads
//! all requests and looks out for the next one for a moment, and it does a drive's work itself when
//! that is likely to be quick. If it is not back within a few milliseconds, another takes over.
//! While requests queue up, one other helps it.

use std::os::fd::OwnedFd;
use std::sync::OnceLock;
use std::thread::{self, ThreadId};
use std::time::{Duration, Instant};

use parking_lot::{Condvar, Mutex, MutexGuard};
use rustix::event::{PollFd, PollFlags, Timespec};

use crate::os::workers::linger_for;

pub const THREADS: usize = 4;
/// While requests come closer together than the first, on average, the next is looked out for as long
/// as the second. That is long enough for a program to be woken, even on a busy virtual machine.
const BURST_GAP: Duration = Duration::from_millis(1);
const LOOKOUT: Duration = Duration::from_millis(2);
const TICK: Duration = Duration::from_millis(2);
/// The watch on the leader ends when it has not been away for so many ticks.
const LAST_TICKS: u32 = 50;
/// Help is called when a request was already waiting so many times in a row. One program alone can
/// cause a few, since it does not wait for a file's release.
const BUSY_TURNS: u32 = 6;
/// A helper rests when it has found nothing for this long.
const HELPERS_LOOKOUT: Duration = Duration::from_micros(200);

#[derive(Default)]
pub struct Relay {
    /// The FUSE device, once the mount is made.
    pub device: OnceLock<OwnedFd>,
    team: Mutex<Team>,
    wake: Condvar,
}

#[derive(Default)]
struct Team {
    leader: Option<ThreadId>,
    resting: usize,
    /// For how many of the leader's turns in a row a request was waiting, and whether it wants help.
    busy_turns: u32,
    wants_help: bool,
    helper: Option<ThreadId>,
    /// How often a leader has gone to a drive, and whether it is there now.
    outings: u64,
    is_away: bool,
    watch: Watch,
    /// When the last request was taken up, and a moving average of the time between two.
    last_request: Option<Instant>,
    gap: Duration,
    /// Every thread reads requests, and none goes to a drive.
    is_dismissed: bool,
}

#[derive(Default, PartialEq)]
enum Watch {
    #[default]
    Off,
    Wanted,
    Kept,
}

/// While this lasts, the thread may wait for anything.
pub struct Outing<'a>(&'a Relay);

impl Drop for Outing<'_> {
    fn drop(&mut self) {
        let mut team = self.0.team.lock();
        team.is_away &= !team.is_led_here();
    }
}

impl Team {
    fn is_led_here(&self) -> bool {
        self.leader == Some(thread::current().id())
    }
}

impl Relay {
    /// Gives nothing unless another thread can take over.
    pub fn go_out(&self) -> Option<Outing<'_>> {
        let mut team = self.team.lock();
        if team.resting == 0 || team.is_dismissed {
            return None;
        }
        if team.helper == Some(thread::current().id()) {
            return Some(Outing(self));
        }
        if !team.is_led_here() || team.is_away {
            return None;
        }
        (team.outings, team.is_away) = (team.outings + 1, true);
        if team.watch == Watch::Off {
            team.watch = Watch::Wanted;
            self.wake.notify_one();
        }
        Some(Outing(self))
    }

    /// Follows each request, and returns when this thread is to read another.
    pub fn await_turn(&self) {
        if thread::panicking() {
            return self.dismiss();
        }
        let mut team = self.team.lock();
        team.leader.get_or_insert(thread::current().id());
        let gap =
            team.last_request.replace(Instant::now()).map_or(Duration::ZERO, |last| last.elapsed());
        team.gap = (team.gap * 7 + gap.min(4 * BURST_GAP)) / 8;
        if team.helper == Some(thread::current().id()) {
            if MutexGuard::unlocked(&mut team, || self.look_out(HELPERS_LOOKOUT)) {
                return;
            }
            team.helper = None;
        }
        team.resting += 1;
        while !team.is_led_here() && !team.is_dismissed {
            if team.watch == Watch::Wanted {
                self.watch(&mut team);
            } else if std::mem::take(&mut team.wants_help) {
                (team.helper, team.resting) = (Some(thread::current().id()), team.resting - 1);
                return;
            } else {
                self.wake.wait(&mut team);
            }
        }
        team.resting -= 1;
        if self.has_request() {
            team.busy_turns = team.busy_turns.saturating_add(1);
            if team.busy_turns >= BUSY_TURNS
                && team.helper.is_none()
                && team.resting > 1
                && !team.wants_help
            {
                team.wants_help = true;
                self.wake.notify_one();
            }
            return;
        }
        team.busy_turns = 0;
        let longest = if team.gap < BURST_GAP { LOOKOUT } else { Duration::ZERO };
        drop(team);
        linger_for(longest, || self.has_request());
    }

    fn look_out(&self, longest: Duration) -> bool {
        linger_for(longest, || self.has_request());
        self.has_request()
    }

    fn has_request(&self) -> bool {
        !self.events(PollFlags::IN).is_empty()
    }

    /// Takes the lead if the leader is on one outing from one tick to the next.
    fn watch(&self, team: &mut MutexGuard<Team>) {
        let mut quiet_ticks = 0;
        team.watch = Watch::Kept;
        while quiet_ticks < LAST_TICKS {
            let outings = team.outings;
            MutexGuard::unlocked(team, || thread::sleep(TICK));
            quiet_ticks = if team.outings == outings { quiet_ticks + 1 } else { 0 };
            if team.is_away && quiet_ticks > 0 {
                (team.leader, team.is_away) = (Some(thread::current().id()), false);
                break;
            }
        }
        team.watch = Watch::Off;
    }

    fn events(&self, wanted: PollFlags) -> PollFlags {
        let Some(device) = self.device.get() else { return PollFlags::empty() };
        let mut sources = [PollFd::new(device, wanted)];
        let _ = rustix::event::poll(&mut sources, Some(&Timespec::default()));
        sources[0].revents()
    }

    /// Whether the kernel has closed the connection.
    pub fn is_cut_off(&self) -> bool {
        self.events(PollFlags::empty()).contains(PollFlags::ERR)
    }

    /// Lets every thread find for itself when the connection ends.
    pub fn dismiss(&self) {
        self.team.lock().is_dismissed = true;
        self.wake.notify_all();
    }
}
