//! Decodes the JPEG files and copies the duplicates, which may depend on any bytes before them.
//!
//! The result is that of filling them in order. But a JPEG file needs only its header, which holds
//! at most a thumbnail, so the files form independent *groups* that threads can share.

use std::cmp::Reverse;
use std::ops::Range;

use super::layout::{Piece, Source};
use crate::base::monitor::{SubProgress, par_map_with};
use crate::payload::steps::carve;
use crate::recompress::jpeg;
use crate::{Fault, Monitor};

/// More pieces are filled one by one, which needs no list.
const MAX_LISTED: usize = 1 << 13;

/// `pieces` are all those of `block` that are not from batches.
pub fn fill<'a>(
    pieces: impl Iterator<Item = Piece<&'a [u8]>> + Clone,
    block: &mut [u8],
    monitor: &dyn Monitor,
) -> Result<(), Fault> {
    if pieces.clone().count() > MAX_LISTED {
        return fill_in_order(pieces, 0, block, monitor);
    }
    let (groups, duplicates) = group(pieces.collect());
    let spans = carve(block, groups.iter().map(|group| group.span.clone()))?;
    let mut tasks: Vec<_> = groups.iter().zip(spans).collect();
    tasks.sort_by_key(|(_, span)| Reverse(span.len()));
    let memory = |piece: &Piece<&[u8]>| match piece.source {
        Source::Jpeg(code) => jpeg::memory(code),
        _ => 0,
    };
    let memory = groups.iter().flat_map(|group| &group.pieces).map(memory).max().unwrap_or(0);
    let fill = |(group, span): (&Group, &mut [u8]), monitor: &dyn Monitor| {
        fill_in_order(group.pieces.iter().rev().cloned(), group.span.start, span, monitor)
    };
    par_map_with(monitor, memory, tasks, fill, None)?;
    fill_in_order(duplicates.into_iter(), 0, block, monitor)
}

struct Group<'a> {
    /// All that its pieces read and write.
    span: Range<usize>,
    /// The pieces, last first.
    pieces: Vec<Piece<&'a [u8]>>,
}

/// The groups, and the duplicates that no JPEG file needs, both in order.
fn group(pieces: Vec<Piece<&[u8]>>) -> (Vec<Group<'_>>, Vec<Piece<&[u8]>>) {
    let (mut groups, mut duplicates) = (Vec::<Group>::new(), Vec::new());
    for piece in pieces.into_iter().rev() {
        let (Range { start, end }, is_jpeg) =
            (piece.range.clone(), matches!(piece.source, Source::Jpeg(_)));
        let needed = start.saturating_sub(match piece.source {
            Source::Jpeg(code) => jpeg::header_len(code),
            Source::Duplicate(distance) => distance,
            Source::Deflate => 0,
        });
        match groups.last_mut().filter(|group| group.span.start < end) {
            Some(group) => {
                group.span.start = group.span.start.min(needed);
                group.pieces.push(piece);
            }
            None if is_jpeg => groups.push(Group { span: needed..end, pieces: vec![piece] }),
            None => duplicates.push(piece),
        }
    }
    groups.reverse();
    duplicates.reverse();
    (groups, duplicates)
}

/// `span` starts at `offset` in the block.
fn fill_in_order<'a>(
    pieces: impl Iterator<Item = Piece<&'a [u8]>> + Clone,
    offset: usize,
    span: &mut [u8],
    monitor: &dyn Monitor,
) -> Result<(), Fault> {
    let mut stages =
        SubProgress::start(monitor, pieces.clone().map(|piece| piece.range.len()).sum());
    for Piece { range, source } in pieces {
        let (start, end, stage) =
            (range.start - offset, range.end - offset, stages.next(range.len()));
        match source {
            Source::Deflate => {}
            Source::Duplicate(distance) => {
                span.copy_within(start - distance..end - distance, start)
            }
            Source::Jpeg(code) => {
                let (before, scans) = span[..end].split_at_mut(start);
                jpeg::decode(code, before, scans, &stage)?;
            }
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_group_holds_all_that_its_headers_need() {
        // A code with a header of 30 bytes.
        let jpeg_at =
            |start| Piece { range: start..start + 10, source: Source::Jpeg(&[30, 0, 0][..]) };
        let copy =
            |start, back| Piece { range: start..start + 10, source: Source::Duplicate(back) };
        let grouped = |pieces: &[_]| {
            let (groups, duplicates) = group(pieces.to_vec());
            let spans = groups.iter().map(|group| (group.span.start, group.span.end));
            (spans.collect::<Vec<_>>(), duplicates.len())
        };
        assert_eq!(grouped(&[jpeg_at(20), jpeg_at(60)]), (vec![(0, 30), (30, 70)], 0));
        assert_eq!(grouped(&[jpeg_at(40), jpeg_at(79)]), (vec![(10, 89)], 0));
        let apart = vec![(10, 50), (170, 210)];
        assert_eq!(grouped(&[jpeg_at(40), copy(160, 120), jpeg_at(200)]), (apart, 1));
        assert_eq!(grouped(&[jpeg_at(40), copy(161, 121), jpeg_at(200)]), (vec![(10, 210)], 0));
    }
}
