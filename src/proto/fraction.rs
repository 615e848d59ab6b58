//! Exact fractions that are never reduced.
//!
//! A long message has bounds of 100,000 bits. Coding a symbol multiplies them by small counts, in
//! time proportional to their length. Reducing them takes a gcd, in time proportional to the square
//! of that, and `num_rational` does so after every operation.

use std::cmp::Ordering;

use num_bigint::BigUint;
use num_rational::Ratio;
use num_traits::{Pow, Zero};

/// The bits of a divisor that are kept beyond the length of the quotient.
const GUARD_BITS: u64 = 8;

/// A product, rounded down.
pub struct Scaled {
    pub floor: BigUint,
    /// Whether rounding lost nothing.
    pub is_whole: bool,
}

/// A number that is not negative. The denominator is never 0.
#[derive(Clone, Debug)]
pub struct Fraction {
    pub numerator: BigUint,
    pub denominator: BigUint,
}

impl Fraction {
    pub fn new(numerator: impl Into<BigUint>, denominator: impl Into<BigUint>) -> Self {
        Self { numerator: numerator.into(), denominator: denominator.into() }
    }

    pub fn is_zero(&self) -> bool {
        self.numerator.is_zero()
    }

    /// The distance down to a number that is no larger.
    pub fn minus(&self, other: &Self) -> Self {
        if self.denominator == other.denominator {
            return Self::new(&self.numerator - &other.numerator, self.denominator.clone());
        }
        Self::new(
            &self.numerator * &other.denominator - &other.numerator * &self.denominator,
            &self.denominator * &other.denominator,
        )
    }

    /// The whole part of the number times `factor`.
    ///
    /// A decoder needs a short quotient of two long numbers for every symbol. Dividing only their
    /// leading bits is several times faster, and gives that quotient or one more.
    pub fn scaled(&self, factor: &BigUint) -> Scaled {
        let dividend = &self.numerator * factor;
        let quotient_bits = dividend.bits().saturating_sub(self.denominator.bits());
        let dropped = self.denominator.bits().saturating_sub(quotient_bits + GUARD_BITS);
        let estimate = (&dividend >> dropped) / (&self.denominator >> dropped);
        match (&estimate * &self.denominator).cmp(&dividend) {
            Ordering::Greater => Scaled { floor: estimate - 1u8, is_whole: false },
            order => Scaled { floor: estimate, is_whole: order.is_eq() },
        }
    }

    /// The same number in lowest terms. Slow for long numbers.
    pub fn reduced(&self) -> Ratio<BigUint> {
        Ratio::new(self.numerator.clone(), self.denominator.clone())
    }

    /// How many bits lie between the point and the first 1, at least. It is at most 2 short.
    pub fn zero_bits(&self) -> u64 {
        self.denominator.bits().saturating_sub(self.numerator.bits() + 1)
    }
}

impl PartialOrd for Fraction {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some((&self.numerator * &other.denominator).cmp(&(&other.numerator * &self.denominator)))
    }
}

impl PartialEq for Fraction {
    fn eq(&self, other: &Self) -> bool {
        self.partial_cmp(other) == Some(Ordering::Equal)
    }
}

pub fn power_of_ten(exponent: usize) -> BigUint {
    BigUint::from(10u8).pow(exponent)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn scaling_agrees_with_long_division_next_to_whole_numbers() {
        let mut random = fastrand::Rng::with_seed(1987);
        for _ in 0..500 {
            let limbs = (0..random.usize(1..12)).map(|_| random.u32(1..)).collect();
            let (denominator, whole) = (BigUint::new(limbs), random.u64(1..));
            for nudge in 0..3u8 {
                let numerator = &denominator * whole + nudge - 1u8;
                let scaled =
                    Fraction::new(numerator.clone(), denominator.clone()).scaled(&1u8.into());
                assert_eq!(scaled.floor, &numerator / &denominator);
                assert_eq!(scaled.is_whole, (numerator % &denominator).is_zero());
            }
        }
    }
}
