//! Codes the first row and the first column of a block, and last of all its mean.
//!
//! Pictures are mostly smooth across the edges of blocks. A coefficient in the first row is the
//! last one unknown in its column, and so has to close the *gap* between this block's top edge and
//! the bottom edge of the block above, at that frequency. The first column does the same to the
//! left, and the mean does both. What is coded is the difference from that prediction, the
//! *centre*. The weights in this file were found by trial on photos and web images.

use std::array::from_fn;

use super::block::Current;
use super::frame::MAX_COMPONENTS;
use super::grid::{BORDER, Spot};
use super::magnitude::{self, Level, NOT_ZERO, QUESTIONS};
use super::odds::{Odds, Schedule};
use super::predictor::Predictor;
use super::trace::{CLOSE, MAX_MISS, Neighbours, WIDE};
use crate::entropy::binary::BitCoder;

const RATE: Schedule = Schedule { lasting: 90, extra: 340, half_life: 700 };
const PREDICTOR_RATE: Schedule = Schedule { lasting: 280, extra: 2500, half_life: 100 };

/// The first row and then the first column, whose first place is not used.
const PLACES: usize = 16;
/// Differences away from 0 have the first set of questions, and those towards it the second. The
/// second needs none for zero, and asks which of the two it is instead.
const TOWARDS_ZERO: usize = QUESTIONS;
const LEANINGS: usize = 24;

pub struct BorderModel {
    odds: Odds<4, { 2 * QUESTIONS }>,
    predictors: [[Predictor<3>; PLACES]; MAX_COMPONENTS],
}

impl BorderModel {
    pub fn new() -> Self {
        let sizes =
            [2 * Level::COUNT, MAX_COMPONENTS * PLACES * 4, Current::STAGES * 8, LEANINGS * 12];
        let odds = Odds::new(sizes, |context| {
            let guess = Level(context / 2).guess();
            from_fn(
                |question| if question == TOWARDS_ZERO { 0 } else { guess[question % QUESTIONS] },
            )
        });
        // The higher the frequency, the less an edge says about the next block.
        let predictors = from_fn(|place| match place as i32 {
            0 => Predictor::new([128, 128, 0]),
            place => Predictor::new([67 - 10 * (place % 8), 45, 0]),
        });
        Self { odds, predictors: [predictors; _] }
    }

    #[inline(always)]
    pub fn code(&mut self, coder: &mut impl BitCoder, current: &mut Current, age: i32) {
        let (rate, predictor_rate) = (RATE.at(age), PREDICTOR_RATE.at(age));
        for spot in BORDER.inward_from(current.trace.reach) {
            let (component, is_mean) = (current.component, spot.cell() == 0);
            let place = if spot.row() == 0 { spot.column() } else { 8 + spot.row() };
            let Evidence { base, clues } = Evidence::gather(current, spot, place);
            let predictor = &mut self.predictors[component][place];
            let centre = i32::from(predictor.predict(clues));

            // A bold prediction is less sure, and so is one from two gaps that disagree.
            let doubt = match is_mean {
                true => 45 * (i32::from(clues[0]) - i32::from(clues[1])).abs(),
                false => 35 * centre.abs(),
            };
            let close = current.trace.misses_after(spot, CLOSE);
            let wide = current.trace.misses_after(spot, WIDE);
            let outside = i32::from(current.outside[spot.cell()]);
            let spread = (47 * close + 27 * wide + 64 * outside + doubt + 340) >> 8;
            let level = Level::of(spread);
            let contexts = [
                2 * level.0 + usize::from(is_mean),
                (component * PLACES + place) * 4 + level.coarse(7, 4),
                current.stage(spot) * 8 + level.coarse(2, 8),
                leaning(centre.abs()) * 12 + level.coarse(2, 12),
            ];
            let mut situation = self.odds.situation(contexts, rate);

            // Mirrored, so that the centre is never negative.
            let sign = if centre < 0 { -1 } else { 1 };
            let guess = base + sign * ((centre.abs() + 8) >> 4);
            let (known, mut difference) = (sign * (current.known(spot) - guess), 0);
            if situation.ask(coder, NOT_ZERO, known != 0) {
                let is_towards_zero = situation.ask(coder, TOWARDS_ZERO, known < 0);
                let first = if is_towards_zero { TOWARDS_ZERO } else { 0 };
                let size =
                    magnitude::code(coder, &mut situation, first, level, known.unsigned_abs());
                difference = if is_towards_zero { -size } else { size };
            }
            let value = (guess + sign * difference) as i16;

            let error = (16 * (i32::from(value) - base) - centre).clamp(-MAX_MISS, MAX_MISS);
            current.record(spot, value, error.abs());
            current.trace.errors[place] = error as i16;
            // One wild value, as at the edge of an object, should not undo what has been learned.
            let limit = 2 * (spread + 8);
            predictor.learn(clues, error.clamp(-limit, limit), 8 * (spread + 6), predictor_rate);
        }
    }
}

/// What a coefficient is predicted from.
struct Evidence {
    /// The prediction counts from here.
    base: i32,
    /// In 16ths of a step: a gap; the other gap, or the neighbour's value; the guide's error.
    clues: [i16; 3],
}

impl Evidence {
    #[inline(always)]
    fn gather(current: &Current, spot: Spot, place: usize) -> Self {
        let Current { quantizer, trace, .. } = current;
        let &Neighbours { above, left, guide, has_above, has_left, .. } = current.neighbours;
        let base = if place == 0 {
            (i32::from(above.values[0]) + i32::from(left.values[0])) >> 1
        } else {
            0
        };
        let gap = |exists: bool, gap: i64| {
            let gap = gap - i64::from(16 * base * quantizer.step(spot));
            if exists { quantizer.in_steps(gap, spot) } else { 0 }
        };
        let upward = || gap(has_above, current.neighbours.gap_above(trace, spot));
        let leftward = || gap(has_left, current.neighbours.gap_to_the_left(trace, spot));
        let [first, second] = match place {
            0 => [upward(), leftward()],
            1..8 => [upward(), above.values[spot.cell()].saturating_mul(16)],
            _ => [leftward(), left.values[spot.cell()].saturating_mul(16)],
        };
        Self { base, clues: [first, second, guide.errors[place]] }
    }
}

/// Where a centre lies between whole numbers, and for a small one how far it is from 0.
#[inline(always)]
fn leaning(centre: i32) -> usize {
    let quarters = (centre + 8) >> 2;
    let rounded = (quarters >> 2).min(4);
    (if centre < 8 { centre } else { 4 + 4 * rounded + quarters % 4 }) as usize
}
