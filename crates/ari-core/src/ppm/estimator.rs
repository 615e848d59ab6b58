//! Learns the probability that the answer to a question is yes, by online logistic regression.
//!
//! The log-odds of yes are a first estimate from the counts, plus a learned bias for each
//! *situation* that the question is in. After the answer, each bias moves to shrink the error.

use alloc::boxed::Box;
use alloc::vec::Vec;

use super::logistic::{CERTAIN, probability};
use super::tuning::{Learning, TUNING};
use crate::Error;

/// The values that a situation can take.
pub const CASES: usize = 1 << 12;

/// Biases have this many bits more than log-odds, to add up small steps.
const BIAS_BITS: u32 = 4;

/// A bias moves by the error times its rate, less this many bits.
const RATE_BITS: u32 = 18;

/// What is known when a question is asked.
pub struct Evidence<const SITUATIONS: usize> {
    /// The log-odds that the counts suggest.
    pub log_odds: i32,
    /// Different ways to sort the question with others like it, each below [`CASES`].
    pub situations: [u32; SITUATIONS],
}

pub struct Estimator<const SITUATIONS: usize> {
    biases: Box<[[i16; CASES]; SITUATIONS]>,
}

/// An estimate that waits for its answer.
pub struct Estimate<'a, const SITUATIONS: usize> {
    /// The probability of yes, out of [`CERTAIN`].
    pub yes: u32,
    estimator: &'a mut Estimator<SITUATIONS>,
    situations: [u32; SITUATIONS],
    learning: &'a Learning,
}

impl<const SITUATIONS: usize> Estimator<SITUATIONS> {
    pub fn new(learning: &Learning) -> Result<Self, Error> {
        let mut rows = Vec::new();
        rows.try_reserve_exact(SITUATIONS)?;
        rows.resize(SITUATIONS, [learning.first_bias; CASES]);
        Ok(Self { biases: rows.try_into().map_err(|_| Error::OutOfMemory)? })
    }

    #[inline(always)]
    pub fn estimate<'a>(
        &'a mut self,
        learning: &'a Learning,
        evidence: Evidence<SITUATIONS>,
    ) -> Estimate<'a, SITUATIONS> {
        let Evidence { log_odds, situations } = evidence;
        let mut sum = 0;
        for (row, case) in self.biases.iter().zip(&situations) {
            sum += i32::from(row[*case as usize % CASES]);
        }
        let yes = probability(log_odds + (sum >> BIAS_BITS));
        Estimate { yes, estimator: self, situations, learning }
    }
}

impl<const SITUATIONS: usize> Estimate<'_, SITUATIONS> {
    #[inline(always)]
    pub fn learn(self, answer: bool) {
        let error = if answer { CERTAIN as i32 } else { 0 } - self.yes as i32;
        if error.abs() <= TUNING.negligible_error {
            return;
        }
        // Rounding to the nearest keeps the steps from drifting one way.
        let step = (error * self.learning.rate + (1 << (RATE_BITS - 1))) >> RATE_BITS;
        for (row, case) in self.estimator.biases.iter_mut().zip(&self.situations) {
            let bias = &mut row[*case as usize % CASES];
            *bias = bias.saturating_add(step as i16);
        }
    }
}
