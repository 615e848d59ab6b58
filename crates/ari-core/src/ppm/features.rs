//! The SEE contexts of the MPS flag and the escape flag. Like the tuning, they are part of the
//! format.

use super::arena::{Context, Entry};
use super::candidates::Candidates;
use super::logistic::{BIT, log};
use super::see::{Features, SLOTS};
use super::tree::Outcome;
use super::tuning::{SeeTuning, TUNING, WEIGHT_BITS};

pub const MATURE_INPUTS: usize = 3;
pub const SPARSE_INPUTS: usize = 5;
pub const ESCAPE_INPUTS: usize = 4;

/// The latest bytes, and how they were coded.
#[derive(Clone, Copy, Default)]
pub struct RecentHistory {
    /// The bytes, eight bits each, the newest lowest.
    bytes: u32,
    /// One bit each, the newest lowest: whether the byte missed the MPS.
    misses: u32,
    /// One bit each, the newest lowest: whether the longest context lacked the byte.
    escapes: u32,
    /// The number of consecutive MPS hits.
    hit_run: u16,
}

impl RecentHistory {
    #[inline(always)]
    pub fn push(&mut self, byte: u8, outcome: Outcome) {
        self.bytes = self.bytes << 8 | u32::from(byte);
        self.misses = self.misses << 1 | u32::from(outcome != Outcome::Mps);
        self.hit_run = if outcome == Outcome::Mps { self.hit_run.saturating_add(1) } else { 0 };
        self.escapes = self.escapes << 1 | u32::from(outcome == Outcome::Escape);
    }

    #[inline(always)]
    fn last(self) -> SeeContext {
        bits(self.bytes, 8)
    }

    /// The top three bits of a byte tell apart controls, digits, capitals, letters and non-ASCII.
    #[inline(always)]
    fn byte_class(self, age: u32) -> SeeContext {
        bits(self.bytes >> (8 * age + 5), 3)
    }
}

/// Quantized features, packed into a mixed-radix number below `cardinality`.
#[derive(Clone, Copy)]
struct SeeContext {
    value: u32,
    cardinality: u32,
}

impl SeeContext {
    #[inline(always)]
    fn and(self, other: Self) -> Self {
        Self {
            value: self.value * other.cardinality + other.value,
            cardinality: self.cardinality * other.cardinality,
        }
    }

    /// A context with more values than there are slots is hashed.
    #[inline(always)]
    fn slot(self) -> u32 {
        /// 2^32 divided by the golden ratio, which spreads neighbours evenly.
        const FIBONACCI_MULTIPLIER: u32 = 0x9e37_79b9;
        if self.cardinality as usize <= SLOTS {
            self.value
        } else {
            self.value.wrapping_mul(FIBONACCI_MULTIPLIER) >> (32 - SLOTS.ilog2())
        }
    }
}

/// The low `count` bits of `value`.
#[inline(always)]
fn bits(value: impl Into<u32>, count: u32) -> SeeContext {
    SeeContext { value: value.into() % (1 << count), cardinality: 1 << count }
}

#[inline(always)]
fn flag(value: bool) -> SeeContext {
    bits(value, 1)
}

/// `value`, clamped to below `cardinality`.
#[inline(always)]
fn capped(value: impl Into<u32>, cardinality: u32) -> SeeContext {
    SeeContext { value: value.into().min(cardinality - 1), cardinality }
}

/// A number from 0 to 256 on a scale that is exact at first and then logarithmic.
#[inline(always)]
fn log_bucket(number: u32) -> SeeContext {
    SeeContext { value: log(number + 1) as u32 / (BIT as u32 / 2), cardinality: 17 }
}

/// Log-odds in steps of one bit, from -7 to 8.
#[inline(always)]
fn odds_bucket(log_odds: i32) -> SeeContext {
    capped((log_odds + 7 * BIT).max(0) as u32 / BIT as u32, 16)
}

#[inline(always)]
fn log_odds(count: u32, rest: u32) -> i32 {
    log(count) - log(rest)
}

/// The sum of two log-odds, each times its weight.
#[inline(always)]
fn weighted_sum(tuning: &SeeTuning, own: i32, from_suffix: i32) -> i32 {
    (own * tuning.own_weight + from_suffix * tuning.suffix_weight) >> WEIGHT_BITS
}

/// The features of the MPS flag in a context that has been seen often.
#[inline(always)]
pub fn mature(
    context: &Context,
    predicted: Entry,
    recent: RecentHistory,
) -> Features<MATURE_INPUTS> {
    let count = u32::from(predicted.count);
    let own = log_odds(count, context.total - count + TUNING.mature.pseudocount);
    // Biases stop learning at small errors, so a long run of hits has to raise the odds itself.
    let hit_run = u32::from(recent.hit_run);
    let bonus =
        if hit_run > TUNING.long_hit_run { log_odds(hit_run, TUNING.long_hit_run) } else { 0 };
    Features {
        log_odds: weighted_sum(&TUNING.mature, own, 0) + bonus,
        slots: [
            bits(context.outcomes, 10)
                .and(flag(context.len > 2))
                .and(flag(context.latest == context.mps))
                .slot(),
            bits(recent.misses, 8).and(odds_bucket(own)).slot(),
            bits(predicted.byte, 8).and(recent.last()).slot(),
        ],
    }
}

/// The features of the MPS flag in a context with low counts. They include the suffix's statistics.
#[inline(always)]
pub fn sparse(
    context: &Context,
    suffix: &Context,
    predicted: Entry,
    in_suffix: Entry,
    recent: RecentHistory,
) -> Features<SPARSE_INPUTS> {
    let (count, suffix_count) = (u32::from(predicted.count), u32::from(in_suffix.count));
    let own = log_odds(count, context.total - count + TUNING.sparse.pseudocount);
    let from_suffix =
        log_odds(suffix_count, suffix.total - suffix_count + TUNING.suffix_pseudocount);
    let is_deterministic = flag(context.len == 1);
    let is_latest = flag(suffix.latest == predicted.in_suffix);
    Features {
        log_odds: weighted_sum(&TUNING.sparse, own, from_suffix),
        slots: [
            bits(context.outcomes, 4)
                .and(odds_bucket(from_suffix))
                .and(is_latest)
                .and(is_deterministic)
                .slot(),
            log_bucket(suffix.len - context.len)
                .and(capped(context.order, 8))
                .and(bits(recent.escapes, 2))
                .and(is_deterministic)
                .slot(),
            bits(recent.misses, 6)
                .and(is_latest)
                .and(is_deterministic)
                .and(bits(suffix.outcomes, 4))
                .slot(),
            bits(predicted.byte, 8).and(recent.byte_class(0)).and(is_deterministic).slot(),
            recent.last().and(recent.byte_class(1)).and(is_deterministic).slot(),
        ],
    }
}

/// The features of the flag for whether the byte is among the candidates. A clear flag is the
/// escape.
#[inline(always)]
pub fn escape(
    context: &Context,
    suffix: &Context,
    candidates: &Candidates,
    escapes: usize,
    recent: RecentHistory,
) -> Features<ESCAPE_INPUTS> {
    let own = log_odds(candidates.total, TUNING.escape.pseudocount * context.len);
    // The more bytes that only the suffix has met, the likelier an escape.
    let unseen = suffix.len - context.len;
    let from_suffix = log_odds(candidates.len, unseen + 1);
    let order = capped(context.order, 8);
    let is_longest = flag(escapes == 0);
    Features {
        log_odds: weighted_sum(&TUNING.escape, own, from_suffix),
        slots: [
            log_bucket(candidates.len)
                .and(log_bucket(unseen))
                .and(capped(context.len - candidates.len - 1, 3))
                .and(is_longest)
                .slot(),
            bits(recent.escapes, 4).and(order).and(is_longest).and(bits(recent.misses, 3)).slot(),
            recent.last().and(order).and(is_longest).slot(),
            bits(context.outcomes, 6).and(odds_bucket(own)).and(is_longest).slot(),
        ],
    }
}
