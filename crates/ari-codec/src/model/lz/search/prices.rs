//! The price in bits of each choice that the optimal parser has, from recent histograms.

use super::cost::{BIT, prices_of};
use super::graph::LONG;
use super::histograms::Estimate;
use crate::model::lz::symbols::*;
use crate::model::lz::token::{MIN_LEN, REPS};

/// By the length of the match.
pub type ByLength = [u16; LONG];

pub struct Prices {
    pub modes: ContextModes,
    /// By command context, count of literals and rank.
    commands: Vec<ByLength>,
    literal_counts: [u32; 256],
    /// By slot, then by length up to the last that has a context of its own.
    slots: Vec<[u16; 16]>,
    low_bits: [u32; 256],
    literals: Vec<[u32; 256]>,
}

impl Prices {
    pub fn new(Estimate { modes, counts, .. }: &Estimate, token_bias: u32) -> Self {
        let mut arrays: Vec<_> = counts.iter().map(prices_of).collect();
        let literals = arrays.split_off(MATCHED_LITERALS);
        let mut commands = Vec::new();
        for prices in &arrays[COMMANDS..][..COMMAND_CONTEXTS] {
            for literals in 0..=INLINE_LITERALS {
                commands.extend((0..=REPS).map(|rank| {
                    let long_lengths = &arrays[LONG_LENGTHS + rank / REPS];
                    std::array::from_fn(|len| {
                        let len = len.max(MIN_LEN);
                        let number = match_code(rank, len);
                        let MatchCode { open, len: named, .. } = MATCH_CODES[number];
                        let rest = if open { long_lengths[len - usize::from(named)] } else { 0 };
                        (prices[number << 2 | literals] + rest + token_bias) as u16
                    })
                }));
            }
        }
        let slots = (0..SLOT_COUNT).map(|slot| {
            let raw = SLOT_RANGES[slot].raw_bits * BIT;
            std::array::from_fn(|len| (arrays[SLOTS + slot_context(len)][slot] + raw) as u16)
        });
        let mut low_bits = arrays[ALIGN];
        if counts[ALIGN].iter().sum::<u32>() < 256 {
            low_bits.fill(ALIGN_BITS * BIT);
        }
        Self {
            modes: *modes,
            commands,
            literal_counts: arrays[LITERAL_COUNTS],
            slots: slots.collect(),
            low_bits,
            literals,
        }
    }

    #[inline(always)]
    pub fn literal(&self, bytes: &[u8], at: usize, first: bool, last_distance: u32) -> u32 {
        let LiteralSource { array, prediction } =
            self.modes.source(bytes, at, first, last_distance);
        self.literals[array - MATCHED_LITERALS][usize::from(bytes[at].wrapping_sub(prediction))]
    }

    /// For a count of literals, beyond its share of the command.
    #[inline(always)]
    pub fn literal_count(&self, literals: usize) -> u32 {
        let rest = self.literal_counts[literals.saturating_sub(INLINE_LITERALS).min(ESCAPE)];
        std::hint::select_unpredictable(literals >= INLINE_LITERALS, rest, 0)
    }

    /// By rank, for a match at `at` after `literals`, which follow a match of `class`.
    #[inline(always)]
    pub fn commands(&self, class: usize, literals: usize, at: usize) -> &[ByLength] {
        let context = self.modes.commands.context(class, at - literals);
        let first = (context * (INLINE_LITERALS + 1) + literals.min(INLINE_LITERALS)) * (REPS + 1);
        &self.commands[first..][..=REPS]
    }

    /// For a new distance, by length; longer matches pay what the last does.
    #[inline(always)]
    pub fn distance(&self, distance: u32) -> [u16; 16] {
        let low = self.low_bits[distance as usize % (1 << ALIGN_BITS)];
        let low = std::hint::select_unpredictable(distance as usize >= DIRECT_SLOTS, low, 0) as u16;
        self.slots[DistanceSlot::number(distance)].map(|price| price + low)
    }
}
