//! Guesses from samples what pieces would cost as they are.

use std::ops::Range;

use crate::payload::plan::Repeat;
use crate::select::plan::{long_repeats, sorted_size};
use crate::{Fault, Level, NoProgress};

/// Whether `cost` is well below what the level's own model would make of the `pieces`, going by a
/// sample of those parts of them that are no long repeats.
pub fn confirms(
    level: Level,
    cost: usize,
    pieces: &[Range<usize>],
    block: &[u8],
) -> Result<bool, Fault> {
    /// A multiple of the usual lengths of frames, so that the strips stay in step.
    const STRIP: usize = 1536;
    /// The sample is one part in this many, within these numbers of strips.
    const SAMPLED: usize = 32;
    const STRIPS: [usize; 2] = [16, 256];
    /// A sample can be off by one part in this many.
    const MARGIN: u64 = 25;

    let repeats = long_repeats(block)?;
    let fresh: usize = pieces.iter().map(|piece| unrepeated(piece, &repeats)).sum();
    let spacing = fresh / (fresh / STRIP / SAMPLED).clamp(STRIPS[0], STRIPS[1]);
    let (mut sample, mut passed) = (Vec::new(), spacing / 2);
    for piece in pieces {
        for start in piece.clone().step_by(STRIP) {
            let strip = start..piece.end.min(start + STRIP);
            passed += unrepeated(&strip, &repeats);
            if passed > spacing {
                passed -= spacing;
                sample.try_reserve(STRIP)?;
                sample.extend_from_slice(&block[strip]);
            }
        }
    }
    if sample.is_empty() {
        return Ok(false);
    }
    let coded = level.encode_plainly(&sample, &NoProgress)?.payload.len();
    let estimate = fresh as u64 * coded as u64 / sample.len() as u64;
    Ok((cost as u64) < estimate - estimate / MARGIN)
}

/// How many bytes of `range` are in none of the `repeats`.
pub fn unrepeated(range: &Range<usize>, repeats: &[Repeat]) -> usize {
    let later = &repeats[repeats.partition_point(|repeat| repeat.end() <= range.start)..];
    let inside = later.iter().take_while(|repeat| (repeat.start as usize) < range.end);
    let overlap = |it: &Repeat| it.end().min(range.end) - range.start.max(it.start as usize);
    range.len() - inside.map(overlap).sum::<usize>()
}

/// A low guess at what the pieces cost as they are.
pub fn least_unopened(pieces: &[Range<usize>], block: &[u8]) -> Result<usize, Fault> {
    const STRIP: usize = 1 << 10;
    const MAX_STRIPS: usize = 32;

    let repeats = long_repeats(block)?;
    let len: usize = pieces.iter().map(Range::len).sum();
    let fresh = pieces.iter().map(|piece| unrepeated(piece, &repeats)).sum::<usize>();

    let spacing = (len / MAX_STRIPS).max(16 * STRIP);
    let (mut sample, mut passed) = (Vec::new(), 0);
    for strip in pieces.iter().flat_map(|piece| block[piece.clone()].chunks(STRIP)) {
        if sample.len() * (spacing / STRIP) <= passed {
            sample.extend_from_slice(strip);
        }
        passed += strip.len();
    }
    // The more a quick model gains on a sample, the more a good one gains beyond that on the whole.
    let (coded, sampled) =
        (sorted_size(&mut sample)?.min(sample.len()) as u64, sample.len() as u64);
    let least = (0..4).fold(fresh as u64, |least, _| least * coded / sampled.max(1));
    Ok((least - least / 32) as usize)
}
