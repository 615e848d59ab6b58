//! Finds the places where any of some short signatures may start, in one quick pass.

use super::simd::{self, Isa, Task};

/// Places are ruled out this many at a time, in a loop that the compiler vectorizes.
const BATCH: usize = 64;

/// The places from `from` on whose three bytes pass `is_mark`. That should be inlined, and have no
/// branches.
pub fn marks(
    bytes: &[u8],
    mut from: usize,
    is_mark: impl Fn([u8; 3]) -> bool + Copy,
) -> impl Iterator<Item = usize> {
    let mut batch_end = from;
    std::iter::from_fn(move || {
        loop {
            if from == batch_end {
                from += simd::run(Unmarked { bytes: bytes.get(from..)?, is_mark });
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

/// Counts the bytes at the start that are in batches with no mark, with the widest vectors there are.
struct Unmarked<'a, F> {
    bytes: &'a [u8],
    is_mark: F,
}

impl<F: Fn([u8; 3]) -> bool> Task for Unmarked<'_, F> {
    type Output = usize;

    #[inline(always)]
    fn run<I: Isa>(self, _: I) -> usize {
        let mut len = 0;
        while let Some(batch) = self.bytes[len..].first_chunk::<{ BATCH + 2 }>() {
            let mut any = false;
            for at in 0..BATCH {
                any |= (self.is_mark)([batch[at], batch[at + 1], batch[at + 2]]);
            }
            if any {
                break;
            }
            len += BATCH;
        }
        len
    }
}
