//! Range encoding and decoding of a symbol behind one trait, so that the model is written once.

use ari_core::{Decoder, Encoder, RangeDecoder, RangeEncoder, Span};

use crate::Fault;

/// The range coder's intervals for an alphabet.
pub trait Distribution {
    fn total(&self) -> u32;
    fn span(&self, symbol: usize) -> Span;
    /// The symbol whose interval holds `target`. If there is none, any will do. `fraction` is roughly
    /// `target / total`.
    fn find(&self, target: u32, fraction: f32) -> usize;
}

/// A range encoder or decoder. Only an encoder reads `known`.
pub trait SymbolCoder {
    fn code(&mut self, distribution: &impl Distribution, known: usize) -> Result<usize, Fault>;
}

impl SymbolCoder for RangeEncoder {
    #[inline(always)]
    fn code(&mut self, distribution: &impl Distribution, known: usize) -> Result<usize, Fault> {
        self.encode_span(distribution.span(known), distribution.total())?;
        Ok(known)
    }
}

impl SymbolCoder for RangeDecoder<&[u8]> {
    #[inline(always)]
    fn code(&mut self, distribution: &impl Distribution, _: usize) -> Result<usize, Fault> {
        let symbol =
            distribution.find(self.target(distribution.total())?, self.approximate_fraction());
        self.decode_span(distribution.span(symbol), distribution.total())?;
        Ok(symbol)
    }
}

/// This many bits, all values being equally likely.
pub struct RawBits(pub u32);

impl Distribution for RawBits {
    #[inline(always)]
    fn total(&self) -> u32 {
        1 << self.0
    }

    #[inline(always)]
    fn span(&self, symbol: usize) -> Span {
        Span { start: symbol as u32, count: 1 }
    }

    #[inline(always)]
    fn find(&self, target: u32, _: f32) -> usize {
        target as usize
    }
}
