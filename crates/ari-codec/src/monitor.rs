//! A codec's line to the outside while it works on a block.

use std::ops::Range;

use crate::Fault;

/// How many bytes a slow codec takes between calls to [`Monitor::reach`].
pub const STRIDE: usize = 32 << 10;

/// Whoever asked for a block to be coded.
pub trait Monitor: Sync {
    /// Hears that `done` parts in `whole` are done. Fails if nobody wants the result any more.
    fn reach(&self, done: usize, whole: usize) -> Result<(), Fault>;
}

/// For work that nobody follows, such as a trial.
pub struct Unwatched;

impl Monitor for Unwatched {
    fn reach(&self, _: usize, _: usize) -> Result<(), Fault> {
        Ok(())
    }
}

/// Reports one stage of some work as its part of the whole.
pub(crate) struct Share<'a> {
    monitor: &'a dyn Monitor,
    part: Range<usize>,
    whole: usize,
}

impl<'a> Share<'a> {
    pub fn new(monitor: &'a dyn Monitor, part: Range<usize>, whole: usize) -> Self {
        Self { monitor, part, whole }
    }
}

impl Monitor for Share<'_> {
    fn reach(&self, done: usize, whole: usize) -> Result<(), Fault> {
        let reached = self.part.len() as u64 * done as u64 / whole.max(1) as u64;
        self.monitor.reach(self.part.start + reached as usize, self.whole)
    }
}
