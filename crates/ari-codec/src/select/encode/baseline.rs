//! Estimates what the ordinary codec would make of some pieces, to spare coding the block both ways.
//!
//! A real deflate stream is nearly incompressible, so any smaller coding of it is a gain. But data
//! that parses as deflate by accident, or a picture of one repeated tile, may compress better as it is.

use std::ops::Range;

use crate::base::memory::filled;
use crate::model::common::hashing::{hash_bytes, slot_index};
use crate::select::estimate::{Candidate, Cost, Estimator};
use crate::select::levels::Level;
use crate::select::plan::long_repeats;
use crate::{Coded, Fault, NoProgress};

/// A block up to this length is always coded both ways.
const ALWAYS_TRIED: usize = 16 << 10;
/// Pieces that cost less than one part in this many of the payload cannot have done much harm.
const NEGLIGIBLE: usize = 200;
/// A multiple of the usual lengths of a frame or a pixel.
const FRAMES: usize = 48;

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
    /// What the candidate's pieces cost in it, unless it is sure to win.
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
        // This estimate codes all of the pieces, so it is final either way.
        let is_final = candidate == Candidate::MinorRecords;
        if is_final && !self.loses_to(candidate, cost)? {
            return Ok(None);
        }
        let coded = finish()?;
        let (len, size) = (self.block.len(), coded.payload.len());
        let is_sure = len > ALWAYS_TRIED
            && size < len
            && (is_final || cost.size * NEGLIGIBLE < size || self.loses_to(candidate, cost)?);
        Ok(Some(Proposal { coded, doubtful: (!is_sure).then_some(cost) }))
    }

    fn loses_to(&self, candidate: Candidate, cost: Cost) -> Result<bool, Fault> {
        let size = match candidate {
            Candidate::Compressed => self.lower_bound()?,
            Candidate::Signal => {
                self.by_level(candidate, &unrepeated(self.block, self.pieces, FRAMES)?)?
            }
            Candidate::MinorRecords => self.by_level(candidate, self.pieces)?,
            Candidate::Records => self.as_text()?,
            _ => return Ok(false),
        };
        Ok(candidate.wins(cost, Cost { size, decode_ns: self.level.decode_ns() }))
    }

    /// The size of `ranges`, from the level's own codec on a sample.
    fn by_level(&self, candidate: Candidate, ranges: &[Range<usize>]) -> Result<usize, Fault> {
        let sample = candidate.sample(ranges, FRAMES, 0);
        if sample.len() == 0 {
            return Ok(0);
        }
        self.estimator.charge(sample.len());
        let coded =
            self.level.encode_ordinary(&sample.gather(self.block)?, self.estimator, &NoProgress)?;
        Ok(sample.scale(coded.payload.len(), total(ranges)))
    }

    /// The more the light BWT gains on a sample, the more a good model gains beyond that on the whole.
    /// So this applies the sample's ratio four times over.
    fn lower_bound(&self) -> Result<usize, Fault> {
        let sample = Candidate::Compressed.sample(self.pieces, 1, 0);
        let size = self.estimator.bwt_size(&mut sample.gather(self.block)?)?.min(sample.len());
        let len = total(&unrepeated(self.block, self.pieces, 1)?);
        Ok((0..4).fold(len, |len, _| sample.scale(size, len)))
    }

    /// Repeats cost almost nothing, and the whole text has more of them than a sample. So the sample's
    /// size is scaled by the bytes that are new, and not by the length.
    fn as_text(&self) -> Result<usize, Fault> {
        let mut sample = Candidate::Records.sample(self.pieces, 1, 0).gather(self.block)?;
        let whole = new_bytes(self.block, self.pieces)?;
        let sampled = new_bytes(&sample, std::slice::from_ref(&(0..sample.len())))?;
        let size = self.estimator.bwt_size(&mut sample)? as u64;
        let [by_repeats, by_lines] = [0, 1].map(|way| size * whole[way] / sampled[way]);
        Ok(by_repeats.min(by_lines) as usize)
    }
}

fn total(ranges: &[Range<usize>]) -> usize {
    ranges.iter().map(Range::len).sum()
}

/// What the long repeats of `block` leave of its `pieces`, in whole `unit`s.
fn unrepeated(
    block: &[u8],
    pieces: &[Range<usize>],
    unit: usize,
) -> Result<Vec<Range<usize>>, Fault> {
    let (repeats, mut ranges) = (long_repeats(block)?, Vec::new());
    for piece in pieces {
        let later = &repeats[repeats.partition_point(|repeat| repeat.end() <= piece.start)..];
        let cuts = later.iter().map(|repeat| repeat.start as usize..repeat.end());
        let mut start = piece.start;
        for cut in cuts.take_while(|cut| cut.start < piece.end).chain(Some(piece.end..piece.end)) {
            let len = cut.start.saturating_sub(start) / unit * unit;
            ranges.try_reserve(1)?;
            ranges.extend((len > 0).then_some(start..start + len));
            start = piece.start + (cut.end - piece.start).next_multiple_of(unit);
        }
    }
    Ok(ranges)
}

/// Two counts of the new bytes in `pieces`: those outside long repeats, and those in lines that have
/// not come before. Neither is 0.
fn new_bytes(block: &[u8], pieces: &[Range<usize>]) -> Result<[u64; 2], Fault> {
    // With a bit for each byte of the block, few lines collide.
    let (mut seen, mut in_lines) = (filled(0u8, block.len() / 8 + 1)?, 0);
    for text in pieces.iter().map(|piece| &block[piece.clone()]) {
        let mut start = 0;
        for end in memchr::memchr_iter(b'\n', text).chain([text.len()]) {
            let bit = slot_index(hash_bytes(&text[start..end]), 8 * seen.len());
            in_lines += if seen[bit / 8] >> (bit % 8) & 1 == 0 { end - start } else { 0 };
            seen[bit / 8] |= 1 << (bit % 8);
            start = end;
        }
    }
    Ok([total(&unrepeated(block, pieces, 1)?), in_lines].map(|count| count as u64 + 1))
}
