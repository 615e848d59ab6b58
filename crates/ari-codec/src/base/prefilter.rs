//! Finds the places where any of some short signatures may start, in one quick pass.

use super::simd::dispatch;

/// Places are ruled out this many at a time, in a loop that the compiler vectorizes.
const BATCH: usize = 64;

/// The places from `from` on whose three bytes pass `is_mark`. That should be inlined, and have no
/// branches.
pub fn candidate_positions(
    bytes: &[u8],
    mut from: usize,
    is_mark: impl Fn([u8; 3]) -> bool + Copy,
) -> impl Iterator<Item = usize> {
    let mut batch_end = from;
    std::iter::from_fn(move || {
        loop {
            if from == batch_end {
                let ahead = bytes.get(from..)?;
                from += dispatch!(|_| unmarked_len(ahead, is_mark));
                batch_end = from + BATCH;
            }
            let three = *bytes[from..].first_chunk()?;
            from += 1;
            if is_mark(three) {
                return Some(from - 1);
            }
        }
    })
}

/// The length of the leading batches in which no position passes `is_mark`.
#[inline(always)]
fn unmarked_len(bytes: &[u8], is_mark: impl Fn([u8; 3]) -> bool) -> usize {
    let mut len = 0;
    while let Some(batch) = bytes[len..].first_chunk::<{ BATCH + 2 }>() {
        let mut any = false;
        for at in 0..BATCH {
            any |= is_mark([batch[at], batch[at + 1], batch[at + 2]]);
        }
        if any {
            break;
        }
        len += BATCH;
    }
    len
}
