//! Chooses the filter for a table or for samples, by a trial on a sample of the region.

use std::ops::Range;

use crate::Fault;
use crate::base::content::Content;
use crate::payload::plan::{RegionType, Transform};
use crate::select::estimate::{Candidate, Cost, Estimator, Sample, decode_ns};
use crate::transform::Filter;

/// The best filter for a region, as measured on its sample.
pub struct FilterTrial {
    filtered: RegionType,
    cost: Cost,
    baseline: Cost,
    sample: Sample,
}

impl FilterTrial {
    /// None if `content` has no filters to try.
    pub fn run(
        block: &[u8],
        range: Range<usize>,
        content: Content,
        estimator: &Estimator,
    ) -> Result<Option<Self>, Fault> {
        let (transforms, row): (&[Transform], _) = match content {
            Content::Table { stride } => (&[Transform::Columns, Transform::Differences], stride),
            Content::Samples(samples) => (&[Transform::Differences], samples.row),
            _ => return Ok(None),
        };
        let sample = Candidate::Filter.sample_range(range, 1, 16 * row);
        let size = |filter| estimator.bwt_size(&mut sample.filtered(block, filter)?);
        let baseline = Cost { size: size(Filter::None)?, decode_ns: decode_ns::BWT };
        let (mut filtered, mut least) = (RegionType::plain(content), usize::MAX);
        for &transform in transforms {
            let tried = RegionType { transform, ..filtered };
            let size = size(tried.filter())?;
            if size < least {
                (filtered, least) = (tried, size);
            }
        }
        let cost = Cost { size: least, decode_ns: decode_ns::BWT + decode_ns::FILTER };
        Ok(Some(Self { filtered, cost, baseline, sample }))
    }

    /// Whether the BWT with that filter also holds against modelled LZ77 with none.
    pub fn holds_against_lz77(&self, block: &[u8], estimator: &Estimator) -> Result<bool, Fault> {
        let size = estimator.lz77_size(&self.sample.gather(block)?)?;
        Ok(!Candidate::Lz77ForData { len: self.sample.len() }
            .wins(Cost { size, decode_ns: decode_ns::MODELLED_LZ77 }, self.cost))
    }

    /// The region type with that filter, if it wins as this `candidate`.
    pub fn winner(&self, candidate: Candidate) -> Option<RegionType> {
        candidate.wins(self.cost, self.baseline).then_some(self.filtered)
    }
}
