//! A one-layer network that scores sixteen choices at once: softmax regression, learned online.
//!
//! A choice's score is the sum of a bias for each context and a weight times each feature. Its
//! probability is proportional to 2 to the power of that.

use bytemuck::{Pod, Zeroable};

use super::tuning::Learning;
use crate::Fault;
use crate::codec::choice::{self, ChoiceCoder, approximate};
use crate::simd::{Isa, Row};

pub const MAX_CONTEXTS: usize = 6;
pub const MAX_FEATURES: usize = 8;
/// The values that a context can take.
pub const CONTEXT_VALUES: usize = 1024;
pub const WEIGHT_SETS: usize = 16;

pub type Biases = [Row; CONTEXT_VALUES];

/// Weights for each feature, and a bias.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct WeightSet {
    pub weights: [Row; MAX_FEATURES],
    pub bias: Row,
}

pub struct Scorer<'a> {
    /// One for each context.
    pub biases: &'a mut [Biases],
    pub sets: &'a mut [WeightSet; WEIGHT_SETS],
}

pub struct Evidence<'a, I: Isa> {
    pub contexts: &'a [usize],
    pub features: &'a [I::Floats],
    pub set: usize,
}

impl Scorer<'_> {
    /// Codes a lane, then moves each score that took part toward the outcome.
    #[inline(always)]
    pub fn code<I: Isa>(
        &mut self,
        isa: I,
        coder: &mut impl ChoiceCoder,
        evidence: Evidence<I>,
        learning: Learning,
        known: usize,
    ) -> Result<usize, Fault> {
        let set = &mut self.sets[evidence.set % WEIGHT_SETS];
        let biases = &mut self.biases[..evidence.contexts.len()];
        let mut weighted = isa.load(&set.bias);
        for (weights, &feature) in set.weights.iter().zip(evidence.features) {
            weighted = isa.add(weighted, isa.mul(isa.load(weights), feature));
        }
        let mut biased = isa.load(&biases[0][evidence.contexts[0] % CONTEXT_VALUES]);
        for (biases, context) in biases.iter().zip(evidence.contexts).skip(1) {
            biased = isa.add(biased, isa.load(&biases[context % CONTEXT_VALUES]));
        }

        let chosen = choice::by_weight(
            isa,
            coder,
            approximate::exp2(isa, isa.add(weighted, biased)),
            known,
        )?;

        let step = isa.mul(chosen.error, isa.splat(learning.bias));
        for (biases, context) in biases.iter_mut().zip(evidence.contexts) {
            let bias = &mut biases[context % CONTEXT_VALUES];
            *bias = isa.row(isa.add(isa.load(bias), step));
        }
        set.bias = isa
            .row(isa.add(isa.load(&set.bias), isa.mul(chosen.error, isa.splat(learning.set_bias))));
        let step = isa.mul(chosen.error, isa.splat(learning.weight));
        for (weights, &feature) in set.weights.iter_mut().zip(evidence.features) {
            *weights = isa.row(isa.add(isa.load(weights), isa.mul(step, feature)));
        }
        Ok(chosen.lane)
    }
}
