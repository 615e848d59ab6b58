//! Passes a codec's progress on to the caller, and tells the codec when to give up.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

use ari_codec::{Fault, Monitor};

use crate::options::Progress;

pub struct JobMonitor {
    progress: Option<Progress>,
    cancelled: Arc<AtomicBool>,
    /// The input bytes that the whole block stands for.
    weight: u64,
    reported: AtomicU64,
}

impl JobMonitor {
    pub fn new(progress: Option<Progress>, cancelled: Arc<AtomicBool>, weight: u64) -> Self {
        Self { progress, cancelled, weight, reported: AtomicU64::new(0) }
    }
}

impl Monitor for JobMonitor {
    fn reach(&self, done: usize, whole: usize) -> Result<(), Fault> {
        if let Some(Progress(report)) = &self.progress {
            let reached = self.weight * done as u64 / whole.max(1) as u64;
            report(reached.saturating_sub(self.reported.fetch_max(reached, Ordering::Relaxed)));
        }
        if self.cancelled.load(Ordering::Relaxed) { Err(Fault::Cancelled) } else { Ok(()) }
    }
}
