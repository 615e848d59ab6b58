//! Context mixing: many simple predictions of each bit, weighed by how good they have been.

mod census;
mod gate;
mod hashing;
pub mod kind;
mod matches;
mod model;
pub mod network;
pub mod terms;
mod tree;
pub mod tuning;

use ari_core::{BinaryDecoder, BinaryEncoder, Probability};

use self::model::{Pass, Sizes};
use self::tuning::{TUNINGS, Tuning};
use super::{Codec, bwt, reserve_code};
use crate::Fault;
use crate::monitor::Monitor;
use crate::plan::{self, Consumer, Plan, Prepared, Vocabulary, Wishes};
use crate::simd;

/// A higher tuning has more contexts.
pub const CM: Codec = Codec {
    id: 5,
    name: "cm",
    is_model: true,
    tunings: 0..=TUNINGS.len() as u8 - 1,
    encode: |tuning, original, monitor| {
        encode(&TUNINGS[usize::from(tuning)], original, &WISHES, monitor)
    },
    decode: |tuning, payload, original, monitor| {
        decode(&TUNINGS[usize::from(tuning)], payload, original, monitor)
    },
    memory: |tuning, len| len as u64 + Sizes::new(&TUNINGS[usize::from(tuning)], len).bytes(),
    decoding_memory: None,
};

/// Encoding or decoding. The model passes what it knows, and goes on with what comes back.
pub trait BitCoder {
    /// Whether the `known` arguments mean anything.
    const KNOWS: bool;

    /// Codes a bit, given the chance of a 1 in 65,536ths.
    fn bit(&mut self, probability: i32, known: bool) -> bool;
    /// Fails if there is no point in going on.
    fn check(&self) -> Result<(), Fault>;

    /// Codes `count` bits, all values being equally likely.
    fn bits(&mut self, count: u32, known: usize) -> usize {
        (0..count).rfold(0, |bits, place| {
            bits << 1 | usize::from(self.bit(1 << 15, known >> place & 1 == 1))
        })
    }
}

struct Encoding {
    encoder: BinaryEncoder,
    limit: usize,
}

impl BitCoder for Encoding {
    const KNOWS: bool = true;

    #[inline(always)]
    fn bit(&mut self, probability: i32, known: bool) -> bool {
        self.encoder.encode(known, Probability::from_65536ths(probability as u16));
        known
    }

    fn check(&self) -> Result<(), Fault> {
        if self.encoder.buffered() < self.limit { Ok(()) } else { Err(Fault::Incompressible) }
    }
}

impl BitCoder for BinaryDecoder<&[u8]> {
    const KNOWS: bool = false;

    #[inline(always)]
    fn bit(&mut self, probability: i32, _: bool) -> bool {
        self.decode(Probability::from_65536ths(probability as u16))
    }

    fn check(&self) -> Result<(), Fault> {
        if self.is_exhausted() { Err(Fault::Corrupt) } else { Ok(()) }
    }
}

// The match models and the gate do well on all but the longest repeats.
pub const WISHES: Wishes = Wishes { min_repeat: 4096, consumer: Consumer::Mixing, ..bwt::WISHES };

/// The kinds of content that `original` has.
#[cfg(feature = "internals")]
pub fn kinds_in(original: &[u8]) -> std::collections::BTreeSet<kind::Kind> {
    let plan = plan::prepare(original, &EVERY_KIND).map(|prepared| prepared.plan);
    let pieces = plan.iter().flat_map(|plan| plan.pieces(plan::Route::General));
    pieces.map(|piece| kind::Kind::of(piece.treatment.content)).collect()
}

/// As `split` has them.
#[cfg(feature = "internals")]
pub const EVERY_KIND: Wishes = Wishes { vocabulary: Vocabulary::Second, ..WISHES };

pub fn encode(
    tuning: &Tuning,
    original: &[u8],
    wishes: &Wishes,
    monitor: &dyn Monitor,
) -> Result<Vec<u8>, Fault> {
    let Prepared { plan, payload, mut modelled, .. } = plan::prepare(original, wishes)?;
    encode_modelled(tuning, &plan, &mut modelled, payload, monitor)
}

/// Appends the code for `bytes`, which are the pieces of `plan`, to `payload`.
pub fn encode_modelled(
    tuning: &Tuning,
    plan: &Plan,
    bytes: &mut [u8],
    mut payload: Vec<u8>,
    monitor: &dyn Monitor,
) -> Result<Vec<u8>, Fault> {
    let limit = reserve_code(&mut payload, bytes.len())?;
    let coder = Encoding { limit, encoder: BinaryEncoder::appending_to(payload) };
    Ok(simd::run(Pass { tuning, plan, bytes, coder, monitor })?.encoder.finish())
}

fn decode(
    tuning: &Tuning,
    payload: &[u8],
    original: &mut [u8],
    monitor: &dyn Monitor,
) -> Result<(), Fault> {
    plan::restore(payload, original, Vocabulary::First, |modelled| {
        decode_modelled(tuning, modelled.plan, modelled.code, modelled.bytes, monitor)
    })
}

pub fn decode_modelled(
    tuning: &Tuning,
    plan: &Plan,
    code: &[u8],
    bytes: &mut [u8],
    monitor: &dyn Monitor,
) -> Result<(), Fault> {
    let coder = BinaryDecoder::new(code);
    Ok(simd::run(Pass { tuning, plan, bytes, coder, monitor })?.finish()?)
}
