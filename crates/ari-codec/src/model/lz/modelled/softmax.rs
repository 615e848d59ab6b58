//! Softmax regression in fixed point, over an alphabet of 16 or 32 symbols.
//!
//! Each context selects a row of scores. Their sum, exponentiated and normalized, is the symbol's
//! distribution. Every selected row then takes one step of gradient descent.

use ari_core::Span;

use super::coder::{Distribution, SymbolCoder};
use crate::Fault;
use crate::base::simd::{F32x16, I16x16, Isa, LANES, PrefixSums};
use crate::entropy::rarely;

/// The scores of `16 * V` symbols, which are dealt out to the `V` vectors in turn.
pub type Row<const V: usize> = [I16x16; V];

/// A score is a base-2 logarithm with this many bits after the point.
const SCORE_BITS: u32 = 11;
const MANTISSA_BITS: u32 = 23;
const BITS_OF_ONE: i32 = 127 << MANTISSA_BITS;
/// The price of one bit is 2 to this power.
pub const PRICE_BITS: u32 = 4;

const TOTAL: u32 = 1 << 20;
/// Each symbol gets this many counts besides its share. Rounding in the prefix sums costs less than
/// one, so no interval is ever empty.
const FLOOR: u32 = 2;
const SHARED: u32 = TOTAL - FLOOR * (2 * LANES as u32 + 1);
/// Turns a count into a probability with 15 bits after the point.
const COUNT_TO_PROBABILITY: f32 = 1.0 / 32.0;

const COLUMNS: usize = LANES / 2;

/// The distribution of one symbol.
struct Softmax<'a, I: Isa, const V: usize> {
    isa: I,
    /// The prefix sums of the weights.
    sums: [I::Floats; V],
    total: f32,
    /// The intervals, in `2 * V + 1` rows. Going down each column in turn takes the symbols in order:
    /// each starts at its own cell, and ends at the one below.
    bounds: &'a [[u32; COLUMNS]; 5],
}

impl<I: Isa, const V: usize> Distribution for Softmax<'_, I, V> {
    #[inline(always)]
    fn total(&self) -> u32 {
        TOTAL
    }

    #[inline(always)]
    fn span(&self, symbol: usize) -> Span {
        let (row, column) = (symbol % (2 * V), symbol / (2 * V) % COLUMNS);
        let start = self.bounds[row][column];
        Span { start, count: self.bounds[row + 1][column].wrapping_sub(start) }
    }

    /// The first guess is made from the weights, so the next symbol need not wait for the divisions
    /// that normalize them and give the target. It ignores only the floors.
    #[inline(always)]
    fn find(&self, target: u32, fraction: f32) -> usize {
        let limit = fraction * self.total;
        let mut symbol = self.isa.count_all_below(&self.sums, limit) % (LANES * V);
        let guess = self.span(symbol);
        if target.wrapping_sub(guess.start) >= guess.count {
            rarely();
            symbol = LANES * V - 1;
            while symbol > 0 && self.span(symbol).start > target {
                symbol -= 1;
            }
        }
        symbol
    }
}

#[inline(always)]
fn sum<I: Isa, const V: usize, const N: usize>(isa: I, rows: &[&mut Row<V>; N]) -> Row<V> {
    let mut scores = *rows[0];
    for row in &rows[1..] {
        for vector in 0..V {
            scores[vector] = isa.saturating_add(scores[vector], row[vector]);
        }
    }
    scores
}

/// Unnormalized probabilities.
struct Weights<I: Isa, const V: usize> {
    weights: [I::Floats; V],
    /// Those of the vectors' sum.
    prefix: PrefixSums<I>,
}

impl<I: Isa, const V: usize> Weights<I, V> {
    /// Putting a score into the exponent and mantissa of a float gives 2 to its power, to within 6%
    /// (Schraudolph's method). Learning absorbs the error.
    #[inline(always)]
    fn of(isa: I, scores: Row<V>) -> Self {
        let mut weights = [isa.splat(0.0); V];
        for vector in 0..V {
            weights[vector] =
                isa.widen(scores[vector], 1 << (MANTISSA_BITS - SCORE_BITS), BITS_OF_ONE);
        }
        let together = if V == 1 { weights[0] } else { isa.add(weights[0], weights[V - 1]) };
        Self { weights, prefix: isa.deinterleaved_prefix_sums(together) }
    }
}

/// Codes a symbol under `rows`, and trains them at a learning `rate` in units of a score.
#[inline(always)]
pub fn code<I: Isa, const V: usize, const N: usize>(
    isa: I,
    coder: &mut impl SymbolCoder,
    rows: [&mut Row<V>; N],
    rate: i16,
    known: usize,
) -> Result<usize, Fault> {
    let Weights { weights, prefix } = Weights::of(isa, sum(isa, &rows));
    let (mut sums, total) = ([prefix.sums; V], isa.store(prefix.total).0[0]);
    if V == 2 {
        sums[0] = isa.sub(prefix.sums, weights[V - 1]);
    }
    let (scale, mut ends) = (isa.splat(SHARED as f32 / total), sums);
    for vector in 0..V {
        let floors = isa.load(&const { floors::<V>() }[vector]);
        ends[vector] = isa.truncate_to_bits(isa.add(isa.mul(sums[vector], scale), floors));
    }
    let mut bounds = [[0; COLUMNS]; 5];
    if let Some(first_row) = bounds.as_flattened_mut()[1..].first_chunk_mut() {
        [_, *first_row] = bytemuck::cast::<_, [[u32; COLUMNS]; 2]>(ends[V - 1]);
    }
    for vector in 0..V {
        [bounds[1 + vector], bounds[1 + V + vector]] = bytemuck::cast::<_, [_; 2]>(ends[vector]);
    }
    let symbol = coder.code(&Softmax { isa, sums, total, bounds: &bounds }, known)?;

    // The gradient of the log-likelihood is the one-hot outcome minus the probabilities.
    let (negated, mut steps) =
        (isa.mul(scale, isa.splat(-COUNT_TO_PROBABILITY)), *one_hot::<V>(symbol));
    for vector in 0..V {
        let minus = isa.narrow(isa.truncate_to_bits(isa.mul(weights[vector], negated)));
        steps[vector] = isa.scale(isa.saturating_add(steps[vector], minus), rate);
    }
    for row in rows {
        for vector in 0..V {
            row[vector] = isa.saturating_add(row[vector], steps[vector]);
        }
    }
    Ok(symbol)
}

/// The floors of each symbol and of those before it, in deinterleaved lanes.
const fn floors<const V: usize>() -> [F32x16; V] {
    let (mut floors, mut symbol) = ([F32x16([0.0; LANES]); V], 0);
    while symbol < V * LANES {
        let lane = symbol / V;
        floors[symbol % V].0[lane % 2 * COLUMNS + lane / 2] = (FLOOR * (symbol as u32 + 1)) as f32;
        symbol += 1;
    }
    floors
}

#[inline(always)]
fn one_hot<const V: usize>(symbol: usize) -> &'static Row<V> {
    let rows: &[_; 2 * LANES] = &const {
        let (mut rows, mut symbol) = ([[I16x16([0; LANES]); V]; 2 * LANES], 0);
        while symbol < V * LANES {
            rows[symbol][symbol % V].0[symbol / V] = i16::MAX;
            symbol += 1;
        }
        rows
    };
    &rows[symbol % (V * LANES)]
}

/// What each symbol would cost under some rows.
pub struct Prices<const V: usize> {
    scores: Row<V>,
    log_total: i32,
}

impl<const V: usize> Prices<V> {
    #[inline(always)]
    pub fn new<I: Isa, const N: usize>(isa: I, rows: [&mut Row<V>; N]) -> Self {
        let scores = sum(isa, &rows);
        let total = isa.store(Weights::of(isa, scores).prefix.total).0[0].to_bits() as i32;
        Self { scores, log_total: (total - BITS_OF_ONE) >> (MANTISSA_BITS - SCORE_BITS) }
    }

    #[inline(always)]
    pub fn of(&self, symbol: usize) -> u32 {
        let score = self.scores[symbol % V].0[symbol / V % LANES];
        (self.log_total - i32::from(score)) as u32 >> (SCORE_BITS - PRICE_BITS)
    }
}
