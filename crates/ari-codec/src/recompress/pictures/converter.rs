//! Converts between a row's bytes and the model's pixels, with the subtract-green colour transform.

use super::layout::RowLayout;
use crate::Fault;
use crate::base::memory::filled;
use crate::model::pixels::{Pixel, PixelFormat};

/// How a raster's samples are presented to the model.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum SampleMap {
    /// They are intensities.
    Plain,
    /// Only these ascending values occur, and the model gets each sample's rank (histogram
    /// packing).
    Ranked(Vec<u16>),
    /// They are palette indices up to this one. There is one channel, of at most 8 bits.
    Indexed(u8),
}

pub struct PixelConverter {
    layout: RowLayout,
    pub shape: PixelFormat,
    /// Empty unless samples are ranked.
    levels: Vec<u16>,
    /// A byte for each sample of a row, if they are smaller than that.
    spread: Vec<u8>,
}

/// Calls a function with the number of channels as a constant.
macro_rules! by_channels {
    ($layout:expr, $work:ident $arguments:tt) => {
        match $layout.channels() {
            1 => $work::<_, 1> $arguments,
            2 => $work::<_, 2> $arguments,
            3 => $work::<_, 3> $arguments,
            _ => $work::<_, 4> $arguments,
        }
    };
}

fn gather<T: Copy, const N: usize>(
    samples: &[T],
    max: u16,
    pixels: &mut [Pixel],
    value: impl Fn(T) -> u16,
) {
    for (pixel, samples) in pixels.iter_mut().zip(samples.as_chunks::<N>().0) {
        let samples = samples.map(&value);
        let transparency = if N.is_multiple_of(2) { max.wrapping_sub(samples[N - 1]) } else { 0 };
        *pixel = Pixel::new(match samples[..] {
            [red, green, blue, ..] => {
                [transparency, green, red.wrapping_sub(green), blue.wrapping_sub(green)]
            }
            _ => [transparency, samples[0], 0, 0],
        });
    }
}

fn scatter<T, const N: usize>(
    pixels: &[Pixel],
    max: u16,
    samples: &mut [T],
    sample: impl Fn(u16) -> T,
) {
    for (pixel, samples) in pixels.iter().zip(samples.as_chunks_mut::<N>().0) {
        let [transparency, green, red, blue] = pixel.channels();
        let alpha = max.wrapping_sub(transparency);
        let values = if N > 2 {
            [red.wrapping_add(green), green, blue.wrapping_add(green), alpha]
        } else {
            [green, alpha, 0, 0]
        };
        *samples = std::array::from_fn(|at| sample(values[at]));
    }
}

impl PixelConverter {
    pub fn new(layout: RowLayout, values: SampleMap) -> Result<Self, Fault> {
        let is_indexed = matches!(values, SampleMap::Indexed(_));
        let (max, levels) = match values {
            SampleMap::Plain => (u16::MAX >> (16 - layout.depth()), Vec::new()),
            SampleMap::Ranked(levels) => ((levels.len() - 1) as u16, levels),
            SampleMap::Indexed(max) => (max.into(), Vec::new()),
        };
        let (width, channels) = (layout.width(), layout.channels());
        let shape = PixelFormat {
            width,
            has_alpha: channels.is_multiple_of(2),
            has_colour: channels > 2,
            max,
            is_indexed,
        };
        Ok(Self {
            layout,
            shape,
            levels,
            spread: filled(0, if layout.depth() < 8 { width } else { 0 })?,
        })
    }

    /// For [`PixelConverter::read_row`]: the rank of each level.
    pub fn ranks(&self) -> Result<Vec<u16>, Fault> {
        let mut ranks = filled(0, self.levels.last().map_or(0, |&last| usize::from(last) + 1))?;
        self.levels
            .iter()
            .zip(0..=u16::MAX)
            .for_each(|(&level, rank)| ranks[usize::from(level)] = rank);
        Ok(ranks)
    }

    pub fn read_row(&mut self, row: &[u8], ranks: &[u16], pixels: &mut [Pixel]) {
        let (layout, depth, max) = (self.layout, self.layout.depth(), self.shape.max);
        if depth < 8 {
            for (samples, byte) in self.spread.chunks_exact_mut(8 / depth).zip(row) {
                for (place, sample) in samples.iter_mut().enumerate() {
                    *sample = byte << (place * depth) >> (8 - depth);
                }
            }
        }
        let row = if depth < 8 { &self.spread } else { row };
        let swap = if layout.is_big_endian() { 8 } else { 0 };
        match depth {
            16 => {
                let value = |bytes| mapped(ranks, u16::from_le_bytes(bytes).rotate_left(swap));
                by_channels!(layout, gather(row.as_chunks().0, max, pixels, value));
            }
            _ if ranks.is_empty() => by_channels!(layout, gather(row, max, pixels, u16::from)),
            _ => by_channels!(
                layout,
                gather(row, max, pixels, |byte| mapped(ranks, u16::from(byte)))
            ),
        }
    }

    /// A corrupt code can give any values, which are truncated to the depth.
    pub fn write_row(&mut self, pixels: &[Pixel], row: &mut [u8]) {
        let (layout, depth, max, levels) =
            (self.layout, self.layout.depth(), self.shape.max, &self.levels);
        let bytes = if depth < 8 { &mut self.spread[..] } else { &mut *row };
        let swap = if layout.is_big_endian() { 8 } else { 0 };
        match depth {
            16 => {
                let sample = |value| mapped(levels, value).rotate_left(swap).to_le_bytes();
                by_channels!(layout, scatter(pixels, max, bytes.as_chunks_mut().0, sample));
            }
            _ if levels.is_empty() => {
                by_channels!(layout, scatter(pixels, max, bytes, |value| value as u8))
            }
            _ => by_channels!(
                layout,
                scatter(pixels, max, bytes, |value| mapped(levels, value) as u8)
            ),
        }
        if depth < 8 {
            for (samples, byte) in self.spread.chunks_exact(8 / depth).zip(row) {
                *byte = samples
                    .iter()
                    .fold(0, |byte, sample| byte << depth | sample & ((1 << depth) - 1));
            }
        }
    }
}

/// A value beyond the table maps to itself.
#[inline(always)]
fn mapped(table: &[u16], value: u16) -> u16 {
    table.get(usize::from(value)).copied().unwrap_or(value)
}
