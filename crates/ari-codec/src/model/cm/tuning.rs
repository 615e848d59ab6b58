//! The tunings of the context-mixing model. Each is part of the format: add rows, never change one.

use super::features::Feature;
use super::features::samples::Regression;
use super::kind::ContentClass;
use super::network::sets;
use super::network::settings::{ContextSet, RATES, Rates};

#[derive(Clone, Copy)]
pub struct Tuning {
    /// By [`ContentClass`].
    pub sets: [ContextSet; ContentClass::COUNT],
    /// For each match model, the number of bytes that it hashes.
    pub match_orders: &'static [usize],
    /// The size of the table of bit histories, in cache lines for each byte of input.
    pub buckets_per_byte: usize,
    pub max_buckets: usize,
    /// How samples are predicted.
    pub regression: Regression,
    /// Whether text has a second gate.
    pub gates_by_column: bool,
    pub rates: Rates,
}

impl Tuning {
    /// Whether any context uses this feature.
    pub fn uses(&self, feature: Feature) -> bool {
        let lists = self.sets.iter().flat_map(|set| [set.histories, set.counters, set.apms]);
        lists.flatten().any(|context| context.contains(&feature))
    }
}

pub const TUNINGS: [Tuning; 4] = [
    Tuning {
        sets: sets::LIGHT,
        match_orders: &[11],
        buckets_per_byte: 2,
        max_buckets: 1 << 20,
        regression: Regression::Nlms,
        gates_by_column: false,
        rates: Rates { max_miss_probability: 600, negligible_error: 600, ..RATES },
    },
    Tuning {
        sets: sets::MEDIUM,
        match_orders: &[24, 4],
        buckets_per_byte: 3,
        max_buckets: 3 << 20,
        regression: Regression::Nlms,
        gates_by_column: false,
        rates: Rates { max_miss_probability: 400, negligible_error: 300, ..RATES },
    },
    Tuning {
        sets: sets::FULL,
        match_orders: &[24, 4],
        buckets_per_byte: 4,
        max_buckets: 8 << 20,
        regression: Regression::Nlms,
        gates_by_column: false,
        rates: RATES,
    },
    Tuning {
        sets: sets::FINE,
        match_orders: &[24, 4],
        buckets_per_byte: 4,
        max_buckets: 8 << 20,
        regression: Regression::LeastSquares,
        gates_by_column: true,
        rates: Rates { final_mixer: 20, negligible_error: 300, ..RATES },
    },
];
