//! Bit-level I/O, most significant bit first, with Elias gamma codes.

use alloc::vec::Vec;

use crate::Error;

#[derive(Clone, Debug, Default)]
pub struct BitWriter {
    pub bytes: Vec<u8>,
    /// The last `written % 32` bits, at the low end.
    buffer: u64,
    pub written: u64,
}

impl BitWriter {
    /// Takes up to 32 bits.
    #[inline(always)]
    pub fn put(&mut self, bits: u64, count: u32) {
        let buffered = (self.written % 32) as u32 + count;
        self.buffer = self.buffer << count | bits;
        self.written += u64::from(count);
        if buffered >= 32 {
            self.bytes.extend_from_slice(&((self.buffer >> (buffered - 32)) as u32).to_be_bytes());
        }
    }

    /// Elias's gamma code for a positive number: its bits, after a zero for each but the first.
    pub fn put_gamma(&mut self, value: u32) {
        self.put(0, value.ilog2());
        self.put(value.into(), value.ilog2() + 1);
    }

    pub fn finish(mut self) -> Vec<u8> {
        let buffered = (self.written % 32) as usize;
        let word = (self.buffer << (32 - buffered)) as u32;
        self.bytes.extend_from_slice(&word.to_be_bytes()[..buffered.div_ceil(8)]);
        self.bytes
    }
}

pub struct BitReader<'a> {
    bytes: &'a [u8],
    position: usize,
}

impl<'a> BitReader<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, position: 0 }
    }

    fn bit(&mut self) -> Result<u32, Error> {
        let byte = self.bytes.get(self.position / 8).ok_or(Error::Truncated)?;
        let bit = byte >> (7 - self.position % 8) & 1;
        self.position += 1;
        Ok(bit.into())
    }

    /// Reads `count` bits, up to 31, and puts a 1 in front of them.
    pub fn with_implicit_one(&mut self, count: u32) -> Result<u32, Error> {
        (0..count).try_fold(1, |value, _| Ok(value << 1 | self.bit()?))
    }

    /// Mirrors [`BitWriter::put_gamma`].
    pub fn gamma(&mut self) -> Result<u32, Error> {
        for zeros in 0..32 {
            if self.bit()? == 1 {
                return self.with_implicit_one(zeros);
            }
        }
        Err(Error::Corrupt)
    }

    /// The bytes not yet touched.
    pub fn rest(self) -> &'a [u8] {
        &self.bytes[self.position.div_ceil(8)..]
    }
}
