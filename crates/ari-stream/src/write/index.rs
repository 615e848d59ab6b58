//! The index of a tar archive's members, and the smaller blocks that make it useful.

use crate::format::member_index::{self, TABLE_BLOCK_SIZE};
use crate::tar::Indexer;
use crate::{EncodeOptions, Error, Method};

/// Getting one member means decoding one block. `docs/benchmarks.md` has what this size costs.
const BLOCK_SIZE: usize = 8 << 20;

/// With long repeats a member needs all blocks before it, however small they are.
pub fn block_size(options: &EncodeOptions, usual: usize) -> usize {
    if options.index && !options.long { usual.min(BLOCK_SIZE) } else { usual }
}

/// The record that follows a stream of these lengths.
pub fn record(indexer: Indexer, stream_len: u64, original_len: u64) -> Result<Vec<u8>, Error> {
    let table = indexer.finish(stream_len, original_len)?;
    let options = EncodeOptions::new().method(Method::LZ).block_size(TABLE_BLOCK_SIZE);
    Ok(member_index::record(&crate::compress(&table, &options.verify(true))?))
}
