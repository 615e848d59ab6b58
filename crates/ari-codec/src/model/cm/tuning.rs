//! The tunings of the context-mixing model. Each is part of the format: add rows, never change one.

use super::kind::ContentClass;
use super::network::sets;
use super::network::settings::{ContextSet, RATES, Rates};
use super::terms::Term;
use super::terms::samples::Fitting;

#[derive(Clone, Copy)]
pub struct Tuning {
    /// By [`ContentClass`].
    pub sets: [ContextSet; ContentClass::COUNT],
    /// For each match model, how many bytes find a match.
    pub match_orders: &'static [usize],
    /// Sizes the table of bit histories, in lines of 64 bytes.
    pub buckets_per_byte: usize,
    pub max_buckets: usize,
    /// How samples are predicted.
    pub fitting: Fitting,
    /// Whether text has a second gate.
    pub gates_by_column: bool,
    pub rates: Rates,
}

impl Tuning {
    /// Whether any context has this term.
    pub fn uses(&self, term: Term) -> bool {
        let lists = self.sets.iter().flat_map(|set| [set.histories, set.counters, set.apms]);
        lists.flatten().any(|context| context.contains(&term))
    }
}

pub const TUNINGS: [Tuning; 4] = [
    Tuning {
        sets: sets::LIGHT,
        match_orders: &[11],
        buckets_per_byte: 2,
        max_buckets: 1 << 20,
        fitting: Fitting::Gradient,
        gates_by_column: false,
        rates: Rates { max_risk: 600, negligible_error: 600, ..RATES },
    },
    Tuning {
        sets: sets::MEDIUM,
        match_orders: &[24, 4],
        buckets_per_byte: 3,
        max_buckets: 3 << 20,
        fitting: Fitting::Gradient,
        gates_by_column: false,
        rates: Rates { max_risk: 400, negligible_error: 300, ..RATES },
    },
    Tuning {
        sets: sets::FULL,
        match_orders: &[24, 4],
        buckets_per_byte: 4,
        max_buckets: 8 << 20,
        fitting: Fitting::Gradient,
        gates_by_column: false,
        rates: RATES,
    },
    Tuning {
        sets: sets::FINE,
        match_orders: &[24, 4],
        buckets_per_byte: 4,
        max_buckets: 8 << 20,
        fitting: Fitting::LeastSquares,
        gates_by_column: true,
        rates: Rates { last_mixer: 20, negligible_error: 300, ..RATES },
    },
];
