//! The precision of the bit coder: the widths of its code values and frequency counts.

use crate::Error;

/// How many bits the bit coder has for code values and for totals.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Precision {
    code_bits: u32,
    count_bits: u32,
}

impl Precision {
    /// 16 code bits and 14 count bits, as in the 1987 paper.
    pub const CACM87: Self = Self { code_bits: 16, count_bits: 14 };
    /// 32 code bits and 30 count bits, the most there is.
    pub const FULL: Self = Self { code_bits: 32, count_bits: 30 };

    /// Accepts up to 32 code bits, if they are at least 2 more than the count bits.
    pub const fn new(code_bits: u32, count_bits: u32) -> Result<Self, Error> {
        if code_bits > 32 || count_bits == 0 || count_bits > code_bits.saturating_sub(2) {
            return Err(Error::UnsafePrecision { code_bits, count_bits });
        }
        Ok(Self { code_bits, count_bits })
    }

    /// Bits in a code value.
    pub const fn code_bits(self) -> u32 {
        self.code_bits
    }

    /// Bits in a total.
    pub const fn count_bits(self) -> u32 {
        self.count_bits
    }

    /// The largest total that a model may have.
    pub const fn max_total(self) -> u32 {
        (1 << self.count_bits) - 1
    }
}
