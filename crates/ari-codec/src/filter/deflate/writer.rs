//! Puts a deflate stream together: the inverse of the reader.

use super::huffman::{Word, words};
use super::syntax::*;
use crate::Fault;

/// A header takes no more bytes than this, nor does a token a hundredth of it.
const MAX_HEADER: usize = 600;

pub struct Writer {
    bytes: Vec<u8>,
    /// Bits that are not yet in `bytes`: fewer than 32 between calls.
    pending: u64,
    count: u32,
}

impl Writer {
    pub fn with_capacity(len: usize) -> Result<Self, Fault> {
        let mut bytes = Vec::new();
        bytes.try_reserve_exact(len)?;
        Ok(Self { bytes, pending: 0, count: 0 })
    }

    /// How many whole bytes have been written.
    pub fn len(&self) -> usize {
        self.bytes.len() + self.count as usize / 8
    }

    /// Writes the low `count` bits of `bits`, at most 32; the others must be 0.
    #[inline(always)]
    pub fn put(&mut self, bits: u32, count: u32) {
        self.pending |= u64::from(bits) << self.count;
        self.count += count;
        if self.count >= 32 {
            self.bytes.extend_from_slice(&(self.pending as u32).to_le_bytes());
            self.pending >>= 32;
            self.count -= 32;
        }
    }

    /// Fills the byte that has been begun with the low bits of `padding`.
    pub fn pad(&mut self, padding: u8) {
        let count = self.count.wrapping_neg() % 8;
        self.put(u32::from(padding) & ((1 << count) - 1), count);
        self.cut();
    }

    /// Drops the byte that has been begun.
    pub fn cut(&mut self) {
        self.bytes.extend_from_slice(&self.pending.to_le_bytes()[..self.count as usize / 8]);
        (self.pending, self.count) = (0, 0);
    }

    pub fn finish(self) -> Vec<u8> {
        self.bytes
    }

    /// Writes `section`, which stands for `plain`.
    pub fn section(&mut self, section: &Section, plain: &[u8]) -> Result<(), Fault> {
        let stored = matches!(section.kind, Kind::Stored { .. });
        let body = if stored { plain.len() } else { section.tokens.len() * MAX_HEADER / 100 };
        self.bytes.try_reserve_exact(MAX_HEADER + body)?;
        if section.opens {
            self.header(section)?;
        }
        match &section.kind {
            Kind::Stored { .. } => {
                self.cut();
                self.bytes.extend_from_slice(plain);
                Ok(())
            }
            Kind::Fixed => self.tokens(section, &FIXED_LITERALS, &FIXED_DISTANCES),
            Kind::Dynamic(codes) => self.tokens(section, &codes.literals, &codes.distances),
        }
    }

    fn header(&mut self, section: &Section) -> Result<(), Fault> {
        self.put(section.last.into(), 1);
        match &section.kind {
            &Kind::Stored { padding, len } => {
                self.put(0, 2);
                self.pad(padding);
                self.put(u32::from(!len) << 16 | u32::from(len), 32);
            }
            Kind::Fixed => self.put(1, 2),
            Kind::Dynamic(codes) => {
                self.put(2, 2);
                self.put((codes.literals.len() - FIRST_LENGTH) as u32, 5);
                self.put(codes.distances.len() as u32 - 1, 5);
                self.put(codes.step_lengths.len() as u32 - 4, 4);
                codes.step_lengths.iter().for_each(|&len| self.put(len.into(), 3));
                let words = words(&by_symbol(&codes.step_lengths));
                for &Step { symbol, run } in &codes.steps {
                    let Bucket { least, extra_bits } = Step::bucket(symbol);
                    let extra = u32::from(run) - u32::from(least);
                    let step =
                        Spelled { symbol: symbol.into(), extra, extra_bits: extra_bits.into() };
                    self.spell(&words, step)?;
                }
            }
        }
        Ok(())
    }

    fn tokens(
        &mut self,
        section: &Section,
        literals: &[u8],
        distances: &[u8],
    ) -> Result<(), Fault> {
        let (literals, distances) = (words(literals), words(distances));
        let alone = |symbol| Spelled { symbol, extra: 0, extra_bits: 0 };
        for token in &section.tokens {
            if token.is_literal() {
                self.spell(&literals, alone(token.byte().into()))?;
            } else {
                self.spell(&literals, Spelled::length(token.len()))?;
                self.spell(&distances, Spelled::distance(token.distance()))?;
            }
        }
        if section.closes { self.spell(&literals, alone(END_OF_BLOCK)) } else { Ok(()) }
    }

    #[inline(always)]
    fn spell(&mut self, words: &[Word; LITERALS], spelled: Spelled) -> Result<(), Fault> {
        let Word { bits, len } = words[spelled.symbol];
        self.put(u32::from(bits) | spelled.extra << len, u32::from(len) + spelled.extra_bits);
        if len > 0 { Ok(()) } else { Err(Fault::Corrupt) }
    }
}
