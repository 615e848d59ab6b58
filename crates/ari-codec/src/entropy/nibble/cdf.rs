//! The cumulative distribution (CDF) of a nibble: sixteen weights, normalized to integer counts.

use ari_core::Span;

use crate::base::simd::{F32x16, Isa, LANES};
use crate::entropy::rarely;

pub const TOTAL: u32 = 1 << 20;
/// Each symbol gets this many counts besides its share. Rounding in the prefix sums costs less than
/// one, so no symbol's interval is ever empty.
const FLOOR: f32 = 2.0;
const SHARED: f32 = TOTAL as f32 - FLOOR * (LANES + 1) as f32;

static FLOORS: F32x16 = {
    let (mut row, mut symbol) = ([0.0; LANES], 0);
    while symbol < LANES {
        row[symbol] = FLOOR * (symbol + 1) as f32;
        symbol += 1;
    }
    F32x16(row)
};

pub static ONE_HOT: [F32x16; LANES] = {
    let (mut rows, mut symbol) = ([F32x16([0.0; LANES]); LANES], 0);
    while symbol < LANES {
        rows[symbol].0[symbol] = 1.0;
        symbol += 1;
    }
    rows
};

/// The range coder's interval for each of sixteen symbols.
#[derive(Clone, Copy)]
pub struct Cdf<I: Isa> {
    /// The prefix sums of the weights.
    sums: I::Floats,
    /// The upper end of each symbol's interval.
    ends: I::Floats,
    /// The same as integers, after zeros that avoid a branch on symbol 0.
    bounds: [F32x16; 2],
    probabilities: I::Floats,
}

impl<I: Isa> Cdf<I> {
    /// Each step depends on the one before, so interleaving two distributions takes little longer
    /// than one.
    #[inline(always)]
    pub fn from_weights<const N: usize>(isa: I, weights: [I::Floats; N]) -> [Self; N] {
        let (mut sums, mut scales) = (weights, weights);
        for sums in &mut sums {
            *sums = isa.prefix_sums(*sums);
        }
        for index in 0..N {
            scales[index] = isa.splat(SHARED / isa.store(sums[index]).0[LANES - 1]);
        }
        let (any, bounds) = (sums[0], [F32x16::default(); 2]);
        let mut cdf = [Self { sums: any, ends: any, bounds, probabilities: any }; N];
        for (index, cdf) in cdf.iter_mut().enumerate() {
            cdf.sums = sums[index];
            cdf.ends = isa.add(isa.mul(sums[index], scales[index]), isa.load(&FLOORS));
            cdf.bounds[1] = isa.store(isa.truncate_to_bits(cdf.ends));
            cdf.probabilities =
                isa.mul(isa.mul(weights[index], scales[index]), isa.splat(1.0 / SHARED));
        }
        cdf
    }

    /// The symbol whose interval holds `count`. A count past the last interval wraps to symbol 0,
    /// whose interval lacks it.
    ///
    /// `fraction` is roughly `count / TOTAL`. The first guess is made from it and the weights, so the
    /// model need not wait for the division that normalizes them.
    #[inline(always)]
    pub fn find(&self, isa: I, count: u32, fraction: f32) -> usize {
        let limit = fraction * isa.store(self.sums).0[LANES - 1];
        let guess = isa.count_below(self.sums, limit) % LANES;
        let span = self.span(guess);
        if count.wrapping_sub(span.start) < span.count {
            return guess;
        }
        rarely();
        isa.count_below(self.ends, (count + 1) as f32) % LANES
    }

    #[inline(always)]
    pub fn span(&self, symbol: usize) -> Span {
        let bounds: &[u32; 2 * LANES] = bytemuck::must_cast_ref(&self.bounds);
        let (start, end) = (bounds[LANES - 1 + symbol % LANES], bounds[LANES + symbol % LANES]);
        Span { start, count: end.wrapping_sub(start) }
    }

    /// The one-hot outcome minus the probabilities: the gradient of the log-likelihood with respect
    /// to the softmax scores.
    #[inline(always)]
    pub fn error(&self, isa: I, symbol: usize) -> I::Floats {
        isa.sub(isa.load(&ONE_HOT[symbol % LANES]), self.probabilities)
    }
}
