//! Linear prediction of a sample by two NLMS (normalized least mean squares) filters, a fast and a
//! slow one.

pub const INPUTS: usize = 24;
/// A weight of 1 is `1 << WEIGHT_BITS`.
const WEIGHT_BITS: u32 = 20;
/// The step sizes, as negative powers of two.
const RATE_BITS: [u32; 2] = [5, 8];

#[derive(Clone, Default)]
pub struct Nlms {
    /// The weights of each filter.
    weights: [[i32; INPUTS]; 2],
}

impl Nlms {
    /// The fast and the slow filter's estimates, in 16ths.
    pub fn estimates(&self, inputs: &[i32]) -> [i32; 2] {
        self.weights.each_ref().map(|weights| {
            let sum: i64 = weights
                .iter()
                .zip(inputs)
                .map(|(&weight, &input)| i64::from(weight) * i64::from(input))
                .sum();
            (sum >> (WEIGHT_BITS - 4)).clamp(-1 << 20, 1 << 20) as i32
        })
    }

    pub fn learn(&mut self, inputs: &[i32], sample: i32, estimates: [i32; 2]) {
        let energy: i64 = inputs.iter().map(|&input| i64::from(input).pow(2)).sum();
        for ((weights, estimate), rate_bits) in
            self.weights.iter_mut().zip(estimates).zip(RATE_BITS)
        {
            let error = i64::from((sample << 4) - estimate);
            let gain = (error << (WEIGHT_BITS + 12 - rate_bits)) / (energy + 64);
            for (weight, &input) in weights.iter_mut().zip(inputs) {
                let moved = i64::from(*weight) + ((gain * i64::from(input) + (1 << 15)) >> 16);
                *weight = moved.clamp(-1 << 26, 1 << 26) as i32;
            }
        }
    }
}
