//! What a parse consists of.

use std::hint::select_unpredictable;

use crate::Fault;
use crate::base::copy::is_inside;

/// No match is shorter.
pub const MIN_LEN: usize = 2;
/// The modelled tuning has no shorter match at a new distance, and so no parser makes one.
pub const MIN_NEW_LEN: usize = 3;
/// How many distances are remembered.
pub const RECENT: usize = 4;

/// Some bytes as they are, and then a copy of earlier ones.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Token {
    pub literals: u32,
    pub len: u32,
    pub distance: u32,
}

/// The tokens for the bytes from `start` to `end`. Those after the last match are literals.
#[derive(Clone, Default)]
pub struct Parse {
    pub start: usize,
    pub end: usize,
    /// As they stand at `start`.
    pub recent: Recent,
    pub tokens: Vec<Token>,
}

impl Parse {
    /// Where the last match ends.
    pub fn matched_end(&self) -> usize {
        let lens = self.tokens.iter().map(|token| (token.literals + token.len) as usize);
        self.start + lens.sum::<usize>()
    }

    /// Fails, so that the block is stored, if a decoder would refuse one of the tokens.
    pub fn check(&self) -> Result<(), Fault> {
        let mut at = self.start;
        for &Token { literals, len, distance } in &self.tokens {
            let (start, len) = (at + literals as usize, len as usize);
            if len < MIN_LEN || !is_inside(start, distance as usize, len, self.end) {
                return Err(Fault::Incompressible);
            }
            at = start + len;
        }
        Ok(())
    }

    /// Adds the parse of the bytes that follow.
    pub fn append(&mut self, next: &Self) {
        let (first, trailing) = (self.tokens.len(), self.end - self.matched_end());
        self.tokens.extend_from_slice(&next.tokens);
        if let Some(token) = self.tokens.get_mut(first) {
            token.literals += trailing as u32;
        }
        self.end = next.end;
    }
}

/// The distances of the last matches, latest first. In tables and machine code a match often goes
/// on after a few changed bytes, and naming its distance again is almost free.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Recent(pub [u32; RECENT]);

impl Default for Recent {
    fn default() -> Self {
        Self([1, 2, 4, 8])
    }
}

impl Recent {
    /// The place of `distance`, or [`RECENT`] if it is new.
    #[inline(always)]
    pub fn rank(self, distance: u32) -> usize {
        let place = |found, rank| select_unpredictable(self.0[rank] == distance, rank, found);
        (0..RECENT).rev().fold(RECENT, place)
    }

    /// Moves the distance at `rank` to the front; or `new`, if the rank is [`RECENT`].
    #[inline(always)]
    pub fn promoted(self, rank: usize, new: u32) -> Self {
        let [first, second, third, fourth] = self.0;
        let pick = |place, distance, other| select_unpredictable(rank == place, distance, other);
        Self([
            pick(0, first, pick(1, second, pick(2, third, pick(3, fourth, new)))),
            select_unpredictable(rank > 0, first, second),
            select_unpredictable(rank > 1, second, third),
            select_unpredictable(rank > 2, third, fourth),
        ])
    }
}
