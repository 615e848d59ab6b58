//! Guesses what sorting would make of some text, without sorting all of it.

use std::ops::Range;

use super::samples::unrepeated;
use crate::base::memory::filled;
use crate::model::common::hashing::{hash_bytes, slot_index};
use crate::select::plan::{long_repeats, sorted_size};
use crate::{Fault, Level, NoProgress};

/// The sample is one part in this many, and at least this long, in this many strips.
const SAMPLED: usize = 24;
const MIN_SAMPLE: usize = 16 << 10;
const STRIPS: usize = 4;
/// Sorting learns from the whole what it cannot from a sample, so the guess is trusted this far.
const TRUSTED_PERCENT: u64 = 58;

/// Whether `cost` is well below what `level` makes of the `pieces` of `block` alone. The margin is for
/// what they would have taught it about the rest.
pub fn loses_alone(
    level: Level,
    cost: usize,
    pieces: &[Range<usize>],
    block: &[u8],
) -> Result<bool, Fault> {
    let mut alone = Vec::new();
    alone.try_reserve_exact(pieces.iter().map(Range::len).sum())?;
    pieces.iter().for_each(|piece| alone.extend_from_slice(&block[piece.clone()]));
    let plain = level.encode_plainly(&alone, &NoProgress)?.payload.len();
    Ok(cost < plain - plain / 8)
}

/// Whether `cost` is far below what sorting would make of the `pieces` of `block`.
pub fn loses_by_far(cost: usize, pieces: &[Range<usize>], block: &[u8]) -> Result<bool, Fault> {
    let len: usize = pieces.iter().map(Range::len).sum();
    let (stride, mut sample, mut passed) = (len.div_ceil(STRIPS), Vec::new(), 0);
    let strip = (len / SAMPLED).max(MIN_SAMPLE) / STRIPS;
    sample.try_reserve_exact(STRIPS * strip)?;
    for piece in pieces {
        for first in (0..STRIPS).map(|number| number * stride + stride.saturating_sub(strip) / 2) {
            let [start, end] = [first, first + strip.min(stride)]
                .map(|at| at.saturating_sub(passed).min(piece.len()));
            sample.extend_from_slice(&block[piece.start + start..piece.start + end]);
        }
        passed += piece.len();
    }
    // What comes again costs next to nothing, and the whole has more of that than the sample.
    let (whole, sampled) =
        (Fresh::of(block, pieces)?, Fresh::of(&sample, std::slice::from_ref(&(0..sample.len())))?);
    let sorted = sorted_size(&mut sample)? as u64;
    let guess =
        (sorted * whole.strings / sampled.strings).min(sorted * whole.lines / sampled.lines);
    Ok((cost as u64) < guess * TRUSTED_PERCENT / 100)
}

/// How many bytes are in no long repeat, and how many in lines that have not come before. Neither is 0.
struct Fresh {
    strings: u64,
    lines: u64,
}

impl Fresh {
    fn of(block: &[u8], pieces: &[Range<usize>]) -> Result<Self, Fault> {
        let repeats = long_repeats(block)?;
        let strings: usize = pieces.iter().map(|piece| unrepeated(piece, &repeats)).sum();
        // A bit for each byte leaves few lines to share one.
        let (mut seen, mut lines) = (filled(0u8, block.len() / 8 + 1)?, 0);
        for text in pieces.iter().map(|piece| &block[piece.clone()]) {
            let mut start = 0;
            for end in memchr::memchr_iter(b'\n', text).chain([text.len()]) {
                let bit = slot_index(hash_bytes(&text[start..end]), 8 * seen.len());
                lines += if seen[bit / 8] >> (bit % 8) & 1 == 0 { end - start } else { 0 };
                seen[bit / 8] |= 1 << (bit % 8);
                start = end;
            }
        }
        Ok(Self { strings: strings as u64 + 1, lines: lines as u64 + 1 })
    }
}
