//! The votes on one symbol, and the scores that they add up to.

use super::followers::{Follower, Found};
use super::model::{MAX_CONTEXTS, SITUATIONS, Weights, voters};
use super::odds::Scores;
use super::symbol::{SYMBOLS, Symbol};

/// More than the two texts can give.
const MAX_RECALLED: usize = 32;

#[derive(Clone, Copy)]
struct Recalled {
    voter: u16,
    follower: Follower,
}

/// All the votes on one symbol. A vote's weight goes by the situation, the voter and the class.
pub struct Ballot<'a> {
    pub situation: usize,
    recalled: [Recalled; MAX_RECALLED],
    recalled_len: usize,
    /// For each context.
    pub found: [Found<'a>; MAX_CONTEXTS],
}

impl Ballot<'_> {
    pub fn new() -> Self {
        let recalled = [Recalled { voter: 0, follower: Follower(0) }; MAX_RECALLED];
        Self { situation: 0, recalled, recalled_len: 0, found: [Found::Nothing; MAX_CONTEXTS] }
    }

    #[inline(always)]
    pub fn clear_recalled(&mut self) {
        self.recalled_len = 0;
    }

    #[inline(always)]
    pub fn add_recalled(&mut self, voter: usize, follower: Follower) {
        self.recalled[self.recalled_len % MAX_RECALLED] =
            Recalled { voter: voter as u16, follower };
        self.recalled_len += 1;
    }

    /// Calls `count` with voters, and followers that they vote for.
    #[inline(always)]
    pub fn each(&self, mut count: impl FnMut(usize, &[Follower])) {
        for Recalled { voter, follower } in &self.recalled[..self.recalled_len] {
            count(usize::from(*voter), std::slice::from_ref(follower));
        }
        for (place, found) in self.found.iter().enumerate() {
            if !matches!(found, Found::Nothing) {
                count(voters(place), found.followers());
            }
        }
    }
}

/// Adds up weights.
pub struct Tally {
    /// Each symbol's bias, and what it has gained by coming in the message.
    base: [i16; SYMBOLS],
    /// How often each symbol has come, up to 64.
    seen: [u8; SYMBOLS],
    pub scores: Scores,
}

impl Tally {
    pub fn new(weights: &Weights) -> Self {
        let base = weights.biases.map(|bias| i16::from(bias) + i16::from(weights.familiar[0]));
        Self { base, seen: [0; SYMBOLS], scores: Scores([0; 512]) }
    }

    /// The class of how often `symbol` has come.
    #[inline(always)]
    pub fn familiarity(&self, symbol: Symbol) -> usize {
        (u8::BITS - self.seen[symbol].leading_zeros()) as usize
    }

    /// Hears that `byte` has come.
    #[inline(always)]
    pub fn note(&mut self, weights: &Weights, byte: u8) {
        let symbol = Symbol::from(byte);
        self.seen[symbol] += u8::from(self.seen[symbol] < 64);
        let familiar = weights.familiar[self.familiarity(symbol)];
        self.base[symbol] = i16::from(weights.biases[symbol]) + i16::from(familiar);
    }

    /// Scores every symbol. One that a gate has `refused` gets the least there is.
    #[inline(always)]
    pub fn count(&mut self, weights: &Weights, ballot: &Ballot, refused: Option<Symbol>) {
        let rows = &weights.votes[ballot.situation * (weights.votes.len() / SITUATIONS)..];
        let scores = &mut self.scores.0;
        scores[..SYMBOLS].copy_from_slice(&self.base);
        ballot.each(
            #[inline(always)]
            |voter, followers| {
                let row = &rows[voter];
                for &follower in followers {
                    let score = &mut scores[follower.symbol()];
                    *score = score.wrapping_add(row[follower.class()].into());
                }
            },
        );
        if let Some(symbol) = refused {
            scores[symbol] = i16::MIN;
        }
    }
}
