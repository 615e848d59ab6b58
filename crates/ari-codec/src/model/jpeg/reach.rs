//! Codes a block's *reach*: the last diagonal that is not all zeros. What lies beyond is free.

use std::array::from_fn;

use super::frame::{Block, MAX_COMPONENTS};
use super::grid::{DIAGONALS, ZIGZAG};
use super::odds::{Odds, Schedule};
use super::trace::Neighbours;
use crate::entropy::binary::BitCoder;

const RATE: Schedule = Schedule { lasting: 200, extra: 1500, half_life: 2000 };
/// The values of the sum of two reaches, and of a pair of them.
const SUMS: usize = 2 * DIAGONALS - 1;
const PAIRS: usize = DIAGONALS * DIAGONALS;

/// Question `d` is whether the reach is beyond diagonal `d`.
pub struct ReachModel(Odds<3, 16>);

impl ReachModel {
    pub fn new() -> Self {
        Self(Odds::new([SUMS * MAX_COMPONENTS, PAIRS, PAIRS * MAX_COMPONENTS], |context| {
            let sum = (context % SUMS) as i32;
            // Likely up to the mean of the neighbours' reaches, and ever less so after it.
            from_fn(|diagonal| (sum - 2 * diagonal as i32).clamp(-3, 15) * 70 + 250)
        }))
    }

    #[inline(always)]
    pub fn code(
        &mut self,
        coder: &mut impl BitCoder,
        component: usize,
        neighbours: &Neighbours,
        block: &Block,
        age: i32,
    ) -> usize {
        let known = ZIGZAG[last_non_zero(block)].diagonal();
        let Neighbours { above, left, above_left, above_right, guide, .. } = neighbours;
        let other = if component == 0 { above_left } else { guide };
        let contexts = [
            component * SUMS + above.reach + left.reach,
            above.reach * DIAGONALS + left.reach,
            component * PAIRS + above_right.reach * DIAGONALS + other.reach,
        ];
        let mut situation = self.0.situation(contexts, RATE.at(age));
        let mut reach = 0;
        while reach < DIAGONALS - 1 && situation.ask(coder, reach, known > reach) {
            reach += 1;
        }
        reach
    }
}

/// Without a branch, so that it is done for many at once.
#[inline(always)]
fn last_non_zero(block: &Block) -> usize {
    let turns: [i16; 64] = from_fn(|turn| if block[turn] != 0 { turn as i16 } else { 0 });
    turns.into_iter().fold(0, i16::max) as usize
}
