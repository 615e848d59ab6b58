//! How hard the encoder tries under each tuning. None of it is part of the format.

use super::finder::{Ladder, Rung};
use super::prices::Bias;
use super::tally::BIT;

pub struct Effort {
    pub ladder: Ladder,
    pub bias: Bias,
    /// Prices are set anew, and old counts fade, after this many tokens and literals; at first sooner.
    pub reprice: usize,
}

const fn rung(len: usize, sparsity: u32, share: usize) -> Rung {
    Rung { len, sparsity, share }
}

/// For what is written once and read many times. Its tables take up to 313 MiB.
pub const THOROUGH: Effort = Effort {
    ladder: Ladder {
        rungs: &[
            rung(3, 0, 2),
            rung(4, 0, 16),
            rung(5, 0, 48),
            rung(6, 0, 64),
            rung(7, 0, 64),
            rung(8, 0, 80),
            rung(10, 0, 80),
            rung(12, 1, 64),
            rung(16, 1, 64),
            rung(24, 2, 40),
            rung(32, 2, 40),
            rung(48, 3, 24),
            rung(64, 3, 24),
            rung(128, 4, 16),
        ],
        full_len: 8 << 20,
    },
    bias: Bias { token: 3 * BIT / 2, literal: 16 },
    reprice: 20_000,
};

/// For programs at the default level. Its tables take less than sorting the same bytes would.
pub const BRISK: Effort = Effort {
    ladder: Ladder {
        rungs: &[rung(4, 0, 8), rung(6, 0, 20), rung(12, 1, 20), rung(32, 3, 8)],
        full_len: 16 << 20,
    },
    // The model knows more about a literal than the counts do.
    bias: Bias { token: 2 * BIT, literal: 15 },
    reprice: 40_000,
};
