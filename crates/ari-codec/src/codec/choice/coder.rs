//! Writes or reads a choice among sixteen, given where the counts of each end.

use ari_core::{Decoder, Encoder, RangeDecoder, RangeEncoder, Span};

use crate::Fault;
use crate::simd::{Isa, LANES, Row};

pub const TOTAL: u32 = 1 << 20;

/// Encoding or decoding. The model passes what it knows, and goes on with what comes back.
pub trait ChoiceCoder {
    /// Whether the `known` arguments mean anything.
    const KNOWS: bool;

    /// Codes a lane, given where each one's counts end.
    fn lane<I: Isa>(&mut self, isa: I, ends: I::Floats, known: usize) -> Result<usize, Fault>;
    /// Codes `count` bits, all values being equally likely.
    fn bits(&mut self, count: u32, known: u32) -> Result<u32, Fault>;
}

#[inline(always)]
fn span(ends: &Row, lane: usize) -> Span {
    // `ends` holds integers as bit patterns. The mask avoids a branch on lane 0.
    let whole = |lane: usize| ends.0[lane % LANES].to_bits();
    let start = whole(lane.wrapping_sub(1)) & 0u32.wrapping_sub((lane > 0).into());
    Span { start, count: whole(lane).wrapping_sub(start) }
}

/// Takes down the model's choices, to be coded a batch at a time. The coder's branches are hard to
/// predict, and would otherwise each wait on the model's long chains of arithmetic.
pub struct DeferredEncoder {
    encoder: RangeEncoder,
    steps: Vec<Step>,
}

struct Step {
    span: Span,
    total: u32,
}

impl DeferredEncoder {
    pub fn new(encoder: RangeEncoder) -> Self {
        Self { encoder, steps: Vec::new() }
    }

    /// Codes what has been taken down, and returns how many bytes the encoder holds.
    pub fn catch_up(&mut self) -> Result<usize, Fault> {
        let mut encoder = std::mem::take(&mut self.encoder);
        for Step { span, total } in self.steps.drain(..) {
            encoder.encode_span(span, total)?;
        }
        self.encoder = encoder;
        Ok(self.encoder.buffered())
    }

    pub fn finish(mut self) -> Result<Vec<u8>, Fault> {
        self.catch_up().map(|_| self.encoder.finish())
    }
}

impl ChoiceCoder for DeferredEncoder {
    const KNOWS: bool = true;

    #[inline(always)]
    fn lane<I: Isa>(&mut self, isa: I, ends: I::Floats, known: usize) -> Result<usize, Fault> {
        self.steps
            .push(Step { span: span(&isa.row(isa.number_to_bits(ends)), known), total: TOTAL });
        Ok(known)
    }

    #[inline(always)]
    fn bits(&mut self, count: u32, known: u32) -> Result<u32, Fault> {
        self.steps.push(Step { span: Span { start: known, count: 1 }, total: 1 << count });
        Ok(known)
    }
}

impl ChoiceCoder for RangeDecoder<&[u8]> {
    const KNOWS: bool = false;

    #[inline(always)]
    fn lane<I: Isa>(&mut self, isa: I, ends: I::Floats, _: usize) -> Result<usize, Fault> {
        // A target past the last end wraps to lane 0, whose span the decoder then refuses.
        let lane = isa.count_below(ends, (self.target(TOTAL)? + 1) as f32) % LANES;
        self.decode_span(span(&isa.row(isa.number_to_bits(ends)), lane), TOTAL)?;
        Ok(lane)
    }

    #[inline(always)]
    fn bits(&mut self, count: u32, _: u32) -> Result<u32, Fault> {
        let value = self.target(1 << count)?;
        self.decode_span(Span { start: value, count: 1 }, 1 << count)?;
        Ok(value)
    }
}
