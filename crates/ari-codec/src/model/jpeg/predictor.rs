//! Predicts a number as a weighted sum of clues, and learns the weights: the normalised
//! least-mean-squares filter.

/// A weight of 1 is `1 << WEIGHT_BITS`.
const WEIGHT_BITS: u32 = 20;

#[derive(Clone, Copy)]
pub struct Predictor<const N: usize> {
    weights: [i32; N],
}

impl<const N: usize> Predictor<N> {
    /// Takes the first weights, in 256ths.
    pub fn new(weights: [i32; N]) -> Self {
        Self { weights: weights.map(|weight| weight << (WEIGHT_BITS - 8)) }
    }

    #[inline(always)]
    pub fn predict(&self, clues: [i16; N]) -> i16 {
        let pairs = clues.into_iter().zip(self.weights);
        let sum: i64 = pairs.map(|(clue, weight)| i64::from(clue) * i64::from(weight)).sum();
        (sum >> WEIGHT_BITS).clamp(-0x7fff, 0x7fff) as i16
    }

    /// Takes back about `rate / 4096` of the error, and less if the clues are small beside `noise`.
    #[inline(always)]
    pub fn learn(&mut self, clues: [i16; N], error: i32, noise: i32, rate: i32) {
        let clues = clues.map(i64::from);
        let energy = clues.iter().map(|clue| clue * clue).sum::<i64>() + i64::from(noise).pow(2);
        // The shift stands in for a division.
        let step = ((i64::from(error) * i64::from(rate)) << 24) >> (energy | 1).ilog2();
        for (weight, clue) in self.weights.iter_mut().zip(clues) {
            *weight = weight.wrapping_add(((step * clue + (1 << 15)) >> 16) as i32);
        }
    }
}
