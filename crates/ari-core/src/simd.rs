//! The one place that asks what the processor can do.

/// An instruction set to run kernels with. Every choice gives the same bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Simd {
    /// Plain Rust, for any processor.
    Scalar,
    /// x86-64 with AVX2, BMI1, BMI2, LZCNT and POPCNT.
    Avx2,
    /// As [`Simd::Avx2`], with AVX-512 F, BW, DQ, VL, VBMI, VBMI2 and BITALG.
    Avx512,
}

impl Simd {
    /// The best set that this processor has, capped by `ARI_SIMD=scalar|avx2|avx512`.
    ///
    /// Without the `std` feature, the best set that the build was compiled for.
    pub fn detect() -> Self {
        #[cfg(feature = "std")]
        {
            static CHOICE: std::sync::OnceLock<Simd> = std::sync::OnceLock::new();
            *CHOICE.get_or_init(|| {
                let cap = std::env::var("ARI_SIMD").ok().and_then(|name| Self::from_name(&name));
                cap.unwrap_or(Self::Avx512).min(Self::of_processor())
            })
        }
        #[cfg(not(feature = "std"))]
        Self::of_processor()
    }

    /// Reads `scalar`, `avx2` or `avx512`, in any letter case.
    pub fn from_name(name: &str) -> Option<Self> {
        let names = [("scalar", Self::Scalar), ("avx2", Self::Avx2), ("avx512", Self::Avx512)];
        names.into_iter().find(|(known, _)| known.eq_ignore_ascii_case(name)).map(|(_, set)| set)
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
        let avx2 = has!("avx2", "bmi1", "bmi2", "lzcnt", "popcnt");
        let avx512 = has!("avx512f", "avx512bw", "avx512dq", "avx512vl");
        let avx512_bytes = has!("avx512vbmi", "avx512vbmi2", "avx512bitalg");
        match (avx2, avx512 && avx512_bytes) {
            (false, _) => Self::Scalar,
            (true, false) => Self::Avx2,
            (true, true) => Self::Avx512,
        }
    }

    #[cfg(not(target_arch = "x86_64"))]
    fn of_processor() -> Self {
        Self::Scalar
    }
}
