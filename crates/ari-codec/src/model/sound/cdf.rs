//! A symmetric, piecewise linear CDF of residuals, whose centre and width are given and whose shape
//! adapts.
//!
//! A distance `d` from the centre is companded to `d / (width + d)`, which is below 1 however large
//! the residual is. The CDF is linear in that between knots. Every operation is monotonic after
//! rounding, so intervals never overlap.

use std::hint::select_unpredictable;

use ari_core::Span;

use crate::base::simd::{F32x16, Isa, LANES};

pub const TOTAL: u32 = 1 << 22;
/// The counts on each side of the centre.
const HALF: u32 = TOTAL / 2 - 1;
/// The two that are left over announce a value that is too unlikely to have a count.
pub const ESCAPE: Span = Span { start: 2 * HALF, count: 2 };

const SEGMENTS: usize = 2 * LANES;
/// The bits of the companded value within a segment.
const FINE_BITS: u32 = 16;
const RANGE: u32 = (SEGMENTS as u32) << FINE_BITS;
/// Each segment has this many counts besides its share, and one more is kept back for rounding.
const LEAST_COUNTS: u32 = 3;

/// The knots are recomputed after this many values. The histogram then decays, and each bin gets a
/// small floor.
const PERIOD: u32 = 128;
const DECAY: f32 = 1.0 - 1.0 / 64.0;
const LEAST_HITS: f32 = 0.002;

#[derive(Clone)]
pub struct AdaptiveCdf {
    /// The counts between the centre and the start of each segment.
    knots: [u32; SEGMENTS + 1],
    /// All but the first, for searching.
    ends: [F32x16; 2],
    hits: [f32; SEGMENTS],
    seen: u32,
}

impl AdaptiveCdf {
    /// Starts near a logistic distribution, which is flat over the lower half of the companded
    /// range.
    pub fn new() -> Self {
        let hits = std::array::from_fn(|at| 8.0 / (1.0 + (at as u64).pow(8) as f32 / 1.5e9));
        let mut cdf = Self { knots: [0; SEGMENTS + 1], ends: Default::default(), hits, seen: 0 };
        cdf.rebuild();
        cdf
    }

    fn rebuild(&mut self) {
        let shared = HALF - (LEAST_COUNTS + 1) * SEGMENTS as u32;
        let (mut sum, scale) = (0.0, shared as f32 / self.hits.iter().sum::<f32>());
        for (at, hits) in self.hits.iter_mut().enumerate() {
            sum += *hits;
            let end = (sum * scale) as u32 + LEAST_COUNTS * (at as u32 + 1);
            self.knots[at + 1] = if at + 1 < SEGMENTS { end } else { HALF };
            self.ends[at / LANES].0[at % LANES] = self.knots[at + 1] as f32;
            *hits = *hits * DECAY + LEAST_HITS;
        }
    }

    /// The segment that holds `count`, which is one of all [`TOTAL`].
    #[inline(always)]
    fn segment<I: Isa>(&self, isa: I, count: u32) -> usize {
        let from_centre = (count as i32 - HALF as i32) as f32 + 0.5;
        let below = |row| isa.count_below(isa.load(row), from_centre.abs());
        (below(&self.ends[0]) + below(&self.ends[1])).min(SEGMENTS - 1)
    }

    /// In a quiet passage a value spans many segments. One of its counts, chosen by a golden-ratio
    /// sequence, decides which is credited, so that each gets its share in the long run.
    #[inline(always)]
    pub fn learn<I: Isa>(&mut self, isa: I, span: Span) {
        self.seen = self.seen.wrapping_add(1);
        let offset = u64::from(self.seen.wrapping_mul(0x9e37_79b9)) * u64::from(span.count);
        self.hits[self.segment(isa, span.start + (offset >> 32) as u32)] += 1.0;
        if self.seen.is_multiple_of(PERIOD) {
            self.rebuild();
        }
    }
}

/// A distribution over the values of `bits` bits, each of which covers a unit interval.
pub struct Distribution<'a> {
    pub cdf: &'a AdaptiveCdf,
    pub centre: f64,
    pub width: f64,
    pub bits: u32,
}

impl Distribution<'_> {
    /// The cumulative count below `value`. The outermost values get the tails, as clipped samples
    /// do.
    #[inline(always)]
    fn below(&self, value: u32) -> u32 {
        let (distance, range) = (f64::from(value) - self.centre, f64::from(RANGE));
        let companded = range - range * self.width / (self.width + distance.abs());
        let companded = (companded as u32).min(RANGE - 1);
        let (segment, fine) = ((companded >> FINE_BITS) as usize, companded % (1 << FINE_BITS));
        let (start, end) = (self.cdf.knots[segment], self.cdf.knots[segment + 1]);
        let counts = start + ((u64::from(end - start) * u64::from(fine)) >> FINE_BITS) as u32;
        match value {
            0 => 0,
            _ if value >> self.bits > 0 => 2 * HALF,
            _ => select_unpredictable(distance < 0.0, HALF - counts, HALF + counts),
        }
    }

    /// The interval of `value`, which may be empty.
    #[inline(always)]
    pub fn span(&self, value: u32) -> Span {
        let start = self.below(value);
        Span { start, count: self.below(value + 1) - start }
    }

    /// The value whose span holds `count`, which is below the escape's.
    #[inline(always)]
    pub fn find<I: Isa>(&self, isa: I, count: u32) -> (u32, Span) {
        let guess = self.guess(isa, count);
        let span = self.span(guess);
        if count.wrapping_sub(span.start) < span.count {
            return (guess, span);
        }
        let bisect =
            |value: u32, bit: u32| value | u32::from(self.below(value | 1 << bit) <= count) << bit;
        let value = (0..self.bits).rfold(0, bisect);
        (value, self.span(value))
    }

    /// Inverts [`Self::below`]. Rounding seldom makes it wrong.
    #[inline(always)]
    fn guess<I: Isa>(&self, isa: I, count: u32) -> u32 {
        let (segment, knots) = (self.cdf.segment(isa, count), &self.cdf.knots);
        let (start, len) = (knots[segment], f64::from(knots[segment + 1] - knots[segment]));
        let from_centre = f64::from(count) - (f64::from(HALF) - 0.5);
        let companded = f64::from(segment as u32) * len + (from_centre.abs() - f64::from(start));
        let distance = self.width * companded / (SEGMENTS as f64 * len - companded);
        ((self.centre + distance.copysign(from_centre)) as u32).min((1 << self.bits) - 1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::simd::portable::Portable;

    #[test]
    fn every_count_has_one_owner_and_they_are_in_order() {
        let isa = Portable;
        let (mut rng, mut cdf) = (fastrand::Rng::with_seed(1), AdaptiveCdf::new());
        for round in 0..20_000 {
            let bits = rng.u32(..=24);
            let centre = rng.f64() * f64::from(1 << bits);
            let width = 2f64.powi(rng.i32(-30..10)) * (1.0 + rng.f64());
            let distribution = Distribution { cdf: &cdf, centre, width, bits };
            for count in [0, HALF - 1, HALF, ESCAPE.start - 1, rng.u32(..ESCAPE.start)] {
                let (value, span) = distribution.find(isa, count);
                assert!(
                    value >> bits == 0 && (span.start..span.start + span.count).contains(&count)
                );
                let other = rng.u32(..1 << bits);
                assert_eq!(distribution.below(other + 1) <= count, other < value);
            }
            // First all hits go to one segment, and then anywhere.
            let start = if round < 10_000 { HALF } else { rng.u32(..TOTAL) };
            cdf.learn(isa, Span { start, count: 1 });
        }
    }
}
