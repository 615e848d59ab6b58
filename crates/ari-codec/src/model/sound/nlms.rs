//! A long NLMS (normalized least mean squares) filter. It finds the steady tones and echoes that
//! lie beyond the order of the least-squares fits.

use super::history::History;
use super::tuning::Filter;
use crate::base::simd::{F32x16, Isa, LANES};
use crate::model::common::clamp_nan;

/// Keeps silence from making the steps large.
const LEAST_ENERGY: f32 = 0.01;

#[derive(Clone)]
pub struct Nlms {
    weights: Vec<F32x16>,
    /// One value more than there are weights.
    history: History<f32>,
    rate: f32,
    /// A sum of squares that decays over half the taps. No value in the history has decayed to less
    /// than an eighth, so any rate below a quarter is stable.
    energy: f32,
    decay: f32,
    /// The prediction of the next value.
    pub estimate: f32,
}

impl Nlms {
    pub fn new(Filter { taps, rate }: Filter) -> Self {
        let (weights, history) = (vec![F32x16::default(); taps / LANES], History::new(taps + 1));
        Self { weights, history, rate, energy: 0.0, decay: 1.0 - 2.0 / taps as f32, estimate: 0.0 }
    }

    /// Learns from `value` and estimates the next, in one pass over the weights. An error beyond
    /// `limit` is a click, and counts only that far.
    #[inline(always)]
    pub fn learn<I: Isa>(&mut self, isa: I, value: f32, limit: f32) {
        let error = clamp_nan(value - self.estimate, -limit, limit);
        self.energy = self.energy * self.decay + (value * value + LEAST_ENERGY);
        let step = isa.splat(error * self.rate / self.energy);
        self.history.push(value);
        let past = self.history.last();
        let rows = past.as_chunks().0.iter().zip(past[1..].as_chunks().0);
        let mut sums = isa.splat(0.0);
        for (weights, (&now, &before)) in self.weights.iter_mut().zip(rows).rev() {
            let moved = isa.add(isa.load(weights), isa.mul(isa.load(&F32x16(before)), step));
            *weights = isa.store(moved);
            sums = isa.add(sums, isa.mul(moved, isa.load(&F32x16(now))));
        }
        self.estimate = isa.store(isa.prefix_sums(sums)).0[LANES - 1];
    }
}
