//! An NLMS (normalized least mean squares) filter in fixed point.

/// A weight of 1 is `1 << WEIGHT_BITS`.
const WEIGHT_BITS: u32 = 20;

#[derive(Clone, Copy)]
pub struct Nlms<const N: usize> {
    weights: [i32; N],
}

impl<const N: usize> Nlms<N> {
    /// Takes the first weights, in 256ths.
    pub fn new(weights: [i32; N]) -> Self {
        Self { weights: weights.map(|weight| weight << (WEIGHT_BITS - 8)) }
    }

    #[inline(always)]
    pub fn predict(&self, inputs: [i16; N]) -> i16 {
        let pairs = inputs.into_iter().zip(self.weights);
        let sum: i64 = pairs.map(|(input, weight)| i64::from(input) * i64::from(weight)).sum();
        (sum >> WEIGHT_BITS).clamp(-0x7fff, 0x7fff) as i16
    }

    /// Corrects about `rate / 4096` of the error, and less if the inputs are small beside `noise`.
    #[inline(always)]
    pub fn learn(&mut self, inputs: [i16; N], error: i32, noise: i32, rate: i32) {
        let inputs = inputs.map(i64::from);
        let energy =
            inputs.iter().map(|input| input * input).sum::<i64>() + i64::from(noise).pow(2);
        // The shift stands in for a division.
        let step = ((i64::from(error) * i64::from(rate)) << 24) >> (energy | 1).ilog2();
        for (weight, input) in self.weights.iter_mut().zip(inputs) {
            *weight = weight.wrapping_add(((step * input + (1 << 15)) >> 16) as i32);
        }
    }
}
