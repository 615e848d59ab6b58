//! An adaptive order-0 model: frequency counts that are updated after each symbol.

use super::count_tree::CountTree;
use super::{Found, MAX_TOTAL, Model, Span, check_alphabet};
use crate::Error;

/// How an [`Adaptive`] model learns.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Adaptation {
    /// What a symbol's count gains each time. All start at 1, so a larger step trusts the message
    /// sooner.
    pub increment: u32,
    /// The total never exceeds this. With [`WhenFull::Halve`], a smaller limit forgets faster.
    pub limit: u32,
    /// What happens at the limit.
    pub when_full: WhenFull,
}

/// What an [`Adaptive`] model does when its total would pass the limit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum WhenFull {
    /// Halve every count, so that old symbols weigh less than new ones.
    Halve,
    /// Stop learning.
    Freeze,
}

/// A model that counts the symbols as they are coded, in O(log n) time for each.
#[derive(Clone, Debug)]
pub struct Adaptive {
    counts: CountTree,
    adaptation: Adaptation,
}

impl Adaptive {
    /// A model of the symbols `0..symbols`, all equally likely at first. It learns in steps of 16
    /// and halves at a total of 2^16 - 1, or at 64 a symbol if that is more.
    pub fn new(symbols: usize) -> Result<Self, Error> {
        check_alphabet(symbols)?;
        let limit = (64 * symbols as u32).max(1 << 16) - 1;
        Self::with_adaptation(
            symbols,
            Adaptation { increment: 16, limit, when_full: WhenFull::Halve },
        )
    }

    /// A model that learns as `adaptation` says.
    pub fn with_adaptation(symbols: usize, adaptation: Adaptation) -> Result<Self, Error> {
        check_alphabet(symbols)?;
        let most = u64::from(MAX_TOTAL);
        let increment = u64::from(adaptation.increment);
        Error::check_range("the increment", increment, 1..=most / 4)?;
        // Halving has to make room for one more increment.
        let least = symbols as u64 + 2 * increment;
        Error::check_range("the limit", adaptation.limit.into(), least..=most)?;
        Ok(Self { counts: CountTree::uniform(symbols), adaptation })
    }

    /// Each symbol's count.
    pub fn counts(&self) -> &[u32] {
        self.counts.counts()
    }
}

impl Model for Adaptive {
    #[inline(always)]
    fn total(&self) -> u32 {
        self.counts.total()
    }

    #[inline(always)]
    fn span(&self, symbol: usize) -> Option<Span> {
        self.counts.span(symbol)
    }

    #[inline(always)]
    fn find(&self, target: u32) -> Option<Found> {
        self.counts.find(target)
    }

    #[inline(always)]
    fn update(&mut self, symbol: usize) {
        let Adaptation { increment, limit, when_full } = self.adaptation;
        if self.counts.total() + increment > limit {
            match when_full {
                WhenFull::Halve => self.counts.halve(),
                WhenFull::Freeze => return,
            }
        }
        self.counts.add(symbol, increment);
    }
}
