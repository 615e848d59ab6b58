//! Finds where the latest bytes occurred before, and expects what followed them there.

use std::hint::select_unpredictable;

use super::tree::Node;
use crate::Fault;
use crate::base::memory::Table;
use crate::base::simd::Isa;
use crate::model::common::hashing::{self, hash_combine};

pub const MAX_MATCHES: usize = 2;
/// A match is measured back no further than this.
const MAX_MEASURED: usize = 64;

/// What a match model expects of the next byte.
#[derive(Clone, Copy, Default)]
pub struct Forecast {
    pub byte: u8,
    /// 0 for no match; else the length's class times 4, plus how badly it has missed lately.
    pub confidence: u8,
}

impl Forecast {
    pub const CONFIDENCES: usize = 68;
    pub const GRADES: usize = 9;

    /// The confidence times 2 plus the bit expected, or 0 once the byte has turned out otherwise.
    #[inline(always)]
    pub fn cell(self, node: Node) -> usize {
        let byte = usize::from(self.byte);
        let holds = (byte.wrapping_sub(node.low) < node.end - node.low) & (self.confidence > 0);
        select_unpredictable(
            holds,
            usize::from(self.confidence) << 1 | usize::from(byte >= node.split),
            0,
        )
    }

    /// A cell's length, coarsely.
    #[inline(always)]
    pub fn grade(cell: usize) -> usize {
        (cell + 8) >> 4
    }
}

pub struct MatchModel {
    /// For each hash of `order` bytes, the place after their latest occurrence.
    latest: Table<u32>,
    order: usize,
    hash: u64,
    /// What a byte is multiplied by when it leaves the hash.
    leaving: u64,
    /// The line of the place before this one. Each is read a byte late, to hide the cache miss.
    line: usize,
    check: u32,
    /// The place of the expected byte, or 0.
    source: usize,
    /// How many bytes have been right in a row.
    len: usize,
    /// A bit for each recent byte that was wrong. A match outlives a few: in tables and logs it
    /// usually goes on after the field that differs.
    misses: u32,
}

/// Above an entry's place are check bits, which spare most fruitless looks at the past.
const PLACE_MASK: u32 = crate::MAX_BLOCK_SIZE as u32 - 1;

const MULTIPLIER: u64 = 0x2545_f491_4f6c_dd1d;

impl MatchModel {
    pub fn new(order: usize, entries: usize) -> Result<Self, Fault> {
        let leaving = MULTIPLIER.wrapping_pow(order as u32);
        Ok(Self {
            latest: Table::zeroed(entries)?,
            order,
            hash: 0,
            leaving,
            line: 0,
            check: 0,
            source: 0,
            len: 0,
            misses: 0,
        })
    }

    /// Takes in the last byte of `past`.
    #[inline(always)]
    pub fn advance<I: Isa>(&mut self, isa: I, past: &[u8]) -> Forecast {
        let here = past.len();
        let byte = past[here - 1];
        if self.source > 0 {
            let right = past[self.source] == byte;
            self.len = if right { self.len + 1 } else { 0 };
            self.misses = self.misses << 1 | u32::from(!right);
            self.source = if (self.misses & 0xffff).count_ones() > 8 { 0 } else { self.source + 1 };
        }
        let latest = &mut self.latest[..];
        let entry = std::mem::replace(&mut latest[self.line], self.check | (here as u32 - 1));
        let candidate = (entry & PLACE_MASK) as usize + 1;
        if self.len < MAX_MEASURED / 2
            && entry & !PLACE_MASK == self.check
            && candidate > 1
            && candidate != self.source
        {
            let pairs = past[..candidate].iter().rev().zip(past.iter().rev()).take(MAX_MEASURED);
            let len = pairs.take_while(|(earlier, later)| earlier == later).count();
            if len > self.order && len > self.len {
                (self.source, self.len, self.misses) = (candidate, len, 0);
            }
        }
        let left = here.checked_sub(self.order + 1).map_or(0, |at| past[at]);
        let entered = self.hash.wrapping_mul(MULTIPLIER).wrapping_add(byte.into());
        self.hash = entered.wrapping_sub(self.leaving.wrapping_mul(left.into()));
        let hash = hash_combine(self.hash, 0);
        (self.line, self.check) =
            (hashing::slot_index(hash, latest.len()), hash as u32 & !PLACE_MASK);
        isa.prefetch(&latest[self.line]);

        if self.source == 0 {
            self.len = 0;
            return Forecast::default();
        }
        let class = match self.len {
            0..8 => self.len.div_ceil(2),
            8..32 => 3 + self.len / 4,
            _ => (6 + self.len.ilog2() as usize).min(15),
        };
        Forecast {
            byte: past[self.source],
            confidence: (4 * (class + 1)) as u8 + self.misses.count_ones().min(3) as u8,
        }
    }

    /// Starts afresh after bytes that it was not shown.
    pub fn restart(&mut self, past: &[u8]) {
        let window = &past[past.len().saturating_sub(self.order)..];
        self.hash = window
            .iter()
            .fold(0, |hash, &byte| hash.wrapping_mul(MULTIPLIER).wrapping_add(byte.into()));
        (self.source, self.len) = (0, 0);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::simd::portable::Portable;

    #[test]
    fn a_match_is_found_and_outlives_a_miss() {
        let (text, mut model) = (b"name=ann;id name=bnn;id", MatchModel::new(3, 4096).unwrap());
        let predicted = (1..text.len()).map(|len| model.advance(Portable, &text[..len]));
        let predicted = predicted.map(|it| if it.confidence > 0 { it.byte } else { b'_' });
        assert_eq!(Vec::from_iter(predicted), b"_______________=ann;id");
    }
}
