//! Bits that no model would shorten, lowest first.

use crate::Fault;

/// A number has at most this many bits after its leading one.
const MAX_NUMBER_BITS: u32 = 28;

/// The greatest that the code of `order` can hold.
pub const fn max_number(order: u32) -> u32 {
    (2 << MAX_NUMBER_BITS) - (1 << order) - 1
}

#[derive(Default)]
pub struct BitWriter {
    bytes: Vec<u8>,
    held: u64,
    count: u32,
}

impl BitWriter {
    /// Takes up to 32 bits.
    #[inline(always)]
    pub fn put(&mut self, value: u32, count: u32) {
        self.held |= u64::from(value) << self.count;
        self.count += count;
        if self.count >= 32 {
            self.bytes.extend((self.held as u32).to_le_bytes());
            (self.held, self.count) = (self.held >> 32, self.count - 32);
        }
    }

    /// An exponential Golomb code: `value + 2^order` is written as a zero for each of its bits
    /// beyond `order + 1`, a one, and its bits below the highest.
    pub fn put_number(&mut self, value: u32, order: u32) {
        let below = (value + (1 << order)).ilog2();
        self.put(1 << (below - order), below - order + 1);
        self.put(value + (1 << order) - (1 << below), below);
    }

    /// Makes sure that `bytes` more can be written without running out of memory.
    pub fn reserve(&mut self, bytes: usize) -> Result<(), Fault> {
        Ok(self.bytes.try_reserve(bytes)?)
    }

    /// The same, for a writer whose final length is about known.
    pub fn reserve_exact(&mut self, bytes: usize) -> Result<(), Fault> {
        Ok(self.bytes.try_reserve_exact(bytes)?)
    }

    /// How many whole bytes have been written.
    pub fn len(&self) -> usize {
        self.bytes.len() + self.count as usize / 8
    }

    /// Fills the byte that has been begun with the low bits of `padding`.
    pub fn pad(&mut self, padding: u8) {
        let count = self.count.wrapping_neg() % 8;
        self.put(u32::from(padding) & ((1 << count) - 1), count);
    }

    /// Drops the byte that has been begun, and goes on with `bytes`.
    pub fn cut(&mut self, bytes: &[u8]) {
        self.bytes.extend_from_slice(&self.held.to_le_bytes()[..self.count as usize / 8]);
        self.bytes.extend_from_slice(bytes);
        (self.held, self.count) = (0, 0);
    }

    pub fn finish(mut self) -> Vec<u8> {
        self.bytes.extend(&self.held.to_le_bytes()[..self.count.div_ceil(8) as usize]);
        self.bytes
    }
}

pub fn number_bits(value: u32, order: u32) -> u32 {
    2 * (value + (1 << order)).ilog2() - order + 1
}

/// Past the end it reads zeros, which [`BitReader::finish`] then refuses.
#[derive(Clone, Copy)]
pub struct BitReader<'a> {
    bytes: &'a [u8],
    position: u64,
}

impl<'a> BitReader<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, position: 0 }
    }

    /// Takes fewer than 32 bits.
    #[inline(always)]
    pub fn take(&mut self, count: u32) -> u32 {
        let value = peek(self.bytes, self.position) as u32 & !(u32::MAX << count);
        self.position += u64::from(count);
        value
    }

    /// Mirrors [`BitWriter::put_number`], for values up to [`max_number`].
    #[inline(always)]
    pub fn number(&mut self, order: u32) -> Result<u32, Fault> {
        let zeros = peek(self.bytes, self.position).trailing_zeros();
        if zeros + order > MAX_NUMBER_BITS {
            return Err(Fault::Corrupt);
        }
        self.position += u64::from(zeros) + 1;
        Ok(self.take(zeros + order) + (1 << (zeros + order)) - (1 << order))
    }

    pub fn finish(self) -> Result<(), Fault> {
        let is_whole = self.position.div_ceil(8) == self.bytes.len() as u64;
        if is_whole && peek(self.bytes, self.position) == 0 { Ok(()) } else { Err(Fault::Corrupt) }
    }
}

/// At least 57 bits from bit `position` on. Zeros stand in for those past the end.
#[inline(always)]
pub fn peek(bytes: &[u8], position: u64) -> u64 {
    let rest = bytes.get((position / 8) as usize..).unwrap_or_default();
    let word = rest.first_chunk().map_or_else(|| last_word(rest), |&word| u64::from_le_bytes(word));
    word >> (position % 8)
}

#[cold]
fn last_word(bytes: &[u8]) -> u64 {
    bytes.iter().rfold(0, |word, &byte| word << 8 | u64::from(byte))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_greatest_number_is_read_and_the_next_refused() {
        for order in 0..=6 {
            let read = |value| {
                let mut bits = BitWriter::default();
                bits.put_number(value, order);
                BitReader::new(&bits.finish()).number(order)
            };
            let most = max_number(order);
            assert_eq!([most, most + 1].map(read), [Ok(most), Err(Fault::Corrupt)]);
        }
    }
}
