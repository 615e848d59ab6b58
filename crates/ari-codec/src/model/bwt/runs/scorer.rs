//! A one-layer network that scores sixteen choices at once: softmax regression, learned online.
//!
//! A choice's score is the sum of a bias for each context and a weight times each feature. Its
//! probability is proportional to 2 to the power of that.

use bytemuck::{Pod, Zeroable};

use super::tuning::Learning;
use crate::base::simd::{Isa, Row};

pub const MAX_CONTEXTS: usize = 8;
pub const MAX_FEATURES: usize = 8;
/// The values that a context can take.
pub const CONTEXT_VALUES: usize = 1024;
pub const WEIGHT_SETS: usize = 16;

/// A loop of up to [`MAX_FEATURES`] turns, written out. Arrays that are only ever indexed by
/// constants stay in registers.
macro_rules! unrolled {
    ($place:ident < $count:expr => $body:block) => {
        unrolled!(@ $place, $count, $body, 0 1 2 3 4 5 6 7)
    };
    (@ $place:ident, $count:expr, $body:block, $($number:literal)*) => {
        $(if $number < $count {
            let $place: usize = $number;
            $body
        })*
    };
}
pub(super) use unrolled;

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

impl Scorer<'_> {
    #[inline(always)]
    pub fn scores<I: Isa>(&self, isa: I, evidence: &Evidence<I>) -> I::Floats {
        let set = &self.sets[evidence.set % WEIGHT_SETS];
        let biases = &self.biases[..evidence.context_count];
        let mut weighted = isa.load(&set.bias);
        unrolled!(place < evidence.feature_count => {
            weighted = isa.add(weighted, isa.mul(isa.load(&set.weights[place]), evidence.features[place]));
        });
        let mut biased = isa.splat(0.0);
        unrolled!(place < evidence.context_count => {
            let bias = isa.load(&biases[place][evidence.contexts[place] % CONTEXT_VALUES]);
            biased = if place == 0 { bias } else { isa.add(biased, bias) };
        });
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
        unrolled!(place < evidence.context_count => {
            let bias = &mut self.biases[place][evidence.contexts[place] % CONTEXT_VALUES];
            *bias = isa.row(isa.add(isa.load(bias), step));
        });
        set.bias =
            isa.row(isa.add(isa.load(&set.bias), isa.mul(error, isa.splat(learning.set_bias))));
        let step = isa.mul(error, isa.splat(learning.weight));
        unrolled!(place < evidence.feature_count => {
            let weights = &mut set.weights[place];
            *weights = isa.row(isa.add(isa.load(weights), isa.mul(step, evidence.features[place])));
        });
    }
}
