//! Drops the fragments that are not the file's own, but `.ari` data that a damaged block holds.
//!
//! A block may hold its original as it is, as it does noise. If the scan could not hop over such a
//! block, it has found whatever `.ari` files were archived in it. The records around them show that.

use std::ops::Range;

use super::fragment::{Found, Fragment};
use super::gap;
use crate::Error;
use crate::budget::Budget;
use crate::protection::SeekableFile;

/// The search for the end of a damaged block may visit each fragment this often on average.
const VISITS: u64 = 16;

pub fn drop_nested(
    file: &mut SeekableFile,
    fragments: &mut Vec<Fragment>,
    range: &Range<u64>,
) -> Result<(), Error> {
    let mut is_nested = vec![false; fragments.len()];
    let mut visits = Budget(VISITS * fragments.len() as u64);
    for number in 0..fragments.len() {
        if !is_nested[number] {
            let inside =
                inside_dangling_block(file, &mut fragments[number..], range.end, &mut visits)?;
            is_nested[number + 1..][..inside].fill(true);
            mark_unlisted(&fragments[..=number], range.start, &mut is_nested, &mut visits);
        }
    }
    let mut is_nested = is_nested.into_iter();
    fragments.retain(|_| is_nested.next() != Some(true));
    Ok(())
}

/// If the first fragment has a dangling header whose successor is only displaced, adds the block to
/// it. Returns how many fragments lie in the block.
fn inside_dangling_block(
    file: &mut SeekableFile,
    fragments: &mut [Fragment],
    end: u64,
    visits: &mut Budget,
) -> Result<usize, Error> {
    let Some(block) = fragments[0].dangling.filter(|_| fragments[0].frames.is_none()) else {
        return Ok(0);
    };
    let shape = block.shape();
    // Bytes may have been inserted too, but hardly more than the block has.
    let limit = block.end_address() + shape.stored_len() as u64;
    for inside in 0..fragments.len() {
        let (last, next) = (&fragments[inside], fragments.get(inside + 1));
        // An open fragment may be what the next one continues.
        let is_closed = inside == 0 || last.is_closed();
        let is_own_trailer = last.table().is_some_and(|table| table.lists(&block));
        if last.span.start > limit || is_own_trailer || !visits.try_spend(1) {
            break;
        }
        let gap = last.span.end..next.map_or(end, |next| next.span.start);
        // A trailer with a checksum outweighs a pattern that may be chance. Only flushed lines have no table.
        let ends_its_run = |next: &Fragment| {
            next.blocks.is_empty()
                && next.table().is_none()
                && next.long_trailer.is_some()
                && next.first_offset() > shape.end()
        };
        if shape.offset == 0
            && !next.is_some_and(ends_its_run)
            && let Some(end) = gap::short_trailer_end(file, gap, shape.end())?
        {
            let first = &mut fragments[0];
            first.blocks.push(block);
            (first.dangling, first.total, first.span.end) = (None, Some(shape.end()), end);
            return Ok(inside);
        }
        let is_successor = |next: &Fragment| {
            !next.is_start && next.frames.is_none() && next.first_offset() == shape.end()
        };
        if is_closed && next.is_some_and(is_successor) {
            return Ok(inside);
        }
    }
    Ok(0)
}

/// If the last fragment is a trailer whose table puts its stream's start on a boundary, all since then
/// is that stream's, and what the table does not list lies inside its blocks.
fn mark_unlisted(fragments: &[Fragment], start: u64, is_nested: &mut [bool], visits: &mut Budget) {
    let Some((last, earlier)) = fragments.split_last() else { return };
    let Some(table) = last.table().filter(|_| last.frames.is_none()) else { return };
    let Some(origin) = last.span.start.checked_sub(table.stored_before(u64::MAX, u64::MAX)) else {
        return;
    };
    let first = earlier.partition_point(|fragment| fragment.span.start < origin);
    // Dropped bytes can put the origin at the start of another stream, with its own end or blocks.
    let is_other = |it: &Fragment| it.is_closed() || !table.admits(it);
    if earlier.get(first).is_some_and(|it| it.span.start == origin && is_other(it)) {
        return;
    }
    let has_header = earlier.get(first).is_some_and(|it| it.is_start && it.span.start == origin);
    let is_boundary = has_header || Fragment::is_boundary(&earlier[..first], origin, start);
    if is_boundary && visits.try_spend((earlier.len() - first) as u64) {
        for (number, fragment) in earlier.iter().enumerate().skip(first) {
            let is_own = |block: &Found| table.lists(block);
            let is_start = fragment.span.start == origin && fragment.is_start;
            let is_listed = fragment.frames.is_none() && fragment.blocks.iter().any(is_own);
            is_nested[number] |= !is_start && !is_listed;
        }
    }
}
