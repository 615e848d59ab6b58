//! Checks a row of any kind, and turns it into `f32` weights in proportion to its probabilities.

use alloc::vec::Vec;
use core::ops::RangeInclusive;

use super::kernel::Kernel;
use super::real::Real;
use crate::Error;
use crate::batch::error::Problem;

/// Sums so far from the limits of `f32` that no weight which matters is lost to them.
const SAFE_SUMS: RangeInclusive<f32> = 1e-18..=1e18;

#[derive(Clone, Copy, Debug)]
pub enum RowFormat {
    Probabilities,
    Logits,
}

/// Non-negative weights whose sum is in [`SAFE_SUMS`].
#[derive(Clone, Copy)]
pub struct Weights<'a> {
    pub values: &'a [f32],
    pub sum: f32,
}

/// The weights of `row`. `converted` is the buffer for them if they cannot be borrowed.
#[inline]
pub fn of<'a, T: Real>(
    kernel: Kernel,
    format: RowFormat,
    row: &'a [T],
    converted: &'a mut Vec<f32>,
) -> Result<Weights<'a>, Problem> {
    if let (RowFormat::Probabilities, Some(values)) = (format, T::as_f32(row)) {
        let total = kernel.sum_weights(values);
        if !total.signed && SAFE_SUMS.contains(&total.sum) {
            return Ok(Weights { values, sum: total.sum });
        }
    }
    converted.try_reserve_exact(row.len() - converted.len()).map_err(Error::from)?;
    converted.resize(row.len(), 0.0);
    let sum = match format {
        RowFormat::Probabilities => convert_probabilities(kernel, row, converted)?,
        RowFormat::Logits => convert_logits(kernel, row, converted)?,
    };
    Ok(Weights { values: converted, sum })
}

/// Returns the sum.
fn convert_probabilities<T: Real>(
    kernel: Kernel,
    row: &[T],
    weights: &mut [f32],
) -> Result<f32, Problem> {
    kernel.to_singles(row, weights);
    let total = kernel.sum_weights(weights);
    let is_safe = SAFE_SUMS.contains(&total.sum);
    if total.signed || !is_safe {
        let is_bad = |&value: &T| !(0.0..=f64::MAX).contains(&value.into());
        if let Some(column) = row.iter().position(is_bad) {
            return Err(Problem::Probability { column });
        }
    }
    if is_safe {
        return Ok(total.sum);
    }
    let largest = row.iter().map(|&value| value.into()).fold(0.0, f64::max);
    if largest == 0.0 {
        return Err(Problem::EmptyRow);
    }
    for (weight, &value) in weights.iter_mut().zip(row) {
        *weight = (value.into() / largest) as f32;
    }
    Ok(kernel.sum_weights(weights).sum)
}

/// Returns the sum. The largest weight is 1, so only a NaN can make that unsafe.
fn convert_logits<T: Real>(kernel: Kernel, row: &[T], weights: &mut [f32]) -> Result<f32, Problem> {
    kernel.exponentiate(row, weights);
    let sum = kernel.sum_weights(weights).sum;
    if SAFE_SUMS.contains(&sum) {
        return Ok(sum);
    }
    let is_bad = |&logit: &T| !(f64::NEG_INFINITY..=f64::MAX).contains(&logit.into());
    Err(row.iter().position(is_bad).map_or(Problem::EmptyRow, |column| Problem::Logit { column }))
}
