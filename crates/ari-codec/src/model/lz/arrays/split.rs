//! Splits a section's tokens into its arrays and raw bits.
//!
//! This mirrors `reader.rs`, and is branchless too: every symbol is written each time, and a cursor
//! advances only if the symbol was wanted. `search/emit.rs` is the plain version.

use ari_core::lanes::rows::LANES;

use super::NUMBER_ORDER;
use super::commands::COMMAND_TABLE;
use super::reader::CURSORS;
use crate::Fault;
use crate::base::bits::BitWriter;
use crate::base::copy::OVERRUN;
use crate::model::lz::symbols::*;
use crate::model::lz::token::{RepDistances, Token};

/// The symbols of one section. Its memory is reused for the next.
#[derive(Default)]
pub struct Section {
    /// The arrays, each with a row to spare after it.
    symbols: Vec<u8>,
    starts: [u32; CURSORS],
    ends: [u32; CURSORS],
    pub raw_bits: BitWriter,
    /// How many literals follow the last token.
    pub trailing: usize,
}

impl Section {
    /// Empties it, and makes room for this many tokens and literals.
    pub fn clear(
        &mut self,
        tokens: usize,
        literals: usize,
        mode: LiteralMode,
    ) -> Result<(), Fault> {
        let mut len = 0;
        for (array, start) in self.starts[..ARRAYS].iter_mut().enumerate() {
            *start = len as u32;
            let most = match array {
                ..LITERALS => tokens + 1,
                _ => usize::from(array - LITERALS < mode.contexts()) * literals,
            };
            len += most + LANES;
        }
        self.ends = self.starts;
        self.raw_bits.clear();
        self.symbols.try_reserve(len.saturating_sub(self.symbols.len()))?;
        self.symbols.resize(len.max(self.symbols.len()), 0);
        self.raw_bits.reserve(20 * tokens)
    }

    pub fn len(&self, array: usize) -> usize {
        (self.ends[array] - self.starts[array]) as usize
    }

    /// An array, with room to round it up to whole rows.
    pub fn rows(&mut self, array: usize) -> &mut [u8] {
        let len = self.len(array).next_multiple_of(LANES);
        &mut self.symbols[self.starts[array] as usize..][..len]
    }
}

/// Fills a [`Section`].
pub struct Splitter<'a> {
    bytes: &'a [u8],
    modes: &'a ContextModes,
    symbols: &'a mut [u8],
    cursors: &'a mut [u32; CURSORS],
    raw_bits: &'a mut BitWriter,
    trailing: &'a mut usize,
    /// Where the next token starts.
    at: usize,
    reps: RepDistances,
    class: usize,
}

impl<'a> Splitter<'a> {
    pub fn new(
        section: &'a mut Section,
        bytes: &'a [u8],
        modes: &'a ContextModes,
        at: usize,
        reps: RepDistances,
    ) -> Self {
        let Section { symbols, ends: cursors, raw_bits, trailing, .. } = section;
        Self { bytes, modes, symbols, cursors, raw_bits, trailing, at, reps, class: 0 }
    }

    pub fn at(&self) -> usize {
        self.at
    }

    pub fn reps(&self) -> RepDistances {
        self.reps
    }

    /// Takes the next token, under the default modes. Fails if a decoder would refuse it.
    #[inline(always)]
    pub fn push_plain(&mut self, token: Token) -> Result<(), Fault> {
        token.check(self.at, self.bytes.len())?;
        self.copy_literals(token.literals as usize);
        self.put_match(token, CommandMode::Class);
        Ok(())
    }

    /// Takes the next token, which has been checked.
    #[inline(always)]
    pub fn push(&mut self, token: Token) {
        self.put_literals(token.literals as usize);
        self.put_match(token, self.modes.commands);
    }

    /// Takes the literals up to `end`, and returns the repeat distances.
    #[inline(always)]
    pub fn finish(mut self, end: usize) -> RepDistances {
        *self.trailing = end - self.at;
        self.put_literals(end - self.at);
        self.reps
    }

    /// `wanted` is all ones or zero.
    #[inline(always)]
    fn put(&mut self, array: usize, symbol: u32, wanted: u32) {
        let cursor = self.cursors[array % CURSORS];
        self.symbols[cursor as usize] = symbol as u8;
        self.cursors[array % CURSORS] = cursor.wrapping_sub(wanted);
    }

    #[inline(always)]
    fn put_match(&mut self, Token { literals, len, distance }: Token, mode: CommandMode) {
        let rank = self.reps.rank(distance);
        let symbol = match_code(rank, len as usize) << 2 | (literals as usize).min(INLINE_LITERALS);
        let command = &COMMAND_TABLE[symbol % 256];
        self.put(COMMANDS + mode.context(self.class, self.at), symbol as u32, u32::MAX);
        let (mut more_literals, mut more_len) = (literals - command.literals, len - command.len);
        if more_literals >= ESCAPE as u32 {
            more_literals = escaped(more_literals, self.raw_bits);
        }
        if more_len >= ESCAPE as u32 {
            more_len = escaped(more_len, self.raw_bits);
        }
        self.put(LITERAL_COUNTS, more_literals, command.has_more_literals);
        self.put(command.length_array.into(), more_len, command.has_more_len);
        let new = distance & command.is_new;
        let slot = DistanceSlot::number(new);
        let DistanceSlot { base, raw_bits } = SLOT_RANGES[slot % 256];
        self.put(command.slot_array.into(), slot as u32, command.is_new);
        self.put(ALIGN, new % (1 << ALIGN_BITS), u32::from(slot >= DIRECT_SLOTS).wrapping_neg());
        self.raw_bits.put((new - base) >> ALIGN_BITS, raw_bits);
        (self.reps, self.class) = (self.reps.with_front(rank, distance), command.class.into());
        self.at += literals as usize + len as usize;
    }

    #[inline(always)]
    fn copy_literals(&mut self, count: usize) {
        let (at, cursor) = (self.at, self.cursors[LITERALS] as usize);
        match self.bytes.get(at..at + OVERRUN) {
            Some(wide) if count <= OVERRUN => {
                self.symbols[cursor..cursor + OVERRUN].copy_from_slice(wide)
            }
            _ => copy_many(&self.bytes[at..at + count], &mut self.symbols[cursor..]),
        }
        self.cursors[LITERALS] = (cursor + count) as u32;
    }

    #[inline(always)]
    fn put_literals(&mut self, count: usize) {
        if self.modes.literals == LiteralMode::Plain && !self.modes.matched_literals {
            return self.copy_literals(count);
        }
        for at in self.at..self.at + count {
            let LiteralSource { array, prediction } =
                self.modes.source(self.bytes, at, at == self.at, self.reps.0[0]);
            self.put(array, self.bytes[at].wrapping_sub(prediction).into(), u32::MAX);
        }
    }
}

/// Writes what an array cannot hold of `rest`, and returns what it does hold.
#[cold]
fn escaped(rest: u32, raw_bits: &mut BitWriter) -> u32 {
    raw_bits.put_exp_golomb(rest - ESCAPE as u32, NUMBER_ORDER);
    ESCAPE as u32
}

/// Not inlined, or the compiler turns the wild copy into a call too.
#[inline(never)]
fn copy_many(literals: &[u8], room: &mut [u8]) {
    room[..literals.len()].copy_from_slice(literals);
}
