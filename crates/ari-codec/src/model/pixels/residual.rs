//! Codes the error of a prediction, under a distribution that each context learns.

use super::coders::Coder;
use crate::Fault;
use crate::base::memory::Table;
use crate::base::simd::{Isa, LANES, Row};
use crate::entropy::nibble::approximate::scalar_log2;
use crate::model::common::decision::Number;

/// The least size of error in each lane. Even lanes are for errors up to 0, and odd ones for those above.
const STARTS: [u32; LANES] = [0, 1, 1, 2, 2, 3, 3, 4, 4, 6, 6, 10, 10, 18, 18, 34];
/// How many bits tell the sizes in each lane apart.
const WIDTHS: [u32; LANES] = [0, 0, 0, 0, 0, 0, 0, 1, 1, 2, 2, 3, 3, 4, 4, 4];
/// From this lane on, a number says how many more widths there are.
const OPEN: usize = 14;
const REACH: i32 = 34;

static LANE_OF: [u8; 2 * REACH as usize + 1] = {
    let (mut lanes, mut lane) = ([0; 2 * REACH as usize + 1], 0);
    while lane < LANES {
        let mut size = STARTS[lane] as i32;
        while size <= REACH {
            lanes[(REACH + if lane % 2 == 1 { size } else { -size }) as usize] = lane as u8;
            size += 1;
        }
        lane += 1;
    }
    lanes
};

/// The running sums of a distribution that is all but sure of one lane. The rest keeps sums from
/// fading into denormal numbers, which are slow.
static CERTAIN: [Row; LANES] = {
    let (mut rows, mut at) = ([Row([0.0; LANES]); LANES], 0);
    while at < LANES * LANES {
        let (sure, lane) = (at / LANES, at % LANES);
        rows[sure].0[lane] = (lane + 1) as f32 * 4e-5 + if lane >= sure { 0.999 } else { 0.0 };
        at += 1;
    }
    rows
};

/// Scales are told apart by quarters of an octave, from 1/8 up. From `FINE` on, each octave moves a
/// low bit of the error out of the lanes and into the raw bits.
const FINE: usize = 20;
const MAX_LEVEL: i32 = 71;
/// Errors that lose three bits or more share their contexts.
const LEVELS: usize = FINE + 3 * 4;
/// How far the fraction leans to one side, and where the hint lies.
const LEANS: usize = 4;
const HINTS: usize = 5;
const CONTEXTS: usize = LEVELS * LEANS * HINTS;
/// A first guess is worth this many errors, and the last this many more are remembered.
const PRIOR: f32 = 24.0;
const MEMORY: u16 = 400;

/// What is known of an error.
pub struct Expectation {
    pub kind: usize,
    /// Its likely size.
    pub scale: f32,
    /// Its mean, within half of 0.
    pub fraction: f32,
    /// A value that is likelier than others near it, or else is ruled out.
    pub hinted: i16,
}

pub struct Residuals {
    /// For each context, the running sums of the lanes' chances, and how many errors they have seen.
    sums: Table<Row>,
    ages: Table<u16>,
    tails: [Number; 2],
}

/// The running sums of a distribution with heavy tails.
#[cold]
fn first_guess(level: usize) -> Row {
    let level = if level < FINE { level } else { FINE - 4 + level % 4 };
    let (scale, mut sum) = (((4 + level % 4) << (level / 4)) as f32 / 32.0, 0.0);
    let sums: [f32; LANES] = std::array::from_fn(|lane| {
        let width = (1 << WIDTHS[lane]) as f32;
        let root = 1.0 + (STARTS[lane] as f32 + (width - 1.0) / 2.0) / (3.0 * scale);
        sum += width / (root * root * root * root);
        sum
    });
    Row(sums.map(|part| part / sum * 0.999))
}

impl Residuals {
    pub fn new(kinds: usize) -> Result<Self, Fault> {
        let (sums, ages) = (Table::zeroed(kinds * CONTEXTS)?, Table::zeroed(kinds * CONTEXTS)?);
        Ok(Self { sums, ages, tails: Default::default() })
    }

    pub const fn memory(kinds: usize) -> u64 {
        (kinds * CONTEXTS * (size_of::<Row>() + size_of::<u16>())) as u64
    }

    #[inline(always)]
    pub fn code<I: Isa>(
        &mut self,
        isa: I,
        coder: &mut impl Coder,
        Expectation { kind, scale, fraction, hinted }: Expectation,
        known: i16,
    ) -> Result<i16, Fault> {
        let level = ((scalar_log2(scale) * 4.0 + 12.0) as i32).clamp(0, MAX_LEVEL) as usize;
        let shift = level.saturating_sub(FINE - 4) / 4;
        let level = level - 4 * shift.saturating_sub(3);
        let lean = if shift == 0 { (fraction.abs() * 7.9) as usize % LEANS } else { 0 };
        // Errors are mirrored so that they lean upward, and moved so that 0 is in the middle of its lane.
        let (sign, half) = (if fraction < 0.0 { -1 } else { 1 }, 1 << shift >> 1);
        let [known, hinted] = [known, hinted].map(|error| i32::from(error) * sign + half);
        let hint = ((hinted >> shift).clamp(-2, 2) + 2) as usize;
        let context = ((kind * LEVELS + level) * LEANS + lean) * HINTS + hint;

        let (sums, age) = (&mut self.sums[context], &mut self.ages[context]);
        if *age == 0 {
            *sums = first_guess(level);
        }
        let known_lane = LANE_OF[((known >> shift).clamp(-REACH, REACH) + REACH) as usize];
        let lane = coder.lane(isa, isa.load(sums), known_lane.into())? % LANES;
        // In this form rounding keeps the sums in order.
        let rate = 1.0 / (f32::from(*age) + PRIOR);
        let kept = isa.mul(isa.load(sums), isa.splat(1.0 - rate));
        *sums = isa.row(isa.add(kept, isa.mul(isa.load(&CERTAIN[lane]), isa.splat(rate))));
        *age += u16::from(*age < MEMORY);

        let (mut size, width) = (STARTS[lane], WIDTHS[lane]);
        let beyond = (known >> shift).unsigned_abs().wrapping_sub(size);
        if lane >= OPEN {
            let tail = &mut self.tails[usize::from(shift > 0)];
            size += u32::from(tail.code(coder.bits(), (beyond >> width).into()) as u16) << width;
        }
        let low = (1 << shift) - 1;
        let raw = (beyond & ((1 << width) - 1)) << shift | known as u32 & low;
        let raw = coder.raw(width + shift as u32, raw);
        let coarse = (size + (raw >> shift)) as i32 * (lane as i32 % 2 * 2 - 1);
        let error = (coarse << shift | (raw & low) as i32).wrapping_sub(half);
        Ok(error.wrapping_mul(sign) as i16)
    }
}
