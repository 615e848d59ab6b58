//! Context mixing in the style of PAQ: many contexts predict each bit, and a small neural network
//! combines them. `docs/how-it-works/context-mixing.md` is an introduction.
//!
//! For each byte, `model` computes `features` such as the last three bytes or the current word, and
//! asks the match models (`matches`) for a prediction. Unless the `gate` finds the byte nearly
//! certain, `tree` decomposes it into binary decisions, and `network` predicts each from contexts
//! that are hashes of features. `tuning` says which contexts are used.

pub mod class;
mod coder;
pub mod features;
mod gate;
mod matches;
mod model;
pub mod network;
mod search;
mod tree;
pub mod tuning;

use ari_core::BinaryDecoder;

use self::coder::EitherCoder;
use self::model::{TableSizes, code_regions};
use self::tuning::Tuning;
use crate::base::content::Region;
use crate::entropy::binary::BitEncoder;
use crate::entropy::reserve_code;
use crate::{Fault, Monitor};

pub fn memory(tuning: &Tuning, len: usize) -> u64 {
    len as u64 + TableSizes::new(tuning, len).bytes()
}

/// Appends the code for `bytes`, which are the `regions` end to end, to `payload`.
pub fn encode(
    tuning: &Tuning,
    regions: impl Iterator<Item = Region> + Clone,
    bytes: &mut [u8],
    mut payload: Vec<u8>,
    monitor: &dyn Monitor,
) -> Result<Vec<u8>, Fault> {
    let limit = reserve_code(&mut payload, bytes.len())?;
    let mut coder = BitEncoder::new(payload, limit);
    code_regions(tuning, regions, bytes, EitherCoder::Encoder(&mut coder), monitor)?;
    Ok(coder.encoder.finish())
}

/// Fills `bytes` from all of `code`.
pub fn decode(
    tuning: &Tuning,
    regions: impl Iterator<Item = Region> + Clone,
    code: &[u8],
    bytes: &mut [u8],
    monitor: &dyn Monitor,
) -> Result<(), Fault> {
    let mut coder = BinaryDecoder::new(code);
    code_regions(tuning, regions, bytes, EitherCoder::Decoder(&mut coder), monitor)?;
    Ok(coder.finish()?)
}
