//! Which bytes have made runs lately: the last sixteen in order, and fading counts of all.

use super::tuning::{Fading, Rates, SPEEDS};
use crate::base::simd::{ByteTable, Isa, LANES, Row};
use crate::entropy::nibble::approximate;

#[inline(always)]
pub fn cell(table: &mut ByteTable, byte: u8) -> &mut f32 {
    &mut bytemuck::must_cast_mut::<_, [f32; 256]>(table)[usize::from(byte)]
}

/// The sixteen bytes seen last, the latest first, as the bytes of one number.
#[derive(Clone, Copy)]
pub struct Candidates(u128);

impl Candidates {
    pub const FIRST: Self =
        Self(u128::from_le_bytes([0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15]));

    #[inline(always)]
    pub fn bytes(self) -> [u8; LANES] {
        self.0.to_le_bytes()
    }

    #[inline(always)]
    pub fn at(self, rank: usize) -> u8 {
        (self.0 >> (8 * (rank % LANES))) as u8
    }

    /// The place of `byte`, or 0 if it has none.
    #[inline(always)]
    pub fn rank_of(self, byte: u8) -> usize {
        // Subtracting 1 from each byte borrows first at the lowest one that is zero.
        let differences = self.0 ^ u128::from_le_bytes([byte; LANES]);
        let borrows = differences.wrapping_sub(u128::from_le_bytes([1; LANES])) & !differences;
        (borrows & u128::from_le_bytes([0x80; LANES])).trailing_zeros() as usize / 8 % LANES
    }

    /// Drops the byte at `rank` and puts `byte` first.
    #[inline(always)]
    pub fn promote(&mut self, rank: usize, byte: u8) {
        static MOVED: [u128; LANES] = {
            let (mut masks, mut rank) = ([0; LANES], 0);
            while rank < LANES {
                masks[rank] = u128::MAX >> (8 * (LANES - 1 - rank));
                rank += 1;
            }
            masks
        };
        let moved = MOVED[rank % LANES];
        self.0 = (self.0 << 8 | u128::from(byte)) & moved | self.0 & !moved;
    }
}

/// Fading every count at each run would be slow, so each new run counts for more instead.
#[derive(Clone, Copy)]
pub struct Inflation {
    /// What a run adds now.
    pub step: f32,
    /// What turns a count into a share of all: about `fading.rate / step`.
    pub to_share: f32,
    rate: f32,
    /// What `step` and `to_share` are multiplied by after each run.
    growth: f32,
    decay: f32,
}

/// Counts are scaled back when a step reaches this, long before they could overflow.
const MAX_STEP: f32 = 1e24;
/// Keeps counts out of the slow, denormal numbers.
pub const NEGLIGIBLE: f32 = 1e-9;

impl Inflation {
    pub fn new(Fading { rate, .. }: Fading) -> Self {
        Self { step: 1.0, to_share: rate, rate, growth: 1.0 / (1.0 - rate), decay: 1.0 - rate }
    }

    /// Advances by one run, and returns whether that rescaled `counts`.
    #[inline(always)]
    pub fn advance(&mut self, counts: &mut [Row]) -> bool {
        self.step *= self.growth;
        self.to_share *= self.decay;
        let due = self.step > MAX_STEP;
        if due {
            rescale(counts, 1.0 / self.step);
            (self.step, self.to_share) = (1.0, self.rate);
        }
        due
    }
}

#[cold]
#[inline(never)]
fn rescale(counts: &mut [Row], scale: f32) {
    for count in bytemuck::cast_slice_mut::<_, f32>(counts) {
        *count = (*count * scale).max(NEGLIGIBLE);
    }
}

/// The logarithm of shares, about 0 for a typical candidate.
#[inline(always)]
pub fn log_share<I: Isa>(isa: I, counts: I::Floats, to_share: f32, fading: Fading) -> I::Floats {
    let shares = isa.add(isa.mul(counts, isa.splat(to_share)), isa.splat(fading.floor));
    approximate::log2(isa, shares, fading.offset)
}

/// For each byte, how many runs it has made, at each speed of fading.
pub struct Frequencies<'a, I: Isa> {
    pub counts: &'a mut [ByteTable; SPEEDS],
    pub inflation: [Inflation; SPEEDS],
    /// The candidates' counts, kept in their order to save gathering them.
    pub of_candidates: [I::Floats; SPEEDS],
}

impl<'a, I: Isa> Frequencies<'a, I> {
    #[inline(always)]
    pub fn new(isa: I, counts: &'a mut [ByteTable; SPEEDS], rates: &Rates) -> Self {
        Self {
            counts,
            inflation: rates.frequency.map(Inflation::new),
            of_candidates: [isa.splat(0.0); SPEEDS],
        }
    }

    /// `candidates` has `byte` first already, where it came from `rank`.
    #[inline(always)]
    pub fn count(&mut self, isa: I, speed: usize, candidates: Candidates, rank: usize) {
        let count = cell(&mut self.counts[speed], candidates.at(0));
        *count += self.inflation[speed].step;
        self.of_candidates[speed] = isa.push_front(self.of_candidates[speed], rank, *count);
        if self.inflation[speed].advance(&mut self.counts[speed]) {
            self.of_candidates[speed] = isa.gather(&self.counts[speed], candidates.bytes());
        }
    }
}

/// Which bytes have made the next run, in each of 256 contexts.
pub struct Followers<'a> {
    /// A table for each context, then one of each context's total.
    tables: &'a mut [ByteTable],
    inflation: Inflation,
    context: u8,
}

impl<'a> Followers<'a> {
    pub const TABLES: usize = 257;

    pub fn new(tables: &'a mut [ByteTable], fading: Fading) -> Self {
        Self { tables, inflation: Inflation::new(fading), context: 0 }
    }

    #[inline(always)]
    pub fn counts(&self) -> &ByteTable {
        &self.tables[usize::from(self.context)]
    }

    /// What turns the counts into shares. A context that is rare gets small ones.
    #[inline(always)]
    pub fn to_share(&self, doubt: f32) -> f32 {
        let totals: &[f32; 256] = bytemuck::must_cast_ref(&self.tables[256]);
        1.0 / (totals[usize::from(self.context)] + doubt * self.inflation.step)
    }

    #[inline(always)]
    pub fn count(&mut self, byte: u8, next_context: u8) {
        *cell(&mut self.tables[usize::from(self.context)], byte) += self.inflation.step;
        *cell(&mut self.tables[256], self.context) += self.inflation.step;
        self.inflation.advance(self.tables.as_flattened_mut());
        self.context = next_context;
    }
}
