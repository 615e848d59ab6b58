//! Tuning 0: tokens are dealt out to arrays, which the lanes coder takes whole.
//!
//! The code is a stream of raw bits and a stream of rows. It is read a *section* at a time: each
//! has its own counts and dealing, and is short enough for its arrays to stay in the cache.

mod bits;
mod decode;
mod encode;
mod roots;
mod unspell;
mod writer;

pub use self::decode::decode;
pub use self::encode::Encoder;

/// The most that a section's arrays hold, each rounded up to whole rows.
const MAX_SYMBOLS: usize = 1 << 19;
/// The code for the lengths of arrays, and for counts and lengths after an escape.
const NUMBER_ORDER: u32 = 6;
