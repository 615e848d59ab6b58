//! Reads tokens back from a section's arrays.
//!
//! Which way a token goes cannot be foreseen, so this takes no branch on it: every array is read
//! each time, and tables say whether the symbol counts and the cursor moves on.

use super::commands::COMMAND_TABLE;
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
    pub cursors: [u32; CURSORS],
}

/// A power of two, so that an array's number is quick to bound.
pub const CURSORS: usize = ARRAYS.next_power_of_two();

impl Arrays<'_> {
    /// The next symbol of `array`, or 0 if it is not `wanted`.
    #[inline(always)]
    pub fn next(&mut self, array: usize, wanted: bool) -> usize {
        self.masked(array, u32::from(wanted).wrapping_neg()) as usize
    }

    /// The same, where `wanted` is all ones or zero.
    #[inline(always)]
    fn masked(&mut self, array: usize, wanted: u32) -> u32 {
        let cursor = &mut self.cursors[array % CURSORS];
        let symbol = self.symbols[*cursor as usize % MAX_SYMBOLS];
        *cursor = cursor.wrapping_sub(wanted);
        u32::from(symbol) & wanted
    }
}

/// The recent distances. They stay in their cells, and only their order changes.
#[derive(Clone, Copy)]
pub struct RecentCells {
    cells: [u32; RECENT],
    /// Two bits for the cell of each rank, the latest lowest.
    order: u8,
}

/// By rank and by order, the order that follows. A new distance takes the cell of the oldest.
static NEXT_ORDERS: [[u8; 256]; 8] = {
    let (mut orders, mut number) = ([[0; 256]; 8], 0);
    while number < 256 * (RECENT + 1) {
        let (rank, order) = (number / 256, number % 256);
        let place = if rank < RECENT { 2 * rank } else { 2 * (RECENT - 1) };
        let (later, older) = (order % (1 << place), order >> (place + 2) << (place + 2));
        orders[rank][order] = (older | later << 2 | order >> place & 3) as u8;
        number += 1;
    }
    orders
};

impl RecentCells {
    /// As [`Recent::promoted`], where `new` is 0 unless the mask `is_new` is all ones. Returns the front.
    #[inline(always)]
    pub fn promote(&mut self, rank: u8, is_new: u32, new: u32) -> u32 {
        self.order = NEXT_ORDERS[usize::from(rank) % 8][usize::from(self.order)];
        let cell = &mut self.cells[usize::from(self.order) % RECENT];
        *cell = *cell & !is_new | new;
        *cell
    }
}

/// What carries over from one token to the next.
pub struct TokenReader<'a> {
    pub bits: BitReader<'a>,
    pub recent: RecentCells,
    pub class: usize,
}

impl<'a> TokenReader<'a> {
    pub fn new(bits: &'a [u8]) -> Self {
        let recent = RecentCells { cells: Recent::default().0, order: 0b11_10_01_00 };
        Self { bits: BitReader::new(bits), recent, class: 0 }
    }

    pub fn last_distance(&self) -> u32 {
        self.recent.cells[usize::from(self.recent.order) % RECENT]
    }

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
            let context = mode.context(class, at) % COMMAND_CONTEXTS;
            let command = &COMMAND_TABLE[arrays.next(COMMANDS + context, true)];
            let mut more_literals = arrays.masked(LITERAL_COUNTS, command.has_more_literals);
            let mut more_len = arrays.masked(command.length_array.into(), command.has_more_len);
            if more_literals == ESCAPE as u32 {
                more_literals += bits.number(NUMBER_ORDER)?;
            }
            if more_len == ESCAPE as u32 {
                more_len += bits.number(NUMBER_ORDER)?;
            }
            let slot = arrays.masked(command.slot_array.into(), command.is_new) as usize;
            let Slot { base, raw_bits } = SLOT_RANGES[slot % 256];
            let low = arrays.next(LOW_BITS, slot >= NEAR) as u32;
            let new = base + (bits.take(raw_bits % 32) << LOW) + low;
            let distance = recent.promote(command.rank, command.is_new, new);
            let (literals, len) = (command.literals + more_literals, command.len + more_len);
            *token = Token { literals, len, distance };
            at = at.wrapping_add(literals as usize);
            fetch(at.wrapping_sub(distance as usize));
            (at, class) = (at.wrapping_add(len as usize), command.class.into());
        }
        *self = Self { bits, recent, class };
        Ok(())
    }
}
