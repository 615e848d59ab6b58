//! The block that is being coded.

use super::frame::{Block, Steps};
use super::grid::{Spot, ZIGZAG};
use super::magnitude::octave;
use super::trace::{Neighbours, Trace};

/// What the coefficients of a component were divided by, cell by cell.
pub struct Quantizer {
    steps: [i32; 64],
    /// 65,536 over each.
    inverses: [i32; 64],
}

impl Quantizer {
    pub fn new(in_zigzag: &Steps) -> Self {
        let mut steps = [1; 64];
        for (spot, step) in ZIGZAG.into_iter().zip(in_zigzag) {
            // The limit keeps sums of amplitudes within an `i32`.
            steps[spot.cell()] = i32::from(*step).clamp(1, 255);
        }
        Self { steps, inverses: steps.map(|step| (1 << 16) / step) }
    }

    #[inline(always)]
    pub fn step(&self, spot: Spot) -> i32 {
        self.steps[spot.cell()]
    }

    #[inline(always)]
    pub fn in_steps(&self, amplitude: i64, spot: Spot) -> i16 {
        ((amplitude * i64::from(self.inverses[spot.cell()])) >> 16).clamp(-0x7fff, 0x7fff) as i16
    }
}

pub struct Current<'a> {
    pub component: usize,
    pub quantizer: &'a Quantizer,
    pub neighbours: &'a Neighbours<'a>,
    /// See [`Neighbours::misses`].
    pub outside: [u16; 64],
    pub block: &'a mut Block,
    pub trace: Trace,
    pub non_zeros: i32,
}

impl Current<'_> {
    pub const STAGES: usize = 64;

    /// The coefficient if encoding, and 0 if decoding.
    #[inline(always)]
    pub fn known(&self, spot: Spot) -> i32 {
        self.block[usize::from(spot.turn) % 64].into()
    }

    /// How far in from the block's reach `spot` lies, and how much was found on the way.
    #[inline(always)]
    pub fn stage(&self, spot: Spot) -> usize {
        let depth = self.trace.reach - spot.diagonal();
        8 * depth.min(7) + octave(2 * self.non_zeros * self.non_zeros, 8)
    }

    #[inline(always)]
    pub fn record(&mut self, spot: Spot, value: i16, miss: i32) {
        self.block[usize::from(spot.turn) % 64] = value;
        self.trace.record(spot, value, miss, self.quantizer.step(spot));
        self.non_zeros += i32::from(value != 0);
    }
}
