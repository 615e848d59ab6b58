//! Turns sixteen weights into counts, codes a choice by them, and says how wrong they were.

pub mod approximate;
mod coder;

use self::coder::TOTAL;
pub use self::coder::{ChoiceCoder, DeferredEncoder};
use crate::Fault;
use crate::simd::{Isa, LANES, Row};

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

static ONE_HOT: [Row; LANES] = {
    let (mut rows, mut lane) = ([Row([0.0; LANES]); LANES], 0);
    while lane < LANES {
        rows[lane].0[lane] = 1.0;
        lane += 1;
    }
    rows
};

/// A choice that has been coded.
pub struct Chosen<I: Isa> {
    pub lane: usize,
    /// What happened less what was expected: the direction in which each score should move.
    pub error: I::Floats,
}

/// Codes a lane, each being as likely as its weight is large.
#[inline(always)]
pub fn by_weight<I: Isa>(
    isa: I,
    coder: &mut impl ChoiceCoder,
    weights: I::Floats,
    known: usize,
) -> Result<Chosen<I>, Fault> {
    let sums = isa.running_sums(weights);
    let scale = isa.splat(SHARED / isa.row(sums).0[LANES - 1]);
    let lane = coder.lane(isa, isa.add(isa.mul(sums, scale), isa.load(&FLOORS)), known)?;
    let expected = isa.mul(isa.mul(weights, scale), isa.splat(1.0 / SHARED));
    Ok(Chosen { lane, error: isa.sub(isa.load(&ONE_HOT[lane % LANES]), expected) })
}
