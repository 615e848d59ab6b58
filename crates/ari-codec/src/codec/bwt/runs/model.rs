//! The model of runs, written once for both directions.
//!
//! A run's byte is coded as its *rank* among the candidates. The first candidate made the run
//! before and cannot come again, so rank 0 announces a newcomer. Then comes the length.

use bytemuck::Zeroable;

use super::Run;
use super::history::{CLASS_STARTS, Context, EXACT_CLASSES, History, OPEN_CLASS, class_of};
use super::newcomer::{Newcomers, Source};
use super::recency::{Candidates, Followers, Frequencies, log_share};
use super::scorer::{Biases, Evidence, MAX_CONTEXTS, MAX_FEATURES, Scorer, WEIGHT_SETS, WeightSet};
use super::tuning::{Feature, Learning, Rates, SPEEDS, TUNINGS, Tuning};
use crate::Fault;
use crate::codec::choice::{self, ChoiceCoder, approximate};
use crate::memory::Table;
use crate::simd::{ByteTable, Isa, LANES, Row};

/// A loop over one of a tuning's lists, written out so that each item is known when compiling.
macro_rules! for_each_unrolled {
    (($place:ident, $item:ident) in $list:expr => $body:block) => {
        for_each_unrolled!(@ $place $item $list, $body, 0 1 2 3 4 5 6 7)
    };
    (@ $place:ident $item:ident $list:expr, $body:block, $($number:literal)*) => {
        $(if let Some(($place, &$item)) = $list.iter().enumerate().nth($number) $body)*
    };
}

/// The model's arrays, apart from it so that the rest can stay in registers.
pub struct Tables {
    biases: Table<Biases>,
    sets: Box<[[WeightSet; WEIGHT_SETS]; 2]>,
    frequencies: Box<[ByteTable; SPEEDS]>,
    followers: [Table<ByteTable>; 2],
}

impl Tables {
    pub fn new(tuning: &Tuning) -> Result<Self, Fault> {
        let followers = |feature| {
            Table::zeroed(if tuning.rank_features.contains(&feature) {
                Followers::TABLES
            } else {
                0
            })
        };
        let mut sets = Box::new([[WeightSet::zeroed(); WEIGHT_SETS]; 2]);
        let rates = &tuning.rates;
        let [for_ranks, for_lengths] = &mut *sets;
        for (for_ranks, for_lengths) in for_ranks.iter_mut().zip(for_lengths) {
            for (weights, feature) in for_ranks.weights.iter_mut().zip(tuning.rank_features) {
                weights.0[1..].fill(feature.first_weight(rates));
            }
            for_ranks.bias = Row(std::array::from_fn(|rank| {
                if rank == 0 {
                    1.0
                } else {
                    rates.first_rank_slope * approximate::scalar_log2(rank as f32)
                }
            }));
            for_lengths.bias = Row(std::array::from_fn(|class| {
                rates.first_length_slope * approximate::scalar_log2(class as f32 + 1.0)
            }));
        }
        Ok(Self {
            biases: Table::zeroed(tuning.rank_contexts.len() + tuning.length_contexts.len())?,
            sets,
            frequencies: Box::new(Zeroable::zeroed()),
            followers: [followers(Feature::AfterByte)?, followers(Feature::AfterPair)?],
        })
    }
}

pub struct Model<'a, I: Isa, const TUNING: usize> {
    isa: I,
    candidates: Candidates,
    history: History,
    frequencies: Frequencies<'a, I>,
    after_byte: Followers<'a>,
    after_pair: Followers<'a>,
    /// The candidates' average logarithm of a run length.
    length_levels: I::Floats,
    newcomers: Newcomers,
    ranks: Scorer<'a>,
    lengths: Scorer<'a>,
    /// Scores for the bit length of what lies beyond the last class of lengths.
    magnitudes: [Row; 2],
    /// Multiplies the learning rates, falling toward 1.
    eagerness: f32,
    runs: u32,
}

impl<'a, I: Isa, const TUNING: usize> Model<'a, I, TUNING> {
    const TUNING: &'static Tuning = &TUNINGS[TUNING];

    #[inline(always)]
    fn rates() -> &'static Rates {
        &Self::TUNING.rates
    }

    #[inline(always)]
    pub fn new(isa: I, tables: &'a mut Tables) -> Self {
        let rates = Self::rates();
        let (rank_biases, length_biases) =
            tables.biases.split_at_mut(Self::TUNING.rank_contexts.len());
        let [rank_sets, length_sets] = &mut *tables.sets;
        let [after_byte, after_pair] = &mut tables.followers;
        Self {
            isa,
            candidates: Candidates::FIRST,
            history: History::new(),
            frequencies: Frequencies::new(isa, &mut tables.frequencies, rates),
            after_byte: Followers::new(after_byte, rates.after_byte),
            after_pair: Followers::new(after_pair, rates.after_pair),
            length_levels: isa.splat(0.0),
            newcomers: Newcomers::new(rates),
            ranks: Scorer { biases: rank_biases, sets: rank_sets },
            lengths: Scorer { biases: length_biases, sets: length_sets },
            magnitudes: [Row::default(); 2],
            eagerness: 1.0,
            runs: 0,
        }
    }

    #[inline(always)]
    pub(super) fn code<D: ChoiceCoder>(&mut self, coder: &mut D, known: Run) -> Result<Run, Fault> {
        let (isa, rates) = (self.isa, Self::rates());
        if self.runs.is_multiple_of(256) {
            self.eagerness =
                1.0 + rates.eagerness / (1.0 + self.runs as f32 * rates.settling).sqrt();
        }
        self.runs += 1;

        let mut features = [isa.splat(0.0); MAX_FEATURES];
        for_each_unrolled!((place, feature) in Self::TUNING.rank_features => {
            features[place] = self.feature(feature);
        });
        let contexts = self.contexts(Self::TUNING.rank_contexts);
        let evidence = Evidence {
            contexts: &contexts[..Self::TUNING.rank_contexts.len()],
            features: &features[..Self::TUNING.rank_features.len()],
            set: self.history.disorder(),
        };
        let known_rank = if D::KNOWS { self.candidates.rank_of(known.byte) } else { 0 };
        let rank = self.ranks.code(isa, coder, evidence, self.learning(rates.ranks), known_rank)?;
        let (byte, vacated) = match rank {
            0 => (self.code_newcomer(coder, known.byte)?, LANES - 1),
            _ => (self.candidates.at(rank), rank),
        };
        self.history.push_byte(byte, rank);
        self.candidates.promote(vacated, byte);
        self.count(byte, vacated);

        let len = self.code_length(coder, known.len)?;
        if Self::has(Feature::OwnLength) {
            self.length_levels =
                isa.push_front(self.length_levels, vacated, self.history.own_length_level());
        }
        Ok(Run { byte, len })
    }

    #[inline(always)]
    fn has(feature: Feature) -> bool {
        let chosen = const { Feature::set_of(Self::TUNING.rank_features) };
        chosen >> feature as u32 & 1 == 1
    }

    #[inline(always)]
    fn learning(&self, rates: Learning) -> Learning {
        let Learning { bias, set_bias, weight } = rates;
        Learning {
            bias: bias * self.eagerness,
            set_bias: set_bias * self.eagerness,
            weight: weight * self.eagerness,
        }
    }

    #[inline(always)]
    fn contexts(&self, contexts: &[Context]) -> [usize; MAX_CONTEXTS] {
        let mut values = [0; MAX_CONTEXTS];
        for_each_unrolled!((place, context) in contexts => {
            values[place] = self.history.value(context);
        });
        values
    }

    #[inline(always)]
    fn feature(&self, feature: Feature) -> I::Floats {
        let (isa, rates) = (self.isa, Self::rates());
        let (followers, fading) = match feature {
            Feature::AfterByte => (&self.after_byte, rates.after_byte),
            Feature::AfterPair => (&self.after_pair, rates.after_pair),
            Feature::Quick | Feature::Steady | Feature::Slow => {
                let speed = feature as usize;
                let to_share = self.frequencies.inflation[speed].to_share;
                return log_share(
                    isa,
                    self.frequencies.of_candidates[speed],
                    to_share,
                    rates.frequency[speed],
                );
            }
            Feature::OwnLength => return self.length_levels,
            Feature::LastLength => return isa.splat(self.history.last_log_len()),
            Feature::LengthLevel => return isa.splat(self.history.length_level()),
        };
        let counts = isa.gather(followers.counts(), self.candidates.bytes());
        log_share(isa, counts, followers.to_share(rates.doubt), fading)
    }

    #[inline(always)]
    fn count(&mut self, byte: u8, vacated: usize) {
        let (isa, rates) = (self.isa, Self::rates());
        macro_rules! count_at {
            ($($speed:expr),*) => { $(if Self::has($speed) {
                self.frequencies.count(isa, rates, $speed as usize, self.candidates, vacated);
            })* };
        }
        count_at!(Feature::Quick, Feature::Steady, Feature::Slow);
        if Self::has(Feature::AfterByte) {
            self.after_byte.count(isa, rates.after_byte, byte, byte);
        }
        if Self::has(Feature::AfterPair) {
            let pair = byte
                .wrapping_mul(29)
                .wrapping_add(self.candidates.at(1).wrapping_mul(75).rotate_left(3));
            self.after_pair.count(isa, rates.after_pair, byte, pair);
        }
    }

    #[inline(always)]
    fn code_newcomer(&mut self, coder: &mut impl ChoiceCoder, known: u8) -> Result<u8, Fault> {
        let rates = Self::rates();
        let Frequencies { counts, inflation, .. } = &self.frequencies;
        let mut sources = [Source { counts: &counts[0], to_share: 0.0 }; 5];
        let mut count = 0;
        macro_rules! offer {
            ($feature:expr, $to_share:expr, $counts:expr) => {
                if Self::has($feature) {
                    sources[count] = Source { to_share: $to_share, counts: $counts };
                    count += 1;
                }
            };
        }
        offer!(Feature::Quick, inflation[0].to_share, &counts[0]);
        offer!(Feature::Steady, inflation[1].to_share, &counts[1]);
        offer!(Feature::Slow, inflation[2].to_share, &counts[2]);
        offer!(
            Feature::AfterByte,
            self.after_byte.to_share(rates.newcomer_doubt),
            self.after_byte.counts()
        );
        offer!(
            Feature::AfterPair,
            self.after_pair.to_share(rates.newcomer_doubt),
            self.after_pair.counts()
        );
        let byte = self.newcomers.code(self.isa, coder, &sources[..count], rates, known)?;
        self.newcomers.admit(byte, self.candidates);
        Ok(byte)
    }

    #[inline(always)]
    fn code_length<D: ChoiceCoder>(&mut self, coder: &mut D, known: usize) -> Result<usize, Fault> {
        let (isa, rates) = (self.isa, Self::rates());
        let share = |speed: usize| {
            let count = isa.row(self.frequencies.of_candidates[speed]).0[0];
            approximate::scalar_log2(
                count * self.frequencies.inflation[speed].to_share + rates.frequency[speed].floor,
            ) + rates.length_offset[speed]
        };
        let mut features = [isa.splat(0.0); MAX_FEATURES];
        for_each_unrolled!((place, feature) in Self::TUNING.length_features => {
            features[place] = isa.splat(match feature {
                Feature::Quick | Feature::Steady | Feature::Slow => share(feature as usize),
                Feature::OwnLength => self.history.own_length_level(),
                Feature::LastLength => self.history.last_log_len(),
                _ => self.history.length_level(),
            });
        });
        let contexts = self.contexts(Self::TUNING.length_contexts);
        let evidence = Evidence {
            contexts: &contexts[..Self::TUNING.length_contexts.len()],
            features: &features[..Self::TUNING.length_features.len()],
            set: self.history.disorder(),
        };
        let known_class = if D::KNOWS { class_of(known) } else { 0 };
        let class =
            self.lengths.code(isa, coder, evidence, self.learning(rates.lengths), known_class)?
                % LANES;
        self.history.push_length(class, rates.own_length, rates.length_level);

        let start = CLASS_STARTS[class];
        let known_excess = (known as u32).wrapping_sub(start);
        let excess = match class {
            0..EXACT_CLASSES => 0,
            OPEN_CLASS => self.code_long_excess(coder, known_excess)?,
            _ => coder.bits((CLASS_STARTS[class + 1] - start).ilog2(), known_excess)?,
        };
        Ok(start as usize + excess as usize)
    }

    /// Codes the bit length of `excess + 256`, in one or two choices, and then its lower bits.
    #[inline(always)]
    fn code_long_excess(&mut self, coder: &mut impl ChoiceCoder, known: u32) -> Result<u32, Fault> {
        const LEAST: u32 = 8;
        let (isa, known) = (self.isa, known.wrapping_add(1 << LEAST));
        let mut bits = LEAST;
        for scores in &mut self.magnitudes {
            let known_lane = (known | 1).ilog2().saturating_sub(bits).min(LANES as u32 - 1);
            let chosen = choice::by_weight(
                isa,
                coder,
                approximate::exp2(isa, isa.load(scores)),
                known_lane as usize,
            )?;
            *scores = isa.row(isa.add(isa.load(scores), isa.mul(chosen.error, isa.splat(0.25))));
            bits += chosen.lane as u32;
            if chosen.lane < LANES - 1 {
                break;
            }
        }
        if bits > crate::MAX_BLOCK_SIZE.ilog2() {
            return Err(Fault::Corrupt);
        }
        Ok((1 << bits | coder.bits(bits, known & ((1 << bits) - 1))?) - (1 << LEAST))
    }
}
