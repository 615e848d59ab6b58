//! Linear prediction by exponentially weighted least squares (OLS).
//!
//! An audio spectrum spans so many decibels that gradient descent converges too slowly, and that
//! `f32` cannot hold the normal equations. They are solved in `f64`, in a fixed order.

use super::tuning::UpdateSchedule;
use crate::base::simd::{Isa, outlined};

/// The orders of the two fits. The short one follows speech and attacks, and the long one chords.
pub const LONG: usize = 32;
const SHORT: usize = 16;
/// The effective windows of the two fits, in samples.
const LONG_WINDOW: usize = 2048;
const SHORT_WINDOW: usize = 128;
/// Samples are accumulated up to this many at a time, which lets their sums stay in registers.
const BATCH: usize = 64;
/// The sums in registers have this many rows and columns.
const TILE_ROWS: usize = 4;
const TILE_COLUMNS: usize = 8;

/// Ridge regularization, which pulls the weights toward zero where the samples say nothing.
const RIDGE: f64 = 0.02;
/// The same as a share of the diagonal, which keeps it above the rounding errors.
const RELATIVE_RIDGE: f64 = 1e-13;
/// Keeps decaying sums from becoming subnormal, which is slow.
const FLOOR: f64 = 1e-30;

#[derive(Clone)]
#[repr(C, align(64))]
pub struct LeastSquares {
    short: Fit<SHORT>,
    long: Fit<LONG>,
    /// The last batch, scaled by each sample's weight.
    inputs: [[f64; LONG]; BATCH],
    samples: [f64; BATCH],
    count: usize,
    schedule: UpdateSchedule,
}

impl LeastSquares {
    pub fn new(schedule: UpdateSchedule) -> Self {
        let (inputs, samples) = ([[0.0; LONG]; BATCH], [0.0; BATCH]);
        Self { short: Fit::EMPTY, long: Fit::EMPTY, inputs, samples, count: 0, schedule }
    }

    /// The short fit's and the long fit's estimates.
    #[inline(always)]
    pub fn estimates(&self, inputs: &[f64]) -> [f64; 2] {
        [dot(&self.short.weights, inputs), dot(&self.long.weights, inputs)]
    }

    /// `weight` is the inverse of the residual's expected magnitude, so that a loud passage does not
    /// drown the quiet one after it.
    #[inline(always)]
    pub fn learn(&mut self, isa: impl Isa, inputs: &[f64], sample: f64, weight: f64) {
        let (schedule, slot, inputs) = (self.schedule, self.count % BATCH, &inputs[..LONG]);
        let mut scaled = [0.0; LONG];
        for at in 0..LONG {
            scaled[at] = inputs[at] * weight;
        }
        self.inputs[slot] = scaled;
        self.samples[slot] = sample * weight;
        self.count += 1;
        if self.count & (schedule.short - 1) == 0 {
            self.refit(isa);
        }
    }

    /// Adds the latest samples to the normal equations, and solves those that are due.
    fn refit(&mut self, isa: impl Isa) {
        outlined!(isa, |_| {
            let (schedule, slot) = (self.schedule, (self.count - 1) % BATCH);
            let is_due = |period: usize| self.count & (period - 1) == 0;
            let new = slot + 1 - schedule.short..slot + 1;
            let decay = 1.0 - schedule.short as f64 / SHORT_WINDOW as f64;
            self.short.accumulate(&self.inputs[new.clone()], &self.samples[new], decay);
            self.short.solve();
            if is_due(schedule.long) {
                self.long.accumulate(
                    &self.inputs,
                    &self.samples,
                    1.0 - BATCH as f64 / LONG_WINDOW as f64,
                );
            }
            if is_due(schedule.long_solved) {
                self.long.solve();
            }
        })
    }
}

/// The normal equations of the first `N` inputs, and their last solution.
#[derive(Clone)]
#[repr(C, align(64))]
struct Fit<const N: usize> {
    /// The covariance matrix. It is symmetric, so tiles below the diagonal are left out.
    covariance: [[f64; N]; N],
    /// The correlation of each input with the sample.
    targets: [f64; N],
    weights: [f64; N],
}

impl<const N: usize> Fit<N> {
    const EMPTY: Self = Self { covariance: [[0.0; N]; N], targets: [0.0; N], weights: [0.0; N] };

    /// Adds samples to the equations, after multiplying those by `decay`.
    #[inline(always)]
    fn accumulate(&mut self, inputs: &[[f64; LONG]], samples: &[f64], decay: f64) {
        for top in (0..N).step_by(TILE_ROWS) {
            for left in (top - top % TILE_COLUMNS..N).step_by(TILE_COLUMNS) {
                let mut sums = [[FLOOR; TILE_COLUMNS]; TILE_ROWS];
                for inputs in inputs {
                    for (row, sums) in sums.iter_mut().enumerate() {
                        add_scaled(sums, &inputs[left..], inputs[top + row]);
                    }
                }
                for (row, mut sums) in sums.into_iter().enumerate() {
                    let covariance = &mut self.covariance[top + row][left..][..TILE_COLUMNS];
                    add_scaled(&mut sums, covariance, decay);
                    covariance.copy_from_slice(&sums);
                }
            }
        }
        let mut sums = [FLOOR; N];
        for (inputs, &sample) in inputs.iter().zip(samples) {
            add_scaled(&mut sums, inputs, sample);
        }
        add_scaled(&mut sums, &self.targets, decay);
        self.targets = sums;
    }

    /// Solves by Gaussian elimination. If rounding has made the system singular, the old weights
    /// stay.
    #[inline(always)]
    fn solve(&mut self) {
        let mut system =
            System { rows: self.covariance, targets: self.targets, inverses: [0.0; N] };
        for (at, row) in system.rows.iter_mut().enumerate() {
            row[at] += RIDGE + row[at] * RELATIVE_RIDGE;
        }
        system.eliminate::<0>();
        system.eliminate::<8>();
        system.eliminate::<16>();
        system.eliminate::<24>();
        let System { rows, targets, inverses } = &mut system;
        if !inverses.iter().all(|&inverse| inverse > 0.0 && inverse < 2.0 / RIDGE) {
            return;
        }
        for at in (0..N).rev() {
            self.weights[at] = targets[at] * inverses[at];
            for above in 0..at {
                targets[above] -= rows[above][at] * self.weights[at];
            }
        }
    }
}

/// The equations during elimination. What lies below the diagonal is meaningless.
#[repr(C, align(64))]
struct System<const N: usize> {
    rows: [[f64; N]; N],
    targets: [f64; N],
    /// The reciprocals of the diagonal.
    inverses: [f64; N],
}

impl<const N: usize> System<N> {
    /// Finishes the rows of one tile. With a constant width, each row stays in registers.
    #[inline(always)]
    fn eliminate<const FROM: usize>(&mut self) {
        for at in FROM..N.min(FROM + TILE_COLUMNS) {
            let (mut row, mut target) = (self.rows[at], self.targets[at]);
            for above in 0..at {
                let multiplier = self.rows[above][at] * self.inverses[above];
                for (sum, term) in row[FROM..].iter_mut().zip(&self.rows[above][FROM..]) {
                    *sum -= term * multiplier;
                }
                target -= self.targets[above] * multiplier;
            }
            (self.rows[at], self.targets[at]) = (row, target);
            self.inverses[at] = 1.0 / self.rows[at][at];
        }
    }
}

#[inline(always)]
fn add_scaled<const N: usize>(sums: &mut [f64; N], terms: &[f64], scale: f64) {
    for (sum, term) in sums.iter_mut().zip(&terms[..N]) {
        *sum += term * scale;
    }
}

/// Summed in eight lanes, which compilers keep in registers.
#[inline(always)]
fn dot<const N: usize>(weights: &[f64; N], inputs: &[f64]) -> f64 {
    let mut sums = [0.0; 8];
    let groups = weights.as_chunks::<8>().0.iter().zip(inputs[..N].as_chunks::<8>().0);
    for (weights, inputs) in groups {
        for lane in 0..8 {
            sums[lane] += weights[lane] * inputs[lane];
        }
    }
    // Left to itself, the compiler pairs the lanes of two such sums, at three times the cost.
    let sums = std::hint::black_box(sums);
    let pair = |lane: usize| sums[lane] + sums[lane + 4];
    (pair(0) + pair(2)) + (pair(1) + pair(3))
}
