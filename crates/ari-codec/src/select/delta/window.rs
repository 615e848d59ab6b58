//! The search window of the alignment: selected pages of the reference, followed by the new bytes.

use std::collections::BTreeMap;
use std::ops::Range;

use super::DeltaEncoder;
use super::copies::Matches;
use super::index::{PartAddress, ReferencePart};
use crate::recompress::reference::ReferenceReader;
use crate::{Fault, Monitor, Table};

/// A page is this part of the window, within these lengths.
const PAGES: u64 = 32;
const MIN_PAGE: u64 = 2 << 10;
const MAX_PAGE: u64 = 32 << 10;
/// This many bytes of the reference are searched however few the new ones are.
const MIN_WINDOW: u64 = 1 << 20;
/// A stream's history is searched for every block, so there the minimum is at most this many bytes
/// for each of the block's.
const MIN_HISTORY_PER_BYTE: u64 = 8;

/// A range that is contiguous both in the reference and in the text.
#[derive(Clone, Copy)]
struct WindowRange {
    start: usize,
    address: PartAddress,
}

pub struct Window {
    pub text: Table<u8>,
    /// Where the new bytes start in the text.
    pub new: usize,
    /// The reference's ranges, in the order of both their positions and their addresses.
    pieces: Vec<WindowRange>,
}

impl Window {
    /// The pages that are most like the `wanted` ranges of `bytes`, or all, if they are few.
    pub fn gather(
        bytes: &[u8],
        wanted: &[Range<usize>],
        matches: &Matches,
        encoder: DeltaEncoder,
        monitor: &dyn Monitor,
    ) -> Result<Self, Fault> {
        let parts = &encoder.index.parts;
        let new_len: usize = wanted.iter().map(Range::len).sum();
        let least = match encoder.index.is_history {
            true => MIN_WINDOW.min(MIN_HISTORY_PER_BYTE * bytes.len() as u64),
            false => MIN_WINDOW,
        };
        let room = (least + encoder.effort.window_per_byte * new_len as u64)
            .min(encoder.effort.max_window);
        let page_len = (room / PAGES).next_power_of_two().clamp(MIN_PAGE, MAX_PAGE);
        let size =
            |page: &PartAddress| parts[page.part()].len.saturating_sub(page.offset()).min(page_len);
        let readable = |page: PartAddress| {
            let ranges =
                encoder.index.readable_in(page.part(), page.offset()..page.offset() + size(&page));
            ranges.map(move |it| {
                (PartAddress::new(page.part(), it.start), (it.end - it.start) as usize)
            })
        };
        let is_readable = |page: &PartAddress| readable(*page).next().is_some();
        let mut pages: Vec<PartAddress> = if parts.iter().map(|part| part.len).sum::<u64>() <= room
        {
            let starts = |(number, part): (usize, &ReferencePart)| {
                (0..part.len)
                    .step_by(page_len as usize)
                    .map(move |offset| PartAddress::new(number, offset))
            };
            parts.iter().enumerate().flat_map(starts).collect()
        } else {
            let mut ranked: Vec<_> =
                votes(wanted, matches, page_len, encoder).into_iter().collect();
            ranked.sort_by_key(|&(_, votes)| std::cmp::Reverse(votes));
            let mut left = room;
            let fits =
                |page: &PartAddress| left.checked_sub(size(page)).map(|rest| left = rest).is_some();
            ranked.into_iter().map(|(page, _)| page).filter(is_readable).filter(fits).collect()
        };
        pages.sort_unstable();

        let pages: Vec<_> = pages.into_iter().flat_map(readable).collect();
        let new: usize = pages.iter().map(|&(_, len)| len).sum();
        let (mut text, mut pieces) = (Table::zeroed(new + bytes.len())?, Vec::<WindowRange>::new());
        let (mut reader, mut start) = (ReferenceReader::new(encoder.reference, monitor), 0);
        for (page, len) in pages {
            let end_of = |last: &WindowRange| last.address.0 + (start - last.start) as u64;
            if pieces.last().map(end_of) != Some(page.0) {
                pieces.push(WindowRange { start, address: page });
            }
            let room = &mut text[start..][..len];
            reader.read_exactly(parts[page.part()].path, page.offset(), room)?;
            start += room.len();
        }
        text[new..].copy_from_slice(bytes);
        Ok(Self { text, new, pieces })
    }

    /// The address of the byte at `pos` in the text, and how many bytes follow on from it.
    pub fn address(&self, pos: usize) -> (PartAddress, usize) {
        if pos >= self.new {
            return (PartAddress::new(0, (pos - self.new) as u64), self.text.len() - pos);
        }
        let number = self.pieces.partition_point(|piece| piece.start <= pos) - 1;
        let WindowRange { start, address } = self.pieces[number];
        (PartAddress(address.0 + (pos - start) as u64), self.end_of(number) - pos)
    }

    /// The position in the text of the reference's byte at `address`.
    pub fn pos(&self, address: PartAddress) -> Option<usize> {
        let number =
            self.pieces.partition_point(|piece| piece.address <= address).checked_sub(1)?;
        let piece = self.pieces[number];
        let pos = piece.start as u64 + (address.0 - piece.address.0);
        (pos < self.end_of(number) as u64).then_some(pos as usize)
    }

    fn end_of(&self, number: usize) -> usize {
        self.pieces.get(number + 1).map_or(self.new, |next| next.start)
    }
}

/// A page gets votes from the hits in it or beside it, and from the copies that lead into a gap.
/// Where there are no hits, the pages around the expected source remain.
fn votes(
    wanted: &[Range<usize>],
    matches: &Matches,
    page_len: u64,
    encoder: DeltaEncoder,
) -> BTreeMap<PartAddress, u32> {
    let mut direct = BTreeMap::new();
    let mut vote = |address: u64, votes: u32| {
        *direct.entry(PartAddress(address - address % page_len)).or_insert(0) += votes
    };
    wanted.iter().flat_map(|range| matches.hits_in(range)).for_each(|hit| vote(hit.source.0, 4));
    for copy in &matches.copies {
        if wanted.binary_search_by_key(&copy.range().start, |range| range.end).is_ok() {
            vote(copy.source, 64);
        }
        if wanted.binary_search_by_key(&copy.range().end, |range| range.start).is_ok() {
            vote(copy.source + u64::from(copy.len), 64);
        }
    }
    let mut all = direct.clone();
    for (page, votes) in direct {
        let offsets = [page.offset().checked_sub(page_len), Some(page.offset() + page_len)];
        for offset in
            offsets.into_iter().flatten().filter(|&offset| offset <= PartAddress::MAX_OFFSET)
        {
            *all.entry(PartAddress::new(page.part(), offset)).or_insert(0) += votes / 4;
        }
    }
    let is_unplaced = |range: &&Range<usize>| {
        range.len() as u64 >= MIN_PAGE
            && matches.hits_in(range).len() * encoder.index.spacing() < range.len() / 4
    };
    for range in wanted.iter().filter(is_unplaced).filter(|_| !encoder.index.is_history) {
        let (first, len) = (matches.expected_source(range.start, encoder), range.len() as u64);
        let reach = (2 * len).min(encoder.effort.max_window.saturating_sub(len) / 2);
        let end = encoder.index.parts[first.part()].len.min(first.offset() + len + reach);
        for page in first.offset().saturating_sub(reach) / page_len..end.div_ceil(page_len) {
            *all.entry(PartAddress::new(first.part(), page * page_len)).or_insert(0) += 1;
        }
    }
    all
}
