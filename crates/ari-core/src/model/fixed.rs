//! A static order-0 model: frequency counts that are known in advance.

use alloc::vec::Vec;

use super::{Found, MAX_TOTAL, Model, Span, check_alphabet, stored_counts};
use crate::Error;

/// A model whose counts never change.
///
/// A symbol may have a count of zero; coding it is then [`Error::ZeroCount`]. `&Fixed` is a model
/// too, so one can be shared.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Fixed {
    spans: Vec<Span>,
    total: u32,
    /// For each bucket of `1 << bucket_bits` counts, the symbol that owns the first of them.
    buckets: Vec<Bucket>,
    bucket_bits: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Bucket {
    span: Span,
    symbol: u32,
}

impl Fixed {
    /// Takes the counts as they are. A total that is a power of two codes fastest: see
    /// [`Fixed::scaled_to`].
    pub fn from_counts(counts: &[u32]) -> Result<Self, Error> {
        check_alphabet(counts.len())?;
        let total = match counts.iter().map(|&count| u64::from(count)).sum() {
            0 => return Err(Error::ZeroCount),
            total if total > u64::from(MAX_TOTAL) => {
                return Err(Error::TotalTooLarge { total, limit: MAX_TOTAL });
            }
            total => total as u32,
        };
        // With some 8 buckets a symbol, few buckets hold a boundary.
        let wanted_bits = (counts.len().next_power_of_two().ilog2() + 3).min(20);
        let bucket_bits = total.next_power_of_two().ilog2().saturating_sub(wanted_bits);
        let mut spans = Vec::with_capacity(counts.len());
        let mut buckets = Vec::with_capacity(total.div_ceil(1 << bucket_bits) as usize);
        let mut start = 0;
        for (symbol, &count) in (0..).zip(counts) {
            let span = Span { start, count };
            spans.push(span);
            start += count;
            buckets.resize(start.div_ceil(1 << bucket_bits) as usize, Bucket { span, symbol });
        }
        Ok(Self { spans, total, buckets, bucket_bits })
    }

    /// Turns probabilities, or any weights, into counts that total 2^24 (2^30 for more than 2^16
    /// symbols). Every symbol gets at least 1, so even one of probability 0 can be coded.
    ///
    /// Only exactly rounded arithmetic is used: equal input gives equal counts on every machine.
    pub fn from_probabilities<P: Copy + Into<f64>>(probabilities: &[P]) -> Result<Self, Error> {
        check_alphabet(probabilities.len())?;
        let weights = || probabilities.iter().map(|&probability| probability.into());
        if let Some(symbol) = weights().position(|weight: f64| weight < 0.0 || !weight.is_finite())
        {
            return Err(Error::BadProbability { symbol });
        }
        let largest = weights().fold(0.0, f64::max);
        if largest == 0.0 {
            return Err(Error::ZeroCount);
        }
        let sum: f64 = weights().map(|weight| weight / largest).sum();
        let total: u32 = if probabilities.len() > 1 << 16 { 1 << 30 } else { 1 << 24 };
        let spare = f64::from(total - probabilities.len() as u32);
        // Rounding the running sum, not each weight, makes the counts add up exactly.
        let (mut running, mut assigned) = (0.0, 0);
        let counts = weights().map(|weight| {
            running += weight / largest;
            let before = core::mem::replace(&mut assigned, (running / sum * spare) as u32);
            1 + assigned - before
        });
        Self::from_counts(&counts.collect::<Vec<_>>())
    }

    /// The nearest model whose counts add up to `total`. Zero and non-zero counts stay so.
    pub fn scaled_to(&self, total: u32) -> Result<Self, Error> {
        let counts: Vec<u32> = self.counts().collect();
        let present = counts.iter().filter(|&&count| count > 0).count() as u64;
        Error::check_range("the total", total.into(), present..=MAX_TOTAL.into())?;
        Self::from_counts(&stored_counts::scale(&counts, total))
    }

    /// Each symbol's count.
    pub fn counts(&self) -> impl ExactSizeIterator<Item = u32> {
        self.spans.iter().map(|span| span.count)
    }

    /// A compact form to store beside a message: about a byte for each non-zero count.
    pub fn to_bytes(&self) -> Vec<u8> {
        stored_counts::to_bytes(&self.counts().collect::<Vec<_>>())
    }

    /// Reads what [`Fixed::to_bytes`] wrote, and moves `bytes` past it.
    pub fn from_bytes(bytes: &mut &[u8]) -> Result<Self, Error> {
        Self::from_counts(&stored_counts::from_bytes(bytes, super::MAX_SYMBOLS)?)
    }
}

impl Model for Fixed {
    #[inline(always)]
    fn total(&self) -> u32 {
        self.total
    }

    #[inline(always)]
    fn span(&self, symbol: usize) -> Option<Span> {
        self.spans.get(symbol).copied()
    }

    #[inline(always)]
    fn find(&self, target: u32) -> Option<Found> {
        let Bucket { mut span, symbol } =
            *self.buckets.get((target >> self.bucket_bits) as usize)?;
        let mut symbol = symbol as usize;
        while target - span.start >= span.count {
            symbol += 1;
            span = *self.spans.get(symbol)?;
        }
        Some(Found { symbol, span })
    }
}

impl Model for &Fixed {
    #[inline(always)]
    fn total(&self) -> u32 {
        self.total
    }

    #[inline(always)]
    fn span(&self, symbol: usize) -> Option<Span> {
        Fixed::span(self, symbol)
    }

    #[inline(always)]
    fn find(&self, target: u32) -> Option<Found> {
        Fixed::find(self, target)
    }
}
