//! All that a prior holds. Coding only reads it.

use super::followers::{CLASSES, Followers};
use super::recall::{self, Text};
use super::symbol::SYMBOLS;
use super::terms::Context;

pub const MAX_CONTEXTS: usize = 16;
/// The first contexts, which may be sure enough to spare the vote.
pub const GATES: usize = 2;
/// The first contexts. How many of them are known is part of the situation.
pub const MIN_CONTEXTS: usize = 4;
/// The classes of match that are the other part.
pub const MATCH_LEVELS: usize = 4;
pub const SITUATIONS: usize = (MIN_CONTEXTS + 1) * MATCH_LEVELS;
/// The classes of how often a byte has come in the message.
pub const FAMILIARITIES: usize = 8;

/// What the samples held.
pub struct Knowledge {
    /// From [`MIN_CONTEXTS`] to [`MAX_CONTEXTS`].
    pub contexts: Vec<Context>,
    pub followers: Followers,
    pub text: Text,
}

/// How far to trust each piece of knowledge. Scores are in 16ths of a bit.
#[derive(Clone)]
pub struct Weights {
    /// By the class of a context's only follower, the chance in 65,536ths that another symbol
    /// comes. 0 is a gate that stays shut.
    pub gates: [[u16; CLASSES]; GATES],
    /// Each symbol's score before any vote.
    pub biases: [i8; SYMBOLS],
    /// What a byte gains by having come in the message.
    pub familiar: [i8; FAMILIARITIES],
    /// For each situation, a row for each voter.
    pub votes: Vec<Row>,
}

/// What one voter's vote is worth, by its class.
pub type Row = [i8; CLASSES];

/// How many voters there are: those of the message and of the samples' text, then the contexts.
pub const fn voters(contexts: usize) -> usize {
    2 * recall::VOTERS + contexts
}

/// A trained model.
pub struct PriorModel {
    pub(super) knowledge: Knowledge,
    pub(super) weights: Weights,
}
