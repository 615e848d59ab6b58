//! A vectorized prefilter: finds in one pass the positions at which any of several short signatures
//! may start.

use super::simd::dispatch;

/// Positions are ruled out this many at a time, in a loop that the compiler vectorizes.
const BATCH: usize = 64;

/// The positions from `from` on whose three bytes pass `may_match`, which should be inlinable and
/// branchless.
pub fn candidate_positions(
    bytes: &[u8],
    mut from: usize,
    may_match: impl Fn([u8; 3]) -> bool + Copy,
) -> impl Iterator<Item = usize> {
    let mut batch_end = from;
    std::iter::from_fn(move || {
        loop {
            if from == batch_end {
                let ahead = bytes.get(from..)?;
                from += dispatch!(|_| skippable_len(ahead, may_match));
                batch_end = from + BATCH;
            }
            let three = *bytes[from..].first_chunk()?;
            from += 1;
            if may_match(three) {
                return Some(from - 1);
            }
        }
    })
}

/// The length of the leading batches in which no position passes `may_match`.
#[inline(always)]
fn skippable_len(bytes: &[u8], may_match: impl Fn([u8; 3]) -> bool) -> usize {
    let mut len = 0;
    while let Some(batch) = bytes[len..].first_chunk::<{ BATCH + 2 }>() {
        let mut any = false;
        for at in 0..BATCH {
            any |= may_match([batch[at], batch[at + 1], batch[at + 2]]);
        }
        if any {
            break;
        }
        len += BATCH;
    }
    len
}
