//! The *rest* of a block: the bytes in none of the pieces that are cut out of it, end to end.

use std::ops::Range;

use super::{Context, Inner};
use crate::Fault;

/// Concatenates the bytes around `pieces`, which are in order and disjoint.
pub fn gather(
    block: &[u8],
    pieces: impl Iterator<Item = Range<usize>> + Clone,
) -> Result<Vec<u8>, Fault> {
    let (mut rest, mut end) = (Vec::new(), 0);
    rest.try_reserve_exact(block.len() - pieces.clone().map(|piece| piece.len()).sum::<usize>())?;
    for piece in pieces {
        rest.extend_from_slice(&block[end..piece.start]);
        end = piece.end;
    }
    rest.extend_from_slice(&block[end..]);
    Ok(rest)
}

/// Fills the `len` bytes of `block` that lie around `pieces`.
pub(super) fn decode(
    rest: Inner,
    len: usize,
    pieces: impl Iterator<Item = Range<usize>>,
    block: &mut [u8],
    context: Context,
) -> Result<(), Fault> {
    // The rest is decoded into the end of the block, so each gap can move forward without
    // overwriting a later one.
    let (mut unmoved, mut end) = (block.len() - len, 0);
    rest.decode(&mut block[unmoved..], context)?;
    for piece in pieces {
        let gap = piece.start - end;
        block.copy_within(unmoved..unmoved + gap, end);
        (unmoved, end) = (unmoved + gap, piece.end);
    }
    Ok(())
}
