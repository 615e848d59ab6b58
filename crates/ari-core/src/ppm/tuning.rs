//! The model's numbers. They decide the code, so a released tuning must never change.

/// A weight of 1 is `1 << WEIGHT_BITS`.
pub const WEIGHT_BITS: u32 = 6;

/// Counts are in fractions of an occurrence: `increment` of them make one.
pub struct Tuning {
    /// What a count gains each time that its byte is found.
    pub increment: u16,
    /// A context's counts are halved when one of them passes this,
    pub count_limit: u16,
    /// or when their sum passes this.
    pub total_limit: u32,

    /// Added to a total before a byte's share of it is taken: few counts prove little.
    pub share_doubt: u32,
    /// The least count of a byte that joins a context after an escape.
    pub new_entry_count: u16,
    /// It also inherits its share of the shorter context, times the sum of this
    pub new_entry_stake: u32,
    /// and the total that it joins at this weight,
    pub new_entry_total_weight: u32,
    /// but no more than this.
    pub new_entry_inherited_limit: u32,
    /// The least count of a new context's first byte.
    pub new_context_count: u16,
    /// It also inherits its share of the suffix, times this.
    pub new_context_stake: u32,

    /// A context whose total has reached this is seasoned: its suffix is not consulted.
    pub seasoned_total: u32,
    /// The count set against a young context's favourite in the suffix, beside the other bytes.
    pub suffix_doubt: u32,
    /// Errors up to this, out of 2^16, teach too little to be worth the time.
    pub negligible_error: i32,
    /// Past this many right guesses in a row, the odds of another grow with their number.
    pub long_streak: u32,
    pub seasoned: Learning,
    pub young: Learning,
    pub present: Learning,
}

/// The numbers of one estimator.
pub struct Learning {
    /// The count that stands for bytes not yet seen; in `present`, for each entry.
    pub doubt: u32,
    /// The weight of the log-odds from the context's own counts.
    pub own_weight: i32,
    /// The weight of the log-odds from its suffix.
    pub suffix_weight: i32,
    /// Where every bias starts, in 4096ths of a bit.
    pub first_bias: i16,
    /// How far a wholly wrong estimate moves each bias, in 16384ths of a bit.
    pub rate: i32,
}

pub const TUNING: Tuning = Tuning {
    increment: 16,
    count_limit: 600,
    total_limit: 60_000,

    share_doubt: 15,
    new_entry_count: 9,
    new_entry_stake: 53,
    new_entry_total_weight: 45,
    new_entry_inherited_limit: 32,
    new_context_count: 7,
    new_context_stake: 16,

    seasoned_total: 48,
    suffix_doubt: 8,
    negligible_error: 256,
    long_streak: 256,
    seasoned: Learning {
        doubt: 12,
        own_weight: 54,
        suffix_weight: 0,
        first_bias: -500,
        rate: 1300,
    },
    young: Learning { doubt: 10, own_weight: 46, suffix_weight: 28, first_bias: 0, rate: 1700 },
    present: Learning { doubt: 5, own_weight: 56, suffix_weight: 20, first_bias: -250, rate: 1100 },
};
