//! Categorical distributions, from rows of probabilities or logits.

#[cfg(target_arch = "x86_64")]
mod avx2;
mod kernel;
mod real;
mod row;
mod scalar;
mod weights;

pub use real::Real;

use alloc::vec::Vec;

use super::cdf::{Alphabet, AsModel};
use super::direction::{CodeBatch, Direction};
use super::error::{Error, Problem};
use crate::Simd;
use kernel::Kernel;
use row::Row;
use weights::RowFormat;

/// A row of probabilities or logits for each symbol, as a classifier or a language model gives.
///
/// The rows lie one after another in a slice. Each is checked as it is used, and the memory taken
/// is that of a row or two, whatever their number.
#[derive(Clone, Copy, Debug)]
pub struct Categorical<'a, T> {
    values: &'a [T],
    alphabet: Alphabet,
    format: RowFormat,
}

impl<'a, T: Real> Categorical<'a, T> {
    /// Rows for the symbols `0..alphabet`. A row may have any sum above zero.
    pub fn from_probabilities(rows: &'a [T], alphabet: usize) -> Result<Self, Error> {
        Self::new(rows, alphabet, RowFormat::Probabilities)
    }

    /// Rows whose softmax gives the probabilities. A logit may be negative infinity.
    pub fn from_logits(rows: &'a [T], alphabet: usize) -> Result<Self, Error> {
        Self::new(rows, alphabet, RowFormat::Logits)
    }

    fn new(values: &'a [T], size: usize, format: RowFormat) -> Result<Self, Error> {
        let alphabet = Alphabet::new(0, size as u64)?;
        if !values.len().is_multiple_of(size) {
            return Err(Problem::PartialRow { values: values.len(), alphabet: size }.into());
        }
        Ok(Self { values, alphabet, format })
    }
}

impl<T: Real> CodeBatch for Categorical<'_, T> {
    fn code_batch(&self, direction: &mut impl Direction) -> Result<(), Error> {
        let Self { values, alphabet, format } = *self;
        let shared = direction.stride("rows", values.len() / alphabet.size)? == 0;
        let kernel = Kernel::new(Simd::detect());
        let (mut converted, mut block_starts) = (Vec::new(), Vec::new());
        for (index, values) in values.chunks_exact(alphabet.size).enumerate() {
            let row = weights::of(kernel, format, values, &mut converted)
                .and_then(|weights| Ok(Row::new(kernel, alphabet, weights, &mut block_starts)?))
                .map_err(|problem| problem.at(index))?;
            if shared {
                return code_all(direction, alphabet, row);
            }
            direction.code(index, alphabet, row)?;
        }
        Ok(())
    }
}

fn code_all(direction: &mut impl Direction, alphabet: Alphabet, row: Row) -> Result<(), Error> {
    // Tabulating the whole CDF pays once there are as many symbols to code as blocks in the row.
    let mut indexes = 0..direction.symbols();
    if indexes.len() < alphabet.size / scalar::BLOCK {
        return indexes.try_for_each(|index| direction.code(index, alphabet, row));
    }
    let sums = row.sums()?;
    indexes.try_for_each(|index| direction.code(index, alphabet, AsModel(&sums[..])))
}
