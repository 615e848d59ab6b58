//! The PPM model's parameters. They decide the code, so a released tuning must never change.

/// A weight of 1 is `1 << WEIGHT_BITS`.
pub const WEIGHT_BITS: u32 = 6;

/// Counts are in fractions of an occurrence: `increment` of them make one.
pub struct Tuning {
    /// What a count gains each time that its byte is found.
    pub increment: u16,
    /// A context's counts are halved when one of them passes this.
    pub count_limit: u16,
    /// They are also halved when their sum passes this.
    pub total_limit: u32,

    /// Added to a total before a relative frequency is taken, to discount low counts.
    pub total_pseudocount: u32,
    /// The least count of a byte that joins a context after an escape.
    pub new_entry_count: u16,
    /// Such a byte inherits its relative frequency in the shorter context, times the sum of this and
    /// the weighted total of the context that it joins.
    pub new_entry_inheritance: u32,
    /// The weight of that total.
    pub new_entry_total_weight: u32,
    /// The most that such a byte inherits.
    pub new_entry_inherited_limit: u32,
    /// The least count of a new context's first byte.
    pub new_context_count: u16,
    /// That byte inherits its relative frequency in the suffix, times this.
    pub new_context_inheritance: u32,

    /// A context whose total has reached this is mature: its suffix is not consulted.
    pub mature_total: u32,
    /// The pseudocount against a sparse context's MPS in the suffix.
    pub suffix_pseudocount: u32,
    /// Errors up to this, out of 2^16, skip the update, to save time.
    pub negligible_error: i32,
    /// Past this many consecutive MPS hits, the odds of another grow with their number.
    pub long_hit_run: u32,
    pub mature: SeeTuning,
    pub sparse: SeeTuning,
    pub escape: SeeTuning,
}

/// The parameters of one SEE estimator.
pub struct SeeTuning {
    /// The count that stands for bytes not yet seen; in `escape`, for each entry.
    pub pseudocount: u32,
    /// The weight of the log-odds from the context's own counts.
    pub own_weight: i32,
    /// The weight of the log-odds from its suffix.
    pub suffix_weight: i32,
    /// The initial value of every bias, in 4096ths of a bit.
    pub initial_bias: i16,
    /// The learning rate: the step for an error of 1, in 16384ths of a bit.
    pub rate: i32,
}

pub const TUNING: Tuning = Tuning {
    increment: 16,
    count_limit: 600,
    total_limit: 60_000,

    total_pseudocount: 15,
    new_entry_count: 9,
    new_entry_inheritance: 53,
    new_entry_total_weight: 45,
    new_entry_inherited_limit: 32,
    new_context_count: 7,
    new_context_inheritance: 16,

    mature_total: 48,
    suffix_pseudocount: 8,
    negligible_error: 256,
    long_hit_run: 256,
    mature: SeeTuning {
        pseudocount: 12,
        own_weight: 54,
        suffix_weight: 0,
        initial_bias: -500,
        rate: 1300,
    },
    sparse: SeeTuning {
        pseudocount: 10,
        own_weight: 46,
        suffix_weight: 28,
        initial_bias: 0,
        rate: 1700,
    },
    escape: SeeTuning {
        pseudocount: 5,
        own_weight: 56,
        suffix_weight: 20,
        initial_bias: -250,
        rate: 1100,
    },
};
