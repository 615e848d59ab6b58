//! The arithmetic that the coder needs, in `f64` and in exact fractions.

use num_bigint::{BigInt, BigUint};
use num_rational::BigRational;
use num_traits::ToPrimitive;
use num_traits::float::FloatCore;

use super::fraction::Fraction;
use super::model::{Count, SymbolRange};

/// A number from 0 to 1.
pub trait Number: Clone {
    fn from_fraction(fraction: &Fraction) -> Self;

    /// The number as it is held, rounding errors and all.
    fn to_fraction(&self) -> Fraction;

    /// The point `count / total` of the way from `low` to `high`.
    fn between(low: &Self, high: &Self, count: Count, total: Count) -> Self;

    /// Which of `total` equal parts of [0, 1) holds the number.
    fn target(&self, total: Count) -> Count;

    /// Where a number within `range` lands when that range is stretched to fill [0, 1).
    fn rescaled(&self, range: SymbolRange) -> Self;
}

impl Number for f64 {
    fn from_fraction(fraction: &Fraction) -> Self {
        let signed = |number: &BigUint| BigInt::from(number.clone());
        let ratio =
            BigRational::new_raw(signed(&fraction.numerator), signed(&fraction.denominator));
        ratio.to_f64().expect("only 0/0 has no nearest f64")
    }

    fn to_fraction(&self) -> Fraction {
        // Up to 1, the exponent is negative.
        let (mantissa, exponent, _sign) = self.integer_decode();
        Fraction::new(mantissa, BigUint::from(1u8) << exponent.unsigned_abs())
    }

    fn between(low: &Self, high: &Self, count: Count, total: Count) -> Self {
        (low + (high - low) * (count as f64 / total as f64)).min(*high)
    }

    fn target(&self, total: Count) -> Count {
        ((self * total as f64) as Count).min(total - 1)
    }

    fn rescaled(&self, range: SymbolRange) -> Self {
        ((self * range.total as f64 - range.start as f64) / range.count() as f64).clamp(0.0, 1.0)
    }
}

impl Number for Fraction {
    fn from_fraction(fraction: &Fraction) -> Self {
        fraction.clone()
    }

    fn to_fraction(&self) -> Fraction {
        self.clone()
    }

    fn between(low: &Self, high: &Self, count: Count, total: Count) -> Self {
        // The ends of an interval start with one denominator, and every step scales both alike.
        debug_assert_eq!(low.denominator, high.denominator);
        let numerator = &low.numerator * (total - count) + &high.numerator * count;
        Self::new(numerator, &low.denominator * total)
    }

    fn target(&self, total: Count) -> Count {
        let count = self.scaled(&total.into()).floor;
        count.to_u128().expect("a number below 1 gives a count below the total")
    }

    fn rescaled(&self, range: SymbolRange) -> Self {
        let numerator = &self.numerator * range.total - &self.denominator * range.start;
        Self::new(numerator, &self.denominator * range.count())
    }
}
