//! What each question's estimator gets to see. Like the tuning, this is part of the format.

use super::candidates::Candidates;
use super::estimator::{CASES, Evidence};
use super::logistic::{BIT, log};
use super::store::{Context, Entry};
use super::tree::Outcome;
use super::tuning::{Learning, TUNING, WEIGHT_BITS};

pub const SEASONED_SITUATIONS: usize = 3;
pub const YOUNG_SITUATIONS: usize = 5;
pub const PRESENT_SITUATIONS: usize = 4;

/// The latest bytes, and how they were coded.
#[derive(Clone, Copy, Default)]
pub struct Recent {
    /// Eight bits each, the newest lowest.
    bytes: u32,
    /// One bit each, the newest lowest: whether the first guess was wrong.
    misses: u32,
    /// One bit each, the newest lowest: whether the longest context lacked the byte.
    escapes: u32,
    /// How many first guesses in a row were right.
    streak: u16,
}

impl Recent {
    #[inline(always)]
    pub fn push(&mut self, byte: u8, outcome: Outcome) {
        self.bytes = self.bytes << 8 | u32::from(byte);
        self.misses = self.misses << 1 | u32::from(outcome != Outcome::Favourite);
        self.streak = if outcome == Outcome::Favourite { self.streak.saturating_add(1) } else { 0 };
        self.escapes = self.escapes << 1 | u32::from(outcome == Outcome::Escape);
    }

    #[inline(always)]
    fn last(self) -> Key {
        bits(self.bytes, 8)
    }

    /// The top three bits of a byte tell apart controls, digits, capitals, letters and non-ASCII.
    #[inline(always)]
    fn kind(self, age: u32) -> Key {
        bits(self.bytes >> (8 * age + 5), 3)
    }
}

/// Some facts packed into a number from_suffix `cases`.
#[derive(Clone, Copy)]
struct Key {
    value: u32,
    cases: u32,
}

impl Key {
    #[inline(always)]
    fn and(self, other: Self) -> Self {
        Self { value: self.value * other.cases + other.value, cases: self.cases * other.cases }
    }

    /// A key with too many cases is hashed, and shares its bias with others.
    #[inline(always)]
    fn case(self) -> u32 {
        /// 2^32 divided by the golden ratio, which spreads neighbours evenly.
        const SPREAD: u32 = 0x9e37_79b9;
        if self.cases as usize <= CASES {
            self.value
        } else {
            self.value.wrapping_mul(SPREAD) >> (32 - CASES.ilog2())
        }
    }
}

/// The low `count` bits of `value`.
#[inline(always)]
fn bits(value: impl Into<u32>, count: u32) -> Key {
    Key { value: value.into() % (1 << count), cases: 1 << count }
}

#[inline(always)]
fn flag(value: bool) -> Key {
    bits(value, 1)
}

/// `value`, with all that is too large in the last case.
#[inline(always)]
fn capped(value: impl Into<u32>, cases: u32) -> Key {
    Key { value: value.into().min(cases - 1), cases }
}

/// A number from 0 to 256 on a scale that is exact at first and then logarithmic.
#[inline(always)]
fn size(number: u32) -> Key {
    Key { value: log(number + 1) as u32 / (BIT as u32 / 2), cases: 17 }
}

/// Log-odds in steps of one bit, from -7 to 8.
#[inline(always)]
fn level(log_odds: i32) -> Key {
    capped((log_odds + 7 * BIT).max(0) as u32 / BIT as u32, 16)
}

#[inline(always)]
fn log_odds(yes: u32, no: u32) -> i32 {
    log(yes) - log(no)
}

/// The sum of two log-odds, each times its weight.
#[inline(always)]
fn weigh(learning: &Learning, own: i32, from_suffix: i32) -> i32 {
    (own * learning.own_weight + from_suffix * learning.suffix_weight) >> WEIGHT_BITS
}

/// Is the byte the favourite of a context that has been seen often?
#[inline(always)]
pub fn seasoned(context: &Context, guess: Entry, recent: Recent) -> Evidence<SEASONED_SITUATIONS> {
    let count = u32::from(guess.count);
    let own = log_odds(count, context.total - count + TUNING.seasoned.doubt);
    // Biases stop learning at small errors, so a long streak has to raise the odds itself.
    let streak = u32::from(recent.streak);
    let bonus = if streak > TUNING.long_streak { log_odds(streak, TUNING.long_streak) } else { 0 };
    Evidence {
        log_odds: weigh(&TUNING.seasoned, own, 0) + bonus,
        situations: [
            bits(context.outcomes, 10)
                .and(flag(context.len > 2))
                .and(flag(context.latest == context.favourite))
                .case(),
            bits(recent.misses, 8).and(level(own)).case(),
            bits(guess.byte, 8).and(recent.last()).case(),
        ],
    }
}

/// Is the byte the favourite of a context that is still young? Its suffix knows more.
#[inline(always)]
pub fn young(
    context: &Context,
    suffix: &Context,
    guess: Entry,
    in_suffix: Entry,
    recent: Recent,
) -> Evidence<YOUNG_SITUATIONS> {
    let (count, suffix_count) = (u32::from(guess.count), u32::from(in_suffix.count));
    let own = log_odds(count, context.total - count + TUNING.young.doubt);
    let from_suffix = log_odds(suffix_count, suffix.total - suffix_count + TUNING.suffix_doubt);
    let is_sole = flag(context.len == 1);
    let is_latest = flag(suffix.latest == guess.in_suffix);
    Evidence {
        log_odds: weigh(&TUNING.young, own, from_suffix),
        situations: [
            bits(context.outcomes, 4).and(level(from_suffix)).and(is_latest).and(is_sole).case(),
            size(suffix.len - context.len)
                .and(capped(context.order, 8))
                .and(bits(recent.escapes, 2))
                .and(is_sole)
                .case(),
            bits(recent.misses, 6).and(is_latest).and(is_sole).and(bits(suffix.outcomes, 4)).case(),
            bits(guess.byte, 8).and(recent.kind(0)).and(is_sole).case(),
            recent.last().and(recent.kind(1)).and(is_sole).case(),
        ],
    }
}

/// Is the byte among a context's candidates? No is the escape.
#[inline(always)]
pub fn present(
    context: &Context,
    suffix: &Context,
    candidates: &Candidates,
    escapes: usize,
    recent: Recent,
) -> Evidence<PRESENT_SITUATIONS> {
    let own = log_odds(candidates.total, TUNING.present.doubt * context.len);
    // The more bytes that only the suffix has met, the likelier an escape.
    let unseen = suffix.len - context.len;
    let from_suffix = log_odds(candidates.len, unseen + 1);
    let order = capped(context.order, 8);
    let is_longest = flag(escapes == 0);
    Evidence {
        log_odds: weigh(&TUNING.present, own, from_suffix),
        situations: [
            size(candidates.len)
                .and(size(unseen))
                .and(capped(context.len - candidates.len - 1, 3))
                .and(is_longest)
                .case(),
            bits(recent.escapes, 4).and(order).and(is_longest).and(bits(recent.misses, 3)).case(),
            recent.last().and(order).and(is_longest).case(),
            bits(context.outcomes, 6).and(level(own)).and(is_longest).case(),
        ],
    }
}
