//! The coders of bits, bytes and choices that models share, on top of those in `ari-core`.

pub mod binary;
pub mod logistic;
pub mod nibble;
pub mod symbols;

use crate::Fault;
use crate::base::monitor::PROGRESS_INTERVAL;

/// Reserves room in `code` for coding `len` bytes, and returns the length at which the coder has to
/// give up. It then never grows its buffer, which could fail.
pub fn reserve_code(code: &mut Vec<u8>, len: usize) -> Result<usize, Fault> {
    // Noise that was too short to be recognised may grow a little, and still leave the block a gain.
    let room = len + len / 8 + 16;
    // The rest is for what is written between two checks.
    code.try_reserve_exact(room + 16 * len.min(PROGRESS_INTERVAL) + 1024)?;
    Ok(code.len() + room)
}
