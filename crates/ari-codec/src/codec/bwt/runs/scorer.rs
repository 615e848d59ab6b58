//! A one-layer network that scores sixteen choices at once: softmax regression, learned online.
//!
//! A choice's score is the sum of a bias for each context and a weight times each feature. Its
//! probability is proportional to 2 to the power of that.

use bytemuck::{Pod, Zeroable};

use super::tuning::Learning;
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

#[derive(Clone, Copy)]
pub struct Evidence<I: Isa> {
    pub contexts: [usize; MAX_CONTEXTS],
    pub context_count: usize,
    pub features: [I::Floats; MAX_FEATURES],
    pub feature_count: usize,
    pub set: usize,
}

impl<I: Isa> Evidence<I> {
    #[inline(always)]
    pub fn none(isa: I) -> Self {
        let (contexts, features) = ([0; MAX_CONTEXTS], [isa.splat(0.0); MAX_FEATURES]);
        Self { contexts, context_count: 0, features, feature_count: 0, set: 0 }
    }
}

impl Scorer<'_> {
    #[inline(always)]
    pub fn scores<I: Isa>(&self, isa: I, evidence: &Evidence<I>) -> I::Floats {
        let set = &self.sets[evidence.set % WEIGHT_SETS];
        let biases = &self.biases[..evidence.context_count];
        let mut weighted = isa.load(&set.bias);
        for (weights, &feature) in
            set.weights.iter().zip(&evidence.features[..evidence.feature_count])
        {
            weighted = isa.add(weighted, isa.mul(isa.load(weights), feature));
        }
        let mut biased = isa.load(&biases[0][evidence.contexts[0] % CONTEXT_VALUES]);
        for (biases, context) in biases.iter().zip(&evidence.contexts).skip(1) {
            biased = isa.add(biased, isa.load(&biases[context % CONTEXT_VALUES]));
        }
        isa.add(weighted, biased)
    }

    /// Moves each score that took part toward the outcome.
    #[inline(always)]
    pub fn learn<I: Isa>(
        &mut self,
        isa: I,
        evidence: &Evidence<I>,
        error: I::Floats,
        learning: Learning,
    ) {
        let set = &mut self.sets[evidence.set % WEIGHT_SETS];
        let step = isa.mul(error, isa.splat(learning.bias));
        for (biases, context) in
            self.biases[..evidence.context_count].iter_mut().zip(&evidence.contexts)
        {
            let bias = &mut biases[context % CONTEXT_VALUES];
            *bias = isa.row(isa.add(isa.load(bias), step));
        }
        set.bias =
            isa.row(isa.add(isa.load(&set.bias), isa.mul(error, isa.splat(learning.set_bias))));
        let step = isa.mul(error, isa.splat(learning.weight));
        for (weights, &feature) in
            set.weights.iter_mut().zip(&evidence.features[..evidence.feature_count])
        {
            *weights = isa.row(isa.add(isa.load(weights), isa.mul(step, feature)));
        }
    }
}
