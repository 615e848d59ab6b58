//! What a network is built from.

use super::selector::Selector;
use crate::model::cm::terms::Context;
use crate::model::common::mixer::LearningRate;

/// The parts of one network.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct ContextSet {
    /// Contexts that keep bit histories, which are quick to follow change.
    pub histories: &'static [Context],
    /// Contexts that keep counters, which are exact where the data is steady.
    pub counters: &'static [Context],
    pub counter_memory: i32,
    /// How many match models have a say.
    pub matches: usize,
    /// A mixer for each.
    pub selectors: &'static [Selector],
    /// For the mixer of those mixers.
    pub last_selector: Selector,
    pub apms: &'static [Context],
}

impl ContextSet {
    /// One for each context and match model, and a constant one.
    #[inline(always)]
    pub fn opinions(&self) -> usize {
        self.histories.len() + self.counters.len() + self.matches + 1
    }

    /// How many vectors the opinions fill.
    #[inline(always)]
    pub fn width(&self) -> usize {
        self.opinions().div_ceil(16)
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Rates {
    /// The sum of a mixer's first weights, with 32,768 as 1.
    pub first_weights: i32,
    pub mixer: LearningRate,
    pub last_mixer: i32,
    pub apm: i32,
    /// How many bits the meaning of a history or a match is averaged over.
    pub map_memory: i32,
    /// Mixers do not learn from a smaller error than this, in 65,536ths.
    pub negligible_error: i32,
    /// After `young_maps` bytes, maps learn from only one byte in `map_interval`.
    pub map_interval: u32,
    pub young_maps: u32,
    /// The gate's context in bytes, and the risk that it takes in 65,536ths.
    pub gate_order: u32,
    pub max_risk: i32,
}

pub const RATES: Rates = Rates {
    first_weights: 60_000,
    mixer: LearningRate { steady: 120, boost: 3000 },
    last_mixer: 12,
    apm: 12,
    map_memory: 1023,
    negligible_error: 160,
    map_interval: 7,
    young_maps: 200_000,
    gate_order: 8,
    max_risk: 300,
};
