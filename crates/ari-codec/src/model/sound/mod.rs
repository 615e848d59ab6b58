//! A lossless audio model, in the style of OptimFROG and Monkey's Audio: least-squares prediction,
//! then a cascade of NLMS filters.
//!
//! Each [`Channel`] predicts a sample and the scale of its residual, and the sample is range-coded
//! under an [`AdaptiveCdf`] with that centre and scale. Floating point is limited to what IEEE 754
//! defines exactly, in a fixed order.

mod cdf;
mod channel;
mod coder;
mod history;
mod least_squares;
mod nlms;
mod scale;
pub mod tuning;

use self::cdf::{AdaptiveCdf, Distribution};
use self::channel::{Channel, Prediction};
pub use self::coder::SampleCoder;
use self::tuning::Tuning;
use crate::Fault;
use crate::base::memory::filled;
use crate::base::simd::{Isa, dispatch_wide};

/// How many frames share their shifts. A frame has one sample of each channel.
pub const CHUNK: usize = 256;
/// More than a model takes for each channel under any tuning, with a chunk of its samples.
pub const MEMORY_PER_CHANNEL: u64 = 72 << 10;

const SHIFT_BITS: u32 = 5;
/// Rounding and silence change the distribution at small scales, so the octaves from this one up
/// each have a CDF of their own, as far as there are CDFs.
const LOWEST_OCTAVE: i32 = -4;
const CDFS: usize = 8;
/// Above this octave of the scale, the lowest bits are noise, and are coded as they are.
const HIGHEST_OCTAVE: i32 = 7;
/// The width of a distribution, in units of the mean absolute residual.
const WIDTH: f64 = 2.0;

pub struct Model {
    channels: Vec<Channel>,
    /// For each channel, the wasted bits: how many low bits are zero throughout the chunk. A shift
    /// of all bits means that the channel repeats its last value.
    shifts: Vec<u32>,
    cdfs: Vec<AdaptiveCdf>,
    bits: u32,
}

impl Model {
    /// For signed samples of up to 24 `bits`.
    pub fn new(tuning: &Tuning, channels: usize, bits: u32) -> Result<Self, Fault> {
        let (shifts, cdfs) = (filled(0, channels)?, filled(AdaptiveCdf::new(), CDFS)?);
        Ok(Self { channels: filled(Channel::new(tuning), channels)?, shifts, cdfs, bits })
    }

    /// Writes or reads the frames of one chunk.
    pub fn code<C: SampleCoder>(&mut self, coder: &mut C, chunk: &mut [i32]) -> Result<(), Fault> {
        for number in 0..self.channels.len() {
            let known = if C::IS_ENCODER { self.shift_of(number, chunk) } else { 0 };
            if coder.rare(known != self.shifts[number])? {
                self.shifts[number] = coder.bits(SHIFT_BITS, known)?;
            }
            if self.shifts[number] > self.bits {
                return Err(Fault::Corrupt("sample shift"));
            }
        }
        dispatch_wide!(|isa| self.code_frames(isa, coder, chunk))
    }

    #[inline(always)]
    fn code_frames<C: SampleCoder>(
        &mut self,
        isa: impl Isa,
        coder: &mut C,
        chunk: &mut [i32],
    ) -> Result<(), Fault> {
        for frame in chunk.chunks_exact_mut(self.channels.len()) {
            for (number, sample) in frame.iter_mut().enumerate() {
                let known = if C::IS_ENCODER { *sample } else { 0 };
                *sample = self.code_sample(isa, coder, number, known)?;
            }
        }
        Ok(())
    }

    fn shift_of(&self, channel: usize, chunk: &[i32]) -> u32 {
        let samples = chunk[channel..].iter().step_by(self.channels.len());
        let last = self.channels[channel].last();
        if samples.clone().all(|&sample| sample == last) {
            return self.bits;
        }
        samples.fold(0, |any, sample| any | sample).trailing_zeros().min(self.bits - 1)
    }

    #[inline(always)]
    fn code_sample<I: Isa>(
        &mut self,
        isa: I,
        coder: &mut impl SampleCoder,
        number: usize,
        known: i32,
    ) -> Result<i32, Fault> {
        let (shift, middle) = (self.shifts[number], 1 << (self.bits - 1));
        if shift == self.bits {
            return Ok(self.channels[number].last());
        }
        // The previous channel already has its sample of this frame. The first uses the second's
        // last sample.
        let partner =
            self.channels.get(number.checked_sub(1).unwrap_or(1)).map(Channel::cross_channel);
        let channel = &mut self.channels[number];
        let prediction @ Prediction { mean, scale, .. } = channel.predict(partner, middle.into());

        let octave = (scale.to_bits() >> 23) as i32 - 127 - shift as i32;
        let cdf = &mut self.cdfs[((octave - LOWEST_OCTAVE).max(0) as usize).min(CDFS - 1)];
        let noise_bits = ((octave - HIGHEST_OCTAVE).max(0) as u32).min(self.bits - shift);
        let (unit, left_out) = ((1 << shift) as f32, shift + noise_bits);
        let shrunk = f64::from_bits(u64::from(1023 - left_out) << 52);
        let centre = (mean + (f64::from(middle) + 0.5 * f64::from(unit))) * shrunk;
        let (width, bits) = (f64::from(scale) * (WIDTH * shrunk), self.bits - left_out);

        let known = (known + middle) as u32;
        let high =
            coder.value(isa, &Distribution { cdf, centre, width, bits }, known >> left_out)?;
        let low = match noise_bits {
            0 => 0,
            _ => coder.bits(noise_bits, (known % (1 << left_out)) >> shift)?,
        };
        let sample = (high.value << left_out | low << shift) as i32 - middle;
        cdf.learn(isa, high.span);
        channel.learn(isa, &prediction, sample, unit);
        Ok(sample)
    }
}
