//! Predicts the samples of one channel, and the size of its own error.
//!
//! Two least-squares fits are blended, and a cascade of filters then predicts what they leave.

use super::history::History;
use super::least_squares::{LONG, LeastSquares};
use super::nlms::Nlms;
use super::scale::ScaleModel;
use super::tuning::Tuning;
use super::within;
use crate::base::simd::Isa;

/// In units of a sample's lowest bit, about the noise that rounding adds to any prediction.
const ROUNDING: f32 = 0.7;
/// An error of more than this many times the scale is a click.
const CLICK: f32 = 4.0;

#[derive(Clone)]
pub struct Channel {
    /// Its own samples, and between them those of its partner.
    history: History<f64>,
    fits: Box<LeastSquares>,
    /// How far to go from the long fit's estimate toward the short one's.
    blend: Gain,
    filters: Vec<(Nlms, Gain)>,
    scale: ScaleModel,
    last: f64,
}

/// What a channel tells the one whose partner it is.
#[derive(Clone, Copy)]
pub struct News {
    last: f64,
    surprise: f32,
}

pub struct Prediction {
    pub mean: f64,
    /// The mean size of the error.
    pub scale: f32,
    short: f64,
    long: f64,
    blended: f64,
}

impl Channel {
    pub fn new(tuning: &Tuning) -> Self {
        Self {
            history: History::new(LONG),
            fits: Box::new(LeastSquares::new(tuning.pace)),
            blend: Gain::default(),
            filters: tuning.filters.iter().map(|&it| (Nlms::new(it), Gain::default())).collect(),
            scale: ScaleModel::NEW,
            last: 0.0,
        }
    }

    pub fn last(&self) -> i32 {
        self.last as i32
    }

    #[inline(always)]
    pub fn news(&self) -> News {
        News { last: self.last, surprise: self.scale.surprise() }
    }

    /// No sample is further from zero than `limit`.
    #[inline(always)]
    pub fn predict(&mut self, partner: Option<News>, limit: f64) -> Prediction {
        if let Some(partner) = partner {
            self.history.push(partner.last);
        }
        // The fits estimate the step from the last sample, which is a fair guess when they are new.
        let [short, long] = self.fits.estimates(self.history.last());
        let short = within(self.last + short, -limit, limit);
        let long = within(self.last + long, -limit, limit);
        let blended = long + (short - long) * f64::from(self.blend.factor);
        let mut mean = blended;
        for (filter, gain) in &self.filters {
            mean += f64::from(filter.estimate * gain.factor);
        }
        let surprise = partner.map_or(0.0, |partner| partner.surprise);
        let scale = self.scale.predict(surprise, (short - long).abs() as f32);
        Prediction { mean: within(mean, -limit, limit), scale, short, long, blended }
    }

    /// `unit` is the value of the lowest bit that samples use just now.
    #[inline(always)]
    pub fn learn<I: Isa>(&mut self, isa: I, prediction: &Prediction, sample: i32, unit: f32) {
        let (sample, &Prediction { mean, scale, short, long, blended }) =
            (f64::from(sample), prediction);
        let size = (sample - mean).abs() as f32;
        self.scale.learn(size, scale);
        // A click after silence would otherwise outweigh thousands of the samples after it.
        let trust = 1.0 / (within(size * (1.0 / CLICK), scale, f32::MAX) + ROUNDING * unit);
        self.fits.learn(isa, self.history.last(), sample - self.last, trust.into());
        self.blend.learn((short - long) as f32 * trust, (sample - long) as f32 * trust);
        let mut left = (sample - blended) as f32;
        for (filter, gain) in &mut self.filters {
            let taken = filter.estimate * gain.factor;
            gain.learn(filter.estimate * trust, left * trust);
            filter.learn(isa, left, CLICK * scale);
            left -= taken;
        }
        self.history.push(sample);
        self.last = sample;
    }
}

/// The factor by which an estimate would lately have done best: least squares with one input.
#[derive(Clone, Default)]
struct Gain {
    product: f32,
    energy: f32,
    factor: f32,
}

impl Gain {
    const KEPT: f32 = 1.0 - 1.0 / 128.0;
    /// A slow filter's estimates are too timid.
    const MAX: f32 = 1.5;
    /// Draws the factor toward a half while the estimates are zero.
    const PRIOR: f32 = 1e-4;

    #[inline(always)]
    fn learn(&mut self, estimate: f32, target: f32) {
        self.product = self.product * Self::KEPT + (estimate * target + Self::PRIOR);
        self.energy = self.energy * Self::KEPT + (estimate * estimate + 2.0 * Self::PRIOR);
        self.factor = within(self.product / self.energy, 0.0, Self::MAX);
    }
}
