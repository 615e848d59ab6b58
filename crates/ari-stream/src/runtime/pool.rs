//! A thread pool with a bounded queue and a memory budget, which returns results in order.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender, TryRecvError};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::time::Duration;

use ari_codec::Monitor;

use super::capacity::Capacity;
use super::job_monitor::JobMonitor;
use super::thread_budget::ThreadBudget;
use crate::options::{Canceller, Resources};

type Job = Box<dyn FnOnce() + Send>;

/// How often a thread that waits for a job polls the canceller.
const CANCEL_POLL_INTERVAL: Duration = Duration::from_millis(50);

/// Waking a thread takes as long as a short job, so the queue holds this many times more of those.
const SHORT_JOB_FACTOR: usize = 16;

const PANICKED: &str = "a coding thread panicked";

struct Pending<T> {
    /// The lock only makes the pool `Sync`.
    result: Mutex<Receiver<T>>,
    memory: u64,
}

pub struct Pool<T> {
    resources: Resources,
    budget: Arc<ThreadBudget>,
    jobs: Sender<Job>,
    queue: Arc<Mutex<Receiver<Job>>>,
    workers: usize,
    pending: VecDeque<Pending<T>>,
    cancelled: Arc<AtomicBool>,
    pub are_jobs_brief: bool,
    /// Whether a pool of one thread should do a job while the caller reads the next one and writes
    /// the last. That pays where the jobs take little longer than the reading and writing.
    pub overlaps: bool,
    /// The system's capacity, looked up when `overlaps` first matters.
    overlap_capacity: OnceLock<Capacity>,
}

impl<T: Send + 'static> Pool<T> {
    pub fn new(resources: &Resources) -> Self {
        let (jobs, queue) = mpsc::channel();
        Self {
            resources: resources.clone(),
            budget: Arc::new(ThreadBudget::new(resources.threads, resources.memory_limit)),
            jobs,
            queue: Arc::new(Mutex::new(queue)),
            workers: 0,
            pending: VecDeque::new(),
            cancelled: Arc::default(),
            are_jobs_brief: false,
            overlaps: false,
            overlap_capacity: OnceLock::new(),
        }
    }

    pub fn resources(&self) -> &Resources {
        &self.resources
    }

    /// How many results have not been taken.
    pub fn len(&self) -> usize {
        self.pending.len()
    }

    pub fn is_empty(&self) -> bool {
        self.pending.is_empty()
    }

    pub fn has_workers(&self) -> bool {
        self.workers > 0
    }

    /// Whether a job that needs `memory` may be submitted before the oldest result is taken.
    pub fn has_room(&self, memory: u64) -> bool {
        if self.pending.is_empty() {
            return true;
        }
        if self.overlaps && self.resources.threads == 1 {
            let system = self
                .overlap_capacity
                .get_or_init(|| Capacity::within(0, self.resources.memory_limit));
            // The caller holds one more.
            let fits = self.job_memory() + 2 * memory <= system.memory;
            return self.pending.len() < 2 && system.threads > 1 && fits;
        }
        let capacity = self.budget.capacity();
        // A few jobs more than threads keep all busy while the oldest is slow.
        let mut limit = capacity.threads + capacity.threads / 2;
        if self.are_jobs_brief {
            limit *= SHORT_JOB_FACTOR;
        }
        self.pending.len() < limit && self.budget.try_set_job_memory(self.job_memory() + memory)
    }

    fn job_memory(&self) -> u64 {
        let jobs: u64 = self.pending.iter().map(|pending| pending.memory).sum();
        self.resources.reserved.bytes() + jobs
    }

    /// `weight` is the progress that the job stands for.
    pub fn submit(
        &mut self,
        memory: u64,
        weight: u64,
        job: impl FnOnce(&dyn Monitor) -> T + Send + 'static,
    ) {
        let (budget, cancelled) = (self.budget.clone(), self.cancelled.clone());
        let monitor = JobMonitor::new(&self.resources, budget.clone(), cancelled, weight);
        let (sender, result) = mpsc::channel();
        self.pending.push_back(Pending { result: Mutex::new(result), memory });
        budget.set_job_memory(self.job_memory());
        budget.reserve();
        let _ = self.jobs.send(Box::new(move || {
            let _permit = budget.acquire();
            if !monitor.is_abandoned() {
                let outcome = job(&monitor);
                let _ = monitor.progress(1, 1);
                let _ = sender.send(outcome);
            }
        }));
        if self.pending.len() > 1 {
            self.start();
        }
    }

    /// Spawns workers for the waiting jobs, unless there is room for only one such job at a time.
    pub fn start(&mut self) {
        let Some(newest) = self.pending.back() else { return };
        if self.workers < self.pending.len()
            && (self.pending.len() > 1 || self.has_room(newest.memory))
        {
            let wanted = self.pending.len().min(self.budget.capacity().threads);
            while self.workers < wanted && self.spawn_worker() {
                self.workers += 1;
            }
        }
    }

    fn spawn_worker(&self) -> bool {
        let queue = self.queue.clone();
        let next = move || queue.lock().ok()?.recv().ok();
        std::thread::Builder::new().spawn(|| std::iter::from_fn(next).for_each(|job| job())).is_ok()
    }

    /// Waits for the oldest job. With no worker, as for a lone job, it runs here.
    pub fn next(&mut self) -> Option<T> {
        self.budget.set_job_memory(self.job_memory());
        let oldest = self.pending.pop_front()?;
        if self.workers == 0 {
            self.queue.lock().ok()?.try_recv().ok()?();
        }
        let result = oldest.result.into_inner().unwrap_or_else(PoisonError::into_inner);
        // Some cancellers can learn of a request only on the caller's thread, as Python's does.
        while let Some(Canceller(should_cancel)) = &self.resources.canceller {
            match result.recv_timeout(CANCEL_POLL_INTERVAL) {
                Err(RecvTimeoutError::Timeout) => _ = should_cancel(),
                outcome => return Some(outcome.expect(PANICKED)),
            }
        }
        Some(result.recv().expect(PANICKED))
    }

    /// As [`Pool::next`], but if a thread can have the job, waits no longer than `timeout`.
    pub fn next_within(&mut self, timeout: Duration) -> Option<T> {
        if self.workers == 0 {
            self.start();
        }
        if self.workers == 0 {
            return self.next();
        }
        let result = self.pending.front_mut()?.result.get_mut();
        let result = result.unwrap_or_else(PoisonError::into_inner);
        // This is called at every write, and a zero timeout still reads the clock.
        let outcome = match result.try_recv() {
            Err(TryRecvError::Empty) if timeout.is_zero() => return None,
            Err(_) => result.recv_timeout(timeout),
            Ok(outcome) => Ok(outcome),
        };
        if let Err(RecvTimeoutError::Timeout) = outcome {
            return None;
        }
        self.pending.pop_front();
        Some(outcome.expect(PANICKED))
    }
}

/// Workers give up their jobs at the next check, and end when they find the queue closed.
impl<T> Drop for Pool<T> {
    fn drop(&mut self) {
        self.cancelled.store(true, Ordering::Relaxed);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn results_come_in_order_and_memory_bounds_the_jobs() {
        let mut pool =
            Pool::new(&Resources { threads: 8, memory_limit: 350, ..Resources::default() });
        let (release, released) = mpsc::channel();
        pool.submit(100, 0, move |_| released.recv().unwrap());
        pool.submit(100, 0, |_| 2);
        assert!(pool.has_room(100));
        pool.submit(100, 0, move |_| release.send(1).map(|()| 3).unwrap());
        assert!(!pool.has_room(100));
        assert_eq!(std::iter::from_fn(|| pool.next()).collect::<Vec<_>>(), [1, 2, 3]);
    }
}
