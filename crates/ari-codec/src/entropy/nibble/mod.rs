//! Range coding of nibbles: symbols from an alphabet of sixteen, whose distribution fills one SIMD
//! vector.

pub mod approximate;
mod cdf;
mod coder;

pub use self::cdf::{Cdf, ONE_HOT};
pub use self::coder::{DeferredEncoder, NibbleCoder};
use crate::Fault;
use crate::base::simd::Isa;

/// A nibble that has been coded.
pub struct CodedNibble<I: Isa> {
    pub symbol: usize,
    /// See [`Cdf::error`].
    pub error: I::Floats,
}

/// Codes a nibble with probabilities in proportion to `weights`.
#[inline(always)]
pub fn code_weighted<I: Isa>(
    isa: I,
    coder: &mut impl NibbleCoder,
    weights: I::Floats,
    known: usize,
) -> Result<CodedNibble<I>, Fault> {
    let [cdf] = Cdf::from_weights(isa, [weights]);
    let symbol = coder.nibble(isa, &cdf, known)?;
    Ok(CodedNibble { symbol, error: cdf.error(isa, symbol) })
}
