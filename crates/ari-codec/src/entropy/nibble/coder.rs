//! Writes or reads a choice among sixteen.

use ari_core::{Decoder, Encoder, RangeDecoder, RangeEncoder, Span};

use super::odds::{Odds, TOTAL};
use crate::Fault;
use crate::base::simd::Isa;

/// Encoding or decoding. The model passes what it knows, and goes on with what comes back.
pub trait NibbleCoder {
    /// Whether the `known` arguments mean anything.
    const IS_ENCODER: bool;

    /// Codes a lane.
    fn lane<I: Isa>(&mut self, isa: I, odds: &Odds<I>, known: usize) -> Result<usize, Fault>;
    /// Codes `count` bits, all values being equally likely.
    fn bits(&mut self, count: u32, known: u32) -> Result<u32, Fault>;
    /// Codes a yes or no, given the chance of a no in 65,536ths, which is not 0.
    fn flag(&mut self, no: u16, known: bool) -> Result<bool, Fault>;
}

const FLAG_TOTAL: u32 = 1 << 16;

#[inline(always)]
fn flag_span(no: u16, flag: bool) -> Span {
    let no = u32::from(no);
    if flag { Span { start: no, count: FLAG_TOTAL - no } } else { Span { start: 0, count: no } }
}

/// Takes down the model's choices, to be coded a batch at a time. The coder's branches are hard to
/// predict, and would otherwise each wait on the model's long chains of arithmetic.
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

    /// Keeps the next place for a lane whose counts are not known yet.
    #[inline(always)]
    pub fn hold_place(&mut self) -> usize {
        self.pending.push(Pending { span: Span { start: 0, count: 0 }, total: TOTAL });
        self.pending.len() - 1
    }

    /// As [`NibbleCoder::lane`], in a place that has been held since the last catching up.
    #[inline(always)]
    pub fn lane_at<I: Isa>(&mut self, place: usize, odds: &Odds<I>, lane: usize) {
        self.pending[place].span = odds.span(lane);
    }

    /// Codes what has been taken down, and returns how many bytes the encoder holds.
    pub fn catch_up(&mut self) -> Result<usize, Fault> {
        let mut encoder = std::mem::take(&mut self.encoder);
        for Pending { span, total } in self.pending.drain(..) {
            encoder.encode_span(span, total)?;
        }
        self.encoder = encoder;
        Ok(self.encoder.buffered())
    }

    pub fn finish(mut self) -> Result<Vec<u8>, Fault> {
        self.catch_up().map(|_| self.encoder.finish())
    }
}

impl NibbleCoder for DeferredEncoder {
    const IS_ENCODER: bool = true;

    #[inline(always)]
    fn lane<I: Isa>(&mut self, _: I, odds: &Odds<I>, known: usize) -> Result<usize, Fault> {
        self.pending.push(Pending { span: odds.span(known), total: TOTAL });
        Ok(known)
    }

    #[inline(always)]
    fn bits(&mut self, count: u32, known: u32) -> Result<u32, Fault> {
        self.pending.push(Pending { span: Span { start: known, count: 1 }, total: 1 << count });
        Ok(known)
    }

    #[inline(always)]
    fn flag(&mut self, no: u16, known: bool) -> Result<bool, Fault> {
        self.pending.push(Pending { span: flag_span(no, known), total: FLAG_TOTAL });
        Ok(known)
    }
}

impl NibbleCoder for RangeDecoder<&[u8]> {
    const IS_ENCODER: bool = false;

    #[inline(always)]
    fn lane<I: Isa>(&mut self, isa: I, odds: &Odds<I>, _: usize) -> Result<usize, Fault> {
        let lane = odds.owner(isa, self.target(TOTAL)?);
        self.decode_span(odds.span(lane), TOTAL)?;
        Ok(lane)
    }

    #[inline(always)]
    fn bits(&mut self, count: u32, _: u32) -> Result<u32, Fault> {
        let value = self.target(1 << count)?;
        self.decode_span(Span { start: value, count: 1 }, 1 << count)?;
        Ok(value)
    }

    #[inline(always)]
    fn flag(&mut self, no: u16, _: bool) -> Result<bool, Fault> {
        let flag = self.target(FLAG_TOTAL)? >= no.into();
        self.decode_span(flag_span(no, flag), FLAG_TOTAL)?;
        Ok(flag)
    }
}
