//! Adaptive bits and numbers, for a model that is written once for both directions.

use crate::entropy::binary::BitCoder;

/// A counter moves by at least one part in 2 to this power.
const SLOWEST: u32 = 8;
/// The bits of a number, below its leading 1, that are learned. The others have even chances.
const LEARNED_BITS: u32 = 3;
/// Numbers are below 2 to this power, less 1.
const NUMBER_BITS: usize = 28;

/// The chance of a 1. It is finer than the coder's, so that it can get to the coder's least.
#[derive(Clone, Copy)]
pub struct Counter {
    chance: u32,
    seen: u32,
}

impl Default for Counter {
    fn default() -> Self {
        Self { chance: 1 << 31, seen: 0 }
    }
}

impl Counter {
    #[inline(always)]
    fn learn(&mut self, bit: bool) {
        let rate = (self.seen + 2).ilog2();
        self.seen += u32::from(rate < SLOWEST);
        if bit {
            self.chance += !self.chance >> rate;
        } else {
            self.chance -= self.chance >> rate;
        }
    }
}

/// Learns a number's Elias gamma code.
#[derive(Clone, Default)]
pub struct Number {
    longer: [Counter; NUMBER_BITS],
    /// By the bit length, and the bits so far. Boxed, since a model has over a hundred numbers and
    /// is built on the stack, which may be small.
    leading: Box<[[Counter; 1 << LEARNED_BITS]; NUMBER_BITS]>,
}

pub trait Channel: BitCoder {
    #[inline(always)]
    fn bit(&mut self, counter: &mut Counter, bit: bool) -> bool {
        let bit = self.code((counter.chance >> 16) as i32, bit);
        counter.learn(bit);
        bit
    }

    fn number(&mut self, model: &mut Number, value: usize) -> usize {
        let value = value.wrapping_add(1).max(1);
        let mut width = 0;
        while width + 1 < NUMBER_BITS && self.bit(&mut model.longer[width], value >> width > 1) {
            width += 1;
        }
        let read = (0..width).rev().fold(1, |read: usize, place| {
            let bit = value >> place & 1 == 1;
            let bit = match model.leading[width].get_mut(read) {
                Some(counter) => self.bit(counter, bit),
                None => self.code(1 << 15, bit),
            };
            read << 1 | usize::from(bit)
        });
        read - 1
    }

    /// A value that is likely to be `expected`.
    fn revised(&mut self, model: &mut Revision, expected: usize, value: usize) -> usize {
        if self.bit(&mut model.differs, value != expected) {
            self.number(&mut model.value, value)
        } else {
            expected
        }
    }
}

#[derive(Clone, Default)]
pub struct Revision {
    differs: Counter,
    value: Number,
}

impl<C: BitCoder> Channel for C {}
