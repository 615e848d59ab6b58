//! Fits the weights by stochastic gradient descent (AdaGrad) on the code length.
//!
//! It must be given samples that the statistics were not counted on. On the others every context
//! would seem to be right.

use std::array::from_fn;

use super::classes::{initial_weight, opens_gate};
use crate::base::simd::dispatch;
use crate::model::prior::cdf::Cdf;
use crate::model::prior::context_table::CLASSES;
use crate::model::prior::inputs::{Inputs, Scorer};
use crate::model::prior::model::{COUNT_CLASSES, GATES, Statistics, WEIGHT_SETS, Weights, sources};
use crate::model::prior::predictor::{Gate, Predictor};
use crate::model::prior::symbol::{END, SYMBOLS, Symbol, symbols};

/// A parameter has this many bits more than the weight that it is rounded to.
const FINE_BITS: u32 = 16;
/// Errors are in 4,096ths.
const ONE: i32 = 1 << 12;
/// Smaller errors are not worth the time to learn from.
const MIN_ERROR: i32 = 4;

/// The learning rates. What all weight sets share has more data, and may move faster.
const SHARED_RATE: i32 = 6;
const PER_SET_RATE: i32 = 3;
/// The initial sum of squared errors, which keeps the first steps small.
const INERTIA: u64 = 2 * (ONE * ONE) as u64;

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

/// A gate's hit statistics.
#[derive(Clone, Copy, Default)]
struct GateStats {
    tries: u64,
    misses: u64,
}

pub struct WeightTrainer {
    /// The parameters, rounded.
    weights: Weights,
    /// An input's weight is a shared parameter plus one for the weight set, so rare sets profit
    /// from common ones.
    shared: Vec<[Parameter; CLASSES]>,
    per_set: Vec<[Parameter; CLASSES]>,
    biases: [Parameter; SYMBOLS],
    count_weights: [Parameter; COUNT_CLASSES],
    gate_stats: [[GateStats; CLASSES]; GATES],
}

impl WeightTrainer {
    pub fn new(contexts: usize, samples: &[&[u8]]) -> Self {
        // A longer match has a higher class. Contexts overlap, and are as good as about three.
        let guess = |source: usize, class: usize| match source < sources(0) {
            true => Parameter::new(4 + class as i32 / 4),
            false => Parameter::new(initial_weight(class) * 3 / contexts as i32),
        };
        let mut counts = [1u32; SYMBOLS];
        samples.iter().flat_map(|sample| symbols(sample)).for_each(|symbol| counts[symbol] += 1);
        // A common symbol starts ahead, by less than its frequency: the contexts know that too.
        let mut trainer = Self {
            weights: Weights {
                gates: [[0; CLASSES]; GATES],
                biases: [0; SYMBOLS],
                count_weights: [0; COUNT_CLASSES],
                input_weights: Vec::new(),
            },
            shared: (0..sources(contexts))
                .map(|source| from_fn(|class| guess(source, class)))
                .collect(),
            per_set: vec![[Parameter::default(); CLASSES]; WEIGHT_SETS * sources(contexts)],
            biases: counts.map(|count| Parameter::new(6 * count.ilog2().min(12) as i32 - 48)),
            count_weights: Default::default(),
            gate_stats: [[GateStats::default(); CLASSES]; GATES],
        };
        trainer.weights = trainer.weights();
        trainer
    }

    /// The weights as they stand.
    pub fn weights(&self) -> Weights {
        let miss_probability = |class: usize, GateStats { tries, misses }: GateStats| {
            // Until it has been tried, a gate is taken to fail once in 256 times.
            let miss_probability = (((2 * misses + 1) << 15) / (tries + 128)).clamp(1, 1 << 15);
            if opens_gate(class) { miss_probability as u16 } else { 0 }
        };
        let input_weights = self.per_set.iter().zip(self.shared.iter().cycle());
        Weights {
            gates: self.gate_stats.map(|row| from_fn(|class| miss_probability(class, row[class]))),
            biases: self.biases.map(|bias| rounded(bias.value)),
            count_weights: self.count_weights.map(|gain| rounded(gain.value)),
            input_weights: input_weights
                .map(|(here, shared)| {
                    from_fn(|class| rounded(here[class].value + shared[class].value))
                })
                .collect(),
        }
    }

    pub fn train_on(&mut self, statistics: &Statistics, sample: &[u8]) {
        dispatch!(|isa| {
            let (mut predictor, mut inputs) = (Predictor::new(statistics), Inputs::new());
            let (mut scorer, mut cdf) = (Scorer::new(&self.weights), Cdf::new());
            for symbol in symbols(sample) {
                let gate = predictor.gate(&self.weights);
                if !gate.is_some_and(|gate| self.passes(gate, symbol)) {
                    predictor.gather_inputs(isa, &mut inputs);
                    self.refresh(&inputs);
                    scorer.score(&self.weights, &inputs, gate.map(|gate| gate.symbol));
                    cdf.set(&scorer.scores);
                    self.learn(&scorer, &inputs, &cdf, symbol);
                }
                if symbol != END {
                    predictor.push(isa, symbol as u8);
                    scorer.note(&self.weights, symbol as u8);
                }
            }
        });
    }

    /// Updates the statistics of `gate`, and returns whether it was right.
    #[inline(always)]
    fn passes(&mut self, gate: Gate, symbol: Symbol) -> bool {
        let stats = &mut self.gate_stats[gate.index][gate.class];
        stats.tries += 1;
        stats.misses += u64::from(gate.symbol != symbol);
        gate.symbol == symbol
    }

    /// Brings the weights that `inputs` uses up to date.
    #[inline(always)]
    fn refresh(&mut self, inputs: &Inputs) {
        let first = inputs.weight_set * self.shared.len();
        inputs.each(|source, successors| {
            let (shared, here) = (&self.shared[source], &self.per_set[first + source]);
            let row = &mut self.weights.input_weights[first + source];
            for class in successors.iter().map(|successor| successor.class()) {
                row[class] = rounded(shared[class].value + here[class].value);
            }
        });
    }

    /// Moves each weight by its symbol's error: 1 if it occurred, minus its probability.
    #[inline(always)]
    fn learn(&mut self, scorer: &Scorer, inputs: &Inputs, cdf: &Cdf, actual: Symbol) {
        let scale = (1 << 44) / u64::from(cdf.total());
        let mut errors: [i32; SYMBOLS] =
            from_fn(|symbol| -(((u64::from(cdf.count(symbol)) * scale + (1 << 31)) >> 32) as i32));
        errors[actual] += ONE;
        if errors[actual] < MIN_ERROR {
            return;
        }
        let first = inputs.weight_set * self.shared.len();
        inputs.each(|source, successors| {
            let (shared, here) = (&mut self.shared[source], &mut self.per_set[first + source]);
            for successor in successors.iter().filter(|successor| errors[successor.symbol()] != 0) {
                shared[successor.class()].learn(errors[successor.symbol()], SHARED_RATE);
                here[successor.class()].learn(errors[successor.symbol()], PER_SET_RATE);
            }
        });
        let mut by_count = [0; COUNT_CLASSES];
        for (symbol, &error) in errors.iter().enumerate().filter(|(_, error)| **error != 0) {
            self.biases[symbol].learn(error, SHARED_RATE);
            self.weights.biases[symbol] = rounded(self.biases[symbol].value);
            by_count[scorer.count_class(symbol)] += error;
        }
        for (class, error) in by_count.into_iter().enumerate() {
            self.count_weights[class].learn(error, SHARED_RATE);
            self.weights.count_weights[class] = rounded(self.count_weights[class].value);
        }
    }
}
