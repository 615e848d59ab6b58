//! The contents of a prior, which coding only reads.

use super::context_table::{CLASSES, ContextTable};
use super::features::Context;
use super::matcher::{self, IndexedText};
use super::symbol::SYMBOLS;

pub const MAX_CONTEXTS: usize = 16;
/// How many of the first contexts can act as gates, and bypass the softmax when deterministic.
pub const GATES: usize = 2;
/// How many of the first contexts select the weight set, by how many of them are known.
pub const MIN_CONTEXTS: usize = 4;
/// The classes of match length that also select it.
pub const MATCH_LEVELS: usize = 4;
pub const WEIGHT_SETS: usize = (MIN_CONTEXTS + 1) * MATCH_LEVELS;
/// The classes of how often a byte has occurred in the message.
pub const COUNT_CLASSES: usize = 8;

/// The statistics and the text of the samples.
pub struct Statistics {
    /// From [`MIN_CONTEXTS`] to [`MAX_CONTEXTS`].
    pub contexts: Vec<Context>,
    pub successors: ContextTable,
    pub text: IndexedText,
}

/// The trained weights. Scores are in 16ths of a bit.
#[derive(Clone)]
pub struct Weights {
    /// By the class of a context's only successor, the probability in 65,536ths of any other
    /// symbol. 0 keeps the gate shut.
    pub gates: [[u16; CLASSES]; GATES],
    /// Each symbol's bias.
    pub biases: [i8; SYMBOLS],
    /// The weight for how often a byte has occurred in the message.
    pub count_weights: [i8; COUNT_CLASSES],
    /// For each weight set, a row for each source.
    pub input_weights: Vec<Row>,
}

/// The weights of one source's inputs, by class.
pub type Row = [i8; CLASSES];

/// The number of sources: the match models of the message and of the samples, and then the
/// contexts.
pub const fn sources(contexts: usize) -> usize {
    2 * matcher::SOURCES + contexts
}

/// A trained model.
pub struct PriorModel {
    pub(super) statistics: Statistics,
    pub(super) weights: Weights,
}
