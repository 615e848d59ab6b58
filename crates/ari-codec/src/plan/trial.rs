//! Tries treatments on a sample of a region.

use std::ops::Range;

use crate::Fault;
use crate::filter::{Content, Reshaping, Treatment, apply};
use crate::memory::filled;

/// The coded size of some bytes, which it may change.
pub type Trial = fn(&mut [u8]) -> Result<usize, Fault>;

pub struct Sample<'a> {
    block: &'a [u8],
    starts: [usize; 4],
    filtered: Vec<u8>,
}

impl<'a> Sample<'a> {
    /// Strips of `range`, each a whole number of `unit`s into it.
    pub fn new(
        block: &'a [u8],
        range: Range<usize>,
        strip: usize,
        unit: usize,
    ) -> Result<Self, Fault> {
        // At uneven places, so that not all fall on the blank edges of a stack of images.
        let start = |percent| range.start + (range.len() - strip) / 100 * percent / unit * unit;
        Ok(Self { block, starts: [11, 37, 59, 83].map(start), filtered: filled(0, 4 * strip)? })
    }

    pub fn len(&self) -> usize {
        self.filtered.len()
    }

    pub fn filtered(&mut self, treatment: Treatment) -> &mut [u8] {
        let strip = self.len() / self.starts.len();
        for (start, part) in self.starts.into_iter().zip(self.filtered.chunks_mut(strip)) {
            apply(treatment, start, &self.block[start..start + strip], part);
        }
        &mut self.filtered
    }
}

/// Reshaping can hide repeats that a model would have found, so it has to save `margin` 32nds.
pub fn best_treatment(
    block: &[u8],
    range: Range<usize>,
    content: Content,
    margin: usize,
    trial: Trial,
) -> Result<Treatment, Fault> {
    let mut best = Treatment::plain(Content::Binary);
    let (reshapings, row): (&[Reshaping], _) = match content {
        Content::Table { stride } => (&[Reshaping::Columns, Reshaping::Differences], stride),
        Content::Samples(samples) => (&[Reshaping::Differences], samples.row),
        _ => return Ok(best),
    };
    let len = range.len();
    let strip = (len / 64).clamp(4 << 10, 64 << 10).max(16 * row).min(len.div_ceil(4));
    let mut sample = Sample::new(block, range, strip, 1)?;
    let mut size_to_beat = trial(sample.filtered(best))? * (32 - margin) / 32;
    for &reshaping in reshapings {
        let treatment = Treatment { reshaping, ..Treatment::plain(content) };
        let size = trial(sample.filtered(treatment))?;
        if size < size_to_beat {
            (best, size_to_beat) = (treatment, size);
        }
    }
    Ok(best)
}
