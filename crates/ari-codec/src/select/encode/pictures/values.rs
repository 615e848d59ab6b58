//! Decides whether a raster's samples are intensities, sparse levels or palette indices. No header
//! is consulted: a palette may be a ramp of greys, and a grey picture a map of labels.

use crate::Fault;
use crate::base::memory::filled;
use crate::entropy::nibble::approximate::scalar_log2;
use crate::recompress::pictures::converter::{PixelConverter, SampleMap};
use crate::recompress::pictures::layout::RowLayout;

/// About so many pixels decide whether samples are indices.
const MAX_SAMPLED: usize = 1 << 16;
/// The real model of intensities gains about this many bits more on a pixel than its stand-in here.
const INTENSITY_ADVANTAGE: f32 = 1.0;
/// A list of levels pays if each is used this often, on average.
const MIN_USES: usize = 16;

/// `rows` has only pixels. `is_busy` says that they vary as in a photo.
pub fn choose(layout: RowLayout, rows: &[u8], is_busy: bool) -> Result<SampleMap, Fault> {
    if layout.depth() < 8 {
        return Ok(SampleMap::Indexed((1 << layout.depth()) - 1));
    }
    // Ranks would hide what drawings have in common.
    let levels = if is_busy { sparse_levels(layout, rows)? } else { None };
    let values = levels.map_or(SampleMap::Plain, SampleMap::Ranked);
    if layout.step() == 1 && are_indices(layout, rows, values.clone())? {
        return Ok(SampleMap::Indexed(rows.iter().copied().max().unwrap_or(0)));
    }
    Ok(values)
}

/// The values in use, if many samples lie next to a value that is not.
fn sparse_levels(layout: RowLayout, rows: &[u8]) -> Result<Option<Vec<u16>>, Fault> {
    let samples = rows.len() * 8 / layout.depth();
    if samples < 256 * MIN_USES {
        return Ok(None);
    }
    let mut counts = filled(0u32, 1 << layout.depth())?;
    let value = if layout.is_big_endian() { u16::from_be_bytes } else { u16::from_le_bytes };
    match layout.depth() {
        8 => rows.iter().for_each(|&byte| counts[usize::from(byte)] += 1),
        _ => rows.as_chunks().0.iter().for_each(|&pair| counts[usize::from(value(pair))] += 1),
    }
    // The ends are left out, where saturated and opaque pixels pile up.
    let inner = &counts[1..counts.len() - 1];
    let before_gaps: u32 = inner.windows(2).filter(|pair| pair[1] == 0).map(|pair| pair[0]).sum();
    let levels: Vec<u16> =
        (0..=u16::MAX).zip(&counts).filter(|it| *it.1 > 0).map(|it| it.0).collect();
    let pays = before_gaps > inner.iter().sum::<u32>() / 16 && levels.len() * MIN_USES <= samples;
    Ok(pays.then_some(levels))
}

/// Compares a small model of each kind, on the pixels that equal neither their left nor their upper
/// neighbour.
fn are_indices(layout: RowLayout, rows: &[u8], as_intensities: SampleMap) -> Result<bool, Fault> {
    let (width, ranks) = (layout.width(), PixelConverter::new(layout, as_intensities)?.ranks()?);
    let rank = |byte: u8| ranks.get(usize::from(byte)).map_or(byte, |&rank| rank as u8);
    let (mut intensities, mut indices) = (ByteCounts::new(1)?, ByteCounts::new(257)?);
    let mut advantage = 0.0;
    let pairs = rows.chunks(width).zip(rows.chunks(width).skip(1));
    for (above, row) in pairs.step_by(rows.len().div_ceil(MAX_SAMPLED)) {
        for (pair, &north) in row.windows(2).zip(&above[1..]) {
            let [west, north, here] = [pair[0], north, pair[1]].map(rank);
            if here == west || here == north {
                continue;
            }
            let error = here.wrapping_sub(west.midpoint(north));
            let size = f32::from((error as i8).unsigned_abs()) + 4.0;
            let as_intensity = intensities.probability(0, error, 2.0 / (size * size));
            let anywhere = indices.probability(256, here, 1.0 / 256.0);
            let [by_west, by_north] =
                [west, north].map(|it| indices.probability(it.into(), here, anywhere));
            advantage += scalar_log2((by_west + by_north) / 2.0)
                - scalar_log2(as_intensity)
                - INTENSITY_ADVANTAGE;
            intensities.add(0, error);
            indices.add(256, here);
            for near in [west, north] {
                indices.add(near.into(), here);
                indices.add(here.into(), near);
            }
        }
    }
    Ok(advantage > 0.0)
}

/// Adaptive byte counts for each of some contexts.
struct ByteCounts {
    counts: Vec<[u16; 256]>,
    totals: Vec<u32>,
}

impl ByteCounts {
    fn new(contexts: usize) -> Result<Self, Fault> {
        Ok(Self { counts: filled([0; 256], contexts)?, totals: filled(0, contexts)? })
    }

    fn probability(&self, context: usize, byte: u8, prior: f32) -> f32 {
        const WEIGHT: f32 = 16.0;
        let count = f32::from(self.counts[context][usize::from(byte)]);
        (count + WEIGHT * prior) / (self.totals[context] as f32 + WEIGHT)
    }

    fn add(&mut self, context: usize, byte: u8) {
        let count = &mut self.counts[context][usize::from(byte)];
        *count = count.saturating_add(1);
        self.totals[context] += 1;
    }
}
