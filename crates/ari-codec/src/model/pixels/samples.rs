//! Spells out a pixel that no guess has hit, one channel after another.

use super::canvas::Around;
use super::coders::Coder;
use super::hints::Hints;
use super::pixel::{BLUE, CHANNELS, CLEARNESS, GREEN, Pixel, PixelFormat, RED};
use super::predictor::{Predictor, Quad, Slopes, within};
use super::residual::{Expectation, Residuals};
use crate::Fault;
use crate::base::simd::Isa;
use crate::entropy::binary::BitCoder;

/// A hint with less chance, in 65,536ths, is not put. It still shapes the distribution.
const LEAST_CHANCE: i32 = 44_000;
/// How far the scale follows the error in the channel before.
const SURPRISE: f32 = 0.15;
/// Greater samples may wrap around in a difference, so their predictions are not held within range.
const MAX_BOUNDED: u16 = (1 << 14) - 1;
/// Adding this rounds to a whole number, which is then in the low bits.
const ROUNDER: f32 = 12_582_912.0;

/// What has gone before at this place.
#[derive(Clone, Copy)]
pub enum Mood {
    /// All is fresh nearby.
    Photo,
    /// Something nearby has been guessed.
    Mixed,
    /// That is a nearest neighbour, or a guess has just failed.
    Drawn,
    /// Both.
    Startled,
}

const KINDS: usize = 4 * 2 * CHANNELS;

pub struct Samples {
    predictor: Box<Predictor>,
    hints: Box<Hints>,
    residuals: Residuals,
}

/// The work on one pixel.
pub struct Spelling<'a, I: Isa> {
    isa: I,
    shape: PixelFormat,
    around: &'a Around,
    slopes: Slopes<I>,
    mood: Mood,
    scales: Quad,
    so_far: Pixel,
    errors: Quad,
    surprise: f32,
    kept_to_edge: bool,
}

impl<'a, I: Isa> Spelling<'a, I> {
    /// `sizes` are those of the errors nearby.
    #[inline(always)]
    pub fn new(isa: I, shape: PixelFormat, around: &'a Around, sizes: Quad, mood: Mood) -> Self {
        let slopes = Slopes::new(isa, around);
        let scales = std::array::from_fn(|at| sizes[at] + (slopes.energy[at].sqrt() * 0.04 + 0.1));
        let (so_far, errors) = (Pixel(0), Quad::default());
        Self {
            isa,
            shape,
            around,
            slopes,
            mood,
            scales,
            so_far,
            errors,
            surprise: 1.0,
            kept_to_edge: false,
        }
    }

    /// Holds a prediction to what the sample can be.
    #[inline(always)]
    fn possible(&self, channel: usize, expected: f32) -> f32 {
        if self.shape.max > MAX_BOUNDED {
            return within(expected, -32767.0, 32767.0);
        }
        let least = if channel > GREEN { self.so_far.channel(GREEN).wrapping_neg() } else { 0 };
        let least = f32::from(least.wrapping_sub(self.slopes.base.channel(channel)) as i16);
        within(expected, least, least + f32::from(self.shape.max))
    }
}

impl Samples {
    pub const MEMORY: u64 = size_of::<Hints>() as u64 + Residuals::memory(KINDS);

    pub fn new() -> Result<Self, Fault> {
        let hints = bytemuck::try_zeroed_box().map_err(|()| Fault::OutOfMemory)?;
        Ok(Self { predictor: Box::default(), hints, residuals: Residuals::new(KINDS)? })
    }

    /// Returns the pixel, and the sizes of its errors.
    #[inline(always)]
    pub fn code<I: Isa>(
        &mut self,
        coder: &mut impl Coder,
        mut work: Spelling<I>,
        known: Pixel,
    ) -> Result<(Pixel, Quad), Fault> {
        if work.shape.has_alpha {
            self.channel::<I, CLEARNESS>(coder, &mut work, known)?;
        }
        self.channel::<I, GREEN>(coder, &mut work, known)?;
        if work.shape.has_colour {
            self.channel::<I, RED>(coder, &mut work, known)?;
            self.channel::<I, BLUE>(coder, &mut work, known)?;
        }
        Ok((work.so_far, work.errors.map(f32::abs)))
    }

    #[inline(always)]
    fn channel<I: Isa, const CHANNEL: usize>(
        &mut self,
        coder: &mut impl Coder,
        work: &mut Spelling<I>,
        known: Pixel,
    ) -> Result<(), Fault> {
        let (isa, known) = (work.isa, known.channel(CHANNEL));
        let hint = self.hints.offer(work.around, CHANNEL, work.so_far, work.kept_to_edge);
        let is_put = hint.chance > LEAST_CHANCE;
        let mut value = hint.value;
        if !(is_put && coder.bits().code(hint.chance, hint.value == known)) {
            let expected = self.predictor.predict(isa, &work.slopes, CHANNEL, &work.errors);
            let expected = work.possible(CHANNEL, expected);
            let rounded = expected + ROUNDER;
            let centre = work.slopes.base.channel(CHANNEL).wrapping_add(rounded.to_bits() as u16);
            let (fraction, scale) =
                (expected - (rounded - ROUNDER), work.scales[CHANNEL] * work.surprise);
            let expectation = Expectation {
                kind: (work.mood as usize * 2 + usize::from(is_put)) * CHANNELS + CHANNEL,
                scale,
                fraction,
                hinted: hint.value.wrapping_sub(centre) as i16,
            };
            let error =
                self.residuals.code(isa, coder, expectation, known.wrapping_sub(centre) as i16)?;
            value = centre.wrapping_add_signed(error);
            work.errors[CHANNEL] = f32::from(error) - fraction;
            self.predictor.learn(isa, &work.slopes, CHANNEL, &work.errors, scale);
            work.surprise =
                1.0 - SURPRISE + (work.errors[CHANNEL].abs() + 0.3) * (SURPRISE / (scale + 0.3));
        }
        self.hints.learn(&hint, CHANNEL, value);
        work.kept_to_edge = value == hint.edge;
        work.so_far.0 |= u64::from(value) << (16 * CHANNEL);
        Ok(())
    }
}
