//! Binary arithmetic coding behind one trait for both directions.

use ari_core::{BinaryDecoder, BinaryEncoder, Probability};

use crate::Fault;

/// Encodes or decodes bits. Each method returns the value, which an encoder takes from `known`.
pub trait BitCoder {
    /// Whether the `known` arguments are used.
    const IS_ENCODER: bool;

    /// Codes a bit, given the probability `p1` of a 1, in 65,536ths.
    fn code(&mut self, p1: i32, known: bool) -> bool;
    /// Fails if an encoder has reached its size limit, or a decoder has run out of input.
    fn check(&self) -> Result<(), Fault>;

    /// Codes `count` raw bits, each with probability one half.
    #[inline(always)]
    fn bits(&mut self, count: u32, known: u32) -> u32 {
        (0..count).rfold(0, |bits, shift| {
            bits << 1 | u32::from(self.code(1 << 15, known >> shift & 1 == 1))
        })
    }
}

pub struct BitEncoder {
    pub encoder: BinaryEncoder,
    limit: usize,
}

impl BitEncoder {
    /// Appends to `code`, and gives up when that has `limit` bytes.
    pub fn new(code: Vec<u8>, limit: usize) -> Self {
        Self { encoder: BinaryEncoder::appending_to(code), limit }
    }
}

impl BitCoder for BitEncoder {
    const IS_ENCODER: bool = true;

    #[inline(always)]
    fn code(&mut self, p1: i32, known: bool) -> bool {
        self.encoder.encode(known, Probability::from_65536ths(p1 as u16));
        known
    }

    fn check(&self) -> Result<(), Fault> {
        if self.encoder.buffered() < self.limit { Ok(()) } else { Err(Fault::Incompressible) }
    }
}

impl BitCoder for BinaryDecoder<&[u8]> {
    const IS_ENCODER: bool = false;

    #[inline(always)]
    fn code(&mut self, p1: i32, _: bool) -> bool {
        self.decode(Probability::from_65536ths(p1 as u16))
    }

    fn check(&self) -> Result<(), Fault> {
        if self.is_exhausted() { Err(Fault::Corrupt("truncated code")) } else { Ok(()) }
    }
}
