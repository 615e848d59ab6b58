//! Fast approximate `exp2` and `log2` from the bit pattern of a float (Schraudolph's method). Their
//! exact results are part of the format.

use crate::base::simd::Isa;

/// A float's bits, read as an integer, are its logarithm to within 0.09, in these units.
const OCTAVE: f32 = (1 << 23) as f32;
const BITS_OF_ONE: f32 = 127.0 * OCTAVE;
/// Keeps weights and their ratios clear of overflow and of slow, denormal numbers.
const MAX_SCORE: f32 = 30.0;

/// Approximately 2 to the power of each score. The models' learning absorbs the error.
#[inline(always)]
pub fn exp2<I: Isa>(isa: I, scores: I::Floats) -> I::Floats {
    let scores = isa.min(isa.max(scores, isa.splat(-MAX_SCORE)), isa.splat(MAX_SCORE));
    isa.truncate_to_bits(isa.add(isa.mul(scores, isa.splat(OCTAVE)), isa.splat(BITS_OF_ONE)))
}

/// Roughly `log2(value) + offset`.
#[inline(always)]
pub fn log2<I: Isa>(isa: I, values: I::Floats, offset: f32) -> I::Floats {
    isa.add(isa.mul(isa.bits_to_float(values), isa.splat(1.0 / OCTAVE)), isa.splat(offset - 127.0))
}

/// Roughly `log2(value)`.
#[inline(always)]
pub const fn scalar_log2(value: f32) -> f32 {
    value.to_bits() as i32 as f32 * (1.0 / OCTAVE) - 127.0
}
