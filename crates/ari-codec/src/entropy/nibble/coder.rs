//! Encoding and decoding of nibbles, raw bits and flags behind one trait.

use ari_core::{Decoder, Encoder, RangeDecoder, RangeEncoder, Span};

use super::cdf::{Cdf, TOTAL};
use crate::Fault;
use crate::base::simd::Isa;

/// Encodes or decodes. Each method returns the value, which an encoder takes from `known`.
pub trait NibbleCoder {
    /// Whether the `known` arguments are used.
    const IS_ENCODER: bool;

    fn nibble<I: Isa>(&mut self, isa: I, cdf: &Cdf<I>, known: usize) -> Result<usize, Fault>;
    /// Codes `count` raw bits, all values being equally likely.
    fn bits(&mut self, count: u32, known: u32) -> Result<u32, Fault>;
    /// Codes a flag, given the probability `p0` that it is false, in 65,536ths and not 0.
    fn flag(&mut self, p0: u16, known: bool) -> Result<bool, Fault>;
}

const FLAG_TOTAL: u32 = 1 << 16;

#[inline(always)]
fn flag_span(p0: u16, flag: bool) -> Span {
    let p0 = u32::from(p0);
    if flag { Span { start: p0, count: FLAG_TOTAL - p0 } } else { Span { start: 0, count: p0 } }
}

/// Queues the model's intervals, and range-codes them in batches. The coder's branches are hard to
/// predict, and each would otherwise wait for the model's long dependency chain.
pub struct DeferredEncoder {
    encoder: RangeEncoder,
    pending: Vec<Pending>,
}

struct Pending {
    span: Span,
    total: u32,
}

impl DeferredEncoder {
    pub fn new(encoder: RangeEncoder) -> Self {
        Self { encoder, pending: Vec::new() }
    }

    /// Reserves the next slot in the queue for a nibble whose distribution is not known yet.
    #[inline(always)]
    pub fn reserve_slot(&mut self) -> usize {
        self.pending.push(Pending { span: Span { start: 0, count: 0 }, total: TOTAL });
        self.pending.len() - 1
    }

    /// Encodes a nibble into a slot that has been reserved since the last flush.
    #[inline(always)]
    pub fn fill_slot<I: Isa>(&mut self, slot: usize, cdf: &Cdf<I>, symbol: usize) {
        self.pending[slot].span = cdf.span(symbol);
    }

    /// Codes what is queued, and returns how many bytes the encoder holds.
    pub fn flush(&mut self) -> Result<usize, Fault> {
        let mut encoder = std::mem::take(&mut self.encoder);
        for Pending { span, total } in self.pending.drain(..) {
            encoder.encode_span(span, total)?;
        }
        self.encoder = encoder;
        Ok(self.encoder.buffered())
    }

    pub fn finish(mut self) -> Result<Vec<u8>, Fault> {
        self.flush().map(|_| self.encoder.finish())
    }
}

impl NibbleCoder for DeferredEncoder {
    const IS_ENCODER: bool = true;

    #[inline(always)]
    fn nibble<I: Isa>(&mut self, _: I, cdf: &Cdf<I>, known: usize) -> Result<usize, Fault> {
        self.pending.push(Pending { span: cdf.span(known), total: TOTAL });
        Ok(known)
    }

    #[inline(always)]
    fn bits(&mut self, count: u32, known: u32) -> Result<u32, Fault> {
        self.pending.push(Pending { span: Span { start: known, count: 1 }, total: 1 << count });
        Ok(known)
    }

    #[inline(always)]
    fn flag(&mut self, p0: u16, known: bool) -> Result<bool, Fault> {
        self.pending.push(Pending { span: flag_span(p0, known), total: FLAG_TOTAL });
        Ok(known)
    }
}

impl NibbleCoder for RangeDecoder<&[u8]> {
    const IS_ENCODER: bool = false;

    #[inline(always)]
    fn nibble<I: Isa>(&mut self, isa: I, cdf: &Cdf<I>, _: usize) -> Result<usize, Fault> {
        let symbol = cdf.find(isa, self.target(TOTAL)?, self.approximate_fraction());
        self.decode_span(cdf.span(symbol), TOTAL)?;
        Ok(symbol)
    }

    #[inline(always)]
    fn bits(&mut self, count: u32, _: u32) -> Result<u32, Fault> {
        let value = self.target(1 << count)?;
        self.decode_span(Span { start: value, count: 1 }, 1 << count)?;
        Ok(value)
    }

    #[inline(always)]
    fn flag(&mut self, p0: u16, _: bool) -> Result<bool, Fault> {
        let flag = self.target(FLAG_TOTAL)? >= p0.into();
        self.decode_span(flag_span(p0, flag), FLAG_TOTAL)?;
        Ok(flag)
    }
}
