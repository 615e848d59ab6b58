//! The models of the programs by Witten, Neal and Cleary (1987) and Mark Nelson (2014).
//!
//! Each codes the bytes 0 to 255 and [`END`]. With the [`BitEncoder`](crate::BitEncoder) they give
//! those programs' exact bits.

use super::{Found, Model, Span};
use crate::{Adaptation, Adaptive, Error, Fixed, Precision, WhenFull};

/// The symbol that ends a message.
pub const END: usize = 256;

const SYMBOLS: usize = END + 1;

/// Nelson's model: it counts bytes until the total is as large as the precision allows, and then
/// never changes again.
#[derive(Clone, Debug)]
pub struct Nelson {
    adaptive: Adaptive,
    limit: u32,
    /// The final counts, in a form that is quicker to search.
    frozen: Option<Fixed>,
}

impl Nelson {
    /// Needs at least 9 count bits, to give each symbol a count.
    pub fn new(precision: Precision) -> Result<Self, Error> {
        Error::check_range("the number of count bits", precision.count_bits().into(), 9..=30)?;
        let limit = precision.max_total();
        let adaptation = Adaptation { increment: 1, limit, when_full: WhenFull::Freeze };
        Ok(Self { adaptive: Adaptive::with_adaptation(SYMBOLS, adaptation)?, limit, frozen: None })
    }
}

impl Model for Nelson {
    #[inline(always)]
    fn total(&self) -> u32 {
        self.adaptive.total()
    }

    #[inline(always)]
    fn span(&self, symbol: usize) -> Option<Span> {
        match &self.frozen {
            Some(frozen) => frozen.span(symbol),
            None => self.adaptive.span(symbol),
        }
    }

    #[inline(always)]
    fn find(&self, target: u32) -> Option<Found> {
        match &self.frozen {
            Some(frozen) => frozen.find(target),
            None => self.adaptive.find(target),
        }
    }

    #[inline(always)]
    fn update(&mut self, symbol: usize) {
        if self.frozen.is_none() {
            self.adaptive.update(symbol);
            if self.adaptive.total() == self.limit {
                self.frozen = Fixed::from_counts(self.adaptive.counts()).ok();
            }
        }
    }
}

/// The 1987 fixed model lays its symbols out from the top of the interval down.
#[inline(always)]
fn mirrored(span: Span, total: u32) -> Span {
    Span { start: total - span.start - span.count, count: span.count }
}

/// The 1987 adaptive model: it keeps the bytes ranked by count, and halves the counts when full.
#[derive(Clone, Debug)]
pub struct Cacm87 {
    /// For each rank, its count plus those of all later ranks. A count that grows changes only the
    /// sums up to its own, and for a common byte those are few.
    sums: [u16; SUMS],
    /// The first sum again. Kept apart, it is known before the symbol that raises it is.
    total: u32,
    rank_of: [u16; SYMBOLS],
    symbol_at: [u16; SYMBOLS],
    /// For each equal bucket of the total, the rank that last covered it. `find` tries that first.
    rank_hints: [u16; BUCKETS],
}

/// Sums are raised in groups of this many, which compilers turn into vector instructions.
const GROUP: usize = 32;
const SUMS: usize = (SYMBOLS + 1).next_multiple_of(GROUP);
const BUCKETS: usize = 1024;

/// A sliding window over this gives a mask of ones up to any index in a group.
static ONES_THEN_ZEROS: [[u16; GROUP]; 2] = [[1; GROUP], [0; GROUP]];

impl Cacm87 {
    /// Every symbol starts with a count of 1.
    pub fn new() -> Self {
        let in_order = core::array::from_fn(|symbol| symbol as u16);
        let sums = core::array::from_fn(|rank| SYMBOLS.saturating_sub(rank) as u16);
        Self {
            sums,
            total: SYMBOLS as u32,
            rank_of: in_order,
            symbol_at: in_order,
            rank_hints: [0; BUCKETS],
        }
    }

    #[inline(always)]
    fn span_at(&self, rank: usize) -> Span {
        Span {
            start: self.sums[rank + 1].into(),
            count: (self.sums[rank] - self.sums[rank + 1]).into(),
        }
    }

    #[inline(always)]
    fn bucket(&self, target: u32) -> usize {
        (target.wrapping_mul(((BUCKETS as u32) << 16) / self.total()) >> 16) as usize
    }

    #[cold]
    fn halve(&mut self) {
        let old = self.sums;
        for rank in (0..SYMBOLS).rev() {
            self.sums[rank] = self.sums[rank + 1] + (old[rank] - old[rank + 1]).div_ceil(2);
        }
        self.total = self.sums[0].into();
    }

    #[cold]
    fn refresh_hints(&mut self) {
        let mut end = BUCKETS;
        for rank in 0..SYMBOLS {
            let start = self.bucket(self.sums[rank + 1].into());
            self.rank_hints[start..end].fill(rank as u16);
            end = start;
        }
    }
}

impl Default for Cacm87 {
    fn default() -> Self {
        Self::new()
    }
}

impl Model for Cacm87 {
    #[inline(always)]
    fn total(&self) -> u32 {
        self.total
    }

    #[inline(always)]
    fn span(&self, symbol: usize) -> Option<Span> {
        Some(self.span_at((*self.rank_of.get(symbol)?).into()))
    }

    #[inline(always)]
    fn find(&self, target: u32) -> Option<Found> {
        let mut rank = usize::from(self.rank_hints[self.bucket(target) % BUCKETS]);
        if !self.span_at(rank).contains(target) {
            // A stale hint is mostly next to the right rank.
            rank = (rank + 2 * usize::from(target < self.span_at(rank).start)).saturating_sub(1);
            if !self.span_at(rank).contains(target) {
                rank = self.sums.partition_point(|&sum| u32::from(sum) > target).checked_sub(1)?;
            }
        }
        Some(Found { symbol: self.symbol_at[rank].into(), span: self.span_at(rank) })
    }

    #[inline(always)]
    fn update(&mut self, symbol: usize) {
        if symbol >= END {
            return;
        }
        if self.total() == Precision::CACM87.max_total() {
            self.halve();
        }
        let old_rank = usize::from(self.rank_of[symbol]);
        let (count, mut rank) = (self.span_at(old_rank).count, old_rank);
        // Move ahead of the symbols that it is about to outnumber.
        while (rank > 0) & (self.span_at(rank.saturating_sub(1)).count == count) {
            rank -= 1;
        }
        if rank != old_rank {
            self.rank_of.swap(symbol, self.symbol_at[rank].into());
            self.symbol_at.swap(old_rank, rank);
        }
        let (whole, rest) = self.sums.split_at_mut(rank / GROUP * GROUP);
        whole.iter_mut().for_each(|sum| *sum += 1);
        let steps = &ONES_THEN_ZEROS.as_flattened()[GROUP - 1 - rank % GROUP..][..GROUP];
        rest[..GROUP].iter_mut().zip(steps).for_each(|(sum, step)| *sum += step);
        self.total += 1;
        if self.total().is_multiple_of(BUCKETS as u32) {
            self.refresh_hints();
        }
    }
}

/// The 1987 fixed model: the frequencies of English text, out of 8,000.
#[derive(Clone, Debug)]
pub struct Cacm87Fixed(Fixed);

/// The paper's counts for the bytes 0x20 to 0x7f.
#[rustfmt::skip]
const PRINTABLE_COUNTS: [u32; 96] = [
    1236,   1,  21,   9,   3,   1,  25,  15,   2,   2,   2,   1,  79,  19,  60,   1,
      15,  15,   8,   5,   4,   7,   5,   4,   4,   6,   3,   2,   1,   1,   1,   1,
       1,  24,  15,  22,  12,  15,  10,   9,  16,  16,   8,   6,  12,  23,  13,  11,
      14,   1,  14,  28,  29,   6,   3,  11,   1,   3,   1,   1,   1,   1,   1,   3,
       1, 491,  85, 173, 232, 744, 127, 110, 293, 418,   6,  39, 250, 139, 429, 446,
     111,   5, 388, 375, 531, 152,  57,  97,  12, 101,   5,   2,   1,   2,   3,   1,
];
const NEWLINE_COUNT: u32 = 124;

impl Cacm87Fixed {
    /// The model with the paper's table.
    pub fn new() -> Self {
        let mut counts = [1; SYMBOLS];
        counts[usize::from(b'\n')] = NEWLINE_COUNT;
        counts[0x20..0x80].copy_from_slice(&PRINTABLE_COUNTS);
        Self(Fixed::from_counts(&counts).expect("the table totals 8,000"))
    }
}

impl Default for Cacm87Fixed {
    fn default() -> Self {
        Self::new()
    }
}

impl Model for Cacm87Fixed {
    #[inline(always)]
    fn total(&self) -> u32 {
        self.0.total()
    }

    #[inline(always)]
    fn span(&self, symbol: usize) -> Option<Span> {
        Some(mirrored(self.0.span(symbol)?, self.total()))
    }

    #[inline(always)]
    fn find(&self, target: u32) -> Option<Found> {
        let found = self.0.find((self.total() - 1).wrapping_sub(target))?;
        Some(Found { span: mirrored(found.span, self.total()), ..found })
    }
}
