//! Binary arithmetic coding: a range coder for two symbols, which needs no division.

use alloc::vec::{Drain, Vec};
use core::hint::select_unpredictable;

use super::interval::{IntervalReader, IntervalWriter};
use crate::{Error, Source};

/// The probability that a bit is 1. It is never 0 or 1, so either bit can always be coded.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Probability(u16);

impl Probability {
    /// A probability of 1/2.
    pub const HALF: Self = Self(1 << 15);

    /// A probability of `parts` in 65,536; 0 is taken as 1.
    #[inline(always)]
    pub const fn from_65536ths(parts: u16) -> Self {
        Self(if parts == 0 { 1 } else { parts })
    }

    /// The probability in 65,536ths.
    #[inline(always)]
    pub const fn in_65536ths(self) -> u16 {
        self.0
    }

    /// How much of `range` goes to a 1, which takes the lower part.
    #[inline(always)]
    fn split(self, range: u64) -> u64 {
        (range >> 16) * u64::from(self.0)
    }
}

/// Codes bits, each with its own [`Probability`].
///
/// ```
/// use ari_core::{BinaryDecoder, BinaryEncoder, Probability};
///
/// let rarely = Probability::from_65536ths(655);
/// let mut encoder = BinaryEncoder::new();
/// (0..1000).for_each(|index| encoder.encode(index % 100 == 0, rarely));
/// let code = encoder.finish();
/// assert_eq!(code.len(), 11);
///
/// let mut decoder = BinaryDecoder::new(&code[..]);
/// assert!((0..1000).all(|index| decoder.decode(rarely) == (index % 100 == 0)));
/// decoder.finish()?;
/// # Ok::<(), ari_core::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct BinaryEncoder(IntervalWriter);

impl BinaryEncoder {
    /// Starts a message.
    pub fn new() -> Self {
        Self::appending_to(Vec::new())
    }

    /// Starts a message after what `bytes` holds, reusing its memory.
    pub fn appending_to(bytes: Vec<u8>) -> Self {
        Self(IntervalWriter::appending_to(bytes))
    }

    /// Codes `bit`, given the probability of a 1.
    #[inline(always)]
    pub fn encode(&mut self, bit: bool, one: Probability) {
        let range = self.0.range();
        let split = one.split(range);
        let offset = select_unpredictable(bit, 0, split);
        self.0.narrow(offset, select_unpredictable(bit, split, range - split));
    }

    /// How many bytes wait in the buffer.
    #[inline]
    pub fn buffered(&self) -> usize {
        self.0.buffered()
    }

    /// Removes the bytes that no later bit can change.
    pub fn drain(&mut self) -> Drain<'_, u8> {
        self.0.drain()
    }

    /// Ends the message and returns the bytes not yet drained.
    pub fn finish(self) -> Vec<u8> {
        self.0.finish()
    }
}

impl Default for BinaryEncoder {
    fn default() -> Self {
        Self::new()
    }
}

/// Reads what [`BinaryEncoder`] wrote.
#[derive(Clone, Debug)]
pub struct BinaryDecoder<S>(IntervalReader<S>);

impl<S: Source> BinaryDecoder<S> {
    /// Starts to read a message.
    pub fn new(source: S) -> Self {
        Self(IntervalReader::new(source))
    }

    /// Decodes a bit, given the probability of a 1. Past the end of the data the bits mean nothing:
    /// see [`BinaryDecoder::is_exhausted`].
    #[inline(always)]
    pub fn decode(&mut self, one: Probability) -> bool {
        let range = self.0.range();
        let split = one.split(range);
        let bit = self.0.distance() < split;
        let offset = select_unpredictable(bit, 0, split);
        self.0.narrow(offset, select_unpredictable(bit, split, range - split));
        bit
    }

    /// Whether decoding has run past the end of the data, as it never does in a whole message.
    #[inline]
    pub fn is_exhausted(&self) -> bool {
        self.0.is_exhausted()
    }

    /// Checks that the data ends where the message does.
    pub fn finish(self) -> Result<(), Error> {
        self.0.finish()
    }
}
