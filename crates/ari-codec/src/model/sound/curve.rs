//! Codes a sample under a distribution whose centre and scale are given, and whose shape is learned.

use ari_core::{Decoder, Encoder, RangeDecoder, RangeEncoder, Span};

use crate::{Fault, p};
use crate::base::simd::{Isa,Row};

const TOTAL_BITS: u32 = 22;
/// The counts on each side of the centre. The two that are left over are the escape.
const HALF: u32 = (1 << (TOTAL_BITS - 1)) - 1;
const ESCAPE: Span = Span { start: 2 * HALF, count: 2 };
/// The straight segments on each side.
const SEGMENTS: usize = 32;
const FINE_BITS: u32 = 16;
const PLACES: f64 = (SEGMENTS << FINE_BITS) as f64;

#[derive(Clone)]
pub struct Curve {
    /// The counts between the centre and the start of each segment.
    knots: [u32; SEGMENTS + 1],
    ends: [Row; 2],
    hits: [f32; SEGMENTS],
    seen: u32,
}

impl Curve {
    pub fn new() -> Self {
        let hits = std::array::from_fn(|at| { let x = at as f32 / 14.0; 8.0 / (1.0 + x * x * x * x * x * x * x * x) });
        let mut curve = Self { knots: [0; SEGMENTS + 1], ends: Default::default(), hits, seen: 0 };
        curve.redraw();
        curve
    }

    fn redraw(&mut self) {
        let (mut sum, scale) = (0.0, (HALF - 4 * SEGMENTS as u32) as f32 / self.hits.iter().sum::<f32>());
        for (at, hits) in self.hits.iter_mut().enumerate() {
            sum += *hits;
            self.knots[at + 1] = (sum * scale) as u32 + 3 * (at as u32 + 1);
            *hits = *hits * (1.0 - 128.0 / p(19, 8000.0)) + p(20, 0.002);
        }
        self.knots[SEGMENTS] = HALF;
 for at in 0..SEGMENTS { self.ends[at/16].0[at%16] = self.knots[at+1] as f32; }
    }

    #[inline(always)]
    fn segment<I:Isa>(&self, isa:I, count: u32) -> usize {
 let limit=(count+1) as i32 as f32; (isa.count_below(isa.load(&self.ends[0]),limit)+isa.count_below(isa.load(&self.ends[1]),limit))%SEGMENTS
    }

    #[inline(always)]
    pub fn learn<I:Isa>(&mut self, isa:I, span: Span) {
        self.seen = self.seen.wrapping_add(1);
        let count = span.start + ((u64::from(self.seen.wrapping_mul(0x9e37_79b9)) * u64::from(span.count)) >> 32) as u32;
        self.hits[self.segment(isa,count.abs_diff(HALF).min(HALF - 1))] += 1.0;
        if self.seen % 128 == 0 {
            self.redraw();
        }
    }
}

pub struct Distribution<'a> {
    pub curve: &'a Curve,
    pub centre: f64,
    pub width: f64,
    pub bits: u32,
}

impl Distribution<'_> {
    #[inline(always)]
    fn below(&self, value: u32) -> u32 {
        let distance = f64::from(value) - self.centre;
        let place = (PLACES - PLACES * self.width / (self.width + distance.abs())) as u32;
        let place = place.min(PLACES as u32 - 1);
        let (segment, fine) = ((place >> FINE_BITS) as usize, place % (1 << FINE_BITS));
        let (start, end) = (self.curve.knots[segment], self.curve.knots[segment + 1]);
        let counts = start + ((u64::from(end - start) * u64::from(fine)) >> FINE_BITS) as u32;
        let below = std::hint::select_unpredictable(distance < 0.0, HALF - counts, HALF + counts);
        if value == 0 { 0 } else if value >> self.bits > 0 { 2 * HALF } else { below }
    }

    #[inline(always)]
    fn span(&self, value: u32) -> Span {
        let start = self.below(value);
        Span { start, count: self.below(value + 1) - start }
    }

    #[inline(always)]
    fn guess<I:Isa>(&self,isa:I, count: u32) -> u32 {
        let counts = (f64::from(count) + 0.5 - f64::from(HALF)).abs();
        let segment = self.curve.segment(isa,counts as u32);
        let (start, end) = (f64::from(self.curve.knots[segment]), f64::from(self.curve.knots[segment + 1]));
        let place = segment as f64 * (end - start) + (counts - start);
        let distance = self.width * place / (SEGMENTS as f64 * (end - start) - place);
        ((self.centre + distance.copysign(f64::from(count) - f64::from(HALF))) as u32).min((1 << self.bits) - 1)
    }
}

pub trait SampleCoder {
    const KNOWS: bool;
    fn value<I:Isa>(&mut self,isa:I, distribution: &Distribution, known: u32) -> Result<(u32, Span), Fault>;
    fn bits(&mut self, count: u32, known: u32) -> Result<u32, Fault>;
}

impl SampleCoder for RangeEncoder {
    const KNOWS: bool = true;

    #[inline(always)]
    fn value<I:Isa>(&mut self,isa:I, distribution: &Distribution, known: u32) -> Result<(u32, Span), Fault> {
        let span = distribution.span(known);
        if span.count == 0 {
            self.encode_span(ESCAPE, 1 << TOTAL_BITS)?;
            return Ok((self.bits(distribution.bits, known)?, ESCAPE));
        }
        self.encode_span(span, 1 << TOTAL_BITS)?;
        Ok((known, span))
    }

    #[inline(always)]
    fn bits(&mut self, count: u32, known: u32) -> Result<u32, Fault> {
        self.encode_span(Span { start: known, count: 1 }, 1 << count)?;
        Ok(known)
    }
}

impl SampleCoder for RangeDecoder<&[u8]> {
    const KNOWS: bool = false;

    #[inline(always)]
    fn value<I:Isa>(&mut self,isa:I, distribution: &Distribution, _: u32) -> Result<(u32, Span), Fault> {
        let count = self.target(1 << TOTAL_BITS)?;
        if count >= ESCAPE.start {
            self.decode_span(ESCAPE, 1 << TOTAL_BITS)?;
            return Ok((self.bits(distribution.bits, 0)?, ESCAPE));
        }
        let mut value = distribution.guess(isa,count);
        let mut span = distribution.span(value);
        if count.wrapping_sub(span.start) >= span.count {
            value = (0..distribution.bits).rfold(0, |value, bit| {
                if distribution.below(value | 1 << bit) <= count { value | 1 << bit } else { value }
            });
            span = distribution.span(value);
        }
        self.decode_span(span, 1 << TOTAL_BITS)?;
        Ok((value, span))
    }

    #[inline(always)]
    fn bits(&mut self, count: u32, _: u32) -> Result<u32, Fault> {
        let value = self.target(1 << count)?;
        self.decode_span(Span { start: value, count: 1 }, 1 << count)?;
        Ok(value)
    }
}
