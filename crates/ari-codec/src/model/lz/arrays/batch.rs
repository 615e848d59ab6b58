//! The vectorized token reader, which decodes a batch in several simple passes.
//!
//! [`TokenReader::read`] touches every array for every token, and has too much state for the
//! registers. But where a command's context is the class of the one before, the commands can be
//! read first. They say which tokens have a symbol in each array, and SIMD does most of the rest.

use super::reader::{Arrays, TokenReader};
use super::{MAX_SYMBOLS, NUMBER_ORDER};
use crate::Fault;
use crate::base::simd::Isa;
use crate::model::lz::symbols::*;
use crate::model::lz::token::{MIN_LEN, REPS, Token};

/// Tokens are read this many ahead of their copies, whose sources are fetched meanwhile.
pub const BATCH: usize = 64;
/// No slot has more raw bits.
const MAX_RAW_BITS: u32 = (SLOT_COUNT - 1 - DIRECT_SLOTS) as u32 / 4;
/// Holds the raw bits of a batch's slots from any bit of its first byte on, and a word more.
const WINDOW: usize = 256 + 4;
const _: () = assert!(BATCH * MAX_RAW_BITS as usize + 7 < 8 * 256 && MAX_RAW_BITS + 7 <= 32);

/// A byte for each token.
type Column = [u8; BATCH];

/// As `array::map`, but sure to be compiled for the caller's instruction set.
#[inline(always)]
fn each<T: Copy + Default>(column: &Column, map: impl Fn(u8) -> T) -> [T; BATCH] {
    let mut mapped = [T::default(); BATCH];
    for token in 0..BATCH {
        mapped[token] = map(column[token]);
    }
    mapped
}

/// A bit for each token whose byte passes `test`.
#[inline(always)]
fn mask<I: Isa>(isa: I, column: &Column, test: impl Fn(u8) -> bool) -> u64 {
    let flags = each(column, |byte| u8::from(test(byte)).wrapping_neg());
    let [low, high]: [[u8; 32]; 2] = bytemuck::must_cast(flags);
    u64::from(isa.movemask(low)) | u64::from(isa.movemask(high)) << 32
}

/// The fields of [`MATCH_CODES`], by arithmetic on a command, which vectors can do.
#[inline(always)]
fn rank(command: u8) -> u8 {
    let reaches = |rank: usize| u8::from(command >> 2 >= FIRST_CODES[rank] as u8);
    reaches(1) + reaches(2) + reaches(3) + reaches(4)
}

#[inline(always)]
fn len(command: u8) -> u8 {
    let passed = |rank: usize| match command >> 2 >= FIRST_CODES[rank] as u8 {
        true => (FIRST_CODES[rank] - FIRST_CODES[rank - 1]) as u8,
        false => 0,
    };
    MIN_LEN as u8 + (command >> 2) - passed(1) - passed(2) - passed(3) - passed(4)
}

#[inline(always)]
fn is_open(command: u8) -> bool {
    let ends = |rank: usize| command >> 2 == FIRST_CODES[rank + 1] as u8 - 1;
    ends(0) | ends(1) | ends(2) | ends(3) | ends(4)
}

#[inline(always)]
fn next_class(command: u8) -> u8 {
    let is_new = command >> 2 >= FIRST_CODES[REPS] as u8;
    if is_new { u8::from(len(command) >= 12) } else { 2 + u8::from(len(command) >= 6) }
}

/// As [`SLOT_RANGES`]: the least distance, and the number of raw bits.
#[inline(always)]
fn slot_range(slot: u8) -> DistanceSlot {
    let slot = u32::from(slot);
    let is_far = (DIRECT_SLOTS as u32..SLOT_COUNT as u32).contains(&slot);
    let raw_bits = if is_far { (slot - DIRECT_SLOTS as u32) / 4 } else { 0 };
    let other = if slot < DIRECT_SLOTS as u32 { slot } else { 1 << 30 };
    DistanceSlot {
        base: if is_far { (4 + slot % 4) << (raw_bits + ALIGN_BITS) } else { other },
        raw_bits,
    }
}

impl Arrays<'_> {
    #[inline(always)]
    fn ahead(&self, array: usize) -> &Column {
        let ahead = &self.symbols[self.cursors[array] as usize % MAX_SYMBOLS..];
        ahead.first_chunk().unwrap_or(&[0; BATCH])
    }

    /// Scatters the next symbols of `array` to the tokens in the mask `wanted`.
    #[inline(always)]
    fn scatter(&mut self, array: usize, mut wanted: u64, column: &mut Column) {
        let (ahead, count) = (self.ahead(array), wanted.count_ones());
        for &symbol in &ahead[..count as usize] {
            column[wanted.trailing_zeros() as usize % BATCH] = symbol;
            wanted &= wanted.wrapping_sub(1);
        }
        self.cursors[array] = self.cursors[array].wrapping_add(count);
    }
}

/// The commands of the next batch, which have not been taken from their arrays yet.
pub struct Commands {
    column: Column,
    after: Chain,
}

/// Each command's context depends on the one before, so that dependency chain is kept short: the
/// four cursors share a register, and each symbol knows the shift to the next one's cursor.
#[derive(Clone, Copy)]
struct Chain {
    cursors: u64,
    shift: u32,
}

/// The next symbols of the four arrays, end to end, and the shift that each leads to.
struct Links {
    commands: [u8; COMMAND_CONTEXTS * BATCH],
    shifts: [u8; COMMAND_CONTEXTS * BATCH],
}

impl Links {
    #[inline(always)]
    fn new(arrays: &Arrays) -> Self {
        let [mut commands, mut shifts] = [[[0; BATCH]; COMMAND_CONTEXTS]; 2];
        for context in 0..COMMAND_CONTEXTS {
            commands[context] = *arrays.ahead(COMMANDS + context);
            shifts[context] = each(&commands[context], |command| 16 * next_class(command));
        }
        Self { commands: bytemuck::must_cast(commands), shifts: bytemuck::must_cast(shifts) }
    }
}

impl Chain {
    const FIRSTS: u64 = 0x00c0_0080_0040_0000;

    #[inline(always)]
    fn new(class: usize) -> Self {
        Self { cursors: Self::FIRSTS, shift: 16 * class as u32 }
    }

    #[inline(always)]
    fn next(&mut self, links: &Links) -> u8 {
        let at = usize::from(self.cursors.wrapping_shr(self.shift) as u8);
        self.cursors += 1u64.wrapping_shl(self.shift);
        self.shift = links.shifts[at].into();
        links.commands[at]
    }
}

impl Commands {
    /// The first commands of a section.
    #[inline(always)]
    pub fn first(arrays: &Arrays) -> Self {
        let (links, mut after, mut column) = (Links::new(arrays), Chain::new(0), [0; BATCH]);
        for command in &mut column {
            *command = after.next(&links);
        }
        Self { column, after }
    }

    /// Moves the cursors past them, and returns the class of the last.
    #[inline(always)]
    fn take(&self, arrays: &mut Arrays) -> usize {
        let counts = self.after.cursors - Chain::FIRSTS;
        for context in 0..COMMAND_CONTEXTS {
            let cursor = &mut arrays.cursors[COMMANDS + context];
            *cursor = cursor.wrapping_add(((counts >> (16 * context)) as u16).into());
        }
        self.after.shift as usize / 16
    }
}

impl TokenReader<'_> {
    /// As [`TokenReader::read`] under [`CommandMode::Class`]. It moves `next` on by a batch.
    #[inline(always)]
    pub fn read_batch<I: Isa>(
        &mut self,
        isa: I,
        arrays: &mut Arrays,
        next: &mut Commands,
        mut at: usize,
        tokens: &mut [Token; BATCH],
        fetch: impl Fn(usize),
    ) -> Result<(), Fault> {
        self.class = next.take(arrays);
        let (commands, links, mut chain) =
            (&{ next.column }, Links::new(arrays), Chain::new(self.class));
        let (ranks, lens) = (each(commands, rank), each(commands, len));
        let (new, open) =
            (mask(isa, &ranks, |rank| rank == REPS as u8), mask(isa, commands, is_open));
        let [mut more_literals, mut more_lens, mut slots, mut lows] = [[0; BATCH]; 4];
        let many = mask(isa, commands, |command| command & 3 == INLINE_LITERALS as u8);
        arrays.scatter(LITERAL_COUNTS, many, &mut more_literals);
        arrays.scatter(LONG_LENGTHS, open & !new, &mut more_lens);
        arrays.scatter(LONG_LENGTHS + 1, open & new, &mut more_lens);
        let mut left = new;
        for context in (0..SLOT_CONTEXTS).rev() {
            let wanted = left & mask(isa, &lens, |len| len >= SLOT_CONTEXT_LENS[context] as u8);
            arrays.scatter(SLOTS + context, wanted, &mut slots);
            left &= !wanted;
        }
        arrays.scatter(ALIGN, mask(isa, &slots, |slot| slot >= DIRECT_SLOTS as u8), &mut lows);

        let [mut literals, mut whole_lens, mut bases, mut raw_bits] = [[0; BATCH]; 4];
        for token in 0..BATCH {
            let slot = slot_range(slots[token]);
            (bases[token], raw_bits[token]) = (slot.base + u32::from(lows[token]), slot.raw_bits);
            literals[token] = u32::from(commands[token] & 3) + u32::from(more_literals[token]);
            whole_lens[token] = u32::from(lens[token]) + u32::from(more_lens[token]);
        }

        // An escape's number lies among the raw bits of the slots.
        let is_escape = |symbol| symbol == ESCAPE as u8;
        let mut escapes = mask(isa, &more_literals, is_escape) | mask(isa, &more_lens, is_escape);
        let (mut start, mut reps) = (0, self.reps);
        loop {
            let (end, mut spare) = (escapes.trailing_zeros() as usize, None);
            let (window, first) = self.bits.window::<WINDOW>(&mut spare);
            let mut position = first;
            for token in start..end {
                // This is a serial dependency and the rest waits for memory, so together they take
                // little longer.
                next.column[token] = chain.next(&links);
                let word = window[(position / 8) as u8 as usize..].first_chunk().unwrap_or(&[0; 4]);
                let raw = u32::from_le_bytes(*word) >> (position % 8);
                let new =
                    bases[token] + ((raw & !u32::MAX.wrapping_shl(raw_bits[token])) << ALIGN_BITS);
                position += raw_bits[token];
                let is_new = u32::from(ranks[token] / REPS as u8).wrapping_neg();
                let distance = reps.promote(ranks[token], is_new, new);
                tokens[token] =
                    Token { literals: literals[token], len: whole_lens[token], distance };
                at = at.wrapping_add(literals[token] as usize);
                fetch(at.wrapping_sub(distance as usize));
                at = at.wrapping_add(whole_lens[token] as usize);
            }
            self.bits.skip(position - first);
            if end == BATCH {
                break;
            }
            if is_escape(more_literals[end]) {
                literals[end] += self.bits.exp_golomb(NUMBER_ORDER)?;
            }
            if is_escape(more_lens[end]) {
                whole_lens[end] += self.bits.exp_golomb(NUMBER_ORDER)?;
            }
            (start, escapes) = (end, escapes & (escapes - 1));
        }
        (self.reps, next.after) = (reps, chain);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::super::reader::{CURSORS, SLACK};
    use super::*;
    use crate::base::simd::dispatch;

    fn compare(isa: impl Isa) {
        let (mut rng, mut symbols) = (fastrand::Rng::with_seed(1), vec![0; MAX_SYMBOLS + SLACK]);
        rng.fill(&mut symbols);
        let symbols = symbols.first_chunk().unwrap();
        for _ in 0..2000 {
            let bits: Vec<u8> = (0..rng.usize(..600)).map(|_| rng.u8(..)).collect();
            let cursors: [u32; CURSORS] = std::array::from_fn(|_| rng.u32(..500_000));
            let outcomes = [false, true].map(|in_passes| {
                let (mut reader, mut arrays) =
                    (TokenReader::new(&bits), Arrays { symbols, cursors });
                let mut batches = [[Token::default(); BATCH]; 2];
                let mut next = Commands::first(&arrays);
                for batch in &mut batches {
                    match in_passes {
                        true => reader.read_batch(isa, &mut arrays, &mut next, 0, batch, |_| ()),
                        false => reader.read(&mut arrays, CommandMode::Class, 0, batch, |_| ()),
                    }?;
                }
                let tokens = batches.map(|it| it.map(|it| [it.literals, it.len, it.distance]));
                Ok::<_, Fault>((tokens, arrays.cursors, reader.class, reader.bits.take(20)))
            });
            assert_eq!(outcomes[0], outcomes[1]);
        }
    }

    #[test]
    fn the_passes_read_what_the_plain_loop_does_from_any_symbols() {
        dispatch!(|isa| compare(isa));
    }
}
