//! The greedy parser, with two hash tables as in zstd's "double fast" strategy. It picks the best
//! of three candidates.
//!
//! It is bound by memory latency, so it prefetches the next entries as soon as a match is chosen,
//! and emits the previous token while they arrive.

use std::hint::select_unpredictable;

use super::sink::MatchSink;
use super::{Entries, FastParser, MARGIN, WIDE, chunk, hash, match_end, word};
use crate::Fault;
use crate::base::memory::Table;
use crate::base::simd::Isa;
use crate::model::lz::token::MIN_NEW_LEN;

const LONG_ENTRIES: usize = 1 << 17;
const SHORT_ENTRIES: usize = 1 << 16;

/// In bits: what a matched byte saves, and the cost of a literal before a match or of a repeat
/// distance.
const BYTE_GAIN: usize = 5;
const SMALL_COST: usize = 3;

pub struct Greedy {
    entries: Table<u32>,
}

impl Greedy {
    pub const MEMORY: u64 = 4 * (LONG_ENTRIES + SHORT_ENTRIES) as u64;

    pub fn new() -> Result<Self, Fault> {
        Ok(Self { entries: Table::zeroed(LONG_ENTRIES + SHORT_ENTRIES)? })
    }
}

/// The last position of each string of `LEN` bytes.
struct HashTable<'a, const LEN: usize, const SLOTS: usize> {
    slots: &'a mut [u32; SLOTS],
    entries: Entries,
}

impl<'a, const LEN: usize, const SLOTS: usize> HashTable<'a, LEN, SLOTS> {
    #[inline(always)]
    fn new(slots: &'a mut [u32], entries: Entries) -> Self {
        Self { slots: &mut slots.as_chunks_mut().0[0], entries }
    }

    #[inline(always)]
    fn slot(&mut self, word: u64) -> &mut u32 {
        &mut self.slots[(hash(word, LEN) >> (64 - SLOTS.ilog2())) as usize]
    }

    /// Inserts the `word` at `at`, and returns the distance to the entry that it replaces, which is
    /// valid only if their check bits agree.
    #[inline(always)]
    fn insert(&mut self, word: u64, at: usize) -> usize {
        let entry = self.entries.entry(hash(word, LEN), at);
        entry.wrapping_sub(std::mem::replace(self.slot(word), entry)) as usize
    }
}

/// A match, packed so that the best is the greatest.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Candidate(u64);

impl Candidate {
    /// Added to each gain, which is then never negative.
    const BIAS: usize = 64;

    /// It starts `skipped` bytes on, and its distance costs `bits`.
    #[inline(always)]
    fn new(skipped: usize, len: usize, distance: usize, bits: usize) -> Self {
        let gain = (Self::BIAS + len * BYTE_GAIN - bits) as u64;
        Self(gain << 40 | (distance as u64) << 8 | (len << 1 | skipped) as u64)
    }

    fn pays(self) -> bool {
        self.0 >> 40 >= Self::BIAS as u64 && self.len() >= MIN_NEW_LEN
    }

    fn distance(self) -> usize {
        (self.0 >> 8) as u32 as usize
    }

    fn len(self) -> usize {
        usize::from(self.0 as u8 >> 1)
    }

    fn skipped(self) -> usize {
        self.0 as usize & 1
    }
}

impl FastParser for Greedy {
    #[inline(always)]
    fn parse<I: Isa>(&mut self, isa: I, bytes: &[u8], sink: &mut MatchSink) -> Result<(), Fault> {
        let (long, short) = self.entries.split_at_mut(LONG_ENTRIES);
        let mut long = HashTable::<8, LONG_ENTRIES>::new(long, Entries::new(bytes.len()));
        let mut short = HashTable::<5, SHORT_ENTRIES>::new(short, Entries::new(bytes.len()));
        let mut last = sink.reps().0[0] as usize;
        let (mut at, limit) =
            (sink.anchor.max(last + MARGIN), bytes.len().saturating_sub(2 * WIDE));
        while at < sink.end.min(limit) {
            let here: &[u8; WIDE + 1] = chunk(bytes, at);
            let is_valid = |distance: usize| distance.wrapping_sub(1) < at - MARGIN;
            let or = |distance, other| select_unpredictable(is_valid(distance), distance, other);
            let first = or(long.insert(word(here, 0), at), short.insert(word(here, 0), at));
            let repeats =
                (word(here, 1) ^ word(bytes, at + 1 - last)) << (64 - 8 * MIN_NEW_LEN) == 0;
            if !(repeats | is_valid(first)) {
                at = sink.after_miss(at);
                continue;
            }
            let second =
                or(long.insert(word(here, 1), at + 1), short.insert(word(here, 1), at + 1));
            let (first, second) = (or(first, last), or(second, last));
            let bits = |distance: usize| (distance | 1).ilog2() as usize;
            let mut best = Candidate(0);
            for (skipped, distance, bits) in [
                (0, first, bits(first)),
                (1, second, bits(second) + SMALL_COST),
                (1, last, SMALL_COST),
            ] {
                let len =
                    isa.common_len(chunk(here, skipped), chunk(bytes, at + skipped - distance));
                best = best.max(Candidate::new(skipped, len, distance, bits));
            }
            if !best.pays() {
                at += 1;
                continue;
            }
            let (start, distance) = (at + best.skipped(), best.distance());
            let mut end = start + best.len();
            if best.len() == WIDE {
                end = match_end(isa, bytes, end, distance);
            }
            let differing = word(bytes, start - MARGIN) ^ word(bytes, start - MARGIN - distance);
            if end < limit {
                let there: &[u8; 16] = chunk(bytes, end - 2);
                for next in 2..4 {
                    isa.prefetch(long.slot(word(there, next)));
                    isa.prefetch(short.slot(word(there, next)));
                }
                long.insert(word(here, 2), at + 2);
                long.insert(word(there, 0), end - 2);
                short.insert(word(there, 1), end - 1);
            }
            sink.push(start, end, distance, differing.leading_zeros() as usize / 8)?;
            (at, last) = (end, distance);
        }
        Ok(())
    }
}
