//! The pretrained model for small files: a neural language model of bytes, built into the program,
//! that goes on learning from the text. `docs/how-it-works/pretrained.md` is an introduction.
//!
//! For each byte, `predictor` hashes `features` into contexts. Some select trained embeddings in
//! `weights`. Others find a `slot`, which with each `match_model` proposes `candidates` from the text
//! so far. The `network` gives logits for a nibble and a weight for each candidate, and a softmax
//! makes them probabilities. A byte that the `gate` finds nearly certain skips all that.

mod candidates;
mod features;
mod gate;
mod match_model;
mod network;
mod predictor;
mod slot;
#[cfg(test)]
mod tests;
mod text;
#[cfg(any(test, feature = "internals"))]
pub mod train;
mod tuning;
mod weights;

use self::predictor::{NoObserver, Tables};
use self::tuning::TUNINGS;
pub use self::tuning::{FULL, LIGHT};
use self::weights::Weights;
use crate::{Fault, Monitor};

/// The longest text. The model is slow, and its tables are full long before.
pub const MAX_LEN: usize = 1 << 20;
/// A shorter text has too few cache misses to repay a preload.
const MIN_PRELOADED: usize = 256;

/// The peak memory to code `len` bytes. Rounding to huge pages may double a table.
pub fn memory(tuning: u8, len: usize) -> u64 {
    2 * Tables::memory(&TUNINGS[usize::from(tuning)], len.min(MAX_LEN)) as u64 + (64 << 10)
}

pub fn check_len(len: usize) -> Result<(), Fault> {
    (len <= MAX_LEN).then_some(()).ok_or(Fault::OverLimit("bytes for the pretrained model"))
}

pub fn encode(tuning: u8, text: &[u8], monitor: &dyn Monitor) -> Result<Vec<u8>, Fault> {
    check_len(text.len())?;
    let encode = if tuning == LIGHT { text::encode::<LIGHT> } else { text::encode::<FULL> };
    encode(weights_for(text.len()), &mut NoObserver, text, monitor)
}

/// Fills `text`, whose length has been checked, from all of `code`.
pub fn decode(
    tuning: u8,
    code: &[u8],
    text: &mut [u8],
    monitor: &dyn Monitor,
) -> Result<(), Fault> {
    let decode = if tuning == LIGHT { text::decode::<LIGHT> } else { text::decode::<FULL> };
    decode(weights_for(text.len()), code, text, monitor)
}

fn weights_for(text_len: usize) -> &'static Weights {
    let weights = weights::built_in();
    if text_len >= MIN_PRELOADED {
        weights.preload();
    }
    weights
}
