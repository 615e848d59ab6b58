//! Predicts a sample from every channel of eleven neighbours, with an NLMS (normalized least mean
//! squares) filter.

use std::array::from_fn;

use super::canvas::Neighbours;
use super::pixel::{CHANNELS, GREEN, Pixel};
use crate::base::simd::{F32x16, Isa, LANES};
use crate::model::common::clamp_nan;

/// Four neighbours fill a row.
const ROWS: usize = 3;
const RATE: f32 = 0.035;
const CROSS_CHANNEL_RATE: f32 = 0.01;

/// A number for each channel.
pub type PerChannel = [f32; CHANNELS];

#[derive(Default)]
pub struct Nlms {
    weights: [[F32x16; ROWS]; CHANNELS],
    /// The weights of the residuals in the pixel's earlier channels.
    cross_channel: [PerChannel; CHANNELS],
}

/// Each neighbour minus a nearer one. These differences are far less correlated than the
/// neighbours, so their weights converge faster.
pub struct Gradients<I: Isa> {
    rows: [I::Floats; ROWS],
    /// The same, over the energy of their channel.
    normalized: [I::Floats; ROWS],
    /// Half way between the western and northern pixels. Predictions start from it.
    pub base: Pixel,
    /// The sum of the squares in each channel.
    pub energy: PerChannel,
}

#[inline(always)]
fn sums_by_channel(F32x16(lanes): F32x16) -> PerChannel {
    from_fn(|at| (lanes[at] + lanes[at + 8]) + (lanes[at + 4] + lanes[at + 12]))
}

#[inline(always)]
fn sum([a, b, c, d]: PerChannel) -> f32 {
    (a + c) + (b + d)
}

#[inline(always)]
fn differences<I: Isa>(isa: I, far: [Pixel; 4], near: [Pixel; 4]) -> I::Floats {
    let far: [u16; LANES] = bytemuck::must_cast(far.map(Pixel::channels));
    let near: [u16; LANES] = bytemuck::must_cast(near.map(Pixel::channels));
    let mut row = F32x16::default();
    for lane in 0..LANES {
        row.0[lane] = f32::from(far[lane].wrapping_sub(near[lane]) as i16);
    }
    isa.load(&row)
}

impl<I: Isa> Gradients<I> {
    #[inline(always)]
    pub fn new(isa: I, neighbours: &Neighbours) -> Self {
        let Neighbours { w, ww, nww, nw, n, ne, nee, nnw, nn, nne, nnee } = *neighbours;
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
        let energy = sums_by_channel(isa.store(squares));
        let floor = sum(energy) * 0.1 + 16.0;
        let inverse = energy.map(|energy| 1.0 / (energy + floor));
        let inverse = isa.load(&F32x16(from_fn(|lane| inverse[lane % CHANNELS])));
        let mut normalized = rows;
        for row in &mut normalized {
            *row = isa.mul(*row, inverse);
        }
        Self { rows, normalized, base, energy }
    }
}

impl Nlms {
    /// Predicts the sample's difference from the base, given the residuals in the earlier channels.
    #[inline(always)]
    pub fn predict<I: Isa>(
        &self,
        isa: I,
        gradients: &Gradients<I>,
        channel: usize,
        residuals: &PerChannel,
    ) -> f32 {
        let weights = &self.weights[channel];
        let mut sums = isa.mul(gradients.rows[0], isa.load(&weights[0]));
        for (&row, weights) in gradients.rows[1..].iter().zip(&weights[1..]) {
            sums = isa.add(sums, isa.mul(row, isa.load(weights)));
        }
        let within_picture = sum(sums_by_channel(isa.store(sums)));
        (GREEN..channel)
            .fold(within_picture, |sum, at| sum + self.cross_channel[channel][at] * residuals[at])
    }

    /// Updates the weights; `residuals` now includes this channel's. It is clipped to its expected
    /// `scale`, so that an edge cannot upset the weights and they stay finite.
    #[inline(always)]
    pub fn learn<I: Isa>(
        &mut self,
        isa: I,
        gradients: &Gradients<I>,
        channel: usize,
        residuals: &PerChannel,
        scale: f32,
    ) {
        let error = clamp_nan(residuals[channel], -scale, scale);
        let step = isa.splat(error * RATE);
        for (weights, &gradient) in self.weights[channel].iter_mut().zip(&gradients.normalized) {
            *weights = isa.store(isa.add(isa.load(weights), isa.mul(gradient, step)));
        }
        let energy = (GREEN..channel)
            .fold(6.0 * scale * scale, |sum, at| sum + residuals[at] * residuals[at]);
        let step = error * CROSS_CHANNEL_RATE / energy;
        for (weight, earlier) in
            self.cross_channel[channel][..channel].iter_mut().zip(residuals).skip(GREEN)
        {
            *weight += step * earlier;
        }
    }
}
