//! Greedy context selection: finds the features that best predict some symbols, with a quick
//! stand-in for the model.

use super::{SearchEffort, log2};
use crate::model::common::hashing::{hash_combine, slot_index};
use crate::model::records::recipe::{Context, Feature, MAX_FEATURES};

/// The approximate cost of a feature in a recipe.
const BITS_PER_FEATURE: f32 = 12.0;

/// A candidate feature, and its value before each symbol.
pub struct FeatureColumn {
    pub feature: Feature,
    pub values: Vec<u32>,
}

/// A lossy hash table of counts.
#[derive(Default)]
pub struct HashCounts(Vec<u32>);

impl HashCounts {
    const MAX: u32 = (1 << 14) - 1;

    pub fn reset(&mut self, items: usize) {
        self.0.clear();
        self.0.resize(3 * items + 64, 0);
    }

    /// Counts `hash`, and returns its count before.
    #[inline(always)]
    pub fn add(&mut self, hash: u64) -> u32 {
        let (index, check) = (slot_index(hash, self.0.len()), (hash >> 4) as u32 & !Self::MAX);
        let count = if self.0[index] & !Self::MAX == check { self.0[index] & Self::MAX } else { 0 };
        self.0[index] = check | (count + 1).min(Self::MAX);
        count
    }
}

/// The contexts chosen so far, and the probability that they give each symbol.
pub struct ContextSearch {
    symbols: Vec<u32>,
    probabilities: Vec<f32>,
    /// The bits that no context can save, such as those of new symbols.
    pub fixed: f32,
    pub contexts: Vec<Context>,
    /// The hash of each context, before each symbol.
    hashes: Vec<Vec<u64>>,
    no_hashes: Vec<u64>,
    contexts_seen: HashCounts,
    pairs_seen: HashCounts,
    matches: Vec<[f32; 2]>,
}

/// The prior weights that a context's counts are tried with.
const PRIOR_WEIGHTS: [f32; 2] = [1.5, 24.0];
/// The mean error of a trial's approximate logarithm.
const SHORTFALL: f32 = 0.012;

#[derive(Clone, Copy)]
struct ContextTrial {
    candidate: usize,
    /// The context that the feature is added to.
    joined: Option<usize>,
    weight: f32,
    gain: f32,
}

impl ContextSearch {
    /// `price` gives the bits that a symbol costs when it is new.
    pub fn new(symbols: Vec<u32>, price: impl Fn(usize) -> f32) -> Self {
        let mut seen = HashCounts::default();
        seen.reset(2 * symbols.len());
        let (mut novelties, mut spelled) = (0.0, 0.0);
        let probabilities = symbols.iter().enumerate().map(|(row, &symbol)| {
            let count = seen.add(hash_combine(1, symbol)) as f32;
            let is_new = (novelties + 0.5) / (row as f32 + 1.0);
            if count > 0.0 {
                return (1.0 - is_new) * count / row as f32;
            }
            (novelties, spelled) = (novelties + 1.0, spelled + price(row));
            is_new
        });
        let probabilities = probabilities.collect();
        let (contexts, hashes, contexts_seen) = Default::default();
        let (no_hashes, matches) = (vec![1; symbols.len()], vec![[0.0; 2]; symbols.len()]);
        let (fixed, pairs_seen) = (spelled, seen);
        Self {
            symbols,
            probabilities,
            fixed,
            contexts,
            hashes,
            no_hashes,
            contexts_seen,
            pairs_seen,
            matches,
        }
    }

    pub fn total(&self) -> f32 {
        self.bits() + self.fixed
    }

    fn bits(&self) -> f32 {
        -self.probabilities.iter().map(|&probability| log2(probability)).sum::<f32>()
    }

    fn hash(&self, joined: Option<usize>, row: usize, value: u32) -> u64 {
        hash_combine(joined.map_or(1, |joined| self.hashes[joined][row]), value)
    }

    /// For each symbol, how often its context had come, and how often with it.
    fn count(&mut self, joined: Option<usize>, candidate: &FeatureColumn) {
        self.contexts_seen.reset(self.symbols.len());
        self.pairs_seen.reset(self.symbols.len());
        let (contexts_seen, pairs_seen) = (&mut self.contexts_seen, &mut self.pairs_seen);
        let hashes = joined.map_or(&self.no_hashes, |joined| &self.hashes[joined]);
        for (((&symbol, &value), &hash), counts) in
            self.symbols.iter().zip(&candidate.values).zip(hashes).zip(&mut self.matches)
        {
            let context = hash_combine(hash, value);
            let total = contexts_seen.add(context);
            *counts = [total, pairs_seen.add(hash_combine(context, symbol)).min(total)]
                .map(|count| count as i32 as f32);
        }
    }

    fn trial(
        &mut self,
        candidates: &[FeatureColumn],
        candidate: usize,
        joined: Option<usize>,
    ) -> ContextTrial {
        self.count(joined, &candidates[candidate]);
        let gains = PRIOR_WEIGHTS.map(|weight| {
            let ratios =
                self.matches.iter().zip(&self.probabilities).map(|(&counts, &probability)| {
                    blend(counts, probability, weight) / probability
                });
            // The bits of a float are nearly its logarithm, and add up in any order. The fourth
            // power quarters the error.
            let sum: i64 = ratios
                .map(|ratio| {
                    i64::from((ratio * ratio * ratio * ratio).to_bits() as i32 - (127 << 23))
                })
                .sum();
            sum as f32 / (4 << 23) as f32 + SHORTFALL * self.probabilities.len() as f32
        });
        let best = usize::from(gains[1] > gains[0]);
        let features = 1 + joined.map_or(0, |joined| self.contexts[joined].len());
        ContextTrial {
            candidate,
            joined,
            weight: PRIOR_WEIGHTS[best],
            gain: gains[best] - BITS_PER_FEATURE * features as f32,
        }
    }

    fn accept(
        &mut self,
        candidates: &[FeatureColumn],
        ContextTrial { candidate, joined, weight, .. }: ContextTrial,
    ) {
        let candidate = &candidates[candidate];
        self.count(joined, candidate);
        for (&counts, probability) in self.matches.iter().zip(&mut self.probabilities) {
            *probability = blend(counts, *probability, weight);
        }
        self.hashes.push(
            candidate
                .values
                .iter()
                .enumerate()
                .map(|(row, &value)| self.hash(joined, row, value))
                .collect(),
        );
        let features = joined.map_or(&[][..], |joined| &self.contexts[joined]);
        self.contexts.push([features, &[candidate.feature]].concat());
    }

    /// Whether a symbol is so surely the last in its context that asking that first costs little.
    pub fn is_steady(&self, waste: f32) -> bool {
        let mut memos = vec![(0, 0); 2 * self.symbols.len()];
        let (mut hits, mut misses, mut bits) = (0.5, 0.5, 0.0);
        for (row, (&symbol, &probability)) in
            self.symbols.iter().zip(&self.probabilities).enumerate()
        {
            let context = self.hashes.last().map_or(1, |hashes| hashes[row]);
            match std::mem::replace(
                &mut memos[slot_index(context, 2 * self.symbols.len())],
                (context, symbol),
            ) {
                (known, _) if known != context => {}
                (_, last) if last == symbol => {
                    (hits, bits) = (hits + 1.0, bits - log2(probability))
                }
                _ => misses += 1.0,
            }
        }
        let asked: f32 = hits + misses;
        let at_gate = hits * log2(asked / hits) + misses * log2(asked / misses);
        hits > 8.0 * misses
            && 2.0 * hits > self.symbols.len() as f32
            && at_gate < bits + 2.0 * waste * asked
    }

    /// Adds contexts, the best first, until there are `most`. After the first, only the `breadth`
    /// best features are tried.
    pub fn extend(
        &mut self,
        candidates: &[FeatureColumn],
        SearchEffort { contexts: most, breadth, waste, .. }: SearchEffort,
    ) {
        let mut tried: Vec<_> = (0..candidates.len()).collect();
        let least = waste * self.symbols.len() as f32;
        while self.contexts.len() < most && self.bits() > 2.0 * least + BITS_PER_FEATURE {
            let mut trials = Vec::new();
            let last = self
                .contexts
                .len()
                .checked_sub(1)
                .filter(|&last| self.contexts[last].len() < MAX_FEATURES);
            for &candidate in &tried {
                trials.push(self.trial(candidates, candidate, None));
                if last.is_some_and(|last| {
                    !self.contexts[last].contains(&candidates[candidate].feature)
                }) {
                    trials.push(self.trial(candidates, candidate, last));
                }
            }
            trials.retain(|trial| {
                trial.joined.is_some()
                    || !self.contexts.contains(&vec![candidates[trial.candidate].feature])
            });
            trials.sort_by(|one, other| other.gain.total_cmp(&one.gain));
            let Some(&best) = trials.first().filter(|best| best.gain > least) else { break };
            if self.contexts.is_empty() {
                tried = trials.iter().take(breadth).map(|trial| trial.candidate).collect();
            }
            self.accept(candidates, best);
        }
    }
}

/// Interpolates with the earlier probability, as the model's mixer keeps some weight on the other
/// contexts.
#[inline(always)]
fn blend([total, matching]: [f32; 2], probability: f32, weight: f32) -> f32 {
    0.75 * (matching + weight * probability) / (total + weight) + 0.25 * probability
}
