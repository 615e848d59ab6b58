//! The floating-point types that a row may have.

use core::ops::Sub;

/// `f32` or `f64`.
pub trait Real: Sealed {}

impl Real for f32 {}
impl Real for f64 {}

pub trait Sealed: Copy + PartialOrd + Sub<Output = Self> + Into<f64> {
    const NEG_INFINITY: Self;

    fn to_f32(self) -> f32;

    /// The same values, if they need no conversion.
    fn as_f32(values: &[Self]) -> Option<&[f32]>;
}

impl Sealed for f32 {
    const NEG_INFINITY: Self = f32::NEG_INFINITY;

    #[inline(always)]
    fn to_f32(self) -> f32 {
        self
    }

    #[inline(always)]
    fn as_f32(values: &[Self]) -> Option<&[f32]> {
        Some(values)
    }
}

impl Sealed for f64 {
    const NEG_INFINITY: Self = f64::NEG_INFINITY;

    #[inline(always)]
    fn to_f32(self) -> f32 {
        self as f32
    }

    #[inline(always)]
    fn as_f32(_: &[Self]) -> Option<&[f32]> {
        None
    }
}
