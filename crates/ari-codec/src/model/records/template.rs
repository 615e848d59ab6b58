//! Random identifiers of a fixed shape, such as hashes and UUIDs. No model predicts their digits, so
//! those are raw bits, and a template gives all else.

use super::coder::FieldCoder;
use crate::Fault;

pub const MAX_LEN: usize = 1 << LEN_BITS;
const LEN_BITS: u32 = 8;

/// Their sizes are powers of two, in ascending order. The first two are for the variant of a UUID.
pub const ALPHABETS: [&[u8]; 7] = [
    b"89ab",
    b"89AB",
    b"0123456789abcdef",
    b"0123456789ABCDEF",
    b"ABCDEFGHIJKLMNOPQRSTUVWXYZ234567",
    b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/",
    b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_",
];

const ABSENT: u8 = u8::MAX;

/// The index of each byte in each alphabet.
static DIGITS: [[u8; 256]; ALPHABETS.len()] = {
    let (mut digits, mut alphabet) = ([[ABSENT; 256]; ALPHABETS.len()], 0);
    while alphabet < ALPHABETS.len() {
        let mut digit = 0;
        while digit < ALPHABETS[alphabet].len() {
            digits[alphabet][ALPHABETS[alphabet][digit] as usize] = digit as u8;
            digit += 1;
        }
        alphabet += 1;
    }
    digits
};

/// Whether `symbol` of a template may stand for `byte`.
#[inline]
pub fn admits(symbol: u8, byte: u8) -> bool {
    let digits = DIGITS.get(usize::from(symbol));
    digits.map_or(byte == symbol, |digits| digits[usize::from(byte)] != ABSENT)
}

/// A symbol for each byte of a value: the number of an alphabet, or else that byte. It is empty for a
/// column that has none.
#[derive(Default)]
pub struct Template(pub Vec<u8>);

impl Template {
    pub fn fits(&self, value: &[u8]) -> bool {
        (1..=MAX_LEN).contains(&value.len())
            && value.len() == self.0.len()
            && self.0.iter().zip(value).all(|(&symbol, &byte)| admits(symbol, byte))
    }

    /// What each value costs.
    pub(super) fn raw_bits(&self) -> u16 {
        let alphabets = self.0.iter().filter_map(|&symbol| ALPHABETS.get(usize::from(symbol)));
        alphabets.map(|alphabet| alphabet.len().ilog2() as u16).sum()
    }

    /// Codes the template itself. An encoder's fits some value.
    pub(super) fn code(coder: &mut impl FieldCoder, known: &[u8]) -> Result<Self, Fault> {
        let last = coder.bits(LEN_BITS, known.len().saturating_sub(1) as u8)?;
        let symbol = |at| coder.bits(u8::BITS, known.get(at).copied().unwrap_or(0));
        (0..=usize::from(last)).map(symbol).collect::<Result<_, _>>().map(Self)
    }

    /// Codes a value that fits.
    pub(super) fn code_value<'a>(
        &self,
        coder: &mut impl FieldCoder,
        known: &[u8],
        room: &'a mut [u8; MAX_LEN],
    ) -> Result<&'a [u8], Fault> {
        for (at, (&symbol, byte)) in self.0.iter().zip(&mut *room).enumerate() {
            *byte = match ALPHABETS.get(usize::from(symbol)) {
                Some(alphabet) => {
                    let digit = |&byte| DIGITS[usize::from(symbol)][usize::from(byte)];
                    let known = known.get(at).map_or(0, digit);
                    alphabet[usize::from(coder.bits(alphabet.len().ilog2(), known)?)]
                }
                None => symbol,
            };
        }
        Ok(&room[..self.0.len()])
    }
}
