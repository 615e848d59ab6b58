//! Tries region types on a sample of a region.

use std::ops::Range;

use crate::base::content::Content;
use crate::base::memory::filled;
use crate::model::bwt;
use crate::payload::plan::{RegionType, Reshaping};
use crate::transform::apply;
use crate::{Fault, NoProgress};

/// What `bytes` come to under the quickest block sorting. They are overwritten.
pub fn sorted_size(bytes: &mut [u8]) -> Result<usize, Fault> {
    Ok(bwt::encode(bwt::LIGHT, bytes, Vec::new(), &NoProgress)?.len())
}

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

    pub fn filtered(&mut self, region_type: RegionType) -> &mut [u8] {
        let strip = self.len() / self.starts.len();
        for (start, part) in self.starts.into_iter().zip(self.filtered.chunks_mut(strip)) {
            apply(region_type.filter(), start, &self.block[start..start + strip], part);
        }
        &mut self.filtered
    }
}

/// Reshaping can hide repeats that a model would have found, so it has to save `margin` 32nds.
pub fn best_type(
    block: &[u8],
    range: Range<usize>,
    content: Content,
    margin: usize,
) -> Result<RegionType, Fault> {
    let mut best = RegionType::plain(Content::Binary);
    let (reshapings, row): (&[Reshaping], _) = match content {
        Content::Table { stride } => (&[Reshaping::Columns, Reshaping::Differences], stride),
        Content::Samples(samples) => (&[Reshaping::Differences], samples.row),
        _ => return Ok(best),
    };
    let len = range.len();
    let strip = (len / 64).clamp(4 << 10, 64 << 10).max(16 * row).min(len.div_ceil(4));
    let mut sample = Sample::new(block, range, strip, 1)?;
    let mut size_to_beat = sorted_size(sample.filtered(best))? * (32 - margin) / 32;
    for &reshaping in reshapings {
        let region_type = RegionType { reshaping, ..RegionType::plain(content) };
        let size = sorted_size(sample.filtered(region_type))?;
        if size < size_to_beat {
            (best, size_to_beat) = (region_type, size);
        }
    }
    Ok(best)
}
