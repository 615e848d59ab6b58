//! Tells plain streams beside damaged frames from the records that only *show through* those frames.
//!
//! Frames invert what they hold. So what was inverted already, as the table of an index is, stands in
//! them as plain records, and so does data in a parity frame whose other terms are padding. The scan
//! meets those where the frames' headers are gone.

use ari_codec::NoProgress;

use super::fragment::Fragment;
use super::gap;
use crate::Error;
use crate::block::{SideInputs, decode};
use crate::budget::Budget;
use crate::format::frame::MAX_FRAME_LEN;
use crate::format::member_index::{self, Table};
use crate::protection::{Edge, FrameMap, SeekableFile};
use crate::read::block_at;

/// Whether `fragment`, which comes after the `earlier` ones, shows through the remains of frames.
pub fn shows_through(
    file: &mut SeekableFile,
    earlier: &[Fragment],
    fragment: &Fragment,
    budget: &mut Budget,
) -> Result<bool, Error> {
    let mut follows_damage = fragment.follows_gap;
    if fragment.frames.is_some() {
        return Ok(false);
    } else if let Some(before) = earlier.last()
        && let Some(map) = before.frames.map(|stream| file.reader.map(stream))
        && map.end != Edge::Exact
    {
        if repeats(fragment, before, map) || is_damaged_table(file, fragment)? {
            return Ok(true);
        }
        follows_damage = true;
    }
    Ok(follows_damage && is_index_table(file, fragment, budget)?)
}

/// Whether `fragment` has only records of the protected stream `before` it, whose frames are in `map`.
fn repeats(fragment: &Fragment, before: &Fragment, map: &FrameMap) -> bool {
    let may_show = (map.total.is_none() || !fragment.is_start)
        && gap::len(&fragment.span) < map.geometry.frame_len() as u64;
    let checksum = |it: &Fragment| it.long_trailer.as_ref().map(|it| it.contents_checksum);
    may_show
        && match fragment.blocks.first().or(fragment.dangling.as_ref()) {
            Some(first) => {
                let found = before
                    .blocks
                    .binary_search_by_key(&first.shape().offset, |it| it.shape().offset);
                let known = found.ok().map(|at| before.blocks[at]).or(before.dangling);
                known.is_some_and(|known| known.header == first.header)
            }
            None if fragment.total.is_none() => map.total.is_none(),
            None if checksum(fragment).is_none() => false,
            None if checksum(before).is_none() => fragment.total == Some(before.end_offset()),
            None => checksum(fragment) == checksum(before),
        }
}

/// Whether `fragment` is the start of the stream inside an index, whose block cannot be decoded.
fn is_damaged_table(file: &mut SeekableFile, fragment: &Fragment) -> Result<bool, Error> {
    let ([], Some(block)) = (&fragment.blocks[..], fragment.dangling) else { return Ok(false) };
    // The index's header ends in the high bytes of a length, which frames invert.
    Ok(member_index::may_hold_table(block.shape())
        && file.last_of(&(0..fragment.span.start), 2)? == [!0; 2])
}

/// Whether `fragment` is the stream inside an index.
fn is_index_table(
    file: &mut SeekableFile,
    fragment: &Fragment,
    budget: &mut Budget,
) -> Result<bool, Error> {
    let [only] = fragment.blocks[..] else { return Ok(false) };
    let shape = only.shape();
    let may_be = only.is_intact
        && shape.offset == 0
        && shape.stored_len() < MAX_FRAME_LEN
        && member_index::may_hold_table(shape);
    if !may_be || !budget.try_spend(shape.original_len as u64) {
        return Ok(false);
    }
    let table = decode(&block_at(file, only.address, 0)?, 0, SideInputs::default(), &NoProgress);
    let table = table.ok().and_then(|bytes| Table::parse(bytes.to_vec()));
    // Short text can parse as a table by chance, but hardly as one of an archive.
    let is_of_tar = |table: Table| {
        let is_whole = table.original_len.is_multiple_of(member_index::SECTOR);
        table.entries().next().is_some_and(|first| first.place.start == 0 || is_whole)
    };
    Ok(table.is_some_and(is_of_tar))
}

/// Drops the last fragments of a scan from `start` if they lie inside frames that would start at
/// `origin`. Dropped bytes make that seem earlier than it is. So intact blocks are dropped only if it
/// is a boundary, and no stream is seen to start at a boundary after it.
pub fn drop_inside_frames(fragments: &mut Vec<Fragment>, origin: i64, start: u64) {
    // One wrong byte turns a frame's magic number into a stream's, so it takes the next record too.
    let has_record =
        |it: &Fragment| !it.blocks.is_empty() || it.dangling.is_some() || it.total.is_some();
    let starts_stream = |it: &Fragment| it.follows_boundary && it.is_start && has_record(it);
    // So does an inserted byte, and the origin then lies inside that header.
    fragments.pop_if(|last| {
        let is_inside = (last.span.start as i64 + 1..last.span.end as i64).contains(&origin);
        is_inside && last.frames.is_none() && !has_record(last)
    });
    let first = fragments.partition_point(|fragment| (fragment.span.start as i64) < origin);
    if origin >= 0
        && Fragment::is_boundary(&fragments[..first], origin as u64, start)
        && !fragments[first..].iter().any(starts_stream)
    {
        fragments.truncate(first);
    }
    while let Some((last, earlier)) = fragments.split_last()
        && last.span.start as i64 > origin
        && last.frames.is_none()
        && last.long_trailer.is_none()
        && !last.has_intact_block()
        && !starts_stream(last)
        && !Fragment::is_boundary(earlier, last.span.start, start)
    {
        fragments.pop();
    }
}
