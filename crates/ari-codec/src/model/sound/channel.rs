//! Predicts the samples of one channel, and the scale of the residual.
//!
//! Two least-squares (OLS) predictors are blended, and a cascade of NLMS filters then predicts
//! their residual.

use super::history::History;
use super::least_squares::{LONG, LeastSquares};
use super::nlms::Nlms;
use super::scale::ScaleModel;
use super::tuning::Tuning;
use crate::base::simd::Isa;
use crate::model::common::clamp_nan;

/// In units of a sample's lowest bit, about the noise that rounding adds to any prediction.
const ROUNDING: f32 = 0.7;
/// A residual of more than this many times the scale is an outlier, such as a click.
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

/// What a channel contributes to its partner's prediction.
#[derive(Clone, Copy)]
pub struct CrossChannel {
    last: f64,
    error_ratio: f32,
}

pub struct Prediction {
    pub mean: f64,
    /// The expected absolute residual.
    pub scale: f32,
    short: f64,
    long: f64,
    blended: f64,
}

impl Channel {
    pub fn new(tuning: &Tuning) -> Self {
        Self {
            history: History::new(LONG),
            fits: Box::new(LeastSquares::new(tuning.schedule)),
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
    pub fn cross_channel(&self) -> CrossChannel {
        CrossChannel { last: self.last, error_ratio: self.scale.error_ratio() }
    }

    /// No sample is further from zero than `limit`.
    #[inline(always)]
    pub fn predict(&mut self, partner: Option<CrossChannel>, limit: f64) -> Prediction {
        if let Some(partner) = partner {
            self.history.push(partner.last);
        }
        // The fits predict the difference from the last sample, so that zero weights are a fair
        // start.
        let [short, long] = self.fits.estimates(self.history.last());
        let short = clamp_nan(self.last + short, -limit, limit);
        let long = clamp_nan(self.last + long, -limit, limit);
        let blended = long + (short - long) * f64::from(self.blend.factor);
        let mut mean = blended;
        for (filter, gain) in &self.filters {
            mean += f64::from(filter.estimate * gain.factor);
        }
        let error_ratio = partner.map_or(0.0, |partner| partner.error_ratio);
        let scale = self.scale.predict(error_ratio, (short - long).abs() as f32);
        Prediction { mean: clamp_nan(mean, -limit, limit), scale, short, long, blended }
    }

    /// `unit` is the value of the lowest bit that samples use just now.
    #[inline(always)]
    pub fn learn<I: Isa>(&mut self, isa: I, prediction: &Prediction, sample: i32, unit: f32) {
        let (sample, &Prediction { mean, scale, short, long, blended }) =
            (f64::from(sample), prediction);
        let size = (sample - mean).abs() as f32;
        self.scale.learn(size, scale);
        // A click after silence would otherwise outweigh thousands of the samples after it.
        let weight = 1.0 / (clamp_nan(size * (1.0 / CLICK), scale, f32::MAX) + ROUNDING * unit);
        self.fits.learn(isa, self.history.last(), sample - self.last, weight.into());
        self.blend.learn((short - long) as f32 * weight, (sample - long) as f32 * weight);
        let mut residual = (sample - blended) as f32;
        for (filter, gain) in &mut self.filters {
            let taken = filter.estimate * gain.factor;
            gain.learn(filter.estimate * weight, residual * weight);
            filter.learn(isa, residual, CLICK * scale);
            residual -= taken;
        }
        self.history.push(sample);
        self.last = sample;
    }
}

/// The gain that would recently have suited an estimate best: least squares with one input.
#[derive(Clone, Default)]
struct Gain {
    product: f32,
    energy: f32,
    factor: f32,
}

impl Gain {
    const DECAY: f32 = 1.0 - 1.0 / 128.0;
    /// Above 1, since a slow filter underestimates.
    const MAX: f32 = 1.5;
    /// Regularizes the gain toward a half while the estimates are zero.
    const PRIOR: f32 = 1e-4;

    #[inline(always)]
    fn learn(&mut self, estimate: f32, target: f32) {
        self.product = self.product * Self::DECAY + (estimate * target + Self::PRIOR);
        self.energy = self.energy * Self::DECAY + (estimate * estimate + 2.0 * Self::PRIOR);
        self.factor = clamp_nan(self.product / self.energy, 0.0, Self::MAX);
    }
}
