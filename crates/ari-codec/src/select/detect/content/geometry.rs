//! Detects the record length of a table, or the sample format and row length of raw images and
//! audio, by autocorrelation.

use std::ops::Range;

use ari_core::cost::Histogram;

use crate::base::content::{Content, Samples};

/// A span is judged by this many strips of this length, spread over it.
const STRIPS: usize = 8;
const STRIP: usize = 256;
const MAX_RECORD: usize = 512;
const MAX_ROW: usize = 16 << 10;

struct Probe<'a> {
    block: &'a [u8],
    /// The strips start at even offsets, with `reach` bytes before them.
    starts: [usize; STRIPS],
    reach: usize,
}

/// What `span` holds, given that it is neither text, code nor noise. In doubt, the same as before.
pub fn detect(block: &[u8], span: Range<usize>, previous: Option<Content>) -> Content {
    if span.len() < 2 * STRIPS * STRIP {
        return Content::Binary;
    }
    let reach = (span.len() / 8).min(MAX_ROW);
    let step = (span.len() - reach - STRIP - 4) / STRIPS;
    // Uneven steps keep the strips from all falling in one column of an image.
    let starts = std::array::from_fn(|strip| {
        (span.start + reach + 2 + strip * step + strip * 397 % step) & !1
    });
    let probe = Probe { block, starts, reach };
    match (probe.samples(previous), previous) {
        (Some(samples), _) => Content::Samples(samples),
        (None, Some(Content::Samples(samples)))
            if probe.residual_bits(samples) <= probe.plain_bits() =>
        {
            Content::Samples(samples)
        }
        _ => probe.stride(previous).map_or(Content::Binary, |stride| Content::Table { stride }),
    }
}

impl Probe<'_> {
    /// The sum of `measure` over each strip's bytes and those `back` before them.
    fn compare(&self, back: usize, measure: impl Fn(u8, u8) -> u8) -> u32 {
        let strip = |start: usize| self.block[start..start + STRIP].iter();
        let sums = self.starts.iter().map(|&start| {
            strip(start)
                .zip(strip(start - back))
                .map(|(&byte, &earlier)| u32::from(measure(byte, earlier)))
                .sum::<u32>()
        });
        sums.sum()
    }

    /// The distance at which bytes are equal far more often than at most others.
    fn stride(&self, previous: Option<Content>) -> Option<usize> {
        let equal = |back| self.compare(back, |byte, earlier| u8::from(byte == earlier));
        let scores: Vec<u32> = (1..=MAX_RECORD.min(self.reach)).map(equal).collect();
        let mean = scores.iter().sum::<u32>() / scores.len() as u32;
        let lead =
            |stride: usize| scores.get(stride - 1).map_or(0, |score| score.saturating_sub(mean));
        let best = (2..=scores.len()).map(lead).max()?;
        let unequal = (STRIPS * STRIP) as u32 - mean;
        if let Some(Content::Table { stride }) = previous
            && lead(stride) * 4 >= best * 3
        {
            return Some(stride);
        }
        // Multiples of the record length score about as well as it does, and runs favour short
        // distances, so take the first high peak.
        let peak = |&stride: &usize| {
            lead(stride) * 8 >= best * 7
                && lead(stride) > lead(stride - 1)
                && lead(stride) >= lead(stride + 1)
        };
        (2..=scores.len()).find(peak).filter(|_| best * 6 > unequal)
    }

    fn plain_bits(&self) -> u64 {
        let strips: Vec<u8> = self
            .starts
            .iter()
            .flat_map(|&start| &self.block[start..start + STRIP])
            .copied()
            .collect();
        Histogram::of(&strips).rough_entropy_bits()
    }

    /// The bits for the strips as residuals from the mean of the left and upper samples, in a code
    /// that expects small ones. Columns that are merely equal gain little by it.
    fn residual_bits(&self, samples: Samples) -> u64 {
        let mut magnitudes = [0; 256];
        let mut low_bits = 0;
        for start in self.starts.map(|start| start + samples.phase(start)) {
            for at in (start..start + STRIP).step_by(samples.width) {
                let from = |back: usize| {
                    samples
                        .wrapped(samples.read(self.block, at) - samples.read(self.block, at - back))
                };
                let left = from(samples.frame());
                let error = if (1..=self.reach).contains(&samples.row) {
                    (left + from(samples.row)) / 2
                } else {
                    left
                };
                let magnitude = u32::BITS - error.unsigned_abs().leading_zeros();
                magnitudes[magnitude as usize] += 1;
                low_bits += u64::from(magnitude);
            }
        }
        Histogram { counts: magnitudes }.rough_entropy_bits() + low_bits
    }

    fn samples(&self, previous: Option<Content>) -> Option<Samples> {
        let layout =
            |width, channels, big_endian, odd| Samples { width, channels, row: 0, big_endian, odd };
        let narrow = (1..=4).map(|channels| layout(1, channels, false, false));
        let wide =
            (0..12).map(|choice| layout(2, choice / 4 + 1, choice & 2 != 0, choice & 1 != 0));
        // Where the high bytes are steady, the other byte order one byte further on fits as well.
        let handicap = |samples: Samples| 32 + u64::from(samples.big_endian);
        let mut best = narrow
            .chain(wide)
            .min_by_key(|&samples| self.residual_bits(samples) * handicap(samples))?;
        if self.residual_bits(best) * 8 > self.plain_bits() * 7 || !self.is_smooth(best) {
            return None;
        }
        if let Some(Content::Samples(before)) = previous
            && before.row > 0
            && self.residual_bits(before) * 64 <= self.residual_bits(best) * 65
        {
            return Some(before);
        }
        best.row = self.row(best);
        Some(best)
    }

    /// Whether samples differ more the further apart they are, unlike the fields of a table.
    fn is_smooth(&self, samples: Samples) -> bool {
        let apart = |frames: usize| {
            self.residual_bits(Samples { channels: frames * samples.channels, ..samples })
        };
        let (near, far) = (apart(1), apart(12));
        far * 10 > near * 11 && apart(2) > near && apart(3) > near
    }

    /// The distance at which bytes are about as similar as adjacent pixels are, or 0.
    fn row(&self, samples: Samples) -> usize {
        let distance = |back| self.compare(back, u8::abs_diff);
        let candidates = (16 * samples.frame()..=self.reach).step_by(samples.width);
        let row = candidates.min_by_key(|&back| distance(back)).unwrap_or(0);
        let helps =
            self.residual_bits(Samples { row, ..samples }) * 63 < self.residual_bits(samples) * 64;
        if helps { row } else { 0 }
    }
}
