//! Lempel-Ziv coding: what has come before is replaced by its distance and length.
//!
//! The encoder searches for the cheapest such parse; the decoder only copies. `docs/lz.md` has the
//! whole story.

mod arrays;
mod cost;
mod effort;
mod emit;
mod finder;
mod histograms;
mod literals;
mod modelled;
mod optimal;
mod parser;
mod prices;
mod symbols;
#[cfg(test)]
mod tests;
mod token;

pub use self::effort::{BRISK, Effort, THOROUGH};
use crate::{Fault, Monitor};

/// The tuning that is quickest to decode.
pub const ARRAYS: u8 = 0;
/// The tuning that is smallest.
pub const MODELLED: u8 = 1;

/// Below this, the arrays' counts and heads weigh too much, and decoding takes no time anyway.
pub const FEW_BYTES: usize = 64 << 10;

/// For the model or the arrays, the counts and the path.
const WORKING_MEMORY: u64 = 16 << 20;

pub fn encoding_memory(effort: &Effort, len: usize) -> u64 {
    effort.tables.memory(len) + decoding_memory(len)
}

/// With the copy of its region that a filter may need.
pub fn decoding_memory(len: usize) -> u64 {
    len as u64 + WORKING_MEMORY
}

/// Appends the code for `bytes` to `payload`.
pub fn encode(
    tuning: u8,
    effort: &Effort,
    bytes: &[u8],
    mut payload: Vec<u8>,
    monitor: &dyn Monitor,
) -> Result<Vec<u8>, Fault> {
    if tuning == ARRAYS {
        let mut encoder = arrays::Encoder::new(bytes);
        parser::parse(bytes, effort, monitor, &mut |parse| encoder.push(parse))?;
        encoder.finish(&mut payload).map(|()| payload)
    } else {
        let mut encoder = modelled::Encoder::new(bytes, payload)?;
        parser::parse(bytes, effort, monitor, &mut |parse| encoder.push(parse))?;
        encoder.finish()
    }
}

/// Fills `bytes` from all of `code`.
pub fn decode(
    tuning: u8,
    code: &[u8],
    bytes: &mut [u8],
    monitor: &dyn Monitor,
) -> Result<(), Fault> {
    if tuning == ARRAYS {
        arrays::decode(code, bytes, monitor)
    } else {
        modelled::decode(code, bytes, monitor)
    }
}
