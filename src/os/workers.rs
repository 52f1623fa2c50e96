//! A bounded set of threads that takes each user's jobs in turn.
//!
//! Threads start when there is work and end when there has been none, so an idle set costs nothing.

use std::cell::Cell;
use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use foldhash::HashMap;
use parking_lot::{Condvar, Mutex, MutexGuard};

const IDLE_LIFE: Duration = Duration::from_secs(10);
/// Putting a thread to sleep and waking it can cost this much on a virtual machine, so a wait that may
/// be as short is not slept through.
const WAKING_COST: Duration = Duration::from_micros(150);

/// If giving way takes this long, others want the processor. A thread that sleeps then gets it back
/// sooner than one that lingers, so it does not linger for a while.
const CROWDED: Duration = Duration::from_millis(2);
const CROWDED_PAUSE: Duration = Duration::from_millis(30);

type Job = Box<dyn FnOnce() + Send>;

pub struct Workers(Arc<Pool>);

struct Pool {
    name: &'static str,
    threads: usize,
    /// The most threads that one user's jobs may occupy.
    share: usize,
    queue: Mutex<Queue>,
    wake: Condvar,
    /// Tells the thread that lingers that a job has come.
    posted: AtomicBool,
}

#[derive(Default)]
struct Queue {
    /// The users who have jobs waiting, in the order of their turns.
    waiting: VecDeque<(u32, VecDeque<Job>)>,
    running: HashMap<u32, usize>,
    threads: usize,
    is_one_lingering: bool,
    is_closed: bool,
}

/// Gives up the processor, without sleeping, until `is_ready` or until sleeping would be cheaper.
pub fn linger(is_ready: impl Fn() -> bool) {
    linger_for(WAKING_COST, is_ready);
}

pub fn linger_for(longest: Duration, is_ready: impl Fn() -> bool) {
    thread_local!(static LAST_CROWDED: Cell<Option<Instant>> = const { Cell::new(None) });
    let began = Instant::now();
    if LAST_CROWDED.get().is_some_and(|time| began < time + CROWDED_PAUSE) {
        return;
    }
    let mut now = began;
    while now < began + longest && !is_ready() {
        std::thread::yield_now();
        if std::mem::replace(&mut now, Instant::now()) + CROWDED < now {
            return LAST_CROWDED.set(Some(now));
        }
    }
}

impl Queue {
    fn next_turn(&self, share: usize) -> Option<usize> {
        self.waiting.iter().position(|(user, _)| self.running.get(user).is_none_or(|&n| n < share))
    }

    fn take(&mut self, share: usize) -> Option<(u32, Job)> {
        let (user, mut jobs) = self.waiting.remove(self.next_turn(share)?)?;
        let job = jobs.pop_front()?;
        if !jobs.is_empty() {
            self.waiting.push_back((user, jobs));
        }
        *self.running.entry(user).or_default() += 1;
        Some((user, job))
    }
}

impl Workers {
    pub fn new(name: &'static str, threads: usize, share: usize) -> Self {
        let (queue, wake, posted) = Default::default();
        Self(Arc::new(Pool { name, threads, share, queue, wake, posted }))
    }

    /// Queues a job. It never waits.
    pub fn post(&self, user: u32, job: impl FnOnce() + Send + 'static) {
        let mut queue = self.0.queue.lock();
        match queue.waiting.iter_mut().find(|(other, _)| *other == user) {
            Some((_, jobs)) => jobs.push_back(Box::new(job)),
            None => queue.waiting.push_back((user, VecDeque::from([Box::new(job) as Job]))),
        }
        self.0.rouse(&mut queue);
    }

    /// Whether no job is waiting or running.
    pub fn is_idle(&self) -> bool {
        let queue = self.0.queue.lock();
        queue.waiting.is_empty() && queue.running.values().all(|&jobs| jobs == 0)
    }
}

/// The jobs that are queued still run.
impl Drop for Workers {
    fn drop(&mut self) {
        self.0.queue.lock().is_closed = true;
        self.0.wake.notify_all();
    }
}

impl Pool {
    /// Finds a thread for the next job, if there is one that may run.
    fn rouse(self: &Arc<Self>, queue: &mut Queue) {
        if queue.next_turn(self.share).is_none() {
            return;
        }
        if queue.is_one_lingering {
            self.posted.store(true, Relaxed);
        } else if !self.wake.notify_one() && queue.threads < self.threads {
            let pool = self.clone();
            match std::thread::Builder::new().name(self.name.into()).spawn(move || pool.work()) {
                Ok(_) => queue.threads += 1,
                Err(cause) => tracing::error!("no further {} thread can start: {cause}", self.name),
            }
        }
    }

    fn work(self: &Arc<Self>) {
        let mut queue = self.queue.lock();
        while let Some((user, job)) = self.next_job(&mut queue) {
            self.rouse(&mut queue);
            MutexGuard::unlocked(&mut queue, || {
                // A job that panics has been reported by the hook, and must not cost a thread.
                let _ = std::panic::catch_unwind(std::panic::AssertUnwindSafe(job));
            });
            queue.running.entry(user).and_modify(|jobs| *jobs -= 1);
        }
        queue.threads -= 1;
    }

    fn next_job(&self, queue: &mut MutexGuard<Queue>) -> Option<(u32, Job)> {
        if queue.next_turn(self.share).is_none() && !queue.is_one_lingering {
            queue.is_one_lingering = true;
            self.posted.store(false, Relaxed);
            MutexGuard::unlocked(queue, || linger(|| self.posted.load(Relaxed)));
            queue.is_one_lingering = false;
        }
        let mut is_over = false;
        loop {
            let job = queue.take(self.share);
            if job.is_some() || is_over || queue.is_closed {
                return job;
            }
            is_over = self.wake.wait_for(queue, IDLE_LIFE).timed_out();
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::mpsc::channel;

    use super::*;

    #[test]
    fn a_user_whose_jobs_are_stuck_leaves_a_thread_for_others() {
        let workers = Workers::new("test", 3, 2);
        let gate = Arc::new(Mutex::new(()));
        let closed = gate.lock();
        let (done, finished) = channel();
        for _ in 0..100 {
            let (gate, done) = (gate.clone(), done.clone());
            workers.post(1, move || {
                drop(gate.lock());
                done.send(1).unwrap();
            });
        }
        workers.post(2, move || done.send(2).unwrap());
        assert_eq!(finished.recv().unwrap(), 2);
        assert!(workers.0.queue.lock().threads <= 3);
        drop(closed);
        assert_eq!(finished.iter().count(), 100);
    }

    #[test]
    fn users_take_turns() {
        let mut queue = Queue::default();
        for (user, jobs) in [(1, 3), (2, 1), (3, 2)] {
            queue.waiting.push_back((user, (0..jobs).map(|_| Box::new(|| ()) as Job).collect()));
        }
        let order: Vec<u32> = std::iter::from_fn(|| queue.take(9)).map(|(user, _)| user).collect();
        assert_eq!(order, [1, 2, 3, 1, 3, 1]);
    }
}
