//! Chooses phrases by byte-pair encoding of a sample: the commonest neighbours are joined, and
//! what comes of that is joined again.

use std::cmp::Reverse;

use super::dictionary::{MAX_PHRASE, MAX_PHRASES};
use crate::Fault;
use crate::base::memory::filled;

/// A byte, or from 256 up a pair of earlier symbols.
type Symbol = u16;
const SYMBOLS: usize = 512;
/// The sample is one strip in [`SAMPLED`], but no more than [`MAX_STRIPS`].
const STRIP: usize = 256;
const SAMPLED: usize = 64;
const MAX_STRIPS: usize = 1024;
const MAX_ROUNDS: usize = 16;
/// A round has to shorten the sample by one part in this many.
const MIN_GAIN: usize = 100;
/// A pair has to come once in this many bytes. Rarer ones save little time, and cost size.
const RAREST: usize = 384;
/// A round leaves pairs that are this many times rarer than its best, as joining may make better ones.
const SPREAD: usize = 8;
/// A pair has to be this many times commoner than the symbol whose code it takes.
const ESCAPE_COST: usize = 16;

#[derive(Clone, Copy)]
struct Pair {
    left: Symbol,
    right: Symbol,
    count: usize,
}

fn slot(left: Symbol, right: Symbol) -> usize {
    usize::from(left) % SYMBOLS * SYMBOLS + usize::from(right) % SYMBOLS
}

/// Sorted and distinct phrases, if `pays` for the lengths of the sample with them and without.
pub fn phrases(text: &[u8], pays: fn(usize, usize) -> bool) -> Result<Option<Vec<Vec<u8>>>, Fault> {
    let strips = (text.len() / STRIP / SAMPLED).clamp(1, MAX_STRIPS);
    let strips = text.chunks(text.len().div_ceil(strips)).flat_map(|part| part.iter().take(STRIP));
    let mut learner = Learner {
        sample: strips.map(|&byte| byte.into()).collect(),
        spellings: (0..=u8::MAX).map(|byte| vec![byte]).collect(),
        table: filled(0, SYMBOLS * SYMBOLS)?,
    };
    let whole = learner.sample.len();
    for _ in 0..MAX_ROUNDS {
        let frequent = learner.frequent_pairs(whole.div_ceil(RAREST));
        let chosen = learner.choose(frequent);
        if chosen.iter().map(|pair| pair.count).sum::<usize>() <= learner.sample.len() / MIN_GAIN {
            break;
        }
        learner.join(&chosen);
    }
    Ok(pays(learner.sample.len(), whole).then(|| learner.commonest()))
}

struct Learner {
    sample: Vec<Symbol>,
    /// The bytes of each symbol.
    spellings: Vec<Vec<u8>>,
    /// A number for each two symbols; all zeros between uses.
    table: Vec<u32>,
}

impl Learner {
    fn counts(&self) -> [usize; SYMBOLS] {
        let mut counts = [0; SYMBOLS];
        self.sample.iter().for_each(|&symbol| counts[usize::from(symbol) % SYMBOLS] += 1);
        counts
    }

    /// The commonest first.
    fn frequent_pairs(&mut self, min_count: usize) -> Vec<Pair> {
        let mut pairs = Vec::new();
        for (&left, &right) in self.sample.iter().zip(&self.sample[1..]) {
            let count = &mut self.table[slot(left, right)];
            *count += 1;
            if *count as usize == min_count {
                pairs.push(Pair { left, right, count: 0 });
            }
        }
        for pair in &mut pairs {
            pair.count = self.table[slot(pair.left, pair.right)] as usize;
        }
        self.table[..self.spellings.len() * SYMBOLS].fill(0);
        pairs.sort_by_key(|pair| Reverse(pair.count));
        pairs
    }

    /// Pairs that cannot overlap, so that one pass joins them all and their counts hold.
    fn choose(&self, pairs: Vec<Pair>) -> Vec<Pair> {
        let counts = self.counts();
        let mut ranked = counts;
        ranked.sort_unstable_by_key(|&count| Reverse(count));
        let (mut is_left, mut is_right) = ([false; SYMBOLS], [false; SYMBOLS]);
        let mut chosen: Vec<Pair> = Vec::new();
        for pair in pairs {
            let (left, right) = (usize::from(pair.left), usize::from(pair.right));
            let displaced = ranked[MAX_PHRASES.saturating_sub(1 + chosen.len())];
            if self.spellings.len() + chosen.len() == SYMBOLS
                || pair.count <= displaced * ESCAPE_COST
                || chosen.first().is_some_and(|best| pair.count * SPREAD < best.count)
            {
                break;
            }
            let by_chance = counts[left] as u64 * counts[right] as u64 / self.sample.len() as u64;
            // Joining symbols that tell nothing of each other, as in DNA, only dilutes the counts.
            if pair.count as u64 > by_chance + by_chance / 8
                && self.spellings[left].len() + self.spellings[right].len() <= MAX_PHRASE
                && !is_right[left]
                && !is_left[right]
            {
                (is_left[left], is_right[right]) = (true, true);
                chosen.push(pair);
            }
        }
        chosen
    }

    fn join(&mut self, pairs: &[Pair]) {
        let Self { sample, spellings, table } = self;
        for &Pair { left, right, .. } in pairs {
            table[slot(left, right)] = spellings.len() as u32;
            spellings.push([left, right].map(|half| &spellings[usize::from(half)][..]).concat());
        }
        let (mut kept, mut is_free) = (0, true);
        for at in 1..sample.len() {
            let joined = table[slot(sample[at - 1], sample[at])] as Symbol;
            sample[kept] = std::hint::select_unpredictable(joined > 0, joined, sample[at - 1]);
            kept += usize::from(is_free);
            is_free = !(is_free & (joined > 0));
        }
        sample.drain(kept..sample.len() - usize::from(is_free));
        pairs.iter().for_each(|pair| table[slot(pair.left, pair.right)] = 0);
    }

    fn commonest(self) -> Vec<Vec<u8>> {
        let mut ranked: Vec<_> = self.counts().into_iter().zip(self.spellings).collect();
        ranked.sort_by_key(|(count, _)| Reverse(*count));
        let mut phrases: Vec<_> =
            ranked.into_iter().take(MAX_PHRASES).map(|(_, phrase)| phrase).collect();
        phrases.sort();
        // Two pairs can spell the same.
        phrases.dedup();
        phrases
    }
}
