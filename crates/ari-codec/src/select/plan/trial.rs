//! Chooses the filter for a table or for samples, by a trial on a sample of the region.

use std::ops::Range;

use crate::Fault;
use crate::base::content::Content;
use crate::payload::plan::{RegionType, Transform};
use crate::select::estimate::{Candidate, Cost, Estimator, decode_ns};

/// The region type with the best filter, or inflated bytes if no filter wins as a `candidate`.
pub fn best_type(
    block: &[u8],
    range: Range<usize>,
    content: Content,
    candidate: Candidate,
    estimator: &Estimator,
) -> Result<RegionType, Fault> {
    let plain = RegionType::plain(Content::Binary);
    let (transforms, row): (&[Transform], _) = match content {
        Content::Table { stride } => (&[Transform::Columns, Transform::Differences], stride),
        Content::Samples(samples) => (&[Transform::Differences], samples.row),
        _ => return Ok(plain),
    };
    let sample = candidate.sample_range(range, 1, 16 * row);
    let size = |it: RegionType| estimator.bwt_size(&mut sample.filtered(block, it.filter())?);
    let (mut best, mut least) = (plain, usize::MAX);
    let baseline = Cost { size: size(plain)?, decode_ns: decode_ns::BWT };
    for &transform in transforms {
        let filtered = RegionType { transform, ..RegionType::plain(content) };
        let cost = Cost { size: size(filtered)?, decode_ns: decode_ns::BWT + decode_ns::FILTER };
        if cost.size < least && candidate.wins(cost, baseline) {
            (best, least) = (filtered, cost.size);
        }
    }
    Ok(best)
}
