//! Tuning 0: tokens are split into arrays of symbols, and the interleaved range coder codes each
//! array under a static histogram.
//!
//! The code is a stream of raw bits and a stream of rows of the coder's lanes. It is read a
//! *section* at a time: each has its own histograms and context modes, and is short enough for its
//! arrays to stay in the cache.

mod batch;
mod commands;
mod decode;
mod kernel;
mod reader;
mod roots;
mod sections;
mod split;
#[cfg(test)]
mod tests;
mod writer;

use ari_core::lanes::rows::LANES;

pub use self::decode::decode;
pub use self::sections::SectionWriter;
pub use self::split::Splitter;
use super::symbols::ARRAYS;

/// The most that a section's arrays hold, each rounded up to whole rows.
const MAX_SYMBOLS: usize = 1 << 19;
/// The order of the Exp-Golomb code for array lengths, and for counts and lengths after an escape.
const NUMBER_ORDER: u32 = 6;
const _: () =
    assert!(crate::MAX_BLOCK_SIZE <= crate::base::bits::max_exp_golomb(NUMBER_ORDER) as usize);

/// Whether a section has room for this many symbols, however they fall into arrays.
pub const fn holds(symbols: usize) -> bool {
    symbols + ARRAYS * LANES <= MAX_SYMBOLS
}

/// How full a section is once an array of `len` symbols is added, unless that is too full.
fn filled_with(filled: usize, len: usize) -> Option<usize> {
    Some(filled + len.next_multiple_of(LANES)).filter(|&filled| filled <= MAX_SYMBOLS)
}
