//! Predicts the samples of an image or a sound, and gives the terms for coding the error.
//!
//! The prediction is a weighted sum of nearby samples. The weights are learned by normalised least
//! mean squares, at two speeds.

use super::{Term, Terms};
use crate::Fault;
use crate::filter::Samples;
use crate::memory::filled;

const TAPS: usize = 24;
/// A weight of 1 is `1 << WEIGHT_BITS`.
const WEIGHT_BITS: u32 = 20;
/// Each step corrects this power of a half of the error.
const RATE_BITS: [u32; 2] = [5, 8];

/// The neighbours in an image, as (rows up, pixels left), nearest first.
#[rustfmt::skip]
const NEIGHBOURS: [(usize, isize); 18] = [
    (1, 0), (1, -1), (1, 1), (0, 2), (2, 0), (2, -1), (2, 1), (1, 2), (1, -2),
    (2, 2), (2, -2), (0, 3), (3, 0), (1, 3), (1, -3), (3, 1), (3, -1), (0, 4),
];

/// An input to the prediction: the sample `from` bytes back, less the one `base` bytes back.
#[derive(Clone, Copy)]
struct Tap {
    from: usize,
    base: usize,
}

pub struct Predictor {
    layout: Samples,
    taps: Vec<Tap>,
    /// For each channel and speed.
    weights: [[[i32; TAPS]; 2]; 4],
    inputs: [i32; TAPS],
    /// Each speed's estimate of the step from the left neighbour, in 16ths.
    estimates: [i32; 2],
    left: i32,
    /// The errors of the last rows, by the sample's number.
    errors: Vec<i16>,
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
    pub fn new(layout: Samples) -> Result<Self, Fault> {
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
                NEIGHBOURS
                    .iter()
                    .map(|place| Tap { from: distance(place).max(frame), base: frame }),
            );
        } else {
            taps.extend(
                (1..=TAPS - taps.len())
                    .map(|back| Tap { from: back * frame, base: (back + 1) * frame }),
            );
        }
        let errors = filled(0, (2 * row / layout.width + 64).next_power_of_two())?;
        Ok(Self {
            layout,
            taps,
            weights: Default::default(),
            inputs: [0; TAPS],
            estimates: [0; 2],
            left: 0,
            errors,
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

    fn error(&self, back: usize) -> i32 {
        self.errors[self.number.wrapping_sub(back) & (self.errors.len() - 1)].into()
    }

    /// Predicts the sample after `past`, and sets all the terms but [`Term::Plane`].
    pub fn predict(&mut self, past: &[u8], terms: &mut Terms) -> i32 {
        let layout = self.layout;
        self.left = self.sample(past, layout.frame());
        for place in 0..self.taps.len() {
            let Tap { from, base } = self.taps[place];
            self.inputs[place] = layout.wrapped(self.sample(past, from) - self.sample(past, base));
        }
        self.estimates = self.weights[self.channel].each_ref().map(|weights| {
            let sum: i64 = weights
                .iter()
                .zip(&self.inputs)
                .map(|(&weight, &input)| i64::from(weight) * i64::from(input))
                .sum();
            (sum >> (WEIGHT_BITS - 4)).clamp(-1 << 20, 1 << 20) as i32
        });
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
        let to = |back: usize| layout.wrapped(self.sample(past, back) - prediction);
        terms.set(Term::Activity, graded(near, 2));
        terms.set(Term::WideActivity, graded(near + 2 * wide, 4));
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

    pub fn learn(&mut self, sample: i32, error: i32) {
        let step = self.layout.wrapped(sample - self.left) << 4;
        let energy: i64 = self.inputs.iter().map(|&input| i64::from(input).pow(2)).sum();
        for ((weights, estimate), rate_bits) in
            self.weights[self.channel].iter_mut().zip(self.estimates).zip(RATE_BITS)
        {
            let gain =
                (i64::from(step - estimate) << (WEIGHT_BITS + 12 - rate_bits)) / (energy + 64);
            for (weight, &input) in weights.iter_mut().zip(&self.inputs) {
                let moved = i64::from(*weight) + ((gain * i64::from(input) + (1 << 15)) >> 16);
                *weight = moved.clamp(-1 << 26, 1 << 26) as i32;
            }
        }
        let place = self.number & (self.errors.len() - 1);
        self.errors[place] = error as i16;
        self.number += 1;
        self.channel = (self.channel + 1) % self.layout.channels;
    }
}
