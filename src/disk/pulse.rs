//! Signs of life from a call to a drive. A call may take any time, as long as it keeps giving them.

use std::cell::RefCell;
use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::Mutex;

/// When a call last began a step, and whether that step is a sync.
pub struct Pulse(Mutex<(Instant, bool)>);

thread_local!(static CURRENT: RefCell<Option<Arc<Pulse>>> = const { RefCell::new(None) });

impl Pulse {
    pub fn new() -> Arc<Self> {
        Arc::new(Self(Mutex::new((Instant::now(), false))))
    }

    /// Runs `work` with this as the thread's pulse.
    pub fn during<T>(self: &Arc<Self>, work: impl FnOnce() -> T) -> T {
        let outer = CURRENT.replace(Some(self.clone()));
        let value = work();
        CURRENT.set(outer);
        value
    }

    /// How long the present step has taken, and whether it is a sync.
    pub fn silence(&self) -> (Duration, bool) {
        let (since, is_sync) = *self.0.lock();
        (since.elapsed(), is_sync)
    }
}

pub fn is_in_call() -> bool {
    CURRENT.with_borrow(Option::is_some)
}

fn mark(is_sync: bool) {
    CURRENT.with_borrow(|pulse| {
        if let Some(pulse) = pulse {
            *pulse.0.lock() = (Instant::now(), is_sync);
        }
    });
}

/// Notes that the thread's call begins another step.
pub fn beat() {
    mark(false);
}

/// The same for a sync, which on a sound disk takes as long as there is data to write.
pub fn beat_for_sync() {
    mark(true);
}
