//! Learns the weights, by gradient descent on the length of the code.
//!
//! It must be shown samples that the knowledge was not made from. On the others every context
//! would seem to be right.

use std::array::from_fn;

use super::classes::{first_guess, opens_gate};
use crate::base::simd::dispatch;
use crate::model::prior::ballot::{Ballot, Tally};
use crate::model::prior::followers::CLASSES;
use crate::model::prior::model::{FAMILIARITIES, GATES, Knowledge, SITUATIONS, Weights, voters};
use crate::model::prior::odds::Odds;
use crate::model::prior::predictor::{Gate, Predictor};
use crate::model::prior::symbol::{END, SYMBOLS, Symbol, symbols};

/// A parameter has this many bits more than the weight that it is rounded to.
const FINE_BITS: u32 = 16;
/// Errors are in 4,096ths.
const SURE: i32 = 1 << 12;
/// Smaller errors are not worth the time to learn from.
const MIN_ERROR: i32 = 4;

/// The sizes of steps. What is shared among situations has more evidence, and may move faster.
const SHARED_RATE: i32 = 6;
const SITUATED_RATE: i32 = 3;
/// Keeps the first steps small, as two wrong guesses would.
const INERTIA: u64 = 2 * (SURE * SURE) as u64;

/// A number that is learned by AdaGrad: its steps shrink as its errors add up.
#[derive(Clone, Copy, Default)]
struct Parameter {
    value: i32,
    squared_errors: u64,
}

impl Parameter {
    fn new(weight: i32) -> Self {
        Self { value: weight << FINE_BITS, squared_errors: 0 }
    }

    #[inline(always)]
    fn learn(&mut self, error: i32, rate: i32) {
        self.squared_errors += (error * error) as u64;
        let root = (self.squared_errors + INERTIA).ilog2();
        // An odd power of two has a root that is larger by about 10 / 7.
        let step =
            (i64::from(error * rate) * [10, 7][root as usize % 2]) << FINE_BITS >> (root / 2 + 4);
        self.value = (self.value + step as i32).clamp(-128 << FINE_BITS, 127 << FINE_BITS);
    }
}

#[inline(always)]
fn rounded(value: i32) -> i8 {
    ((value + (1 << (FINE_BITS - 1))) >> FINE_BITS).clamp(-128, 127) as i8
}

/// How a gate has fared.
#[derive(Clone, Copy, Default)]
struct Record {
    tries: u64,
    misses: u64,
}

pub struct Tuner {
    /// The parameters, rounded.
    weights: Weights,
    /// A vote's weight is what it is worth anywhere, plus what the situation adds. So rare
    /// situations profit from common ones.
    anywhere: Vec<[Parameter; CLASSES]>,
    situated: Vec<[Parameter; CLASSES]>,
    biases: [Parameter; SYMBOLS],
    familiar: [Parameter; FAMILIARITIES],
    records: [[Record; CLASSES]; GATES],
}

impl Tuner {
    pub fn new(contexts: usize, samples: &[&[u8]]) -> Self {
        // A longer match has a higher class. Contexts overlap, and are as good as about three.
        let guess = |voter: usize, class: usize| match voter < voters(0) {
            true => Parameter::new(4 + class as i32 / 4),
            false => Parameter::new(first_guess(class) * 3 / contexts as i32),
        };
        let mut counts = [1u32; SYMBOLS];
        samples.iter().flat_map(|sample| symbols(sample)).for_each(|symbol| counts[symbol] += 1);
        // A common symbol starts ahead, by less than its frequency: the contexts know that too.
        let mut tuner = Self {
            weights: Weights {
                gates: [[0; CLASSES]; GATES],
                biases: [0; SYMBOLS],
                familiar: [0; FAMILIARITIES],
                votes: Vec::new(),
            },
            anywhere: (0..voters(contexts))
                .map(|voter| from_fn(|class| guess(voter, class)))
                .collect(),
            situated: vec![[Parameter::default(); CLASSES]; SITUATIONS * voters(contexts)],
            biases: counts.map(|count| Parameter::new(6 * count.ilog2().min(12) as i32 - 48)),
            familiar: Default::default(),
            records: [[Record::default(); CLASSES]; GATES],
        };
        tuner.weights = tuner.weights();
        tuner
    }

    /// The weights as they stand.
    pub fn weights(&self) -> Weights {
        let risk = |class: usize, Record { tries, misses }: Record| {
            // Until it has been tried, a gate is taken to fail once in 256 times.
            let risk = (((2 * misses + 1) << 15) / (tries + 128)).clamp(1, 1 << 15);
            if opens_gate(class) { risk as u16 } else { 0 }
        };
        let votes = self.situated.iter().zip(self.anywhere.iter().cycle());
        Weights {
            gates: self.records.map(|row| from_fn(|class| risk(class, row[class]))),
            biases: self.biases.map(|bias| rounded(bias.value)),
            familiar: self.familiar.map(|gain| rounded(gain.value)),
            votes: votes
                .map(|(here, anywhere)| {
                    from_fn(|class| rounded(here[class].value + anywhere[class].value))
                })
                .collect(),
        }
    }

    pub fn study(&mut self, knowledge: &Knowledge, sample: &[u8]) {
        dispatch!(|isa| {
            let (mut predictor, mut ballot) = (Predictor::new(knowledge), Ballot::new());
            let (mut tally, mut odds) = (Tally::new(&self.weights), Odds::new());
            for symbol in symbols(sample) {
                let gate = predictor.gate(&self.weights);
                if !gate.is_some_and(|gate| self.passes(gate, symbol)) {
                    predictor.poll(isa, &mut ballot);
                    self.refresh(&ballot);
                    tally.count(&self.weights, &ballot, gate.map(|gate| gate.symbol));
                    odds.set(&tally.scores);
                    self.learn(&tally, &ballot, &odds, symbol);
                }
                if symbol != END {
                    predictor.push(isa, symbol as u8);
                    tally.note(&self.weights, symbol as u8);
                }
            }
        });
    }

    /// Notes how `gate` fares, and returns whether it was right.
    #[inline(always)]
    fn passes(&mut self, gate: Gate, symbol: Symbol) -> bool {
        let record = &mut self.records[gate.place][gate.class];
        record.tries += 1;
        record.misses += u64::from(gate.symbol != symbol);
        gate.symbol == symbol
    }

    /// Brings the weights that `ballot` uses up to date.
    #[inline(always)]
    fn refresh(&mut self, ballot: &Ballot) {
        let first = ballot.situation * self.anywhere.len();
        ballot.each(|voter, followers| {
            let (anywhere, here) = (&self.anywhere[voter], &self.situated[first + voter]);
            let row = &mut self.weights.votes[first + voter];
            for class in followers.iter().map(|follower| follower.class()) {
                row[class] = rounded(anywhere[class].value + here[class].value);
            }
        });
    }

    /// Moves each weight by its symbol's error: 1 if it came, less the chance that it was given.
    #[inline(always)]
    fn learn(&mut self, tally: &Tally, ballot: &Ballot, odds: &Odds, came: Symbol) {
        let scale = (1 << 44) / u64::from(odds.total());
        let mut errors: [i32; SYMBOLS] =
            from_fn(|symbol| -(((u64::from(odds.count(symbol)) * scale + (1 << 31)) >> 32) as i32));
        errors[came] += SURE;
        if errors[came] < MIN_ERROR {
            return;
        }
        let first = ballot.situation * self.anywhere.len();
        ballot.each(|voter, followers| {
            let (anywhere, here) = (&mut self.anywhere[voter], &mut self.situated[first + voter]);
            for follower in followers.iter().filter(|follower| errors[follower.symbol()] != 0) {
                anywhere[follower.class()].learn(errors[follower.symbol()], SHARED_RATE);
                here[follower.class()].learn(errors[follower.symbol()], SITUATED_RATE);
            }
        });
        let mut by_familiarity = [0; FAMILIARITIES];
        for (symbol, &error) in errors.iter().enumerate().filter(|(_, error)| **error != 0) {
            self.biases[symbol].learn(error, SHARED_RATE);
            self.weights.biases[symbol] = rounded(self.biases[symbol].value);
            by_familiarity[tally.familiarity(symbol)] += error;
        }
        for (class, error) in by_familiarity.into_iter().enumerate() {
            self.familiar[class].learn(error, SHARED_RATE);
            self.weights.familiar[class] = rounded(self.familiar[class].value);
        }
    }
}
