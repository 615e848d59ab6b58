//! A lookup table of decoded commands, for the branchless loops.

use crate::model::lz::symbols::*;
use crate::model::lz::token::REPS;

/// A mask is all ones for yes, and zero for no.
#[derive(Clone, Copy)]
#[repr(align(32))]
pub struct Command {
    pub literals: u32,
    pub len: u32,
    /// Masks for whether the arrays of counts, of lengths and of slots have a symbol for it.
    pub has_more_literals: u32,
    pub has_more_len: u32,
    pub is_new: u32,
    pub length_array: u8,
    pub slot_array: u8,
    pub rank: u8,
    pub class: u8,
}

impl Command {
    const fn new(symbol: usize) -> Self {
        let (MatchCode { rank, len, open, slot_context, class }, few) =
            (MATCH_CODES[symbol >> 2], symbol & 3);
        let is_new = rank as usize == REPS;
        Self {
            literals: few as u32,
            len: len as u32,
            has_more_literals: ((few == INLINE_LITERALS) as u32).wrapping_neg(),
            has_more_len: (open as u32).wrapping_neg(),
            is_new: (is_new as u32).wrapping_neg(),
            length_array: LONG_LENGTHS as u8 + is_new as u8,
            slot_array: SLOTS as u8 + slot_context,
            rank,
            class,
        }
    }
}

pub static COMMAND_TABLE: [Command; 256] = {
    let (mut commands, mut symbol) = ([Command::new(0); 256], 0);
    while symbol < 256 {
        commands[symbol] = Command::new(symbol);
        symbol += 1;
    }
    commands
};
