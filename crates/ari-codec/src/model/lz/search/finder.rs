//! The match finder for optimal parsing: one hash table for each of several match lengths.
//!
//! The parser wants, for each length, the nearest match that long, so each table holds the last
//! position of every string of one length. Unlike the steps through a hash chain or a binary tree,
//! the lookups are independent, so their cache misses overlap and no input is slow.

use crate::Fault;
use crate::base::copy::match_len;
use crate::base::memory::{Table, filled};
use crate::base::simd::{Isa, dispatch};

/// The table for strings of one length.
#[derive(Clone, Copy)]
pub struct TableShape {
    pub len: usize,
    /// It indexes one position in 2 to this power, sampled by content. A long match covers many
    /// positions, and is extended backward from whichever finds it.
    pub sparsity: u32,
    /// It has this many entries for each 64 bytes of input.
    pub share: usize,
}

/// The tables of a match finder, shortest strings first.
pub struct TableSet {
    pub shapes: &'static [TableShape],
    /// Tables grow with the input up to this length.
    pub full_len: usize,
}

impl TableSet {
    fn entries(&self, len: usize) -> impl Iterator<Item = usize> {
        let least = len.min(1 << 15) + 1;
        self.shapes.iter().map(move |shape| (len.min(self.full_len) / 64 * shape.share).max(least))
    }

    pub fn memory(&self, len: usize) -> u64 {
        4 * self.entries(len).sum::<usize>() as u64
    }
}

/// A range of bytes that equals the one `distance` before it.
#[derive(Clone, Copy, Default)]
pub struct Match {
    pub start: u32,
    pub end: u32,
    pub distance: u32,
}

#[derive(Clone, Copy, Default)]
struct Candidate {
    at: u32,
    distance: u32,
}

/// Positions are looked up this many at a time, one table after another.
const BATCH: usize = 2048;
const MAX_STRING: usize = 256;
const MAX_SPARSITY: usize = 4;
/// The prefetch distance.
const PREFETCH: usize = 24;
/// The nice length: no better match is sought while one has this far to go, and none is extended
/// further.
const NICE_LEN: usize = 1024;
const MULTIPLIER: u64 = 0x9e37_79b9_7f4a_7c15;

pub struct MatchFinder<'a> {
    bytes: &'a [u8],
    shapes: &'a [TableShape],
    /// An entry is a position, with check bits above it.
    tables: Vec<Table<u32>>,
    position_mask: u32,
    /// The polynomial (Rabin-Karp) hash of each prefix of the batch. That of any substring follows
    /// from two of them.
    prefixes: Vec<u64>,
    /// For each sparsity, the sampled positions in the batch.
    positions: [Vec<u16>; MAX_SPARSITY + 1],
    hashes: Vec<u64>,
    candidates: Vec<Candidate>,
    /// The last match found at each hashed distance.
    known: Vec<Match>,
    found: Vec<Match>,
}

impl<'a> MatchFinder<'a> {
    pub fn new(bytes: &'a [u8], set: &TableSet) -> Result<Self, Fault> {
        let tables = set.entries(bytes.len()).map(Table::zeroed);
        Ok(Self {
            bytes,
            shapes: set.shapes,
            tables: tables.collect::<Result<_, _>>()?,
            position_mask: bytes.len().next_power_of_two() as u32 - 1,
            prefixes: filled(0, BATCH + MAX_STRING + 1)?,
            positions: std::array::from_fn(|_| Vec::with_capacity(BATCH)),
            hashes: filled(0, BATCH + PREFETCH)?,
            candidates: filled(Candidate::default(), BATCH + PREFETCH)?,
            known: filled(Match::default(), 4096)?,
            found: Vec::new(),
        })
    }

    /// Puts into `matches` those that start from `start` to `end`, in that order.
    pub fn find(&mut self, start: usize, end: usize, matches: &mut Vec<Match>) {
        dispatch!(|isa| self.find_on(isa, start, end, matches));
    }

    #[inline(always)]
    fn find_on(&mut self, isa: impl Isa, start: usize, end: usize, matches: &mut Vec<Match>) {
        self.found.clear();
        self.known.fill(Match::default());
        for first in (start..end).step_by(BATCH) {
            self.prepare(first, end.min(first + BATCH));
            let mut long = Match::default();
            // The long strings go first, since their matches make others redundant.
            for number in (0..self.shapes.len()).rev() {
                let count = self.look_up(isa, number, first);
                self.extend_matches(isa, count, start, &mut long);
            }
        }
        sort_by_start(&self.found, start, end, matches);
    }

    #[inline(always)]
    fn prepare(&mut self, first: usize, end: usize) {
        let bytes = &self.bytes[first..self.bytes.len().min(end + MAX_STRING)];
        let mut hash = 0u64;
        for (prefix, &byte) in self.prefixes[1..].iter_mut().zip(bytes) {
            hash = hash.wrapping_add(byte.into()).wrapping_mul(MULTIPLIER);
            *prefix = hash;
        }
        self.positions[0].clear();
        self.positions[0].extend(0..(end - first) as u16);
        let eighth_power = MULTIPLIER.wrapping_pow(8);
        for sparsity in 1..=MAX_SPARSITY {
            let (denser, sparser) = self.positions.split_at_mut(sparsity);
            let (denser, sparser) = (&denser[sparsity - 1], &mut sparser[0]);
            sparser.resize(denser.len(), 0);
            let mut count = 0;
            for &position in denser {
                let hash = string_hash(&self.prefixes, position.into(), 8, eighth_power);
                sparser[count] = position;
                count += (!hash >> (36 + sparsity) & 1) as usize;
            }
            sparser.truncate(count);
        }
    }

    /// Inserts the batch's positions into a table, and returns how many candidates they displace.
    #[inline(always)]
    fn look_up<I: Isa>(&mut self, isa: I, number: usize, first: usize) -> usize {
        let (TableShape { len, sparsity, .. }, table) =
            (self.shapes[number], &mut self.tables[number][..]);
        let positions = &self.positions[sparsity as usize];
        let whole = positions
            .partition_point(|&position| first + usize::from(position) + len <= self.bytes.len());
        let (positions, power) = (&positions[..whole], MULTIPLIER.wrapping_pow(len as u32));
        for (hash, &position) in self.hashes.iter_mut().zip(positions) {
            *hash = string_hash(&self.prefixes, position.into(), len, power);
        }
        let entries = table.len() as u64;
        let slot = |hash: u64| (((hash >> 32) * entries) >> 32) as usize;
        self.hashes[..PREFETCH].iter().for_each(|&hash| isa.prefetch(&table[slot(hash)]));
        let (mut count, mut last_distance) = (0, 0);
        let hashes = self.hashes.iter().zip(&self.hashes[PREFETCH..]);
        for (&position, (&hash, &later)) in positions.iter().zip(hashes) {
            isa.prefetch(&table[slot(later)]);
            let at = first as u32 + u32::from(position);
            let entry = (hash >> 4) as u32 & !self.position_mask | at;
            // With equal check bits this is a distance, and otherwise more than any.
            let distance = entry.wrapping_sub(std::mem::replace(&mut table[slot(hash)], entry));
            self.candidates[count] = Candidate { at, distance };
            // Most candidates continue the previous match. It is offered again periodically, as it
            // may have been skipped.
            let is_new = (distance != last_distance) | (position % 256 == 0);
            count += usize::from(is_new & (distance.wrapping_sub(1) < at));
            last_distance = distance;
        }
        count
    }

    /// Extends candidates both ways into matches, which start no earlier than `floor`.
    #[inline(always)]
    fn extend_matches<I: Isa>(&mut self, isa: I, count: usize, floor: usize, long: &mut Match) {
        let bytes = self.bytes;
        let slot = |distance: u32| (distance.wrapping_mul(0x9e37_79b1) >> 20) as usize;
        let covers = |known: Match, Candidate { at, distance }| {
            (known.distance == distance) & (at.wrapping_sub(known.start) < known.end - known.start)
        };
        // Many were already found as longer strings. Filtering them out first takes no branches.
        let mut kept = 0;
        for number in 0..count {
            let candidate = self.candidates[number];
            self.candidates[kept] = candidate;
            kept += usize::from(!covers(self.known[slot(candidate.distance)], candidate));
        }
        let source = |candidate: Candidate| &bytes[(candidate.at - candidate.distance) as usize];
        let candidates = &self.candidates[..kept];
        candidates.iter().take(PREFETCH).for_each(|&candidate| isa.prefetch(source(candidate)));
        for (number, &candidate) in candidates.iter().enumerate() {
            if let Some(&later) = candidates.get(number + PREFETCH) {
                isa.prefetch(source(later));
            }
            let known = &mut self.known[slot(candidate.distance)];
            let (at, distance) = (candidate.at as usize, candidate.distance as usize);
            if covers(*known, candidate)
                || (long.start as usize <= at && at + NICE_LEN / 2 < long.end as usize)
            {
                continue;
            }
            let end = at + match_len(bytes, at, distance, bytes.len().min(at + NICE_LEN));
            let start =
                at - len_before(bytes, at, distance, floor.max(at.saturating_sub(NICE_LEN)));
            *known = Match { start: start as u32, end: end as u32, distance: candidate.distance };
            self.found.push(*known);
            if end - at == NICE_LEN {
                *long = *known;
            }
        }
    }
}

/// `power` is the multiplier to the power of `len`. The high bits are the best.
#[inline(always)]
fn string_hash(prefixes: &[u64], position: usize, len: usize, power: u64) -> u64 {
    prefixes[position + len].wrapping_sub(prefixes[position].wrapping_mul(power))
}

/// A counting sort.
fn sort_by_start(found: &[Match], start: usize, end: usize, sorted: &mut Vec<Match>) {
    let mut positions = vec![0u32; end - start];
    found.iter().for_each(|found| positions[found.start as usize - start] += 1);
    positions.iter_mut().fold(0, |before, count| before + std::mem::replace(count, before));
    sorted.resize(found.len(), Match::default());
    for &found in found {
        let position = &mut positions[found.start as usize - start];
        sorted[*position as usize] = found;
        *position += 1;
    }
}

/// How many bytes before `at` equal those `distance` before them, looking back as far as `floor`.
#[inline(always)]
pub fn len_before(bytes: &[u8], at: usize, distance: usize, floor: usize) -> usize {
    let most = at - floor.max(distance);
    let mut len = 0;
    while len < most {
        let (later, earlier) = (&bytes[..at - len], &bytes[..at - len - distance]);
        let (Some(one), Some(other)) = (later.last_chunk(), earlier.last_chunk()) else {
            let pairs = later.iter().rev().zip(earlier.iter().rev());
            return most.min(len + pairs.take_while(|(one, other)| one == other).count());
        };
        let differing = u64::from_le_bytes(*one) ^ u64::from_le_bytes(*other);
        len += differing.leading_zeros() as usize / 8;
        if differing != 0 {
            break;
        }
    }
    len.min(most)
}
