//! Passes a codec's progress on to the caller, and tells the codec when to give up.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

use ari_codec::{Fault, Monitor};

use crate::options::{Canceller, Progress, Resources};

pub struct JobMonitor {
    progress: Option<Progress>,
    canceller: Option<Canceller>,
    /// Set when the pool is dropped.
    abandoned: Arc<AtomicBool>,
    /// The input bytes that the whole block stands for.
    weight: u64,
    reported: AtomicU64,
}

impl JobMonitor {
    pub fn new(resources: &Resources, abandoned: Arc<AtomicBool>, weight: u64) -> Self {
        let Resources { progress, canceller, .. } = resources.clone();
        Self { progress, canceller, abandoned, weight, reported: AtomicU64::new(0) }
    }

    pub fn is_abandoned(&self) -> bool {
        self.abandoned.load(Ordering::Relaxed)
    }
}

impl Monitor for JobMonitor {
    fn reach(&self, done: usize, whole: usize) -> Result<(), Fault> {
        if let Some(Progress(report)) = &self.progress {
            let reached = self.weight * done as u64 / whole.max(1) as u64;
            report(reached.saturating_sub(self.reported.fetch_max(reached, Ordering::Relaxed)));
        }
        let is_cancelled = self.canceller.as_ref().is_some_and(|Canceller(ask)| ask());
        if is_cancelled || self.is_abandoned() { Err(Fault::Cancelled) } else { Ok(()) }
    }
}
