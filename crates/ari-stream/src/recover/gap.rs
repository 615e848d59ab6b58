//! What can be learned from the *gaps*, the bytes between fragments. They may hold the remains of
//! trailers, which have no checksum if they are short, an index, padding, or foreign bytes.

use std::ops::Range;

use super::fragment::Found;
use crate::Error;
use crate::format::member_index::{self, INDEX_MAGIC};
use crate::format::remains::{self, HEADER_STARTS};
use crate::format::{MIN_STORED_BLOCK, header, trailer};
use crate::protection::SeekableFile;
use crate::read::{index_by_footer, index_by_header, is_index};

/// Text is recognised by this much of its start.
const TEXT_SAMPLE: usize = 4 << 10;
/// Foreign bytes hardly start with so many zeros, but a stream whose start was zeroed does.
const ZEROED_START: u64 = 4;
/// Elsewhere it takes this run to show padding or a zeroed sector.
const ZEROED_RUN: [u8; 8] = [0; 8];

pub fn len(range: &Range<u64>) -> u64 {
    range.end - range.start
}

/// The start of `gap` that may still be of the stream before it: all up to an index or to padding.
pub fn remains(file: &mut SeekableFile, gap: Range<u64>) -> Result<Range<u64>, Error> {
    let trimmed = file.trim_end(gap)?;
    let end = match file.find_pattern(trimmed.clone(), &INDEX_MAGIC)? {
        Some(start) => start,
        None => {
            trimmed.end
                - index_by_footer(file, &trimmed)?.filter(|&it| it <= len(&trimmed)).unwrap_or(0)
        }
    };
    Ok(trimmed.start..end)
}

/// Whether `gap` starts as the trailer of a stream of this `total` does.
pub fn starts_with_trailer(
    file: &mut SeekableFile,
    gap: &Range<u64>,
    total: u64,
) -> Result<bool, Error> {
    Ok(trailer::starts_with_total(file.first_of(gap, trailer::MAX_SHORT_LEN)?, total))
}

/// Whether `gap` holds the end of the stream before it, whose blocks reach to `end_offset`.
pub fn ends_a_stream(
    file: &mut SeekableFile,
    gap: Range<u64>,
    end_offset: u64,
) -> Result<bool, Error> {
    Ok(starts_with_trailer(file, &gap, end_offset)?
        || file.find_pattern(gap, &INDEX_MAGIC)?.is_some())
}

/// The total in the short trailer that `range` ends with, if a block of that size can fill the rest.
pub fn short_total(file: &mut SeekableFile, range: &Range<u64>) -> Result<Option<u64>, Error> {
    let total = remains::short_total(file.last_of(range, trailer::MAX_SHORT_LEN)?, len(range));
    Ok(total.filter(|&total| total > 0))
}

/// Where the short trailer for `total` ends, if `gap` has it before a boundary.
pub fn short_trailer_end(
    file: &mut SeekableFile,
    gap: Range<u64>,
    total: u64,
) -> Result<Option<u64>, Error> {
    let (trailer, remains) = (trailer::short(total), remains(file, gap.clone())?);
    if file.last_of(&remains, trailer.len())? == trailer {
        return Ok(Some(remains.end));
    }
    // Anywhere else, so short a pattern could be chance.
    let is_distinct = len(&gap) << 8 < 1 << (8 * trailer.len());
    let found = if is_distinct { file.find_pattern(gap.clone(), &trailer)? } else { None };
    Ok(found.map(|start| start + trailer.len() as u64).filter(|&end| end <= gap.end))
}

/// The total of the stream before `gap`, if the gap has enough of its trailer. The stream's blocks
/// reach to `end_offset`, and may be followed by a `dangling` header.
pub fn total_in(
    file: &mut SeekableFile,
    gap: Range<u64>,
    end_offset: u64,
    dangling: Option<Found>,
) -> Result<Option<u64>, Error> {
    if starts_with_trailer(file, &gap, end_offset)? {
        return Ok(Some(end_offset));
    } else if end_offset > 0 || dangling.is_some() {
        return Ok(None);
    }
    let remains = remains(file, gap)?;
    Ok(trailer::short_total(file.last_of(&remains, trailer::MAX_SHORT_LEN)?))
}

/// The length of the index that `room` starts with, if its header and its footer agree. Otherwise 0.
pub fn whole_index_len(file: &mut SeekableFile, room: Range<u64>) -> Result<u64, Error> {
    let stated = index_by_header(file, &room)?.unwrap_or(0).min(len(&room));
    Ok(if is_index(file, &(room.start..room.start + stated))? { stated } else { 0 })
}

/// How a gap starts with a damaged index.
pub enum IndexRemains {
    None,
    /// It ends at this address.
    Whole(u64),
    /// It has grown by enough to hide a stream, whose own index may be as long.
    Stretched,
    /// It should reach beyond the gap.
    Cut,
}

pub fn leading_index(file: &mut SeekableFile, gap: &Range<u64>) -> Result<IndexRemains, Error> {
    let start = file.first_of(gap, member_index::HEADER_LEN)?;
    let is_cut_header = !start.is_empty()
        && start.len() < member_index::HEADER_LEN
        && INDEX_MAGIC.starts_with(&start[..start.len().min(INDEX_MAGIC.len())]);
    let trimmed = file.trim_end(gap.clone())?;
    Ok(match (index_by_header(file, gap)?, index_by_footer(file, &trimmed)?) {
        (Some(stated), Some(by_footer)) if stated == by_footer => {
            match len(&trimmed) < stated + MIN_STORED_BLOCK {
                true => IndexRemains::Whole(trimmed.end),
                false => IndexRemains::Stretched,
            }
        }
        (None, Some(by_footer)) if by_footer == len(&trimmed) => IndexRemains::Whole(trimmed.end),
        (Some(stated), _) if stated <= len(gap) => IndexRemains::Whole(gap.start + stated),
        (stated, _) if stated.is_some() || is_cut_header => IndexRemains::Cut,
        _ => IndexRemains::None,
    })
}

/// Whether `gap` has any sign of having been a stream, plain or protected, or an index.
fn has_traces(file: &mut SeekableFile, gap: &Range<u64>) -> Result<bool, Error> {
    Ok(remains::starts_as_stream(file.first_of(gap, header::MAX_LEN)?)
        || remains::ends_as_stream(file.last_of(gap, trailer::MAX_SHORT_LEN)?, len(gap))
        || file
            .find(gap.clone(), &HEADER_STARTS, header::MAX_LEN, remains::starts_with_record)?
            .is_some())
}

/// Whether `gap`, between two whole streams, cannot have been a third. Beside frames it may be noise of
/// any length, so that insertions are repaired there.
pub fn is_foreign(
    file: &mut SeekableFile,
    gap: &Range<u64>,
    is_beside_frames: bool,
) -> Result<bool, Error> {
    let (trimmed, is_short) = (file.trim_start(gap.clone())?, len(gap) < MIN_STORED_BLOCK);
    let may_be = is_short
        || is_beside_frames
            && trimmed.start - gap.start < ZEROED_START
            && file
                .find_pattern(gap.start..gap.end + 1 - ZEROED_RUN.len() as u64, &ZEROED_RUN)?
                .is_none();
    Ok(may_be && !has_traces(file, &trimmed)?)
}

/// Whether `gap` is text, which the remains of a stream hardly are. The end of a small stream of stored
/// text can be, but then it ends in a trailer rather than with a line.
pub fn is_text(file: &mut SeekableFile, gap: &Range<u64>) -> Result<bool, Error> {
    let last = file.last_of(gap, trailer::MAX_SHORT_LEN)?;
    if !last.ends_with(b"\n") && remains::ends_as_stream(last, len(gap)) {
        return Ok(false);
    }
    let sample = file.first_of(gap, TEXT_SAMPLE)?;
    // The end of the sample may cut a character.
    let is_utf8 = std::str::from_utf8(sample)
        .err()
        .is_none_or(|it| it.error_len().is_none() && sample.len() == TEXT_SAMPLE);
    Ok(is_utf8 && sample.iter().all(|byte| !byte.is_ascii_control() || byte.is_ascii_whitespace()))
}
