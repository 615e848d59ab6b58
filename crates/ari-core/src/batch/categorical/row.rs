//! One row of weights as a model, with a two-level CDF. Only the prefix sum before each block of
//! symbols is stored; those within a block are computed for the one symbol that is coded.

use alloc::vec::Vec;

use super::kernel::Kernel;
use super::scalar::{BLOCK, count};
use super::weights::Weights;
use crate::batch::cdf::Alphabet;
use crate::{Error, Found, Model, Span};

#[derive(Clone, Copy)]
pub struct Row<'a> {
    kernel: Kernel,
    weights: &'a [f32],
    /// Counts for each unit of weight.
    scale: f32,
    /// The sum of the counts before each block, and then the total.
    starts: &'a [u32],
}

impl<'a> Row<'a> {
    /// The total is what the counts come to, so an inexact sum of weights does no harm. That sum is
    /// at most 1/32 short, even for the largest alphabet, which keeps the total within the coder's.
    #[inline]
    pub fn new(
        kernel: Kernel,
        alphabet: Alphabet,
        weights: Weights<'a>,
        starts: &'a mut Vec<u32>,
    ) -> Result<Self, Error> {
        let blocks = alphabet.size.div_ceil(BLOCK);
        starts.try_reserve_exact(blocks + 1 - starts.len())?;
        starts.resize(blocks + 1, 0);
        let scale = alphabet.spare() as f32 / weights.sum;
        kernel.block_sums(weights.values, scale, &mut starts[1..]);
        Ok(Self { kernel, weights: weights.values, scale, starts })
    }

    /// The sum of the counts below each symbol, and then the total.
    pub fn sums(self) -> Result<Vec<u32>, Error> {
        let (mut sums, mut sum) = (Vec::new(), 0);
        sums.try_reserve_exact(self.weights.len() + 1)?;
        sums.push(0);
        sums.extend(self.weights.iter().map(|&weight| {
            sum += count(weight, self.scale);
            sum
        }));
        Ok(sums)
    }

    /// For each symbol of a block, the sum of the row's counts up to and including its own.
    #[inline(always)]
    fn ends(&self, block: usize) -> [u32; BLOCK] {
        self.kernel.prefix_sums(&self.weights[block * BLOCK..], self.scale, self.starts[block])
    }

    #[inline(always)]
    fn span_ending(&self, symbol: usize, end: u32) -> Option<Span> {
        let count = count(*self.weights.get(symbol)?, self.scale);
        Some(Span { start: end.checked_sub(count)?, count })
    }
}

impl Model for Row<'_> {
    #[inline(always)]
    fn total(&self) -> u32 {
        self.starts[self.starts.len() - 1]
    }

    #[inline(always)]
    fn span(&self, symbol: usize) -> Option<Span> {
        self.weights.get(symbol)?;
        self.span_ending(symbol, self.ends(symbol / BLOCK)[symbol % BLOCK])
    }

    #[inline(always)]
    fn find(&self, target: u32) -> Option<Found> {
        let block = self.starts[1..self.starts.len() - 1].partition_point(|&start| start <= target);
        let ends = self.ends(block);
        let within = ends.iter().map(|&end| u32::from(end <= target)).sum::<u32>() as usize;
        let symbol = block * BLOCK + within;
        Some(Found { symbol, span: self.span_ending(symbol, *ends.get(within)?)? })
    }
}
