//! The index of a tar archive's members, and the smaller blocks that make it useful.

use sha2::{Digest, Sha256};

use crate::format::chunks::{Chunker, digest};
use crate::format::header::Header;
use crate::format::member_index::{ContentHashes, MAX_TABLE_LEN, TABLE_BLOCK_SIZE};
use crate::{EncodeOptions, Method};

/// Getting one member means decoding one block. The benchmarks show what this size costs.
const BLOCK_SIZE: usize = 8 << 20;

/// Why a block ends.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum BlockEnd {
    /// It has the block size. It may be cut shorter, and the rest starts the next.
    Full,
    /// All input so far has to be written.
    Flushed,
}

/// With long repeats a member needs all blocks before it, however small they are. Against a reference
/// that is read on demand, a change costs less time in a smaller block.
pub fn block_size(options: &EncodeOptions, usual: usize) -> usize {
    let is_on_demand = options.resources.old.as_ref().is_some_and(|old| old.indexed().is_some());
    if options.index && !options.long || is_on_demand { usual.min(BLOCK_SIZE) } else { usual }
}

/// The options for the stream that holds a table of `len` bytes.
pub fn table_options(len: usize) -> EncodeOptions {
    let options = EncodeOptions::new().method(Method::LZ).block_size(TABLE_BLOCK_SIZE);
    options.verify(true).size_hint(len as u64)
}

/// Hashes the original, so that the stream can be a reference that is read on demand.
#[derive(Default)]
pub struct ContentHasher {
    whole: Sha256,
    blocks: crc32fast::Hasher,
    chunker: Chunker,
    chunks: Vec<u8>,
}

impl ContentHasher {
    /// None if the stream could not be such a reference.
    pub fn new(options: &EncodeOptions) -> Option<Self> {
        (options.index && !options.has_deltas()).then(Self::default)
    }

    pub fn add_original(&mut self, mut bytes: &[u8]) {
        self.whole.update(bytes);
        // Chunks that overfill the table make it leave out all hashes.
        while self.chunks.len() <= MAX_TABLE_LEN
            && let Some(chunk) = self.chunker.next(&mut bytes)
        {
            chunk.write(&mut self.chunks);
        }
    }

    pub fn add_block(&mut self, header: &Header) {
        self.blocks.update(&header.content_checksum.to_le_bytes());
    }

    pub fn finish(mut self) -> ContentHashes {
        self.chunker.finish().into_iter().for_each(|last| last.write(&mut self.chunks));
        let (digest, blocks_checksum) = (digest(self.whole), self.blocks.finalize());
        ContentHashes { digest, blocks_checksum, chunks: self.chunks }
    }
}
