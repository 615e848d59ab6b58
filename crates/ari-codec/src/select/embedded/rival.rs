//! Makes sure that opening formats has paid.
//!
//! A real stream is nearly noise to a model, so anything shorter than it is a gain. But what only
//! reads as a stream, or a picture of one tile, may be most regular as it stands.

use std::ops::Range;

use crate::recompress::Gain;
use crate::select::plan::{long_repeats, sorted_size};
use crate::{Coded, Fault};

/// A block up to this length is always coded both ways.
const ALWAYS_TRIED: usize = 16 << 10;
/// Pieces that cost less than one part in this many of the payload cannot have done much harm.
const NEGLIGIBLE: usize = 200;
const STRIP: usize = 1 << 10;
const MAX_STRIPS: usize = 32;

/// The shorter of `opened`, in which the `pieces` of `block` have come to `cost`, and the block as
/// `unopened` codes it. That is called only if it has a chance.
pub fn shorter(
    opened: Coded,
    gain: Gain,
    cost: usize,
    pieces: &[Range<usize>],
    block: &[u8],
    unopened: impl FnOnce() -> Result<Coded, Fault>,
) -> Result<Coded, Fault> {
    let is_sure = block.len() > ALWAYS_TRIED
        && opened.payload.len() < block.len()
        && (gain == Gain::Sure
            || cost * NEGLIGIBLE < opened.payload.len()
            || cost < least_unopened(pieces, block)?);
    if is_sure {
        return Ok(opened);
    }
    let unopened = unopened()?;
    Ok(if opened.payload.len() < unopened.payload.len() { opened } else { unopened })
}

/// A low guess at what the pieces cost as they are.
fn least_unopened(pieces: &[Range<usize>], block: &[u8]) -> Result<usize, Fault> {
    let repeats = long_repeats(block)?;
    let repeated = |piece: &Range<usize>| -> usize {
        let later = &repeats[repeats.partition_point(|repeat| repeat.end() <= piece.start)..];
        let inside = later.iter().take_while(|repeat| (repeat.start as usize) < piece.end);
        inside.map(|it| it.end().min(piece.end) - piece.start.max(it.start as usize)).sum()
    };
    let len: usize = pieces.iter().map(Range::len).sum();
    let fresh = len - pieces.iter().map(repeated).sum::<usize>();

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
