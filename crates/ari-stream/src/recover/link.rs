//! Joins fragments into streams.
//!
//! A block knows its offset in its stream but not the stream. So a fragment is taken to continue the
//! stream before it unless something speaks against that: a stream's header or trailer between them,
//! offsets that start over, or a trailer whose table does not list the earlier blocks.

use std::collections::BTreeMap;

use super::fragment::{BlockTable, Found, Fragment};
use super::gap;
use crate::Error;
use crate::format::MIN_STORED_BLOCK;
use crate::format::header::SYNC;
use crate::protection::SeekableFile;

#[derive(Default)]
pub struct Stream {
    /// In the order of the file. There is at least one.
    pub fragments: Vec<Fragment>,
    /// No two of them overlap.
    pub blocks: BTreeMap<u64, Found>,
}

impl Stream {
    fn of(fragments: impl IntoIterator<Item = Fragment>) -> Self {
        let mut stream = Self::default();
        fragments.into_iter().for_each(|fragment| stream.push(fragment));
        stream
    }

    pub fn first(&self) -> &Fragment {
        &self.fragments[0]
    }

    pub fn last(&self) -> &Fragment {
        &self.fragments[self.fragments.len() - 1]
    }

    /// Where in the original its last known block ends.
    pub fn end_offset(&self) -> u64 {
        self.blocks.values().next_back().map_or(0, |block| block.shape().end())
    }

    pub fn overlapped_by(&self, block: &Found) -> Option<&Found> {
        let before = self.blocks.range(..block.shape().end()).next_back();
        before.map(|(_, known)| known).filter(|known| known.shape().end() > block.shape().offset)
    }

    fn push(&mut self, fragment: Fragment) {
        for block in &fragment.blocks {
            let is_better = |known: &Found| known.header == block.header && !known.is_intact;
            if self.overlapped_by(block).is_none_or(is_better) {
                self.blocks.insert(block.shape().offset, *block);
            }
        }
        self.fragments.push(fragment);
    }

    fn is_continued_by(&self, next: &Fragment, file: &mut SeekableFile) -> Result<bool, Error> {
        let (last, end_offset) = (self.last(), self.end_offset());
        let geometry = |it: &Fragment| it.frames.map(|stream| file.reader.map(stream).geometry);
        if next.is_start || last.total.is_some() || geometry(last) != geometry(next) {
            return Ok(false);
        }
        let (gap, offset) = (last.span.end..next.span.start, next.first_offset());
        if last.frames.is_some() {
            return Ok(offset >= end_offset && offset > 0);
        }
        let known = next.blocks.iter().map(|block| (block, self.overlapped_by(block)));
        let clashes =
            known.clone().any(|(it, known)| known.is_some_and(|known| known.header != it.header));
        let only_repeats = next.total.is_none() && known.clone().all(|(_, known)| known.is_some());
        // After a stream's header, a few bytes may be an insertion, unless they start as a block does.
        let is_insertion =
            gap::len(&gap) < MIN_STORED_BLOCK && file.first_of(&gap, SYNC.len())? != SYNC;
        let is_ahead = offset >= end_offset && (offset > 0 || is_insertion);
        // Blocks that were moved or repeated whole leave no gap.
        let is_shuffled = !clashes && next.total.is_none() && (gap.is_empty() || only_repeats);
        Ok((is_ahead || is_shuffled) && !gap::ends_a_stream(file, gap, end_offset)?)
    }

    /// Removes the fragments that its trailer does not list. Those at its start are returned: they are
    /// of an earlier stream, whose end was lost with the start of this one.
    fn split_by_table(&mut self) -> Option<Self> {
        let table = self.last().table()?;
        let last_unlisted = self.fragments.iter().rposition(|it| !table.admits(it))?;
        let first_with_blocks = self.fragments.iter().find(|it| it.has_intact_block())?;
        let starts_listed = table.admits(first_with_blocks);
        let is_listed: Vec<_> = self.fragments.iter().map(|it| table.admits(it)).collect();
        let mut fragments = std::mem::take(&mut self.fragments);
        if starts_listed {
            *self = Self::of(fragments.into_iter().zip(is_listed).filter(|it| it.1).map(|it| it.0));
            return None;
        }
        *self = Self::of(fragments.split_off(last_unlisted + 1));
        Some(Self::of(fragments))
    }
}

pub fn link(file: &mut SeekableFile, fragments: Vec<Fragment>) -> Result<Vec<Stream>, Error> {
    let mut streams: Vec<Stream> = Vec::new();
    for fragment in fragments {
        let mut stream = match streams.pop() {
            Some(last) if last.is_continued_by(&fragment, file)? => last,
            other => {
                streams.extend(other);
                Stream::default()
            }
        };
        stream.push(fragment);
        streams.try_reserve(2)?;
        streams.extend(stream.split_by_table());
        streams.push(stream);
    }
    Ok(streams)
}

/// One fragment for all that was found `inside` the protected stream with this `number`. Frames hold
/// one stream, so there is nothing to link.
pub fn merge_protected(
    file: &mut SeekableFile,
    mut inside: Vec<Fragment>,
    number: usize,
) -> Result<Fragment, Error> {
    let (addresses, map) = (file.reader.addresses(number), file.reader.map(number));
    let has_last_frame = map.total.is_some();
    let is_verified = |block: &Found| map.is_verified(block.end_address() - 1 - addresses.start);
    let last_own =
        inside.iter().rposition(|it| it.blocks.iter().any(|it| it.is_intact && is_verified(it)));
    drop_closed_before(&mut inside, last_own.unwrap_or(0));
    // Where bytes were dropped across a join, the last bad frame may end with the next stream's trailer.
    if let Some(first) = inside.first().filter(|first| first.is_start) {
        let is_foreign = |it: &Fragment| {
            it.total.is_some_and(|total| total < first.end_offset())
                || it.table().is_some_and(|table| !table.admits(first))
        };
        inside.truncate(inside.iter().position(is_foreign).unwrap_or(usize::MAX));
    }
    // Parity that could not be told from data may follow the trailer.
    inside
        .truncate(inside.iter().position(|it| it.total.is_some()).map_or(usize::MAX, |at| at + 1));
    let is_start = inside.first().is_some_and(|first| first.is_start);
    let (mut total, long_trailer) =
        inside.last_mut().map_or((None, None), |last| (last.total, last.long_trailer.take()));
    let shapes = long_trailer.as_ref().map(|it| &it.blocks[..]).filter(|it| !it.is_empty());
    for fragment in &mut inside {
        fragment.blocks.retain(|block| {
            shapes.is_none_or(|shapes| BlockTable(shapes).lists(block))
                && total.is_none_or(|total| block.shape().end() <= total)
        });
    }
    let rest = inside.last().map_or(addresses.start, |last| last.span.end)..addresses.end;
    let dangling = inside.last().and_then(|last| last.dangling);
    let stream = Stream::of(inside);
    // Where the frames are cut, their last bytes are no trailer, though they may look like one.
    if total.is_none()
        && (has_last_frame || gap::starts_with_trailer(file, &rest, stream.end_offset())?)
    {
        total = gap::total_in(file, rest.clone(), stream.end_offset(), dangling)?;
    }
    let dangling = dangling.filter(|block| block.end_address() <= rest.end);
    let blocks = stream.blocks.into_values().collect();
    Ok(Fragment { is_start, blocks, dangling, total, long_trailer, ..Fragment::default() })
}

/// Drops the trailers among the first `count` fragments, with the blocks that lead up to them. A drop
/// across a join can leave the end of the previous stream in the first bad frame.
fn drop_closed_before(fragments: &mut Vec<Fragment>, count: usize) {
    let (mut is_foreign, mut start) = (vec![false; fragments.len()], None);
    for (number, fragment) in fragments[..count].iter().enumerate().rev() {
        if fragment.total.is_some() || start == Some(fragment.span.end) {
            (is_foreign[number], start) = (true, Some(fragment.span.start));
        }
    }
    let mut is_foreign = is_foreign.into_iter();
    fragments.retain(|_| is_foreign.next() != Some(true));
}
