//! [`Isa`] for AVX-512, with sixteen floats in one register.

#![allow(unsafe_code)]

use std::arch::x86_64::*;

use ari_core::Simd;
use bytemuck::must_cast as cast;

use super::{ByteTable, Isa, LANES};

/// Proves that the CPU has these instructions: only [`Avx512::detect`] makes one.
#[derive(Clone, Copy)]
pub struct Avx512(());

impl Avx512 {
    #[inline]
    pub fn detect() -> Option<Self> {
        (Simd::has_avx512_words()).then_some(Self(()))
    }
}

/// As a method of the closure, a kernel lands in the codegen unit of the module that defines it.
trait Kernel<R>: FnOnce(Avx512) -> R + Sized {
    /// # Safety
    /// The CPU must have the features that this enables.
    #[target_feature(enable = "avx512f,avx512bw,avx512dq,avx512vl,avx2,bmi1,bmi2,lzcnt,popcnt")]
    #[inline(never)]
    unsafe fn on_avx512(self, isa: Avx512) -> R {
        self(isa)
    }
}

impl<R, F: FnOnce(Avx512) -> R> Kernel<R> for F {}

/// For instructions that touch no memory.
macro_rules! proven {
    ($($code:tt)*) => {
        // SAFETY: the methods take an `Avx512`, which proves that the instructions exist.
        unsafe { $($code)* }
    };
}

type Floats = __m512;

impl Isa for Avx512 {
    type Floats = Floats;

    #[inline(always)]
    fn call<R>(self, kernel: impl FnOnce(Self) -> R) -> R {
        // SAFETY: `self` proves the features.
        unsafe { kernel.on_avx512(self) }
    }

    #[inline(always)]
    fn splat(self, value: f32) -> Floats {
        proven!(_mm512_set1_ps(value))
    }

    #[inline(always)]
    fn add(self, a: Floats, b: Floats) -> Floats {
        proven!(_mm512_add_ps(a, b))
    }

    #[inline(always)]
    fn sub(self, a: Floats, b: Floats) -> Floats {
        proven!(_mm512_sub_ps(a, b))
    }

    #[inline(always)]
    fn mul(self, a: Floats, b: Floats) -> Floats {
        proven!(_mm512_mul_ps(a, b))
    }

    #[inline(always)]
    fn min(self, a: Floats, b: Floats) -> Floats {
        proven!(_mm512_min_ps(a, b))
    }

    #[inline(always)]
    fn max(self, a: Floats, b: Floats) -> Floats {
        proven!(_mm512_max_ps(a, b))
    }

    #[inline(always)]
    fn bits_to_float(self, a: Floats) -> Floats {
        proven!(_mm512_cvtepi32_ps(cast(a)))
    }

    #[inline(always)]
    fn truncate_to_bits(self, a: Floats) -> Floats {
        cast(proven!(_mm512_cvttps_epi32(a)))
    }

    #[inline(always)]
    fn prefix_sums(self, a: Floats) -> Floats {
        let zero = cast([0; LANES]);
        let a = self.add(a, cast(proven!(_mm512_alignr_epi32::<15>(cast(a), zero))));
        let a = self.add(a, cast(proven!(_mm512_alignr_epi32::<14>(cast(a), zero))));
        let a = self.add(a, cast(proven!(_mm512_alignr_epi32::<12>(cast(a), zero))));
        self.add(a, cast(proven!(_mm512_alignr_epi32::<8>(cast(a), zero))))
    }

    #[inline(always)]
    fn count_below(self, a: Floats, limit: f32) -> usize {
        proven!(_mm512_cmplt_ps_mask(a, self.splat(limit))).count_ones() as usize
    }

    #[inline(always)]
    fn push_front(self, a: Floats, lane: usize, front: f32) -> Floats {
        let moved = ((2u32 << lane) - 1) as __mmask16;
        cast(proven!(_mm512_mask_alignr_epi32::<15>(
            cast(a),
            moved,
            cast(a),
            cast(self.splat(front))
        )))
    }

    #[inline(always)]
    fn gather(self, table: &ByteTable, bytes: [u8; LANES]) -> Floats {
        // SAFETY: `self` proves the instructions, and a byte cannot index past 256 floats.
        unsafe {
            _mm512_i32gather_ps::<4>(_mm512_cvtepu8_epi32(cast(bytes)), table.as_ptr().cast())
        }
    }

    #[inline(always)]
    fn prefetch<T>(self, item: *const T) {
        proven!(_mm_prefetch::<_MM_HINT_T0>(item.cast()))
    }
}
