//! Predicts the magnitude of the next residual, as an adaptive weighted sum of features.

use std::array::from_fn;

use crate::model::common::clamp_nan;

const FEATURES: usize = 8;
/// The first six features are moving averages of past magnitudes, with these rates.
const RATES: [f32; FEATURES] = [0.5, 0.2, 1.0 / 14.0, 1.0 / 40.0, 1.0 / 160.0, 0.001, 0.0, 0.0];
const QUICK: usize = 1;
const STEADY: usize = 3;
/// The other two come from outside.
const ERROR_RATIO: usize = 6;
const DISAGREEMENT: usize = 7;

const INITIAL_WEIGHTS: [f32; FEATURES] = [0.02, 0.1, 0.4, 0.3, 0.1, 0.05, 0.0, 0.0];
const LEARNING_RATE: f32 = 0.001;
/// No residual, and no feature, counts for more than this many times the prediction.
const MAX_RATIO: f32 = 4.0;
const MIN_SCALE: f32 = 1.0 / 64.0;
const MAX_SCALE: f32 = (1 << 24) as f32;
/// Keeps the means from becoming subnormal, which is slow.
const FLOOR: f32 = 1e-4;

#[derive(Clone)]
pub struct ScaleModel {
    features: [f32; FEATURES],
    weights: [f32; FEATURES],
}

impl ScaleModel {
    pub const NEW: Self = Self { features: [16.0; FEATURES], weights: INITIAL_WEIGHTS };

    /// How much larger than usual the last residuals were. Another channel is likely to follow.
    #[inline(always)]
    pub fn error_ratio(&self) -> f32 {
        self.features[QUICK] / self.features[STEADY]
    }

    /// Predicts from another channel's `error_ratio`, and from how far the two fits' estimates differ.
    #[inline(always)]
    pub fn predict(&mut self, error_ratio: f32, disagreement: f32) -> f32 {
        self.features[ERROR_RATIO] = error_ratio * self.features[STEADY];
        self.features[DISAGREEMENT] = disagreement;
        let term = |at: usize| self.features[at] * self.weights[at];
        let pairs: [f32; 4] = from_fn(|at| term(at) + term(at + 4));
        clamp_nan((pairs[0] + pairs[2]) + (pairs[1] + pairs[3]), MIN_SCALE, MAX_SCALE)
    }

    /// Takes a step down the gradient of the code length under a Laplace distribution.
    #[inline(always)]
    pub fn learn(&mut self, size: f32, predicted: f32) {
        let inverse = 1.0 / predicted;
        let step = clamp_nan(size * inverse - 1.0, -1.0, MAX_RATIO) * LEARNING_RATE;
        let Self { features, weights } = *self;
        let share = |at: usize| clamp_nan(features[at] * inverse, 0.0, MAX_RATIO);
        self.weights = from_fn(|at| clamp_nan(weights[at] + step * share(at), 0.0, MAX_RATIO));
        self.features = from_fn(|at| features[at] + (size + FLOOR - features[at]) * RATES[at]);
    }
}
