//! Tuning 0: tokens are split into arrays of symbols, which the lanes coder takes whole.
//!
//! The code is a stream of raw bits and a stream of rows. It is read a *section* at a time: each
//! has its own counts and context modes, and is short enough for its arrays to stay in the cache.

mod batch;
mod commands;
mod decode;
mod encode;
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
pub use self::encode::Encoder;
pub use self::sections::SectionWriter;
pub use self::split::Splitter;
use super::symbols::ARRAYS;

/// The most that a section's arrays hold, each rounded up to whole rows.
const MAX_SYMBOLS: usize = 1 << 19;
/// The code for the lengths of arrays, and for counts and lengths after an escape.
const NUMBER_ORDER: u32 = 6;
const _: () =
    assert!(crate::MAX_BLOCK_SIZE <= crate::base::bits::max_number(NUMBER_ORDER) as usize);

/// Whether a section has room for this many symbols, however they fall into arrays.
pub const fn holds(symbols: usize) -> bool {
    symbols + ARRAYS * LANES <= MAX_SYMBOLS
}

/// How full a section is once an array of `len` symbols is added, unless that is too full.
fn filled_with(filled: usize, len: usize) -> Option<usize> {
    Some(filled + len.next_multiple_of(LANES)).filter(|&filled| filled <= MAX_SYMBOLS)
}
