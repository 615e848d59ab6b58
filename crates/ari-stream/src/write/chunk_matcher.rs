//! Matches the blocks of a patch against a reference that is read on demand, as rsync does: equal
//! chunks are found by their hashes, and only the reference's blocks around the others are decoded.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::sync::Arc;

use ari_codec::{Fault, Monitor};

use super::index::BlockEnd;
use crate::Method;
use crate::format::chunks::{Chunk, Chunker};
use crate::reference::{ChunkIndex, Excerpt, IndexedContent};

/// For a block, the reference's blocks are decoded up to its own length and this many more.
const EXTRA_BLOCKS: u64 = 2;
/// Smaller blocks count as this long there, since one changed chunk may lie across several.
const MIN_COUNTED_LEN: u64 = 1 << 20;
/// Decoding a block pays if one part in this many of it has changed. For less, the changed chunks
/// take only some kilobytes without it.
const MIN_CHANGED_SHARE: u64 = 32;
/// A reference of up to this size takes little time to decode, so any change is enough.
const SMALL_REFERENCE: u64 = 32 << 20;

pub struct ChunkMatcher {
    content: Arc<dyn IndexedContent>,
    chunks: Arc<ChunkIndex>,
    /// Where in the reference the next chunk is expected to start.
    expected: u64,
    /// Whether a block is decoded for any change.
    is_thorough: bool,
}

/// A range of the block that the reference has at `source`, or is expected to have in another version.
pub struct ChunkMatch {
    pub range: Range<usize>,
    pub source: u64,
}

/// What the reference has of one block.
pub struct Neighbourhood {
    pub len: usize,
    /// Where the block is expected to start.
    pub expected: u64,
    pub equal: Vec<ChunkMatch>,
    /// The offsets of the blocks to decode, and where to get them.
    blocks: Vec<u64>,
    content: Arc<dyn IndexedContent>,
}

impl Neighbourhood {
    pub fn is_unchanged(&self) -> bool {
        self.equal.iter().map(|found| found.range.len()).sum::<usize>() == self.len
    }

    /// The reference's blocks that the changed ranges probably come from.
    pub fn decode_blocks(&self, monitor: &dyn Monitor) -> Result<Vec<Excerpt>, Fault> {
        self.blocks.iter().map(|&start| self.content.block(start, monitor)).collect()
    }
}

impl ChunkMatcher {
    pub fn new(content: Arc<dyn IndexedContent>, chunks: Arc<ChunkIndex>, method: Method) -> Self {
        let is_thorough = method.codec() == "cm" || content.id().size <= SMALL_REFERENCE;
        Self { content, chunks, expected: 0, is_thorough }
    }

    pub fn next(&mut self, block: &[u8], end: BlockEnd) -> Neighbourhood {
        let (mut equal, mut changed, mut shifted) =
            (Vec::<ChunkMatch>::new(), Vec::new(), Vec::new());
        // The chunks from `unplaced` on have only the diagonal of the chunk before them.
        let (expected, mut at, mut unplaced) = (self.expected, 0, 0);
        for chunk in chunks_of(block, end) {
            let (range, len) = (at..at + chunk.len, chunk.len as u64);
            let found = self.chunks.find_equal(chunk, self.expected);
            if found.is_none() {
                changed.push(ChunkMatch { range: range.clone(), source: self.expected });
            }
            let similar = || self.chunks.find_end(chunk, self.expected);
            let placed_end = found.map(|source| source + len).or_else(similar);
            if let Some(end) = placed_end {
                // After an insertion or a deletion, they may lie on this chunk's diagonal instead.
                let before = unplaced..if found.is_some() { range.start } else { range.end };
                let source = end.saturating_sub((range.end - unplaced) as u64);
                shifted
                    .extend((!before.is_empty()).then_some(ChunkMatch { range: before, source }));
                unplaced = range.end;
            }
            match (found, equal.last_mut()) {
                (Some(source), Some(last)) if last.range.end == at && source == self.expected => {
                    last.range.end = range.end;
                }
                _ => equal.extend(found.map(|source| ChunkMatch { range, source })),
            }
            (at, self.expected) = (at + chunk.len, placed_end.unwrap_or(self.expected + len));
        }
        // The next block will tell where a few changed chunks at the end come from.
        if end == BlockEnd::Full && unplaced > at / 2 {
            changed.retain(|chunk| chunk.range.end <= unplaced);
            (at, self.expected) = (unplaced, self.expected - (at - unplaced) as u64);
        }
        let first = equal.first().filter(|first| first.range.start == 0);
        let expected = first.map_or(expected, |first| first.source);
        Neighbourhood {
            len: at,
            expected,
            equal,
            blocks: self.blocks_around([&changed, &shifted], block.len()),
            content: self.content.clone(),
        }
    }

    /// The reference's blocks that hold most of what the changed ranges come from, by either guess.
    fn blocks_around(&self, guesses: [&[ChunkMatch]; 2], block_len: usize) -> Vec<u64> {
        let [one, other] = guesses.map(|changed| self.overlaps(changed));
        let len_of = |offset: u64| self.content.block_range(offset).end - offset;
        let mut blocks: Vec<_> = one.into_iter().chain(other).collect();
        blocks.retain(|&(offset, changed)| {
            self.is_thorough || changed >= len_of(offset) / MIN_CHANGED_SHARE
        });
        blocks.sort_by_key(|&(_, changed)| Reverse(changed));
        let largest =
            blocks.iter().map(|&(offset, _)| len_of(offset)).fold(MIN_COUNTED_LEN, u64::max);
        let mut room = (block_len as u64).next_multiple_of(largest) + EXTRA_BLOCKS * largest;
        let mut chosen = BTreeSet::new();
        for (offset, _) in blocks {
            if len_of(offset) <= room && chosen.insert(offset) {
                room -= len_of(offset);
            }
        }
        chosen.into_iter().collect()
    }

    /// How many bytes of the `changed` ranges' sources lie in each block, by its offset.
    fn overlaps(&self, changed: &[ChunkMatch]) -> BTreeMap<u64, u64> {
        let (mut overlaps, size) = (BTreeMap::new(), self.content.id().size);
        for ChunkMatch { range, source } in changed {
            // What has been appended is likely to resemble the reference's end.
            let mut offset = size.saturating_sub(range.len() as u64).min(*source);
            let end = size.min(offset + range.len() as u64);
            while offset < end {
                let block = self.content.block_range(offset);
                *overlaps.entry(block.start).or_default() += end.min(block.end) - offset;
                offset = block.end;
            }
        }
        overlaps
    }
}

/// A chunk that lay across two blocks would match in neither, so a full block ends with its last
/// whole chunk, if it has one.
fn chunks_of(block: &[u8], end: BlockEnd) -> Vec<Chunk> {
    let (mut chunker, mut rest) = (Chunker::default(), block);
    let mut chunks: Vec<_> = std::iter::from_fn(|| chunker.next(&mut rest)).collect();
    if end == BlockEnd::Flushed || chunks.is_empty() {
        chunks.extend(chunker.finish());
    }
    chunks
}
