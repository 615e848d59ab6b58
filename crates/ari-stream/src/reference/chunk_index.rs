//! Locates content-defined chunks in a reference, by the hashes that its index stores.

use std::collections::TryReserveError;

use ari_codec::reference::Digest;

use crate::format::chunks::Chunk;
use crate::format::member_index::ContentHashes;

struct PlacedChunk {
    offset: u64,
    len: u32,
    anchor: u32,
    digest: Digest,
}

pub struct ChunkIndex {
    chunks: Vec<PlacedChunk>,
    /// Numbers of chunks, sorted by these keys.
    by_digest: Vec<u32>,
    by_anchor: Vec<u32>,
}

impl ChunkIndex {
    pub fn new(hashes: &ContentHashes) -> Result<Self, TryReserveError> {
        let (mut chunks, mut offset) = (Vec::new(), 0);
        chunks.try_reserve_exact(hashes.chunks().count())?;
        for Chunk { len, anchor, digest } in hashes.chunks() {
            chunks.push(PlacedChunk { offset, len: len as u32, anchor, digest });
            offset += len as u64;
        }
        let [mut by_digest, mut by_anchor] = [Vec::new(), Vec::new()];
        for numbers in [&mut by_digest, &mut by_anchor] {
            numbers.try_reserve_exact(chunks.len())?;
            numbers.extend(0..chunks.len() as u32);
        }
        by_digest.sort_unstable_by_key(|&number| (chunks[number as usize].digest, number));
        by_anchor.sort_unstable_by_key(|&number| (chunks[number as usize].anchor, number));
        Ok(Self { chunks, by_digest, by_anchor })
    }

    /// Where the reference has the same bytes. Of several offsets, the nearest to `expected`.
    pub fn find_equal(&self, chunk: Chunk, expected: u64) -> Option<u64> {
        let equal = self.nearest(&self.by_digest, |it| it.digest, chunk.digest, expected);
        equal.filter(|it| it.len as usize == chunk.len).map(|it| it.offset)
    }

    /// Where a chunk of the reference ends in the same bytes, likewise.
    pub fn find_end(&self, chunk: Chunk, expected: u64) -> Option<u64> {
        let similar = self.nearest(&self.by_anchor, |it| it.anchor, chunk.anchor, expected);
        similar.filter(|_| chunk.ends_at_anchor()).map(|it| it.offset + u64::from(it.len))
    }

    fn nearest<K: Ord + Copy>(
        &self,
        sorted: &[u32],
        key_of: impl Fn(&PlacedChunk) -> K,
        key: K,
        expected: u64,
    ) -> Option<&PlacedChunk> {
        let chunk = |&number: &u32| &self.chunks[number as usize];
        let after =
            sorted.partition_point(|it| (key_of(chunk(it)), chunk(it).offset) < (key, expected));
        let neighbours = sorted[after.saturating_sub(1)..].iter().take(2).map(chunk);
        neighbours.filter(|it| key_of(it) == key).min_by_key(|it| it.offset.abs_diff(expected))
    }
}
