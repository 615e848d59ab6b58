//! Turns a fast parser's matches into the tokens of one section.

use crate::Fault;
use crate::model::lz::arrays::{Splitter, holds};
use crate::model::lz::token::{RepDistances, Token};

/// A section ends at this many tokens, or at this many literals.
pub const SECTION_TOKENS: usize = 32 << 10;
pub const SECTION_LITERALS: usize = 256 << 10;
const _: () = assert!(holds(5 * SECTION_TOKENS + SECTION_LITERALS));

/// Skip acceleration: the step grows by one after each this many literals in a row, but never so
/// far that a copy of the first of them could be missed.
const SKIP_TRIGGER: usize = 128;
const LONGEST_STRIDE: usize = SKIP_TRIGGER - 1;

/// Holds each token back until the next match, which may extend backward over it.
pub struct MatchSink<'a> {
    splitter: Splitter<'a>,
    /// The pending token; there is none if its length is 0.
    pending: Token,
    /// Where the last match ends.
    pub anchor: usize,
    /// No match may start after this.
    pub end: usize,
    /// The sum of the lengths of all matches given.
    pub matched: usize,
    tokens_left: usize,
}

impl<'a> MatchSink<'a> {
    pub fn new(splitter: Splitter<'a>) -> Self {
        let (anchor, pending) = (splitter.at(), Token::default());
        Self {
            splitter,
            pending,
            anchor,
            end: anchor + SECTION_LITERALS,
            matched: 0,
            tokens_left: SECTION_TOKENS,
        }
    }

    /// The repeat distances before the pending token.
    pub fn reps(&self) -> RepDistances {
        self.splitter.reps()
    }

    /// The next position to settings after a miss at `at`.
    #[inline(always)]
    pub fn after_miss(&self, at: usize) -> usize {
        at + ((at - self.anchor) / SKIP_TRIGGER + 1).min(LONGEST_STRIDE)
    }

    /// How far before `start` a match would have to reach to cover the held one.
    #[inline(always)]
    pub fn reach(&self, start: usize) -> usize {
        start - self.anchor + self.pending.len as usize
    }

    /// Takes the match from `start` to `end`, which also holds for the `back` bytes before it.
    #[inline(always)]
    pub fn push(
        &mut self,
        start: usize,
        end: usize,
        distance: usize,
        back: usize,
    ) -> Result<(), Fault> {
        let Token { literals, len, .. } = self.pending;
        // A literal more is cheaper than a token.
        if len > 0 && back + 1 >= self.reach(start) {
            self.anchor -= (literals + len) as usize;
            self.end -= len as usize;
        } else if len > 0 {
            self.splitter.push_plain(self.pending)?;
        }
        let start = start - back.min(start - self.anchor);
        let (literals, len) = ((start - self.anchor) as u32, (end - start) as u32);
        (self.pending, self.anchor) = (Token { literals, len, distance: distance as u32 }, end);
        (self.matched, self.tokens_left) = (self.matched + len as usize, self.tokens_left - 1);
        self.end = if self.tokens_left == 0 { end } else { self.end + len as usize };
        Ok(())
    }

    /// Ends the section at `end`, and returns the repeat distances there.
    #[inline(always)]
    pub fn finish(mut self, end: usize) -> Result<RepDistances, Fault> {
        if self.pending.len > 0 {
            self.splitter.push_plain(self.pending)?;
        }
        Ok(self.splitter.finish(end))
    }
}
