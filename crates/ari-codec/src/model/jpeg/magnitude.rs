//! Turns a number into questions, given how large it is expected to be.
//!
//! The expected magnitude is the *spread*, in 16ths. A large spread first shifts low bits off the
//! number, as in a Golomb code, so that any number takes only a few questions.

use super::odds::Situation;
use crate::entropy::binary::BitCoder;
use crate::entropy::logistic;

/// The questions about a magnitude.
pub const NOT_ZERO: usize = 0;
const HIGHEST_LOW_BIT: usize = 1;
/// The first of six: is the shifted number above 0, above 1, and so on? The last serves again.
pub const ABOVE: usize = 2;
const STAIRS: u32 = 6;
pub const QUESTIONS: usize = ABOVE + STAIRS as usize;

/// From here on the stairs get twice as high with each step, up to the range of two `i16`.
const EVEN_STAIRS: u32 = 8;
const MAX_STAIRS: u32 = EVEN_STAIRS + 17;

/// A spread on a scale with four steps to the octave.
#[derive(Clone, Copy)]
pub struct Level(pub usize);

impl Level {
    pub const COUNT: usize = 48;

    #[inline(always)]
    pub fn of(spread: i32) -> Self {
        let raised = spread as u32 + 4;
        let octave = raised.ilog2() - 2;
        Self(((4 * octave + (raised >> octave & 3)) as usize).min(Self::COUNT - 1))
    }

    /// One of `count` coarser levels, each made of `width` of these.
    #[inline(always)]
    pub fn coarse(self, width: usize, count: usize) -> usize {
        (self.0 / width).min(count - 1)
    }

    #[inline(always)]
    fn shift(self) -> u32 {
        // The first bit goes when the spread is about 1, and another with each octave.
        (self.0.saturating_sub(6) / 4) as u32
    }

    /// The logits to start from: those of a geometric distribution, made a little more peaked.
    pub fn guess(self) -> [i32; QUESTIONS] {
        // In 32nds, at the middle of the level.
        let spread = ((9 + 2 * (self.0 as i64 % 4)) << (self.0 / 4)) - 8;
        let chance = |against: i64| (spread << 16) / (spread + against);
        let above = (0..self.shift()).fold(chance(32), |chance, _| (chance * chance) >> 16);
        let mut logits = [logistic::logit((above * 7 / 8) as i32); QUESTIONS];
        logits[NOT_ZERO] = logistic::logit(chance(13) as i32);
        logits[HIGHEST_LOW_BIT] = -90;
        logits
    }
}

/// How many bits `number` has, less one, and less than `count`.
#[inline(always)]
pub fn octave(number: i32, count: usize) -> usize {
    ((number as u32 | 1).ilog2() as usize).min(count - 1)
}

/// Codes a magnitude that is not 0, with the questions from `first` on.
#[inline(always)]
pub fn code<const N: usize, const Q: usize>(
    coder: &mut impl BitCoder,
    situation: &mut Situation<N, Q>,
    first: usize,
    level: Level,
    known: u32,
) -> i32 {
    let (shift, known) = (level.shift(), known.wrapping_sub(1));
    let (mut stair, mut floor, mut height_bits) = (0, 0, 0);
    while stair < MAX_STAIRS {
        let question = first + ABOVE + stair.min(STAIRS - 1) as usize;
        let ceiling = floor + (1 << height_bits);
        if !situation.ask(coder, question, known >> shift >= ceiling) {
            break;
        }
        (stair, floor) = (stair + 1, ceiling);
        height_bits = stair.saturating_sub(EVEN_STAIRS);
    }
    let (mut number, low_bits) = (floor << shift, height_bits + shift);
    if low_bits > 0 {
        let (rest, top) = (known.wrapping_sub(number), low_bits - 1);
        let is_high = situation.ask(coder, first + HIGHEST_LOW_BIT, rest >> top & 1 == 1);
        number += u32::from(is_high) << top | coder.bits(top, rest);
    }
    number as i32 + 1
}
