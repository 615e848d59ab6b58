//! The output so far, and the model of new strings: order-n and word contexts with match models, a
//! nibble at a time.

use std::ops::Range;

use super::Depth;
use super::coder::FieldCoder;
use super::mixer::{Candidate, Candidates, MAX_CONTEXTS, NibbleContexts, after};
use super::symbols::{Stage, SymbolCoder};
use crate::Fault;
use crate::base::copy::OVERRUN;
use crate::base::memory::Table;
use crate::model::common::hashing::{hash_combine, slot_index};

/// The longest string. A zero byte ends each.
pub const MAX_TEXT_LEN: usize = 1 << 16;
/// The match model looks up the last this many bytes: first the one, then the other.
const MATCH_ORDERS: [u32; 2] = [8, 3];

/// Some bytes of the text so far.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Span {
    pub start: u32,
    pub len: u32,
}

impl Span {
    pub fn range(self) -> Range<usize> {
        self.start as usize..self.start as usize + self.len as usize
    }
}

/// The contexts of a string.
pub struct TextContext {
    /// The column whose weights are used.
    pub column: usize,
    /// A hash of the kind of string.
    pub kind: u64,
    /// The same, with what the recipe's first context says.
    pub parent: u64,
    /// Earlier strings that it is likely to start with, or to contain.
    pub templates: [Option<Span>; 2],
}

/// A match pointer into earlier text.
#[derive(Clone, Copy, Default)]
struct Pointer {
    /// The position of the byte that it predicts.
    at: usize,
    /// How many bytes it has had right in a row, and how many wrong in all.
    run: u8,
    misses: u8,
}

impl Pointer {
    fn follow(&mut self, is_right: bool) {
        self.at += 1;
        self.run = if is_right { self.run.saturating_add(1) } else { 0 };
        self.misses = self.misses.saturating_add(u8::from(!is_right));
    }

    /// The candidate's symbol is the whole byte.
    fn candidate(self, byte: u8) -> Candidate {
        const CLASSES: [u8; 18] = [0, 1, 2, 3, 4, 4, 5, 5, 5, 6, 6, 6, 6, 6, 6, 6, 6, 7];
        Candidate {
            symbol: byte,
            confidence: CLASSES[usize::from(self.run.min(17))] << 1 | u8::from(self.misses > 0),
        }
    }
}

pub struct Text<'a> {
    /// The text, with space for one more value and the overrun of a wild copy.
    room: &'a mut [u8],
    len: usize,
    /// The last position of each hashed string.
    positions: Table<u32>,
    depth: Depth,
}

impl std::ops::Deref for Text<'_> {
    type Target = [u8];

    #[inline(always)]
    fn deref(&self) -> &[u8] {
        &self.room[..self.len]
    }
}

impl<'a> Text<'a> {
    pub fn room(len: usize) -> usize {
        len + MAX_TEXT_LEN + 1 + OVERRUN
    }

    fn positions(len: usize) -> usize {
        (len / 32).clamp(1 << 13, 1 << 20)
    }

    pub fn memory(len: usize) -> usize {
        Self::room(len) + Self::positions(len) * size_of::<u32>()
    }

    /// Nothing may be added once it has more than `len` bytes.
    pub fn new(room: &'a mut [u8], depth: Depth) -> Result<Self, Fault> {
        let positions = Table::zeroed(Self::positions(room.len()))?;
        Ok(Self { room, len: 0, positions, depth })
    }

    pub fn append(&mut self, bytes: &[u8]) -> Span {
        let span = Span { start: self.len as u32, len: bytes.len() as u32 };
        self.room[span.range()].copy_from_slice(bytes);
        self.len += bytes.len();
        span
    }

    #[inline(always)]
    pub fn repeat(&mut self, span: Span) {
        let Range { start, end } = span.range();
        // A fixed length takes no call.
        if end - start <= OVERRUN {
            self.room.copy_within(start..start + OVERRUN, self.len);
        } else {
            self.room.copy_within(start..end, self.len);
        }
        self.len += end - start;
    }

    /// Removes the last string.
    pub fn retract(&mut self, span: Span) {
        self.len = span.range().start;
    }

    /// Codes and appends some bytes, none of which is zero.
    pub fn code_string(
        &mut self,
        symbols: &mut SymbolCoder<impl FieldCoder>,
        text_context: &TextContext,
        known: &[u8],
    ) -> Result<Span, Fault> {
        let start = self.len;
        let mut aligned = text_context.templates.map(|template| template.map(Aligned::new));
        let mut matched: Option<Pointer> = None;
        let mut past = StringState::default();
        for len in 0..=MAX_TEXT_LEN {
            let [first, second] =
                aligned.map(|aligned| aligned.map(|aligned| aligned.candidate(self)));
            let expected = [
                first,
                second,
                matched.and_then(|pointer| Some(pointer.candidate(*self.get(pointer.at)?))),
            ];
            let mut contexts = [0; MAX_CONTEXTS];
            let contexts = past.contexts(text_context, len, expected, self.depth, &mut contexts);

            let byte = usize::from(known.get(len).copied().unwrap_or(0));
            let candidates = expected.map(|candidate| {
                candidate.map(|candidate| Candidate { symbol: candidate.symbol >> 4, ..candidate })
            });
            let (stage, column) = (Stage::HighNibble as usize, text_context.column);
            let query = NibbleContexts {
                stage,
                column,
                contexts,
                prefix: 0,
                candidates,
                goes_on: u16::MAX,
            };
            let high = symbols.code_nibble(&query, byte >> 4)?;
            let candidates = expected.map(|candidate| {
                candidate.filter(|candidate| usize::from(candidate.symbol >> 4) == high)
            });
            let stage = Stage::LowNibble as usize;
            let query =
                NibbleContexts { stage, prefix: after(0, high), candidates, goes_on: 0, ..query };
            let byte = (high << 4 | symbols.code_nibble(&query, byte & 15)?) as u8;
            if byte == 0 {
                return Ok(Span { start: start as u32, len: len as u32 });
            }

            self.room[self.len] = byte;
            self.len += 1;
            past.push(byte);
            aligned.iter_mut().flatten().for_each(|aligned| aligned.follow(self, start));
            if let Some(pointer) = &mut matched {
                pointer.follow(expected[2].is_some_and(|candidate| candidate.symbol == byte));
            }
            self.look_for_match(past.recent, len + 1, &mut matched);
        }
        Err(Fault::OverLimit("field length"))
    }

    /// Indexes the `recent` bytes, and moves `matched` to a longer match if there is one.
    fn look_for_match(&mut self, recent: u64, string_len: usize, matched: &mut Option<Pointer>) {
        for order in MATCH_ORDERS.into_iter().filter(|&order| string_len >= order as usize) {
            let line =
                slot_index(hash_combine(recent << (64 - 8 * order), order), self.positions.len());
            let run = matched.map_or(0, |pointer| pointer.run);
            if u32::from(run) < order
                && let at = self.positions[line] as usize
                && at < self.len
            {
                let common = common_suffix(&self[..at], self);
                if u32::from(common) >= order {
                    *matched = Some(Pointer { at, run: common, misses: 0 });
                }
            }
            self.positions[line] = self.len as u32;
        }
    }
}

/// The length of the common suffix, up to 20.
#[inline(always)]
fn common_suffix(one: &[u8], other: &[u8]) -> u8 {
    let (Some(one), Some(other)) = (one.last_chunk::<20>(), other.last_chunk::<20>()) else {
        let pairs = one.iter().rev().zip(other.iter().rev());
        return pairs.take_while(|(one, other)| one == other).count() as u8;
    };
    let common = |start: usize| {
        let word =
            |bytes: &[u8; 20]| bytes[start..].first_chunk().map_or(0, |&it| u64::from_le_bytes(it));
        (word(one) ^ word(other)).leading_zeros() as u8 / 8
    };
    match common(12) {
        8 if common(4) == 8 => 12 + common(0),
        8 => 8 + common(4),
        len => len,
    }
}

/// A match pointer that starts at the beginning of a template, and recovers after mismatches.
#[derive(Clone, Copy)]
struct Aligned {
    template: Span,
    pointer: Pointer,
}

impl Aligned {
    /// How far into the template recovery searches.
    const REACH: usize = 128;

    fn new(template: Span) -> Self {
        Self { template, pointer: Pointer { at: template.range().start, ..Pointer::default() } }
    }

    fn candidate(self, text: &[u8]) -> Candidate {
        let Self { template, pointer } = self;
        pointer.candidate(if pointer.at < template.range().end { text[pointer.at] } else { 0 })
    }

    /// The last byte of `text` is new, and belongs to what began at `start`.
    fn follow(&mut self, text: &[u8], start: usize) {
        let (byte, run) = (text[text.len() - 1], self.pointer.run);
        let is_right = self.candidate(text).symbol == byte;
        self.pointer.follow(is_right);
        if !is_right && run == 0 && self.pointer.misses > 1 {
            // To recover, it looks for the last two bytes, or else for the last one.
            let template = &text[self.template.range()];
            let template = &template[..template.len().min(Self::REACH)];
            let before = text[start.max(text.len() - 2)];
            let mut positions = memchr::memchr_iter(byte, template).peekable();
            let first = positions.peek().copied();
            let found = positions.find(|&at| at > 0 && template[at - 1] == before).or(first);
            self.pointer.at = self.template.range().start + found.map_or(0, |at| at + 1);
        }
    }
}

/// The contexts within one string.
#[derive(Default)]
struct StringState {
    /// The last eight bytes.
    recent: u64,
    /// Hashes of all of it, of the word so far, and of the word before.
    whole: u64,
    word: u64,
    last_word: u64,
}

impl StringState {
    fn push(&mut self, byte: u8) {
        self.recent = self.recent << 8 | u64::from(byte);
        self.whole = hash_combine(self.whole, byte.into());
        if byte.is_ascii_alphanumeric() || !byte.is_ascii() {
            self.word = hash_combine(self.word, byte.to_ascii_lowercase().into());
        } else if self.word != 0 {
            (self.last_word, self.word) = (self.word, 0);
        }
    }

    #[inline(always)]
    fn contexts<'a>(
        &self,
        text_context: &TextContext,
        len: usize,
        expected: Candidates,
        depth: Depth,
        room: &'a mut [u64; MAX_CONTEXTS],
    ) -> &'a [u64] {
        let order = |bytes: u32| hash_combine(self.recent << (64 - 8 * bytes), bytes);
        let expected =
            |input: usize| expected[input].map_or(256, |candidate| candidate.symbol.into());
        room[..4].copy_from_slice(&[
            hash_combine(text_context.kind, len.min(40) as u32),
            text_context.kind ^ order(1),
            order(2),
            order(4),
        ]);
        if depth == Depth::Usual {
            return &room[..4];
        }
        room[4..].copy_from_slice(&[
            text_context.parent ^ hash_combine(self.whole, 0),
            order(3),
            hash_combine(self.word, 1),
            order(6),
            order(1),
            hash_combine(self.word ^ hash_combine(self.last_word, 0), 2),
            text_context.kind ^ hash_combine(order(1), expected(0)),
            hash_combine(text_context.kind, expected(2) + 256),
        ]);
        room
    }
}
