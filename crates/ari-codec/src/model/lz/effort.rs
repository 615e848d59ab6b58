//! How hard the encoder tries. None of it is part of the format.

use super::cost::BIT;
use super::finder::{TableSet, TableShape};
use super::histograms::ModeSet;
use super::prices::Bias;
use super::quick::{Greedy, LazySettings};

/// A parser, and its settings.
pub enum Effort {
    Greedy,
    Lazy(LazySettings),
    Optimal(Search),
}

impl Effort {
    /// In a shorter block the arrays' counts and heads weigh too much, and the modelled tuning takes
    /// little time.
    pub fn few_bytes(&self) -> usize {
        if self.wants_plan() { 64 << 10 } else { 8 << 10 }
    }

    /// Whether looking for filters, noise and long repeats beforehand is worth its time.
    pub fn wants_plan(&self) -> bool {
        match self {
            Self::Greedy => false,
            Self::Lazy(settings) => settings.wants_plan,
            Self::Optimal(_) => true,
        }
    }

    /// What its tables take for `len` bytes.
    pub fn memory(&self, len: usize) -> u64 {
        match self {
            Self::Greedy => Greedy::MEMORY,
            Self::Lazy(settings) => settings.memory(len),
            Self::Optimal(search) => search.tables.memory(len),
        }
    }
}

/// The settings of optimal parsing.
pub struct Search {
    pub tables: TableSet,
    pub paths: Paths,
    pub modes: ModeSet,
    pub bias: Bias,
    /// Prices are set anew, and old counts fade, after this many tokens and literals; at first sooner.
    pub reprice: usize,
}

/// Which paths the parser follows.
#[derive(Clone, Copy)]
pub enum Paths {
    /// The cheapest to a place, if that is cheaper by this much than the furthest place in reach.
    Promising { margin: u32 },
    /// The cheapest to each place.
    Cheapest,
    /// Three to each place, with different last distances.
    Several,
}

const fn shape(len: usize, sparsity: u32, share: usize) -> TableShape {
    TableShape { len, sparsity, share }
}

/// Efforts 1 to 9, each smaller and slower than the one before.
pub static EFFORTS: [Effort; 9] = [
    Effort::Greedy,
    Effort::Lazy(LazySettings { bits: 15, tries: 1, wants_plan: false }),
    Effort::Lazy(LazySettings { bits: 18, tries: 4, wants_plan: false }),
    Effort::Lazy(LazySettings { bits: 18, tries: 4, wants_plan: true }),
    Effort::Optimal(PRUNED),
    Effort::Optimal(Search {
        tables: FOUR_TABLES,
        paths: Paths::Promising { margin: 0 },
        modes: ModeSet::All,
        bias: THOROUGH.bias,
        reprice: 40_000,
    }),
    Effort::Optimal(Search { tables: SIX_TABLES, paths: Paths::Cheapest, ..THOROUGH }),
    Effort::Optimal(Search { tables: SIX_TABLES, ..THOROUGH }),
    Effort::Optimal(THOROUGH),
];

/// For programs at the default level. Its tables take less than sorting the same bytes would.
pub const FOR_PROGRAMS: Search = Search {
    tables: FOUR_TABLES,
    paths: Paths::Cheapest,
    modes: ModeSet::All,
    // The model knows more about a literal than the counts do.
    bias: Bias { token: 2 * BIT, literal: 15 },
    reprice: 40_000,
};

const PRUNED: Search = Search {
    tables: TableSet { shapes: &[shape(5, 0, 8), shape(12, 2, 8)], full_len: 8 << 20 },
    paths: Paths::Promising { margin: 9 * BIT },
    modes: ModeSet::Quick,
    // Fewer tokens are quicker to decode.
    bias: Bias { token: 5 * BIT / 2, literal: 16 },
    reprice: 60_000,
};

const FOUR_TABLES: TableSet = TableSet {
    shapes: &[shape(4, 0, 8), shape(6, 0, 20), shape(12, 1, 20), shape(32, 3, 8)],
    full_len: 16 << 20,
};

const SIX_TABLES: TableSet = TableSet {
    shapes: &[
        shape(4, 0, 16),
        shape(6, 0, 48),
        shape(8, 0, 64),
        shape(12, 1, 48),
        shape(24, 2, 32),
        shape(64, 3, 16),
    ],
    full_len: 8 << 20,
};

/// For what is written once and read many times. Its tables take up to 313 MiB.
const THOROUGH: Search = Search {
    tables: TableSet {
        shapes: &[
            shape(3, 0, 2),
            shape(4, 0, 16),
            shape(5, 0, 48),
            shape(6, 0, 64),
            shape(7, 0, 64),
            shape(8, 0, 80),
            shape(10, 0, 80),
            shape(12, 1, 64),
            shape(16, 1, 64),
            shape(24, 2, 40),
            shape(32, 2, 40),
            shape(48, 3, 24),
            shape(64, 3, 24),
            shape(128, 4, 16),
        ],
        full_len: 8 << 20,
    },
    paths: Paths::Several,
    modes: ModeSet::All,
    bias: Bias { token: 3 * BIT / 2, literal: 16 },
    reprice: 20_000,
};
