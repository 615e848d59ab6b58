//! What each thing that the parser can choose would cost, going by recent counts.

use super::cost::{BIT, prices_of};
use super::histograms::Estimate;
use super::symbols::*;
use super::token::{MIN_LEN, RECENT};

/// A match this long is taken without weighing.
pub const LONG: usize = 256;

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

/// What the prices are bent by.
#[derive(Clone, Copy)]
pub struct Bias {
    /// Added to each token, for the time that it takes to decode.
    pub token: u32,
    /// Literals cost this many 16ths of what their counts say.
    pub literal: u32,
}

impl Prices {
    pub fn new(Estimate { modes, counts, .. }: &Estimate, bias: Bias) -> Self {
        let mut arrays: Vec<_> = counts.iter().map(prices_of).collect();
        let mut literals = arrays.split_off(LEADS);
        literals
            .as_flattened_mut()
            .iter_mut()
            .for_each(|price| *price = *price * bias.literal / 16);
        let mut commands = Vec::new();
        for prices in &arrays[COMMANDS..][..COMMAND_CONTEXTS] {
            for literals in 0..=FEW_LITERALS {
                commands.extend((0..=RECENT).map(|rank| {
                    let long_lengths = &arrays[LONG_LENGTHS + rank / RECENT];
                    std::array::from_fn(|len| {
                        let len = len.max(MIN_LEN);
                        let number = shape_number(rank, len);
                        let Shape { open, len: named, .. } = SHAPES[number];
                        let rest = if open { long_lengths[len - usize::from(named)] } else { 0 };
                        (prices[number << 2 | literals] + rest + bias.token) as u16
                    })
                }));
            }
        }
        let slots = (0..SLOT_COUNT).map(|slot| {
            let raw = SLOT_RANGES[slot].raw_bits * BIT;
            std::array::from_fn(|len| (arrays[SLOTS + slot_context(len)][slot] + raw) as u16)
        });
        let mut low_bits = arrays[LOW_BITS];
        if counts[LOW_BITS].iter().sum::<u32>() < 256 {
            low_bits.fill(LOW * BIT);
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
        let Source { array, prediction } = self.modes.source(bytes, at, first, last_distance);
        self.literals[array - LEADS][usize::from(bytes[at].wrapping_sub(prediction))]
    }

    /// For a count of literals, beyond its share of the command.
    #[inline(always)]
    pub fn literal_count(&self, literals: usize) -> u32 {
        let rest = self.literal_counts[literals.saturating_sub(FEW_LITERALS).min(ESCAPE)];
        std::hint::select_unpredictable(literals >= FEW_LITERALS, rest, 0)
    }

    /// By rank, for a match at `at` after `literals`, which follow a match of `class`.
    #[inline(always)]
    pub fn commands(&self, class: usize, literals: usize, at: usize) -> &[ByLength] {
        let context = self.modes.commands.context(class, at - literals);
        let first = (context * (FEW_LITERALS + 1) + literals.min(FEW_LITERALS)) * (RECENT + 1);
        &self.commands[first..][..=RECENT]
    }

    /// For a new distance, by length; longer matches pay what the last does.
    #[inline(always)]
    pub fn distance(&self, distance: u32) -> [u16; 16] {
        let low = self.low_bits[distance as usize % (1 << LOW)];
        let low = std::hint::select_unpredictable(distance as usize >= NEAR, low, 0) as u16;
        self.slots[Slot::number(distance)].map(|price| price + low)
    }
}
