//! Renormalization: write each bit as soon as it is settled, and double the interval (E1, E2, E3).
//!
//! Invariant: between symbols the interval is wider than a quarter.

use super::code::Code;
use super::fraction::Fraction;
use super::interval::Interval;
use super::model::SymbolRange;
use super::number::Number;

/// The half of [0, 1) that holds the interval, and is stretched to fill the whole.
#[derive(Clone, Copy)]
pub enum Half {
    /// E1: every number here starts with 0.
    Lower,
    /// E2: every number here starts with 1.
    Upper,
    /// E3: every number here starts with 01 or 10. The first bit is open; the second is its
    /// opposite.
    Middle,
}

impl Half {
    fn range(self) -> SymbolRange {
        match self {
            Self::Lower => SymbolRange { start: 0, end: 1, total: 2 },
            Self::Upper => SymbolRange { start: 1, end: 2, total: 2 },
            Self::Middle => SymbolRange { start: 1, end: 3, total: 4 },
        }
    }
}

/// The bits written so far, and the number of pending (underflow) bits.
#[derive(Default)]
pub struct Output {
    pub code: Code,
    pub pending: usize,
}

impl Output {
    pub fn write(&mut self, bit: bool) {
        self.code.0.push(bit);
        self.code.0.extend(std::iter::repeat_n(!bit, self.pending));
        self.pending = 0;
    }

    pub fn record(&mut self, half: Half) {
        match half {
            Half::Lower => self.write(false),
            Half::Upper => self.write(true),
            Half::Middle => self.pending += 1,
        }
    }
}

/// An encoder's interval that is kept wide by doubling.
pub trait RenormalizingEncoder {
    fn narrow(&mut self, range: SymbolRange);

    /// Doubles the interval if that is due, and returns the half that held it.
    fn double(&mut self) -> Option<Half>;

    /// Ends the code with bits that lie in the interval whatever follows them.
    fn flush(&self, output: &mut Output);
}

impl RenormalizingEncoder for Interval<Fraction> {
    fn narrow(&mut self, range: SymbolRange) {
        *self = self.narrowed(range);
    }

    fn double(&mut self) -> Option<Half> {
        let holds = |range: SymbolRange| range.low() <= self.low && self.high <= range.high();
        let half = [Half::Lower, Half::Upper, Half::Middle]
            .into_iter()
            .find(|half| holds(half.range()))?;
        *self =
            Self { low: self.low.rescaled(half.range()), high: self.high.rescaled(half.range()) };
        Some(half)
    }

    fn flush(&self, output: &mut Output) {
        // No half holds the interval, so it covers the quarter 01 or else the quarter 10.
        output.pending += 1;
        output.write(self.low >= Fraction::new(1u8, 4u8));
    }
}
