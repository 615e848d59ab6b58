//! Turns sixteen weights into counts.

use ari_core::Span;

use crate::base::simd::{Isa, LANES, Row};

pub const TOTAL: u32 = 1 << 20;
/// Each choice gets this many counts besides its share. Rounding in the running sums is worth less
/// than one, so no choice is ever left with none.
const FLOOR: f32 = 2.0;
const SHARED: f32 = TOTAL as f32 - FLOOR * (LANES + 1) as f32;

static FLOORS: Row = {
    let (mut row, mut lane) = ([0.0; LANES], 0);
    while lane < LANES {
        row[lane] = FLOOR * (lane + 1) as f32;
        lane += 1;
    }
    Row(row)
};

pub static ONE_HOT: [Row; LANES] = {
    let (mut rows, mut lane) = ([Row([0.0; LANES]); LANES], 0);
    while lane < LANES {
        rows[lane].0[lane] = 1.0;
        lane += 1;
    }
    rows
};

/// How likely each lane is.
#[derive(Clone, Copy)]
pub struct Odds<I: Isa> {
    /// Where each lane's counts end.
    ends: I::Floats,
    /// The same as whole numbers, after zeros that avoid a branch on lane 0.
    bounds: [Row; 2],
    shares: I::Floats,
}

impl<I: Isa> Odds<I> {
    /// Each step here waits for the one before, so two choices in step take little longer than one.
    #[inline(always)]
    pub fn from_weights<const N: usize>(isa: I, weights: [I::Floats; N]) -> [Self; N] {
        let (mut sums, mut scales) = (weights, weights);
        for sums in &mut sums {
            *sums = isa.running_sums(*sums);
        }
        for choice in 0..N {
            scales[choice] = isa.splat(SHARED / isa.row(sums[choice]).0[LANES - 1]);
        }
        let mut odds = [Self { ends: sums[0], bounds: [Row::default(); 2], shares: sums[0] }; N];
        for (choice, odds) in odds.iter_mut().enumerate() {
            odds.ends = isa.add(isa.mul(sums[choice], scales[choice]), isa.load(&FLOORS));
            odds.bounds[1] = isa.row(isa.number_to_bits(odds.ends));
            odds.shares =
                isa.mul(isa.mul(weights[choice], scales[choice]), isa.splat(1.0 / SHARED));
        }
        odds
    }

    /// The lane that owns a count. One past the last end wraps to lane 0, whose span lacks it.
    #[inline(always)]
    pub fn owner(&self, isa: I, count: u32) -> usize {
        isa.count_below(self.ends, (count + 1) as f32) % LANES
    }

    #[inline(always)]
    pub fn span(&self, lane: usize) -> Span {
        let bounds: &[u32; 2 * LANES] = bytemuck::must_cast_ref(&self.bounds);
        let (start, end) = (bounds[LANES - 1 + lane % LANES], bounds[LANES + lane % LANES]);
        Span { start, count: end.wrapping_sub(start) }
    }

    /// What happened less what was expected: the direction in which each score should move.
    #[inline(always)]
    pub fn error(&self, isa: I, lane: usize) -> I::Floats {
        isa.sub(isa.load(&ONE_HOT[lane % LANES]), self.shares)
    }
}
