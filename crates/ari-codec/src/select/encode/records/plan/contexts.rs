//! Finds the facts that best predict some symbols, with a quick stand-in for the model.

use super::{Budget, log2};
use crate::model::common::hashing::{hash_combine, slot_index};
use crate::model::records::recipe::{Context, Feature, MAX_FEATURES};

/// About what a fact takes in a recipe.
const BITS_PER_FACT: f32 = 12.0;

/// A fact, and what it is before each symbol.
pub struct Clue {
    pub fact: Feature,
    pub values: Vec<u32>,
}

/// Counts things by their hashes, and may forget.
#[derive(Default)]
pub struct Counts(Vec<u32>);

impl Counts {
    const MAX: u32 = (1 << 14) - 1;

    pub fn reset(&mut self, items: usize) {
        self.0.clear();
        self.0.resize(3 * items + 64, 0);
    }

    /// Returns how often it had come before.
    #[inline(always)]
    pub fn add(&mut self, hash: u64) -> u32 {
        let (place, check) = (slot_index(hash, self.0.len()), (hash >> 4) as u32 & !Self::MAX);
        let count = if self.0[place] & !Self::MAX == check { self.0[place] & Self::MAX } else { 0 };
        self.0[place] = check | (count + 1).min(Self::MAX);
        count
    }
}

/// The contexts so far, and the chance that they gave each symbol.
pub struct Forecast {
    symbols: Vec<u32>,
    chances: Vec<f32>,
    /// The bits that no context can save, such as those of new symbols.
    pub fixed: f32,
    pub contexts: Vec<Context>,
    /// The hash of each context, before each symbol.
    hashes: Vec<Vec<u64>>,
    no_hashes: Vec<u64>,
    contexts_seen: Counts,
    pairs_seen: Counts,
    matches: Vec<[f32; 2]>,
}

/// A context's counts are trusted after this many times, whichever does best.
const DOUBTS: [f32; 2] = [1.5, 24.0];
/// What the rough logarithm of a trial lacks, on average.
const SHORTFALL: f32 = 0.012;

#[derive(Clone, Copy)]
struct Trial {
    clue: usize,
    /// The context that the clue is added to.
    joined: Option<usize>,
    doubt: f32,
    gain: f32,
}

impl Forecast {
    /// `price` gives the bits that a symbol costs when it is new.
    pub fn new(symbols: Vec<u32>, price: impl Fn(usize) -> f32) -> Self {
        let mut seen = Counts::default();
        seen.reset(2 * symbols.len());
        let (mut novelties, mut spelled) = (0.0, 0.0);
        let chances = symbols.iter().enumerate().map(|(row, &symbol)| {
            let count = seen.add(hash_combine(1, symbol)) as f32;
            let is_new = (novelties + 0.5) / (row as f32 + 1.0);
            if count > 0.0 {
                return (1.0 - is_new) * count / row as f32;
            }
            (novelties, spelled) = (novelties + 1.0, spelled + price(row));
            is_new
        });
        let chances = chances.collect();
        let (contexts, hashes, contexts_seen) = Default::default();
        let (no_hashes, matches) = (vec![1; symbols.len()], vec![[0.0; 2]; symbols.len()]);
        let (fixed, pairs_seen) = (spelled, seen);
        Self {
            symbols,
            chances,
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
        -self.chances.iter().map(|&chance| log2(chance)).sum::<f32>()
    }

    fn hash(&self, joined: Option<usize>, row: usize, value: u32) -> u64 {
        hash_combine(joined.map_or(1, |joined| self.hashes[joined][row]), value)
    }

    /// For each symbol, how often its context had come, and how often with it.
    fn count(&mut self, joined: Option<usize>, clue: &Clue) {
        self.contexts_seen.reset(self.symbols.len());
        self.pairs_seen.reset(self.symbols.len());
        let (contexts_seen, pairs_seen) = (&mut self.contexts_seen, &mut self.pairs_seen);
        let hashes = joined.map_or(&self.no_hashes, |joined| &self.hashes[joined]);
        for (((&symbol, &value), &hash), counts) in
            self.symbols.iter().zip(&clue.values).zip(hashes).zip(&mut self.matches)
        {
            let context = hash_combine(hash, value);
            let total = contexts_seen.add(context);
            *counts = [total, pairs_seen.add(hash_combine(context, symbol)).min(total)]
                .map(|count| count as i32 as f32);
        }
    }

    fn trial(&mut self, clues: &[Clue], clue: usize, joined: Option<usize>) -> Trial {
        self.count(joined, &clues[clue]);
        let gains = DOUBTS.map(|doubt| {
            let ratios = self
                .matches
                .iter()
                .zip(&self.chances)
                .map(|(&counts, &chance)| blend(counts, chance, doubt) / chance);
            // The bits of a float are nearly its logarithm, and add up in any order. The fourth
            // power quarters the error.
            let sum: i64 = ratios
                .map(|ratio| {
                    i64::from((ratio * ratio * ratio * ratio).to_bits() as i32 - (127 << 23))
                })
                .sum();
            sum as f32 / (4 << 23) as f32 + SHORTFALL * self.chances.len() as f32
        });
        let best = usize::from(gains[1] > gains[0]);
        let facts = 1 + joined.map_or(0, |joined| self.contexts[joined].len());
        Trial {
            clue,
            joined,
            doubt: DOUBTS[best],
            gain: gains[best] - BITS_PER_FACT * facts as f32,
        }
    }

    fn accept(&mut self, clues: &[Clue], Trial { clue, joined, doubt, .. }: Trial) {
        let clue = &clues[clue];
        self.count(joined, clue);
        for (&counts, chance) in self.matches.iter().zip(&mut self.chances) {
            *chance = blend(counts, *chance, doubt);
        }
        self.hashes.push(
            clue.values
                .iter()
                .enumerate()
                .map(|(row, &value)| self.hash(joined, row, value))
                .collect(),
        );
        let facts = joined.map_or(&[][..], |joined| &self.contexts[joined]);
        self.contexts.push([facts, &[clue.fact]].concat());
    }

    /// Whether a symbol is so surely the last in its context that asking that first costs little.
    pub fn is_steady(&self, waste: f32) -> bool {
        let mut memos = vec![(0, 0); 2 * self.symbols.len()];
        let (mut hits, mut misses, mut bits) = (0.5, 0.5, 0.0);
        for (row, (&symbol, &chance)) in self.symbols.iter().zip(&self.chances).enumerate() {
            let context = self.hashes.last().map_or(1, |hashes| hashes[row]);
            match std::mem::replace(
                &mut memos[slot_index(context, 2 * self.symbols.len())],
                (context, symbol),
            ) {
                (known, _) if known != context => {}
                (_, last) if last == symbol => (hits, bits) = (hits + 1.0, bits - log2(chance)),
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
    /// best clues are tried.
    pub fn extend(
        &mut self,
        clues: &[Clue],
        Budget { contexts: most, breadth, waste, .. }: Budget,
    ) {
        let mut tried: Vec<_> = (0..clues.len()).collect();
        let least = waste * self.symbols.len() as f32;
        while self.contexts.len() < most && self.bits() > 2.0 * least + BITS_PER_FACT {
            let mut trials = Vec::new();
            let last = self
                .contexts
                .len()
                .checked_sub(1)
                .filter(|&last| self.contexts[last].len() < MAX_FEATURES);
            for &clue in &tried {
                trials.push(self.trial(clues, clue, None));
                if last.is_some_and(|last| !self.contexts[last].contains(&clues[clue].fact)) {
                    trials.push(self.trial(clues, clue, last));
                }
            }
            trials.retain(|trial| {
                trial.joined.is_some() || !self.contexts.contains(&vec![clues[trial.clue].fact])
            });
            trials.sort_by(|one, other| other.gain.total_cmp(&one.gain));
            let Some(&best) = trials.first().filter(|best| best.gain > least) else { break };
            if self.contexts.is_empty() {
                tried = trials.iter().take(breadth).map(|trial| trial.clue).collect();
            }
            self.accept(clues, best);
        }
    }
}

/// The model's mixer keeps some faith in what the other contexts say.
#[inline(always)]
fn blend([total, matching]: [f32; 2], chance: f32, doubt: f32) -> f32 {
    0.75 * (matching + doubt * chance) / (total + doubt) + 0.25 * chance
}
