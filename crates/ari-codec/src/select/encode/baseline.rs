//! Estimates what the ordinary codec would make of some pieces, to spare coding the block both ways.
//!
//! The estimate errs low, so a candidate that beats it is sure to win. It is the ordinary codec's
//! size for a sample, less what a pass over the whole block shows to be repeats.

use std::ops::Range;

use super::novelty::Novelty;
use crate::select::estimate::{Candidate, Cost, Estimator};
use crate::select::levels::{Effort, Level};
use crate::{Coded, Fault, NoProgress};

/// A block up to this length is always coded both ways.
const ALWAYS_TRIED: usize = 64 << 10;
/// A doubt about less than one part in this many of the payload is not worth coding it again.
const NEGLIGIBLE: usize = 200;
/// A multiple of the usual lengths of a frame or a pixel.
const FRAMES: usize = 48;
/// So many bytes of a sample's code may be headers and learning, which the whole pays only once.
const FIXED_COST: usize = 200;
/// Real records and screenshots cost at least this many times what their substring complexity
/// suggests. Synthetic signals need not, so up to this length a signal is not given the benefit.
const EXCESS: f32 = 1.2;
const MAX_STRICT: usize = 4 << 20;
/// Text whose sample shrinks more times than this is left to the BWT.
const MAX_LZ77_RATIO: usize = 6;

/// The `pieces` of `block` under the level's ordinary codec.
pub struct Baseline<'a> {
    pub level: Level,
    pub estimator: &'a Estimator,
    pub block: &'a [u8],
    pub pieces: &'a [Range<usize>],
}

/// A candidate's coding of a whole block.
pub struct Proposal {
    pub coded: Coded,
    /// What the block costs in it, unless it is sure to win.
    pub doubtful: Option<Cost>,
}

impl Baseline<'_> {
    /// Judges a candidate whose pieces have come to `cost`. `finish` codes the rest of the block, and
    /// is not called if the candidate has lost already.
    pub fn judge(
        &self,
        candidate: Candidate,
        cost: Cost,
        finish: impl FnOnce() -> Result<Coded, Fault>,
    ) -> Result<Option<Proposal>, Fault> {
        let ordinary = |size| Cost { size, decode_ns: self.level.decode_ns() };
        // Its sample is all of the pieces, and the block is not worth coding twice for them.
        let is_minor = candidate == Candidate::MinorRecords;
        let early = is_minor.then(|| self.estimate(candidate)).transpose()?;
        if early.is_some_and(|size| !Candidate::Exact.wins(cost, ordinary(size))) {
            return Ok(None);
        }
        let coded = finish()?;
        // Time is earned by the block: what saves little of it must not slow it much.
        let (len, size, own) = (self.block.len() as u64, coded.payload.len(), self.len() as u64);
        let time = cost.decode_ns * own + self.level.decode_ns() * (len - own);
        let whole = Cost { size, decode_ns: time / len };
        let beats = |estimate: usize| {
            Candidate::Exact.wins(whole, ordinary(size - cost.size + size / NEGLIGIBLE + estimate))
        };
        // Context mixing comes close on records, and may lose more on the rest than a sample shows.
        let is_close =
            candidate == Candidate::Records && self.level.effort_of_steps() == Effort::Thorough;
        let beats_sample = || {
            let estimate = early.map_or_else(|| self.estimate(candidate), Ok)?;
            Ok::<_, Fault>(candidate.trusts_sample(self.len(), estimate) && beats(estimate))
        };
        let is_sure = self.block.len() > ALWAYS_TRIED
            && !is_close
            && size < self.block.len()
            && (beats(0) || beats_sample()?);
        Ok(Some(Proposal { coded, doubtful: (!is_sure).then_some(whole) }))
    }

    fn len(&self) -> usize {
        self.pieces.iter().map(Range::len).sum()
    }

    /// A size that the pieces are unlikely to beat under the ordinary codec.
    fn estimate(&self, candidate: Candidate) -> Result<usize, Fault> {
        let (len, sample) = (self.len(), candidate.sample(self.pieces, FRAMES, 0));
        if sample.len() == 0 {
            return Ok(0);
        }
        self.estimator.charge(sample.len());
        let bytes = sample.gather(self.block)?;
        let coded = self.level.encode_ordinary(&bytes, self.estimator, &NoProgress)?;
        let mut size = coded.payload.len();
        // The ordinary codec may give all of some text to LZ77, though it never does a short sample.
        let lacks_lz77 = !Candidate::Lz77ForText { len }.is_tried(bytes.len(), len);
        if candidate == Candidate::Records && lacks_lz77 && size * MAX_LZ77_RATIO > bytes.len() {
            size = size.min(self.estimator.lz77_size(&bytes)?);
        }
        let size = size.saturating_sub(FIXED_COST.min(bytes.len().saturating_sub(size)));
        // The ordinary codec also finds what repeats only after it has predicted the samples.
        let lags = if candidate == Candidate::Signal { &[0, FRAMES][..] } else { &[0] };
        let is_strict = candidate == Candidate::Signal && len <= MAX_STRICT;
        let (scale, excess) =
            (len as f32 / bytes.len() as f32, if is_strict { 1.0 } else { EXCESS });
        let mut share = 1f32;
        for &lag in lags {
            let sampled = Novelty::of(&bytes, std::slice::from_ref(&(0..bytes.len())), lag)?;
            let whole = Novelty::of(self.block, self.pieces, lag)?;
            share = share.min(whole.share(&sampled, scale, excess));
        }
        Ok(candidate.less_margin((sample.scale(size, len) as f32 * share) as usize))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::payload::simple::store;
    use crate::select::estimate::UNLIMITED;

    #[test]
    fn recompression_is_in_doubt_where_the_streams_shrink_much_without_it() {
        let is_doubtful = |bits_per_byte: u32| {
            let mut rng = fastrand::Rng::with_seed(1);
            let block: Vec<u8> = (0..200_000).map(|_| rng.u8(..1 << bits_per_byte)).collect();
            let (level, pieces) = (Level::NUMBERED[2], &[0..100_000, 100_000..block.len()]);
            let baseline = Baseline { level, estimator: &UNLIMITED, block: &block, pieces };
            // This is far less than either estimate.
            let cost = Cost { size: 1000, decode_ns: level.decode_ns() };
            let proposal = baseline.judge(Candidate::Compressed, cost, || store(0, &block[..1000]));
            proposal.unwrap().unwrap().doubtful.is_some()
        };
        assert_eq!([2, 6].map(is_doubtful), [true, false]);
    }
}
