//! Reads tokens back from a section's arrays.
//!
//! Which way a token goes cannot be foreseen, so this takes no branch on it: every array is read
//! each time, and a cursor moves on only if its symbol was wanted.

use std::hint::select_unpredictable;

use super::{MAX_SYMBOLS, NUMBER_ORDER};
use crate::Fault;
use crate::base::bits::BitReader;
use crate::model::lz::symbols::*;
use crate::model::lz::token::{RECENT, Recent, Token};

/// Room to read wide past the last symbol.
pub const SLACK: usize = 64;

/// A section's arrays, end to end. A cursor may stray from its array while the section is read; it
/// is checked at the end.
pub struct Arrays<'a> {
    pub symbols: &'a [u8; MAX_SYMBOLS + SLACK],
    pub cursors: [u32; ARRAYS],
}

impl Arrays<'_> {
    /// The next symbol of `array`, or 0 if it is not `wanted`.
    #[inline(always)]
    pub fn next(&mut self, array: usize, wanted: bool) -> usize {
        let cursor = &mut self.cursors[array];
        let symbol = self.symbols[*cursor as usize % MAX_SYMBOLS];
        *cursor = cursor.wrapping_add(wanted.into());
        select_unpredictable(wanted, symbol.into(), 0)
    }
}

/// What carries over from one token to the next.
pub struct TokenReader<'a> {
    pub bits: BitReader<'a>,
    pub recent: Recent,
    pub class: usize,
}

impl TokenReader<'_> {
    /// Fills `tokens`, the first of which starts at `at`. `fetch` is told where each copies from.
    #[inline(always)]
    pub fn read(
        &mut self,
        arrays: &mut Arrays,
        mode: CommandMode,
        mut at: usize,
        tokens: &mut [Token],
        fetch: impl Fn(usize),
    ) -> Result<(), Fault> {
        let Self { mut bits, mut recent, mut class } = *self;
        for token in tokens {
            let command = arrays.next(COMMANDS + mode.context(class, at) % COMMAND_CONTEXTS, true);
            let (shape, few) = (SHAPES[command >> 2], command & 3);
            let is_new = usize::from(shape.rank) == RECENT;
            let mut more_literals = arrays.next(LITERAL_COUNTS, few == FEW_LITERALS);
            let mut more_len = arrays.next(LONG_LENGTHS + usize::from(is_new), shape.open);
            if more_literals == ESCAPE {
                more_literals += bits.number(NUMBER_ORDER)? as usize;
            }
            if more_len == ESCAPE {
                more_len += bits.number(NUMBER_ORDER)? as usize;
            }
            let slot = arrays.next(SLOTS + usize::from(shape.slot_context) % 8, is_new);
            let Slot { base, raw_bits } = SLOT_RANGES[slot];
            let low = arrays.next(LOW_BITS, slot >= NEAR) as u32;
            recent =
                recent.promoted(shape.rank.into(), base + (bits.take(raw_bits % 32) << LOW) + low);
            let (literals, len) = (few + more_literals, usize::from(shape.len) + more_len);
            *token = Token { literals: literals as u32, len: len as u32, distance: recent.0[0] };
            at = at.wrapping_add(literals);
            fetch(at.wrapping_sub(token.distance as usize));
            (at, class) = (at.wrapping_add(len), shape.class.into());
        }
        *self = Self { bits, recent, class };
        Ok(())
    }
}
