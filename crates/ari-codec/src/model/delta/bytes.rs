//! Codes a byte from hashed contexts: a small network of the parts that `cm` is built from.

use super::hash;
use crate::Fault;
use crate::base::memory::{Table, filled};
use crate::base::simd::{Isa, Words, dispatch};
use crate::entropy::binary::BitCoder;
use crate::entropy::logistic;
use crate::model::common::bit_history::{self, HistoryMap};
use crate::model::common::counter::Opinion;
use crate::model::common::mixer::{LearningRate, Mixer};

use crate::model::common::slots::{Bucket, SLOT_NODES};

pub const CONTEXTS: usize = 7;
/// How many kinds of byte have their own weights, and their own meanings for a bit history.
pub const ROLES: usize = 16;

const MIXER_RATE: LearningRate = LearningRate { steady: 160, boost: 2000 };
/// The sum of a mixer's initial weights, with 32,768 as 1.
const INITIAL_WEIGHTS: i32 = 60_000;
/// Nothing is updated after a smaller error, in 65,536ths.
const NEGLIGIBLE_ERROR: i32 = 500;
const MAP_LIMIT: i32 = 1023;

/// What is known of the byte being coded.
pub struct Question {
    pub contexts: [u32; CONTEXTS],
    pub role: usize,
}

pub struct ByteModel {
    buckets: Table<Bucket>,
    maps: Vec<Vec<HistoryMap>>,
    /// By the role, and the bits so far.
    by_bits: Mixer,
    /// By the role, and which contexts have been seen.
    by_novelty: Mixer,
}

impl ByteModel {
    /// With `1 << bits` buckets.
    pub fn new(bits: u32) -> Result<Self, Fault> {
        let mut weights = [Words::default()];
        let share = (INITIAL_WEIGHTS / (CONTEXTS as i32 + 1)) as i16;
        let first: &mut [Opinion] = bytemuck::cast_slice_mut(&mut weights);
        first[..CONTEXTS].fill(Opinion { logit: share, lean: share / 2 });
        Ok(Self {
            buckets: Table::zeroed(1 << bits)?,
            maps: filled(filled(HistoryMap::new(), CONTEXTS)?, ROLES)?,
            by_bits: Mixer::new(ROLES << 8, &weights)?,
            by_novelty: Mixer::new(ROLES << CONTEXTS, &weights)?,
        })
    }

    pub const fn memory(bits: u32) -> u64 {
        ((size_of::<Bucket>() as u64) << bits) + (4 << 20)
    }

    /// Is compiled once for each coder, rather than at each of its many uses.
    #[inline(never)]
    pub fn code(&mut self, coder: &mut impl BitCoder, question: &Question, known: u8) -> u8 {
        dispatch!(|isa| self.code_on(isa, coder, question, known))
    }

    #[inline(always)]
    fn code_on<I: Isa>(
        &mut self,
        isa: I,
        coder: &mut impl BitCoder,
        question: &Question,
        known: u8,
    ) -> u8 {
        let (buckets, role) = (&mut self.buckets[..], question.role);
        let maps = &mut self.maps[role];
        let mut inputs = [Words::default()];
        let mut bits = 1;
        for half in [known >> 4, known & 15] {
            let (lines, checks) = slots_of(isa, buckets, question, bits);
            let ways: [usize; CONTEXTS] =
                std::array::from_fn(|at| buckets[lines[at]].claim(checks[at]));
            let mut slots: [_; CONTEXTS] =
                std::array::from_fn(|at| buckets[lines[at]].slots[ways[at]]);
            let (mut node, mut repeating) = (1, [true; CONTEXTS]);
            for place in (0..4).rev() {
                let opinions: &mut [Opinion] = bytemuck::cast_slice_mut(&mut inputs);
                let mut seen = role;
                for at in 0..CONTEXTS {
                    let history = slots[at][node % SLOT_NODES];
                    opinions[at] = maps[at].opinion(history, repeating[at]);
                    seen = seen << 1 | usize::from(history != 0);
                }
                opinions[CONTEXTS].logit = 256;
                let logit = self.by_bits.mix(isa, &inputs, role << 8 | bits)
                    + self.by_novelty.mix(isa, &inputs, seen);
                let probability = logistic::probability(logit >> 1);
                let bit = coder.code(probability, half >> place & 1 == 1);
                if logistic::error(bit, probability).abs() > NEGLIGIBLE_ERROR {
                    self.by_bits.learn(isa, &inputs, bit, MIXER_RATE);
                    self.by_novelty.learn(isa, &inputs, bit, MIXER_RATE);
                    for at in 0..CONTEXTS {
                        maps[at].learn(slots[at][node % SLOT_NODES], repeating[at], bit, MAP_LIMIT);
                    }
                }
                for at in 0..CONTEXTS {
                    let history = &mut slots[at][node % SLOT_NODES];
                    let step = bit_history::next(*history, bit);
                    *history = step.history;
                    repeating[at] &= step.repeats;
                }
                (node, bits) = (node << 1 | usize::from(bit), bits << 1 | usize::from(bit));
            }
            for at in 0..CONTEXTS {
                buckets[lines[at]].slots[ways[at]] = slots[at];
            }
        }
        bits as u8
    }
}

/// For each context, its line for the half byte after `bits`, which is then on its way to the
/// cache, and its check.
#[inline(always)]
fn slots_of<I: Isa>(
    isa: I,
    buckets: &[Bucket],
    question: &Question,
    bits: usize,
) -> ([usize; CONTEXTS], [u32; CONTEXTS]) {
    let (mut lines, mut checks) = ([0; CONTEXTS], [0; CONTEXTS]);
    for at in 0..CONTEXTS {
        let hashed = hash(u64::from(question.contexts[at]) << 16 | (at << 8 | bits) as u64);
        (lines[at], checks[at]) =
            ((hashed >> 32) as usize & (buckets.len() - 1), (hashed >> 16) as u32);
        isa.prefetch(&buckets[lines[at]]);
    }
    (lines, checks)
}
