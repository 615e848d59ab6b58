//! Drafts the edit script: which segments of the new bytes are copied, edited, inserted or left as
//! literals.

use std::ops::Range;

use super::DeltaEncoder;
use super::align::{AlignedRange, Aligner, MAX_TRACEBACK};
use super::content::{self, classify, is_noise};
use super::copies::{DENSITY_CELL, Matches};
use super::finder::BucketFinder;
use super::index::PartAddress;
use super::window::Window;
use crate::base::copy::match_len;
use crate::model::delta::{CodeKind, DeltaSegment, SegmentKind};
use crate::{Fault, Monitor};

/// A cell is *unmatched* if fewer than one of this many anchors hit.
const MAX_ANCHORS_PER_HIT: usize = 16;
/// Equal bytes in an edit cost a little, and take time; but a segment costs too. So this many become
/// a copy: inside an edit, at one end of it, or as the whole.
const MIN_COPY: [usize; 3] = [512, 128, 1];
/// Where less than one byte in this many has changed, no program has been rebuilt.
const MIN_REBUILT_SHARE: usize = 1 << 16;
/// Incompressible inserts of this length become literals.
const MIN_NOISE: usize = 1 << 10;
/// There is room for a segment in every so many bytes. Far fewer are usual.
const BYTES_PER_SEGMENT: usize = 32;

/// Segments whose sources are [`PartAddress`]es.
pub struct Draft {
    pub segments: Vec<DeltaSegment>,
    /// The text that the alignment has searched, if it ran.
    pub window: Option<Window>,
    /// Where programs start in the new bytes, if that matters.
    pub origins: Vec<usize>,
}

impl Draft {
    /// The most segments that there are for `len` bytes, or very nearly.
    pub fn max_segments(len: usize) -> usize {
        len.min(MAX_TRACEBACK) / 4 + len / BYTES_PER_SEGMENT
    }

    /// The `transduced` ranges lie between the long copies, and are left out of the alignment.
    pub fn new(
        bytes: &[u8],
        matches: &Matches,
        transduced: &[Range<usize>],
        encoder: DeltaEncoder,
        monitor: &dyn Monitor,
    ) -> Result<Self, Fault> {
        let mut segments = matches.copies.clone();
        segments.extend(
            transduced
                .iter()
                .map(|range| DeltaSegment::new(SegmentKind::Transduced, range.clone(), 0)),
        );
        segments.sort_unstable_by_key(|segment| segment.start);
        let (wanted, unmatched) = partition_gaps(bytes, matches, &segments, encoder);
        let literal = |range| DeltaSegment::new(SegmentKind::Literal, range, 0);
        segments.extend(unmatched.into_iter().map(literal));
        if wanted.is_empty() {
            segments.sort_unstable_by_key(|segment| segment.start);
            return Ok(Self { segments, window: None, origins: Vec::new() });
        }
        let window = Window::gather(bytes, &wanted, matches, encoder, monitor)?;
        let (text, new) = (&window.text[..], window.new);
        let wanted: Vec<_> =
            wanted.into_iter().map(|range| new + range.start..new + range.end).collect();
        let listed: Vec<_> = std::iter::once(0..new).chain(wanted.iter().cloned()).collect();
        let mut aligner = Aligner::new(
            text,
            bytes.len(),
            BucketFinder::new(text, &listed, 1, encoder.effort.depth)?,
        )?;
        let is_not_rebuilt =
            wanted.iter().map(Range::len).sum::<usize>() < bytes.len() / MIN_REBUILT_SHARE;
        let origins = if is_not_rebuilt { Vec::new() } else { content::origins(bytes).collect() };
        let mut segmenter = Segmenter { window: &window, origins, classified: None, segments };
        for range in wanted {
            // The copies on either side are the likeliest to go on.
            let after =
                matches.copies.partition_point(|copy| new + copy.range().start < range.start);
            for copy in matches.copies[after.saturating_sub(1)..].iter().take(2).rev() {
                let edge = if new + copy.range().start < range.start { copy.len - 1 } else { 0 };
                if let Some(pos) = window.pos(PartAddress(copy.source + u64::from(edge))) {
                    aligner.suggest(new + (copy.start + edge) as usize - pos, range.start);
                }
            }
            let mut open: Option<AlignedRange> = None;
            for start in range.clone().step_by(MAX_TRACEBACK) {
                let end = range.end.min(start + MAX_TRACEBACK);
                if segmenter.segments.len() > Self::max_segments(bytes.len()) {
                    segmenter.segments.push(literal(start - new..range.end - new));
                    break;
                }
                for aligned in aligner.align(start..end, monitor)? {
                    match &mut open {
                        Some(open) if open.distance == aligned.distance => {
                            open.range.end = aligned.range.end
                        }
                        _ => open.replace(aligned).map_or(Ok(()), |done| segmenter.add(done))?,
                    }
                }
            }
            open.map_or(Ok(()), |done| segmenter.add(done))?;
        }
        let Segmenter { mut segments, origins, .. } = segmenter;
        segments.sort_unstable_by_key(|segment| segment.start);
        segments.dedup_by(|next, last| {
            let is_same_diagonal = !last.kind.has_source() || next.diagonal() == last.diagonal();
            let joins = next.kind == last.kind && next.content == last.content && is_same_diagonal;
            last.len += if joins { next.len } else { 0 };
            joins
        });
        Ok(Self { segments, window: Some(window), origins })
    }

    /// The reference's bytes that `edit` starts from, unless its source is among the new ones.
    fn old_bytes(&self, edit: &DeltaSegment) -> Option<&[u8]> {
        let window = self.window.as_ref()?;
        let pos =
            window.pos(PartAddress(edit.source)).filter(|_| edit.kind == SegmentKind::Edit)?;
        Some(&window.text[pos..][..edit.len as usize])
    }

    /// How many of the bytes in `range` the reference lacks.
    pub fn changed_len(&self, bytes: &[u8], range: Range<usize>) -> usize {
        let first = self.segments.partition_point(|segment| segment.range().end <= range.start);
        let inside =
            self.segments[first..].iter().take_while(|segment| segment.range().start < range.end);
        let changed_len = |segment: &DeltaSegment| {
            let Range { start, end } = segment.range();
            let shared = start.max(range.start)..end.min(range.end);
            match (segment.kind, self.old_bytes(segment)) {
                (SegmentKind::Copy, _) if PartAddress(segment.source).part() > 0 => 0,
                (SegmentKind::Edit, Some(old)) => {
                    shared.filter(|&at| bytes[at] != old[at - start]).count()
                }
                _ => shared.len(),
            }
        };
        inside.map(changed_len).sum()
    }
}

/// Divides what the `taken` segments leave into ranges to be aligned, and unmatched ones.
fn partition_gaps(
    bytes: &[u8],
    matches: &Matches,
    taken: &[DeltaSegment],
    encoder: DeltaEncoder,
) -> (Vec<Range<usize>>, Vec<Range<usize>>) {
    if !encoder.effort.aligns {
        return (Vec::new(), Matches::gaps(taken, bytes.len()).collect());
    }
    let has_few_hits = |range: &Range<usize>| {
        let anchors =
            matches.anchors[range.start / DENSITY_CELL] as usize * range.len() / DENSITY_CELL;
        MAX_ANCHORS_PER_HIT * matches.hits_in(range).len() < anchors.max(1)
    };
    // The ends of a gap are often like what lies around the copies, so only whole cells count.
    let cells = || {
        Matches::gaps(taken, bytes.len()).flat_map(|gap| {
            let numbers = gap.start / DENSITY_CELL..gap.end.div_ceil(DENSITY_CELL);
            numbers.map(move |number| {
                gap.start.max(number * DENSITY_CELL)..gap.end.min((number + 1) * DENSITY_CELL)
            })
        })
    };
    let is_unmatched = |range: &Range<usize>| range.len() == DENSITY_CELL && has_few_hits(range);
    let (mut all, mut binary) = (0, 0);
    for range in cells().filter(is_unmatched) {
        all += range.len();
        binary += if content::is_text(&bytes[range]) { 0 } else { DENSITY_CELL };
    }
    let are_many = binary > encoder.effort.max_unmatched(bytes.len())
        || all > encoder.effort.max_unmatched_text(bytes.len());
    let (mut wanted, mut unmatched) = (Vec::<Range<usize>>::new(), Vec::new());
    for range in cells() {
        let is_literal = is_unmatched(&range)
            && (are_many || matches.hits_in(&range).is_empty() && is_noise(&bytes[range.clone()]));
        let list = if is_literal { &mut unmatched } else { &mut wanted };
        match list.last_mut() {
            Some(last) if last.end == range.start => last.end = range.end,
            _ => list.push(range),
        }
    }
    (wanted, unmatched)
}

/// Cuts aligned ranges of the text into segments.
struct Segmenter<'a> {
    window: &'a Window,
    origins: Vec<usize>,
    /// Where the bytes start whose content was classified last, and what it was.
    classified: Option<(usize, CodeKind)>,
    segments: Vec<DeltaSegment>,
}

impl Segmenter<'_> {
    fn add(&mut self, AlignedRange { mut range, distance }: AlignedRange) -> Result<(), Fault> {
        let text = &self.window.text;
        if distance == 0 {
            let is_literal = range.len() >= MIN_NOISE && is_noise(&text[range.clone()]);
            let kind = if is_literal { SegmentKind::Literal } else { SegmentKind::Insert };
            return self.push(kind, range, 0);
        }
        while !range.is_empty() {
            let end = range.end.min(range.start + self.window.address(range.start - distance).1);
            let (mut edited, mut at) = (range.start, range.start);
            while at < end {
                let run = match_len(text, at, distance, end);
                let ends = usize::from(at == range.start) + usize::from(at + run == end);
                if run >= MIN_COPY[ends] {
                    // An edit keeps the whole of a field that has changed.
                    let first = if at > range.start { at + 4 } else { at };
                    let copy = first..if at + run < end { at + run - 4 } else { end };
                    self.push(SegmentKind::Edit, edited..copy.start, distance)?;
                    edited = copy.end;
                    self.push(SegmentKind::Copy, copy, distance)?;
                }
                at += run + 1;
            }
            self.push(SegmentKind::Edit, edited..end, distance)?;
            range.start = end;
        }
        Ok(())
    }

    fn push(
        &mut self,
        kind: SegmentKind,
        range: Range<usize>,
        distance: usize,
    ) -> Result<(), Fault> {
        let (new, mut at) = (self.window.new, range.start);
        while at < range.end {
            let (content, end) = match kind.is_modelled() {
                true => self.content_at(at - new),
                false => (CodeKind::Data, range.end - new),
            };
            let end = range.end.min(new + end);
            let source = if kind.has_source() { self.window.address(at - distance).0.0 } else { 0 };
            self.segments.try_reserve(1)?;
            let segment = DeltaSegment::new(kind, at - new..end - new, source);
            self.segments.push(DeltaSegment { content, ..segment });
            at = end;
        }
        Ok(())
    }

    /// The content at a position in the new bytes, and how far that is known to hold.
    fn content_at(&mut self, at: usize) -> (CodeKind, usize) {
        let bytes = &self.window.text[self.window.new..];
        let origin = self.origins[..self.origins.partition_point(|&origin| origin <= at)]
            .last()
            .unwrap_or(&0);
        let start = at - (at - origin) % content::CELL;
        let end = bytes.len().min(start + content::CELL);
        let known = self.classified.filter(|&(classified, _)| classified == start);
        (
            self.classified
                .insert(known.unwrap_or_else(|| (start, classify(&bytes[start..end]))))
                .1,
            end,
        )
    }
}
