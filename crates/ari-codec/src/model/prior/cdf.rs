//! The softmax: from scores to the cumulative counts that the range coder needs.

use ari_core::Span;

use super::symbol::{END, SYMBOLS, Symbol};

/// A score that is higher by this much doubles a symbol's count.
pub const BIT: i32 = 16;
/// The best symbol's count is 2 to this power, and no count is less than 1.
const TOP_BITS: i32 = 21;
/// Counts are summed in groups, so that a search takes few steps.
const GROUP: usize = 32;

/// A score for each symbol, and room for whatever else nine bits can name.
#[derive(Clone)]
#[repr(align(64))]
pub struct Scores(pub [i16; 512]);

#[repr(C, align(64))]
pub struct Cdf {
    counts: [u32; SYMBOLS],
    /// The sum of the counts before each group. The end of the message is the last group.
    starts: [u32; END / GROUP + 1],
}

impl Cdf {
    pub fn new() -> Self {
        Self { counts: [0; SYMBOLS], starts: [0; END / GROUP + 1] }
    }

    /// Computes the softmax, with `exp2` interpolated linearly between powers of two.
    #[inline(always)]
    pub fn set(&mut self, scores: &Scores) {
        let scores = &scores.0[..SYMBOLS];
        let best = scores[..END].iter().copied().fold(scores[END], i16::max);
        let count = |score: i16| {
            let above_least = (i32::from(score) - i32::from(best) + TOP_BITS * BIT).max(0) as u32;
            ((BIT as u32 + above_least % BIT as u32) << (above_least / BIT as u32)) / BIT as u32
        };
        for (index, &score) in self.counts[..END].iter_mut().zip(scores) {
            *index = count(score);
        }
        self.counts[END] = count(scores[END]);
        for (group, counts) in self.counts.chunks_exact(GROUP).enumerate() {
            self.starts[group + 1] = self.starts[group] + counts.iter().sum::<u32>();
        }
    }

    #[inline(always)]
    pub fn count(&self, symbol: Symbol) -> u32 {
        self.counts[symbol]
    }

    #[inline(always)]
    pub fn total(&self) -> u32 {
        self.starts[END / GROUP] + self.counts[END]
    }

    #[inline(always)]
    pub fn span(&self, symbol: Symbol) -> Span {
        let before: u32 = self.counts[symbol / GROUP * GROUP..symbol].iter().sum();
        Span { start: self.starts[symbol / GROUP] + before, count: self.counts[symbol] }
    }

    /// The symbol whose interval holds `target`, which is less than the total.
    #[inline(always)]
    pub fn find(&self, target: u32) -> Symbol {
        let group = self.starts[1..].iter().filter(|&&start| start <= target).count();
        let (mut symbol, mut rest) = (group * GROUP, target - self.starts[group]);
        while rest >= self.counts[symbol] {
            rest -= self.counts[symbol];
            symbol += 1;
        }
        symbol
    }
}
