//! The active inputs for one symbol, and the scores that their weights add up to.

use super::cdf::Scores;
use super::context_table::{Found, Successor};
use super::model::{MAX_CONTEXTS, WEIGHT_SETS, Weights, sources};
use super::symbol::{SYMBOLS, Symbol};

/// More than the two match models can give.
const MAX_MATCH_INPUTS: usize = 32;

#[derive(Clone, Copy)]
struct MatchInput {
    source: u16,
    successor: Successor,
}

/// The active inputs for one symbol. An input's weight is indexed by the weight set, its source and
/// its class.
pub struct Inputs<'a> {
    pub weight_set: usize,
    matches: [MatchInput; MAX_MATCH_INPUTS],
    match_count: usize,
    /// For each context.
    pub found: [Found<'a>; MAX_CONTEXTS],
}

impl Inputs<'_> {
    pub fn new() -> Self {
        let matches = [MatchInput { source: 0, successor: Successor(0) }; MAX_MATCH_INPUTS];
        Self { weight_set: 0, matches, match_count: 0, found: [Found::Nothing; MAX_CONTEXTS] }
    }

    #[inline(always)]
    pub fn clear_matches(&mut self) {
        self.match_count = 0;
    }

    #[inline(always)]
    pub fn add_match(&mut self, source: usize, successor: Successor) {
        self.matches[self.match_count % MAX_MATCH_INPUTS] =
            MatchInput { source: source as u16, successor };
        self.match_count += 1;
    }

    /// Calls `count` with each source, and the successors that it predicts.
    #[inline(always)]
    pub fn each(&self, mut count: impl FnMut(usize, &[Successor])) {
        for MatchInput { source, successor } in &self.matches[..self.match_count] {
            count(usize::from(*source), std::slice::from_ref(successor));
        }
        for (index, found) in self.found.iter().enumerate() {
            if !matches!(found, Found::Nothing) {
                count(sources(index), found.successors());
            }
        }
    }
}

/// Sums the weights of the inputs.
pub struct Scorer {
    /// Each symbol's bias, plus the weight for its count in the message.
    base: [i16; SYMBOLS],
    /// How often each symbol has occurred in the message, up to 64.
    seen: [u8; SYMBOLS],
    pub scores: Scores,
}

impl Scorer {
    pub fn new(weights: &Weights) -> Self {
        let base = weights.biases.map(|bias| i16::from(bias) + i16::from(weights.count_weights[0]));
        Self { base, seen: [0; SYMBOLS], scores: Scores([0; 512]) }
    }

    /// The quantized count of `symbol` in the message.
    #[inline(always)]
    pub fn count_class(&self, symbol: Symbol) -> usize {
        (u8::BITS - self.seen[symbol].leading_zeros()) as usize
    }

    /// Counts `byte`.
    #[inline(always)]
    pub fn note(&mut self, weights: &Weights, byte: u8) {
        let symbol = Symbol::from(byte);
        self.seen[symbol] += u8::from(self.seen[symbol] < 64);
        let weight = weights.count_weights[self.count_class(symbol)];
        self.base[symbol] = i16::from(weights.biases[symbol]) + i16::from(weight);
    }

    /// Scores every symbol. One that a gate has `excluded` gets the minimum.
    #[inline(always)]
    pub fn score(&mut self, weights: &Weights, inputs: &Inputs, excluded: Option<Symbol>) {
        let rows = &weights.input_weights
            [inputs.weight_set * (weights.input_weights.len() / WEIGHT_SETS)..];
        let scores = &mut self.scores.0;
        scores[..SYMBOLS].copy_from_slice(&self.base);
        inputs.each(
            #[inline(always)]
            |source, successors| {
                let row = &rows[source];
                for &successor in successors {
                    let score = &mut scores[successor.symbol()];
                    *score = score.wrapping_add(row[successor.class()].into());
                }
            },
        );
        if let Some(symbol) = excluded {
            scores[symbol] = i16::MIN;
        }
    }
}
