//! The model of runs. Both directions are made of the same steps.
//!
//! A run's byte is coded as its *rank* among the candidates. The first candidate made the run
//! before and cannot come again, so rank 0 announces a newcomer. Then comes the length.

use ari_core::RangeDecoder;
use bytemuck::Zeroable;

use super::Run;
use super::history::{
    CLASS_STARTS, Context, EXACT_CLASSES, History, OPEN_CLASS, Selector, class_of,
};
use super::newcomer::{Newcomers, Source};
use super::recency::{Candidates, Followers, Frequencies, log_share};
use super::scorer::{
    Biases, Evidence, MAX_CONTEXTS, MAX_FEATURES, Scorer, WEIGHT_SETS, WeightSet, unrolled,
};
use super::tuning::{Feature, Learning, Rates, SPEEDS, Tuning, WHOLE};
use crate::Fault;
use crate::base::memory::Table;
use crate::base::simd::{ByteTable, Isa, LANES, Row, outlined};
use crate::entropy::nibble::{self, DeferredEncoder, NibbleCoder, Odds, approximate};

/// A loop over one code or two, written out.
macro_rules! for_each_code {
    ($at:ident < $count:ident => $step:expr) => {
        let $at = 0;
        $step;
        if $count > 1 {
            let $at = $count - 1;
            $step;
        }
    };
}

/// The place among the candidates that a run of this rank frees: for a newcomer, the last.
#[inline(always)]
fn vacated(rank: usize) -> usize {
    if rank == 0 { LANES - 1 } else { rank }
}

/// The model's arrays, apart from it so that the rest can stay in registers.
pub struct Tables {
    tuning: &'static Tuning,
    biases: Table<Biases>,
    sets: Box<[[WeightSet; WEIGHT_SETS]; 2]>,
    frequencies: Box<[ByteTable; SPEEDS]>,
    followers: [Table<ByteTable>; 2],
}

impl Tables {
    pub fn new(tuning: &'static Tuning) -> Result<Self, Fault> {
        let followers = |feature| {
            Table::zeroed(if tuning.rank_features.contains(&feature) {
                Followers::TABLES
            } else {
                0
            })
        };
        let mut sets = bytemuck::zeroed_box::<[[WeightSet; WEIGHT_SETS]; 2]>();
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
            tuning,
            biases: Table::zeroed(tuning.rank_contexts.len() + tuning.length_contexts.len())?,
            sets,
            frequencies: Box::new(Zeroable::zeroed()),
            followers: [followers(Feature::AfterByte)?, followers(Feature::AfterPair)?],
        })
    }
}

pub struct RunModel<'a, I: Isa, const SHAPE: usize> {
    isa: I,
    rates: Rates,
    selector: Selector,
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

impl<'a, I: Isa, const SHAPE: usize> RunModel<'a, I, SHAPE> {
    /// Only its contexts and features apply. The rates and the selector are set at run time.
    const SHAPE: &'static Tuning = &WHOLE[SHAPE];

    #[inline(always)]
    pub fn new(isa: I, tables: &'a mut Tables) -> Self {
        let Tuning { rates, selector, .. } = tables.tuning;
        let (rank_biases, length_biases) =
            tables.biases.split_at_mut(Self::SHAPE.rank_contexts.len());
        let [rank_sets, length_sets] = &mut *tables.sets;
        let [after_byte, after_pair] = &mut tables.followers;
        Self {
            isa,
            rates: *rates,
            selector: *selector,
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

    /// Decodes a run from each of some codes. A choice is one long chain of arithmetic, so two in
    /// step keep the core busier than one.
    #[inline(always)]
    pub(super) fn decode<const N: usize>(
        models: [&mut Self; N],
        decoders: [&mut RangeDecoder<&[u8]>; N],
    ) -> Result<[Run; N], Fault> {
        let isa = models[0].isa;
        let (mut runs, mut ranks, mut classes) = ([Run { byte: 0, len: 0 }; N], [0; N], [0; N]);
        let mut weights = [isa.splat(0.0); N];
        for_each_code!(at < N => models[at].settle());
        // With one code, the second is the first again, and the compiler drops it.
        let evidence = [models[0].rank_evidence(), models[N - 1].rank_evidence()];
        for_each_code!(at < N => weights[at] = models[at].ranks.scores(isa, &evidence[at]));
        for_each_code!(at < N => weights[at] = approximate::exp2(isa, weights[at]));
        let odds = Odds::from_weights(isa, weights);
        for_each_code!(at < N => ranks[at] = decoders[at].lane(isa, &odds[at], 0)?);
        for_each_code!(at < N => {
            let learning = models[at].learning(models[at].rates.ranks);
            models[at].ranks.learn(isa, &evidence[at], odds[at].error(isa, ranks[at]), learning);
        });
        for_each_code!(at < N => runs[at].byte = models[at].take_byte(decoders[at], ranks[at], 0)?);

        let evidence = [models[0].length_evidence(), models[N - 1].length_evidence()];
        for_each_code!(at < N => weights[at] = models[at].lengths.scores(isa, &evidence[at]));
        for_each_code!(at < N => weights[at] = approximate::exp2(isa, weights[at]));
        let odds = Odds::from_weights(isa, weights);
        for_each_code!(at < N => classes[at] = decoders[at].lane(isa, &odds[at], 0)?);
        for_each_code!(at < N => {
            let learning = models[at].learning(models[at].rates.lengths);
            let error = odds[at].error(isa, classes[at]);
            models[at].lengths.learn(isa, &evidence[at], error, learning);
        });
        for_each_code!(at < N => {
            runs[at].len = models[at].take_length(decoders[at], ranks[at], classes[at], 1)?;
        });
        Ok(runs)
    }

    /// Knowing the rank, the encoder can work out the odds of both choices side by side.
    #[inline(always)]
    pub(super) fn encode(&mut self, encoder: &mut DeferredEncoder, run: Run) -> Result<(), Fault> {
        let isa = self.isa;
        self.settle();
        let (rank, class) = (self.candidates.rank_of(run.byte), class_of(run.len) % LANES);
        let (for_rank, place) = (self.rank_evidence(), encoder.hold_place());
        let rank_scores = self.ranks.scores(isa, &for_rank);
        self.take_byte(encoder, rank, run.byte)?;
        let for_length = self.length_evidence();
        let length_scores = self.lengths.scores(isa, &for_length);

        let weights = [approximate::exp2(isa, rank_scores), approximate::exp2(isa, length_scores)];
        let [ranks, lengths] = &Odds::from_weights(isa, weights);
        self.ranks.learn(isa, &for_rank, ranks.error(isa, rank), self.learning(self.rates.ranks));
        self.lengths.learn(
            isa,
            &for_length,
            lengths.error(isa, class),
            self.learning(self.rates.lengths),
        );
        encoder.lane_at(place, ranks, rank);
        encoder.lane(isa, lengths, class)?;
        self.take_length(encoder, rank, class, run.len).map(drop)
    }

    /// Counts a run, and slows the learning now and then.
    #[inline(always)]
    fn settle(&mut self) {
        let rates = &self.rates;
        if self.runs.is_multiple_of(256) {
            self.eagerness =
                1.0 + rates.eagerness / (1.0 + self.runs as f32 * rates.settling).sqrt();
        }
        self.runs += 1;
    }

    #[inline(always)]
    fn rank_evidence(&self) -> Evidence<I> {
        let mut features = [self.isa.splat(0.0); MAX_FEATURES];
        unrolled!(place < Self::SHAPE.rank_features.len() => {
            features[place] = self.feature(Self::SHAPE.rank_features[place]);
        });
        Evidence {
            contexts: self.contexts(Self::SHAPE.rank_contexts),
            context_count: Self::SHAPE.rank_contexts.len(),
            features,
            feature_count: Self::SHAPE.rank_features.len(),
            set: self.history.select(self.selector),
        }
    }

    /// The byte of this rank, which is coded if it is a newcomer.
    #[inline(always)]
    fn take_byte(
        &mut self,
        coder: &mut impl NibbleCoder,
        rank: usize,
        known: u8,
    ) -> Result<u8, Fault> {
        let byte = match rank {
            0 => self.code_newcomer(coder, known)?,
            _ => self.candidates.at(rank),
        };
        self.history.push_byte(byte, rank);
        self.candidates.promote(vacated(rank), byte);
        self.count(byte, vacated(rank));
        Ok(byte)
    }

    #[inline(always)]
    fn has(feature: Feature) -> bool {
        let chosen = const { Feature::set_of(Self::SHAPE.rank_features) };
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
        unrolled!(place < contexts.len() => {
            values[place] = self.history.value(contexts[place]);
        });
        values
    }

    #[inline(always)]
    fn feature(&self, feature: Feature) -> I::Floats {
        let (isa, rates) = (self.isa, &self.rates);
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
        let isa = self.isa;
        macro_rules! count_at {
            ($($speed:expr),*) => { $(if Self::has($speed) {
                self.frequencies.count(isa, $speed as usize, self.candidates, vacated);
            })* };
        }
        count_at!(Feature::Quick, Feature::Steady, Feature::Slow);
        if Self::has(Feature::AfterByte) {
            self.after_byte.count(byte, byte);
        }
        if Self::has(Feature::AfterPair) {
            let pair = byte
                .wrapping_mul(29)
                .wrapping_add(self.candidates.at(1).wrapping_mul(75).rotate_left(3));
            self.after_pair.count(byte, pair);
        }
    }

    #[inline(always)]
    fn code_newcomer(&mut self, coder: &mut impl NibbleCoder, known: u8) -> Result<u8, Fault> {
        let rates = &self.rates;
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
        let (isa, newcomers) = (self.isa, &mut self.newcomers);
        debug_assert_eq!(count, 2 * SHAPE + 1);
        let byte = if SHAPE == 0 {
            newcomers.code::<1>(isa, coder, &sources, rates, known)
        } else if SHAPE == 1 {
            newcomers.code::<3>(isa, coder, &sources, rates, known)
        } else {
            newcomers.code::<5>(isa, coder, &sources, rates, known)
        }?;
        self.newcomers.admit(byte, self.candidates);
        Ok(byte)
    }

    /// The logarithm of the share of recent runs that the byte in hand has made, in every lane.
    #[inline(always)]
    fn own_share(&self, speed: usize) -> I::Floats {
        let (isa, rates) = (self.isa, &self.rates);
        let Frequencies { counts, inflation, .. } = &self.frequencies;
        let counts: &[f32; 256] = bytemuck::must_cast_ref(&counts[speed]);
        let share = counts[usize::from(self.candidates.at(0))] * inflation[speed].to_share;
        let log = approximate::log2(isa, isa.splat(share + rates.frequency[speed].floor), 0.0);
        isa.add(log, isa.splat(rates.length_offset[speed]))
    }

    #[inline(always)]
    fn length_evidence(&self) -> Evidence<I> {
        let isa = self.isa;
        let mut features = [isa.splat(0.0); MAX_FEATURES];
        unrolled!(place < Self::SHAPE.length_features.len() => {
            let feature = Self::SHAPE.length_features[place];
            features[place] = match feature {
                Feature::Quick | Feature::Steady | Feature::Slow => self.own_share(feature as usize),
                Feature::OwnLength => isa.splat(self.history.own_length_level()),
                Feature::LastLength => isa.splat(self.history.last_log_len()),
                _ => isa.splat(self.history.length_level()),
            };
        });
        Evidence {
            contexts: self.contexts(Self::SHAPE.length_contexts),
            context_count: Self::SHAPE.length_contexts.len(),
            features,
            feature_count: Self::SHAPE.length_features.len(),
            set: self.history.select(self.selector),
        }
    }

    /// The length of a run of this class, whose place within the class is coded.
    #[inline(always)]
    fn take_length(
        &mut self,
        coder: &mut impl NibbleCoder,
        rank: usize,
        class: usize,
        known: usize,
    ) -> Result<usize, Fault> {
        let rates = &self.rates;
        self.history.push_length(class, rates.own_length, rates.length_level);
        if Self::has(Feature::OwnLength) {
            let level = self.history.own_length_level();
            self.length_levels = self.isa.push_front(self.length_levels, vacated(rank), level);
        }

        let start = CLASS_STARTS[class];
        let known_excess = (known as u32).wrapping_sub(start);
        let excess = match class {
            0..EXACT_CLASSES => 0,
            OPEN_CLASS => code_long_excess(self.isa, &mut self.magnitudes, coder, known_excess)?,
            _ => coder.bits((CLASS_STARTS[class + 1] - start).ilog2(), known_excess)?,
        };
        Ok(start as usize + excess as usize)
    }
}

/// Codes the bit length of `excess + 256`, in one or two choices, and then its lower bits.
fn code_long_excess(
    isa: impl Isa,
    magnitudes: &mut [Row; 2],
    coder: &mut impl NibbleCoder,
    known: u32,
) -> Result<u32, Fault> {
    const LEAST: u32 = 8;
    outlined!(isa, |isa| {
        let known = known.wrapping_add(1 << LEAST);
        let mut bits = LEAST;
        for scores in magnitudes {
            let known_lane = (known | 1).ilog2().saturating_sub(bits).min(LANES as u32 - 1);
            let chosen = nibble::by_weight(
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
            return Err(Fault::Corrupt("run too long"));
        }
        Ok((1 << bits | coder.bits(bits, known & ((1 << bits) - 1))?) - (1 << LEAST))
    })
}
