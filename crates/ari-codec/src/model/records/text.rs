//! The text so far, and the model that spells what is new in it, half a byte at a time.

use std::ops::Range;

use super::Depth;
use super::mixer::{Hint, Hints, MAX_CONTEXTS, Question, after};
use super::symbols::{Stage, Symbols};
use crate::Fault;
use crate::base::copy::OVERRUN;
use crate::base::memory::Table;
use crate::entropy::nibble::NibbleCoder;
use crate::model::common::hashing::{hash_combine, slot_index};

/// The longest that is spelled in one go. A zero byte ends it.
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

/// What is known before some text is spelled.
pub struct Setting {
    /// Whose weights are used.
    pub column: usize,
    /// Stands for the kind of text.
    pub kind: u64,
    /// The same, with what the recipe's first context says.
    pub parent: u64,
    /// Texts that it may well start with, or hold.
    pub likenesses: [Option<Span>; 2],
}

/// Follows some earlier text.
#[derive(Clone, Copy, Default)]
struct Pointer {
    /// The place of the byte that it expects.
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

    /// Its lane is the whole byte.
    fn hint(self, byte: u8) -> Hint {
        const CLASSES: [u8; 18] = [0, 1, 2, 3, 4, 4, 5, 5, 5, 6, 6, 6, 6, 6, 6, 6, 6, 7];
        Hint {
            lane: byte,
            trust: CLASSES[usize::from(self.run.min(17))] << 1 | u8::from(self.misses > 0),
        }
    }
}

pub struct Text<'a> {
    /// Holds the text, and has room for one more value and the spill of a copy.
    room: &'a mut [u8],
    len: usize,
    /// Where each of the hashed strings was last spelled.
    places: Table<u32>,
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

    fn places(len: usize) -> usize {
        (len / 32).clamp(1 << 13, 1 << 20)
    }

    pub fn memory(len: usize) -> usize {
        Self::room(len) + Self::places(len) * size_of::<u32>()
    }

    /// Nothing may be added once it has more than `len` bytes.
    pub fn new(room: &'a mut [u8], depth: Depth) -> Result<Self, Fault> {
        let places = Table::zeroed(Self::places(room.len()))?;
        Ok(Self { room, len: 0, places, depth })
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

    /// Takes back the last thing that was spelled.
    pub fn retract(&mut self, span: Span) {
        self.len = span.range().start;
    }

    /// Codes and appends some bytes, none of which is zero.
    pub fn spell(
        &mut self,
        symbols: &mut Symbols<impl NibbleCoder>,
        setting: &Setting,
        known: &[u8],
    ) -> Result<Span, Fault> {
        let start = self.len;
        let mut aligned = setting.likenesses.map(|likeness| likeness.map(Aligned::new));
        let mut matched: Option<Pointer> = None;
        let mut past = Past::default();
        for len in 0..=MAX_TEXT_LEN {
            let [first, second] = aligned.map(|aligned| aligned.map(|aligned| aligned.hint(self)));
            let expected = [
                first,
                second,
                matched.and_then(|pointer| Some(pointer.hint(*self.get(pointer.at)?))),
            ];
            let mut contexts = [0; MAX_CONTEXTS];
            let contexts = past.contexts(setting, len, expected, self.depth, &mut contexts);

            let byte = usize::from(known.get(len).copied().unwrap_or(0));
            let hints = expected.map(|hint| hint.map(|hint| Hint { lane: hint.lane >> 4, ..hint }));
            let (stage, column) = (Stage::HighNibble as usize, setting.column);
            let question =
                Question { stage, column, contexts, prefix: 0, hints, goes_on: u16::MAX };
            let high = symbols.choose(&question, byte >> 4)?;
            let hints =
                expected.map(|hint| hint.filter(|hint| usize::from(hint.lane >> 4) == high));
            let stage = Stage::LowNibble as usize;
            let question =
                Question { stage, prefix: after(0, high), hints, goes_on: 0, ..question };
            let byte = (high << 4 | symbols.choose(&question, byte & 15)?) as u8;
            if byte == 0 {
                return Ok(Span { start: start as u32, len: len as u32 });
            }

            self.room[self.len] = byte;
            self.len += 1;
            past.push(byte);
            aligned.iter_mut().flatten().for_each(|aligned| aligned.follow(self, start));
            if let Some(pointer) = &mut matched {
                pointer.follow(expected[2].is_some_and(|hint| hint.lane == byte));
            }
            self.look_for_match(past.recent, len + 1, &mut matched);
        }
        Err(Fault::OverLimit("field length"))
    }

    /// Notes the place of the `recent` bytes, and moves `matched` to a longer match if there is one.
    fn look_for_match(&mut self, recent: u64, spelled: usize, matched: &mut Option<Pointer>) {
        for order in MATCH_ORDERS.into_iter().filter(|&order| spelled >= order as usize) {
            let line =
                slot_index(hash_combine(recent << (64 - 8 * order), order), self.places.len());
            let run = matched.map_or(0, |pointer| pointer.run);
            if u32::from(run) < order
                && let at = self.places[line] as usize
                && at < self.len
            {
                let pairs = self[..at].iter().rev().zip(self.iter().rev());
                let common = pairs.take(20).take_while(|(one, other)| one == other).count() as u8;
                if u32::from(common) >= order {
                    *matched = Some(Pointer { at, run: common, misses: 0 });
                }
            }
            self.places[line] = self.len as u32;
        }
    }
}

/// Follows a likeness from its start.
#[derive(Clone, Copy)]
struct Aligned {
    likeness: Span,
    pointer: Pointer,
}

impl Aligned {
    /// How far into the likeness it looks for its way.
    const REACH: usize = 128;

    fn new(likeness: Span) -> Self {
        Self { likeness, pointer: Pointer { at: likeness.range().start, ..Pointer::default() } }
    }

    fn hint(self, text: &[u8]) -> Hint {
        let Self { likeness, pointer } = self;
        pointer.hint(if pointer.at < likeness.range().end { text[pointer.at] } else { 0 })
    }

    /// The last byte of `text` is new, and belongs to what began at `start`.
    fn follow(&mut self, text: &[u8], start: usize) {
        let (byte, run) = (text[text.len() - 1], self.pointer.run);
        let is_right = self.hint(text).lane == byte;
        self.pointer.follow(is_right);
        if !is_right && run == 0 && self.pointer.misses > 1 {
            // It has lost its way, so it looks for the last two bytes, or else for the last one.
            let likeness = &text[self.likeness.range()];
            let likeness = &likeness[..likeness.len().min(Self::REACH)];
            let before = text[start.max(text.len() - 2)];
            let mut places = memchr::memchr_iter(byte, likeness).peekable();
            let first = places.peek().copied();
            let found = places.find(|&at| at > 0 && likeness[at - 1] == before).or(first);
            self.pointer.at = self.likeness.range().start + found.map_or(0, |at| at + 1);
        }
    }
}

/// What has been spelled of one value.
#[derive(Default)]
struct Past {
    /// The last eight bytes.
    recent: u64,
    /// Hashes of all of it, of the word so far, and of the word before.
    whole: u64,
    word: u64,
    last_word: u64,
}

impl Past {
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
        setting: &Setting,
        len: usize,
        expected: Hints,
        depth: Depth,
        room: &'a mut [u64; MAX_CONTEXTS],
    ) -> &'a [u64] {
        let order = |bytes: u32| hash_combine(self.recent << (64 - 8 * bytes), bytes);
        let expected = |input: usize| expected[input].map_or(256, |hint| hint.lane.into());
        room[..4].copy_from_slice(&[
            hash_combine(setting.kind, len.min(40) as u32),
            setting.kind ^ order(1),
            order(2),
            order(4),
        ]);
        if depth == Depth::Usual {
            return &room[..4];
        }
        room[4..].copy_from_slice(&[
            setting.parent ^ hash_combine(self.whole, 0),
            order(3),
            hash_combine(self.word, 1),
            order(6),
            order(1),
            hash_combine(self.word ^ hash_combine(self.last_word, 0), 2),
            setting.kind ^ hash_combine(order(1), expected(0)),
            hash_combine(setting.kind, expected(2) + 256),
        ]);
        room
    }
}
