//! The vector operations that the models are written in, once for each instruction set.
//!
//! Floating-point operations are limited to those that IEEE 754 defines exactly (no fused or
//! approximate ones), so every set gives the same bits. `portable.rs` is the definition.

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
mod portable;

use ari_core::Simd;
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

/// Work that is compiled for each instruction set. Mark `run`, and all that it calls with the
/// `isa`, `#[inline(always)]`, or the vector operations become function calls.
pub trait Task {
    type Output;
    fn run<I: Isa>(self, isa: I) -> Self::Output;
}

/// Runs `task` on the best instruction set there is.
pub fn run<T: Task>(task: T) -> T::Output {
    run_capped(Simd::Avx512, task)
}

#[allow(unsafe_code)]
pub fn run_capped<T: Task>(cap: Simd, task: T) -> T::Output {
    match cap.min(Simd::detect()) {
        #[cfg(target_arch = "x86_64")]
        // SAFETY: `Simd` found every feature that this enables.
        _ if cap == Simd::Avx512 && Simd::has_avx512_words() => unsafe {
            avx512::OnAvx512::run_on_avx512(task)
        },
        #[cfg(target_arch = "x86_64")]
        // SAFETY: as above.
        Simd::Avx2 => unsafe { avx2::OnAvx2::run_on_avx2(task) },
        _ => portable::OnAny::run_portably(task),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Every operation on seeded random operands.
    struct Exercise(u64);

    impl Task for Exercise {
        type Output = Vec<u8>;

        fn run<I: Isa>(self, isa: I) -> Vec<u8> {
            let mut rng = fastrand::Rng::with_seed(self.0);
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
    }

    #[test]
    fn every_instruction_set_gives_the_portable_bits() {
        for seed in 0..2000 {
            let [portable, others @ ..] =
                [Simd::Scalar, Simd::Avx2, Simd::Avx512].map(|cap| run_capped(cap, Exercise(seed)));
            assert!(others.iter().all(|bytes| *bytes == portable), "seed {seed}");
        }
    }
}
