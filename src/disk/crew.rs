//! One drive's workers, and the watch that is kept on them.
//!
//! *Calls* wait for nothing but the drive. *Requests* of the mount may also wait for a lock whose
//! holder is making a call, so they have threads of their own, and make their calls in place.
//! Once the crew is dismissed, everyone who waits for it gets the reason as an error.

use std::cell::Cell;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{RecvTimeoutError, sync_channel};
use std::time::{Duration, Instant};

use foldhash::HashMap;
use parking_lot::Mutex;

use super::pulse::{self, Pulse};
use crate::model::error::{Error, Result, error};
use crate::os::workers::{Workers, linger};

const CALL_THREADS: usize = 6;
const REQUEST_THREADS: usize = 12;
const REQUEST_SHARE: usize = 8;
const MOST_LITTER: usize = 16;
const WATCH_INTERVAL: Duration = Duration::from_millis(100);
/// A sync is given this many deadlines, as long as its device is writing at `BUSY_RATE` or more.
const SYNC_DEADLINES: u32 = 20;
/// Bytes a second.
const BUSY_RATE: f64 = (1 << 20) as f64;

/// How many bytes a drive's device has written, if that can be told.
pub type Odometer = Box<dyn Fn() -> Option<u64> + Send + Sync>;

// The address of the crew whose job this thread is running.
thread_local!(static EMPLOYER: Cell<usize> = const { Cell::new(0) });

pub struct Crew {
    /// The drive's path, for messages.
    name: String,
    calls: Workers,
    requests: Workers,
    roll: Mutex<Roll>,
}

#[derive(Default)]
struct Roll {
    deadline: Duration,
    next_ticket: u64,
    /// For each job that has not been answered, how to answer it with an error.
    waiters: HashMap<u64, Box<dyn FnOnce(Error) + Send>>,
    /// The calls that are being made.
    pulses: HashMap<u64, Arc<Pulse>>,
    /// What the next call is to drop.
    litter: Vec<Box<dyn Send>>,
    dismissal: Option<Error>,
    has_hung: bool,
    odometer: Option<Odometer>,
    /// The odometer's last reading, and its time.
    reading: Option<(Instant, u64)>,
    /// When the device was last seen to write at `BUSY_RATE`.
    last_busy: Option<Instant>,
}

impl Roll {
    fn ticket(&mut self) -> u64 {
        self.next_ticket += 1;
        self.next_ticket
    }

    /// How long ago the device was last busy writing, as far as can be told.
    fn idleness(&mut self) -> Duration {
        let is_due = self.reading.is_none_or(|(time, _)| time.elapsed() > 2 * WATCH_INTERVAL);
        if let Some(written) = self.odometer.as_ref().filter(|_| is_due).and_then(|read| read()) {
            let earlier = self.reading.replace((Instant::now(), written));
            let rate = earlier.map(|(time, before)| {
                written.saturating_sub(before) as f64 / time.elapsed().as_secs_f64()
            });
            if rate.is_some_and(|rate| rate >= BUSY_RATE) {
                self.last_busy = Some(Instant::now());
            }
        }
        self.last_busy.map_or(Duration::MAX, |time| time.elapsed())
    }

    fn is_hung(&mut self) -> bool {
        let mut silences: Vec<_> = self.pulses.values().map(|pulse| pulse.silence()).collect();
        silences.retain(|(silence, _)| *silence > WATCH_INTERVAL);
        silences.into_iter().any(|(silence, is_sync)| {
            let is_working = is_sync
                && silence < self.deadline * SYNC_DEADLINES
                && self.idleness() < self.deadline;
            silence > self.deadline && !is_working
        })
    }
}

impl Crew {
    pub fn new(name: String, deadline: Duration) -> Arc<Self> {
        Arc::new(Self {
            name,
            calls: Workers::new("drive call", CALL_THREADS, CALL_THREADS),
            requests: Workers::new("drive request", REQUEST_THREADS, REQUEST_SHARE),
            roll: Mutex::new(Roll { deadline, ..Roll::default() }),
        })
    }

    pub fn set_odometer(&self, odometer: Odometer) {
        self.roll.lock().odometer = Some(odometer);
    }

    /// Shortens the deadline.
    pub fn hurry(&self, deadline: Duration) {
        let mut roll = self.roll.lock();
        roll.deadline = roll.deadline.min(deadline);
    }

    pub fn is_own_thread(&self) -> bool {
        EMPLOYER.get() == std::ptr::from_ref(self).addr()
    }

    /// Makes a call, and waits for it or for the crew's dismissal.
    pub fn call<T: Send + 'static>(
        self: &Arc<Self>,
        work: impl FnOnce() -> Result<T> + Send + 'static,
    ) -> Result<T> {
        if !self.is_own_thread() {
            return self.call_apart(work);
        }
        self.dismissal().map_or_else(|| self.watched(work), Err)
    }

    /// The same, never on this thread. For a caller who holds a lock that others need.
    pub fn call_apart<T: Send + 'static>(
        self: &Arc<Self>,
        work: impl FnOnce() -> Result<T> + Send + 'static,
    ) -> Result<T> {
        self.begin_call(work)()
    }

    /// Begins a call on another thread, and gives what waits for it.
    pub fn begin_call<T: Send + 'static, W: FnOnce() -> Result<T> + Send + 'static>(
        self: &Arc<Self>,
        work: W,
    ) -> impl FnOnce() -> Result<T> + use<T, W> {
        let (sender, receiver) = sync_channel(1);
        let (crew, is_answered) = (self.clone(), Arc::new(AtomicBool::new(false)));
        let flag = is_answered.clone();
        let answer = move |result| {
            let _ = sender.send(result);
            flag.store(true, Relaxed);
        };
        self.job(move || crew.watched(work), answer)
            .into_iter()
            .for_each(|job| self.calls.post(0, job));
        let crew = self.clone();
        move || {
            linger(|| is_answered.load(Relaxed));
            loop {
                match receiver.recv_timeout(WATCH_INTERVAL) {
                    Ok(result) => return result,
                    Err(RecvTimeoutError::Timeout) => crew.watch(),
                    Err(RecvTimeoutError::Disconnected) => return Err(crew.broken()),
                }
            }
        }
    }

    /// Runs a request in its user's turn. `answer` is given its result, or the dismissal.
    pub fn request<T: 'static>(
        self: &Arc<Self>,
        user: u32,
        work: impl FnOnce() -> Result<T> + Send + 'static,
        answer: impl FnOnce(Result<T>) + Send + 'static,
    ) {
        self.job(work, answer).into_iter().for_each(|job| self.requests.post(user, job));
    }

    /// The same on this thread, which stays behind if the drive hangs.
    pub fn request_in_place<T: 'static>(
        self: &Arc<Self>,
        work: impl FnOnce() -> Result<T> + Send + 'static,
        answer: impl FnOnce(Result<T>) + Send + 'static,
    ) {
        self.job(work, answer).into_iter().for_each(|job| job());
    }

    /// Has the next call drop something that holds files of the drive, which wakes no thread for it.
    pub fn leave(self: &Arc<Self>, holder: impl Send + 'static) {
        let mut roll = self.roll.lock();
        if roll.dismissal.is_some() || roll.litter.len() >= MOST_LITTER || self.is_own_thread() {
            drop(roll);
            return self.dispose(holder);
        }
        roll.litter.push(Box::new(holder));
    }

    /// Drops something that holds files of the drive. It never waits, and works after a dismissal.
    pub fn dispose(self: &Arc<Self>, holder: impl Send + 'static) {
        if self.is_own_thread() && pulse::is_in_call() {
            return drop(holder);
        }
        let crew = self.clone();
        self.calls.post(0, move || crew.employed(|| crew.watched(|| drop(holder))));
    }

    /// Makes a job of work, unless the crew is dismissed. Either way `answer` is called once.
    fn job<T: 'static, W, A>(
        self: &Arc<Self>,
        work: W,
        answer: A,
    ) -> Option<impl FnOnce() + Send + use<T, W, A>>
    where
        W: FnOnce() -> Result<T> + Send + 'static,
        A: FnOnce(Result<T>) + Send + 'static,
    {
        let mut roll = self.roll.lock();
        if let Some(dismissal) = roll.dismissal.clone() {
            drop(roll);
            self.dispose(work);
            answer(Err(dismissal));
            return None;
        }
        let (ticket, answer) = (roll.ticket(), Arc::new(Mutex::new(Some(answer))));
        let shared = answer.clone();
        let refuse = move |error: Error| {
            if let Some(answer) = shared.lock().take() {
                answer(Err(error));
            }
        };
        roll.waiters.insert(ticket, Box::new(refuse));
        drop(roll);
        let crew = self.clone();
        Some(move || {
            crew.employed(|| {
                if crew.dismissal().is_some() {
                    return;
                }
                let result = std::panic::catch_unwind(std::panic::AssertUnwindSafe(work));
                let waiter = crew.roll.lock().waiters.remove(&ticket);
                if let Some(answer) = waiter.and_then(|_| answer.lock().take()) {
                    answer(result.unwrap_or_else(|_| Err(crew.broken())));
                }
            });
        })
    }

    fn employed(&self, job: impl FnOnce()) {
        let before = EMPLOYER.replace(std::ptr::from_ref(self).addr());
        job();
        EMPLOYER.set(before);
    }

    fn watched<T>(&self, work: impl FnOnce() -> T) -> T {
        struct Entered<'a>(&'a Crew, u64);
        impl Drop for Entered<'_> {
            fn drop(&mut self) {
                self.0.roll.lock().pulses.remove(&self.1);
            }
        }
        if pulse::is_in_call() {
            return work();
        }
        let (pulse, mut roll) = (Pulse::new(), self.roll.lock());
        let entered = Entered(self, roll.ticket());
        roll.pulses.insert(entered.1, pulse.clone());
        let litter = std::mem::take(&mut roll.litter);
        drop(roll);
        pulse.during(|| {
            drop(litter);
            work()
        })
    }

    fn broken(&self) -> Error {
        error!(Offline, "{}: the call failed inside ringvol", self.name; "see the supervisor's output")
    }

    /// Dismisses the crew if a call has been silent for longer than the deadline.
    pub fn watch(self: &Arc<Self>) {
        if !self.roll.lock().litter.is_empty() {
            self.dispose(());
        }
        let mut roll = self.roll.lock();
        if roll.dismissal.is_none() && roll.is_hung() {
            roll.has_hung = true;
            let seconds = roll.deadline.as_secs_f64();
            drop(roll);
            self.dismiss(error!(Offline, "{} has hung: no answer for {seconds} s", self.name));
        }
    }

    /// Answers every waiter with `reason`, now and from now on. It never waits.
    pub fn dismiss(&self, reason: Error) {
        let mut roll = self.roll.lock();
        let reason = roll.dismissal.get_or_insert(reason).clone();
        let waiters = std::mem::take(&mut roll.waiters);
        drop(roll);
        if !waiters.is_empty() {
            // An answer may take a lock that the caller holds.
            std::thread::spawn(move || waiters.into_values().for_each(|to| to(reason.clone())));
        }
    }

    pub fn dismissal(&self) -> Option<Error> {
        self.roll.lock().dismissal.clone()
    }

    pub fn has_hung(&self) -> bool {
        self.roll.lock().has_hung
    }

    /// The longest that any call has now been silent.
    pub fn stall(&self) -> Duration {
        self.roll.lock().pulses.values().map(|pulse| pulse.silence().0).max().unwrap_or_default()
    }

    /// Whether no call is being made or waits to be.
    pub fn is_idle(&self) -> bool {
        self.calls.is_idle() && self.roll.lock().pulses.is_empty()
    }

    /// Waits for that, but not for long: what is still running by then is stuck.
    pub fn await_idle(&self) -> bool {
        let began = Instant::now();
        let may_finish = || began.elapsed() < Duration::from_secs(5) && !self.has_hung();
        linger(|| self.is_idle());
        while !self.is_idle() && may_finish() {
            std::thread::sleep(Duration::from_millis(1));
        }
        self.is_idle()
    }
}
