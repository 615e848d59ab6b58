//! The two tunings, and the sizes of their adaptive tables.

use super::weights::{HALF, HASHED_PER_HALF, HIDDEN};

pub const MAX_SLOTS: usize = 14;
pub const MAX_LOGIT_CONTEXTS: usize = 8;
/// The logits, and the weights of up to 32 candidates.
pub const MAX_OUTPUTS: usize = 3;

/// The full tuning has all the inputs of the light one, which come first in each list.
pub struct Tuning {
    /// The contexts that have a slot.
    pub slots: usize,
    pub match_models: usize,
    /// For each context that has adaptive logits, their learning rate.
    pub logit_rates: &'static [f32],
    /// The first so many hidden units, which are all that it computes.
    pub units: usize,
    /// Its output matrices. The first gives the logits, and the others the candidates' weights.
    pub matrices: &'static [usize],
    /// Whether a byte that is nearly certain bypasses the network.
    pub has_gate: bool,
    /// Whether the output layer goes on learning.
    pub adapts_outputs: bool,
    /// These four size the table of slots, and that of the rows of adaptive logits.
    slots_per_byte: usize,
    max_slots: usize,
    logits_per_16_bytes: usize,
    max_logits: usize,
}

pub const LIGHT: u8 = 0;
pub const FULL: u8 = 1;

pub const TUNINGS: [Tuning; 2] = [
    Tuning {
        slots: 3,
        match_models: 1,
        logit_rates: &[0.09, 0.3, 0.35],
        units: HALF,
        matrices: &[0, 1],
        has_gate: true,
        adapts_outputs: false,
        slots_per_byte: 2,
        max_slots: 1 << 16,
        logits_per_16_bytes: 4,
        max_logits: 1 << 12,
    },
    Tuning {
        slots: MAX_SLOTS,
        match_models: 2,
        logit_rates: &[0.02, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1],
        units: HIDDEN,
        matrices: &[2, 3, 4],
        has_gate: false,
        adapts_outputs: true,
        slots_per_byte: 16,
        max_slots: 1 << 21,
        logits_per_16_bytes: 32,
        max_logits: 1 << 16,
    },
];

/// The lengths of the adaptive tables, which are powers of two.
pub struct TableLens {
    pub slots: usize,
    /// For each match model.
    pub positions: usize,
    pub logits: usize,
}

impl Tuning {
    /// Each slot and each match model is the source of two candidates.
    pub const fn sources(&self) -> usize {
        self.slots + self.match_models
    }

    /// The contexts whose hashed embeddings reach its hidden units.
    pub const fn hashed_contexts(&self) -> usize {
        self.units / HALF * HASHED_PER_HALF
    }

    /// The tables are sized to the text, as clearing them would otherwise take most of a short one's
    /// time.
    pub fn table_lens(&self, text_len: usize) -> TableLens {
        let len = text_len.max(1 << 10).next_power_of_two();
        TableLens {
            slots: (len * self.slots_per_byte).min(self.max_slots),
            positions: (2 * len).min(1 << 17),
            logits: (len / 16 * self.logits_per_16_bytes).min(self.max_logits),
        }
    }
}
