//! Codes a prediction residual as a bucket under an adaptive CDF, and then raw bits.

use super::coders::Coder;
use crate::Fault;
use crate::base::memory::Table;
use crate::base::simd::{F32x16, Isa, LANES};
use crate::entropy::nibble::approximate::scalar_log2;
use crate::model::common::decision::IntegerModel;

/// The least magnitude in each bucket. Even buckets are for residuals up to 0, and odd ones for
/// those above.
const STARTS: [u32; LANES] = [0, 1, 1, 2, 2, 3, 3, 4, 4, 6, 6, 10, 10, 18, 18, 34];
/// The extra bits of each bucket.
const WIDTHS: [u32; LANES] = [0, 0, 0, 0, 0, 0, 0, 1, 1, 2, 2, 3, 3, 4, 4, 4];
/// From this bucket on, an Elias gamma code extends the magnitude.
const OPEN: usize = 14;
const REACH: i32 = 34;

static BUCKET_OF: [u8; 2 * REACH as usize + 1] = {
    let (mut buckets, mut bucket) = ([0; 2 * REACH as usize + 1], 0);
    while bucket < LANES {
        let mut size = STARTS[bucket] as i32;
        while size <= REACH {
            buckets[(REACH + if bucket % 2 == 1 { size } else { -size }) as usize] = bucket as u8;
            size += 1;
        }
        bucket += 1;
    }
    buckets
};

/// The CDFs that updates move toward, each almost certain of one bucket. The remainder keeps the
/// sums from decaying into subnormal numbers, which are slow.
static CERTAIN: [F32x16; LANES] = {
    let (mut rows, mut at) = ([F32x16([0.0; LANES]); LANES], 0);
    while at < LANES * LANES {
        let (sure, bucket) = (at / LANES, at % LANES);
        rows[sure].0[bucket] =
            (bucket + 1) as f32 * 4e-5 + if bucket >= sure { 0.999 } else { 0.0 };
        at += 1;
    }
    rows
};

/// Scales are quantized to quarters of an octave, from 1/8 up. From `FINE` on, each octave moves a
/// low bit of the residual out of the buckets and into the raw bits.
const FINE: usize = 20;
const MAX_LEVEL: i32 = 71;
/// Residuals that lose three bits or more share their contexts.
const LEVELS: usize = FINE + 3 * 4;
/// The levels of the prediction's fractional part, and of the candidate's position.
const FRACTIONS: usize = 4;
const CANDIDATE_LEVELS: usize = 5;
const CONTEXTS: usize = LEVELS * FRACTIONS * CANDIDATE_LEVELS;
/// The initial CDF weighs as much as this many residuals, and the rate stops falling after this
/// many more.
const PRIOR: f32 = 24.0;
const LIMIT: u16 = 400;

/// The context of a residual.
pub struct ResidualContext {
    pub kind: usize,
    /// Its expected magnitude.
    pub scale: f32,
    /// Its mean, within half of 0.
    pub fraction: f32,
    /// A value that is likelier than others near it, or else is ruled out.
    pub candidate_residual: i16,
}

pub struct ResidualModel {
    /// For each context, the CDF and its number of updates.
    cdf: Table<F32x16>,
    ages: Table<u16>,
    tails: [IntegerModel; 2],
}

/// The initial CDF: a distribution with heavy tails.
#[cold]
fn initial_cdf(level: usize) -> F32x16 {
    let level = if level < FINE { level } else { FINE - 4 + level % 4 };
    let (scale, mut sum) = (((4 + level % 4) << (level / 4)) as f32 / 32.0, 0.0);
    let cdf: [f32; LANES] = std::array::from_fn(|bucket| {
        let width = (1 << WIDTHS[bucket]) as f32;
        let root = 1.0 + (STARTS[bucket] as f32 + (width - 1.0) / 2.0) / (3.0 * scale);
        sum += width / (root * root * root * root);
        sum
    });
    F32x16(cdf.map(|part| part / sum * 0.999))
}

impl ResidualModel {
    pub fn new(kinds: usize) -> Result<Self, Fault> {
        let (cdf, ages) = (Table::zeroed(kinds * CONTEXTS)?, Table::zeroed(kinds * CONTEXTS)?);
        Ok(Self { cdf, ages, tails: Default::default() })
    }

    pub const fn memory(kinds: usize) -> u64 {
        (kinds * CONTEXTS * (size_of::<F32x16>() + size_of::<u16>())) as u64
    }

    #[inline(always)]
    pub fn code<I: Isa>(
        &mut self,
        isa: I,
        coder: &mut impl Coder,
        ResidualContext { kind, scale, fraction, candidate_residual }: ResidualContext,
        known: i16,
    ) -> Result<i16, Fault> {
        let level = ((scalar_log2(scale) * 4.0 + 12.0) as i32).clamp(0, MAX_LEVEL) as usize;
        let shift = level.saturating_sub(FINE - 4) / 4;
        let level = level - 4 * shift.saturating_sub(3);
        let linear = if shift == 0 { (fraction.abs() * 7.9) as usize % FRACTIONS } else { 0 };
        // Residuals are mirrored so that their mean is positive, and offset so that 0 is in the
        // middle of its bucket.
        let (sign, half) = (if fraction < 0.0 { -1 } else { 1 }, 1 << shift >> 1);
        let [known, candidate_residual] =
            [known, candidate_residual].map(|residual| i32::from(residual) * sign + half);
        let candidate = ((candidate_residual >> shift).clamp(-2, 2) + 2) as usize;
        let context = ((kind * LEVELS + level) * FRACTIONS + linear) * CANDIDATE_LEVELS + candidate;

        let (cdf, age) = (&mut self.cdf[context], &mut self.ages[context]);
        if *age == 0 {
            *cdf = initial_cdf(level);
        }
        let known_bucket = BUCKET_OF[((known >> shift).clamp(-REACH, REACH) + REACH) as usize];
        let bucket = coder.nibble(isa, isa.load(cdf), known_bucket.into())? % LANES;
        // In this form rounding keeps the sums in order.
        let rate = 1.0 / (f32::from(*age) + PRIOR);
        let kept = isa.mul(isa.load(cdf), isa.splat(1.0 - rate));
        *cdf = isa.store(isa.add(kept, isa.mul(isa.load(&CERTAIN[bucket]), isa.splat(rate))));
        *age += u16::from(*age < LIMIT);

        let (mut size, width) = (STARTS[bucket], WIDTHS[bucket]);
        let beyond = (known >> shift).unsigned_abs().wrapping_sub(size);
        if bucket >= OPEN {
            let tail = &mut self.tails[usize::from(shift > 0)];
            size += u32::from(tail.code(coder.bits(), (beyond >> width).into()) as u16) << width;
        }
        let low = (1 << shift) - 1;
        let raw = (beyond & ((1 << width) - 1)) << shift | known as u32 & low;
        let raw = coder.raw(width + shift as u32, raw);
        let coarse = (size + (raw >> shift)) as i32 * (bucket as i32 % 2 * 2 - 1);
        let residual = (coarse << shift | (raw & low) as i32).wrapping_sub(half);
        Ok(residual.wrapping_mul(sign) as i16)
    }
}
