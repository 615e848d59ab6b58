//! Matches the blocks of a patch against a reference that is read on demand, as rsync does: equal
//! chunks are found by their hashes, and only the reference's blocks around the others are decoded.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use super::index::BlockEnd;
use crate::format::chunks::{Chunk, Chunker};
use crate::reference::{ChunkIndex, IndexedContent};

/// For a block, the reference's blocks are decoded up to its own length and this many more.
const EXTRA_BLOCKS: u64 = 2;

pub struct ChunkMatcher {
    content: Arc<dyn IndexedContent>,
    chunks: Arc<ChunkIndex>,
    /// Where in the reference the next chunk is expected to start.
    expected: u64,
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
    /// The offsets of the blocks to decode.
    pub blocks: Vec<u64>,
}

impl Neighbourhood {
    pub fn is_unchanged(&self) -> bool {
        self.equal.iter().map(|found| found.range.len()).sum::<usize>() == self.len
    }
}

impl ChunkMatcher {
    pub fn new(content: Arc<dyn IndexedContent>, chunks: Arc<ChunkIndex>) -> Self {
        Self { content, chunks, expected: 0 }
    }

    pub fn next(&mut self, block: &[u8], end: BlockEnd) -> Neighbourhood {
        let (mut equal, mut changed) = (Vec::<ChunkMatch>::new(), Vec::new());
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
                changed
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
        let first = equal.first().filter(|first| first.range.start == 0);
        let expected = first.map_or(expected, |first| first.source);
        Neighbourhood {
            len: at,
            expected,
            equal,
            blocks: self.blocks_around(&changed, block.len()),
        }
    }

    /// The reference's blocks that hold most of what the `changed` ranges may come from.
    fn blocks_around(&self, changed: &[ChunkMatch], block_len: usize) -> Vec<u64> {
        let (mut votes, mut largest) = (BTreeMap::<u64, u64>::new(), 1);
        for ChunkMatch { range, source } in changed {
            // What has been appended is likely to resemble the reference's end.
            let mut offset = self.content.id().size.saturating_sub(1).min(*source);
            let end = offset + range.len() as u64;
            while offset < end.min(self.content.id().size) {
                let block = self.content.block_range(offset);
                *votes.entry(block.start).or_default() += end.min(block.end) - offset;
                (offset, largest) = (block.end, largest.max(block.end - block.start));
            }
        }
        let mut blocks: Vec<u64> = votes.keys().copied().collect();
        blocks.sort_by_key(|offset| Reverse(votes[offset]));
        let mut room = (block_len as u64).next_multiple_of(largest) + EXTRA_BLOCKS * largest;
        blocks.retain(|&offset| {
            let len = self.content.block_range(offset).end - offset;
            room.checked_sub(len).map(|rest| room = rest).is_some()
        });
        blocks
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
