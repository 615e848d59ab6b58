//! Codes the coefficients that vary both across and down. Their size can be foreseen, and
//! their sign only a little. The weights in this file were found by trial on photos and web images.

use super::block::Current;
use super::frame::MAX_COMPONENTS;
use super::grid::{INTERIOR, Spot};
use super::magnitude::{self, Level, NOT_ZERO, QUESTIONS, octave};
use super::odds::{Odds, Schedule};
use super::trace::{CLOSE, MAX_MISS, WIDE};
use crate::entropy::binary::BitCoder;

const RATE: Schedule = Schedule { lasting: 55, extra: 340, half_life: 700 };
const SIGN_RATE: Schedule = Schedule { lasting: 50, extra: 200, half_life: 1000 };

/// How many values some contexts have.
const CELLS: usize = 64 * MAX_COMPONENTS;
const OCTAVES: usize = 12;
const PULLS: usize = 15;

pub struct InteriorModel {
    magnitudes: Odds<4, QUESTIONS>,
    signs: Odds<3, 1>,
}

impl InteriorModel {
    pub fn new() -> Self {
        let sizes =
            [Level::COUNT, CELLS * 4, Current::STAGES * 8, MAX_COMPONENTS * OCTAVES * OCTAVES];
        Self {
            magnitudes: Odds::new(sizes, |level| Level(level).guess()),
            signs: Odds::new([64 * PULLS, 64 * PULLS, CELLS * 9], |_| [0]),
        }
    }

    #[inline(always)]
    pub fn code(&mut self, coder: &mut impl BitCoder, current: &mut Current, age: i32) {
        let (rate, sign_rate) = (RATE.at(age), SIGN_RATE.at(age));
        for spot in INTERIOR.inward_from(current.trace.reach) {
            let (component, cell) = (current.component, spot.cell());
            let close = current.trace.misses_after(spot, CLOSE);
            // Of the two neighbours on the same diagonal, one is known by now.
            let misses = &current.trace.misses;
            let beside = misses[cell.saturating_sub(7)] + misses[cell + 7];
            let wide = current.trace.misses_after(spot, WIDE) + i32::from(beside);
            let outside = i32::from(current.outside[cell]);
            let level = Level::of((42 * close + 35 * wide + 64 * outside + 100) >> 8);
            let beyond =
                if component == 0 { outside } else { current.neighbours.guide.misses[cell].into() };
            let contexts = [
                level.0,
                (component * 64 + cell) * 4 + level.coarse(7, 4),
                current.stage(spot) * 8 + level.coarse(3, 8),
                (component * OCTAVES + octave(close, OCTAVES)) * OCTAVES + octave(beyond, OCTAVES),
            ];
            let mut situation = self.magnitudes.situation(contexts, rate);
            let known = current.known(spot);
            if situation.ask(coder, NOT_ZERO, known != 0) {
                let size = magnitude::code(coder, &mut situation, 0, level, known.unsigned_abs());
                let mut situation = self.signs.situation(sign_contexts(current, spot), sign_rate);
                let sign = 1 - 2 * i32::from(situation.ask(coder, 0, known < 0));
                current.record(spot, (sign * size) as i16, 16 * size.min(MAX_MISS / 16));
            }
        }
    }
}

/// A sign tends to narrow the gaps to the neighbours' edges (see `border`), and to go with the
/// signs of like patterns in this block or in its guide.
#[inline(always)]
fn sign_contexts(current: &Current, spot: Spot) -> [usize; 3] {
    let (cell, Current { neighbours, trace, quantizer, .. }) = (spot.cell(), current);
    let pull = |gap| {
        let gap = quantizer.in_steps(gap, spot);
        let strength = octave(i32::from(gap).abs() / 4, PULLS / 2 + 1) as isize;
        cell * PULLS + (PULLS / 2).wrapping_add_signed(if gap < 0 { -strength } else { strength })
    };
    let sign = |value: i16| (value.signum() + 1) as usize;
    let alike = match current.component {
        0 => sign(trace.values[cell + 2]) * 3 + sign(trace.values[cell + 16]),
        _ => sign(neighbours.guide.values[cell]),
    };
    [
        pull(neighbours.gap_above(trace, spot)),
        pull(neighbours.gap_to_the_left(trace, spot)),
        (current.component * 64 + cell) * 9 + alike,
    ]
}
