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

impl Token {
    /// Fails, so that the block is stored, if a decoder of `end` bytes would refuse it at `at`.
    #[inline(always)]
    pub fn check(self, at: usize, end: usize) -> Result<(), Fault> {
        let (start, len) = (at + self.literals as usize, self.len as usize);
        let is_valid = len >= MIN_LEN && is_inside(start, self.distance as usize, len, end);
        if is_valid { Ok(()) } else { Err(Fault::Incompressible) }
    }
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

    pub fn literal_count(&self) -> usize {
        self.end - self.start - self.tokens.iter().map(|token| token.len as usize).sum::<usize>()
    }

    /// As [`Token::check`], for all of them.
    pub fn check(&self) -> Result<(), Fault> {
        let mut at = self.start;
        for token in &self.tokens {
            token.check(at, self.end)?;
            at += token.literals as usize + token.len as usize;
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
        self.with_front(rank, pick(0, first, pick(1, second, pick(2, third, pick(3, fourth, new)))))
    }

    /// As [`Recent::promoted`], for an encoder, which knows the `distance` of any rank.
    #[inline(always)]
    pub fn with_front(self, rank: usize, distance: u32) -> Self {
        let [first, second, third, fourth] = self.0;
        Self([
            distance,
            select_unpredictable(rank > 0, first, second),
            select_unpredictable(rank > 1, second, third),
            select_unpredictable(rank > 2, third, fourth),
        ])
    }
}

/// How many bytes before `at` equal those `distance` before them, looking back as far as `floor`.
#[inline(always)]
pub fn len_before(bytes: &[u8], at: usize, distance: usize, floor: usize) -> usize {
    let most = at - floor.max(distance);
    let mut len = 0;
    while len < most {
        let (later, earlier) = (&bytes[..at - len], &bytes[..at - len - distance]);
        let (Some(one), Some(other)) = (later.last_chunk(), earlier.last_chunk()) else {
            let pairs = later.iter().rev().zip(earlier.iter().rev());
            return most.min(len + pairs.take_while(|(one, other)| one == other).count());
        };
        let differing = u64::from_le_bytes(*one) ^ u64::from_le_bytes(*other);
        len += differing.leading_zeros() as usize / 8;
        if differing != 0 {
            break;
        }
    }
    len.min(most)
}
