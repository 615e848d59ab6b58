//! The first, quick pass: long exact matches with the reference, found from the index's anchors.

use std::ops::Range;

use super::DeltaEncoder;
use super::index::{HASHED, Hit, PartAddress};
use crate::base::copy::common_len;
use crate::base::memory::filled;
use crate::model::delta::{DeltaSegment, SegmentKind};
use crate::recompress::reference::ReferenceReader;
use crate::{Fault, Monitor};

/// A shorter match is left to the alignment, which sees the alternatives.
const MIN_COPY: usize = 16 << 10;
/// The reference's bytes are compared in chunks that grow from the first size to the last.
const FIRST_CHUNK: usize = 1 << 10;
const MAX_CHUNK: usize = 128 << 10;
/// A hit is extended only if one of the hits this far on lies on the same diagonal.
const CONFIRMING: Range<usize> = 8..24;
const MIN_SLICE: usize = 256 << 10;
/// The density of anchors is measured in cells of this length.
pub const DENSITY_CELL: usize = 32 << 10;

/// The matches that the anchors of some new bytes have found.
pub struct Matches {
    /// The long matches, in order and disjoint. Their sources are [`PartAddress`]es.
    pub copies: Vec<DeltaSegment>,
    /// The hits outside the copies, in order.
    pub hits: Vec<Hit>,
    /// How many anchors each cell has.
    pub anchors: Vec<u32>,
}

struct CopySearch<'a> {
    bytes: &'a [u8],
    encoder: DeltaEncoder<'a>,
    reader: ReferenceReader<'a>,
    buffer: Vec<u8>,
}

impl Matches {
    /// The reference is first tried at the same offset, which finds a match even if that has no
    /// anchors.
    pub fn of(bytes: &[u8], encoder: DeltaEncoder, monitor: &dyn Monitor) -> Result<Self, Fault> {
        let reader = ReferenceReader::new(encoder.reference, monitor);
        let mut search = CopySearch { bytes, encoder, reader, buffer: Vec::new() };
        let anchors = filled(0, bytes.len().div_ceil(DENSITY_CELL))?;
        let mut found = Self { copies: Vec::new(), hits: Vec::new(), anchors };
        let source =
            PartAddress::new(PartAddress::FILE, encoder.offset.min(PartAddress::MAX_OFFSET));
        let first = search.extend(Hit { at: 0, source }, 0)?;
        if first.len as usize >= MIN_COPY.min(bytes.len()) {
            found.copies.push(first);
        }

        // A slice at a time, so that no anchors are looked up inside a copy that has been found.
        let (mut start, slice) = (found.end(), MIN_SLICE.max(64 * encoder.index.spacing()));
        while start < bytes.len() {
            let (end, known) = (bytes.len().min(start + slice), found.hits.len());
            encoder.index.look_up(&bytes[start..end], |at, source| {
                found.anchors[(start + at - 1) / DENSITY_CELL] += 1;
                found.hits.try_reserve(1)?;
                found.hits.extend(source.map(|source| Hit { at: start + at, source }));
                Ok(())
            })?;
            search.measure(&found.hits[known..], &mut found.copies)?;
            start = end.max(found.end());
        }
        let mut copies = found.copies.iter().peekable();
        found.hits.retain(|hit| {
            while copies.next_if(|copy| copy.range().end + HASHED <= hit.at).is_some() {}
            copies.peek().is_none_or(|copy| hit.at <= copy.range().start)
        });
        Ok(found)
    }

    fn end(&self) -> usize {
        self.copies.last().map_or(0, |copy| copy.range().end)
    }

    /// What `segments`, which are in order, leave of `len` bytes.
    pub fn gaps(segments: &[DeltaSegment], len: usize) -> impl Iterator<Item = Range<usize>> {
        let ends = std::iter::once(0).chain(segments.iter().map(|segment| segment.range().end));
        let starts = segments.iter().map(|segment| segment.range().start).chain([len]);
        ends.zip(starts).map(|(end, start)| end..start).filter(|gap| !gap.is_empty())
    }

    /// Where the byte at `at` is likely to come from if no anchor tells: the diagonal of the copy
    /// before it, or else the same offset in the reference's largest part.
    pub fn expected_source(&self, at: usize, encoder: DeltaEncoder) -> PartAddress {
        let parts = &encoder.index.parts;
        let before = &self.copies[..self.copies.partition_point(|copy| copy.range().start <= at)];
        let (part, offset) = match before.last() {
            Some(copy) => {
                let source = PartAddress(copy.source);
                (source.part(), source.offset() + (at - copy.range().start) as u64)
            }
            None => {
                let largest = (0..parts.len()).max_by_key(|&part| parts[part].len);
                (largest.unwrap_or(PartAddress::FILE), encoder.offset + at as u64)
            }
        };
        PartAddress::new(part, offset.min(parts[part].len.saturating_sub(1)))
    }

    /// About how many bytes the reference has too, where anchors lie `spacing` apart.
    pub fn shared_len(&self, spacing: usize) -> usize {
        self.copies.iter().map(|copy| copy.len as usize).sum::<usize>() + self.hits.len() * spacing
    }

    pub fn hits_in(&self, range: &Range<usize>) -> &[Hit] {
        let after = |at: usize| self.hits.partition_point(|hit| hit.at <= at);
        &self.hits[after(range.start)..after(range.end)]
    }
}

impl CopySearch<'_> {
    /// Adds the copies that `hits` lead to.
    fn measure(&mut self, hits: &[Hit], copies: &mut Vec<DeltaSegment>) -> Result<(), Fault> {
        let is_sparse = self.encoder.index.spacing() * CONFIRMING.end > MIN_COPY;
        let confirming = if is_sparse { 1..4 } else { CONFIRMING };
        // Where the last match ends that was too short, so that its other anchors do not measure it again.
        let mut rejected = 0;
        for (number, &hit) in hits.iter().enumerate() {
            let floor = copies.last().map_or(0, |copy| copy.range().end);
            let agree = |from: usize, count: usize| {
                hits.iter().skip(from).take(count).any(|other| other.diagonal() == hit.diagonal())
            };
            let far = || hits.partition_point(|far| far.at < hit.at + MIN_COPY / 2);
            if hit.at > floor.max(rejected)
                && agree(number + confirming.start, confirming.len())
                && agree(far(), CONFIRMING.end)
            {
                match self.extend(hit, floor)? {
                    copy if copy.len as usize >= MIN_COPY => copies.push(copy),
                    short => rejected = short.range().end,
                }
            }
        }
        Ok(())
    }

    /// The whole match around `hit`, reaching back no further than `floor`.
    fn extend(&mut self, Hit { at, source }: Hit, floor: usize) -> Result<DeltaSegment, Fault> {
        let part = self.encoder.index.parts[source.part()];
        let old = |pos: usize| source.offset() + pos as u64 - at as u64;
        let reach = source.offset().saturating_sub((at - floor) as u64)..old(self.bytes.len());
        let mut readable = self.encoder.index.readable_in(source.part(), reach);
        let around =
            readable.find(|it| it.end >= source.offset()).filter(|it| it.start <= source.offset());
        let around = around.unwrap_or(source.offset()..source.offset());
        let floor = at - (source.offset() - around.start) as usize;
        let ceiling = at + (around.end - source.offset()) as usize;
        let (mut start, mut end, mut chunk) = (at, at, FIRST_CHUNK);
        while start > floor {
            let from = start - chunk.min(start - floor);
            self.buffer.resize(start - from, 0);
            let read = self.reader.read(part.path, old(from), &mut self.buffer)?;
            let pairs = self.buffer.iter().zip(&self.bytes[from..start]).rev();
            start -= pairs.take_while(|(old, new)| old == new && read == self.buffer.len()).count();
            if start > from {
                break;
            }
            chunk = MAX_CHUNK.min(4 * chunk);
        }
        while end < ceiling {
            let to = ceiling.min(end + chunk);
            self.buffer.resize(to - end, 0);
            let read = self.reader.read(part.path, old(end), &mut self.buffer)?;
            end += common_len(&self.buffer[..read], &self.bytes[end..to]);
            if end < to {
                break;
            }
            chunk = MAX_CHUNK.min(4 * chunk);
        }
        let address = PartAddress::new(source.part(), old(start));
        Ok(DeltaSegment::new(SegmentKind::Copy, start..end, address.0))
    }
}
