//! Integer CDF tables, selected by an index for each symbol.

use super::cdf::{Alphabet, AsModel, Cdf};
use super::direction::{CodeBatch, Direction};
use super::error::{Error, Problem};

/// Tables of cumulative counts, and which of them each symbol uses. No floating point is involved.
///
/// A table for the symbols `0..n` has `n + 1` entries: 0, then the running sums of their counts.
/// Tables may differ in length and in total, and a symbol with a count of zero can still be coded.
///
/// ```
/// use ari_core::{RangeEncoder, batch::Tables};
///
/// let (coin, die) = ([0, 9, 10], [0, 1, 2, 3, 4, 5, 6]);
/// let tables = [&coin[..], &die[..]];
/// RangeEncoder::new().encode_batch(&Tables::new(&tables, &[0, 0, 1])?, &[0, 1, 5])?;
/// # Ok::<(), ari_core::batch::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Tables<'a, T> {
    tables: &'a [&'a [T]],
    indexes: &'a [i32],
}

impl<'a, T: Copy + Ord + TryInto<u64>> Tables<'a, T> {
    /// Checks every table. The entries are integers of any type.
    pub fn new(tables: &'a [&'a [T]], indexes: &'a [i32]) -> Result<Self, Error> {
        for (table, entries) in tables.iter().enumerate() {
            if let Some(entry) = first_invalid(entries) {
                return Err(Problem::Table { table, entry }.into());
            }
            Alphabet::new(0, entries.len() as u64 - 1)?;
        }
        Ok(Self { tables, indexes })
    }

    /// The same tables for another batch, without checking them again.
    #[must_use]
    pub fn with_indexes(self, indexes: &'a [i32]) -> Self {
        Self { indexes, ..self }
    }
}

fn first_invalid<T: Copy + Ord + TryInto<u64>>(entries: &[T]) -> Option<usize> {
    let is_zero = |entry: &T| matches!((*entry).try_into(), Ok(0));
    if !entries.first().is_some_and(is_zero) {
        return Some(0);
    }
    let fall = entries.windows(2).position(|pair| pair[1] < pair[0]).map(|before| before + 1);
    fall.or(entries.last().is_some_and(is_zero).then_some(entries.len() - 1))
}

impl<T: Copy + TryInto<u64>> CodeBatch for Tables<'_, T> {
    fn code_batch(&self, direction: &mut impl Direction) -> Result<(), Error> {
        let stride = direction.stride("indexes", self.indexes.len())?;
        for index in 0..direction.symbols() {
            let table = self.indexes[index * stride];
            let Some(entries) = self.tables.get(table as usize) else {
                return Err(Problem::NoTable { table, tables: self.tables.len() }.at(index));
            };
            let scaled = ScaledTable::new(entries);
            direction.code(index, scaled.alphabet, AsModel(scaled))?;
        }
        Ok(())
    }
}

/// A table, rescaled to the coder's total as its entries are read.
struct ScaledTable<'a, T> {
    entries: &'a [T],
    alphabet: Alphabet,
    /// Truncates the entries to 32 bits, so that their product with `factor` fits in 64.
    shift: u32,
    /// Counts for each unit of a truncated entry, with 32 fractional bits.
    factor: u64,
}

#[inline(always)]
fn widen(entry: impl TryInto<u64>) -> u64 {
    entry.try_into().unwrap_or(0)
}

impl<'a, T: Copy + TryInto<u64>> ScaledTable<'a, T> {
    #[inline(always)]
    fn new(entries: &'a [T]) -> Self {
        let alphabet = Alphabet { lowest: 0, size: entries.len() - 1 };
        let sum = widen(entries[alphabet.size]).max(1);
        let shift = 32u32.saturating_sub(sum.leading_zeros());
        let factor = (u64::from(alphabet.spare()) << 32) / (sum >> shift);
        Self { entries, alphabet, shift, factor }
    }
}

impl<T: Copy + TryInto<u64>> Cdf for ScaledTable<'_, T> {
    #[inline(always)]
    fn size(&self) -> usize {
        self.alphabet.size
    }

    #[inline(always)]
    fn cdf(&self, symbol: usize) -> u32 {
        if symbol == self.size() {
            return self.alphabet.total();
        }
        let share = ((widen(self.entries[symbol]) >> self.shift) * self.factor) >> 32;
        share as u32 + symbol as u32
    }
}
