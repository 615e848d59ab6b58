//! How hard the encoder tries. None of it is part of the format, and any effort suits any tuning.

use super::cost::BIT;
use super::finder::{TableSet, TableShape};
use super::prices::Bias;

pub struct Effort {
    pub tables: TableSet,
    /// Whether the parser keeps several arrivals at each place, or only the cheapest.
    pub several_arrivals: bool,
    pub bias: Bias,
    /// Prices are set anew, and old counts fade, after this many tokens and literals; at first sooner.
    pub reprice: usize,
}

const fn shape(len: usize, sparsity: u32, share: usize) -> TableShape {
    TableShape { len, sparsity, share }
}

/// For what is written once and read many times. Its tables take up to 313 MiB.
pub const THOROUGH: Effort = Effort {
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
    several_arrivals: true,
    bias: Bias { token: 3 * BIT / 2, literal: 16 },
    reprice: 20_000,
};

/// For programs at the default level. Its tables take less than sorting the same bytes would.
pub const BRISK: Effort = Effort {
    tables: TableSet {
        shapes: &[shape(4, 0, 8), shape(6, 0, 20), shape(12, 1, 20), shape(32, 3, 8)],
        full_len: 16 << 20,
    },
    several_arrivals: false,
    // The model knows more about a literal than the counts do.
    bias: Bias { token: 2 * BIT, literal: 15 },
    reprice: 40_000,
};
