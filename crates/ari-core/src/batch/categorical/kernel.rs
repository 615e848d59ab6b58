//! Dispatch to the scalar or AVX2 kernels. `scalar.rs` defines each pass.

#[cfg(target_arch = "x86_64")]
use super::avx2;
use super::real::Real;
use super::scalar::{self, BLOCK, WeightSum};
use crate::Simd;

/// An instruction set that this processor is known to have.
#[derive(Clone, Copy, Debug)]
pub struct Kernel(Simd);

macro_rules! passes {
    ($($pass:ident$(<$real:ident>)?($($name:ident: $type:ty),*) $(-> $result:ty)?;)*) => {$(
        #[inline(always)]
        #[allow(unsafe_code)]
        pub fn $pass$(<$real: Real>)?(self, $($name: $type),*) $(-> $result)? {
            match self.0 {
                #[cfg(target_arch = "x86_64")]
                // SAFETY: `Kernel::new` allows only what `Simd::detect` found, and both have AVX2.
                Simd::Avx2 | Simd::Avx512 => unsafe { avx2::$pass($($name),*) },
                _ => scalar::$pass($($name),*),
            }
        }
    )*};
}

impl Kernel {
    pub fn new(wanted: Simd) -> Self {
        Self(wanted.min(Simd::detect()))
    }

    passes! {
        sum_weights(weights: &[f32]) -> WeightSum;
        block_sums(weights: &[f32], scale: f32, ends: &mut [u32]);
        prefix_sums(weights: &[f32], scale: f32, start: u32) -> [u32; BLOCK];
        to_singles<T>(values: &[T], weights: &mut [f32]);
        exponentiate<T>(logits: &[T], weights: &mut [f32]);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Everything that a kernel makes of a row of logits, with the floats as their bits.
    fn results<T: Real>(kernel: Kernel, logits: &[T]) -> Vec<u32> {
        let (mut narrowed, mut weights) = (vec![0.0; logits.len()], vec![0.0; logits.len()]);
        kernel.to_singles(logits, &mut narrowed);
        kernel.exponentiate(logits, &mut weights);
        let sums = [kernel.sum_weights(&narrowed), kernel.sum_weights(&weights)];
        let scale = (1 << 29) as f32 / sums[1].sum;
        let mut results = vec![0; logits.len().div_ceil(BLOCK)];
        kernel.block_sums(&weights, scale, &mut results);
        results.extend(weights.chunks(BLOCK).flat_map(|block| kernel.prefix_sums(block, scale, 9)));
        results.extend(sums.iter().flat_map(|total| [total.sum.to_bits(), total.signed.into()]));
        results.extend(narrowed.iter().chain(&weights).map(|weight| weight.to_bits()));
        results
    }

    #[test]
    fn every_kernel_gives_what_the_scalar_one_does() {
        let (best, plain) = (Kernel::new(Simd::Avx512), Kernel::new(Simd::Scalar));
        let mut random = fastrand::Rng::with_seed(1);
        for len in (1..300).chain([4096, 50_257]) {
            let spread = [0.01, 3.0, 200.0][len % 3];
            let mut doubles: Vec<f64> = (0..len).map(|_| random.f64() * spread).collect();
            doubles[random.usize(..len)] *= [1.0, -1.0][len % 2];
            let singles: Vec<f32> = doubles.iter().map(|&logit| logit as f32).collect();
            assert_eq!(results(best, &doubles), results(plain, &doubles), "{len}");
            assert_eq!(results(best, &singles), results(plain, &singles), "{len}");
        }
    }
}
