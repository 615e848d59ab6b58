//! Guesses at a whole pixel: an echo, what followed the same neighbours before, or a neighbour.

use bytemuck::{Pod, Zeroable};

use super::canvas::Around;
use super::echo::Echo;
use super::origin::Setting;
use super::pixel::Pixel;
use crate::Fault;
use crate::base::memory::Table;
use crate::base::simd::Isa;
use crate::entropy::binary::BitCoder;
use crate::model::common::counter::Counter;
use crate::model::common::decision::Decision;

/// A long context of six neighbours, and a short one of two.
const ORDERS: usize = 2;
/// What an echo starts with when it is found by each.
const FIRST_SCORES: [u32; ORDERS] = [4, 1];
/// The echo, what each context recalls, and the western and northern pixels.
const SOURCES: usize = ORDERS + 3;
const MAX_STREAK: u16 = 3;
const DECISION_BITS: u32 = 14;
const WORTHS: usize = 5 << 11;

/// What followed a context last.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(16))]
struct Slot {
    pixel: Pixel,
    place: u32,
    check: u16,
    /// How often in a row it was this pixel.
    streak: u16,
}

pub struct Guesser {
    slots: Table<Slot>,
    /// Each context has 2 to this power of slots.
    bits: [u32; ORDERS],
    /// How often such a guess is right, whether or not it is put.
    worths: Table<Counter>,
    decision: Decision<3>,
}

/// The guesses at one pixel.
pub struct Round {
    hashes: [u64; ORDERS],
    /// With a streak of 0 where the context is new.
    recalled: [Slot; ORDERS],
    /// Those that were not worth putting, with their counters. They learn once the pixel is known.
    withheld: [(Pixel, u32); SOURCES],
    count: usize,
}

/// What is known at one place, besides the neighbours.
pub struct Evidence {
    pub echo: Echo,
    pub echoed: Option<Pixel>,
    pub setting: Setting,
    /// A guess with less chance, in 65,536ths, is not put.
    pub least_chance: i32,
}

/// The guesses that were put, and were wrong.
#[derive(Default)]
pub struct Refused {
    pixels: [Pixel; SOURCES + 1],
    count: usize,
}

impl Refused {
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

impl Round {
    /// Offers the place of the longest context that has been seen, if `echo` is doing badly.
    #[inline(always)]
    pub fn improve(&self, echo: &mut Echo, column: usize) {
        for (slot, score) in self.recalled.iter().zip(FIRST_SCORES) {
            if slot.streak > 0 && echo.score < score {
                *echo = Echo::new(slot.place, column, score);
            }
        }
    }
}

/// Hashes the long context but for the western pixel. That only picks a slot within the line of the
/// cache, which can so be fetched a pixel ahead.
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
fn likes<const N: usize>(pixel: Pixel, others: [Pixel; N]) -> u32 {
    others.iter().rfold(0, |bits, &other| bits << 1 | u32::from(other == pixel))
}

impl Guesser {
    pub fn new(area: usize) -> Result<Self, Fault> {
        let bits = Self::bits(area);
        Ok(Self {
            slots: Table::zeroed(2 << bits[0])?,
            bits,
            worths: Table::zeroed(WORTHS)?,
            decision: Decision::new(DECISION_BITS, 64, [1023, 1023, 255])?,
        })
    }

    pub fn memory(area: usize) -> u64 {
        let tables = (2 * size_of::<Slot>()) << Self::bits(area)[0];
        (tables + WORTHS * size_of::<Counter>()) as u64 + Decision::<3>::memory(DECISION_BITS)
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
    pub fn recall(&self, isa: impl Isa, around: &Around, short: u64) -> Round {
        let Around { w, ww, nw, n, ne, nee, nn, nne, .. } = *around;
        let slots = &self.slots[..];
        isa.prefetch(&slots[self.slot_of(0, line_hash([w, n, ne, nee, nne]))]);
        let hashes = [line_hash([ww, nw, n, ne, nn]) ^ short >> (self.bits[0] - 2), short << 4];
        let mut recalled = [Slot::zeroed(); ORDERS];
        for order in 0..ORDERS {
            let slot = slots[self.slot_of(order, hashes[order])];
            if slot.check == check(hashes[order]) {
                recalled[order] = slot;
            }
        }
        Round { hashes, recalled, withheld: Default::default(), count: 0 }
    }

    /// Puts one guess after another, until one is right.
    #[inline(always)]
    pub fn code(
        &mut self,
        coder: &mut impl BitCoder,
        round: &mut Round,
        around: &Around,
        Evidence { echo, echoed, setting, least_chance }: Evidence,
        refused: &mut Refused,
        known: Pixel,
    ) -> Option<Pixel> {
        let Around { w, ww, nww, nw, n, ne, nee, nnw, nn, nne, .. } = *around;
        let [long, short] = round.recalled;
        let guesses = [echoed.unwrap_or_default(), long.pixel, short.pixel, w, n];
        // These sets have a bit for each source.
        let recalled = u32::from(long.streak > 0) << 1 | u32::from(short.streak > 0) << 2;
        let present = u32::from(echoed.is_some()) | recalled | 0b11000;
        let mut left =
            refused.pixels().iter().fold(present, |left, &it| left & !likes(it, guesses));
        let (fresh, rank) = (setting.count_fresh(), echo.rank() as u32);
        let streaks = u32::from(long.streak << 2 | short.streak);
        let edges = u32::from(w == nw) << 1 | u32::from(n == nw);
        while left != 0 {
            let echo_waits = echo.score < Echo::TRUSTED && left & recalled != 0;
            let guess = guesses[(left & !u32::from(echo_waits)).trailing_zeros() as usize];
            let backers = likes(guess, guesses) & present;
            left &= !backers;
            let (turn, is_late) = (refused.count.min(3) as u32, u32::from(refused.count > 0));
            let (support, near) = (fresh << 5 | backers, likes(guess, [nw, ne]));
            let worth = ((support << 2 | near) << 2 | rank.min(3)) << 2 | recalled & 2 | is_late;
            let worth_counter = &mut self.worths[worth as usize];
            if worth_counter.probability() < least_chance {
                round.withheld[round.count] = (guess, worth);
                round.count += 1;
                continue;
            }
            let far = likes(guess, [ww, nn, nee, nww, nne, nnw]);
            let contexts = [
                ((support << 4 | streaks) << 2 | turn) << 3 | rank,
                (((far << 2 | near) << 5 | backers) << 1 | is_late) << 2 | edges,
                (guess.hash(round.hashes[1]) >> 32) as u32 ^ near,
            ];
            let set = (is_late << 3 | backers & 7) << 2 | (rank / 2);
            let is_right = self.decision.code(coder, contexts, set as usize, guess == known);
            worth_counter.learn(is_right, 255);
            if is_right {
                return Some(guess);
            }
            refused.push(guess);
        }
        None
    }

    #[inline(always)]
    pub fn learn(&mut self, round: &Round, pixel: Pixel, place: usize) {
        for &(guess, worth) in &round.withheld[..round.count] {
            self.worths[worth as usize].learn(guess == pixel, 255);
        }
        for order in 0..ORDERS {
            let (hash, old) = (round.hashes[order], round.recalled[order]);
            // A pixel with the longest streak survives one miss.
            let (pixel, streak) = match old.streak {
                _ if old.pixel == pixel => (pixel, (old.streak + 1).min(MAX_STREAK)),
                MAX_STREAK => (old.pixel, MAX_STREAK - 1),
                _ => (pixel, 1),
            };
            let slot = self.slot_of(order, hash);
            self.slots[slot] = Slot { pixel, place: place as u32, check: check(hash), streak };
        }
    }
}
