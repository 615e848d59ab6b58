//! Lets the model be written once for both directions.

use ari_core::{BinaryDecoder, BinaryEncoder, Probability};

use crate::Fault;

/// Encoding or decoding. The model passes what it knows, and goes on with what comes back. While
/// decoding, what it knows is all zeros.
pub trait Coder {
    fn bit(&mut self, one: Probability, known: bool) -> bool;
    /// Fails if there is no point in going on.
    fn check(&self) -> Result<(), Fault>;

    /// Codes `count` bits, all values being equally likely.
    #[inline(always)]
    fn bits(&mut self, count: u32, known: u32) -> u32 {
        (0..count).rfold(0, |bits, place| {
            bits << 1 | u32::from(self.bit(Probability::HALF, known >> place & 1 == 1))
        })
    }
}

pub struct Encoding {
    encoder: BinaryEncoder,
    limit: usize,
}

impl Encoding {
    /// Appends to `code`, and gives up when that has `limit` bytes.
    pub fn new(code: Vec<u8>, limit: usize) -> Self {
        Self { encoder: BinaryEncoder::appending_to(code), limit }
    }

    pub fn finish(self) -> Vec<u8> {
        let mut code = self.encoder.finish();
        code.shrink_to_fit();
        code
    }
}

impl Coder for Encoding {
    #[inline(always)]
    fn bit(&mut self, one: Probability, known: bool) -> bool {
        self.encoder.encode(known, one);
        known
    }

    fn check(&self) -> Result<(), Fault> {
        if self.encoder.buffered() < self.limit { Ok(()) } else { Err(Fault::Incompressible) }
    }
}

impl Coder for BinaryDecoder<&[u8]> {
    #[inline(always)]
    fn bit(&mut self, one: Probability, _: bool) -> bool {
        self.decode(one)
    }

    fn check(&self) -> Result<(), Fault> {
        if self.is_exhausted() { Err(Fault::Corrupt) } else { Ok(()) }
    }
}
