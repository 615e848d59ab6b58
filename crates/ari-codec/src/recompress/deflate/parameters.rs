//! The parameters that make the matcher imitate a deflate compressor, such as zlib at some level.

use super::coder::{AdaptiveCoder, OverrideModel};
use super::syntax::{MIN_MATCH, WINDOW};
use crate::Fault;

/// The longest chain that a search may walk.
pub const MAX_DEPTH: usize = 4096;
/// zlib keeps this much of its window for the bytes ahead.
pub const LOOKAHEAD: usize = 263;

/// The factors of [`Hash::Four`]: zlib-ng's, and that of libdeflate and of Go at its quickest.
pub const FACTORS: [u32; 2] = [0x9e37_79b1, 0x1e35_a7bd];
const NUMBERS: usize = 12;

/// The hash function. Collisions matter, as they use up a search's depth.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Hash {
    /// zlib's, of three bytes.
    Three { bits: usize },
    /// The top bits of four bytes times one of the [`FACTORS`].
    Four { bits: usize, factor: u32 },
    /// ISA-L's: the low bits of the CRC-32C of four bytes.
    Crc { bits: usize },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Parsing {
    /// Takes each match at once. Inside one that is longer than `indexed`, only the first `head`
    /// and the last `tail` positions are inserted.
    Greedy { indexed: usize, head: usize, tail: usize },
    /// Drops a match shorter than `max_lazy` if the next byte starts a longer one. After one as
    /// long as `good`, that search has a quarter of the depth.
    Lazy { max_lazy: usize, good: usize },
    /// As libdeflate, drops it for one that is better by length and distance together. That search
    /// has half of the depth.
    CostLazy { max_lazy: usize },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Parameters {
    pub hash: Hash,
    pub parsing: Parsing,
    /// How many positions of a chain a search visits: zlib's `max_chain`.
    pub depth: usize,
    /// A match this long ends the search.
    pub nice: usize,
    /// The greatest distance.
    pub max_distance: usize,
    /// A shorter match is not taken.
    pub min_len: usize,
    /// The greatest distance at which a match of three bytes is taken.
    pub too_far: usize,
    /// Whether no match can start at the first byte, as 0 marks the end of a chain in zlib.
    pub skips_first: bool,
}

#[derive(Clone, Default)]
pub struct ParametersModel([OverrideModel; NUMBERS]);

impl Parameters {
    /// zlib's and gzip's at `level`, from 1 to 9.
    pub fn zlib(level: usize) -> Self {
        let greedy = |indexed| Parsing::Greedy { indexed, head: 0, tail: 0 };
        let lazy = |max_lazy, good| Parsing::Lazy { max_lazy, good };
        let (parsing, nice, depth) = match level {
            1 => (greedy(4), 8, 4),
            2 => (greedy(5), 16, 8),
            3 => (greedy(6), 32, 32),
            4 => (lazy(4, 4), 16, 16),
            5 => (lazy(16, 8), 32, 32),
            6 => (lazy(16, 8), 128, 128),
            7 => (lazy(32, 8), 128, 256),
            8 => (lazy(128, 32), 258, 1024),
            _ => (lazy(258, 32), 258, MAX_DEPTH),
        };
        Self {
            hash: Hash::Three { bits: 15 },
            parsing,
            depth,
            nice,
            max_distance: WINDOW - LOOKAHEAD,
            min_len: MIN_MATCH,
            too_far: if level <= 3 { WINDOW } else { 4096 },
            skips_first: true,
        }
    }

    fn to_numbers(self) -> [usize; NUMBERS] {
        let (hash, bits) = match self.hash {
            Hash::Three { bits } => (0, bits),
            Hash::Four { bits, factor } => (if factor == FACTORS[0] { 1 } else { 2 }, bits),
            Hash::Crc { bits } => (3, bits),
        };
        let [parsing, limit, second, third] = match self.parsing {
            Parsing::Greedy { indexed, head, tail } => [0, indexed, head, tail],
            Parsing::Lazy { max_lazy, good } => [1, max_lazy, good, 0],
            Parsing::CostLazy { max_lazy } => [2, max_lazy, 0, 0],
        };
        let Self { depth, nice, max_distance, min_len, too_far, .. } = self;
        let first = self.skips_first.into();
        let search = [depth, nice, max_distance, min_len, too_far, first];
        let mut numbers = [hash, bits, parsing, limit, second, third].into_iter().chain(search);
        std::array::from_fn(|_| numbers.next().unwrap_or(0))
    }

    fn from_numbers(numbers: [usize; NUMBERS]) -> Option<Self> {
        let [hash, bits @ 8..=16, parsing, limit, second, third, search @ ..] = numbers else {
            return None;
        };
        let [depth @ ..=MAX_DEPTH, nice, max_distance @ ..=WINDOW, min_len, too_far, first @ ..=1] =
            search
        else {
            return None;
        };
        let hash = match hash {
            0 => Hash::Three { bits },
            3 => Hash::Crc { bits },
            _ => Hash::Four { bits, factor: *FACTORS.get(hash - 1)? },
        };
        let parsing = match [parsing, limit, second, third] {
            [0, indexed, head, tail] if indexed >= MIN_MATCH => {
                Parsing::Greedy { indexed, head, tail }
            }
            [1, max_lazy, good, 0] => Parsing::Lazy { max_lazy, good },
            [2, max_lazy, 0, 0] => Parsing::CostLazy { max_lazy },
            _ => return None,
        };
        let skips_first = first == 1;
        Some(Self { hash, parsing, depth, nice, max_distance, min_len, too_far, skips_first })
    }
}

impl ParametersModel {
    /// Codes `new` by how it differs from `old`.
    pub fn code(
        &mut self,
        coder: &mut impl AdaptiveCoder,
        old: Parameters,
        new: Parameters,
    ) -> Result<Parameters, Fault> {
        let (old, new) = (old.to_numbers(), new.to_numbers());
        let numbers = std::array::from_fn(|at| coder.overridden(&mut self.0[at], old[at], new[at]));
        Parameters::from_numbers(numbers).ok_or(Fault::Corrupt("deflate parameters"))
    }
}
