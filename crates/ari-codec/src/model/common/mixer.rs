//! Weighs predictions against each other: logistic regression, learned one bit at a time.

use crate::Fault;
use crate::base::memory::filled;
use crate::base::simd::{Isa, Words};
use crate::entropy::logistic;

/// A weight of 1 is `1 << WEIGHT_BITS`.
const WEIGHT_BITS: u32 = 15;
pub const MAX_MIXERS: usize = 8;

/// A set of weights that has been trained `n` times learns at about `steady + boost / √n`.
#[derive(Clone, Copy, Debug)]
pub struct LearningRate {
    pub steady: i32,
    pub boost: i32,
}

/// Mixes with one of many sets of weights, chosen afresh for each bit.
pub struct Mixer {
    /// The vectors in one set.
    width: usize,
    weights: Vec<Words>,
    /// How often each set has been trained.
    ages: Vec<u16>,
    chosen: usize,
    probability: i32,
}

impl Mixer {
    pub fn new(sets: usize, first_weights: &[Words]) -> Result<Self, Fault> {
        let mut weights = filled(Words::default(), sets * first_weights.len())?;
        weights[..first_weights.len()].copy_from_slice(first_weights);
        Ok(Self {
            width: first_weights.len(),
            weights,
            ages: filled(0, sets)?,
            chosen: 0,
            probability: 0,
        })
    }

    /// The logit of the mixed prediction.
    #[inline(always)]
    pub fn mix<I: Isa>(&mut self, isa: I, inputs: &[Words], set: usize) -> i32 {
        if self.ages[set] == 0 {
            // The set used last knows more than a constant would.
            self.weights.copy_within(
                self.chosen * self.width..(self.chosen + 1) * self.width,
                set * self.width,
            );
            self.ages[set] = 1;
        }
        self.chosen = set;
        let logit = logistic::bounded(
            isa.dot(inputs, &self.weights[set * self.width..][..inputs.len()]) >> WEIGHT_BITS,
        );
        self.probability = logistic::probability(logit);
        logit
    }

    /// Moves each weight in proportion to its input and to the error.
    #[inline(always)]
    pub fn learn<I: Isa>(&mut self, isa: I, inputs: &[Words], bit: bool, rate: LearningRate) {
        let age = &mut self.ages[self.chosen];
        let rate = rate.steady + (rate.boost >> (age.ilog2() / 2));
        *age = age.saturating_add(1);
        let step = (logistic::error(bit, self.probability) * rate) >> 10;
        let weights = &mut self.weights[self.chosen * self.width..][..inputs.len()];
        isa.train(inputs, weights, step.clamp(-32_767, 32_767) as i16);
    }
}

/// Mixes the mixers. It has few inputs, so it can afford finer weights.
pub struct FinalMixer {
    /// A weight of 1 is `1 << 20`.
    weights: Vec<[i32; MAX_MIXERS]>,
    chosen: usize,
}

impl FinalMixer {
    /// Each set starts as the mean of `inputs` inputs.
    pub fn new(sets: usize, inputs: usize) -> Result<Self, Fault> {
        Ok(Self { weights: filled([(1 << 20) / inputs as i32; MAX_MIXERS], sets)?, chosen: 0 })
    }

    #[inline(always)]
    pub fn mix(&mut self, logits: &[i32], set: usize) -> i32 {
        self.chosen = set;
        let products =
            logits.iter().zip(self.weights[set]).map(|(&logit, weight)| logit * (weight >> 8));
        logistic::bounded(products.sum::<i32>() >> 12)
    }

    #[inline(always)]
    pub fn learn(&mut self, logits: &[i32], error: i32, rate: i32) {
        let step = (error * rate) >> 6;
        for (weight, logit) in self.weights[self.chosen].iter_mut().zip(logits) {
            *weight = (*weight + ((logit * step + (1 << 11)) >> 12)).clamp(-4 << 20, 4 << 20);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::simd::portable::Portable;

    #[test]
    fn the_weight_goes_to_the_informative_input() {
        let isa = Portable;
        let mut rng = fastrand::Rng::with_seed(1);
        let mut mixer = Mixer::new(1, &[Words::default()]).unwrap();
        for _ in 0..20_000 {
            let bit = rng.bool();
            let mut inputs = [Words::default()];
            // One input is right nine times in ten, and the other guesses.
            let votes = [bit ^ (rng.u8(..10) == 0), rng.bool()];
            inputs[0].0[..2].copy_from_slice(&votes.map(|vote| if vote { 1000 } else { -1000 }));
            mixer.mix(isa, &inputs, 0);
            mixer.learn(isa, &inputs, bit, LearningRate { steady: 120, boost: 3000 });
        }
        let [informative, random, ..] = mixer.weights[0].0;
        assert!(informative > 14_000 && random.abs() < 4000, "{informative} {random}");
    }
}
