//! The state of one message under a prior: its features, and its two match models.

use super::context_table::Found;
use super::features::Features;
use super::inputs::Inputs;
use super::matcher::{self, IndexedText, OngoingMatch};
use super::model::{GATES, MATCH_LEVELS, MAX_CONTEXTS, MIN_CONTEXTS, Statistics, Weights};
use super::symbol::{END, Symbol};
use crate::base::simd::Isa;

/// From these lengths on, a match counts as long: in the message, and in the samples.
const LONG_OWN: usize = 4;
const LONG_SAMPLED: usize = 12;

/// A symbol so likely that one flag is coded in place of the softmax.
#[derive(Clone, Copy)]
pub struct Gate {
    pub symbol: Symbol,
    /// Which context opened it.
    pub index: usize,
    /// The class of that context's only successor.
    pub class: usize,
}

impl Gate {
    /// The probability of any other symbol, in 65,536ths.
    #[inline(always)]
    pub fn miss_probability(self, weights: &Weights) -> u32 {
        weights.gates[self.index][self.class].into()
    }
}

pub struct Predictor<'a> {
    statistics: &'a Statistics,
    features: Features,
    pub message: IndexedText,
    own: OngoingMatch,
    sampled: OngoingMatch,
}

impl<'a> Predictor<'a> {
    pub fn new(statistics: &'a Statistics) -> Self {
        let (message, features) = (IndexedText::of_message(&statistics.text), Features::default());
        Self {
            statistics,
            features,
            message,
            own: OngoingMatch::default(),
            sampled: OngoingMatch::default(),
        }
    }

    /// The first gate whose context is deterministic, if its class opens it.
    #[inline(always)]
    pub fn gate(&self, weights: &Weights) -> Option<Gate> {
        let Statistics { contexts, successors, .. } = self.statistics;
        for (index, &context) in contexts[..GATES].iter().enumerate() {
            if let Found::One(only) = successors.find(self.features.hash(index, context))
                && weights.gates[index][only.class()] != 0
            {
                let gate = Gate { symbol: only.symbol().min(END), index, class: only.class() };
                // The message may have shown that it differs from the samples here.
                let is_contradicted = self.own.len >= LONG_OWN
                    && self.own.expects(&self.message) != Some(gate.symbol);
                return (!is_contradicted).then_some(gate);
            }
        }
        None
    }

    /// Gathers the inputs for the next symbol, in the order that hides most memory latency.
    #[inline(always)]
    pub fn gather_inputs(&mut self, isa: impl Isa, inputs: &mut Inputs<'a>) {
        let Self { statistics: Statistics { contexts, successors, text }, message, .. } = self;
        let mut hashes = [0; MAX_CONTEXTS];
        for (index, (hash, &context)) in hashes.iter_mut().zip(contexts).enumerate() {
            *hash = self.features.hash(index, context);
            isa.prefetch(successors.bucket(*hash));
        }
        text.prefetch_candidates(isa, message);
        inputs.clear_matches();
        message
            .find_matches(message, &mut self.own, |source, input| inputs.add_match(source, input));
        let mut slots = [0; MAX_CONTEXTS];
        for (slot, &hash) in slots.iter_mut().zip(&hashes[..contexts.len()]) {
            *slot = successors.slot(hash);
            successors.prefetch_list(isa, *slot);
        }
        text.find_matches(message, &mut self.sampled, |source, input| {
            inputs.add_match(matcher::SOURCES + source, input);
        });
        for (found, &slot) in inputs.found.iter_mut().zip(&slots[..contexts.len()]) {
            *found = successors.open(slot);
        }
        let known =
            inputs.found[..MIN_CONTEXTS].iter().filter(|found| !matches!(found, Found::Nothing));
        let level = 2 * usize::from(self.own.len >= LONG_OWN)
            + usize::from(self.sampled.len >= LONG_SAMPLED);
        inputs.weight_set = known.count() * MATCH_LEVELS + level;
    }

    #[inline(always)]
    pub fn push(&mut self, isa: impl Isa, byte: u8) {
        self.features.push(byte);
        self.message.push(byte);
        for bucket in self.statistics.text.buckets(&self.message) {
            isa.prefetch(bucket);
        }
        self.own.advance(&self.message, byte);
        self.sampled.advance(&self.statistics.text, byte);
    }

    /// Under a prior for lines, each line starts as a message does, but can match those before it.
    #[inline(always)]
    pub fn push_newline(&mut self, isa: impl Isa) {
        self.push(isa, b'\n');
        (self.features, self.sampled) = (Features::default(), OngoingMatch::default());
    }
}
