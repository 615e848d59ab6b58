//! The passes of `scalar.rs` with AVX2. A block is four registers.

use core::arch::x86_64::*;

use bytemuck::must_cast;

use super::real::Real;
use super::scalar::{self, BLOCK, WeightSum, padded};

/// How many weights ahead the first pass asks for memory. The processor's own prefetching stops at
/// the end of each page.
const LOOKAHEAD: usize = 1024;

#[target_feature(enable = "avx2")]
pub fn sum_weights(weights: &[f32]) -> WeightSum {
    let (mut sums, mut bits) = ([_mm256_setzero_ps(); 4], _mm256_setzero_ps());
    let mut add = |block: &[f32; BLOCK]| {
        let [a, b, c, d]: [__m256; 4] = must_cast(*block);
        for (sum, eight) in sums.iter_mut().zip([a, b, c, d]) {
            *sum = _mm256_add_ps(*sum, eight);
        }
        bits = _mm256_or_ps(bits, _mm256_or_ps(_mm256_or_ps(a, b), _mm256_or_ps(c, d)));
    };
    let (blocks, rest) = weights.as_chunks();
    for block in blocks {
        for line in [0, BLOCK / 2] {
            _mm_prefetch::<_MM_HINT_T0>(block.as_ptr().wrapping_add(LOOKAHEAD + line).cast());
        }
        add(block);
    }
    if !rest.is_empty() {
        add(&padded(rest));
    }
    let eight = _mm256_add_ps(_mm256_add_ps(sums[0], sums[2]), _mm256_add_ps(sums[1], sums[3]));
    let four = _mm_add_ps(_mm256_castps256_ps128(eight), _mm256_extractf128_ps::<1>(eight));
    let [a, b, c, d]: [f32; 4] = must_cast(four);
    WeightSum { sum: (a + c) + (b + d), signed: _mm256_movemask_ps(bits) != 0 }
}

/// Each symbol's count, less the 1 that all get.
#[inline]
#[target_feature(enable = "avx2")]
fn quantize(block: &[f32; BLOCK], scale: f32) -> [__m256i; 4] {
    let share = |eight| _mm256_cvttps_epi32(_mm256_mul_ps(eight, _mm256_set1_ps(scale)));
    let [a, b, c, d]: [__m256; 4] = must_cast(*block);
    [share(a), share(b), share(c), share(d)]
}

#[inline]
#[target_feature(enable = "avx2")]
fn quantized_sum(block: &[f32; BLOCK], scale: f32) -> u32 {
    let [a, b, c, d] = quantize(block, scale);
    let eight = _mm256_add_epi32(_mm256_add_epi32(a, b), _mm256_add_epi32(c, d));
    let four = _mm_add_epi32(_mm256_castsi256_si128(eight), _mm256_extracti128_si256::<1>(eight));
    let two = _mm_add_epi32(four, _mm_unpackhi_epi64(four, four));
    _mm_cvtsi128_si32(_mm_add_epi32(two, _mm_srli_epi64::<32>(two))) as u32
}

#[target_feature(enable = "avx2")]
pub fn block_sums(weights: &[f32], scale: f32, ends: &mut [u32]) {
    let (blocks, rest) = weights.as_chunks();
    let mut sum = 0;
    for (block, end) in blocks.iter().zip(&mut *ends) {
        sum += quantized_sum(block, scale) + BLOCK as u32;
        *end = sum;
    }
    if !rest.is_empty() {
        ends[blocks.len()] = sum + quantized_sum(&padded(rest), scale) + rest.len() as u32;
    }
}

#[target_feature(enable = "avx2")]
pub fn prefix_sums(weights: &[f32], scale: f32, start: u32) -> [u32; BLOCK] {
    let mut sums = match weights.first_chunk() {
        Some(block) => quantize(block, scale),
        None => quantize(&padded(weights), scale),
    };
    let mut before = _mm256_set1_epi32(start as i32);
    for eight in &mut sums {
        // Running sums within each half, and then the lower half's last onto the upper.
        let counts = _mm256_add_epi32(*eight, _mm256_set1_epi32(1));
        let twos = _mm256_add_epi32(counts, _mm256_slli_si256::<4>(counts));
        let fours = _mm256_add_epi32(twos, _mm256_slli_si256::<8>(twos));
        let lasts = _mm256_shuffle_epi32::<0xff>(fours);
        let eights = _mm256_add_epi32(fours, _mm256_permute2x128_si256::<0x08>(lasts, lasts));
        *eight = _mm256_add_epi32(eights, before);
        before =
            _mm256_add_epi32(before, _mm256_permutevar8x32_epi32(eights, _mm256_set1_epi32(7)));
    }
    must_cast(sums)
}

// The compiler vectorizes these two well, once it may use the wider registers.

#[target_feature(enable = "avx2")]
pub fn to_singles<T: Real>(values: &[T], weights: &mut [f32]) {
    scalar::to_singles(values, weights);
}

#[target_feature(enable = "avx2")]
pub fn exponentiate<T: Real>(logits: &[T], weights: &mut [f32]) {
    scalar::exponentiate(logits, weights);
}
