//! Codes a choice by sixteen weights, and says how wrong they were.

pub mod approximate;
mod coder;
mod odds;

pub use self::coder::{DeferredEncoder, NibbleCoder};
pub use self::odds::{ONE_HOT, Odds};
use crate::Fault;
use crate::base::simd::Isa;

/// A choice that has been coded.
pub struct Chosen<I: Isa> {
    pub lane: usize,
    /// See [`Odds::error`].
    pub error: I::Floats,
}

/// Codes a lane, each being as likely as its weight is large.
#[inline(always)]
pub fn by_weight<I: Isa>(
    isa: I,
    coder: &mut impl NibbleCoder,
    weights: I::Floats,
    known: usize,
) -> Result<Chosen<I>, Fault> {
    let [odds] = Odds::from_weights(isa, [weights]);
    let lane = coder.lane(isa, &odds, known)?;
    Ok(Chosen { lane, error: odds.error(isa, lane) })
}
