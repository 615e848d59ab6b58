//! The effort levels: a parser and its match finder for each.

use super::adaptive::AdaptiveSettings;
use super::cost::BIT;
use super::fast::{Greedy, LazySettings};
use super::finder::{TableSet, TableShape};
use super::histograms::ModeSet;

/// A parser, and its settings.
pub enum Effort {
    Greedy,
    Lazy(LazySettings),
    Optimal(OptimalSettings),
    /// For the modelled tuning. The others write arrays.
    Modelled(AdaptiveSettings),
}

impl Effort {
    /// Below this length the arrays' histograms and headers cost too much, and the modelled tuning
    /// takes little time.
    pub fn few_bytes(&self) -> usize {
        if self.wants_plan() { 64 << 10 } else { 8 << 10 }
    }

    /// Whether it is worth first detecting filters, incompressible regions and long repeats.
    pub fn wants_plan(&self) -> bool {
        match self {
            Self::Greedy => false,
            Self::Lazy(settings) => settings.wants_plan,
            Self::Optimal(_) | Self::Modelled(_) => true,
        }
    }

    /// What its tables take for `len` bytes.
    pub fn memory(&self, len: usize) -> u64 {
        match self {
            Self::Greedy => Greedy::MEMORY,
            Self::Lazy(settings) => settings.memory(len),
            Self::Optimal(settings) => settings.tables.memory(len),
            Self::Modelled(settings) => settings.tables.memory(len),
        }
    }
}

/// The settings of optimal parsing.
pub struct OptimalSettings {
    pub tables: TableSet,
    pub paths: Paths,
    pub modes: ModeSet,
    /// Added to each token, for the time that it takes to decode.
    pub token_bias: u32,
    /// Prices are recomputed, and the counts halved, after this many tokens and literals; at first
    /// sooner.
    pub reprice: usize,
}

/// Which paths the parser follows.
#[derive(Clone, Copy)]
pub enum Paths {
    /// The cheapest to a position, unless it is pruned for not being `margin` cheaper than the
    /// farthest position reached.
    Promising { margin: u32 },
    /// The cheapest to each position.
    Cheapest,
    /// Three to each position, with different last distances.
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
    Effort::Optimal(OptimalSettings {
        tables: FOUR_TABLES,
        paths: Paths::Promising { margin: 0 },
        modes: ModeSet::All,
        token_bias: THOROUGH.token_bias,
        reprice: 40_000,
    }),
    Effort::Optimal(OptimalSettings { tables: SIX_TABLES, paths: Paths::Cheapest, ..THOROUGH }),
    Effort::Optimal(OptimalSettings { tables: SIX_TABLES, ..THOROUGH }),
    Effort::Optimal(THOROUGH),
];

pub static FOR_DATA: Effort =
    Effort::Modelled(AdaptiveSettings { tables: MODELLED_TABLES, literal_bias: 5 * BIT / 4 });
/// Machine code has so many literals that it pays to take more matches in their place. With a higher
/// bias some libraries come out larger than under xz.
pub static FOR_PROGRAMS: Effort =
    Effort::Modelled(AdaptiveSettings { tables: MODELLED_TABLES, literal_bias: 2 * BIT });

/// They take less memory than a BWT of the same bytes.
const MODELLED_TABLES: TableSet = TableSet {
    shapes: &[shape(3, 0, 2), shape(5, 0, 16), shape(10, 1, 16), shape(32, 3, 8)],
    full_len: 16 << 20,
};

const PRUNED: OptimalSettings = OptimalSettings {
    tables: TableSet { shapes: &[shape(5, 0, 8), shape(12, 2, 8)], full_len: 8 << 20 },
    paths: Paths::Promising { margin: 9 * BIT },
    modes: ModeSet::Quick,
    // Fewer tokens are quicker to decode.
    token_bias: 5 * BIT / 2,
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
const THOROUGH: OptimalSettings = OptimalSettings {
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
    token_bias: 3 * BIT / 2,
    reprice: 20_000,
};
