//! Predicts the size of the next error, as a weighted sum of clues.

use std::array::from_fn;

use super::within;

const CLUES: usize = 8;
/// The first six clues are mean sizes of past errors, each with its own memory.
const RATES: [f32; CLUES] = [0.5, 0.2, 1.0 / 14.0, 1.0 / 40.0, 1.0 / 160.0, 0.001, 0.0, 0.0];
const QUICK: usize = 1;
const STEADY: usize = 3;
/// The other two come from outside.
const SURPRISE: usize = 6;
const DISAGREEMENT: usize = 7;

const FIRST_WEIGHTS: [f32; CLUES] = [0.02, 0.1, 0.4, 0.3, 0.1, 0.05, 0.0, 0.0];
const LEARNING_RATE: f32 = 0.001;
/// No error, and no clue, counts for more than this many times the prediction.
const MAX_RATIO: f32 = 4.0;
const MIN_SCALE: f32 = 1.0 / 64.0;
const MAX_SCALE: f32 = (1 << 24) as f32;
/// Keeps the means from becoming subnormal, which is slow.
const FLOOR: f32 = 1e-4;

#[derive(Clone)]
pub struct ScaleModel {
    clues: [f32; CLUES],
    weights: [f32; CLUES],
}

impl ScaleModel {
    pub const NEW: Self = Self { clues: [16.0; CLUES], weights: FIRST_WEIGHTS };

    /// How much larger than usual the last errors were. Another channel is likely to follow.
    #[inline(always)]
    pub fn surprise(&self) -> f32 {
        self.clues[QUICK] / self.clues[STEADY]
    }

    /// Given another channel's `surprise`, and how far apart two estimates of the sample lie.
    #[inline(always)]
    pub fn predict(&mut self, surprise: f32, disagreement: f32) -> f32 {
        self.clues[SURPRISE] = surprise * self.clues[STEADY];
        self.clues[DISAGREEMENT] = disagreement;
        let term = |at: usize| self.clues[at] * self.weights[at];
        let pairs: [f32; 4] = from_fn(|at| term(at) + term(at + 4));
        within((pairs[0] + pairs[2]) + (pairs[1] + pairs[3]), MIN_SCALE, MAX_SCALE)
    }

    /// Takes a step down the gradient of the code length under a Laplace distribution.
    #[inline(always)]
    pub fn learn(&mut self, size: f32, predicted: f32) {
        let inverse = 1.0 / predicted;
        let step = within(size * inverse - 1.0, -1.0, MAX_RATIO) * LEARNING_RATE;
        let Self { clues, weights } = *self;
        let share = |at: usize| within(clues[at] * inverse, 0.0, MAX_RATIO);
        self.weights = from_fn(|at| within(weights[at] + step * share(at), 0.0, MAX_RATIO));
        self.clues = from_fn(|at| clues[at] + (size + FLOOR - clues[at]) * RATES[at]);
    }
}
