//! A codec's line to the outside while it works on a block.

use std::cell::Cell;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::codec::Fault;
use crate::options::Progress;

/// How many bytes a slow codec takes between calls to [`Monitor::reach`].
pub const STRIDE: usize = 32 << 10;

#[derive(Default)]
pub struct Monitor {
    progress: Option<Progress>,
    cancelled: Arc<AtomicBool>,
    /// The input bytes that the whole block stands for.
    weight: u64,
    reported: Cell<u64>,
}

impl Monitor {
    pub(crate) fn new(progress: Option<Progress>, cancelled: Arc<AtomicBool>, weight: u64) -> Self {
        Self { progress, cancelled, weight, reported: Cell::new(0) }
    }

    /// Reports that `done` parts in `whole` are done. Fails if nobody wants the result any more.
    pub fn reach(&self, done: usize, whole: usize) -> Result<(), Fault> {
        if let Some(Progress(report)) = &self.progress {
            let reached =
                (self.weight * done as u64 / whole.max(1) as u64).max(self.reported.get());
            report(reached - self.reported.replace(reached));
        }
        if self.cancelled.load(Ordering::Relaxed) { Err(Fault::Cancelled) } else { Ok(()) }
    }
}
