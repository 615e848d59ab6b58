//! A distribution of errors whose centre and width are given, and whose shape is learned.
//!
//! A distance `d` from the centre has the *place* `d / (width + d)`, which is below 1 however large
//! the error is. The cumulative counts are a line of straight segments over the places, the same on
//! both sides. Each operation on the way keeps order when it rounds, so spans never overlap.

use std::hint::select_unpredictable;

use ari_core::Span;

use crate::base::simd::{Isa, LANES, Row};

pub const TOTAL: u32 = 1 << 22;
/// The counts on each side of the centre.
const HALF: u32 = TOTAL / 2 - 1;
/// The two that are left over announce a value that is too unlikely to have a count.
pub const ESCAPE: Span = Span { start: 2 * HALF, count: 2 };

const SEGMENTS: usize = 2 * LANES;
/// A segment has this many bits of places.
const FINE_BITS: u32 = 16;
const PLACES: u32 = (SEGMENTS as u32) << FINE_BITS;
/// Each segment has this many counts besides its share, and one more is kept back for rounding.
const LEAST_COUNTS: u32 = 3;

/// The line is drawn anew after this many values. Then the hits fade, and each gets a little more.
const PERIOD: u32 = 128;
const KEPT: f32 = 1.0 - 1.0 / 64.0;
const LEAST_HITS: f32 = 0.002;

#[derive(Clone)]
pub struct Shape {
    /// The counts between the centre and the start of each segment.
    knots: [u32; SEGMENTS + 1],
    /// All but the first, for searching.
    ends: [Row; 2],
    hits: [f32; SEGMENTS],
    seen: u32,
}

impl Shape {
    /// Starts out near a logistic distribution, which is flat over the lower half of the places.
    pub fn new() -> Self {
        let hits = std::array::from_fn(|at| 8.0 / (1.0 + (at as u64).pow(8) as f32 / 1.5e9));
        let mut shape = Self { knots: [0; SEGMENTS + 1], ends: Default::default(), hits, seen: 0 };
        shape.redraw();
        shape
    }

    fn redraw(&mut self) {
        let shared = HALF - (LEAST_COUNTS + 1) * SEGMENTS as u32;
        let (mut sum, scale) = (0.0, shared as f32 / self.hits.iter().sum::<f32>());
        for (at, hits) in self.hits.iter_mut().enumerate() {
            sum += *hits;
            let end = (sum * scale) as u32 + LEAST_COUNTS * (at as u32 + 1);
            self.knots[at + 1] = if at + 1 < SEGMENTS { end } else { HALF };
            self.ends[at / LANES].0[at % LANES] = self.knots[at + 1] as f32;
            *hits = *hits * KEPT + LEAST_HITS;
        }
    }

    /// The segment that holds `count`, which is one of all [`TOTAL`].
    #[inline(always)]
    fn segment<I: Isa>(&self, isa: I, count: u32) -> usize {
        let from_centre = (count as i32 - HALF as i32) as f32 + 0.5;
        let below = |row| isa.count_below(isa.load(row), from_centre.abs());
        (below(&self.ends[0]) + below(&self.ends[1])).min(SEGMENTS - 1)
    }

    /// In a quiet passage a value spans many segments. The hit goes to the owner of one of its
    /// counts, chosen by the golden ratio, so that each gets its share in the long run.
    #[inline(always)]
    pub fn learn<I: Isa>(&mut self, isa: I, span: Span) {
        self.seen = self.seen.wrapping_add(1);
        let offset = u64::from(self.seen.wrapping_mul(0x9e37_79b9)) * u64::from(span.count);
        self.hits[self.segment(isa, span.start + (offset >> 32) as u32)] += 1.0;
        if self.seen.is_multiple_of(PERIOD) {
            self.redraw();
        }
    }
}

/// Of the values of `bits` bits, each of which reaches from itself to the next.
pub struct Distribution<'a> {
    pub shape: &'a Shape,
    pub centre: f64,
    pub width: f64,
    pub bits: u32,
}

impl Distribution<'_> {
    /// The counts of all values below this one. The outermost get the tails, as clipped samples do.
    #[inline(always)]
    fn below(&self, value: u32) -> u32 {
        let (distance, places) = (f64::from(value) - self.centre, f64::from(PLACES));
        let place = places - places * self.width / (self.width + distance.abs());
        let place = (place as u32).min(PLACES - 1);
        let (segment, fine) = ((place >> FINE_BITS) as usize, place % (1 << FINE_BITS));
        let (start, end) = (self.shape.knots[segment], self.shape.knots[segment + 1]);
        let counts = start + ((u64::from(end - start) * u64::from(fine)) >> FINE_BITS) as u32;
        match value {
            0 => 0,
            _ if value >> self.bits > 0 => 2 * HALF,
            _ => select_unpredictable(distance < 0.0, HALF - counts, HALF + counts),
        }
    }

    /// It may be empty.
    #[inline(always)]
    pub fn span(&self, value: u32) -> Span {
        let start = self.below(value);
        Span { start, count: self.below(value + 1) - start }
    }

    /// The value whose span holds `count`, which is below the escape's.
    #[inline(always)]
    pub fn owner<I: Isa>(&self, isa: I, count: u32) -> (u32, Span) {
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

    /// Runs [`Self::below`] backward. Rounding seldom makes it wrong.
    #[inline(always)]
    fn guess<I: Isa>(&self, isa: I, count: u32) -> u32 {
        let (segment, knots) = (self.shape.segment(isa, count), &self.shape.knots);
        let (start, len) = (knots[segment], f64::from(knots[segment + 1] - knots[segment]));
        let from_centre = f64::from(count) - (f64::from(HALF) - 0.5);
        let place = f64::from(segment as u32) * len + (from_centre.abs() - f64::from(start));
        let distance = self.width * place / (SEGMENTS as f64 * len - place);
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
        let (mut rng, mut shape) = (fastrand::Rng::with_seed(1), Shape::new());
        for round in 0..20_000 {
            let bits = rng.u32(..=24);
            let centre = rng.f64() * f64::from(1 << bits);
            let width = 2f64.powi(rng.i32(-30..10)) * (1.0 + rng.f64());
            let distribution = Distribution { shape: &shape, centre, width, bits };
            for count in [0, HALF - 1, HALF, ESCAPE.start - 1, rng.u32(..ESCAPE.start)] {
                let (value, span) = distribution.owner(isa, count);
                assert!(
                    value >> bits == 0 && (span.start..span.start + span.count).contains(&count)
                );
                let other = rng.u32(..1 << bits);
                assert_eq!(distribution.below(other + 1) <= count, other < value);
            }
            // First all hits go to one segment, and then anywhere.
            let start = if round < 10_000 { HALF } else { rng.u32(..TOTAL) };
            shape.learn(isa, Span { start, count: 1 });
        }
    }
}
