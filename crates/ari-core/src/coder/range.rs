//! Range coding: arithmetic coding that renormalizes by whole bytes instead of single bits.

use alloc::vec::{Drain, Vec};

use super::interval::{Checkpoint, IntervalReader, IntervalWriter};
use super::{Decoder, Encoder, check_span, check_total};
use crate::{Error, Source, Span};

/// The width that one count stands for: `range / total`, or 1 less.
#[inline(always)]
fn unit(range: u64, total: u32) -> u64 {
    if total & (total - 1) == 0 {
        return range >> total.trailing_zeros();
    }
    // The total is known before the range is, so this slow division does not hold the coder up.
    let reciprocal = u64::MAX / u64::from(total);
    ((u128::from(range) * u128::from(reciprocal)) >> 64) as u64
}

/// A byte-wise range encoder with 64 bits of state.
#[derive(Clone, Debug)]
pub struct RangeEncoder(IntervalWriter);

impl RangeEncoder {
    /// The largest total that a model may have. Up to 2^24, rounding costs next to nothing.
    pub const MAX_TOTAL: u32 = crate::model::MAX_TOTAL;

    /// Starts a message.
    pub fn new() -> Self {
        Self::appending_to(Vec::new())
    }

    /// Starts a message after what `bytes` holds, reusing its memory.
    pub fn appending_to(bytes: Vec<u8>) -> Self {
        Self(IntervalWriter::appending_to(bytes))
    }

    /// How many bytes wait in the buffer.
    #[inline]
    pub fn buffered(&self) -> usize {
        self.0.buffered()
    }

    /// The bits that the whole code would take if it ended here, drained bytes included. A code is
    /// whole bytes, so this is a multiple of 8.
    pub fn bit_length(&self) -> u64 {
        8 * self.0.finished_len()
    }

    pub(crate) fn range(&self) -> u64 {
        self.0.range()
    }

    pub(crate) fn checkpoint(&self) -> Checkpoint {
        self.0.checkpoint()
    }

    pub(crate) fn rewind(&mut self, checkpoint: Checkpoint) {
        self.0.rewind(checkpoint);
    }
}

impl Default for RangeEncoder {
    fn default() -> Self {
        Self::new()
    }
}

impl Encoder for RangeEncoder {
    #[inline(always)]
    fn encode_span(&mut self, span: Span, total: u32) -> Result<(), Error> {
        check_span(span, total, Self::MAX_TOTAL)?;
        let unit = unit(self.0.range(), total);
        self.0.narrow(unit * u64::from(span.start), unit * u64::from(span.count));
        Ok(())
    }

    fn drain(&mut self) -> Drain<'_, u8> {
        self.0.drain()
    }

    fn finish(self) -> Vec<u8> {
        self.0.finish()
    }
}

/// Reads what [`RangeEncoder`] wrote.
#[derive(Clone, Debug)]
pub struct RangeDecoder<S> {
    interval: IntervalReader<S>,
    /// The unit for `total`, kept from `target` so that `decode_span` need not divide again.
    unit: u64,
    /// The total given to `target`, until `decode_span` resets it to zero.
    total: u32,
}

impl<S: Source> RangeDecoder<S> {
    /// Starts to read a message.
    #[inline]
    pub fn new(source: S) -> Self {
        Self { interval: IntervalReader::new(source), unit: 0, total: 0 }
    }

    pub(crate) fn range(&self) -> u64 {
        self.interval.range()
    }

    /// Roughly the next target as a fraction of its total. It is ready sooner than the target, so a
    /// model can guess the symbol from it and check the guess later.
    #[doc(hidden)]
    #[inline(always)]
    pub fn approximate_fraction(&self) -> f32 {
        // A signed number converts in one instruction.
        let half = |number: u64| (number >> 1) as i64 as f32;
        half(self.interval.distance()) / half(self.interval.range())
    }
}

impl<S: Source> Decoder for RangeDecoder<S> {
    #[inline(always)]
    fn target(&mut self, total: u32) -> Result<u32, Error> {
        check_total(total, RangeEncoder::MAX_TOTAL)?;
        if self.interval.is_exhausted() {
            return Err(Error::Truncated);
        }
        self.unit = unit(self.interval.range(), total);
        self.total = total;
        let target = self.interval.distance() / self.unit;
        if target < u64::from(total) { Ok(target as u32) } else { Err(Error::Corrupt) }
    }

    #[inline(always)]
    fn decode_span(&mut self, span: Span, total: u32) -> Result<(), Error> {
        check_span(span, total, RangeEncoder::MAX_TOTAL)?;
        if core::mem::take(&mut self.total) != total {
            return Err(Error::InconsistentModel);
        }
        let offset = self.unit * u64::from(span.start);
        let width = self.unit * u64::from(span.count);
        if self.interval.distance().wrapping_sub(offset) >= width {
            return Err(Error::InconsistentModel);
        }
        self.interval.narrow(offset, width);
        Ok(())
    }

    #[inline]
    fn finish(self) -> Result<(), Error> {
        self.interval.finish()
    }
}
