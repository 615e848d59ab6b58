//! The index of a tar archive's members, and the smaller blocks that make it useful.

use crate::format::member_index::TABLE_BLOCK_SIZE;
use crate::{EncodeOptions, Method};

/// Getting one member means decoding one block. The benchmarks show what this size costs.
const BLOCK_SIZE: usize = 8 << 20;

/// With long repeats a member needs all blocks before it, however small they are.
pub fn block_size(options: &EncodeOptions, usual: usize) -> usize {
    if options.index && !options.long { usual.min(BLOCK_SIZE) } else { usual }
}

/// The options for the stream that holds a table of `len` bytes.
pub fn table_options(len: usize) -> EncodeOptions {
    let options = EncodeOptions::new().method(Method::LZ).block_size(TABLE_BLOCK_SIZE);
    options.verify(true).size_hint(len as u64)
}
