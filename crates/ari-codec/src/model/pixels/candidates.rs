//! Candidates for a whole pixel, each coded by a flag: the match model's, those that last followed
//! the same neighbours, and the neighbours themselves.

use bytemuck::{Pod, Zeroable};

use super::canvas::Neighbours;
use super::match_model::Match2d;
use super::pixel::Pixel;
use super::pixel_mode::NeighbourModes;
use crate::Fault;
use crate::base::memory::Table;
use crate::base::simd::Isa;
use crate::entropy::binary::BitCoder;
use crate::model::common::counter::Counter;
use crate::model::common::decision::FlagModel;

/// A long context of six neighbours, and a short one of two.
const ORDERS: usize = 2;
/// The initial score of a match that is found by each context.
const FIRST_SCORES: [u32; ORDERS] = [4, 1];
/// The match, each context's last pixel, and the western and northern pixels.
const SOURCES: usize = ORDERS + 3;
const MAX_STREAK: u16 = 3;
const DECISION_BITS: u32 = 14;
const CANDIDATE_KINDS: usize = 5 << 11;

/// The pixel that last followed a context, and where.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(16))]
struct Slot {
    pixel: Pixel,
    position: u32,
    check: u16,
    /// How often in a row it was this pixel.
    streak: u16,
}

pub struct CandidateModel {
    slots: Table<Slot>,
    /// Each context has 2 to this power of slots.
    bits: [u32; ORDERS],
    /// How often each kind of candidate is right, whether or not it is tried.
    hit_rates: Table<Counter>,
    decision: FlagModel<3>,
}

/// The context lookups for one pixel.
pub struct Lookup {
    hashes: [u64; ORDERS],
    /// With a streak of 0 where the context is new.
    found: [Slot; ORDERS],
    /// The candidates that were too unlikely to try, with their counters, which are updated once
    /// the pixel is known.
    skipped: [(Pixel, u32); SOURCES],
    count: usize,
}

/// What is known at one position, besides the neighbours.
pub struct CandidateContext {
    pub matched: Match2d,
    pub match_pixel: Option<Pixel>,
    pub modes: NeighbourModes,
    /// A candidate with a lower probability, in 65,536ths, is not tried.
    pub min_probability: i32,
}

/// The candidates that were tried and were wrong, which later stages exclude.
#[derive(Default)]
pub struct Excluded {
    pixels: [Pixel; SOURCES + 1],
    count: usize,
}

impl Excluded {
    #[inline(always)]
    pub fn push(&mut self, pixel: Pixel) {
        self.pixels[self.count] = pixel;
        self.count += 1;
    }

    #[inline(always)]
    pub fn pixels(&self) -> &[Pixel] {
        &self.pixels[..self.count]
    }
}

impl Lookup {
    /// Moves a match that is doing badly to the last occurrence of the longest known context.
    #[inline(always)]
    pub fn improve(&self, matched: &mut Match2d, column: usize) {
        for (slot, score) in self.found.iter().zip(FIRST_SCORES) {
            if slot.streak > 0 && matched.score < score {
                *matched = Match2d::new(slot.position, column, score);
            }
        }
    }
}

/// Hashes the long context without the western pixel. That only selects a slot within the cache
/// line, which can therefore be prefetched a pixel ahead.
#[inline(always)]
fn line_hash([ww, nw, n, ne, nn]: [Pixel; 5]) -> u64 {
    nw.hash(ne.hash(n.hash(0))) ^ ww.hash(nn.hash(1))
}

#[inline(always)]
fn check(hash: u64) -> u16 {
    (hash >> 26) as u16
}

/// A bit for each of `others` that is `pixel`, the first lowest.
#[inline(always)]
fn equal_mask<const N: usize>(pixel: Pixel, others: [Pixel; N]) -> u32 {
    others.iter().rfold(0, |bits, &other| bits << 1 | u32::from(other == pixel))
}

impl CandidateModel {
    pub fn new(area: usize) -> Result<Self, Fault> {
        let bits = Self::bits(area);
        Ok(Self {
            slots: Table::zeroed(2 << bits[0])?,
            bits,
            hit_rates: Table::zeroed(CANDIDATE_KINDS)?,
            decision: FlagModel::new(DECISION_BITS, 64, [1023, 1023, 255])?,
        })
    }

    pub fn memory(area: usize) -> u64 {
        let tables = (2 * size_of::<Slot>()) << Self::bits(area)[0];
        (tables + CANDIDATE_KINDS * size_of::<Counter>()) as u64
            + FlagModel::<3>::memory(DECISION_BITS)
    }

    /// Larger tables would miss the cache more than they gain, but must keep up with the window.
    fn bits(area: usize) -> [u32; ORDERS] {
        let bits = area.max(1 << 10).ilog2();
        [bits.min(16).max(bits - 5), bits.min(14)]
    }

    #[inline(always)]
    fn slot_of(&self, order: usize, hash: u64) -> usize {
        order << self.bits[0] | (hash >> (64 - self.bits[order])) as usize
    }

    /// `short` is the hash of the western and northern pixels.
    #[inline(always)]
    pub fn look_up(&self, isa: impl Isa, neighbours: &Neighbours, short: u64) -> Lookup {
        let Neighbours { w, ww, nw, n, ne, nee, nn, nne, .. } = *neighbours;
        let slots = &self.slots[..];
        isa.prefetch(&slots[self.slot_of(0, line_hash([w, n, ne, nee, nne]))]);
        let hashes = [line_hash([ww, nw, n, ne, nn]) ^ short >> (self.bits[0] - 2), short << 4];
        let mut found = [Slot::zeroed(); ORDERS];
        for order in 0..ORDERS {
            let slot = slots[self.slot_of(order, hashes[order])];
            if slot.check == check(hashes[order]) {
                found[order] = slot;
            }
        }
        Lookup { hashes, found, skipped: Default::default(), count: 0 }
    }

    /// Codes a flag for one candidate after another, until one is right.
    #[inline(always)]
    pub fn code(
        &mut self,
        coder: &mut impl BitCoder,
        lookup: &mut Lookup,
        neighbours: &Neighbours,
        CandidateContext { matched, match_pixel, modes, min_probability }: CandidateContext,
        excluded: &mut Excluded,
        known: Pixel,
    ) -> Option<Pixel> {
        let Neighbours { w, ww, nww, nw, n, ne, nee, nnw, nn, nne, .. } = *neighbours;
        let [long, short] = lookup.found;
        let values = [match_pixel.unwrap_or_default(), long.pixel, short.pixel, w, n];
        // These sets have a bit for each source.
        let found = u32::from(long.streak > 0) << 1 | u32::from(short.streak > 0) << 2;
        let present = u32::from(match_pixel.is_some()) | found | 0b11000;
        let mut left =
            excluded.pixels().iter().fold(present, |left, &it| left & !equal_mask(it, values));
        let (literals, rank) = (modes.count_literals(), matched.rank() as u32);
        let streaks = u32::from(long.streak << 2 | short.streak);
        let edges = u32::from(w == nw) << 1 | u32::from(n == nw);
        while left != 0 {
            let defers_match = matched.score < Match2d::TRUSTED && left & found != 0;
            let candidate = values[(left & !u32::from(defers_match)).trailing_zeros() as usize];
            let agreeing = equal_mask(candidate, values) & present;
            left &= !agreeing;
            let (attempt, is_late) = (excluded.count.min(3) as u32, u32::from(excluded.count > 0));
            let (support, near) = (literals << 5 | agreeing, equal_mask(candidate, [nw, ne]));
            let kind = ((support << 2 | near) << 2 | rank.min(3)) << 2 | found & 2 | is_late;
            let hit_rate = &mut self.hit_rates[kind as usize];
            if hit_rate.probability() < min_probability {
                lookup.skipped[lookup.count] = (candidate, kind);
                lookup.count += 1;
                continue;
            }
            let far = equal_mask(candidate, [ww, nn, nee, nww, nne, nnw]);
            let contexts = [
                ((support << 4 | streaks) << 2 | attempt) << 3 | rank,
                (((far << 2 | near) << 5 | agreeing) << 1 | is_late) << 2 | edges,
                (candidate.hash(lookup.hashes[1]) >> 32) as u32 ^ near,
            ];
            let set = (is_late << 3 | agreeing & 7) << 2 | (rank / 2);
            let is_right = self.decision.code(coder, contexts, set as usize, candidate == known);
            hit_rate.learn(is_right, 255);
            if is_right {
                return Some(candidate);
            }
            excluded.push(candidate);
        }
        None
    }

    #[inline(always)]
    pub fn learn(&mut self, lookup: &Lookup, pixel: Pixel, position: usize) {
        for &(candidate, kind) in &lookup.skipped[..lookup.count] {
            self.hit_rates[kind as usize].learn(candidate == pixel, 255);
        }
        for order in 0..ORDERS {
            let (hash, old) = (lookup.hashes[order], lookup.found[order]);
            // A pixel with the longest streak survives one miss.
            let (pixel, streak) = match old.streak {
                _ if old.pixel == pixel => (pixel, (old.streak + 1).min(MAX_STREAK)),
                MAX_STREAK => (old.pixel, MAX_STREAK - 1),
                _ => (pixel, 1),
            };
            let slot = self.slot_of(order, hash);
            self.slots[slot] =
                Slot { pixel, position: position as u32, check: check(hash), streak };
        }
    }
}
