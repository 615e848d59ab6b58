//! A job's `Monitor`: progress reports, cancellation, and idle threads for the codec's tasks.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

use ari_codec::{Fault, Monitor, Tasks};

use super::thread_budget::ThreadBudget;
use crate::options::{Canceller, Progress, Resources};

pub struct JobMonitor {
    progress: Option<Progress>,
    canceller: Option<Canceller>,
    budget: Arc<ThreadBudget>,
    /// Set when the pool is dropped.
    abandoned: Arc<AtomicBool>,
    /// The input bytes that the whole block stands for.
    weight: u64,
    reported: AtomicU64,
}

impl JobMonitor {
    pub fn new(
        resources: &Resources,
        budget: Arc<ThreadBudget>,
        abandoned: Arc<AtomicBool>,
        weight: u64,
    ) -> Self {
        let Resources { progress, canceller, .. } = resources.clone();
        Self { progress, canceller, budget, abandoned, weight, reported: AtomicU64::new(0) }
    }

    /// For work outside any pool, on the caller's thread.
    pub fn alone(resources: &Resources, weight: u64) -> Self {
        Self::new(
            resources,
            Arc::new(ThreadBudget::new(1, resources.memory_limit)),
            Arc::default(),
            weight,
        )
    }

    pub fn is_abandoned(&self) -> bool {
        self.abandoned.load(Ordering::Relaxed)
    }
}

impl Monitor for JobMonitor {
    fn progress(&self, done: usize, total: usize) -> Result<(), Fault> {
        if let Some(Progress(report)) = &self.progress {
            let reached = self.weight * done as u64 / total.max(1) as u64;
            report(reached.saturating_sub(self.reported.fetch_max(reached, Ordering::Relaxed)));
        }
        let is_cancelled =
            self.canceller.as_ref().is_some_and(|Canceller(should_cancel)| should_cancel());
        if is_cancelled || self.is_abandoned() { Err(Fault::Cancelled) } else { Ok(()) }
    }

    fn run(&self, tasks: Tasks) {
        self.budget.run(tasks);
    }

    fn threads(&self) -> usize {
        1 + self.budget.idle()
    }
}
