//! The integer arithmetic coder of Moffat and Turpin, with `low` and `range` registers.
//!
//! With `b` bits, `2^b` stands for 1. Symbol ranges are rounded to whole numbers, which costs a
//! little compression but no correctness, because the decoder rounds in just the same way.
//!
//! Invariant: between symbols `range` is more than a quarter. So while the total is at most a
//! quarter, every count keeps a part of it.

use std::slice;

use anyhow::{Context, Result, bail, ensure};

use super::code::Code;
use super::decode::{Decoder, in_a_gap};
use super::model::{Count, Model, Step, SymbolRange};
use super::renormalize::{Half, Output, RenormalizingEncoder};

/// The fewest bits that leave room for two symbols.
pub const MIN_BITS: u32 = 3;
/// The most bits for which a range times a count fits in a [`Count`].
pub const MAX_BITS: u32 = 64;

/// The interval `[low, low + range)`.
#[derive(Clone, Copy)]
pub struct Registers {
    pub low: Count,
    pub range: Count,
    bits: u32,
}

impl Registers {
    pub fn new(bits: u32) -> Self {
        Self { low: 0, range: 1 << (bits - 1), bits }
    }

    pub fn half(self) -> Count {
        1 << (self.bits - 1)
    }

    pub fn quarter(self) -> Count {
        1 << (self.bits - 2)
    }

    /// Refuses a total at which a symbol's subinterval could round to nothing.
    pub fn check_total(self, total: Count) -> Result<()> {
        if total <= self.quarter() {
            return Ok(());
        }
        let needed = total.next_power_of_two().ilog2() + 2;
        let advice = match needed {
            ..=MAX_BITS => format!("use --integer {needed} or more"),
            _ => "round the model's weights".to_owned(),
        };
        bail!(
            "{} bits allow a total count of {}, but the model's reaches {total}; {advice}",
            self.bits,
            self.quarter()
        )
    }
}

impl RenormalizingEncoder for Registers {
    fn narrow(&mut self, symbol: SymbolRange) {
        let start = self.range * symbol.start / symbol.total;
        let end = self.range * symbol.end / symbol.total;
        self.low += start;
        self.range = end - start;
    }

    fn double(&mut self) -> Option<Half> {
        if self.range > self.quarter() {
            return None;
        }
        // An interval this narrow that straddles the middle cannot reach out of the middle half.
        let (half, start) = if self.low + self.range <= self.half() {
            (Half::Lower, 0)
        } else if self.low >= self.half() {
            (Half::Upper, self.half())
        } else {
            (Half::Middle, self.quarter())
        };
        self.low = 2 * (self.low - start);
        self.range *= 2;
        Some(half)
    }

    fn flush(&self, output: &mut Output) {
        for bit in (0..self.bits).rev() {
            output.write(self.low >> bit & 1 == 1);
        }
    }
}

/// Repeats the encoder's steps, and reads a bit at each doubling.
pub struct IntegerDecoder<'a> {
    pub registers: Registers,
    /// `V - L`, where `V` is the code as seen through the registers. Always below `range`.
    offset: Count,
    unread: slice::Iter<'a, bool>,
}

impl<'a> IntegerDecoder<'a> {
    pub fn new(code: &'a Code, bits: u32) -> Result<Self> {
        let mut decoder =
            Self { registers: Registers::new(bits), offset: 0, unread: code.0.iter() };
        for _ in 0..bits {
            decoder.read_bit()?;
        }
        ensure!(
            decoder.offset < decoder.registers.range,
            "every code of the integer coder starts with 0; decode other bits without --integer"
        );
        Ok(decoder)
    }

    pub fn value(&self) -> Count {
        self.registers.low + self.offset
    }

    /// The largest count whose rounded start is not above the value.
    pub fn target(&self, total: Count) -> Result<Count> {
        self.registers.check_total(total)?;
        Ok(((self.offset + 1) * total - 1) / self.registers.range)
    }

    fn read_bit(&mut self) -> Result<()> {
        let bit = self.unread.next().context(
            "the bits run out before the message ends; check the code, the model, --integer and \
             where the message ends",
        )?;
        self.offset = 2 * self.offset + Count::from(*bit);
        Ok(())
    }
}

impl Decoder for IntegerDecoder<'_> {
    fn next(&mut self, model: &Model, position: usize) -> Result<Step> {
        let step = model.step_at(self.target(model.total)?).ok_or_else(|| in_a_gap(position))?;
        let old_low = self.registers.low;
        self.registers.narrow(step.range);
        self.offset -= self.registers.low - old_low;
        while self.registers.double().is_some() {
            self.read_bit()?;
        }
        Ok(step)
    }
}
