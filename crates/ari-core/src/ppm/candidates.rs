//! Symbol exclusion: the bytes that remain possible in a context after a miss or an escape.

use super::arena::{Arena, Context, Entries, Entry};
use crate::Span;

/// The bytes excluded so far while coding one byte.
pub struct Exclusions {
    /// All ones for a byte that is still possible, so that a count is masked without a branch.
    masks: [i8; 256],
    /// The number of excluded bytes.
    pub len: u32,
    /// The sum of their counts in the context being tried.
    pub total: u32,
}

impl Exclusions {
    /// Excludes one entry of the context being tried.
    #[inline(always)]
    pub fn only(entry: Entry) -> Self {
        let mut masks = [!0; 256];
        masks[usize::from(entry.byte)] = 0;
        Self { masks, len: 1, total: entry.count.into() }
    }

    /// Excludes all bytes of a context, and moves on to its suffix.
    #[inline(always)]
    pub fn escape(&mut self, context: Entries, suffix: Entries) {
        let (mut len, mut total) = (0, 0);
        for entry in context.iter() {
            self.masks[usize::from(entry.byte)] = 0;
            len += 1;
            total += u32::from(suffix.at(entry.in_suffix).count);
        }
        (self.len, self.total) = (len, total);
    }

    /// `count`, or 0 if `byte` is excluded.
    #[inline(always)]
    fn mask(&self, byte: u8, count: u16) -> u32 {
        u32::from(count) & self.masks[usize::from(byte)] as u32
    }
}

/// The bytes to choose from, laid out by their counts.
pub struct Candidates<'a> {
    /// `None` stands for order -1, where every byte has a count of 1 and is its own position.
    pub entries: Option<Entries<'a>>,
    pub exclusions: &'a Exclusions,
    /// The number of bytes that are not excluded.
    pub len: u32,
    /// The sum of their counts.
    pub total: u32,
}

/// One candidate, and its span.
#[derive(Clone, Copy)]
pub struct Candidate {
    pub position: u8,
    pub span: Span,
}

impl<'a> Candidates<'a> {
    #[inline(always)]
    pub fn in_context(arena: &'a Arena, context: &Context, exclusions: &'a Exclusions) -> Self {
        let (len, total) = (context.len - exclusions.len, context.total - exclusions.total);
        Self { entries: Some(arena.entries(context)), exclusions, len, total }
    }

    /// The bytes that not even the root holds.
    pub fn novel(exclusions: &'a Exclusions) -> Self {
        let len = 256 - exclusions.len;
        Self { entries: None, exclusions, len, total: len }
    }

    /// The first candidate for which `is_wanted(byte, end of its span)` holds.
    #[inline(always)]
    pub fn find(&self, is_wanted: impl Fn(u8, u32) -> bool) -> Option<Candidate> {
        let (mut start, mut position) = (0, 0u8);
        let mut visit = |byte, count| {
            let count = self.exclusions.mask(byte, count);
            let candidate = Candidate { position, span: Span { start, count } };
            start += count;
            position = position.wrapping_add(1);
            is_wanted(byte, start).then_some(candidate)
        };
        match self.entries {
            Some(entries) => entries.iter().find_map(|entry| visit(entry.byte, entry.count)),
            None => (0..=u8::MAX).find_map(|byte| visit(byte, 1)),
        }
    }
}
