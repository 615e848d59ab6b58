//! Reads tokens from a section's arrays.
//!
//! The kind of a token is unpredictable, so this is branchless: every array is read each time, and
//! masks say whether the symbol counts and its cursor advances.

use super::commands::COMMAND_TABLE;
use super::{MAX_SYMBOLS, NUMBER_ORDER};
use crate::Fault;
use crate::base::bits::BitReader;
use crate::model::lz::symbols::*;
use crate::model::lz::token::{REPS, RepDistances, Token};

/// Padding for vector reads past the last symbol.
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

/// The repeat distances. They stay in their cells, and only a permutation changes.
#[derive(Clone, Copy)]
pub struct RepCells {
    cells: [u32; REPS],
    /// Two bits for the cell of each rank, the latest lowest.
    order: u8,
}

/// For each rank and permutation, the next permutation. A new distance takes the cell of the
/// oldest.
static NEXT_ORDERS: [[u8; 256]; 8] = {
    let (mut orders, mut number) = ([[0; 256]; 8], 0);
    while number < 256 * (REPS + 1) {
        let (rank, order) = (number / 256, number % 256);
        let position = if rank < REPS { 2 * rank } else { 2 * (REPS - 1) };
        let (later, older) = (order % (1 << position), order >> (position + 2) << (position + 2));
        orders[rank][order] = (older | later << 2 | order >> position & 3) as u8;
        number += 1;
    }
    orders
};

impl RepCells {
    /// As [`RepDistances::promoted`], where `new` is 0 unless the mask `is_new` is all ones. Returns the front.
    #[inline(always)]
    pub fn promote(&mut self, rank: u8, is_new: u32, new: u32) -> u32 {
        self.order = NEXT_ORDERS[usize::from(rank) % 8][usize::from(self.order)];
        let cell = &mut self.cells[usize::from(self.order) % REPS];
        *cell = *cell & !is_new | new;
        *cell
    }
}

/// What carries over from one token to the next.
pub struct TokenReader<'a> {
    pub bits: BitReader<'a>,
    pub reps: RepCells,
    pub class: usize,
}

impl<'a> TokenReader<'a> {
    pub fn new(bits: &'a [u8]) -> Self {
        let reps = RepCells { cells: RepDistances::default().0, order: 0b11_10_01_00 };
        Self { bits: BitReader::new(bits), reps, class: 0 }
    }

    pub fn last_distance(&self) -> u32 {
        self.reps.cells[usize::from(self.reps.order) % REPS]
    }

    /// Fills `tokens`, the first of which starts at `at`. `fetch` prefetches each match's source.
    #[inline(always)]
    pub fn read(
        &mut self,
        arrays: &mut Arrays,
        mode: CommandMode,
        mut at: usize,
        tokens: &mut [Token],
        fetch: impl Fn(usize),
    ) -> Result<(), Fault> {
        let Self { mut bits, mut reps, mut class } = *self;
        for token in tokens {
            let context = mode.context(class, at) % COMMAND_CONTEXTS;
            let command = &COMMAND_TABLE[arrays.next(COMMANDS + context, true)];
            let mut more_literals = arrays.masked(LITERAL_COUNTS, command.has_more_literals);
            let mut more_len = arrays.masked(command.length_array.into(), command.has_more_len);
            if more_literals == ESCAPE as u32 {
                more_literals += bits.exp_golomb(NUMBER_ORDER)?;
            }
            if more_len == ESCAPE as u32 {
                more_len += bits.exp_golomb(NUMBER_ORDER)?;
            }
            let slot = arrays.masked(command.slot_array.into(), command.is_new) as usize;
            let DistanceSlot { base, raw_bits } = SLOT_RANGES[slot % 256];
            let low = arrays.next(ALIGN, slot >= DIRECT_SLOTS) as u32;
            let new = base + (bits.take(raw_bits % 32) << ALIGN_BITS) + low;
            let distance = reps.promote(command.rank, command.is_new, new);
            let (literals, len) = (command.literals + more_literals, command.len + more_len);
            *token = Token { literals, len, distance };
            at = at.wrapping_add(literals as usize);
            fetch(at.wrapping_sub(distance as usize));
            (at, class) = (at.wrapping_add(len as usize), command.class.into());
        }
        *self = Self { bits, reps, class };
        Ok(())
    }
}
