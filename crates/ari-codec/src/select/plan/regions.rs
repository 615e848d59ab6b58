//! Segments a block into regions by content, and chooses a filter and a model for each.

use std::ops::Range;

use super::trial::best_type;
use super::{Family, PlanOptions, floats};
use crate::base::content::Content;
use crate::base::monitor::par_map;
use crate::payload::plan::{FilterSet, RegionType, Route, Transform, TypedRange};
use crate::select::detect::content::{self, PART, WINDOW, arm64, geometry};
use crate::select::estimate::{Candidate, Estimator};
use crate::{Fault, Monitor, NoProgress};

/// Data of no known kind is searched for records and rows in spans of this size.
const SPAN: usize = 128 << 10;
/// Code has stretches without calls; up to this much between two that have them is code too.
const CODE_GAP: usize = 64 << 10;
/// A run of incompressible data gets the full test in one window out of this many.
const NOISE_CHECKS: usize = 8;
/// Data of no known kind is taken for part of the programs, if there is at most this much of it
/// for each byte of code. A stray window or two of code is no program.
const DATA_PER_CODE: usize = 12;
const MIN_CODE: usize = 32 << 10;
/// Before LZ77, a table has to be this long to be transposed.
const MIN_TRANSPOSED: usize = 32 << 10;
/// Less text than this does not repay a model of its own, beside programs.
const MIN_TEXT: usize = 64 << 10;
/// Fewer bytes are analysed too quickly to gain from threads.
const MIN_PARALLEL: usize = 512 << 10;

pub fn regions(
    block: &[u8],
    options: &PlanOptions,
    monitor: &dyn Monitor,
) -> Result<Vec<TypedRange>, Fault> {
    let fine = refined(block, by_windows(block, options), options.estimator, monitor)?;
    let len_of = |wanted: fn(Content) -> bool| -> usize {
        let pieces = fine.iter().filter(|piece| wanted(piece.region_type.content));
        pieces.map(|piece| piece.range.len()).sum()
    };
    let unknown = len_of(|content| matches!(content, Content::Binary | Content::Table { .. }));
    let code = len_of(is_code);
    let has_code = code * DATA_PER_CODE > unknown && (code >= MIN_CODE || code * 8 > block.len());
    let has_programs = has_code && options.filters == FilterSet::Routed;
    let is_text_apart = len_of(|content| content == Content::Text) >= MIN_TEXT;
    let family = if has_programs { Family::Lz77 } else { options.family };
    let choose = |TypedRange { range, region_type }: TypedRange| {
        let best = |candidate| {
            best_type(block, range.clone(), region_type.content, candidate, options.estimator)
        };
        let mut chosen = match (family, region_type.content) {
            // Predicting samples hides repeats as much in a model as it does in a filter.
            (Family::ContextMixing, Content::Samples(samples))
                if best(Candidate::Filter)?.transform == Transform::None =>
            {
                RegionType::plain(Content::Table {
                    stride: samples.row.max(samples.frame()).max(2),
                })
            }
            (Family::Bwt, Content::Table { .. } | Content::Samples(_)) => best(Candidate::Filter)?,
            (Family::Lz77, Content::Samples(_)) => best(Candidate::SamplesForLz77)?,
            (Family::Lz77, Content::Table { .. }) if range.len() >= MIN_TRANSPOSED => {
                best(Candidate::TableForLz77)?
            }
            (Family::Bwt | Family::Lz77, Content::Text | Content::Table { .. }) => {
                RegionType::plain(Content::Binary)
            }
            (_, Content::X86(_)) if has_code && options.filters > FilterSet::Basic => {
                RegionType { transform: Transform::Calls, ..region_type }
            }
            _ => region_type,
        };
        let is_data = chosen.content == Content::Binary
            && !(region_type.content == Content::Text && is_text_apart);
        if has_programs && (is_data || is_code(chosen.content)) {
            chosen.route = Route::Programs;
        }
        Ok(vec![TypedRange { range, region_type: chosen }])
    };
    let is_tried = |piece: &TypedRange| {
        matches!(piece.region_type.content, Content::Table { .. } | Content::Samples(_))
    };
    let work = fine.iter().filter(|piece| is_tried(piece)).map(|piece| piece.range.len()).sum();
    joined(fine, choose, work, monitor)
}

/// Maps each of `items` to regions and joins those, on threads if there are many bytes of `work`.
fn joined<T: Send>(
    items: Vec<T>,
    replace: impl Fn(T) -> Result<Vec<TypedRange>, Fault> + Sync,
    work: usize,
    monitor: &dyn Monitor,
) -> Result<Vec<TypedRange>, Fault> {
    let helpers = if work >= MIN_PARALLEL { monitor } else { &NoProgress };
    let mut all = Vec::new();
    for TypedRange { range, region_type } in
        par_map(helpers, items, |item, _| replace(item))?.into_iter().flatten()
    {
        extend(&mut all, range.end, region_type);
    }
    Ok(all)
}

fn is_code(content: Content) -> bool {
    matches!(content, Content::X86(_) | Content::Arm64(_))
}

fn by_windows(block: &[u8], options: &PlanOptions) -> Vec<TypedRange> {
    let mut pieces: Vec<TypedRange> = Vec::new();
    for (number, range) in divided(0..block.len(), WINDOW).enumerate() {
        let window = &block[range.clone()];
        let after_noise =
            pieces.last().is_some_and(|last| last.region_type.content == Content::Noise);
        let content = if after_noise && number % NOISE_CHECKS > 0 && content::is_still_noise(window)
        {
            Content::Noise
        } else {
            content::classify(window, range.start, options.filters)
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
    joined(judged.iter().collect(), measure, work, monitor)
}

/// Parts of `size` bytes, the last taking in what is left over.
fn divided(range: Range<usize>, size: usize) -> impl Iterator<Item = Range<usize>> {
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
            let options = PlanOptions {
                family: Family::ContextMixing,
                filters: FilterSet::Extended,
                estimator: &crate::select::estimate::UNLIMITED,
            };
            let found: Vec<_> = regions(&block, &options, &NoProgress)
                .unwrap()
                .iter()
                .map(|piece| piece.region_type.content)
                .collect();
            assert_eq!(found, [Content::Text, content, Content::Text], "{name}");
        }
    }
}
