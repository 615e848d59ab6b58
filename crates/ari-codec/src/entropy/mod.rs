//! Entropy coding for the models, on top of `ari-core`'s range coders: of bits, of nibbles and of
//! bytes.
//!
//! A model is written once for both directions. It passes each symbol to a coder as `known`, which
//! only an encoder reads, and continues with the symbol that the coder returns.

pub mod binary;
pub mod logistic;
pub mod nibble;
pub mod symbols;

use crate::Fault;
use crate::base::monitor::PROGRESS_INTERVAL;

/// Reserves space in `code` for coding `len` bytes, and returns the length at which the encoder
/// must give up. The coder then never has to grow its buffer, which could abort.
pub fn reserve_code(code: &mut Vec<u8>, len: usize) -> Result<usize, Fault> {
    // Incompressible data that was too short to be detected may expand a little, while the block
    // still shrinks.
    let room = len + len / 8 + 16;
    // The rest is for what is written between two checks.
    code.try_reserve_exact(room + 16 * len.min(PROGRESS_INTERVAL) + 1024)?;
    Ok(code.len() + room)
}

/// Marks a branch as seldom taken.
#[cold]
pub fn rarely() {}
