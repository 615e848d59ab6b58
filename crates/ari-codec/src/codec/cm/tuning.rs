//! The tunings of the context-mixing model. Each is part of the format: add rows, never change one.

use super::network::selector::Selector;
use super::sets;
use super::terms::{Context, Term};
use crate::filter::Content;

#[derive(Clone, Copy)]
pub struct Tuning {
    /// By [`Kind`].
    pub sets: [ContextSet; Kind::COUNT],
    /// For each match model, how many bytes find a match.
    pub match_orders: &'static [usize],
    /// Sizes the table of bit histories, in lines of 64 bytes.
    pub buckets_per_byte: usize,
    pub max_buckets: usize,
    pub rates: Rates,
}

impl Tuning {
    /// Whether any context has this term.
    pub fn uses(&self, term: Term) -> bool {
        let lists = self.sets.iter().flat_map(|set| [set.histories, set.counters, set.refiners]);
        lists.flatten().any(|context| context.contains(&term))
    }
}

/// The kinds of content that have contexts, and a network, of their own.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    Text,
    Binary,
    X86,
    Table,
    Samples,
}

impl Kind {
    pub const COUNT: usize = 5;

    pub fn of(content: Content) -> Self {
        match content {
            Content::Text => Self::Text,
            Content::Binary | Content::Noise => Self::Binary,
            Content::X86(_) => Self::X86,
            Content::Table { .. } => Self::Table,
            Content::Samples(_) => Self::Samples,
        }
    }
}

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
    pub refiners: &'static [Context],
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
    /// How fast mixers learn; a set of weights adds `young_mixer` over the root of its age.
    pub mixer: i32,
    pub young_mixer: i32,
    pub last_mixer: i32,
    pub refiner: i32,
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

const RATES: Rates = Rates {
    first_weights: 60_000,
    mixer: 120,
    young_mixer: 3000,
    last_mixer: 12,
    refiner: 12,
    map_memory: 1023,
    negligible_error: 160,
    map_interval: 7,
    young_maps: 200_000,
    gate_order: 8,
    max_risk: 300,
};

pub const TUNINGS: [Tuning; 3] = [
    Tuning {
        sets: sets::LIGHT,
        match_orders: &[11],
        buckets_per_byte: 2,
        max_buckets: 1 << 20,
        rates: Rates { max_risk: 600, negligible_error: 600, ..RATES },
    },
    Tuning {
        sets: sets::MEDIUM,
        match_orders: &[24, 4],
        buckets_per_byte: 3,
        max_buckets: 3 << 20,
        rates: Rates { max_risk: 400, negligible_error: 300, ..RATES },
    },
    Tuning {
        sets: sets::FULL,
        match_orders: &[24, 4],
        buckets_per_byte: 4,
        max_buckets: 8 << 20,
        rates: RATES,
    },
];
