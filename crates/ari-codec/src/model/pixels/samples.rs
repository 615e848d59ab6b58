//! Codes a literal pixel one channel at a time: a flag for the channel's candidate, or else its
//! NLMS residual.

use super::canvas::Neighbours;
use super::channel_candidates::ChannelCandidates;
use super::coders::Coder;
use super::nlms::{Gradients, Nlms, PerChannel};
use super::pixel::{BLUE, CHANNELS, GREEN, Pixel, PixelFormat, RED, TRANSPARENCY};
use super::residual::{ResidualContext, ResidualModel};
use crate::Fault;
use crate::base::simd::Isa;
use crate::entropy::binary::BitCoder;
use crate::model::common::clamp_nan;

/// A candidate with a lower probability, in 65,536ths, gets no flag. It is still a context of the
/// residual.
const MIN_PROBABILITY: i32 = 44_000;
/// How strongly the scale follows the residual in the previous channel.
const SCALE_GAIN: f32 = 0.15;
/// Greater samples may wrap around in a difference, so their predictions are not held within range.
const MAX_BOUNDED: u16 = (1 << 14) - 1;
/// Adding this rounds to a whole number, which is then in the low bits.
const ROUNDER: f32 = 12_582_912.0;

/// What the neighbours' modes say about this position.
#[derive(Clone, Copy)]
pub enum Texture {
    /// The neighbours are literals.
    Photo,
    /// A nearby pixel was predicted exactly.
    Mixed,
    /// The western or northern one was, or a candidate has just failed.
    Synthetic,
    /// Both of those.
    Abrupt,
}

const KINDS: usize = 4 * 2 * CHANNELS;

pub struct ChannelModel {
    predictor: Box<Nlms>,
    candidates: Box<ChannelCandidates>,
    residuals: ResidualModel,
}

/// The state while one pixel is coded.
pub struct PixelState<'a, I: Isa> {
    isa: I,
    format: PixelFormat,
    neighbours: &'a Neighbours,
    gradients: Gradients<I>,
    texture: Texture,
    scales: PerChannel,
    so_far: Pixel,
    residuals: PerChannel,
    scale_factor: f32,
    followed_edge: bool,
}

impl<'a, I: Isa> PixelState<'a, I> {
    /// `magnitudes` are those of the nearby residuals.
    #[inline(always)]
    pub fn new(
        isa: I,
        format: PixelFormat,
        neighbours: &'a Neighbours,
        magnitudes: PerChannel,
        texture: Texture,
    ) -> Self {
        let gradients = Gradients::new(isa, neighbours);
        let scales =
            std::array::from_fn(|at| magnitudes[at] + (gradients.energy[at].sqrt() * 0.04 + 0.1));
        let (so_far, residuals) = (Pixel(0), PerChannel::default());
        Self {
            isa,
            format,
            neighbours,
            gradients,
            texture,
            scales,
            so_far,
            residuals,
            scale_factor: 1.0,
            followed_edge: false,
        }
    }

    /// Clamps a prediction to the sample's range.
    #[inline(always)]
    fn clamp_to_range(&self, channel: usize, expected: f32) -> f32 {
        if self.format.max > MAX_BOUNDED {
            return clamp_nan(expected, -32767.0, 32767.0);
        }
        let least = if channel > GREEN { self.so_far.channel(GREEN).wrapping_neg() } else { 0 };
        let least = f32::from(least.wrapping_sub(self.gradients.base.channel(channel)) as i16);
        clamp_nan(expected, least, least + f32::from(self.format.max))
    }
}

impl ChannelModel {
    pub const MEMORY: u64 = size_of::<ChannelCandidates>() as u64 + ResidualModel::memory(KINDS);

    pub fn new() -> Result<Self, Fault> {
        let candidates = bytemuck::try_zeroed_box().map_err(|()| Fault::OutOfMemory)?;
        Ok(Self { predictor: Box::default(), candidates, residuals: ResidualModel::new(KINDS)? })
    }

    /// Returns the pixel, and the magnitudes of its residuals.
    #[inline(always)]
    pub fn code<I: Isa>(
        &mut self,
        coder: &mut impl Coder,
        mut state: PixelState<I>,
        known: Pixel,
    ) -> Result<(Pixel, PerChannel), Fault> {
        if state.format.has_alpha {
            self.channel::<I, TRANSPARENCY>(coder, &mut state, known)?;
        }
        self.channel::<I, GREEN>(coder, &mut state, known)?;
        if state.format.has_colour {
            self.channel::<I, RED>(coder, &mut state, known)?;
            self.channel::<I, BLUE>(coder, &mut state, known)?;
        }
        Ok((state.so_far, state.residuals.map(f32::abs)))
    }

    #[inline(always)]
    fn channel<I: Isa, const CHANNEL: usize>(
        &mut self,
        coder: &mut impl Coder,
        state: &mut PixelState<I>,
        known: Pixel,
    ) -> Result<(), Fault> {
        let (isa, known) = (state.isa, known.channel(CHANNEL));
        let candidate =
            self.candidates.predict(state.neighbours, CHANNEL, state.so_far, state.followed_edge);
        let is_tried = candidate.probability > MIN_PROBABILITY;
        let mut value = candidate.value;
        if !(is_tried && coder.bits().code(candidate.probability, candidate.value == known)) {
            let expected = self.predictor.predict(isa, &state.gradients, CHANNEL, &state.residuals);
            let expected = state.clamp_to_range(CHANNEL, expected);
            let rounded = expected + ROUNDER;
            let centre =
                state.gradients.base.channel(CHANNEL).wrapping_add(rounded.to_bits() as u16);
            let (fraction, scale) =
                (expected - (rounded - ROUNDER), state.scales[CHANNEL] * state.scale_factor);
            let context = ResidualContext {
                kind: (state.texture as usize * 2 + usize::from(is_tried)) * CHANNELS + CHANNEL,
                scale,
                fraction,
                candidate_residual: candidate.value.wrapping_sub(centre) as i16,
            };
            let residual =
                self.residuals.code(isa, coder, context, known.wrapping_sub(centre) as i16)?;
            value = centre.wrapping_add_signed(residual);
            state.residuals[CHANNEL] = f32::from(residual) - fraction;
            self.predictor.learn(isa, &state.gradients, CHANNEL, &state.residuals, scale);
            state.scale_factor = 1.0 - SCALE_GAIN
                + (state.residuals[CHANNEL].abs() + 0.3) * (SCALE_GAIN / (scale + 0.3));
        }
        self.candidates.learn(&candidate, CHANNEL, value);
        state.followed_edge = value == candidate.edge;
        state.so_far.0 |= u64::from(value) << (16 * CHANNEL);
        Ok(())
    }
}
