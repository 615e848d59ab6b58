//! Predicts a sample from every channel of eleven neighbours, by normalized least mean squares.

use std::array::from_fn;

use super::canvas::Around;
use super::pixel::{CHANNELS, GREEN, Pixel};
use crate::base::simd::{Isa, LANES, Row};

/// Four neighbours fill a row.
const ROWS: usize = 3;
const RATE: f32 = 0.035;
const RATE_ACROSS: f32 = 0.01;

/// A number for each channel.
pub type Quad = [f32; CHANNELS];

#[derive(Default)]
pub struct Predictor {
    weights: [[Row; ROWS]; CHANNELS],
    /// For the errors in the pixel's earlier colours.
    across: [Quad; CHANNELS],
}

/// Each neighbour less a nearer one. Such slopes are far less alike than the neighbours, so their
/// weights settle sooner.
pub struct Slopes<I: Isa> {
    rows: [I::Floats; ROWS],
    /// The same, over the energy of their channel.
    normalized: [I::Floats; ROWS],
    /// Half way between the western and northern pixels. Predictions start from it.
    pub base: Pixel,
    /// The sum of the squares in each channel.
    pub energy: Quad,
}

#[inline(always)]
fn sums_by_channel(Row(lanes): Row) -> Quad {
    from_fn(|at| (lanes[at] + lanes[at + 8]) + (lanes[at + 4] + lanes[at + 12]))
}

#[inline(always)]
fn sum([a, b, c, d]: Quad) -> f32 {
    (a + c) + (b + d)
}

#[inline(always)]
fn differences<I: Isa>(isa: I, far: [Pixel; 4], near: [Pixel; 4]) -> I::Floats {
    let far: [u16; LANES] = bytemuck::must_cast(far.map(Pixel::channels));
    let near: [u16; LANES] = bytemuck::must_cast(near.map(Pixel::channels));
    let mut row = Row::default();
    for lane in 0..LANES {
        row.0[lane] = f32::from(far[lane].wrapping_sub(near[lane]) as i16);
    }
    isa.load(&row)
}

/// As `clamp`, in two instructions. What is not a number becomes `low`.
#[inline(always)]
pub fn within(value: f32, low: f32, high: f32) -> f32 {
    let value = if value > low { value } else { low };
    if value < high { value } else { high }
}

impl<I: Isa> Slopes<I> {
    #[inline(always)]
    pub fn new(isa: I, around: &Around) -> Self {
        let Around { w, ww, nww, nw, n, ne, nee, nnw, nn, nne, nnee } = *around;
        let (west, north) = (w.channels(), n.channels());
        let half = |at: usize| north[at].wrapping_sub(west[at]) as i16 >> 1;
        let base = Pixel::new(from_fn(|at| west[at].wrapping_add_signed(half(at))));
        let rows = [
            differences(isa, [nw, n, ne, nee], [base, base, n, ne]),
            differences(isa, [nnw, nn, nne, nnee], [nw, n, ne, nee]),
            differences(isa, [w, ww, nww, base], [n, w, nw, base]),
        ];
        let mut squares = isa.mul(rows[0], rows[0]);
        for &row in &rows[1..] {
            squares = isa.add(squares, isa.mul(row, row));
        }
        let energy = sums_by_channel(isa.row(squares));
        let floor = sum(energy) * 0.1 + 16.0;
        let inverse = energy.map(|energy| 1.0 / (energy + floor));
        let inverse = isa.load(&Row(from_fn(|lane| inverse[lane % CHANNELS])));
        let mut normalized = rows;
        for row in &mut normalized {
            *row = isa.mul(*row, inverse);
        }
        Self { rows, normalized, base, energy }
    }
}

impl Predictor {
    /// How far from the base the sample should be, given the `errors` in the earlier channels.
    #[inline(always)]
    pub fn predict<I: Isa>(
        &self,
        isa: I,
        slopes: &Slopes<I>,
        channel: usize,
        errors: &Quad,
    ) -> f32 {
        let weights = &self.weights[channel];
        let mut sums = isa.mul(slopes.rows[0], isa.load(&weights[0]));
        for (&row, weights) in slopes.rows[1..].iter().zip(&weights[1..]) {
            sums = isa.add(sums, isa.mul(row, isa.load(weights)));
        }
        let within_picture = sum(sums_by_channel(isa.row(sums)));
        (GREEN..channel).fold(within_picture, |sum, at| sum + self.across[channel][at] * errors[at])
    }

    /// `errors` now has this channel's too. An error counts for no more than its expected `scale`,
    /// so an edge cannot throw the weights off, and they stay finite.
    #[inline(always)]
    pub fn learn<I: Isa>(
        &mut self,
        isa: I,
        slopes: &Slopes<I>,
        channel: usize,
        errors: &Quad,
        scale: f32,
    ) {
        let error = within(errors[channel], -scale, scale);
        let step = isa.splat(error * RATE);
        for (weights, &slope) in self.weights[channel].iter_mut().zip(&slopes.normalized) {
            *weights = isa.row(isa.add(isa.load(weights), isa.mul(slope, step)));
        }
        let energy =
            (GREEN..channel).fold(6.0 * scale * scale, |sum, at| sum + errors[at] * errors[at]);
        let step = error * RATE_ACROSS / energy;
        for (weight, earlier) in self.across[channel][..channel].iter_mut().zip(errors).skip(GREEN)
        {
            *weight += step * earlier;
        }
    }
}
