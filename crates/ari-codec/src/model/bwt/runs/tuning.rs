//! The tunings of the run model. Each is part of the format: add rows, never change one.

use self::Feature::*;
use super::history::Context::{self, *};
use super::history::Selector;

/// How many speeds of fading are kept.
pub const SPEEDS: usize = 3;

#[derive(Clone, Copy)]
pub struct Tuning {
    pub rank_contexts: &'static [Context],
    pub rank_features: &'static [Feature],
    pub length_contexts: &'static [Context],
    pub length_features: &'static [Feature],
    pub selector: Selector,
    pub rates: Rates,
}

/// A number that is known for each candidate, or for the run whose length is being coded.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Feature {
    /// The logarithm of the byte's share of recent runs, at three speeds of forgetting.
    Quick,
    Steady,
    Slow,
    /// The same, among the runs that followed one of the last run's byte.
    AfterByte,
    /// The same, among those that followed the last two runs' bytes.
    AfterPair,
    /// The average logarithm of the byte's run lengths.
    OwnLength,
    /// The logarithm of the last run's length.
    LastLength,
    /// The average of that.
    LengthLevel,
}

impl Feature {
    /// A bit for each of `features`.
    pub const fn set_of(features: &[Self]) -> u32 {
        match features {
            [] => 0,
            [first, rest @ ..] => 1 << *first as u32 | Self::set_of(rest),
        }
    }

    pub fn first_weight(self, rates: &Rates) -> f32 {
        match self {
            Self::Quick | Self::Steady | Self::Slow => rates.frequency[self as usize].first_weight,
            Self::AfterByte => rates.after_byte.first_weight,
            Self::AfterPair => rates.after_pair.first_weight,
            _ => 0.0,
        }
    }
}

/// A table of fading counts, and the feature made from it: `log2(share + floor) + offset`.
#[derive(Clone, Copy, Debug)]
pub struct Fading {
    /// The part of each count that is lost with each run.
    pub rate: f32,
    pub floor: f32,
    pub offset: f32,
    pub first_weight: f32,
}

/// How far each kind of parameter moves for a unit of error.
#[derive(Clone, Copy, Debug)]
pub struct Learning {
    pub bias: f32,
    pub set_bias: f32,
    pub weight: f32,
}

#[derive(Clone, Copy, Debug)]
pub struct Rates {
    pub frequency: [Fading; SPEEDS],
    pub after_byte: Fading,
    pub after_pair: Fading,
    /// Runs added to a context's total, so that a rare context claims little.
    pub doubt: f32,
    pub newcomer_doubt: f32,
    pub ranks: Learning,
    pub lengths: Learning,
    /// Learning starts this much faster, and slows as the root of `1 + runs * settling`.
    pub eagerness: f32,
    pub settling: f32,
    /// Centres each speed's share as a feature of lengths.
    pub length_offset: [f32; SPEEDS],
    /// How fast the averages of run lengths move.
    pub own_length: f32,
    pub length_level: f32,
    /// How fast trust in a table of counts for newcomers moves, where it starts, and its floor.
    pub trust: f32,
    pub first_trust: f32,
    pub min_trust: f32,
    /// At first, chances fall as these powers of the rank and of the length class.
    pub first_rank_slope: f32,
    pub first_length_slope: f32,
}

const RATES: Rates = Rates {
    frequency: [
        Fading { rate: 0.08, floor: 0.007, offset: 3.5, first_weight: 0.2 },
        Fading { rate: 0.007, floor: 0.0004, offset: 4.0, first_weight: 0.45 },
        Fading { rate: 0.0008, floor: 0.0007, offset: 4.5, first_weight: 0.07 },
    ],
    after_byte: Fading { rate: 0.00008, floor: 0.003, offset: 4.5, first_weight: 0.3 },
    after_pair: Fading { rate: 0.00008, floor: 0.006, offset: 4.5, first_weight: 0.1 },
    doubt: 1.5,
    newcomer_doubt: 40.0,
    ranks: Learning { bias: 0.0045, set_bias: 0.005, weight: 0.002 },
    lengths: Learning { bias: 0.013, set_bias: 0.011, weight: 0.0045 },
    eagerness: 6.0,
    settling: 0.001,
    length_offset: [1.7, 3.5, 4.0],
    own_length: 0.3,
    length_level: 0.15,
    trust: 0.4,
    first_trust: 500.0,
    min_trust: 30.0,
    first_rank_slope: -0.33,
    first_length_slope: -2.3,
};

/// With few parts, each has to learn faster.
const LIGHT_RATES: Rates = Rates {
    frequency: [
        RATES.frequency[0],
        Fading { rate: 0.0035, floor: 0.0001, offset: 5.1, first_weight: 0.68 },
        RATES.frequency[2],
    ],
    ranks: Learning { bias: 0.015, set_bias: 0.017, weight: 0.002 },
    lengths: Learning { bias: 0.05, set_bias: 0.017, weight: 0.01 },
    first_rank_slope: -0.75,
    ..RATES
};

/// Those for whole blocks, then those for parts. Tunings at the same index have the same *shape*:
/// the same contexts and features.
pub static TUNINGS: [[Tuning; 3]; 2] = [WHOLE, PARTED];

pub const WHOLE: [Tuning; 3] = [
    Tuning {
        rank_contexts: &[TwoRanks],
        rank_features: &[Steady],
        length_contexts: &[OwnLengths],
        length_features: &[LengthLevel],
        selector: Selector::Disorder,
        rates: LIGHT_RATES,
    },
    Tuning {
        rank_contexts: &[TwoRanks],
        rank_features: &[Quick, Steady, AfterByte],
        length_contexts: &[OwnLengths],
        length_features: &[Quick, OwnLength, LengthLevel],
        selector: Selector::Disorder,
        rates: RATES,
    },
    Tuning {
        rank_contexts: &[TwoRanks, RankLevels, Byte, FiveRanks, Lengths, LengthLevels],
        rank_features: &[
            Quick,
            Steady,
            Slow,
            AfterByte,
            AfterPair,
            OwnLength,
            LastLength,
            LengthLevel,
        ],
        length_contexts: &[OwnLengths, Byte, Lengths, LengthLevels, FiveRanks, RankLevels],
        length_features: &[Quick, Steady, Slow, OwnLength, LastLength, LengthLevel],
        selector: Selector::Disorder,
        rates: RATES,
    },
];

const PARTED: [Tuning; 3] = [
    Tuning {
        selector: Selector::DisorderAndLengths,
        rates: Rates {
            frequency: [
                RATES.frequency[0],
                Fading { rate: 0.0056, ..LIGHT_RATES.frequency[1] },
                RATES.frequency[2],
            ],
            ranks: Learning { weight: 0.003, ..LIGHT_RATES.ranks },
            length_level: 0.1,
            ..LIGHT_RATES
        },
        ..WHOLE[0]
    },
    Tuning {
        selector: Selector::DisorderAndLengths,
        rates: Rates {
            frequency: [
                Fading { rate: 0.06, floor: 0.0035, ..RATES.frequency[0] },
                Fading { rate: 0.0035, ..RATES.frequency[1] },
                RATES.frequency[2],
            ],
            ranks: Learning { bias: 0.007, weight: 0.004, ..RATES.ranks },
            lengths: Learning { weight: 0.009, ..RATES.lengths },
            own_length: 0.1,
            ..RATES
        },
        ..WHOLE[1]
    },
    Tuning {
        selector: Selector::DisorderAndLengths,
        rates: Rates {
            ranks: Learning { bias: 0.003, ..RATES.ranks },
            lengths: Learning { bias: 0.008, ..RATES.lengths },
            settling: 0.0025,
            own_length: 0.15,
            ..RATES
        },
        ..WHOLE[2]
    },
];
