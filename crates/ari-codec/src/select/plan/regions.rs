//! Segments a block into regions by content, and chooses a filter for each.

use std::ops::Range;

use super::trial::FilterTrial;
use super::{Family, Planner, floats};
use crate::base::content::Content;
use crate::base::monitor::par_map;
use crate::payload::plan::{FilterSet, RegionType, Transform, TypedRange};
use crate::select::detect::content::{self, PART, WINDOW, arm64, geometry};
use crate::select::estimate::{Candidate, Estimator};
use crate::{Fault, Monitor, NoProgress};

/// Data of no known kind is searched for records and rows in spans of this size.
const SPAN: usize = 128 << 10;
/// Code has stretches without calls; up to this much between two that have them is code too.
const CODE_GAP: usize = 64 << 10;
/// A run of incompressible data gets the full test in one window out of this many.
const NOISE_CHECKS: usize = 8;
/// A block holds programs if it has at most this much data of no known kind for each byte of code.
/// A stray window or two of code is no program.
const DATA_PER_CODE: usize = 12;
const MIN_CODE: usize = 32 << 10;
/// Before LZ77, a table has to be this long to be transposed.
const MIN_TRANSPOSED: usize = 32 << 10;
/// Fewer bytes are analysed too quickly to gain from threads.
const MIN_PARALLEL: usize = 512 << 10;

/// Regions that are judged together, in the choice between the BWT and LZ77.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Group {
    Text,
    Data,
}

/// A region as the plan's own model would have it.
#[derive(Clone)]
pub struct Unrouted {
    pub region: TypedRange,
    /// None if it cannot go to LZ77, or has a filter that gains too much.
    pub group: Option<Group>,
}

/// The regions of `block` with their content, as far as these `filters` can name it.
pub fn detect(
    block: &[u8],
    filters: FilterSet,
    estimator: &Estimator,
    monitor: &dyn Monitor,
) -> Result<Vec<TypedRange>, Fault> {
    refined(block, by_windows(block, filters), estimator, monitor)
}

fn len_of(regions: &[TypedRange], wanted: fn(Content) -> bool) -> usize {
    let regions = regions.iter().filter(|region| wanted(region.region_type.content));
    regions.map(|region| region.range.len()).sum()
}

pub fn holds_programs(regions: &[TypedRange]) -> bool {
    let unknown = len_of(regions, |it| matches!(it, Content::Binary | Content::Table { .. }));
    let (code, all) = (len_of(regions, is_code), len_of(regions, |_| true));
    code * DATA_PER_CODE > unknown && (code >= MIN_CODE || code * 8 > all)
}

/// The planner's regions, each with its filter.
pub fn with_filters(
    planner: &Planner,
    family: Family,
    filters: FilterSet,
    monitor: &dyn Monitor,
) -> Result<Vec<Unrouted>, Fault> {
    let regions = &planner.regions;
    let work = len_of(regions, |it| matches!(it, Content::Table { .. } | Content::Samples(_)));
    par_map(helpers(work, monitor), regions, |it, _| filtered(planner, it.clone(), family, filters))
}

/// Chooses the filter for one region.
fn filtered(
    &Planner { block, holds_programs, estimator, .. }: &Planner,
    TypedRange { range, region_type }: TypedRange,
    family: Family,
    filters: FilterSet,
) -> Result<Unrouted, Fault> {
    let (content, binary) = (region_type.content, RegionType::plain(Content::Binary));
    let is_table = matches!(content, Content::Table { .. });
    let is_short_table = is_table && range.len() < MIN_TRANSPOSED;
    let is_tried = match family {
        Family::Bwt => !(is_short_table && holds_programs && filters == FilterSet::Routed),
        Family::Lz77 => !is_short_table,
        Family::ContextMixing => !is_table,
    };
    let trial = match is_tried {
        true => FilterTrial::run(block, range.clone(), content, estimator)?,
        false => None,
    };
    let winner = |candidate| trial.as_ref().and_then(|trial| trial.winner(candidate));
    let before_lz77 = match is_table {
        true => winner(Candidate::TableForLz77).filter(|_| !is_short_table),
        false => winner(Candidate::SamplesForLz77),
    };
    // The trial's BWT gains from a filter on records that LZ77 follows better without one.
    let needs_filter = match trial.as_ref().filter(|_| before_lz77.is_some()) {
        Some(trial) if family == Family::Lz77 || filters == FilterSet::Routed => {
            trial.holds_against_lz77(block, estimator)?
        }
        _ => false,
    };
    let region_type = match (family, content) {
        (_, Content::X86(_)) if holds_programs && filters > FilterSet::Basic => {
            RegionType { transform: Transform::Calls, ..region_type }
        }
        // Predicting samples hides repeats as much in a model as it does in a filter.
        (Family::ContextMixing, Content::Samples(samples))
            if winner(Candidate::Filter).is_none() =>
        {
            RegionType::plain(Content::Table { stride: samples.row.max(samples.frame()).max(2) })
        }
        (Family::Bwt, Content::Text | Content::Table { .. } | Content::Samples(_)) => {
            winner(Candidate::Filter).unwrap_or(binary)
        }
        (Family::Lz77, Content::Text | Content::Table { .. } | Content::Samples(_)) => {
            before_lz77.filter(|_| needs_filter).unwrap_or(binary)
        }
        _ => region_type,
    };
    let group = match content {
        Content::Text => Some(Group::Text),
        Content::Noise | Content::Floats(_) => None,
        _ => (!needs_filter).then_some(Group::Data),
    };
    Ok(Unrouted { region: TypedRange { range, region_type }, group })
}

/// Only many bytes of `work` gain from threads.
fn helpers(work: usize, monitor: &dyn Monitor) -> &dyn Monitor {
    if work >= MIN_PARALLEL { monitor } else { &NoProgress }
}

/// Merges equal neighbours.
pub fn merged(regions: impl IntoIterator<Item = TypedRange>) -> Vec<TypedRange> {
    let mut all = Vec::new();
    regions.into_iter().for_each(|it| extend(&mut all, it.range.end, it.region_type));
    all
}

pub fn is_code(content: Content) -> bool {
    matches!(content, Content::X86(_) | Content::Arm64(_))
}

fn by_windows(block: &[u8], filters: FilterSet) -> Vec<TypedRange> {
    let mut pieces: Vec<TypedRange> = Vec::new();
    for (number, range) in divided(0..block.len(), WINDOW).enumerate() {
        let window = &block[range.clone()];
        let after_noise =
            pieces.last().is_some_and(|last| last.region_type.content == Content::Noise);
        let content = if after_noise && number % NOISE_CHECKS > 0 && content::is_still_noise(window)
        {
            Content::Noise
        } else {
            content::classify(window, range.start, filters)
        };
        if let [.., before, gap] = &pieces[..]
            && (before.region_type.content, gap.region_type.content) == (content, Content::Binary)
            && match content {
                Content::Floats(_) => gap.range.len() <= WINDOW,
                _ => is_code(content) && gap.range.len() <= CODE_GAP,
            }
        {
            pieces.pop();
        }
        match (content == Content::Binary).then(|| content::noisy_parts(window)).flatten() {
            Some(parts) => {
                for (part, is_noisy) in divided(range, PART).zip(parts) {
                    let content = if is_noisy { Content::Noise } else { Content::Binary };
                    extend(&mut pieces, part.end, RegionType::plain(content));
                }
            }
            None => extend(&mut pieces, range.end, RegionType::plain(content)),
        }
    }
    pieces
}

/// Adds what one window cannot show: page origins, the treatment of floats, and record and row
/// lengths.
fn refined(
    block: &[u8],
    coarse: Vec<TypedRange>,
    estimator: &Estimator,
    monitor: &dyn Monitor,
) -> Result<Vec<TypedRange>, Fault> {
    let mut judged = Vec::new();
    for TypedRange { range, mut region_type } in coarse {
        match &mut region_type.content {
            Content::Arm64(origin) => {
                let first = range.start + origin.0;
                *origin = arm64::origin(&block[first..range.end], first);
            }
            &mut Content::Floats(layout) => {
                for span in divided(range, floats::SPAN) {
                    let content = floats::judge(block, span.clone(), layout, estimator)?;
                    extend(&mut judged, span.end, RegionType::plain(content));
                }
                continue;
            }
            _ => {}
        }
        extend(&mut judged, range.end, region_type);
    }
    let is_unknown = |piece: &&TypedRange| piece.region_type.content == Content::Binary;
    let work = judged.iter().filter(is_unknown).map(|piece| piece.range.len()).sum();
    let measure = |piece: &TypedRange| {
        if !is_unknown(&piece) {
            return Ok(vec![piece.clone()]);
        }
        // What comes before has no geometry, so each such piece stands on its own.
        let mut previous = None;
        let spans = divided(piece.range.clone(), SPAN).map(|range| {
            let content = geometry::detect(block, range.clone(), previous);
            previous = Some(content);
            TypedRange { range, region_type: RegionType::plain(content) }
        });
        Ok(spans.collect())
    };
    let measured = par_map(helpers(work, monitor), &judged, |piece, _| measure(piece))?;
    Ok(merged(measured.into_iter().flatten()))
}

/// Parts of `size` bytes, the last taking in what is left over.
pub fn divided(range: Range<usize>, size: usize) -> impl Iterator<Item = Range<usize>> {
    let count = (range.len() / size).max(1);
    (1..=count).map(move |part| {
        range.start + (part - 1) * size..if part == count {
            range.end
        } else {
            range.start + part * size
        }
    })
}

/// Extends `pieces` to `end`, and merges equal neighbours.
fn extend(pieces: &mut Vec<TypedRange>, end: usize, region_type: RegionType) {
    match pieces.last_mut() {
        Some(last) if last.region_type == region_type => last.range.end = end,
        last => {
            let start = last.map_or(0, |last| last.range.end);
            pieces.push(TypedRange { range: start..end, region_type });
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::content::{Mode, Samples};
    use crate::select::estimate::UNLIMITED;

    #[test]
    fn each_kind_of_content_is_found_between_others() {
        let read = |name| {
            std::fs::read(format!("{}/../../corpus/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap()
        };
        let samples = |channels, row| {
            Content::Samples(Samples { width: 2, channels, row, big_endian: false, odd: false })
        };
        let text = &read("text/server.log")[..2 * WINDOW];
        for (name, content) in [
            ("binary/image16.bin", samples(1, 400)),
            ("binary/stereo.bin", samples(2, 0)),
            ("binary/records.bin", Content::Table { stride: 20 }),
            ("binary/x86-64.bin", Content::X86(Mode::Bits64)),
            ("binary/random.bin", Content::Noise),
        ] {
            let file = read(name);
            let block = [text, &file[..file.len() / WINDOW * WINDOW], text].concat();
            let regions = detect(&block, FilterSet::Extended, &UNLIMITED, &NoProgress).unwrap();
            let found: Vec<_> = regions.iter().map(|it| it.region_type.content).collect();
            assert_eq!(found, [Content::Text, content, Content::Text], "{name}");
        }
    }

    #[test]
    fn a_table_is_filtered_for_lz77_only_if_lz77_cannot_follow_it() {
        let is_filtered = |change: &mut dyn FnMut(&mut [u8; 16])| {
            let mut record = std::array::from_fn(|at| 17 * at as u8);
            let next = |_| {
                change(&mut record);
                record
            };
            let block: Vec<u8> = (0..4000).flat_map(next).collect();
            let filters = FilterSet::Extended;
            let planner = Planner::new(&block, filters, &UNLIMITED, &NoProgress).unwrap();
            let regions = with_filters(&planner, Family::Lz77, filters, &NoProgress).unwrap();
            regions.iter().any(|it| it.region.region_type != RegionType::plain(Content::Binary))
        };
        let mut rng = fastrand::Rng::with_seed(1);
        assert!(!is_filtered(&mut |record| record[rng.usize(..16)] = rng.u8(..)));
        assert!(is_filtered(&mut |record| {
            record[..4].iter_mut().for_each(|field| *field = field.wrapping_add(rng.u8(..2)));
        }));
    }
}
