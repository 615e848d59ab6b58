//! Finds matches with a hash table for each of many lengths.
//!
//! A parser wants, for each length, the nearest match that long. So each table
//! remembers where every string of one length last occurred. No look-up depends on another, unlike
//! the steps through a chain or a tree, so their cache misses overlap, and no input is slow.

use super::token::len_before;
use crate::Fault;
use crate::base::copy::match_len;
use crate::base::memory::{Table, filled};
use crate::base::simd::{Isa, dispatch};

/// The table for strings of one length.
#[derive(Clone, Copy)]
pub struct TableShape {
    pub len: usize,
    /// It looks at one place in 2 to this power, chosen by content. A long match has many places,
    /// and is measured backward from whichever finds it.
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

/// A stretch that equals the one `distance` before it.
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

/// Places are looked up this many at a time, a table after another.
const BATCH: usize = 2048;
const MAX_STRING: usize = 256;
const MAX_SPARSITY: usize = 4;
/// How far ahead memory is asked for.
const AHEAD: usize = 24;
/// Nothing better is sought while a match has this far to go, and none is measured further.
const PLENTY: usize = 1024;
const MULTIPLIER: u64 = 0x9e37_79b9_7f4a_7c15;

pub struct MatchFinder<'a> {
    bytes: &'a [u8],
    shapes: &'a [TableShape],
    /// An entry is a place, with check bits above it.
    tables: Vec<Table<u32>>,
    place_mask: u32,
    /// The hash of each prefix of the batch. That of any string follows from two of them.
    prefixes: Vec<u64>,
    /// For each sparsity, its places in the batch.
    places: [Vec<u16>; MAX_SPARSITY + 1],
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
            place_mask: bytes.len().next_power_of_two() as u32 - 1,
            prefixes: filled(0, BATCH + MAX_STRING + 1)?,
            places: std::array::from_fn(|_| Vec::with_capacity(BATCH)),
            hashes: filled(0, BATCH + AHEAD)?,
            candidates: filled(Candidate::default(), BATCH + AHEAD)?,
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
            // Long strings go first, to find what makes the others needless.
            for number in (0..self.shapes.len()).rev() {
                let count = self.look_up(isa, number, first);
                self.measure(isa, count, start, &mut long);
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
        self.places[0].clear();
        self.places[0].extend(0..(end - first) as u16);
        let eighth_power = MULTIPLIER.wrapping_pow(8);
        for sparsity in 1..=MAX_SPARSITY {
            let (denser, sparser) = self.places.split_at_mut(sparsity);
            let (denser, sparser) = (&denser[sparsity - 1], &mut sparser[0]);
            sparser.resize(denser.len(), 0);
            let mut count = 0;
            for &place in denser {
                let hash = string_hash(&self.prefixes, place.into(), 8, eighth_power);
                sparser[count] = place;
                count += (!hash >> (36 + sparsity) & 1) as usize;
            }
            sparser.truncate(count);
        }
    }

    /// Enters the batch's places in a table, and returns how many candidates they displace.
    #[inline(always)]
    fn look_up<I: Isa>(&mut self, isa: I, number: usize, first: usize) -> usize {
        let (TableShape { len, sparsity, .. }, table) =
            (self.shapes[number], &mut self.tables[number][..]);
        let places = &self.places[sparsity as usize];
        let whole =
            places.partition_point(|&place| first + usize::from(place) + len <= self.bytes.len());
        let (places, power) = (&places[..whole], MULTIPLIER.wrapping_pow(len as u32));
        for (hash, &place) in self.hashes.iter_mut().zip(places) {
            *hash = string_hash(&self.prefixes, place.into(), len, power);
        }
        let entries = table.len() as u64;
        let slot = |hash: u64| (((hash >> 32) * entries) >> 32) as usize;
        self.hashes[..AHEAD].iter().for_each(|&hash| isa.prefetch(&table[slot(hash)]));
        let (mut count, mut last_distance) = (0, 0);
        let hashes = self.hashes.iter().zip(&self.hashes[AHEAD..]);
        for (&place, (&hash, &later)) in places.iter().zip(hashes) {
            isa.prefetch(&table[slot(later)]);
            let at = first as u32 + u32::from(place);
            let entry = (hash >> 4) as u32 & !self.place_mask | at;
            // With equal check bits this is a distance, and otherwise more than any.
            let distance = entry.wrapping_sub(std::mem::replace(&mut table[slot(hash)], entry));
            self.candidates[count] = Candidate { at, distance };
            // Most are the last one's match going on. Now and then it is offered again, as it may
            // have been passed over.
            let is_news = (distance != last_distance) | (place % 256 == 0);
            count += usize::from(is_news & (distance.wrapping_sub(1) < at));
            last_distance = distance;
        }
        count
    }

    /// Turns candidates into whole matches, which start no earlier than `floor`.
    #[inline(always)]
    fn measure<I: Isa>(&mut self, isa: I, count: usize, floor: usize, long: &mut Match) {
        let bytes = self.bytes;
        let slot = |distance: u32| (distance.wrapping_mul(0x9e37_79b1) >> 20) as usize;
        let covers = |known: Match, Candidate { at, distance }| {
            (known.distance == distance) & (at.wrapping_sub(known.start) < known.end - known.start)
        };
        // Many were found as longer strings. Sifting them out first takes no branches.
        let mut kept = 0;
        for number in 0..count {
            let candidate = self.candidates[number];
            self.candidates[kept] = candidate;
            kept += usize::from(!covers(self.known[slot(candidate.distance)], candidate));
        }
        let source = |candidate: Candidate| &bytes[(candidate.at - candidate.distance) as usize];
        let candidates = &self.candidates[..kept];
        candidates.iter().take(AHEAD).for_each(|&candidate| isa.prefetch(source(candidate)));
        for (number, &candidate) in candidates.iter().enumerate() {
            if let Some(&later) = candidates.get(number + AHEAD) {
                isa.prefetch(source(later));
            }
            let known = &mut self.known[slot(candidate.distance)];
            let (at, distance) = (candidate.at as usize, candidate.distance as usize);
            if covers(*known, candidate)
                || (long.start as usize <= at && at + PLENTY / 2 < long.end as usize)
            {
                continue;
            }
            let end = at + match_len(bytes, at, distance, bytes.len().min(at + PLENTY));
            let start = at - len_before(bytes, at, distance, floor.max(at.saturating_sub(PLENTY)));
            *known = Match { start: start as u32, end: end as u32, distance: candidate.distance };
            self.found.push(*known);
            if end - at == PLENTY {
                *long = *known;
            }
        }
    }
}

/// `power` is the multiplier to the power of `len`. The high bits are the best.
#[inline(always)]
fn string_hash(prefixes: &[u64], place: usize, len: usize, power: u64) -> u64 {
    prefixes[place + len].wrapping_sub(prefixes[place].wrapping_mul(power))
}

/// A counting sort.
fn sort_by_start(found: &[Match], start: usize, end: usize, sorted: &mut Vec<Match>) {
    let mut places = vec![0u32; end - start];
    found.iter().for_each(|found| places[found.start as usize - start] += 1);
    places.iter_mut().fold(0, |before, count| before + std::mem::replace(count, before));
    sorted.resize(found.len(), Match::default());
    for &found in found {
        let place = &mut places[found.start as usize - start];
        sorted[*place as usize] = found;
        *place += 1;
    }
}
