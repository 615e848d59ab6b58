//! The neural network: embeddings add up to a hidden layer of rectified linear units (ReLU), and an
//! output layer turns that into the logits of a nibble and a weight for each candidate.

use super::tuning::{MAX_OUTPUTS, Tuning};
use super::weights::{Embedding, HASHED_PER_HALF, HIDDEN, Weights};
use crate::base::simd::{F32x16, Isa};

/// The contexts that have a hashed embedding. Those of the hidden layer's first half come first.
pub const HASHED_CONTEXTS: usize = 2 * HASHED_PER_HALF;
/// The value of a hidden unit that stands for 1, and that of an output weight.
pub const HIDDEN_ONE: f32 = 32.0;
pub const WEIGHT_ONE: f32 = 64.0;
/// The rates at which the output layer goes on learning.
const LEARNING_RATES: [f32; MAX_OUTPUTS] = [0.004, 0.0006, 0.0006];

/// The logits of the sixteen nibbles and the weights of the candidates, or the gradients of those.
pub type Outputs<I> = [<I as Isa>::Floats; MAX_OUTPUTS];
/// What one output layer has learned from this text, by hidden unit.
pub type Corrections = [[F32x16; MAX_OUTPUTS]; HIDDEN];

/// The hidden layer before it is rectified. Its sums saturate.
pub struct Preactivation(Embedding);

impl Preactivation {
    #[inline(always)]
    pub fn new(tuning: &Tuning, weights: &Weights, direct: &[usize], hashed: &[usize]) -> Self {
        let mut sums = Self([0; HIDDEN]);
        for &row in direct {
            sums.add(tuning, &weights.direct[row]);
        }
        // Each byte adds up four nibbles, each times 4, so nothing carries into the next.
        const FIELDS: u64 = u64::from_ne_bytes([0x3c; 8]);
        let mut halves = [[[0u64; 2]; 2]; 2];
        for (number, &row) in hashed.iter().enumerate() {
            let words: [u64; 2] = bytemuck::cast(weights.hashed[row]);
            let [low, high] = &mut halves[number / HASHED_PER_HALF];
            for word in 0..2 {
                low[word] += words[word] << 2 & FIELDS;
                high[word] += words[word] >> 2 & FIELDS;
            }
        }
        let mut words: [u64; 8] = bytemuck::cast(halves);
        for word in &mut words {
            // The four excesses come to 128.
            *word ^= u64::from_ne_bytes([0x80; 8]);
        }
        sums.add(tuning, &bytemuck::cast(words));
        sums
    }

    #[inline(always)]
    pub fn add(&mut self, tuning: &Tuning, embedding: &Embedding) {
        for (sum, &value) in self.0[..tuning.units].iter_mut().zip(embedding) {
            *sum = sum.saturating_add(value);
        }
    }

    /// The first unit is at least 1, and so serves as the outputs' bias.
    #[inline(always)]
    pub fn rectified(&self, tuning: &Tuning) -> Hidden {
        const FLOORS: Embedding = {
            let mut floors = [0; HIDDEN];
            floors[0] = HIDDEN_ONE as i8;
            floors
        };
        let mut units = [0; HIDDEN];
        for unit in 0..tuning.units {
            units[unit] = self.0[unit].max(FLOORS[unit]) as u8;
        }
        Hidden(units)
    }
}

/// The hidden layer's activations, from 0 to 127.
pub struct Hidden(pub [u8; HIDDEN]);

impl Hidden {
    /// The units that are not 0. Most are, so floating-point work skips them.
    #[inline(always)]
    pub fn active(&self, isa: impl Isa) -> impl Iterator<Item = usize> {
        let mut tops = self.0;
        for top in &mut tops {
            *top += 127;
        }
        let [low, high]: [[u8; 32]; 2] = bytemuck::cast(tops);
        let mut mask = u64::from(isa.movemask(low)) | u64::from(isa.movemask(high)) << 32;
        std::iter::from_fn(move || {
            let unit = (mask != 0).then_some(mask.trailing_zeros() as usize % HIDDEN);
            mask &= mask.wrapping_sub(1);
            unit
        })
    }

    /// The outputs of the trained layer for `node`.
    #[inline(always)]
    pub fn outputs<I: Isa>(
        &self,
        isa: I,
        tuning: &Tuning,
        weights: &Weights,
        node: usize,
    ) -> Outputs<I> {
        // A broadcast from memory is a plain load, where one from a register takes two shuffles.
        let units = std::hint::black_box(self.0);
        let mut outputs = [isa.splat(0.0); MAX_OUTPUTS];
        for (vector, &matrix) in outputs.iter_mut().zip(tuning.matrices) {
            let sums = isa.matrix_product(&units[..tuning.units], &weights.outputs[node][matrix]);
            *vector = isa.mul(sums, isa.splat(1.0 / (HIDDEN_ONE * WEIGHT_ONE)));
        }
        outputs
    }

    #[inline(always)]
    pub fn correct<I: Isa>(&self, isa: I, corrections: &Corrections, outputs: &mut Outputs<I>) {
        for unit in self.active(isa) {
            let activation = isa.splat(self.0[unit].into());
            for (output, row) in outputs.iter_mut().zip(&corrections[unit]) {
                *output = isa.add(*output, isa.mul(activation, isa.load(row)));
            }
        }
    }

    /// One step of stochastic gradient descent.
    #[inline(always)]
    pub fn learn<I: Isa>(&self, isa: I, corrections: &mut Corrections, mut steps: Outputs<I>) {
        for (step, rate) in steps.iter_mut().zip(LEARNING_RATES) {
            *step = isa.mul(*step, isa.splat(rate / (HIDDEN_ONE * HIDDEN_ONE)));
        }
        for unit in self.active(isa) {
            let activation = isa.splat(self.0[unit].into());
            for (row, &step) in corrections[unit].iter_mut().zip(&steps) {
                *row = isa.store(isa.add(isa.load(row), isa.mul(activation, step)));
            }
        }
    }
}
