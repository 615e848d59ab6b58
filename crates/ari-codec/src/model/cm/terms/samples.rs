//! Predicts the samples of an image or a sound, and gives the terms for coding the error.
//!
//! The prediction is a weighted sum of nearby samples. The weights are learned at two speeds.

use super::gradient::{self, Gradient};
use super::least_squares::{self, LeastSquares};
use super::{Term, Terms};
use crate::Fault;
use crate::base::content::Samples;
use crate::base::memory::filled;
use crate::base::simd::Isa;

/// How the weights are learned.
#[derive(Clone, Copy)]
pub enum Fitting {
    Gradient,
    LeastSquares,
}

/// The weights of each channel.
enum Fits {
    Gradient(Vec<Gradient>),
    LeastSquares(Vec<LeastSquares>),
}

/// The neighbours in an image, as (rows up, pixels left), nearest first.
#[rustfmt::skip]
const NEIGHBOURS: [(usize, isize); 18] = [
    (1, 0), (1, -1), (1, 1), (0, 2), (2, 0), (2, -1), (2, 1), (1, 2), (1, -2),
    (2, 2), (2, -2), (0, 3), (3, 0), (1, 3), (1, -3), (3, 1), (3, -1), (0, 4),
];

/// More of them than a fit has inputs, in the same order of nearness.
fn wide_neighbours() -> Vec<(usize, isize)> {
    let places = (0..6).flat_map(|up| (-6..=6).map(move |left| (up, left)));
    let mut places: Vec<_> = places.filter(|&(up, left)| up > 0 || left > 1).collect();
    places.sort_by_key(|&(up, left): &(usize, isize)| up.pow(2) + left.unsigned_abs().pow(2));
    places
}

/// An input to the prediction: the sample `from` bytes back, less the one `base` bytes back.
#[derive(Clone, Copy)]
struct Tap {
    from: usize,
    base: usize,
}

pub struct Predictor {
    layout: Samples,
    taps: Vec<Tap>,
    fits: Fits,
    inputs: [i32; least_squares::INPUTS],
    /// Each speed's estimate of the step from the left neighbour, in 16ths.
    estimates: [i32; 2],
    left: i32,
    /// The errors of the last rows, by the sample's number.
    errors: Vec<i16>,
    /// The mean size of those nearby.
    noise: f32,
    /// A fading sum of their sizes, to the left and ahead in the rows above.
    far_errors: u32,
    number: usize,
    channel: usize,
}

/// Steps that widen with the size: about `steps` to an octave.
fn graded(value: u32, steps: u32) -> u32 {
    u128::from(value.min(1 << 20) + 1).pow(steps).ilog2()
}

fn graded_signed(value: i32) -> u32 {
    graded(value.unsigned_abs(), 3) << 1 | u32::from(value < 0)
}

impl Predictor {
    pub fn new(layout: Samples, fitting: Fitting) -> Result<Self, Fault> {
        let (fits, inputs, neighbours) = match fitting {
            Fitting::Gradient => (
                Fits::Gradient(filled(Gradient::default(), layout.channels)?),
                gradient::INPUTS,
                NEIGHBOURS.to_vec(),
            ),
            Fitting::LeastSquares => (
                Fits::LeastSquares(filled(LeastSquares::new(), layout.channels)?),
                least_squares::INPUTS,
                wide_neighbours(),
            ),
        };
        let (frame, row) = (layout.frame(), layout.row);
        let mut taps = Vec::new();
        // The channels just before this one have made the same step already.
        for from in (1..layout.channels).map(|channel| channel * layout.width) {
            taps.push(Tap { from, base: from + frame });
            taps.push(Tap { from, base: from + if row > 0 { row } else { 2 * frame } });
        }
        if row > 0 {
            let distance = |&(up, left): &(usize, isize)| {
                (up * row).saturating_add_signed(left * frame as isize)
            };
            taps.extend(
                neighbours
                    .iter()
                    .map(|place| Tap { from: distance(place).max(frame), base: frame }),
            );
        } else {
            taps.extend(
                (1..=inputs).map(|back| Tap { from: back * frame, base: (back + 1) * frame }),
            );
        }
        taps.truncate(inputs);
        let errors = filled(0, (2 * row / layout.width + 64).next_power_of_two())?;
        Ok(Self {
            layout,
            taps,
            fits,
            inputs: [0; least_squares::INPUTS],
            estimates: [0; 2],
            left: 0,
            errors,
            noise: 0.0,
            far_errors: 0,
            number: 0,
            channel: 0,
        })
    }

    pub fn layout(&self) -> Samples {
        self.layout
    }

    fn sample(&self, past: &[u8], back: usize) -> i32 {
        past.len().checked_sub(back).map_or(0, |at| self.layout.read(past, at))
    }

    #[inline(always)]
    fn read_inputs(&mut self, past: &[u8]) {
        let layout = self.layout;
        let sample =
            |back: usize| past.len().checked_sub(back).map_or(0, |at| layout.read(past, at));
        for (input, tap) in self.inputs.iter_mut().zip(&self.taps) {
            *input = layout.wrapped(sample(tap.from) - sample(tap.base));
        }
    }

    fn error(&self, back: usize) -> i32 {
        self.errors[self.number.wrapping_sub(back) & (self.errors.len() - 1)].into()
    }

    /// Predicts the sample after `past`, and sets all the terms but [`Term::Plane`].
    #[inline(always)]
    pub fn predict(&mut self, past: &[u8], terms: &mut Terms) -> i32 {
        let layout = self.layout;
        self.left = self.sample(past, layout.frame());
        self.read_inputs(past);
        self.estimates = match &self.fits {
            Fits::Gradient(fits) => fits[self.channel].estimates(&self.inputs[..gradient::INPUTS]),
            Fits::LeastSquares(fits) => fits[self.channel].estimates(&self.inputs),
        };
        let [quick, slow] = self.estimates;
        let prediction = self.left + ((quick + slow + 16) >> 5);

        // A sound has no row above, so the samples before the left one stand in for it.
        let (across, frame) = (layout.channels, layout.frame());
        let row = if layout.row > 0 { layout.row } else { 3 * frame };
        let up = row / layout.width;
        let size = |back: usize| self.error(back).unsigned_abs();
        let near =
            2 * size(1) + size(across) + 3 * size(up) + size(up - across) + size(up + across);
        let wide = [
            2 * across,
            3 * across,
            4 * across,
            up + 2 * across,
            up - 2 * across,
            2 * up,
            2 * up + across,
            2 * up - across,
        ];
        let wide: u32 = wide.into_iter().map(size).sum();
        let far = size(1)
            + size(up.saturating_sub(4 * across))
            + size((2 * up).saturating_sub(4 * across));
        self.far_errors = self.far_errors - self.far_errors / 8 + far;
        self.noise = (near + 2 * wide) as f32 / 24.0;
        let to = |back: usize| layout.wrapped(self.sample(past, back) - prediction);
        terms.set(Term::Activity, graded(near, 2));
        terms.set(Term::WideActivity, graded(near + 2 * wide, 4));
        terms.set(Term::Spread, graded(near + wide + self.far_errors / 2, 6));
        terms.set(Term::Fraction, ((quick + slow + 16) >> 3 & 3) as u32);
        terms.set(Term::Level, graded(layout.wrapped(prediction).unsigned_abs(), 3));
        terms.set(Term::Prediction, layout.wrapped(prediction) as u32);
        terms.set(Term::ErrorLeft, graded_signed(self.error(1)));
        terms.set(Term::ErrorAbove, graded_signed(self.error(up)));
        terms.set(Term::ToLeft, graded_signed(to(frame)));
        terms.set(Term::ToAbove, graded_signed(to(row)));
        terms.set(Term::ToAboveRight, graded_signed(to(row - frame)));
        terms.set(Term::ToPlane, graded_signed(to(frame) + to(row) - to(row + frame)));
        terms.set(Term::ToSlow, graded_signed((slow >> 2) - 4 * (prediction - self.left)));
        prediction
    }

    pub fn channel(&self) -> u32 {
        self.channel as u32
    }

    #[inline(always)]
    pub fn learn(&mut self, isa: impl Isa, sample: i32, error: i32) {
        let step = self.layout.wrapped(sample - self.left);
        match &mut self.fits {
            Fits::Gradient(fits) => {
                fits[self.channel].learn(&self.inputs[..gradient::INPUTS], step, self.estimates)
            }
            Fits::LeastSquares(fits) => {
                fits[self.channel].learn(isa, &self.inputs, step, self.noise)
            }
        }
        let place = self.number & (self.errors.len() - 1);
        self.errors[place] = error as i16;
        self.number += 1;
        self.channel = (self.channel + 1) % self.layout.channels;
    }
}
