//! Interval subdivision, the core of arithmetic coding: each symbol narrows the interval to its
//! own range.
//!
//! The width that remains is the probability of the whole message, and no two messages of one
//! length overlap. So any number in the last interval identifies the message.

use num_bigint::BigUint;
use num_integer::Integer;

use super::code::Code;
use super::fraction::Fraction;
use super::model::SymbolRange;
use super::number::Number;

/// The numbers from `low` up to but not including `high`.
#[derive(Clone, Debug)]
pub struct Interval<N> {
    pub low: N,
    pub high: N,
}

impl<N: Number> Interval<N> {
    /// [0, 1), the interval of the empty message.
    pub fn whole() -> Self {
        let end = |number: u8| N::from_fraction(&Fraction::new(number, 1u8));
        Self { low: end(0), high: end(1) }
    }

    /// Encodes one symbol.
    pub fn narrowed(&self, range: SymbolRange) -> Self {
        Self {
            low: N::between(&self.low, &self.high, range.start, range.total),
            high: N::between(&self.low, &self.high, range.end, range.total),
        }
    }

    pub fn midpoint(&self) -> N {
        N::between(&self.low, &self.high, 1, 2)
    }

    pub fn to_fractions(&self) -> Interval<Fraction> {
        Interval { low: self.low.to_fraction(), high: self.high.to_fraction() }
    }
}

impl Interval<Fraction> {
    pub fn width(&self) -> Fraction {
        self.high.minus(&self.low)
    }

    pub fn contains(&self, value: &Fraction) -> bool {
        self.low <= *value && *value < self.high
    }

    /// Whether `f64` is still precise enough: its interval is not empty, and its midpoint lies in
    /// this one.
    pub fn is_tracked_by(&self, rounded: &Interval<f64>) -> bool {
        rounded.low < rounded.high && self.contains(&rounded.midpoint().to_fraction())
    }

    /// The fewest bits that stay in the interval whatever bits follow them.
    ///
    /// `n` bits stand for one cell of a grid of `2^n` cells. An interval two cells wide holds a
    /// whole one, so the search ends less than 2 bits above the message's information.
    pub fn shortest_code(&self) -> Code {
        let mut length = self.width().zero_bits();
        loop {
            let cell = (&self.low.numerator << length).div_ceil(&self.low.denominator);
            if Fraction::new(&cell + 1u8, BigUint::from(1u8) << length) <= self.high {
                return Code((0..length).rev().map(|index| cell.bit(index)).collect());
            }
            length += 1;
        }
    }
}
