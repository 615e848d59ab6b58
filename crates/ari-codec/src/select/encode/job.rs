//! What the encoder of any step is given, and what it returns.

use std::ops::Range;

use crate::Monitor;
use crate::recompress::{Step, StepData};
use crate::select::estimate::{Candidate, Estimator};
use crate::select::levels::Effort;

#[derive(Clone, Copy)]
pub struct Job<'a> {
    /// The bytes that the detected spans lie in.
    pub bytes: &'a [u8],
    pub effort: Effort,
    pub estimator: &'a Estimator,
    pub monitor: &'a dyn Monitor,
}

impl<'a> Job<'a> {
    /// With no budget and no monitor.
    #[cfg(any(test, feature = "internals"))]
    pub fn plain(bytes: &'a [u8], effort: Effort) -> Self {
        let estimator = &crate::select::estimate::UNLIMITED;
        Self { bytes, effort, estimator, monitor: &crate::NoProgress }
    }
}

/// The result of an encoder that has undone its transform and compared that with the original. A model
/// is not run a second time, since it is one piece of code for both directions.
pub struct Encoded {
    /// The step that decodes it.
    pub step: &'static Step,
    pub data: StepData,
    /// The name of the pieces' kind in reports.
    pub kind: &'static str,
    /// How the result is to be judged.
    pub candidate: Candidate,
    /// The time to decode a byte of those that are judged, without the children.
    pub decode_ns: u64,
    /// None if all of the pieces are to be judged.
    pub modelled: Option<Modelled>,
}

/// The bytes to judge, where others are verbatim in the children or raw bits in the parameters. Those
/// cost the ordinary codec as much as they cost the step.
#[derive(Default)]
pub struct Modelled {
    pub ranges: Vec<Range<usize>>,
    pub raw_bits: u64,
}

impl Modelled {
    /// What they have cost, of a code of `size` bytes. The ordinary codec would spend a little more
    /// on the raw bits, and that counts in their favour.
    pub fn share_of(&self, size: usize) -> usize {
        size.saturating_sub((self.raw_bits / 8 + self.raw_bits / 8 / 64) as usize)
    }
}
