//! Online softmax regression (multinomial logistic regression) over sixteen symbols.
//!
//! A symbol's score is the sum of a bias for each context and a weight times each feature. Its
//! probability is proportional to 2 to the power of that.

use bytemuck::{Pod, Zeroable};

use super::tuning::LearningRates;
use crate::base::simd::{F32x16, Isa};

pub const MAX_CONTEXTS: usize = 8;
pub const MAX_FEATURES: usize = 8;
/// The values that a context can take.
pub const CONTEXT_VALUES: usize = 1024;
pub const WEIGHT_SETS: usize = 16;

/// An unrolled loop of up to [`MAX_FEATURES`] iterations. Arrays that are only indexed by constants
/// stay in registers.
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

pub type Biases = [F32x16; CONTEXT_VALUES];

/// Weights for each feature, and a bias.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct WeightSet {
    pub weights: [F32x16; MAX_FEATURES],
    pub bias: F32x16,
}

pub struct Softmax<'a> {
    /// One for each context.
    pub biases: &'a mut [Biases],
    pub sets: &'a mut [WeightSet; WEIGHT_SETS],
}

#[derive(Clone, Copy)]
pub struct Inputs<I: Isa> {
    pub contexts: [usize; MAX_CONTEXTS],
    pub context_count: usize,
    pub features: [I::Floats; MAX_FEATURES],
    pub feature_count: usize,
    pub set: usize,
}

impl Softmax<'_> {
    #[inline(always)]
    pub fn scores<I: Isa>(&self, isa: I, inputs: &Inputs<I>) -> I::Floats {
        let set = &self.sets[inputs.set % WEIGHT_SETS];
        let biases = &self.biases[..inputs.context_count];
        let mut weighted = isa.load(&set.bias);
        unrolled!(place < inputs.feature_count => {
            weighted = isa.add(weighted, isa.mul(isa.load(&set.weights[place]), inputs.features[place]));
        });
        let mut biased = isa.splat(0.0);
        unrolled!(place < inputs.context_count => {
            let bias = isa.load(&biases[place][inputs.contexts[place] % CONTEXT_VALUES]);
            biased = if place == 0 { bias } else { isa.add(biased, bias) };
        });
        isa.add(weighted, biased)
    }

    /// Takes a step of gradient descent on each parameter that took part.
    #[inline(always)]
    pub fn learn<I: Isa>(
        &mut self,
        isa: I,
        inputs: &Inputs<I>,
        error: I::Floats,
        learning_rates: LearningRates,
    ) {
        let set = &mut self.sets[inputs.set % WEIGHT_SETS];
        let step = isa.mul(error, isa.splat(learning_rates.bias));
        unrolled!(place < inputs.context_count => {
            let bias = &mut self.biases[place][inputs.contexts[place] % CONTEXT_VALUES];
            *bias = isa.store(isa.add(isa.load(bias), step));
        });
        set.bias = isa.store(
            isa.add(isa.load(&set.bias), isa.mul(error, isa.splat(learning_rates.set_bias))),
        );
        let step = isa.mul(error, isa.splat(learning_rates.weight));
        unrolled!(place < inputs.feature_count => {
            let weights = &mut set.weights[place];
            *weights = isa.store(isa.add(isa.load(weights), isa.mul(step, inputs.features[place])));
        });
    }
}
