//! Writes a deflate stream from its sections: the inverse of the reader.

use super::huffman::{Codeword, words};
use super::syntax::*;
use crate::Fault;
use crate::base::bits::BitWriter;

/// A header takes no more bytes than this, nor does a token a hundredth of it.
const MAX_HEADER: usize = 600;

#[derive(Default)]
pub struct DeflateWriter {
    pub bits: BitWriter,
}

impl DeflateWriter {
    /// Writes `section`, which inflates to `plain`.
    pub fn section(&mut self, section: &Section, plain: &[u8]) -> Result<(), Fault> {
        let stored = matches!(section.kind, BlockType::Stored { .. });
        let body = if stored { plain.len() } else { section.tokens.len() * MAX_HEADER / 100 };
        self.bits.reserve_exact(MAX_HEADER + body)?;
        if section.opens {
            self.header(section)?;
        }
        match &section.kind {
            BlockType::Stored { .. } => {
                self.bits.cut(plain);
                Ok(())
            }
            BlockType::Fixed => self.tokens(section, &FIXED_LITERALS, &FIXED_DISTANCES),
            BlockType::Dynamic(codes) => self.tokens(section, &codes.literals, &codes.distances),
        }
    }

    fn header(&mut self, section: &Section) -> Result<(), Fault> {
        self.bits.put(section.last.into(), 1);
        match &section.kind {
            &BlockType::Stored { padding, len } => {
                self.bits.put(0, 2);
                self.bits.pad(padding);
                self.bits.put(u32::from(!len) << 16 | u32::from(len), 32);
            }
            BlockType::Fixed => self.bits.put(1, 2),
            BlockType::Dynamic(codes) => {
                self.bits.put(2, 2);
                self.bits.put((codes.literals.len() - FIRST_LENGTH) as u32, 5);
                self.bits.put(codes.distances.len() as u32 - 1, 5);
                self.bits.put(codes.step_lengths.len() as u32 - 4, 4);
                codes.step_lengths.iter().for_each(|&len| self.bits.put(len.into(), 3));
                let words = words(&by_symbol(&codes.step_lengths));
                for &CodeLength { symbol, run } in &codes.steps {
                    let SymbolRange { least, extra_bits } = CodeLength::bucket(symbol);
                    let extra = u32::from(run) - u32::from(least);
                    let step =
                        SymbolBits { symbol: symbol.into(), extra, extra_bits: extra_bits.into() };
                    self.put(&words, step)?;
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
        let alone = |symbol| SymbolBits { symbol, extra: 0, extra_bits: 0 };
        for token in &section.tokens {
            if token.is_literal() {
                self.put(&literals, alone(token.byte().into()))?;
            } else {
                self.put(&literals, SymbolBits::length(token.len()))?;
                self.put(&distances, SymbolBits::distance(token.distance()))?;
            }
        }
        if section.closes { self.put(&literals, alone(END_OF_BLOCK)) } else { Ok(()) }
    }

    #[inline(always)]
    fn put(&mut self, words: &[Codeword; LITERALS], symbol: SymbolBits) -> Result<(), Fault> {
        let Codeword { bits, len } = words[symbol.symbol];
        self.bits.put(u32::from(bits) | symbol.extra << len, u32::from(len) + symbol.extra_bits);
        if len > 0 { Ok(()) } else { Err(Fault::Corrupt("symbol without a code")) }
    }
}
