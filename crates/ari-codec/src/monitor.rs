//! A codec's line to the outside while it works on a block.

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
