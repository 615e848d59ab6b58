//! Trains the weights by backpropagation, with quantization-aware training.
//!
//! Each sample is encoded by the real model, under the weights as they would be stored. The weights
//! move only between samples. Were they to learn a sample's repeats while coding it, the network would
//! come to trust them for what only its candidates can know.
//!
//! It uses only operations that IEEE 754 defines exactly, in a fixed order, so the same samples give
//! the same bytes on every machine.

mod optimizer;

use self::optimizer::{Parameters, Settings};
use super::network::{HIDDEN_ONE, Outputs, WEIGHT_ONE};
use super::predictor::{NibbleInputs, Observer};
use super::text::encode;
use super::tuning::{FULL, LIGHT, Tuning};
use super::weights::{
    DIRECT_ROWS, GATES, HALF, HASHED_PER_HALF, HASHED_ROWS, HIDDEN, MATRICES, NODES, Weights,
};
use crate::base::simd::{F32x16, Isa, LANES, dispatch};
use crate::{Fault, NoProgress};

/// Every sample trains the light tuning, and one in this many the full one too, which is much slower.
const FULL_SHARE: usize = 2;
/// The rates fall linearly to 0 over the last part in this many of the training.
const DECAY_SHARE: f32 = 2.0;

const HASHED: Settings =
    Settings { spread: 0.0, limit: 7.4, rate: 1.2, retention: 0.998, damping: 1.5 };
const DIRECT: Settings =
    Settings { spread: 3.0, limit: 127.0, rate: 1.5, retention: 0.99, damping: 1.0 };
const OUTPUT: Settings = Settings { spread: 6.0, ..DIRECT };

/// The weights after one pass over `samples`, which should be in random order.
pub fn train(samples: &[&[u8]]) -> Result<Box<Weights>, Fault> {
    let mut weights = bytemuck::zeroed_box::<Weights>();
    let mut trainer = Trainer::new();
    trainer.step(1.0, &mut weights);
    for (step, sample) in samples.iter().enumerate() {
        Fault::recover(encode::<LIGHT>(&weights, &mut trainer, sample, &NoProgress))?;
        if step % FULL_SHARE == 0 {
            Fault::recover(encode::<FULL>(&weights, &mut trainer, sample, &NoProgress))?;
        }
        let left = (samples.len() - step) as f32 / samples.len() as f32;
        trainer.step((left * DECAY_SHARE).min(1.0), &mut weights);
    }
    Ok(weights)
}

#[derive(Clone, Copy)]
struct GateCounts {
    misses: u32,
    total: u32,
}

struct Trainer {
    hashed: Parameters<HALF>,
    direct: Parameters<HIDDEN>,
    /// By node, hidden unit and matrix.
    outputs: Parameters<LANES>,
    gates: Vec<GateCounts>,
    /// The gradient of the hidden layer, over both nibbles of the current byte.
    byte_gradient: Option<[f32; HIDDEN]>,
}

impl Trainer {
    fn new() -> Self {
        Self {
            hashed: Parameters::new(HASHED_ROWS, HASHED),
            direct: Parameters::new(DIRECT_ROWS, DIRECT),
            outputs: Parameters::new(NODES * HIDDEN * MATRICES, OUTPUT),
            gates: vec![GateCounts { misses: 2, total: 4 }; GATES],
            byte_gradient: None,
        }
    }

    /// Applies the gradients at this `share` of the rates, and quantizes the result into `weights`.
    fn step(&mut self, share: f32, weights: &mut Weights) {
        dispatch!(|isa| {
            self.hashed.step(isa, share, |row, units| {
                for (at, byte) in weights.hashed[row].iter_mut().enumerate() {
                    *byte = (units[at] + 8) as u8 | ((units[HALF / 2 + at] + 8) as u8) << 4;
                }
            });
            self.direct.step(isa, share, |row, units| weights.direct[row] = units);
            self.outputs.step(isa, share, |row, outputs| {
                let (node, unit) = (row / MATRICES / HIDDEN, row / MATRICES % HIDDEN);
                let columns = &mut weights.outputs[node][row % MATRICES][unit / 4];
                columns.iter_mut().zip(outputs).for_each(|(four, weight)| four[unit % 4] = weight);
            });
            for (root, counts) in weights.gates.iter_mut().zip(&self.gates) {
                *root = ((counts.misses as f32 / counts.total as f32).sqrt() * 256.0 + 0.5) as u8;
            }
        });
    }
}

impl Observer for Trainer {
    const IS_TRAINER: bool = true;

    #[inline(always)]
    fn gate(&mut self, context: usize, is_miss: bool) {
        self.gates[context].misses += u32::from(is_miss);
        self.gates[context].total += 1;
    }

    #[inline(always)]
    fn start_byte(&mut self, isa: impl Isa, hashed: &[usize]) {
        hashed.iter().for_each(|&row| self.hashed.prefetch(isa, row));
    }

    #[inline(always)]
    fn nibble<I: Isa>(
        &mut self,
        isa: I,
        tuning: &Tuning,
        inputs: &NibbleInputs,
        gradient: &Outputs<I>,
    ) {
        let mut hidden_gradient = [0.0; HIDDEN];
        for unit in inputs.hidden.active(isa) {
            let activation = inputs.hidden.0[unit];
            let (scale, mut sums) = (isa.splat(f32::from(activation) / HIDDEN_ONE), isa.splat(0.0));
            for (matrix, &slopes) in tuning.matrices.iter().zip(gradient) {
                let row = self.outputs.touch((inputs.node * HIDDEN + unit) * MATRICES + matrix);
                sums = isa.add(sums, isa.mul(slopes, isa.load(&F32x16(row.weights))));
                let total = isa.add(isa.load(&F32x16(row.gradient)), isa.mul(scale, slopes));
                row.gradient = isa.store(total).0;
            }
            let slope = horizontal_sum(isa.store(sums)) / WEIGHT_ONE;
            let is_saturated = activation == i8::MAX as u8 && slope > 0.0;
            hidden_gradient[unit] = if is_saturated || unit == 0 { 0.0 } else { slope };
        }
        if let Some(row) = inputs.own_row {
            self.direct.accumulate(row, hidden_gradient);
        }
        let sums = self.byte_gradient.get_or_insert([0.0; HIDDEN]);
        sums.iter_mut().zip(hidden_gradient).for_each(|(sum, slope)| *sum += slope);
    }

    #[inline(always)]
    fn end_byte(&mut self, direct: &[usize], hashed: &[usize]) {
        let Some(gradient) = self.byte_gradient.take() else { return };
        for &row in direct {
            self.direct.accumulate(row, gradient);
        }
        let halves: [[f32; HALF]; 2] = bytemuck::cast(gradient);
        for (number, &row) in hashed.iter().enumerate() {
            self.hashed.accumulate(row, halves[number / HASHED_PER_HALF]);
        }
    }
}

#[inline(always)]
fn horizontal_sum(F32x16(lanes): F32x16) -> f32 {
    let quarter = |at: usize| (lanes[at] + lanes[at + 8]) + (lanes[at + 4] + lanes[at + 12]);
    (quarter(0) + quarter(2)) + (quarter(1) + quarter(3))
}
