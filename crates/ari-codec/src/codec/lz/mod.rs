//! Lempel-Ziv coding: what has come before is replaced by its distance and length.
//!
//! The encoder searches for the cheapest such parse; the decoder only copies. `docs/lz.md` has the
//! whole story.

mod arrays;
mod copy;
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
use super::{Codec, bwt};
use crate::plan::{self, Consumer, Prepared, Vocabulary, Wishes};
use crate::{Fault, Monitor};

/// The tuning that is quickest to decode.
pub const ARRAYS: u8 = 0;
/// The tuning that is smallest.
pub const MODELLED: u8 = 1;

/// Below this, the arrays' counts and heads weigh too much, and decoding takes no time anyway.
pub const FEW_BYTES: usize = 64 << 10;

/// For the model or the arrays, the counts and the path.
const WORKING_MEMORY: u64 = 16 << 20;

/// Tuning 0 codes tokens in arrays, and tuning 1 with a model that learns.
pub const LZ: Codec = Codec {
    id: 6,
    name: "lz",
    is_model: true,
    tunings: ARRAYS..=MODELLED,
    encode: |tuning, original, monitor| {
        let Prepared { payload, modelled, .. } = plan::prepare(original, &WISHES)?;
        encode(tuning, usual_effort(tuning), &modelled, payload, monitor)
    },
    decode: |tuning, payload, original, monitor| {
        plan::restore(payload, original, Vocabulary::Second, |modelled| {
            decode(tuning, modelled.code, modelled.bytes, monitor)
        })
    },
    memory: |tuning, len| memory(usual_effort(tuning), len),
    // A filter may need a copy of its region.
    decoding_memory: Some(|len| len as u64 + WORKING_MEMORY),
};

const WISHES: Wishes = Wishes {
    // Filters would make two copies of a program differ.
    min_repeat: 8192,
    consumer: Consumer::Copying,
    vocabulary: Vocabulary::Second,
    planes: true,
    ..bwt::WISHES
};

/// For a caller that names only a tuning.
fn usual_effort(tuning: u8) -> &'static Effort {
    if tuning == ARRAYS { &THOROUGH } else { &BRISK }
}

fn memory(effort: &Effort, len: usize) -> u64 {
    len as u64 + effort.tables.memory(len) + WORKING_MEMORY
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
