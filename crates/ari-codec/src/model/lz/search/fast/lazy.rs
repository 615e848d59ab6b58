//! The lazy parser: before it takes a match, it looks for a better one that starts a little later.
//!
//! A better match must cover the byte at which this one fails. So one lookup, of the string that
//! ends with that byte, replaces those at all the later starts, and finds few useless candidates.

use std::hint::select_unpredictable;

use super::buckets::{BATCH, Buckets, STRING};
use super::sink::MatchSink;
use super::{FastParser, MARGIN, WIDE, chunk, match_end, word};
use crate::Fault;
use crate::base::simd::Isa;
use crate::model::lz::search::finder::len_before;
use crate::model::lz::token::MIN_LEN;

// In quarters of a bit.
/// What a byte is worth, between one match and another, and against leaving it a literal.
const BYTE_GAIN: i64 = 16;
const LITERAL_COST: i64 = 22;
/// What a match costs at the last distance, and at another, not counting a new distance's bits.
const LAST_COST: i64 = 16;
const OTHER_COST: i64 = 28;
/// For each byte by which a match starts later.
const DELAY_COST: i64 = 8;

/// How much later a better match may start.
const MAX_DELAY: usize = 2;
/// The nice length: a match this long is taken, and is not extended further for comparisons.
const NICE_LEN: usize = 2 * WIDE;
const _: () = assert!(NICE_LEN <= BATCH);

#[derive(Clone, Copy)]
pub struct LazySettings {
    /// The table has up to 2 to this power of buckets; at most 18.
    pub bits: u32,
    /// How many times a match may give way to a better one.
    pub tries: usize,
    pub wants_plan: bool,
}

impl LazySettings {
    pub fn memory(self, len: usize) -> u64 {
        Buckets::memory(len, self.bits)
    }
}

pub struct Lazy {
    buckets: Buckets,
    tries: usize,
}

impl Lazy {
    pub fn new(len: usize, LazySettings { bits, tries, .. }: LazySettings) -> Result<Self, Fault> {
        Ok(Self { buckets: Buckets::new(len, bits)?, tries })
    }
}

/// A match, packed so that the best is the greatest.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Candidate(i64);

impl Candidate {
    const NONE: Self = Self(i64::MIN);

    /// Measures the match that starts `delay` bytes after `at`.
    #[inline(always)]
    fn new<I: Isa>(
        isa: I,
        bytes: &[u8],
        at: usize,
        delay: usize,
        distance: usize,
        cost: i64,
    ) -> Self {
        let (later, earlier): (&[u8; NICE_LEN], &[u8; NICE_LEN]) =
            (chunk(bytes, at + delay), chunk(bytes, at + delay - distance));
        let mut len = isa.common_len(chunk(later, 0), chunk(earlier, 0));
        if len == WIDE {
            len += isa.common_len(chunk(later, WIDE), chunk(earlier, WIDE));
        }
        let gain = len as i64 * BYTE_GAIN - cost - delay as i64 * DELAY_COST;
        let packed = gain << 42 | ((delay << 8 | len) as i64) << 32 | i64::from(!(distance as u32));
        select_unpredictable(len >= MIN_LEN, Self(packed), Self::NONE)
    }

    /// The same, with the least delay that gets past a byte that differs.
    #[inline(always)]
    fn delayed<I: Isa>(isa: I, bytes: &[u8], at: usize, distance: usize, cost: i64) -> Self {
        let differing = (word(bytes, at) ^ word(bytes, at - distance)) % (1 << (8 * MAX_DELAY));
        Self::new(isa, bytes, at, 8 - differing.leading_zeros() as usize / 8, distance, cost)
    }

    fn gain(self) -> i64 {
        self.0 >> 42
    }

    fn delay(self) -> usize {
        (self.0 >> 40) as usize & 3
    }

    fn len(self) -> usize {
        usize::from((self.0 >> 32) as u8)
    }

    fn distance(self) -> usize {
        !self.0 as u32 as usize
    }

    /// The same match, relative to its own start.
    fn undelayed(self) -> Self {
        Self((self.0 & !(3 << 40)) + ((self.delay() as i64 * DELAY_COST) << 42))
    }
}

fn new_cost(distance: usize) -> i64 {
    OTHER_COST + 4 * i64::from((distance | 1).ilog2())
}

impl FastParser for Lazy {
    #[inline(always)]
    fn parse<I: Isa>(&mut self, isa: I, bytes: &[u8], sink: &mut MatchSink) -> Result<(), Fault> {
        let (mut at, mut reps) = (sink.anchor.max(MARGIN), sink.reps());
        let limit = bytes.len().saturating_sub(NICE_LEN + MAX_DELAY);
        let fetch = |source: usize| isa.prefetch(bytes.as_ptr().wrapping_add(source));
        while at < sink.end.min(limit) {
            let distances = self.buckets.distances(isa, bytes, at, at);
            distances.clone().for_each(|distance| fetch(at - distance));
            let mut best = Candidate::NONE;
            for (rank, distance) in reps.0.into_iter().enumerate() {
                let cost = if rank == 0 { LAST_COST } else { OTHER_COST };
                best = best.max(Candidate::new(isa, bytes, at, 0, distance as usize, cost));
            }
            for distance in distances {
                best = best.max(Candidate::new(isa, bytes, at, 0, distance, new_cost(distance)));
            }
            if best.gain() + (LITERAL_COST - BYTE_GAIN) * best.len() as i64 <= 0 {
                at = sink.after_miss(at);
                continue;
            }
            for _ in 0..self.tries {
                if best.len() == NICE_LEN || at + MAX_DELAY >= sink.end.min(limit) {
                    break;
                }
                let string = at + (best.len() + 1).saturating_sub(STRING).max(1);
                let distances = self.buckets.distances(isa, bytes, string, at);
                distances.clone().for_each(|distance| fetch(at - distance));
                let mut other = Candidate::delayed(isa, bytes, at, reps.0[0] as usize, LAST_COST);
                for distance in distances {
                    other =
                        other.max(Candidate::delayed(isa, bytes, at, distance, new_cost(distance)));
                }
                if other.gain() <= best.gain() {
                    break;
                }
                (at, best) = (at + other.delay(), other.undelayed());
            }
            let (mut end, distance) = (at + best.len(), best.distance());
            if best.len() == NICE_LEN {
                end = match_end(isa, bytes, end, distance);
            }
            sink.push(at, end, distance, len_before(bytes, at, distance, at - sink.reach(at)))?;
            (at, reps) = (end, reps.with_front(reps.rank(distance as u32), distance as u32));
        }
        Ok(())
    }
}
