//! Run-time detection of CPU features, for the dispatch of SIMD kernels.

/// An instruction set to run kernels with. Every choice gives the same bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Simd {
    /// Plain Rust, for any processor.
    Scalar,
    /// x86-64 with AVX2, BMI1, BMI2, LZCNT and POPCNT.
    Avx2,
    /// As [`Simd::Avx2`], with AVX-512 F, BW, DQ, VL, VBMI and BITALG.
    Avx512,
}

impl Simd {
    /// The best set that this processor has, capped by `ARI_SIMD=scalar|avx2|avx512`.
    ///
    /// Without the `std` feature, the best set that the build was compiled for.
    pub fn detect() -> Self {
        let Support { avx2, avx512_words, avx512_bytes } = Support::allowed();
        match (avx2, avx512_words && avx512_bytes) {
            (false, _) => Self::Scalar,
            (true, false) => Self::Avx2,
            (true, true) => Self::Avx512,
        }
    }

    /// Whether kernels may run that need no more of AVX-512 than F, BW, DQ and VL. No part of the
    /// API.
    #[doc(hidden)]
    pub fn has_avx512_words() -> bool {
        let support = Support::allowed();
        support.avx2 && support.avx512_words
    }

    /// Reads `scalar`, `avx2` or `avx512`, in any letter case.
    pub fn from_name(name: &str) -> Option<Self> {
        let names = [("scalar", Self::Scalar), ("avx2", Self::Avx2), ("avx512", Self::Avx512)];
        names.into_iter().find(|(known, _)| known.eq_ignore_ascii_case(name)).map(|(_, set)| set)
    }
}

#[derive(Clone, Copy, Default)]
struct Support {
    avx2: bool,
    avx512_words: bool,
    avx512_bytes: bool,
}

impl Support {
    fn allowed() -> Self {
        #[cfg(feature = "std")]
        {
            static CHOICE: std::sync::OnceLock<Support> = std::sync::OnceLock::new();
            *CHOICE.get_or_init(|| {
                match std::env::var("ARI_SIMD").ok().and_then(|name| Simd::from_name(&name)) {
                    Some(Simd::Scalar) => Self::default(),
                    Some(Simd::Avx2) => Self { avx512_words: false, ..Self::of_processor() },
                    _ => Self::of_processor(),
                }
            })
        }
        #[cfg(not(feature = "std"))]
        Self::of_processor()
    }

    #[cfg(target_arch = "x86_64")]
    fn of_processor() -> Self {
        #[cfg(feature = "std")]
        macro_rules! has {
            ($($feature:tt),*) => { $(std::arch::is_x86_feature_detected!($feature))&&* };
        }
        #[cfg(not(feature = "std"))]
        macro_rules! has {
            ($($feature:tt),*) => { cfg!(all($(target_feature = $feature),*)) };
        }
        Self {
            avx2: has!("avx2", "bmi1", "bmi2", "lzcnt", "popcnt"),
            avx512_words: has!("avx512f", "avx512bw", "avx512dq", "avx512vl"),
            avx512_bytes: has!("avx512vbmi", "avx512bitalg"),
        }
    }

    #[cfg(not(target_arch = "x86_64"))]
    fn of_processor() -> Self {
        Self::default()
    }
}
