//! The parameters of a network: its contexts and its learning rates.

use super::selector::Selector;
use crate::model::cm::features::Context;
use crate::model::common::mixer::LearningRate;

/// The contexts, mixers and APMs of one network.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct ContextSet {
    /// Contexts with bit histories, which adapt quickly to nonstationary data.
    pub histories: &'static [Context],
    /// Contexts with counters, which are more precise on stationary data.
    pub counters: &'static [Context],
    pub counter_limit: i32,
    /// How many match models give an input.
    pub matches: usize,
    /// Each selector has a mixer of its own.
    pub selectors: &'static [Selector],
    pub final_selector: Selector,
    pub apms: &'static [Context],
}

impl ContextSet {
    /// One input for each context and match model, and a bias.
    #[inline(always)]
    pub fn input_count(&self) -> usize {
        self.histories.len() + self.counters.len() + self.matches + 1
    }

    /// How many vectors the inputs fill.
    #[inline(always)]
    pub fn width(&self) -> usize {
        self.input_count().div_ceil(16)
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Rates {
    /// The sum of a mixer's first weights, with 32,768 as 1.
    pub initial_weights: i32,
    pub mixer: LearningRate,
    pub final_mixer: i32,
    pub apm: i32,
    /// The adaptation limit of the state maps and the match counters.
    pub map_limit: i32,
    /// Mixers do not learn from a smaller error than this, in 65,536ths.
    pub negligible_error: i32,
    /// After `map_warm_up` bytes, only one byte in `map_interval` updates the maps.
    pub map_interval: u32,
    pub map_warm_up: u32,
    /// The gate's order in bytes, and the highest probability of a miss at which it opens, in
    /// 65,536ths.
    pub gate_order: u32,
    pub max_miss_probability: i32,
}

pub const RATES: Rates = Rates {
    initial_weights: 60_000,
    mixer: LearningRate { steady: 120, boost: 3000 },
    final_mixer: 12,
    apm: 12,
    map_limit: 1023,
    negligible_error: 160,
    map_interval: 7,
    map_warm_up: 200_000,
    gate_order: 8,
    max_miss_probability: 300,
};
