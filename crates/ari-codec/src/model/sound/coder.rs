//! Encoding and decoding of samples behind one trait.

use ari_core::{Decoder, Encoder, RangeDecoder, RangeEncoder, Span};

use super::cdf::{Distribution, ESCAPE, TOTAL};
use crate::Fault;
use crate::base::simd::Isa;

/// A value that has been coded, and its interval.
pub struct Outcome {
    pub value: u32,
    pub span: Span,
}

/// Encodes or decodes. Each method returns the value, which an encoder takes from `known`.
pub trait SampleCoder {
    /// Whether the `known` arguments are used.
    const IS_ENCODER: bool;

    fn value<I: Isa>(
        &mut self,
        isa: I,
        distribution: &Distribution,
        known: u32,
    ) -> Result<Outcome, Fault>;
    /// Codes `count` bits, all values being equally likely.
    fn bits(&mut self, count: u32, known: u32) -> Result<u32, Fault>;
    /// Codes a flag that is set once in 256 times.
    fn rare(&mut self, known: bool) -> Result<bool, Fault>;
}

fn flag_span(flag: bool) -> Span {
    if flag { Span { start: 0, count: 1 } } else { Span { start: 1, count: 255 } }
}

impl SampleCoder for RangeEncoder {
    const IS_ENCODER: bool = true;

    #[inline(always)]
    fn value<I: Isa>(
        &mut self,
        _: I,
        distribution: &Distribution,
        known: u32,
    ) -> Result<Outcome, Fault> {
        let span = distribution.span(known);
        if span.count == 0 {
            self.encode_span(ESCAPE, TOTAL)?;
            return Ok(Outcome { value: self.bits(distribution.bits, known)?, span: ESCAPE });
        }
        self.encode_span(span, TOTAL)?;
        Ok(Outcome { value: known, span })
    }

    #[inline(always)]
    fn bits(&mut self, count: u32, known: u32) -> Result<u32, Fault> {
        self.encode_span(Span { start: known, count: 1 }, 1 << count)?;
        Ok(known)
    }

    fn rare(&mut self, known: bool) -> Result<bool, Fault> {
        self.encode_span(flag_span(known), 256)?;
        Ok(known)
    }
}

impl SampleCoder for RangeDecoder<&[u8]> {
    const IS_ENCODER: bool = false;

    #[inline(always)]
    fn value<I: Isa>(
        &mut self,
        isa: I,
        distribution: &Distribution,
        _: u32,
    ) -> Result<Outcome, Fault> {
        let count = self.target(TOTAL)?;
        if count >= ESCAPE.start {
            self.decode_span(ESCAPE, TOTAL)?;
            return Ok(Outcome { value: self.bits(distribution.bits, 0)?, span: ESCAPE });
        }
        let (value, span) = distribution.find(isa, count);
        self.decode_span(span, TOTAL)?;
        Ok(Outcome { value, span })
    }

    #[inline(always)]
    fn bits(&mut self, count: u32, _: u32) -> Result<u32, Fault> {
        let value = self.target(1 << count)?;
        self.decode_span(Span { start: value, count: 1 }, 1 << count)?;
        Ok(value)
    }

    fn rare(&mut self, _: bool) -> Result<bool, Fault> {
        let flag = self.target(256)? == 0;
        self.decode_span(flag_span(flag), 256)?;
        Ok(flag)
    }
}
