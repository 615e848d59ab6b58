//! The vector operations that the models are written in, once for each instruction set.
//!
//! Floating-point operations are limited to those that IEEE 754 defines exactly (no fused or
//! approximate ones), so every set gives the same bits. `portable.rs` is the definition.

#[cfg(target_arch = "x86_64")]
pub mod avx2;
#[cfg(target_arch = "x86_64")]
pub mod avx512;
pub mod portable;

use bytemuck::{Pod, Zeroable};

// The x87 unit keeps more bits than an `f32` has, and would write files that nobody else can read.
#[cfg(all(target_arch = "x86", not(target_feature = "sse2")))]
compile_error!("ari needs exact IEEE 754 arithmetic: on 32-bit x86, build for a target with SSE2");

pub const LANES: usize = 16;

/// Sixteen floats in memory.
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
#[repr(C, align(64))]
pub struct Row(pub [f32; LANES]);

/// A float for each byte value.
pub type ByteTable = [Row; 16];

/// Thirty-two mixer inputs or weights.
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
#[repr(C, align(64))]
pub struct Words(pub [i16; 32]);

/// Proof that an instruction set is there. `Floats` is a [`Row`] in registers.
pub trait Isa: Copy {
    type Floats: Pod;

    /// Runs `kernel` in a function of its own that is compiled for this instruction set.
    fn call<R>(self, kernel: impl FnOnce(Self) -> R) -> R;

    fn splat(self, value: f32) -> Self::Floats;
    fn add(self, a: Self::Floats, b: Self::Floats) -> Self::Floats;
    fn sub(self, a: Self::Floats, b: Self::Floats) -> Self::Floats;
    fn mul(self, a: Self::Floats, b: Self::Floats) -> Self::Floats;
    fn min(self, a: Self::Floats, b: Self::Floats) -> Self::Floats;
    fn max(self, a: Self::Floats, b: Self::Floats) -> Self::Floats;
    /// Each lane's bit pattern, taken as an integer and converted.
    fn bits_to_number(self, a: Self::Floats) -> Self::Floats;
    /// Each lane rounded toward zero and taken as a bit pattern. It must fit an `i32`.
    fn number_to_bits(self, a: Self::Floats) -> Self::Floats;
    /// Each lane's sum with all before it, added at distances of 1, 2, 4 and 8 in that order.
    fn running_sums(self, a: Self::Floats) -> Self::Floats;
    /// How many lanes are less than `limit`.
    fn count_below(self, a: Self::Floats, limit: f32) -> usize;
    /// Puts `front` in lane 0, and moves the lanes before `lane` up over it.
    fn push_front(self, a: Self::Floats, lane: usize, front: f32) -> Self::Floats;
    fn gather(self, table: &ByteTable, bytes: [u8; LANES]) -> Self::Floats;

    /// The sum of the products, wrapping.
    fn dot(self, inputs: &[Words], weights: &[Words]) -> i32;
    /// Adds `input * error / 2^15`, rounded, to each weight, saturating.
    fn train(self, inputs: &[Words], weights: &mut [Words], error: i16);
    /// How many bytes both start with.
    fn common_len(self, one: &[u8; 32], other: &[u8; 32]) -> usize;
    /// A bit for each of `numbers` that is less than `limit`.
    fn mask_below(self, numbers: [u32; 8], limit: u32) -> u32;
    /// The highest bit of each byte.
    fn top_bits(self, bytes: [u8; 32]) -> u32;
    /// Starts to fetch `item` into the cache. Nothing is read, so any address will do.
    fn prefetch<T>(self, item: *const T);

    #[inline(always)]
    fn load(self, row: &Row) -> Self::Floats {
        bytemuck::cast(*row)
    }

    #[inline(always)]
    fn row(self, a: Self::Floats) -> Row {
        bytemuck::cast(a)
    }
}

/// Evaluates `$body` out of line, compiled for the instruction set of `$isa`.
///
/// Whatever the body calls must be `#[inline(always)]` to be compiled for that set too; otherwise
/// each vector operation becomes a call. That duplicates code, so a function that is large or
/// seldom run should wrap its own body in this macro, and is then shared by all its callers.
macro_rules! outlined {
    ($isa:expr, |$name:pat_param| $body:expr) => {
        $crate::base::simd::Isa::call(
            $isa,
            #[inline(always)]
            move |$name| $body,
        )
    };
}

/// Function multiversioning: compiles `$body` as [`outlined`] does, for AVX2 and for any CPU, and
/// runs the best version that this CPU supports.
///
/// `wide` adds a version for AVX-512. Every version costs build time and code size, so it is only for
/// kernels that mostly compute on [`Isa::Floats`], which fill one 512-bit register.
macro_rules! dispatch {
    (wide |$isa:pat_param| $body:expr) => {
        'wide: {
            #[cfg(target_arch = "x86_64")]
            if let Some(isa) = $crate::base::simd::avx512::Avx512::detect() {
                break 'wide $crate::base::simd::outlined!(isa, |$isa| $body);
            }
            $crate::base::simd::dispatch!(|$isa| $body)
        }
    };
    (|$isa:pat_param| $body:expr) => {
        'narrow: {
            #[cfg(target_arch = "x86_64")]
            if let Some(isa) = $crate::base::simd::avx2::Avx2::detect() {
                break 'narrow $crate::base::simd::outlined!(isa, |$isa| $body);
            }
            $crate::base::simd::outlined!($crate::base::simd::portable::Portable, |$isa| $body)
        }
    };
}

pub(crate) use {dispatch, outlined};

#[cfg(test)]
mod tests {
    use super::*;

    /// The results of every operation on seeded random operands.
    fn exercise<I: Isa>(isa: I, seed: u64) -> Vec<u8> {
        let mut rng = fastrand::Rng::with_seed(seed);
        let table: ByteTable =
            std::array::from_fn(|_| Row(std::array::from_fn(|_| (rng.f32() - 0.3) * 1e6)));
        let (a, b) = (isa.load(&table[0]), isa.load(&table[1]));
        let floats = [
            isa.add(a, b),
            isa.sub(a, isa.splat(3.0)),
            isa.mul(a, b),
            isa.min(a, b),
            isa.max(a, b),
            isa.bits_to_number(a),
            isa.number_to_bits(a),
            isa.running_sums(a),
            isa.push_front(a, rng.usize(..LANES), 1.5),
            isa.gather(&table, std::array::from_fn(|_| rng.u8(..))),
        ];
        let mut words = || [(); 2].map(|()| Words(std::array::from_fn(|_| rng.i16(-32767..))));
        let (inputs, mut weights) = (words(), words());
        let bytes = [(); 2].map(|()| std::array::from_fn(|_| u8::from(rng.u8(..50) == 0)));
        let numbers = std::array::from_fn(|_| rng.u32(..) >> rng.u32(..2));
        let counts = [
            isa.count_below(a, table[0].0[3]) as i32,
            isa.dot(&inputs, &weights),
            isa.common_len(&bytes[0], &bytes[1]) as i32,
            isa.mask_below(numbers, numbers[5]) as i32,
            isa.top_bits(std::array::from_fn(|_| rng.u8(..))) as i32,
        ];
        isa.train(&inputs, &mut weights, rng.i16(..));
        [
            bytemuck::cast_slice(&floats),
            bytemuck::cast_slice(&counts),
            bytemuck::cast_slice(&weights),
        ]
        .concat()
    }

    #[test]
    fn every_instruction_set_gives_the_portable_bits() {
        for seed in 0..2000 {
            let portable = exercise(portable::Portable, seed);
            assert!(dispatch!(|isa| exercise(isa, seed)) == portable, "seed {seed}");
            assert!(dispatch!(wide | isa | exercise(isa, seed)) == portable, "seed {seed}");
        }
    }
}
