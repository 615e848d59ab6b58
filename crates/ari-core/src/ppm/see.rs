//! Secondary escape estimation (SEE), by online logistic regression.
//!
//! A flag's log-odds are a first estimate from the counts, plus a learned bias from each of several
//! tables, which small contexts index. After the flag is coded, each bias takes a gradient step.

use alloc::boxed::Box;
use alloc::vec::Vec;

use super::logistic::{TOTAL, squash};
use super::tuning::{SeeTuning, TUNING};
use crate::Error;

/// The slots in each table of biases.
pub const SLOTS: usize = 1 << 12;

/// Biases have this many bits more than log-odds, to add up small steps.
const BIAS_BITS: u32 = 4;

/// A bias moves by the error times its rate, less this many bits.
const RATE_BITS: u32 = 18;

/// The inputs of one estimate.
pub struct Features<const INPUTS: usize> {
    /// The log-odds that the counts suggest.
    pub log_odds: i32,
    /// The selected slot of each table, below [`SLOTS`].
    pub slots: [u32; INPUTS],
}

pub struct See<const INPUTS: usize> {
    biases: Box<[[i16; SLOTS]; INPUTS]>,
}

/// An estimate, with what is needed to update its biases once the flag is known.
pub struct Estimate<'a, const INPUTS: usize> {
    /// The probability that the flag is set, out of [`TOTAL`].
    pub probability: u32,
    see: &'a mut See<INPUTS>,
    slots: [u32; INPUTS],
    tuning: &'a SeeTuning,
}

impl<const INPUTS: usize> See<INPUTS> {
    pub fn new(tuning: &SeeTuning) -> Result<Self, Error> {
        let mut rows = Vec::new();
        rows.try_reserve_exact(INPUTS)?;
        rows.resize(INPUTS, [tuning.initial_bias; SLOTS]);
        Ok(Self { biases: rows.try_into().map_err(|_| Error::OutOfMemory)? })
    }

    #[inline(always)]
    pub fn estimate<'a>(
        &'a mut self,
        tuning: &'a SeeTuning,
        features: Features<INPUTS>,
    ) -> Estimate<'a, INPUTS> {
        let Features { log_odds, slots } = features;
        let mut sum = 0;
        for (row, slot) in self.biases.iter().zip(&slots) {
            sum += i32::from(row[*slot as usize % SLOTS]);
        }
        let probability = squash(log_odds + (sum >> BIAS_BITS));
        Estimate { probability, see: self, slots, tuning }
    }
}

impl<const INPUTS: usize> Estimate<'_, INPUTS> {
    #[inline(always)]
    pub fn update(self, flag: bool) {
        let error = if flag { TOTAL as i32 } else { 0 } - self.probability as i32;
        if error.abs() <= TUNING.negligible_error {
            return;
        }
        // Rounding to the nearest keeps the steps from drifting one way.
        let step = (error * self.tuning.rate + (1 << (RATE_BITS - 1))) >> RATE_BITS;
        for (row, slot) in self.see.biases.iter_mut().zip(&self.slots) {
            let bias = &mut row[*slot as usize % SLOTS];
            *bias = bias.saturating_add(step as i16);
        }
    }
}
