//! The estimator: one sampler, one table of margins and one budget for the encoder's trials.
//!
//! Every alternative to the ordinary codec is a [`Candidate`]. Its trial takes the candidate's
//! [`Sample`], measures a [`Cost`] for it and for the baseline, and asks [`Candidate::wins`]. A new
//! choice, for a block or for a region, is a variant here and a row in [`Candidate::rule`].

use std::ops::{Range, RangeInclusive};
use std::sync::atomic::{AtomicU64, Ordering};

use crate::base::memory::filled;
use crate::entropy::nibble::approximate::scalar_log2;
use crate::model::{bwt, lz};
use crate::transform::{Filter, apply};
use crate::{Fault, NoProgress};

const KIB: usize = 1 << 10;
const MIB: usize = 1 << 20;
/// What a candidate must save for each doubling of the time to decode, in thousandths.
const TIME_PRICE: u64 = 30;
/// A block's trials may code this many bytes, plus so many for each byte that it has or inflates to.
const FREE_WORK: u64 = 1 << 20;
const WORK_PER_BYTE: u64 = 8;

/// Nominal times to decode a byte, in nanoseconds, rounded from the benchmarks. They are
/// constants so that the output does not depend on the machine, and only their ratios count.
pub mod decode_ns {
    pub const FILTER: u64 = 2;
    /// Order-0 coding, and LZ77 with static tables.
    pub const ORDER0: u64 = 3;
    pub const MODELLED_LZ77: u64 = 20;
    pub const BWT: u64 = 40;
    pub const PRETRAINED: u64 = 120;
    pub const CONTEXT_MIXING: u64 = 600;
    /// Reproducing a deflate stream, for each byte that it inflates to.
    pub const DEFLATE: u64 = 30;
    pub const JPEG: u64 = 170;
    pub const PIXELS: u64 = 60;
    pub const SOUND: u64 = 110;
    /// In records: a field, and each nibble that goes through the mixer.
    pub const FIELD: u64 = 15;
    pub const NIBBLE: u64 = 100;
    pub const DELTA: u64 = 50;
}

/// What some bytes cost under one coding.
#[derive(Clone, Copy)]
pub struct Cost {
    pub size: usize,
    /// The time to decode each of the original bytes.
    pub decode_ns: u64,
}

/// An alternative to the coding that some bytes would otherwise get, their *baseline*.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Candidate {
    /// Any coding, when both it and the baseline have coded all the bytes.
    Exact,
    /// Light context mixing, against the BWT.
    ContextMixing,
    /// Modelled LZ77, against the BWT, in a block or region of `len` bytes.
    Lz77ForText {
        len: usize,
    },
    Lz77ForData {
        len: usize,
    },
    /// LZ77 on part of the sample of text, before it gets the time to code all of that.
    Lz77Probe,
    /// LZ77 or the BWT for all of a block, against a plan that divides the block between them.
    OneModel,
    /// The plan of the highest BWT level, which routes data to LZ77, against context mixing.
    LowerLevel,
    /// Transposing a table or predicting samples, before the BWT or context mixing.
    Filter,
    /// Predicting samples, and transposing a table, before LZ77.
    SamplesForLz77,
    TableForLz77,
    /// The BWT of floats, filtered or not, against order-0 coding of their byte planes.
    FloatsByBwt,
    /// A model that learns whole floats as symbols, against their byte planes.
    FloatsAsSymbols,
    /// The corrections of a deflate section alone, against the section.
    Corrections,
    /// Those and the inflated bytes, where a section inflates many times over.
    SparseDeflate,
    /// Recompressing deflate, JPEG or ASCII85.
    Compressed,
    /// The models of sound and of pixels.
    Signal,
    /// The model of records on a sample, before it gets the time to code all.
    RecordsProbe,
    /// That model, once it has coded most of a block.
    Records,
    /// That model, once it has coded a small part of a block.
    MinorRecords,
    /// The pretrained model on a sample, before either it or the usual model is left untried.
    Pretrained,
    /// A delta, against coding the same bytes without the reference.
    Delta,
}

/// How a candidate is sampled and judged.
struct Rule {
    /// It is tried only on so many bytes, and only if they are at least this share of all, in
    /// thousandths.
    tried: RangeInclusive<usize>,
    min_share: u64,
    /// A sample that the baseline shrinks more times than this is no guide.
    max_ratio: usize,
    /// The sample is one part in this many of the bytes, within these lengths.
    fraction: usize,
    lens: [usize; 2],
    strips: Strips,
    /// What the candidate must save, in thousandths of the baseline's size. It covers the bias of the
    /// sample.
    margin: u64,
    /// What it must save besides for each doubling of the time to decode, likewise.
    time_price: u64,
}

enum Strips {
    /// A few long strips, for a model that needs context. In short input they overlap, which makes
    /// the trials of many small tables cheaper.
    Count(usize),
    /// The same, but short input is taken whole.
    Disjoint(usize),
    /// Many strips of this length, for pieces that differ from each other.
    Len(usize),
}

impl Candidate {
    fn rule(self) -> Rule {
        use Strips::{Count, Disjoint, Len};
        const ANY: usize = usize::MAX;
        let rule = |fraction, lens, strips, margin| Rule {
            tried: 0..=ANY,
            min_share: 0,
            max_ratio: ANY,
            fraction,
            lens,
            strips,
            margin,
            time_price: TIME_PRICE,
        };
        let unsampled = |margin| rule(1, [0, ANY], Count(1), margin);
        let filter = |margin| rule(16, [16 * KIB, 256 * KIB], Count(4), margin);
        // On so many bytes LZ77 has to earn its time to encode as well.
        let lz77 = |fraction, len, margin| {
            let margin = if len > 8 * MIB { 180 } else { margin };
            rule(fraction, [32 * KIB, ANY], Disjoint(4), margin)
        };
        match self {
            Self::Exact => unsampled(0),
            // The BWT gains more from a longer input than light context mixing does. Whoever asks
            // for such a level has agreed to its time.
            Self::ContextMixing => Rule { time_price: 0, ..rule(16, [0, ANY], Count(4), 30) },
            // The BWT gains more from a longer input than LZ77 does, and on text most of all. A sample
            // that shrinks much mostly shows which model learns sooner: LZ77, until it is overtaken.
            Self::Lz77ForText { len } => {
                Rule { tried: 64 * KIB..=ANY, max_ratio: 4, ..lz77(64, len, 130) }
            }
            // On less, the light BWT is a poor stand-in for the level's own, which learns sooner.
            Self::Lz77ForData { len } => Rule { tried: 8 * KIB..=ANY, ..lz77(32, len, 80) },
            // Enough to rule out prose, at a quarter of the cost.
            Self::Lz77Probe => rule(4, [0, ANY], Count(1), 40),
            // In a longer block each model has enough to learn from. The share leaves out machine code,
            // which has little in common with text. The level has agreed to the time of either model.
            Self::OneModel => {
                Rule { tried: 0..=8 * MIB, min_share: 875, time_price: 0, ..unsampled(0) }
            }
            // Context mixing gains more on the rest than LZ77 could on a smaller share.
            Self::LowerLevel => Rule { tried: 1..=ANY, min_share: 667, ..unsampled(0) },
            // A filter can hide repeats that the sample lacks, and LZ77 lives on repeats.
            Self::Filter => filter(31),
            Self::SamplesForLz77 => filter(125),
            Self::TableForLz77 => filter(250),
            Self::FloatsByBwt => rule(64, [8 * KIB, 32 * KIB], Count(4), 0),
            Self::FloatsAsSymbols => unsampled(25),
            // The inflated bytes have yet to be paid for.
            Self::Corrections => unsampled(250),
            Self::SparseDeflate => rule(1, [0, 64 * KIB], Count(1), 0),
            // Streams that still shrink much are short and alike. With the headers between them they
            // make a table, whose cost a sample of the streams alone does not show.
            Self::Compressed => Rule { max_ratio: 3, ..rule(16, [KIB, 32 * KIB], Len(KIB), 31) },
            Self::Signal => rule(32, [24 * KIB, 384 * KIB], Len(1536), 20),
            // The light BWT stands in for the level's own, which does a little better.
            Self::RecordsProbe => rule(16, [16 * KIB, 96 * KIB], Count(1), 83),
            Self::Records => rule(24, [16 * KIB, ANY], Count(4), 20),
            // The records would have taught the baseline something about the rest of the block.
            Self::MinorRecords => unsampled(125),
            // The sample's bias depends on the length, so the trial corrects for it.
            Self::Pretrained => Rule { max_ratio: 32, ..rule(32, [4 * KIB, ANY], Count(4), 0) },
            // The ordinary codec can do several times better on the whole than on a sample.
            Self::Delta => rule(64, [16 * KIB, 128 * KIB], Count(4), 850),
        }
    }

    /// Whether it is worth a trial on `len` bytes, out of `all`.
    pub fn is_tried(self, len: usize, all: usize) -> bool {
        let Rule { tried, min_share, .. } = self.rule();
        tried.contains(&len) && len as u64 * 1000 >= all as u64 * min_share
    }

    /// Whether a sample of `len` bytes, which the baseline codes in `size`, can show that it wins.
    pub fn trusts_sample(self, len: usize, size: usize) -> bool {
        size.saturating_mul(self.rule().max_ratio) >= len
    }

    /// Whether the candidate, at its `own` cost, saves its margin and enough to earn any extra time.
    /// Being quicker never excuses being larger.
    pub fn wins(self, own: Cost, baseline: Cost) -> bool {
        let slowdown = own.decode_ns as f32 / baseline.decode_ns.max(1) as f32;
        let price = (scalar_log2(slowdown.max(1.0)) * self.rule().time_price as f32) as u64;
        own.size as u64 + baseline.size as u64 * price / 1000
            < self.less_margin(baseline.size) as u64
    }

    /// What remains of a baseline's `size` without the candidate's margin.
    pub fn less_margin(self, size: usize) -> usize {
        size - (size as u64 * self.rule().margin / 1000) as usize
    }

    /// The sample of one range.
    pub fn sample_range(self, range: Range<usize>, unit: usize, min_strip: usize) -> Sample {
        self.sample(&[range], unit, min_strip)
    }

    /// A stratified sample of `ranges`, taken end to end. Its strips have at least `min_strip` bytes,
    /// and keep to multiples of `unit` within their ranges, so that frames and floats stay aligned.
    pub fn sample(self, ranges: &[Range<usize>], unit: usize, min_strip: usize) -> Sample {
        /// Where a strip lies in its stratum, in percent. Even spacing could put all on the blank
        /// edges of a stack of images.
        const OFFSETS: [usize; 4] = [44, 48, 36, 32];
        let Rule { fraction, lens: [least, most], strips, .. } = self.rule();
        let len: usize = ranges.iter().map(Range::len).sum();
        let wanted = (len / fraction).clamp(least, most);
        let (count, strip) = match strips {
            Strips::Count(1) if wanted >= len => return Sample { strips: ranges.to_vec() },
            Strips::Count(count) => {
                (count, (wanted / count).max(min_strip).min(len.div_ceil(count)))
            }
            // Such strips would overlap, and a model would find each in the last.
            Strips::Disjoint(_) | Strips::Len(_) if wanted > len / 3 * 2 => {
                return Sample { strips: ranges.to_vec() };
            }
            Strips::Disjoint(count) => (count, wanted / count),
            Strips::Len(strip) => (wanted / strip, strip),
        };
        let strip = strip / unit * unit;
        let (mut strips, mut later, mut passed) = (Vec::new(), ranges, 0);
        for number in 0..count {
            let percent = (100 * number + OFFSETS[number % OFFSETS.len()]) as u64;
            let mut skip =
                (((len - strip) / 100) as u64 * percent / count as u64) as usize - passed;
            while let Some((range, after)) = later.split_first().filter(|it| it.0.len() <= skip) {
                (skip, passed, later) = (skip - range.len(), passed + range.len(), after);
            }
            let (mut skip, mut left) = (skip / unit * unit, strip);
            for range in later {
                let start = range.start + std::mem::take(&mut skip);
                strips.push(start..range.end.min(start + left));
                left -= left.min(range.end - start);
                if left == 0 {
                    break;
                }
            }
        }
        Sample { strips }
    }
}

impl Candidate {
    /// A sample of `ranges` of `block` that keeps their near-duplicates together, where evenly spread
    /// strips would hide them. Windows are drawn by their MinHash, which similar ones tend to share.
    pub fn consistent_sample(self, block: &[u8], ranges: &[Range<usize>]) -> Sample {
        const WINDOW: usize = 2 * KIB;
        /// More windows than this with one MinHash are drawn in several lots.
        const MAX_LOT: usize = 16;
        let mix = |number: u64| (number ^ number >> 29).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let min_hash = |window: &[u8]| {
            let shingles =
                window.windows(16).filter_map(|it| it.first_chunk().zip(it.last_chunk()));
            let hash =
                |(&low, &high)| mix(mix(!u64::from_le_bytes(low)) ^ u64::from_le_bytes(high));
            shingles.map(hash).min().unwrap_or(0)
        };
        let mut windows = Vec::new();
        for range in ranges {
            for start in range.clone().step_by(WINDOW) {
                let window = start..range.end.min(start + WINDOW);
                windows.push((min_hash(&block[window.clone()]), window));
            }
        }
        windows.sort_by_key(|&(hash, _)| hash);
        for alike in windows.chunk_by_mut(|one, next| one.0 == next.0) {
            for (number, (key, _)) in alike.iter_mut().enumerate() {
                *key = mix(mix(*key) ^ (number / MAX_LOT) as u64);
            }
        }
        windows.sort_by_key(|&(key, _)| key);
        let (mut left, mut strips) = (self.sample(ranges, 1, 0).len(), Vec::new());
        for (_, window) in windows {
            if left == 0 {
                break;
            }
            left -= left.min(window.len());
            strips.push(window);
        }
        strips.sort_by_key(|strip| strip.start);
        Sample { strips }
    }
}

/// Some ranges of a block that stand for more.
pub struct Sample {
    strips: Vec<Range<usize>>,
}

impl Sample {
    pub fn len(&self) -> usize {
        self.strips.iter().map(Range::len).sum()
    }

    /// Extrapolates the sample's `size` to `len` bytes.
    pub fn scale(&self, size: usize, len: usize) -> usize {
        (size as u64 * len as u64 / self.len().max(1) as u64) as usize
    }

    /// The strips of `block`, end to end.
    pub fn gather(&self, block: &[u8]) -> Result<Vec<u8>, Fault> {
        self.filtered(block, Filter::None)
    }

    /// The strips of `block`, each passed through `filter`.
    pub fn filtered(&self, block: &[u8], filter: Filter) -> Result<Vec<u8>, Fault> {
        let (mut bytes, mut end) = (filled(0, self.len())?, 0);
        for strip in &self.strips {
            apply(filter, strip.start, &block[strip.clone()], &mut bytes[end..][..strip.len()]);
            end += strip.len();
        }
        Ok(bytes)
    }
}

/// The budget of one block, in bytes that are coded and then thrown away: samples, and the losers of
/// trials. Threads may charge it at once, but it is consulted only between parallel sections, so the
/// output does not depend on their timing.
pub struct Estimator {
    budget: u64,
    spent: AtomicU64,
}

/// For tests and fuzzers that run one encoder alone.
#[cfg(any(test, feature = "internals"))]
pub static UNLIMITED: Estimator = Estimator { budget: u64::MAX, spent: AtomicU64::new(0) };

impl Estimator {
    /// For a block that has `len` bytes, with those that it inflates to.
    pub fn new(len: u64) -> Self {
        Self { budget: FREE_WORK + WORK_PER_BYTE * len, spent: AtomicU64::new(0) }
    }

    /// Whether another format may be tried. If not, its bytes go to the ordinary codec. A trial that
    /// has begun is always finished, so the budget never lets an unjudged candidate through.
    pub fn has_budget(&self) -> bool {
        self.spent.load(Ordering::Relaxed) < self.budget
    }

    pub fn charge(&self, len: usize) {
        self.spent.fetch_add(len as u64, Ordering::Relaxed);
    }

    /// The size of `bytes` under modelled LZ77.
    pub fn lz77_size(&self, bytes: &[u8]) -> Result<usize, Fault> {
        self.charge(bytes.len());
        let code = Fault::recover(lz::encode(&lz::FOR_DATA, bytes, Vec::new(), &NoProgress))?;
        Ok(code.map_or(bytes.len(), |code| code.len()))
    }

    /// The size of `bytes` under the lightest BWT tuning, the usual stand-in for a baseline. They are
    /// overwritten.
    pub fn bwt_size(&self, bytes: &mut [u8]) -> Result<usize, Fault> {
        self.charge(bytes.len());
        Ok(bwt::encode(bwt::LIGHT, bytes, Vec::new(), &NoProgress)?.len())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_candidate_has_to_save_its_margin_and_earn_its_time() {
        let largest_winner = |candidate: Candidate, decode_ns| {
            let baseline = Cost { size: 10_000, decode_ns: 40 };
            (0..20_000).rfind(|&size| candidate.wins(Cost { size, decode_ns }, baseline)).unwrap()
        };
        let sizes = [1, 40, 60, 80, 640].map(|time| largest_winner(Candidate::Exact, time));
        assert_eq!(sizes, [9999, 9999, 9849, 9699, 8799]);
        assert_eq!([40, 80].map(|time| largest_winner(Candidate::Signal, time)), [9799, 9499]);
    }

    #[test]
    fn a_candidate_is_tried_only_within_its_limits() {
        let text = Candidate::Lz77ForText { len: MIB };
        assert_eq!([64 * KIB - 1, 64 * KIB].map(|len| text.is_tried(len, MIB)), [false, true]);
        assert_eq!([99, 100].map(|size| text.trusts_sample(400, size)), [false, true]);
        assert_eq!([666, 667].map(|len| Candidate::LowerLevel.is_tried(len, 1000)), [false, true]);
    }

    #[test]
    fn a_consistent_sample_takes_both_copies_of_most_that_it_takes() {
        const HALF: usize = 1 << 20;
        let mut rng = fastrand::Rng::with_seed(2);
        let mut block = vec![0; HALF];
        rng.fill(&mut block);
        block.extend_from_within(100..);
        let whole = 0..block.len();
        let sample =
            Candidate::Lz77ForData { len: block.len() }.consistent_sample(&block, &[whole]);
        assert!(sample.len().abs_diff(block.len() / 32) < 2 * KIB);
        let has_copy =
            |strip: &&Range<usize>| sample.strips.iter().any(|it| it.start == strip.start + HALF);
        assert!(sample.strips.iter().filter(has_copy).count() * 3 > sample.strips.len());
    }

    #[test]
    fn a_sample_is_aligned_and_spread_over_its_ranges() {
        let mut rng = fastrand::Rng::with_seed(1);
        for candidate in [Candidate::Signal, Candidate::Records, Candidate::RecordsProbe].repeat(40)
        {
            let (most, mut end) = (1 << rng.u32(1..16), 0);
            let range = |_| {
                let start = end + rng.usize(..99);
                end = start + 6 * rng.usize(1..most);
                start..end
            };
            let ranges: Vec<_> = (0..30).map(range).collect();
            let len: usize = ranges.iter().map(Range::len).sum();
            let (sample, rule) = (candidate.sample(&ranges, 6, 0), candidate.rule());
            let wanted = (len / rule.fraction).clamp(rule.lens[0], rule.lens[1]).min(len);
            assert!(
                (wanted / 10 * 9..=wanted / 2 * 3).contains(&sample.len()),
                "{candidate:?} {len}"
            );
            let is_disjoint = sample.strips.is_sorted_by(|one, next| one.end <= next.start);
            assert!(is_disjoint || wanted > len / 3 * 2);
            for strip in &sample.strips {
                let range = ranges.iter().find(|range| range.contains(&strip.start)).unwrap();
                assert!(strip.end <= range.end && (strip.start - range.start) % 6 == 0);
            }
            assert!(sample.strips[sample.strips.len() - 1].end > ranges[0].start + len / 3);
        }
    }
}
